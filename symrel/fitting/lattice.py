"""The integers that a row of a discrete sample allows, each with its membership."""

from __future__ import annotations

import numpy as np
import sympy as sp

from symrel.errors import LimitError
from symrel.fitting.arithmetic import Arithmetic, to_real
from symrel.fitting.sample import Rows
from symrel.numerics.arithmetic.float_errors import Bounded

MOST_POINTS = 2_000_000


def lattice(rows: Rows, lowest: float, highest: float, arithmetic: Arithmetic) -> tuple[np.ndarray, ...]:
    """For each point from `lowest` to `highest` with some membership: its row, its value, its membership."""
    corners = rows.corners()
    # An interval leaves out its lower end, as `Distribution.probability` does.
    first = np.floor(corners[:, 0]) + 1 if rows.kind == "interval" else np.ceil(corners[:, 0])
    first, last = np.maximum(first, lowest), np.minimum(np.floor(corners[:, 3]), highest)
    sizes = np.maximum(last - first + 1, 0)
    if sizes.sum() > MOST_POINTS:
        raise LimitError(
            f"row {rows.positions[np.argmax(sizes)] + 1} and its like span more than {MOST_POINTS:,} whole "
            "numbers; give narrower rows, or fit a continuous model"
        )
    owners = np.repeat(np.arange(len(rows)), sizes.astype(int))
    whole = first[owners] + np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
    points: np.ndarray = np.array([arithmetic.number(k) for k in whole.tolist()], dtype=arithmetic.dtype)
    grades = points * 0 + 1
    if rows.kind == "trapezoid":
        a, b, c, d = arithmetic.columns(rows)[:, owners]
        for side, foot, top in ((whole < corners[owners, 1], a, b), (whole > corners[owners, 2], d, c)):
            grades[side] = (points[side] - foot[side]) / (top[side] - foot[side])
    elif rows.kind == "curved":
        numbers = rows.given[owners, -1]
        grades[:] = [
            to_real(number.membership(sp.Integer(k))) for number, k in zip(numbers, whole, strict=True)
        ]
    kept = grades > 0
    return owners[kept], points[kept], grades[kept]


def summed(found: Bounded, owners: np.ndarray, count: int, arithmetic: Arithmetic) -> Bounded:
    """The columns added up by owner."""
    total = arithmetic.zeros(len(found.value), count)
    for sums, parts in zip(total, found, strict=True):
        for line, entries in zip(sums, parts, strict=True):
            np.add.at(line, owners, entries)
    return total
