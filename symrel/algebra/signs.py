"""Signs of formulas. Every sign test in the package gives 1, 0 or -1 for a known sign, and None otherwise."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

_MAX_EXPANDED_NODES, _MAX_EXPANDED_POWER = 80, 6


@lru_cache(maxsize=4096)
def sign(expr: sp.Expr) -> int | None:
    """The sign that the form shows, where a symbol of unknown sign is a time, rate or scale, so positive."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.is_Symbol:
        return -1 if expr.is_nonpositive else 1
    if expr.is_Mul:
        signs = [sign(factor) for factor in expr.args]
        return None if None in signs else 0 if 0 in signs else (-1) ** signs.count(-1)
    if expr.is_Add and len(signs := [*{sign(term) for term in expr.args}]) == 1 and signs[0]:
        return signs[0]
    if expr.is_Pow and sign(expr.base) == 1 and not expr.exp.has(sp.I):
        return 1
    if expr.is_Add and not expr.is_number and all(term.is_polynomial() for term in expr.args):
        return None
    unknown = [symbol for symbol in expr.free_symbols if not (symbol.is_positive or symbol.is_nonpositive)]
    return _strict_sign(expr.xreplace({symbol: sp.Dummy(positive=True) for symbol in unknown}))


def proved_sign(expr: sp.Expr) -> int | None:
    """The sign that follows from the symbols' own assumptions, wherever the formula has a value."""
    found, strict = _evident_sign(expr)
    return found if strict else None


def weak_sign(expr: sp.Expr) -> int | None:
    """Like `proved_sign`, but 1 means never negative, and -1 never positive."""
    found = _evident_sign(expr)[0]
    return 1 if found == 0 else found


@lru_cache(maxsize=4096)
def _evident_sign(expr: sp.Expr) -> tuple[int | None, bool]:
    found = _assumed_sign(expr)
    if found[1] or not _is_cheap_to_expand(expr):
        return found
    parts = (part.expand(log=False, power_base=False) for part in expr.as_numer_denom())
    (top, strict), (bottom, _) = map(_assumed_sign, parts)
    return (top * bottom, strict) if top is not None and bottom else found


def _assumed_sign(expr: sp.Expr) -> tuple[int | None, bool]:
    """A sign, and whether it is the sign at every point; if not, the formula may also vanish."""
    if (found := _strict_sign(expr)) is not None:
        return found, True
    return 1 if expr.is_extended_nonnegative else -1 if expr.is_extended_nonpositive else None, False


def _strict_sign(expr: sp.Expr) -> int | None:
    return (
        1 if expr.is_extended_positive else -1 if expr.is_extended_negative else 0 if expr.is_zero else None
    )


def _is_cheap_to_expand(expr: sp.Expr) -> bool:
    cost = 0
    for node in sp.preorder_traversal(expr):
        power = abs(node.exp.as_coeff_Add()[0]) if node.is_Pow and not node.base.is_Symbol else 1
        cost += max(1, power) ** 2
        if cost > _MAX_EXPANDED_NODES or power > _MAX_EXPANDED_POWER:
            return False
    return True
