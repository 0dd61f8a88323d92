"""A generating function as a straight line of bilinear steps, which runs on any kind of number."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symrel.algebra.packed import Packed
from symrel.errors import InputError
from symrel.systems.multistate.tree import Join, Part, UgfNode, check_size, postorder

Vectors: TypeAlias = Sequence[Sequence[sp.Expr]]
# For each entry of the left vector: the entries of the right one that it meets, and where each product goes.
LevelRows: TypeAlias = tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]
# left vector, right vector, size of the result, rows
BilinearStep: TypeAlias = tuple[int, int, int, LevelRows]

# The vector of a shared part, until all its places have been joined and its probabilities come in.
ONES = -1


@dataclass(frozen=True)
class Plan:
    """Vectors are numbered: first the parts' probabilities, then each step's result. Each is used once."""

    sizes: tuple[int, ...]
    steps: tuple[BilinearStep, ...]
    # For a derivation: each step's levels, or none while its entries assume states of shared parts.
    levels: tuple[Sequence[Any], ...] = field(default=(), compare=False)

    @cached_property
    def products(self) -> int:
        """The work of one pass."""
        return sum(len(targets) for *_, rows in self.steps for _, targets in rows)

    @cached_property
    def packed(self) -> Packed:
        tables = {id(rows): rows for *_, rows in self.steps}
        places = {key: i for i, key in enumerate(tables)}
        steps = tuple((*head, places[id(rows)]) for *head, rows in self.steps)
        return Packed((self.sizes, steps, tuple(tables.values())))

    @classmethod
    def unpacked(cls, packed: Packed) -> Plan:
        sizes, steps, tables = packed.content
        return cls(sizes, tuple((left, right, size, tables[table]) for left, right, size, table in steps))

    def split(self, values: Sequence[Any]) -> list[Sequence[Any]]:
        """One vector for each part, from all their entries in a row."""
        entries = iter(values)
        return [[next(entries) for _ in range(size)] for size in self.sizes]

    def run(
        self, parts: Sequence[Sequence[Any]], one: Any = 1, watch: Callable[..., Any] | None = None
    ) -> Any:
        """The probability of each level; the integer 0 where a level cannot occur.

        `watch` sees each step with its two inputs and its result.
        """
        vectors = dict(enumerate(parts))
        for number, step in enumerate(self.steps, len(parts)):
            left, right = (_Ones(one) if i == ONES else vectors.pop(i) for i in step[:2])
            out = vectors[number] = [0] * step[2]
            for i, (columns, targets) in enumerate(step[3]):
                a = left[i]
                for j, k in zip(columns, targets, strict=False):
                    out[k] += a * right[j]
            if watch:
                watch(step, left, right, out)
        return vectors.popitem()[1]

    def gradient(self, parts: Sequence[Sequence[Any]], weights: Sequence[Any]) -> list[Any]:
        """The derivatives of the weighted sum by all the parts' entries, from one reverse pass."""
        trail: list[Any] = []
        self.run(parts, watch=lambda *seen: trail.append(seen))
        slopes = {len(parts) + len(trail) - 1: weights}
        while trail:
            step, left, right, _ = trail.pop()
            outer = slopes.pop(len(parts) + len(trail))
            by_left, by_right = defaultdict(int), defaultdict(int)  # type: ignore[var-annotated]
            for i, (columns, targets) in enumerate(step[3]):
                for j, k in zip(columns, targets, strict=True):
                    by_left[i] += outer[k] * right[j]
                    by_right[j] += outer[k] * left[i]
            slopes[step[0]], slopes[step[1]] = by_left, by_right  # type: ignore[assignment]
        return [slopes[part][i] for part, size in enumerate(self.sizes) for i in range(size)]

    def pruned(self, weights: Sequence[Any]) -> Plan:
        """The plan without the products that no weighted level needs."""
        first = len(self.sizes)
        needed = {first + len(self.steps) - 1: {k for k, weight in enumerate(weights) if weight != 0}}
        steps = []
        for number, (left, right, size, rows) in reversed(list(enumerate(self.steps, first))):
            wanted = needed.pop(number)
            pairs = [[(j, k) for j, k in zip(*row, strict=True) if k in wanted] for row in rows]
            needed[left] = {i for i, row in enumerate(pairs) if row}
            needed[right] = {j for row in pairs for j, _ in row}
            steps.append((left, right, size, _as_rows(pairs)))
        return Plan(self.sizes, tuple(reversed(steps)))


class _Ones:
    def __init__(self, one: Any) -> None:
        self._one = one

    def __getitem__(self, index: int) -> Any:
        return self._one


class _Partial(NamedTuple):
    """A vector on the way. `open` counts the places seen of each shared part that has more of them to come.

    Each entry's key is its level and the states of those parts. With none open, the keys are left out.
    """

    vector: int
    open: dict[int, int]
    keys: Sequence[tuple[int, tuple[tuple[int, int], ...]]] = ()


class PlanLayout:
    """A structure's parts, and the plan that joins them. A shared part is conditioned on until it closes."""

    def __init__(self, root: UgfNode) -> None:
        self.root, self._order = root, list(postorder(root))
        self.parts: list[Part] = []
        self._named: dict[str, int] = {}
        self._numbers = [self._number(node) for node in self._order if isinstance(node, Part)]
        self._places = Counter(self._numbers)
        self._steps: list[BilinearStep] = []
        self._levels: list[Sequence[Any]] = []
        # For a derivation: the rule of each plain join, by the number of its result.
        self.rules: dict[int, str] = {}
        self._plain: dict[int, LevelRows] = {}

        stack: list[_Partial] = []
        numbers = iter(self._numbers)
        for node in self._order:
            if isinstance(node, Join):
                right, left = stack.pop(), stack.pop()
                stack.append(self._joined(node, left, right))
            elif self._places[part := next(numbers)] == 1:
                stack.append(_Partial(part, {}))
            else:
                stack.append(_Partial(ONES, {part: 1}, [(i, ((part, i),)) for i in range(len(node.levels))]))
        self.plan = Plan(
            tuple(len(part.levels) for part in self.parts), tuple(self._steps), tuple(self._levels)
        )

    @cached_property
    def trends(self) -> list[int | None]:
        """For each part, 1 if the system's level never falls as its own rises, and -1 for the reverse."""
        found: list[set[int | None]] = [set() for _ in self.parts]
        stack: list[int | None] = [1]
        numbers = reversed(self._numbers)
        for node in reversed(self._order):
            direction = stack.pop()
            if isinstance(node, Part):
                found[next(numbers)].add(direction)
            else:
                stack += [direction and own and direction * own for own in node.table.trends]
        return [each.pop() if len(each) == 1 else None for each in found]

    def _number(self, part: Part) -> int:
        number = len(self.parts) if part.name is None else self._named.setdefault(part.name, len(self.parts))
        if number == len(self.parts):
            self.parts.append(part)
        elif (part.levels, part.masses) != (self.parts[number].levels, self.parts[number].masses):
            raise InputError(
                f"two different parts are named {part.name!r}; a name stands for one shared part"
            )
        return number

    def _emit(self, left: int, right: int, size: int, rows: LevelRows, levels: Sequence[Any] = ()) -> int:
        self._levels.append(levels)
        self._steps.append((left, right, size, rows))
        return len(self.parts) + len(self._steps) - 1

    def _joined(self, node: Join, left: _Partial, right: _Partial) -> _Partial:
        table = node.table
        if not (left.open or right.open):
            if id(table) not in self._plain:
                columns = tuple(range(len(node.right.levels)))
                self._plain[id(table)] = tuple((columns, row) for row in table.rows)
            vector = self._emit(
                left.vector, right.vector, len(table.levels), self._plain[id(table)], table.levels
            )
            self.rules[vector] = table.rule
            return _Partial(vector, {})

        both = left.open.keys() & right.open.keys()
        matching = defaultdict(list)
        for j, (level, states) in enumerate(right.keys or [(i, ()) for i in range(len(node.right.levels))]):
            matching[tuple(s for s in states if s[0] in both)].append((j, level, states))
        keys: dict[Any, int] = {}
        pairs, count = [], 0
        for own, states in left.keys or [(i, ()) for i in range(len(node.left.levels))]:
            partners = matching[tuple(s for s in states if s[0] in both)]
            check_size(count := count + len(partners), "pairs of terms for the states of its shared parts")
            met = (
                (j, (table.rows[own][level], tuple(sorted({*states, *more})))) for j, level, more in partners
            )
            pairs.append([(j, keys.setdefault(key, len(keys))) for j, key in met])
        seen = Counter(left.open) + Counter(right.open)
        joined = _Partial(self._emit(left.vector, right.vector, len(keys), _as_rows(pairs)), seen, list(keys))
        for part in sorted(both):
            if seen[part] == self._places[part]:
                joined = self._closed(joined, part, table.levels)
        return joined

    def _closed(self, partial: _Partial, part: int, levels: Sequence[Any]) -> _Partial:
        """Weight each entry by the chance of the part's state that it assumes, and forget that state."""
        still = {other: seen for other, seen in partial.open.items() if other != part}
        keys: dict[Any, int] = {} if still else {(level, ()): level for level in range(len(levels))}
        pairs = []
        for level, states in partial.keys:
            key = level, tuple(state for state in states if state[0] != part)
            pairs.append([(dict(states)[part], keys.setdefault(key, len(keys)))])
        vector = self._emit(partial.vector, part, len(keys), _as_rows(pairs), () if still else levels)
        return _Partial(vector, still, list(keys) if still else ())


def _as_rows(pairs: Sequence[Sequence[tuple[int, int]]]) -> LevelRows:
    return tuple((tuple(j for j, _ in row), tuple(k for _, k in row)) for row in pairs)
