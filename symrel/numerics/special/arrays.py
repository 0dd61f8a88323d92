"""Functions on float estimates. Each bounds its error by its condition number and its library's accuracy."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from symrel.numerics.arithmetic.float_errors import (
    ROUNDING,
    SHARED,
    UNKNOWN,
    Estimate,
    in_range,
    is_uniform,
    linear,
)

# Allowances for NumPy's elementary functions and for SciPy's special ones.
_ELEMENTARY = 4 * ROUNDING
_SPECIAL = 64 * ROUNDING
# Exponentials whose exponents differ by this much can be subtracted as they are.
_APART = 0.25


def _special() -> Any:
    import scipy.special

    return scipy.special


def product(factors: Sequence[Estimate]) -> Estimate:
    """The product, scalars first so that the arrays are passed over as rarely as possible."""
    return reduce(Estimate.__mul__, sorted(factors, key=lambda factor: np.size(factor.value)))


def power(base: Estimate, exponent: Estimate) -> Estimate:
    """base ** exponent."""
    whole = np.ndim(exponent.value) == 0 and exponent.error == 0 and exponent.value % 1 == 0
    if whole and exponent.value == -1:
        return 1 / base
    if whole and 2 <= exponent.value <= 4:
        return product([base] * int(exponent.value))
    value = np.power(base.value, exponent.value)
    error = np.abs(exponent.value) * linear(base.error)
    if np.any(exponent.error):
        size = np.abs(base.value)
        error = error + np.abs(exponent.value * np.log(np.where(size > 0, size, 1))) * exponent.error
    return in_range(value, _shared(linear(error), base, exponent) + _ELEMENTARY, zero=base.value == 0)


def exp(x: Estimate) -> Estimate:
    """exp(x)."""
    value = np.exp(x.value)
    low, high = x.extent
    ordinary = -700 < low <= high < 700
    if ordinary and is_uniform(x) and (shared := max(-low, high) * x.error) <= SHARED / 8:
        return Estimate(value, shared + _ELEMENTARY, (math.exp(low), math.exp(high)))
    shift = np.abs(x.value) * x.error
    if ordinary:
        return Estimate(value, linear(shift) + _ELEMENTARY)
    # Far down, the value underflows however wrong the argument is.
    vanishes = x.value.real + shift < -750
    return in_range(value, np.where(vanishes, 0, linear(shift)) + _ELEMENTARY)


def expm1(x: Estimate) -> Estimate:
    """exp(x) - 1."""
    error = linear(x.error)
    if np.iscomplexobj(x.value):
        return exp(x) - 1
    low, high = x.extent
    if high <= 0:
        return Estimate(np.expm1(x.value), error + _ELEMENTARY, (math.expm1(low), math.expm1(high)))
    error = linear(error * (1 + np.maximum(x.value, 0)))
    return in_range(np.expm1(x.value), error + _ELEMENTARY, zero=x.value == 0)


def exp_difference(first: Estimate, second: Estimate, gap: Estimate) -> Estimate:
    """exp(first) - exp(second), given gap = first - second, without cancellation or overflow."""
    if np.iscomplexobj(gap.value):
        return exp(first) - exp(second)
    low, high = gap.extent
    if low > _APART or high < -_APART:
        return exp(first) - exp(second)
    if high <= 0:
        return exp(second) * expm1(gap)
    if low >= 0:
        return -(exp(first) * expm1(-gap))
    ahead = gap.value > 0
    top = Estimate(np.where(ahead, first.value, second.value), np.where(ahead, first.error, second.error))
    size = exp(top) * expm1(Estimate(-np.abs(gap.value), gap.error))
    return Estimate(np.where(ahead, -size.value, size.value), size.error)


def _shared(error: Any, *sources: Estimate) -> Any:
    """One bound for all the points, if it is small and the sources have one too."""
    worst = np.max(error, initial=0)
    return worst if worst <= SHARED / 8 and all(map(is_uniform, sources)) else error


def _conditioned(
    function: Callable[[Any], Any], condition: Callable[[Any, Any], Any], own: float = _ELEMENTARY
) -> Callable[[Estimate], Estimate]:
    """A real function, given a bound on |x f'(x) / f(x)| in terms of x and f(x)."""

    def apply(x: Estimate) -> Estimate:
        if np.iscomplexobj(x.value):
            return UNKNOWN
        value = function(x.value)
        # Special functions round their argument on the way, so that rounding is amplified too.
        noise = linear(x.error) + (0 if own == _ELEMENTARY else 2 * ROUNDING)
        error = _shared(linear(noise * condition(x.value, value)), x) + own
        return in_range(value, error, zero=x.value == 0)

    return apply


log = _conditioned(np.log, lambda x, y: 1 / np.abs(y))
log1p = _conditioned(np.log1p, lambda x, y: np.maximum(1, 1 / (1 + x)))
sin = _conditioned(np.sin, lambda x, y: np.where(x == 0, 1, np.abs(x / y)))
cos = _conditioned(np.cos, lambda x, y: np.abs(x / y))
sinh = _conditioned(np.sinh, lambda x, y: 1 + np.abs(x))
cosh = _conditioned(np.cosh, lambda x, y: np.abs(x))
tanh = _conditioned(np.tanh, lambda x, y: 1)
atan = _conditioned(np.arctan, lambda x, y: 1)
erf = _conditioned(lambda x: _special().erf(x), lambda x, y: 1, 8 * ROUNDING)
erfc = _conditioned(lambda x: _special().erfc(x), lambda x, y: 1 + 2 * np.maximum(x, 0) ** 2, 16 * ROUNDING)
erfinv = _conditioned(lambda x: _special().erfinv(x), lambda x, y: np.exp(y * y), _SPECIAL)
erfcinv = _conditioned(lambda x: _special().erfcinv(x), lambda x, y: x * np.exp(y * y) / np.abs(y), _SPECIAL)
ei = _conditioned(lambda x: _special().expi(x), lambda x, y: np.abs(np.exp(x) / y), 4 * _SPECIAL)
gamma = _conditioned(lambda x: _special().gamma(x), lambda x, y: np.abs(x * _special().psi(x)), _SPECIAL)
loggamma = _conditioned(
    lambda x: _special().loggamma(x), lambda x, y: (1 + np.abs(x * _special().psi(x))) / np.abs(y), _SPECIAL
)


def tan(x: Estimate) -> Estimate:
    return sin(x) / cos(x)


def factorial(n: Estimate) -> Estimate:
    return gamma(n + 1)


def binomial(n: Estimate, k: Estimate) -> Estimate:
    return factorial(n) / factorial(k) / factorial(n - k)


def beta(a: Estimate, b: Estimate) -> Estimate:
    return gamma(a) * gamma(b) / gamma(a + b)


def _incomplete_gamma(regularized: Any, order: Estimate, x: Estimate) -> Estimate:
    a, z = order.value, x.value
    if np.iscomplexobj(a) or np.iscomplexobj(z):
        return UNKNOWN
    condition = (
        2 + np.minimum(z, 1e4 + 10 * a) + a * (1 + np.log1p(a) + np.abs(np.log(np.where(z > 0, z, 1))))
    )
    noise = linear(order.error) + linear(x.error) + 4 * ROUNDING
    # Near a = 1/2 and z = 1, SciPy is off by up to 500 roundings.
    own = np.where((a < 2) & (z < 2), 16 * _SPECIAL, 2 * _SPECIAL)
    error = np.where(a > 0, linear(noise * condition) + own, np.inf)
    return in_range(regularized(a, z), error, zero=z == 0) * gamma(order)


def lowergamma(order: Estimate, x: Estimate) -> Estimate:
    """γ(order, x)."""
    return _incomplete_gamma(_special().gammainc, order, x)


def uppergamma(order: Estimate, x: Estimate) -> Estimate:
    """Γ(order, x). SciPy needs a positive order, so lower ones come down by the recurrence."""
    if np.ndim(order.value) == 0 and -20 < order.value <= 0:
        if order.value % 1 == 0:
            return power(x, order) * expint(Estimate(1 - order.value, order.error), x)
        return (uppergamma(order + 1, x) - power(x, order) * exp(-x)) / order
    return _incomplete_gamma(_special().gammaincc, order, x)


def expint(order: Estimate, x: Estimate) -> Estimate:
    """E_order(x)."""
    if np.ndim(order.value) or order.value % 1 or order.value < 1:
        return power(x, order - 1) * uppergamma(1 - order, x)
    if order.value > 50 or order.error > ROUNDING:
        return UNKNOWN
    n = int(order.value)
    function = _special().exp1 if n == 1 else lambda z: _special().expn(n, z)
    return _conditioned(function, lambda z, y: 1 + np.minimum(z, 1e4), _SPECIAL)(x)


def absolute(x: Estimate) -> Estimate:
    """|x|."""
    return Estimate(np.abs(x.value), x.error)


def stepwise(function: Callable[[Any], Any]) -> Callable[[Estimate], Estimate]:
    """A monotone step function, which is exact wherever the error cannot carry x across a step."""

    def apply(x: Estimate) -> Estimate:
        if np.iscomplexobj(x.value):
            return UNKNOWN
        reach = 4 * np.abs(x.value) * x.error
        sure = (function(x.value - reach) == function(x.value + reach)) & np.isfinite(reach)
        return Estimate(function(x.value) * 1.0, np.where(sure, 0.0, np.inf))

    return apply


def extreme(choose: Callable[[Any, Any], Any]) -> Callable[..., Estimate]:
    """The least or greatest of several."""

    def apply(*values: Estimate) -> Estimate:
        error = reduce(np.maximum, [linear(x.error) for x in values])
        return Estimate(reduce(choose, [x.value for x in values]), error)

    return apply


def piecewise(*pairs: Estimate) -> Estimate:
    """The value of the first piece whose condition holds; the arguments alternate value and condition."""
    chosen = UNKNOWN
    for piece, condition in reversed(list(zip(pairs[::2], pairs[1::2], strict=True))):
        holds = condition.value > 0
        error = np.where(holds, piece.error, chosen.error) + condition.error
        chosen = Estimate(np.where(holds, piece.value, chosen.value), error)
    return chosen
