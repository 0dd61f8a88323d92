"""Pieces that several families share, built so that SymPy never expands a huge number or sum."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symrel.algebra import checks
from symrel.algebra.powers import held, power
from symrel.algebra.tidying.cases import positive_condition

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


def gamma_head(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """γ(order, x) / Γ(order)."""
    if x == 0 or is_short(2 * order):
        return 1 - gamma_tail(order, x)
    return sp.lowergamma(held(order), x, evaluate=False) / gamma(order)


def beta_head(a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr:
    """The regularised incomplete beta function I_x(a, b). It is a finite sum for an integer b (DLMF 8.17)."""
    if x in (0, 1):
        return x
    if is_short(4 * b) and b.is_Integer:
        return power(x, a) * sp.Add(*(sp.rf(a, k) / sp.factorial(k) * (1 - x) ** k for k in range(b)))
    return sp.betainc_regularized(a, b, 0, x)


def digamma(x: sp.Expr) -> sp.Expr:
    """ψ(x), left alone where SymPy would write a long sum."""
    return sp.polygamma(0, x, evaluate=not x.is_Rational or is_short(2 * x))


def rising(x: sp.Expr, n: sp.Expr) -> sp.Expr:
    """Γ(x + n) / Γ(x), as a product if that is short."""
    return sp.rf(x, n) if is_short(n) else gamma(x + n) / gamma(x)


def normal_quantile(p: sp.Expr) -> sp.Expr:
    return sp.sqrt(2) * sp.erfinv(2 * p - 1)


def finite_if(margin: sp.Expr, value: Callable[[], sp.Expr]) -> sp.Expr:
    """The value where the margin is positive, and oo elsewhere. It is not worked out at a pole."""
    if margin.is_nonpositive:
        return sp.oo
    return (
        value() if margin.is_positive else sp.Piecewise((value(), positive_condition(margin)), (sp.oo, True))
    )


def chance_of_success(value: object, name: str) -> sp.Expr:
    """A probability above 0."""
    return checks.positive(checks.probability(value, name), name)
