"""Formulas multiplied out into terms of the form coefficient · factor(x) · exp(exponent(x))."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce

import sympy as sp

from symrel.algebra.rational_functions.ring import TooLarge

MAX_TERMS = 20_000

# (exponent, factor) -> coefficient. The coefficient is free of x, and no part of the other two is.
Terms = dict[tuple[sp.Expr, sp.Expr], sp.Expr]


def multiplied_out(expr: sp.Expr, x: sp.Symbol, *, laurent: bool = False) -> Terms | None:
    """The terms of a formula, or None if there would be more than MAX_TERMS.

    A rational function of x stays in one piece, and so do sines and cosines, unless `laurent` is set.
    """
    try:
        return _Expander(x, laurent)(expr)
    except TooLarge:
        return None


def _collected(pairs: Iterable[tuple[tuple[sp.Expr, sp.Expr], sp.Expr]]) -> Terms:
    groups = defaultdict(list)
    for key, coefficient in pairs:
        groups[key].append(coefficient)
        if len(groups) > MAX_TERMS:
            raise TooLarge
    sums = ((key, sp.Add(*coefficients)) for key, coefficients in groups.items())
    return {key: coefficient for key, coefficient in sums if coefficient != 0}


class _Expander:
    def __init__(self, x: sp.Symbol, laurent: bool) -> None:
        self.x, self.laurent = x, laurent
        self.done: dict[sp.Expr, Terms] = {}
        self.work = 0

    def __call__(self, expr: sp.Expr) -> Terms:
        if expr not in self.done:
            self.done[expr] = self._expand(expr)
        return self.done[expr]

    def _times(self, first: Terms, second: Terms) -> Terms:
        self.work += len(first) * len(second)
        if self.work > 5 * MAX_TERMS:
            raise TooLarge
        return _collected(
            ((g + h, f * k), c * d) for (g, f), c in first.items() for (h, k), d in second.items()
        )

    def _expand(self, expr: sp.Expr) -> Terms:
        x, zero, one = self.x, sp.S.Zero, sp.S.One
        if x not in expr.free_symbols:
            return {(zero, one): expr} if expr != 0 else {}
        if expr.is_Mul:
            return reduce(self._times, map(self, expr.args))
        if isinstance(expr, sp.exp) or (expr.is_Pow and not expr.base.has(x)):
            exponent = expr.exp if isinstance(expr, sp.exp) else expr.exp * sp.log(expr.base)
            constant, moving = sp.expand_mul(exponent).as_independent(x, as_Add=True)
            return {(moving, one): sp.exp(constant)}
        if isinstance(expr, (sp.cosh, sp.sinh, sp.cos, sp.sin) if self.laurent else (sp.cosh, sp.sinh)):
            return self(expr.rewrite(sp.exp, deep=False))
        if self.laurent or not expr.is_rational_function(x):
            if expr.is_Add:
                return _collected(pair for term in expr.args for pair in self(term).items())
            if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
                base = self(expr.base)
                if len(base) == 1:
                    (((exponent, factor), coefficient),) = base.items()
                    return {(expr.exp * exponent, factor**expr.exp): coefficient**expr.exp}
                return reduce(self._times, (base for _ in range(int(expr.exp))))
        return {(zero, expr): one}


def exponential_terms(expr: sp.Expr, t: sp.Symbol) -> dict[tuple[sp.Expr, sp.Expr], sp.Expr] | None:
    """{(rate, power): c} for a sum of c · t^power · exp(-rate · t); None for any other formula.

    >>> t = sp.Symbol("t")
    >>> exponential_terms(t * sp.cosh(t), t)
    {(-1, 1): 1/2, (1, 1): 1/2}
    """
    terms = multiplied_out(expr, t, laurent=True)
    if terms is None:
        return None
    found = {}
    for (exponent, factor), coefficient in terms.items():
        rate = sp.Add(*(-term / t for term in sp.Add.make_args(exponent)))
        rest, power = factor.as_coeff_exponent(t)
        if rate.has(t) or rest != 1 or power.has(t):
            return None
        found[rate, power] = coefficient
    return dict(sorted(found.items(), key=lambda item: sp.default_sort_key(item[0])))
