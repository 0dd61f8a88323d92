"""Intervals held by their two ends, rounded outwards. Unlike balls, they keep their sign when wide."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, fmpq

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import INFINITY, Ball

_EXACT_BITS = 512
_NOUGHT = fmpq(0)


class NoEnclosure(Exception):
    """The formula may not be real and defined all over the box."""


class Span(NamedTuple):
    """The values from `lower` to `upper`. Each end is a rational, an exact float or infinite."""

    lower: Ball
    upper: Ball
    # Whether both ends are known not to be reached.
    open: bool = False

    @property
    def trend(self) -> int | None:
        """0 if the only value is 0, 1 if none is negative, -1 if none is positive, and otherwise None."""
        if self.lower >= 0:
            return 0 if self.upper == 0 else 1
        return -1 if self.upper <= 0 else None

    @property
    def avoids_zero(self) -> bool:
        return bool(self.lower > 0 or self.upper < 0 or (self.open and self.trend))

    @property
    def is_bounded(self) -> bool:
        return balls.is_finite(self.lower) and balls.is_finite(self.upper)

    @property
    def is_point(self) -> bool:
        return bool(self.lower == self.upper)

    @property
    def ball(self) -> Ball:
        return balls.union(self.lower, self.upper)


ZERO = Span(_NOUGHT, _NOUGHT)
ONE = Span(fmpq(1), fmpq(1))
UNIT = Span(_NOUGHT, fmpq(1))
SIGNED_UNIT = Span(fmpq(-1), fmpq(1))
WHOLE = Span(-INFINITY, INFINITY)
NONNEGATIVE = Span(_NOUGHT, INFINITY)
POSITIVE = Span(_NOUGHT, INFINITY, True)


def below(value: Ball) -> Ball:
    """An end at or below a real ball."""
    if type(value) is fmpq and value.height_bits() <= _EXACT_BITS:
        return value
    end = balls.inexact(value).lower()
    return end if end.is_exact() and not end.is_nan() else -INFINITY


def above(value: Ball) -> Ball:
    """An end at or above a real ball."""
    if type(value) is fmpq and value.height_bits() <= _EXACT_BITS:
        return value
    end = balls.inexact(value).upper()
    return end if end.is_exact() and not end.is_nan() else INFINITY


def around(value: Ball) -> Span:
    """The span of a real ball."""
    return Span(below(value), above(value))


def lesser(first: Ball, second: Ball) -> Ball:
    """An end at or below both."""
    if first <= second:
        return first
    return second if second <= first else below(arb(first).min(arb(second)))


def greater(first: Ball, second: Ball) -> Ball:
    """An end at or above both."""
    return -lesser(-first, -second)


def hull(first: Span, second: Span) -> Span:
    """The smallest span that holds both."""
    lower, upper = lesser(first.lower, second.lower), greater(first.upper, second.upper)
    return Span(lower, upper, first.open and second.open)


def meet(first: Span, second: Span) -> Span:
    """What two enclosures of the same values have in common."""
    lower = first if first.lower >= second.lower else second
    upper = first if first.upper <= second.upper else second
    return Span(lower.lower, upper.upper, lower.open and upper.open)


def negate(span: Span) -> Span:
    return Span(-span.upper, -span.lower, span.open)


def add(first: Span, second: Span) -> Span:
    return Span(
        below(first.lower + second.lower), above(first.upper + second.upper), first.open or second.open
    )


def _times(x: Ball, y: Ball) -> Ball:
    if x == 0 or y == 0:
        return _NOUGHT
    product = x * y
    if balls.is_finite(product):
        return product
    return INFINITY if (x > 0) == (y > 0) else -INFINITY


def multiply(first: Span, second: Span) -> Span:
    if first is ONE or second is ONE:
        return second if first is ONE else first
    (a, b, first_open), (c, d, second_open) = first, second
    is_open = (first_open and (second_open or second.avoids_zero)) or (second_open and first.avoids_zero)
    if a >= 0:
        return Span(below(_times(a if c >= 0 else b, c)), above(_times(b if d >= 0 else a, d)), is_open)
    if b <= 0:
        return negate(multiply(negate(first), second))
    if c >= 0 or d <= 0:
        return multiply(second, first)
    lower = lesser(below(_times(a, d)), below(_times(b, c)))
    return Span(lower, greater(above(_times(a, c)), above(_times(b, d))), is_open)


def absolute(span: Span) -> Span:
    if span.trend is None:
        return Span(_NOUGHT, greater(-span.lower, span.upper))
    return negate(span) if span.trend == -1 else span


def reciprocal(span: Span) -> Span:
    """1/x wherever x is not 0."""
    if not span.trend:
        return WHOLE
    if span.trend == -1:
        return negate(reciprocal(negate(span)))
    lower = below(1 / span.upper) if balls.is_finite(span.upper) else _NOUGHT
    return Span(lower, INFINITY if span.lower == 0 else above(1 / span.lower), span.open)


def power(span: Span, exponent: fmpq) -> Span:
    """x to a rational power, which must be an integer if x may be negative."""
    if exponent == 0:
        return ONE
    if exponent < 0:
        return reciprocal(power(span, -exponent))
    if exponent.q == 1 and exponent.p % 2 == 0:
        span = absolute(span)

    def raised(end: Ball) -> Ball:
        if end < 0:
            return -raised(-end)
        return end if end == 0 or end == 1 else balls.power(end, exponent)

    return Span(below(raised(span.lower)), above(raised(span.upper)), span.open)


def simplest_between(lower: fmpq, upper: fmpq) -> fmpq:
    """The rational with the smallest denominator in [lower, upper]."""
    if lower <= 0 <= upper:
        return _NOUGHT
    if upper < 0:
        return -simplest_between(-upper, -lower)
    terms = []
    while lower.ceil() > upper:
        terms.append(lower.floor())
        lower, upper = 1 / (upper - terms[-1]), 1 / (lower - terms[-1])
    value = fmpq(lower.ceil())
    for term in reversed(terms):
        value = term + 1 / value
    return value
