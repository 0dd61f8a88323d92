"""Rewrite a formula into forms that keep their digits in floats. The value stays the same."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symrel.algebra.signs import sign
from symrel.numerics.evaluation.operations import ExpDifference


def stable(expr: sp.Expr) -> sp.Expr:
    """Merge growing exponentials into decaying ones, and use expm1, log1p and erfc for differences."""
    return _bottom_up(_differences, _bottom_up(_merged, expr))


def _bottom_up(rule: Callable[[sp.Basic], sp.Basic], expr: sp.Expr) -> sp.Expr:
    """Apply a rule from the leaves up, once for each distinct node."""

    @cache
    def rewritten(node: sp.Basic) -> sp.Basic:
        if node.is_Atom or isinstance(node, _LEFT_ALONE):
            return node
        args = tuple(map(rewritten, node.args))
        return rule(node if args == node.args else node.func(*args))

    return rewritten(expr)


_LEFT_ALONE = sp.RootSum | sp.CRootOf | sp.Limit | sp.Derivative | sp.Subs | sp.Rel


def _grows(node: sp.Expr) -> bool:
    """Whether a factor is, or is a sum that holds, something that may grow exponentially."""
    if isinstance(node, sp.exp):
        return sign(node.args[0]) != -1
    return isinstance(node, sp.cosh | sp.sinh) or (
        (node.is_Add or node.is_Mul) and any(map(_grows, node.args))
    )


def _merged(node: sp.Basic) -> sp.Basic:
    if not node.is_Mul or not any(isinstance(factor, sp.exp) for factor in node.args):
        return node
    exponent = sp.Add(*(factor.args[0] for factor in node.args if isinstance(factor, sp.exp)))
    others = [factor for factor in node.args if not isinstance(factor, sp.exp)]
    decay = sp.exp(sp.factor_terms(exponent))
    growing = next(filter(_grows, others), None)
    if growing is None:
        return sp.Mul(decay, *others)
    others.remove(growing)
    terms = sp.Add.make_args(growing if growing.is_Add else growing.rewrite(sp.exp, deep=False))
    return sp.Mul(sp.Add(*(_merged(decay * term) for term in terms)), *others)


def _differences(node: sp.Basic) -> sp.Basic:
    if isinstance(node, sp.log) and node.args[0].as_coeff_Add()[0] == 1 and node.args[0].is_Add:
        return log1p(node.args[0] - 1, evaluate=False)
    if not node.is_Add:
        return node
    # Each term is filed under its coefficient, to meet a term with the opposite one.
    waiting: dict[sp.Expr, sp.Expr] = {}
    terms = []
    for term in node.args:
        factors = sp.Mul.make_args(term)
        moving = next((f for f in factors if isinstance(f, sp.exp | sp.erf)), sp.S.One)
        coefficient = sp.Mul(*(f for f in factors if f is not moving))
        paired = _difference(moving, waiting[-coefficient]) if -coefficient in waiting else None
        if paired is not None:
            del waiting[-coefficient]
            terms.append(coefficient * paired)
        elif coefficient in waiting:
            terms.append(term)
        else:
            waiting[coefficient] = moving
    return sp.Add(*terms, *(coefficient * moving for coefficient, moving in waiting.items()))


def _difference(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    if first == 1 and second != 1:
        opposite = _difference(second, first)
        return None if opposite is None else -opposite
    if isinstance(first, sp.erf) and second == 1:
        return -sp.erfc(first.args[0])
    if isinstance(first, sp.exp) and second == 1:
        return expm1(first.args[0], evaluate=False)
    if isinstance(first, sp.exp) and isinstance(second, sp.exp):
        a, b = first.args[0], second.args[0]
        return ExpDifference(a, b, sp.factor_terms(a - b))
    return None
