"""The kernel of a semi-Markov model: its jumps at each start time, and where they lead in the long run."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symrel.algebra.steps import unrecorded
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.processes.markov.arguments import States
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.semi_markov.arguments import HoldingTimes, Jump, read_rows
from symrel.processes.semi_markov.expectations import Choice, Entry
from symrel.uncertainty.fuzzy import FuzzyNumber


@dataclass(eq=False)
class JumpKernel:
    tables: tuple[Any, Any]
    states: States
    start: dict[int, sp.Expr]
    checked: bool
    vertexwise: bool
    _read: dict[int, list[list[Jump]]] = field(default_factory=dict)
    _masses: dict[Distribution, list[sp.Expr]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.homogeneous = not any(map(callable, self.tables))

    def rows(self, start: int) -> list[list[Jump]]:
        start = 0 if self.homogeneous else start
        if start not in self._read:
            tables = (table(start) if callable(table) else table for table in self.tables)
            when = "" if self.homogeneous else f" at time {start}"
            rows = read_rows(*tables, self.states, self.checked, when)  # type: ignore[call-arg]
            if not (self.checked or self.vertexwise) and _has_fuzzy_entry(rows):
                raise InputError(
                    "fuzzy rows that are not distributions have no range; use arithmetic='vertexwise'"
                )
            self._read[start] = rows
        return self._read[start]

    def is_fuzzy(self, end: int) -> bool:
        """Whether any table up to the time `end` has a fuzzy entry."""
        return any(_has_fuzzy_entry(self.rows(s)) for s in range(1 if self.homogeneous else end + 1))

    def durations(self, law: HoldingTimes, most: int) -> dict[int, Entry]:
        """The probability of each duration; an unbounded distribution is listed only up to `most`."""
        if not isinstance(law, Distribution):
            return law
        masses = self._masses.setdefault(law, [])
        masses.extend(law.pdf(x) for x in range(len(masses) + 1, most + 1))
        return {x: mass for x, mass in enumerate(masses[:most], 1) if mass != 0}

    def next_state(self, i: int, start: int, then: Callable[[int], Hashable], stays: Hashable) -> Choice:
        """The choice of a jump out of a state. `then` gives the key for each, by its place in the row."""
        row = self.rows(start)[i]
        return Choice([jump.probability for jump in row], [then(n) for n in range(len(row))], stays)

    def wait(self, jump: Jump, most: int, then: Callable[[int], Hashable], stays: Hashable) -> Choice:
        """The choice of a sojourn's length. `then` gives the key for each length up to `most`."""
        table = self.durations(jump.duration, most)
        return Choice(list(table.values()), [then(x) if x <= most else stays for x in table], stays)

    def has_fuzzy_long_run(self) -> bool:
        """Whether the tables are fuzzy. They must not change with time."""
        if not self.homogeneous:
            raise InputError(
                "a model that changes with time need have no long run; build one from its final tables"
            )
        return self.is_fuzzy(0)

    def long_run_shares(self) -> list[sp.Expr]:
        """The share of time spent in each state."""
        rows = [{jump.target: jump.probability for jump in row} for row in self.rows(0)]
        return time_shares(rows, [*map(self.mean_sojourn, range(len(rows)))], self.start)

    def remaining_sojourn(self, i: int, most: int) -> list[tuple[int, int, sp.Expr]]:
        """Seen in i in the long run: each next state and wait x up to `most`, with pᵢⱼ·P(Dᵢⱼ ≥ x)/E(Dᵢ)."""
        steps = []
        for jump in self.rows(0)[i]:
            table, lasting, mean = self.durations(jump.duration, most), sp.S.One, self.mean_sojourn(i)
            for x in range(1, most + 1):
                steps.append((jump.target, x, jump.probability * lasting / mean))
                if (lasting := lasting - table.get(x, 0)) == 0:
                    break
        return steps

    def mean_sojourn(self, i: int) -> sp.Expr:
        return sp.Add(*(jump.probability * _mean(jump.duration) for jump in self.rows(0)[i]))


def time_shares(jumps: Sequence[Mapping[int, Any]], sojourns: Sequence[Any], start: Any) -> list[sp.Expr]:
    """The long-run shares: those of the Markov chain with the same jumps and mean sojourns."""
    rates = {(i, j): p / sojourns[i] for i, row in enumerate(jumps) for j, p in row.items() if j != i}
    with unrecorded():
        return list(MarkovChain(rates, start, states=range(len(jumps))).steady_state().values())


def _mean(law: HoldingTimes) -> sp.Expr:
    return law.mean() if isinstance(law, Distribution) else sp.Add(*(x * mass for x, mass in law.items()))


def _has_fuzzy_entry(rows: list[list[Jump]]) -> bool:
    jumps = [jump for row in rows for jump in row]
    tables = (jump.duration.values() for jump in jumps if not isinstance(jump.duration, Distribution))
    entries = [jump.probability for jump in jumps] + [mass for table in tables for mass in table]
    return any(isinstance(value, FuzzyNumber) for value in entries)
