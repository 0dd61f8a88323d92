"""Signs of formulas. Every sign test in the package gives 1, 0 or -1 for a known sign, and None otherwise."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf
from typing import Any

import sympy as sp

_MAX_EXPANDED_NODES, _MAX_EXPANDED_POWER = 80, 6
# Two fractions or infinities.
_Range = tuple[Any, Any]
_LINE, _HALF_LINE = (-inf, inf), (0, inf)


@lru_cache(maxsize=4096)
def sign(expr: sp.Expr) -> int | None:
    """The sign that the form shows, where a symbol of unknown sign is a time, rate or scale, so positive."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.is_Symbol:
        return -1 if expr.is_nonpositive else 1
    if expr.is_Mul:
        signs = [sign(factor) for factor in expr.args]
        return None if None in signs else 0 if 0 in signs else (-1) ** signs.count(-1)
    if expr.is_Add and len(signs := [*{sign(term) for term in expr.args}]) == 1 and signs[0]:
        return signs[0]
    if expr.is_Pow and sign(expr.base) == 1 and not expr.exp.has(sp.I):
        return 1
    if expr.is_Add and not expr.is_number and all(term.is_polynomial() for term in expr.args):
        return None
    unknown = [symbol for symbol in expr.free_symbols if not (symbol.is_positive or symbol.is_nonpositive)]
    return _strict_sign(expr.xreplace({symbol: sp.Dummy(positive=True) for symbol in unknown}))


def proved_sign(expr: sp.Expr) -> int | None:
    """The sign that follows from the symbols' own assumptions, wherever the formula has a value."""
    found, strict = _evident_sign(expr)
    return found if strict else None


def weak_sign(expr: sp.Expr) -> int | None:
    """Like `proved_sign`, but 1 means never negative, and -1 never positive."""
    found = _evident_sign(expr)[0]
    return 1 if found == 0 else found


@lru_cache(maxsize=4096)
def _evident_sign(expr: sp.Expr) -> tuple[int | None, bool]:
    found = _assumed_sign(expr)
    if found[1] or not _is_cheap_to_expand(expr):
        return found
    parts = (part.expand(log=False, power_base=False) for part in expr.as_numer_denom())
    (top, strict), (bottom, _) = map(_assumed_sign, parts)
    return (top * bottom, strict) if top is not None and bottom else found


def _assumed_sign(expr: sp.Expr) -> tuple[int | None, bool]:
    """A sign, and whether it is the sign at every point; if not, the formula may also vanish."""
    if (found := _strict_sign(expr)) is not None:
        return found, True
    return 1 if expr.is_extended_nonnegative else -1 if expr.is_extended_nonpositive else None, False


def _strict_sign(expr: sp.Expr) -> int | None:
    return (
        1 if expr.is_extended_positive else -1 if expr.is_extended_negative else 0 if expr.is_zero else None
    )


def _is_cheap_to_expand(expr: sp.Expr) -> bool:
    cost = 0
    for node in sp.preorder_traversal(expr):
        power = abs(node.exp.as_coeff_Add()[0]) if node.is_Pow and not node.base.is_Symbol else 1
        cost += max(1, power) ** 2
        if cost > _MAX_EXPANDED_NODES or power > _MAX_EXPANDED_POWER:
            return False
    return True


def sign_between(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> int | None:
    """The sign for x strictly between the ends. Symbols without any assumption count as positive."""
    if lower == 0 and upper == 1:
        return _range_sign(_open_range(expr, {x: (0, 1)}, True))
    if lower is -sp.oo and upper is sp.oo:
        return _range_sign(_open_range(expr, {x: _LINE}, True))
    u = sp.Dummy(positive=True)
    if lower is -sp.oo:
        points = [upper - u]
    elif upper is not sp.oo:
        points = [lower + (upper - lower) * u]
    else:
        points = [lower + u, *[lower * (1 + u)] * (parameter_sign(lower) == 1)]
    known = {u: _HALF_LINE if upper is sp.oo or lower is -sp.oo else (0, 1)}
    signs = (_range_sign(_open_range(expr.xreplace({x: point}), known, True)) for point in points)
    return next((found for found in signs if found is not None), None)


@lru_cache(maxsize=4096)
def parameter_sign(expr: sp.Expr) -> int | None:
    """Like `sign`, but a symbol that was declared real may have either sign."""
    return _range_sign(_open_range(expr, {}, True))


@lru_cache(maxsize=4096)
def is_positive(expr: sp.Expr) -> bool:
    """Whether the symbols' own assumptions make the formula positive. It knows that 1 - exp(-t) is."""
    return _range_sign(_open_range(expr, {}, False)) == 1


def _range_sign(found: _Range | None) -> int | None:
    if found is None:
        return None
    return 0 if found == (0, 0) else 1 if found[0] >= 0 else -1 if found[1] <= 0 else None


def _open_range(expr: sp.Expr, known: Mapping[sp.Expr, _Range], lenient: bool) -> _Range | None:
    """Ends that the formula stays strictly between, or equals if they meet; None if it may not be real."""
    if expr.is_Rational:
        return (Fraction(expr.p, expr.q),) * 2
    if expr in known:
        return known[expr]
    if isinstance(expr, sp.UnevaluatedExpr):
        return _open_range(expr.args[0], known, lenient)
    if expr.is_Symbol and lenient and (expr.is_real is None or expr.is_nonnegative):
        return _HALF_LINE
    if not expr.is_Atom and (expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in _RANGES):
        parts = [part for arg in expr.args if (part := _open_range(arg, known, lenient)) is not None]
        found = _combined(expr, parts) if len(parts) == len(expr.args) else None
        if _range_sign(found) is not None or not expr.is_number:
            return found
    if expr.has(*known) or expr.has(sp.Integral, sp.Sum):
        return None
    if expr.is_extended_positive:
        return (1 if expr is sp.pi or expr is sp.E else 0), inf
    return (-inf, 0) if expr.is_extended_negative else _LINE if expr.is_extended_real else None


def _combined(expr: sp.Expr, parts: list[_Range]) -> _Range | None:
    if expr.is_Add:
        lows, highs = zip(*parts, strict=True)
        return -inf if -inf in lows else sum(lows), inf if inf in highs else sum(highs)
    if expr.is_Mul:
        return reduce(_product, parts)
    if not expr.is_Pow:
        return _RANGES[type(expr)](*parts[-1]) if all(part[0] >= 0 for part in parts[:-1]) else None
    (low, high), exponent = parts
    if low >= 0 and exponent == (-1, -1):
        return 0 if high == inf else Fraction(1) / high, Fraction(1) / low if low else inf
    if low >= 0:
        return _exp(*_product(exponent, (0 if low >= 1 else -inf, 0 if high <= 1 else inf)))
    if not expr.exp.is_Integer:
        return None
    return _LINE if high > 0 else _HALF_LINE if expr.exp.is_even else (-inf, 0)


def _product(first: _Range, second: _Range) -> _Range:
    def times(a: Any, b: Any) -> Any:
        if a and b and inf in (abs(a), abs(b)):
            return inf if (a > 0) == (b > 0) else -inf
        return a * b if a and b else 0

    ends = [times(a, b) for a in first for b in second]
    return min(ends), max(ends)


def _exp(low: Any, high: Any) -> _Range:
    return 1 if low >= 0 else 0, 1 if high <= 0 else inf


def _odd(limit: int) -> Callable[[Any, Any], _Range]:
    return lambda low, high: (0 if low >= 0 else -limit, 0 if high <= 0 else limit)


def _positive(low: Any, high: Any) -> _Range | None:
    return _HALF_LINE if low >= 0 else None


# Each function's range, from that of its last argument. Any other argument must be positive.
_RANGES: dict[type, Callable[[Any, Any], _Range | None]] = {
    sp.exp: _exp,
    sp.log: lambda low, high: (0 if low >= 1 else -inf, 0 if high <= 1 else inf) if low >= 0 else None,
    sp.erf: _odd(1),
    sp.tanh: _odd(1),
    sp.atan: _odd(2),
    sp.erfc: lambda low, high: (0, 1 if low >= 0 else 2),
    **dict.fromkeys((sp.gamma, sp.factorial, sp.beta, sp.uppergamma, sp.lowergamma), _positive),
    **dict.fromkeys((sp.expint, sp.besselk), _positive),
}
