"""Warm standby with any lifetimes, by conditioning on the time at which each spare is called."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial, reduce
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.steps import say, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import (
    Atom,
    atoms_of_sum,
    density,
    mass_among,
    merged,
    over_atoms,
    tail,
    total,
)
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import finite_part, side_of, where_finite
from symrel.distributions.convolution import convolved, sum_of_ends
from symrel.distributions.derivations import weighted_sum
from symrel.distributions.equivalent import Compound
from symrel.distributions.expectations import mean_of
from symrel.distributions.interface import Measure, atoms, excess, mass_at_infinity

# The formula in the units' transforms triples with each spare.
_MAX_DEPTH = 5
_CLOCK, _RATE = bound_variable("tau"), sp.Dummy("a", positive=True)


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

    def mean(self, g: Measure) -> sp.Expr:
        """E g(T), which is 0 if the event does not happen."""
        u = bound_variable("s u v", self.density, g(_CLOCK))
        return integrate(g(u) * put(self.density, {_CLOCK: u}), u, 0, sp.oo) + total(self.atoms, g)


class WarmStandby(Compound):
    """Units that work in turn. A spare's `dormant` is its rate of failure, or its life, while it waits."""

    def __init__(self, units: Sequence[Distribution], switch: sp.Expr, dormant: Sequence[Any]) -> None:
        self._units, self._switch, self._dormant = tuple(units), switch, tuple(dormant)
        self._transforms: dict[tuple[Distribution, int, bool], sp.Expr] = {}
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
        later = (
            start.until(partial(tail, unit, "reliability"), t, self._is_long)
            for start, unit in self._events[0]
        )
        return self._units[0].reliability(t) + sp.Add(*later)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        failed = self._events[1]
        return mass_among(failed.atoms, t) if self.discrete else put(failed.density, {_CLOCK: t})

    def _atoms(self) -> tuple[Atom, ...]:
        return self._events[1].atoms

    def _never(self) -> sp.Expr:
        lasting = ((i, mass_at_infinity(unit)) for i, unit in enumerate(self._units[1:]))
        later = (never * self._at_start(i, 0, sp.S.Zero) for i, never in lasting if never != 0)
        return mass_at_infinity(self._units[0]) + sp.Add(*later)

    def _transform(self, unit: Distribution, k: int, is_damped: bool) -> sp.Expr:
        """E[Xᵏ·exp(-aX)], once for all a."""
        if (key := (unit, k, is_damped)) not in self._transforms:
            with unrecorded():
                self._transforms[key] = mean_of(
                    unit, _CLOCK**k * sp.exp(-int(is_damped) * _RATE * _CLOCK), _CLOCK
                )
        return self._transforms[key]

    def _at_start(self, spare: int, power: int, rate: sp.Expr) -> sp.Expr:
        """E[Tᵏ·exp(-rate·T)] over the time T at which a spare starts, if it does."""
        earlier = zip(self._units, self._dormant[: spare + 1], strict=False)
        if spare > _MAX_DEPTH or any(
            isinstance(d, Distribution) or mass_at_infinity(x) != 0 for x, d in earlier
        ):
            return self._events[0][spare][0].mean(lambda t: t**power * sp.exp(-rate * t))

        # With constant dormant rates, it follows from the units' own transforms.
        def own(i: int, k: int, a: sp.Expr) -> sp.Expr:
            if a == 0 or side_of(a) == 1:
                return put(self._transform(self._units[i], k, a != 0), {_RATE: a})
            return mean_of(self._units[i], _CLOCK**k * sp.exp(-a * _CLOCK), _CLOCK)

        @cache
        def called(i: int, k: int, a: sp.Expr) -> sp.Expr:
            if i == 0:
                return own(0, k, a)
            alive = [called(i - 1, j, a + self._dormant[i - 1]) for j in range(k + 1)]
            served = sp.Add(*(math.comb(k, j) * alive[j] * own(i, k - j, a) for j in range(k + 1)))
            return called(i - 1, k, a) - alive[k] + self._switch * served

        return self._switch * called(spare, power, rate + self._dormant[spare])

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """Wald's argument: each spare adds its own moments, weighted by when it starts."""
        if not n.is_Integer:
            return super()._moment(n)
        with unrecorded():
            parts = [(sp.S.One, self._units[0].moment(n))]
            for i, unit in enumerate(self._units[1:]):
                weights = (sp.binomial(n, k) * self._at_start(i, k, sp.S.Zero) for k in range(n))
                parts += [(weight, unit.moment(n - k)) for k, weight in enumerate(weights) if weight != 0]

        def added(*moments: sp.Expr) -> sp.Expr:
            words = "weighting each spare by the chance that it starts, over the time at which it is called,"
            pairs = [(weight, moment) for (weight, _), moment in zip(parts, moments, strict=True)]
            return weighted_sum(words, "m", pairs, "the units' own moments are")

        return where_finite(added, *(moment for _, moment in parts))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        def added(first: sp.Expr, *later: sp.Expr) -> sp.Expr:
            return shortest(
                first + sp.Add(*(self._at_start(i, 0, -s) * (x - 1) for i, x in enumerate(later)))
            )

        return where_finite(added, *(unit.mgf(s) for unit in self._units))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        """Each spare that starts adds its mean, less what it has used up by t."""
        if self._is_early(t) != sp.false:
            return super()._excess(t)

        def formula(total: sp.Expr, *means: sp.Expr) -> sp.Expr:
            for i, ((start, unit), mean) in enumerate(zip(self._events[0], means, strict=True)):
                used = partial(_used, unit, mean)
                total += mean * self._at_start(i, 0, sp.S.Zero) - start.until(used, t, self._is_long)
            return total

        return where_finite(formula, excess(self._units[0], t), *(unit.mean() for unit in self._units[1:]))


def _used(unit: Distribution, mean: sp.Expr, age: sp.Expr) -> sp.Expr:
    return mean - finite_part(excess(unit, age))[0]


def _exponential(rate: sp.Expr) -> Measure:
    return lambda t: sp.exp(-rate * t)
