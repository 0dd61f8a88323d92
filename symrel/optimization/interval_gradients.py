"""Enclose a formula's values and partial derivatives over a box, operation by operation."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from functools import lru_cache, reduce
from itertools import accumulate
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symrel.algebra.work import spend
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import INFINITY
from symrel.numerics.arithmetic.intervals import NONNEGATIVE, ONE, UNIT, WHOLE, ZERO, NoEnclosure, Span
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.special import ranges

Box = Mapping[sp.Symbol, Span]

# The work of one interval operation.
_WORK = 12
_ARGUMENTS = sp.symbols("u:6", cls=sp.Dummy, real=True)


class IntervalGradient(NamedTuple):
    """The span of a formula, and of its slope along each variable that it depends on."""

    value: Span
    slopes: dict[sp.Symbol, Span]
    # Whether a pole or a jump may lie inside the box.
    broken: bool = False


class GradientPass:
    """The jets of formulas over one box. Subclasses may know more about the nodes that hide their parts."""

    def __init__(self, box: Box, variables: Collection[sp.Symbol] = ()) -> None:
        self.box, self.variables = box, variables
        self._known: dict[sp.Basic, IntervalGradient] = {}

    def jet(self, node: sp.Basic) -> IntervalGradient:
        """Raises NoEnclosure where the node may have no real value."""
        found = self._known.get(node)
        if found is None:
            found = self._known[node] = self._compute(node)
            spend(_WORK * (1 + len(node.args)) * (1 + len(found.slopes)))
        return found

    def _compute(self, node: sp.Basic) -> IntervalGradient:
        if node.is_Symbol:
            return IntervalGradient(self.box[node], {node: ONE} if node in self.variables else {})
        if node.is_Rational:
            return IntervalGradient(intervals.around(balls.to_ball(node)), {})
        if node.is_Add:
            terms = [self.jet(term) for term in node.args]
            return chained(
                reduce(intervals.add, (term.value for term in terms)), [(ONE, term) for term in terms]
            )
        if node.is_Mul:
            return _product([self.jet(factor) for factor in node.args])
        if node.is_Pow:
            return self._power(node)
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Min | sp.Max | sp.Abs):
            parts = [self.jet(part) for part in node.args]
            if isinstance(node, sp.Abs):
                return chained(intervals.absolute(parts[0].value), [(_sign_span(parts[0].value), parts[0])])
            return _least(parts) if isinstance(node, sp.Min) else _negated(_least([*map(_negated, parts)]))
        if isinstance(node, sp.Function) and all(isinstance(part, sp.Expr) for part in node.args):
            return self._function(node)
        return self.opaque(node)

    def opaque(self, node: sp.Basic) -> IntervalGradient:
        """A node known only through its value on balls."""
        return IntervalGradient(
            self.on_balls(node), {x: WHOLE for x in node.free_symbols if x in self.variables}
        )

    def on_balls(self, node: sp.Basic) -> Span:
        """The node's span by ball arithmetic."""
        inputs = ordered_symbols(node)
        values = [self.box[symbol].ball for symbol in inputs]
        if not all(map(balls.is_finite, values)):
            raise NoEnclosure
        return ranges.real(compiled(node, inputs).on_balls(values)[0])

    def _power(self, node: sp.Pow) -> IntervalGradient:
        base = self.jet(node.base)
        if base.value.lower < 0 and not node.exp.is_Integer:
            raise NoEnclosure
        if node.exp.is_Rational:
            exponent = balls.to_ball(node.exp)
            if exponent < 0 and base.value.trend == 0:
                raise NoEnclosure
            slope = intervals.multiply(intervals.around(exponent), intervals.power(base.value, exponent - 1))
            if exponent > 0 or base.value.avoids_zero:
                return chained(intervals.power(base.value, exponent), [(slope, base)])
            return chained(intervals.power(base.value, exponent), [(WHOLE, base)], broken=True)
        exponent = self.jet(node.exp)
        if base.value.trend == 0:
            is_positive = exponent.value.avoids_zero and exponent.value.trend == 1
            if exponent.value.lower > 0 or (is_positive and not exponent.slopes):
                return IntervalGradient(ZERO, {})
            if exponent.value.trend == 1:
                # It jumps to 1 where the exponent reaches 0, if only at an end of its range.
                return chained(UNIT, [(WHOLE, exponent)], broken=True)
            raise NoEnclosure
        logarithm = ranges.log(base.value)
        value = ranges.exp(intervals.multiply(exponent.value, logarithm))
        if not base.value.avoids_zero:
            if not exponent.value.lower > 0:
                return chained(Span(*value[:2]), [(WHOLE, base), (WHOLE, exponent)], broken=True)
            value = Span(*value[:2])
        lowered = ranges.exp(
            intervals.multiply(intervals.add(exponent.value, intervals.negate(ONE)), logarithm)
        )
        partials = [intervals.multiply(exponent.value, lowered), intervals.multiply(value, logarithm)]
        return chained(value, zip(partials, (base, exponent), strict=True))

    def _function(self, node: sp.Function) -> IntervalGradient:
        parts = [self.jet(part) for part in node.args]
        values = [part.value for part in parts]
        value = ranges.of_function(node, values)
        if isinstance(node, ranges.STEPS):
            return chained(value, [(ZERO if value.is_point else NONNEGATIVE, parts[0])], not value.is_point)
        partials = [_partial(node, i, values, value) if part.slopes else ZERO for i, part in enumerate(parts)]
        # A function that is unbounded where its argument reaches an end has a pole there.
        reaches_pole = not value.is_bounded and not values[-1].open and node.func not in (sp.exp, sp.cosh)
        if reaches_pole and values[-1].lower <= 0 <= values[-1].upper:
            return chained(value, [(WHOLE, part) for part in parts], broken=True)
        return chained(value, zip(partials, parts, strict=True))

    def _piecewise(self, node: sp.Piecewise) -> IntervalGradient:
        possible: list[IntervalGradient] = []
        failed: list[sp.Basic] = []
        for piece, condition in node.args:
            holds = self.truth(condition)
            if holds is False:
                continue
            walk = self if holds and not failed else self._assuming([*map(sp.Not, failed), condition])
            possible.append(walk.jet(piece))
            if holds:
                break
            failed.append(condition)
        else:
            raise NoEnclosure
        if not failed:
            return possible[0]
        slopes = {
            x: reduce(intervals.hull, (piece.slopes.get(x, ZERO) for piece in possible))
            for x in {x for piece in possible for x in piece.slopes}
        }
        jumps = {x: WHOLE for condition in failed for x in condition.free_symbols if x in self.variables}
        value = reduce(intervals.hull, (piece.value for piece in possible))
        return IntervalGradient(value, slopes | jumps, bool(jumps) or any(piece.broken for piece in possible))

    def truth(self, condition: sp.Basic) -> bool | None:
        """Whether a condition holds all over the closed box, nowhere in it, or None."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            found, decisive = {self.truth(part) for part in condition.args}, isinstance(condition, sp.Or)
            return decisive if decisive in found else None if None in found else not decisive
        if not condition.is_Relational:
            return None
        gap = self.jet(condition.lhs - condition.rhs).value
        signs = [-1] * (gap.lower < 0) + [0] * (gap.lower <= 0 <= gap.upper) + [1] * (gap.upper > 0)
        found = {bool(condition.func(sign, 0)) for sign in signs}
        return found.pop() if len(found) == 1 else None

    def _assuming(self, conditions: Iterable[sp.Basic]) -> GradientPass:
        """A walk for a piece, which is often defined only where its inequalities hold."""
        walk = copy(self)
        walk._known = {}
        for condition in conditions:
            for part in sp.And.make_args(condition):
                if part.is_Relational and part.rel_op not in ("==", "!="):
                    small, large = self.jet(part.lts).value, self.jet(part.gts).value
                    for node, limits in (
                        (part.gts - part.lts, NONNEGATIVE),
                        (part.lts, Span(-INFINITY, large.upper)),
                        (part.gts, Span(small.lower, INFINITY)),
                    ):
                        jet = walk._known.get(node) or self.jet(node)
                        narrowed = intervals.meet(jet.value, limits)
                        if narrowed.lower <= narrowed.upper:
                            walk._known[node] = jet._replace(value=narrowed)
        return walk


def chained(
    value: Span, parts: Iterable[tuple[Span, IntervalGradient]], broken: bool = False
) -> IntervalGradient:
    """The chain rule, from a node's value and its partial derivative by each of its parts."""
    slopes: dict[sp.Symbol, Span] = {}
    for partial, part in parts:
        broken = broken or part.broken
        for x, slope in part.slopes.items():
            term = intervals.multiply(partial, slope)
            slopes[x] = intervals.add(slopes[x], term) if x in slopes else term
    return IntervalGradient(value, slopes, broken)


def _negated(jet: IntervalGradient) -> IntervalGradient:
    return chained(intervals.negate(jet.value), [(intervals.negate(ONE), jet)])


def _sign_span(value: Span) -> Span:
    return intervals.SIGNED_UNIT if not value.trend else intervals.around(fmpq(value.trend))


def _product(factors: Sequence[IntervalGradient]) -> IntervalGradient:
    values = [factor.value for factor in factors]
    before = list(accumulate(values, intervals.multiply, initial=ONE))
    after = list(accumulate(values[:0:-1], intervals.multiply, initial=ONE))[::-1]
    partials = (
        intervals.multiply(before[i], after[i]) if part.slopes else ZERO for i, part in enumerate(factors)
    )
    return chained(before[-1], zip(partials, factors, strict=True))


def _least(parts: Sequence[IntervalGradient]) -> IntervalGradient:
    first = min(parts, key=lambda part: part.value.upper)
    possible = [part for part in parts if part is first or not part.value.lower >= first.value.upper]
    if len(possible) == 1:
        return first
    value = Span(reduce(intervals.lesser, (part.value.lower for part in possible)), first.value.upper)
    return chained(value, [(UNIT, part) for part in possible])


@lru_cache(maxsize=256)
def _derivative(function: type[sp.Function], count: int, index: int) -> sp.Expr | None:
    derivative = function(*_ARGUMENTS[:count]).diff(_ARGUMENTS[index])
    return None if derivative.has(sp.Derivative, sp.Subs, sp.meijerg) else derivative


def _partial(node: sp.Function, index: int, values: Sequence[Span], value: Span) -> Span:
    if node.func is sp.exp:
        return value
    if index == 0 and isinstance(node, ranges.WITH_ORDER):
        return ranges.slope_along_order(node, *values)
    derivative = _derivative(node.func, len(values), index)
    walk = GradientPass(dict(zip(_ARGUMENTS, values, strict=False)))
    try:
        found = WHOLE if derivative is None else walk.jet(derivative).value
    except (NoEnclosure, EvaluationError):
        found = WHOLE
    return intervals.meet(found, ranges.known_slope(node, index, values))
