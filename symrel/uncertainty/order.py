"""Compare exact values, and take the least or greatest of several."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from symrel.errors import EvaluationError


def compare(first: sp.Expr, second: sp.Expr) -> int | None:
    """The sign of `first` - `second`, or None when it is not known. Nothing is assumed of symbols."""
    if first.is_Rational and second.is_Rational:
        gap = first.p * second.q - second.p * first.q
        return (gap > 0) - (gap < 0)
    if first == second:
        return 0
    if first == sp.oo or second == -sp.oo:
        return 1
    if first == -sp.oo or second == sp.oo:
        return -1
    difference = first - second
    if difference.is_number and not difference.is_Atom:
        return _numeric_sign(difference)
    if difference.is_zero:
        return 0
    if difference.is_extended_positive:
        return 1
    return -1 if difference.is_extended_negative else None


def _numeric_sign(number: sp.Expr) -> int | None:
    from symrel.numerics.arithmetic import balls
    from symrel.numerics.evaluation.evaluate import enclose

    try:
        return balls.sign(enclose(number).ball)
    except EvaluationError:
        return None


def at_most(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether `first` ≤ `second` is known to hold."""
    order = compare(first, second)
    return order <= 0 if order is not None else bool((second - first).is_extended_nonnegative)


def least(*values: sp.Expr) -> sp.Expr:
    """The least value, or a `Min` of those that may be it."""
    kept = _unbeaten(values, at_most)
    return kept[0] if len(kept) == 1 else sp.Min(*kept, evaluate=False)


def greatest(*values: sp.Expr) -> sp.Expr:
    """The greatest value, or a `Max` of those that may be it."""
    kept = _unbeaten(values, lambda first, second: at_most(second, first))
    return kept[0] if len(kept) == 1 else sp.Max(*kept, evaluate=False)


def _unbeaten(values: Iterable[sp.Expr], beats: Callable[[sp.Expr, sp.Expr], bool]) -> list[sp.Expr]:
    kept: list[sp.Expr] = []
    for value in values:
        if not any(beats(other, value) for other in kept):
            kept = [other for other in kept if not beats(value, other)] + [value]
    return kept
