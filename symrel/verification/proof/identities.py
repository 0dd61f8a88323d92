"""Identities that write a function through fewer ones: exp, log, gamma, erf and the upper gamma function."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.leibniz import with_derivatives_taken
from symrel.algebra.powers import put
from symrel.numerics.special.rewrites import Upper
from symrel.numerics.special.table import FUNCTIONS
from symrel.verification.domain import Domain

__all__ = ["Upper", "shifted", "simpler"]

_MAX_TERMS = 300


def simpler(expr: sp.Expr, domain: Domain) -> sp.Expr | None:
    """An equal formula on `domain` that is one step nearer the basic functions, if a rule gives one."""
    args = expr.args
    if (record := FUNCTIONS.get(type(expr))) and record.rewrite:
        holds = record.rewrite_where is None or domain.weak_sign(record.rewrite_where(*args)) == 1
        return record.rewrite(*args) if holds else None
    if isinstance(expr, sp.UnevaluatedExpr):
        return args[0]
    if isinstance(expr, sp.binomial):
        return _binomial(args[0], args[1], domain)
    if isinstance(expr, sp.Min | sp.Max):
        first, rest = args[0], expr.func(*args[1:])
        gap = sp.Abs(first - rest, evaluate=False)
        return (first + rest + (gap if isinstance(expr, sp.Max) else -gap)) / 2
    if isinstance(expr, sp.sign | sp.Heaviside) and (sign := domain.sign(args[0])):
        return expr.func(sign)
    if isinstance(expr, sp.Piecewise):
        return _only_piece(expr, domain)
    if isinstance(expr, sp.Derivative):
        return _differentiated(expr)
    if isinstance(expr, sp.Sum | sp.Product):
        return _written_out(expr)
    return None


def shifted(function: type, args: list[sp.Expr], place: int, steps: int) -> sp.Expr | None:
    """`function` at `args` with `steps` added to one of them, in terms of its value at `args`."""
    if abs(steps) > _MAX_TERMS:
        return None
    start = args[place]
    value = function(*args)
    for step in range(steps) if steps > 0 else range(-1, steps - 1, -1):
        factor, term = _recurrence(function, args, start + step)
        value = factor * value + term if steps > 0 else (value - term) / factor
    return value


def _recurrence(function: type, args: list[sp.Expr], z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The a and b of f(z + 1) = a f(z) + b (DLMF 5.5.1, 5.15.5 and 8.8.2)."""
    if function is sp.gamma:
        return z, sp.S.Zero
    if function is sp.polygamma:
        return sp.S.One, (-1) ** args[0] * sp.factorial(args[0]) / z ** (args[0] + 1)
    return z, args[1] ** z * sp.exp(-args[1], evaluate=False)


def _binomial(n: sp.Expr, k: sp.Expr, domain: Domain) -> sp.Expr | None:
    if k.is_Integer and 0 <= k <= _MAX_TERMS:
        return sp.Mul(*(n - i for i in range(k))) / sp.factorial(k)
    # At negative whole n the quotient of gamma functions has no one limit.
    if domain.sign(n + 1) == 1:
        return sp.gamma(n + 1) / sp.gamma(k + 1) / sp.gamma(n - k + 1)
    return None


def _only_piece(expr: sp.Piecewise, domain: Domain) -> sp.Expr | None:
    for piece, condition in expr.args:
        truth = domain.truth(condition)
        if truth is not False:
            return piece if truth else None
    return None


def _differentiated(expr: sp.Derivative) -> sp.Expr | None:
    # SymPy's rule for a sum over roots can take minutes.
    if expr.has(sp.RootSum) or not all(order.is_Integer for _, order in expr.variable_count):
        return None
    result = with_derivatives_taken(expr)
    return (
        None if result.has(expr) or any(d.has(sp.Integral) for d in result.atoms(sp.Derivative)) else result
    )


def _written_out(expr: sp.Sum | sp.Product) -> sp.Expr | None:
    index, first, last = expr.limits[-1]
    count = last - first + 1
    if not (count.is_Integer and 0 <= count <= _MAX_TERMS):
        return None
    inner = expr.func(expr.function, *expr.limits[:-1]) if expr.limits[:-1] else expr.function
    combine = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
    return combine(*(put(inner, {index: first + i}) for i in range(count)))
