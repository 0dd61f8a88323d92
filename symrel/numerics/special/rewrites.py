"""Identities that write a function through more basic ones. Numbers in brackets are equations of the DLMF."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

_MAX_STEPS = 12


class Upper(sp.Function):
    """The upper incomplete gamma function, without SymPy's automatic rewriting."""


def sinh(x: sp.Expr) -> sp.Expr:
    return (sp.exp(x, evaluate=False) - sp.exp(-x, evaluate=False)) / 2


def cosh(x: sp.Expr) -> sp.Expr:
    return (sp.exp(x, evaluate=False) + sp.exp(-x, evaluate=False)) / 2


def harmonic(n: sp.Expr, order: sp.Expr = sp.S.One) -> sp.Expr | None:
    """(5.4.14) and (25.11.4)."""
    if order == 1:
        return sp.polygamma(0, n + 1) + sp.EulerGamma
    return sp.zeta(order) - sp.zeta(order, n + 1) if (order - 1).is_nonzero else None


def zeta(s: sp.Expr, shift: sp.Expr | None = None) -> sp.Expr | None:
    """(25.11.12)."""
    if shift is None or not (s.is_Integer and 2 <= s <= 100):
        return None
    return (-1) ** s * sp.polygamma(s - 1, shift) / sp.factorial(s - 1)


def polylog(order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    """Elementary for an integer order up to 1, since z·d/dz lowers the order."""
    if not (order.is_Integer and -_MAX_STEPS <= order <= 1):
        return None
    x = sp.Dummy()
    value = -sp.log(1 - x)
    for _ in range(1 - order):
        value = sp.cancel(x * value.diff(x))
    return value.xreplace({x: z})


def beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)


def rising(x: sp.Expr, n: sp.Expr) -> sp.Expr:
    return sp.gamma(x + n) / sp.gamma(x)


def bessel(
    function: type[sp.Function], signs: tuple[int, int], halves: Callable[[sp.Expr], tuple[sp.Expr, sp.Expr]]
) -> Callable[[sp.Expr, sp.Expr], sp.Expr | None]:
    """Brings the order to one of two neighbours by Z(v+1) = a·(2v/x)·Z(v) + b·Z(v-1) (10.6.1, 10.29.1).

    `signs` are a and b. `halves` gives the values at the orders -1/2 and 1/2, times sqrt(πx/2).
    """
    a, b = signs

    def rewrite(order: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        steps = int(sp.floor(order.as_coeff_Add(rational=True)[0]))
        base = order - steps
        if base == sp.S.Half:
            base, steps = base - 1, steps + 1
            pair = [sp.sqrt(2 / sp.pi) / sp.sqrt(x) * value for value in halves(x)]
        elif steps in (0, 1):
            return None
        else:
            pair = [function(base, x), function(base + 1, x)]
        if abs(steps) > _MAX_STEPS:
            return None
        for k in range(1, steps + 1):
            pair = [pair[1], 2 * a * (base + k) / x * pair[1] + b * pair[0]]
        for k in range(0, steps, -1):
            pair = [b * (pair[1] - 2 * a * (base + k) / x * pair[0]), pair[0]]
        return pair[0]

    return rewrite
