"""Profile-likelihood confidence limits, for a parameter and for any formula of the parameters.

A limit is where the log-likelihood, maximised over all else, has fallen by z²/2. It is bracketed in floats,
and its digits come from Newton's method on the equations that hold there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symrel.algebra.work import Budget, OutOfWork, spent
from symrel.errors import EvaluationError
from symrel.fitting.arithmetic import Arithmetic, to_real
from symrel.fitting.boundaries import Position, rational
from symrel.fitting.formula_jets import FormulaJet, LocalScale
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.model_formulas import pairs
from symrel.fitting.newton import COARSE, Collapsed, NewtonSearch, SearchStalled
from symrel.fitting.refinement import Equations, derivatives, refined
from symrel.numerics.arithmetic.float_errors import Bounded

# A parameter is followed this far in a logarithmic coordinate, or this many standard errors on the line.
_FARTHEST = 64.0
_MOST_ERRORS = 1e12
_MOST_STEPS = 150
_HALVINGS = 10
_MOST_STALLS = 3
_FEW_ROWS = 1000
_LEAST_WORK = 500_000
_MOST_EVALUATIONS = 500
# The penalty that holds a formula near a value, against a curvature of 1 for the likelihood.
_STIFFNESS = 16


class ConfidenceLimit(NamedTuple):
    """An endpoint, and the parameters there. It has none if it is a boundary that the profile runs into."""

    value: sp.Expr
    position: Position | None = None
    # The values of the symbols in `value`. Putting them in would make SymPy work out huge powers.
    point: dict[sp.Symbol, sp.Rational] | None = None


class _ProfilePoint(NamedTuple):
    position: Position
    height: float
    is_maximum: bool


class Profile:
    """The limits on one `side` of the estimate `best`: -1 for the lower and 1 for the upper."""

    def __init__(
        self,
        likelihood: Likelihood,
        best: Position,
        errors: dict[int, float],
        z: sp.Expr,
        side: int,
        digits: int,
    ) -> None:
        self._likelihood, self._best, self._errors = likelihood, best, errors
        self._z, self._side, self._digits = z, side, digits
        self._search = NewtonSearch.of(likelihood, 200, [])
        before = spent()
        self._top = likelihood.total(best.point(COARSE.digits), COARSE).value[0]
        # The work of one evaluation near the estimate. Far from it, floats can fail and work grow without
        # end.
        self._cost = spent() - before

    def of_parameter(self, index: int) -> ConfidenceLimit:
        """The limit for a parameter. If the likelihood never falls enough, it is the end of the range."""
        best, side = self._best, self._side
        parameter = self._search.constraints.narrowed(self._search.parameters[index], index)
        search, reached = replace(self._search, held=[index]), {0.0: best}
        boundary = ConfidenceLimit(parameter.upper if side > 0 else parameter.lower)

        @cache
        def at(distance: float) -> _ProfilePoint:
            value = rational(parameter.moved(best.floats[index], side * distance))
            start = reached[max(known for known in reached if known <= distance)]
            point = self._highest(search, self._predicted(start, index, value))
            if point.is_maximum:
                reached[distance] = point.position
            return point

        unit = self._errors[index] / parameter.slopes(best.floats[index])[0]
        farthest = unit * _MOST_ERRORS if parameter.is_linear else _FARTHEST
        near, far = 0.0, float(self._z) * unit if parameter.is_linear else min(float(self._z) * unit, 1.0)
        halvings, heights = 0, []
        while True:
            value = parameter.moved(best.floats[index], side * far)
            if far > farthest or not parameter.ends[0] < value < parameter.ends[1]:
                return boundary
            if not math.isfinite(height := at(far).height):
                # The step may have passed the limit, into values where the likelihood is 0 or has no bound.
                if (halvings := halvings + 1) < _HALVINGS:
                    far = (near + far) / 2
                    continue
                if height > 0:
                    return boundary
                raise EvaluationError(
                    f"the likelihood has no value beyond {parameter.symbol} = {value:.3g}, which is inside "
                    "the interval; give that parameter's range as a `domain`"
                )
            if self._excess(at(far)) >= 0:
                break
            heights.append(height)
            if _levels_off(heights, self._top - float(self._z) ** 2 / 2):
                return boundary
            near, far = far, far * 1.5
        count = len(best.values)
        slopes = [arb(int(i == index)) for i in range(-1, count)] + [arb(0)] * len(pairs(count))
        position = self._refined(self._crossing(at, near, far, min(far, unit)), lambda _: slopes, index, 0)
        return ConfidenceLimit(position.exact[index], position)

    def of_formula(self, formula: sp.Expr, covariance: np.ndarray) -> ConfidenceLimit:
        """The limit for a formula in the stand-in symbols. `covariance` is that of all the parameters.

        Whatever maximises the likelihood less a penalty on the formula lies on the formula's profile. So
        the profile is followed by moving the penalty's centre, one standard error at a time.
        """
        symbols = self._likelihood.formulas.symbols
        quantity = FormulaJet(formula, symbols)
        # In the free coordinates the covariance changes least along the way.
        first = np.where(self._stretch(self._best), self._stretch(self._best), 1)
        spread, here = covariance / first / first[:, None], self._best
        values: list[arb] = []
        for _ in range(_MOST_STEPS):
            stretch, before = self._stretch(here), spent()
            local = quantity.near(here.point(COARSE.digits), spread * stretch * stretch[:, None])
            if local is None:
                break
            self._cost += 0 if values else spent() - before
            values.append(local.value)
            at = self._pulled(local, here)
            far = next((0.5**k for k in range(_HALVINGS) if math.isfinite(at(0.5**k).height)), None)
            if far is None or at(far).position.floats == here.floats:
                break
            if self._excess(at(far)) >= 0:
                position = self._crossing(at, 0, far, far)
                extra = quantity.digits_lost(position.point(COARSE.digits))
                position = self._refined(position, local.on_balls, local.pivot, extra)
                return ConfidenceLimit(formula, position, dict(zip(symbols, position.exact, strict=True)))
            here = at(far).position
            if self._has_run_away(here) and (end := _limit_of(values, self._side)) is not None:
                return ConfidenceLimit(end)
        raise EvaluationError(
            f"the likelihood does not fall enough for {'an upper' if self._side > 0 else 'a lower'} limit "
            'as far as the formula can be followed; take a lower level, or method="wald"'
        )

    def _highest(self, search: NewtonSearch, start: Position) -> _ProfilePoint:
        budget = Budget(_LEAST_WORK + _MOST_EVALUATIONS * self._cost)
        try:
            with budget.enforced():
                return _maximised(search, start)
        except OutOfWork:
            if not budget.exhausted:
                raise
            raise EvaluationError(
                "the profile likelihood leads to extreme values of the parameters, where it cannot "
                "be followed; "
                'give them a `domain`, or take method="wald"'
            ) from None

    def _stretch(self, position: Position) -> np.ndarray:
        return np.array(
            [p.slopes(x)[0] for p, x in zip(self._search.parameters, position.floats, strict=True)]
        )

    def _has_run_away(self, position: Position) -> bool:
        before, after = self._stretch(self._best), self._stretch(position)
        return any(
            not 1e-12 < after[i] / before[i] < 1e12
            or abs(position.floats[i] - self._best.floats[i]) > error * _MOST_ERRORS
            for i, error in self._errors.items()
        )

    def _pulled(self, local: LocalScale, start: Position) -> Callable[[float], _ProfilePoint]:
        """The point of the profile for a penalty that is centred some standard errors away."""
        count = len(start.values)
        rows, columns = np.array(pairs(count)).T

        @cache
        def at(distance: float) -> _ProfilePoint:
            def penalised(point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
                value, error = self._likelihood.total(point, arithmetic)
                scaled = local.in_floats(point)
                miss, slope, bend = (
                    scaled[0] - self._side * distance,
                    scaled[1 : count + 1],
                    scaled[count + 1 :],
                )
                penalty = np.r_[miss * miss / 2, miss * slope, miss * bend + slope[rows] * slope[columns]]
                return Bounded(value - _STIFFNESS * penalty, error + 1e-12)

            point = self._highest(replace(self._search, jet=penalised), start)
            if not math.isfinite(point.height):
                return point
            return point._replace(height=self._search.at(point.position).height)

        return at

    def _predicted(self, start: Position, index: int, value: fmpq) -> Position:
        """The best start for a new value: the old maximum, or a point on the tangent to the ridge.

        A ridge may be straight in the values or in their logarithms. A large sample has no long ridges.
        """
        parameters, plain = self._search.parameters, start.with_value(index, value)
        others = [i for i in start.free if i != index]
        if not others or (len(self._likelihood.sample) > _FEW_ROWS and not parameters[index].is_linear):
            return plain
        hessian, stretch = self._search.at(start).hessian, self._stretch(start)
        scale = np.sqrt(abs(hessian.diagonal()[others])) + 1e-300
        tangent, change = np.zeros(len(parameters)), float(value - start.values[index])
        scaled = hessian[np.ix_(others, others)] / scale / scale[:, None]
        tangent[others] = -np.linalg.lstsq(scaled, hessian[others, index] / scale)[0] / scale
        ratio = self._stretch(plain)[index] / stretch[index]
        reach = change if ratio == 1 else change * math.log(ratio) / (ratio - 1)
        steps = np.where(tangent, np.clip(tangent * reach / stretch, -300, 300), 0)
        straight = [replace(each, straight=True) for each in parameters]
        options = [plain, plain.moved(straight, tangent * change), plain.moved(parameters, steps)]
        found = [each for each in map(self._search.tried, dict.fromkeys(options)) if each]
        return max(found, key=lambda each: each.height).position if found else plain

    def _excess(self, point: _ProfilePoint) -> float:
        """How far the likelihood has fallen beyond the level, on a scale that is nearly linear."""
        return math.sqrt(min(max(self._top - point.height, 0), 1e6)) - float(self._z) / math.sqrt(2)

    def _crossing(
        self, at: Callable[[float], _ProfilePoint], near: float, far: float, unit: float
    ) -> Position:
        from scipy.optimize import brentq

        stalls = 0

        def excess(distance: float) -> float:
            nonlocal stalls
            stalls += not at(distance).is_maximum
            # A value of 0 ends the search, and the point is then refused.
            return 0 if stalls > _MOST_STALLS else self._excess(at(distance))

        point = at(brentq(excess, near, far, xtol=1e-6 * unit))
        if not point.is_maximum or abs(self._excess(point)) > 1e-2:
            raise EvaluationError(
                "at this confidence limit the other parameters have no best values, so its digits cannot be "
                'established; give one of them a value or a `domain`, or take method="wald"'
            )
        return point.position

    def _refined(
        self, position: Position, quantity: Callable[[ParameterPoint], list[arb]], pivot: int, extra: int
    ) -> Position:
        """Solve for the level of the likelihood, with its gradient parallel to that of the quantity."""
        likelihood, free, count = self._likelihood, position.free, len(position.values)
        if pivot not in free:
            raise EvaluationError("this confidence limit lies on the boundary of a parameter's range")
        k = free.index(pivot)

        @cache
        def level(arithmetic: Arithmetic) -> arb:
            top = likelihood.total(self._best.point(arithmetic.digits), arithmetic).balls()[0]
            return top - to_real(self._z) ** 2 / 2

        def equations(point: ParameterPoint, arithmetic: Arithmetic) -> Equations:
            height, score, hessian = derivatives(likelihood, point, free, arithmetic)
            found = quantity(point)[1:]
            second = dict(zip(pairs(count), found[count:], strict=True))
            g, bend = [found[i] for i in free], [[second[min(i, j), max(i, j)] for j in free] for i in free]
            residuals, jacobian = [height - level(arithmetic)], [score]
            for j in set(range(len(free))) - {k}:
                residuals.append(score[j] * g[k] - score[k] * g[j])
                jacobian.append(
                    [
                        hessian[j][m] * g[k]
                        + score[j] * bend[k][m]
                        - hessian[k][m] * g[j]
                        - score[k] * bend[j][m]
                        for m in range(len(free))
                    ]
                )
            units = [arb(self._errors.get(i, 0)) + abs(arb(point[i])) for i in free]
            units = [
                arb(1) if parameters[i].logarithmic else unit for i, unit in zip(free, units, strict=True)
            ]
            return Equations(residuals, jacobian, units)

        parameters = self._search.parameters
        found = refined(equations, position, self._digits + extra).position
        for i in free:
            (lower, upper), before, after = parameters[i].ends, position.floats[i], found.floats[i]
            # Newton's method knows no ranges, and could end at the limit on the other side.
            reach = abs(before - self._best.floats[i]) + self._errors.get(i, abs(before))
            if not (lower < after < upper and abs(after - before) <= reach / 10):
                raise EvaluationError(
                    'the digits of this confidence limit cannot be established; take method="wald"'
                )
        return found


def _maximised(search: NewtonSearch, start: Position) -> _ProfilePoint:
    """The maximum over the other parameters. Those that run into an end of their range may rest there."""
    closed = tuple(
        replace(each, edges=tuple(end for end in (each.lower, each.upper) if end.is_finite))
        for each in search.parameters
    )
    attempts = [closed] if any(start.gaps) else list(dict.fromkeys([search.parameters, closed]))
    for parameters in attempts:
        try:
            found = replace(search, parameters=parameters).run(start)
        except UndefinedLikelihood:
            return _ProfilePoint(start, -math.inf, False)
        except Collapsed as stalled:
            return _ProfilePoint(stalled.position, math.inf, False)
        except SearchStalled as stalled:
            # Another parameter may run away here, and the height is then the one that it tends to.
            point = _ProfilePoint(stalled.position, stalled.height, False)
        else:
            return _ProfilePoint(found.position, found.height, True)
    return point


def _levels_off(heights: Sequence[float], level: float) -> bool:
    """Whether the profile converges, by ever smaller steps, to a height well above the level."""
    steps = np.abs(np.diff(heights[-4:]))
    return len(heights) > 3 and all(steps[1:] <= 0.9 * steps[:-1]) and 50 * steps[-1] < heights[-1] - level


def _limit_of(values: Sequence[arb], side: int) -> sp.Expr | None:
    """The end of a formula's range, where its values run into one that can be recognised."""
    first, last = values[0], values[-1]
    for end in (0, 1):
        if abs(last - end) < abs(first - end) * 1e-9:
            return sp.Integer(end)
    return side * sp.oo if last * side > (1 + abs(first)) * 1e9 else None
