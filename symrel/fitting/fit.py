"""Estimate a distribution's parameters from exact, censored and fuzzy observations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from symrel.algebra import checks
from symrel.algebra.steps import recording, unrecorded
from symrel.distributions.base import Distribution
from symrel.errors import EvaluationError, InputError, LimitError, SymrelError
from symrel.fitting.em import em_maximum
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.model_formulas import formulas_of
from symrel.fitting.moments import MomentEquations
from symrel.fitting.parameters import Parameter, find_parameters, keyed, on_log_scale, unsigned
from symrel.fitting.refinement import refined, score_equations
from symrel.fitting.result import Fit, make_fit
from symrel.fitting.sample import Observations, Sample, read_sample
from symrel.fitting.search import OutOfRange, check_identifiable, maximum
from symrel.fitting.symbolic import checked_model, record_derivation
from symrel.fitting.validation import check_estimates, check_sample
from symrel.protocols import IntervalLike, NumberLike, Substitution

FitMethod = Literal["mle", "moments", "em"]
MAX_DIGITS = 1000
# Up to this many rows, 15 digits cost little. Above, the default is what floats can establish.
_FEW_ROWS = 500


def fit(
    model: Distribution,
    data: Observations,
    method: FitMethod = "mle",
    *,
    counts: Iterable[NumberLike] | None = None,
    entry: Iterable[NumberLike | None] | None = None,
    start: Substitution | None = None,
    domain: Mapping[Any, IntervalLike] | None = None,
    digits: int | None = None,
    max_iterations: int = 200,
) -> Fit:
    """Estimate every free symbol of a distribution from independent observations.

    Parameters
    ----------
    model : Distribution
        A family, or any other distribution, with symbols for the unknowns.
    data : list or array
        A row is a number; a pair or an Interval (a, b), meaning a < X ≤ b, with b = oo for a unit still
        working; or a fuzzy number, also as 3 or 4 vertices. An array with 1 to 4 columns is read the
        fastest. A fuzzy row with membership μ has the likelihood ∫ μ(z) f(z) dz, as in (3.6) of Basharat,
        Mustafa, Mahmood and Jun.
    method : {"mle", "moments", "em"}, default "mle"
        Newton's method on the likelihood; that paper's iteration (4.11), which matches the first moments
        with their expectations given the rows; or the EM algorithm.
    counts : list of int, optional
        How many units share each row.
    entry : list of numbers, optional
        For left-truncated data, the age at which each row's unit came under observation, or None.
    start, domain : dict, optional
        Starting values and ranges, by symbol. Neither is needed as a rule.
    digits : int, optional
        The digits that the results must hold. The default is 15 for up to 500 rows. For more it is what
        floats can establish: usually 10 or more, and at least 8.
    max_iterations : int, default 200

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If a row is impossible, no estimate exists, or the data cannot tell the parameters apart.
    EvaluationError
        If the iteration does not converge, or the digits cannot be established.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> shape, scale = sr.symbols("beta eta")
    >>> rows = [100, 250, 400, (500, sp.oo)]
    >>> result = sr.fit(sr.Weibull(shape=shape, scale=scale), rows, counts=[1, 1, 1, 200])
    >>> round(float(result.estimates[shape]), 8), round(float(result.estimates[scale]), 4)
    (1.19277354, 17004.0627)
    """
    checked_model(model)
    checks.choice(method, "the method", get_args(FitMethod))
    most_steps = checks.whole(max_iterations, "max_iterations", 1)
    if digits is not None and (digits := checks.whole(digits, "digits", 1)) > MAX_DIGITS:
        raise LimitError(f"digits is {digits}; a fit is limited to {MAX_DIGITS}")
    parameters = find_parameters(model, domain)
    job = _FitProblem(model, read_sample(data, counts, entry), method, start, digits, most_steps)
    # The working formulas are in stand-in symbols, so their steps are kept out of a derivation.
    with unrecorded(), np.errstate(all="ignore"):
        result = job.with_either_sign(parameters)
    if recording():
        record_derivation(model, job.sample, method)
    return result


@dataclass(frozen=True)
class _FitProblem:
    model: Distribution
    sample: Sample
    method: str
    start: Substitution | None
    digits: int | None
    most_steps: int

    def with_either_sign(self, parameters: tuple[Parameter, ...]) -> Fit:
        """A symbol with no assumptions is tried as positive first, as most are, then with any sign."""
        try:
            return self.run(parameters)
        except SymrelError as first:
            if not any(parameter.presumed for parameter in parameters):
                raise
            try:
                return self.run(unsigned(parameters))
            except SymrelError:
                raise first from None

    def run(self, parameters: tuple[Parameter, ...]) -> Fit:
        try:
            return self._solve(parameters, self._starting_values(parameters))
        except OutOfRange as error:
            last = enumerate(error.position.floats)
            start = {index: math.log(x) if index in error.indices else x for index, x in last}
            try:
                return self._solve(on_log_scale(parameters, error.indices), start)
            except SymrelError:
                raise InputError(str(error)) from None

    def _solve(self, parameters: tuple[Parameter, ...], given: dict[int, float]) -> Fit:
        formulas = formulas_of(self.model, parameters)
        check_sample(formulas, self.sample)
        likelihood = Likelihood(formulas, self.sample)
        if self.method == "moments":
            equations = MomentEquations(likelihood)
            history = equations.solve(given, self.most_steps)
            system = equations.equations
        else:
            _, history = (em_maximum if self.method == "em" else maximum)(likelihood, given, self.most_steps)
            system = partial(score_equations, likelihood, history[-1].free)
        check_estimates(formulas, self.sample, history[-1])
        digits = self.digits or (15 if len(self.sample) <= _FEW_ROWS else 10)
        try:
            solution = refined(
                system, history[-1], digits, 8 if self.digits is None and digits < 15 else None
            )
        except EvaluationError:
            check_identifiable(likelihood, history[0])
            raise
        if self.digits is not None:
            solution = replace(solution, digits=digits)
        return make_fit(self.model, self.method, likelihood, solution, history)

    def _starting_values(self, parameters: tuple[Parameter, ...]) -> dict[int, float]:
        symbols = tuple(parameter.symbol for parameter in parameters)
        given = {}
        for symbol, value in keyed(self.start, symbols):
            number, index = checks.real(value, f"the start of {symbol}"), symbols.index(symbol)
            lower, upper = parameters[index].ends
            if not (number.is_number and lower < float(number) < upper):
                raise InputError(
                    f"the start of {symbol} is {checks.shown(number)}; "
                    f"give a number strictly between {lower:g} and {upper:g}"
                )
            given[index] = float(number)
        return given
