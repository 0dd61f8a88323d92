"""How much each part matters to a system."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, Literal, get_args

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.steps import define, record, recording, section
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import density, total
from symrel.errors import InputError
from symrel.numerics.nodes import Computed, Quadrature
from symrel.systems.assembly import census
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.node import probability, slopes
from symrel.systems.bdd.polynomials import is_usable, multiplied_out
from symrel.systems.structure_function import StructureFunction

ImportanceMeasure = Literal[
    "birnbaum",
    "criticality",
    "fussell_vesely",
    "diagnostic",
    "risk_achievement_worth",
    "risk_reduction_worth",
    "barlow_proschan",
    "raw",
    "rrw",
]
MEASURES = get_args(ImportanceMeasure)[:-2]
_SHORT = {"raw": "risk_achievement_worth", "rrw": "risk_reduction_worth"}


def importances(system: StructureFunction, parts: Sequence[int], t: object, measure: object) -> list[Any]:
    """One measure for the parts at these places."""
    name = "_".join(str(measure).lower().replace("–", " ").replace("-", " ").split())
    name = _SHORT.get(name, name)
    if name not in MEASURES:
        raise InputError(f"measure must be one of {', '.join(map(repr, MEASURES))}, not {measure!r}")
    if name in ("fussell_vesely", "barlow_proschan"):
        system.require_coherent(f"the {name} measure")
    if name == "barlow_proschan":
        return _barlow_proschan(system, parts, t)
    measures = _ImportanceMeasures(system, t, parts)
    values = [getattr(measures, name)(part) for part in parts]
    if recording() and measures.states.is_precise and name in ("birnbaum", "criticality") and len(parts) == 1:
        with section():
            measures.record(parts[0], name, values[0])
    return list(map(measures.states.ranged, values))


class _Possible:
    """A set of parts as bits, for which a sum is a union and a product an intersection."""

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __add__(self, other: _Possible) -> _Possible:
        return _Possible(self.bits | other.bits)

    def __mul__(self, other: _Possible) -> _Possible:
        return _Possible(self.bits & other.bits)


class _ImportanceMeasures:
    """The measures at one time. Q is the system's unreliability, and p and q are a part's probabilities."""

    def __init__(self, system: StructureFunction, t: object, parts: Sequence[int]) -> None:
        self.system, self.diagram, self.parts = system, system.diagram, parts
        self.states = system.states(t)
        self.works, self.fails = self.states.works, self.states.fails

    @cached_property
    def slopes(self) -> dict[int, sp.Expr]:
        return dict(zip(self.parts, slopes(self.diagram, self.works, self.fails, self.parts), strict=True))

    @cached_property
    def risk(self) -> sp.Expr:
        risk = probability(self.diagram, False, self.works, self.fails)
        if risk == 0:
            raise InputError(
                "this measure divides by the system's unreliability, which is 0 here; "
                "use 'birnbaum', a later time, or a symbolic time for the limit"
            )
        return risk

    def record(self, part: int, measure: str, value: sp.Expr) -> None:
        repaired = bool(self.states.repaired)
        notes = self.system.section(self.states, "U" if repaired else "Q")
        risk = notes.derive(probability(self.diagram, False, self.works, self.fails))
        if (named := notes.importances()) is not None and part in self.diagram.relevant:
            birnbaum, critical = (notes.unknown(notes.notation.letter(each)) for each in ("B J", "C K"))
            words = "the Birnbaum importance of {} is the change in this from its working to its failing,"
            define(words, birnbaum, named[part], self.system.leaves[part].name)
            if measure == "criticality":
                define("its criticality is", critical, birnbaum * notes.names[self.fails[part]] / risk)
            record("that is,", critical if measure == "criticality" else birnbaum, value)

    def birnbaum(self, part: int) -> sp.Expr:
        return self.slopes[part]

    def criticality(self, part: int) -> sp.Expr:
        return self.slopes[part] * self.fails[part] / self.risk

    def fussell_vesely(self, part: int) -> sp.Expr:
        if part not in self.diagram.relevant:
            return 0 / self.risk
        return probability(self.system.cut_sets.through(part), False, self.works, self.fails) / self.risk

    def diagnostic(self, part: int) -> sp.Expr:
        return self.fails[part] * self.risk_achievement_worth(part)

    def risk_achievement_worth(self, part: int) -> sp.Expr:
        return self._risk_given(part, works=False) / self.risk

    def risk_reduction_worth(self, part: int) -> sp.Expr:
        risk, remaining = self.risk, self._risk_given(part, works=True)
        return sp.oo if remaining == 0 else risk / remaining

    def _risk_given(self, part: int, works: bool) -> sp.Expr:
        """Q when the part is known to work, or to have failed."""
        if not self._can_fail(works) >> part & 1:
            return sp.S.Zero
        if self.risk.is_Rational or (len(self.parts) > 1 and isinstance(self.risk, Computed)):
            # Q is linear in q, so the one reverse pass serves every part.
            return self.risk + self.slopes[part] * (-self.fails[part] if works else self.works[part])
        true, false = list(self.works), list(self.fails)
        true[part], false[part] = sp.Integer(works), sp.Integer(not works)
        return probability(self.diagram, False, true, false)

    @cached_property
    def _can_fail(self) -> Callable[[bool], int]:
        """The parts, as bits, given whose state the system can still fail. No precision shows an exact 0."""

        def given(works: bool) -> int:
            def side(values: Sequence[sp.Expr], holds: bool) -> list[_Possible]:
                usual = (0 if value == 0 else -1 for value in values)
                return [
                    _Possible(bits | 1 << i if holds else bits & ~(1 << i)) for i, bits in enumerate(usual)
                ]

            sides = side(self.works, works), side(self.fails, not works)
            return self.diagram.probability(False, *sides, _Possible(0), _Possible(-1)).bits

        return cache(given)


def _barlow_proschan(system: StructureFunction, parts: Sequence[int], t: object) -> list[sp.Expr]:
    """∫ Birnbaum · dF: the chance that a part's failure is the one that fails the system."""
    diagram = system.diagram
    if not system.timed:
        x = bound_variable("p")
        return _integrals(diagram, [x] * diagram.parts, None, dict.fromkeys(parts, sp.S.One), (x, 0, 1))
    system.require_lifetime()
    if any(census(leaf.part).repairable for leaf in system.leaves):
        raise InputError("the barlow_proschan measure needs parts that are not repaired")
    until = sp.oo if t is None else exact(t, "the time")
    risk = sp.S.One if t is None else _ImportanceMeasures(system, until, parts).risk
    symbols = [until, *(symbol for leaf in system.distinct.values() for symbol in leaf.part.free_symbols)]
    sign = "positive" if system.support[0].is_extended_nonnegative else "real"
    x, u = bound_variable("x y z", *symbols, assumption=sign), bound_variable("u v w", *symbols)
    densities = {part: _density(system.leaves[part].part, x) for part in parts}
    spread = _integrals(
        diagram, system.states(x).works, system.states(x).fails, densities, (x, system.support[0], until)
    )

    def at_once(part: int, time: sp.Expr) -> sp.Expr:
        """Failures at one instant count as coming in a random order, so the shares still add up."""
        pairs = zip(system.states(time).works, system.masses(time), strict=True)
        works = [after + u * mass for after, mass in pairs]
        return _integrals(diagram, works, None, {part: sp.S.One}, (u, 0, 1))[0]

    jumps = (total(system.atoms_of_part(part), partial(at_once, part), upto=until) for part in parts)
    return [(first + second) / risk for first, second in zip(spread, jumps, strict=True)]


def _integrals(
    diagram: Diagram, works: list[sp.Expr], fails: Any, weights: dict[int, sp.Expr], span: Any
) -> list[sp.Expr]:
    """For each part, the integral of its Birnbaum importance times its weight."""
    found, expandable = [], multiplied_out(diagram, True, works) is not None
    fails = fails or [1 - each for each in works]
    for part, slope in zip(weights, slopes(diagram, works, fails, weights), strict=True):
        value = sp.S.Zero if weights[part] == 0 else None
        if value is None and not slope.has(span[0]) and weights[part] == 1:
            value = slope * (span[2] - span[1])
        if value is None and expandable:
            given = ([*works[:part], end, *works[part + 1 :]] for end in (sp.S.One, sp.S.Zero))
            high, low = (multiplied_out(diagram, True, each) for each in given)
            if high is not None and low is not None:
                value = closed_integral((high - low) * weights[part], *span)
        if not is_usable(value):
            value = Quadrature(slope * weights[part], span)
        found.append(shortest(value) if len(value.free_symbols) < 3 else value)
    return found


def _density(part: Any, x: sp.Symbol) -> sp.Expr:
    if not census(part).timed:
        return sp.S.Zero
    return sp.Piecewise((0, x < 0), (density(part, x), True)) if part.support[0] == 0 else density(part, x)
