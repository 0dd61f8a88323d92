"""Minimal cut and path sets, held as zero-suppressed diagrams so that they can be counted unlisted.

The construction is that of Rauzy (1993), applied to each module.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpz_poly

from symrel.errors import LimitError
from symrel.systems.bdd.diagram import Diagram, NodeTable
from symrel.systems.bdd.engine import composed, solved, to_table

MAX_LISTED = 1_000_000


class MinimalSets:
    """The smallest sets of parts whose failure alone fails the system, or whose working alone makes it work.

    In each module's table a path to node 1 is one set: the inputs at which it takes the high branch.
    """

    def __init__(self, diagram: Diagram, cuts: bool) -> None:
        self.diagram = diagram
        # The outcome may hold before any part has changed; then the empty set is the only minimal one.
        self.only_empty = diagram.truths(cuts)[diagram.root] != cuts
        self.tables = [_minimal(table, diagram.monotone) for table in departures(diagram, cuts)]
        self._unions: dict[tuple[int, int], tuple[NodeTable, list[int]]] = {}

    def count(self, max_order: int | None) -> int:
        """The number of sets, or of those with at most `max_order` parts."""
        if self.only_empty:
            return 1
        one: Any = 1 if max_order is None else fmpz_poly([1])
        counts: list[Any] = [0 * one, *[1 if max_order is None else fmpz_poly([0, 1])] * self.diagram.parts]
        for table, (_, inputs) in zip(self.tables, self.diagram.modules, strict=True):
            below = [counts[literal >> 1] for literal in inputs]
            counts.append(table.total(below, [1] * len(below), (0 * one, one)))
        total = counts[self.diagram.root >> 1]
        return total if max_order is None else int(sum(total.coeffs()[: max_order + 1]))

    def listed(self, max_order: int | None) -> list[tuple[int, ...]]:
        """The sets, smallest first."""
        count = self.count(max_order)
        if count > MAX_LISTED:
            raise LimitError(
                f"there are {count:,} minimal sets, and at most {MAX_LISTED:,} are listed; "
                "pass a lower max_order, or count them instead"
            )
        if self.only_empty or not count:
            return [()] * count
        parts, fewest = self.diagram.parts, self._fewest()

        def opened(index: int, chosen: tuple[int, ...], goals: Any) -> tuple[tuple[int, ...], Any]:
            if index <= parts:
                return (*chosen, index - 1), goals
            return chosen, (index - 1 - parts, len(self.tables[index - 1 - parts]) + 1, goals)

        # An entry has the parts chosen, a linked list of nodes to finish, and how many parts can be spared.
        start = self.diagram.root >> 1
        spare = (parts if max_order is None else max_order) - (fewest[-1][-1] if fewest else 1)
        found, waiting = [], [(*opened(start, (), None), spare)]
        while waiting:
            chosen, goals, spare = waiting.pop()
            if goals is None:
                found.append(tuple(sorted(chosen)))
                continue
            module, node, rest = goals
            if node == 1:
                waiting.append((chosen, rest, spare))
                continue
            table, least = self.tables[module], fewest[module]
            index = self.diagram.modules[module][1][table.tests[node - 2]] >> 1
            high, low = table.highs[node - 2], table.lows[node - 2]
            if (left := spare + least[node] - least[low]) >= 0:
                waiting.append((chosen, (module, low, rest), left))
            own = 1 if index <= parts else fewest[index - 1 - parts][-1]
            if (left := spare + least[node] - least[high] - own) >= 0:
                waiting.append((*opened(index, chosen, (module, high, rest)), left))
        return sorted(found, key=lambda chosen: (len(chosen), chosen))

    def _fewest(self) -> list[list[float]]:
        """For each module and node, the size of the smallest set below it."""
        fewest: list[list[float]] = []
        own: list[float] = [1] * (1 + self.diagram.parts)
        for table, (_, inputs) in zip(self.tables, self.diagram.modules, strict=True):
            least = [float("inf"), 0]
            for test, high, low in table:
                least.append(min(own[inputs[test] >> 1] + least[high], least[low]))
            fewest.append(least)
            own.append(least[-1])
        return fewest

    def through(self, part: int) -> Diagram:
        """For a coherent system's cut sets: the diagram that is false when one with `part` has failed."""
        from oxidd.bcdd import BCDDManager

        diagram, truths = self.diagram, self.diagram.truths(True)
        modules, index = list(diagram.modules), 1 + part
        for place, (_, inputs) in enumerate(diagram.modules):
            test = next((test for test, literal in enumerate(inputs) if literal >> 1 == index), None)
            if test is None:
                continue
            index = 1 + diagram.parts + place
            if (place, test) not in self._unions:
                work = partial(_union, self.tables[place], test, truths[2 * index])
                self._unions[place, test] = solved(BCDDManager, len(inputs), len(self.tables[place]), work)
            table, used = self._unions[place, test]
            modules[place] = table, tuple(inputs[each] ^ truths[inputs[each]] for each in used)
        return replace(diagram, modules=tuple(modules)).pruned()


def departures(diagram: Diagram, works: bool) -> Iterator[NodeTable]:
    """Each module's table in terms of change from the state in which all parts work, or none does.

    An input is true when it has changed, and so is the result.
    """
    truths = diagram.truths(works)
    for index, (table, inputs) in enumerate(diagram.modules):
        ends = (1, 0) if truths[2 * (1 + diagram.parts + index)] else (0, 1)
        changed = NodeTable.empty()
        for test, high, low in table:
            high, low = high if high > 1 else ends[high], low if low > 1 else ends[low]
            changed.add(test, *((low, high) if truths[inputs[test]] else (high, low)))
        yield changed


def is_coherent(diagram: Diagram) -> bool:
    """Whether the function never falls when a part goes from failed to working."""
    if diagram.monotone or not diagram.relevant:
        return True
    from oxidd.bcdd import BCDDManager

    return diagram.truths(True)[diagram.root] and all(
        solved(BCDDManager, table.tests[0] + 1, len(table), partial(_is_increasing, table))
        for table in departures(diagram, True)
    )


def _is_increasing(table: NodeTable, manager: Any) -> bool:
    inputs = list(map(manager.var, range(manager.num_vars())))
    return composed(manager, table, inputs) == _upward_closure(table, manager)


def _minimal(table: NodeTable, increasing: bool) -> NodeTable:
    """The minimal sets of true inputs that make the table true."""
    from oxidd.bcdd import BCDDManager
    from oxidd.zbdd import ZBDDManager

    width = table.tests[0] + 1
    if all(low == 0 for low in table.lows):
        return table
    if not increasing:
        table = solved(BCDDManager, width, len(table), lambda each: to_table(_upward_closure(table, each)))

    def work(manager: Any) -> Any:
        ends = manager.empty(), manager.base()
        nodes, variables = list(ends), [manager.singleton(test) for test in range(width)]
        for test, high, low in table:
            nodes.append(variables[test].make_node(nodes[high] - nodes[low], nodes[low]))
        return to_table(nodes[-1], ends)

    return solved(ZBDDManager, width, len(table), work)


def _upward_closure(table: NodeTable, manager: Any) -> Any:
    """The function "some subset of the true inputs makes `table` true", which has the same minimal sets."""
    nodes = [manager.false(), manager.true()]
    for test, high, low in table:
        nodes.append(manager.var(test).ite(nodes[high] | nodes[low], nodes[low]))
    return nodes[-1]


def _union(sets: NodeTable, member: int, negated: bool, manager: Any) -> tuple[NodeTable, list[int]]:
    """The function "all inputs of some set with `member` are true", over the inputs that it tests."""
    nodes, holding = [manager.false(), manager.true()], [manager.false()] * 2
    for test, high, low in sets:
        variable = manager.var(test)
        if test > member:
            nodes.append(variable.ite(nodes[high] | nodes[low], nodes[low]))
            holding.append(manager.false())
        elif test == member:
            holding.append(variable & nodes[high])
        else:
            holding.append(variable.ite(holding[high] | holding[low], holding[low]))
    table: Any = to_table(~holding[-1] if negated else holding[-1])
    return table.without_unused()
