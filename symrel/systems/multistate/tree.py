"""The structure behind a generating function: parts, and the operators that join their levels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import sympy as sp

from symrel.algebra import checks
from symrel.errors import LimitError
from symrel.systems.bdd.limits import current_limit
from symrel.uncertainty.interval import Interval
from symrel.uncertainty.order import greatest, least

# Integers stay Python's own, which add and compare far faster.
Level: TypeAlias = int | sp.Expr
Operator = Callable[[Any, Any], Any]

# A pair of terms takes as much room and time as this many nodes of a decision diagram.
_NODES_PER_PAIR = 10


@dataclass(frozen=True, eq=False)
class Part:
    """One component. Its masses are all formulas or all Intervals; `ranges` bounds unknowns in them."""

    levels: tuple[Level, ...]
    masses: tuple[Any, ...]
    name: str | None = None
    ranges: Mapping[sp.Symbol, Interval] = field(default_factory=dict)
    # Wider ranges that do not depend on a level α, and so tell the signs of derivatives.
    supports: Mapping[sp.Symbol, Interval] | None = None
    count = 1

    @property
    def imprecise(self) -> bool:
        return isinstance(self.masses[0], Interval)


@dataclass(frozen=True, eq=False)
class LevelTable:
    """An operator's results: `levels[rows[i][j]]` for level i on the left and level j on the right."""

    levels: tuple[Level, ...]
    rows: tuple[tuple[int, ...], ...]
    # "min", "max" or "sum", if it is one of those.
    rule: str = ""

    @cached_property
    def trends(self) -> tuple[int | None, int | None]:
        """For each argument, 1 if the result never falls as it rises, and -1 for the reverse."""
        return trend(list(zip(*self.rows, strict=True))), trend(self.rows)


@dataclass(frozen=True, eq=False)
class Join:
    """Two structures under an operator. `count` is the number of places that hold a part."""

    left: UgfNode
    right: UgfNode
    table: LevelTable
    count: int

    @property
    def levels(self) -> tuple[Level, ...]:
        return self.table.levels


UgfNode: TypeAlias = Part | Join


def as_level(value: object, name: str = "a performance level") -> Level:
    if type(value) is int:
        return value
    level = checks.real(value, name)
    return int(level) if level.is_Integer else level


def as_formula(level: Level) -> sp.Expr:
    return sp.Integer(level) if isinstance(level, int) else level


def in_order(levels: Sequence[Level]) -> tuple[Level, ...]:
    """The distinct levels: rising if they are numbers, and otherwise as they came."""
    distinct = dict.fromkeys(levels)
    numbers = all(isinstance(level, int) or level.is_number for level in distinct)
    return tuple(sorted(distinct) if numbers else distinct)


def make_part(levels: Sequence[Level], masses: Sequence[Any], **details: Any) -> Part:
    """A part with its levels in order, and equal ones collected."""
    totals: dict[Level, Any] = {}
    for level, mass in zip(levels, masses, strict=True):
        totals[level] = totals[level] + mass if level in totals else mass
    ordered = in_order(levels)
    return Part(ordered, tuple(totals[level] for level in ordered), **details)


def join(left: UgfNode, right: UgfNode, operator: str | Operator) -> Join:
    """Join by "min", "max", "sum" or a function of two levels."""
    check_size(len(left.levels) * len(right.levels), "pairs of terms in one step")
    check_size(left.count + right.count, "parts")
    if isinstance(operator, str):
        table = _rule_table(operator, left.levels, right.levels)
    else:
        table = _table([[operator(as_formula(a), as_formula(b)) for b in right.levels] for a in left.levels])
    return Join(left, right, table, left.count + right.count)


def check_size(count: int, what: str) -> None:
    if count * _NODES_PER_PAIR > current_limit():
        raise LimitError(
            f"the generating function needs {count:,} {what}, "
            f"and the limit is {current_limit() // _NODES_PER_PAIR:,}; round the levels to a common step, "
            "or work inside `with symrel.node_limit(n):`, which allows n/10"
        )


def trend(lines: Sequence[Sequence[Any]]) -> int | None:
    """1 if every line never falls, -1 if every line never rises, and None otherwise."""
    for direction in (1, -1):
        if all(a <= b for line in lines for a, b in pairwise(line[::direction])):
            return direction
    return None


def postorder(root: UgfNode, distinct: bool = False) -> Iterator[UgfNode]:
    """Every node after its two halves: once for each place it holds, or with `distinct` only once."""
    stack, seen = [(root, False)], set()
    while stack:
        node, opened = stack.pop()
        if distinct and node in seen:
            continue
        if opened or isinstance(node, Part):
            seen.add(node)
            yield node
        else:
            stack += [(node, True), (node.right, False), (node.left, False)]


def rebuilt(
    root: UgfNode, new_level: Callable[[Level], Level], new_part: Callable[[Part, list[Level]], Part]
) -> UgfNode:
    """The structure with its levels and parts replaced. Levels that become equal are collected."""
    done: dict[UgfNode, tuple[UgfNode, list[Level]]] = {}
    for node in postorder(root, distinct=True):
        levels = [level if isinstance(level, int) else new_level(level) for level in node.levels]
        if isinstance(node, Part):
            done[node] = new_part(node, levels), levels
            continue
        (left, lefts), (right, rights) = done[node.left], done[node.right]
        table = node.table
        if (left.levels, right.levels, tuple(levels)) != (node.left.levels, node.right.levels, node.levels):
            rows, columns = (
                [old.index(level) for level in new.levels] for new, old in ((left, lefts), (right, rights))
            )
            table = _table([[levels[table.rows[i][j]] for j in columns] for i in rows], table.rule)
        done[node] = replace(node, left=left, right=right, table=table), levels
    return done[root][0]


def flattened(root: UgfNode) -> list[Any]:
    """The structure as a list, which pickles without recursion."""
    places = {node: i for i, node in enumerate(postorder(root, distinct=True))}
    return [x if isinstance(x, Part) else (places[x.left], places[x.right], x.table, x.count) for x in places]


def unflattened(entries: Sequence[Any]) -> UgfNode:
    nodes: list[UgfNode] = []
    for x in entries:
        nodes.append(x if isinstance(x, Part) else Join(nodes[x[0]], nodes[x[1]], *x[2:]))
    return nodes[-1]


def _table(results: Sequence[Sequence[Any]], rule: str = "") -> LevelTable:
    rows = [[as_level(value, "the operator's result") for value in row] for row in results]
    levels = in_order([level for row in rows for level in row])
    place = {level: k for k, level in enumerate(levels)}
    return LevelTable(levels, tuple(tuple(map(place.__getitem__, row)) for row in rows), rule)


@lru_cache(maxsize=64)
def _rule_table(rule: str, left: tuple[Level, ...], right: tuple[Level, ...]) -> LevelTable:
    if rule == "sum":
        return _table([[a + b for b in right] for a in left], rule)
    if all(isinstance(level, int) for level in (*left, *right)):
        return _table([[(min if rule == "min" else max)(a, b) for b in right] for a in left], rule)
    choose, kind = (least, sp.Min) if rule == "min" else (greatest, sp.Max)

    def members(level: Level) -> Sequence[sp.Expr]:
        return level.args if isinstance(level, kind) else [as_formula(level)]

    return _table([[choose(*members(a), *members(b)) for b in right] for a in left], rule)
