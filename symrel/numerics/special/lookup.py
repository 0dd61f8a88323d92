"""A slow function on a long array, by a short Chebyshev series on each sixteenth of a binade that it meets.

The series come from ball arithmetic, and each is kept with an estimate of its error.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.float_errors import ROUNDING, TINY, Estimate
from symrel.numerics.quadrature.rules import chebyshev_interpolation
from symrel.numerics.special.table import FUNCTIONS

_DEGREE = 13
# A float's sign, exponent and first four bits are the number of its cell.
_SHIFT = 48
_WORST = 1e-13
# A cell is worth building for this many points, where there is no other float form and where there is one.
_POINTS_A_CELL = (20, 200)


def looked_up(function: type, values: Sequence[Estimate]) -> Estimate | None:
    """The function of the table on these values; None if the array is short, or the parameters vary."""
    record = FUNCTIONS[function]
    x, parameters = record.split(values)
    worthwhile = _POINTS_A_CELL[record.array is not None]
    if np.size(x.value) < worthwhile or any(y.value.dtype != float for y in values):
        return None
    low, high = float(x.value.min()), float(x.value.max())
    if any(np.ndim(p.value) or np.ndim(p.error) or not p.error < _WORST for p in parameters):
        return None
    if not (0 <= low < high < 1e300 or -1e300 < low < high < 0):
        return None
    cells = np.ascontiguousarray(x.value).view(np.int64) >> _SHIFT
    # Points far below the largest, 0 among them, are left to the other routes.
    last = int(cells.max())
    places = np.maximum(cells - (last - 1023), 0)
    used = np.flatnonzero(np.bincount(places.ravel())[1:] >= worthwhile // 20) + 1
    if len(used) * worthwhile > x.value.size:
        return None
    key, columns = (
        tuple((float(p.value), float(p.error)) for p in parameters),
        np.full((_DEGREE + 5, 1024), np.nan),
    )
    for place in used.tolist():
        columns[:, place] = _cell(function, key, place + last - 1023)
    centre, stretch, noise, slope, *coefficients = columns
    z = (x.value - centre.take(places)) * stretch.take(places)
    value: Any = coefficients[-1].take(places)
    for row in coefficients[-2::-1]:
        value *= z
        value += row.take(places)
    error: Any = (noise.take(places) + slope.take(places) * x.error) / np.abs(value)
    missed: Any = ~(error < _WORST)
    if record.array is not None and missed.any():
        part = Estimate(
            np.extract(missed, x.value), np.extract(missed, np.broadcast_to(x.error, missed.shape))
        )
        other = record.array(*(part if each is x else each for each in values))
        value[missed], error[missed] = other.value, other.error
    return Estimate(value, np.where(np.isnan(error), np.inf, error))


@lru_cache(maxsize=20_000)
def _cell(function: type, parameters: tuple[tuple[float, float], ...], number: int) -> np.ndarray:
    """The centre, 1/radius, error, a bound on |x·f'(x)|, and the powers' coefficients."""
    start, stop = (np.array([number, number + 1], np.int64) << _SHIFT).view(float).tolist()
    centre, radius, record = (start + stop) / 2, abs(stop - start) / 2, FUNCTIONS[function]
    with balls.precision(96):
        nodes, to_coefficients, to_powers = chebyshev_interpolation(_DEGREE, 96)
        given = [fmpq(*p.as_integer_ratio()) if not e else arb(p, abs(p) * e) for p, e in parameters]
        points = (centre + radius * z for z in nodes)
        samples = [record.ball(*([x, *given] if record.argument == 0 else [*given, x])) for x in points]
        if not (radius > TINY and all(type(y) is arb and 1e-290 < abs(y) < 1e290 for y in samples)):
            return np.full(_DEGREE + 5, np.nan)
        series = to_coefficients * arb_mat([[y.mid()] for y in samples])
        powers = np.array([float(c) for c in (to_powers * series).entries()])
        doubt = float(sum(map(abs, series.entries()[-2:])) + 4 * max(y.rad() for y in samples))
    sizes, degrees = np.abs(powers), np.arange(_DEGREE + 1)
    error = doubt + ROUNDING * (sizes @ (2 * degrees + 3))
    return np.array([centre, 1 / radius, error, (sizes @ degrees) * 1.04 * abs(centre) / radius, *powers])
