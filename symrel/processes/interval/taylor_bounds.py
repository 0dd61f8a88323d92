"""Branch and bound on start·exp(At)·weights itself, for rates that are affine in the unknowns.

A formula with many unknowns, or with the roots of a cubic in it, is hard to enclose; the chain is not. On
each box, uniformization carries a Taylor polynomial in the unknowns. What each step leaves out, and its
rounding, is carried along by the worst-case chain, and so bounds the error.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
import sympy as sp
from flint import arb

from symrel.algebra.powers import put
from symrel.numerics.arithmetic import balls
from symrel.processes.interval.envelope import as_array, as_float
from symrel.processes.solvers.flow import Flow, Vector
from symrel.uncertainty.interval import Interval

_MAX_MONOMIALS = 300
_MAX_DEGREE = 10
# The work allowed for one end, in units of about a microsecond.
_BUDGET = 8e6
# The Poisson weights that are left out sum to less than this.
_TAIL = 1e-60
_ROUNDING = 2.0**-52


@dataclass(frozen=True)
class _ChainTaylorModel:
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
        self._start, self._weights = (as_array(vector, flow.size) for vector in (flow.start, weights))
        self._most = t * (abs(base) + abs(slopes).sum(axis=1))
        self._mean = max(1.0, 1.01 * float(np.bincount(self._sources, self._most).max()))
        self._base, self._slopes = base * t / self._mean, slopes * t / self._mean
        self._most /= self._mean
        places = self._sources, np.arange(len(base))
        self._gather = sparse.csr_array((np.ones(len(base)), places), shape=(flow.size, len(base)))
        self._rounding = (2 * self._unknowns + 16 + int(np.bincount(self._sources).max())) * _ROUNDING
        self._chances: list[tuple[float, float]] = []
        self._work, self._unspent = 0.0, arb(1)

    @classmethod
    def of(
        cls, flow: Flow, weights: Vector, t: sp.Expr, ranges: Mapping[sp.Symbol, Interval]
    ) -> AffineChain | None:
        """None unless the rates are affine, all else is numbers, and enough boxes can be afforded."""
        others = [t, *flow.start.values(), *(end for interval in ranges.values() for end in interval)]
        if not all(value.is_number for value in others):
            return None
        rows = {}
        for rate in set(flow.links.values()):
            own = rate.free_symbols & ranges.keys()
            row = [put(rate, {x: ranges[x].lower for x in own})]
            row += [rate.diff(x) * ranges[x].width if x in own else sp.S.Zero for x in ranges]
            if not all(value.is_number for value in row):
                return None
            rows[rate] = [*map(as_float, row)]
        table = np.array([rows[rate] for rate in flow.links.values()])
        chain = cls(flow, weights, as_float(t), table[:, 0], table[:, 1:])
        monomials = min(_MAX_MONOMIALS, math.comb(len(ranges) + _MAX_DEGREE, _MAX_DEGREE))
        affordable = _BUDGET / 8 / chain._step_cost(monomials)
        if chain._mean + 30 < affordable:
            return chain
        # A chain that soon forgets its start needs few of its steps.
        middle, chain._work = np.full(len(ranges), 0.5), _BUDGET - affordable * chain._step_cost(0)
        low, high = chain._worst_case(middle, middle, 1)
        return chain if high - low < 1e-10 * high else None

    def extreme(self, sense: int, tolerance: float) -> tuple[float, float]:
        """For the least value (`sense` 1) or the greatest (-1): a safe bound, and a value that is passed."""
        self._work, ages = 0.0, count()
        best = settled = math.inf
        # Probabilities lie in [0, 1], which is the bound to start from.
        queue = [(min(0.0, sense), next(ages), np.zeros(self._unknowns), np.ones(self._unknowns))]
        while queue and self._work < _BUDGET and not _is_tight(queue[0][0], best, tolerance):
            least, _, lower, upper = heapq.heappop(queue)
            least = max(least, self._worst_case(lower, upper, sense)[0])
            if _is_tight(least, best, tolerance):
                settled = min(settled, least)
                continue
            model, middle, radius = self._model(lower, upper), (lower + upper) / 2, (upper - lower) / 2
            survey = _ChainBounds(model, sense)
            least = max(least, survey.least)
            if least < best:
                point = np.clip(middle + radius * survey.point, lower, upper)
                best = min(best, self._worst_case(point, point, sense)[1])
            only_rounding = best - least <= 8 * model.error and model.blame.sum() <= model.error / 4
            if only_rounding or _is_tight(least, best, tolerance):
                settled = min(settled, least)
                continue
            kept = survey.promising(best)
            lower, upper = (np.clip(middle + radius * end, lower, upper) for end in kept)
            shares, worst = np.ptp(kept, axis=0) / 2, int(np.argmax(survey.doubt))
            boxes = [(lower, upper)]
            if shares[worst] > 0.5 and shares.prod() > 1 / 16:
                cut, middle = np.arange(self._unknowns) == worst, (lower + upper) / 2
                boxes = [(lower, np.where(cut, middle, upper)), (np.where(cut, middle, lower), upper)]
            for box in boxes:
                heapq.heappush(queue, (least, next(ages), *box))
        return sense * min(settled, best, queue[0][0] if queue else math.inf), sense * best

    def _rates(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The jump probabilities at the middle of a box, and how far each unknown moves them."""
        # Slightly enlarged, so that rounded boxes still cover each other.
        radius = (upper - lower) / 2 + 4 * _ROUNDING
        return self._base + self._slopes @ ((lower + upper) / 2), self._slopes * radius

    def _worst_case(self, lower: np.ndarray, upper: np.ndarray, sense: int) -> tuple[float, float]:
        """Enclose `sense` times the value if each step may choose its rates. It suits a wide box."""
        centre, slopes = self._rates(lower, upper)
        spread, sources, targets = sense * abs(slopes).sum(axis=1), self._sources, self._targets
        h, noise, value, error = self._weights, np.zeros(self._size), 0.0, 0.0
        for steps, chance, rest in self._poisson(self._step_cost(0)):  # noqa: B007
            now = self._start @ h
            value += chance * now
            error += chance * (self._start @ noise)
            # Every later value lies between the least and the greatest entry.
            doubt = np.ptp(h) + noise.max()
            if rest < _ROUNDING * value or doubt <= 3 * noise.min():
                break
            gaps = h[targets] - h[sources]
            noise = self._carried(noise, abs(h), centre, abs(spread))
            h = h + np.bincount(sources, centre * gaps - spread * abs(gaps), self._size)
        value += rest * now
        error = 1.01 * (error + rest * doubt) + (self._size + steps + 2) * _ROUNDING * abs(value)
        return float(sense * value - error), float(sense * value + error)

    def _carried(
        self, error: np.ndarray, size: np.ndarray, centre: np.ndarray, spread: np.ndarray
    ) -> np.ndarray:
        """An error after one more step at the worst rates, with the rounding of numbers of this size."""
        gaps = error[self._targets] - error[self._sources]
        noise = self._rounding * self._most * (size[self._targets] + size[self._sources])
        moved = np.bincount(self._sources, centre * gaps + spread * abs(gaps) + noise, self._size)
        return error + moved + self._rounding * size

    def _step_cost(self, monomials: int) -> float:
        return 50 + (0.03 + 0.008 * monomials) * (self._unknowns * self._size + len(self._base))

    def _model(self, lower: np.ndarray, upper: np.ndarray) -> _ChainTaylorModel:
        from scipy import sparse

        n, d, sources, targets = self._size, self._unknowns, self._sources, self._targets
        centre, slopes = self._rates(lower, upper)
        spread = abs(slopes).sum(axis=1)
        reach = (abs(slopes) / (centre + 1 / self._mean)[:, None]).max(axis=0)
        powers, parents, leaving = _monomials(np.clip(reach, 1e-30, 0.9))
        m = len(powers)
        self._work += 3000 + 6 * m * d
        moves = sparse.vstack([self._gather * column for column in (centre, *slopes.T)], format="csr")
        picks = (np.arange(d)[:, None, None] * n + np.arange(n)[:, None]) * m + parents[:, None, :]
        picks = np.where(parents[:, None, :] < 0, -1, picks)

        h, slack = np.zeros((n, m)), np.zeros(n)
        h[:, 0] = self._weights
        total, error, blame, padded = np.zeros(m), 0.0, np.zeros((d, n)), np.zeros(d * n * m + 1)
        for steps, chance, rest in self._poisson(self._step_cost(m)):  # noqa: B007
            size, now = abs(h).sum(axis=1), self._start @ h
            total += chance * now
            error += chance * (self._start @ slack)
            doubt = (abs(h - now).sum(axis=1) + slack).max()
            if rest * doubt < _ROUNDING * total[0] + error / 1000 or doubt <= 3 * slack.min():
                break
            change = (moves @ (h[targets] - h[sources])).reshape(d + 1, n, m)
            padded[:-1] = change[1:].reshape(-1)
            left_out = (abs(change[1:]) @ leaving)[:, :, 0]
            h = h + change[0] + padded[picks].sum(axis=0)
            slack = self._carried(slack, size, centre, spread) + left_out.sum(axis=0)
            blame += left_out
        total += rest * now
        error = 1.01 * (error + rest * doubt) + 2 * (n + steps) * _ROUNDING * abs(total).sum()
        if not np.isfinite(error + total.sum()):
            return _ChainTaylorModel(powers, np.zeros(m), 1.0, reach)
        weight = blame.sum(axis=1)
        floor = 8 * (n + steps) * self._rounding * abs(total).sum() + 2 * _TAIL
        return _ChainTaylorModel(powers, total, error, weight / (weight.sum() or 1) * max(0.0, error - floor))

    def _poisson(self, cost: float) -> Iterator[tuple[int, float, float]]:
        """Each number of steps, its chance and the chance of more, while they matter and the budget lasts."""
        for steps in count():
            if steps == len(self._chances):
                with balls.precision(320):
                    mean = arb(self._mean)
                    ball = (steps * mean.log() - mean - arb(steps + 1).lgamma()).exp()
                    self._unspent -= ball
                self._chances.append((float(ball), float(self._unspent)))
            chance, rest = self._chances[steps]
            yield steps, chance, rest
            self._work += cost
            if rest < _TAIL or self._work > _BUDGET:
                return


def _is_tight(bound: float, best: float, tolerance: float) -> bool:
    return best - bound <= tolerance * min(abs(bound), abs(best)) + 4 * _TAIL


class _ChainBounds:
    """What a model shows about the least value of `sense` times the function."""

    def __init__(self, model: _ChainTaylorModel, sense: int) -> None:
        powers, terms = model.powers, sense * model.coefficients
        degree = powers.sum(axis=1)
        linear, square = (terms @ ((powers == k) & (degree == k)[:, None]) for k in (1, 2))
        mixed = abs(terms) * ((degree > 2) | (degree > powers.max(axis=1)))
        vertex = np.clip(-linear / (2 * np.where(square > 0, square, 1)), -1, 1)
        # Where the least value seems to be, and a bound on it.
        self.point = np.where(square > 0, vertex, np.where(linear > 0, -1, 1))
        quadratic = terms[0] + linear @ self.point + square @ self.point**2
        self.least = float(quadratic - mixed.sum() - model.error)
        # What each unknown adds to the gap between the two.
        self.doubt = mixed @ powers + model.blame
        self._rising, self._error = linear > 0, model.error
        self._own_slope = abs(linear) - 2 * abs(square)
        self._slope = self._own_slope - mixed @ powers

    def promising(self, best: float) -> np.ndarray:
        """The lower and upper ends, within [-1, 1], of the part of the box that can hold the least value."""
        # Along a steep unknown, it lies so near one end that the error could make up the rest.
        room = np.full(len(self.point), 2.0)
        for gap, slope in ((2 * self._error, self._slope), (max(0.0, best - self.least), self._own_slope)):
            room[slope > 0] = np.minimum(room[slope > 0], 1.001 * gap / slope[slope > 0])
        return np.where(self._rising, [np.full_like(room, -1), room - 1], [1 - room, np.full_like(room, 1)])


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
                    total = cost + costs[k]
                    heapq.heappush(queue, (total if any(power) else 0, total, times(power, k, 1)))
    parents = [[places.get(times(power, k, -1), -1) for power in places] for k in range(d)]
    leaving = [[[times(power, k, 1) not in places] for power in places] for k in range(d)]
    return np.array(list(places)), np.array(parents), np.array(leaving, dtype=float)
