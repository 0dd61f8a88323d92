"""Fault trees: events, gates and the system that they describe."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

from symrel.algebra import checks
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.notation.escaping import math_text
from symrel.protocols import SymbolLike
from symrel.systems.assembly import bottom_up
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.components import Component, PartLike
from symrel.systems.system import System, assembled

GateKind = Literal["and", "or", "atleast", "not", "xor"]

# A gate's kind, k, name and inputs. An input i is part i, and ~i is the gate in row i.
GateRow = tuple[GateKind, int | None, str, tuple[int, ...]]


class Event(Component):
    """A basic event, with the probability that it has occurred, or the distribution of its time.

    The probability is a number, a formula, an Interval or a fuzzy number. True or False makes a house
    event. An event used in several gates is one event; different events are independent.

    >>> import symrel as sr
    >>> sr.Event("valve stuck", 0.001)
    Event('valve stuck', 0.001)
    """

    _of_failure = True

    def __init__(self, name: SymbolLike | int, probability: PartLike) -> None:
        super().__init__(name, probability)

    def _read(self, part: object) -> Any:
        if isinstance(part, bool) or getattr(getattr(part, "dtype", None), "kind", "") == "b":
            return bool(part)
        return super()._read(part)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Gate(Displayed):
    """An event that occurs with "and", "or", "atleast" `k`, "not" or "xor" (an odd number) of its inputs.

    An input is an Event or a Gate, or else a Component or a system, which stands for its failure.

    >>> import symrel as sr
    >>> sr.Gate("atleast", [sr.Event(name, 0.1) for name in "abc"], k=2, name="vote")
    <Gate vote: atleast 2 of a, b, c>
    """

    kind: GateKind
    inputs: tuple[Any, ...]
    k: int | None
    name: str

    def __init__(
        self,
        kind: GateKind,
        inputs: Iterable[Gate | Component | System],
        k: int | None = None,
        name: str = "",
    ) -> None:
        checks.choice(kind, "a gate's kind", get_args(GateKind))
        where = f"the gate {name!r}" if name else f"an {kind!r} gate" if kind[0] in "aox" else "a 'not' gate"
        members = tuple(inputs) if isinstance(inputs, Iterable) and not isinstance(inputs, str) else (inputs,)
        for member in members:
            if not isinstance(member, Gate | Component | System):
                raise InputError(
                    f"the inputs of {where} must be Events or Gates, not {member!r}; "
                    "give a probability a name with Event(name, probability)"
                )
        if not members or (kind == "not" and len(members) > 1):
            raise InputError(
                f"{where} needs {'just' if members else 'at least'} one input, not {len(members)}"
            )
        if (k is None) == (kind == "atleast"):
            raise InputError(
                f"{where} {'needs' if k is None else 'takes no'} k; it belongs to 'atleast' gates"
            )
        if k is not None and (k := checks.whole(k, f"k of {where}", 1)) > len(members):
            raise InputError(f"{where} needs at least {k} of only {len(members)} inputs; lower k")
        vars(self).update(kind=kind, inputs=members, k=k, name=str(name or ""))

    def __reduce__(self) -> tuple[Any, ...]:
        return _top, _rows(self)

    def _described(self) -> str:
        names = [
            getattr(each, "name", "") or f"<{getattr(each, 'kind', 'event')}>" for each in self.inputs[:8]
        ]
        rule = f"atleast {self.k}" if self.k else self.kind
        listed = ", ".join(names) + (", ..." if self.inputs[8:] else "")
        return f"{f'{self.name}: ' if self.name else ''}{rule} of {listed}"

    def __repr__(self) -> str:
        return f"<Gate {self._described()}>"

    def _latex(self, printer: Any) -> str:
        return math_text(self._described())


class FaultTree(System):
    """The system that has failed when its `top` event has occurred.

    `unreliability()` is the exact probability of the top event, with no rare-event approximation, and
    the rest is as for any system. Source: Rauzy (1993).

    >>> import symrel as sr
    >>> power, a, b = sr.Event("power", 0.01), sr.Event("pump a", 0.1), sr.Event("pump b", 0.1)
    >>> trains = [sr.Gate("or", [power, pump]) for pump in (a, b)]
    >>> sr.FaultTree(sr.Gate("and", trains)).unreliability()
    199/10000
    """

    def __new__(cls, top: Gate | Component) -> Any:
        if not isinstance(top, Gate | Component):
            raise InputError(f"a fault tree's top must be a Gate or an Event, not {top!r}")
        top = top if isinstance(top, Gate) else Gate("or", [top], name=top.name)
        rows, parts = _rows(top)
        layout = {"name": top.name, "gates": rows}
        return assembled("fault_tree", parts, partial(_wired, rows=rows), layout, cls=cls)

    def __init__(self, top: Gate | Component) -> None:
        pass

    @property
    def top(self) -> Gate:
        """The top gate."""
        return _top(self.layout["gates"], self.parts)


def _rows(top: Gate) -> tuple[tuple[GateRow, ...], tuple[Any, ...]]:
    """The gates as a flat list, each after its inputs, and the parts under them."""
    rows: list[GateRow] = []
    parts: list[Any] = []
    places: dict[int, int] = {}
    for item in bottom_up(top, lambda each: each.inputs if isinstance(each, Gate) else ()):
        if isinstance(item, Gate):
            places[id(item)] = ~len(rows)
            rows.append((item.kind, item.k, item.name, tuple(places[id(each)] for each in item.inputs)))
        else:
            places[id(item)] = len(parts)
            parts.append(item)
    return tuple(rows), tuple(parts)


def _top(rows: tuple[GateRow, ...], parts: tuple[Any, ...]) -> Gate:
    gates: list[Gate] = []
    for kind, k, name, inputs in rows:
        gates.append(Gate(kind, [parts[place] if place >= 0 else gates[~place] for place in inputs], k, name))
    return gates[-1]


def _wired(circuit: Circuit, works: list[int], rows: tuple[GateRow, ...]) -> int:
    occurred: list[int] = []
    for kind, k, _, places in rows:
        inputs = [works[place] ^ 1 if place >= 0 else occurred[~place] for place in places]
        if kind in ("not", "xor"):
            occurred.append(circuit.odd(inputs) ^ (kind == "not"))
        else:
            occurred.append(circuit.at_least(inputs, k or (1 if kind == "or" else len(inputs))))
    return occurred[-1] ^ 1
