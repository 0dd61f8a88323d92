"""Turn formulas, intervals and fuzzy numbers into the floats of a picture."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symrel.algebra.exact import bind, exact
from symrel.errors import EvaluationError, InputError
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.numerics.evaluation.lambdify import lambdify
from symrel.protocols import HasVertices, supports
from symrel.uncertainty.bounding import bounds
from symrel.uncertainty.fuzzy import FuzzyNumber
from symrel.uncertainty.interval import Interval, as_interval

# Far below what the eye can see, and much cheaper than the default of `bounds`.
_TOLERANCE = 1e-4
_NEARLY_GONE = 0.02


def is_fuzzy(value: object) -> bool:
    return isinstance(value, FuzzyNumber) or supports(value, HasVertices)


def cut(value: Any, level: float) -> Any:
    """The cut of a fuzzy value. Anything else is the same at every level."""
    if supports(value, HasVertices):
        value = value.to_triangular()
    return value.cut(level) if isinstance(value, FuzzyNumber) else value


def envelope(quantity: Any, variable: sp.Symbol, grid: np.ndarray, values: Mapping[Any, Any]) -> np.ndarray:
    """The least and the greatest value of a formula or an interval along a grid, as two rows."""
    ends = [exact(end, "the formula") for end in (quantity if isinstance(quantity, Interval) else [quantity])]
    rows = [row for end in ends for row in _formula(end, variable, grid, values)]
    return np.array([rows[0], rows[-1]])


def _formula(
    formula: sp.Expr, variable: sp.Symbol, grid: np.ndarray, values: Mapping[Any, Any]
) -> np.ndarray:
    others = formula.free_symbols - {variable}
    given = {symbol: as_interval(value, symbol.name) for symbol, value in bind(values, others).items()}
    if missing := sorted(symbol.name for symbol in others - given.keys()):
        raise InputError(f"no value was given for {', '.join(missing[:10])}; a picture needs numbers")
    if any(interval.width != 0 for interval in given.values()):

        def extremes(x: float) -> Any:
            return tuple(evaluate(bounds(formula, given | {variable: (x, x)}, tolerance=_TOLERANCE)))

        return point_by_point(extremes, grid)
    function = lambdify([variable, *given], formula)
    fixed = [interval.lower for interval in given.values()]
    try:
        return np.array([function(grid, *fixed)])
    except EvaluationError:
        return point_by_point(lambda x: (function(x, *fixed),) * 2, grid)


def point_by_point(ends: Callable[[float], Any], grid: np.ndarray) -> np.ndarray:
    """Two rows of floats. A point with no value, such as a pole, is a gap in the curve."""
    rows, failure = np.full((2, len(grid)), np.nan), None
    for index, x in enumerate(grid):
        try:
            rows[:, index] = [float(end) for end in ends(float(x))]
        except EvaluationError as error:
            failure = error
    if failure and np.isnan(rows).all():
        raise failure
    return rows


def middles(values: Mapping[Any, Any]) -> dict[Any, sp.Expr]:
    """One typical number for each value, precise or not."""
    return {key: as_interval(cut(value, 1)).midpoint for key, value in values.items()}


def lifespan(reliability: sp.Expr, t: sp.Symbol, values: Mapping[Any, Any]) -> float:
    """A round time by which a reliability has made nearly all of its fall."""
    typical = middles(values)

    def at(time: float) -> float:
        return float(envelope(reliability, t, np.array([time]), typical)[1, 0])

    seen = {0: at(1.0)}
    step = 1 if seen[0] > _NEARLY_GONE else -1
    for power in range(step, 60 * step, step):
        seen[power] = at(2.0**power)
        if (seen[power] > _NEARLY_GONE) != (step == 1):
            break
    # Where failure is not certain, the fall ends above 0.
    floor = min(seen.values()) if min(seen.values()) > _NEARLY_GONE else 0
    if floor == max(seen.values()):
        return 1.0
    level = floor + _NEARLY_GONE * (1 - floor)
    time = 2.0 ** min(power for power, value in seen.items() if value <= level)
    decade = 10.0 ** math.floor(math.log10(time / 2))
    rounds = [decade * step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20)]
    return next((end for end in rounds if end > time / 2 and at(end) <= level), time)
