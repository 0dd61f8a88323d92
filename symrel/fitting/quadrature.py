"""Many integrals over [0, 1] at once, by adaptive Clenshaw-Curtis rules, on floats or on balls."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from symrel.fitting.arithmetic import Arithmetic
from symrel.numerics.arithmetic.float_errors import Bounded

# Takes the number of each point's integral, and the points. Gives one column of values for each point.
RowIntegrand = Callable[[np.ndarray, np.ndarray], Bounded]

_POINTS_AT_ONCE = 2**13
_PANELS_AN_INTEGRAL = 256


def integrate_each(integrand: RowIntegrand, count: int, arithmetic: Arithmetic, panels: int = 1) -> Bounded:
    """`count` integrals, each with an estimate of its error. The rules hold both ends of every panel."""
    owners = np.repeat(np.arange(count), panels)
    width = arithmetic.number(1) / panels
    starts = np.tile(np.arange(panels), count).astype(arithmetic.dtype) * width
    total = scale = None
    for depth in range(arithmetic.depth, -1, -1):
        value, rounding, change, size = _on_panels(integrand, owners, starts, width, arithmetic)
        if total is None:
            scale = size.reshape(len(size), count, panels).sum(axis=2)
            total = arithmetic.zeros(len(size), count)
        assert scale is not None
        again = (change > scale[:, owners] * (arithmetic.tolerance / 2) + 4 * rounding).any(axis=0)
        again &= (np.bincount(owners[again], minlength=count)[owners] < _PANELS_AN_INTEGRAL) & (depth > 0)
        done = ~again
        for sums, part in ((total.value, value), (total.error, rounding + change)):
            for row, entries in zip(sums, part, strict=True):
                np.add.at(row, owners[done], entries[done])
        if not again.any():
            break
        width = width / 2
        owners, starts = np.tile(owners[again], 2), np.concatenate([starts[again], starts[again] + width])
    assert total is not None
    return total


def _on_panels(
    integrand: RowIntegrand, owners: np.ndarray, starts: np.ndarray, width: object, arithmetic: Arithmetic
) -> np.ndarray:
    """For each panel: the integral, its rounding error, its change from the coarser rule, and its size."""
    nodes, weights, difference = (part * width for part in arithmetic.rule())
    step = max(1, _POINTS_AT_ONCE // len(nodes))
    parts = []
    for first in range(0, len(owners), step):
        points = starts[first : first + step, None] + nodes
        found = integrand(np.repeat(owners[first : first + step], len(nodes)), points.ravel())
        value, error = (part.reshape(len(part), *points.shape) for part in found)
        parts.append([value @ weights, error @ weights, abs(value @ difference), abs(value) @ weights])
    return np.concatenate([np.array(part) for part in parts], axis=2)


def integrate_open(integrand: RowIntegrand, count: int, arithmetic: Arithmetic, reach: float) -> Bounded:
    """Integrals over the log-odds of u, for integrands that are singular or unbounded at an end.

    The integrand is given the odds u/(1 - u), which keep both ends resolved.
    The nodes crowd doubly exponentially towards both ends. They come as close as the tolerance to the
    10th power at 0, and to the power `reach` at 1. What lies beyond counts as error.
    """
    decades = math.log(10) * arithmetic.digits
    first, last = -math.asinh(10 * decades), math.asinh(reach * decades)

    def stretched(owners: np.ndarray, points: np.ndarray) -> Bounded:
        t = points * (last - first) + first
        found = integrand(owners, np.exp(np.sinh(t))).times(np.cosh(t) * (last - first))
        ends = ~((points > 0) & (points < 1))
        found.error[:, ends] += abs(found.value[:, ends]) * (8 * len(arithmetic.rule()[0]) ** 2 / decades)
        return found

    return integrate_each(stretched, count, arithmetic, panels=8)
