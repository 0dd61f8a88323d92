"""A lower bound on a quadratic over the cube [-1, 1]ⁿ that is sharp when the quadratic is convex."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import arb

_SWEEPS = 30


def least_on_cube(
    gradient: Sequence[arb], hessian: Sequence[Sequence[arb]]
) -> tuple[arb, list[float]] | None:
    """A bound below g·z + z·H·z/2, and a point near where that is least; None if floats cannot guide it.

    Adding shift·(z² - 1)/2, which is never positive, makes the quadratic convex (the αBB underestimator of
    Maranas and Floudas). A convex function lies above each of its tangent planes.
    """
    size, scale = len(gradient), max(abs(entry).upper() for row in hessian for entry in row)
    if not (scale > 0 and all(abs(entry) < scale * 1e100 for entry in gradient)):
        return None
    g = np.array([float(entry / scale) for entry in gradient])
    h = np.array([[float(entry / scale) for entry in row] for row in hessian])
    shift = max(0.0, -float(np.linalg.eigvalsh(h)[0])) + 1e-12
    convex = [
        [entry + (scale * shift if i == j else 0) for j, entry in enumerate(row)]
        for i, row in enumerate(hessian)
    ]
    if not _is_positive_definite(convex):
        return None
    point = _descend(g, h + shift * np.eye(size))
    bound = -size * scale * shift / 2
    for i, z in enumerate(point):
        pull = sum((entry * other for entry, other in zip(convex[i], point, strict=True)), arb(0))
        bound -= pull * z / 2 + abs(gradient[i] + pull)
    return bound, point


def _descend(g: np.ndarray, h: np.ndarray) -> list[float]:
    """Coordinate descent, with a Newton step on the coordinates that are not at an end."""
    z = np.zeros(len(g))
    for _ in range(_SWEEPS):
        for i in range(len(g)):
            z[i] = min(1.0, max(-1.0, z[i] - (g[i] + h[i] @ z) / h[i, i]))
        inner = abs(z) < 1
        step = np.zeros(len(g))
        step[inner] = -np.linalg.solve(h[np.ix_(inner, inner)], (g + h @ z)[inner])
        moving = step != 0
        length = np.min((np.sign(step) - z)[moving] / step[moving], initial=1.0)
        z = np.clip(z + length * step, -1, 1)
        if length == 1 and np.all(((g + h @ z) * z)[~inner] <= 0):
            break
    return [float(value) for value in z]


def _is_positive_definite(matrix: Sequence[Sequence[arb]]) -> bool:
    """Whether every pivot of Gaussian elimination is surely positive."""
    rows = [list(row) for row in matrix]
    while rows:
        (pivot, *top), *rest = rows
        if not pivot > 0:
            return False
        rows = [
            [entry - row[0] * above / pivot for entry, above in zip(row[1:], top, strict=True)]
            for row in rest
        ]
    return True
