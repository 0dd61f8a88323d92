"""The EM algorithm for censored and fuzzy data (Denoeux, 2011)."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from symrel.errors import InputError
from symrel.fitting.arithmetic import Arithmetic, Bounded
from symrel.fitting.conditional import Conditional
from symrel.fitting.edges import Position, Walls
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.newton import Climb, Slope, Stalled, Top
from symrel.fitting.sample import Rows
from symrel.fitting.search import checked_top, explained, starting_points
from symrel.fitting.starts import Summary

# EM slows down as more of the information is missing, so Newton steps take over after this many.
_PLAIN_STEPS = 25
_LAST_GAIN = 1e-9


def em_maximum(
    likelihood: Likelihood, given: dict[int, float], most_steps: int
) -> tuple[Top, list[Position]]:
    """The maximum, and the way there: EM steps, then Newton steps on the observed likelihood."""
    law, sample = likelihood.law, likelihood.sample
    spread = Summary.of(law, sample).location[1]
    history = [next(starting_points(likelihood, given))]
    climb = Climb(likelihood.total, law.parameters, Walls(law, sample), most_steps, history=history)
    height = climb.at(history[0]).height
    try:
        while len(history) <= min(_PLAIN_STEPS, most_steps) and len(history[-1].free) == len(law.parameters):
            after = _step(likelihood, climb, history[-1], spread)
            # A true EM step never goes down, so one that does was spoiled by its quadrature.
            if after is None or after.height < height:
                break
            history.append(after.position)
            gain, height = after.height - height, after.height
            if gain < _LAST_GAIN:
                break
        climb.taken = len(history) - 1
        top = climb.run(history[-1])
    except Stalled as stalled:
        raise explained(likelihood, stalled, history[0]) from None
    return checked_top(likelihood, top, history[0]), history


def _step(likelihood: Likelihood, climb: Climb, position: Position, spread: float) -> Slope | None:
    """Maximise the log-likelihood of exact data, as expected given the rows at `position`."""
    law = likelihood.law

    @cache
    def given_rows(rows: Rows, arithmetic: Arithmetic) -> Conditional:
        return Conditional(likelihood, rows, position.values, arithmetic, spread)

    def expected(point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        def per_row(rows: Rows) -> Bounded:
            if rows.kind == "exact":
                return likelihood.terms(rows, point, arithmetic)
            return given_rows(rows, arithmetic).expectation(
                lambda z, _: arithmetic.run(law.density, point, z, whole=law.discrete)
            )

        return likelihood.add_up(per_row, arithmetic)

    inner = replace(climb, jet=expected, most_steps=200, history=[])
    if inner.tried(position) is None:
        raise InputError(
            'the expected log-likelihood of this law cannot be computed in floats; use method="mle"'
        )
    try:
        return climb.tried(inner.run(position).position)
    except Stalled:
        return None
