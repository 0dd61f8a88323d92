"""A formula with variables moved to the ends of their ranges, as a limit from inside where need be."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra.limits import is_undefined, limit_at_infinity, substitute
from symrel.algebra.powers import held, put
from symrel.algebra.signs import sign
from symrel.algebra.tidying import vanishes
from symrel.errors import SymrelError
from symrel.numerics.arithmetic import balls
from symrel.numerics.caching import counted_cache
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.special.ranges import STEPS

# A denominator that cannot be told from 0 at this precision is approached, which is right in any case.
_ZERO_BITS = 512
_ROUGH_BITS = 24
_CONTINUOUS = (
    sp.Add,
    sp.Mul,
    sp.Pow,
    sp.exp,
    sp.log,
    sp.sin,
    sp.cos,
    sp.atan,
    sp.tanh,
    sp.erf,
    sp.erfc,
    sp.Abs,
)
_KINKS = (sp.Abs, sp.Min, sp.Max)
_BINDERS = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Lambda, sp.Derivative, sp.Subs)


class Move(NamedTuple):
    """A variable, its value, and the side it comes from: 1 for above and -1 for below."""

    variable: sp.Symbol
    value: sp.Expr
    side: int


def moved(formula: sp.Expr, moves: Sequence[Move]) -> sp.Expr:
    """The formula after the moves. Limits are taken one after another, in the order given."""
    if not any(move.value.is_infinite for move in moves):
        result = _or_nan(replaced, formula, {move.variable: move.value for move in moves})
        if not _is_singular(result):
            return result
    for move in moves:
        formula = _approach(formula, move)
    return formula


def replaced(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`subs` of all the values at once, but quick for hundreds of them."""
    if poles := _poles(formula, values):
        formula = formula.xreplace(poles)
    powers = [node for node in formula.atoms(sp.Pow) if not node.exp.is_Integer]
    moving = [node for node in powers if node.free_symbols & values.keys()]
    long = {node: node.base ** held(node.exp) for node in moving if held(node.exp) != node.exp}
    if long:
        return replaced(formula.xreplace(long), values)
    if formula.has(*_BINDERS) or any(node.exp.free_symbols & values.keys() for node in moving):
        return put(formula, values)
    return formula.xreplace(values)


def substituted(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The formula with all the values put in at once; its limit from above where that leaves it undefined."""
    result = _or_nan(replaced, formula, dict(values))
    if not is_undefined(result):
        return result
    # Each value goes in alone, so no symbol inside it may be taken for one that is still to be replaced.
    fresh = {x: sp.Dummy(x.name, **x.assumptions0) for x in values}
    moves = [Move(fresh[x], value, -1 if value is sp.oo else 1) for x, value in values.items()]
    return moved(replaced(formula, fresh), sorted(moves, key=lambda move: move.value == 0))


def _poles(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """oo for each part that the values make infinite, and NaN if they may.

    SymPy leaves E₁(0) or a divergent integral standing, and would cancel two of them, or multiply one by 0.
    """
    poles = {}
    for node in formula.atoms(sp.expint, sp.uppergamma):
        if node.args[1].free_symbols & values.keys() and _or_nan(replaced, node.args[1], values) == 0:
            order = _or_nan(replaced, node.args[0], values)
            margin = sign(order - 1 if isinstance(node, sp.expint) else order)
            if margin != 1:
                poles[node] = sp.nan if margin is None else sp.oo
    for node in formula.atoms(sp.Integral):
        given = {x: values[x] for x in node.free_symbols if x in values and x in formula.free_symbols}
        if 0 in given.values() and _diverges(_or_nan(put, node, given), node):
            poles[node] = sp.nan
    return poles


def _diverges(integral: sp.Expr, before: sp.Integral) -> bool:
    """Whether an integral has no value once a limit, or some term of its integrand, has become 0."""
    if not isinstance(integral, sp.Integral) or integral.free_symbols or len(integral.limits) != 1:
        return False
    x, lower, upper = integral.limits[0]
    reaches_zero = 0 in {lower, upper} - {*before.limits[0]}
    if not reaches_zero and integral.function.count(x) == before.function.count(x):
        return False
    with balls.precision(_ROUGH_BITS):
        return not balls.is_finite(compiled(integral, ()).on_balls([])[0])


@counted_cache(256)
def _approach(formula: sp.Expr, move: Move) -> sp.Expr:
    x, value, side = move
    if x not in formula.free_symbols:
        return formula
    step = sp.Dummy("epsilon", positive=True)
    if value.is_infinite:
        result = _or_nan(limit_at_infinity, formula.subs(x, -side * step), step)
        if not (isinstance(result, sp.Limit) or is_undefined(result)):
            return result
        near = formula.subs(x, -side / step)
    else:
        result = _or_nan(replaced, formula, {x: value})
        if not _is_singular(result):
            return result
        near = formula.subs(x, value + side * step)
    result = _vanishing(near, step)
    return _settled(sp.Limit(near, step, 0), near, step) if _is_singular(result) else result


def _vanishing(formula: sp.Expr, step: sp.Symbol) -> sp.Expr:
    """The finite limit as `step` falls to 0, from those of the parts if it can be; or else NaN."""
    if any(jump.has(step) for jump in formula.atoms(*STEPS)):
        return sp.nan
    result = _or_nan(replaced, formula, {step: sp.S.Zero})
    if not _is_singular(result):
        return result
    if formula.func in _CONTINUOUS:
        parts = [_vanishing(part, step) for part in formula.args]
        result = parts[0] ** held(parts[1]) if formula.is_Pow else _or_nan(formula.func, *parts)
        if not _is_singular(result):
            return result
    # L'Hôpital's rule needs slopes that are continuous at 0.
    if _poles(formula, {step: sp.S.Zero}) or any(kink.has(step) for kink in formula.atoms(*_KINKS)):
        return sp.nan
    result = _or_nan(substitute, formula, step, sp.S.Zero)
    return sp.nan if isinstance(result, sp.Limit) or _is_singular(result) else result


def _or_nan(function: Callable[..., sp.Expr], *arguments: Any) -> sp.Expr:
    """SymPy raises, in place of giving NaN, when a Max or a condition comes to hold an undefined value."""
    try:
        return function(*arguments)
    except SymrelError:
        raise
    except (ValueError, TypeError):
        return sp.nan


def _is_singular(formula: sp.Expr) -> bool:
    """Whether the formula divides by 0, openly or in a disguise that SymPy does not see through."""
    if is_undefined(formula):
        return True
    stack, seen = [formula], set()
    while stack:
        node = stack.pop()
        if node not in seen and (node.is_Add or node.is_Mul or node.is_Pow or node.func in (sp.exp, sp.log)):
            seen.add(node)
            if node.is_Pow and node.exp.is_Rational and node.exp < 0 and _is_zero(node.base):
                return True
            stack.extend(node.args)
    return False


def _is_zero(base: sp.Expr) -> bool:
    if base.is_Atom:
        return False
    empty = [node for node in base.atoms(sp.Integral) if len({*node.limits[-1][1:]}) == 1]
    base = base.xreplace(dict.fromkeys(empty, sp.S.Zero))
    if base.free_symbols or not (program := compiled(base, ())).certified:
        return vanishes(base)
    with balls.precision(_ZERO_BITS):
        return bool(balls.inexact(program.on_balls([])[0]).contains(0))


def _settled(limit: sp.Limit, near: sp.Expr, step: sp.Symbol) -> sp.Expr:
    """±oo or 0 in place of a limit that is plainly one of them."""
    if not limit.free_symbols:
        ball = enclose(limit).ball
        return sp.oo * balls.sign(ball) if balls.is_infinite(ball) else sp.S.Zero if ball == 0 else limit
    top, bottom = (_or_nan(replaced, part, {step: sp.S.Zero}) for part in near.as_numer_denom())
    is_pole = bottom == 0 and not is_undefined(top) and sign(top) and not vanishes(top)
    return sp.oo * sign(near) if is_pole and sign(near) else limit
