"""Incomplete gamma functions that can be differentiated in their order.

SymPy gives such derivatives as Meijer G-functions, which are slow and cannot run on arrays.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from symrel.numerics.balls import Ball, inexact, precision
from symrel.numerics.estimates import Estimate
from symrel.numerics.nodes import Computed

_EPS = float(np.finfo(float).eps)
# The terms needed on floats grow as the square root of the order.
_LARGEST_FLOAT_ORDER = 1e5


class UpperGamma(Computed):
    """The k-th derivative of Γ(a, x) in a. Its arguments are a, x and k."""

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return self.args[:2]

    @staticmethod
    def _slope(a: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The derivative in x."""
        return -sp.exp((a - 1) * sp.log(x) - x)

    @staticmethod
    def _value(a: arb, x: arb) -> arb:
        return x.gamma_upper(a)

    def _varying(self, a: arb, x: arb) -> arb:
        """The value, less whatever constant would only cost digits in a difference."""
        return self._value(a, x)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, x, k = self.args
        order = sp.Dummy("a", positive=True)
        by_x = self._slope(order, x)
        for _ in range(k):
            by_x = by_x.diff(order)
        return self.func(a, x, k + 1) * a.diff(symbol) + by_x.xreplace({order: a}) * x.diff(symbol)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        a, x = map(inexact, values)
        k, bits = int(self.args[2]), ctx.prec
        if k == 0:
            return self._value(a, x)
        rough = self._varying(a, x)
        unit = abs(a.mid()).min(1)
        with precision(bits + k * bits // 2 + 20):
            step = (unit * arb(2) ** -(bits // 2)).mid()
            slope = (
                sum(
                    (-1) ** j * math.comb(k, j) * self._varying(a.mid() + (k - 2 * j) * step, x.mid())
                    for j in range(k + 1)
                )
                / (2 * step) ** k
            )
        # A central difference is no enclosure, so the doubt of the value itself is carried over.
        doubt = rough.rad() / abs(rough) + arb(2) ** (16 - bits)
        return slope + arb(0, 1) * doubt * (abs(slope) + abs(rough))


class UpperRatio(UpperGamma):
    """The k-th derivative of Γ(a, x)/Γ(a) in a, for a > 0."""

    _SIGN = 1

    @classmethod
    def _slope(cls, a: sp.Expr, x: sp.Expr) -> sp.Expr:
        return -cls._SIGN * sp.exp((a - 1) * sp.log(x) - x - sp.loggamma(a))

    @staticmethod
    def _value(a: arb, x: arb) -> arb:
        return x.gamma_upper(a, regularized=1)

    def _varying(self, a: arb, x: arb) -> arb:
        # The slack keeps all the points of one difference on the same side.
        if float(x) < float(a) * 1.0009765625:
            return -self._SIGN * x.gamma_lower(a, regularized=1)
        return self._SIGN * x.gamma_upper(a, regularized=1)

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        from scipy import special

        a, x = np.broadcast_arrays(*(np.atleast_1d(part.value) for part in values))
        k = int(self.args[2])
        if k > 2 or not (a < _LARGEST_FLOAT_ORDER).all():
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

    @staticmethod
    def _value(a: arb, x: arb) -> arb:
        return x.gamma_lower(a, regularized=1)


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


def differentiable(formula: sp.Expr, parameters: Iterable[sp.Symbol]) -> sp.Expr:
    """The formula, with these nodes wherever a parameter is in the order of an incomplete gamma function."""
    varying = set(parameters)

    def has_varying_order(part: Any) -> bool:
        functions = (sp.uppergamma, sp.lowergamma, sp.expint)
        return isinstance(part, functions) and bool(part.args[0].free_symbols & varying)

    def node(part: sp.Expr) -> sp.Expr:
        a, x = part.args
        if isinstance(part, sp.expint):
            return x ** (a - 1) * UpperGamma(1 - a, x, sp.S.Zero)
        if isinstance(part, sp.lowergamma):
            return sp.gamma(a) * LowerRatio(a, x, sp.S.Zero)
        return sp.gamma(a) * UpperRatio(a, x, sp.S.Zero) if a.is_positive else UpperGamma(a, x, sp.S.Zero)

    return formula.replace(has_varying_order, node)
