"""A fitted distribution beside the data's own estimate of the reliability."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from symrel.errors import InputError
from symrel.fitting.result import Fit
from symrel.plotting.canvas import axes_for
from symrel.plotting.curves import measure

_MOST_STEPS = 2000


def fit(*fits: Fit, ax: Axes | None = None) -> Axes:
    """Draw the reliability of one or more results of `symrel.fit` against the data of the first.

    The steps are Turnbull's estimate, which is Kaplan and Meier's for right-censored data. They slope where
    the data cannot place the failures more closely. A fuzzy observation enters as its 1/2-cut.

    Parameters
    ----------
    *fits : Fit
        Results of `symrel.fit`.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import symrel as sr
    >>> result = sr.fit(sr.Exponential(rate=sr.symbols("rate")), [1, 2, 4, 9])
    >>> [line.get_label() for line in sr.plotting.fit(result).lines]
    ['data', 'Exponential']
    """
    if not fits or not all(isinstance(result, Fit) for result in fits):
        raise InputError("expected one or more results of symrel.fit")
    lower, upper, counts = fits[0].ranges()
    ends = np.append(lower, upper)
    ends = ends[np.isfinite(ends)]
    start = min(0, ends.min())
    starts, stops, masses = turnbull(lower, upper, counts, fits[0].entry_ages)
    failed = np.isfinite(stops)
    left = 1 - np.cumsum(masses[failed])
    x = np.column_stack([np.maximum(starts[failed], start), stops[failed]]).ravel()
    y = np.column_stack([left + masses[failed], left]).ravel()
    ax = axes_for(ax)
    ax.plot([start, *x, ends.max()], [1, *y, y[-1] if len(y) else 1], color="0.2", linewidth=1, label="data")
    stop = ends.max() + 0.05 * (ends.max() - start)
    for result in fits:
        measure(result.distribution.reliability, (start, stop), label=type(result.model).__name__, ax=ax)
    return ax


def turnbull(
    lower: np.ndarray, upper: np.ndarray, counts: np.ndarray, entry: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The intervals on which the nonparametric estimate has mass, and their masses.

    An observation is the point `lower` = `upper`, or else (lower, upper]. The masses solve Turnbull's
    self-consistency equations, by iteration. A unit is seen only if it lasts beyond its `entry`.
    """
    # The next float up makes a lower end open.
    first = np.where(lower < upper, np.nextafter(lower, np.inf), lower)
    entry = np.full(len(first), -np.inf) if entry is None else entry
    # An age at entry ends an interval too (Frydman, 1994).
    firsts, lasts = np.unique(first), np.union1d(upper, entry[entry >= first.min()])
    before = np.searchsorted(firsts, lasts, side="right") - 1
    innermost = np.append(True, before[1:] != before[:-1])
    starts, stops = firsts[before[innermost]], lasts[innermost]
    begin, end = np.searchsorted(starts, first), np.searchsorted(stops, upper, side="right")
    size = len(starts)
    entered = np.minimum(np.searchsorted(starts, entry, side="right"), begin)
    if np.all((end == begin + 1) | (end == size)):
        return starts, stops, _product_limit(begin, end, entered, counts, size)
    masses = np.full(size, 1 / size)
    for _ in range(_MOST_STEPS):
        total = np.append(0, np.cumsum(masses))
        shares = counts / (total[end] - total[begin]) / counts.sum()
        factors = np.cumsum(np.bincount(begin, shares, size + 1) - np.bincount(end, shares, size + 1))[:size]
        # Each unit stands for others that failed before its entry and were never seen.
        unseen = np.bincount(entered, counts / (total[-1] - total[entered]) / counts.sum(), size + 1)
        factors += np.cumsum(unseen[::-1])[::-1][1:]
        masses, previous = masses * factors / (masses @ factors), masses
        if np.abs(masses - previous).sum() < 1e-7:
            break
    return starts, stops, masses


def _product_limit(
    begin: np.ndarray, end: np.ndarray, entered: np.ndarray, counts: np.ndarray, size: int
) -> np.ndarray:
    """The closed solution for right censoring, under which the iteration can be very slow."""
    placed = end == begin + 1
    failures = np.bincount(begin[placed], counts[placed], size)
    at_risk = np.cumsum(
        np.bincount(entered, counts, size + 1) - np.bincount(begin + placed, counts, size + 1)
    )
    return -np.diff(np.append(1, np.cumprod(1 - failures / np.maximum(at_risk[:size], 1))))
