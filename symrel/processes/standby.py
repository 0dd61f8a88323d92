"""Standby redundancy: one unit works, and spares take over in turn."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.algebra.tidying import shortest
from symrel.distributions.base import Distribution, Operand
from symrel.distributions.combination import linear_combination
from symrel.distributions.conditions import where_finite
from symrel.distributions.equivalent import Equivalent
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.interface import (
    replaced,
)
from symrel.distributions.like_spares import LikeSpares, sum_of_copies
from symrel.distributions.mixture import Mixture
from symrel.distributions.warm_standby import WarmStandby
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
    dormant: Operand | Iterable[Operand] = 0,
    n: ExprLike | None = None,
) -> Distribution:
    """The lifetime of a system whose first unit works until it fails, whereupon the next takes over.

    A spare does not age while it waits, and one that has failed is passed over. Units are independent, also
    of the other parts of a system. With one spare,

        R(t) = R₁(t) + switch·∫₀ᵗ f₁(u)·exp(-dormant·u)·R₂(t - u) du.

    Exponential and Erlang units, and chains' times to failure, give closed forms through a chain.
    Other lifetimes give convolutions, which are integrals unless a rule gives a closed form.

    Parameters
    ----------
    *units : Distribution
        The lifetimes, in the order of use, or one list of them.
    switch : number or formula
        The probability that a switch-over succeeds. If one does not, the system has failed.
    dormant : number, formula, Distribution, or a list with one for each spare
        The constant rate at which a waiting spare fails, or its life while it waits. 0 is cold standby.
    n : int or formula, optional
        The number of like units, when one is given. It may be a symbol. Then there is a formula for R(t) if
        the units are exponential, or cold and gamma; any cold units have their moments and transform.

    Returns
    -------
    Distribution

    Raises
    ------
    InputError
        If a unit is not a lifetime, or the dormant rates do not match the spares.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam, p = sr.symbols("t lambda p")
    >>> X = sr.Exponential(rate=lam)
    >>> sr.standby(X, X, switch=p).reliability(t)
    (lambda*p*t + 1)*exp(-lambda*t)
    >>> sr.standby(X, n=sr.symbols("n")).mttf()
    n/lambda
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
    success = checks.probability(switch, "the switch's chance of success")
    if n is not None:
        count = checks.count(n, "the number of units n", 1)
        if len(listed) > 1:
            raise InputError(f"with n, give one unit, not {len(listed)}; write standby(X, n=n)")
        if not count.is_Integer or count > _MAX_STAGES:
            return _like_units(listed[0], count, success, dormant)
        listed = [listed[0]] * int(count)
    spares = len(listed) - 1
    rates = (
        list(dormant)
        if isinstance(dormant, Iterable) and not isinstance(dormant, str)
        else [dormant] * spares
    )
    if len(rates) != spares:
        raise InputError(f"{len(rates)} dormant rates are given for {spares} spares; give one for each")
    return Standby(listed, success, [_dormancy(rate) for rate in rates])


def _dormancy(value: Any) -> sp.Expr | Distribution:
    """A waiting spare's rate of failure, or its life if that has no constant rate."""
    if not isinstance(value, Distribution):
        return checks.nonnegative(value, "a dormant rate")
    if value.support[0].is_extended_negative:
        raise InputError(f"the dormant life {value!r} can be negative, so it is no lifetime")
    return value.rate if isinstance(value, Exponential) else value


def _like_units(unit: Distribution, n: sp.Expr, switch: sp.Expr, dormant: Any) -> Distribution:
    rate = _dormancy(dormant)
    if rate == 0 and switch == 1 and (total := sum_of_copies(unit, n)) is not None:
        return total
    if isinstance(rate, Distribution) or (rate != 0 and not isinstance(unit, Exponential)):
        if n.is_Integer:
            return standby([unit] * int(n), switch=switch, dormant=rate)
        raise InputError(
            "warm standby of a symbolic number of units needs constant rates; give n as a number"
        )
    if n.is_Integer and not isinstance(unit, Exponential | Gamma):
        return standby([unit] * int(n), switch=switch)
    return _LikeUnits(unit, n, switch, rate)


class _LikeUnits(LikeSpares):
    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        n, switch, dormant = (put(value, mapping) for value in (self._n, self._switch, self._dormant))
        return standby(replaced(self._unit, mapping), switch=switch, dormant=dormant, n=n)


class Standby(Equivalent):
    """What `standby` returns. It passes each question to a chain, a mixture of sums or a convolution."""

    def __init__(self, units: Sequence[Distribution], switch: sp.Expr, dormant: Sequence[Any]) -> None:
        self._units, self._switch, self._dormant = tuple(units), switch, tuple(dormant)

    def _reduced(self) -> Distribution:
        phases = [_phases(unit) for unit in self._units]
        if None not in phases and not any(isinstance(each, Distribution) for each in self._dormant):
            return _as_chain(phases, self._switch, self._dormant)
        if any(rate != 0 for rate in self._dormant):
            return WarmStandby(self._units, self._switch, self._dormant)
        # Cold spares: the lifetime is the sum of the units that come to be used.
        count, laws = len(self._units), []
        for used in range(1, count + 1):
            weight = self._switch ** (used - 1) * (1 - self._switch if used < count else 1)
            if weight != 0:
                terms = [(1, unit) for unit in self._units[:used]]
                laws.append((weight, linear_combination(terms) if used > 1 else self._units[0]))
        return Mixture(laws) if laws[1:] else laws[0][1]

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return where_finite(shortest, super()._moment(n))

    def _formulas(self) -> Iterable[Any]:
        return (*self._units, self._switch, *self._dormant)

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        parts = {
            part: replaced(part, mapping) if isinstance(part, Distribution) else put(part, mapping)
            for part in self._formulas()
        }
        units, dormant = ([parts[part] for part in group] for group in (self._units, self._dormant))
        return standby(units, switch=parts[self._switch], dormant=dormant)

    def __repr__(self) -> str:
        options = [f"switch={checks.shown(self._switch)}"] * (self._switch != 1)
        if any(rate != 0 for rate in self._dormant):
            shown = (repr(x) if isinstance(x, Distribution) else checks.shown(x) for x in self._dormant)
            options.append(f"dormant=[{', '.join(shown)}]")
        return f"standby({', '.join([*map(repr, self._units), *options])})"

    def _latex(self, printer: Any) -> str:
        parts = [printer._print(unit) for unit in self._units]
        parts += [rf"\text{{switch}} = {printer._print(self._switch)}"] * (self._switch != 1)
        if any(rate != 0 for rate in self._dormant):
            parts.append(rf"\text{{dormant}} = {printer._print(self._dormant)}")
        return rf"\operatorname{{standby}}\left({', '.join(parts)}\right)"


def _phases(unit: Distribution) -> Flow | None:
    """The unit's life as a passage through exponential phases, if it is one."""
    if isinstance(unit, Standby):
        unit = unit.equivalent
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
    names = {state: _described(state, len(kinds) > 1, len(set(dormant)) > 1) for state in (*states, _FAILED)}
    up = [name for name in names.values() if name != _FAILED]
    named = {(names[source], names[target]): rate for (source, target), rate in rates.items()}
    start = {names[state]: mass for state, mass in initial.items()}
    return MarkovChain(named, start, states=[*up, _FAILED]).time_to_failure(up)


def _described(state: Any, by_kind: bool, by_rate: bool) -> str:
    """A state in words, for a derivation. A kind of unit has the number of the first unit of that kind."""
    if state == _FAILED:
        return state
    kind, phase, spares = state
    working = "a unit" + f" of kind {kind + 1}" * by_kind + " working"
    waiting = [f"kind {k + 1}" * by_kind + f" (dormant rate {rate})" * by_rate for k, rate in spares]
    listed = ": " + ", ".join(each.strip() for each in waiting) if any(waiting) else ""
    count = f"{len(spares)} spare{'s' * (len(spares) != 1)}"
    return f"{working}{f' in phase {phase + 1}' * bool(phase)}, with {count}{listed}"
