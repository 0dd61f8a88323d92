"""A system's structure function, solved as a decision diagram, and its probability at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.steps import recording, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import Atom, mass_among, mass_at
from symrel.distributions.base import Distribution
from symrel.distributions.family import Family
from symrel.distributions.interface import atoms
from symrel.errors import InputError
from symrel.systems.assembly import Assembly, Composite, census, composite, is_imprecise
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.compiler import compile_circuit
from symrel.systems.bdd.cut_sets import MinimalSets, is_coherent
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.node import probability
from symrel.systems.bdd.polynomials import shorter_sum
from symrel.systems.components import Component, Varying, of_failure, repair_model
from symrel.systems.derivation import SystemSection
from symrel.systems.repair.models import PartMeasures
from symrel.uncertainty.bounding import bounds
from symrel.uncertainty.extension import extend
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy, cut_by_cut
from symrel.uncertainty.interval import Interval, ordered

StateFormula = Callable[[Sequence[sp.Expr], Sequence[sp.Expr]], sp.Expr]

_ANY = sp.S.Zero, sp.oo


class StructureFunction(Assembly):
    """Everything that is worked out once for a system, each thing when it is first needed."""

    _last_states: PartStates | None = None

    @cached_property
    def diagram(self) -> Diagram:
        return compile_circuit(self.circuit, self.root)

    @cached_property
    def coherent(self) -> bool:
        return is_coherent(self.diagram)

    @cached_property
    def cut_sets(self) -> MinimalSets:
        return MinimalSets(self.diagram, cuts=True)

    @cached_property
    def path_sets(self) -> MinimalSets:
        return MinimalSets(self.diagram, cuts=False)

    @cached_property
    def distinct(self) -> dict[int, Any]:
        """One leaf for each object that the leaves hold, by the object's `id`."""
        return {id(leaf.part): leaf for leaf in self.leaves}

    def states(self, t: Any) -> PartStates:
        """The parts' probabilities at t. Most measures ask twice, so the last answer is kept."""
        t, states = None if t is None else exact(t, "the time"), self._last_states
        if states is None or states.t != t or recording():
            signed = self.is_lifetime_at(t) and not self.support[0].is_extended_nonnegative
            states = self._last_states = PartStates(self.leaves, t, signed)
        return states

    def probability(self, outcome: bool, t: Any) -> Any:
        return self.probability_from(self.states(t), outcome)

    def probability_from(self, states: PartStates, outcome: bool, letters: str = "QR") -> Any:
        formula = partial(probability, self.diagram, outcome)
        if not states.is_precise and self.coherent:
            return states.between_ends(formula, rising=outcome)
        result = formula(states.works, states.fails)
        # A bound variable is the time of some inner step, whose form no one sees.
        if states.is_precise and not isinstance(states.t, sp.Dummy):
            result = shorter_sum(self.diagram, states.works, result) if outcome else result
            result = shortest(result) if states.repaired and states.t is sp.oo else result
            # One part that derives its own reliability has said all there is.
            alone = len(self.leaves) == 1 and isinstance(part := self.leaves[0].part, Distribution)
            if recording() and not (alone and outcome and not isinstance(part, Family)):
                with section():
                    self.section(states, letters[outcome]).derive(result)
        return states.ranged(result)

    def section(self, states: PartStates, letter: str) -> SystemSection:
        values = states.works if letter in "RA" else states.fails
        return SystemSection(self.diagram, self.leaves, letter, values, states.t)

    def atoms_of_part(self, place: int) -> tuple[Atom, ...]:
        """A part that is a probability fails at time 0, if it ever does."""
        if census(part := self.leaves[place].part).timed:
            return atoms(part)
        return (Atom(sp.S.Zero, self.states(0).fails[place]),)

    def masses(self, t: sp.Expr) -> list[sp.Expr]:
        """Each part's probability of failing at the very time t."""
        lives = {key: leaf.part for key, leaf in self.distinct.items() if census(leaf.part).timed}
        known = {key: mass_at(life, t) for key, life in lives.items()}
        return [
            known[id(leaf.part)] if id(leaf.part) in known else mass_among(self.atoms_of_part(place), t)
            for place, leaf in enumerate(self.leaves)
        ]

    def require_coherent(self, what: str) -> None:
        if not self.coherent:
            raise InputError(
                f"{what} needs a coherent system, but through its 'not' or 'xor' gates a failure can repair "
                "this one; reliability(t) and unreliability(t) still give its state at a time"
            )

    @cached_property
    def obstacle(self) -> str:
        """Why the system's parts give it no lifetime distribution, if they do not."""
        if not self.timed:
            return "its parts are probabilities; give them distributions, or ask for reliability()"
        for leaf in self.leaves:
            if isinstance(leaf.part, Varying):
                return f"{leaf.name!r} is a probability that varies, not a lifetime; ask for unreliability(t)"
            if is_imprecise(leaf.part):
                return f"{leaf.name!r} is imprecise; make it a symbol, and use bounds or extend on the result"
        return ""

    def is_lifetime_at(self, t: Any) -> bool:
        return t is not None and not self.obstacle and self.coherent

    def require_lifetime(self) -> None:
        if self.obstacle:
            raise InputError(f"this system has no lifetime distribution: {self.obstacle}")
        self.require_coherent("a lifetime distribution")

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and greatest life. A part that is a probability has failed at the start or never does."""
        ends = {
            key: leaf.part.support
            if census(leaf.part).timed and isinstance(leaf.part, Distribution)
            else _ANY
            for key, leaf in self.distinct.items()
        }
        lower, upper = ([ends[id(leaf.part)][side] for leaf in self.leaves] for side in (0, 1))
        return _endpoint(self.diagram, lower, 0), _endpoint(self.diagram, upper, 1)


def of_one_part(part: Any) -> StructureFunction:
    return StructureFunction(composite(Composite, "series", [part], Circuit.all_of, {}))


class PartStates:
    """`works` and `fails` for each part at one time. A symbol stands in for an imprecise probability."""

    def __init__(
        self, leaves: Sequence[Component], t: sp.Expr | None, signed_time: bool, repaired: Any = ()
    ) -> None:
        self.t = t
        # The measures of the repairable parts, by their `id`.
        self.repaired: dict[int, PartMeasures] = dict(repaired)
        self.works: list[sp.Expr] = []
        self.fails: list[sp.Expr] = []
        self._leaves, self._signed_time = leaves, signed_time
        self._stand_ins: dict[int, sp.Symbol] = {}
        known: dict[tuple[int, bool], tuple[sp.Expr, sp.Expr]] = {}
        for place, leaf in enumerate(leaves):
            key = id(leaf.part), of_failure(leaf)
            if is_imprecise(leaf.part):
                self._stand_ins[place] = sp.Dummy(leaf.name, nonnegative=True)
                known[key] = _sides(leaf, self._stand_ins[place])
            elif key not in known:
                known[key] = self._pair(leaf)
            self.works.append(known[key][0])
            self.fails.append(known[key][1])

    @property
    def is_precise(self) -> bool:
        return not self._stand_ins

    def _pair(self, leaf: Component) -> tuple[sp.Expr, sp.Expr]:
        part, t = leaf.part, self.t
        if isinstance(part, sp.Expr):
            return self._from_time_0(*_sides(leaf, part))
        if model := repair_model(part):
            if id(part) not in self.repaired:
                self.repaired[id(part)] = model.at(None if t is sp.oo else t)
            return self.repaired[id(part)][:2]
        if t is None and census(part).timed:
            raise InputError(f"the part {leaf.name!r} depends on time; give a time, as in reliability(t)")
        if isinstance(part, Varying):
            if t is sp.oo:
                raise InputError(f"{leaf.name!r} is a probability that varies, with no long run; give a time")
            return _sides(leaf, part.at(t))
        works = part.reliability(t)
        with unrecorded():
            fails = part.unreliability(t)
        return (
            self._from_time_0(works, fails) if self._signed_time and part.support[0] == 0 else (works, fails)
        )

    def _from_time_0(self, works: sp.Expr, fails: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A lifetime takes a symbolic time to be positive, but beside a normal distribution it is not."""
        if self._signed_time and self.t is not None and self.t.is_real:
            return sp.Piecewise((1, self.t < 0), (works, True)), sp.Piecewise((0, self.t < 0), (fails, True))
        return works, fails

    @property
    def _extents(self) -> list[Any]:
        return [self._leaves[place].part for place in self._stand_ins]

    @property
    def _is_fuzzy(self) -> bool:
        return any(isinstance(extent, FuzzyNumber) for extent in self._extents)

    def ranged(self, expr: sp.Expr) -> Any:
        """A formula in `works` and `fails`, or its true range if some of these are imprecise."""
        if self.is_precise:
            return expr
        present = expr.free_symbols
        ranges = {
            x: each for x, each in zip(self._stand_ins.values(), self._extents, strict=True) if x in present
        }
        if not ranges:
            return as_fuzzy(expr, "the result") if self._is_fuzzy and expr.is_finite else ordered(expr, expr)
        return (extend if self._is_fuzzy else bounds)(expr, ranges)

    def between_ends(self, formula: StateFormula, rising: bool) -> Any:
        """The range of `formula(works, fails)`, which rises, or else falls, with every part's reliability."""

        def at_ends(*cuts: Interval) -> Interval:
            ends = []
            for best in (False, True):
                works, fails = list(self.works), list(self.fails)
                for place, cut in zip(self._stand_ins, cuts, strict=True):
                    leaf = self._leaves[place]
                    works[place], fails[place] = _sides(
                        leaf, cut.lower if best == of_failure(leaf) else cut.upper
                    )
                ends.append(formula(works, fails))
            return ordered(*(ends if rising else reversed(ends)))

        if self._is_fuzzy:
            return cut_by_cut(at_ends, [as_fuzzy(extent, "a part") for extent in self._extents])
        return at_ends(*self._extents)


def _sides(leaf: Component, probability: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return (1 - probability, probability) if of_failure(leaf) else (probability, 1 - probability)


class _Life:
    """A time, under the arithmetic in which parts in series take the least and paths the greatest."""

    def __init__(self, time: sp.Expr) -> None:
        self.time = time

    def __add__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Max, -sp.oo))

    def __mul__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Min, sp.oo))


def _extreme(first: sp.Expr, second: sp.Expr, choose: Any, neutral: sp.Expr) -> sp.Expr:
    if first == second or second is neutral:
        return first
    return second if first is neutral else choose(first, second)


def _endpoint(diagram: Diagram, times: list[sp.Expr], side: int) -> sp.Expr:
    """The system's life when its parts last these times, or a bound on it. `side` is 0 for a lower one."""
    different = set(times) or {_ANY[side]}
    symbolic = sum(not time.is_number for time in different)
    if symbolic >= 10:
        return _ANY[side] if side or all(time.is_nonnegative for time in different) else -sp.oo
    if len(different) == 1 or not diagram.monotone or not diagram.relevant or symbolic > 3:
        return (sp.Min, sp.Max)[side](*different)
    lives, forever = list(map(_Life, times)), _Life(sp.oo)
    return diagram.probability(True, lives, [forever] * len(lives), _Life(-sp.oo), forever).time
