"""A chain's equations and their solution, written as the section of a paper while `derive` listens."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from symrel.algebra.steps import Step, define, name, record, recording, say, section
from symrel.algebra.tidying import shortest
from symrel.numerics.nodes import Computed
from symrel.processes.markov.inversion_steps import InversionSteps
from symrel.processes.markov.long_run import long_run
from symrel.processes.markov.measures import Reward
from symrel.processes.markov.notation import (
    SHOWN_STATES,
    TOO_LONG,
    StateNotation,
    display,
    equation,
    listing,
    weighted,
)
from symrel.processes.solvers.closed_forms import READABLE, Resolvent
from symrel.processes.solvers.flow import Flow, Vector, mapped, reach, selected, symbols_of
from symrel.processes.solvers.nodes import time_moment, total_time, total_times, transient


def transient_steps(
    flow: Flow, reward: Reward, t: sp.Expr, accumulated: bool = False, letters: str = "p q x"
) -> None:
    """The forward equations, their transforms, and the inversion."""
    if not recording() or t == 0:
        return
    with section():
        text = _ChainSection(flow, reward, t)
        if not text.is_shown("its forward equations are solved as one linear system"):
            return
        time = t if t.is_Symbol else text.notation.symbol("t u tau")
        s = text.notation.symbol("s z")
        solved = text.flow.integrated(text.weights) if accumulated else (text.flow, text.weights)
        value = transient(*solved, time)
        function, transform = text.transformed(time, s, accumulated, letters)
        name(function, value)
        if value.has(Computed):
            say(TOO_LONG)
            return
        steps = InversionSteps(Resolvent(*solved, s, READABLE), text.notation, time)
        steps.write(function, transform, text.system)
        if time != t:
            record("at the given time,", function.func(t), transient(*solved, t))


def transform_steps(flow: Flow, reward: Reward, s: sp.Expr) -> None:
    """The forward equations and the solution of their transforms."""
    if not recording():
        return
    with section():
        text = _ChainSection(flow, reward, s)
        if text.is_shown("its transformed equations are solved as one linear system"):
            time = text.notation.symbol("t u tau")
            function, transform = text.transformed(time, s if s.is_Symbol else text.notation.symbol("s z"))
            name(function, transient(text.flow, text.weights, time))
            value = total_time(text.flow.shifted(s), text.weights)
            record("solving {},", transform.func(s), value, text.system)


def total_steps(flow: Flow, reward: Reward, power: int = 0) -> None:
    """The equations for ∫ t^power·pᵢ(t) dt, each power from the one before."""
    if not recording():
        return
    with section():
        text = _ChainSection(flow, reward)
        if text.flow.closed_classes():
            say("the chain can stay for ever in states that count towards {}", reward.words)
        elif text.is_shown("the mean times in them solve one linear system"):
            times = text.mean_times(text.flow, range(text.flow.size), power)
            total = sp.Symbol(text.notation.letter(reward.letter), real=True)
            text.conclude(total, weighted(text.weights, times), time_moment(text.flow, text.weights, power))


def long_run_steps(flow: Flow, reward: Reward | None) -> None:
    """The balance equations of each closed class, and the chances of entering it."""
    if not recording():
        return
    with section():
        reached = sorted(reach(flow.start, flow.successors))
        text = _ChainSection(flow, reward, kept=reached)
        if not text.is_shown("its balance equations are solved as one linear system"):
            return
        flow, classes = text.flow, text.flow.closed_classes()
        lasting = sorted(i for states in classes for i in states)
        passing = sorted(set(range(flow.size)) - set(lasting))
        times = text.mean_times(flow.within(passing), passing) if classes[1:] and passing else {}
        letter = text.notation.letter("pi P")
        pi = text.notation.indexed(letter, lasting)
        say("let {} be the long-run probability of state {}", sp.Symbol(f"{letter}_i"), sp.Symbol("i"))
        if passing:
            say("it is 0 for a state that the chain leaves for ever")
        rows = [(_out(flow, j, pi[j]), _inflow(flow, j, pi)) for j in lasting if j in flow.outflow]
        system = display("the flows out of and into each state balance:", rows)
        entries = (
            sp.Add(*(flow.start.get(j, 0) + _inflow(flow, j, times) for j in each)) for each in classes
        )
        rows = [
            (sp.Add(*map(pi.get, states)), chance if classes[1:] else sp.S.One)
            for states, chance in zip(classes, entries, strict=True)
        ]
        total = (
            "each closed class has the probability of being entered:"
            if classes[1:]
            else "the probabilities sum to 1:"
        )
        norm = display(total, rows)
        values = dict(zip(pi.values(), long_run(flow, [{i: sp.S.One} for i in pi]), strict=True))
        text.notation.solved(values, *filter(None, (system, norm)))
        if reward is not None and not text.is_one_state():
            measure = sp.Symbol(text.notation.letter(reward.letter), real=True)
            text.words = f"in the long run {text.words}"
            text.conclude(measure, weighted(text.weights, pi), long_run(flow, [text.weights])[0])


def _inflow(flow: Flow, j: int, unknowns: Mapping[int, sp.Expr]) -> sp.Expr:
    return weighted({i: flow.links[i, j] for i in flow.predecessors[j]}, unknowns)


class _ChainSection:
    """The part of a chain that a measure depends on, with its notation."""

    def __init__(self, flow: Flow, reward: Reward | None, *others: sp.Expr, kept: list[int] | None = None):
        flow = replace(flow, names=flow.names or range(flow.size))
        weights = {} if reward is None else reward.states
        self.letter, self.words = ("", "") if reward is None else reward[:2]
        self._stops = reward is not None and reward.until_failure
        if kept is None:
            self.flow, self.weights = flow.trimmed(weights)
        else:
            self.flow, self.weights = flow.within(kept), selected(weights, kept)
        self._is_part = kept is None and self.flow.size < flow.size
        formulas = symbols_of([*flow.values(), *weights.values(), *others])
        self.notation = StateNotation(self.flow.names[: SHOWN_STATES + 1], formulas)
        self.system: Step | None = None

    def is_shown(self, otherwise: str) -> bool:
        """Open the section, and tell whether there are equations to print."""
        if self.flow.size > SHOWN_STATES:
            say("the chain has {} states that matter, so {}", f"{self.flow.size:,}", otherwise)
        elif not self.flow.size:
            say("the chain never reaches a state that counts towards {}", self.words)
        else:
            self.notation.introduce()
            if self._is_part and not self._stops:
                say(f"states that have no effect on {self.words} are left out")
        return 0 < self.flow.size <= SHOWN_STATES

    def is_one_state(self) -> bool:
        """Whether the measure is a state's own probability, and so needs no name."""
        return self.letter == "P" and list(self.weights.values()) == [1]

    def transformed(
        self, t: sp.Symbol, s: sp.Symbol, accumulated: bool = False, letters: str = "p q x"
    ) -> tuple[sp.Expr, sp.Expr]:
        """Write the forward equations and their transforms. Give the measure and its transform, by name."""
        flow, letter = self.flow, self.notation.letter(letters)
        keys = [f"{letter}_{label}" for label in (*self.notation.labels, "i")]
        *p, any_p = (sp.Function(key)(t) for key in keys)
        *star, any_star = (sp.Function(f"{key}^*")(s) for key in keys)
        at_t, at_s = dict(enumerate(p)), dict(enumerate(star))
        for i, value in enumerate(total_times(flow.shifted(s), [{i: sp.S.One} for i in at_t])):
            name(star[i], value)
            name(p[i], transient(flow, {i: sp.S.One}, t))
        so_far = ", with no failure so far" * self._stops
        say("let {} be the probability of state {} at time {}{}", any_p, sp.Symbol("i"), t, so_far)
        rows = [(sp.Derivative(p[j], t), _inflow(flow, j, at_t) - _out(flow, j, p[j])) for j in at_t]
        forward = display("the forward equations are", rows)
        start = [equation(p[j].func(0), flow.start.get(j, sp.S.Zero)) for j in at_t]
        say(f"the initial {'values are' if p[1:] else 'value is'} {listing(len(p))}", *start)
        say("write {}", equation(any_star, sp.Integral(sp.exp(-s * t) * any_p, (t, 0, sp.oo))))
        rows = [
            ((s + _leaving(flow, j)) * star[j] - _inflow(flow, j, at_s), flow.start.get(j, sp.S.Zero))
            for j in at_s
        ]
        self.system = display("transforming {},", rows, forward)
        if self.is_one_state():
            return weighted(self.weights, at_t), weighted(self.weights, at_s)
        letter = self.notation.letter(self.letter)
        function, transform = sp.Function(letter)(t), sp.Function(f"{letter}^*")(s)
        total, total_star = weighted(self.weights, at_t), weighted(self.weights, at_s)
        if accumulated:
            u = self.notation.symbol("u v")
            total, total_star = sp.Integral(total.xreplace({t: u}), (u, 0, t)), total_star / s
        name(transform, total_star)
        display(f"{self.words} and its transform are", [(function, total), (transform, total_star)])
        return function, transform

    def mean_times(self, part: Flow, states: Iterable[int], power: int = 0) -> Vector:
        """Write and solve the equations for the time in some states. Give the unknowns."""
        numbers, index = list(states), sp.Symbol("i")
        known = named = part.start
        for k in range(power + 1):
            letter = self.notation.letter("T M N Q")
            times, generic = self.notation.indexed(letter, numbers), sp.Symbol(f"{letter}_i")
            local = dict(enumerate(times.values()))
            if k == 0:
                until = " before the first failure" * self._stops
                say("let {} be the mean total time that is spent in state {}{}", generic, index, until)
                reason = "the chain leaves each state as often as it enters or starts in it:"
            else:
                t = sp.Symbol("t")
                say("let {} be the integral of {} times the probability of state {}", generic, t**k, index)
                reason = "integrating the forward equations by parts,"
            rows = [(_out(part, j, x), _inflow(part, j, local) + named.get(j, 0)) for j, x in local.items()]
            system = display(reason, rows)
            found = total_times(replace(part, start=known), [{j: sp.S.One} for j in local])
            self.notation.solved(dict(zip(local.values(), found, strict=True)), system)
            known = mapped({j: (k + 1) * value for j, value in enumerate(found)})
            named = {j: (k + 1) * x for j, x in local.items()}
        return times

    def conclude(self, measure: sp.Symbol, formula: sp.Expr, value: sp.Expr) -> None:
        define(f"{self.words} is", measure, formula)
        record("", measure, value)


def _out(flow: Flow, j: int, unknown: sp.Expr) -> sp.Expr:
    return _leaving(flow, j) * unknown


def _leaving(flow: Flow, j: int) -> sp.Expr:
    """λ, not pλ + (1 - p)λ."""
    rate = flow.outflow.get(j, sp.S.Zero)
    return min(rate, shortest(rate), key=sp.count_ops)
