"""Numbers from a diagram: on balls, with each pass kept for reuse, and on float arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from flint import arb, ctx, fmpq

from symrel.numerics.balls import Ball, inexact, is_finite
from symrel.numerics.estimates import ROUNDING, TINY, Estimate, linear
from symrel.systems.diagram import Diagram

# A direction of differentiation: the rate of change of some parts' probabilities of working.
Direction = dict[int, Any]

_KEPT = 6
_results: WeakKeyDictionary[Diagram, dict[Any, Any]] = WeakKeyDictionary()


def exact_cost(diagram: Diagram, values: Sequence[Any]) -> tuple[int, int]:
    """The bits in the exact result for these rational probabilities, and the work of finding it."""
    bits = sum(int(values[part].q).bit_length() for part in diagram.relevant)
    return bits, bits * diagram.size


def on_balls(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[Ball],
    fails: Sequence[Ball],
    directions: Sequence[Direction],
) -> Ball:
    """The probability of `outcome`, differentiated along each of the directions."""
    ball = computed(diagram, outcome, list(map(inexact, works)), list(map(inexact, fails)), directions, arb)
    # No precision shows that a difference is exactly 0, but exact arithmetic does.
    if type(ball) is arb and ball.contains(0):
        rational = all(type(value) is fmpq for value in (*works, *fails))
        if rational and exact_cost(diagram, works)[1] < 10**6 * ctx.prec:
            return computed(diagram, outcome, works, fails, directions, fmpq)
    return ball


def computed(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[Ball],
    fails: Sequence[Ball],
    directions: Sequence[Direction],
    number: Any,
) -> Ball:
    """`on_balls` in one kind of number, arb or fmpq. All first derivatives at a point share one pass."""
    zero, one = number(0), number(1)
    if len(directions) > 1:
        return _higher_derivative(diagram, outcome, works, fails, directions, zero, one)
    key = ("gradient" if directions else outcome, ctx.prec, _key([*works, *fails]))
    kept = _results.setdefault(diagram, {})
    result = kept.pop(key, None)
    if result is None and directions:
        result = diagram.gradient(works, fails, zero, one, _ball_gap if number is arb else None)
    elif result is None:
        result = diagram.probability(outcome, works, fails, zero, one)
    if key[-1] is not None:
        kept[key] = result
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
    if not directions:
        return result
    slope = sum((result[part] * rate for part, rate in directions[0].items()), zero)
    return slope if outcome else -slope


def _key(values: Sequence[Ball]) -> tuple[Any, ...] | None:
    if all(type(value) is fmpq for value in values):
        return tuple((value.p, value.q) for value in values)
    if all(type(value) is arb and is_finite(value) for value in values):
        return tuple((value.mid().man_exp(), value.rad().man_exp()) for value in values)
    return None


def _ball_gap(first: Ball, second: Ball, not_first: Ball, not_second: Ball) -> Ball:
    return not_second - not_first if type(second) is arb and second > 0.5 else first - second


class _Jet:
    """A polynomial in a few small steps, one a direction, cut off above the orders wanted."""

    def __init__(self, terms: dict[tuple[int, ...], Ball], allowed: frozenset[tuple[int, ...]]) -> None:
        self.terms, self.allowed = terms, allowed

    def __add__(self, other: _Jet) -> _Jet:
        terms = dict(self.terms)
        for powers, value in other.terms.items():
            terms[powers] = terms.get(powers, 0) + value
        return _Jet(terms, self.allowed)

    def __mul__(self, other: _Jet) -> _Jet:
        terms: dict[tuple[int, ...], Ball] = {}
        for (left, first), (right, second) in product(self.terms.items(), other.terms.items()):
            powers = tuple(map(int.__add__, left, right))
            if powers in self.allowed:
                terms[powers] = terms.get(powers, 0) + first * second
        return _Jet(terms, self.allowed)


def _higher_derivative(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[Ball],
    fails: Sequence[Ball],
    directions: Sequence[Direction],
    zero: Ball,
    one: Ball,
) -> Ball:
    # A repeated direction is one object, and one step taken to a higher order.
    distinct = list({id(direction): direction for direction in directions}.values())
    orders = tuple(sum(direction is other for other in directions) for direction in distinct)
    allowed = frozenset(product(*(range(order + 1) for order in orders)))
    origin = (0,) * len(orders)

    def moving(part: int, value: Ball, sign: int) -> _Jet:
        terms = {origin: value}
        for place, direction in enumerate(distinct):
            if part in direction:
                terms[(*origin[:place], 1, *origin[place + 1 :])] = sign * direction[part]
        return _Jet(terms, allowed)

    jet = diagram.probability(
        outcome,
        [moving(part, value, 1) for part, value in enumerate(works)],
        [moving(part, value, -1) for part, value in enumerate(fails)],
        _Jet({}, allowed),
        _Jet({origin: one}, allowed),
    )
    return jet.terms.get(orders, zero) * math.prod(map(math.factorial, orders))


def on_arrays(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[Estimate],
    fails: Sequence[Estimate],
    directions: Sequence[Direction],
) -> Estimate | None:
    """`on_balls` in floats, up to the first derivative.

    Each path multiplies one weight a part, and sums of such paths have no negative terms. So the
    relative error is at most that of all the weights together, plus the roundings.
    """
    rates = directions[0] if directions else {}
    shape = np.broadcast_shapes(*(np.shape(each.value) for each in (*works, *fails, *rates.values())))
    if len(directions) > 1 or (math.prod(shape) < 8 and diagram.size > 10_000):
        return None
    inherited: Any = 0.0
    for part in diagram.relevant:
        valid = (works[part].value >= 0) & (fails[part].value >= 0)
        inherited = inherited + np.where(valid, np.maximum(works[part].error, fails[part].error), np.inf)
    columns = [np.broadcast_to(each.value, shape).ravel() for each in (*works, *fails)]
    pieces, width = [], max(8, min(16_384, 10**7 // (diagram.size + 1)))
    for start in range(0, max(1, math.prod(shape)), width):
        piece = [column[start : start + width] for column in columns]
        up, down = piece[: len(works)], piece[len(works) :]
        if directions:
            pieces.append(_slopes(diagram, up, down, list(rates)))
        else:
            pieces.append(diagram.probability(outcome, up, down, 0.0, 1.0) + np.zeros_like(piece[0]))
    found = np.concatenate(pieces, axis=-1)
    underflow = 4 * diagram.size * TINY
    if not directions:
        value = found.reshape(shape)
        rounding = 2 * ROUNDING * (len(diagram.relevant) + len(diagram.modules))
        return Estimate(value, 1.01 * linear(inherited) + rounding + underflow / np.abs(value))
    slopes, sizes = found.reshape(2, len(rates), *shape)
    rounding = (2 * diagram.size + 6 * len(diagram.relevant)) * float(np.finfo(np.longdouble).eps)
    value, spread = np.zeros(shape, np.longdouble), np.zeros(shape, np.longdouble)
    for rate, slope, size in zip(rates.values(), slopes, sizes, strict=True):
        value = value + rate.value * slope
        error = 1.01 * linear(inherited + rate.error) + rounding
        spread = spread + np.abs(rate.value) * (size * error + underflow)
    relative = ((spread + TINY) / np.abs(value)).astype(float) + ROUNDING
    return Estimate((value if outcome else -value).astype(float), relative)


def _slopes(diagram: Diagram, works: list[Any], fails: list[Any], parts: list[int]) -> Any:
    """The parts' slopes, and what they would be if nothing cancelled, which scales their errors."""
    works, fails = ([column.astype(np.longdouble) for column in side] for side in (works, fails))
    zero = np.zeros_like(works[0])
    gaps = (
        lambda a, b, not_a, not_b: np.where(a + b > not_a + not_b, not_b - not_a, a - b),
        lambda a, b, not_a, not_b: np.minimum(a + b, not_a + not_b),
    )
    slopes, sizes = (diagram.gradient(works, fails, zero, zero + 1, gap) for gap in gaps)
    return np.array([[slopes[part] for part in parts], [np.abs(sizes[part]) for part in parts]])
