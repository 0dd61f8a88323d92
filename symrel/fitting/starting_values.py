"""Starting values for any model: the best of many guesses made from the size and spread of the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symrel.fitting.boundaries import rational
from symrel.fitting.kernel import as_real
from symrel.fitting.model_formulas import ModelFormulas
from symrel.fitting.parameters import Parameter
from symrel.fitting.sample import Sample
from symrel.numerics.arithmetic.balls import precision
from symrel.numerics.arithmetic.float_errors import Estimate

_SCREENED_ROWS = 12
_MOST_GUESSES = 600
# Models that hold integrals are far dearer to evaluate.
_MOST_DEAR_GUESSES = 40
# What a row scores when it is impossible, or floats cannot tell its likelihood.
_PENALTY = -1e6


@dataclass(frozen=True)
class SampleSummary:
    """One typical value for each row of a small subsample of the sample."""

    values: np.ndarray
    counts: np.ndarray
    survived: np.ndarray
    least: float
    greatest: float

    @classmethod
    def of(cls, formulas: ModelFormulas, sample: Sample) -> SampleSummary:
        """The summary of a sample. Rows are cut to the support first."""
        lowest, highest = map(float, formulas.fixed)
        lower, upper, counts = sample.ranges()
        survived = upper == math.inf
        lower, upper = np.clip(lower, lowest, highest), np.clip(upper, lowest, highest)
        with np.errstate(invalid="ignore"):
            values = np.where(survived, lower, np.where(np.isinf(lower), upper, lower / 2 + upper / 2))
        if formulas.discrete:
            values = np.where(survived, np.floor(values), np.ceil(values))
        known = np.isfinite(values)
        cells = np.concatenate([rows.corners().ravel() for rows in sample.groups])
        cells = cells[np.isfinite(cells)]
        return cls(values[known], counts[known], survived[known], float(cells.min()), float(cells.max()))

    @property
    def location(self) -> tuple[float, float]:
        """A centre and a spread, which is never 0."""
        centre, spread = _centre_and_spread(self.values, self.counts)
        return centre, spread or (self.greatest - self.least) / 4 or abs(centre) / 4 or 1.0


def _centre_and_spread(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    centre = float(np.average(values, weights=counts))
    unit = float(abs(values - centre).max()) or 1.0
    return centre, unit * math.sqrt(np.average(((values - centre) / unit) ** 2, weights=counts))


def guesses(formulas: ModelFormulas, sample: Sample, given: dict[int, float]) -> list[np.ndarray]:
    """Starting values, the most likely first. `given` holds those that the caller chose, by index."""
    summary = SampleSummary.of(formulas, sample.thinned(_SCREENED_ROWS))
    options = [
        [given[index]] if index in given else _options(formulas, parameter, summary, index)
        for index, parameter in enumerate(formulas.parameters)
    ]
    most = _MOST_DEAR_GUESSES if formulas.screen.depth else _MOST_GUESSES
    if math.prod(map(len, options)) <= most:
        grid = np.array([axis.ravel() for axis in np.meshgrid(*options)])
        return list(grid.T[np.argsort(-_scores(formulas, summary, grid), kind="stable")])
    # Too many to try all: a seeded sample of them, improved one parameter at a time.
    generator = np.random.default_rng(0)
    grid = np.array([generator.choice(values, most) for values in options])
    scores = _scores(formulas, summary, grid)
    for index, values in enumerate(options):
        leaders = grid[:, np.argsort(-scores)[: max(1, most // 60)]]
        variants = np.repeat(leaders, len(values), axis=1)
        variants[index] = np.tile(values, leaders.shape[1])
        grid, scores = np.hstack([grid, variants]), np.append(scores, _scores(formulas, summary, variants))
    _, first = np.unique(grid, axis=1, return_index=True)
    return list(grid.T[first[np.argsort(-scores[first], kind="stable")]])


def _options(
    formulas: ModelFormulas, parameter: Parameter, summary: SampleSummary, index: int
) -> list[float]:
    """What a rate, scale, shape, location or probability could be, for data like these."""
    centre, spread = map(np.float64, summary.location)
    size = abs(centre) or spread
    # The time on test for each failure, which heavy censoring makes far longer than any observation.
    life = size * summary.counts.sum() / max(summary.counts[~summary.survived].sum(), 1)
    with np.errstate(all="ignore"):
        values = [1, life, 1 / life, spread, spread**2, life**2, life**-2, size / spread]
        values += [(size / spread) ** 2, size / spread**2, spread**2 / size]
    places: list[float] = [centre]
    if (summary.values > 0).all():
        middle, width = _centre_and_spread(np.log(summary.values), summary.counts)
        values += [width, width**2]
        places += [middle]
    if formulas.moves:
        places += [summary.least - spread, summary.least / 2, summary.greatest + spread]
    lower, upper = parameter.ends
    if upper - lower < math.inf:
        values += [lower + (upper - lower) * share for share in (0.1, 0.5, 0.9)]
    elif not parameter.is_linear:
        values = [lower + value if upper == math.inf else upper - value for value in values]
    # Odd factors keep the guesses off points such as equal rates, where a formula may be 0/0.
    odd = 1.0137 + 0.0719 * index
    values = [value * odd for value in values] + [place + (odd - 1) * min(spread, 1) / 8 for place in places]
    if parameter.is_linear:
        values += [-odd, -odd / life]
    return sorted({float(value) for value in values if lower < value < upper and value != 0})


def _scores(formulas: ModelFormulas, summary: SampleSummary, grid: np.ndarray) -> np.ndarray:
    """The log-likelihood of each guess, with every failure taken as exact."""
    count = grid.shape[1]
    z = Estimate(np.tile(summary.values, count), 0.0)
    inputs = [Estimate(np.repeat(line, len(summary.values)), 0.0) for line in grid]
    density, survival = formulas.screen.on_arrays([z, *inputs])
    with np.errstate(all="ignore"):
        failed = np.where(density.error < 0.01, np.real(density.value), np.nan)
        survived = np.where(survival.error < 0.01, np.log(np.real(survival.value)), np.nan)
    terms = np.where(np.tile(summary.survived, count), survived, failed).reshape(count, -1)
    if np.isfinite(terms).mean(axis=1).max() < 0.5:
        for index in np.linspace(0, count - 1, min(count, 4 * _MOST_DEAR_GUESSES)).astype(int):
            terms[index] = _on_balls(formulas, summary, grid[:, index])
    # Very unlikely rows are put on a logarithmic scale, so that they still rank above impossible ones.
    terms = np.where(terms < -1e3, -1e3 * (1 + np.log(-terms / 1e3)), terms)
    return np.where(np.isfinite(terms), terms, _PENALTY) @ summary.counts


def _on_balls(formulas: ModelFormulas, summary: SampleSummary, guess: np.ndarray) -> list[float]:
    """Each row's term, for a model that floats cannot compute."""
    terms = []
    with precision(64):
        for value, survived in zip(summary.values, summary.survived, strict=True):
            density, survival = map(as_real, formulas.screen.on_balls([rational(x) for x in (value, *guess)]))
            term = survival.log() if survived else density
            terms.append(float(term) if term.rad() < 1 else math.nan)
    return terms
