"""The time until a chain first leaves its up states: a phase-type distribution."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from symrel.algebra import checks
from symrel.algebra.signs import sign
from symrel.algebra.steps import say
from symrel.distributions.atoms import Atom, merged
from symrel.distributions.base import Distribution, Measure
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.evaluate import enclose
from symrel.processes.markov import derivation
from symrel.processes.markov.arguments import moment_in_time, typeset_exit
from symrel.processes.markov.long_run import long_run
from symrel.processes.markov.measures import Reward
from symrel.processes.solvers.enclosures import occupation_on_balls
from symrel.processes.solvers.flow import Flow, Vector, reach
from symrel.processes.solvers.nodes import Transient, time_moment, total_time, transient
from symrel.protocols import ExprLike

if TYPE_CHECKING:
    from symrel.processes.markov.chain import MarkovChain

# Moments of a higher order are integrated, not solved for.
_MAX_ORDER = 64


class FirstPassageTime(Distribution):
    """The time until a process first leaves its up states."""

    _chain: Any
    _up: tuple[int, ...]

    def reliability_laplace(self, s: ExprLike) -> sp.Expr:
        """The Laplace transform R*(s) of the reliability. Its limit at 0 is the MTTF.

        Parameters
        ----------
        s : number or formula
            A positive value.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> s, lam = sr.symbols("s lambda")
        >>> sr.MarkovChain({("up", "down"): lam}).time_to_failure(["up"]).reliability_laplace(s)
        1/(lambda + s)
        """
        return self._reliability_laplace(checks.positive(moment_in_time(s, self.free_symbols, "s"), "s"))

    def _reliability_laplace(self, s: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @cached_property
    def _up_states(self) -> list[Hashable]:
        return [self._chain.states[i] for i in self._up]

    @cached_property
    def _failed_at_once(self) -> sp.Expr:
        up = set(self._up_states)
        return sp.Add(*(mass for state, mass in self._chain.initial.items() if state not in up))

    def _formulas(self) -> Iterable[Any]:
        return [self._chain]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return self._chain.subs(mapping).time_to_failure(self._up_states)

    def __repr__(self) -> str:
        return f"{self._chain!r}.time_to_failure(up={reprlib.repr(self._up_states)})"

    def _latex(self, printer: Any) -> str:
        return typeset_exit(self._up_states)


def moment_name(n: sp.Expr) -> tuple[str, str]:
    """What a derivation calls a moment of the time to failure."""
    return ("MTTF", "the mean time to failure") if n == 1 else ("m", f"the moment of order {n}")


class FailureTime(FirstPassageTime):
    """R(t) = a·exp(At)·1, where A is the generator among the up states, and a the start in them.

    A start in a down state is an atom at 0. See `MarkovChain.time_to_failure`.
    """

    def __init__(self, chain: MarkovChain, whole: Flow, up: Sequence[int]) -> None:
        self._chain, self._up = chain, tuple(up)
        flow = whole.within(up)
        self._flow = flow.within(sorted(reach(flow.start, flow.successors)))
        self._all: Vector = dict.fromkeys(range(self._flow.size), sp.S.One)

    def _at(self, flow: Flow, weights: Vector, t: sp.Expr) -> sp.Expr:
        # A time inside the support may still be a difference whose sign SymPy cannot see.
        return transient(flow, weights, moment_in_time(t, self.free_symbols) if t.is_Symbol else t)

    def _derived(self, reward: Reward, t: sp.Expr) -> sp.Expr:
        value = self._at(self._flow, reward.states, t)
        derivation.transient_steps(self._flow, reward, t)
        return value

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._derived(Reward("R", "the reliability", self._all, until_failure=True), t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        reliability = self._reliability(t)
        if not isinstance(reliability, Transient):
            return 1 - reliability
        # Summed directly, a small probability keeps its digits.
        return self._failed_at_once + self._at(self._flow.with_sink(), {self._flow.size: sp.S.One}, t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._derived(Reward("f", "the density", self._flow.leaks, until_failure=True), t)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        if formula == self._pdf:
            return sp.S.Zero
        never = long_run(self._flow, [self._all])[0]
        return 1 - never if usual else never

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if self._flow.closed_classes():
            say("the chain can stay for ever in its up states, so the moments are infinite")
            return sp.oo
        if not n.is_Integer or n > _MAX_ORDER:
            return super()._moment(n)
        weights = dict.fromkeys(self._all, n)
        derivation.total_steps(self._flow, Reward(*moment_name(n), weights, until_failure=True), int(n) - 1)
        return time_moment(self._flow, weights, int(n) - 1)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        mean = self._moment(sp.S.One)
        if mean is sp.oo or t.is_nonpositive:
            return mean - t
        return mean - self._at(*self._flow.integrated(self._all), t)

    def _reliability_laplace(self, s: sp.Expr) -> sp.Expr:
        derivation.transform_steps(
            self._flow, Reward("R", "the reliability", self._all, until_failure=True), s
        )
        return total_time(self._flow.shifted(s), self._all)

    def _atoms(self) -> tuple[Atom, ...]:
        return merged([Atom(sp.S.Zero, self._failed_at_once)])

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        derivation.transform_steps(
            self._flow, Reward("f", "the density", self._flow.leaks, until_failure=True), s
        )
        return self._mgf(-s)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if sign(s) == 1 and self._flow.closed_classes():
            return sp.oo
        flow, exits = self._flow.trimmed(self._flow.leaks)
        flow = flow.shifted(-s)
        if s.is_positive and not (s.free_symbols or self.free_symbols) and not _decays(flow):
            return sp.oo
        return self._failed_at_once + total_time(flow, exits)


def phases_of(life: FailureTime) -> Flow | None:
    """The passage through the up states; None if the chain may start outside them."""
    return life._flow if life._failed_at_once == 0 else None


def _decays(flow: Flow) -> bool:
    """Whether a numeric flow dies out: exactly when, started everywhere, all its times are positive."""
    digits = 60 + max((len(str(x.q)) for v in set(flow.values()) for x in v.atoms(sp.Rational)), default=0)
    numbers = {value: enclose(value, digits=digits).ball for value in set(flow.values())}
    with balls.precision(8 * digits):
        everywhere = replace(flow.map(numbers.__getitem__), start=dict.fromkeys(range(flow.size), arb(1)))
        return all(time > 0 for time in occupation_on_balls(everywhere).values())
