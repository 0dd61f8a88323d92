"""The time spent in each state, x = start·(-A)⁻¹, by eliminating states one at a time.

This is the algorithm of Grassmann, Taksar and Heyman. It works over any field and never subtracts, so stiff
rates cost no digits.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from symrel.algebra.rational_functions.field import TooLarge
from symrel.processes.solvers.flow import Flow, Vector, add_to, selected


def occupation(flow: Flow, solve_class: Callable[[Flow], Vector]) -> Vector:
    """Solve class by class, each from what flows into it. Raises ZeroDivisionError if mass stays for ever."""
    inflow, times = dict(flow.start), {}
    for states in flow.classes:
        start = selected(inflow, states)
        if not start:
            continue
        found = solve_class(replace(flow.within(states), start=start))
        for i, time in found.items():
            times[states[i]] = time
        for state in (states[i] for i in found):
            for target in flow.successors[state]:
                if target not in times:
                    table = flow.links if (state, target) in flow.links else flow.feeds
                    add_to(inflow, target, times[state] * table[state, target])
    return times


class Elimination:
    """One communicating class, as its states are removed. At most `budget` products are formed."""

    def __init__(self, flow: Flow, budget: float = math.inf) -> None:
        self.budget = budget
        self._start, self._leaks = dict(flow.start), dict(flow.leaks)
        self._out: dict[int, Vector] = {i: {} for i in range(flow.size)}
        self._into: dict[int, set[int]] = {i: set() for i in range(flow.size)}
        for (i, j), rate in flow.links.items():
            self._out[i][j] = rate
            self._into[j].add(i)
        self._removed: list[tuple[int, Any, Vector]] = []

    @property
    def states(self) -> list[int]:
        """The states that are left."""
        return list(self._out)

    def rest(self) -> Flow:
        """The flow among the states that are left, numbered as in `states`."""
        states = self.states
        number = {state: i for i, state in enumerate(states)}
        links = {(number[i], number[j]): rate for i, row in self._out.items() for j, rate in row.items()}
        return Flow(len(states), selected(self._start, states), links, selected(self._leaks, states))

    def remove_all(self) -> None:
        """Cheapest first, which keeps the links few."""
        queue = [(self._cost(state), -state) for state in self._out]
        heapq.heapify(queue)
        while queue:
            cost, key = heapq.heappop(queue)
            if -key in self._out and cost == self._cost(-key):
                for neighbour in self._remove(-key):
                    heapq.heappush(queue, (self._cost(neighbour), -neighbour))

    def remove_cheap(self, most: int) -> None:
        """In rounds that skip a removed state's neighbours, since balls widen with the depth of a path."""
        while self._out:
            before, touched = len(self._out), set()
            for state in self.states:
                if state not in touched and self._cost(state) <= most:
                    touched.update(self._remove(state))
            if len(self._out) > 0.98 * before:
                return

    def times(self, known: Vector) -> Vector:
        """The solution, given its values on the states that are left."""
        times = dict(known)
        for state, own, shares in reversed(self._removed):
            times[state] = sum((times[i] * share for i, share in shares.items()), own)
        return times

    def _cost(self, state: int) -> int:
        return len(self._into[state]) * len(self._out[state])

    def _remove(self, state: int) -> set[int]:
        self.budget -= self._cost(state)
        if self.budget < 0:
            raise TooLarge(
                f"the linear system still has {len(self._out):,} closely linked states to eliminate"
            )
        row, sources = self._out.pop(state), self._into.pop(state)
        leak = self._leaks.get(state)
        stay = 1 / sum(row.values(), 0 if leak is None else leak)
        own = self._start[state] * stay if state in self._start else 0
        shares = {i: self._out[i].pop(state) * stay for i in sources}
        for j, rate in row.items():
            self._into[j].discard(state)
            if state in self._start:
                add_to(self._start, j, own * rate)
        for i, share in shares.items():
            if leak is not None:
                add_to(self._leaks, i, share * leak)
            for j, rate in row.items():
                if j != i:
                    add_to(self._out[i], j, share * rate)
                    self._into[j].add(i)
        self._removed.append((state, own, shares))
        return sources | row.keys()


def eliminate(flow: Flow, budget: float = math.inf) -> Vector:
    """The occupation of one class, by elimination alone."""
    work = Elimination(flow, budget)
    work.remove_all()
    return work.times({})
