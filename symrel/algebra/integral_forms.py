"""Special functions as integrals, in which they can be differentiated by their orders."""

from __future__ import annotations

from collections.abc import Collection

import sympy as sp

from symrel.algebra.variables import bound_variable

_KINDS = (sp.besselk, sp.hyper, sp.polylog, sp.zeta)


def with_orders_in_integrals(expr: sp.Expr, symbols: Collection[sp.Symbol]) -> sp.Expr:
    """The formula with an Integral for each such function whose order holds one of the symbols.

    It has no value where that integral diverges. The functions are those that closed forms of integrals hold.
    """

    def moves(node: sp.Basic) -> bool:
        if not isinstance(node, _KINDS):
            return False
        orders = node.args[:2] if isinstance(node, sp.hyper) else node.args[:1]
        return any(order.has(*symbols) for order in orders)

    return expr.replace(moves, _as_integral) if expr.has(*_KINDS) else expr


def _as_integral(node: sp.Expr) -> sp.Expr:
    u = bound_variable("u v w", node)
    if isinstance(node, sp.hyper):
        return _euler_integral(node, u)
    s, z = (*node.args, sp.S.One)[:2]
    if isinstance(node, sp.besselk):
        body, condition = u ** (s - 1) * sp.exp(-z * (u + 1 / u) / 2) / 2, z > 0
    elif isinstance(node, sp.polylog):
        body, condition = (
            z * u ** (s - 1) * sp.exp(-u) / (1 - z * sp.exp(-u)) / sp.gamma(s),
            (s > 0) & (z < 1),
        )
    else:
        body, condition = u ** (s - 1) * sp.exp(-z * u) / (1 - sp.exp(-u)) / sp.gamma(s), (s > 1) & (z > 0)
    return node if condition == sp.false else sp.Piecewise((sp.Integral(body, (u, 0, sp.oo)), condition))


def _euler_integral(node: sp.hyper, u: sp.Symbol) -> sp.Expr:
    if len(node.bq) != 1 or len(node.ap) not in (1, 2):
        return node
    (c,), z, cases = node.bq, node.argument, []
    for a, *others in list(node.ap), list(node.ap)[::-1]:
        weight = (1 - z * u) ** -others[0] if others else sp.exp(z * u)
        value = sp.Integral(u ** (a - 1) * (1 - u) ** (c - a - 1) * weight, (u, 0, 1)) / sp.beta(a, c - a)
        if (condition := sp.And(a > 0, c - a > 0, not others or z < 1)) != sp.false:
            cases.append((value, condition))
    return sp.Piecewise(*cases) if cases else node
