"""Sums of c·tᵏ·exp(-at) with exact coefficients: the reliabilities of all chains without repair."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from math import factorial
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.rational_functions.field import Field, Ratio, TooLarge, rational
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.polynomials import PRINTABLE_BITS

# {(the number of the rate a, k): c}. Rate number 0 is 0.
Exponomial = dict[tuple[int, int], Any]

ONE: Exponomial = {(0, 0): fmpq(1)}
_MAX_TERMS = 2000
# Operations on fractions, where one on a rational function counts as three on numbers.
_MAX_WORK = 300_000


class ExponomialRing:
    """Exact arithmetic on a tree's rates and probabilities: on numbers, or on rational functions."""

    def __init__(self, formulas: Iterable[sp.Expr]) -> None:
        self._field = Field({each for each in formulas if not each.is_Rational}, _MAX_TERMS)
        self._rates: list[Any] = [fmpq(0)]
        self._numbers: dict[Hashable, int] = {self.key(fmpq(0)): 0}
        self._sums: dict[tuple[int, int], int] = {}
        self._work = 0

    def read(self, formula: sp.Expr) -> Any:
        return fmpq(formula.p, formula.q) if formula.is_Rational else _plain(self._field.read(formula))

    def write(self, value: Any) -> sp.Expr:
        return self._field.write(value) if type(value) is Ratio else rational(value)

    @staticmethod
    def key(value: Any) -> Hashable:
        """What equal values, and no others, have in common."""
        value = _plain(value)
        if type(value) is not Ratio:
            return value.p, value.q
        return value.top.str() if value.bottom.is_one() else (value.top.str(), value.bottom.str())

    def restart(self) -> None:
        """Allow the full amount of work again."""
        self._work = 0

    def _spend(self, operations: int) -> None:
        self._work += operations * (3 if self._field.unknowns else 1)
        if self._work > _MAX_WORK:
            raise TooLarge("the reliability has too many terms")

    def _number(self, rate: Any) -> int:
        number = self._numbers.setdefault(self.key(rate), len(self._rates))
        if number == len(self._rates):
            self._rates.append(rate)
        return number

    def add(self, first: Exponomial, second: Exponomial, factor: Any = None) -> Exponomial:
        """first + factor·second."""
        self._spend(len(second))
        total = dict(first)
        for key, c in second.items():
            _add_term(total, key, c if factor is None else _plain(c * factor))
        return total

    def multiply(self, first: Exponomial, second: Exponomial) -> Exponomial:
        if first is ONE or second is ONE:
            return second if first is ONE else first
        self._spend(len(first) * len(second))
        product: Exponomial = {}
        for (a, j), c in first.items():
            for (b, k), d in second.items():
                if a and b and (a, b) not in self._sums:
                    self._sums[a, b] = self._sums[b, a] = self._number(self._rates[a] + self._rates[b])
                _add_term(product, (self._sums[a, b] if a and b else a + b, j + k), c * d)
        if len(product) > _MAX_TERMS:
            raise TooLarge("the reliability has too many terms")
        return product

    def solve(self, start: Any, inflow: Exponomial, rate: Any) -> Exponomial:
        """The p with p′ = inflow - rate·p and p(0) = start."""
        own = self._number(rate)
        solution: Exponomial = {(own, 0): start} if start else {}
        for (a, k), c in inflow.items():
            self._spend(3 * k + 3)
            if a == own:
                _add_term(solution, (own, k + 1), c / (k + 1))
                continue
            gap = rate + -self._rates[a]
            for j in range(k, -1, -1):
                c = _plain((c if j == k else c * -(j + 1)) / gap)
                _add_term(solution, (a, j), c)
            _add_term(solution, (own, 0), -c)
        return solution

    def reliability(self, diagram: Diagram, works: Sequence[Exponomial]) -> Exponomial:
        """The probability that the diagram is true, from those of its parts."""
        minus, values = fmpq(-1), [ONE, *works]

        def value(literal: int) -> Exponomial:
            return self.add(ONE, values[literal >> 1], minus) if literal & 1 else values[literal >> 1]

        for table, inputs in diagram.modules:
            true, nodes = list(map(value, inputs)), [{}, ONE]
            for test, high, low in table:
                gap = self.add(nodes[high], nodes[low], minus) if low else nodes[high]
                term = self.multiply(true[test], gap)
                nodes.append(self.add(term, nodes[low]) if low else term)
            values.append(nodes[-1])
        return value(diagram.root)

    def formula(self, value: Exponomial, t: sp.Expr) -> sp.Expr:
        terms = ((self.write(c), k, self.write(self._rates[a])) for (a, k), c in value.items())
        return sp.Add(*(c * t**k * sp.exp(-(rate * t)) for c, k, rate in terms))

    def moment(self, reliability: Exponomial, n: int) -> sp.Expr:
        """∫ n·tⁿ⁻¹·R(t) dt: one fraction if that is short, or else a term for each rate."""
        if any(a == 0 for a, _ in reliability):
            return sp.oo
        terms: dict[Any, Any] = {}
        for (a, k), c in reliability.items():
            weight, rate = n * factorial(k + n - 1), self._rates[a]
            _add_term(
                terms, a, (c if weight == 1 else c * weight) / (rate if k + n == 1 else rate ** (k + n))
            )
        values = [_plain(value) for value in terms.values()]
        number = sum((value for value in values if type(value) is not Ratio), fmpq(0))
        if number.height_bits() > PRINTABLE_BITS:
            raise TooLarge("the exact value has too many digits")
        fractions = _collected(value for value in values if type(value) is Ratio)
        if len(fractions) > _MAX_TERMS // 4:
            raise TooLarge(f"the formula has {len(fractions):,} terms")
        # A difference of rates in a denominator cancels in the sum, which then holds for equal rates too.
        if len(fractions) <= (12 if any(min(each.bottom.coeffs()) < 0 for each in fractions) else 3):
            total: Any = number
            for fraction in fractions:
                total = fraction + total
                if len(total.top) + len(total.bottom) > 300:
                    break
            else:
                return self.write(total)
        return self._field.write_sum([self._field.ratio(number), *fractions])


def _plain(value: Any) -> Any:
    """A constant as a number, on which arithmetic is many times quicker."""
    if type(value) is Ratio and value.top.is_constant() and value.bottom.is_one():
        return value.top.leading_coefficient()
    return value


def _collected(fractions: Iterable[Ratio]) -> list[Ratio]:
    """The terms of a sum, with those that have one denominator added up."""
    terms: dict[str, Ratio] = {}
    for fraction in fractions:
        _add_term(terms, fraction.bottom.str(), fraction)
    return list(terms.values())


def _add_term(terms: dict[Any, Any], key: Any, c: Any) -> None:
    if key not in terms:
        terms[key] = c
    elif total := terms[key] + c:
        terms[key] = total
    else:
        del terms[key]
