"""Rational functions in lowest terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.rational_functions.ring import Polynomial, Ring, TooLarge, as_they_stand, rational

__all__ = ["Field", "Polynomial", "Ratio", "TooLarge", "degree", "horner", "rational"]

# A higher power is left unexpanded, as an unknown of its own.
_MAX_POWER = 64


class Field(Ring["Ratio"]):
    """The rational functions of whatever in `formulas` is not a rational number, a sum or a product.

    `variable`, if given, is the first unknown: the one that `coefficients` and `derivative` refer to.
    Arithmetic raises `TooLarge` when a polynomial passes `limit` terms.
    """

    def __init__(self, formulas: Iterable[sp.Expr], limit: int, variable: sp.Symbol | None = None) -> None:
        others = [unknown for unknown in self._unknowns_of(list(formulas)) if unknown != variable]
        super().__init__(others if variable is None else [variable, *others], limit)
        self._factored: dict[str, tuple[fmpq, list[tuple[sp.Expr, int]]]] = {}

    def _unknowns_of(self, formulas: Sequence[sp.Expr]) -> list[sp.Expr]:
        found: set[sp.Expr] = set()
        for formula in formulas:
            _collect(formula, found)
        return sorted(found, key=_order)

    def _read_factor(self, formula: sp.Expr) -> Ratio:
        if formula in self.generators:
            return self.ratio(self.generators[formula])
        base, exponent = _as_power(formula)
        return self.read(base) ** exponent

    def ratio(self, value: Any) -> Ratio:
        if isinstance(value, Ratio):
            return value
        return Ratio(self, self.context.constant(value) if isinstance(value, int | fmpq) else value, self.one)

    def reduced(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        """A fraction in lowest terms, after any relations among the unknowns are used."""
        return Ratio(self, top, bottom)

    def write(self, value: Ratio) -> sp.Expr:
        """The value as a formula, with its numerator and denominator factored."""
        if not value:
            return sp.S.Zero
        (top, above), (bottom, below) = self._factors(value.top), self._factors(value.bottom)
        return self.product(top / bottom, above + [(base, -n) for base, n in below])

    def write_sum(self, values: Iterable[Ratio]) -> sp.Expr:
        """The sum of the values, each written as a term of its own."""
        terms = [self.write(value) for value in values if value]
        shapes = {term.args[term.args[0].is_Rational :] if term.is_Mul else (term,) for term in terms}
        apart = self._plain and len(shapes) == len(terms) and sum(term.is_Rational for term in terms) < 2
        return as_they_stand(sp.Add, terms) if apart and not any(x.is_Add for x in terms) else sp.Add(*terms)

    def coefficients(self, polynomial: Polynomial) -> list[Ratio]:
        """The coefficients of the variable's powers, the highest first."""
        groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(polynomial) + 1)]
        for (power, *rest), coefficient in polynomial.terms():
            groups[power][0, *rest] = coefficient
        return [self.ratio(self.context.from_dict(group)) for group in reversed(groups)]

    def _factors(self, polynomial: Polynomial) -> tuple[fmpq, list[tuple[sp.Expr, int]]]:
        if len(polynomial) == 1:
            ((powers, coefficient),) = polynomial.terms()
            return coefficient, [(x, int(n)) for x, n in zip(self.unknowns, powers, strict=False) if n]
        key = polynomial.str()
        if key not in self._factored:
            content, factors = polynomial.factor()
            bases = []
            for factor, n in factors:
                # λ + μ - cμ reads better than -(cμ - λ - μ).
                if 2 * sum(coefficient < 0 for coefficient in factor.coeffs()) > len(factor):
                    factor, content = -factor, content * (-1) ** n
                bases.append((self.expanded(factor), int(n)))
            self._factored[key] = content, bases
        return self._factored[key]


class Ratio:
    """`top`/`bottom` in lowest terms, with a monic denominator."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: Field, top: Polynomial, bottom: Polynomial) -> None:
        if len(top) > field.limit or len(bottom) > field.limit:
            raise TooLarge(f"the formula needs a polynomial of {max(len(top), len(bottom)):,} terms or more")
        self.field, self.top, self.bottom = field, top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        other = self.field.ratio(other)
        return bool(self.top == other.top and self.bottom == other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.top, self.bottom)

    def __add__(self, value: Any) -> Ratio:
        other = self.field.ratio(value)
        if not (self and other):
            return self or other
        if self.bottom == other.bottom:
            top, bottom = _cancelled(self.top + other.top, self.bottom)
            return Ratio(self.field, top, bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        times = self.field.times
        top, common = _cancelled(times(self.top, theirs) + times(other.top, mine), common)
        return Ratio(self.field, top, times(mine, theirs) * common)

    def __sub__(self, value: Any) -> Ratio:
        return self + -value

    def __mul__(self, value: Any) -> Ratio:
        other = self.field.ratio(value)
        first, under_second = _cancelled(self.top, other.bottom)
        second, under_first = _cancelled(other.top, self.bottom)
        return self.field.reduced(
            self.field.times(first, second), self.field.times(under_first, under_second)
        )

    def __truediv__(self, value: Any) -> Ratio:
        return self * self.field.ratio(value).inverse()

    def __rtruediv__(self, value: Any) -> Ratio:
        return self.inverse() * value

    def __pow__(self, exponent: int) -> Ratio:
        base = self if exponent >= 0 else self.inverse()
        return self.field.reduced(
            *(self.field.raised(part, abs(exponent)) for part in (base.top, base.bottom))
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def inverse(self) -> Ratio:
        if not self:
            raise ZeroDivisionError("the rational function is 0")
        lead = self.top.leading_coefficient()
        return self.field.reduced(self.bottom / lead, self.top / lead)

    def derivative(self) -> Ratio:
        """By the field's variable."""
        ratio = self.field.ratio
        return (ratio(self.top.derivative(0)) - self * self.bottom.derivative(0)) / self.bottom

    def at(self, point: Ratio) -> Ratio:
        """The value with `point` for the field's variable."""
        top, bottom = (horner(self.field.coefficients(part), point) for part in (self.top, self.bottom))
        return top / bottom


def degree(polynomial: Polynomial) -> int:
    """The degree in the field's variable; 0 for any constant."""
    return max(0, int(polynomial.degrees()[0]))


def horner(coefficients: Sequence[Ratio], point: Ratio) -> Ratio:
    """The polynomial with these coefficients, the highest first, at `point`."""
    return reduce(lambda total, coefficient: total * point + coefficient, coefficients)


def _cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_one():
        return top, bottom
    common = top.gcd(bottom)
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def _as_power(formula: sp.Expr) -> tuple[sp.Expr, int]:
    """The formula as an integer power of a simpler one, or else to the power 1."""
    if formula.is_Pow and formula.exp.is_Rational and abs(formula.exp.p) <= _MAX_POWER:
        base, exponent = formula.args
        return (base if exponent.q == 1 else sp.Pow(base, sp.Rational(1, exponent.q))), exponent.p
    return formula, 1


def _collect(formula: sp.Expr, found: set[sp.Expr]) -> None:
    if formula.is_Add or formula.is_Mul:
        for part in formula.args:
            _collect(part, found)
    elif not formula.is_Rational:
        base, exponent = _as_power(formula)
        if exponent == 1:
            found.add(formula)
        else:
            _collect(base, found)


def _order(unknown: sp.Expr) -> tuple[Any, ...]:
    if unknown.is_Symbol:
        return 0, unknown.name, getattr(unknown, "dummy_index", 0)
    return 1, sp.default_sort_key(unknown)
