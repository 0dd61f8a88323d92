"""Comparisons that stay symbolic when they must, and values that are finite only under a condition."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.tidying import is_small, vanishes
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.evaluate import enclose
from symrel.uncertainty.order import compare

STEPS = sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling
KINKS = sp.Min, sp.Max, sp.Abs
_NEGLIGIBLE = sp.Rational(1, 10**40)


def side_of(value: sp.Expr) -> int | None:
    """A value's sign. A symbol counts as positive unless it was declared real, or as possibly 0."""
    if any(s.is_real and not (s.is_positive or s.is_negative) for s in value.free_symbols):
        return 1 if value.is_positive else -1 if value.is_negative else None
    return sign(value)


def order_of(first: sp.Expr, second: sp.Expr) -> int | None:
    """The sign of first - second under the convention of `side_of`. Either may be infinite."""
    if (known := compare(first, second)) is not None or (first - second).is_number:
        return known
    return 0 if vanishes(first - second) else side_of(first - second)


def in_order(values: Iterable[sp.Expr]) -> list[sp.Expr] | None:
    """The different values from the least up, or None if their order is not known."""
    listed: list[sp.Expr] = []
    for value in values:
        orders = [order_of(other, value) for other in listed]
        if None in orders:
            return None
        if 0 not in orders:
            listed.insert(orders.count(-1), value)
    return listed


def less(first: sp.Expr, second: sp.Expr) -> sp.Basic:
    """The condition first < second."""
    order = order_of(first, second)
    return sp.S(order < 0) if order is not None else _relation(sp.Lt, first, second)


def equal(first: sp.Expr, second: sp.Expr) -> sp.Basic:
    """The condition first = second."""
    order = order_of(first, second)
    return sp.S(order == 0) if order is not None else _relation(sp.Eq, first, second)


def _relation(kind: type[sp.Rel], first: sp.Expr, second: sp.Expr) -> sp.Basic:
    # Two numbers that no precision tells apart count as equal.
    return sp.S(kind is sp.Eq) if (first - second).is_number else kind(first, second)


def when(condition: sp.Basic, value: Callable[[], sp.Expr], otherwise: sp.Expr = sp.S.Zero) -> sp.Expr:
    """A value under a condition. It is not worked out if the condition is false."""
    return otherwise if condition == sp.false else sp.Piecewise((value(), condition), (otherwise, True))


def finite_part(value: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
    """A value that may be oo, as its formula and the condition under which that holds."""
    if value is sp.oo:
        return sp.S.One, sp.false
    if value.has(sp.oo) and value.has(sp.Piecewise) and not value.has(sp.Integral) and is_small(value, 400):
        folded = sp.piecewise_fold(value)
        if isinstance(folded, sp.Piecewise) and len(folded.args) == 2 and folded.args[1] == (sp.oo, sp.true):
            return folded.args[0].expr, folded.args[0].cond
    return value, sp.true


def where_finite(combine: Callable[..., sp.Expr], *values: sp.Expr) -> sp.Expr:
    """`combine` of values that may be oo, and oo where one of them is."""
    formulas, conditions = zip(*map(finite_part, values), strict=True)
    return when(sp.And(*conditions), lambda: combine(*formulas), sp.oo)


def is_null(probability: sp.Expr) -> bool:
    """Whether a probability is 0 for all parameters. A formula with no cases is tried at a few points."""
    if probability.is_Rational or probability.is_positive:
        return bool(probability == 0)
    if vanishes(probability):
        return True
    symbols = ordered_symbols(probability)
    if probability.is_rational_function() and symbols:
        return False
    if any(node.free_symbols & set(symbols) for node in probability.atoms(*STEPS, *KINKS)):
        return False
    tried = [_is_zero_at(probability, point) for point in trial_points(symbols)]
    return True in tried and False not in tried


def trial_points(symbols: tuple[sp.Symbol, ...]) -> list[dict[sp.Symbol, sp.Expr]]:
    """Unremarkable values for the symbols: small and large, in both orders, and negative if allowed."""
    points = []
    for scale, step, flip in ((1, 1, 1), (7, -1, 1), (61, 1, 1), (1, -1, -1)):
        point = {}
        for n, symbol in enumerate(symbols[::step]):
            size = sp.Rational(scale * (31 + 3 * n), 47 + 3 * n)
            side = 1 if symbol.is_nonnegative else side_of(symbol) or flip
            point[symbol] = side * (sp.ceiling(size) + 2 + n if symbol.is_integer else size)
        if point not in points:
            points.append(point)
    return points


def _is_zero_at(value: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> bool | None:
    try:
        found = enclose(value, point)
    except (EvaluationError, InputError):
        return None
    if not balls.is_finite(found.ball):
        return None
    if balls.sign(found.ball) in (0, None):
        return True
    # A numeric limit comes close to 0, but need not reach it.
    return bool(value.has(sp.Limit) and abs(found.ball) < balls.to_ball(_NEGLIGIBLE))


def as_positive(formula: sp.Expr, work: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """`work` of a formula, while SymPy is told that the symbols with no assumptions are positive."""
    posed = {s: sp.Dummy(s.name, positive=True) for s in formula.free_symbols if s.is_real is None}
    return put(work(put(formula, posed)), {new: old for old, new in posed.items()})
