"""Reduce a dynamic fault tree to a static one, whose events are independent.

Only what depends on the order of failures goes into a chain (Gulati and Dugan, 1997). Elsewhere a
dependency is an "or" of the dependent and its trigger.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import sympy as sp

from symrel.errors import InputError, LimitError
from symrel.systems.assembly import Composite, bottom_up, census
from symrel.systems.components import Component, of_failure, text, unchecked
from symrel.systems.dynamic.chain import ModuleChain, OrderMatters, label
from symrel.systems.dynamic.exponomials import ExponomialRing
from symrel.systems.dynamic.graph import (
    DEPENDENCY,
    EVENT,
    ORDERED,
    Influences,
    TreeNode,
    as_set,
    closure,
    flattened,
    members,
    overlapping,
)
from symrel.systems.dynamic.lifetime import CoupledLifetime, ModuleLifetime, stages
from symrel.systems.dynamic.semantics import Rates
from symrel.systems.gates import Event, Gate, GateRow, dormancy_of, static_tree
from symrel.systems.structure_function import StructureFunction

# With more outputs than this, one chain for the whole module is tried before a sum over their outcomes.
_FEW_OUTPUTS = 6
_MAX_OUTCOMES = 5000


class Reduction:
    """`structure` is the static tree. Each dynamic module is one of its events, named after its gate."""

    def __init__(self, rows: Sequence[GateRow], parts: Sequence[Any], top: int) -> None:
        self.nodes, top = flattened(rows, parts, top)
        self.needs = needs = Influences(self.nodes).needs
        self.ring = ExponomialRing(each for node in self.nodes for each in _formulas(node))
        relevant = closure(1 << top, needs)
        ordered = as_set(index for index in members(relevant) if self.nodes[index].kind in ORDERED)
        events = (index for index in members(relevant) if self.nodes[index].kind == EVENT)
        seeds = ordered | as_set(index for index in events if needs[index] & ordered)
        self.dynamic = closure(seeds, needs)
        # A cluster is what must be in one chain. It is known by the set of its lowest node.
        links = ((needs[index] | 1 << index, index) for index in members(self.dynamic))
        self.cluster = {index: nodes & -nodes for nodes, items in overlapping(links) for index in items}
        self._chains: dict[Hashable, ModuleLifetime] = {}
        self._names = {part.name for part in parts if isinstance(part, Component)}
        root = self._modular(self._without_dependencies(relevant & ~self.dynamic, top))
        self.structure = StructureFunction(static_tree(root))
        # It has a lifetime even if its modules turn out never to fail, or to fail at once.
        self.structure.timed = True

    def _added(self, kind: str, inputs: Sequence[int], value: Any, name: str) -> int:
        self.nodes.append(TreeNode(kind, tuple(inputs), value, name))
        self.needs.append(as_set(inputs))
        return len(self.nodes) - 1

    def _without_dependencies(self, static: int, top: int) -> int:
        """Add a copy of the static nodes, with gates in place of the dependencies, and give its top."""
        nodes, needs = self.nodes, self.needs
        dependencies = [index for index in members(static) if nodes[index].kind == DEPENDENCY]
        if not dependencies:
            return top
        reach = {index: closure(1 << index, needs) & static for index in members(static)}
        for index in dependencies:
            self._require_monotone(reach[index], f"the trigger of {nodes[index].name!r}")
        own = {i: self._added(EVENT, (), *nodes[i][2:4]) for i in reach if nodes[i].kind == EVENT}
        for index in (each for each in dependencies if nodes[each].value != 1):
            own[index] = self._added(EVENT, (), unchecked(Event, "", nodes[index].value), nodes[index].name)
        cycles: dict[int, list[int]] = {}
        for index in sorted(reach, key=lambda index: reach[index].bit_count()):
            cycles.setdefault(reach[index], []).append(index)
        copy = {index: index for index in members(self.dynamic)}
        for cycle in cycles.values():
            # Each round lets a failure pass one more trigger of a cycle.
            for index in cycle * (1 + len({needs[i] for i in cycle[1:] if nodes[i].kind == DEPENDENCY})):
                kind, inputs, value, name, _ = nodes[index]
                if kind in (EVENT, DEPENDENCY):
                    below = [copy[each] for each in members(needs[index]) if each in copy]
                    below += [own[index]] if index in own else []
                    k = 1 if kind == EVENT else len(below)
                    copy[index] = below[0] if len(below) == 1 else self._added("atleast", below, k, name)
                else:
                    copy[index] = self._added(kind, [copy[each] for each in inputs], value, name)
        return copy[top]

    def _require_monotone(self, nodes: int, where: str) -> None:
        for node in (self.nodes[index] for index in members(nodes)):
            if node.kind in ("not", "xor"):
                raise InputError(
                    f"{where} holds the {node.kind!r} gate {node.name!r}, which can stop having failed; "
                    "such gates belong above the dynamic gates and dependencies"
                )

    def _modular(self, top: int) -> Any:
        """The top as a static gate or event, with the smallest module around each cluster as one event."""
        nodes, cluster = self.nodes, self.cluster
        found = closure(1 << top, [0 if index in cluster else each for index, each in enumerate(self.needs)])
        self.outputs: dict[int, list[int]] = {}
        users: dict[int, int] = {}
        for index in members(found):
            if index in cluster:
                self.outputs.setdefault(cluster[index], []).append(index)
            else:
                for each in nodes[index].inputs:
                    users[cluster.get(each, 1 << each)] = (
                        users.get(cluster.get(each, 1 << each), 0) | 1 << index
                    )
        self.coupled = sum(key for key, outputs in self.outputs.items() if len(outputs) > 1)
        self.sources = sum(self.outputs) | as_set(
            i for i in members(found & ~self.dynamic) if not nodes[i].inputs
        )
        self.made: dict[int, Any] = {}
        # For each node, itself and all under it; and all that use any of those.
        below: dict[int, int] = {}
        used_by: dict[int, int] = {}
        for index in members(found):
            key, (kind, inputs, k, name, _) = cluster.get(index, 1 << index), nodes[index]
            below[index], used_by[index] = key, users.get(key, 0)
            if index in cluster:
                part = sp.Dummy() if key & self.coupled else self._chain([index], name)
                self.made[index] = self._event(name, part)
                continue
            if kind == EVENT:
                self.made[index] = k
                continue
            for each in inputs:
                below[index] |= below[each]
                used_by[index] |= used_by[each]
            if below[index] & self.coupled:
                splits = kind == "atleast" and k in (1, len(inputs))
                groups = overlapping((below[each] if splits else below[index] ^ key, each) for each in inputs)
                for under, group in groups:
                    if under & self.coupled and not any(used_by[each] & ~(under | key) for each in group):
                        needed = k if len(groups) == 1 or k == 1 else len(group)
                        module = self._added(kind, group, needed, name if len(groups) == 1 else "")
                        self.made[module] = self._event(nodes[module].name, self._lifetime(module, under))
                        inputs = (*(each for each in inputs if each not in group), module)
                        kind, k = "atleast", 1 if k == 1 or len(groups) == 1 else len(inputs)
            self.made[index] = Gate(kind, [self.made[each] for each in inputs], k, name)  # type: ignore[arg-type]
        return self.made[top]

    def _event(self, name: str, part: Any) -> Event:
        name = "" if name in self._names else name
        self._names.add(name)
        if isinstance(part, ModuleLifetime) and not any(part.chain.rates[i] for i in part.chain.reached):
            failed = (mass for state, mass in part.chain.start.items() if part.chain.outcomes[state][0])
            part = sp.Add(*map(self.ring.write, failed))
        return unchecked(Event, name, part)

    def _lifetime(self, module: int, under: int) -> Any:
        """The distribution of a module in which some clusters have several outputs."""
        keys, (kind, inputs, k, name, _) = [1 << i for i in members(under & self.coupled)], self.nodes[module]
        alone = under & self.sources == under & self.coupled and len(keys) == 1
        self.coupled &= ~under
        self._require_monotone(closure(1 << module, self.needs), _called(name))
        problem: Exception | None = None
        first_whole = alone or sum(len(self.outputs[key]) for key in keys) > _FEW_OUTPUTS
        for whole in (True,) if alone else (first_whole, not first_whole):
            try:
                if whole:
                    return self._chain([module], name)
                return self._coupled(Gate(kind, [self.made[i] for i in inputs], k, name), keys)  # type: ignore[arg-type]
            except (InputError, LimitError) as error:
                problem = error if problem is None or isinstance(error, OrderMatters) else problem
        raise problem  # type: ignore[misc]

    def _coupled(self, gate: Gate, keys: list[int]) -> CoupledLifetime:
        structure = StructureFunction(static_tree(gate))
        if structure.timed:
            structure.require_lifetime()
        elif not structure.states(None).is_precise:
            raise InputError(f"an event of {_called(gate.name)} is imprecise; make it a symbol")
        chains = [
            (self._chain(outputs, gate.name).chain, [self.made[each].part for each in outputs])
            for outputs in map(self.outputs.__getitem__, keys)
        ]
        if (count := math.prod(len(chain.by_outcome) for chain, _ in chains)) > _MAX_OUTCOMES:
            raise LimitError(
                f"the dynamic gates under {gate.name!r} have {count:,} joint outcomes; "
                f"the limit is {_MAX_OUTCOMES:,}"
            )
        return CoupledLifetime(structure, chains)

    def _chain(self, outputs: list[int], name: str) -> ModuleLifetime:
        """The chain behind these nodes. Modules that are alike share one."""
        needed = closure(as_set(outputs), self.needs)
        self._require_monotone(needed, _called(name))
        # Numbering by a walk, and not by the order of definition, shows more modules to be alike.
        shells = {index: [index] for index in members(needed)}
        walk = bottom_up(
            [None, *outputs, *shells],
            lambda item: [shells[i] for i in (item[1:] if item[0] is None else self.nodes[item[0]].inputs)],
        )
        order = [item[0] for item in walk][:-1]
        place = {index: number for number, index in enumerate(order)}
        nodes: list[TreeNode] = []
        at_start = []
        for index in order:
            kind, inputs, value, own_name, owners = self.nodes[index]
            if kind == DEPENDENCY:
                value = self.ring.read(value)
            elif kind == EVENT:
                value, chance = self._rates(self.nodes[index], name)
                at_start += [TreeNode(DEPENDENCY, (len(nodes),), chance)] if chance else []
            inputs, owners = (tuple(map(place.__getitem__, each)) for each in (inputs, owners))
            nodes.append(TreeNode(kind, inputs, value, own_name, owners))
        nodes += at_start
        outputs = [place[index] for index in outputs]
        key = (*outputs, *((label(node, self.ring), node.inputs, node.owners) for node in nodes))
        if key not in self._chains:
            self._chains[key] = ModuleLifetime(ModuleChain(nodes, outputs, self.ring))
        return self._chains[key]

    def _rates(self, node: TreeNode, module: str) -> tuple[Rates, Any]:
        """An event's rates, and the probability that it occurs at time 0."""
        event, read = node.value, self.ring.read
        part, zero = event.part if isinstance(event, Component) else event, read(sp.S.Zero)
        if isinstance(part, bool | sp.Expr):
            chance = sp.Integer(part) if isinstance(part, bool) else part if of_failure(event) else 1 - part
            return Rates(zero, zero, 1), read(chance)
        if (found := stages(part)) is None:
            raise InputError(
                f"{_called(module)} has the input {text(event)}, "
                "but a chain takes exponential and Erlang distributions and precise probabilities; "
                "for other lifetimes make an event of standby(...), and for imprecise values use symbols"
            )
        dormancy = dormancy_of(event) if node.owners else sp.S.One
        if dormancy is None:
            # A primary input starts active, unless its gate is itself in a spare module.
            if not self._starts_active(node):
                raise InputError(
                    f"the event {node.name!r} can wait as a spare, so say how fast it fails meanwhile: "
                    "dormancy=0 is a cold spare, 1 a hot one, and between them is a warm one"
                )
            dormancy = sp.S.One
        return Rates(read(found[0]), read(found[0]) * read(dormancy), found[1]), zero

    def _starts_active(self, node: TreeNode) -> bool:
        gates = (gate for gate in self.nodes if gate.kind == "spare" and gate.inputs[0] in node.owners)
        return not node.owners or any(self._starts_active(gate) for gate in gates if gate is not node)


def _called(module: str) -> str:
    return f"the dynamic module {module!r}" if module else "a dynamic module"


def _formulas(node: TreeNode) -> list[sp.Expr]:
    """The rates and probabilities that a node holds."""
    if node.kind != EVENT:
        return [node.value] if node.kind == DEPENDENCY else []
    part = node.value.part if isinstance(node.value, Component) else node.value
    if isinstance(part, Composite) and not census(part).plain:
        raise InputError(
            f"an input of a dynamic tree is the system {part!r}, which has named or imprecise parts; "
            "use its gates, so that shared events can be seen"
        )
    held = [part, dormancy_of(node.value), *(stages(part) or ())]
    return [each for each in held if isinstance(each, sp.Expr)]
