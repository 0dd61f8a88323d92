"""Incomplete gamma and beta functions that can be differentiated in their orders.

SymPy gives such derivatives as Meijer G-functions, which are slow and cannot run on arrays, or not at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact, magnitude, precision, widened
from symrel.numerics.arithmetic.float_errors import Estimate
from symrel.numerics.nodes import Computed
from symrel.numerics.special import rewrites
from symrel.numerics.special.enclosures import gamma_series

_WITH_ORDER = (sp.uppergamma, sp.lowergamma, sp.expint)
_BETAS = (sp.betainc, sp.betainc_regularized)
_EPS = float(np.finfo(float).eps)
# The terms needed on floats grow as the square root of the order.
_LARGEST_FLOAT_ORDER = 1e5
# Beyond this order Arb may take minutes for one value.
_LARGEST_ORDER = 1e7
# Central differences for a value and its first two derivatives.
_STENCILS = ((0, 1, 0), (-0.5, 0, 0.5), (1, -2, 1))


class UpperGamma(Computed):
    """The k-th derivative of Γ(a, x) in a. Its arguments are a, x and k."""

    certified = False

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
        if x == 0 and a > 0 and type(self) is not UpperGamma:
            return arb(int(k == 0 and type(self) is UpperRatio))
        if not (abs(a) < _LARGEST_ORDER and x > 0) or k > 2:
            return UNDEFINED
        constant, sign, function = self._pieces(a, x)
        jet = _differences(function, BallKey([a.mid(), x.mid()]))
        doubt = (a.rad() + x.rad() / x) * (2 + abs(a) + x + abs(x.log())) + arb(2) ** (16 - ctx.prec)
        return (0 if k else constant) + sign * widened(jet[k,], doubt * (abs(jet[k,]) + abs(jet[0,])))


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


class LowerBeta(Computed):
    """B_x(a, b), differentiated j times in a and k times in b. Its arguments are a, b, x, j and k."""

    certified = False

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return self.args[:3]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, b, x, j, k = self.args
        by_x = x ** (a - 1) * (1 - x) ** (b - 1) * sp.log(x) ** j * sp.log(1 - x) ** k
        by_orders = self.func(a, b, x, j + 1, k) * a.diff(symbol) + self.func(a, b, x, j, k + 1) * b.diff(
            symbol
        )
        return by_orders + by_x * x.diff(symbol)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        a, b, x = map(inexact, values)
        j, k = map(int, self.args[3:])
        if not (a > 0 and b > 0 and 0 <= x <= 1) or j + k > 2:
            return UNDEFINED
        if x == 0:
            return x
        jet = _differences(_lower_beta, BallKey([a.mid(), b.mid(), x.mid()]))
        edge = arb(1) if x == 1 else x * (1 - x)
        moved = a.rad() / a + b.rad() / b + x.rad() / edge
        doubt = moved * (3 + a + b) * (1 - edge.log()) + arb(2) ** (16 - ctx.prec)
        return widened(jet[j, k], doubt * (abs(jet[j, k]) + abs(jet[0, 0])))


def _lower_beta(a: arb, b: arb, x: arb) -> arb:
    return x.beta_lower(a, b)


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
    return gamma_series(a, x) * a.rgamma()


@lru_cache(maxsize=8)
def _differences(function: Callable[..., arb], point: BallKey) -> dict[tuple[int, ...], arb]:
    """The derivatives up to the second in the orders, by central differences at twice the precision."""
    (*orders, x), bits = point.values, ctx.prec
    places = list(product(range(3), repeat=len(orders)))
    with precision(2 * bits + 40):
        step = arb(2) ** (min(0, *map(magnitude, orders)) - bits // 2)
        grid = {
            at: function(*(a + (i - 1) * step for a, i in zip(orders, at, strict=True)), x) for at in places
        }

        def weight(counts: tuple[int, ...], at: tuple[int, ...]) -> float:
            return math.prod(_STENCILS[count][i] for count, i in zip(counts, at, strict=True))

        return {
            n: sum(weight(n, at) * grid[at] for at in places) / step ** sum(n) for n in places if sum(n) < 3
        }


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


def _beta_nodes(function: sp.Expr) -> sp.Expr:
    """SymPy's incomplete beta function, regularized or not, in these nodes."""
    a, b, start, stop = function.args
    whole = sp.exp(sp.loggamma(a) + sp.loggamma(b) - sp.loggamma(a + b))

    def up_to(x: sp.Expr, *orders: sp.Expr) -> sp.Expr:
        return sp.S.Zero if x == 0 else whole if x == 1 else LowerBeta(*orders, x, sp.S.Zero, sp.S.Zero)

    # An upper tail is the lower one of the mirrored function, which spares a difference.
    area = up_to(1 - start, b, a) if stop == 1 else up_to(stop, a, b) - up_to(start, a, b)
    return area / whole if isinstance(function, sp.betainc_regularized) else area


def _has_varying_order(parameters: set[sp.Symbol], part: Any) -> bool:
    if isinstance(part, _BETAS):
        return any(order.has(*parameters) for order in part.args[:2])
    return isinstance(part, _WITH_ORDER) and part.args[0].has(*parameters)


def differentiable(formula: sp.Expr, parameters: Iterable[sp.Symbol]) -> sp.Expr:
    """The formula, with nodes where a parameter is in the order of an incomplete gamma or beta function."""

    def node(part: sp.Expr) -> sp.Expr:
        if isinstance(part, _BETAS):
            return _beta_nodes(part)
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
            whole = rewrites.beta(a, b) if isinstance(part, sp.betainc_regularized) else 1
            return sp.Integral(u ** (a - 1) * (1 - u) ** (b - 1), (u, *limits)) / whole
        a, x = part.args
        if isinstance(part, sp.expint):
            return sp.Integral(sp.exp(-x * u) / u**a, (u, 1, sp.oo))
        limits = [x, sp.oo] if isinstance(part, sp.uppergamma) else [0, x]
        return sp.Integral(u ** (a - 1) * sp.exp(-u), (u, *limits))

    return formula.replace(partial(_has_varying_order, set(parameters)), integral)
