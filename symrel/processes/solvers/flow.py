"""The sparse linear system x' = xA that lies behind every question put to a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

_LARGE = 100

# Sparse, by state number. The values are formulas, rational functions or balls.
Vector: TypeAlias = dict[int, Any]
Edges: TypeAlias = dict[tuple[int, int], Any]


@dataclass(frozen=True, eq=False)
class Flow:
    """Mass that begins as `start`, moves along `links` and is lost through `leaks`, each at its rate.

    So A[i, j] is the link from i to j, and A[i, i] is minus all that leaves i. The diagonal is never stored,
    which keeps the solvers free of subtraction. A feed adds to A[i, j] without draining i. Feeds lie on no
    cycle, and no path passes more than `depth` of them.
    """

    size: int
    start: Vector
    links: Edges
    leaks: Vector = field(default_factory=dict)
    feeds: Edges = field(default_factory=dict)
    depth: int = 0
    # For derivations alone.
    names: Sequence[Any] = ()

    @property
    def tables(self) -> tuple[Vector, Edges, Vector, Edges]:
        return self.start, self.links, self.leaks, self.feeds

    def values(self) -> Iterator[Any]:
        """Every stored entry."""
        for table in self.tables:
            yield from table.values()

    def map(self, function: Callable[[Any], Any]) -> Flow:
        """The flow with each entry converted. Entries that become 0 are dropped."""
        start, links, leaks, feeds = (mapped(table, function) for table in self.tables)
        return Flow(self.size, start, links, leaks, feeds, self.depth, self.names)

    def entries(self) -> Iterator[tuple[int, int, Any]]:
        """The nonzero entries of A, as (row, column, value)."""
        for table in (self.links, self.feeds):
            yield from ((i, j, value) for (i, j), value in table.items())
        yield from ((i, i, -total) for i, total in self.outflow.items())

    def matrix(self) -> sp.ImmutableSparseMatrix:
        return sp.ImmutableSparseMatrix(self.size, self.size, {(i, j): x for i, j, x in self.entries()})

    @cached_property
    def outflow(self) -> Vector:
        """The rate at which each state is left."""
        totals = dict(self.leaks)
        for (i, _), rate in self.links.items():
            add_to(totals, i, rate)
        return totals

    @cached_property
    def successors(self) -> list[list[int]]:
        return _neighbours(self.size, [*self.links, *self.feeds])

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return _neighbours(self.size, [(j, i) for i, j in (*self.links, *self.feeds)])

    @cached_property
    def classes(self) -> list[list[int]]:
        """The communicating classes, each before those it leads to."""
        if self.size > _LARGE:
            # Most large chains are one class, or the start and then one class.
            last = self.size - 1
            inner = set(reach([last], self.successors)).intersection(reach([last], self.predecessors))
            if len(inner) == self.size or (
                len(inner) == last and 0 not in inner and not self.predecessors[0]
            ):
                return [[0]] * (0 not in inner) + [sorted(inner)]
        found = strongly_connected_components((range(self.size), [*self.links, *self.feeds]))
        return [sorted(states) for states in reversed(found)]

    def closed_classes(self) -> list[list[int]]:
        """The classes that mass never leaves."""

        def closed(states: set[int]) -> bool:
            return all(i not in self.leaks and states.issuperset(self.successors[i]) for i in states)

        if len(self.classes) == 1:
            return [] if self.leaks else self.classes
        return [states for states in self.classes if closed(set(states))]

    def recurrent_classes(self) -> list[list[int]]:
        """The closed classes that the start leads to."""
        reached = set(reach(self.start, self.successors))
        return [states for states in self.closed_classes() if states[0] in reached]

    def with_sink(self) -> Flow:
        """The flow with one more state, which collects what leaks."""
        links = self.links | {(i, self.size): leak for i, leak in self.leaks.items()}
        return Flow(self.size + 1, self.start, links, names=self.names and [*self.names, "failed"])

    def within(self, states: Sequence[int]) -> Flow:
        """The flow on `states`, numbered in that order. Links to other states become leaks."""
        if len(states) == self.size and list(states) == list(range(self.size)):
            return self
        number = {state: i for i, state in enumerate(states)}
        links, feeds, leaks = {}, {}, selected(self.leaks, states)
        for i, state in enumerate(states):
            for target in self.successors[state]:
                if self.feeds and (state, target) in self.feeds:
                    if target in number:
                        feeds[i, number[target]] = self.feeds[state, target]
                elif target in number:
                    links[i, number[target]] = self.links[state, target]
                else:
                    add_to(leaks, i, self.links[state, target])
        names = [self.names[state] for state in states] if self.names else ()
        start, depth = selected(self.start, states), self.depth if feeds else 0
        return Flow(len(states), start, links, leaks, feeds, depth, names)

    def trimmed(self, weights: Vector) -> tuple[Flow, Vector]:
        """The flow and the weights on just the states that lie between the start and a weight."""
        kept = sorted(set(reach(self.start, self.successors)) & set(reach(weights, self.predecessors)))
        return self.within(kept), selected(weights, kept)

    def shifted(self, s: Any) -> Flow:
        """A - sI, whose occupation is the Laplace transform at s."""
        return replace(self, leaks={i: self.leaks.get(i, 0) + s for i in range(self.size)})

    def integrated(self, weights: Vector) -> tuple[Flow, Vector]:
        """A flow with one more state, which integrates the weighted mass; and that state's weight."""
        feeds = self.feeds | {(i, self.size): weight for i, weight in weights.items()}
        longer = replace(self, size=self.size + 1, feeds=feeds, depth=self.depth + 1, names=())
        return longer, {self.size: sp.S.One}

    def followed_by(self, other: Flow, bridge: Edges, start: Vector) -> Flow:
        """The block system [[A, bridge], [0, B]]. `start` is what the second block begins with."""
        n = self.size
        return Flow(
            n + other.size,
            self.start | moved(start, n),
            self.links | {(i + n, j + n): value for (i, j), value in other.links.items()},
            self.leaks | moved(other.leaks, n),
            self.feeds
            | {(i + n, j + n): value for (i, j), value in other.feeds.items()}
            | {(i, j + n): value for (i, j), value in bridge.items()},
            self.depth + other.depth + 1,
        )

    def beside(self, other: Flow) -> Flow:
        """Two flows that run independently, as one whose state i·other.size + j is the pair (i, j)."""
        n, m = self.size, other.size

        def joint(first: Edges, second: Edges) -> Edges:
            own = {(i * m + k, j * m + k): value for (i, j), value in first.items() for k in range(m)}
            return own | {(k * m + i, k * m + j): value for (i, j), value in second.items() for k in range(n)}

        start = {i * m + j: a * b for i, a in self.start.items() for j, b in other.start.items()}
        leaks = {i * m + j: self.leaks.get(i, 0) + other.leaks.get(j, 0) for i in range(n) for j in range(m)}
        links, feeds = joint(self.links, other.links), joint(self.feeds, other.feeds)
        return Flow(n * m, start, links, mapped(leaks), feeds, self.depth + other.depth)

    def differentiated(self, weights: Vector, x: sp.Symbol) -> tuple[Flow, Vector]:
        """The flow and weights that give the derivative by x, for the transient and the occupation alike.

        Van Loan's block form: the corner of f([[A, A'], [0, A]]) is the derivative of f(A).
        """
        slopes = {value: value.diff(x) for value in {*self.values(), *weights.values()}}
        slope = self.map(slopes.__getitem__)
        bridge = {(i, j): value for i, j, value in slope.entries() if value != 0}
        both = mapped(weights, slopes.__getitem__) | moved(weights, self.size)
        return self.followed_by(self, bridge, slope.start).trimmed(both)

    def advanced(self, weights: Vector) -> Vector:
        """A·weights: the weights that give the derivative by time."""
        change = {i: -leak * weights[i] for i, leak in self.leaks.items() if i in weights}
        for (i, j), rate in self.links.items():
            add_to(change, i, rate * (weights.get(j, 0) - weights.get(i, 0)))
        for (i, j), rate in self.feeds.items():
            add_to(change, i, rate * weights.get(j, 0))
        return mapped(change)


def add_to(table: dict[Any, Any], key: Any, value: Any) -> None:
    table[key] = table[key] + value if key in table else value


def mapped(table: Mapping[Any, Any], function: Callable[[Any], Any] = lambda x: x) -> dict[Any, Any]:
    """The table with its values converted, less those that are exactly 0."""
    # `!=` would drop a ball that merely holds 0.
    return {key: value for key, old in table.items() if not (value := function(old)) == 0}  # noqa: SIM201


def symbols_of(formulas: Iterable[sp.Expr]) -> frozenset[sp.Symbol]:
    return frozenset().union(*(x.free_symbols for x in {x for x in formulas if not x.is_Rational}))


def moved(vector: Vector, offset: int) -> Vector:
    return {i + offset: value for i, value in vector.items()}


def selected(vector: Vector, states: Sequence[int]) -> Vector:
    return {i: vector[state] for i, state in enumerate(states) if state in vector}


def dot(first: Vector, second: Vector) -> Any:
    """The inner product; the integer 0 if the vectors share no state."""
    return sum(first[i] * value for i, value in second.items() if i in first)


def reach(roots: Iterable[int], neighbours: Sequence[Iterable[int]]) -> list[int]:
    """The roots and all that they lead to."""
    found = list(roots)
    seen = set(found)
    for state in found:
        for other in neighbours[state]:
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def _neighbours(size: int, edges: Iterable[tuple[int, int]]) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(size)]
    for i, j in edges:
        lists[i].append(j)
    return lists
