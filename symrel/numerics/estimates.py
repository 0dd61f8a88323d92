"""Float arrays that carry a running bound on their relative error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

ROUNDING = 2.0**-53
TINY = float(np.finfo(float).tiny)
# First-order error bounds are trusted only below this relative error.
_LINEAR = 2.0**-10


class Estimate:
    """`value` is within `error`·|value| of the truth. An error that is not finite means nothing is known.

    Both are NumPy scalars or arrays. Compute inside `np.errstate(all="ignore")`.
    """

    __slots__ = ("error", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, error: Any = ROUNDING) -> None:
        self.value = np.float64(value) if isinstance(value, int | float) else value
        self.error = error

    def __add__(self, other: Estimate | float) -> Estimate:
        return total([self, _lifted(other)])

    def __sub__(self, other: Estimate | float) -> Estimate:
        return total([self, -_lifted(other)])

    def __rsub__(self, other: float) -> Estimate:
        return total([_lifted(other), -self])

    def __neg__(self) -> Estimate:
        return Estimate(-self.value, self.error)

    def __mul__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        if np.ndim(self.error) == 0:
            error = other.error * (1 + self.error) + (self.error + ROUNDING)
        else:
            error = self.error * (1 + other.error) + (other.error + ROUNDING)
        return _scaled(np.multiply, self.value, other.value, error)

    def __truediv__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        error = self.error + (linear(other.error) + ROUNDING)
        if not np.all(other.value):
            error = np.where(other.value == 0, np.inf, error)
        return _scaled(np.divide, self.value, other.value, error)

    def __rtruediv__(self, other: float) -> Estimate:
        return _lifted(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


UNKNOWN = Estimate(np.nan, np.inf)


def _lifted(value: Estimate | float) -> Estimate:
    return (
        value if isinstance(value, Estimate) else Estimate(value, 0.0 if isinstance(value, int) else ROUNDING)
    )


def linear(error: Any) -> Any:
    """The error where a first-order bound holds, and infinity elsewhere."""
    return error if np.max(error, initial=0) <= _LINEAR else np.where(error <= _LINEAR, error, np.inf)


def total(terms: Sequence[Estimate]) -> Estimate:
    """The sum. This is where cancellation shows up in the error."""
    terms = sorted(terms, key=lambda term: np.size(term.value))
    rounding = (len(terms) - 1) * ROUNDING if len(terms) > 2 else 0.0
    value = terms[0].value
    spread = np.abs(value) * (terms[0].error + rounding)
    for term in terms[1:]:
        value = value + term.value
        spread = spread + np.abs(term.value) * (term.error + rounding)
    error = spread / np.abs(value)
    error += ROUNDING
    return Estimate(value, error)


def _scaled(operation: Callable[..., Any], left: Any, right: Any, error: Any) -> Estimate:
    try:
        with np.errstate(under="raise", over="raise"):
            return Estimate(operation(left, right), error)
    except FloatingPointError:
        return in_range(operation(left, right), error, zero=(left == 0) | (right == 0))


def in_range(value: Any, error: Any, zero: Any = False) -> Estimate:
    """Account for overflow and underflow. `zero` marks the places where a value of 0 is the truth.

    An underflowed value becomes the smallest normal float with an error of 100%. That is still a true bound,
    and it vanishes in a sum with anything of ordinary size.
    """
    size = np.abs(value)
    if np.min(size, initial=np.inf) >= TINY and np.max(size, initial=0) < np.inf:
        return Estimate(value, error)
    lost = (size < TINY) & np.logical_not(zero)
    error = np.where(size < np.inf, np.where(lost, 2 + error, error), np.inf)
    return Estimate(np.where(lost, TINY, value), error)
