"""What can be shown about a formula over one box: its span, where it is monotone, and where to split."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.rational_functions.field import rational
from symrel.algebra.tidying import is_small
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.intervals import WHOLE, ZERO, Span
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.optimization.corners import Move, moved
from symrel.optimization.interval_gradients import Box, IntervalGradient
from symrel.optimization.monotonicity import SLOPES, Analysis, attempt, trends
from symrel.optimization.quadratic_bounds import least_on_cube
from symrel.optimization.taylor.expansion import BRANCHING, Expanded, ExpansionRoute, can_expand, expand
from symrel.optimization.taylor.models import NoTaylorModel, TaylorPolynomial, size

# Algebra is tried on a box that nothing else can bound, for formulas up to this size.
_ALGEBRA_NODES = 150
_PRODUCT_NODES = 60
_QUADRATIC_VARIABLES = 12


@dataclass
class BoxBounds:
    """Facts about one box."""

    value: Span = WHOLE
    # 1 where the formula never falls along a variable, -1 where it never rises, and 0 where both hold.
    trends: dict[sp.Symbol, int] = field(default_factory=dict)
    # The variables whose slope is nowhere 0, even on the box's faces.
    steep: set[sp.Symbol] = field(default_factory=set)
    # For a variable, 1 if the slope is negative before a span and positive after it, or -1 for the reverse.
    turns: dict[sp.Symbol, tuple[int, fmpq, fmpq]] = field(default_factory=dict)
    # Which way the formula seems to go along each variable.
    leaning: dict[sp.Symbol, int] = field(default_factory=dict)
    split: sp.Symbol | None = None
    # The way to an accurate Taylor model, if there was one.
    route: ExpansionRoute | None = None
    # For a sense of 1 or -1, a point near where the model is least or greatest.
    guesses: dict[int, dict[sp.Symbol, fmpq]] = field(default_factory=dict)


class Objective:
    """A formula to be bounded, which remembers the boxes and points that it has seen."""

    def __init__(self, formula: sp.Expr, constants: Mapping[sp.Symbol, Ball]) -> None:
        self.formula, self.constants = formula, constants
        self.program = compiled(formula, ordered_symbols(formula))
        self._divides = formula.has(sp.RootSum) or any(
            power.exp.is_negative for power in formula.atoms(sp.Pow)
        )
        self._surveys: dict[tuple[object, ...], BoxBounds] = {}
        self._faces: dict[sp.Expr, Objective] = {}
        self._values: dict[tuple[object, ...], Ball] = {}

    def restricted(self, formula: sp.Expr) -> Objective:
        """The objective for what this formula becomes on a face of the box."""
        if formula not in self._faces:
            self._faces[formula] = Objective(formula, self.constants)
        return self._faces[formula]

    def at(self, point: Mapping[sp.Symbol, Ball]) -> Ball:
        """The real value at a point; not finite if there is none."""
        key = tuple(_key(point[x]) for x in self.program.inputs if x in point)
        if key not in self._values:
            values = [point[x] if x in point else self.constants[x] for x in self.program.inputs]
            value = self.program.on_balls(values)[0]
            self._values[key] = balls.real_part(value)
            if balls.is_finite(value) and not balls.is_finite(self._values[key]):
                raise InputError(f"the formula is not real at {place(point)}; narrow the intervals")
        return self._values[key]

    def survey(self, box: Box, route: ExpansionRoute | None) -> BoxBounds:
        """`route` is what the survey of a box around this one found."""
        key = box_key(box)
        if key not in self._surveys:
            free = [x for x, span in box.items() if not span.is_point and x in self.program.inputs]
            self._surveys[key] = found = self._survey(box, free, route)
            found.trends |= {x: 0 for x, span in box.items() if not (span.is_point or x in free)}
        return self._surveys[key]

    def _survey(self, box: Box, free: Sequence[sp.Symbol], route: ExpansionRoute | None) -> BoxBounds:
        whole = {**box, **{x: intervals.around(value) for x, value in self.constants.items()}}
        bounded = all(box[x].is_bounded for x in free)
        smooth = bounded and can_expand(self.formula, frozenset(free))
        found = BoxBounds() if route is not None else self._by_slopes(whole, free, deep=not smooth)
        if found.trends or not free:
            return found
        if smooth:
            found = self._by_models(found, whole, free, route)
        if not (found.trends or (found.value.is_bounded and bounded)):
            found.trends = {
                x: trend
                for x, trend in trends(self.formula, free, whole, _ALGEBRA_NODES).items()
                if trend is not None
            }
        return found

    def _by_slopes(self, box: Box, free: Sequence[sp.Symbol], deep: bool) -> BoxBounds:
        """Interval arithmetic, the monotonicity test and the mean-value form."""
        walk = _Searching(box, free, deep)
        jet = attempt(lambda: walk.jet(self.formula))
        if jet is None:
            # Parts may be complex where the whole is real.
            return BoxBounds(attempt(lambda: walk.on_balls(self.formula)) or WHOLE)
        slopes = {x: jet.slopes.get(x, ZERO) for x in free}
        found = BoxBounds(
            jet.value, {x: slope.trend for x, slope in slopes.items() if slope.trend is not None}
        )
        if found.trends or not free or not all(slopes[x].is_bounded and box[x].is_bounded for x in free):
            return found
        centre = {
            x: span.lower if x not in free else (span.lower + span.upper) / 2 for x, span in box.items()
        }
        middle = self.at({x: value for x, value in centre.items() if x not in self.constants})
        changes = {
            x: intervals.multiply(slopes[x], Span(box[x].lower - centre[x], box[x].upper - centre[x]))
            for x in free
        }
        if balls.is_finite(middle):
            found.value = intervals.meet(
                found.value, reduce(intervals.add, changes.values(), intervals.around(middle))
            )
        found.leaning = {x: 1 if slope.upper > -slope.lower else -1 for x, slope in slopes.items()}
        found.split = max(free, key=lambda x: changes[x].upper)
        return found

    def _by_models(
        self, found: BoxBounds, box: Box, free: Sequence[sp.Symbol], route: ExpansionRoute | None
    ) -> BoxBounds:
        models, culprit = {}, None
        for way in (
            sorted(ExpansionRoute, key=lambda way: way is not route)
            if self._divides
            else [ExpansionRoute.DIRECT]
        ):
            try:
                models[way] = expand(self.formula, box, free, way)
            except NoTaylorModel as failure:
                culprit = failure.culprit if culprit is None else culprit
            except EvaluationError:
                break
            if way in models and _is_accurate(models[way]):
                break
        if not models:
            found = found if route is None else self._by_slopes(box, free, deep=False)
            found.split = _most_to_blame(culprit, free) or found.split
            return found
        way = min(models, key=lambda way: models[way].model.error.mid())
        _read_model(found, models[way], box, free)
        if self.formula.has(*BRANCHING):
            # The model is that of one piece, and says nothing of what lies beyond a kink on the box's face.
            found.steep.clear()
        found.route = way if _is_accurate(models[way]) else None
        return found


class _Searching(Analysis):
    """Also bounds a product such as x·log(x), whose factors meet as 0·∞ at an edge of the box."""

    def _compute(self, node: sp.Basic) -> IntervalGradient:
        jet = super()._compute(node)
        if not node.is_Mul or jet.value.is_bounded or jet.broken or not is_small(node, _PRODUCT_NODES):
            return jet
        found = trends(node, jet.slopes, self.box)
        if not found or None in found.values():
            return jet
        lower, upper = (attempt(partial(self._limit, node, found, side)) or WHOLE for side in (1, -1))
        slopes = {x: intervals.meet(slope, SLOPES[found[x]]) for x, slope in jet.slopes.items()}
        return IntervalGradient(intervals.meet(jet.value, Span(lower.lower, upper.upper)), slopes)

    def _limit(self, node: sp.Expr, found: Mapping[sp.Symbol, int | None], sense: int) -> Span:
        sides = {x: sense * (trend or 1) for x, trend in found.items()}
        ends = {x: self.box[x][side < 0] for x, side in sides.items()}
        return self.on_balls(_moved(node, tuple(Move(x, exact_end(ends[x]), sides[x]) for x in sides)))


_moved = lru_cache(maxsize=1024)(moved)


def exact_end(value: Ball) -> sp.Expr:
    """An end of a box, which is rational or infinite, as a SymPy number."""
    return rational(value) if type(value) is fmpq else sp.oo * balls.sign(value)


def box_key(box: Box) -> tuple[object, ...]:
    """A hashable form of a box whose ends are rational or infinite."""
    return tuple(_key(end) for span in box.values() for end in span[:2])


def place(point: Mapping[sp.Symbol, Ball]) -> str:
    """A point, for a message."""
    return ", ".join(f"{x.name} = {float(arb(value)):.6g}" for x, value in list(point.items())[:8])


def _key(end: Ball) -> object:
    return (int(end.p), int(end.q)) if type(end) is fmpq else bool(end > 0)


def _is_accurate(expanded: Expanded) -> bool:
    model = expanded.model
    return bool(64 * model.error <= model.scaled(sum(model.sizes[1:3])) + abs(model.centre) * 2.0**-60)


def _most_to_blame(terms: TaylorPolynomial, free: Sequence[sp.Symbol]) -> sp.Symbol | None:
    if terms is None:
        return None
    weights = [size(terms.derivative(i + 1)) for i in range(len(free))]
    return free[weights.index(max(weights))] if any(weights) else None


def _read_model(found: BoxBounds, expanded: Expanded, box: Box, free: Sequence[sp.Symbol]) -> None:
    """Add what the model shows. Slopes are taken along z, which is `extent` at the ends of the box."""
    model, extent, reach = expanded
    parts = [*model.parts, model.ring.zero, model.ring.zero]
    spread = sum((model.scaled(n) * extent**k for k, n in enumerate(model.sizes) if k), model.error)
    centre = model.centre.real
    found.value = intervals.meet(
        found.value, Span(intervals.below(centre - spread), intervals.above(centre + spread))
    )
    # The Schwarz–Pick lemma bounds the slope of what the polynomial leaves out.
    slack = model.error * reach / (reach**2 - extent**2)
    bends = {}
    for i, x in enumerate(free):
        slopes = [part.derivative(i + 1) for part in parts]
        linear, curve = (model.scaled(int(sum(p.coeffs()))) for p in (slopes[1], slopes[2].derivative(i + 1)))
        bends[x] = sum(
            (model.scaled(size(p)) * extent ** (k - 1) for k, p in enumerate(slopes) if k > 1), arb(0)
        )
        found.leaning[x] = 1 if linear > 0 else -1
        rest = bends[x] - abs(curve) * extent + slack
        if abs(linear) > bends[x] + slack:
            found.trends[x] = found.leaning[x]
            found.steep.add(x)
        elif 2 * rest < abs(curve) * extent:
            found.turns[x] = (
                1 if curve > 0 else -1,
                *_stretch(box[x], balls.widened(-linear, rest) / (curve * extent)),
            )
    if not found.steep and len(free) <= _QUADRATIC_VARIABLES:
        _read_quadratic(found, expanded, box, free)
    widest = max(free, key=lambda x: bends[x].mid())
    blamed = _most_to_blame(model.culprit, free) if 4 * slack > bends[widest] else None
    found.split = blamed or (widest if bends[widest] > slack else None)


def _read_quadratic(found: BoxBounds, expanded: Expanded, box: Box, free: Sequence[sp.Symbol]) -> None:
    """Bound the terms of degree up to 2 together, so that few boxes crowd around an interior extreme."""
    model, extent, _ = expanded
    if len(model.parts) < 3:
        return
    places = range(1, len(free) + 1)
    gradient = [model.scaled(int(sum(model.parts[1].derivative(i).coeffs()))) * extent for i in places]
    rows = [model.parts[2].derivative(i) for i in places]
    hessian = [
        [model.scaled(int(sum(row.derivative(j).coeffs()))) * extent**2 for j in places] for row in rows
    ]
    rest = sum((model.scaled(n) * extent**k for k, n in enumerate(model.sizes) if k > 2), model.error)
    for sense in (1, -1):
        least = least_on_cube([sense * g for g in gradient], [[sense * h for h in row] for row in hessian])
        if least is not None:
            above = Span(intervals.below(sense * model.centre.real + least[0] - rest), balls.INFINITY)
            found.value = intervals.meet(found.value, above if sense > 0 else intervals.negate(above))
            found.guesses[sense] = {x: _near(box[x], share) for x, share in zip(free, least[1], strict=True)}


def _near(span: Span, share: float) -> fmpq:
    """A short rational near the point at a share, from -1 to 1, of a span's radius."""
    if abs(share) == 1:
        return span.upper if share > 0 else span.lower
    lower, upper = _stretch(span, arb(share, 2.0**-30))
    return intervals.simplest_between(lower, upper)


def _stretch(span: Span, shares: arb) -> tuple[fmpq, fmpq]:
    """The part of a span between two shares of its radius, from -1 to 1, rounded outwards."""
    # The model's radius was rounded up by less than this.
    shares = shares * arb(1, 2.0**-26)
    middle, radius = (span.lower + span.upper) / 2, (span.upper - span.lower) / 2
    lower, upper = (middle + radius * end.fmpq() for end in (shares.lower(), shares.upper()))
    slack = (upper - lower) / 8 + radius / 2**40
    ends = intervals.simplest_between(lower - slack, lower), intervals.simplest_between(upper, upper + slack)
    first, last = (min(max(end, span.lower), span.upper) for end in ends)
    return first, last
