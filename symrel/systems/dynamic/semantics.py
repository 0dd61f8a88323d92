"""How a failure spreads through a dynamic module.

The rules are those of Storm (Volk, Junges and Katoen, 2018). Gates react at once, from the bottom up, so
inputs that fail together are in order. A failure that would break a restriction does not happen. Then
dependents fail, one by one.

A state is an integer. It has four sets of nodes: those that have failed (or, for a dependency, have
acted), can no longer fail, are in use as a shared spare, and are active. Then come counters: the input
that a spare gate uses, and an event's phase.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from symrel.systems.dynamic.graph import (
    DEPENDENCY,
    EVENT,
    ORDERED,
    RESTRICTIONS,
    Influences,
    TreeNode,
    as_set,
    closure,
    members,
    overlapping,
)


class Rates(NamedTuple):
    """An event's rate in each of its phases, while it is active and while it is dormant."""

    active: Any
    dormant: Any
    phases: int


class Semantics:
    """The moves of a module whose events hold `Rates`. Its `outputs` are the nodes that are observed."""

    def __init__(self, nodes: Sequence[TreeNode], outputs: int) -> None:
        self.nodes, self.outputs, self.influences = nodes, outputs, Influences(nodes)
        n = self.size = len(nodes)
        self.everything = (1 << n) - 1
        self.inputs = [as_set(node.inputs) for node in nodes]
        self.parents, self.wards = [0] * n, [0] * n
        self.counters: list[tuple[int, int]] = []
        self.events = self.dependencies = self.spares = 0
        end = 4 * n
        for index, (kind, inputs, value, _, owners) in enumerate(nodes):
            largest = len(inputs) - 1 if kind == "spare" else value.phases - 1 if kind == EVENT else 0
            self.counters.append((end, (1 << largest.bit_length()) - 1))
            end += largest.bit_length()
            self.dependencies |= (kind == DEPENDENCY) << index
            self.spares |= (kind == "spare") << index
            if kind == EVENT:
                self.events |= bool(value.active) << index
            for each in () if kind == DEPENDENCY else inputs:
                self.parents[each] |= 1 << index
            for owner in owners:
                self.wards[owner] |= 1 << index
        self.dormant = as_set(index for index, node in enumerate(nodes) if node.owners)
        self._counter_bits = [mask << start for start, mask in self.counters]
        self._contested: dict[int, int] = {}

    def bits(self, node: int) -> list[int]:
        """The places in a state that belong to the node."""
        return [*range(node, 4 * self.size, self.size), *members(self._counter_bits[node])]

    def start(self) -> int:
        n, nodes = self.size, self.nodes
        state = as_set(nodes[gate].inputs[0] for gate in members(self.spares)) << 2 * n
        state = self._activated(state, self.everything & ~self.dormant)
        for index, node in enumerate(nodes):
            threats = self.events & 1 << index | self.influences.direct[index] & self.dependencies
            if not threats if node.kind == EVENT else self._is_safe(index, state >> n):
                state |= 1 << n + index
        return state

    def trimmed(self, state: int) -> int:
        """The state with whatever can no longer affect the outputs as failed, so that states merge."""
        n, influences = self.size, self.influences
        direct, spares, counter_bits = influences.direct, self.spares, self._counter_bits
        unsettled = self.everything & ~(state | state >> n)
        asleep = self.dormant & ~(state >> 3 * n)
        special, kept = spares | asleep, 0
        relevant = self.outputs
        waiting = relevant & unsettled
        while waiting:
            index = waiting.bit_length() - 1
            bit = 1 << index
            needed = direct[index]
            kept |= counter_bits[index]
            if bit & special:
                if bit & spares:
                    used, *later = self.nodes[index].inputs[self._counter(state, index) :]
                    needed, gone = 1 << used, state | state >> 2 * n
                    for each in later:
                        if not gone >> each & 1:
                            needed |= 1 << each | influences.claimants[each]
                if bit & asleep:
                    needed |= influences.activators[index]
            waiting = waiting ^ bit | needed & unsettled & ~relevant
            relevant |= needed
        alive = relevant & ~state
        return state & (kept | (alive | (alive | alive << n) << n) << n) | self.everything ^ alive

    def failures(self, state: int) -> Iterator[tuple[int, Any, list[int]]]:
        """Each event that can move, its rate, and the states that may follow: several if gates race."""
        awake = state >> 3 * self.size
        for event in members(self.events & ~state):
            active, dormant, phases = self.nodes[event].value
            if rate := active if awake >> event & 1 else dormant:
                if phases > 1 and self._counter(state, event) < phases - 1:
                    yield event, rate, [state + (1 << self.counters[event][0])]
                elif after := self.after_failure(state, event):
                    yield event, rate, after

    def forced(self, state: int) -> list[tuple[int, list[int]]]:
        """The dependencies that can act next, each with the states that may follow if it does.

        Where some can act in any order with the rest, to the same end, just those are given.
        """
        nodes = self.nodes
        due = [
            each for each in members(self.dependencies & ~state) if not self.influences.direct[each] & ~state
        ]
        groups = overlapping((self._contest(each), each) for each in due) if len(due) > 1 else [(0, due)]
        for _, group in groups:
            options = ((each, self.after_failure(state | 1 << each, nodes[each].inputs[0])) for each in group)
            if possible := [option for option in options if option[1]]:
                return possible
        return []

    def _contest(self, dependency: int) -> int:
        """The nodes that the dependency can affect, and at which the order of failures counts."""
        if not self._contested:
            spreads = list(self.parents)
            for each in members(self.dependencies):
                dependent, *trigger = self.nodes[each].inputs
                spreads[each] |= 1 << dependent
                for node in trigger:
                    spreads[node] |= 1 << each
            for gate in members(self.spares):
                spreads[gate] |= self.influences.needs[gate] & self.spares & ~self.inputs[gate]
                for each in self.nodes[gate].inputs:
                    spreads[gate] |= self.wards[each] & self.spares
            ordered = as_set(index for index, node in enumerate(self.nodes) if node.kind in ORDERED)
            for each in members(self.dependencies):
                self._contested[each] = closure(1 << each, spreads) & ordered
        return self._contested[dependency]

    def after_failure(
        self, state: int, event: int, denied: frozenset[tuple[int, int]] = frozenset()
    ) -> list[int]:
        """The states that may follow the event's failure; none if a restriction forbids it.

        If two gates need one spare at once, either may get it. `denied` holds the (gate, spare) that lose.
        """
        n, before, others = self.size, state, []
        state |= 1 << event
        waiting = self.parents[event]
        claims: dict[int, int] = {}
        while waiting := waiting & ~(state | state >> n):
            bit = waiting & -waiting
            waiting ^= bit
            index = bit.bit_length() - 1
            kind, inputs, k, _, _ = self.nodes[index]
            count = (state & self.inputs[index]).bit_count()
            if kind == "atleast":
                fails, safe = count >= k, False
            elif kind == "spare":
                position = self._counter(state, index)
                fails, safe = bool(state >> inputs[position] & 1), False
                for place in range(position + 1, len(inputs)) if fails else ():
                    spare = inputs[place]
                    if spare in claims:
                        others += self.after_failure(before, event, denied | {(claims[spare], spare)})
                    elif not (state | state >> 2 * n) >> spare & 1 and (index, spare) not in denied:
                        state += (place - position << self.counters[index][0]) + (1 << 2 * n + spare)
                        if state >> 3 * n + index & 1:
                            state = self._activated(state, self.wards[spare])
                        fails, claims[spare] = False, index
                        break
            elif kind == "por":
                fails = bool(state >> inputs[0] & 1)
                safe = count > 0 and not fails
            else:
                fails = count == len(inputs)
                safe = count > 1 if kind == "mutex" else any(not state >> each & 1 for each in inputs[:count])
                # An event of a sequence waits until the input before it has failed.
                early = (
                    kind == "seq"
                    and event in inputs[1:]
                    and not before >> inputs[inputs.index(event) - 1] & 1
                )
                if early or (kind in RESTRICTIONS and safe):
                    return others
            if fails:
                state |= bit
                waiting |= self.parents[index]
            elif safe:
                state = self._made_safe(state, index)
        # A gate loses a spare only to another that takes it.
        return [state, *others] if all(spare in claims for _, spare in denied) else others

    def _counter(self, state: int, node: int) -> int:
        start, mask = self.counters[node]
        return state >> start & mask

    def _activated(self, state: int, waiting: int) -> int:
        """The state with these nodes active, and so the modules that the spare gates among them use."""
        shift = 3 * self.size
        while waiting := waiting & ~(state >> shift):
            state |= waiting << shift
            for gate in members(waiting & self.spares & ~state):
                waiting |= self.wards[self.nodes[gate].inputs[self._counter(state, gate)]]
        return state

    def _made_safe(self, state: int, node: int) -> int:
        state |= 1 << self.size + node
        for gate in members(self.influences.above[node] & ~state):
            if self._is_safe(gate, state >> self.size):
                state |= 1 << self.size + gate
        return state

    def _is_safe(self, gate: int, safe: int) -> bool:
        """Whether a gate can never fail, because some of its inputs never will."""
        kind, inputs, k, _, _ = self.nodes[gate]
        if kind == "atleast":
            return sum(not safe >> each & 1 for each in inputs) < k
        return bool(safe & (self.inputs[gate] if kind == "pand" else 1 << inputs[0] if kind == "por" else 0))
