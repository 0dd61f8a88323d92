"""Show that a formula only rises, or only falls, along a variable all over a box."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

import sympy as sp

from symrel.algebra.rational_functions.field import TooLarge
from symrel.algebra.tidying import is_small
from symrel.algebra.work import spend
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.intervals import NONNEGATIVE, ONE, UNIT, WHOLE, ZERO, NoEnclosure, Span
from symrel.numerics.asymptotics.tails import HasIntegralForm
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.nodes import Computed
from symrel.numerics.special import ranges
from symrel.optimization.interval_gradients import Box, GradientPass, IntervalGradient, chained
from symrel.optimization.sign_proofs import Signed, signed
from symrel.protocols import MonotoneNode, supports

_T = TypeVar("_T")
# Formulas with more nodes than this are not differentiated symbolically.
MAX_NODES = 3000
_PROOF_WORK = 2000
SLOPES = {1: NONNEGATIVE, 0: ZERO, -1: intervals.negate(NONNEGATIVE), None: WHOLE}
_JUMPS = (sp.Piecewise, *ranges.STEPS)
# A factor of 1 in every exponent, to stand for a time that has been given a value.
_CLOCK = sp.Dummy("clock", positive=True)


def trends(
    formula: sp.Expr, variables: Collection[sp.Symbol], box: Box, max_nodes: int = MAX_NODES
) -> dict[sp.Symbol, int | None]:
    """For each variable: 1 if the formula never falls along it, -1 if it never rises, 0 if both, or None."""
    jet = attempt(lambda: Analysis(box, variables).jet(formula))
    found = {x: jet and jet.slopes.get(x, ZERO).trend for x in variables}
    if None in found.values() and is_small(formula, max_nodes):
        found |= {x: _proved_trend(formula, x, box) for x in variables if found[x] is None}
    return found


def turning_factors(formula: sp.Expr, x: sp.Symbol, box: Box) -> list[sp.Expr] | None:
    """The factors of the slope along x that may change sign in the box, if the formula is continuous."""
    slope = _slope(formula, x, box) if is_small(formula, MAX_NODES) else None
    return None if slope is None else attempt(lambda: slope.unsure_factors(Analysis(box)))


def attempt(work: Callable[[], _T]) -> _T | None:
    """What the work gives, or None if it can show nothing."""
    with suppress(NoEnclosure, TooLarge, EvaluationError):
        return work()
    return None


def _proved_trend(formula: sp.Expr, x: sp.Symbol, box: Box) -> int | None:
    slope = _slope(formula, x, box)
    if slope is None:
        return None
    spend(_PROOF_WORK)
    found = attempt(lambda: slope.sign(Analysis(box)))
    if found is not None or not slope.field.exponents or not all(span.is_bounded for span in box.values()):
        return found
    box = {**box, _CLOCK: intervals.POSITIVE}
    timed = _slope(formula.replace(sp.exp, lambda exponent: sp.exp(_CLOCK * exponent)), x, box)
    return None if timed is None else attempt(lambda: timed.sign(Analysis(box)))


def _slope(formula: sp.Expr, x: sp.Symbol, box: Box) -> Signed | None:
    """The derivative, if its sign would settle the trend: poles show in it, but jumps would not."""
    whole = None if formula.has(sp.RootSum, Computed, sp.Integral, sp.Sum) else signed(formula)
    walk = Analysis(box, [x])
    if whole is None or not attempt(lambda: not any(walk.jet(atom).broken for atom in whole.field.unknowns)):
        return None
    slope = derivative(formula, x)
    return None if slope is None else signed(slope)


@lru_cache(maxsize=1024)
def derivative(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The derivative for real symbols, or None where SymPy's may miss a part of the change."""
    if any(x in node.poly.free_symbols for node in formula.atoms(sp.RootSum) if type(node) is sp.RootSum):
        return None
    real = x if x.is_real else sp.Dummy(real=True)
    slope = formula.xreplace({x: real}).diff(real).xreplace({real: x})
    return None if slope.has(sp.Derivative, sp.Subs, sp.DiracDelta, sp.meijerg, sp.nan) else slope


class Analysis(GradientPass):
    """A walk that also sees into integrals, sums, roots and compact nodes.

    With `deep` it bounds the size of their slopes, which is costly; otherwise only the signs.
    """

    def __init__(self, box: Box, variables: Collection[sp.Symbol] = (), deep: bool = False) -> None:
        super().__init__(box, variables)
        self.deep = deep

    def opaque(self, node: sp.Basic) -> IntervalGradient:
        symbols = ordered_symbols(node)
        if node.is_Atom or not any(x in self.variables or self._is_wide(x) for x in symbols):
            return super().opaque(node)
        outline = self._outline(node, [x for x in symbols if x in self.variables or self._is_wide(x)])
        value = attempt(lambda: self._at_corners(node, outline)) or attempt(lambda: self.on_balls(node))
        if value is None and outline.value is WHOLE and any(s.trend is None for s in outline.slopes.values()):
            raise NoEnclosure
        slopes = {x: slope for x, slope in outline.slopes.items() if x in self.variables}
        if self.deep:
            slopes = {x: intervals.meet(slope, self._slope_size(node, x)) for x, slope in slopes.items()}
        return IntervalGradient(
            intervals.meet(value or WHOLE, outline.value), slopes, WHOLE in slopes.values()
        )

    def _is_wide(self, symbol: sp.Symbol) -> bool:
        return balls.accuracy(self.box[symbol].ball) < 32 or not self.box[symbol].is_bounded

    def _outline(self, node: sp.Basic, symbols: Sequence[sp.Symbol]) -> IntervalGradient:
        """What the kind of node tells of its sign, and of the signs of its slopes."""
        walk = Analysis(self.box, set(symbols))
        found = None
        if supports(node, MonotoneNode) and (parts := node._rises_with) is not None:
            found = attempt(lambda: walk._probability(parts))
        elif isinstance(node, sp.Integral | sp.Sum) and len(node.limits[-1]) == 3:
            found = attempt(lambda: walk._accumulated(node))
        elif supports(node, HasIntegralForm):
            found = attempt(lambda: walk._accumulated(node.as_integral()))
        elif isinstance(node, Root):
            found = attempt(lambda: walk._root(node))
        return found or IntervalGradient(WHOLE, dict.fromkeys(symbols, WHOLE))

    def _probability(self, parts: Sequence[sp.Expr]) -> IntervalGradient:
        jets = []
        for part in parts:
            jet = self.jet(part)
            if part.is_Symbol and jet.value.is_bounded and not 0 <= jet.value.lower <= jet.value.upper <= 1:
                raise NoEnclosure
            unsure = [x for x, slope in jet.slopes.items() if slope.trend is None]
            proved = trends(part, unsure, self.box) if unsure else {}
            jets.append(jet._replace(slopes=jet.slopes | {x: SLOPES[trend] for x, trend in proved.items()}))
        return chained(UNIT, [(NONNEGATIVE, jet) for jet in jets])

    def _inside(
        self, body: sp.Expr, variable: sp.Symbol, ends: Sequence[IntervalGradient]
    ) -> tuple[sp.Expr, Box, IntervalGradient]:
        """A formula whose bound variable runs between two ends: its own box, and the signs of its slopes."""
        fresh = _bound(variable)
        body = body.xreplace({variable: fresh})
        box = {
            **self.box,
            fresh: intervals.hull(*(end.value for end in ends))._replace(open=not variable.is_integer),
        }
        found = trends(body, [x for x in self.variables if x in body.free_symbols], box)
        return body, box, IntervalGradient(WHOLE, {x: SLOPES[trend] for x, trend in found.items()})

    def end(self, end: sp.Expr) -> IntervalGradient:
        """The jet of an end of a range, which may be infinite."""
        return (
            IntervalGradient(intervals.around(balls.to_ball(end)), {}) if end.is_infinite else self.jet(end)
        )

    def _accumulated(self, node: sp.Integral | sp.Sum) -> IntervalGradient:
        *inner, (variable, start, stop) = node.limits
        ends = [self.end(start), self.end(stop)]
        body, box, inside = self._inside(
            node.func(node.function, *inner) if inner else node.function, variable, ends
        )
        length = (
            NONNEGATIVE if stop == sp.oo or start == -sp.oo else SLOPES[sign_over(stop - start, self.box)]
        )
        height = SLOPES[sign_over(body, box)]
        if isinstance(node, sp.Sum) and (length.trend != 1 or not variable.is_integer):
            raise NoEnclosure
        parts = [(length, inside), (intervals.negate(height), ends[0]), (height, ends[1])]
        return chained(
            WHOLE if None in (length.trend, height.trend) else intervals.multiply(length, height), parts
        )

    def _root(self, node: Root) -> IntervalGradient:
        (function,), limits = node.functions, node.args[1:]
        ends = [self.end(end) for end in limits]
        inside = self._inside(function.expr, function.variables[0], ends)[2]
        parts = [(intervals.negate(ONE), inside), (NONNEGATIVE, ends[0]), (NONNEGATIVE, ends[1])]
        return chained(intervals.hull(ends[0].value, ends[1].value), parts)

    def _at_corners(self, node: sp.Basic, outline: IntervalGradient) -> Span:
        """The exact span of a monotone node."""
        inputs = ordered_symbols(node)
        directions = {x: slope.trend for x, slope in outline.slopes.items()}
        if None in directions.values() or not all(self.box[x].is_bounded for x in inputs):
            raise NoEnclosure
        ends = []
        for side in (-1, 1):
            point = [
                self.box[x][directions[x] == side] if x in directions else self.box[x].ball for x in inputs
            ]
            ends.append(ranges.real(compiled(node, inputs).on_balls(point)[0]))
        return Span(ends[0].lower, ends[1].upper)

    def _slope_size(self, node: sp.Basic, x: sp.Symbol) -> Span:
        slope = None if any(jump.has(x) for jump in node.atoms(*_JUMPS)) else derivative(node, x)
        return (slope is not None and attempt(lambda: self.on_balls(slope))) or WHOLE


def sign_over(formula: sp.Expr, box: Box) -> int | None:
    """1 if the formula is never negative inside the box, -1 if never positive, 0 if both, or None."""
    walk = Analysis(box)
    found = attempt(lambda: walk.jet(formula).value.trend)
    if found is None and is_small(formula, MAX_NODES) and (form := signed(formula)):
        return attempt(lambda: form.sign(walk))
    return found


@lru_cache(maxsize=256)
def _bound(variable: sp.Symbol) -> sp.Symbol:
    """A stand-in for a bound variable, which may also occur free outside its node."""
    return sp.Dummy(variable.name, **(variable.assumptions0 | {"real": True}))
