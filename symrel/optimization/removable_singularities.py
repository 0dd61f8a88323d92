"""Tell a removable singularity from a pole, by how the formula behaves very near it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from flint import arb, ctx

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.optimization.interval_gradients import Box

# A singularity is judged at this many bits from it, and at twice as many.
_CLOSE_BITS = 256


def is_removable(
    formula: sp.Basic, factor: sp.Expr, power: int, box: Box, variables: Sequence[sp.Symbol]
) -> bool:
    """Whether the formula stays bounded near a typical zero of the factor, along the first variable."""
    x = variables[0]
    with balls.precision(ctx.prec + 2 * _CLOSE_BITS * (power + 2)):
        point = {symbol: span.ball for symbol, span in box.items()}
        for n, y in enumerate(variables):
            lower, upper, _ = box[y]
            point[y] = lower + (upper - lower) * (arb(n + 2).log() + 2) / (arb(n + 2).log() + 5)
        scale = arb(box[x].upper - box[x].lower)
        zero = _zero_of(factor, point, x, scale)
        near, nearer = (
            _at(formula, {**point, x: zero + scale * arb(2) ** -(k * _CLOSE_BITS)}) for k in (1, 2)
        )
        return bool(abs(nearer) <= abs(near) * (1 + arb(2) ** -32))


def _at(formula: sp.Basic, point: Mapping[sp.Symbol, Ball]) -> Ball:
    inputs = ordered_symbols(formula)
    return balls.inexact(compiled(formula, inputs).on_balls([point[symbol] for symbol in inputs])[0])


def _zero_of(factor: sp.Expr, point: Mapping[sp.Symbol, Ball], x: sp.Symbol, scale: arb) -> arb:
    """A zero along x, by the secant method, or NaN."""
    before, last = point[x].mid(), (point[x] + scale / 8).mid()
    height = balls.real_part(_at(factor, {**point, x: before})).mid()
    for _ in range(40):
        earlier, height = height, balls.real_part(_at(factor, {**point, x: last})).mid()
        step = height * (last - before) / (height - earlier)
        before, last = last, (last - step).mid()
        if abs(step) < scale * arb(2) ** (-3 * _CLOSE_BITS):
            return last
        if not step.is_finite():
            break
    return balls.UNDEFINED
