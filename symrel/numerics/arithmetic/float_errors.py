"""Float arrays that carry a running bound on their relative error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

ROUNDING = 2.0**-53
TINY = float(np.finfo(float).tiny)
# First-order error bounds are trusted only below this relative error.
_LINEAR = 2.0**-10
# A bound up to this size is shared by all the points of an array, which is much quicker than one for each.
SHARED = 4e-13


class Estimate:
    """`value` is within `error`·|value| of the truth. An error that is not finite means nothing is known.

    Both are NumPy scalars or arrays. Compute inside `np.errstate(all="ignore")`.
    """

    __slots__ = ("_extent", "error", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, error: Any = ROUNDING, extent: tuple[float, float] | None = None) -> None:
        self.value = np.float64(value) if isinstance(value, int | float) else value
        self.error = error
        self._extent = extent

    @property
    def extent(self) -> tuple[float, float]:
        """Bounds on the real parts, to within rounding. They are passed on where possible, to save a scan."""
        if self._extent is None:
            self._extent = extent(self.value)
        return self._extent

    def __add__(self, other: Estimate | float) -> Estimate:
        return total([self, _lifted(other)])

    def __sub__(self, other: Estimate | float) -> Estimate:
        return total([self, -_lifted(other)])

    def __rsub__(self, other: float) -> Estimate:
        return total([_lifted(other), -self])

    def __neg__(self) -> Estimate:
        return Estimate(-self.value, self.error, self._extent and (-self._extent[1], -self._extent[0]))

    def __mul__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        if isinstance(self.error, float):
            error = other.error * (1 + self.error) + (self.error + ROUNDING)
        else:
            error = self.error * (1 + other.error) + (other.error + ROUNDING)
        if is_uniform(self) and is_uniform(other):
            (a, b), (c, d) = self.extent, other.extent
            corners = sorted([a * c, a * d, b * c, b * d])
            if a * b > 0 < c * d and all(1e-300 < abs(corner) < 1e300 for corner in corners):
                return Estimate(self.value * other.value, error, (corners[0], corners[3]))
        return _scaled(np.multiply, self.value, other.value, error)

    def __truediv__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        return _scaled(np.divide, self.value, other.value, self.error + (linear(other.error) + ROUNDING))

    def __rtruediv__(self, other: float) -> Estimate:
        return _lifted(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


UNKNOWN = Estimate(np.nan, np.inf)


def _lifted(value: Estimate | float) -> Estimate:
    if isinstance(value, Estimate):
        return value
    return Estimate(value, 0.0 if isinstance(value, int) else ROUNDING)


def linear(error: Any) -> Any:
    """The error where a first-order bound holds, and infinity elsewhere."""
    if isinstance(error, float):
        return error if error <= _LINEAR else np.inf
    return error if np.max(error, initial=0) <= _LINEAR else np.where(error <= _LINEAR, error, np.inf)


def extent(value: Any) -> tuple[float, float]:
    """The least and the greatest real part."""
    real = value.real
    if value.ndim == 0:
        return float(real), float(real)
    return (float(real.min()), float(real.max())) if value.size else (0.0, 0.0)


def is_uniform(x: Estimate) -> bool:
    """Whether x is real, with one error bound for all its points."""
    return isinstance(x.error, float) and x.value.dtype.kind == "f"


def total(terms: Sequence[Estimate]) -> Estimate:
    """The sum. This is where cancellation shows up in the error."""
    terms = sorted(terms, key=lambda term: term.value.size)
    rounding = (len(terms) - 1) * ROUNDING if len(terms) > 2 else 0.0
    value = terms[0].value
    for term in terms[1:]:
        value = value + term.value
    uniform = all(map(is_uniform, terms))
    if uniform and value.size > 1 and (shared := _with_one_bound(terms, value, rounding)).error <= SHARED:
        return shared
    spread = np.abs(terms[0].value) * (terms[0].error + rounding)
    for term in terms[1:]:
        spread = spread + np.abs(term.value) * (term.error + rounding)
    errors = spread / np.abs(value)
    if uniform and (error := np.max(errors, initial=0) + ROUNDING) <= SHARED:
        return Estimate(value, error)
    return Estimate(value, errors + ROUNDING)


def _with_one_bound(terms: Sequence[Estimate], value: Any, rounding: float) -> Estimate:
    """A sum with one error bound for all its points, from the extents of its terms alone."""
    lows, highs = zip(*(term.extent for term in terms), strict=True)
    low, high = sum(lows), sum(highs)
    if (min(lows) >= 0 or max(highs) <= 0) and high - low < 1e300:
        return Estimate(
            value, float(np.max([term.error for term in terms])) + rounding + ROUNDING, (low, high)
        )
    low, high = extent(value)
    spread = sum(max(-a, b) * (term.error + rounding) for a, b, term in zip(lows, highs, terms, strict=True))
    return Estimate(
        value, spread / max(low, -high) + ROUNDING if low > 0 or high < 0 else np.inf, (low, high)
    )


def _scaled(operation: Callable[..., Any], left: Any, right: Any, error: Any) -> Estimate:
    try:
        with np.errstate(under="raise", over="raise", divide="raise"):
            return Estimate(operation(left, right), error)
    except FloatingPointError:
        return in_range(operation(left, right), error, zero=(left == 0) | (right == 0))


def in_range(value: Any, error: Any, zero: Any = False) -> Estimate:
    """Account for overflow and underflow. `zero` marks the places where a value of 0 is the truth.

    An underflowed value becomes the smallest normal float with an error of 100%. That is still a true bound,
    and it vanishes in a sum with anything of ordinary size.
    """
    low, high = extent(value if value.dtype.kind == "f" else np.abs(value))
    if TINY <= low <= high < np.inf or -np.inf < low <= high <= -TINY:
        return Estimate(value, error)
    size = np.abs(value)
    if np.all(((size >= TINY) | zero) & (size < np.inf)):
        return Estimate(value, error)
    lost = (size < TINY) & np.logical_not(zero)
    error = np.where(size < np.inf, np.where(lost, 2 + error, error), np.inf)
    return Estimate(np.where(lost, TINY, value), error)


class Bounded(NamedTuple):
    """Values with absolute errors, so they may be 0: a line for each quantity, a column for each point."""

    value: np.ndarray
    error: np.ndarray

    def times(self, factor: Any) -> Bounded:
        """Each column scaled by a factor that is not negative, and whose own error is negligible."""
        return Bounded(self.value * factor, self.error * factor)

    def at(self, index: Any) -> Bounded:
        """The same part of both arrays."""
        return Bounded(self.value[index], self.error[index])

    def put(self, columns: Any, other: Bounded) -> None:
        """Overwrite some columns."""
        self.value[:, columns], self.error[:, columns] = other

    def minus(self, other: Bounded) -> Bounded:
        """The difference."""
        return Bounded(self.value - other.value, self.error + other.error)

    def product(self, other: Bounded) -> Bounded:
        """The product, with its error to first order."""
        return Bounded(
            self.value * other.value, self.error * abs(other.value) + abs(self.value) * other.error
        )

    def balls(self) -> list[arb]:
        """A one-dimensional result as balls."""
        return [arb(value) + arb(0, 1) * arb(error) for value, error in zip(*self, strict=True)]


def stacked(parts: Sequence[Bounded]) -> Bounded:
    """The lines of all the parts."""
    return Bounded(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def from_ball(ball: arb) -> Estimate:
    """A real ball as a float."""
    value = float(ball)
    if ball == value:
        return Estimate(value, 0.0)
    if not TINY < abs(value) < np.inf:
        return UNKNOWN
    return Estimate(value, float(ball.rad()) / abs(value) + ROUNDING)
