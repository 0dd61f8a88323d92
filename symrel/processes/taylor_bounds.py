"""Branch and bound on start·exp(At)·weights itself, for rates that are affine in the unknowns.

A formula with many unknowns, or with the roots of a cubic in it, is hard to enclose; the chain is not. On each
box, uniformization carries a Taylor polynomial in the unknowns. What each step leaves out, and its rounding, is
carried along by the worst-case chain, and so bounds the error.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
import sympy as sp
from flint import arb

from symrel.numerics import balls
from symrel.numerics.evaluation import evaluate
from symrel.processes.flow import Flow, Vector
from symrel.uncertainty.interval import Interval

_MAX_MONOMIALS = 300
_MAX_DEGREE = 10
# The work allowed for one end, in units of about a microsecond.
_BUDGET = 15e6
# The Poisson weights that are left out sum to less than this.
_TAIL = 1e-60
_ROUNDING = 2.0**-52


@dataclass(frozen=True)
class _Model:
    """Within `error` of Σ coefficient·δ^power, for δ in [-1, 1] along each unknown."""

    powers: np.ndarray
    coefficients: np.ndarray
    error: float
    # Each unknown's share of the error.
    blame: np.ndarray


class AffineChain:
    """A chain whose rates times t are base + slopes·z, for z in the unit cube."""

    def __init__(self, flow: Flow, weights: Vector, t: float, base: np.ndarray, slopes: np.ndarray) -> None:
        from scipy import sparse

        self._size, self._unknowns = flow.size, slopes.shape[1]
        self._sources, self._targets = np.array(list(flow.links)).T
        self._start, self._weights = (
            np.array([float(evaluate(vector.get(i, 0))) for i in range(flow.size)])
            for vector in (flow.start, weights)
        )
        self._most = t * (abs(base) + abs(slopes).sum(axis=1))
        self._mean = max(1.0, 1.01 * float(np.bincount(self._sources, self._most).max()))
        self._base, self._slopes, self._most = (
            base * t / self._mean,
            slopes * t / self._mean,
            self._most / self._mean,
        )
        links = np.arange(len(base))
        self._gather = sparse.csr_array(
            (np.ones(len(base)), (self._sources, links)), shape=(flow.size, len(base))
        )
        self._steps = int(self._mean + 17 * math.sqrt(self._mean)) + 60
        self._work = 0.0

    @classmethod
    def of(
        cls, flow: Flow, weights: Vector, t: sp.Expr, ranges: Mapping[sp.Symbol, Interval]
    ) -> AffineChain | None:
        """None unless the rates are affine, all else is numbers, and a fair number of boxes can be afforded."""
        others = [t, *flow.start.values(), *(end for interval in ranges.values() for end in interval)]
        if not all(value.is_number for value in others):
            return None
        lowest, rows = {x: interval.lower for x, interval in ranges.items()}, {}
        for rate in set(flow.links.values()):
            row = [rate.xreplace(lowest), *(rate.diff(x) * interval.width for x, interval in ranges.items())]
            if not all(value.is_number for value in row):
                return None
            rows[rate] = [float(value if value.is_Rational else evaluate(value)) for value in row]
        table = np.array([rows[rate] for rate in flow.links.values()])
        chain = cls(flow, weights, float(evaluate(t)), table[:, 0], table[:, 1:])
        monomials = min(_MAX_MONOMIALS, math.comb(len(ranges) + _MAX_DEGREE, _MAX_DEGREE))
        return chain if 8 * chain._cost(monomials) < _BUDGET else None

    def extreme(self, sense: int, tolerance: float) -> tuple[float, float]:
        """For the least value (`sense` 1) or the greatest (-1): a safe bound, and a value that is passed."""
        self._work, self._poisson = 0.0, _poisson(self._mean, self._steps)
        ages, best = count(), math.inf
        # Probabilities lie in [0, 1], which is the bound to start from.
        queue = [(min(0.0, sense), next(ages), np.zeros(self._unknowns), np.ones(self._unknowns))]
        settled = math.inf
        while queue and self._work < _BUDGET and not _is_tight(queue[0][0], best, tolerance):
            inherited, _, lower, upper = heapq.heappop(queue)
            model = self._model(lower, upper)
            least, reached, kept, blame = _survey(model, sense, best)
            least, best = max(least, inherited), min(best, reached)
            if least > best:
                continue
            if reached - least <= 4 * model.error and not model.blame.sum() > model.error / 4:
                # Only rounding is left, which no smaller box will mend.
                settled = min(settled, least)
                continue
            middle, radius = (lower + upper) / 2, (upper - lower) / 2
            lower, upper = (np.clip(middle + radius * end, lower, upper) for end in kept)
            worst = int(np.argmax(blame))
            if np.ptp(kept, axis=0)[worst] < 1 or np.ptp(kept, axis=0).prod() < 2.0**self._unknowns / 16:
                heapq.heappush(queue, (least, next(ages), lower, upper))
                continue
            cut = np.arange(self._unknowns) == worst
            for half in (
                (lower, np.where(cut, (lower + upper) / 2, upper)),
                (np.where(cut, (lower + upper) / 2, lower), upper),
            ):
                heapq.heappush(queue, (least, next(ages), *half))
        return sense * min(settled, best, queue[0][0] if queue else math.inf), sense * best

    def _cost(self, monomials: int) -> float:
        return self._steps * (80 + 0.008 * monomials * (self._unknowns * self._size + len(self._base)))

    def _model(self, lower: np.ndarray, upper: np.ndarray) -> _Model:
        from scipy import sparse

        n, d, sources, targets = self._size, self._unknowns, self._sources, self._targets
        centre = self._base + self._slopes @ ((lower + upper) / 2)
        # Slightly enlarged, so that rounded boxes still cover each other.
        slopes = self._slopes * ((upper - lower) / 2 + 4 * _ROUNDING)
        spread = abs(slopes).sum(axis=1)
        reach = (abs(slopes) / (centre + 1 / self._mean)[:, None]).max(axis=0)
        powers, parents, leaving = _monomials(np.clip(reach, 1e-30, 0.9))
        m = len(powers)
        self._work += self._cost(m) + 3000
        moves = sparse.vstack([self._gather * column for column in (centre, *slopes.T)], format="csr")
        picks = (np.arange(d)[:, None, None] * n + np.arange(n)[:, None]) * m + parents[:, None, :]
        picks = np.where(parents[:, None, :] < 0, -1, picks)
        rounding = (2 * d + 16 + int(np.bincount(sources).max())) * _ROUNDING

        h, slack = np.zeros((n, m)), np.zeros(n)
        h[:, 0] = self._weights
        total, error, blame, padded = np.zeros(m), 0.0, np.zeros((d, n)), np.zeros(d * n * m + 1)
        for chance in self._poisson:
            size = abs(h).sum(axis=1)
            total += chance * (self._start @ h)
            error += chance * (self._start @ (slack + (n + self._steps) * _ROUNDING * size))
            change = (moves @ (h[targets] - h[sources])).reshape(d + 1, n, m)
            padded[:-1] = change[1:].reshape(-1)
            left_out = (abs(change[1:]) @ leaving)[:, :, 0]
            h = h + change[0] + padded[picks].sum(axis=0)
            gaps = slack[targets] - slack[sources]
            noise = rounding * self._most * (size[targets] + size[sources])
            slack = slack + np.bincount(sources, centre * gaps + spread * abs(gaps) + noise, n)
            slack += left_out.sum(axis=0) + rounding * size
            blame += left_out
        error = 1.01 * error + _TAIL
        if not np.isfinite(error + total.sum()):
            return _Model(powers, np.zeros(m), 1.0, reach)
        weight = blame.sum(axis=1)
        floor = 4 * self._steps * (rounding + _ROUNDING) * abs(total).sum() + 2 * _TAIL
        return _Model(powers, total, error, weight / (weight.sum() or 1) * max(0.0, error - floor))


def _is_tight(bound: float, best: float, tolerance: float) -> bool:
    return best - bound <= tolerance * min(abs(bound), abs(best)) + 4 * _TAIL


def _survey(model: _Model, sense: int, best: float) -> tuple[float, float, np.ndarray, np.ndarray]:
    """For `sense` times the model: a lower bound, a value reached, the part of the box that can hold the
    least value, and what each unknown adds to the doubt."""
    powers, terms = model.powers, sense * model.coefficients
    degree = powers.sum(axis=1)
    linear, square = (terms @ ((powers == k) & (degree == k)[:, None]) for k in (1, 2))
    mixed = abs(terms) * ((degree > 2) | (degree > powers.max(axis=1)))
    with np.errstate(all="ignore"):
        point = np.where(square > 0, np.clip(-linear / (2 * square), -1, 1), np.where(linear > 0, -1, 1))
        least = terms[0] + linear @ point + square @ point**2 - mixed.sum() - model.error
        reached = terms @ (point**powers).prod(axis=1) + model.error
        # Along a steep unknown, the extreme is so near one end that the error can make up the rest.
        steepness = abs(linear) - 2 * abs(square) - mixed @ powers
        alone = abs(linear) - 2 * abs(square)
        room = np.fmin(
            np.where(steepness > 0, 2 * model.error / steepness, 2),
            np.where(alone > 0, max(0, min(best, reached) - least) / alone, 2),
        )
    room = np.minimum(1.001 * room, 2)
    kept = np.where(linear > 0, [np.full_like(room, -1), room - 1], [1 - room, np.full_like(room, 1)])
    return float(least), float(reached), kept, mixed @ powers + model.blame


def _monomials(reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The largest monomials when each unknown has the size `reach`, with all their divisors.

    Also, for each unknown: the place of each monomial divided by it (or -1), and whether its product with
    each monomial is left out.
    """
    d, costs = len(reach), (-np.log(reach)).tolist()

    def times(power: tuple[int, ...], k: int, step: int) -> tuple[int, ...]:
        return (*power[:k], power[k] + step, *power[k + 1 :])

    places: dict[tuple[int, ...], int] = {}
    # Each unknown gets its linear term, however small.
    queue = [(-1.0, 0.0, (0,) * d)]
    while queue and len(places) < max(_MAX_MONOMIALS, d + 1):
        _, cost, power = heapq.heappop(queue)
        if power not in places:
            places[power] = len(places)
            for k in range(d) if sum(power) < _MAX_DEGREE else ():
                if not any(power) or cost + costs[k] < 40:
                    heapq.heappush(
                        queue, (cost + costs[k] if any(power) else 0, cost + costs[k], times(power, k, 1))
                    )
    parents = [[places.get(times(power, k, -1), -1) for power in places] for k in range(d)]
    leaving = [[[times(power, k, 1) not in places] for power in places] for k in range(d)]
    return np.array(list(places)), np.array(parents), np.array(leaving, dtype=float)


def _poisson(mean: float, steps: int) -> list[float]:
    """The Poisson probabilities, as far as they matter."""
    chances = []
    with balls.precision(128):
        chance = (-arb(mean)).exp()
        for k in range(1, steps + 1):
            chances.append(float(chance))
            chance *= arb(mean) / k
            if k > mean and chance / (1 - mean / (k + 1)) < _TAIL:
                break
    return chances
