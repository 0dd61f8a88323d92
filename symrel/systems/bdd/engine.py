"""Run oxidd safely, and copy its diagrams into plain tables."""

from __future__ import annotations

import math
import os
import threading
from array import array
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np

from symrel.systems.bdd.diagram import NodeTable
from symrel.systems.bdd.limits import current_limit, too_large

T = TypeVar("T")

_STACK_SETTING = "OXIDD_STACK_SIZE"
_lock = threading.Lock()


def _stack_size(variables: int) -> int:
    """Windows allows less than 256 MiB. A level takes under 160 bytes, so that holds a million variables."""
    return min(2**23 + 4096 * math.ceil(variables / 4), 255 * 2**20)


def new_manager(kind: Any, variables: int, capacity: int) -> Any:
    """A single-threaded oxidd manager with room for `capacity` nodes."""
    with _lock:
        # Each manager would reserve a gigabyte of address space for a worker that stays idle.
        ours = _STACK_SETTING not in os.environ
        os.environ.setdefault(_STACK_SETTING, str(_stack_size(variables)))
        try:
            manager = kind(min(capacity, 2**31 - 2), min(max(capacity // 4, 1024), 2**23), 1)
        finally:
            if ours:
                del os.environ[_STACK_SETTING]
    manager.add_vars(variables)
    return manager


def with_stack(variables: int, work: Callable[[], T]) -> T:
    """Do `work` on a stack that is deep enough: oxidd recurses once a variable, and an overflow is fatal."""
    if variables < 1000:
        return work()
    with ThreadPoolExecutor(1) as pool:
        with _lock:
            before = threading.stack_size(_stack_size(variables))
            try:
                future = pool.submit(copy_context().run, work)
            finally:
                threading.stack_size(before)
        return future.result()


def solved(kind: Any, variables: int, guess: int, work: Callable[[Any], T]) -> T:
    """The result of `work(manager)`, in a manager that starts near `guess` nodes and grows to the limit."""
    from oxidd.util import DDMemoryError

    capacity = min(current_limit(), 4096 + 8 * (guess + variables))
    while True:
        try:
            return with_stack(variables, lambda: work(new_manager(kind, variables, capacity)))  # noqa: B023
        except DDMemoryError:
            if capacity >= current_limit():
                raise too_large() from None
            capacity = min(current_limit(), 8 * capacity)


def composed(manager: Any, table: NodeTable, inputs: list[Any]) -> Any:
    """The table's function of other functions."""
    nodes = [manager.false(), manager.true()]
    for test, high, low in table:
        nodes.append(inputs[test].ite(nodes[high], nodes[low]))
    return nodes[-1]


def to_table(function: Any, ends: tuple[Any, Any] | None = None) -> Any:
    """The function as a table over the manager's variables, or a constant. `ends` are the nodes 0 and 1."""
    manager = function.manager
    ends = ends or (manager.false(), manager.true())
    if function in ends:
        return function == ends[1]
    levels: list[list[Any]] = [[] for _ in range(manager.num_vars())]
    levels[function.node_level()].append(function)
    found = {ends[0]: 0, ends[1]: 1, function: 2}
    number, count = found.setdefault, 3
    rows, children, widths = array("i"), array("i"), []
    for level in levels:
        for node in level:
            rows.append(found.pop(node))
            for child in node.cofactors():
                place = number(child, count)
                children.append(place)
                if place == count:
                    count += 1
                    levels[child.node_level()].append(child)
        widths.append(len(level))
        level.clear()
    # Nodes were numbered as they were found; a table numbers them from the bottom level up.
    renumbered = np.arange(count, dtype=np.intc)
    renumbered[np.asarray(rows)[::-1]] = np.arange(2, count)
    pairs = renumbered[np.asarray(children)].reshape(-1, 2)[::-1]
    tests = np.repeat(np.arange(len(widths), dtype=np.intc), widths)[::-1]
    return NodeTable(*(array("i", column.tobytes()) for column in (tests, pairs[:, 0], pairs[:, 1])))
