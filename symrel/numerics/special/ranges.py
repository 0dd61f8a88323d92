"""The range of a named function over spans, from what is known of its shape."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.intervals import NONNEGATIVE, POSITIVE, SIGNED_UNIT, WHOLE, NoEnclosure, Span
from symrel.numerics.evaluation.operations import operation_for
from symrel.numerics.special.record import Monotone
from symrel.numerics.special.table import FUNCTIONS

STEPS = (sp.floor, sp.ceiling, sp.sign, sp.Heaviside)
WITH_ORDER = (sp.expint, sp.uppergamma, sp.lowergamma)


_EXP, _LOG = (function(sp.Dummy()) for function in (sp.exp, sp.log))


def real(ball: Ball) -> Span:
    """The span of a ball, which must be real and finite."""
    ball = balls.real_part(ball)
    if not balls.is_finite(ball):
        raise NoEnclosure
    return intervals.around(ball)


def exp(span: Span) -> Span:
    return _monotone(_EXP, [], span)


def log(span: Span) -> Span:
    return _monotone(_LOG, [], span)


def _shape(node: sp.Function, parameters: Sequence[Span]) -> Monotone | None:
    record = FUNCTIONS.get(node.func)
    return record.shape(*parameters) if record and record.shape else None


def known_slope(node: sp.Function, index: int, values: Sequence[Span]) -> Span:
    """What the function's shape tells of its slope along one argument."""
    record = FUNCTIONS.get(node.func)
    if record is None or index != record.argument % len(values):
        return WHOLE
    x, parameters = record.split(values)
    shape = _shape(node, parameters)
    if shape is None or not _is_inside(x, shape.domain):
        return WHOLE
    return POSITIVE if shape.direction > 0 else intervals.negate(POSITIVE)


def _is_inside(x: Span, domain: Span) -> bool:
    return bool(x.lower >= domain.lower and x.upper <= domain.upper)


def of_function(node: sp.Function, values: Sequence[Span]) -> Span:
    """The span of the node's function, given those of its arguments."""
    x = values[0]
    if isinstance(node, WITH_ORDER):
        return _with_order(node, *values)
    if record := FUNCTIONS.get(node.func):
        main, parameters = record.split(values)
        shape = _shape(node, parameters)
        if shape and _is_inside(main, shape.domain):
            return _monotone(node, parameters, main)
    if isinstance(node, (*STEPS, sp.cosh)):
        ends = (intervals.absolute(x) if node.func is sp.cosh else x)[:2]
        lower, upper = (_call(node, [end, *(other.ball for other in values[1:])]) for end in ends)
        return Span(intervals.below(lower), intervals.above(upper))
    if node.func in (sp.sin, sp.cos):
        return intervals.meet(real(_call(node, [x.ball])), SIGNED_UNIT) if x.is_bounded else SIGNED_UNIT
    if node.func is sp.gamma and x.trend == 1 and x.avoids_zero:
        return _gamma(node, x)
    if not all(value.is_bounded for value in values):
        raise NoEnclosure
    return real(_call(node, [value.ball for value in values]))


def slope_along_order(node: sp.Function, order: Span, x: Span) -> Span:
    """The slope of an incomplete gamma function or exponential integral along its order.

    Each is convex in its order, so differences taken just outside the span bound the slope. Along x,
    those differences turn only at 1.
    """
    if not order.is_bounded or (node.func is sp.lowergamma and not order.lower > 0):
        return WHOLE
    step = arb(2) ** -(ctx.prec // 3) * (order.lower if node.func is sp.lowergamma else 1)
    points = [x.lower, x.upper] + [fmpq(1)] * (x.lower < 1 < x.upper)
    found = []
    for end, change in ((order.lower, -step), (order.upper, step)):
        for point in points:
            rise = _call(node, [end + change, point]) - _call(node, [end, point])
            found.append(intervals.around(balls.real_part(rise / change)))
    return reduce(intervals.hull, found)


def _call(node: sp.Basic, values: Sequence[Ball]) -> Ball:
    try:
        return balls.real_part(operation_for(node).on_balls(values))
    except ZeroDivisionError:
        return balls.UNDEFINED


def _monotone(node: sp.Function, parameters: Sequence[Span], x: Span) -> Span:
    shape = _shape(node, parameters)
    if shape is None or not _is_inside(x, shape.domain):
        raise NoEnclosure
    direction, _, outer = shape
    others, first = [span.ball for span in parameters], FUNCTIONS[node.func].argument == 0
    lower, upper = [_call(node, [end, *others] if first else [*others, end]) for end in x[:2]][::direction]
    if x.is_point and not balls.is_finite(lower):
        raise NoEnclosure
    return intervals.meet(
        Span(intervals.below(lower), intervals.above(upper), x.open), outer._replace(open=x.open)
    )


def _with_order(node: sp.Function, order: Span, x: Span) -> Span:
    if node.func is sp.lowergamma and not (order.trend == 1 and order.avoids_zero):
        raise NoEnclosure
    first = _monotone(node, [intervals.around(order.lower)], x)
    if order.is_point:
        return first
    value = intervals.hull(first, _monotone(node, [intervals.around(order.upper)], x))
    slope = slope_along_order(node, order, x)
    if slope.trend is None:
        # A convex function may dip between its ends, but not faster than it starts to.
        width = Span(fmpq(0), intervals.above(order.upper - order.lower))
        value = value._replace(lower=intervals.add(first, intervals.multiply(slope, width)).lower)
    return intervals.meet(value, NONNEGATIVE._replace(open=x.open))


def _gamma(node: sp.Function, x: Span) -> Span:
    """Γ is convex above 0. Its least value is a little over 0.8856, between 1.46 and 1.47."""
    left, right = (_call(node, [end]) for end in x[:2])
    if x.upper < fmpq(146, 100):
        lower = intervals.below(right)
    elif x.lower > fmpq(147, 100):
        lower = intervals.below(left)
    else:
        lower = intervals.greater(fmpq(8856, 10000), intervals.below(_call(node, [x.ball])))
    return Span(lower, intervals.greater(intervals.above(left), intervals.above(right)))
