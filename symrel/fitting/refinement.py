"""Refine a solution of estimating equations until its digits hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, arb_mat, fmpq

from symrel.errors import EvaluationError
from symrel.fitting.arithmetic import Arithmetic, Balls
from symrel.fitting.boundaries import Position
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.model_formulas import pairs
from symrel.fitting.newton import ConvergenceError

# The most digits that floats can be trusted with.
_FLOAT_DIGITS = 11


@dataclass(frozen=True)
class Equations:
    """Equations in the free parameters at one point, and the results that must hold their digits there."""

    residuals: Sequence[arb]
    jacobian: Sequence[Sequence[arb]]
    # For each free parameter, a change that alters the model visibly. It tells a tiny value from 0.
    units: Sequence[arb]
    variances: Sequence[arb] = ()
    log_likelihood: arb | None = None
    covariance: arb_mat | None = None


@dataclass(frozen=True)
class RefinedEstimate:
    """The solution, and the equations at a point that agrees with it to `digits` digits."""

    position: Position
    equations: Equations
    digits: int


EstimatingEquations = Callable[[ParameterPoint, Arithmetic], Equations]


def refined(
    system: EstimatingEquations, position: Position, digits: int, enough: int | None = None
) -> RefinedEstimate:
    """Newton's method on balls. It ends when the next step, errors included, is below the last digit.

    Floats are tried first if they may do. If they reach only `enough` digits, those are returned.
    """
    arithmetics: list[Arithmetic] = [Balls.for_digits(digits + 4), Balls.for_digits(2 * digits + 10)]
    if digits <= _FLOAT_DIGITS:
        arithmetics.insert(0, Arithmetic(12))
    known = 0.0
    for arithmetic in arithmetics:
        for _ in range(8 + digits.bit_length()):
            with arithmetic.working():
                try:
                    equations, steps = _newton(system, position, arithmetic)
                except ZeroDivisionError:
                    break
                position, known, settled = _stepped(position, equations, steps, digits)
            if known >= digits + 1:
                return RefinedEstimate(position, equations, max(digits, min(int(known) - 1, 15)))
            if settled and enough is not None and known >= enough + 1:
                return RefinedEstimate(position, equations, int(known) - 1)
            if settled:
                break
    raise ConvergenceError(
        f"the iteration did not converge to {digits} digits; about {int(max(known - 1, 0))} could be "
        "established. The equations are nearly singular there: ask for fewer digits, or use a simpler model"
    )


def _newton(
    system: EstimatingEquations, position: Position, arithmetic: Arithmetic
) -> tuple[Equations, list[arb]]:
    point = position.point(arithmetic.digits)
    try:
        equations = system(point, arithmetic)
    except UndefinedLikelihood:
        # The solution may lie where a formula is 0/0, as at equal rates.
        nudge = fmpq(1, 10 ** (arithmetic.digits + 12))
        equations = system(tuple(x * (1 + (i + 1) * nudge) for i, x in enumerate(point)), arithmetic)
    if not position.free:
        return equations, []
    column = arb_mat([[-residual] for residual in equations.residuals])
    return equations, arb_mat([list(line) for line in equations.jacobian]).solve(column).entries()


def _stepped(
    position: Position, equations: Equations, steps: list[arb], digits: int
) -> tuple[Position, float, bool]:
    """The next position; the digits that held before the step; whether the step is lost in its own error."""
    results = [*equations.variances, equations.log_likelihood]
    doubts = [each.rad() / abs(each) for each in results if each is not None and not each.is_exact()]
    for index, step, unit in zip(position.free, steps, equations.units, strict=True):
        if not step.is_finite():
            return position, 0, True
        value = (position.values[index] + step).mid()
        if abs(value) + abs(step) < unit * arb(10) ** -(2 * digits + 5):
            value = arb(0)
        else:
            doubts += [abs(step) / abs(value), abs(step) / unit]
        position = position.with_value(index, value.fmpq())
    known = min((_digits_of(doubt) for doubt in doubts), default=math.inf)
    return position, min(known, digits + 100), all(abs(step.mid()) <= 2 * step.rad() for step in steps)


def _digits_of(doubt: arb) -> float:
    if not doubt.is_finite():
        return 0
    return math.inf if doubt.is_zero() else -float(doubt.abs_upper().log()) / math.log(10)


def derivatives(
    likelihood: Likelihood, point: ParameterPoint, free: list[int], arithmetic: Arithmetic
) -> tuple[arb, list[arb], list[list[arb]]]:
    """The log-likelihood, with its gradient and Hessian in the free parameters, as balls."""
    count = len(point)
    height, *slopes = likelihood.total(point, arithmetic).balls()
    second = dict(zip(pairs(count), slopes[count:], strict=True))
    return height, [slopes[i] for i in free], [[second[min(i, j), max(i, j)] for j in free] for i in free]


def score_equations(
    likelihood: Likelihood, free: list[int], point: ParameterPoint, arithmetic: Arithmetic
) -> Equations:
    """The score equations. The variances are those of the observed information."""
    height, gradient, hessian = derivatives(likelihood, point, free, arithmetic)
    if len(free) < len(point) and abs(height) < arb(10) ** -(arithmetic.digits + 4) * likelihood.size:
        # All that is left is the distance from the edge.
        height = arb(0)
    if not free:
        return Equations([], [], [], [], height)
    for size in range(1, len(free) + 1):
        if (-arb_mat([line[:size] for line in hessian[:size]])).det() < 0:
            raise EvaluationError("the iteration did not converge to a maximum; try other `start` values")
    covariance = (-arb_mat(hessian)).inv()
    variances = [covariance[i, i] for i in range(len(free))]
    units = [(variance * likelihood.size).sqrt() for variance in variances]
    # The digits of a parameter are the decimal places of its logarithm.
    parameters = likelihood.formulas.parameters
    units = [unit.min(1) if parameters[i].logarithmic else unit for i, unit in zip(free, units, strict=True)]
    return Equations(gradient, hessian, units, variances, height, covariance)
