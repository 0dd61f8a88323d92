"""The equations of a semi-Markov model in discrete time, written while `derive` listens."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import sympy as sp

from symrel.algebra.steps import name, recording, say, section, unrecorded
from symrel.processes.markov.long_run import long_run
from symrel.processes.markov.notation import SHOWN_STATES, StateNotation, display, weighted
from symrel.processes.semi_markov.kernel import JumpKernel
from symrel.processes.solvers.flow import Flow

SHOWN_EQUATIONS = 12
# By state and steps left: the value, the chance of staying to the end, and each first jump if it is shown.
Recursion: TypeAlias = dict[
    tuple[int, int], tuple[sp.Expr, sp.Expr, list[tuple[sp.Expr, tuple[int, int]]] | None]
]
_I, _N = sp.symbols("i n")


def recursion_steps(states: Sequence[Hashable], target: int, end: int, table: Recursion) -> None:
    """The Markov renewal equations, from the fewest steps left to the most."""
    if len(states) > SHOWN_STATES:
        say("the probabilities follow step by step, by conditioning on the first jump")
        return
    with section():
        notation = StateNotation(states, [value for value, _, _ in table.values()])
        notation.introduce()
        letter = notation.letter("phi psi")
        phi = {(i, n): sp.Symbol(f"{letter}_{notation.labels[i]}_{n}", real=True) for i, n in table}
        say(
            "let {} be the probability of state {} at time {}, for a process that enters state {} at time {}",
            *(sp.Symbol(f"{letter}_i_n"), notation.labels[target], str(end), _I, end - _N),
        )
        order = sorted(table, key=lambda key: key[::-1])
        for key in order:
            name(phi[key], table[key][0])
        known = [key for key in order if table[key][2] is None]
        earlier = ", and by the same recursion," if any(n for _, n in known) else ","
        display(f"at the end{earlier}", [(phi[key], table[key][0]) for key in known])
        rows = [
            (phi[key], stays + sp.Add(*(p * phi[following] for p, following in terms)))
            for key in order
            for _, stays, terms in [table[key]]
            if terms is not None
        ]
        system = display("the process stays to the end or makes a first jump, so", rows)
        values = {phi[key]: table[key][0] for key in order if key not in known}
        notation.solved(values, system)


def long_run_steps(kernel: JumpKernel, shares: Sequence[sp.Expr]) -> None:
    """The stationary distribution of the jumps, weighted by the mean sojourns."""
    if not recording():
        return
    with unrecorded():
        rows = [{jump.target: jump.probability for jump in row} for row in kernel.rows(0)]
        sojourns = [kernel.mean_sojourn(i) if row else sp.S.One for i, row in enumerate(rows)]
    links = {(i, j): p for i, row in enumerate(rows) for j, p in row.items() if i != j}
    flow = Flow(len(rows), kernel.start, links)
    lasting, *others = flow.recurrent_classes()
    if others or len(rows) > SHOWN_STATES:
        say("the shares are those of the Markov chain that has the same jumps and the same mean sojourns")
        return
    with section():
        notation = StateNotation(kernel.states.names, [*links.values(), *sojourns])
        notation.introduce()
        is_chain = set(sojourns) == {1}
        letter = notation.letter("pi P" if is_chain else "nu v")
        nu = notation.indexed(letter, lasting)
        what = "steps that are spent in" if is_chain else "jumps that lead into"
        say(f"let {{}} be the long-run share of the {what} state {{}}", sp.Symbol(f"{letter}_i"), _I)
        balance = [(nu[j], weighted({i: rows[i][j] for i in nu if j in rows[i]}, nu)) for j in lasting[1:]]
        system = display("it solves", [*balance, (sp.Add(*nu.values()), sp.S.One)])
        notation.solved(
            dict(zip(nu.values(), long_run(flow, [{i: sp.S.One} for i in nu]), strict=True)), system
        )
        if not is_chain:
            pi, total = (
                notation.indexed(notation.letter("pi P"), lasting),
                weighted(dict(enumerate(sojourns)), nu),
            )
            reason = "weighting each by its mean sojourn, the shares of time are"
            system = display(reason, [(pi[i], sojourns[i] * nu[i] / total) for i in pi])
            notation.solved({pi[i]: shares[i] for i in pi}, system)
