"""The EM algorithm for censored and fuzzy data (Denoeux, 2011)."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from symrel.errors import InputError
from symrel.fitting.arithmetic import Arithmetic
from symrel.fitting.boundaries import Position
from symrel.fitting.expectations import ConditionalExpectation
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.newton import Iterate, LocalMaximum, NewtonSearch, SearchStalled
from symrel.fitting.sample import Rows
from symrel.fitting.search import checked_maximum, explain_failure, starting_points
from symrel.fitting.starting_values import SampleSummary
from symrel.numerics.arithmetic.float_errors import Bounded

# EM slows down as more of the information is missing, so Newton steps take over after this many.
_PLAIN_STEPS = 25
_LAST_GAIN = 1e-9


def em_maximum(
    likelihood: Likelihood, given: dict[int, float], most_steps: int
) -> tuple[LocalMaximum, list[Position]]:
    """The maximum, and the way there: EM steps, then Newton steps on the observed likelihood."""
    formulas, sample = likelihood.formulas, likelihood.sample
    spread = SampleSummary.of(formulas, sample).location[1]
    history = [next(starting_points(likelihood, given))]
    search = NewtonSearch.of(likelihood, most_steps, history)
    height = search.at(history[0]).height
    try:
        while len(history) <= min(_PLAIN_STEPS, most_steps) and len(history[-1].free) == len(
            formulas.parameters
        ):
            after = _step(likelihood, search, history[-1], spread)
            # A true EM step never goes down, so one that does was spoiled by its quadrature.
            if after is None or after.height < height:
                break
            history.append(after.position)
            gain, height = after.height - height, after.height
            if gain < _LAST_GAIN:
                break
        search.taken = len(history) - 1
        peak = search.run(history[-1])
    except SearchStalled as stalled:
        raise explain_failure(likelihood, stalled, history[0]) from None
    return checked_maximum(likelihood, peak, history[0]), history


def _step(likelihood: Likelihood, search: NewtonSearch, position: Position, spread: float) -> Iterate | None:
    """Maximise the log-likelihood of exact data, as expected given the rows at `position`."""
    formulas = likelihood.formulas

    @cache
    def given_rows(rows: Rows, arithmetic: Arithmetic) -> ConditionalExpectation:
        return ConditionalExpectation(likelihood, rows, position.values, arithmetic, spread)

    def expected(point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        def per_row(rows: Rows) -> Bounded:
            if rows.kind in ("exact", "atom"):
                return likelihood.terms(rows, point, arithmetic)
            return given_rows(rows, arithmetic).expectation(
                lambda z, _: arithmetic.run(formulas.density, point, z, whole=formulas.discrete)
            )

        return likelihood.given_entry(likelihood.add_up(per_row, arithmetic), point, arithmetic)

    inner = replace(search, jet=expected, most_steps=200, history=[], concentration=None)
    if inner.tried(position) is None:
        raise InputError(
            'the expected log-likelihood of this model cannot be computed in floats; use method="mle"'
        )
    try:
        return search.tried(inner.run(position).position)
    except SearchStalled:
        return None
