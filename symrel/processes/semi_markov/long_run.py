"""Where a homogeneous semi-Markov model is in the long run, and how long it will still stay there."""

from __future__ import annotations

import sympy as sp

from symrel.distributions.base import Distribution
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.semi_markov.arguments import HoldingTimes
from symrel.processes.semi_markov.model import SemiMarkov


def long_run_shares(model: SemiMarkov) -> list[sp.Expr]:
    """The share of time spent in each state: that of a Markov chain with the same jumps and mean sojourns."""
    rates = {
        (i, jump.target): jump.probability / _mean_sojourn(model, i)
        for i, row in enumerate(model._rows(0))
        for jump in row
        if jump.target != i
    }
    return list(MarkovChain(rates, model._start, states=range(len(model.states))).steady_state().values())


def remaining_sojourn(model: SemiMarkov, i: int, most: int) -> list[tuple[int, int, sp.Expr]]:
    """Seen in state i in the long run: each next state and wait x up to `most`, with pᵢⱼ·P(Dᵢⱼ ≥ x)/E(Dᵢ)."""
    steps = []
    for jump in model._rows(0)[i]:
        table, lasting, mean = model._durations(jump.duration, most), sp.S.One, _mean_sojourn(model, i)
        for x in range(1, most + 1):
            steps.append((jump.target, x, jump.probability * lasting / mean))
            if (lasting := lasting - table.get(x, 0)) == 0:
                break
    return steps


def _mean_sojourn(model: SemiMarkov, i: int) -> sp.Expr:
    return sp.Add(*(jump.probability * _mean(jump.duration) for jump in model._rows(0)[i]))


def _mean(law: HoldingTimes) -> sp.Expr:
    return law.mean() if isinstance(law, Distribution) else sp.Add(*(x * mass for x, mass in law.items()))
