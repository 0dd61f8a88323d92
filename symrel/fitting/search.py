"""Find the maximum of a likelihood in floats, or say why there is none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from symrel.errors import InputError, SymrelError
from symrel.fitting.arithmetic import Arithmetic
from symrel.fitting.boundaries import Position
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.newton import (
    COARSE,
    Collapsed,
    ConvergenceError,
    LocalMaximum,
    NewtonSearch,
    SearchStalled,
)
from symrel.fitting.starting_values import SampleSummary, guesses
from symrel.numerics.arithmetic.float_errors import Bounded

# A large sample is first fitted on a subsample with this many rows in each group.
_THIN_ROWS = 900
_STARTS = 4
_GUESSES_TRIED = 24
# A parameter has run away once it has changed by this factor.
_FAR = math.log(1e4)


class OutOfRange(InputError):
    """A search in which the parameters at `indices` left the range of floats. Their logarithms may not."""

    def __init__(self, message: str, indices: list[int], position: Position) -> None:
        super().__init__(message)
        self.indices, self.position = indices, position


def starting_points(likelihood: Likelihood, given: dict[int, float]) -> Iterator[Position]:
    """The guesses at which every row is possible, the best first. There is one at least."""
    faults: list[UndefinedLikelihood] = []
    candidates = guesses(likelihood.formulas, likelihood.sample, given)[:_GUESSES_TRIED]
    for position in map(Position.of, candidates):
        try:
            likelihood.total(position.values, COARSE)
        except UndefinedLikelihood as fault:
            faults.append(fault)
        else:
            yield position
    if len(faults) == len(candidates):
        raise InputError(
            f"{faults[0]} at every starting value tried; check that the model can give that observation "
            "(a failure at time 0 is better written as an interval), or pass other values as `start`"
        )


def maximum(
    likelihood: Likelihood, given: dict[int, float], most_steps: int
) -> tuple[LocalMaximum, list[Position]]:
    """The highest maximum, and the iterates. A family has one start, other models have several."""
    formulas, sample = likelihood.formulas, likelihood.sample
    tries = 1 if formulas.is_family or len(formulas.parameters) == 1 else _STARTS
    if len(sample) > 3 * _THIN_ROWS and not formulas.moves and sample.entries is None:
        thin = Likelihood(formulas, sample.thinned(_THIN_ROWS))
        try:
            peak, history = _highest(thin, list(islice(starting_points(thin, given), tries)), most_steps)
            peak, rest = _highest(likelihood, [_corrected(likelihood, thin, peak.position)], most_steps)
            return peak, history + rest
        except SymrelError:
            # The subsample may lack the few rows that decide, so only the whole sample can fail.
            pass
    starts = list(islice(starting_points(likelihood, given), tries))
    try:
        found = _highest(likelihood, starts, most_steps)
    except SymrelError:
        if other := _short_of_data(likelihood, given, most_steps):
            return other
        raise
    # Far from the data, a location, a scale and a shape can form a ridge on which the search seems to end.
    other = _short_of_data(likelihood, given, most_steps) if found[0].flatness < 1e-5 else None
    return other if other and other[0].height > found[0].height else found


def _short_of_data(
    likelihood: Likelihood, given: dict[int, float], most_steps: int
) -> tuple[LocalMaximum, list[Position]] | None:
    """A maximum found from the best fits with an endpoint of the support held near the data.

    The likelihood of a Weibull with a location has no bound at the first failure. Its usual estimate is a
    local maximum before that, which a Newton step can jump over.
    """
    search = NewtonSearch.of(likelihood, 40, [])
    for index, parameter in enumerate(search.parameters):
        (lower, upper), room = parameter.ends, search.constraints.narrowed(parameter, index).ends
        if index in given or room == (lower, upper):
            continue
        spread = SampleSummary.of(likelihood.formulas, likelihood.sample).location[1]
        for distance in (spread * share for share in (0.1, 0.01, 1)):
            value = room[1] - distance if room[1] < upper else room[0] + distance
            if lower < value < upper:
                with suppress(SymrelError):
                    start = next(starting_points(likelihood, given | {index: value}))
                    return _highest(
                        likelihood, [replace(search, held=[index]).run(start).position], most_steps
                    )
    return None


def _corrected(whole: Likelihood, thin: Likelihood, base: Position) -> Position:
    """The maximum for the subsample, once that is bent to match the whole sample to second order at `base`.

    This is a Newton step that also knows the higher derivatives roughly, and it saves a pass over the sample.
    """
    full, part = (NewtonSearch.of(each, 20, []) for each in (whole, thin))
    exact, rough = full.at(base), part.at(base)
    gradient, hessian = exact.gradient - rough.gradient, exact.hessian - rough.hessian

    def bent(point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        value, error = thin.total(point, arithmetic)
        shift = np.array(point, dtype=float) - base.floats
        height = gradient @ shift + shift @ hessian @ shift / 2
        return Bounded(
            value + np.r_[height, gradient + hessian @ shift, hessian[np.triu_indices(len(shift))]], error
        )

    try:
        return replace(part, jet=bent).run(base).position
    except SearchStalled:
        return base


def _highest(
    likelihood: Likelihood, starts: list[Position], most_steps: int
) -> tuple[LocalMaximum, list[Position]]:
    formulas = likelihood.formulas
    ends: list[tuple[LocalMaximum | SearchStalled, list[Position]]] = []
    for start in starts:
        search = NewtonSearch.of(likelihood, most_steps, [start])
        try:
            ends.append((search.run(start), search.history))
        except SearchStalled as stalled:
            if isinstance(stalled, Collapsed) or _beyond_floats(likelihood, stalled.position):
                raise explain_failure(likelihood, stalled, start) from None
            ends.append((stalled, search.history))
    # Among equal heights, a maximum comes before a stall, and one that the model accepts before the others.
    best = max(end.height for end, _ in ends)
    level = [each for each in ends if each[0].height >= best - 1e-6]
    tops = [each for each in level if isinstance(each[0], LocalMaximum)]
    valid = (each for each in tops if len(tops) == 1 or not formulas.fault_at(each[0].position.floats))
    end, history = next(valid, (tops or level)[0])
    if isinstance(end, SearchStalled):
        raise explain_failure(likelihood, end, history[0])
    return checked_maximum(likelihood, end, history[0]), history


def checked_maximum(likelihood: Likelihood, peak: LocalMaximum, start: Position) -> LocalMaximum:
    """The maximum, unless it is one point of a ridge."""
    if peak.flatness < 1e-3:
        check_identifiable(likelihood, start)
    if peak.flatness <= 0:
        raise InputError(
            "the likelihood is flat at its top, so the data cannot tell apart the values of "
            f"{listed(likelihood, peak.position.free)}; add observations that differ"
        )
    return peak


def explain_failure(likelihood: Likelihood, stalled: SearchStalled, start: Position) -> SymrelError:
    """The error that says why an iteration found no estimate."""
    cells = likelihood.blocks[0].cells
    if not isinstance(stalled, Collapsed) or (len(likelihood.blocks) == 1 and (cells == cells[0]).all()):
        check_identifiable(likelihood, start)
    if stalled.height == math.inf:
        return InputError(f"{stalled}, so it has no maximum; give that parameter a value")
    if isinstance(stalled, Collapsed) and likelihood.formulas.moves:
        return InputError(
            "no estimate exists for these data: the likelihood grows without bound as the "
            "density piles up at "
            "one observation; give the support's endpoint a value, or use a simpler model"
        )
    runaways = []
    for parameter, first, last in zip(
        likelihood.formulas.parameters, start.floats, stalled.position.floats, strict=True
    ):
        lower, upper = parameter.ends
        before, after = (abs(x) if parameter.is_linear else parameter.slopes(x)[0] for x in (first, last))
        change = math.log(after / before) if before and after else 0
        far = _FAR / 16 if stalled.on_plateau else _FAR
        if change > far or (change < -far and not parameter.is_linear):
            runaways.append(f"{parameter.symbol} runs towards {upper if last > first else lower:g}")
    if runaways:
        message = (
            f"no estimate exists for these data: the fit keeps improving as {' and '.join(runaways)}; "
            "use a simpler model, more varied data, or a `domain`"
        )
        extreme = [] if isinstance(stalled, Collapsed) else _beyond_floats(likelihood, stalled.position)
        return OutOfRange(message, extreme, stalled.position) if extreme else InputError(message)
    return ConvergenceError(
        f"the iteration did not converge: {stalled}; try other `start` values or a higher `max_iterations`"
    )


def _beyond_floats(likelihood: Likelihood, position: Position) -> list[int]:
    """The positive parameters whose squares, which a Hessian holds, near the limits of floats."""
    return [
        index
        for index, parameter in enumerate(likelihood.formulas.parameters)
        if parameter.ends == (0, math.inf)
        and index in position.free
        and not 1e-100 < position.floats[index] < 1e100
    ]


def check_identifiable(likelihood: Likelihood, position: Position) -> None:
    """Refuse parameters that can change together while every row keeps its likelihood."""
    formulas, arithmetic = likelihood.formulas, Arithmetic(12)
    if formulas.moves:
        return
    count = len(formulas.parameters)
    with arithmetic.working():
        parts = [likelihood.terms(rows, position.values, arithmetic) for rows in likelihood.blocks]
    scores, noise = (np.hstack([part[1 : count + 1] for part in each]).T for each in zip(*parts, strict=True))
    scores = np.where(abs(scores) > noise, scores, 0)
    for axis in (0, 1, 0):
        scores = scores / np.maximum(abs(scores).max(axis=axis, keepdims=True), 1e-300)
    _, sizes, axes = np.linalg.svd(np.vstack([scores, np.zeros((count, count))]), full_matrices=False)
    tied = np.flatnonzero((abs(axes[sizes <= 1e-9 * sizes[0]]) > 1e-4).any(axis=0)).tolist()
    if len(tied) == 1:
        raise InputError(f"the data say nothing about {listed(likelihood, tied)}; give it a value")
    if tied and len(np.unique(scores, axis=0)) == 1:
        # The fit may then improve without end, as when a spread shrinks onto the one value.
        raise InputError(
            f"no estimate exists: every row is the same, so the data cannot tell {listed(likelihood, tied)} "
            "apart; give one of them a value, or add observations that differ"
        )
    if tied:
        raise InputError(
            f"the data cannot tell {listed(likelihood, tied)} apart (they are not identifiable): "
            "different values fit equally well; give one of them a value, or add observations that differ"
        )


def listed(likelihood: Likelihood, indices: list[int]) -> str:
    """The names of some parameters, in words."""
    *others, last = (likelihood.formulas.parameters[index].symbol.name for index in indices)
    return f"{', '.join(others)} and {last}" if others else last
