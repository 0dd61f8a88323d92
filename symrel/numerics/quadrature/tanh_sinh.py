"""A lean tanh-sinh quadrature for an integrand that is cheap, and analytic between the ends of its range."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from flint import arb, ctx

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.quadrature.rules import double_exponential

_FIRST_STEP = 0.375
_NEAREST, _FARTHEST = 3.3, 9
_MAX_LEVELS = 44


class Unresolved(EvaluationError):
    """A function is not smooth where it was taken to be, or has no value there."""


@lru_cache(maxsize=100_000)
def node(position: float, bits: int) -> tuple[arb, arb, arb]:
    """The distances from 0 and from 1, and the weight for a step of 1."""
    near, weight = double_exponential(abs(position), True, bits)
    far = (1 - near).mid()
    return (far, near, weight) if position > 0 else (near, far, weight)


def tanh_sinh(integrand: Callable[[arb, arb], Ball], bits: int) -> tuple[Ball, float, list[float]]:
    """The integral over (0, 1) of a function of the distances from both ends, with the step and nodes.

    Each level halves the step, but only beside the terms that count and the local peaks. So a sharp peak
    costs little more than a broad one.
    """
    working, step, tolerance = ctx.prec, _FIRST_STEP, arb(2) ** -(bits + 6)
    terms: dict[float, Ball] = {}
    sizes: dict[float, arb] = {}

    def add(position: float) -> arb:
        left, right, weight = node(position, working)
        terms[position] = term = integrand(left, right) * weight
        sizes[position] = size = term.abs_upper()
        return size

    top = add(0.0)
    for side in (-step, step):
        position = 0.0
        while abs(position) < _NEAREST or not sizes[position] <= min(top * tolerance, sizes[position - side]):
            position += side
            top = top.max(add(position))
            if abs(position) > _FARTHEST:
                raise Unresolved("an integral converges too slowly at one end for its digits to be found")
    value: Ball = sum(terms.values()) * step
    known = 0.0
    if top == 0:
        return value, step, []
    for level in range(_MAX_LEVELS):
        order = sorted(sizes)
        heights = [sizes[position] for position in order]
        floor, step = max(heights) * tolerance, step / 2
        triples = zip(order[1:], heights, heights[1:], heights[2:], strict=False)
        kept = [position for position, a, b, c in triples if b > floor or a < b >= c]
        for position in {each + side for each in kept for side in (-step, step)} - terms.keys():
            add(position)
        before, value = value, sum(terms.values()) * step
        mass, change = sum(sizes.values()) * step, abs(value.mid() - before.mid()).mid()
        if not value.is_finite() or len(terms) > 100 * bits:
            break
        # The known bits about double with each level. No more is assumed than the last two levels show.
        last, known = known, balls.magnitude(mass) - balls.magnitude(change) if change > 0 else working
        expected = known * min(1.75, max(1, known / max(last, 1)))
        if level and (expected >= bits or change <= 2 * value.rad()):
            error = mass * arb(2) ** -int(min(expected, bits + 4))
            return balls.widened(value, error), step, list(terms)
    raise Unresolved("an integral does not converge: its integrand may have a pole or oscillate")
