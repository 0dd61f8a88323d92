"""Read and check the tables of a semi-Markov model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from itertools import chain, product
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.totals import probability_vector
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.processes.markov.arguments import States, dense_rows, states_in
from symrel.processes.semi_markov.expectations import Entry
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy
from symrel.uncertainty.interval import Interval
from symrel.uncertainty.order import compare
from symrel.uncertainty.vertexwise import Vertexwise

# The probability of each duration, or a distribution on the integers.
HoldingTimes = dict[int, Entry] | Distribution
_SHAPE = "the transitions are a dict like {('up', 'down'): 1} or a matrix"


class Jump(NamedTuple):
    """Where a sojourn may end, how likely that is, and how long the sojourn then lasts."""

    target: int
    probability: Entry
    duration: HoldingTimes


def entry(value: Any, name: str) -> Entry:
    """A crisp or fuzzy probability. Three or four numbers are vertices, and a pair is an interval."""
    if isinstance(value, Vertexwise):
        value = value.to_triangular()
    if not isinstance(value, FuzzyNumber | Interval | tuple | list):
        return checks.probability(value, name)
    number = as_fuzzy(value, name)
    for end in number.support:
        checks.probability(end, f"each endpoint of {name}")
    return number.core.lower if number.support.width == 0 else number


def read_states(transitions: Any, states: Iterable[Hashable] | None) -> States:
    """The given states; else those that a dict names, or the row numbers of a matrix."""
    if isinstance(transitions, Mapping):
        return states_in(transitions, states)
    return States(range(len(dense_rows(transitions, _SHAPE))) if states is None else states)


def read_rows(transitions: Any, durations: Any, states: States, check: bool, when: str) -> list[list[Jump]]:
    """The jumps out of each state. `when` names the start time in errors."""
    if not isinstance(transitions, Mapping):
        matrix, size = dense_rows(transitions, _SHAPE), len(states.names)
        if len(matrix) != size or any(len(row) != size for row in matrix):
            raise InputError(f"the transition matrix{when} must have {size} rows of {size} entries")
        pairs = product(states.names, repeat=2)
        transitions = dict(zip(pairs, chain.from_iterable(matrix), strict=True))
    tables: list[dict[Any, Entry]] = [{} for _ in states.names]
    states_in(transitions, states.names)
    for (source, target), value in transitions.items():
        states.number(target)
        name = f"the probability from {source!r} to {target!r}{when}"
        tables[states.number(source)][target] = entry(value, name)
    for key in durations if isinstance(durations, Mapping) else ():
        is_pair = isinstance(key, tuple) and len(key) == 2 and all(end in states for end in key)
        if key not in states and not is_pair:
            raise InputError(
                f"the durations are keyed by {key!r}, which is neither a state nor a pair of states"
            )
    rows = []
    for source, table in zip(states.names, tables, strict=True):
        table = {target: p for target, p in table.items() if p != 0}
        if check and table:
            table = _distribution(table, f"the probabilities out of state {source!r}{when}")
        rows.append(
            [Jump(states.number(j), p, _law(durations, source, j, check, when)) for j, p in table.items()]
        )
    return rows


def _law(durations: Any, source: Hashable, target: Hashable, check: bool, when: str) -> HoldingTimes:
    name = f"the duration from {source!r} to {target!r}{when}"
    law = durations
    if isinstance(law, Mapping):
        law = law.get((source, target), law.get(source))
    if isinstance(law, Distribution):
        if not law.discrete or law.cdf(0) != 0:
            raise InputError(
                f"{name} must be a distribution on 1, 2, 3, …, such as Geometric(p), not {law!r}"
            )
        return law
    if law is None:
        raise InputError(f"{name} is missing; give it under the key {(source, target)!r} or {source!r}")
    if isinstance(law, list | tuple) or getattr(law, "ndim", 0) == 1:
        law = dict(enumerate(law, 1))
    elif not isinstance(law, Mapping):
        law = {law: 1}
    table = {
        checks.whole(x, name, 1): entry(p, f"the probability that {name} is {x}") for x, p in law.items()
    }
    table = {x: table[x] for x in sorted(table) if table[x] != 0}
    return _distribution(table, f"the probabilities of {name}") if check else table


def _distribution(table: dict[Any, Entry], name: str) -> dict[Any, Entry]:
    """The row, if it is a distribution. A fuzzy row must hold one among its values of full membership."""
    advice = "check_rows=False admits rows that are not distributions"
    if not any(isinstance(p, FuzzyNumber) for p in table.values()):
        try:
            return dict(zip(table, probability_vector(table, "the probability of", name), strict=True))
        except InputError as error:
            raise InputError(f"{error}; {advice}") from error
    cores = [as_fuzzy(p, name).core for p in table.values()]
    least, most = (sp.Add(*ends) for ends in zip(*cores, strict=True))
    if compare(least, sp.S.One) == 1 or compare(most, sp.S.One) == -1:
        total = checks.shown(least if compare(least, sp.S.One) == 1 else most)
        raise InputError(
            f"{name} sum to {total} at their peaks, not 1; correct one of them, or note that {advice}"
        )
    return table
