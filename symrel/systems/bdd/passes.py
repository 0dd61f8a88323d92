"""Numbers from a diagram: on balls, with each pass kept for reuse, and on float arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import Ball, inexact, is_finite
from symrel.numerics.arithmetic.float_errors import ROUNDING, TINY, Estimate, linear
from symrel.numerics.jets import Jet
from symrel.systems.bdd.diagram import Diagram, NodeTable

# A direction of differentiation: the rate of change of some parts' probabilities of working.
Direction = dict[int, Any]


def exact_cost(diagram: Diagram, values: Sequence[Any]) -> tuple[int, int]:
    """The bits in the exact result for these rational probabilities, and the work of finding it."""
    bits = sum(int(values[part].q).bit_length() for part in diagram.relevant)
    return bits, bits * diagram.size


class DiagramPass:
    """A diagram with a ball for each part, at one precision. Each pass over it is made once.

    So all the first derivatives share one reverse pass.
    """

    def __init__(
        self, diagram: Diagram, works: Sequence[Ball], fails: Sequence[Ball], exact: bool = False
    ) -> None:
        self.diagram, self.given, self.exact = diagram, (works, fails), exact
        number = fmpq if exact else arb
        used = {key: value if exact else inexact(value) for key, value in _distinct([*works, *fails]).items()}
        up, down = (list(map(used.__getitem__, map(id, side))) for side in self.given)
        self.arguments = up, down, number(0), number(1)
        self._probabilities: dict[bool, Ball] = {}

    def value(self, outcome: bool, directions: Sequence[Direction] = ()) -> Ball:
        """The probability of `outcome`, differentiated along each of the directions."""
        if len(directions) > 1:
            ball = self._higher_derivative(outcome, directions)
        elif directions:
            slope = sum(self.gradient[part] * rate for part, rate in directions[0].items())
            ball = slope if outcome else -slope
        else:
            if outcome not in self._probabilities:
                total = _exact_total if self.exact else NodeTable.total
                self._probabilities[outcome] = self.diagram.probability(outcome, *self.arguments, total)
            ball = self._probabilities[outcome]
        # No precision shows that a difference is exactly 0, but exact arithmetic does.
        if not self.exact and type(ball) is arb and ball.contains(0) and not ball.is_zero() and self._exactly:
            return self._exactly.value(outcome, directions)
        return ball

    def _higher_derivative(self, outcome: bool, directions: Sequence[Direction]) -> Ball:
        works, fails, zero, one = self.arguments
        # A repeated direction is one object, and one step taken to a higher order.
        distinct = list({id(direction): direction for direction in directions}.values())
        orders = tuple(sum(direction is other for other in directions) for direction in distinct)

        def moving(part: int, value: Ball, sign: int) -> Jet:
            rates = ((place, sign * each[part]) for place, each in enumerate(distinct) if part in each)
            return Jet.moving(value, rates, orders)

        true = [moving(part, value, 1) for part, value in enumerate(works)]
        false = [moving(part, value, -1) for part, value in enumerate(fails)]
        jet = self.diagram.probability(outcome, true, false, Jet({}, orders), Jet.moving(one, (), orders))
        return jet.derivative(zero)

    @cached_property
    def gradient(self) -> list[Ball]:
        """The derivative of P(true) by each part's probability of working."""
        return self.diagram.gradient(*self.arguments, None if self.exact else _ball_gap)

    @cached_property
    def _exactly(self) -> DiagramPass | None:
        """The point in exact arithmetic, if the effort is in keeping with the precision already spent."""
        works, fails = self.given
        rational = all(type(value) is fmpq for value in (*works, *fails))
        if rational and exact_cost(self.diagram, works)[1] < 10**6 * ctx.prec:
            return DiagramPass(self.diagram, works, fails, exact=True)
        return None


def _exact_total(table: NodeTable, true: Sequence[Any], false: Sequence[Any], ends: Sequence[Any]) -> fmpq:
    """`table.total` on integers over one denominator, which spares a greatest common divisor at each node."""
    if len(table) < 20 or len(table) > 20_000:
        return table.total(true, false, ends)
    bottoms = [math.lcm(int(a.q), int(b.q)) for a, b in zip(true, false, strict=True)]
    up, down = ([int(x * bottom) for x, bottom in zip(side, bottoms, strict=True)] for side in (true, false))
    scale = math.prod(bottoms)
    values = [int(end) * scale for end in ends]
    for test, high, low in table:
        values.append((up[test] * values[high] + down[test] * values[low]) // bottoms[test])
    return fmpq(values[-1], scale)


def point_at(diagram: Diagram, works: Sequence[Ball], fails: Sequence[Ball]) -> DiagramPass:
    """The pass for these balls at the working precision: one of the last few if it is among them."""
    values = [*works, *fails]
    if all(type(value) in (fmpq, arb) and is_finite(value) for value in _distinct(values).values()):
        return _kept_pass(diagram, BallKey(values))
    return DiagramPass(diagram, works, fails)


@lru_cache(maxsize=8)
def _kept_pass(diagram: Diagram, key: BallKey) -> DiagramPass:
    return DiagramPass(diagram, key.values[: diagram.parts], key.values[diagram.parts :])


def _distinct(values: Sequence[Ball]) -> dict[int, Ball]:
    return dict(zip(map(id, values), values, strict=True))


def _ball_gap(first: Ball, second: Ball, not_first: Ball, not_second: Ball) -> Ball:
    return not_second - not_first if type(second) is arb and second > 0.5 else first - second


def on_arrays(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[Estimate],
    fails: Sequence[Estimate],
    directions: Sequence[Direction],
) -> Estimate | None:
    """`DiagramPass.value` in floats, up to the first derivative.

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
