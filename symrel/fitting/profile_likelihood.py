"""Profile-likelihood confidence limits."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import sympy as sp
from flint import arb

from symrel.fitting.arithmetic import Arithmetic, to_real
from symrel.fitting.boundaries import Position, rational
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.newton import COARSE, LocalMaximum, NewtonSearch, SearchStalled
from symrel.fitting.refinement import Equations, derivatives, refined

# The profile is followed this far in a logarithmic coordinate, or this many standard errors on the line.
_FARTHEST = 64.0
_MOST_ERRORS = 1e12


def profile_limit(
    likelihood: Likelihood,
    best: Position,
    index: int,
    errors: dict[int, float],
    z: sp.Expr,
    side: int,
    digits: int,
) -> sp.Expr:
    """Where the log-likelihood, maximised over the other parameters, has fallen by z²/2 on one side.

    If it never falls that far, the limit is the end of the parameter's range.
    """
    from scipy.optimize import brentq

    parameter, drop = likelihood.formulas.parameters[index], float(z) ** 2 / 2
    search = replace(NewtonSearch.of(likelihood, 200, []), held=[index])
    peak = likelihood.total(best.point(COARSE.digits), COARSE).value[0]
    reached = {0.0: best}

    @cache
    def excess(distance: float) -> float:
        value = parameter.moved(best.floats[index], side * distance)
        start = reached[max(known for known in reached if known <= distance)]
        found: LocalMaximum | SearchStalled
        try:
            found = search.run(start.with_value(index, rational(value)))
        except UndefinedLikelihood:
            return 1e3
        except SearchStalled as stalled:
            # Another parameter may run away here, and the height is then the one that it tends to.
            found = stalled
        reached[distance] = found.position
        return math.sqrt(max(peak - found.height, 0)) - math.sqrt(drop)

    unit = errors[index] / parameter.slopes(best.floats[index])[0]
    farthest = unit * _MOST_ERRORS if parameter.is_unbounded else _FARTHEST
    near, far = 0.0, float(z) * unit if parameter.is_unbounded else min(float(z) * unit, 1.0)
    while excess(far) < 0:
        near, far = far, far * 1.5
        value = parameter.moved(best.floats[index], side * far)
        if far > farthest or not parameter.ends[0] < value < parameter.ends[1]:
            return parameter.upper if side > 0 else parameter.lower
    root = brentq(excess, near, far, xtol=1e-6 * min(far, unit))
    position = reached[min(reached, key=lambda known: abs(known - root))]
    free = position.free

    @cache
    def level(arithmetic: Arithmetic) -> arb:
        return likelihood.total(best.point(arithmetic.digits), arithmetic).balls()[0] - to_real(z) ** 2 / 2

    def equations(point: ParameterPoint, arithmetic: Arithmetic) -> Equations:
        height, gradient, hessian = derivatives(likelihood, point, free, arithmetic)
        own = free.index(index)
        residuals = [*gradient[:own], height - level(arithmetic), *gradient[own + 1 :]]
        units = [arb(errors.get(i, 0)) + abs(arb(point[i])) for i in free]
        return Equations(residuals, [*hessian[:own], gradient, *hessian[own + 1 :]], units)

    return refined(equations, position, digits).position.exact[index]
