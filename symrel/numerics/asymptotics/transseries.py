"""Truncated transseries: sums of monomials in x, its logarithms and exponentials, as x grows without bound.

The method is in van der Hoeven, *Transseries and Real Differential Algebra*. Coefficients are balls, and a
wide one stands for a bounded oscillation.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple, TypeAlias

from flint import arb, ctx, fmpq

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball, inexact

# An integer n is x under n logarithms. Any other monomial is held as its logarithm: a tuple of pairs of a
# coefficient and a monomial that tends to infinity, the largest first.
AsymptoticMonomial: TypeAlias = Any
AsymptoticTerms: TypeAlias = tuple[tuple[Ball, AsymptoticMonomial], ...]
X, UNITY = 0, ()
OSCILLATION = arb(0, 1)


class NoExpansion(Exception):
    """The formula is outside this scale, or more terms are needed."""


def logarithm(monomial: AsymptoticMonomial) -> AsymptoticTerms:
    return ((fmpq(1), monomial + 1),) if isinstance(monomial, int) else monomial


def _exponential(terms: AsymptoticTerms) -> AsymptoticMonomial:
    is_plain = len(terms) == 1 and isinstance(terms[0][1], int) and terms[0][1] > 0 and terms[0][0] == 1
    return terms[0][1] - 1 if is_plain else terms


def _merged(first: AsymptoticTerms, second: AsymptoticTerms) -> AsymptoticTerms:
    """The sum. Coefficients that cancel to within rounding are taken to cancel exactly."""
    found, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        (a, m), (b, n) = first[i], second[j]
        order = compare(m, n)
        if order:
            found.append(first[i] if order > 0 else second[j])
        elif balls.sign(total := a + b) or not _is_narrow(total, a):
            found.append((total, m))
        i, j = i + (order >= 0), j + (order <= 0)
    return (*found, *first[i:], *second[j:])


def _is_narrow(value: Ball, scale: Ball) -> bool:
    return type(value) is fmpq or bool(value.rad() <= inexact(scale).abs_upper() * arb(2) ** (-ctx.prec // 2))


def times(first: AsymptoticMonomial, second: AsymptoticMonomial) -> AsymptoticMonomial:
    return _exponential(_merged(logarithm(first), logarithm(second)))


def raised(monomial: AsymptoticMonomial, exponent: Ball) -> AsymptoticMonomial:
    return _exponential(tuple((c * exponent, m) for c, m in logarithm(monomial)))


def compare(first: AsymptoticMonomial, second: AsymptoticMonomial) -> int:
    """1 if the first is infinitely larger, -1 if the second is, and otherwise 0."""
    if first is second:
        return 0
    if isinstance(first, int) and isinstance(second, int):
        return (first < second) - (first > second)
    gap = _merged(logarithm(first), tuple((-c, m) for c, m in logarithm(second)))
    return sure_sign(gap[0][0]) if gap else 0


def sure_sign(coefficient: Ball) -> int:
    if not (sign := balls.sign(coefficient)):
        raise NoExpansion
    return sign


def log_size(monomial: AsymptoticMonomial, x: arb) -> arb:
    """The logarithm of a monomial's value."""
    if isinstance(monomial, int):
        return x.log() if monomial == X else log_size(monomial - 1, x).log()
    return sum((c * log_size(m, x).exp() for c, m in monomial), arb(0))


class Transseries(NamedTuple):
    """The `terms`, the largest first, plus something of the order of `rest`, unless that is None."""

    terms: AsymptoticTerms
    rest: AsymptoticMonomial = None

    @classmethod
    def constant(cls, value: Ball) -> Transseries:
        if not balls.is_finite(value := balls.real_part(value)):
            raise NoExpansion
        return cls(() if value == 0 else ((value, UNITY),))

    @property
    def order(self) -> AsymptoticMonomial:
        """The monomial that bounds the whole; None for 0."""
        return self.terms[0][1] if self.terms else self.rest

    @property
    def sign(self) -> int:
        """The sign from some point on."""
        return 0 if self.order is None else sure_sign(self.lead[0])

    @property
    def lead(self) -> tuple[Ball, AsymptoticMonomial]:
        if not self.terms:
            raise NoExpansion
        return self.terms[0]

    @property
    def grows(self) -> bool:
        return self.order is not None and compare(self.order, UNITY) > 0

    def scaled(self, coefficient: Ball, monomial: AsymptoticMonomial = UNITY) -> Transseries:
        terms = tuple((c * coefficient, times(m, monomial)) for c, m in self.terms)
        return Transseries(terms, None if self.rest is None else times(self.rest, monomial))

    def split(self) -> tuple[AsymptoticTerms, Ball, Transseries]:
        """The terms that grow, the constant, and the others."""
        sides = [compare(m, UNITY) for _, m in self.terms]
        large, constant, small = (
            [t for t, s in zip(self.terms, sides, strict=True) if s == k] for k in (1, 0, -1)
        )
        return tuple(large), constant[0][0] if constant else fmpq(0), Transseries(tuple(small), self.rest)


class TransseriesRing:
    """Arithmetic that keeps at most `length` terms."""

    def __init__(self, length: int) -> None:
        self.length = length

    def add(self, parts: Sequence[Transseries]) -> Transseries:
        terms: AsymptoticTerms = ()
        for part in parts:
            terms = _merged(terms, part.terms)
        rests = [part.rest for part in parts if part.rest is not None] + [
            m for _, m in terms[self.length :][:1]
        ]
        if not rests:
            return Transseries(terms)
        rest = max(rests, key=cmp_to_key(compare))
        return Transseries(tuple(term for term in terms[: self.length] if compare(term[1], rest) > 0), rest)

    def multiply(self, first: Transseries, second: Transseries) -> Transseries:
        if first.order is None or second.order is None:
            return Transseries(())
        lost = [] if first.rest is None else [Transseries((), times(first.rest, second.order))]
        return self.add([*(second.scaled(*term) for term in first.terms), *lost])

    def taylor(self, coefficients: Sequence[Ball], small: Transseries) -> Transseries:
        """A power series at something that tends to 0."""
        if small.order is not None and compare(small.order, UNITY) >= 0:
            raise NoExpansion
        parts, power = [], Transseries.constant(fmpq(1))
        for coefficient in coefficients:
            parts += [power.scaled(coefficient)] * (not coefficient == 0)  # noqa: SIM201
            power = self.multiply(power, small)
        return self.add([*parts, Transseries((), power.order)])

    def exp(self, series: Transseries) -> Transseries:
        large, constant, small = series.split()
        if small.order is not None and compare(small.order, UNITY) >= 0:
            # Only a bound is left, with a margin for what the exponent lacks.
            if small.grows and not (large and sure_sign(large[0][0])):
                raise NoExpansion
            bound = ((large[0][0] + abs(large[0][0]) / 2**40, large[0][1]),) if small.grows else large
            return Transseries((), _exponential(bound))
        coefficients = [1 / arb.fac_ui(k) for k in range(self.length)]
        return self.taylor(coefficients, small).scaled(inexact(constant).exp(), _exponential(large))

    def _relative(self, series: Transseries) -> tuple[Ball, AsymptoticMonomial, Transseries]:
        """The c, m and small e of c·m·(1 + e)."""
        c, m = series.lead
        sure_sign(c)
        return c, m, Transseries(series.terms[1:], series.rest).scaled(1 / c, raised(m, fmpq(-1)))

    def log(self, series: Transseries) -> Transseries:
        c, m, small = self._relative(series)
        coefficients = [fmpq(0), *(fmpq((-1) ** k, k + 1) for k in range(self.length))]
        parts = [
            Transseries(logarithm(m)),
            Transseries.constant(inexact(c).log()),
            self.taylor(coefficients, small),
        ]
        return self.add(parts)

    def power(self, series: Transseries, exponent: Ball) -> Transseries:
        if exponent == 0:
            return Transseries.constant(fmpq(1))
        if exponent > 0 and not (series.terms and balls.sign(series.terms[0][0])):
            return Transseries((), None if series.order is None else raised(series.order, exponent))
        c, m, small = self._relative(series)
        coefficients = [fmpq(1)]
        for k in range(self.length - 1):
            coefficients.append(coefficients[-1] * (exponent - k) / (k + 1))
        ((scale, _),) = Transseries.constant(balls.power(c, exponent)).terms
        return self.taylor(coefficients, small).scaled(scale, raised(m, exponent))
