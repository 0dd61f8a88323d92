"""The regenerative point technique, written as the section of a paper while `derive` listens."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symrel.algebra.steps import Step, define, name, record, recording, say, section, unrecorded
from symrel.algebra.tidying import factored
from symrel.numerics.nodes import Computed
from symrel.processes.markov.long_run import long_run
from symrel.processes.markov.measures import Reward
from symrel.processes.markov.notation import (
    SHOWN_STATES,
    TOO_LONG,
    StateNotation,
    as_printed,
    display,
    listing,
    weighted,
)
from symrel.processes.regenerative.kernel import RegenerationCycle, RenewalKernel, earnings
from symrel.processes.regenerative.race import AGE
from symrel.processes.solvers.flow import Vector
from symrel.processes.solvers.nodes import total_time

_I, _J = sp.symbols("i j")


def renewal_steps(
    kernel: RenewalKernel,
    reward: Reward,
    s: sp.Expr | None,
    t: sp.Expr | None = None,
    accumulated: bool = False,
) -> None:
    """The Markov renewal equations for a transform at s, or for a total if s is 0, and their solution."""
    if not recording():
        return
    with section():
        text = _RenewalSection(kernel, reward, s, t)
        if not text.is_shown():
            return
        cycles, total = text.cycles, text.s == 0
        flow, weights = kernel.jump_chain(cycles, text.s), earnings(cycles, reward)
        kept = sorted(flow.trimmed(weights)[0].names)
        if not kept:
            say("the process never reaches a state that counts towards {}", reward.words)
            return
        steps = text.kernel_entries(kept)
        is_time = total and reward.letter == "MTTF"
        words = (
            "the mean length of"
            if is_time
            else "the mean reward of"
            if total
            else f"the transform of the part of {reward.words} that comes from"
        )
        own = text.named("mu m" if is_time else "M W", f"{words} a cycle from state {{}}", weights)
        letter = text.notation.letter("T" if total else reward.letter.upper() * (not accumulated) or "r")
        unknowns = {i: text.unknown(letter, text.notation.labels[i]) for i in kept}
        what = (
            reward.words
            if total
            else f"the transform of {'the rate of growth of ' * accumulated}{reward.words}"
        )
        say("let {} be {} after a regeneration in state {}", text.unknown(letter, "i"), what, _I)
        rows = [(x, own.get(i, 0) + weighted(steps[i], unknowns)) for i, x in unknowns.items()]
        system = display("conditioning on the next regeneration,", rows)
        for i, x in unknowns.items():
            name(x, total_time(replace(flow, start={i: sp.S.One}), weights))
        value, start = as_printed(total_time(flow, weights)), weighted(kernel.start, unknowns)
        if value.has(Computed):
            say(TOO_LONG)
            return
        record("solving {},", start, value, system)
        if accumulated:
            say("dividing by {} gives the transform of {}", text.s, reward.words)


def long_run_steps(kernel: RenewalKernel, reward: Reward | None, value: sp.Expr | None = None) -> None:
    """The stationary distribution of the regenerations, and the renewal-reward theorem."""
    if not recording():
        return
    with section():
        text = _RenewalSection(kernel, reward, sp.S.Zero)
        if not text.is_shown():
            return
        flow = kernel.jump_chain(text.cycles)
        lasting, *others = flow.recurrent_classes()
        steps = text.kernel_entries(sorted(text.cycles) if others else lasting)
        kept = {i: text.cycles[i] for i in steps}
        lengths = text.named(
            "mu m", "the mean length of a cycle from state {}", {i: x.length for i, x in kept.items()}
        )
        if others:
            say("each closed class counts with the probability of being entered, and with its own long run")
            return
        letter = text.notation.letter("nu pi")
        shares = text.notation.indexed(letter, lasting)
        say(
            "let {} be the long-run share of the regenerations that are in state {}",
            sp.Symbol(f"{letter}_i"),
            _I,
        )
        rows = [(shares[j], sp.Add(*(shares[i] * steps[i].get(j, 0) for i in lasting))) for j in lasting[1:]]
        system = display("it solves", [*rows, (sp.Add(*shares.values()), sp.S.One)])
        values = dict(zip(shares.values(), long_run(flow, [{i: sp.S.One} for i in lasting]), strict=True))
        text.notation.solved(values, system)
        if reward is None:
            say("a state's share of time is its mean time in a cycle over the mean length of a cycle")
            return
        earned = text.named(
            "u c",
            f"the mean {'up time' if reward.letter == 'A' else 'contribution'} of a cycle from state {{}}",
            earnings(kept, reward),
        )
        measure = sp.Symbol(text.notation.letter(reward.letter), real=True)
        ratio = weighted(shares, earned) / weighted(shares, lengths)
        define("by the renewal-reward theorem, in the long run {} is", measure, ratio, reward.words)
        record("", measure, value)


class _RenewalSection:
    def __init__(
        self, kernel: RenewalKernel, reward: Reward | None, s: sp.Expr | None, t: sp.Expr | None = None
    ):
        self._kernel = kernel
        tables = [table for own in kernel.exits for table in (own.rates, *own.clocks.values())]
        tables += [kernel.start, *(reward[2:4] if reward else ())]
        formulas = [x for table in tables for x in table.values()] + [x for x in (s, t) if x is not None]
        clocks = {clock for own in kernel.exits for clock in own.clocks}
        self.notation = StateNotation(
            kernel.names, [*formulas, *(x for c in clocks for x in c.duration.free_symbols)]
        )
        self.s = s if s is not None and (s == 0 or s.is_Symbol) else self.notation.symbol("s z")
        self._t = t if t is not None and t.is_Symbol else self.notation.symbol("t tau")
        self.cycles: Mapping[int, RegenerationCycle] = {}

    def is_shown(self) -> bool:
        """Open the section with the regeneration states, and what happens while their clocks run."""
        kernel, labels = self._kernel, self.notation.labels
        if not 0 < (count := len(kernel.members)) <= SHOWN_STATES or len(labels) > 3 * SHOWN_STATES:
            say("the process has {} regeneration states, whose renewal equations are solved", str(count))
            return False
        self.notation.introduce()
        self.cycles = kernel.cycles(self.s)
        states = [labels[i] for i in sorted(kernel.members)]
        stopped = ", up to the first failure," * (len(kernel.alive) < len(labels))
        say(
            f"the process regenerates{stopped} when it starts afresh in state {listing(count, 'or')}",
            *states,
        )
        for i in sorted(kernel.members):
            if durations := kernel.race(i).durations:
                names = [
                    sp.sympify(x) if x.free_symbols and sp.sympify(x).is_Symbol else repr(x)
                    for x in durations
                ]
                chances = {labels[j]: x.xreplace({AGE: self._t}) for j, x in kernel.during(i).items()}
                say(
                    f"in state {{}} a time with the distribution {listing(len(names))} starts",
                    labels[i],
                    *names,
                )
                if len(chances) > 1 or 1 not in chances.values():
                    places = listing(len(chances)).replace("{}", "in state {} with probability {}")
                    pairs = (each for pair in chances.items() for each in pair)
                    say(f"if it is still running at time {{}}, the process is {places}", self._t, *pairs)
        return True

    def unknown(self, letter: str, index: str) -> sp.Expr:
        key = f"{letter}_{index}"
        return sp.Symbol(key, real=True) if self.s == 0 else sp.Function(f"{key}^*")(self.s)

    def kernel_entries(self, kept: list[int]) -> dict[int, Vector]:
        """Name the chance of each next regeneration, or its transform."""
        letter, labels = self.notation.letter("p q" if self.s == 0 else "q k"), self.notation.labels
        joint = "" if all(len(label) == 1 for label in labels) else "_"
        steps = {
            i: {
                j: self.unknown(letter, labels[i] + joint + labels[j])
                for j in sorted(self.cycles[i].ends)
                if j in kept
            }
            for i in kept
        }
        what = "probability" if self.s == 0 else "Laplace-Stieltjes transform of the probability"
        if any(steps.values()):
            say(
                "let {} be the {} that a cycle from state {} ends in state {}"
                + " by a given time" * (self.s != 0),
                self.unknown(letter, "ij"),
                what,
                _I,
                _J,
            )
        _defined(
            "integrating over the time at which a cycle ends,",
            {x: self.cycles[i].ends[j] for i in kept for j, x in steps[i].items()},
        )
        return steps

    def named(self, letters: str, meaning: str, values: Vector) -> Vector:
        letter = self.notation.letter(letters)
        names = {i: self.unknown(letter, self.notation.labels[i]) for i in sorted(values)}
        if names:
            say(f"let {{}} be {meaning}", self.unknown(letter, "i"), _I)
        _defined("then", {x: values[i] for i, x in names.items()})
        return names


def _defined(reason: str, values: Mapping[sp.Expr, sp.Expr]) -> Step | None:
    with unrecorded():
        short = {x: min(value, as_printed(factored(value)), key=sp.count_ops) for x, value in values.items()}
    for x, value in short.items():
        name(x, value)
    return display(reason, short.items())
