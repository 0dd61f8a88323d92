"""Integrals of g'·g^p and g'·exp(g), for any inner function g: the chain rule, read backwards."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.integration.integrands import HALF_LINE, Integrand, Y, read
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.signs import parameter_sign


def antiderivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """An antiderivative for x > 0. It raises NoRule."""
    product = read(expr.xreplace({x: Y}), HALF_LINE)
    return sp.Add(*_antiderivatives(product)).xreplace({Y: x})


def _antiderivatives(product: Integrand) -> list[sp.Expr]:
    if any(parameter_sign(n + 1) != 1 and HALF_LINE.sign(base) != 1 for base, n in product.powers.items()):
        # The range might hold a pole.
        raise NoRule
    candidates = [sp.exp(product.exponent)] if product.exponent != 0 else []
    for base, n in product.powers.items():
        if HALF_LINE.sign(base) == 1 or not n.is_integer:
            candidates.append(sp.log(base) if n == -1 else base ** (n + 1))
    # The terms of an exponent that are linear may belong to g', as in exp(x - exp(x)).
    curved = [term for term in sp.Add.make_args(product.exponent) if (term / Y).has(Y) and term != 0]
    candidates += [sp.exp(term) for term in dict.fromkeys([sp.Add(*curved), *curved]) if term != 0]
    for candidate in candidates:
        ratio = product * read(candidate.diff(Y), HALF_LINE) ** -1
        if ratio.is_constant:
            return [ratio.coefficient * candidate]
    if bases := product.expandable(2):
        return [part for term in product.expanded(bases[:1]) for part in _antiderivatives(term)]
    raise NoRule
