"""The smallest Markov chain that gives the states of a dynamic module's outputs over time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.steps import recording, say, unrecorded
from symrel.errors import InputError, LimitError
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.markov.notation import SHOWN_STATES, StateNotation, display, equation, listing
from symrel.processes.solvers.flow import Vector, add_to
from symrel.systems.bdd.limits import current_limit
from symrel.systems.dynamic.exponomials import Exponomial, ExponomialRing
from symrel.systems.dynamic.graph import EVENT, TreeNode, as_set, members
from symrel.systems.dynamic.semantics import Semantics
from symrel.systems.dynamic.symmetry import BlockSorter, exchangeable_blocks

# A state costs about as much as this many nodes of a diagram.
_STATE_COST = 100
# With fewer events, to look for symmetry costs more than it saves.
_FEW_EVENTS = 6
_CERTAIN = fmpq(1)

# Which outputs have failed.
JointOutcome = tuple[bool, ...]
# What a state leads to: an event or dependency, its rate or probability, and the states that may follow.
_EventMove = tuple[int, Any, list[int]]


class OrderMatters(InputError):
    """A result depends on the order of simultaneous failures, which the tree does not give."""


def label(node: TreeNode, ring: ExponomialRing) -> Hashable:
    """What nodes that behave alike have in common, apart from their inputs."""
    if node.kind == EVENT:
        return ring.key(node.value.active), ring.key(node.value.dormant), node.value.phases
    return node.kind, ring.key(node.value) if node.kind == "dependency" else node.value


class ModuleChain:
    """States that behave alike are one state. Each leads only to states with lower numbers."""

    def __init__(self, nodes: Sequence[TreeNode], outputs: Sequence[int], ring: ExponomialRing) -> None:
        self.ring, self._outputs = ring, outputs
        self.names = [nodes[each].name or f"a {nodes[each].kind} gate" for each in outputs]
        self._rules = rules = Semantics(nodes, as_set(outputs))
        self._sorters = []
        if rules.events.bit_count() >= _FEW_EVENTS:
            labels = [i if i in outputs else label(node, ring) for i, node in enumerate(nodes)]
            for blocks in exchangeable_blocks(nodes, labels):
                places = [[bit for node in block for bit in rules.bits(node)] for block in blocks]
                self._sorters.append(BlockSorter(places))
        self.outcomes: list[JointOutcome] = []
        self.rates: list[Vector] = []
        # For each state, the events that can still fail in one of the states that it stands for.
        self.left: list[list[str]] = []
        self._numbers: dict[Hashable, int] = {}
        self._merged: dict[int, int] = {}
        self.start = self._explore(self._merge(rules.start()))
        del self._rules, self._sorters, self._numbers, self._merged

    def _merge(self, state: int) -> int:
        if (merged := self._merged.get(state)) is None:
            merged = self._rules.trimmed(state)
            for sorter in self._sorters:
                merged = sorter(merged)
            self._merged[state] = merged
        return merged

    def _explore(self, first: int) -> Vector:
        """The chain's initial distribution. Each state is placed after all that it leads to."""
        rules, merge, limit = self._rules, self._merge, current_limit() // _STATE_COST
        placed: dict[int, Vector] = {}
        waiting: list[tuple[int, bool, list[_EventMove] | None]] = [(first, False, None)]
        while waiting:
            state, instant, moves = waiting.pop()
            if moves is not None:
                placed[state] = (self._passed if instant else self._entered)(state, moves, placed)
            elif state not in placed:
                if len(placed) > limit:
                    raise LimitError(
                        f"the dynamic module {rules.nodes[self._outputs[-1]].name!r} has more than {limit:,} "
                        f"states, each worth {_STATE_COST} nodes; if there is time and memory for more, "
                        "work inside `with symrel.node_limit(n):`"
                    )
                forced = rules.forced(state) if rules.dependencies & ~state else []
                found = [(each, rules.nodes[each].value, after) for each, after in forced]
                moves = [(i, x, list(map(merge, after))) for i, x, after in found or rules.failures(state)]
                following = [each for _, _, after in moves for each in after]
                following += [merge(state | 1 << each) for each, chance, _ in found if chance != 1]
                waiting.append((state, bool(found), moves))
                waiting += [(each, False, None) for each in following if each not in placed]
        return placed[first]

    def _passed(self, state: int, moves: list[_EventMove], placed: dict[int, Vector]) -> Vector:
        """Where a state leads at once, in which dependencies are due."""
        options = []
        for dependency, chance, after in moves:
            for acted in map(placed.__getitem__, after):
                if chance != 1:
                    spared = placed[self._merge(state | 1 << dependency)]
                    acted = _mixed([(chance, acted), (_CERTAIN + -chance, spared)])
                options.append(acted)
        return self._agreed(options, [self._rules.nodes[each].inputs[0] for each, _, _ in moves])

    def _agreed(self, options: list[Vector], events: list[int]) -> Vector:
        if any(each is not options[0] and self._key(each) != self._key(options[0]) for each in options):
            names = list(dict.fromkeys(repr(self._rules.nodes[each].name) for each in events))
            if len(names) > 1:
                raise OrderMatters(
                    f"the events {', '.join(names)} can fail at the same instant, and the result depends on "
                    "their order, which the tree does not give; make one the trigger of the next"
                )
            raise OrderMatters(
                f"when {names[0]} fails, two gates need the same spare at the same instant, and the result "
                "depends on which gets it; let a dependency fail their inputs one after the other"
            )
        return options[0]

    def _entered(self, state: int, moves: list[_EventMove], placed: dict[int, Vector]) -> Vector:
        """The number of a state in which time passes: an old one, if that has the same future."""
        rates = _mixed(
            (rate, placed[after[0]] if len(after) == 1 else self._agreed([placed[s] for s in after], [event]))
            for event, rate, after in moves
        )
        outcome = tuple(bool(state >> each & 1) for each in self._outputs)
        key = self._key(rates)
        # A move to a state with the same future is no move.
        number = self._numbers.get((outcome, key[:-1])) if key else None
        if number is None or number != key[-1][0]:
            number = self._numbers.setdefault((outcome, key), len(self.rates))
        if number == len(self.rates):
            self.outcomes.append(outcome)
            self.rates.append(rates)
            self.left.append([self._rules.nodes[i].name for i in members(self._rules.events & ~state)])
        return {number: _CERTAIN}

    def _key(self, vector: Vector) -> tuple[tuple[int, Hashable], ...]:
        return tuple((state, self.ring.key(vector[state])) for state in sorted(vector))

    @cached_property
    def reached(self) -> list[int]:
        """The states that the start leads to, each before those that it leads to."""
        found = set(self.start)
        for state in reversed(range(len(self.rates))):
            if state in found:
                found.update(self.rates[state])
        return sorted(found, reverse=True)

    @cached_property
    def by_outcome(self) -> dict[JointOutcome, list[int]]:
        """The states of `markov` with each outcome."""
        groups: dict[JointOutcome, list[int]] = {}
        for number, state in enumerate(self.reached):
            groups.setdefault(self.outcomes[state], []).append(number)
        return groups

    @cached_property
    def markov(self) -> MarkovChain:
        """The chain, with its states numbered from the start."""
        number, write = {state: i for i, state in enumerate(self.reached)}, self.ring.write
        rates = {(number[i], number[j]): write(rate) for i in number for j, rate in self.rates[i].items()}
        initial = {number[state]: write(mass) for state, mass in self.start.items()}
        return MarkovChain(rates, initial, states=range(len(number)))

    def introduce(self) -> None:
        """Say in a derivation what the chain and its states stand for."""
        if not recording():
            return
        say("the failure of {} depends on the order of events, so it is a Markov chain", _listed(self.names))
        states = []
        for number, state in enumerate(self.reached[: SHOWN_STATES + 1]):
            failed = [each for each, has in zip(self.names, self.outcomes[state], strict=True) if has]
            left = [each for each in self.left[state] if each]
            facts = [f"{_listed(failed)} {'have' if failed[1:] else 'has'} failed"] if failed else []
            facts += (
                [f"{_listed(left)} can still fail"] if left else [] if failed else ["no failure can come"]
            )
            states.append(f"in state {number}, {', and '.join(facts)}")
        if len(self.reached) <= SHOWN_STATES:
            say("states with the same future count as one: {}", "; ".join(states))

    def record_equations(self, t: sp.Symbol, notation: StateNotation) -> list[sp.Expr] | None:
        """Write and solve the forward equations, and give the unknowns; None if there are too many."""
        self.introduce()
        if len(self.reached) > SHOWN_STATES:
            return None
        letter, chain = notation.letter("p q x"), self.markov
        named = [sp.Function(f"{letter}_{state}")(t) for state in chain.states]
        say(
            "let {} be the probability of state {} at time {}",
            sp.Function(f"{letter}_i")(t),
            sp.Symbol("i"),
            t,
        )
        slopes = sp.Matrix([named]) * chain.generator
        forward = display(
            "the forward equations are", zip((sp.Derivative(p, t) for p in named), slopes, strict=True)
        )
        start = [equation(p.func(0), chain.initial.get(state, sp.S.Zero)) for state, p in enumerate(named)]
        say(f"the initial values are {listing(len(start))}", *start)
        with unrecorded():
            values = {p: chain.probability(state, t) for state, p in enumerate(named)}
        notation.solved(values, forward)
        return named

    def probabilities(self, wanted: Sequence[JointOutcome]) -> list[Exponomial]:
        """The probability of each of these outcomes, from the forward equations, which are triangular."""
        ring, totals = self.ring, {outcome: Exponomial() for outcome in wanted}
        inflows: dict[int, Exponomial] = {}
        for state in self.reached:
            rates, outcome = self.rates[state], self.outcomes[state]
            if rates or outcome in totals:
                mass = ring.solve(self.start.get(state), inflows.pop(state, {}), sum(rates.values(), fmpq(0)))
                if outcome in totals:
                    totals[outcome] = ring.add(totals[outcome], mass)
                for target, rate in rates.items():
                    if self.rates[target] or self.outcomes[target] in totals:
                        inflows[target] = ring.add(inflows.get(target, {}), mass, rate)
        return list(totals.values())


def _listed(names: list[str]) -> str:
    return listing(len(names)).format(*names)


def _mixed(weighted: Iterable[tuple[Any, Vector]]) -> Vector:
    total: Vector = {}
    for weight, vector in weighted:
        for state, mass in vector.items() if weight else ():
            add_to(total, state, weight if mass is _CERTAIN else weight * mass)
    return total
