"""Rational functions on flint's polynomials, read from SymPy formulas and written back to them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symrel.errors import LimitError

Polynomial: TypeAlias = Any  # fmpq_mpoly

# A higher power is left unexpanded, as an unknown of its own.
_MAX_POWER = 64


class TooLarge(LimitError):
    """A formula has outgrown the size that was allowed for it."""


class Field:
    """The rational functions of whatever in `formulas` is not a rational number, a sum or a product.

    `variable`, if given, is the first unknown: the one that `coefficients` and `derivative` refer to.
    Arithmetic raises `TooLarge` when a polynomial passes `limit` terms.
    """

    def __init__(self, formulas: Iterable[sp.Expr], limit: int, variable: sp.Symbol | None = None) -> None:
        found: set[sp.Expr] = set()
        for formula in formulas:
            _collect(formula, found)
        self.unknowns: list[sp.Expr] = [] if variable is None else [variable]
        self.unknowns += sorted(found - {variable}, key=_order)
        self.limit = limit
        self._context = fmpq_mpoly_ctx.get(("x", len(self.unknowns)), "lex")
        self._unit = self._context.constant(1)
        self._generators = self._context.gens()
        self._read = {
            unknown: Ratio(self, generator, self._unit)
            for unknown, generator in zip(self.unknowns, self._generators, strict=True)
        }
        self._powers: dict[tuple[int, int], sp.Expr] = {}
        self._written: dict[str, sp.Expr] = {}
        self._factored: dict[str, tuple[fmpq, list[tuple[sp.Expr, int]]]] = {}

    def ratio(self, value: Any) -> Ratio:
        """A number or a polynomial as a member of the field."""
        if isinstance(value, Ratio):
            return value
        return Ratio(
            self, self._context.constant(value) if isinstance(value, int | fmpq) else value, self._unit
        )

    def read(self, formula: sp.Expr) -> Ratio:
        """The formula as a member of the field."""
        if formula not in self._read:
            if formula.is_Rational:
                value = self.ratio(fmpq(formula.p, formula.q))
            elif formula.is_Add or formula.is_Mul:
                value = reduce(add if formula.is_Add else mul, map(self.read, formula.args))
            else:
                base, exponent = _as_power(formula)
                value = self.read(base) ** exponent
            self._read[formula] = value
        return self._read[formula]

    def write(self, value: Ratio) -> sp.Expr:
        """The value as a formula, with its numerator and denominator factored."""
        if not value:
            return sp.S.Zero
        (top, above), (bottom, below) = self._factors(value.top), self._factors(value.bottom)
        powers = [base**n for base, n in above] + [base**-n for base, n in below]
        return sp.Mul(rational(top / bottom), *powers)

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        """The polynomial as a sum of monomials."""
        key = polynomial.str()
        if key not in self._written:
            terms = [
                sp.Mul(rational(coefficient), *(self._power(i, int(n)) for i, n in enumerate(powers) if n))
                for powers, coefficient in polynomial.terms()
            ]
            self._written[key] = sp.Add(*terms)
        return self._written[key]

    def coefficients(self, polynomial: Polynomial) -> list[Ratio]:
        """The coefficients of the variable's powers, the highest first."""
        groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(polynomial) + 1)]
        for (power, *rest), coefficient in polynomial.terms():
            groups[power][0, *rest] = coefficient
        return [self.ratio(self._context.from_dict(group)) for group in reversed(groups)]

    def _power(self, index: int, exponent: int) -> sp.Expr:
        if (index, exponent) not in self._powers:
            self._powers[index, exponent] = self.unknowns[index] ** exponent
        return self._powers[index, exponent]

    def _factors(self, polynomial: Polynomial) -> tuple[fmpq, list[tuple[sp.Expr, int]]]:
        if len(polynomial) == 1:
            ((powers, coefficient),) = polynomial.terms()
            return coefficient, [(x, int(n)) for x, n in zip(self.unknowns, powers, strict=True) if n]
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
        top, common = _cancelled(self._product(self.top, theirs) + self._product(other.top, mine), common)
        return Ratio(self.field, top, self._product(mine, theirs) * common)

    def __sub__(self, value: Any) -> Ratio:
        return self + -value

    def __mul__(self, value: Any) -> Ratio:
        other = self.field.ratio(value)
        first, under_second = _cancelled(self.top, other.bottom)
        second, under_first = _cancelled(other.top, self.bottom)
        return Ratio(self.field, self._product(first, second), self._product(under_first, under_second))

    def __truediv__(self, value: Any) -> Ratio:
        return self * self.field.ratio(value).inverse()

    def __rtruediv__(self, value: Any) -> Ratio:
        return self.inverse() * value

    def __pow__(self, exponent: int) -> Ratio:
        base = self if exponent >= 0 else self.inverse()
        return reduce(mul, [base] * abs(exponent), self.field.ratio(1))

    __radd__ = __add__
    __rmul__ = __mul__

    def inverse(self) -> Ratio:
        if not self:
            raise ZeroDivisionError("the rational function is 0")
        lead = self.top.leading_coefficient()
        return Ratio(self.field, self.bottom / lead, self.top / lead)

    def derivative(self) -> Ratio:
        """By the field's variable."""
        ratio = self.field.ratio
        return (ratio(self.top.derivative(0)) - self * self.bottom.derivative(0)) / self.bottom

    def at(self, point: Ratio) -> Ratio:
        """The value with `point` for the field's variable."""
        top, bottom = (horner(self.field.coefficients(part), point) for part in (self.top, self.bottom))
        return top / bottom

    def _product(self, first: Polynomial, second: Polynomial) -> Polynomial:
        # Refused before it is formed, since a single product can exhaust memory.
        if len(first) * len(second) > 200 * self.field.limit:
            raise TooLarge(f"the formula needs a product of {len(first):,} by {len(second):,} terms")
        return first * second


def degree(polynomial: Polynomial) -> int:
    """The degree in the field's variable; 0 for any constant."""
    return max(0, int(polynomial.degrees()[0]))


def horner(coefficients: Sequence[Ratio], point: Ratio) -> Ratio:
    """The polynomial with these coefficients, the highest first, at `point`."""
    return reduce(lambda total, coefficient: total * point + coefficient, coefficients)


def rational(value: fmpq | int) -> sp.Rational:
    """A flint rational as a SymPy one."""
    top, bottom = int(value.numerator), int(value.denominator)
    return sp.Integer(top) if bottom == 1 else sp.Rational.from_coprime_ints(top, bottom)


def _cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_one():
        return top, bottom
    common = top.gcd(bottom)
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def _as_power(formula: sp.Expr) -> tuple[sp.Expr, int]:
    """The formula as a whole power of a simpler one, or else to the power 1."""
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
