"""Boolean circuits: the common form of every structure before it becomes a decision diagram."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from symrel.systems.bdd.diagram import FALSE, TRUE, NodeTable

AND, XOR, PART = "and", "xor", "part"


class CircuitNode(NamedTuple):
    """`rule` is PART, AND, XOR, a number k for "at least k", or a Table over the inputs."""

    rule: str | int | NodeTable
    inputs: tuple[int, ...]


_VARIABLE = CircuitNode(PART, ())


class Circuit:
    """A growing list of nodes, each after its inputs. Node i has the literals 2i and, negated, 2i + 1.

    Constants are folded and equal gates are made once.
    """

    def __init__(self, parts: int = 0) -> None:
        self.nodes = [CircuitNode(AND, ()), *[_VARIABLE] * parts]
        self.parts = list(range(1, parts + 1))
        self._known: dict[tuple[object, tuple[int, ...]], int] = {}

    def part(self) -> int:
        """A new variable."""
        self.parts.append(len(self.nodes))
        self.nodes.append(_VARIABLE)
        return 2 * self.parts[-1]

    def all_of(self, inputs: Iterable[int]) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(TRUE, None)
        if FALSE in distinct or len({literal >> 1 for literal in distinct}) < len(distinct):
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._gate(AND, tuple(distinct))

    def any_of(self, inputs: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in inputs]) ^ 1

    def at_least(self, inputs: Sequence[int], k: int) -> int:
        k -= inputs.count(TRUE)
        inputs = [literal for literal in inputs if literal > FALSE]
        if not 0 < k <= len(inputs):
            return TRUE if k <= 0 else FALSE
        if k == 1:
            return self.any_of(inputs)
        return self.all_of(inputs) if k == len(inputs) else self._gate(k, tuple(inputs))

    def odd(self, inputs: Sequence[int]) -> int:
        """Exclusive or: an odd number of the inputs are true."""
        flip = inputs.count(TRUE) % 2
        inputs = [literal for literal in inputs if literal > FALSE]
        if len(inputs) < 2:
            return next(iter(inputs), FALSE) ^ flip
        return self._gate(XOR, tuple(inputs)) ^ flip

    def apply(self, rule: str | int | NodeTable, inputs: Sequence[int]) -> int:
        """The gate with any rule."""
        if isinstance(rule, NodeTable):
            return self._gate(rule, tuple(inputs))
        if isinstance(rule, int):
            return self.at_least(inputs, rule)
        return self.all_of(inputs) if rule == AND else self.odd(inputs)

    def _gate(self, rule: str | int | NodeTable, inputs: tuple[int, ...]) -> int:
        key = (rule, inputs if isinstance(rule, NodeTable) else tuple(sorted(inputs)))
        if key not in self._known:
            self._known[key] = 2 * len(self.nodes)
            self.nodes.append(CircuitNode(rule, inputs))
        return self._known[key]

    def parents(self, root: int) -> dict[int, list[int]]:
        """For each node under the literal `root`, top first: its users, as literals with the sign of use."""
        users: dict[int, list[int]] = {root >> 1: []}
        ordered = {}
        for index in range(root >> 1, -1, -1):
            if index in users:
                ordered[index] = users[index]
                for literal in self.nodes[index].inputs:
                    users.setdefault(literal >> 1, []).append(2 * index + (literal & 1))
        return ordered

    def is_monotone(self, root: int) -> bool:
        """Whether no part reaches `root` through a negation. Tables are taken to be monotone."""
        reached = {root}
        for literal in range(root | 1, FALSE, -1):
            if literal in reached:
                rule, inputs = self.nodes[literal >> 1]
                if rule == XOR or (rule == PART and literal & 1):
                    return False
                reached.update(each ^ (literal & 1) for each in inputs)
        return True
