"""What a regenerative process does from one regeneration to the next.

While clocks run, the exponential transitions that do not stop them form a subordinated chain. Its transient,
integrated against the clocks, gives the global and local kernels (Choi, Kulkarni and Trivedi, 1994).
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.steps import unrecorded
from symrel.algebra.totals import sums_to_zero
from symrel.distributions.families.exponential import Exponential
from symrel.errors import InputError
from symrel.processes.markov.measures import Reward
from symrel.processes.regenerative.clock import Clock, Trigger
from symrel.processes.regenerative.race import AGE, Race
from symrel.processes.solvers.flow import Edges, Flow, Vector, add_to, dot, mapped, reach
from symrel.processes.solvers.nodes import transient


@dataclass
class StateExits:
    """The ways out of one state. Each table is by target."""

    rates: Vector = field(default_factory=dict)
    clocks: dict[Clock, Vector] = field(default_factory=dict)


@dataclass
class RegenerationCycle:
    """From one regeneration to the next, each weighted by tᵏ·exp(-st) at the time t when it happens."""

    # The time in each state, and the number of each jump.
    times: Vector = field(default_factory=dict)
    jumps: Edges = field(default_factory=dict)
    # The chance of each state in which the cycle ends.
    ends: Vector = field(default_factory=dict)

    @property
    def length(self) -> sp.Expr:
        return sp.Add(*self.times.values())

    def earned(self, reward: Reward) -> sp.Expr:
        return sp.S.Zero + dot(self.times, reward.states) + dot(self.jumps, reward.jumps)  # type: ignore[arg-type]


def read_exits(names: Sequence[Hashable], triggers: Mapping[tuple[int, int], Trigger]) -> list[StateExits]:
    """Sort the transitions by state and cause. A clock with no memory is a rate."""
    exits = [StateExits() for _ in names]
    for (i, j), trigger in triggers.items():
        add_to(exits[i].rates, j, trigger.rate)
        for clock, p in trigger.branches:
            add_to(exits[i].clocks.setdefault(clock, {}), j, p)
    for name, own in zip(names, exits, strict=True):
        for clock, branches in list(own.clocks.items()):
            if not sums_to_zero([*branches.values(), sp.S.NegativeOne]):
                raise InputError(
                    f"the branches of {clock!r} in state {name!r} have probabilities that sum to "
                    f"{checks.shown(sp.Add(*branches.values()))}, not 1; write p * clock and "
                    "(1 - p) * clock, or give each independent activity a Clock of its own"
                )
            own.clocks[clock] = mapped(branches)
            if isinstance(clock.duration, Exponential):
                for j, p in own.clocks.pop(clock).items():
                    add_to(own.rates, j, p * clock.duration.rate)
        own.rates = mapped(own.rates)
    return exits


class RenewalKernel:
    """The process up to its first exit from the `alive` states, seen at its regenerations."""

    def __init__(
        self, names: Sequence[Hashable], exits: Sequence[StateExits], start: Vector, alive: Collection[int]
    ) -> None:
        self.names, self.exits, self.alive = names, exits, set(alive)
        self.start = {i: mass for i, mass in start.items() if i in self.alive}
        self._races: dict[tuple[Clock, ...], Race] = {}
        self._during: dict[int, Vector] = {}
        # By regeneration state, those that the process can reach before the next regeneration.
        self.members: dict[int, list[int]] = {}
        inner = {
            i: [j for j in exits[i].rates if j in self.alive and self._keeps_running(i, j)]
            for i in self._reached
        }
        for i in (waiting := list(self.start)):
            if i not in self.members:
                self.members[i] = reach([i], inner)  # type: ignore[arg-type]
                waiting += [j for state in self.members[i] for j in self._renewals(state) if j in self.alive]
                self.race(i)

    @cached_property
    def _reached(self) -> list[int]:
        tables = ([own.rates, *own.clocks.values()] for own in self.exits)
        return reach(self.start, [[j for each in own for j in each if j in self.alive] for own in tables])

    def _carried(self, i: int, j: int, fired: Clock | None = None) -> list[Clock]:
        """The clocks that run on from one state into another."""
        shared = (clock for clock in self.exits[i].clocks if clock in self.exits[j].clocks)
        return [clock for clock in shared if not clock.restarts and clock is not fired and j in self.alive]

    def _keeps_running(self, i: int, j: int) -> bool:
        """Whether an exponential transition leaves the clocks as they are, and so is no regeneration."""
        carried = self._carried(i, j)
        if carried and (changed := [x for k in (j, i) for x in self.exits[k].clocks if x not in carried]):
            verb = "starts" if changed[0] in self.exits[j].clocks else "stops"
            raise self._not_regenerative(i, j, carried[0], f"{changed[0]!r} {verb}")
        return bool(carried)

    def _renewals(self, i: int) -> Iterator[int]:
        """The states in which a cycle can end, by a jump out of this one."""
        yield from (j for j in self.exits[i].rates if not self._carried(i, j))
        for clock, branches in self.exits[i].clocks.items():
            for j in branches:
                if carried := self._carried(i, j, clock):
                    raise self._not_regenerative(i, j, carried[0], f"{clock!r} fires")
                yield j

    def _not_regenerative(self, i: int, j: int, clock: Clock, event: str) -> InputError:
        return InputError(
            f"the model is not regenerative: from state {self.names[i]!r} to state {self.names[j]!r}, "
            f"{clock!r} runs on while {event}, so the future depends on two elapsed times. Make one of them "
            "exponential (an Erlang time can be split into states), or give the distribution without Clock "
            "if it does start afresh"
        )

    def race(self, i: int) -> Race:
        clocks = tuple(self.exits[i].clocks)
        if clocks not in self._races:
            self._races[clocks] = Race([clock.duration for clock in clocks])
        return self._races[clocks]

    def during(self, i: int) -> Vector:
        """The chance of each state at the time AGE after a regeneration in i, if no clock has fired."""
        if i not in self._during:
            number, links, leaks = {j: n for n, j in enumerate(self.members[i])}, {}, {}  # type: ignore[var-annotated]
            for j, n in number.items():
                for target, rate in self.exits[j].rates.items():
                    if not self._carried(j, target):
                        add_to(leaks, n, rate)
                    elif target != j:
                        links[n, number[target]] = rate
            flow = Flow(len(number), {0: sp.S.One}, links, leaks)
            self._during[i] = {j: transient(flow, {n: sp.S.One}, AGE) for j, n in number.items()}
        return self._during[i]

    def cycle(self, i: int, s: sp.Expr = sp.S.Zero, power: int = 0) -> RegenerationCycle:
        own, found = self.exits[i], RegenerationCycle()
        if s == 0 and not (own.rates or own.clocks):
            # A state that is never left might as well be entered again after each unit of time.
            return RegenerationCycle({i: sp.S.One}, {}, {i: sp.S.One})
        with unrecorded():
            race = self.race(i)
            for j, chance in self.during(i).items():
                time = found.times[j] = race.lasting(AGE**power * chance, s)
                for target, rate in self.exits[j].rates.items():
                    add_to(found.jumps, (j, target), rate * time)
                    if not self._carried(j, target):
                        add_to(found.ends, target, rate * time)
                for place, clock in enumerate(own.clocks):
                    fired = race.firing(place, AGE**power * chance, s)
                    for target, p in self.exits[j].clocks[clock].items():
                        add_to(found.jumps, (j, target), p * fired)
                        add_to(found.ends, target, p * fired)
        found.ends = mapped(found.ends)
        return found

    def cycles(self, s: sp.Expr = sp.S.Zero, power: int = 0) -> dict[int, RegenerationCycle]:
        return {i: self.cycle(i, s, power) for i in self.members}

    def failing(self, cycle: RegenerationCycle) -> sp.Expr:
        return sp.Add(*(chance for j, chance in cycle.ends.items() if j not in self.alive))

    def jump_chain(self, cycles: Mapping[int, RegenerationCycle], s: sp.Expr = sp.S.Zero) -> Flow:
        """The flow whose occupation is the number of regenerations in each state, discounted by s."""
        links = {
            (i, j): p
            for i, cycle in cycles.items()
            for j, p in cycle.ends.items()
            if j != i and j in self.alive
        }
        leaks = {i: self.failing(cycle) + (s * cycle.length if s != 0 else 0) for i, cycle in cycles.items()}
        return Flow(len(self.names), self.start, links, mapped(leaks), names=range(len(self.names)))


def earnings(cycles: Mapping[int, RegenerationCycle], reward: Reward) -> Vector:
    """What a cycle from each regeneration state earns."""
    return mapped(cycles, lambda cycle: cycle.earned(reward))
