"""Split a function into the pieces on which it is smooth and monotone."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symrel.algebra.breakpoints import zeros
from symrel.algebra.inversion import invert
from symrel.algebra.limits import is_undefined, limit_at_infinity, substitute
from symrel.algebra.powers import put
from symrel.algebra.tidying import factored, shortest
from symrel.distributions.conditions import (
    KINKS,
    as_positive,
    in_order,
    is_null,
    order_of,
    side_of,
    trial_points,
)
from symrel.distributions.jumps import beside, jump_places
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.evaluation.roots import Root

_MAX_PIECES = 200


class MonotonePiece(NamedTuple):
    """On (left, right), the function is `formula` in `x`, and rises (1), falls (-1) or is constant (0)."""

    left: sp.Expr
    right: sp.Expr
    x: sp.Symbol
    formula: sp.Expr
    direction: int
    # The limits at `left` and at `right`.
    start: sp.Expr
    end: sp.Expr

    @property
    def reach(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value."""
        return (self.end, self.start) if self.direction < 0 else (self.start, self.end)

    def inverse(self, y: sp.Expr) -> sp.Expr:
        x, formula = self.x, self.formula
        level = sp.Dummy("y", real=True, positive=order_of(self.reach[0], sp.S.Zero) in (0, 1) or None)
        if (
            found := invert(formula, x, level, self.left, self.right, increasing=self.direction > 0)
        ) is not None:
            return put(found, {level: y})
        return Root(sp.Lambda(x, self.direction * (formula - y)), self.left, self.right)


def monotone_pieces(formula: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> list[MonotonePiece]:
    """The pieces that cover (lower, upper). They reach beyond it if a symbolic turn may lie outside."""
    if any(node.has(x) for node in formula.atoms(sp.floor, sp.ceiling)):
        raise InputError("a transformation cannot hold floor or ceiling; state the result with from_cdf")
    cased = formula.replace(
        lambda node: isinstance(node, (*KINKS, sp.sign, sp.Heaviside)) and node.has(x),
        lambda node: node.rewrite(sp.Piecewise),
    )
    pieces = []
    for a, b in _split([atom.place for atom in jump_places(cased, x, lower, upper)], lower, upper):
        smooth = beside(cased, x, _between(a, b), 1)
        if any(node.has(x) for node in smooth.atoms(sp.Rel)):
            raise _undecided(formula, "which of its cases holds")
        for left, right in _split(_turns(smooth, x, a, b), a, b):
            pieces.append(_piece(smooth, x, left, right))
    return pieces


def _shown(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({each: sp.Symbol(each.name) for each in formula.atoms(sp.Dummy)})


def _undecided(formula: sp.Expr, what: str) -> InputError:
    return InputError(
        f"for the transformation {_shown(formula)}, it cannot be found {what}; "
        "put in numbers for its parameters, or state the result with from_cdf"
    )


def _split(points: list[sp.Expr], lower: sp.Expr, upper: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    inner = in_order(
        p for p in points if order_of(p, lower) not in (0, -1) and order_of(p, upper) not in (0, 1)
    )
    if inner is None:
        raise InputError(f"a transformation turns at {points}, whose order is not known; put in numbers")
    if inner and order_of(inner[0], lower) is None:
        lower = sp.S.Zero if side_of(inner[0]) == side_of(lower) == 1 else -sp.oo
    if inner and order_of(inner[-1], upper) is None:
        upper = sp.oo
    return [(a, b) for a, b in pairwise([lower, *inner, upper]) if order_of(a, b) != 0]


def _between(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if a.is_infinite:
        return sp.S.Zero if b.is_infinite else b - 1
    return a + 1 if b.is_infinite else (a + b) / 2


def _turns(formula: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> list[sp.Expr]:
    """Every zero and pole of the derivative between a and b, and perhaps other points."""
    gap = sp.Dummy(positive=True)
    anywhere = x if a.is_infinite and b.is_infinite else b - gap if a.is_infinite else a + gap
    found = []
    for factor in sp.Mul.make_args(factored(formula.diff(x))):
        base = factor.as_base_exp()[0]
        if base.has(x) and not side_of(put(base, {x: anywhere})):
            found += _zeros(base, formula, x, a, b)
    if formula.has(sp.tan, sp.cot, sp.sec, sp.csc):
        waves = [sp.sin(2 * node.args[0]) for node in formula.atoms(sp.tan, sp.cot, sp.sec, sp.csc)]
        found += [point for wave in waves if wave.has(x) for point in _zeros(wave, formula, x, a, b)]
    return found


def _zeros(factor: sp.Expr, formula: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> list[sp.Expr]:
    if isinstance(factor, sp.sin | sp.cos) and not (slope := factor.args[0].diff(x)).has(x):
        angle = factor.args[0] / sp.pi + sp.Rational(int(isinstance(factor, sp.cos)), 2)
        turns = [angle.xreplace({x: end}) for end in (a, b)]
        if (
            all(each.is_number and each.is_finite for each in turns)
            and abs(turns[1] - turns[0]) < _MAX_PIECES
        ):
            halves = range(int(sp.floor(min(turns))), int(sp.ceiling(max(turns))) + 1)
            return [(k - angle.xreplace({x: 0})) * sp.pi / slope for k in halves]
    elif factor.free_symbols == {x} and factor.is_polynomial(x) and sp.degree(factor, x) > 2:
        polynomial = sp.Poly(factor, x)
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            spans = (span for span, _ in polynomial.intervals())
            return [Root(sp.Lambda(x, sp.sign(polynomial(hi)) * factor), lo, hi) for lo, hi in spans]
    elif points := [point.doit() for point in zeros(factor, x)]:
        reals = [
            as_positive(point, lambda posed: sp.S({True: 1, False: 0, None: 2}[posed.is_real]))
            for point in points
        ]
        if 2 not in reals:
            return [shortest(point) for point, real in zip(points, reals, strict=True) if real]
    elif factor.free_symbols == {x} and a.is_number and b.is_number and _keeps_its_sign(factor, x, a, b):
        return []
    raise _undecided(formula, "where it turns")


def _keeps_its_sign(factor: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> bool:
    # The optimiser is heavy to import.
    from symrel.uncertainty.bounding import bounds

    try:
        least, greatest = bounds(factor, {x: (a, b)})
    except (EvaluationError, InputError):
        return False
    return order_of(least, sp.S.Zero) in (0, 1) or order_of(greatest, sp.S.Zero) in (0, -1)


def _piece(formula: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> MonotonePiece:
    middle = _between(left, right)
    if as_positive(put(formula, {x: middle}), lambda value: sp.S(int(value.is_extended_real is False))):
        raise InputError(
            f"the transformation {_shown(formula)} is not real at {middle}; truncate the distribution first"
        )
    if not formula.has(x):
        return MonotonePiece(left, right, x, formula, 0, formula, formula)
    slopes = (factored(put(formula.diff(x), {x: point})) for point in (middle, _between(middle, right)))
    direction = next(filter(None, (order_of(slope, sp.S.Zero) for slope in slopes)), None)
    if direction is None:
        raise _undecided(formula, "whether it rises or falls")
    start, end = _limit(formula, x, left, 1, direction), _limit(formula, x, right, -1, direction)
    return MonotonePiece(left, right, x, formula, direction, start, end)


def _limit(formula: sp.Expr, x: sp.Symbol, place: sp.Expr, side: int, direction: int) -> sp.Expr:
    """The limit from above (side 1) or below. If it is infinite, the direction tells its sign."""
    h = sp.Dummy("h", positive=True)
    near, edge = (-side * h, sp.oo) if place.is_infinite else (place + side * h, sp.S.Zero)

    def taken(posed: sp.Expr) -> sp.Expr:
        value = put(posed, {h: edge})
        if value.is_infinite or not (is_undefined(value) or value.has(sp.oo, -sp.oo)):
            return value
        return limit_at_infinity(posed, h) if edge is sp.oo else substitute(posed, h, edge)

    value = as_positive(put(formula, {x: near}), taken)
    if value.is_infinite or (value.has(sp.Limit) and _is_unbounded(value)):
        return -side * direction * sp.oo
    return sp.S.Zero if value.has(sp.Limit) and is_null(value) else value


def _is_unbounded(limit: sp.Expr) -> bool:
    try:
        return all(balls.is_infinite(enclose(limit, at).ball) for at in trial_points(ordered_symbols(limit)))
    except EvaluationError:
        return False
