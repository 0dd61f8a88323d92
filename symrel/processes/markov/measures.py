"""The questions that can be put to a process in continuous time. Each is the expectation of a reward."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.tidying import shortest
from symrel.errors import InputError
from symrel.processes.markov.arguments import StateModel, StatesLike, moment_in_time, states_in
from symrel.processes.solvers.flow import Edges, Vector, mapped
from symrel.protocols import ExprLike


class Reward(NamedTuple):
    """What is earned per unit time in each state and at each jump, and what a derivation calls it."""

    letter: str
    words: str
    states: Vector
    jumps: Edges = {}  # noqa: RUF012
    until_failure: bool = False


class ProcessMeasures(StateModel):
    """The measures that `MarkovChain` and `RegenerativeProcess` share."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the transitions and the initial probabilities."""
        return set(self._symbols)

    def probability(self, state: Hashable, t: ExprLike) -> sp.Expr:
        """The probability of being in a state at time t.

        For a chain it comes from the residues of the resolvent p(0)·(sI - Q)⁻¹. Where roots meet once
        numbers are put in, `evaluate` and `lambdify` take the limit.

        Parameters
        ----------
        state : hashable
        t : number or formula
            The time; `oo` gives the limit.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If the state is unknown, or the time is negative or also occurs in the rates.

        Examples
        --------
        >>> import symrel as sr
        >>> t, lam = sr.symbols("t lambda")
        >>> sr.MarkovChain({(2, 1): lam, (1, 0): lam}).probability(1, t)
        lambda*t*exp(-lambda*t)
        """
        return self._at(Reward("P", "the probability", {self._states.number(state): sp.S.One}), t)

    def laplace(self, state: StatesLike, s: ExprLike) -> sp.Expr:
        """The Laplace transform of a state's probability; for the up states, that of the availability.

        Parameters
        ----------
        state : hashable, or a list of states
        s : number or formula
            A positive value.

        Returns
        -------
        sympy.Expr
            ∫₀^∞ exp(-st)·probability(state, t) dt, summed over the states.

        Examples
        --------
        >>> import symrel as sr
        >>> s, lam = sr.symbols("s lambda")
        >>> sr.MarkovChain({("up", "down"): lam}).laplace("down", s)
        lambda/(s*(lambda + s))
        """
        s = checks.positive(moment_in_time(s, self._symbols, "s"), "s")
        states = dict.fromkeys(self._states.subset(state, "the state"), sp.S.One)
        return self._transform(Reward("P", "the probability of these states", states), s)

    def steady_state(self) -> dict[Hashable, sp.Expr]:
        """The long-run share of time in each state. If some states are never left, it depends on the start.

        Returns
        -------
        dict
            A formula for each state.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarkovChain({("new", "sold"): 3, ("new", "scrapped"): 1}).steady_state()
        {'new': 0, 'sold': 3/4, 'scrapped': 1/4}
        """
        return dict(zip(self.states, self._shares(), strict=True))

    def availability(self, up: StatesLike, t: ExprLike | None = None) -> sp.Expr:
        """The probability of being in one of the `up` states.

        A repaired system counts as working. For "no failure so far", use `time_to_failure(up).reliability`.
        Given the states in which a repairer works, this is the share of time for which the repairer is busy.

        Parameters
        ----------
        up : list of states
        t : number or formula, optional
            The time. Without it, the result is for the long run.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}).availability(["up"])
        mu/(lambda + mu)
        """
        return self._at(Reward("A", "the availability", self._states.indicator(up)), t)

    def interval_availability(self, up: StatesLike, t: ExprLike) -> sp.Expr:
        """The expected share of [0, t] that is spent in the `up` states.

        Parameters
        ----------
        up : list of states
        t : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarkovChain({("up", "down"): 1}).interval_availability(["up"], 1)
        1 - exp(-1)
        """
        t = moment_in_time(t, self._symbols)
        if t in (0, sp.oo):
            return self.availability(up, t)
        total = self._accumulated(Reward("U", "the expected up time", self._states.indicator(up)), t)
        # What grows like t is the long-run availability, and stands apart from what fades.
        lasting = [term / t for term in sp.Add.make_args(total) if t.is_Symbol and not (term / t).has(t)]
        return sp.Add(*lasting) + shortest((total - sp.Add(*(term * t for term in lasting))) / t)

    def failure_frequency(self, up: StatesLike, t: ExprLike | None = None) -> sp.Expr:
        """The expected number of failures per unit time: of jumps from an up state to a down state.

        Parameters
        ----------
        up : list of states
        t : number or formula, optional
            The time. Without it, the result is for the long run.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}).failure_frequency(["up"])
        lambda*mu/(lambda + mu)
        """
        working = self._states.indicator(up)
        jumps = {(i, j): sp.S.One for i, j in self._jumps() if i in working and j not in working}
        return self._at(Reward("w", "the failure frequency", {}, jumps), t)

    def visit_frequency(self, states: StatesLike, t: ExprLike | None = None) -> sp.Expr:
        """The expected number of visits per unit time: of jumps into some states from the others.

        Parameters
        ----------
        states : hashable, or a list of states
            For the visits of a repairer, the states in which the repairer works.
        t : number or formula, optional
            The time. Without it, the result is for the long run.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarkovChain({(0, 1): 1, (1, 0): 4, (1, 2): 1, (2, 1): 4}).visit_frequency([1, 2])
        16/21
        """
        inside = set(self._states.subset(states, "the state"))
        jumps = {(i, j): sp.S.One for i, j in self._jumps() if i not in inside and j in inside}
        return self._at(Reward("V", "the frequency of visits", {}, jumps), t)

    def expected_reward(
        self,
        rewards: Mapping[Any, ExprLike],
        t: ExprLike | None = None,
        *,
        accumulated: bool = False,
        per_transition: Mapping[Any, ExprLike] | None = None,
    ) -> sp.Expr:
        """The expected rate of earning, such as a profit per unit time, or its total up to a time.

        Parameters
        ----------
        rewards : dict
            What each state earns per unit time; a cost is negative. A state that is left out earns nothing.
        t : number or formula, optional
            The time. Without it, the result is the long-run rate, or all that is ever earned.
        accumulated : bool
            Give the total over [0, t] instead of the rate at t.
        per_transition : dict, optional
            What is earned each time that a transition (from, to) takes place.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If a total is asked for all time, and rewards of both signs are earned for ever.

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.MarkovChain({("new", "worn"): 0.1, ("worn", "dead"): 0.5})
        >>> wear.expected_reward({"new": 100, "worn": 40}, accumulated=True)
        1080
        >>> unit = sr.MarkovChain({("up", "down"): 1, ("down", "up"): 9})
        >>> unit.expected_reward({"up": 100}, per_transition={("up", "down"): -20})
        72
        """
        if not isinstance(rewards, Mapping):
            raise InputError(f"the rewards must be a dict from states to rates of earning, not {rewards!r}")
        number = self._states.number
        states = {number(x): checks.real(value, f"the reward of state {x!r}") for x, value in rewards.items()}
        jumps = self._jump_rewards({} if per_transition is None else per_transition)
        t = moment_in_time(t, self._symbols | sp.Tuple(*states.values(), *jumps.values()).free_symbols)
        if accumulated:
            return self._accumulated(Reward("C", "the expected total reward", mapped(states), jumps), t)
        return self._expected(Reward("r", "the expected rate of reward", mapped(states), jumps), t)

    def _jump_rewards(self, given: Mapping[Any, ExprLike]) -> Edges:
        if not isinstance(given, Mapping):
            raise InputError(f"per_transition must be a dict from pairs (from, to) to rewards, not {given!r}")
        states_in(given, self.states)
        jumps = {}
        for (source, target), value in given.items():
            pair = self._states.number(source), self._states.number(target)
            if pair not in self._jumps():
                raise InputError(f"there is no transition from {source!r} to {target!r}, so it earns nothing")
            jumps[pair] = checks.real(value, f"the reward of the transition from {source!r} to {target!r}")
        return mapped(jumps)

    def _at(self, reward: Reward, t: ExprLike | None) -> sp.Expr:
        return self._expected(reward, moment_in_time(t, self._symbols))

    @property
    def _symbols(self) -> frozenset[sp.Symbol]:
        raise NotImplementedError

    def _jumps(self) -> Collection[tuple[int, int]]:
        """The transitions, by the numbers of their states."""
        raise NotImplementedError

    def _shares(self) -> list[sp.Expr]:
        raise NotImplementedError

    def _expected(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        """The rate of earning at a time, which is oo for the long run."""
        raise NotImplementedError

    def _accumulated(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _transform(self, reward: Reward, s: sp.Expr) -> sp.Expr:
        raise NotImplementedError
