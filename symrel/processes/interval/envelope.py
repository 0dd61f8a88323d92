"""The least and greatest expectation of a chain whose rates may change at any time inside their intervals.

The least solves h' = Σⱼ min over qᵢⱼ of qᵢⱼ·(hⱼ - hᵢ) from h = weights: the backward equation of an imprecise
Markov chain (Škulj; Krak, De Bock and Siebes). It has kinks, and no closed form.
"""

from __future__ import annotations

import math
import warnings
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np
import sympy as sp

from symrel.errors import EvaluationError
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.processes.solvers.flow import Flow, Vector, reach

# Up to this many states the Jacobian is dense.
_DENSE = 300
_FINEST = 3e-14
_NEGLIGIBLE = 1e-280


def envelope_end(flow: Flow, weights: Vector, t: float, sense: int, tolerance: float) -> sp.Expr:
    """The least value for a `sense` of 1, or the greatest for -1, moved outwards by its estimated error.

    The flow's links are pairs of floats; the weights are 0 or 1.
    """
    usable = [link for link, rates in flow.links.items() if rates[sense < 0] > 0]
    if weights.keys().isdisjoint(reach(flow.start, Flow(flow.size, {}, dict.fromkeys(usable)).successors)):
        return sp.S.Zero
    equation, scale = _Backward(flow, weights, t, sense), 1.0
    rough, fine = max(tolerance / 1e3, 5 * _FINEST), max(tolerance / 1e4, _FINEST)
    # The absolute tolerance follows the value down, so that a rare event keeps its digits.
    while abs(first := equation.solve(rough, scale)) < scale / 100 and scale > _NEGLIGIBLE:
        scale = max(abs(first), scale * rough, _NEGLIGIBLE)
    value = equation.solve(fine, scale)
    if scale <= _NEGLIGIBLE and abs(value) < _NEGLIGIBLE:
        return sp.S.Zero if sense > 0 else outward(10 * _NEGLIGIBLE, sense, tolerance)
    margin = 2 * abs(first - value) + abs(value) * tolerance / 10
    if not margin <= abs(value) * tolerance * 0.8:
        raise EvaluationError(
            f"the envelope is {value:.6g} only to a relative {margin / abs(value):.1g}; "
            "pass a larger tolerance"
        )
    return outward(min(1.0, value - sense * margin), sense, tolerance)


def outward(value: float, sense: int, tolerance: float) -> sp.Expr:
    """A short decimal below the value for a `sense` of 1, and above it for -1."""
    digits = 5 + math.ceil(-math.log10(tolerance))
    rounded = Context(prec=digits, rounding=ROUND_FLOOR if sense > 0 else ROUND_CEILING).plus(Decimal(value))
    return sp.Rational(*rounded.as_integer_ratio())


def as_float(number: sp.Expr) -> float:
    return float(number if number.is_Rational else evaluate(number))


def as_array(vector: Vector, size: int) -> np.ndarray:
    return np.array([as_float(vector.get(i, sp.S.Zero)) for i in range(size)])


class _Backward:
    """The equation, with time scaled to run from 0 to 1."""

    def __init__(self, flow: Flow, weights: Vector, t: float, sense: int) -> None:
        self._size, self._sense = flow.size, sense
        self._sources, self._targets = np.array(list(flow.links), dtype=int).reshape(-1, 2).T
        self._lower, self._upper = t * np.array(list(flow.links.values())).reshape(-1, 2).T
        self._start, self._weights = (as_array(vector, flow.size) for vector in (flow.start, weights))

    def solve(self, tolerance: float, scale: float) -> float:
        from scipy.integrate import solve_ivp

        def mixed(_: float, h: np.ndarray) -> float:
            # From then on, the value stays between the least and the greatest entry.
            return float(np.ptp(h) - 10 * tolerance * np.min(h))

        if mixed(0, self._weights) <= 0:
            return float(self._start @ self._weights)
        mixed.terminal = True  # type: ignore[attr-defined]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = solve_ivp(
                self._slope,
                (0, 1),
                self._weights,
                method="LSODA" if self._size <= _DENSE else "BDF",
                t_eval=[1],
                events=mixed,
                jac=self._jacobian,
                rtol=tolerance,
                atol=tolerance * scale / 100,
            )
        if not found.success:
            raise EvaluationError(
                f"the envelope's equation could not be solved ({found.message}); try a larger tolerance"
            )
        return float(self._start @ (found.y_events[0][0] if found.status == 1 else found.y[:, -1]))

    def _rates(self, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gains = h[self._targets] - h[self._sources]
        return np.where(self._sense * gains > 0, self._lower, self._upper), gains

    def _slope(self, _: float, h: np.ndarray) -> np.ndarray:
        rates, gains = self._rates(h)
        return np.bincount(self._sources, rates * gains, self._size)

    def _jacobian(self, _: float, h: np.ndarray) -> Any:
        from scipy import sparse

        rates = self._rates(h)[0]
        places = np.tile(self._sources, 2), np.concatenate([self._targets, self._sources])
        matrix = sparse.csc_array((np.concatenate([rates, -rates]), places), shape=(self._size, self._size))
        return matrix.toarray() if self._size <= _DENSE else matrix
