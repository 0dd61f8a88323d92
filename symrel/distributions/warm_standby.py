"""Warm standby with any lifetimes, by conditioning on the time at which each spare is called."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.steps import say, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom, atoms_of_sum, density, mass_among, merged, over_atoms, total
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import where_finite
from symrel.distributions.convolution import convolved, sum_of_ends
from symrel.distributions.derivations import weighted_sum
from symrel.distributions.equivalent import Compound
from symrel.distributions.expectations import mean_of
from symrel.distributions.interface import Measure, atoms, excess, mass_at_infinity

_CLOCK = bound_variable("tau")


class _EventTime(NamedTuple):
    """The time of an event that need not happen: a density in _CLOCK, and atoms."""

    density: sp.Expr
    atoms: tuple[Atom, ...]

    def times(self, chance: Measure) -> _EventTime:
        kept = merged(Atom(place, chance(place) * mass, runs) for place, mass, runs in self.atoms)
        return _EventTime(chance(_CLOCK) * self.density, kept)

    def or_else(self, other: _EventTime) -> _EventTime:
        return _EventTime(self.density + other.density, merged([*self.atoms, *other.atoms]))

    def until(self, g: Measure, t: sp.Expr, tabulated: bool) -> sp.Expr:
        """E[g(t - T); T ≤ t]."""
        return convolved(self.density, g(_CLOCK), _CLOCK, t, tabulated) + total(
            self.atoms, lambda at: g(t - at), upto=t
        )

    def plus(self, life: Distribution, tabulated: bool) -> _EventTime:
        spread = self.until(lambda t: density(life, t), _CLOCK, tabulated)
        delayed = over_atoms(life, lambda age: put(self.density, {_CLOCK: _CLOCK - age}), upto=_CLOCK)
        return _EventTime(spread + delayed, atoms_of_sum(self.atoms, atoms(life)))

    def mean(self, g: Measure, above: sp.Expr = -sp.oo) -> sp.Expr:
        """E[g(T); T > above]."""
        u = bound_variable("s u v", self.density, g(_CLOCK), above)
        smooth = integrate(g(u) * put(self.density, {_CLOCK: u}), u, 0 if above is -sp.oo else above, sp.oo)
        return smooth + total(self.atoms, g, above)


class WarmStandby(Compound):
    """Units that work in turn. A spare's `dormant` is its rate of failure, or its life, while it waits."""

    def __init__(self, units: Sequence[Distribution], switch: sp.Expr, dormant: Sequence[Any]) -> None:
        self._units, self._switch, self._dormant = tuple(units), switch, tuple(dormant)
        self.discrete = all(unit.discrete for unit in units)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._units[0].support[0], reduce(sum_of_ends, (unit.support[1] for unit in self._units))

    def _formulas(self) -> Iterable[Any]:
        return *self._units, self._switch, *self._dormant

    @property
    def _is_long(self) -> bool:
        return len(self._units) > 2

    @cached_property
    def _events(self) -> tuple[list[tuple[_EventTime, Distribution]], _EventTime]:
        """When each spare starts, and when the system fails."""
        first, starts = self._units[0], []
        called, failed = _EventTime(density(first, _CLOCK), atoms(first)), _EventTime(sp.S.Zero, ())
        for unit, dormant in zip(self._units[1:], self._dormant, strict=True):
            alive = dormant.reliability if isinstance(dormant, Distribution) else _exponential(dormant)
            starts.append((called.times(alive).times(lambda _: self._switch), unit))
            failed = failed.or_else(called.times(alive).times(lambda _: 1 - self._switch))
            passed_over = called.times(lambda t, alive=alive: 1 - alive(t))  # type: ignore[misc]
            called = passed_over.or_else(starts[-1][0].plus(unit, self._is_long))
        return starts, failed.or_else(called)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        say("the system works at {} if its first unit does, or a spare that started earlier still does.", t)
        later = (start.until(unit.reliability, t, self._is_long) for start, unit in self._events[0])
        return self._units[0].reliability(t) + sp.Add(*later)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        failed = self._events[1]
        return mass_among(failed.atoms, t) if self.discrete else put(failed.density, {_CLOCK: t})

    def _atoms(self) -> tuple[Atom, ...]:
        return self._events[1].atoms

    def _never(self) -> sp.Expr:
        lasting = [
            (start, never) for start, unit in self._events[0] if (never := mass_at_infinity(unit)) != 0
        ]
        later = (never * start.mean(lambda _: sp.S.One) for start, never in lasting)
        return mass_at_infinity(self._units[0]) + sp.Add(*later)

    def _at_start(self, start: _EventTime, g: Measure) -> sp.Expr:
        """E g(T) over a spare's start T. The first one's may follow from the first unit's transform."""
        first, dormant = self._units[0], self._dormant[0]
        if (
            start is not self._events[0][0][0]
            or isinstance(dormant, Distribution)
            or mass_at_infinity(first) != 0
        ):
            return start.mean(g)
        return self._switch * mean_of(first, sp.exp(-dormant * _CLOCK) * g(_CLOCK), _CLOCK)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """Wald's argument: each spare adds its own moments, weighted by when it starts."""
        if not n.is_Integer:
            return super()._moment(n)
        with unrecorded():
            parts = [(sp.S.One, self._units[0].moment(n))]
            for start, unit in self._events[0]:
                weights = (sp.binomial(n, k) * self._at_start(start, partial(pow, exp=k)) for k in range(n))
                parts += [(weight, unit.moment(n - k)) for k, weight in enumerate(weights) if weight != 0]

        def added(*moments: sp.Expr) -> sp.Expr:
            words = "weighting each spare by the chance that it starts, over the time at which it is called,"
            pairs = [(weight, moment) for (weight, _), moment in zip(parts, moments, strict=True)]
            return weighted_sum(words, "m", pairs, "the units' own moments are")

        return where_finite(added, *(moment for _, moment in parts))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        starts = self._events[0]
        weights = [sp.S.One, *(self._at_start(start, lambda t: sp.exp(s * t)) for start, _ in starts)]
        values = [unit.mgf(s) for unit in self._units]
        return where_finite(
            lambda first, *later: _weighted(weights, [first, *(each - 1 for each in later)]), *values
        )

    def _excess(self, t: sp.Expr) -> sp.Expr:
        """Each spare that starts adds what is left of its life after t."""
        if self._is_early(t) != sp.false:
            return super()._excess(t)

        def formula(first: sp.Expr, *means: sp.Expr) -> sp.Expr:
            for (start, unit), mean in zip(self._events[0], means, strict=True):
                first += start.until(lambda age, unit=unit: excess(unit, age), t, self._is_long)  # type: ignore[misc]
                first += mean * start.mean(lambda _: sp.S.One, above=t)
            return first

        return where_finite(formula, excess(self._units[0], t), *(unit.mean() for unit in self._units[1:]))


def _exponential(rate: sp.Expr) -> Measure:
    return lambda t: sp.exp(-rate * t)


def _weighted(weights: Iterable[sp.Expr], values: Iterable[sp.Expr]) -> sp.Expr:
    return shortest(sp.Add(*(weight * value for weight, value in zip(weights, values, strict=True))))
