"""Raise the precision until the digits hold, and take limits where a formula has no value."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import mpmath
import sympy as sp
from flint import arb, fmpq

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import (
    INFINITY,
    UNDEFINED,
    Ball,
    accuracy,
    inexact,
    is_finite,
    magnitude,
)

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Breakdown, Program

GUARD_BITS = 24
# The most bits that cancellation may take, by how deeply integrals nest. Deeper nests get the last.
_SPARE_BITS = (40_000, 1_200, 150)
# Values further apart than this many bits could hide from a limit.
_MAX_SPAN = 4_000
# Values must fall this many bits below every scale in the formula before their limit is taken for 0.
_UNSEEN_BITS = 2_000


class _Estimates(threading.local):
    """How many integrals this thread has estimated, for want of a proof."""

    count = 0


estimates = _Estimates()


def spare_bits(program: Program) -> int:
    """How far above the wanted precision this program may be run."""
    return _SPARE_BITS[min(program.depth, len(_SPARE_BITS) - 1)]


def refine(
    program: Program, values: Sequence[Ball], bits: int, *, start: int = 0, slack: Ball = None, spare: int = 0
) -> tuple[Ball, Breakdown | None]:
    """The first output to `bits` bits, or to a radius of `slack`; failing that, the best ball reached."""
    working = max(start, bits + GUARD_BITS)
    ceiling = working + (spare or spare_bits(program))
    while True:
        with balls.precision(working):
            value, breakdown = program.attempt(values)
        known = accuracy(value)
        if known >= bits or working >= ceiling or (breakdown and (breakdown.exact or breakdown.error)):
            return value, breakdown
        if (slack is not None and not breakdown and value.rad() <= slack) or not all(
            map(balls.is_exact, values)
        ):
            return value, breakdown
        working = min(ceiling, working + int(bits - known) + GUARD_BITS if known > 0 else 3 * working)


def settle(program: Program, values: Sequence[Ball], bits: int) -> Ball:
    """`refine`, but where the formula has no value, its limit. Raises if it has neither."""
    return settled(program, values, bits)[0]


def settled(program: Program, values: Sequence[Ball], bits: int) -> tuple[Ball, bool]:
    """`settle`, and whether the ball is certified."""
    infinite = [i for i, value in enumerate(values) if balls.is_infinite(value)]
    before = estimates.count
    value, breakdown = refine(program, values, bits)
    if breakdown is None:
        return value, program.may_prove and (program.certified or estimates.count == before)
    if breakdown.error and not infinite:
        raise breakdown.error
    moving = infinite or breakdown.inputs
    limits = []
    for weights in _directions(program, values, moving):
        try:
            found = limit_along(program, values, weights, bits, breakdown.slots)
        except _OutsideDomain:
            continue
        limits.append(found)
    if limits and all(_same(limits[0], other) for other in limits):
        return limits[0], False
    point = ", ".join(f"{program.inputs[i]} = {_text(values[i])}" for i in moving[:8])
    reason = "its limit depends on the direction" if limits else "no limit was found"
    raise EvaluationError(f"the formula has no value {f'at {point}' if point else 'here'}, and {reason}")


def _text(value: Ball) -> str:
    return mpmath.nstr(balls.to_mpf(value, 53), 12)


def _same(first: Ball, second: Ball) -> bool:
    if is_finite(first) and is_finite(second):
        return bool(inexact(first).overlaps(inexact(second)))
    return bool(first == second)


def _directions(program: Program, values: Sequence[Ball], moving: list[int]) -> list[dict[int, fmpq]]:
    """Unrelated directions from both sides, so that a limit which depends on the path shows itself."""
    if not moving:
        return []

    def side(i: int) -> int:
        one_sided = balls.is_infinite(values[i]) or (values[i] == 0 and program.inputs[i].is_nonnegative)
        return 1 if one_sided else -1

    ahead = {i: fmpq(101 + 37 * n + 13 * n * n, 103) for n, i in enumerate(moving)}
    behind = {i: side(i) * weight for i, weight in ahead.items()}
    across = {i: 1 / weight for i, weight in ahead.items()}
    return [ahead] + [behind] * (behind != ahead) + [across] * (len(moving) > 1)


class _OutsideDomain(EvaluationError):
    """The formula is not real, or not defined, on this side of the point."""


def limit_along(
    program: Program, values: Sequence[Ball], weights: dict[int, fmpq], bits: int, seen: Iterable[Ball] = ()
) -> Ball:
    """The limit as the inputs in `weights` come to their values; `seen` tells the scales in the formula."""

    counted = program.outputs[0].has(sp.Sum, sp.Product)

    def moved(symbol: sp.Symbol, value: Ball, step: fmpq) -> Ball:
        if balls.is_infinite(value):
            far = fmpq((1 / step).floor()) if counted or symbol.is_integer else 1 / step
            return far if value > 0 else -far
        near = value + step * (abs(value) if value != 0 else 1)
        return near.mid() if type(near) is arb and value.is_exact() else near

    def at(distance: int) -> Ball:
        step = fmpq(1, 2**distance)
        with balls.precision(4 * distance):
            near = [
                moved(program.inputs[i], x, weights[i] * step) if i in weights else x
                for i, x in enumerate(values)
            ]
        spare = 0 if program.depth else 16 * distance + _MAX_SPAN
        value, breakdown = refine(program, near, bits + 8, spare=spare)
        if breakdown and breakdown.error:
            raise breakdown.error
        value = balls.real_part(value)
        if not (is_finite(value) or balls.is_infinite(value)):
            raise _OutsideDomain("the formula has no real value near the point, so it has no limit there")
        return inexact(value)

    sizes = [abs(magnitude(x)) for x in (*values, *seen) if is_finite(x) and accuracy(x) > 0]
    sizes += [x.height_bits() for x in (*values, *seen) if type(x) is fmpq]
    with balls.precision(bits + 2 * GUARD_BITS):
        return _limit(at, bits, max(sizes, default=0), 0 if program.depth else _UNSEEN_BITS)


def _limit(at: Callable[[int], Ball], bits: int, span: int, unseen: int) -> Ball:
    """The limit of at(k), the value at a distance of 2^-k, judged from how it behaves as k doubles."""
    distance = bits + 16 + min(span, _MAX_SPAN)
    out_of_sight = bits + 2 * span + unseen
    found = [at(distance)]
    while distance < 2**15:
        distance *= 2
        found.append(at(distance))
        before, last = found[-2:]
        if before == last:
            return last
        if not (before.is_finite() and last.is_finite()):
            break
        change = abs(last - before)
        if change <= abs(last) * arb(2) ** -(bits + 2):
            return balls.widened(last, change)
        if len(found) < 3:
            continue
        if all(magnitude(x) < -(2**60) for x in found) and span < 2**58:
            return fmpq(0)
        # A formula that is 0 all the way has no digits to follow.
        if unseen and all(x.contains(0) and abs(x) < arb(2) ** -out_of_sight for x in found):
            return fmpq(0)
        if any(accuracy(x) < 8 for x in found):
            break
        sizes = [magnitude(x) for x in found[-3:]]
        first, second = sizes[1] - sizes[0], sizes[2] - sizes[1]
        # A power of the distance moves its exponent twice as far each time.
        if abs(first) >= 8 and 2 * first * second >= 3 * first * first and abs(sizes[2]) > out_of_sight:
            if second < 0 and sizes[2] < 0:
                return fmpq(0)
            if second > 0 and sizes[2] > 0 and before * last > 0:
                return INFINITY if last > 0 else -INFINITY
    else:
        # A logarithm doubles its stride each time.
        ratio = (found[-1] - found[-2]) / (found[-2] - found[-3]) if len(found) > 2 else UNDEFINED
        if ratio > 2 - arb(2) ** (8 - bits) and found[-1] * (found[-1] - found[-2]) > 0:
            return INFINITY if found[-1] > 0 else -INFINITY
    raise EvaluationError("the formula has no value at this point, and its values nearby do not settle")
