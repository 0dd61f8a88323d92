"""The log-likelihood of a sample with its score and Hessian, for all rows at once.

Every row that is not exact comes down to probabilities of intervals: Zadeh's probability of a fuzzy
number is the integral, over the level, of the probability of its cut.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from symrel.algebra.exact import exact
from symrel.algebra.work import spend
from symrel.errors import EvaluationError, InputError
from symrel.fitting.arithmetic import Arithmetic, to_real
from symrel.fitting.atom_rows import places_of_atoms, split_at_atoms
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.lattice import lattice, summed
from symrel.fitting.model_formulas import ModelFormulas, cut_kernel, pairs
from symrel.fitting.quadrature import integrate_each, integrate_open
from symrel.fitting.sample import Rows, Sample
from symrel.numerics.arithmetic.float_errors import Bounded, stacked

# Rows taken at once: few enough for the processor's cache, and for memory not to grow with the sample.
_BLOCK = 8192
# A row is redone more precisely when its error is this many tolerances.
_SLACK = 50

RowMethod = Callable[[Rows, ParameterPoint, Arithmetic], Bounded]


class UndefinedLikelihood(EvaluationError):
    """A row whose likelihood is 0, infinite or without a value at the parameters tried."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position

    def __str__(self) -> str:
        return f"the likelihood of row {self.position + 1} is 0 or has no finite value"


class Likelihood:
    """A model and a sample. Results are jets: the value, the gradient, and one triangle of the Hessian."""

    def __init__(self, formulas: ModelFormulas, sample: Sample) -> None:
        self.formulas, self.sample = formulas, sample
        self.size = sample.size
        self.blocks = _in_blocks(part for rows in sample.groups for part in split_at_atoms(formulas, rows))
        self._entries = _in_blocks([] if sample.entries is None else [sample.entries])
        self._last: tuple[object, Any] = None, None
        self._count = len(formulas.parameters)
        self._first, self._second = np.array(pairs(self._count)).T

    def total(self, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        """The jet of the whole sample's log-likelihood."""
        # A start is evaluated once to test it, and again to search from it.
        key, found = self._last
        if key != (point, arithmetic):
            spend(500 + len(self.sample))
            found = self.add_up(lambda rows: self.terms(rows, point, arithmetic), arithmetic)
            found = self.given_entry(found, point, arithmetic)
            self._last = (point, arithmetic), found
        return found

    def given_entry(self, jet: Bounded, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        """A log-likelihood, less log R at each age of entry."""
        if not self._entries:
            return jet
        survival = self.add_up(lambda rows: self.terms(rows, point, arithmetic), arithmetic, self._entries)
        with arithmetic.working():
            return jet.minus(survival)

    def concentration(self, point: ParameterPoint, arithmetic: Arithmetic) -> float:
        """The greatest log(f(x)·d) over the exact rows, where d is the distance to the next value or end.

        It grows without bound when the model collapses onto one observation.
        """
        with arithmetic.working():
            peaks = [self.terms(rows, point, arithmetic).value[0] + gaps for rows, gaps in self._log_gaps]
        return max((float(each.max()) for each in peaks), default=-math.inf)

    @cached_property
    def _log_gaps(self) -> list[tuple[Rows, np.ndarray]]:
        ends = np.array(self.formulas.fixed, dtype=float)
        values = np.unique(np.concatenate([ends, *(rows.corners().ravel() for rows in self.blocks)]))
        gaps = np.minimum(np.diff(values, prepend=-np.inf), np.diff(values, append=np.inf))
        gaps = np.log(np.where(np.isfinite(gaps), gaps, np.maximum(abs(values), 1)))
        exact = [rows for rows in self.blocks if rows.kind == "exact" and not self.formulas.discrete]
        return [(rows, gaps[np.searchsorted(values, rows.cells[:, 0])]) for rows in exact]

    def add_up(
        self, per_row: Callable[[Rows], Bounded], arithmetic: Arithmetic, blocks: list[Rows] | None = None
    ) -> Bounded:
        """The sum of some quantities over all the units."""
        values, errors = [], []
        with arithmetic.working():
            for rows in blocks or self.blocks:
                value, error = per_row(rows).times(rows.counts.astype(arithmetic.dtype))
                values.append(value.sum(axis=1))
                errors.append(error.sum(axis=1) + abs(value).sum(axis=1) * (16 * arithmetic.rounding))
            return Bounded(sum(values[1:], values[0]), sum(errors[1:], errors[0]))

    def terms(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        """The jet of each row's log-likelihood. Rows that lose digits are redone by a safer route."""
        best, *others = self._routes(rows)
        found = best(rows, point, arithmetic)
        retries = [(route, arithmetic) for route in others if arithmetic.dtype is float]
        # Another route on floats is cheap, so it is taken more readily.
        lossy = np.flatnonzero(~self._is_accurate(found, arithmetic, 1 if retries else _SLACK))
        for route, finer in [*retries, *((best, finer) for finer in arithmetic.finer())]:
            if not len(lossy):
                return found
            if finer is not arithmetic and len(lossy) > 8:
                # If the parameters are impossible, one row shows it.
                self.terms(rows[lossy[:1]], point, arithmetic)
            distinct, copies = (lossy, slice(None)) if finer is arithmetic else _distinct(rows, lossy)
            with finer.working():
                again = route(rows[distinct], point, finer)
            found.put(lossy, arithmetic.converted(again).at(np.s_[:, copies]))
            lossy = lossy[~self._is_accurate(found.at(np.s_[:, lossy]), arithmetic)]
        value, error = found.at(np.s_[:, lossy])
        hopeless = ~((error < math.inf).all(axis=0) & (error[0] < (1 + abs(value[0])) / 1000))
        if hopeless.any():
            raise UndefinedLikelihood(int(rows.positions[lossy[hopeless][0]]))
        return found

    def _is_accurate(self, found: Bounded, arithmetic: Arithmetic, slack: int = _SLACK) -> np.ndarray:
        size = abs(found.value)
        gradient, hessian = size[1 : self._count + 1], size[self._count + 1 :]
        # A derivative may pass through 0, so it is measured against the row's information as well.
        scale = gradient + np.sqrt(hessian[self._first == self._second])
        allowed = np.concatenate([size[:1] + 1, scale, hessian + scale[self._first] * scale[self._second]])
        within = found.error <= allowed * (slack * arithmetic.tolerance)
        return within.all(axis=0) & (size[0] < math.inf)

    def _routes(self, rows: Rows) -> list[RowMethod]:
        if rows.kind == "exact":
            return [self._exact]
        if rows.kind == "atom":
            return [self._on_atom]
        if rows.kind == "interval":
            ways = [self._interval]
        elif self.formulas.discrete:
            ways = [self._on_lattice]
        else:
            ways = [self._closed] if rows.kind == "trapezoid" and self.formulas.areas else []
            if not self.formulas.moves:
                ways.append(self._straight if rows.kind == "trapezoid" else self._curved)
        if not ways:
            raise InputError(
                f"row {rows.positions[0] + 1} is fuzzy and the model's support moves with a parameter, which "
                "needs straight sides and a closed integral of the reliability; give that parameter a value"
            )
        return [partial(self._logarithm, way) for way in ways]

    def _exact(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        return arithmetic.run(
            self.formulas.density, point, *arithmetic.columns(rows), whole=self.formulas.discrete
        )

    def _on_atom(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        kernel = self.formulas.mass(exact(rows.given[0, 0]))
        assert kernel is not None
        return arithmetic.run(kernel, point, *arithmetic.columns(rows))

    def _logarithm(
        self, probability: RowMethod, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic
    ) -> Bounded:
        """The jet of log P from the jet of P."""
        value, error = probability(rows, point, arithmetic)
        inverse = 1 / value[0]
        doubt = error[0] * abs(inverse) + 2 * arithmetic.rounding
        value = np.concatenate([np.log(value[:1]), value[1:] * inverse])
        error = error * abs(inverse) + abs(value) * doubt
        error[0] = doubt + abs(value[0]) * arithmetic.rounding
        ratios = Bounded(value, error)
        squares = ratios.at(self._first + 1).product(ratios.at(self._second + 1))
        return stacked(
            [ratios.at(np.s_[: self._count + 1]), ratios.at(np.s_[self._count + 1 :]).minus(squares)]
        )

    def _tails(self, x: np.ndarray, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        lower, upper = (arithmetic.number(to_real(end)) for end in self.formulas.fixed)
        # A ball that touches the start of a continuous support counts as lying on it.
        below, above = (x < lower) if self.formulas.discrete else ~(x > lower) & (x < math.inf), x >= upper
        within = ~(below | above)
        values = x if within.all() else x[within]
        if self.formulas.discrete:
            values = np.floor(values) if x.dtype == float else np.array([each.floor() for each in values])
        found = arithmetic.run(self.formulas.tails, point, values, whole=self.formulas.discrete)
        if len(values) == len(x):
            return found
        tails = arithmetic.zeros(len(found.value), len(x))
        tails.put(within, found)
        tails.value[0, above] = tails.value[1, below] = arithmetic.number(1)
        return tails

    def _between(
        self, lower: np.ndarray, upper: np.ndarray, point: ParameterPoint, arithmetic: Arithmetic
    ) -> Bounded:
        """The jet of P(lower < X ≤ upper)."""
        return _difference(self._tails(lower, point, arithmetic), self._tails(upper, point, arithmetic))

    def _interval(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        if not self.formulas.atoms:
            lower, upper = arithmetic.columns(rows)
            return self._between(lower, upper, point, arithmetic)
        # A rounded endpoint could lie on either side of an atom, so one that is on an atom is kept exact.
        tails = []
        for cells, given in zip(arithmetic.columns(rows), rows.given.T, strict=True):
            places = places_of_atoms(self.formulas, given)
            plain = np.where([place is None for place in places], cells, arithmetic.number(-math.inf))
            tails.append(self._tails(plain, point, arithmetic))
            for place in set(places) - {None}:
                chosen = np.array([each == place for each in places])
                tails[-1].put(chosen, arithmetic.run(self.formulas.tails_at(place), point, cells[chosen]))
        return _difference(*tails)

    def _on_lattice(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        lowest, highest = map(float, self.formulas.fixed)
        owners, points, grades = lattice(rows, lowest, highest, arithmetic)
        masses = self._between(points - 1, points, point, arithmetic)
        return summed(masses.times(grades), owners, len(rows), arithmetic)

    def _closed(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        """The mean of R over the rising side, less its mean over the falling side."""
        assert self.formulas.areas is not None
        a, b, c, d = arithmetic.columns(rows)
        means = []
        for start, end in ((a, b), (c, d)):
            first, last = (arithmetic.run(self.formulas.areas, point, x) for x in (start, end))
            mean = first.minus(last).times(1 / (end - start))
            upright = ~(start < end)
            if upright.any():
                mean.put(upright, self._tails(start[upright], point, arithmetic).at(np.s_[1:]))
            means.append(mean)
        return means[0].minus(means[1])

    def _straight(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        a, b, c, d = arithmetic.columns(rows)
        rise, fall = b - a, d - c

        def of_cut(owners: np.ndarray, level: np.ndarray) -> Bounded:
            lower, upper = a[owners] + level * rise[owners], d[owners] - level * fall[owners]
            return self._between(lower, upper, point, arithmetic)

        start = arithmetic.number(to_real(self.formulas.fixed[0]))
        crossing = (a <= start) & (start < b)
        if not crossing.any():
            return integrate_each(of_cut, len(rows), arithmetic)
        # F may start like a fractional power. The levels are split where the cut enters the support,
        # and crowded towards that level from above.
        entry = np.where(crossing, (start - a) / rise, arithmetic.number(0))

        def of_both(owners: np.ndarray, u: np.ndarray) -> Bounded:
            level, crowding = entry[owners], np.where(crossing[owners], 6, 1).astype(u.dtype)
            slope = np.where(crossing[owners], u * u * u * u * u, arithmetic.number(1)) * (1 - level)
            lower = np.where(crossing[owners], start, a[owners]) + u * slope * rise[owners]
            upper = d[owners] - (level + u * slope) * fall[owners]
            value, error = self._between(lower, upper, point, arithmetic).times(slope * crowding)
            early = level > 0
            before = of_cut(owners[early], (u * level)[early]).times(level[early])
            value[:, early] += before.value
            error[:, early] += before.error
            return Bounded(value, error)

        return integrate_each(of_both, len(rows), arithmetic)

    def _curved(self, rows: Rows, point: ParameterPoint, arithmetic: Arithmetic) -> Bounded:
        assert rows.shape is not None
        kernel, constants = cut_kernel(rows.shape), arithmetic.columns(rows)[4:]

        def of_cut(owners: np.ndarray, odds: np.ndarray) -> Bounded:
            level = odds / (1 + odds)
            lower, upper = arithmetic.run(kernel, (), level, *constants[:, owners]).value
            return self._between(lower, upper, point, arithmetic).times(level / (1 + odds))

        return integrate_open(of_cut, len(rows), arithmetic, reach=1.2)


def _difference(lower: Bounded, upper: Bounded) -> Bounded:
    """The jet of the probability between two points, from whichever of their tails keeps more digits."""
    value, error = lower.minus(upper)
    left = error[0] < error[1]
    value[1], error[1] = np.where(left, -value[0], value[1]), np.where(left, error[0], error[1])
    return Bounded(value[1:], error[1:])


def _in_blocks(groups: Iterable[Rows]) -> list[Rows]:
    return [rows[i : i + _BLOCK] for rows in groups for i in range(0, len(rows), _BLOCK)]


def _distinct(rows: Rows, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One of each set of equal rows among those chosen, and for each chosen row which one stands for it."""
    seen: dict[tuple[object, ...], int] = {}
    copies = np.array([seen.setdefault(tuple(cells), len(seen)) for cells in rows.given[chosen].tolist()])
    return chosen[np.unique(copies, return_index=True)[1]], copies
