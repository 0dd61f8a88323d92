"""Find the unknown rates that push a chain's measure one way only, by coupling two copies of the chain.

Let h(i) be the measure from state i. An order on states with h(x) ≤ h(y) at time 0 holds for ever if each
jump that would break it can be matched by a jump of the other copy. A faster jump to a better state then
raises the measure at every time, whatever the other rates are.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from itertools import combinations, permutations

import sympy as sp

from symrel.algebra.signs import sign
from symrel.processes.solvers.flow import Flow, Vector
from symrel.uncertainty.bounding import bounds
from symrel.uncertainty.interval import Interval

# Up to this many states every pair is tried; up to the second, only neighbours.
_ALL_PAIRS = 20
_MAX_STATES = 400
_MAX_JUMPS = 8


def directions(flow: Flow, weights: Vector, ranges: Mapping[sp.Symbol, Interval]) -> dict[sp.Symbol, int]:
    """1 for each unknown in which start·exp(At)·weights surely never falls, and -1 if it never rises."""
    if flow.size > _MAX_STATES:
        return {}

    @cache
    def never_negative(value: sp.Expr) -> bool:
        if sign(value) in (0, 1) and all(x.is_nonnegative for x in value.free_symbols):
            return True
        return bool(value.free_symbols) and bool(bounds(value, ranges).lower.is_nonnegative)

    above = _lasting_order(flow, weights, never_negative)
    votes: dict[sp.Symbol, set[int | None]] = {x: set() for x in ranges}
    for (i, j), rate in flow.links.items():
        better, worse = above[i] >> j & 1, above[j] >> i & 1
        for x in () if better and worse else rate.free_symbols & votes.keys():
            slope = rate.diff(x)
            trend = 1 if never_negative(slope) else -1 if never_negative(-slope) else None
            votes[x].add(trend * (better - worse) if trend and better != worse else None)
    for mass in flow.start.values():
        for x in mass.free_symbols & votes.keys():
            votes[x].add(None)
    return {x: max(found, default=1) for x, found in votes.items() if len(found) < 2 and None not in found}  # type: ignore[type-var, misc]


def _lasting_order(flow: Flow, weights: Vector, never_negative: Callable[[sp.Expr], bool]) -> list[int]:
    """For each state, the set of those that are at least as good, as the bits of an integer."""
    if flow.size <= _ALL_PAIRS:
        pairs = set(permutations(range(flow.size), 2))
    else:
        pairs = {*flow.links, *((j, i) for i, j in flow.links)}
    pairs = {(x, y) for x, y in pairs if weights.get(x, 0) <= weights.get(y, 0)}
    jumps = [{j: flow.links[i, j] for j in flow.successors[i]} for i in range(flow.size)]

    def matched(own: Vector, other: Vector, partner: int, ordered: Callable[[int, int], int]) -> bool:
        """Hall's condition: any set of harmful jumps is no faster than the jumps that could go with them."""
        harmful = [a for a in own if not ordered(a, partner)]
        if len(harmful) > _MAX_JUMPS:
            return False
        for group in (group for n in range(len(harmful)) for group in combinations(harmful, n + 1)):
            helpers = [rate for b, rate in other.items() if any(ordered(a, b) for a in group)]
            if not (helpers and never_negative(sp.Add(*helpers) - sp.Add(*map(own.get, group)))):
                return False
        return True

    while True:
        above = _closure(flow.size, pairs)

        def below(a: int, b: int, above: list[int] = above) -> int:
            return above[a] >> b & 1

        kept = {
            (x, y)
            for x, y in pairs
            if matched(jumps[x], jumps[y], y, below)
            and matched(jumps[y], jumps[x], x, lambda b, a: below(a, b))
        }
        if kept == pairs:
            return above
        pairs = kept


def _closure(size: int, pairs: set[tuple[int, int]]) -> list[int]:
    graph = Flow(size, {}, dict.fromkeys(pairs))
    above = [0] * size
    for states in reversed(graph.classes):
        reached = sum(1 << state for state in states)
        for state in states:
            for other in graph.successors[state]:
                reached |= above[other]
        for state in states:
            above[state] = reached
    return above
