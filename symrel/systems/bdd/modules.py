"""Find a circuit's modules: gates whose inputs are used nowhere else, so they can be solved alone."""

from __future__ import annotations

from symrel.systems.bdd.circuit import AND, Circuit
from symrel.systems.bdd.diagram import FALSE, TRUE

# Wider groups are split evenly, which keeps diagrams and formulas shallow.
_WIDEST = 12


def regrouped(circuit: Circuit, root: int) -> tuple[Circuit, int]:
    """The same function, rewritten to have more modules."""
    if not any(node.rule == AND for node in circuit.nodes[1:]):
        return circuit, root
    for _ in range(3):
        before = len(circuit.nodes)
        circuit, root = _grouped(*_merged(circuit, root))
        if len(circuit.nodes) == before:
            break
    return circuit, root


def _fresh(circuit: Circuit) -> tuple[Circuit, dict[int, int]]:
    fresh = Circuit()
    return fresh, {0: TRUE} | {index: fresh.part() for index in circuit.parts}


def _merged(circuit: Circuit, root: int) -> tuple[Circuit, int]:
    """Dissolve each "and" that only feeds another."""
    nodes, parents = circuit.nodes, circuit.parents(root)
    dissolved = {
        2 * index
        for index, users in parents.items()
        if len(users) == 1 and not users[0] & 1 and nodes[index].rule == nodes[users[0] >> 1].rule == AND
    }
    fresh, new = _fresh(circuit)
    for index in reversed(parents):
        if index in new or 2 * index in dissolved:
            continue
        inputs, waiting = [], list(reversed(nodes[index].inputs))
        while waiting:
            literal = waiting.pop()
            if literal in dissolved:
                waiting += reversed(nodes[literal >> 1].inputs)
            else:
                inputs.append(new[literal >> 1] ^ (literal & 1))
        new[index] = fresh.apply(nodes[index].rule, inputs)
    return fresh, new[root >> 1] ^ (root & 1)


def _grouped(circuit: Circuit, root: int) -> tuple[Circuit, int]:
    """Give a gate of their own to the modules that always enter the same "and" gates together."""
    nodes, parents, modules = circuit.nodes, circuit.parents(root), find_modules(circuit, root)
    company: dict[int, object] = {}
    for index in modules:
        users = parents[index]
        if all(nodes[user >> 1].rule == AND and user & 1 == users[0] & 1 for user in users):
            company[index] = frozenset(user >> 1 for user in users)
    fresh, new = _fresh(circuit)
    for index in reversed(parents):
        if index in new:
            continue
        rule, inputs = nodes[index]
        groups: dict[object, list[int]] = {}
        for place, literal in enumerate(inputs):
            groups.setdefault(company.get(literal >> 1, place), []).append(new[literal >> 1] ^ (literal & 1))
        new[index] = fresh.apply(rule, [_balanced(fresh, sorted(group)) for group in groups.values()])
    return fresh, new[root >> 1] ^ (root & 1)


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
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    waiting, date = [root >> 1], 0
    while waiting:
        index = waiting.pop()
        date += 1
        if index < 0:
            left[~index] = last[~index] = date
        elif index in first:
            last[index] = date
        else:
            first[index] = date
            waiting.append(~index)
            waiting += [literal >> 1 for literal in circuit.nodes[index].inputs if literal > FALSE]
    modules = set()
    for index, leaving in left.items():
        below = [literal >> 1 for literal in circuit.nodes[index].inputs if literal > FALSE]
        earliest = min(map(first.__getitem__, below), default=leaving)
        latest = max(map(last.__getitem__, below), default=0)
        if first[index] < earliest and latest < leaving:
            modules.add(index)
        first[index], last[index] = min(first[index], earliest), max(last[index], latest)
    return modules
