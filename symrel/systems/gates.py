"""The events and gates of a fault tree."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import sympy as sp

from symrel.algebra import checks
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.notation.escaping import math_text
from symrel.protocols import ExprLike, SymbolLike
from symrel.systems.assembly import bottom_up, composite
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.components import Component, PartLike, text
from symrel.systems.system import System

GateKind = Literal[
    "and", "or", "atleast", "not", "xor", "pand", "por", "spare", "fdep", "pdep", "seq", "mutex"
]
KINDS: tuple[GateKind, ...] = get_args(GateKind)
STATIC, CONSTRAINTS = KINDS[:5], KINDS[8:]

# A gate's kind, k or probability, name and inputs. An input i is part i, and ~i is the gate in row i.
GateRow = tuple[GateKind, Any, str, tuple[int, ...]]


class Event(Component):
    """A basic event. Used in several gates, it is one event; different events are independent.

    Parameters
    ----------
    name : str
        A name that no other event of the tree has.
    probability : number, formula, Interval, fuzzy number, bool, Distribution or Repairable
        The probability that the event has occurred, or the distribution of its time. True or False makes
        a house event.
    dormancy : number or formula, optional
        The factor on its failure rate while it waits as a spare: 0 is cold, and 1 is hot.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Event("valve stuck", 0.001)
    Event('valve stuck', 0.001)
    """

    _of_failure = True
    dormancy: sp.Expr | None = None

    def __init__(
        self, name: SymbolLike | int, probability: PartLike, *, dormancy: ExprLike | None = None
    ) -> None:
        super().__init__(name, probability)
        if dormancy is not None:
            vars(self)["dormancy"] = checks.nonnegative(dormancy, f"the dormancy of {self.name!r}")

    def _read(self, part: object) -> Any:
        if isinstance(part, bool) or getattr(getattr(part, "dtype", None), "kind", "") == "b":
            return bool(part)
        return super()._read(part)

    def __repr__(self) -> str:
        plain = super().__repr__()
        return plain if self.dormancy is None else f"{plain[:-1]}, dormancy={text(self.dormancy)})"


def dormancy_of(part: Any) -> sp.Expr | None:
    """The factor on the part's failure rate while it is dormant, if known. A probability has no rate."""
    if isinstance(part, Component) and isinstance(part.part, bool | sp.Expr):
        return sp.S.One
    return part.dormancy if isinstance(part, Event) else None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Gate(Displayed):
    """An event that occurs with its inputs, or a constraint on how they occur.

    Parameters
    ----------
    kind : str
        A static gate: "and", "or", "atleast", "not", or "xor" (an odd number of its inputs).
        A dynamic gate: "pand" (all inputs fail, from left to right), "por" (the first input fails before
        the others), or "spare" (it uses its inputs in turn, and fails when none is left).
        A constraint, for a FaultTree's `constraints`: "fdep" (the first input makes the others fail),
        "pdep" (it does so with a probability), "seq" (the inputs can only fail from left to right), or
        "mutex" (at most one input can fail).
    inputs : list
        Events and Gates. A Component or a system stands for its failure.
    k : int, optional
        How many inputs an "atleast" gate needs.
    name : str, optional
        What messages and pictures call it.
    probability : number or formula, optional
        The probability with which a "pdep" acts.

    Raises
    ------
    InputError
        If the inputs, `k` or `probability` do not suit the kind.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Gate("atleast", [sr.Event(name, 0.1) for name in "abc"], k=2, name="vote")
    <Gate vote: atleast 2 of a, b, c>
    """

    kind: GateKind
    inputs: tuple[Any, ...]
    k: int | None
    name: str
    probability: sp.Expr | None = None

    def __init__(
        self,
        kind: GateKind,
        inputs: Iterable[Gate | Component | System],
        k: int | None = None,
        name: str = "",
        *,
        probability: ExprLike | None = None,
    ) -> None:
        checks.choice(kind, "a gate's kind", KINDS)
        where = f"the gate {name!r}" if name else f"{'an' if kind[0] in 'aox' else 'a'} {kind!r} gate"
        members = tuple(inputs) if isinstance(inputs, Iterable) and not isinstance(inputs, str) else (inputs,)
        for member in members:
            if not isinstance(member, (Gate, Component, System)):
                raise InputError(
                    f"the inputs of {where} must be Events or Gates, not {member!r}; "
                    "give a probability a name with Event(name, probability)"
                )
            if isinstance(member, Gate) and member.kind in CONSTRAINTS:
                raise InputError(
                    f"an input of {where} is the constraint {member!r}, which is no event; "
                    "pass it as FaultTree(top, constraints=[...])"
                )
        if not members or (kind == "not" and len(members) > 1):
            raise InputError(
                f"{where} needs {'just' if members else 'at least'} one input, not {len(members)}"
            )
        if (k is None) == (kind == "atleast"):
            raise InputError(
                f"{where} {'needs' if k is None else 'takes no'} k; it belongs to 'atleast' gates"
            )
        if k is not None and not (type(k) is int and k > 0):
            k = checks.whole(k, f"k of {where}", 1)
        if k is not None and k > len(members):
            raise InputError(f"{where} needs at least {k} of only {len(members)} inputs; lower k")
        if (probability is None) == (kind == "pdep"):
            raise InputError(
                f"{where} {'needs a' if probability is None else 'takes no'} probability; a 'pdep' has one"
            )
        if kind not in STATIC:
            _check_dynamic(kind, members, where)
        if probability is not None:
            vars(self)["probability"] = checks.probability(probability, f"the probability of {where}")
        vars(self).update(kind=kind, inputs=members, k=k, name=str(name or ""))

    def __reduce__(self) -> tuple[Any, ...]:
        return top_gate, gate_rows([self])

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


def _check_dynamic(kind: str, members: tuple[Any, ...], where: str) -> None:
    if kind in ("fdep", "pdep"):
        if len(members) < 2:
            raise InputError(f"{where} needs a trigger and at least one dependent event")
    elif len(set(map(id, members))) < len(members):
        raise InputError(f"{where} has the same input twice")


def gate_rows(roots: Sequence[Gate]) -> tuple[tuple[GateRow, ...], tuple[Any, ...]]:
    """The gates as a flat list, each after its inputs, and the parts under them."""
    rows: list[GateRow] = []
    parts: list[Any] = []
    places: dict[int, int] = {}
    for item in bottom_up(roots, lambda x: x.inputs if isinstance(x, Gate) else x if x is roots else ()):
        if isinstance(item, Gate):
            places[id(item)] = ~len(rows)
            inputs = tuple(places[id(each)] for each in item.inputs)
            rows.append((item.kind, item.probability if item.k is None else item.k, item.name, inputs))
        elif item is not roots:
            places[id(item)] = len(parts)
            parts.append(item)
    return tuple(rows), tuple(parts)


def all_gates(rows: Sequence[GateRow], parts: Sequence[Any]) -> list[Gate]:
    """The inverse of `gate_rows`."""
    gates: list[Gate] = []
    for kind, value, name, places in rows:
        inputs = [parts[place] if place >= 0 else gates[~place] for place in places]
        k, probability = (None, value) if kind == "pdep" else (value, None)
        gates.append(Gate(kind, inputs, k, name, probability=probability))
    return gates


def top_gate(rows: Sequence[GateRow], parts: Sequence[Any]) -> Gate:
    return all_gates(rows, parts)[-1]


def static_tree(top: Any) -> System:
    """The system that has failed when a static gate or an event has occurred."""
    rows, parts = gate_rows([top if isinstance(top, Gate) else Gate("or", [top])])
    return composite(System, "fault_tree", parts, partial(wired, rows=rows), {"name": "", "gates": rows})


def wired(circuit: Circuit, works: list[int], rows: tuple[GateRow, ...]) -> int:
    occurred: list[int] = []
    for kind, k, _, places in rows:
        inputs = [works[place] ^ 1 if place >= 0 else occurred[~place] for place in places]
        if kind in ("not", "xor"):
            occurred.append(circuit.odd(inputs) ^ (kind == "not"))
        else:
            occurred.append(circuit.at_least(inputs, k or (1 if kind == "or" else len(inputs))))
    return occurred[-1] ^ 1
