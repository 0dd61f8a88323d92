"""Cheap simplification that always ends."""

from __future__ import annotations

import random

import sympy as sp

_FACTORED_SIZE = 80


def is_small(expr: sp.Basic, size: int) -> bool:
    """Whether the formula has at most `size` nodes, found without walking all of a large one."""
    return not any(n >= size for n, _ in enumerate(sp.preorder_traversal(expr)))


def tidy(expr: sp.Expr) -> sp.Expr:
    """A short rational function in factors, if that is no longer; anything else as it is."""
    if expr.is_Atom or not is_small(expr, _FACTORED_SIZE) or not expr.is_rational_function():
        return expr
    if any(power.exp.is_Integer and abs(power.exp) > 12 for power in expr.atoms(sp.Pow)):
        return expr
    factored = _without_minus(sp.factor(expr))
    return factored if sp.count_ops(factored) <= sp.count_ops(expr) else expr


def _without_minus(product: sp.Expr) -> sp.Expr:
    """1/(b - a) for -1/(a - b): a leading minus goes into a difference, if there is one."""
    if product.is_Mul and product.could_extract_minus_sign():
        for factor in product.args:
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_odd and any(term.could_extract_minus_sign() for term in base.args):
                return sp.Mul(-1, *(other for other in product.args if other != factor)) * (-base) ** power
    return product


def vanishes(expr: sp.Expr) -> bool:
    """Whether a formula is identically 0, tested exactly at a point of large random whole numbers.

    A nonzero rational function passes with a probability of about its degree over 2^62 (Schwartz and Zippel).
    """
    if expr.is_Rational:
        return bool(expr == 0)
    generator = random.Random(0)
    # Whatever is not rational counts as one more unknown, which can only hide a zero, never fake one.
    unknowns = sorted(_unknowns(expr), key=sp.default_sort_key)
    return bool(expr.xreplace({part: sp.Integer(generator.getrandbits(62)) for part in unknowns}) == 0)


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    found, stack, seen = set(), [expr], set()
    while stack:
        node = stack.pop()
        if node.is_Rational or node in seen:
            continue
        seen.add(node)
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            stack.extend(node.args)
        else:
            found.add(node)
    return found
