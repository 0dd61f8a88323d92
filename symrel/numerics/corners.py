"""A formula with variables moved to the ends of their ranges, as a limit from inside where need be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.limits import is_undefined, limit_at_infinity, substitute
from symrel.algebra.signs import sign
from symrel.algebra.tidying import vanishes
from symrel.numerics import balls
from symrel.numerics.evaluation import enclose

_BINDERS = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Lambda, sp.Derivative, sp.Subs)


class Move(NamedTuple):
    """A variable, its value, and the side it comes from: 1 for above and -1 for below."""

    variable: sp.Symbol
    value: sp.Expr
    side: int


def moved(formula: sp.Expr, moves: Sequence[Move]) -> sp.Expr:
    """The formula after the moves. Limits are taken one after another, in the order given."""
    if not any(move.value.is_infinite for move in moves):
        result = replaced(formula, {move.variable: move.value for move in moves})
        if not is_undefined(result):
            return result
    for move in moves:
        formula = _approach(formula, move)
    return formula


def replaced(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`subs` for values that hold no other key, but quick for hundreds of them."""
    return formula.subs(values) if formula.has(*_BINDERS) else formula.xreplace(values)


def _approach(formula: sp.Expr, move: Move) -> sp.Expr:
    x, value, side = move
    if x not in formula.free_symbols:
        return formula
    step = sp.Dummy("epsilon", positive=True)
    if value.is_infinite:
        result = limit_at_infinity(formula.subs(x, -side * step), step)
        if not isinstance(result, sp.Limit):
            return result
        near = formula.subs(x, -side / step)
    else:
        result = formula.subs(x, value)
        if not is_undefined(result):
            return result
        near = formula.subs(x, value + side * step)
    result = substitute(near, step, sp.S.Zero)
    return _settled(result, near, step) if isinstance(result, sp.Limit) else result


def _settled(limit: sp.Limit, near: sp.Expr, step: sp.Symbol) -> sp.Expr:
    """±oo or 0 in place of a limit that is plainly one of them."""
    if not limit.free_symbols:
        ball = enclose(limit).ball
        return sp.oo * balls.sign(ball) if balls.is_infinite(ball) else sp.S.Zero if ball == 0 else limit
    top, bottom = (part.subs(step, 0) for part in near.as_numer_denom())
    is_pole = bottom == 0 and not is_undefined(top) and sign(top) and not vanishes(top)
    return sp.oo * sign(near) if is_pole and sign(near) else limit
