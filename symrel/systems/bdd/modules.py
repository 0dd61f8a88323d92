"""Find a circuit's modules: gates whose inputs are used nowhere else, so they can be solved alone."""

from __future__ import annotations

from copy import copy

from symrel.systems.bdd.circuit import AND, Circuit, CircuitNode
from symrel.systems.bdd.diagram import FALSE, TRUE

# Wider groups are split evenly, which keeps diagrams and formulas shallow.
_WIDEST = 12


def regrouped(circuit: Circuit, root: int) -> tuple[Circuit, int]:
    """The same function, rewritten to have more modules."""
    if not any(node.rule == AND for node in circuit.nodes[1:]):
        return circuit, root
    for _ in range(3):
        merged = _merged(circuit, root)
        circuit, root, again = _grouped(merged, root)
        if not again:
            break
    return circuit, root


def _merged(circuit: Circuit, root: int) -> Circuit:
    """The circuit with each "and" that only feeds another dissolved in it. Its nodes keep their numbers."""
    nodes, parents = circuit.nodes, circuit.parents(root)
    dissolved = {
        2 * index
        for index, users in parents.items()
        if len(users) == 1 and not users[0] & 1 and nodes[index].rule == nodes[users[0] >> 1].rule == AND
    }
    merged = copy(circuit)
    merged.nodes = list(nodes)
    for index in {parents[literal >> 1][0] >> 1 for literal in dissolved}:
        inputs: dict[int, None] = {}
        waiting = [] if 2 * index in dissolved else list(reversed(nodes[index].inputs))
        while waiting:
            literal = waiting.pop()
            if literal in dissolved:
                waiting += reversed(nodes[literal >> 1].inputs)
            else:
                inputs[literal] = None
        merged.nodes[index] = CircuitNode(AND, tuple(inputs))
    return merged


def _grouped(circuit: Circuit, root: int) -> tuple[Circuit, int, bool]:
    """Give a gate of their own to the modules that always enter the same "and" gates together.

    The last result tells whether gates turned out to be equal or constant, so that more may merge.
    """
    nodes, parents = circuit.nodes, circuit.parents(root)
    company: dict[int, object] = {}
    for index in find_modules(circuit, root):
        users = parents[index]
        if all(nodes[user >> 1].rule == AND and user & 1 == users[0] & 1 for user in users):
            company[index] = tuple([user >> 1 for user in users])
    fresh = Circuit(len(circuit.parts))
    new, again = {0: TRUE} | {index: 2 + 2 * place for place, index in enumerate(circuit.parts)}, False
    for index in reversed(parents):
        if index in new:
            continue
        rule, inputs = nodes[index]
        groups: dict[object, list[int]] = {}
        for place, literal in enumerate(inputs):
            groups.setdefault(company.get(literal >> 1, place), []).append(new[literal >> 1] ^ (literal & 1))
        size = len(fresh.nodes)
        below = [_balanced(fresh, sorted(group)) if group[1:] else group[0] for group in groups.values()]
        new[index] = fresh.apply(rule, below)
        again = again or len(fresh.nodes) == size
    return fresh, new[root >> 1] ^ (root & 1), again


def _balanced(circuit: Circuit, inputs: list[int]) -> int:
    while len(inputs) > _WIDEST:
        inputs = [circuit.all_of(inputs[start : start + _WIDEST]) for start in range(0, len(inputs), _WIDEST)]
    return circuit.all_of(inputs)


def find_modules(circuit: Circuit, root: int) -> set[int]:
    """The nodes that are modules, parts included, in linear time (Dutuit and Rauzy, 1996).

    A depth-first walk dates every visit. A node is a module when all visits to its descendants
    fall between first entering it and leaving it.
    """
    if root <= FALSE:
        return set()
    nodes = circuit.nodes
    first, last = [0] * len(nodes), [0] * len(nodes)
    modules, gates = set(), []
    waiting, date = [root >> 1], 0
    while waiting:
        index = waiting.pop()
        date += 1
        if index < 0:
            last[~index] = date
            gates.append((~index, date))
        elif first[index]:
            last[index] = date
        elif inputs := nodes[index].inputs:
            first[index] = date
            waiting.append(~index)
            waiting += [literal >> 1 for literal in inputs if literal > FALSE]
        else:
            first[index] = last[index] = date
            modules.add(index)
    for index, leaving in gates:
        below = [literal >> 1 for literal in nodes[index].inputs if literal > FALSE]
        earliest = min(map(first.__getitem__, below), default=leaving)
        latest = max(map(last.__getitem__, below), default=0)
        if first[index] < earliest and latest < leaving:
            modules.add(index)
        first[index], last[index] = min(first[index], earliest), max(last[index], latest)
    return modules
