"""Turn a circuit into a decision diagram, module by module, choosing each module's variable order."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from symrel.systems.bdd.circuit import AND, PART, XOR, Circuit, CircuitNode
from symrel.systems.bdd.diagram import FALSE, TRUE, Diagram, Module, NodeTable
from symrel.systems.bdd.engine import composed, new_manager, to_table, with_stack
from symrel.systems.bdd.limits import current_limit, too_large
from symrel.systems.bdd.modules import find_modules, regrouped

# Every order gets each of these numbers of nodes in turn; the one that came furthest then gets all.
_TRIALS = (30_000, 250_000, 1_500_000)


def compile_circuit(circuit: Circuit, root: int) -> Diagram:
    """The diagram of the literal `root`, over the circuit's parts in their order."""
    circuit, root = regrouped(circuit, root)
    monotone = circuit.is_monotone(root)
    independent = find_modules(circuit, root)
    literals = {0: TRUE} | {index: 2 + 2 * place for place, index in enumerate(circuit.parts)}
    modules: list[Module] = []
    solved: dict[tuple[CircuitNode, ...], tuple[NodeTable | bool, list[int]]] = {}
    room = current_limit()
    for index in sorted(independent - literals.keys()):
        nodes, sources = _cut_out(circuit, index, independent, literals)
        if nodes not in solved:
            solved[nodes] = _solve(nodes, room)
        table, order = solved[nodes]
        if isinstance(table, bool):
            literals[index] = TRUE if table else FALSE
            continue
        room -= len(table)
        if room < 0:
            raise too_large()
        literals[index] = 2 + 2 * (len(circuit.parts) + len(modules))
        modules.append((table, tuple(sources[node] for node in order)))
    return Diagram(len(circuit.parts), tuple(modules), literals[root >> 1] ^ (root & 1), monotone).pruned()


def _cut_out(
    circuit: Circuit, top: int, independent: set[int], literals: dict[int, int]
) -> tuple[tuple[CircuitNode, ...], dict[int, int]]:
    """One module as a circuit of its own, top last, and the diagram's literal for each of its variables."""
    place, gates, waiting = {0: 0}, {top}, [top]
    nodes, sources = [CircuitNode(AND, ())], {}
    while waiting:
        for literal in circuit.nodes[waiting.pop()].inputs:
            index = literal >> 1
            if index in independent and index not in place:
                place[index] = len(nodes)
                sources[len(nodes)] = literals[index]
                # A module may have turned out to be a constant.
                constant = CircuitNode(XOR if literals[index] == FALSE else AND, ())
                nodes.append(CircuitNode(PART, ()) if literals[index] > FALSE else constant)
            elif index not in place and index not in gates:
                gates.add(index)
                waiting.append(index)
    for index in sorted(gates):
        rule, inputs = circuit.nodes[index]
        place[index] = len(nodes)
        nodes.append(CircuitNode(rule, tuple(2 * place[literal >> 1] + (literal & 1) for literal in inputs)))
    return tuple(nodes), sources


def _solve(nodes: tuple[CircuitNode, ...], room: int) -> tuple[NodeTable | bool, list[int]]:
    """The module's table, and the variable behind each of its inputs."""
    rule, inputs = nodes[-1]
    order = [literal >> 1 for literal in inputs]
    alone = len(set(order)) == len(order) and all(nodes[index].rule == PART for index in order)
    if alone and rule != XOR:
        if not isinstance(rule, NodeTable):
            rule = _vote(len(inputs) if rule == AND else int(rule), len(inputs), room)
        table: NodeTable | bool = _with_signs(rule, inputs)
    else:
        table, order = with_stack(len(nodes), partial(_best_table, nodes, room))
    if isinstance(table, bool):
        return table, []
    table, used = table.without_unused()
    return table, [order[test] for test in used]


def _vote(k: int, n: int, room: int) -> NodeTable:
    """The table of "at least k of n inputs"."""
    if k * (n - k + 1) > room:
        raise too_large()
    # The node for each number of true inputs that is still needed.
    table, needing = NodeTable.empty(), [1] + [0] * k
    for test in reversed(range(n)):
        least, most = max(1, k - test), min(k, n - test)
        first, count = len(table) + 2, most - least + 1
        table.tests.extend([test] * count)
        table.highs.extend(needing[least - 1 : most])
        table.lows.extend(needing[least : most + 1])
        needing[least : most + 1] = range(first, first + count)
    return table


def _with_signs(table: NodeTable, inputs: tuple[int, ...]) -> NodeTable:
    if not any(literal & 1 for literal in inputs):
        return table
    signed = NodeTable.empty()
    for test, high, low in table:
        signed.add(test, *((low, high) if inputs[test] & 1 else (high, low)))
    return signed


def _best_table(nodes: tuple[CircuitNode, ...], room: int) -> tuple[NodeTable | bool, list[int]]:
    orders = _orders(nodes)
    for capacity in [*(trial for trial in _TRIALS if trial < room), room]:
        if capacity == room and room > _TRIALS[-1]:
            del orders[1:]
        progress = []
        for order in orders:
            function, done = _build(nodes, order, capacity, impatient=capacity < room)
            if function is not None:
                return to_table(function), order
            progress.append(done)
        orders = [orders[i] for i in sorted(range(len(orders)), key=lambda i: -progress[i])]
    raise too_large()


def _orders(nodes: tuple[CircuitNode, ...]) -> list[list[int]]:
    """Depth-first variable orders. No one rule for the order of a gate's inputs suits every tree."""
    users = [0] * len(nodes)
    reach: list[int] = []
    for index, (rule, inputs) in enumerate(nodes):
        below = 1 << index if rule == PART else 0
        for literal in inputs:
            users[literal >> 1] += 1
            below |= reach[literal >> 1]
        reach.append(below)
    sizes = [below.bit_count() for below in reach]
    # A variable that one gate alone uses goes first, where it costs a single node.
    shared = [node.rule != PART or count > 1 for node, count in zip(nodes, users, strict=True)]
    rules: list[Callable[[int], Any]] = [
        lambda i: (shared[i], -sizes[i], -users[i]),
        lambda i: (shared[i], sizes[i], -users[i]),
        lambda i: shared[i],
    ]
    return [list(order) for order in dict.fromkeys(_depth_first(nodes, rule) for rule in rules)]


def _depth_first(nodes: tuple[CircuitNode, ...], key: Callable[[int], Any]) -> tuple[int, ...]:
    seen: dict[int, None] = {}
    waiting = [len(nodes) - 1]
    while waiting:
        index = waiting.pop()
        if index not in seen:
            seen[index] = None
            rule, inputs = nodes[index]
            below = [literal >> 1 for literal in inputs]
            waiting += reversed(sorted(below, key=key) if isinstance(rule, str) else below)
    return tuple(index for index in seen if nodes[index].rule == PART)


def _build(
    nodes: tuple[CircuitNode, ...], order: list[int], capacity: int, impatient: bool
) -> tuple[Any, int]:
    """The top gate's function, or None for lack of room, and how many gates were done."""
    from oxidd.bcdd import BCDDManager
    from oxidd.util import DDMemoryError

    manager = new_manager(BCDDManager, len(order), capacity)
    last_user = {literal >> 1: index for index, node in enumerate(nodes) for literal in node.inputs}
    index = 0
    try:
        functions = {variable: manager.var(level) for level, variable in enumerate(order)}
        for index, (rule, inputs) in enumerate(nodes):
            if rule == PART:
                continue
            # A nearly full manager spends its time collecting garbage.
            if impatient and manager.approx_num_inner_nodes() > 0.85 * capacity:
                return None, index
            below = [~functions[each >> 1] if each & 1 else functions[each >> 1] for each in inputs]
            functions[index] = _gate(manager, rule, below)
            for literal in inputs:
                if last_user[literal >> 1] == index:
                    functions.pop(literal >> 1, None)
    except DDMemoryError:
        return None, index
    return functions[index], index


def _gate(manager: Any, rule: str | int | NodeTable, inputs: list[Any]) -> Any:
    if isinstance(rule, NodeTable):
        return composed(manager, rule, inputs)
    # From the bottom up, each step only adds nodes on top.
    inputs.sort(key=lambda function: function.node_level() or 0, reverse=True)
    if isinstance(rule, int):
        at_least = [manager.true()] + [manager.false()] * rule
        for done, function in enumerate(inputs, 1):
            for k in range(min(rule, done), max(0, rule - len(inputs) + done - 1), -1):
                at_least[k] = function.ite(at_least[k - 1], at_least[k])
        return at_least[rule]
    result = manager.true() if rule == AND else manager.false()
    for function in inputs:
        result = function & result if rule == AND else function ^ result
    return result
