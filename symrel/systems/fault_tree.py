"""Static and dynamic fault trees."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symrel.algebra.powers import put
from symrel.algebra.rational_functions.field import TooLarge
from symrel.algebra.steps import recording
from symrel.distributions.interface import mass_at_infinity
from symrel.errors import InputError
from symrel.numerics.nodes import Quadrature
from symrel.systems.assembly import census, composite
from symrel.systems.components import Component, PartLike, refilled
from symrel.systems.dynamic.lifetime import CoupledLifetime, ModuleLifetime, NoExponomial, exact_reliability
from symrel.systems.dynamic.reduction import Reduction
from symrel.systems.gates import (
    CONSTRAINTS,
    STATIC,
    Event,
    Gate,
    GateRow,
    all_gates,
    gate_rows,
    top_gate,
    wired,
)
from symrel.systems.structure_function import StructureFunction
from symrel.systems.system import System, assembled, substituted

# Moments of a higher order are integrated numerically.
_MAX_ORDER = 64


class FaultTree(System):
    """The system that has failed when its top event has occurred.

    `unreliability()` is the exact probability of the top event, with no rare-event approximation, and
    the rest is as for any system (Rauzy, 1993). In a dynamic tree, each part that depends on the order
    of failures is solved as a Markov chain, with the semantics of Storm (Volk, Junges and Katoen, 2018).

    Parameters
    ----------
    top : Gate or Event
        The top event.
    constraints : list of Gate, optional
        Gates of the kinds "fdep", "pdep", "seq" and "mutex", and "spare" gates that are not under the top
        but compete for its spares.

    Raises
    ------
    InputError
        If two events have one name. A measure raises it if the result depends on the order of
        simultaneous failures.

    Examples
    --------
    >>> import symrel as sr
    >>> power, a, b = sr.Event("power", 0.01), sr.Event("pump a", 0.1), sr.Event("pump b", 0.1)
    >>> trains = [sr.Gate("or", [power, pump]) for pump in (a, b)]
    >>> sr.FaultTree(sr.Gate("and", trains)).unreliability()
    199/10000
    >>> X = sr.Exponential(rate=sr.symbols("lambda"))
    >>> pumps = sr.Gate("spare", [sr.Event("main", X), sr.Event("spare", X, dormancy=0.5)])
    >>> sr.FaultTree(pumps).mttf()
    5/(3*lambda)
    """

    def __new__(cls, top: Gate | Component, constraints: Iterable[Gate] = ()) -> Any:
        if not isinstance(top, Gate | Component) or (isinstance(top, Gate) and top.kind in CONSTRAINTS):
            raise InputError(f"a fault tree's top must be a Gate or an Event, not {top!r}")
        rules = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        for rule in rules:
            if not isinstance(rule, Gate) or rule.kind not in (*CONSTRAINTS, "spare"):
                raise InputError(f"a constraint must be a Gate of a kind in {CONSTRAINTS}, not {rule!r}")
        top = top if isinstance(top, Gate) else Gate("or", [top], name=top.name)
        rows, parts = gate_rows([top, *rules])
        if all(row[0] in STATIC for row in rows):
            layout = {"name": top.name, "gates": rows}
            return assembled("fault_tree", parts, partial(wired, rows=rows), layout, cls=cls)
        return dynamic_tree(rows, parts, len(gate_rows([top])[0] if rules else rows) - 1)

    def __init__(self, top: Gate | Component, constraints: Iterable[Gate] = ()) -> None:
        pass

    @property
    def top(self) -> Gate:
        """The top gate."""
        return top_gate(self.layout["gates"][: self.layout.get("top", -1) + 1 or None], self.parts)

    @property
    def constraints(self) -> tuple[Gate, ...]:
        """The dependencies and restrictions of a dynamic tree."""
        return tuple(gate for gate in all_gates(self.layout["gates"], self.parts) if gate.kind in CONSTRAINTS)


def dynamic_tree(rows: Sequence[GateRow], parts: Sequence[Any], top: int) -> DynamicFaultTree:
    """The tree whose top is the gate in row `top`."""
    names: set[str] = set()
    for part in parts:
        if census(part).fuzzy is not None or census(part).repairable:
            what = "repairable" if census(part).repairable else "a fuzzy lifetime"
            raise InputError(f"{part!r} is {what}, which only a static tree can hold")
        if isinstance(part, Component) and part.name:
            if part.name in names:
                raise InputError(f"two different events are named {part.name!r}; give each its own name")
            names.add(part.name)
    layout = {"name": rows[top][2], "gates": tuple(rows), "top": top}
    return composite(DynamicFaultTree, "fault_tree", parts, None, layout)


class DynamicFaultTree(FaultTree):
    """A tree whose measures come from its reduction to a static one."""

    _sealed = True

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.layout["gates"], self.parts, self.layout["top"])

    @property
    def _structure(self) -> StructureFunction:
        return self._reduction.structure

    @property
    def components(self) -> dict[str, Component]:
        return {part.name: part for part in self.parts if isinstance(part, Component)}

    def _combinatorial(self, what: str) -> StructureFunction:
        if any(isinstance(leaf.part, ModuleLifetime | CoupledLifetime) for leaf in self._structure.leaves):
            raise InputError(f"a tree that depends on the order of failures has no {what}")
        return self._structure

    @property
    def _weighable(self) -> StructureFunction:
        return self._structure

    def _place(self, part: Any) -> int:
        name = part.name if isinstance(part, Component | Gate) else part
        if name in self.components and name not in self._structure.named:
            raise InputError(
                f"{name!r} is inside a dynamic module, or does not affect the top; ask about the module by "
                "its gate's name, or take the sensitivity to the event's rate"
            )
        return self._structure.place(name)

    def replace(self, parts: Mapping[Any, PartLike]) -> Any:
        changed = {id(old): new for old, new in self._replacements(parts, self.components)}
        rows, top = self.layout["gates"], self.layout["top"]
        return dynamic_tree(rows, [changed.get(id(part), part) for part in self.parts], top)

    def _formulas(self) -> Iterable[Any]:
        held = [row[1] for row in self.layout["gates"] if row[0] == "pdep"]
        for part in self.parts:
            held += [part.part, getattr(part, "dormancy", None)] if isinstance(part, Component) else [part]
        return [each for each in held if not isinstance(each, bool | None)]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> System:
        def changed(part: Any) -> Any:
            if not isinstance(part, Component):
                return substituted(part, mapping)
            value = part.part if isinstance(part.part, bool) else substituted(part.part, mapping)
            if isinstance(part, Event) and part.dormancy is not None:
                return Event(part.name, value, dormancy=put(part.dormancy, mapping))
            return refilled(part, value)

        rows = [
            (kind, put(x, mapping) if kind == "pdep" else x, *rest) for kind, x, *rest in self.layout["gates"]
        ]
        parts = list(map(changed, self.parts))
        # Making the gates checks their probabilities.
        all_gates(rows, parts)
        return dynamic_tree(rows, parts, self.layout["top"])

    def _moment(self, n: sp.Expr) -> sp.Expr:
        structure, ring = self._structure, self._reduction.ring
        structure.require_lifetime()
        too_long = False
        if n.is_Integer and n <= _MAX_ORDER:
            try:
                ring.restart()
                reliability = exact_reliability(ring, structure, {}, {})
                value = ring.moment(reliability, int(n))
            except (TooLarge, NoExponomial) as error:
                too_long = isinstance(error, TooLarge)
            else:
                if recording():
                    self._record_moment(n, partial(ring.formula, reliability), value)
                return value
        if structure.diagram.root > 1 and len(structure.diagram.relevant) == 1:
            return structure.leaves[min(structure.diagram.relevant)].part.moment(n)
        if mass_at_infinity(self) != 0:
            return sp.oo
        x = self._variable(n)
        return (
            Quadrature(n * x ** (n - 1) * self._reliability(x), (x, 0, sp.oo))
            if too_long
            else super()._moment(n)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return dynamic_tree, (self.layout["gates"], self.parts, self.layout["top"])
