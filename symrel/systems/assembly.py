"""Walk nested systems without recursion: flatten them into a circuit, or rebuild them with other parts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import sympy as sp

from symrel.distributions.base import Distribution
from symrel.distributions.fuzzy_lifetime import FuzzyLifetime
from symrel.errors import InputError, LimitError
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.diagram import FALSE, TRUE
from symrel.systems.components import Component, Maintained, Varying, as_part, unchecked
from symrel.uncertainty.fuzzy import FuzzyNumber
from symrel.uncertainty.interval import Interval

MAX_PARTS = 1_000_000

# Gives the literal for "the system works" from those of its parts.
Wiring = Callable[[Circuit, list[int]], int]


class Census(NamedTuple):
    """What passes up from the parts, so that building on a system never walks it again."""

    size: int
    # How many parts have no name, and so are new at each use.
    bare: int
    timed: bool
    # Whether no part is named, imprecise or repairable.
    plain: bool
    fuzzy: FuzzyLifetime | None = None
    repairable: bool = False


# The commonest part of a large fault tree.
_NAMED_PROBABILITY = Census(1, 0, False, False)


class Composite:
    """Parts, and the wiring that joins them: the side of a System that says how it was built."""

    kind: str
    parts: tuple[Any, ...]
    _wiring: Wiring
    _layout: dict[str, Any]
    _labels: dict[int, str]
    _census: Census
    # Whether it has no wiring, and so is one part of a larger system.
    _sealed = False

    @property
    def layout(self) -> Mapping[str, Any]:
        """What joins the parts: `k`, the `paths`, or `edges` and `nodes`. Parts are given by position."""
        return MappingProxyType(self._layout)


def composite(
    cls: Any,
    kind: str,
    parts: Sequence[Any],
    wiring: Wiring | None,
    layout: Mapping[str, Any],
    labels: Any = None,
) -> Any:
    """A system of the class `cls`, from checked parts. `labels` names bare parts by their positions."""
    system = object.__new__(cls)
    system.kind, system.parts, system._wiring = kind, tuple(parts), wiring
    system._layout, system._labels = dict(layout), labels or {}
    sizes, bare, timed, plain, fuzzy, repairable = zip(*map(census, parts), strict=True)
    first = next((each for each in fuzzy if each is not None), None)
    system._census = Census(sum(sizes), sum(bare), any(timed), all(plain), first, any(repairable))
    return system


def census(part: Any) -> Census:
    if isinstance(part, Component):
        if isinstance(part.part, sp.Expr):
            return _NAMED_PROBABILITY
        size, _, timed, _, fuzzy, repairable = census(part.part)
        return Census(size, 0, timed, False, fuzzy, repairable)
    if isinstance(part, Composite):
        return part._census
    if isinstance(part, Maintained):
        return Census(1, 1, True, False, repairable=True)
    if isinstance(part, FuzzyLifetime):
        return Census(1, 1, False, False, part)
    return Census(1, 1, isinstance(part, Distribution | Varying), not is_imprecise(part))


def is_wired(value: Any) -> bool:
    """Whether the value is a system that opens into its parts."""
    return isinstance(value, Composite) and not value._sealed


def is_imprecise(part: Any) -> bool:
    return isinstance(part, Interval | FuzzyNumber)


def inside(value: Any) -> tuple[Any, ...]:
    """What a system or a Component directly holds."""
    if isinstance(value, Component):
        return (value.part,)
    return value.parts if is_wired(value) else ()


class Assembly:
    """A system's independent parts, in order of appearance, and its circuit over them.

    A Component that holds a system counts as one part, unless that system names parts of its own.
    """

    def __init__(self, system: Composite) -> None:
        if (bare := census(system).bare) > MAX_PARTS:
            raise LimitError(f"the system has {bare:,} independent parts; the limit is {MAX_PARTS:,}")
        self.circuit, self._network = Circuit(), system.kind == "network" and dict(system.layout)
        self.timed = census(system).timed
        self.named: dict[str, Component] = {}
        self._leaves: list[tuple[Component, str]] = []
        self._hidden: set[str] = set()
        self._literals: dict[int, int] = {}
        self.root, self._inputs = self._wired(system)
        self.leaves = self._labelled()

    def _wired(self, system: Composite) -> tuple[int, list[int]]:
        """The literals of the system, and of its own parts."""
        frames: list[tuple[Any, list[int]]] = [(system, [])]
        while True:
            owner, inputs = frames[-1]
            held = inside(owner)
            if len(inputs) < len(held):
                part = held[len(inputs)]
                literal = self._literal(part, owner, len(inputs))
                if literal is None:
                    frames.append((part, []))
                else:
                    inputs.append(literal)
                continue
            frames.pop()
            literal = owner._wiring(self.circuit, inputs) if isinstance(owner, Composite) else inputs[0]
            # Each use of a system makes its bare parts anew.
            if not census(owner).bare:
                self._literals[id(owner)] = literal
            if not frames:
                return literal, inputs
            frames[-1][1].append(literal)

    def _literal(self, part: Any, owner: Any, place: int) -> int | None:
        """The literal for "the part works", or None if the part has to be opened first."""
        if id(part) in self._literals:
            return self._literals[id(part)]
        if is_wired(part):
            return None
        if isinstance(part, Composite) and not census(part).plain:
            self._sealed_in(part)
            self._leaves.append((unchecked(Component, "", part), owner._labels.get(place, "")))
            return self._literals.setdefault(id(part), self.circuit.part())
        if not isinstance(part, Component):
            self._leaves.append((unchecked(Component, "", part), owner._labels.get(place, "")))
            return self.circuit.part()
        if part.name and (self.named.setdefault(part.name, part) is not part or part.name in self._hidden):
            self._require_apart(part.name)
            raise InputError(
                f"two different parts are named {part.name!r}; "
                "use one object in both places if it is one part, or else give each its own name"
            )
        if isinstance(part.part, Composite) and not census(part.part).plain:
            return None
        if isinstance(part.part, bool):
            return FALSE if part.part else TRUE
        self._leaves.append((part, ""))
        self._literals[id(part)] = self.circuit.part()
        return self._literals[id(part)]

    def _sealed_in(self, tree: Composite) -> None:
        for name in (part.name for part in tree.parts if isinstance(part, Component) and part.name):
            self._require_apart(name)
            self._hidden.add(name)
            if name in self.named:
                self._require_apart(name)

    def _require_apart(self, name: str) -> None:
        if name in self._hidden:
            raise InputError(
                f"{name!r} is named both in a dynamic fault tree and elsewhere in the system; if it is one "
                "part, make one FaultTree of all the gates, or else give each part its own name"
            )

    def _labelled(self) -> list[Component]:
        leaves, taken, number = [], set(self.named), 0
        for leaf, label in self._leaves:
            if not leaf.name:
                while not label or label in taken:
                    number += 1
                    label = f"#{number}"
                taken.add(label)
                leaf = unchecked(type(leaf), label, leaf.part)
            leaves.append(leaf)
        return leaves

    def place(self, part: Any) -> int:
        """Where a part is among the leaves: given as a Component, a name, an edge or node, or its value."""
        if isinstance(part, Component | str | int):
            name = part.name if isinstance(part, Component) else str(part)
            if name in self._places:
                return self._places[name]
            if name in self.named:
                raise InputError(f"{name!r} is a house event, or holds named parts; ask about a basic part")
        if literals := [self._inputs[position] for position in self._in_network(part)]:
            found = [
                self.circuit.parts.index(each >> 1) for each in literals if each >> 1 in self.circuit.parts
            ]
        elif isinstance(part, Component | str | int | tuple):
            raise unknown(getattr(part, "name", str(part)), self._places)
        else:
            value = as_part(part, "the part")
            found = [place for place, leaf in enumerate(self.leaves) if leaf.part == value]
        if len(found) != 1:
            raise InputError(f"{part!r} is {len(found)} of the system's basic parts; name one with Component")
        return found[0]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {leaf.name: place for place, leaf in enumerate(self.leaves)}

    def _in_network(self, key: Any) -> list[int]:
        """The positions of the parts on a network's edge (u, v), or on its node."""
        if not self._network or not isinstance(key, Hashable):
            return []
        if key in self._network["nodes"]:
            return [self._network["nodes"][key]]
        both_ways = not self._network["directed"]
        return [
            position
            for u, v, position in self._network["edges"]
            if position is not None and (key == (u, v) or (both_ways and key == (v, u)))
        ]


def unknown(name: str, known: Iterable[str]) -> InputError:
    """The error for a name that no part has."""
    names = list(known)
    near = get_close_matches(name, names, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"its names include: {', '.join(names[:12]) or 'none'}"
    return InputError(f"the system has no part named {name!r}; {hint}")


def bottom_up(root: Any, inputs: Callable[[Any], Sequence[Any]]) -> Iterator[Any]:
    """Everything under `root`, each object once and after its inputs."""
    seen: set[int] = set()
    waiting = [(root, False)]
    while waiting:
        value, opened = waiting.pop()
        if opened:
            yield value
        elif id(value) not in seen:
            seen.add(id(value))
            waiting.append((value, True))
            waiting += [(part, False) for part in reversed(inputs(value))]


def rebuilt(system: Composite, replacements: dict[int, Any]) -> Any:
    """The system with some of the objects in it, given by their `id`, replaced. What was shared stays so."""
    new = dict(replacements)
    for value in bottom_up(system, lambda value: () if id(value) in replacements else inside(value)):
        held = inside(value)
        if id(value) not in new and any(id(part) in new for part in held):
            new[id(value)] = holding(value, [new.get(id(part), part) for part in held])
    return new.get(id(system), system)


def holding(value: Any, parts: list[Any]) -> Any:
    """A system or a Component like `value` that holds other parts."""
    if isinstance(value, Component):
        fresh = unchecked(type(value), value.name, parts[0])
        vars(fresh).update(vars(value) | vars(fresh))
        return fresh
    return composite(type(value), value.kind, parts, value._wiring, value.layout, value._labels)


def packed(system: Composite) -> list[tuple[Any, list[int]]]:
    """The system as rows that refer to earlier rows, which pickle does not have to recurse through."""
    rows: list[tuple[Any, list[int]]] = []
    place: dict[int, int] = {}

    def opened(value: Any) -> tuple[Any, ...]:
        return () if isinstance(value, Component) and not is_wired(value.part) else inside(value)

    for value in bottom_up(system, opened):
        place[id(value)] = len(rows)
        held = [place[id(part)] for part in opened(value)]
        if is_wired(value):
            value = (type(value), value.kind, value._wiring, value._layout, value._labels)
        elif held:
            value = holding(value, [None])
        rows.append((value, held))
    return rows


def unpacked(rows: list[tuple[Any, list[int]]]) -> Any:
    """The inverse of `packed`."""
    values: list[Any] = []
    for value, held in rows:
        parts = [values[place] for place in held]
        if isinstance(value, tuple):
            value = composite(value[0], value[1], parts, *value[2:])
        elif parts:
            value = holding(value, parts)
        values.append(value)
    return values[-1]
