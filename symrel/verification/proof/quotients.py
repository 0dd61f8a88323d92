"""Exact arithmetic on quotients of FLINT polynomials, whose variables may have fractional powers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import comb, lcm
from typing import Any

import flint
import sympy as sp

_MAX_PRODUCTS = 2_000_000
_MAX_WORK = 20_000_000
_MAX_TERMS = 50_000
MAX_POWER = 10_000
# Factoring and division are dense in the degree, which a rate such as 0.123456789 makes enormous.
_MAX_DENSE_DEGREE = 60
_MAX_FACTORED_TERMS = 1000


class NoNormalForm(Exception):
    """The formula is too large to expand, or divides by zero."""


@dataclass(frozen=True)
class Quotient:
    """A polynomial over a product of powers of the field's known factors. Sums then need no gcd."""

    top: Any
    bottom: Counter[int]


class Field:
    """The rational functions that `expr` lives in.

    `order` ranks the variables, and `radicands` says what some of them stand for: with R in it,
    R**(1/2) is a square root of radicands[R], which may hold only variables of lower rank.
    """

    def __init__(
        self, expr: sp.Expr, order: Mapping[sp.Symbol, int], radicands: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        self._radicands = radicands
        self._roots: dict[sp.Symbol, int] = {}
        self._collect(expr, set())
        self._variables = sorted(self._roots, key=order.__getitem__, reverse=True)
        self._ring = flint.fmpq_mpoly_ctx.get(("x", max(1, len(self._variables))), "lex")
        self._generators = dict(zip(self._variables, self._ring.gens(), strict=False))
        self._work = 0
        self._factors: list[Any] = []
        self._lifted: dict[sp.Expr, Quotient] = {}
        self._value = self._reduce(self._lift(expr))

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
        return _rational(constant), [(self._lower(self._factors[i]), k) for i, k in powers.items() if k]

    def terms(self) -> list[tuple[sp.Rational, sp.Expr]]:
        """The value as a sum of rational multiples of simple quotients, the polynomial part split off."""
        value = self._cancel(self._value)
        sums = Counter({i: power for i, power in value.bottom.items() if len(self._factors[i]) > 1})
        below = {i: self._lower(self._factors[i]) ** -power for i, power in value.bottom.items()}
        whole, rest = self._ring.constant(0), value.top
        if sums and _is_small(rest):
            whole, rest = divmod(rest, self._product(sums))
        parts = [
            (whole, sp.Mul(*(below[i] for i in below if i not in sums))),
            (rest, sp.Mul(*below.values())),
        ]
        return [
            (_rational(c), self._monomial(powers) * scale) for p, scale in parts for powers, c in p.terms()
        ]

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

    def _lift(self, expr: sp.Expr) -> Quotient:
        if expr not in self._lifted:
            self._lifted[expr] = self._build(expr)
        return self._lifted[expr]

    def _build(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return Quotient(self._ring.constant(flint.fmpq(expr.p, expr.q)), Counter())
        if expr.is_Add or expr.is_Mul:
            combine = self._add if expr.is_Add else self._multiply
            total = self._lift(expr.args[0])
            for argument in expr.args[1:]:
                total = combine(total, self._lift(argument))
            return total
        base, power = expr.args if expr.is_Pow else (expr, sp.S.One)
        if not base.is_Symbol:
            if not (expr.is_Pow and power.is_Integer):
                raise NoNormalForm
            return self._power(self._lift(base), int(power))
        generator, steps = self._generators[base], int(power * self._roots[base])
        if base in self._radicands:
            whole, steps = divmod(steps, self._roots[base])
            root = Quotient(generator**steps, Counter())
            return self._multiply(root, self._power(self._lift(self._radicands[base]), whole))
        if steps < 0:
            return Quotient(self._ring.constant(1), Counter({self._index(generator): -steps}))
        return Quotient(generator**steps, Counter())

    def _add(self, a: Quotient, b: Quotient) -> Quotient:
        common = a.bottom | b.bottom
        left = self._times(a.top, self._product(common - a.bottom))
        return Quotient(left + self._times(b.top, self._product(common - b.bottom)), common)

    def _multiply(self, a: Quotient, b: Quotient) -> Quotient:
        return Quotient(self._times(a.top, b.top), a.bottom + b.bottom)

    def _power(self, value: Quotient, power: int) -> Quotient:
        if power < 0:
            value = self._reduce(value)
            constant, factors = self._factor(value.top)
            value, power = Quotient(self._product(value.bottom) / constant, factors), -power
        return Quotient(
            self._raised(value.top, power), +Counter({i: k * power for i, k in value.bottom.items()})
        )

    def _product(self, powers: Counter[int]) -> Any:
        total = self._ring.constant(1)
        for index, power in powers.items():
            total = self._times(total, self._raised(self._factors[index], power))
        return total

    def _times(self, a: Any, b: Any) -> Any:
        self._work += len(a) * len(b)
        if self._work > _MAX_WORK or len(a) * len(b) > _MAX_PRODUCTS or len(product := a * b) > _MAX_TERMS:
            raise NoNormalForm
        return product

    def _raised(self, polynomial: Any, power: int) -> Any:
        if len(polynomial) <= 1 and (power <= MAX_POWER or abs(polynomial.leading_coefficient()) == 1):
            return polynomial**power
        if power > MAX_POWER:
            raise NoNormalForm
        if power <= 1 or comb(len(polynomial) + power - 1, power) <= _MAX_TERMS:
            return polynomial**power
        half = self._raised(polynomial, power // 2)
        return self._times(self._times(half, half), polynomial ** (power % 2))

    def _factor(self, polynomial: Any) -> tuple[Any, Counter[int]]:
        if polynomial.is_zero():
            raise NoNormalForm
        if _is_small(polynomial):
            constant, factors = polynomial.factor()
        else:
            content = polynomial.term_content()
            rest = polynomial / content
            constant = rest.leading_coefficient()
            factors = list(zip(self._ring.gens(), content.degrees(), strict=True))
            factors.append((rest / constant, 1))
        return constant, Counter({self._index(f): int(k) for f, k in factors if k and not f.is_one()})

    def _index(self, factor: Any) -> int:
        if factor not in self._factors:
            self._factors.append(factor)
        return self._factors.index(factor)

    def _reduce(self, value: Quotient) -> Quotient:
        """Replace each whole power of a root by its radicand, outermost root first."""
        for place, variable in enumerate(self._variables):
            root = self._roots[variable]
            if variable not in self._radicands or value.top.degrees()[place] < root:
                continue
            groups: dict[int, dict[tuple[int, ...], Any]] = {}
            for powers, coefficient in value.top.terms():
                whole, rest = divmod(int(powers[place]), root)
                groups.setdefault(whole, {})[(*powers[:place], rest, *powers[place + 1 :])] = coefficient
            radicand = self._lift(self._radicands[variable])
            total = Quotient(self._ring.constant(0), Counter())
            for whole, terms in groups.items():
                part = Quotient(self._ring.from_dict(terms), value.bottom)
                total = self._add(total, self._multiply(part, self._power(radicand, whole)))
            value = total
        return value

    def _cancel(self, value: Quotient) -> Quotient:
        top, bottom = value.top, Counter(value.bottom)
        if top.is_zero():
            return Quotient(top, Counter())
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
        return Quotient(top, +bottom)

    def _monomial(self, powers: tuple[int, ...]) -> sp.Expr:
        pairs = zip(self._variables, powers, strict=False)
        return sp.Mul(*(v ** sp.Rational(int(k), self._roots[v]) for v, k in pairs if k))

    def _lower(self, polynomial: Any) -> sp.Expr:
        if len(polynomial) > _MAX_FACTORED_TERMS:
            raise NoNormalForm
        return sp.Add(*(_rational(c) * self._monomial(powers) for powers, c in polynomial.terms()))


def _is_small(polynomial: Any) -> bool:
    return len(polynomial) <= _MAX_FACTORED_TERMS and max(polynomial.degrees()) <= _MAX_DENSE_DEGREE


def _rational(number: Any) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))
