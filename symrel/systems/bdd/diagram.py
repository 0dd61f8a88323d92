"""Decision diagrams as plain tables, and the two passes over them: values up, derivatives down.

A literal numbers a Boolean value, and `literal ^ 1` is its negation. Literal 0 is true and 1 is false,
then come two for each part ("works", "has failed"), then two for each module.
"""

from __future__ import annotations

import hashlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

TRUE, FALSE = 0, 1
# Numbers or formulas, in any arithmetic that has + and *.
Weights = Sequence[Any]
# Below this many nodes, a pass keeps all its values.
_FEW = 3000


@dataclass(frozen=True, eq=False)
class NodeTable:
    """One reduced, ordered binary decision diagram.

    Nodes 0 and 1 are false and true. Row i is node i + 2: it tests input `tests[i]`, and goes on to
    `highs[i]` if that is true and to `lows[i]` if not. Inputs are numbered from the root down, rows
    are sorted from the last input to the first, and the last row is the root.
    """

    tests: array
    highs: array
    lows: array

    @classmethod
    def empty(cls) -> NodeTable:
        return cls(array("i"), array("i"), array("i"))

    def add(self, test: int, high: int, low: int) -> int:
        """Append a row while the table is being built, and give its node."""
        self.tests.append(test)
        self.highs.append(high)
        self.lows.append(low)
        return len(self.tests) + 1

    def __len__(self) -> int:
        return len(self.tests)

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.tests, self.highs, self.lows, strict=True)

    def without_unused(self) -> tuple[NodeTable, list[int]]:
        """The table over just the inputs that it tests, and their former numbers."""
        used = sorted(set(self.tests))
        if len(used) == used[-1] + 1:
            return self, used
        renumbered = {test: place for place, test in enumerate(used)}
        return NodeTable(array("i", map(renumbered.__getitem__, self.tests)), self.highs, self.lows), used

    def sums(self, true: Weights, false: Weights, ends: Weights) -> list[Any]:
        """For each node, the sum over its paths of the product of the inputs' weights and the end's."""
        values = list(ends)
        append = values.append
        for test, high, low in self:
            append(true[test] * values[high] + false[test] * values[low])
        return values

    def total(self, true: Weights, false: Weights, ends: Weights) -> Any:
        """The root's entry of `sums`. A value is dropped after its last use, as it may be large."""
        if len(self) < _FEW:
            return self.sums(true, false, ends)[-1]
        values = list(ends)
        append, last = values.append, self._last_use
        for row, (test, high, low) in enumerate(self):
            append(true[test] * values[high] + false[test] * values[low])
            if last[high] == row:
                values[high] = None
            if last[low] == row:
                values[low] = None
        return values[-1]

    @cached_property
    def _last_use(self) -> array:
        last, rows = np.zeros(len(self) + 2, dtype=np.intc), np.arange(len(self), dtype=np.intc)
        for column in (self.highs, self.lows):
            np.maximum.at(last, np.asarray(column), rows)
        return array("i", last.tobytes())

    def slopes(self, true: Weights, false: Weights, zero: Any, one: Any, gap: Any) -> list[Any]:
        """The derivative of the root's probability by that of each input, in one pass from the root."""
        up, down = self.sums(true, false, (zero, one)), self.sums(true, false, (one, zero))
        reach = [zero] * len(up)
        reach[-1] = one
        slopes = [zero] * len(true)
        for row in reversed(range(len(self))):
            test, high, low = self.tests[row], self.highs[row], self.lows[row]
            here = reach.pop()
            slopes[test] = slopes[test] + here * gap(up[high], up[low], down[high], down[low])
            reach[high] = reach[high] + here * true[test]
            reach[low] = reach[low] + here * false[test]
        return slopes


# A table, and the literal that feeds each of its inputs.
Module = tuple[NodeTable, tuple[int, ...]]
Summation = Callable[[NodeTable, Weights, Weights, Weights], Any]


@dataclass(frozen=True, eq=False)
class Diagram:
    """A Boolean function of `parts` variables, as a tree of modules with no variable in common.

    Each module feeds one later module, and the last is the root's. `monotone` says that the function
    was built without negation; one built with it may still be monotone.
    """

    parts: int
    modules: tuple[Module, ...]
    root: int
    monotone: bool

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return sum(len(table) for table, _ in self.modules)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the content, the same in every process."""
        digest = hashlib.sha256(f"{self.parts} {self.root}".encode())
        for table, inputs in self.modules:
            digest.update(f"{len(table)} {inputs}".encode())
            for column in (table.tests, table.highs, table.lows):
                digest.update(column)
        return digest.hexdigest()

    @cached_property
    def relevant(self) -> frozenset[int]:
        """The parts on which the function depends."""
        used = {self.root}.union(*(inputs for _, inputs in self.modules))
        return frozenset(literal // 2 - 1 for literal in used if 2 <= literal < 2 * self.parts + 2)

    def pruned(self) -> Diagram:
        """The diagram without the modules on which the root does not depend."""
        first, needed = 1 + self.parts, {self.root >> 1}
        for index in reversed(range(len(self.modules))):
            if first + index in needed:
                needed.update(literal >> 1 for literal in self.modules[index][1])
        kept = sorted(index for index in needed if index >= first)
        moved = {index: first + place for place, index in enumerate(kept)}

        def renamed(literal: int) -> int:
            return 2 * moved.get(literal >> 1, literal >> 1) + (literal & 1)

        chosen = (self.modules[index - first] for index in kept)
        modules = tuple((table, tuple(map(renamed, inputs))) for table, inputs in chosen)
        return Diagram(self.parts, modules, renamed(self.root), self.monotone)

    def _weights(self, works: Weights, fails: Weights, zero: Any, one: Any, total: Summation) -> list[Any]:
        """The probability of every literal below the last module."""
        weights = [one, zero]
        for pair in zip(works, fails, strict=True):
            weights += pair
        # Modules that are alike, over parts that are alike, are summed once.
        done: dict[tuple[object, ...], tuple[Any, Any]] = {}
        for table, inputs in self.modules[:-1]:
            true, false = sides(weights, inputs)
            key = table, *map(id, true), *map(id, false)
            if key not in done:
                done[key] = total(table, true, false, (zero, one)), total(table, true, false, (one, zero))
            weights += done[key]
        return weights

    def probability(
        self,
        outcome: bool,
        true: Weights,
        false: Weights,
        zero: Any,
        one: Any,
        total: Summation = NodeTable.total,
    ) -> Any:
        """The probability that the function equals `outcome`, in any arithmetic that has + and *.

        Nothing is subtracted, so a small probability keeps its digits.
        """
        weights = self._weights(true, false, zero, one, total)
        literal = self.root ^ (not outcome)
        if not self.modules:
            return weights[literal]
        table, inputs = self.modules[-1]
        return total(table, *sides(weights, inputs), (one, zero) if literal & 1 else (zero, one))

    def gradient(self, works: Weights, fails: Weights, zero: Any, one: Any, gap: Any = None) -> list[Any]:
        """The derivative of P(true) by each part's probability of working, all from one reverse pass.

        `gap(a, b, 1 - a, 1 - b)` gives a - b, and may choose the form that cancels less.
        """
        weights = self._weights(works, fails, zero, one, NodeTable.total)
        slopes = [zero] * (1 + self.parts + len(self.modules))
        slopes[self.root >> 1] = zero - one if self.root & 1 else one
        for table, inputs in reversed(self.modules):
            outer = slopes.pop()
            inner = table.slopes(*sides(weights, inputs), zero, one, gap or (lambda a, b, *_: a - b))
            for literal, slope in zip(inputs, inner, strict=True):
                slopes[literal >> 1] = zero - outer * slope if literal & 1 else outer * slope
        return slopes[1:]

    def truths(self, works: bool) -> list[bool]:
        """The value of every literal when all parts work, or when none does."""
        truths = [True, False, *[works, not works] * self.parts]
        for table, inputs in self.modules:
            node = len(table) + 1
            while node > 1:
                node = (table.highs if truths[inputs[table.tests[node - 2]]] else table.lows)[node - 2]
            truths += node == 1, node == 0
        return truths


def sides(weights: Weights, inputs: Sequence[int]) -> tuple[list[Any], list[Any]]:
    """The weights of a module's inputs being true, and being false."""
    return [weights[literal] for literal in inputs], [weights[literal ^ 1] for literal in inputs]
