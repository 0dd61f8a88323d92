"""Find the endpoints of a formula's range: exactly where that can be done, and otherwise by a search."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import combinations
from operator import add, mul, sub, truediv
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symrel.algebra import checks
from symrel.algebra.breakpoints import linear_conditions
from symrel.algebra.integral_forms import with_orders_in_integrals
from symrel.algebra.rational_functions.field import rational
from symrel.algebra.steps import record, recording, unrecorded
from symrel.algebra.tidying import is_small
from symrel.algebra.work import spent
from symrel.errors import InputError, LimitError, SymrelWarning
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.intervals import Span
from symrel.numerics.evaluation.evaluate import check_value, evaluate
from symrel.numerics.nodes import Computed
from symrel.optimization.box_bounds import Objective
from symrel.optimization.branch_and_bound import WORK, BranchAndBound, Cell, working_bits
from symrel.optimization.corners import Move, moved, replaced
from symrel.optimization.interpolation import InterpolatedRange, interpolated_range
from symrel.optimization.interval_gradients import Box, IntervalGradient
from symrel.optimization.local_extrema import local_extremes
from symrel.optimization.monotonicity import MAX_NODES, Analysis, attempt, sign_over, trends, turning_factors
from symrel.uncertainty.interval import Interval, ordered
from symrel.uncertainty.order import compare, greatest, least
from symrel.uncertainty.premises import positive, presuming
from symrel.uncertainty.range_steps import RouteToExtreme, record_range

Ranges = Mapping[sp.Symbol, Interval]
Case = tuple[sp.Expr, Ranges]
BoxProblem = tuple[sp.Expr, Cell, dict[sp.Symbol, sp.Expr]]

BUDGET = 2000
TOLERANCE = sp.Rational(1, 10**9)
# When a search is possible, algebra is tried first only on formulas up to this size.
_QUICK_NODES, _QUICK_UNKNOWNS = 250, 8
# Ends and turning points are compared as formulas for at most this many variables.
_MAX_COMPARED = 4
_MAX_CONDITIONS = 8
_SIGN_BITS = 96
_LEAST_WORK = 500_000
_MAX_MAGNITUDE = 2**40


class RangeFinder:
    """Finds the ends of a range: by monotonicity, then by turning points, then by branch and bound."""

    def __init__(
        self, tolerance: Any = TOLERANCE, budget: Any = BUDGET, within: Ranges | None = None
    ) -> None:
        self.tolerance, self.budget = (
            checks.positive(tolerance, "the tolerance"),
            checks.whole(budget, "the budget", 1),
        )
        if not (self.tolerance.is_Rational and self.tolerance < 1):
            raise InputError(
                f"the tolerance must be a number between 0 and 1, not {checks.shown(self.tolerance)}"
            )
        # Intervals that hold the ranges, and tell more of their signs than their own ends do.
        self.within = dict(within or {})
        # The work that one search may take, and what is left for all of them together.
        self._work = WORK * max(1, self.budget / BUDGET)
        self._work_left = 2 * self._work
        self._trends: dict[Any, dict[sp.Symbol, int | None]] = {}
        self._interpolants: dict[Any, InterpolatedRange] = {}
        self._objectives: dict[Any, Objective] = {}

    def deferred(self, formula: sp.Expr, ranges: Ranges, sense: int) -> sp.Expr:
        """What stands for an endpoint that is not found yet."""
        raise NotImplementedError

    def range(self, formula: sp.Expr, ranges: Ranges) -> Interval:
        """Both ends."""
        for x, interval in ranges.items():
            for end in self.within.get(x, interval):
                if end.is_number and not x.is_integer:
                    check_value(x, end)
        # A symbol in its own range, as in {x: (x/2, 2*x)}, is the nominal value and stays in the result.
        renamed = {x: sp.Dummy(x.name, **x.assumptions0) for x in ranges if x in ranges[x].free_symbols}
        self.within = {renamed.get(x, x): interval for x, interval in self.within.items()}
        formula, ranges = replaced(formula, renamed), {renamed.get(x, x): ranges[x] for x in ranges}
        left = (formula.free_symbols - ranges.keys()).union(*(each.free_symbols for each in ranges.values()))
        routes = {1: RouteToExtreme(), -1: RouteToExtreme()}
        with unrecorded():
            ends = ordered(*(self.end(formula, ranges, sense, route) for sense, route in routes.items()))
        if recording() and ranges:
            record_range(formula, ranges, routes, ends)
        if any(end.is_number and end.has(sp.I) and end.is_extended_real is False for end in ends):
            raise InputError("the formula is not real over these intervals; narrow them")
        return presuming(ends, positive(left), *ranges.values()) if ranges else ends

    def end(
        self, formula: sp.Expr, ranges: Ranges, sense: int, route: RouteToExtreme | None = None
    ) -> sp.Expr:
        """The least value for a `sense` of 1, and the greatest for -1. `route` is told how it is found."""
        route = route or RouteToExtreme()
        while True:
            symbols = formula.free_symbols
            ranges = {x: interval for x, interval in ranges.items() if x in symbols}
            if not ranges:
                return formula
            left = (symbols - ranges.keys()).union(*(interval.free_symbols for interval in ranges.values()))
            moves = [Move(x, interval.lower, 1) for x, interval in ranges.items() if interval.width == 0]
            with balls.precision(_SIGN_BITS):
                box = self._box(ranges, left)
                is_rational = len(ranges) == 1 and formula.is_rational_function()
                most = MAX_NODES if left or is_rational else _QUICK_NODES * _suits_algebra(formula, ranges)
                key = (formula, *ranges.items())
                if not moves and key not in self._trends:
                    self._trends[key] = trends(formula, ranges, box, most)
            for x, trend in () if moves else self._trends[key].items():
                if trend is not None:
                    route.trends |= {} if route.corner else {x: trend}
                    moves.append(
                        Move(x, ranges[x].lower, 1) if sense * trend >= 0 else Move(x, ranges[x].upper, -1)
                    )
            if not moves:
                break
            before = self.deferred(formula, ranges, sense) if recording() else None
            formula = moved(formula, moves)
            route.corner |= {move.variable: move.value for move in moves}
            ranges = {x: ranges[x] for x in ranges if all(x != move.variable for move in moves)}
            if before is not None:
                record(
                    "a monotone formula has its extreme at an endpoint:",
                    before,
                    self.deferred(formula, ranges, sense),
                )
        if is_pointwise(formula, ranges):
            return (
                self.deferred(formula, ranges, sense) if left else self._interpolated(formula, ranges, sense)
            )
        with balls.precision(_SIGN_BITS):
            cases = _by_pieces(formula, ranges) or _by_turning_points(formula, ranges, box, bool(left))
        if cases := cases or self._by_local_extremes(formula, ranges, sense):
            route.candidates = values = [self.end(*case, sense) for case in cases]
            return least(*values) if sense > 0 else greatest(*values)
        if (merged := self._merged(formula, ranges)) is not None:
            return self.end(*merged, sense)
        if left:
            return self.deferred(formula, ranges, sense)
        # The order of a special function has no Taylor model, but an integral shows its monotonicity.
        if (integrals := with_orders_in_integrals(formula, ranges.keys())) != formula:
            return self.end(integrals, ranges, sense)
        return self._searched(formula, ranges, sense)

    def _box(self, ranges: Ranges, left: set[sp.Symbol]) -> dict[sp.Symbol, Span]:
        box = {symbol: _assumed(symbol) for symbol in left}
        for x, interval in ranges.items():
            outer = self.within.get(x, interval)
            walk = Analysis({symbol: _assumed(symbol) for symbol in outer.free_symbols})
            lower, upper = (
                attempt(partial(walk.end, end)) or IntervalGradient(intervals.WHOLE, {}) for end in outer
            )
            span = Span(lower.value.lower, upper.value.upper, True)
            box[x] = span if x.is_nonnegative is None else intervals.meet(span, _assumed(x))
        return box

    def _by_local_extremes(self, formula: sp.Expr, ranges: Ranges, sense: int) -> list[Case]:
        """For symbolic ends: the problem at the points nearest to each local extreme of the outer range."""
        x, (lower, upper) = next(iter(ranges.items()))
        if formula.free_symbols != {x} or x not in self.within or not ranges[x].free_symbols:
            return []
        first, last = self.within[x]
        if not (is_small(formula, _QUICK_NODES) and first.is_Rational and last.is_Rational):
            return []
        nearest = {first: lower, last: upper}
        points = local_extremes(formula, x, first, last, sense) or ()
        points = [nearest.get(point, greatest(lower, least(upper, point))) for point in points]
        return [(moved(formula, [Move(x, at, -1 if at == upper else 1)]), ranges) for at in points]

    def _merged(self, formula: sp.Expr, ranges: Ranges) -> tuple[sp.Expr, Ranges] | None:
        """One variable for two that act only through their product, ratio, sum or difference.

        Their extreme would otherwise lie along a ridge, all of which a search must cover.
        """
        if len(ranges) > 8 or not is_small(formula, _QUICK_NODES):
            return None
        for x, y in combinations(ranges, 2):
            u = sp.Dummy(f"{x.name}{y.name}", real=True)
            options = [(u - y, add), (u + y, sub)]
            if all(self.within.get(z, ranges[z]).lower.is_positive for z in (x, y)):
                options += [(u / y, mul), (u * y, truediv)]
            for value, operation in options:
                changed = replaced(formula, {x: value})
                if y not in changed.free_symbols:
                    if x in self.within:
                        self.within[u] = operation(self.within[x], self.within[y])
                    return changed, {**ranges, u: operation(ranges[x], ranges[y])}
        return None

    def _interpolated(self, formula: sp.Expr, ranges: Ranges, sense: int) -> sp.Expr:
        boxed, cell, _ = on_rational_box(formula, ranges)
        if not all(span.is_bounded for span in cell.values()):
            raise LimitError("this formula is computed point by point, so its intervals must be finite")
        if (key := (formula, *ranges.items())) not in self._interpolants:
            self._interpolants[key] = interpolated_range(
                lambda *point: float(evaluate(boxed, dict(zip(cell, map(rational, point), strict=True)))),
                [(span.lower, span.upper) for span in cell.values()],
                float(self.tolerance),
            )
        found, ends = self._interpolants[key], list(ranges.items())
        if not found.trends:
            return _decimal(arb(found.ends[sense < 0]), sense, 3 - math.floor(math.log10(self.tolerance)))
        values = {ends[i][0]: [*ends[i][1]][sense * trend < 0] for i, trend in found.trends.items()}
        return self.end(replaced(formula, values), ranges, sense)

    def _searched(self, formula: sp.Expr, ranges: Ranges, sense: int) -> sp.Expr:
        formula, cell, _ = on_rational_box(formula, ranges)
        objective = self._objectives.setdefault((formula, *cell), Objective(formula, {}))
        tolerance = arb(balls.to_ball(self.tolerance / 2))
        with balls.precision(working_bits(objective, cell, tolerance)):
            before, work = spent(), min(self._work, max(self._work_left, _LEAST_WORK))
            outcome = BranchAndBound(objective, cell, sense, tolerance, work).run(self.budget)
            self._work_left -= spent() - before
            if outcome.moves is not None:
                return moved(formula, outcome.moves)
            end = _decimal(outcome.bound, sense, 3 + math.ceil(-balls.magnitude(tolerance) * math.log10(2)))
        if outcome.shortfall:
            name = "lower" if sense > 0 else "upper"
            warnings.warn(
                f"the {name} bound is safe but may be wide: {outcome.shortfall}. "
                f"The true end lies between {float(end):.12g} and {float(arb(outcome.reached)):.12g}",
                SymrelWarning,
                stacklevel=5,
            )
        return end


def on_rational_box(formula: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> BoxProblem:
    """The same problem over a box whose ends are rational or infinite, and the changes of variable made."""
    cell, changes = {}, {}
    for x, (lower, upper) in ranges.items():
        if not all(end.is_Rational or end.is_infinite for end in (lower, upper)):
            u = sp.Dummy(x.name, nonnegative=True)
            unbounded = lower.is_infinite or upper.is_infinite
            changes[x] = upper - u if lower.is_infinite else lower + u * (1 if unbounded else upper - lower)
            x, lower, upper = u, sp.S.Zero, sp.oo if unbounded else sp.S.One
        cell[x] = Span(balls.to_ball(lower), balls.to_ball(upper), lower != upper)
    return replaced(formula, changes), cell, changes


def is_pointwise(formula: sp.Expr, variables: Iterable[sp.Symbol]) -> bool:
    """Whether the variables enter a node that has no enclosure over a box."""
    return any(not node.encloses and node.has(*variables) for node in formula.atoms(Computed))


def _suits_algebra(formula: sp.Expr, ranges: Ranges) -> bool:
    """Each distinct function or root is an unknown of a polynomial. With many, a search is quicker."""
    parts = [part for part in formula.atoms(sp.Function, sp.Pow) if not (part.is_Pow and part.exp.is_Integer)]
    return sum(part.has(*ranges) for part in parts) <= _QUICK_UNKNOWNS


def _assumed(symbol: sp.Symbol) -> Span:
    if symbol.is_nonpositive:
        return intervals.negate(intervals.POSITIVE)
    return (
        intervals.WHOLE._replace(open=True)
        if symbol.is_real and not symbol.is_nonnegative
        else intervals.POSITIVE
    )


def _by_pieces(formula: sp.Expr, ranges: Ranges) -> list[Case]:
    """The problem on each side of the first place where a condition on one variable changes, and at it."""
    for test, x, point, slope in linear_conditions(formula, ranges, _MAX_CONDITIONS):
        lower, upper = ranges[x]
        before, after = compare(lower, point), compare(point, upper)
        if before is None or after is None:
            continue
        cases = [(moved(formula, [Move(x, point, 1)]), ranges)] if before <= 0 and after <= 0 else []
        for side, reaches, ends in (
            (-1, before, (lower, least(point, upper))),
            (1, after, (greatest(lower, point), upper)),
        ):
            if reaches < 0:
                cases.append(
                    (formula.xreplace({test: test.func(side * slope, 0)}), {**ranges, x: ordered(*ends)})
                )
        return cases
    return []


def _by_turning_points(formula: sp.Expr, ranges: Ranges, box: Box, symbolic: bool) -> list[Case]:
    """The problem at each end and turning point of one variable, if those can be found."""
    if len(ranges) > (_MAX_COMPARED if symbolic else 1) or not (
        symbolic or (is_small(formula, _QUICK_NODES) and _suits_algebra(formula, ranges))
    ):
        return []
    for x, (lower, upper) in ranges.items():
        if (points := _turning_points(formula, x, ranges, box)) is not None:
            moves = [
                Move(x, lower, 1),
                Move(x, upper, -1),
                *(Move(x, at, 1) for at in points if at not in (lower, upper)),
            ]
            return [(moved(formula, [move]), ranges) for move in moves]
    return []


def _turning_points(formula: sp.Expr, x: sp.Symbol, ranges: Ranges, box: Box) -> list[sp.Expr] | None:
    """Every point of the range where the slope along x may change sign, if each solves a linear equation."""
    factors = turning_factors(formula, x, box)
    if factors is None:
        return None
    points = []
    for factor in factors:
        if x in factor.free_symbols:
            slope = factor.diff(x)
            if slope.has(x) or factor.free_symbols & ranges.keys() != {x} or not sign_over(slope, box):
                return None
            root = -factor.subs(x, 0) / slope
            points.append(greatest(ranges[x].lower, least(ranges[x].upper, root)))
    return points


def _decimal(end: Ball, sense: int, digits: int) -> sp.Expr:
    """An end of an enclosure as a short decimal, rounded outwards."""
    if not balls.is_finite(end):
        return sp.oo * balls.sign(end)
    if end != 0 and abs(size := balls.magnitude(end)) > _MAX_MAGNITUDE:
        # Not even the exponent of such a number can be written down, so it goes out to a plain one.
        sign, is_large = balls.sign(end), size > 0
        if (sign == sense) == is_large:
            return sign * sp.Integer(10) ** (1000 if is_large else -1000)
        return sign * sp.oo if is_large else sp.S.Zero
    exponent = math.floor(balls.magnitude(end) * math.log10(2)) - digits
    scaled: Ball = (
        sense * balls.inexact(end) / arb(10) ** exponent
        if type(end) is not fmpq
        else sense * end / fmpq(10) ** exponent
    )
    whole = sense * int(scaled.floor() if type(scaled) is fmpq else scaled.lower().floor().unique_fmpz())
    # The digits of a very small or large number are not written out.
    power = (
        sp.Integer(10) ** exponent if abs(exponent) < 4000 else sp.exp(exponent * sp.log(10), evaluate=False)
    )
    return whole * power
