"""Find every peak and valley of a formula of one variable, as exact `Root` nodes."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.rational_functions.field import rational
from symrel.algebra.work import Budget
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.intervals import Span
from symrel.numerics.caching import counted_cache
from symrel.numerics.evaluation.evaluate import enclose_at
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.nodes import Computed
from symrel.numerics.special.ranges import STEPS
from symrel.optimization.box_bounds import Objective
from symrel.optimization.monotonicity import attempt, derivative
from symrel.optimization.taylor.expansion import BRANCHING

# Where a monotone stretch starts, and 1 if the formula rises along it or -1 if it falls.
Stretch = tuple[sp.Expr, int]

_BITS = 128
_MAX_PARTS = 100
_WORK = 2_000_000


def local_extremes(
    formula: sp.Expr, x: sp.Symbol, lower: sp.Rational, upper: sp.Rational, sense: int
) -> list[sp.Expr] | None:
    """All valleys for a `sense` of 1 or peaks for -1, ends included. None if they are not found quickly."""
    if not (stretches := _stretches(formula, x, lower, upper)):
        return None
    return [start for start, way in stretches if way == sense] + [upper] * (stretches[-1][1] != sense)


@counted_cache(64)
def _stretches(formula: sp.Expr, x: sp.Symbol, lower: sp.Rational, upper: sp.Rational) -> tuple[Stretch, ...]:
    """Stretches that rise and fall in turn and cover the range, or none."""
    if formula.has(*BRANCHING, *STEPS, Computed, sp.Integral) or (slope := derivative(formula, x)) is None:
        return ()
    objectives, work = [Objective(each, {}) for each in (formula, slope)], Budget(_WORK)

    def trend(order: int, part: Span) -> int | None:
        survey = attempt(lambda: objectives[order].survey({x: part}, None))
        return survey.trends.get(x) if survey else None

    parts, found = [Span(balls.to_ball(lower), balls.to_ball(upper), True)], list[Stretch]()
    with balls.precision(_BITS):
        for _ in range(_MAX_PARTS):
            if not parts or work.exhausted:
                break
            part = parts.pop()
            start, stop = rational(part.lower), rational(part.upper)
            if way := trend(0, part):
                covered = [(start, way)]
            else:
                covered = _bent(slope, x, start, stop, bend) if (bend := trend(1, part)) else []
            if not covered:
                middle = (part.lower + part.upper) / 2
                parts += [Span(middle, part.upper, True), Span(part.lower, middle, True)]
            for stretch in covered:
                if not found or found[-1][1] != stretch[1]:
                    found.append(stretch)
    return () if parts else tuple(found)


def _bent(slope: sp.Expr, x: sp.Symbol, start: sp.Rational, stop: sp.Rational, bend: int) -> list[Stretch]:
    """The stretches of a convex (1) or concave (-1) part, which turns once at most."""
    try:
        first, last = (balls.sign(enclose_at(bend * slope, [x], [end], 8).ball) for end in (start, stop))
    except EvaluationError:
        return []
    if first is None or last is None:
        return []
    if first < 0 < last:
        return [(start, -bend), (Root(sp.Lambda(x, bend * slope), start, stop), bend)]
    return [(start, bend if last > 0 else -bend)]
