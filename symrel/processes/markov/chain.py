"""Continuous-time Markov chains with precise rates."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.errors import InputError
from symrel.processes.markov import arguments, derivation
from symrel.processes.markov.arguments import InitialLike, StatesLike, TableLike
from symrel.processes.markov.exploration import explore
from symrel.processes.markov.failure_time import FailureTime
from symrel.processes.markov.long_run import long_run, total_reward
from symrel.processes.markov.measures import ProcessMeasures, Reward
from symrel.processes.solvers.flow import Flow, add_to, mapped, symbols_of
from symrel.processes.solvers.nodes import total_time, transient
from symrel.protocols import ExprLike, Substitution, SymbolLike


class MarkovChain(ProcessMeasures):
    """A finite chain in continuous time: p(t) = p(0)·exp(Qt), for a constant generator Q.

    Results are closed forms. One that would be too long to read is a single SymPy node, which evaluates,
    differentiates and substitutes, and which `doit()` writes out.

    Parameters
    ----------
    transitions : dict or matrix
        The rates as {(from, to): rate} over any hashable states, or a generator matrix: nested lists, or a
        SymPy, NumPy or SciPy sparse matrix. A symbolic rate counts as positive.
    initial : state, dict or list, optional
        The state at time 0, or the probabilities of the states. By default it is the first state.
    states : list, optional
        All states, in order. Those of a matrix are 0, 1, … by default.

    Raises
    ------
    InputError
        If a rate is negative, a generator's row does not sum to 0, or `initial` is no distribution.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam, mu = sr.symbols("t lambda mu")
    >>> unit = sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}, initial="up")
    >>> unit.probability("up", t)
    lambda*exp(-t*(lambda + mu))/(lambda + mu) + mu/(lambda + mu)
    """

    def __init__(
        self, transitions: TableLike, initial: InitialLike = None, *, states: Iterable[Hashable] | None = None
    ):
        self._states, self._rates = arguments.read_transitions(transitions, states, arguments.rate)
        number = self._states.numbers
        links = {(number[source], number[target]): rate for (source, target), rate in self._rates.items()}
        self._flow = Flow(len(number), self._states.distribution(initial), links, names=self.states)

    @staticmethod
    def explore(
        initial: Hashable | Mapping[Any, ExprLike],
        transitions: Callable[[Any], Mapping[Any, ExprLike] | Iterable[tuple[Any, ExprLike]] | None],
        *,
        limit: int = 100_000,
    ) -> MarkovChain:
        """The chain of all the states that a rule leads to.

        Parameters
        ----------
        initial : hashable or dict
            The state at time 0, or the probabilities of several.
        transitions : function
            Given a state, it returns {next state: rate}, or yields such pairs; then the rates to one state
            add up. A rate of 0, or one that leads back to the same state, is left out.
        limit : int
            The most states that the chain may have.

        Returns
        -------
        MarkovChain
            Its `states` are in the order in which they were found.

        Raises
        ------
        LimitError
            If the rule leads to more than `limit` states.

        Examples
        --------
        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> def rule(down):
        ...     return {down + 1: (3 - down) * lam, down - 1: min(down, 1) * mu}
        >>> chain = sr.MarkovChain.explore(0, rule)
        >>> chain.states
        (0, 1, 2, 3)
        >>> chain.time_to_failure(up=[0, 1, 2]).mttf()
        (11*lambda**2 + 4*lambda*mu + mu**2)/(6*lambda**3)
        """
        if not callable(transitions):
            raise InputError(
                f"explore needs a function that gives a state's transitions, not {transitions!r}"
            )
        limit = checks.whole(limit, "the limit", 1)

        def moves(state: Hashable) -> Iterator[tuple[Hashable, sp.Expr]]:
            found = transitions(state)
            if not isinstance(found, Iterable | None):
                raise InputError(
                    f"the rule must give {{next state: rate}}, but for {state!r} gives {found!r}"
                )
            for pair in found.items() if isinstance(found, Mapping) else found or ():
                if not (isinstance(pair, tuple | list) and len(pair) == 2):
                    raise InputError(f"the rule gives {pair!r} for {state!r}; give pairs (next state, rate)")
                yield _hashable(pair[0]), arguments.rate(pair[1], f"the rate from {state!r} to {pair[0]!r}")

        start = initial if isinstance(initial, Mapping) else {_hashable(initial): 1}
        too_many = (
            f"the rule leads to more than {limit:,} states; bound or merge its states, or raise the limit"
        )
        states, rates = explore(start, moves, limit, too_many)
        return MarkovChain(rates, start, states=states)

    @property
    def transitions(self) -> Mapping[tuple[Hashable, Hashable], sp.Expr]:
        """The rates that are not 0, by (from, to)."""
        return MappingProxyType(self._rates)

    @property
    def initial(self) -> dict[Hashable, sp.Expr]:
        """The initial probabilities that are not 0."""
        return {self.states[i]: mass for i, mass in self._flow.start.items()}

    @property
    def generator(self) -> sp.ImmutableSparseMatrix:
        """Q, in the order of `states`. Row i holds the rates out of state i."""
        return self._flow.matrix()

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> MarkovChain:
        """The chain with values put in for symbols. A rate that becomes 0 is removed.

        Parameters
        ----------
        values : dict or symbol
            The values by symbol or name, or one symbol.
        value : number or formula, optional
            The value of that one symbol.

        Returns
        -------
        MarkovChain

        Examples
        --------
        >>> import symrel as sr
        >>> sr.MarkovChain({("up", "down"): sr.symbols("lambda")}).subs({"lambda": 2})
        MarkovChain({('up', 'down'): 2}, initial='up')
        """
        mapping = arguments.given_values(values, value, self._symbols)
        new = {formula: put(formula, mapping) for formula in set(self._flow.values())}
        rates, initial = (mapped(table, new.__getitem__) for table in (self._rates, self.initial))
        return MarkovChain(rates, initial, states=self.states)

    def time_to_failure(self, up: StatesLike) -> FailureTime:
        """The distribution of the time until the chain first leaves the `up` states.

        Repairs between up states count, and those after the first failure do not. The moments come from
        linear systems, E(Tⁿ) = n!·p(0)·(-Q_up)⁻ⁿ·1, and are oo if failure is not certain.

        Parameters
        ----------
        up : list of states

        Returns
        -------
        Distribution
            It has every lifetime measure, and can be a part of a system. Its `reliability_laplace(s)` is
            the transform of R(t).

        Examples
        --------
        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> pair = sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu})
        >>> pair.time_to_failure(up=[2, 1]).mttf()
        (3*lambda + mu)/(2*lambda**2)
        """
        return FailureTime(self, self._flow, self._states.subset(up))

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        return symbols_of(self._flow.values())

    def _jumps(self) -> Collection[tuple[int, int]]:
        return self._flow.links

    def _per_time(self, reward: Reward) -> Reward:
        """A reward for a jump is earned at the jump's rate."""
        weights = dict(reward.states)
        for (i, j), value in reward.jumps.items():
            add_to(weights, i, value * self._flow.links[i, j])
        return reward._replace(states=mapped(weights), jumps={})

    def _shares(self) -> list[sp.Expr]:
        derivation.long_run_steps(self._flow, None)
        return long_run(self._flow, [{i: sp.S.One} for i in range(self._flow.size)])

    def _expected(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        reward = self._per_time(reward)
        if t is sp.oo:
            derivation.long_run_steps(self._flow, reward)
            return long_run(self._flow, [reward.states])[0]
        derivation.transient_steps(self._flow, reward, t)
        return transient(self._flow, reward.states, t)

    def _accumulated(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        reward = self._per_time(reward)
        if t is sp.oo:
            derivation.total_steps(self._flow, reward)
            return total_reward(self._flow, reward.states)
        derivation.transient_steps(self._flow, reward, t, accumulated=True)
        return transient(*self._flow.integrated(reward.states), t)

    def _transform(self, reward: Reward, s: sp.Expr) -> sp.Expr:
        derivation.transform_steps(self._flow, reward, s)
        return total_time(self._flow.shifted(s), reward.states)

    def __repr__(self) -> str:
        return self._described(self._flow.start)


def flow_of(chain: MarkovChain) -> Flow:
    """The chain's linear system, with the states numbered in order."""
    return chain._flow


def _hashable(state: Any) -> Hashable:
    try:
        hash(state)
    except TypeError:
        raise InputError(f"the state {state!r} is not hashable; use a tuple or a frozenset") from None
    return state
