"""Standby redundancy: one unit works, and spares take over in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.tidying import tidy
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution
from symrel.distributions.combination import linear_combination
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.interface import (
    Measure,
    excess,
)
from symrel.errors import InputError
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.markov.exploration import explore
from symrel.processes.markov.failure_time import FailureTime, phases_of
from symrel.processes.solvers.flow import Flow
from symrel.protocols import (
    ExprLike,
)

_MAX_STATES = 50_000
_MAX_STAGES = 200
_FAILED = "failed"


def standby(
    *units: Distribution | Sequence[Distribution],
    switch: ExprLike = 1,
    dormant: ExprLike | Iterable[ExprLike] = 0,
) -> Distribution:
    """The lifetime of a system whose first unit works until it fails, whereupon the next takes over.

    Each switch-over succeeds with probability `switch`; if one does not, the system has failed. A waiting
    spare fails at the constant rate `dormant` (one rate, or one for each spare): 0 is cold standby, and more
    is warm. A spare does not age while it waits, and one that has failed is passed over. Units are
    independent, also of the other parts of a system. With one spare,

        R(t) = R₁(t) + switch·∫₀ᵗ f₁(u)·exp(-dormant·u)·R₂(t - u) du.

    Exponential and Erlang units, and chains' times to failure, give closed forms through a chain.
    Other lifetimes give convolutions, which are integrals unless a rule closes them.

    >>> import symrel as sr
    >>> t, lam, p = sr.symbols("t lambda p")
    >>> X = sr.Exponential(rate=lam)
    >>> sr.standby(X, X, switch=p).reliability(t)
    (lambda*p*t + 1)*exp(-lambda*t)
    """
    listed: Any = units[0] if len(units) == 1 and isinstance(units[0], list | tuple) else units
    if not listed:
        raise InputError("standby needs at least one unit; write standby(X, X)")
    for place, unit in enumerate(listed, 1):
        if not isinstance(unit, Distribution):
            raise InputError(
                f"unit {place} of a standby system must be a lifetime distribution, not {unit!r}; "
                "write Exponential(rate=...) for a constant rate, and for a component pass its lifetime, "
                "since a unit in standby cannot be shared"
            )
        if unit.support[0].is_extended_negative:
            raise InputError(f"unit {place}, {unit!r}, can be negative, so it is no lifetime")
    rates = list(dormant) if isinstance(dormant, Iterable) and not isinstance(dormant, str) else None
    if rates is not None and len(rates) != len(listed) - 1:
        raise InputError(
            f"{len(rates)} dormant rates are given for {len(listed) - 1} spares; give one for each"
        )
    rates = [checks.nonnegative(rate, "a dormant rate") for rate in rates or [dormant]] if listed[1:] else []
    success = checks.probability(switch, "the switch's chance of success")
    return Standby(listed, success, rates * (len(listed) - 1) if len(rates) == 1 else rates)


class Standby(Distribution):
    """What `standby` returns. It passes each question to a chain, a mixture of sums or a nested integral."""

    def __init__(self, units: Sequence[Distribution], switch: sp.Expr, dormant: Sequence[sp.Expr]) -> None:
        self._units, self._switch, self._dormant = tuple(units), switch, tuple(dormant)

    @cached_property
    def _laws(self) -> list[tuple[sp.Expr, Distribution]]:
        """The law as a mixture."""
        phases = [_phases(unit) for unit in self._units]
        if None not in phases:
            return [(sp.S.One, _as_chain(phases, self._switch, self._dormant))]
        if any(rate != 0 for rate in self._dormant):
            return [(sp.S.One, _Warm(self._units, self._switch, self._dormant))]
        # Cold spares: the lifetime is the sum of the units that come to be used.
        count, laws = len(self._units), []
        for used in range(1, count + 1):
            weight = self._switch ** (used - 1) * (1 - self._switch if used < count else 1)
            if weight != 0:
                terms = [(1, unit) for unit in self._units[:used]]
                laws.append((weight, linear_combination(terms) if used > 1 else self._units[0]))
        return laws

    @cached_property
    def discrete(self) -> bool:  # type: ignore[override]
        return all(unit.discrete for unit in self._units)

    def _mixed(self, measure: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        values = [(weight, measure(law)) for weight, law in self._laws]
        if any(value is sp.oo for _, value in values):
            return sp.oo
        return sp.Add(*(weight * value for weight, value in values))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: law.reliability(t))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: law.cdf(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: law.pdf(t))

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return formula(sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return tidy(self._mixed(lambda law: law.moment(n)))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: law.mgf(s))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: excess(law, t))

    def _formulas(self) -> Iterable[Any]:
        return (*self._units, self._switch, *self._dormant)

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        units = {unit: unit.subs(mapping) for unit in self._units}
        switch, *dormant = (put(value, mapping) for value in (self._switch, *self._dormant))
        return standby([units[unit] for unit in self._units], switch=switch, dormant=dormant)

    def __repr__(self) -> str:
        options = [f"switch={checks.shown(self._switch)}"] * (self._switch != 1)
        if any(rate != 0 for rate in self._dormant):
            options.append(f"dormant=[{', '.join(map(checks.shown, self._dormant))}]")
        return f"standby({', '.join([*map(repr, self._units), *options])})"

    def _latex(self, printer: Any) -> str:
        parts = [printer._print(unit) for unit in self._units]
        parts += [rf"\text{{switch}} = {printer._print(self._switch)}"] * (self._switch != 1)
        if any(rate != 0 for rate in self._dormant):
            parts.append(rf"\text{{dormant}} = {printer._print(self._dormant)}")
        return rf"\operatorname{{standby}}\left({', '.join(parts)}\right)"


class _Warm(Standby):
    """Warm spares with any lifetimes, by conditioning on the time at which each is called."""

    discrete = False

    @cached_property
    def _densities(self) -> list[sp.Expr]:
        """For each spare, the density of the time `_clock` at which it is switched in."""
        for unit in self._units[:-1]:
            if unit.discrete or unit.cdf(0) != 0:
                raise InputError(f"warm standby needs lifetimes with a density, and {unit!r} has an atom")
        t, called, starts = self._clock, self._units[0].pdf(self._clock), []
        for place, (unit, rate) in enumerate(zip(self._units[1:], self._dormant, strict=True), 2):
            starts.append(self._switch * sp.exp(-rate * t) * called)
            if place < len(self._units):
                called = (1 - sp.exp(-rate * t)) * called + self._convolved(starts[-1], unit.pdf(t), t)
        return starts

    @cached_property
    def _clock(self) -> sp.Symbol:
        return sp.Dummy("t", positive=True)

    def _convolved(self, first: sp.Expr, second: sp.Expr, t: sp.Expr) -> sp.Expr:
        u = bound_variable("u v w", first, second, t)
        return integrate(first.xreplace({self._clock: u}) * second.xreplace({self._clock: t - u}), u, 0, t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        spares = zip(self._densities, self._units[1:], strict=True)
        later = (self._convolved(start, unit.reliability(self._clock), t) for start, unit in spares)
        return self._units[0].reliability(t) + sp.Add(*later)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        """The units' failures at t, less those after which a spare starts."""
        spares = zip(self._densities, self._units[1:], strict=True)
        later = (
            self._convolved(start, unit.pdf(self._clock), t) - start.xreplace({self._clock: t})
            for start, unit in spares
        )
        return self._units[0].pdf(t) + sp.Add(*later)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """Wald's argument: each spare adds its own moments, weighted by when it starts."""
        if not n.is_Integer:
            return Distribution._moment(self, n)
        u = bound_variable("s", *self._densities)
        total = self._units[0].moment(n)
        for start, unit in zip(self._densities, self._units[1:], strict=True):
            for k in range(n):
                weight = integrate(u**k * start.xreplace({self._clock: u}), u, 0, sp.oo)
                total += sp.binomial(n, k) * weight * unit.moment(n - k)
        return sp.oo if total.has(sp.oo) and total.is_infinite else total

    _cdf, _mgf, _excess = Distribution._cdf, Distribution._mgf, Distribution._excess
    _at_infinity = Distribution._at_infinity


def _phases(unit: Distribution) -> Flow | None:
    """The unit's life as a passage through exponential phases, if it is one."""
    if isinstance(unit, Standby) and len(unit._laws) == 1:
        unit = unit._laws[0][1]
    if isinstance(unit, FailureTime):
        return phases_of(unit)
    stages = sp.S.One if isinstance(unit, Exponential) else unit.shape if isinstance(unit, Gamma) else None
    if stages is None or not stages.is_Integer or stages > _MAX_STAGES:
        return None
    last, rate = int(stages) - 1, unit.rate  # type: ignore[attr-defined]
    return Flow(last + 1, {0: sp.S.One}, {(i, i + 1): rate for i in range(last)}, {last: rate})


def _as_chain(phases: Sequence[Any], switch: sp.Expr, dormant: Sequence[sp.Expr]) -> FailureTime:
    """A state is the working unit's kind and phase, and the kinds and dormant rates of the living spares."""
    kinds: dict[Any, int] = {}
    order = [
        kinds.setdefault(tuple(frozenset(x.items()) for x in flow.tables), i) for i, flow in enumerate(phases)
    ]

    def started(kind: int, spares: tuple[Any, ...]) -> dict[Any, sp.Expr]:
        return {(kind, phase, spares): mass for phase, mass in phases[kind].start.items()}

    def moves(state: Any) -> Iterator[tuple[Any, sp.Expr]]:
        if state == _FAILED:
            return
        kind, phase, spares = state
        flow, ending = phases[kind], phases[kind].leaks.get(phase, 0)
        yield from (((kind, j, spares), flow.links[phase, j]) for j in flow.successors[phase])
        yield from (((kind, phase, spares[:i] + spares[i + 1 :]), spare[1]) for i, spare in enumerate(spares))
        taken_over = started(spares[0][0], spares[1:]) if spares else {}
        yield from ((target, ending * switch * mass) for target, mass in taken_over.items())
        yield _FAILED, ending * (1 - switch) if spares else ending

    initial = started(order[0], tuple(zip(order[1:], dormant, strict=True)))
    too_many = f"these spares make a chain of over {_MAX_STATES:,} states; use fewer kinds of them"
    states, rates = explore(initial, moves, _MAX_STATES, too_many)
    up = [state for state in states if state != _FAILED]
    return MarkovChain(rates, initial, states=[*up, _FAILED]).time_to_failure(up)
