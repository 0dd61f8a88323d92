"""Whether a structure is coherent, that is, whether a failure can never repair it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from symrel.systems.bdd.diagram import Diagram, NodeTable
from symrel.systems.bdd.engine import solved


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
    nodes = [manager.false(), manager.true()]
    for test, high, low in table:
        if not nodes[low].imp(nodes[high]).valid():
            return False
        nodes.append(manager.var(test).ite(nodes[high], nodes[low]))
    return True
