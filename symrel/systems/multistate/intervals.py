"""Bounds on a weighted sum over levels when the parts' probabilities are intervals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, pairwise, product
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.signs import sign
from symrel.algebra.steps import say
from symrel.algebra.totals import ROUNDING
from symrel.errors import InputError, SymrelWarning
from symrel.systems.multistate.formulas import means
from symrel.systems.multistate.plan import Plan, PlanLayout, Vectors
from symrel.systems.multistate.steps import record_measure
from symrel.systems.multistate.tree import trend
from symrel.uncertainty.interval import Interval, as_interval, ordered
from symrel.uncertainty.order import compare, greatest, least

# The products that may go into trying every extreme distribution: on numbers, and on formulas.
_MAX_WORK, _MAX_SYMBOLIC_WORK = 5_000_000, 20_000
# What one try costs beyond its products.
_OVERHEAD = 200
_MAX_STATES = 10


def read_intervals(values: Mapping[Any, Any]) -> list[Interval]:
    """Intervals within which the probabilities can sum to 1."""
    intervals = []
    for level, value in values.items():
        name = f"the probability of level {level!r}"
        lower, upper = interval = as_interval(value, name)
        checks.probability(lower, f"the lower end of {name}")
        # A formula from the comparison equations may pass 1 and still be a bound.
        (checks.probability if upper.is_Rational else checks.nonnegative)(upper, f"the upper end of {name}")
        intervals.append(interval)
    lowest, highest = (sp.Add(*ends) for ends in zip(*intervals, strict=True))
    for total, word, side in ((lowest, "lower", 1), (highest, "upper", -1)):
        if compare(total, 1 + side * sp.Rational(ROUNDING)) == side:
            raise InputError(
                f"the probabilities of the levels {', '.join(map(str, values))} cannot sum to 1: "
                f"their {word} ends sum to {checks.shown(total)}; widen one of the intervals"
            )
    return intervals


def endpoints(plan: Plan, boxes: Sequence[Sequence[Interval]], questions: Vectors) -> list[Interval]:
    """Equations (17) and (18) of Renu, Bisht and Singh: lower ends multiply, and so do upper ends."""
    lower, upper = ([[tuple(interval)[side] for interval in box] for box in boxes] for side in (0, 1))
    gains = [[w if sign(w) == 1 else greatest(w, sp.S.Zero) for w in weights] for weights in questions]
    losses = [[w - g for w, g in zip(*pair, strict=True)] for pair in zip(questions, gains, strict=True)]
    ends = [
        [a + b for a, b in zip(means(plan, first, gains), means(plan, second, losses), strict=True)]
        for first, second in ((lower, upper), (upper, lower))
    ]
    return [ordered(*pair) for pair in zip(*ends, strict=True)]


def sharp(layout: PlanLayout, questions: Vectors) -> list[Interval]:
    """The range over all distributions that lie in the intervals and sum to 1.

    The sum is linear in each part's distribution, so its extremes are at vertices. Where it is monotone in a
    part's level, the vertex is the one that is stochastically least or greatest. Other parts' vertices are
    all tried; if they are too many, the result is an enclosure, with a warning.
    """
    found = [_by_vertices(layout, weights) for weights in questions]
    if None not in found:
        return found  # type: ignore[return-value]
    warnings.warn(
        "the bounds are safe but may be wide: this measure is not monotone in the parts' levels, "
        "and they have too many extreme distributions to try them all",
        SymrelWarning,
        stacklevel=4,
    )
    box = _level_bounds(layout)
    return [each or _over_box(box, weights) for each, weights in zip(found, questions, strict=True)]


def favouring(box: Sequence[Interval], order: Iterable[int]) -> tuple[sp.Expr, ...]:
    """The distribution in the box that gives each state in turn as much as it can."""
    order = list(order)
    taken, owed = sp.S.Zero, sp.Add(*(interval.lower for interval in box))
    totals = [sp.S.Zero]
    for state in order[:-1]:
        taken, owed = taken + box[state].upper, owed - box[state].lower
        totals.append(least(taken, 1 - owed))
    masses = {state: b - a for state, (a, b) in zip(order, pairwise([*totals, sp.S.One]), strict=True)}
    return tuple(masses[state] for state in range(len(box)))


def _by_vertices(layout: PlanLayout, weights: Sequence[sp.Expr]) -> Interval | None:
    direction = trend([weights]) if all(weight.is_number for weight in weights) else None
    trends = [direction and own and direction * own for own in layout.trends]
    free = [part for part, own in zip(layout.parts, trends, strict=True) if part.imprecise and own is None]
    if any(len(part.levels) > _MAX_STATES for part in free):
        return None
    vertices = {part: _vertices(part.masses) for part in set(free)}
    tries = math.prod(len(vertices[part]) for part in free)
    values = (
        x for part in layout.parts for mass in part.masses for x in (mass if part.imprecise else [mass])
    )
    budget = _MAX_WORK if all(x.is_Rational for x in (*values, *weights)) else _MAX_SYMBOLIC_WORK
    if tries > 1 and tries * (layout.plan.products + _OVERHEAD) > budget:
        return None

    def options(part: Any, own: int | None, sense: int) -> Sequence[Sequence[sp.Expr]]:
        if not part.imprecise:
            return [part.masses]
        return (
            vertices[part]
            if own is None
            else [favouring(part.masses, range(len(part.levels))[:: sense * own])]
        )

    ends = []
    for sense, extreme in ((1, least), (-1, greatest)):
        choices = product(*(options(*pair, sense) for pair in zip(layout.parts, trends, strict=True)))
        found = {means(layout.plan, masses, [weights])[0]: masses for masses in choices}
        ends.append(end := extreme(*found))
        if end in found:
            word = "least" if sense > 0 else "greatest"
            say(f"the measure is linear in each part's probabilities, so it is {word} at a vertex.")
            record_measure(layout, found[end], [weights], [end], -sense)
    return ordered(*ends)


def _vertices(box: Sequence[Interval]) -> list[tuple[sp.Expr, ...]]:
    """Some states are at their upper ends, one takes what is left, and the rest are at their lower ends."""
    states, found = range(len(box)), {}  # type: ignore[var-annotated]
    for middle in states:
        others = [state for state in states if state != middle]
        for full in (group for count in states for group in combinations(others, count)):
            found[favouring(box, [*full, middle, *(state for state in others if state not in full)])] = None
    return list(found)


def _level_bounds(layout: PlanLayout) -> list[Interval]:
    """Each level's probability: the products of ends, narrowed by the tails if those are sharp."""
    count = len(layout.root.levels)
    boxes = [[as_interval(mass) for mass in part.masses] for part in layout.parts]
    units = [[sp.Integer(i == k) for i in range(count)] for k in range(count)]
    box = endpoints(layout.plan, boxes, units)
    if any(own is None and part.imprecise for own, part in zip(layout.trends, layout.parts, strict=True)):
        return box
    tails: list[Any] = [
        _by_vertices(layout, [sp.Integer(i >= k) for i in range(count)]) for k in range(count + 1)
    ]
    return [
        ordered(greatest(own.lower, a.lower - b.upper), least(own.upper, a.upper - b.lower))
        for own, (a, b) in zip(box, pairwise(tails), strict=True)
    ]


def _over_box(box: Sequence[Interval], weights: Sequence[sp.Expr]) -> Interval:
    if not all(weight.is_number for weight in weights):
        return sum((interval * weight for interval, weight in zip(box, weights, strict=True)), as_interval(0))
    order = sorted(range(len(box)), key=weights.__getitem__)
    extremes = (favouring(box, order[::sense]) for sense in (1, -1))
    return ordered(*(sp.Add(*(w * p for w, p in zip(weights, each, strict=True))) for each in extremes))
