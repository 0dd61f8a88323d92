"""A dynamic fault tree as a flat graph, and what each of its nodes depends on.

A set of nodes is an integer, with bit i for node i.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symrel.errors import InputError
from symrel.systems.components import Component, unchecked
from symrel.systems.gates import Event, GateRow, dormancy_of

EVENT, DEPENDENCY = "event", "dependency"
RESTRICTIONS = ("seq", "mutex")
GATES = ("atleast", "not", "xor", "pand", "por", "spare")
# What these do depends on the order of failures, and not only on which have happened.
ORDERED = ("pand", "por", "spare", *RESTRICTIONS)


class TreeNode(NamedTuple):
    """An event, a gate, a restriction, or a dependency, whose inputs are its dependent and its trigger.

    `value` is the event, the k of "atleast", or the dependency's probability. A dependency with no trigger
    acts at time 0. A node of a spare module is dormant until an active gate claims one of its `owners`.
    """

    kind: str
    inputs: tuple[int, ...] = ()
    value: Any = None
    name: str = ""
    owners: tuple[int, ...] = ()


def members(nodes: int) -> Iterator[int]:
    """The nodes of a set, lowest first."""
    while nodes:
        lowest = nodes & -nodes
        yield lowest.bit_length() - 1
        nodes ^= lowest


def as_set(nodes: Iterable[int]) -> int:
    return sum(1 << node for node in set(nodes))


def closure(start: int, neighbours: Sequence[int]) -> int:
    """The set `start`, and all that it leads to."""
    found = waiting = start
    while waiting:
        node = waiting.bit_length() - 1
        waiting = waiting ^ 1 << node | neighbours[node] & ~found
        found |= waiting
    return found


def overlapping(sets: Iterable[tuple[int, int]]) -> list[tuple[int, list[int]]]:
    """From (set, item) pairs, the groups that are linked by overlaps, each with its union and its items."""
    groups: list[tuple[int, list[int]]] = []
    everything = 0
    for nodes, item in sets:
        items = [item]
        if nodes & everything:
            for group in [group for group in groups if group[0] & nodes]:
                groups.remove(group)
                nodes, items = nodes | group[0], group[1] + items
        groups.append((nodes, items))
        everything |= nodes
    return groups


def flattened(rows: Sequence[GateRow], parts: Sequence[Any], top: int) -> tuple[list[TreeNode], int]:
    """The nodes, each after its inputs, and the node of the row `top`."""
    nodes = [TreeNode(EVENT, (), part, part.name if isinstance(part, Component) else "") for part in parts]
    places: list[int] = []
    forced = {number for row in rows if row[0] in ("fdep", "pdep") for number in row[3][1:] if number < 0}
    # For each gate that a dependency can fail, the event through which it does.
    hidden: dict[int, int] = {}
    for kind, value, name, numbers in rows:
        inputs = tuple(number if number >= 0 else places[~number] for number in numbers)
        if kind in ("fdep", "pdep"):
            trigger, dependents = inputs[0], [hidden.get(each, each) for each in inputs[1:]]
            chance = sp.S.One if value is None else value
            if chance != 1 and len(dependents) > 1:
                # One draw decides for all the dependents.
                nodes.append(TreeNode(EVENT, (), unchecked(Event, "", sp.S.Zero), name))
                nodes.append(TreeNode(DEPENDENCY, (len(nodes) - 1, trigger), chance, name))
                trigger, chance = len(nodes) - 2, sp.S.One
            nodes += [TreeNode(DEPENDENCY, (dependent, trigger), chance, name) for dependent in dependents]
        elif kind in ("and", "or"):
            nodes.append(TreeNode("atleast", inputs, len(inputs) if kind == "and" else 1, name))
        else:
            nodes.append(TreeNode(kind, inputs, value, name))
        if ~len(places) in forced:
            nodes.append(TreeNode(EVENT, (), unchecked(Event, "", sp.S.Zero), name))
            hidden[len(nodes)] = len(nodes) - 1
            nodes.append(TreeNode("atleast", (len(nodes) - 2, len(nodes) - 1), 1, name))
        places.append(len(nodes) - 1)
    _assign_owners(nodes, places[top])
    return nodes, places[top]


def _assign_owners(nodes: list[TreeNode], top: int) -> None:
    """A spare module is an input of a spare gate, with all that other gates join to it.

    What they join to the top is always active. Where modules overlap, each owns just what lies under it.
    """
    spares = [node for node in nodes if node.kind == "spare"]
    primaries: dict[int, TreeNode] = {}
    for gate in spares:
        if (other := primaries.setdefault(gate.inputs[0], gate)) is not gate:
            raise InputError(
                f"the spare gates {other.name!r} and {gate.name!r} both begin with "
                f"{nodes[gate.inputs[0]].name!r}; only later inputs can be shared"
            )
    if not spares:
        return
    below = [as_set(node.inputs) if node.kind in GATES and node.kind != "spare" else 0 for node in nodes]
    joined = list(below)
    for index, inputs in enumerate(below):
        for each in members(inputs):
            joined[each] |= 1 << index
    heads = as_set(each for gate in spares for each in gate.inputs) & ~closure(1 << top, joined)
    for head in members(heads):
        module = closure(1 << head, joined)
        for index in members(module if module & heads == 1 << head else closure(1 << head, below)):
            node = nodes[index]
            if node.kind == "spare" or (node.kind == EVENT and dormancy_of(node.value) != 1):
                nodes[index] = node._replace(owners=(*node.owners, head))


class Influences:
    """For each node, the sets of nodes on which its future depends."""

    def __init__(self, nodes: Sequence[TreeNode]) -> None:
        # The spare gates that have a node as an input, and the gates and restrictions above it at any height.
        self.claimants, self.above = [0] * len(nodes), [0] * len(nodes)
        # A gate's or restriction's inputs, an event's dependencies and restrictions, a dependency's trigger.
        self.direct = [as_set(node.inputs[node.kind == DEPENDENCY :]) for node in nodes]
        restrictions = as_set(i for i, node in enumerate(nodes) if node.kind in RESTRICTIONS)
        for index in reversed(range(len(nodes))):
            kind, inputs = nodes[index][:2]
            if kind == DEPENDENCY:
                self.direct[inputs[0]] |= 1 << index
            elif kind == EVENT:
                self.direct[index] |= self.above[index] & restrictions
            else:
                for each in inputs:
                    self.above[each] |= self.above[index] | 1 << index
                    self.claimants[each] |= (kind == "spare") << index
        self.activators = [self._claiming(node.owners) for node in nodes]
        self.needs = [
            direct | activators | (self._claiming(node.inputs[1:]) if node.kind == "spare" else 0)
            for node, direct, activators in zip(nodes, self.direct, self.activators, strict=True)
        ]

    def _claiming(self, nodes: Iterable[int]) -> int:
        gates = 0
        for node in nodes:
            gates |= self.claimants[node]
        return gates
