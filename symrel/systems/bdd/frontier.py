"""Decision diagrams built from the top down, by sweeping a summary of the past across the parts.

For a network the summary says how the nodes on the frontier, those with edges both behind and ahead,
are connected (Sekine, Imai and Tani, 1995). The work grows with the network's width, not its paths.
"""

from __future__ import annotations

import heapq
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from symrel.systems.bdd.diagram import NodeTable
from symrel.systems.bdd.limits import current_limit, too_large

# Gives the summaries after one more part works and after it fails; True or False when the outcome is known.
FrontierStep = Callable[[Any], tuple[Any, Any]]
NumberedEdge = tuple[int, int]

# A summary takes about as much memory as this many nodes.
_SUMMARY_COST = 8


def sweep(start: Hashable, steps: Iterable[FrontierStep]) -> NodeTable | bool:
    """The reduced diagram whose input i is decided by step i. What is undecided at the end is false."""
    layers, states, room = [], [start], current_limit()
    for step in steps:
        # Summaries are strings and tuples, so they never equal the two outcomes.
        number: dict[Any, int] = {False: 0, True: 1}
        place = number.setdefault
        layers.append(array("i", [place(after, len(number)) for state in states for after in step(state)]))
        room -= len(states)
        states = list(number)[2:]
        if room < _SUMMARY_COST * len(states):
            raise too_large()
    table, nodes = NodeTable.empty(), [0, 1] + [0] * len(states)
    for test in reversed(range(len(layers))):
        children = map(nodes.__getitem__, layers.pop())
        nodes = [0, 1]
        known: dict[tuple[int, int], int] = {}
        for pair in zip(children, children, strict=True):
            node = pair[0] if pair[0] == pair[1] else known.get(pair)
            if node is None:
                node = known[pair] = table.add(test, *pair)
            nodes.append(node)
    return table if len(table) else bool(nodes[2])


def connection(
    edges: Sequence[NumberedEdge], failing_edges: set[int], failing_nodes: set[int], directed: bool
) -> tuple[NodeTable | bool, list[tuple[str, int]]]:
    """The diagram of "node 0 reaches node 1", and what each input is: ("edge", i) or ("node", i).

    The two terminals must not be among the failing nodes.
    """
    source, target = 0, 1
    order = _edge_order(edges, source, target)
    last = {node: place for place, index in enumerate(order) for node in edges[index]}
    if source not in last or target not in last:
        return False, []
    inputs: list[tuple[str, int]] = []
    sweeper = (_Reach if directed else _Partition)(last, source, target)

    def steps() -> Iterator[FrontierStep]:
        seen = {source, target}
        for place, index in enumerate(order):
            for node in edges[index]:
                if node not in seen:
                    seen.add(node)
                    sweeper.enter(node)
                    if node in failing_nodes:
                        inputs.append(("node", node))
                        yield sweeper.node_step(node)
            inputs.append(("edge", index))
            step = sweeper.edge_step(*edges[index], [node for node in edges[index] if last[node] == place])
            yield step if index in failing_edges else _never_failing(step)

    table = sweep(sweeper.start, steps())
    if isinstance(table, bool):
        return table, []
    table, used = table.without_unused()
    return table, [inputs[test] for test in used]


def _never_failing(step: FrontierStep) -> FrontierStep:
    return lambda state: step(state)[:1] * 2


class _Partition:
    """Undirected. A summary has a character for each frontier node, which names its connected piece.

    The frontier is kept in order of leaving, and a piece is named after the node that leaves last,
    so neither joining nor leaving needs a renumbering.
    """

    FAILED, SOURCE, TARGET = "\0", "\x02", "\x01"

    def __init__(self, last: dict[int, int], source: int, target: int) -> None:
        leaving = sorted(last, key=last.__getitem__, reverse=True)
        self.names = {node: chr(3 + rank) for rank, node in enumerate(leaving)}
        self.frontier = sorted([source, target], key=self.names.__getitem__)
        self.start = "".join(self.SOURCE if node == source else self.TARGET for node in self.frontier)
        self.entering: list[tuple[int, str]] = []

    def enter(self, node: int) -> None:
        self.frontier = sorted([*self.frontier, node], key=self.names.__getitem__)
        self.entering.append((self.frontier.index(node), self.names[node]))

    def node_step(self, node: int) -> FrontierStep:
        entering, self.entering = self.entering, []

        def step(state: str) -> tuple[str, str]:
            for place, name in entering:
                state = state[:place] + name + state[place:]
            return state, state.replace(self.names[node], self.FAILED)

        return step

    def edge_step(self, first: int, second: int, leaving: list[int]) -> FrontierStep:
        entering, self.entering = self.entering, []
        i, j = self.frontier.index(first), self.frontier.index(second)
        width = len(self.frontier) - len(leaving)
        del self.frontier[width:]
        failed, source, target = self.FAILED, self.SOURCE, self.TARGET

        def step(state: str) -> tuple[str | bool, str | bool]:
            for place, name in entering:
                state = state[:place] + name + state[place:]
            kept, gone = state[i], state[j]
            if gone < kept:
                kept, gone = gone, kept
            apart = state[:width]
            if kept == target and gone == source:
                return True, source in apart and target in apart and apart
            joined = apart if kept == failed else apart.replace(gone, kept)
            if not leaving:
                return joined, apart
            return (
                source in joined and target in joined and joined,
                source in apart and target in apart and apart,
            )

        return step


class _Reach:
    """Directed. Each frontier node has a bit, and a summary holds sets of them.

    They are the nodes that the source reaches, those that reach the target, those that have failed,
    and the links (from, to) among all the others, closed under transitivity.
    """

    def __init__(self, last: dict[int, int], source: int, target: int) -> None:
        self.bits = {source: 1, target: 2}
        self.start = (1, 2, 0, ())

    def enter(self, node: int) -> None:
        used = sum(self.bits.values())
        self.bits[node] = ~used & (used + 1)

    def node_step(self, node: int) -> FrontierStep:
        bit = self.bits[node]
        return lambda state: (state, (state[0], state[1], state[2] | bit, state[3]))

    def edge_step(self, first: int, second: int, leaving: list[int]) -> FrontierStep:
        tail, head = self.bits[first], self.bits[second]
        staying = ~sum(self.bits.pop(node) for node in leaving)

        def tidy(reached: int, reaching: int, failed: int, links: Iterable[NumberedEdge]) -> Any:
            if not (reached & staying and reaching & staying):
                return False
            free = staying & ~(reached | reaching)
            links = tuple(sorted((a, b) for a, b in links if a & free and b & free and a != b))
            return reached & staying, reaching & staying, failed & staying, links

        def step(state: tuple[int, int, int, tuple[NumberedEdge, ...]]) -> tuple[Any, Any]:
            reached, reaching, failed, links = state
            without = tidy(*state)
            if tail & (failed | reaching) or head & (failed | reached):
                return without, without
            if tail & reached and head & reaching:
                return True, without
            before = [tail, *(a for a, b in links if b == tail)]
            after = [head, *(b for a, b in links if a == head)]
            if tail & reached:
                return tidy(reached | sum(after), reaching, failed, links), without
            if head & reaching:
                return tidy(reached, reaching | sum(before), failed, links), without
            more = {*links, *((a, b) for a in before for b in after)}
            return tidy(reached, reaching, failed, more), without

        return step


def _edge_order(edges: Sequence[NumberedEdge], source: int, target: int) -> list[int]:
    """The edges that the source can get to, in the order with the narrowest frontier of those tried."""
    neighbours: dict[int, dict[int, None]] = {source: {}, target: {}}
    for first, second in edges:
        if first != second:
            neighbours.setdefault(first, {})[second] = neighbours.setdefault(second, {})[first] = None
    usable = _node_order(neighbours, source, greedy=False)
    if target not in usable:
        return []
    # A sweep from the middle of a network is wide, so the far ends are tried too.
    far = next(reversed(usable))
    farther = next(reversed(_node_order(neighbours, far, greedy=False)))
    inside = [index for index, (first, second) in enumerate(edges) if first != second and first in usable]
    orders = []
    for start in dict.fromkeys([source, target, far, farther]):
        for greedy in (False, True):
            rank = _node_order(neighbours, start, greedy)
            ends = {index: sorted((rank[edges[index][0]], rank[edges[index][1]])) for index in inside}
            orders.append(sorted(inside, key=ends.__getitem__))
            orders.append(sorted(inside, key=lambda index, ends=ends: ends[index][::-1]))  # type: ignore[misc]
    return min(orders, key=lambda order: _cost([edges[index] for index in order], {source, target}))


def _node_order(neighbours: dict[int, dict[int, None]], start: int, greedy: bool) -> dict[int, int]:
    """Rank the nodes breadth first, or greedily by how little each widens the frontier."""
    rank: dict[int, int] = {}
    found = {start: 0}
    ahead = {node: len(others) for node, others in neighbours.items()}
    closes = dict.fromkeys(neighbours, 0)
    queue = [(0, 0, start)]
    while queue:
        node = heapq.heappop(queue)[2]
        if node in rank:
            continue
        rank[node] = len(rank)
        changed = [other for other in neighbours[node] if other not in rank]
        for other in neighbours[node]:
            ahead[other] -= 1
        for placed in (node, *neighbours[node]):
            if greedy and placed in rank and ahead[placed] == 1:
                changed.append(next(other for other in neighbours[placed] if other not in rank))
                closes[changed[-1]] += 1
        for other in changed:
            widening = (ahead[other] > 0) - closes[other] if greedy else 0
            heapq.heappush(queue, (widening, found.setdefault(other, len(found)), other))
    return rank


def _cost(edges: Sequence[NumberedEdge], terminals: set[int]) -> float:
    """An estimate of the number of summaries, which is exponential in the width."""
    last = {node: place for place, edge in enumerate(edges) for node in edge}
    frontier: set[int] = set()
    cost = 0.0
    for place, edge in enumerate(edges):
        for node in edge:
            (frontier.discard if last[node] == place and node not in terminals else frontier.add)(node)
        cost += 3.0 ** min(len(frontier), 600)
    return cost
