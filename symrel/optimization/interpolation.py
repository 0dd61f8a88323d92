"""Extremes of a formula that has values at points but no enclosure over a box, such as an inverse transform.

They are read off its Chebyshev interpolant, whose error is estimated from the last coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.polynomial import chebyshev

from symrel.errors import LimitError

_DEGREES = (2, 4, 8, 16, 32, 64)
_MAX_POINTS = 1500


class InterpolatedRange(NamedTuple):
    """Either the trends of some variables, or else the least and greatest values with room for the error."""

    trends: dict[int, int]
    ends: tuple[float, float] = (-np.inf, np.inf)


def interpolated_range(
    function: Callable[..., float], box: Sequence[tuple[fmpq, fmpq]], tolerance: float
) -> InterpolatedRange:
    """Raises LimitError if the function is not smooth enough for the points that can be afforded."""

    @cache
    def sample(*shares: float) -> float:
        return function(
            *(
                a + (b - a) * fmpq(round((1 + z) * 2**59), 2**60)
                for (a, b), z in zip(box, shares, strict=True)
            )
        )

    for degree in (n for n in _DEGREES if (n + 1) ** len(box) <= _MAX_POINTS):
        nodes = np.sin(np.pi * (np.arange(degree + 1) / degree - 0.5))
        values = np.reshape(
            [sample(*point) for point in product(nodes, repeat=len(box))], (degree + 1,) * len(box)
        )
        series = _along_each_axis(np.linalg.inv(chebyshev.chebvander(nodes, degree)), values)
        last = slice(-1 if degree < 8 else -2, None)
        error = sum(np.abs(np.moveaxis(series, axis, 0)[last]).sum() for axis in range(len(box)))
        error += 1e-14 * np.abs(values).max()
        trends = {}
        for axis in range(len(box)) if degree > 2 or len(box) > 4 else ():
            slopes = _on_grid(chebyshev.chebder(series, axis=axis))
            if slopes.min() > 2 * degree * error or slopes.max() < -2 * degree * error:
                trends[axis] = 1 if slopes.min() > 0 else -1
        if trends:
            return InterpolatedRange(trends)
        if degree > 4 and error <= tolerance * np.abs(values).max() / 4:
            return InterpolatedRange({}, (_least(series) - error, error - _least(-series)))
    raise LimitError(
        "this formula is computed point by point, and is not smooth enough in its parameters to be bounded; "
        "narrow the intervals, give fewer of them, or ask for a wider tolerance"
    )


def _along_each_axis(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    return reduce(lambda found, _: np.tensordot(found, matrix, (0, 1)), range(values.ndim), values)


def _grid(series: np.ndarray) -> np.ndarray:
    return chebyshev.chebpts2(max(3, min(400, int(200_000 ** (1 / series.ndim)))))


def _at(series: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
    return reduce(lambda found, z: chebyshev.chebval(z, found), coordinates, series)


def _on_grid(series: np.ndarray) -> np.ndarray:
    return _at(series, [_grid(series)] * series.ndim)


def _least(series: np.ndarray) -> float:
    """The best points of a fine grid, polished by a local search."""
    from scipy.optimize import minimize

    values, grid, scale = _on_grid(series), _grid(series), np.abs(series).sum() or 1.0
    starts = (grid[[*np.unravel_index(i, values.shape)]] for i in np.argsort(values, axis=None)[:8])
    options = {"bounds": [(-1, 1)] * series.ndim, "tol": 1e-16, "jac": "3-point"}
    return float(
        min(minimize(lambda z: _at(series, z) / scale, start, **options).fun for start in starts) * scale
    )
