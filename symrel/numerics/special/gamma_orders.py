"""Incomplete gamma functions that can be differentiated in their order.

SymPy gives such derivatives as Meijer G-functions, which are slow and cannot run on arrays.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact, magnitude, precision, widened
from symrel.numerics.arithmetic.float_errors import Estimate
from symrel.numerics.nodes import Computed
from symrel.numerics.special.beta_orders import beta_nodes

_WITH_ORDER = (sp.uppergamma, sp.lowergamma, sp.expint)
_BETAS = (sp.betainc, sp.betainc_regularized)
_EPS = float(np.finfo(float).eps)
# The terms needed on floats grow as the square root of the order.
_LARGEST_FLOAT_ORDER = 1e5
# Beyond this order Arb may take minutes for one value.
_LARGEST_ORDER = 1e7


class UpperGamma(Computed):
    """The k-th derivative of Γ(a, x) in a. Its arguments are a, x and k."""

    @property
    def certified(self) -> bool:
        return False

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return self.args[:2]

    @staticmethod
    def _slope(a: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The derivative in x."""
        return -sp.exp((a - 1) * sp.log(x) - x)

    @classmethod
    def _pieces(cls, a: arb, x: arb) -> tuple[int, int, Callable[[arb, arb], arb]]:
        """The value as constant + sign · function(a, x), so that no constant costs digits in a difference."""
        return 0, 1, _upper

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, x, k = self.args
        order = sp.Dummy("a", positive=True)
        by_x = self._slope(order, x)
        for _ in range(k):
            by_x = by_x.diff(order)
        return self.func(a, x, k + 1) * a.diff(symbol) + by_x.xreplace({order: a}) * x.diff(symbol)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        a, x = map(inexact, values)
        k = int(self.args[2])
        if not (abs(a) < _LARGEST_ORDER and x > 0) or k > 2:
            return UNDEFINED
        constant, sign, function = self._pieces(a, x)
        jet = _differences(function, a.mid().man_exp(), x.mid().man_exp(), ctx.prec)
        doubt = (a.rad() + x.rad() / x) * (2 + abs(a) + x + abs(x.log())) + arb(2) ** (16 - ctx.prec)
        return (0 if k else constant) + sign * widened(jet[k], doubt * (abs(jet[k]) + abs(jet[0])))


class UpperRatio(UpperGamma):
    """The k-th derivative of Γ(a, x)/Γ(a) in a, for a > 0."""

    _SIGN = 1

    @classmethod
    def _slope(cls, a: sp.Expr, x: sp.Expr) -> sp.Expr:
        return -cls._SIGN * sp.exp((a - 1) * sp.log(x) - x - sp.loggamma(a))

    @classmethod
    def _pieces(cls, a: arb, x: arb) -> tuple[int, int, Callable[[arb, arb], arb]]:
        small, function = (-1, _lower_ratio) if x < a else (1, _upper_ratio)
        return int(small != cls._SIGN), small * cls._SIGN, function

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        from scipy import special

        a, x = np.broadcast_arrays(*(np.atleast_1d(part.value) for part in values))
        k = int(self.args[2])
        if k > 2 or (k and not (a < _LARGEST_FLOAT_ORDER).all()):
            return None
        small = np.where(x < a + 1, special.gammainc(a, x), special.gammaincc(a, x))
        if k == 0:
            value = special.gammaincc(a, x) if self._SIGN > 0 else special.gammainc(a, x)
            size = small
        else:
            factor = np.empty(a.shape)
            for chosen, route in ((x < a + 1, _by_series), (~(x < a + 1), _by_fraction)):
                if chosen.any():
                    first, second = route(a[chosen], x[chosen])
                    factor[chosen] = first if k == 1 else second + first**2
            value = np.where(x < a + 1, -self._SIGN, self._SIGN) * small * factor
            size = abs(value) + small * (np.log1p(a) + 1) / np.sqrt(a) ** (k - 1)
        doubt = 4 * _EPS + values[0].error + values[1].error
        error = doubt * (8 + abs(a - x) + a * abs(np.log(x / a)) + np.sqrt(a)) * size / abs(value) + _EPS
        return Estimate(value, np.where(abs(value) > 1e-290, error, np.inf))


class LowerRatio(UpperRatio):
    """The k-th derivative of γ(a, x)/Γ(a) in a."""

    _SIGN = -1


def _upper(a: arb, x: arb) -> arb:
    return x.gamma_upper(a)


def _upper_ratio(a: arb, x: arb) -> arb:
    return x.gamma_upper(a, regularized=1)


def _lower_ratio(a: arb, x: arb) -> arb:
    # For a large order Arb's own routine may lose every digit, or take minutes.
    if a < 32:
        return x.gamma_lower(a, regularized=1)
    lost = float(a * (a / x).log() - a + x) / math.log(2)
    if lost < ctx.prec:
        with precision(ctx.prec + int(lost) + 32):
            return 1 - _upper_ratio(a, x)
    total, term, n, negligible = arb(1), arb(1), 0, arb(2) ** -(ctx.prec + 16)
    while term > negligible:
        n += 1
        term = term * x / (a + n)
        total += term
    return widened(total, term * a / (a - x)) * (a * x.log() - x - (a + 1).lgamma()).exp()


@lru_cache(maxsize=8)
def _differences(function: Callable[[arb, arb], arb], order: Any, argument: Any, bits: int) -> list[arb]:
    """The value and two derivatives in the order, by central differences at twice the precision.

    The three nodes of one point share the work, so the point comes as mantissas and exponents, which hash.
    """
    with precision(2 * bits + 20):
        a, x = arb(order), arb(argument)
        step = arb(2) ** (min(0, magnitude(a)) - bits // 2)
        before, at, after = (function(a + shift * step, x) for shift in (-1, 0, 1))
        return [at, (after - before) / (2 * step), (after - 2 * at + before) / step**2]


def _by_series(a: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first two derivatives in a of log γ(a, x)/Γ(a), from its series Σ x^(a+n) e^-x / Γ(a+n+1)."""
    from scipy import special

    term, total = np.ones(a.shape), np.ones(a.shape)
    harmonic, squares, first, second = np.zeros((4, *a.shape))
    for n in range(1, int(30 + 10 * math.sqrt(a.max()))):
        inverse = 1 / (a + n)
        term = term * x * inverse
        harmonic, squares = harmonic + inverse, squares + inverse**2
        total, first, second = total + term, first - term * harmonic, second + term * (harmonic**2 + squares)
    slope = first / total
    return np.log(x) - special.digamma(a + 1) + slope, second / total - slope**2 - special.polygamma(1, a + 1)


def _by_fraction(a: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for Γ(a, x)/Γ(a), from Legendre's continued fraction (DLMF 8.9.2), run backwards."""
    from scipy import special

    depth = int(20 + 110 / x.min() + 6 * a.max() ** (1 / 3) + 2 * math.sqrt(a.max()))
    tail, first, second = x + 2 * depth + 1 - a, np.zeros(a.shape), np.zeros(a.shape)
    for n in range(depth, 0, -1):
        ratio = n * (n - a) / tail
        slope = (-n - ratio * first) / tail
        second = (2 * slope * first + ratio * second) / tail
        tail, first = x + 2 * n - 1 - a - ratio, -1 - slope
    slope = first / tail
    return np.log(x) - special.digamma(a) - slope, slope**2 - second / tail - special.polygamma(1, a)


def _has_varying_order(parameters: set[sp.Symbol], part: Any) -> bool:
    if isinstance(part, _BETAS):
        return any(order.has(*parameters) for order in part.args[:2])
    return isinstance(part, _WITH_ORDER) and part.args[0].has(*parameters)


def differentiable(formula: sp.Expr, parameters: Iterable[sp.Symbol]) -> sp.Expr:
    """The formula, with nodes where a parameter is in the order of an incomplete gamma or beta function."""

    def node(part: sp.Expr) -> sp.Expr:
        if isinstance(part, _BETAS):
            return beta_nodes(part)
        a, x = part.args
        if isinstance(part, sp.expint):
            return x ** (a - 1) * UpperGamma(1 - a, x, sp.S.Zero)
        if isinstance(part, sp.lowergamma):
            return sp.gamma(a) * LowerRatio(a, x, sp.S.Zero)
        return sp.gamma(a) * UpperRatio(a, x, sp.S.Zero) if a.is_positive else UpperGamma(a, x, sp.S.Zero)

    return formula.replace(partial(_has_varying_order, set(parameters)), node)


def with_integrals(formula: sp.Expr, parameters: Iterable[sp.Symbol]) -> sp.Expr:
    """Write incomplete gamma and beta functions of a varying order as integrals, which have derivatives."""
    u = sp.Dummy("u", positive=True)

    def integral(part: sp.Expr) -> sp.Expr:
        if len(part.args) == 4:
            a, b, *limits = part.args
            whole = (
                sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b) if isinstance(part, sp.betainc_regularized) else 1
            )
            return sp.Integral(u ** (a - 1) * (1 - u) ** (b - 1), (u, *limits)) / whole
        a, x = part.args
        if isinstance(part, sp.expint):
            return sp.Integral(sp.exp(-x * u) / u**a, (u, 1, sp.oo))
        limits = [x, sp.oo] if isinstance(part, sp.uppergamma) else [0, x]
        return sp.Integral(u ** (a - 1) * sp.exp(-u), (u, *limits))

    return formula.replace(partial(_has_varying_order, set(parameters)), integral)
