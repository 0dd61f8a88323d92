"""Where a chain ends up: the limit of its distribution, for reducible chains too."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from symrel.algebra.signs import sign
from symrel.errors import InputError
from symrel.processes.solvers.flow import Flow, Vector, add_to, reach, selected
from symrel.processes.solvers.nodes import total_time, total_times


def long_run(flow: Flow, questions: Sequence[Vector], lengths: Vector | None = None) -> list[sp.Expr]:
    """For each set of weights, the limit of start·exp(At)·weights, for a chain or a part of one.

    Each closed class counts with the chance of entering it, times its own stationary distribution.
    For a chain of jumps, `lengths` holds the mean time that a visit to each state takes.
    """
    classes = flow.recurrent_classes()
    place = {state: (c, i) for c, states in enumerate(classes) for i, state in enumerate(states)}
    asked: list[dict[int, Vector]] = [defaultdict(dict) for _ in classes]
    for number, weights in enumerate(questions):
        for state in weights:
            if state in place:
                c, i = place[state]
                asked[c][number][i] = weights[state]

    terms: list[list[sp.Expr]] = [[] for _ in questions]
    chances = _entry_chances(flow, classes, sorted(reach(flow.start, flow.successors) - place.keys()))
    for states, chance, wanted in zip(classes, chances, asked, strict=True):
        if wanted:
            over = (
                dict.fromkeys(range(len(states)), sp.S.One) if lengths is None else selected(lengths, states)
            )
            shares = _stationary(flow.within(states), [*wanted.values()], over)
            for number, share in zip(wanted, shares, strict=True):
                terms[number].append(share if chance == 1 else chance * share)
    return [each[0] if len(each) == 1 else sp.Add(*each) for each in terms]


def total_reward(flow: Flow, weights: Vector) -> sp.Expr:
    """The integral of start·exp(At)·weights over all time, which may be infinite."""
    part, kept = flow.trimmed(weights)
    if not part.closed_classes():
        return total_time(part, kept)
    lasting = {sign(kept[i]) for states in part.closed_classes() for i in states if i in kept}
    if direction := lasting.pop() if len(lasting) == 1 else sign(long_run(flow, [weights])[0]):
        return direction * sp.oo
    raise InputError("rewards of both signs are earned for ever, so their total is open; give a time t")


def _entry_chances(flow: Flow, classes: list[list[int]], passing: list[int]) -> list[sp.Expr]:
    if len(classes) == 1 and not flow.leaks and len(flow.start) == 1:
        return list(flow.start.values())
    owner = {state: c for c, states in enumerate(classes) for state in states}
    entering: list[Vector] = [{} for _ in classes]
    for i, state in enumerate(passing):
        for target in flow.successors[state]:
            if target in owner:
                add_to(entering[owner[target]], i, flow.links[state, target])
    later = total_times(flow.within(passing), entering)
    at_once = (sp.Add(*(flow.start[state] for state in states if state in flow.start)) for states in classes)
    return [first + second for first, second in zip(at_once, later, strict=True)]


def _stationary(closed: Flow, questions: list[Vector], over: Vector) -> list[sp.Expr]:
    """A state's stationary probability is its share of the time between two visits to the first state."""
    if closed.size == 1:
        return [weights[0] / over[0] for weights in questions]
    returns = {i: closed.links[i, 0] for i in closed.predecessors[0]}
    onward = {(i, j): rate for (i, j), rate in closed.links.items() if j != 0}
    cycle = Flow(closed.size, {0: sp.S.One}, onward, returns)
    return total_times(cycle, questions, over)
