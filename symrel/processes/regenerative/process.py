"""Repairable systems with general repair times."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.distributions.base import Distribution
from symrel.distributions.interface import replaced
from symrel.errors import InputError
from symrel.processes.markov import arguments
from symrel.processes.markov.arguments import InitialLike, StatesLike
from symrel.processes.markov.long_run import long_run, total_reward
from symrel.processes.markov.measures import ProcessMeasures, Reward
from symrel.processes.markov.notation import as_printed
from symrel.processes.regenerative import derivation, solution
from symrel.processes.regenerative.clock import Clock, Trigger, as_trigger
from symrel.processes.regenerative.failure_time import RegenerativeFailureTime
from symrel.processes.regenerative.kernel import RenewalKernel, earnings, read_exits
from symrel.processes.solvers.flow import mapped, symbols_of
from symrel.protocols import ExprLike, Substitution, SymbolLike


class RegenerativeProcess(ProcessMeasures):
    """A process with exponential transitions and general clocks, which has the measures of a `MarkovChain`.

    It covers the models that papers solve by regenerative points or supplementary variables. One general
    clock may run at a time, through any exponential transitions; or several, if they start together and
    all stop when one fires, as in a semi-Markov process. Results hold the transforms and moments of the
    clocks. A value at a time t is a closed form if its transform is rational, and otherwise a node that
    inverts the transform numerically.

    Parameters
    ----------
    transitions : dict
        By (from, to): a constant rate; a `Clock`; `p * clock` for one of several outcomes; a sum of those;
        or a distribution, which is a clock that starts afresh at every transition. A clock may lead from a
        state to itself.
    initial : state, dict or list, optional
        The state at time 0, when its clocks start, or the probabilities of the states. By default it is the
        first state.
    states : list, optional
        All states, in order.

    Raises
    ------
    InputError
        If the model is not regenerative: one general clock runs on while another starts, stops or fires.

    Examples
    --------
    Two units in cold standby, with one repairer:

    >>> import symrel as sr
    >>> lam = sr.symbols("lambda")
    >>> repair = sr.Clock(sr.Gamma(shape=2.5, rate=0.25))
    >>> pair = sr.RegenerativeProcess({(0, 1): lam, (1, 2): lam, (1, 0): repair, (2, 1): repair})
    >>> print(sr.evaluate(pair.time_to_failure(up=[0, 1]).mttf(), {lam: 0.01}))
    1170.68623493335
    """

    def __init__(
        self,
        transitions: Mapping[Any, ExprLike | Clock | Trigger | Distribution],
        initial: InitialLike = None,
        *,
        states: Iterable[Hashable] | None = None,
    ) -> None:
        if not isinstance(transitions, Mapping):
            raise InputError(
                f"the transitions must be a dict like {{(0, 1): rate, (1, 0): clock}}, not {transitions!r}"
            )
        self._states, self._rates = arguments.states_in(transitions, states), {}
        self._triggers: dict[tuple[int, int], Trigger] = {}
        for (source, target), value in transitions.items():
            name = f"the rate from {source!r} to {target!r}"
            trigger, (i, j) = as_trigger(value, name), map(self._states.number, (source, target))
            if i == j and trigger.rate != 0:
                raise InputError(f"{name} leads from a state to itself, which only a clock may; leave it out")
            if trigger.branches or trigger.rate != 0:
                self._triggers[i, j] = trigger
                self._rates[source, target] = trigger if trigger.branches else trigger.rate
        self._start = self._states.distribution(initial)
        exits = read_exits(self.states, self._triggers)
        self._kernel = RenewalKernel(self.states, exits, self._start, range(len(exits)))

    @property
    def transitions(self) -> Mapping[tuple[Hashable, Hashable], sp.Expr | Trigger]:
        """What causes each transition, by (from, to)."""
        return MappingProxyType(self._rates)

    @property
    def initial(self) -> dict[Hashable, sp.Expr]:
        """The initial probabilities that are not 0."""
        return {self.states[i]: mass for i, mass in self._start.items()}

    def subs(
        self, values: Substitution | SymbolLike | Distribution, value: ExprLike | Distribution | None = None
    ) -> RegenerativeProcess:
        """The process with values put in for symbols, and distributions for unknown ones.

        Parameters
        ----------
        values : dict, symbol or unknown distribution
            The values by symbol or name, or one key.
        value : number, formula or Distribution, optional
            The value of that one key.

        Returns
        -------
        RegenerativeProcess

        Examples
        --------
        >>> import symrel as sr
        >>> G = sr.Distribution.unknown("G")
        >>> unit = sr.RegenerativeProcess({("up", "down"): 0.01, ("down", "up"): G})
        >>> unit.subs({G: sr.Uniform(20, 30)}).availability(["up"])
        4/5
        """
        mapping = arguments.given_values(values, value, self._symbols)
        clocks = {old: type(old)(replaced(old.duration, mapping)) for old in self._clocks}
        transitions = {
            (self.states[i], self.states[j]): sum(
                (put(p, mapping) * clocks[clock] for clock, p in trigger.branches), put(trigger.rate, mapping)
            )
            for (i, j), trigger in self._triggers.items()
        }
        initial = mapped(self.initial, lambda mass: put(mass, mapping))
        return RegenerativeProcess(transitions, initial, states=self.states)

    def time_to_failure(self, up: StatesLike) -> RegenerativeFailureTime:
        """The distribution of the time until the process first leaves the `up` states.

        Parameters
        ----------
        up : list of states

        Returns
        -------
        Distribution
            It has every lifetime measure, and can be a part of a system. Its `reliability_laplace(s)` is
            the transform of R(t), and its moments are closed forms in the clocks' transforms.

        Examples
        --------
        >>> import symrel as sr
        >>> repair = sr.Clock(sr.Deterministic(1))
        >>> pair = sr.RegenerativeProcess({(0, 1): 2, (1, 2): 1, (1, 0): repair})
        >>> print(sr.evaluate(pair.time_to_failure(up=[0, 1]).mttf()))
        1.79098835343466
        """
        alive = self._states.subset(up)
        return RegenerativeFailureTime(
            self, RenewalKernel(self.states, self._kernel.exits, self._start, alive)
        )

    @property
    def _clocks(self) -> set[Clock]:
        return {clock for trigger in self._triggers.values() for clock, _ in trigger.branches}

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        triggers = self._triggers.values()
        formulas = [
            *self._start.values(),
            *(x.rate for x in triggers),
            *(p for x in triggers for _, p in x.branches),
        ]
        return symbols_of(formulas).union(*(clock.duration.free_symbols for clock in self._clocks))

    def _jumps(self) -> Collection[tuple[int, int]]:
        return self._triggers

    def _long_run(self, rewards: list[Reward]) -> list[sp.Expr]:
        """The renewal-reward theorem: the mean reward of a cycle over its mean length."""
        cycles = self._kernel.cycles()
        lengths = {i: cycle.length for i, cycle in cycles.items()}
        questions = [earnings(cycles, reward) for reward in rewards]
        return [*map(as_printed, long_run(self._kernel.jump_chain(cycles), questions, lengths))]

    def _shares(self) -> list[sp.Expr]:
        derivation.long_run_steps(self._kernel, None)
        return self._long_run([Reward("", "", {i: sp.S.One}) for i in range(len(self.states))])

    def _expected(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        if t is not sp.oo:
            return solution.at_time(self._kernel, reward, t)
        (value,) = self._long_run([reward])
        derivation.long_run_steps(self._kernel, reward, value)
        return value

    def _accumulated(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        if t is not sp.oo:
            return solution.at_time(self._kernel, reward, t, accumulated=True)
        cycles = self._kernel.cycles()
        flow = self._kernel.jump_chain(cycles)
        lasting = [cycles[i] for states in flow.recurrent_classes() for i in states]
        signs = {sign(reward.states[j]) for cycle in lasting for j in cycle.times if j in reward.states}
        signs |= {
            sign(reward.jumps[jump]) for cycle in lasting for jump in cycle.jumps if jump in reward.jumps
        }
        if signs in ({1}, {-1}):
            return sp.oo if signs == {1} else -sp.oo
        if not signs:
            derivation.renewal_steps(self._kernel, reward, sp.S.Zero)
        return as_printed(total_reward(flow, earnings(cycles, reward)))

    def _transform(self, reward: Reward, s: sp.Expr) -> sp.Expr:
        return solution.transform(self._kernel, reward, s)

    def __repr__(self) -> str:
        return self._described(self._start)
