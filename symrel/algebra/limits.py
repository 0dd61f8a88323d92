"""Substitution that passes removable singularities."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.tidying import is_small, vanishes

_LARGEST = 2_000
_DEEPEST = 12


def is_undefined(expr: sp.Expr) -> bool:
    """Whether a 0/0 or a division by 0 has left its mark in the formula."""
    return bool(expr.has(sp.nan, sp.zoo, sp.AccumBounds))


def substitute(expr: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """`expr` at x = value. Where that is 0/0, its limit from above: by L'Hôpital's rule, or as a `Limit`.

    >>> t = sp.Symbol("t")
    >>> substitute((1 - sp.exp(-2 * t)) / t, t, sp.S.Zero)
    2
    """
    value = sp.sympify(value, strict=True)
    result = put(expr, {x: value})
    if not is_undefined(result):
        return result
    if value.is_finite is not False and is_small(expr, _LARGEST):
        numerator, denominator = expr.as_numer_denom()
        for _ in range(_DEEPEST):
            top, bottom = numerator.subs(x, value), denominator.subs(x, value)
            if is_undefined(top) or is_undefined(bottom) or (top + bottom).has(sp.oo, -sp.oo):
                break
            if not vanishes(bottom):
                # A denominator that might be 0 in disguise is safe: evaluation would refuse it.
                return top / bottom
            if not vanishes(top) or not is_small(numerator, _LARGEST):
                break
            numerator, denominator = numerator.diff(x), denominator.diff(x)
    return sp.Limit(expr, x, value)


def limit_at_infinity(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The limit of a bounded formula as x grows: read off its exponential terms, or else a `Limit`."""
    terms = exponential_terms(expr, x)
    if terms is not None and all(sign(rate) == 1 or (rate == 0 and p.is_nonpositive) for rate, p in terms):
        return terms.get((sp.S.Zero, sp.S.Zero), sp.S.Zero)
    value = expr.subs(x, sp.oo) if not expr.has(sp.Integral, sp.RootSum) else sp.nan
    return sp.Limit(expr, x, sp.oo) if is_undefined(value) or value.has(sp.oo, -sp.oo) else value
