"""Rational functions whose variables may have fractional powers, or stand for the roots of others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import lcm
from typing import Any

import sympy as sp

from symrel.algebra.rational_functions.ring import Polynomial, Ring, TooLarge, rational

_MAX_TERMS, _MAX_WORK = 50_000, 20_000_000
# Factoring and division are dense in the degree, which a rate such as 0.123456789 makes enormous.
_MAX_DENSE_DEGREE = 60
_MAX_FACTORED_TERMS = 1000


@dataclass(frozen=True)
class FactoredRatio:
    """A polynomial over a product of powers of the field's known factors. Sums then need no gcd."""

    field: RadicalField
    top: Polynomial
    bottom: Counter[int]

    def __add__(self, other: FactoredRatio) -> FactoredRatio:
        field, common = self.field, self.bottom | other.bottom
        left, right = (
            field.times(each.top, field.multiplied(common - each.bottom)) for each in (self, other)
        )
        return FactoredRatio(field, left + right, common)

    def __mul__(self, other: FactoredRatio) -> FactoredRatio:
        return FactoredRatio(self.field, self.field.times(self.top, other.top), self.bottom + other.bottom)


class RadicalField(Ring[FactoredRatio]):
    """The rational functions that `expr` lives in, and its value there.

    `order` ranks the variables, and `radicands` says what some of them stand for: with R in it,
    R**(1/2) is a square root of radicands[R], which may hold only variables of lower rank.
    It raises `TooLarge`, ZeroDivisionError, or ValueError for a formula that is not of this kind.
    """

    pairs_per_term = 40

    def __init__(
        self, expr: sp.Expr, order: Mapping[sp.Symbol, int], radicands: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        self._radicands = radicands
        self._roots: dict[sp.Symbol, int] = {}
        self._collect(expr, set())
        self._variables = sorted(self._roots, key=order.__getitem__, reverse=True)
        super().__init__([v ** sp.Rational(1, self._roots[v]) for v in self._variables], _MAX_TERMS)
        self._work = 0
        self._factors: list[Polynomial] = []
        self._value = self._reduce(self.read(expr))

    @property
    def is_zero(self) -> bool:
        return bool(self._value.top.is_zero())

    def expression(self) -> sp.Expr:
        """The value in lowest terms, with an expanded numerator."""
        value = self._cancel(self._value)
        below = [self._lower(self._factors[i]) ** -power for i, power in value.bottom.items()]
        return sp.Mul(self._lower(value.top), *below)

    def factors(self) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
        """The value as a constant and powers of polynomials."""
        value = self._cancel(self._value)
        constant, powers = self._factor(value.top)
        powers.subtract(value.bottom)
        return rational(constant), [(self._lower(self._factors[i]), k) for i, k in powers.items() if k]

    def terms(self) -> list[tuple[sp.Rational, sp.Expr]]:
        """The value as a sum of rational multiples of simple quotients, the polynomial part split off."""
        value = self._cancel(self._value)
        sums = Counter({i: power for i, power in value.bottom.items() if len(self._factors[i]) > 1})
        below = {i: self._lower(self._factors[i]) ** -power for i, power in value.bottom.items()}
        whole, rest = self.context.constant(0), value.top
        if sums and _is_small(rest):
            whole, rest = divmod(rest, self.multiplied(sums))
        parts = [
            (whole, sp.Mul(*(below[i] for i in below if i not in sums))),
            (rest, sp.Mul(*below.values())),
        ]
        return [(rational(c), self.monomial(powers) * scale) for p, scale in parts for powers, c in p.terms()]

    def _collect(self, expr: sp.Expr, seen: set[sp.Expr]) -> None:
        if expr in seen:
            return
        seen.add(expr)
        base, power = expr.args if expr.is_Pow else (expr, sp.S.One)
        if base.is_Symbol:
            self._roots[base] = lcm(self._roots.get(base, 1), power.q)
            if base in self._radicands:
                self._collect(self._radicands[base], seen)
        else:
            for argument in expr.args:
                self._collect(argument, seen)

    def ratio(self, value: Any) -> FactoredRatio:
        return FactoredRatio(self, self.one * value, Counter())

    def _read_factor(self, formula: sp.Expr) -> FactoredRatio:
        base, power = formula.args if formula.is_Pow else (formula, sp.S.One)
        if not base.is_Symbol:
            if not (formula.is_Pow and power.is_Integer):
                raise ValueError("not a rational function of the variables' roots")
            return self._power(self.read(base), int(power))
        generator, steps = self.context.gen(self._variables.index(base)), int(power * self._roots[base])
        if base in self._radicands:
            whole, steps = divmod(steps, self._roots[base])
            return self.ratio(generator**steps) * self._power(self.read(self._radicands[base]), whole)
        if steps < 0:
            return FactoredRatio(self, self.one, Counter({self._index(generator): -steps}))
        return self.ratio(generator**steps)

    def _power(self, value: FactoredRatio, power: int) -> FactoredRatio:
        if power < 0:
            value = self._reduce(value)
            constant, factors = self._factor(value.top)
            value, power = FactoredRatio(self, self.multiplied(value.bottom) / constant, factors), -power
        below = +Counter({i: k * power for i, k in value.bottom.items()})
        return FactoredRatio(self, self.raised(value.top, power), below)

    def multiplied(self, powers: Counter[int]) -> Polynomial:
        """These powers of the known factors, multiplied out."""
        total = self.one
        for index, power in powers.items():
            total = self.times(total, self.raised(self._factors[index], power))
        return total

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self._work += len(first) * len(second)
        if self._work > _MAX_WORK or len(product := super().times(first, second)) > _MAX_TERMS:
            raise TooLarge("the formula is too large to expand")
        return product

    def _factor(self, polynomial: Polynomial) -> tuple[Any, Counter[int]]:
        if polynomial.is_zero():
            raise ZeroDivisionError("the rational function is 0")
        if _is_small(polynomial):
            constant, factors = polynomial.factor()
        else:
            content = polynomial.term_content()
            rest = polynomial / content
            constant = rest.leading_coefficient()
            factors = list(zip(self.context.gens(), content.degrees(), strict=True))
            factors.append((rest / constant, 1))
        return constant, Counter({self._index(f): int(k) for f, k in factors if k and not f.is_one()})

    def _index(self, factor: Polynomial) -> int:
        if factor not in self._factors:
            self._factors.append(factor)
        return self._factors.index(factor)

    def _reduce(self, value: FactoredRatio) -> FactoredRatio:
        """Replace each full power of a root by its radicand, outermost root first."""
        for place, variable in enumerate(self._variables):
            root = self._roots[variable]
            if variable not in self._radicands or value.top.degrees()[place] < root:
                continue
            groups: dict[int, dict[tuple[int, ...], Any]] = {}
            for powers, coefficient in value.top.terms():
                whole, rest = divmod(int(powers[place]), root)
                groups.setdefault(whole, {})[(*powers[:place], rest, *powers[place + 1 :])] = coefficient
            radicand = self.read(self._radicands[variable])
            total = self.ratio(0)
            for whole, terms in groups.items():
                part = FactoredRatio(self, self.context.from_dict(terms), value.bottom)
                total = total + part * self._power(radicand, whole)
            value = total
        return value

    def _cancel(self, value: FactoredRatio) -> FactoredRatio:
        top, bottom = value.top, Counter(value.bottom)
        if top.is_zero():
            return self.ratio(0)
        for index in value.bottom:
            factor = self._factors[index]
            if len(factor) == 1:
                shared = top.term_content().gcd(factor ** bottom[index])
                top, bottom[index] = top / shared, bottom[index] - int(shared.total_degree())
                continue
            while bottom[index] and _is_small(top):
                quotient, remainder = divmod(top, factor)
                if not remainder.is_zero():
                    break
                top, bottom[index] = quotient, bottom[index] - 1
        return FactoredRatio(self, top, +bottom)

    def _lower(self, polynomial: Polynomial) -> sp.Expr:
        if len(polynomial) > _MAX_FACTORED_TERMS:
            raise TooLarge("the formula is too long to write")
        return self.expanded(polynomial)


def _is_small(polynomial: Polynomial) -> bool:
    return len(polynomial) <= _MAX_FACTORED_TERMS and max(polynomial.degrees()) <= _MAX_DENSE_DEGREE
