"""The range of a long-run average over the semi-Markov models that fuzzy tables allow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq, fmpq_mat

from symrel.algebra.packed import Packed
from symrel.algebra.rational_functions.field import rational
from symrel.distributions.base import Distribution
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.processes.semi_markov.arguments import Jump
from symrel.processes.semi_markov.expectations import Entry, Envelope, cheapest_row, enveloped
from symrel.processes.semi_markov.kernel import JumpKernel, time_shares
from symrel.processes.solvers.flow import mapped
from symrel.uncertainty.fuzzy import FuzzyNumber, cut_at, new_level

_ONE = sp.S.One
_Ends = Sequence[fmpq]
# A jump's probability and target, and the probability, length and reward of each of its sojourns.
_BoundedJump = tuple[_Ends, int, Sequence[tuple[_Ends, fmpq, fmpq]]]


class _Policy(NamedTuple):
    """What one choice of rows makes of a state: where it goes, and its mean sojourn and reward."""

    targets: dict[int, fmpq]
    length: fmpq
    reward: fmpq


def long_run_average(
    kernel: JumpKernel, steady: Sequence[Entry], horizon: int, coming: Callable[[int, int, int], Entry]
) -> FuzzyNumber:
    """The mean reward of a step in the long run.

    A step in state i earns `steady[i]`, and `coming(i, j, x)` if a jump to j is x ≤ `horizon` steps off.
    """
    level, slots = new_level(), {}  # type: ignore[var-annotated]

    def ends(value: Entry) -> sp.Matrix:
        return sp.Matrix([*cut_at(value, level)] if isinstance(value, FuzzyNumber) else [value, value])

    def slot(pair: sp.Matrix) -> int:
        return slots.setdefault(tuple(pair), len(slots))

    def sojourns(i: int, jump: Jump) -> list[tuple[Entry, Entry, sp.Matrix]]:
        law, table = jump.duration, kernel.durations(jump.duration, horizon)
        reach = horizon if isinstance(law, Distribution) else min(horizon, max(table))
        extras = [ends(coming(i, jump.target, x)) for x in range(1, reach + 1)]
        if not isinstance(law, Distribution):
            return [(p, sp.Integer(x), sum(extras[:x], x * ends(steady[i]))) for x, p in table.items()]
        weighted = (law.reliability(x) * extra for x, extra in enumerate(extras))
        return [(_ONE, law.mean(), sum(weighted, law.mean() * ends(steady[i])))]

    rows = tuple(
        tuple(
            (
                slot(ends(jump.probability)),
                jump.target,
                tuple((slot(ends(p)), slot(ends(x)), slot(reward)) for p, x, reward in sojourns(i, jump)),
            )
            # A state that is never left might as well jump to itself at every step.
            for jump in row or [Jump(i, _ONE, {1: _ONE})]
        )
        for i, row in enumerate(kernel.rows(0))
    )
    start = tuple((i, slot(ends(mass))) for i, mass in kernel.start.items())
    return enveloped(LongRunEnvelope, Packed((start, rows)), list(slots), level)


class LongRunEnvelope(Envelope):
    """The least or greatest long-run average. Policy iteration finds the fixed rows that attain it."""

    # The choice is made at the balls' midpoints, and the effect of their radii is estimated.
    certified = False

    def _at(self, values: Sequence[Ball]) -> Ball:
        middles = [value.mid().fmpq() if type(value) is arb else value for value in values]
        ends, sense = list(zip(middles[::2], middles[1::2], strict=True)), int(self.args[2])
        start, packed = self.args[0].content
        rows = [
            [
                (ends[p], j, [(ends[f], ends[x][0], sense * ends[r][sense < 0]) for f, x, r in sojourns])
                for p, j, sojourns in row
            ]
            for row in packed
        ]
        # So slight a discount ranks the choices as the long run does, even with several closed classes.
        plans = _best_plans(rows, fmpq(1, 2 ** (64 + 2 * len(rows) * max(x.height_bits() for x in middles))))
        average = sense * _average(plans, {i: ends[mass][0] for i, mass in start})
        doubt = max((value.rad() for value in values if type(value) is arb), default=0)
        if average == 0 or not doubt > 0:
            return average
        rarest = min(p for plan in plans for p in plan.targets.values())
        return balls.widened(average, 8 * len(rows) * doubt / rarest)


def _best_plans(rows: Sequence[Sequence[_BoundedJump]], discount: fmpq) -> list[_Policy]:
    size = len(rows)
    plans = [_plan(i, row, [fmpq(0)] * size, discount) for i, row in enumerate(rows)]
    while True:
        matrix = fmpq_mat(size, size)
        for i, plan in enumerate(plans):
            matrix[i, i] = discount * plan.length + sum(plan.targets.values())
            for j, p in plan.targets.items():
                matrix[i, j] -= p
        worth = matrix.solve(fmpq_mat([[discount * plan.reward] for plan in plans])).entries()
        improved = False
        for i, row in enumerate(rows):
            plan = _plan(i, row, worth, discount)
            moving = sum(p * (worth[j] - worth[i]) for j, p in plan.targets.items())
            if discount * (plan.reward - plan.length * worth[i]) + moving < 0:
                plans[i], improved = plan, True
        if not improved:
            return plans


def _plan(i: int, row: Sequence[_BoundedJump], worth: Sequence[fmpq], discount: fmpq) -> _Policy:
    """The rows that make state i worth least, given what every state is worth now."""
    means = []
    for _, _, sojourns in row:
        masses = cheapest_row([f for f, _, _ in sojourns], [r - x * worth[i] for _, x, r in sojourns])
        means.append([sum(f * each[k] for f, each in zip(masses, sojourns, strict=True)) for k in (1, 2)])
    costs = [discount * (r - x * worth[i]) + worth[j] for (_, j, _), (x, r) in zip(row, means, strict=True)]
    chances = cheapest_row([p for p, _, _ in row], costs)
    length, reward = (sum((p * x[k] for p, x in zip(chances, means, strict=True)), fmpq(0)) for k in (0, 1))
    return _Policy({j: p for (_, j, _), p in zip(row, chances, strict=True) if p > 0}, length, reward)


def _average(plans: Sequence[_Policy], start: dict[int, fmpq]) -> Ball:
    """The exact long-run average."""
    jumps = [mapped(plan.targets, rational) for plan in plans]
    initial = {i: rational(mass / sum(start.values())) for i, mass in start.items()}
    shares = time_shares(jumps, [rational(plan.length) for plan in plans], initial)
    return sum(balls.to_ball(shares[i].doit()) * plan.reward / plan.length for i, plan in enumerate(plans))
