"""Pieces that several families share, built so that SymPy never expands a huge number or sum."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symrel.algebra.powers import held

# Up to this order, incomplete gamma functions and moments are written out term by term.
_SHORT = 60


def is_short(order: sp.Expr) -> bool:
    """Whether `order` is an integer small enough to write out."""
    return bool(order.is_Integer and 0 <= order <= _SHORT)


def gamma(x: sp.Expr) -> sp.Expr:
    """Γ(x), left alone if it would be a huge number."""
    return sp.gamma(x, evaluate=not (x.is_Rational and x > 1000))


def gamma_tail(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """Γ(order, x) / Γ(order)."""
    if x == 0:
        return sp.S.One
    if is_short(order):
        return sp.Add(*(x**k / sp.factorial(k) for k in range(order))) * sp.exp(-x)
    return sp.uppergamma(held(order), x, evaluate=is_short(2 * order)) / gamma(order)


def normal_tail(z: sp.Expr) -> sp.Expr:
    """P(Z > z) for a standard normal Z. SymPy would turn erfc(-x) into 2 - erfc(x), which cancels."""
    return sp.erfc(z / sp.sqrt(2), evaluate=z == 0 or bool(z.is_infinite)) / 2


def from_factorial_moments(n: sp.Integer, factorial_moment: Callable[[int], sp.Expr]) -> sp.Expr:
    """E(Xⁿ) from the moments E X(X - 1)…(X - k + 1)."""
    return sp.Add(*(stirling(n, k) * factorial_moment(k) for k in range(1, n + 1)))
