"""Continuous-time Markov chains with precise rates."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.errors import InputError
from symrel.processes.markov import arguments
from symrel.processes.markov.arguments import InitialLike, StatesLike, TableLike
from symrel.processes.markov.failure_time import FailureTime
from symrel.processes.markov.long_run import long_run
from symrel.processes.solvers.flow import Flow, Vector, add_to, mapped
from symrel.processes.solvers.nodes import total_time, transient
from symrel.protocols import ExprLike, Substitution, SymbolLike


class MarkovChain(arguments.StateModel):
    """A finite chain in continuous time: p(t) = p(0)·exp(Qt), for a constant generator Q.

    `transitions` is a dict {(from, to): rate} over any hashable states, or a generator matrix (nested lists,
    SymPy, NumPy or SciPy sparse) whose states are `states`, by default 0, 1, …. `initial` is a state or a
    dict of probabilities, by default the first state. A symbolic rate counts as positive.

    Results are closed forms. One that would be too long to read is a single SymPy node, which evaluates,
    differentiates and substitutes, and which `doit()` writes out.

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

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the rates and the initial probabilities."""
        return set(self._symbols)

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> MarkovChain:
        """The chain with values put in for symbols, given as a dict or as one symbol and its value."""
        mapping = arguments.given_values(values, value, self._symbols)
        new = {formula: put(formula, mapping) for formula in set(self._flow.values())}
        rates, initial = (mapped(table, new.__getitem__) for table in (self._rates, self.initial))
        return MarkovChain(rates, initial, states=self.states)

    def probability(self, state: Hashable, t: ExprLike) -> sp.Expr:
        """P(the chain is in `state` at time t), from the residues of the resolvent p(0)·(sI - Q)⁻¹.

        Linear and quadratic factors of the characteristic polynomial give real terms, and higher ones a
        `RootSum`. Where roots meet once numbers are put in, `evaluate` and `lambdify` take the limit.

        >>> import symrel as sr
        >>> t, lam = sr.symbols("t lambda")
        >>> sr.MarkovChain({(2, 1): lam, (1, 0): lam}).probability(1, t)
        lambda*t*exp(-lambda*t)
        """
        return self._expected({self._states.number(state): sp.S.One}, t)

    def laplace(self, state: Hashable, s: ExprLike) -> sp.Expr:
        """∫₀^∞ exp(-st)·probability(state, t) dt, for s > 0.

        >>> import symrel as sr
        >>> s, lam = sr.symbols("s lambda")
        >>> sr.MarkovChain({("up", "down"): lam}).laplace("down", s)
        lambda/(s*(lambda + s))
        """
        s = checks.positive(arguments.moment_in_time(s, self._symbols, "s"), "s")
        return total_time(self._flow.shifted(s), {self._states.number(state): sp.S.One})

    def steady_state(self) -> dict[Hashable, sp.Expr]:
        """The limit of each state's probability. For a reducible chain it depends on the start.

        >>> import symrel as sr
        >>> sr.MarkovChain({("new", "sold"): 3, ("new", "scrapped"): 1}).steady_state()
        {'new': 0, 'sold': 3/4, 'scrapped': 1/4}
        """
        limits = long_run(self._flow, [{i: sp.S.One} for i in range(self._flow.size)])
        return dict(zip(self.states, limits, strict=True))

    def availability(self, up: StatesLike, t: ExprLike | None = None) -> sp.Expr:
        """P(the chain is in one of the `up` states at time t); in the long run if t is left out.

        A repaired system counts as working. For "no failure so far", use `time_to_failure(up).reliability`.

        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}).availability(["up"])
        mu/(lambda + mu)
        """
        return self._expected(self._states.indicator(up), t)

    def interval_availability(self, up: StatesLike, t: ExprLike) -> sp.Expr:
        """The expected share of [0, t] that is spent in the `up` states: ∫₀ᵗ availability / t.

        >>> import symrel as sr
        >>> sr.MarkovChain({("up", "down"): 1}).interval_availability(["up"], 1)
        1 - exp(-1)
        """
        weights, t = self._states.indicator(up), arguments.moment_in_time(t, self._symbols)
        return self._expected(weights, t) if t in (0, sp.oo) else self._accumulated(weights, t) / t

    def failure_frequency(self, up: StatesLike, t: ExprLike | None = None) -> sp.Expr:
        """The expected number of failures per unit time, Σ pᵢ(t)·qᵢⱼ over i up and j down.

        It is the long-run frequency if t is left out.

        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}).failure_frequency(["up"])
        lambda*mu/(lambda + mu)
        """
        working = self._states.indicator(up)
        weights: Vector = {}
        for (i, j), rate in self._flow.links.items():
            if i in working and j not in working:
                add_to(weights, i, rate)
        return self._expected(weights, t)

    def expected_reward(
        self, rewards: Mapping[Any, ExprLike], t: ExprLike | None = None, *, accumulated: bool = False
    ) -> sp.Expr:
        """Σ rewardᵢ·pᵢ(t), the rate of earning at time t; or with `accumulated`, its integral over [0, t].

        A state that is left out earns nothing. Without t the result is the long-run rate, or all that is
        ever earned.

        >>> import symrel as sr
        >>> wear = sr.MarkovChain({("new", "worn"): 0.1, ("worn", "dead"): 0.5})
        >>> wear.expected_reward({"new": 100, "worn": 40}, accumulated=True)
        1080
        """
        if not isinstance(rewards, Mapping):
            raise InputError(f"the rewards must be a dict from states to rates of earning, not {rewards!r}")
        weights = {
            self._states.number(state): checks.real(reward, f"the reward of state {state!r}")
            for state, reward in rewards.items()
        }
        weights = mapped(weights, exact)
        t = arguments.moment_in_time(t, self._symbols.union(*(w.free_symbols for w in weights.values())))
        return self._accumulated(weights, t) if accumulated else self._expected(weights, t)

    def time_to_failure(self, up: StatesLike) -> FailureTime:
        """The law of the time until the chain first leaves the `up` states; it can be a part of a system.

        Repairs between up states count, and those after the first failure do not. The moments come from
        linear systems, E(Tⁿ) = n!·p(0)·(-Q_up)⁻ⁿ·1, and are oo if failure is not certain.

        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> pair = sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu})
        >>> pair.time_to_failure(up=[2, 1]).mttf()
        (3*lambda + mu)/(2*lambda**2)
        """
        return FailureTime(self, self._flow, self._states.subset(up))

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(formula.free_symbols for formula in set(self._flow.values())))

    def _expected(self, weights: Vector, t: ExprLike) -> sp.Expr:
        t = arguments.moment_in_time(t, self._symbols)
        return long_run(self._flow, [weights])[0] if t is sp.oo else transient(self._flow, weights, t)

    def _accumulated(self, weights: Vector, t: sp.Expr) -> sp.Expr:
        if t is not sp.oo:
            return transient(*self._flow.integrated(weights), t)
        flow, kept = self._flow.trimmed(weights)
        if not flow.closed_classes():
            return total_time(flow, kept)
        lasting = {sign(kept[i]) for states in flow.closed_classes() for i in states if i in kept}
        direction = lasting.pop() if len(lasting) == 1 else sign(self._expected(weights, t))
        if direction:
            return direction * sp.oo
        raise InputError("rewards of both signs are earned for ever, so their total is open; give a time t")

    def __repr__(self) -> str:
        return self._described(self._flow.start)


def flow_of(chain: MarkovChain) -> Flow:
    """The chain's linear system, with the states numbered in order."""
    return chain._flow
