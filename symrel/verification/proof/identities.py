"""Identities that write a function through fewer ones: exp, log, gamma, erf and the upper gamma function."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symrel.algebra.powers import put
from symrel.verification.domain import Domain

_MAX_TERMS = 300


class Upper(sp.Function):
    """The upper incomplete gamma function, without SymPy's automatic rewriting."""


def _exp(x: sp.Expr) -> sp.Expr:
    return sp.exp(x, evaluate=False)


def _sinh(x: sp.Expr) -> sp.Expr:
    return (_exp(x) - _exp(-x)) / 2


def _cosh(x: sp.Expr) -> sp.Expr:
    return (_exp(x) + _exp(-x)) / 2


_EVERYWHERE: dict[type, Callable[..., sp.Expr]] = {
    sp.sinh: _sinh,
    sp.cosh: _cosh,
    sp.tanh: lambda x: _sinh(x) / _cosh(x),
    sp.coth: lambda x: _cosh(x) / _sinh(x),
    sp.sech: lambda x: 1 / _cosh(x),
    sp.csch: lambda x: 1 / _sinh(x),
    sp.sin: lambda x: _sinh(sp.I * x) / sp.I,
    sp.cos: lambda x: _cosh(sp.I * x),
    sp.tan: lambda x: _sinh(sp.I * x) / _cosh(sp.I * x) / sp.I,
    sp.cot: lambda x: sp.I * _cosh(sp.I * x) / _sinh(sp.I * x),
    sp.sec: lambda x: 1 / _cosh(sp.I * x),
    sp.csc: lambda x: sp.I / _sinh(sp.I * x),
    sp.asinh: lambda x: sp.log(x + sp.sqrt(x**2 + 1)),
    sp.acosh: lambda x: sp.log(x + sp.sqrt(x + 1) * sp.sqrt(x - 1)),
    sp.atanh: lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
    sp.erfc: lambda x: 1 - sp.erf(x),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.uppergamma: Upper,
    sp.lowergamma: lambda s, x: sp.gamma(s) - Upper(s, x),
    sp.expint: lambda n, x: x ** (n - 1) * Upper(1 - n, x),
}


def simpler(expr: sp.Expr, domain: Domain) -> sp.Expr | None:
    """An equal formula on `domain` that is one step nearer the basic functions, if a rule gives one."""
    args = expr.args
    if type(expr) in _EVERYWHERE:
        return _EVERYWHERE[type(expr)](*args)
    if isinstance(expr, sp.UnevaluatedExpr):
        return args[0]
    if isinstance(expr, sp.binomial):
        return _binomial(args[0], args[1], domain)
    if isinstance(expr, sp.Ei) and domain.weak_sign(args[0]) == -1:
        return -Upper(0, -args[0])
    if isinstance(expr, sp.loggamma) and domain.weak_sign(args[0]) == 1:
        return sp.log(sp.gamma(args[0]))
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
    return z, args[1] ** z * _exp(-args[1])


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
    result = expr.expr.diff(*expr.variable_count)
    return None if result.has(expr) else result


def _written_out(expr: sp.Sum | sp.Product) -> sp.Expr | None:
    index, first, last = expr.limits[-1]
    count = last - first + 1
    if not (count.is_Integer and 0 <= count <= _MAX_TERMS):
        return None
    inner = expr.func(expr.function, *expr.limits[:-1]) if expr.limits[:-1] else expr.function
    combine = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
    return combine(*(put(inner, {index: first + i}) for i in range(count)))
