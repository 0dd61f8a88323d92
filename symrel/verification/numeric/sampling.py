"""Seeded points of a domain: simple ones first, then ones of every scale."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator
from fractions import Fraction

import sympy as sp

from symrel.verification.domain import Domain, Point, SymbolRange

_SIMPLE = [Fraction(n) for n in (1, 2, 3, 5, 4, 7, 6, 9, 8, 10, 11, 13)]
_SIMPLE_POINTS = 6
_ATTEMPTS = 60
_LARGEST_STEP = 40  # from the end of a range of whole numbers, since sums may have that many terms
_MAX_LISTED = 200
_MAX_SCALES = 4


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator strictly between `low` and `high`, by continued fractions."""
    if low < 0 < high:
        return Fraction(0)
    if high <= 0:
        return -simplest_between(-high, -low)
    p, q, previous_p, previous_q = 1, 0, 0, 1
    while (whole := math.floor(low)) + 1 >= high:
        p, q, previous_p, previous_q = whole * p + previous_p, whole * q + previous_q, p, q
        if low == whole:
            whole = math.floor(1 / (high - whole))
            break
        low, high = 1 / (high - whole), 1 / (low - whole)
    return Fraction((whole + 1) * p + previous_p, (whole + 1) * q + previous_q)


def simple_between(low: Fraction, high: Fraction) -> Fraction:
    """A small fraction strictly between `low` and `high`, or else a short decimal."""
    simplest = simplest_between(low, high)
    if simplest.denominator <= 100 and abs(simplest.numerator) <= 1000:
        return simplest
    width = high - low
    unit = Fraction(10) ** ((width.numerator.bit_length() - width.denominator.bit_length()) * 3 // 10 + 9)
    while (value := (low // unit + 1) * unit) >= high:
        unit /= 10
    return value


def as_fraction(number: sp.Expr) -> Fraction | None:
    """A finite real number as a fraction, to 60 digits if it is irrational; anything else as None."""
    if not number.is_Rational:
        number = number.evalf(60)
        if not number.is_Float:
            return None
        number = sp.Rational(number)
    return Fraction(number.p, number.q)


def spread(low: Fraction | None, high: Fraction | None, size: Fraction, sign: int = 1) -> Fraction:
    """Map the positive numbers onto a range. `sign` picks the half of the whole line."""
    if low is None:
        return sign * size if high is None else high - size
    return low + size if high is None else (low + high * size) / (1 + size)


def simple_points(domain: Domain) -> Iterator[Point]:
    """A few points with values such as 2 and 1/3, which differ from symbol to symbol."""
    chance = random.Random(1)
    count = len(domain.ranges)
    pool = _SIMPLE + [Fraction(n) for n in range(14, count + 4)]
    found: list[Point] = []
    for attempt in range(_ATTEMPTS):
        sizes = chance.sample(pool[: count + 2 + attempt // 4], count) if attempt else pool[:count]
        if attempt % 2:
            sizes = [1 / (size + 1) for size in sizes]
        signs = [1 if attempt < 3 else chance.choice((1, -1)) for _ in sizes]
        point = _point(domain, sizes, signs, Fraction(1, 50))
        if point is not None and point not in found:
            found.append(point)
            yield point
            if len(found) == _SIMPLE_POINTS:
                return


def small_points(domain: Domain) -> Iterator[Point]:
    """Points of small whole numbers and halves, where a power of a negative number can be real."""
    chance = random.Random(3)
    for _ in range(2 * _ATTEMPTS):
        sizes = [Fraction(chance.choice((1, 2, 4, 4, 6)), 2) for _ in domain.ranges]
        signs = [chance.choice((1, -1)) for _ in sizes]
        if (point := _point(domain, sizes, signs, Fraction(1, 50))) is not None:
            yield point


def scattered_points(
    domain: Domain, count: int, decades: float, signed: bool = True, digits: int = 6
) -> Iterator[Point]:
    """Up to `count` points of no special form, whose scales widen to 10**decades either way."""
    chance = random.Random(2)
    for index in range(count):
        width = 0.3 + decades * (index / count) ** 2
        for attempt in range(_ATTEMPTS):
            sizes = [Fraction(10 ** chance.uniform(-width, width)) for _ in domain.ranges]
            signs = [chance.choice((1, -1)) if signed or attempt else 1 for _ in sizes]
            if (point := _point(domain, sizes, signs, Fraction(1, 10**digits))) is not None:
                yield point
                break


def scaled_points(domain: Domain, exprs: Iterable[sp.Expr]) -> Iterator[Point]:
    """Points at and past the scales of the formulas' constants, where exp(-1000 t), say, is not tiny."""
    numbers = {number for expr in exprs for number in expr.atoms(sp.Rational) if number}
    scales = {abs(abs(number.p).bit_length() - number.q.bit_length()) * 3 // 10 for number in numbers}
    count = len(domain.ranges)
    decades = sorted(scales - {0}, reverse=True)[:_MAX_SCALES]
    for decade in [*decades, *(largest + 2 for largest in decades[:1])]:
        for scale in (Fraction(1, 10**decade), Fraction(10**decade)):
            sizes = [scale * Fraction(7 + 2 * place, 11) for place in range(count)]
            if (point := _point(domain, sizes, [1] * count, Fraction(1, 1000))) is not None:
                yield point


def end_points(domain: Domain, inner: Point) -> Iterator[Point]:
    """`inner` with one symbol at a time moved to an end that belongs to its range."""
    for symbol, stated in domain.ranges.items():
        span = stated.at(inner)
        for end, closed in ((span.lower, span.has_lower), (span.upper, span.has_upper)):
            if closed and end.is_Rational and domain.admits(point := {**inner, symbol: end}):
                yield point


def all_points(domain: Domain) -> list[Point] | None:
    """Every point of a small finite domain."""
    points: list[Point] = [{}]
    for symbol, stated in domain.ranges.items():
        extended: list[Point] = []
        for point in points:
            low, high = _ends(stated.at(point))
            if not stated.whole or low is None or high is None or len(extended) + high - low > _MAX_LISTED:
                return None
            values = range(math.ceil(low), math.floor(high) + 1)
            extended += [{**point, symbol: sp.Integer(value)} for value in values]
        points = extended
    return [point for point in points if domain.admits(point)]


def _ends(span: SymbolRange) -> tuple[Fraction | None, Fraction | None]:
    return as_fraction(span.lower), as_fraction(span.upper)


def _point(domain: Domain, sizes: list[Fraction], signs: list[int], slack: Fraction) -> Point | None:
    point: Point = {}
    for (symbol, span), size, sign in zip(domain.ranges.items(), sizes, signs, strict=True):
        low, high = _ends(span.at(point))
        if span.whole:
            value = Fraction(_whole(low, high, size, sign))
        elif low is not None and high is not None and low >= high:
            return None
        else:
            window = [spread(low, high, size * (1 + side * slack), sign) for side in (-1, 1)]
            value = simple_between(*sorted(window))
        point[symbol] = sp.Rational(value.numerator, value.denominator)
    return point if domain.admits(point) else None


def _whole(low: Fraction | None, high: Fraction | None, size: Fraction, sign: int) -> int:
    if low is not None and high is not None and high - low <= _LARGEST_STEP:
        return math.floor(spread(Fraction(math.ceil(low)), Fraction(math.floor(high) + 1), size))
    step = math.floor(size if size.denominator == 1 else max(3 * size, 1 / size - 1)) % _LARGEST_STEP
    if low is not None:
        return math.ceil(low) + step
    return sign * step if high is None else math.floor(high) - step
