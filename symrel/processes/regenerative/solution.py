"""Solve the Markov renewal equations: transforms, and values at a time."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.rational_functions.field import TooLarge
from symrel.algebra.steps import say
from symrel.numerics.transforms.inversion import InverseLaplace
from symrel.numerics.transforms.residues import inverse_transform
from symrel.processes.markov.measures import Reward
from symrel.processes.markov.notation import as_printed
from symrel.processes.regenerative import derivation
from symrel.processes.regenerative.kernel import RenewalKernel, earnings
from symrel.processes.solvers.closed_forms import READABLE, Solution, printed_length
from symrel.processes.solvers.flow import dot
from symrel.processes.solvers.nodes import total_time

_S = sp.Dummy("s", positive=True)
# At its kinks a function is found only from a formula that shows the delays, even one too long to read.
_WITH_DELAYS = replace(READABLE, characters=40_000)


def transform(kernel: RenewalKernel, reward: Reward, s: sp.Expr) -> sp.Expr:
    """The Laplace transform of the rate of earning."""
    derivation.renewal_steps(kernel, reward, s)
    cycles = kernel.cycles(s)
    return as_printed(total_time(kernel.jump_chain(cycles, s), earnings(cycles, reward)))


def at_time(kernel: RenewalKernel, reward: Reward, t: sp.Expr, accumulated: bool = False) -> sp.Expr:
    """The rate of earning at a time, or its integral."""
    if t == 0:
        return sp.S.Zero if accumulated else _at_the_start(kernel, reward)
    derivation.renewal_steps(kernel, reward, None, t, accumulated)
    cycles = kernel.cycles(_S)
    flow, weights = kernel.jump_chain(cycles, _S).trimmed(earnings(cycles, reward))
    if not weights:
        return sp.S.Zero
    try:
        delayed = any(
            x.has(_S)
            for value in set(flow.values())
            for x in value.atoms(sp.exp)
            if x.free_symbols <= value.free_symbols
        )
        rate = Solution(flow, weights.values(), _WITH_DELAYS if delayed else READABLE).total(weights)
    except TooLarge:
        rate = total_time(flow, weights)
    return inverted(rate / _S if accumulated else rate, _S, t)


def inverted(formula: sp.Expr, s: sp.Symbol, t: sp.Expr) -> sp.Expr:
    """The function of time with this transform: a closed form if it is rational and short, or else a node."""
    with suppress(TooLarge):
        found = inverse_transform(formula, s, t, READABLE.terms // 10)
        if found is not None and printed_length(found, {}) <= READABLE.characters:
            say("the transform is rational, so it is inverted by its residues")
            return found
    say("the transform is inverted numerically")
    return InverseLaplace(sp.Lambda(s, formula), t)


def _at_the_start(kernel: RenewalKernel, reward: Reward) -> sp.Expr:
    total = sp.S.Zero + dot(kernel.start, reward.states)
    for (i, j), value in reward.jumps.items():
        if i in kernel.start:
            exits = kernel.exits[i]
            densities = (p[j] * clock.duration.pdf(0) for clock, p in exits.clocks.items() if j in p)
            total += kernel.start[i] * value * (exits.rates.get(j, 0) + sp.Add(*densities))
    return total
