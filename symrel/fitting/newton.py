"""Newton's method with a line search, for a maximum inside the parameters' ranges or on their boundary."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq

from symrel.errors import EvaluationError
from symrel.fitting.arithmetic import Arithmetic
from symrel.fitting.boundaries import Position, SupportConstraints, rational
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.model_formulas import pairs
from symrel.fitting.parameters import Parameter
from symrel.numerics.arithmetic.float_errors import Bounded

COARSE = Arithmetic(6, optimism=1000)
# The longest step in a logarithmic coordinate, and the step and gain below which the search ends.
LONGEST_STEP = 3.0
_LAST_STEP = 1e-4
_LAST_GAIN = 1e-6
_HALVINGS = 40
_USUAL_STEPS = 5


class ConvergenceError(EvaluationError):
    """An iteration that reached no estimate."""


class SearchStalled(ConvergenceError):
    """A search that ended short of a maximum. Its last position explains why, and is never an estimate."""

    def __init__(self, reason: str, position: Position, height: float, on_plateau: bool = False) -> None:
        super().__init__(reason)
        self.position, self.height, self.on_plateau = position, height, on_plateau


class Collapsed(SearchStalled):
    """A search along which the likelihood grows without bound, as the density becomes a spike."""


@dataclass(frozen=True)
class Iterate:
    """The function at one position, in floats."""

    position: Position
    height: float
    noise: float
    gradient: np.ndarray
    hessian: np.ndarray


@dataclass(frozen=True)
class LocalMaximum:
    """A local maximum. `flatness` is the least curvature there, on a scale where each parameter's is 1."""

    position: Position
    height: float
    flatness: float


@dataclass
class NewtonSearch:
    """A search for the maximum of `jet`. The parameters in `held` keep their values."""

    jet: Callable[[ParameterPoint, Arithmetic], Bounded]
    parameters: tuple[Parameter, ...]
    constraints: SupportConstraints
    most_steps: int
    held: Collection[int] = ()
    history: list[Position] = field(default_factory=list)
    # The steps that another method has used up already.
    taken: int = 0
    # A measure that passes 0 when the model collapses onto one observation.
    concentration: Callable[[Position], float] | None = None

    @classmethod
    def of(cls, likelihood: Likelihood, most_steps: int, history: list[Position]) -> NewtonSearch:
        def concentration(position: Position) -> float:
            # An outlier among n units can make a true maximum n times as narrow as the gap to it.
            return likelihood.concentration(position.point(COARSE.digits), COARSE) - math.log(
                20 * likelihood.size
            )

        formulas = likelihood.formulas
        constraints = SupportConstraints(formulas, likelihood.sample)
        return cls(
            likelihood.total, formulas.parameters, constraints, most_steps, (), history, 0, concentration
        )

    def at(self, position: Position) -> Iterate:
        """The value and derivatives. Raises `UndefinedLikelihood` where there are none."""
        value, error = self.jet(position.point(COARSE.digits), COARSE)
        count = len(self.parameters)
        hessian = np.empty((count, count))
        for (i, j), entry in zip(pairs(count), value[count + 1 :], strict=True):
            hessian[i, j] = hessian[j, i] = entry
        return Iterate(position, value[0], error[0], value[1 : count + 1], hessian)

    def tried(self, position: Position) -> Iterate | None:
        """The same, or None where there are none."""
        try:
            slope = self.at(position)
        except UndefinedLikelihood:
            return None
        return slope if math.isfinite(slope.height + slope.hessian.sum()) else None

    def run(self, start: Position) -> LocalMaximum:
        """Search from `start`, or raise `SearchStalled`."""
        here, idle = self.at(start), 0
        for count in range(self.most_steps - self.taken):
            step, gain, flatness = self._direction(here)
            longest = max(abs(s) * (not p.is_linear) for s, p in zip(step, self.parameters, strict=True))
            last = here.position.moved(self.parameters, step * min(1, LONGEST_STEP / (longest or 1)))
            if longest < _LAST_STEP and (gain < _LAST_GAIN or last.floats == here.position.floats):
                released = self._released(here)
                if released is None:
                    self.history.append(last)
                    return LocalMaximum(last, here.height + gain / 2, flatness)
                here = released
                continue
            idle = idle + 1 if gain < 1e-10 else 0
            shrink = min(1, LONGEST_STEP / (longest or 1))
            better = self._on_boundary(here, step) or self._line_search(here, step * shrink, gain * shrink)
            if better is None or idle > 4:
                raise SearchStalled(
                    "no step raises the likelihood any further", here.position, here.height, idle > 0
                )
            here = better
            self.history.append(here.position)
            if count >= _USUAL_STEPS and self.concentration and self.concentration(here.position) > 0:
                raise Collapsed("the model collapses onto one observation", here.position, here.height, True)
        reason = f"the limit of {self.most_steps} iterations was reached"
        raise SearchStalled(reason, here.position, here.height)

    def _direction(self, here: Iterate) -> tuple[np.ndarray, float, float]:
        """Newton's step with every curvature taken as downwards, its gain, and the least curvature."""
        free = [i for i in here.position.free if i not in self.held]
        step = np.zeros(len(self.parameters))
        if not free:
            return step, 0.0, 1.0
        first, second = np.array([self.parameters[i].slopes(here.position.floats[i]) for i in free]).T
        gradient = here.gradient[free] * first
        curvature = -(here.hessian[np.ix_(free, free)] * first * first[:, None])
        curvature -= np.diag(here.gradient[free] * second)
        if not np.isfinite(curvature).all():
            raise SearchStalled("the parameters left the range of floats", here.position, here.height)
        scale = np.sqrt(abs(np.diag(curvature))) + 1e-6 * abs(gradient)
        scale[scale == 0] = 1
        sizes, axes = np.linalg.eigh(curvature / scale / scale[:, None])
        pulls = axes.T @ (gradient / scale)
        moves = pulls / np.maximum(abs(sizes), 1e-13)
        gain = float(pulls @ moves)
        if sizes[0] < -1e-6 and gain < 1e-3:
            # On a saddle the gradient shows no way off.
            moves[0] += math.copysign(1 / math.sqrt(-sizes[0]), pulls[0])
            gain = 1e-3
        step[free] = axes @ moves / scale
        return step, gain, float(sizes[0])

    def _line_search(self, here: Iterate, step: np.ndarray, gain: float) -> Iterate | None:
        """The first trial along the step that is high enough."""
        for position, share in self._trials(here.position, step):
            there = self.tried(position)
            if there and there.height + there.noise + here.noise >= here.height + 1e-4 * share * gain:
                return there
        return None

    def _trials(self, start: Position, step: np.ndarray) -> Iterator[tuple[Position, float]]:
        for halvings in range(_HALVINGS):
            position = start.moved(self.parameters, step / 2**halvings)
            if position.floats == start.floats:
                return
            yield position, 1 / 2**halvings
            # The likelihood has a corner or ends wherever an end of the support meets an observation.
            if stopped := self.constraints.first_met(start, position):
                yield stopped, 0

    def _on_boundary(self, here: Iterate, step: np.ndarray) -> Iterate | None:
        """The end of its range that a parameter keeps heading for, if the likelihood is highest there."""
        for index, parameter in enumerate(self.parameters):
            end, side = (parameter.lower, 1) if step[index] < 0 else (parameter.upper, -1)
            if len(self.history) > 1 and abs(step[index]) > 0.3 and end in parameter.edges:
                boundary = rational(end)
                gap = side * abs(here.position.values[index] - boundary)
                there = self.tried(here.position.with_value(index, boundary, gap))
                if there and there.height >= here.height and there.gradient[index] * side < 0:
                    return there
        return None

    def _released(self, here: Iterate) -> Iterate | None:
        """A position off an edge, if the likelihood rises on one of its sides."""
        position = here.position
        for index, (boundary, gap) in enumerate(zip(position.values, position.gaps, strict=True)):
            if gap == 0 or index in self.held:
                continue
            parameter = self.parameters[index]
            if boundary in map(rational, parameter.edges):
                if here.gradient[index] * float(gap) > 0:
                    return self.tried(position.with_value(index, boundary + gap / 1000))
                continue
            for side in (gap, -gap):
                there = self.tried(position.with_value(index, boundary + side * fmpq(1, 10**12)))
                if there and there.gradient[index] * float(side) >= 0:
                    return there
            if abs(here.gradient[index] * float(gap)) > 1e12:
                raise SearchStalled(
                    f"the likelihood grows without bound as {parameter.symbol} nears {float(boundary):g}",
                    position,
                    math.inf,
                )
        return None
