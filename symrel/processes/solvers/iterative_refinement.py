"""The occupation of a large flow on balls: SciPy proposes, and exact residuals certify."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, ctx

from symrel.algebra.rational_functions.field import TooLarge
from symrel.errors import EvaluationError
from symrel.processes.solvers.flow import Flow, Vector, dot, selected
from symrel.processes.solvers.state_elimination import Elimination

# States that make at most this many new links are eliminated, whatever the size.
_CHEAP = 16
# A core of this many states is eliminated too.
_SMALL = 60
_MAX_PRODUCTS = 30_000_000


class _IllConditioned(ArithmeticError):
    """Floats cannot start the refinement."""


def solve_on_balls(flow: Flow) -> Vector:
    """Enclose the occupation of one communicating class."""
    work = Elimination(flow, _MAX_PRODUCTS)
    work.remove_cheap(_CHEAP)
    states = work.states
    if len(states) > _SMALL:
        with suppress(_IllConditioned), np.errstate(all="ignore"):
            return work.times({states[i]: time for i, time in _by_cycles(work.rest()).items()})
    try:
        work.remove_all()
    except TooLarge as error:
        raise EvaluationError(
            f"the chain is too ill-conditioned for floats, and {error}; lump or drop some states"
        ) from error
    return work.times({})


def _by_cycles(flow: Flow) -> Vector:
    """Split the paths at a much-visited hub. Between visits the system is well conditioned, even if mass
    leaks only once in 1e30 cycles."""
    hub = _busiest(flow)
    others = [i for i in range(flow.size) if i != hub]
    solver = _Refinement(flow.within(others))
    before = solver.solve(selected(flow.start, others))
    cycle = solver.solve(selected({j: flow.links[hub, j] for j in flow.successors[hub]}, others))
    back = selected({i: flow.links[i, hub] for i in flow.predecessors[hub]}, others)
    lost = flow.leaks.get(hub, 0) + dot(cycle, selected(flow.leaks, others))
    time = (flow.start.get(hub, 0) + dot(before, back)) / lost
    return {hub: time} | {state: before[i] + time * cycle[i] for i, state in enumerate(others)}


def _jumps(flow: Flow) -> Any:
    """The transposed matrix of jump probabilities, in floats."""
    from scipy import sparse

    if not all(rate > 0 for table in (flow.links, flow.outflow) for rate in table.values()):
        raise _IllConditioned
    rows, columns = zip(*flow.links, strict=True) if flow.links else ((), ())
    shares = [float(rate / flow.outflow[i]) for (i, _), rate in flow.links.items()]
    return sparse.csr_array((shares, (columns, rows)), shape=(flow.size, flow.size))


def _busiest(flow: Flow) -> int:
    jumps, visits = _jumps(replace(flow, leaks={})), np.ones(flow.size)
    for _ in range(20 * math.isqrt(flow.size)):
        visits = (visits + jumps @ visits) / 2
    return int(np.argmax(visits))


def _float_solver(flow: Flow) -> Callable[[np.ndarray], np.ndarray]:
    """Solves for the visits: by GMRES if the chain mixes fast, when LU would fill in; else by LU."""
    from scipy import sparse
    from scipy.sparse import linalg

    matrix = (sparse.eye_array(flow.size) - _jumps(flow)).tocsr()

    def iterate(right: np.ndarray) -> tuple[np.ndarray, int]:
        return linalg.gmres(matrix, right, rtol=1e-9, restart=60, maxiter=3)

    if iterate(np.ones(flow.size))[1] == 0:
        return lambda right: iterate(right)[0]
    try:
        return linalg.splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    except RuntimeError as error:
        raise _IllConditioned from error


class _Refinement:
    """Iterative refinement for x·B = b, with B = -A.

    If v > 0 and v·B ≥ m > 0, then B⁻¹ ≥ 0, and a residual of size r means an error of at most v·r/m.
    """

    def __init__(self, flow: Flow) -> None:
        self._flow, self._visits = flow, _float_solver(flow)
        self._outflow = np.array([flow.outflow[i] for i in range(flow.size)])
        self._witness = self._estimate(np.full(flow.size, arb(1)))
        image = self._times_matrix(self._witness)
        if not (all(v > 0 for v in self._witness) and all(m > 0 for m in image)):
            raise _IllConditioned
        self._margin = min(m.lower() for m in image)

    def solve(self, start: Vector) -> Vector:
        right = np.array([start.get(i, arb(0)) for i in range(self._flow.size)])
        times, residual = np.full(len(right), arb(0)), right
        size = _largest(residual)
        while size > 0:
            better = _midpoints(times + self._estimate(residual / size) * size)
            rest = right - self._times_matrix(better)
            if not 16 * _largest(rest) < size:
                break
            times, residual, size = better, rest, _largest(rest)
        noise = max(value.rad() for value in residual)
        if size > 2**10 * noise + _largest(right) * arb(2) ** -ctx.prec:
            raise _IllConditioned
        return dict(enumerate(times + self._witness * arb(0, (size / self._margin).upper())))

    def _estimate(self, right: np.ndarray) -> np.ndarray:
        visits = self._visits(right.astype(float))
        if not np.all(np.isfinite(visits)):
            raise _IllConditioned
        return _midpoints(visits.astype(object) / self._outflow)

    def _times_matrix(self, times: np.ndarray) -> np.ndarray:
        values, image = list(times), list(times * self._outflow)
        for (i, j), rate in self._flow.links.items():
            image[j] -= values[i] * rate
        return np.array(image)


def _midpoints(vector: np.ndarray) -> np.ndarray:
    return np.array([value.mid() for value in vector])


def _largest(vector: np.ndarray) -> arb:
    return max(value.abs_upper() for value in vector)
