"""Expectations given each row: E[g(X)·μ(X)] / E[μ(X)], by quadrature of the density."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from symrel.errors import InputError
from symrel.fitting.arithmetic import Arithmetic, to_real
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.lattice import lattice, summed
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.model_formulas import cut_kernel
from symrel.fitting.quadrature import integrate_each, integrate_open
from symrel.fitting.sample import Rows
from symrel.numerics.arithmetic.float_errors import Bounded, stacked

# Takes values of X, and the jet of the log-density there. Gives one line for each expectation wanted.
RowFunction = Callable[[np.ndarray, Bounded], Bounded]


class ConditionalExpectation:
    """The model at `point`, given each of some rows that are not exact. `spread` is a typical length."""

    def __init__(
        self, likelihood: Likelihood, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic, spread: float
    ) -> None:
        if likelihood.formulas.moves:
            raise InputError(
                f"row {rows.positions[0] + 1} is not exact and the model's support moves with a parameter, "
                'which this method cannot follow; use method="mle"'
            )
        if likelihood.formulas.atoms:
            raise InputError(
                f"row {rows.positions[0] + 1} is not exact and the model has an atom, which this "
                "method cannot "
                'allow for; use method="mle"'
            )
        self._formulas, self._rows, self._point = likelihood.formulas, rows, point
        self._arithmetic, self._spread = arithmetic, spread
        self._heights = likelihood.terms(rows, point, arithmetic).value[0]
        self._support = [arithmetic.number(to_real(end)) for end in self._formulas.fixed]

    def expectation(self, function: RowFunction) -> Bounded:
        """The function's expectations, one column for each row."""
        count, arithmetic = len(self._rows), self._arithmetic
        weighted = partial(self._weighted, function)
        parts = list(self._over_lattice(weighted) if self._formulas.discrete else self._over_pieces(weighted))
        owners = np.concatenate([owners for owners, _ in parts])
        joined = Bounded(*(np.hstack(arrays) for arrays in zip(*(found for _, found in parts), strict=True)))
        value, error = summed(joined, owners, count, arithmetic)
        # The weights must add up to 1. Whatever the quadrature has missed shows here.
        doubt = abs(value[0] - 1) + error[0]
        return Bounded(value[1:], error[1:] + abs(value[1:]) * doubt).times(1 / value[0])

    def _weighted(
        self, function: RowFunction, owners: np.ndarray, z: np.ndarray, factor: np.ndarray
    ) -> Bounded:
        """1 and the function, times the conditional density and a factor. Where that vanishes, so do they."""
        arithmetic, discrete = self._arithmetic, self._formulas.discrete
        jet = arithmetic.run(self._formulas.density, self._point, z, whole=discrete)
        exponent = jet.value[0] - self._heights[owners]
        alive = (exponent > -700 - 30 * arithmetic.digits) & (jet.error[0] < 0.01) & (factor > 0)
        alive &= discrete | ((z > self._support[0]) & (z < self._support[1]))
        weight = np.exp(exponent[alive]) * factor[alive]
        doubt = jet.error[0, alive] + 8 * arithmetic.rounding
        mass = Bounded(weight[None], (weight * doubt)[None])
        found = stacked([mass, function(z[alive], jet.at(np.s_[:, alive])).product(mass)])
        lost = ~(found.error < math.inf)
        # Far out, a derivative may lose all its digits where the weight no longer counts.
        faint = lost & (weight < arithmetic.tolerance**2)
        found.value[faint] = found.error[faint] = arithmetic.number(0)
        result = arithmetic.zeros(len(found.value), len(z))
        result.put(alive, found)
        return result

    def _over_lattice(self, weighted: Callable[..., Bounded]) -> Iterator[tuple[np.ndarray, Bounded]]:
        """Sums over ever longer stretches of integers, until the rest is negligible."""
        rows, arithmetic = self._rows, self._arithmetic
        corners = rows.corners()
        start, highest = map(float, self._formulas.fixed)
        start, highest = max(start, math.floor(corners.min())), min(highest, corners.max())
        stop = min(highest, math.ceil(corners[np.isfinite(corners)].max() + 16 * self._spread + 16))
        mass = arithmetic.zeros(1, len(rows)).value[0]
        while start <= highest:
            owners, points, grades = lattice(rows, start, stop, arithmetic)
            found = summed(weighted(owners, points, grades), owners, len(rows), arithmetic)
            yield np.arange(len(rows)), found
            mass = mass + found.value[0]
            if (found.value[0] < mass * arithmetic.tolerance).all():
                return
            start, stop = math.floor(stop) + 1, min(highest, 2 * stop - start + 1)

    def _over_pieces(self, weighted: Callable[..., Bounded]) -> Iterator[tuple[np.ndarray, Bounded]]:
        rows, arithmetic = self._rows, self._arithmetic
        cells = arithmetic.columns(rows)
        if rows.kind == "interval":
            yield from self._over_line(weighted, cells[0], cells[1], 0)
            return
        a, b, c, d = cells[:4]
        yield from self._over_line(weighted, b, c, 0)
        if rows.shape is None:
            yield from self._over_line(weighted, a, b, 1)
            yield from self._over_line(weighted, c, d, -1)
            return

        def on_side(side: int, owners: np.ndarray, odds: np.ndarray) -> Bounded:
            level = odds / (1 + odds)
            z, speed = (
                arithmetic.run(cut_kernel(rows.shape, order), (), level, *cells[4:, owners]).value[side]
                for order in (0, 1)
            )
            speed = np.where(abs(speed) < math.inf, abs(speed), arithmetic.number(0))
            return weighted(owners, z, speed * level * level / (1 + odds))

        for side in (0, 1):
            yield (
                np.arange(len(rows)),
                integrate_open(partial(on_side, side), len(rows), arithmetic, reach=2.4),
            )

    def _over_line(
        self, weighted: Callable[..., Bounded], start: np.ndarray, end: np.ndarray, tilt: int
    ) -> Iterator[tuple[np.ndarray, Bounded]]:
        """Integrals from `start` to `end` of a membership that is 1, or rises or falls between 0 and 1."""
        arithmetic, (lowest, highest) = self._arithmetic, self._support
        lower, upper = np.where(start > lowest, start, lowest), np.where(end < highest, end, highest)
        wide, rising, falling = lower < upper, upper >= math.inf, lower <= -math.inf
        touching = ~((start > lowest) & (end < highest))

        def graded(owners: np.ndarray, z: np.ndarray, factor: np.ndarray) -> Bounded:
            if tilt:
                factor = factor * abs(z - (start if tilt > 0 else end)[owners]) / (end - start)[owners]
            return weighted(owners, z, factor)

        def inner(owners: np.ndarray, u: np.ndarray) -> Bounded:
            width = upper[owners] - lower[owners]
            return graded(owners, lower[owners] + u * width, width)

        def from_edge(owners: np.ndarray, odds: np.ndarray) -> Bounded:
            reach = (upper[owners] - lower[owners]) * odds / (1 + odds)
            return graded(owners, lower[owners] + reach, reach / (1 + odds))

        def outwards(origin: np.ndarray, sign: int, owners: np.ndarray, odds: np.ndarray) -> Bounded:
            return graded(owners, origin[owners] + odds * (sign * self._spread), odds * self._spread)

        zero = arithmetic.number(0)
        plans: list[tuple[np.ndarray, Callable[..., Bounded], Callable[..., Bounded]]] = [
            (wide & ~touching, inner, integrate_each),
            (wide & touching & ~rising & ~falling, from_edge, partial(integrate_open, reach=1.2)),
            (
                wide & rising,
                partial(outwards, np.where(falling, zero, lower), 1),
                partial(integrate_open, reach=2),
            ),
            (
                wide & falling,
                partial(outwards, np.where(rising, zero, upper), -1),
                partial(integrate_open, reach=2),
            ),
        ]
        for mask, integrand, method in plans:
            chosen = np.flatnonzero(mask)
            if len(chosen):
                yield chosen, method(partial(_among, chosen, integrand), len(chosen), arithmetic)


def _among(
    chosen: np.ndarray, integrand: Callable[..., Bounded], owners: np.ndarray, u: np.ndarray
) -> Bounded:
    return integrand(chosen[owners], u)
