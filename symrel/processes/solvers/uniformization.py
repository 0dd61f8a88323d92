"""start·exp(At)·weights for a large sparse flow, with a proved bound on the error.

With P = I + A/Λ, the value is the mean of the terms start·Pᵏ·weights over a Poisson count k of mean Λt
(Jensen's uniformization). The terms do not depend on t, so one pass serves every time.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import accumulate
from operator import truediv

import numpy as np
from flint import arb, arb_poly, ctx

from symrel.errors import EvaluationError
from symrel.processes.solvers.flow import Flow, Vector

# The most work for one walk, in units of about a microsecond.
MAX_WORK = 40e6
# Up to this working precision, pairs of floats stand in for balls.
PAIR_BITS = 128
# Pairs of floats know nothing below this size.
_FLOOR = 1e-250


class UniformizedChain:
    """The terms start·Pᵏ·weights on balls, computed as far as they are needed and then kept."""

    def __init__(self, flow: Flow, weights: Vector) -> None:
        self.rate = (max((abs(x).upper() for x in flow.outflow.values()), default=arb(0)) * 9 / 8).upper()
        self.rate = self.rate if self.rate > 0 else arb(1)
        self._depth, self._size = flow.depth, flow.size
        # One more row takes the inner product with the start.
        rows: list[Vector] = [{i: arb(1)} for i in range(flow.size)] + [flow.start]
        for i, j, value in flow.entries():
            rows[i][j] = value / self.rate + (i == j)
        self._columns = np.array([j for row in rows for j in row])
        self._offsets = np.cumsum([0, *map(len, rows)])
        self._entries = np.array([value for row in rows for value in row.values()])
        self._vector = np.array([weights.get(i, arb(0)) for i in range(flow.size)])
        self._positive = all(x >= 0 for x in (*self._entries, *self._vector))
        own = ([abs(x) for j, x in row.items() if (i, j) not in flow.feeds] for i, row in enumerate(rows))
        sums = [sum(sizes, arb(0)) for sizes in own]
        self._mass, self._growth = sums[-1], max(arb(1), *(total.upper() for total in sums[:-1]))
        self._fed = 1 + sum(map(abs, flow.feeds.values())) / self.rate
        # Term k over k!, which are the coefficients of a power series in Λt.
        self._series: list[arb] = []
        self._factorial = arb(1)
        # The largest entry of each Pᵏ·weights, or more.
        self._sizes: list[arb] = []
        # Once known: the number of a term, and balls T and r such that the j-th after it lies in T·rʲ.
        self._pattern: tuple[int, arb, arb] | None = None
        self._conserves = not (flow.leaks or flow.feeds)

    @staticmethod
    def step_cost(entries: int) -> float:
        """The work of one step, for a matrix with this many entries."""
        return 10 + entries * 0.4 * max(1, ctx.prec / 400) ** 1.5

    @property
    def steps(self) -> int:
        return len(self._series)

    def value(self, t: arb) -> arb:
        """Enclose the value at a time t ≥ 0."""
        mean = self.rate * t
        centre = min(float((mean * self._growth).upper()), 1e18)
        needed = int(centre + math.sqrt(1.5 * ctx.prec * centre)) + 16
        while True:
            self._extend(needed)
            if self.steps >= needed or self._pattern is None:
                total, tail = arb_poly(self._series[:needed])(mean) * (-mean).exp(), self._tail(mean, needed)
                if tail <= total.rad() or tail <= abs(total) * arb(2) ** -ctx.prec:
                    return total + arb(0, tail)
                needed += needed // 8 + 8
            else:
                return self._settled(mean, *self._pattern)

    def _extend(self, count: int) -> None:
        while self.steps < count and self._pattern is None:
            if self.steps * self.step_cost(len(self._entries)) > MAX_WORK:
                raise EvaluationError(
                    f"the chain of {self._size:,} states needs more than {self.steps:,} steps of "
                    "uniformization here; ask for an earlier time or fewer digits, "
                    "or lump the fastest transitions"
                )
            due = self.steps >= 32 and self.steps % (1 << self.steps.bit_length() - 2) == 0
            before = self._balls() if due and self._positive else None
            self._sizes.append(self._largest())
            self._factorial *= max(1, self.steps)
            self._series.append((term := self._step()) / self._factorial)
            if before is not None and all(x > 0 for x in before):
                self._settle(before, term)

    def _settle(self, before: np.ndarray, term: arb) -> None:
        """If a·h ≤ Ph ≤ b·h with P ≥ 0, the same holds for every later vector (Collatz and Wielandt).

        If P conserves mass, later vectors simply stay between the least and the greatest entry.
        """
        values = before if self._conserves else self._ratios(before)
        least, most = min(x.lower() for x in values), max(x.upper() for x in values)
        if least > 0 and most - least <= 8 * max(x.rad() for x in values):
            span = least.union(most)
            if self._conserves:
                self._pattern = self.steps - 1, self._mass * span, arb(1)
            else:
                # The true vector is within this factor of the one whose ratios were taken.
                error = max((x.rad() / x).upper() for x in before)
                self._pattern = self.steps - 1, term * arb(1, 3 * error), span

    def _ratios(self, before: np.ndarray) -> np.ndarray:
        return self._vector / before

    def _settled(self, mean: arb, first: int, term: arb, ratio: arb) -> arb:
        # The chance of `first` or more steps rises with their mean, so its ends are found apart.
        partial = _exponential(first, ctx.prec)
        ends = (mean * ratio).lower(), (mean * ratio).upper()
        low, high = (1 - partial(end) * (-end).exp() for end in ends)
        tail = term / ratio**first * (mean * (ratio - 1)).exp() * low.union(high)
        return arb_poly(self._series[:first])(mean) * (-mean).exp() + tail

    def _tail(self, mean: arb, k: int) -> arb:
        """A bound on the terms from the k-th on, from ‖Pʲ‖ ≤ growthʲ·(j·fed)^depth."""
        k, depth = k - 1, self._depth
        chance = (-mean).exp() * mean.upper() ** k / arb.fac_ui(k)
        slack = 1 - self._growth * mean.upper() / (k + 1)
        if not slack > 0:
            return arb.pos_inf()
        series = self._fed**depth * math.factorial(depth) / slack ** (depth + 1)
        return (chance * self._mass * self._sizes[k] * series).upper()

    def _step(self) -> arb:
        product = np.add.reduceat(self._entries * self._vector[self._columns], self._offsets[:-1])
        self._vector = product[:-1]
        return product[-1]

    def _balls(self) -> np.ndarray:
        return self._vector

    def _largest(self) -> arb:
        # Without feeds the first vector bounds all others, which spares a search at each step.
        if self._sizes and not self._depth:
            return self._sizes[-1] * self._growth
        return max(x.abs_upper() for x in self._vector)


class UniformizedPair(UniformizedChain):
    """The same walk on SciPy's sparse matrices, each number the sum of two floats: about 25 digits.

    A second walk, with |P| and |weights|, bounds the rounding errors.
    """

    def __init__(self, flow: Flow, weights: Vector) -> None:
        from scipy import sparse

        super().__init__(flow, weights)
        shape = (flow.size + 1, flow.size)
        high, low, entry_error = _as_pairs(self._entries)
        self._high, self._low, weight_error = _as_pairs(self._vector)
        self._matrices = [
            sparse.csr_array((x, self._columns, self._offsets), shape) for x in (high, low, abs(high))
        ]
        self._data = (high, *_halves(high))
        self._rows = np.repeat(np.arange(shape[0]), np.diff(self._offsets))
        self._summing = sparse.csr_array((np.ones(len(high)), np.arange(len(high)), self._offsets))
        self._bound = abs(self._high) + _FLOOR
        longest = int(np.max(np.diff(self._offsets)))
        self._step_growth = (1 + entry_error) * (1 + arb(16 * (longest + 2) ** 2) * arb(2) ** -106)
        self._error_growth = 1 + weight_error

    @staticmethod
    def step_cost(entries: int) -> float:
        return 50 + entries * 0.016

    @staticmethod
    def suits(flow: Flow, weights: Vector) -> bool:
        """Whether every number is well inside the range of floats."""
        return all(1e-60 < abs(x) < 1e60 for x in (*flow.values(), *weights.values()))

    def _step(self) -> arb:
        matrix, rest, absolute = self._matrices
        data, data_top, data_bottom = self._data
        with np.errstate(all="ignore"):
            top, bottom = (half[self._columns] for half in _halves(self._high))
            products = data * (top + bottom)
            # Dekker's product: exactly what each rounded product lacks.
            lack = data_top * top - products + data_top * bottom + data_bottom * top + data_bottom * bottom
            # Rump's extraction: rounded to a common grid, a row's products add without error.
            grid = np.ldexp(2.0, np.frexp(self._summing @ abs(products))[1])[self._rows]
            coarse = (grid + products) - grid
            main = self._summing @ coarse
            small = self._summing @ ((products - coarse) + lack) + (matrix @ self._low + rest @ self._high)
            high = main + small
            part = high - main
            low = (main - (high - part)) + (small - part)
            bound = absolute @ self._bound + _FLOOR
        self._high, self._low, self._bound = high[:-1], low[:-1], bound[:-1]
        self._error_growth *= self._step_growth
        return self._ball(high[-1], low[-1], bound[-1] * self._relative_error())

    def _relative_error(self) -> float:
        # Doubled, since the bounding walk is itself rounded.
        return 2 * float((self._error_growth - 1).upper())

    @staticmethod
    def _ball(high: float, low: float, radius: float) -> arb:
        return arb(float(high), float(radius)) + float(low)

    def _balls(self) -> np.ndarray:
        return np.array(list(map(self._ball, self._high, self._low, self._bound * self._relative_error())))

    def _ratios(self, before: np.ndarray) -> np.ndarray:
        """Those of the computed vectors, which are off by one step's rounding alone."""
        radii = self._bound * (2 * float((self._step_growth - 1).upper()))
        after = np.array(list(map(self._ball, self._high, self._low, radii)))
        return after / np.array([x.mid() for x in before])

    def _largest(self) -> arb:
        return 2 * self._error_growth * float(np.max(self._bound))


@lru_cache(maxsize=4)
def _exponential(terms: int, bits: int) -> arb_poly:
    """The start of the exponential series, at the working precision of `bits`."""
    return arb_poly(list(accumulate(range(1, terms), truediv, initial=arb(1))))


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Veltkamp's split into two floats of 26 bits, whose products are exact."""
    scaled = values * (2.0**27 + 1)
    top = scaled - (scaled - values)
    return top, values - top


def _as_pairs(balls: np.ndarray) -> tuple[np.ndarray, np.ndarray, arb]:
    """Two floats for each ball, and the largest relative error made."""
    high = balls.astype(float)
    rest = balls - high.astype(object)
    low = rest.astype(float)
    gaps = zip(rest - low.astype(object), high.tolist(), strict=True)
    return high, low, max(((abs(gap) / abs(size)).upper() for gap, size in gaps if size), default=arb(0))
