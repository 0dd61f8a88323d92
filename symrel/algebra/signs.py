"""Signs of formulas whose symbols stand for times, rates and scales."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=4096)
def sign(expr: sp.Expr) -> int | None:
    """1, 0 or -1, or None if the form does not tell. A symbol of unknown sign counts as positive."""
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
    posed = expr.xreplace({symbol: sp.Dummy(positive=True) for symbol in unknown})
    return (
        1
        if posed.is_extended_positive
        else -1
        if posed.is_extended_negative
        else 0
        if posed.is_zero
        else None
    )
