"""The time until a dynamic module fails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.steps import define, record, recording, section, unrecorded
from symrel.distributions.base import Distribution
from symrel.distributions.equivalent import Equivalent
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.interface import Measure
from symrel.processes.markov.notation import StateNotation
from symrel.systems.bdd.node import probability
from symrel.systems.components import of_failure
from symrel.systems.dynamic.chain import JointOutcome, ModuleChain
from symrel.systems.dynamic.exponomials import ONE, Exponomial, ExponomialRing
from symrel.systems.structure_function import StructureFunction

_MAX_PHASES = 1000


class NoExponomial(Exception):
    """A part is neither exponential nor made of exponential phases."""


def stages(part: Any) -> tuple[sp.Expr, int] | None:
    """The rate and the number of phases of an exponential or Erlang distribution."""
    if isinstance(part, Exponential):
        return part.rate, 1
    if isinstance(part, Gamma) and part.shape.is_Integer and part.shape <= _MAX_PHASES:
        return part.rate, int(part.shape)
    return None


class ModuleLifetime(Equivalent):
    """The lifetime of a module that is one chain, with one output."""

    discrete = False

    def __init__(self, chain: ModuleChain) -> None:
        self.chain = chain

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    def _reduced(self) -> Distribution:
        return self.chain.markov.time_to_failure(self.chain.by_outcome[False,])

    def _formulas(self) -> Iterable[Any]:
        return [self.chain.markov]

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        self.chain.introduce()
        return super()._reliability(t)

    def __repr__(self) -> str:
        return f"<dynamic module of {len(self.chain.reached)} states>"


class CoupledLifetime(Distribution):
    """The lifetime of a static structure, some of whose parts are the outputs of the same chain.

    They are dependent, so its probability is summed over their joint outcomes. Each chain comes with the
    symbols that stand for its outputs in the structure.
    """

    def __init__(
        self, structure: StructureFunction, chains: Sequence[tuple[ModuleChain, Sequence[sp.Symbol]]]
    ) -> None:
        self.structure, self.chains = structure, [chain for chain, _ in chains]
        self._stand_ins = [symbol for _, symbols in chains for symbol in symbols]

    def _formulas(self) -> Iterable[Any]:
        parts = (leaf.part for leaf in self.structure.leaves if leaf.part not in self._stand_ins)
        return [*parts, *(chain.markov for chain in self.chains)]

    def failed(self, outcomes: Sequence[JointOutcome]) -> dict[int, bool]:
        """Whether each output has failed, by its place among the structure's parts."""
        given = dict(zip(self._stand_ins, (each for outcome in outcomes for each in outcome), strict=True))
        return {i: given[leaf.part] for i, leaf in enumerate(self.structure.leaves) if leaf.part in given}

    def _probability(self, works: bool, t: sp.Expr, outcomes: tuple[JointOutcome, ...] = ()) -> sp.Expr:
        """The probability of that state at t, given the outcomes of the first few chains."""
        if len(outcomes) == len(self.chains):
            states = self.structure.states(t)
            true, false = list(states.works), list(states.fails)
            for place, failed in self.failed(outcomes).items():
                true[place], false[place] = sp.Integer(not failed), sp.Integer(failed)
            return probability(self.structure.diagram, works, true, false)
        chain, groups = self.chains[len(outcomes)].markov, self._conditional(works, t, outcomes)
        return sp.Add(*(given * chain.availability(members, t) for given, members in groups.items()))

    def _conditional(
        self, works: bool, t: sp.Expr, outcomes: tuple[JointOutcome, ...]
    ) -> dict[sp.Expr, list[int]]:
        """The next chain's states, by the probability given that it is in one of them, if not 0."""
        groups: dict[sp.Expr, list[int]] = {}
        for outcome, members in self.chains[len(outcomes)].by_outcome.items():
            groups.setdefault(self._probability(works, t, (*outcomes, outcome)), []).extend(members)
        groups.pop(sp.S.Zero, None)
        return groups

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        with unrecorded():
            value = self._probability(True, t)
        if recording() and isinstance(t, sp.Symbol):
            with section():
                self._record(t, value)
        return value

    def _record(self, t: sp.Symbol, value: sp.Expr) -> None:
        notation = StateNotation((), [t, *self.free_symbols])
        whole = sp.Function(notation.letter("R P W"))(t)
        named = self.chains[0].record_equations(t, notation) if len(self.chains) == 1 else None
        if named is None:
            define("summing over the joint states of the dynamic gates, the reliability is", whole, value)
            return
        with unrecorded():
            groups = self._conditional(True, t, ())
        terms = (given * sp.Add(*(named[state] for state in members)) for given, members in groups.items())
        reason = (
            "the rest of the module is static and independent of the chain, so conditioning on the state,"
        )
        define(reason, whole, sp.Add(*terms))
        record("that is,", whole, value)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        with unrecorded():
            return self._probability(False, t)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return sp.S.Zero if formula == self._pdf else formula(sp.oo)

    def __repr__(self) -> str:
        return f"<dynamic module of {len(self.structure.leaves)} parts>"


def exact_reliability(
    ring: ExponomialRing,
    structure: StructureFunction,
    failed: Mapping[int, bool],
    known: dict[int, Exponomial],
) -> Exponomial:
    """R(t), given the state of the parts at some places. It raises NoExponomial, or TooLarge."""
    works = []
    for place, leaf in enumerate(structure.leaves):
        if place in failed or place not in structure.diagram.relevant:
            works.append({} if failed.get(place) else ONE)
        elif isinstance(leaf.part, sp.Expr):
            chance = ring.read(1 - leaf.part if of_failure(leaf) else leaf.part)
            works.append({(0, 0): chance} if chance else {})
        else:
            if id(leaf.part) not in known:
                known[id(leaf.part)] = _exponomial(ring, leaf.part, known)
            works.append(known[id(leaf.part)])
    return ring.reliability(structure.diagram, works)


def _exponomial(ring: ExponomialRing, part: Any, known: dict[int, Exponomial]) -> Exponomial:
    total: Exponomial = {}
    if isinstance(part, ModuleLifetime):
        return part.chain.probabilities([(False,)])[0]
    if isinstance(part, CoupledLifetime):
        each = (zip(c.by_outcome, c.probabilities(list(c.by_outcome)), strict=True) for c in part.chains)
        for joint in product(*each):
            term = exact_reliability(ring, part.structure, part.failed([pair[0] for pair in joint]), known)
            for _, mass in joint:
                term = ring.multiply(term, mass)
            total = ring.add(total, term)
        return total
    if (found := stages(part)) is None:
        raise NoExponomial
    rate, inflow = ring.read(found[0]), Exponomial()
    for phase in range(found[1]):
        mass = ring.solve(fmpq(int(phase == 0)), inflow, rate)
        total, inflow = ring.add(total, mass), ring.add({}, mass, rate)
    return total
