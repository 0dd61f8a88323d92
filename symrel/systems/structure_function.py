"""A system's structure function, solved as a decision diagram, and its probability at a time."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.steps import recording
from symrel.errors import InputError
from symrel.systems.assembly import Assembly, census, is_imprecise
from symrel.systems.bdd.coherence import is_coherent
from symrel.systems.bdd.compiler import compile_circuit
from symrel.systems.bdd.cut_sets import MinimalSets
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.formulas import record_sum
from symrel.systems.bdd.node import probability
from symrel.systems.components import Varying
from symrel.systems.states import PartStates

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
        states = self.states(t)
        formula = partial(probability, self.diagram, outcome)
        if not states.is_precise and self.coherent:
            return states.between_ends(formula, rising=outcome)
        result = formula(states.works, states.fails)
        if recording() and states.is_precise:
            record_sum(self.diagram, outcome, states.works, states.fails, result)
        return states.ranged(result)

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
        """The least and greatest life. A part that is a probability has failed from the start or never does."""
        ends = {
            key: leaf.part.support if census(leaf.part).timed and not isinstance(leaf.part, Varying) else _ANY
            for key, leaf in self.distinct.items()
        }
        lower, upper = ([ends[id(leaf.part)][side] for leaf in self.leaves] for side in (0, 1))
        return _endpoint(self.diagram, lower, 0), _endpoint(self.diagram, upper, 1)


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
