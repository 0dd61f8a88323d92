"""Judge one claim in its context: confirm it if any reading holds, and refute it only if none can."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues, readings
from symrel.manuscripts.context import Context
from symrel.manuscripts.evidence import (
    Evidence,
    are_close,
    compare,
    data_in,
    integers_in,
    relevant,
    stated_ends,
)
from symrel.manuscripts.quantities import OPERATORS, in_words, name_of, unknowns_in, variables_of
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding, substituted
from symrel.verification.claims import judge, values_at
from symrel.verification.domain import Point
from symrel.verification.verdict import Verdict


class Firmness(IntEnum):
    """How sure it is that the author asserts a claim."""

    GUESSED = 0  # it may only be confirmed
    LIKELY = 1  # it is refuted if a small edit makes it true, which shows that it was meant
    CERTAIN = 2


@dataclass(frozen=True)
class Assertion:
    """`printed` = `derived`, where `against` says in words what the derived side is."""

    printed: sp.Expr
    derived: sp.Expr
    against: str
    firmness: Firmness
    uses: tuple[PrintedEquation, ...] = ()
    assumed: tuple[str, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    # Formulas that are positive wherever the claim is meant.
    positive: tuple[sp.Expr, ...] = ()
    kept: frozenset[sp.Basic] = frozenset()


@dataclass(frozen=True)
class Judgement:
    """Beside a finding's statuses, "open" means that a quantity has no formula, and "differs" that the sides
    are not equal but may not be meant to be."""

    status: Literal["proved", "agrees", "refuted", "given", "unchecked", "open", "differs"]
    reason: str
    printed: sp.Expr | None = None
    derived: sp.Expr | None = None
    uses: tuple[PrintedEquation, ...] = ()
    assumed: tuple[str, ...] = ()
    verdict: Verdict | None = None
    # What the printed formula should have been.
    corrected: sp.Expr | None = None
    # Whether it holds only at values that the text has just fixed, as after "for α = 1".
    is_special_case: bool = False
    # Whether it is on a chain's result, and so spans the links between.
    is_whole: bool = False

    @property
    def holds(self) -> bool:
        return self.status in ("proved", "agrees")


def weigh(claim: Assertion, equation: PrintedEquation, context: Context) -> Judgement:
    if not unknowns_in(sides := [claim.printed, claim.derived]) and variables_of(sides[0]) == variables_of(
        sides[1]
    ):
        bare = _Trial(claim, equation, context, Unfolding(Context(), equation))
        if bare.sides != _Trial(claim, equation, context).sides and bare.evidence(quick=True).kind == "equal":
            return bare.confirmed()
    trial = _Trial(claim, equation, context)
    if unknowns := unknowns_in(trial.sides):
        return _with_unknowns(trial, unknowns)
    endless = [
        node for side in trial.sides for node in side.atoms(sp.Sum) if node.has(sp.oo) and data_in([node])
    ]
    if endless and trial.sides[0] != trial.sides[1]:
        return trial.judgement("open", "the text gives no formula for the terms of its series")
    evidence = trial.evidence(quick=claim.firmness is Firmness.GUESSED)
    if evidence.kind == "equal":
        return trial.confirmed()
    if evidence.kind == "no value":
        if trial.stated and (wider := trial.changed(stated=[])).evidence().kind == "equal":
            return wider.confirmed()
        return trial.judgement(
            "unchecked", f"no values were found at which to compare it with {claim.against}"
        )
    for words, other in _open_readings(trial):
        if other.evidence(quick=True).kind == "equal":
            return replace(
                other.confirmed(words),
                is_special_case=other.symbols < trial.symbols
                and not other.sides[1].has(sp.EulerGamma)
                and other.sides[0] == trial.sides[0],
            )
    if any(each.slip is not None for each in trial.unfolding.used):
        as_printed = _Trial(
            claim, equation, context, Unfolding(context, equation, trial.unfolding.kept, slips=True)
        )
        if as_printed.evidence(quick=True).kind == "equal":
            slips = [each.sources[-1] for each in trial.unfolding.used if each.slip is not None]
            return trial.judgement("unchecked", f"it carries on from {slips[0].mention}, which is refuted")
    if (fixed := _fixed_values(trial)) and claim.firmness is not Firmness.GUESSED:
        notes = (*claim.assumed, readings.described(fixed))
        trial = trial.at(fixed).changed(claim=replace(claim, firmness=Firmness.LIKELY, assumed=notes))
        if (evidence := trial.evidence()).kind not in ("differ", "both"):
            return trial.judgement(
                "unchecked", f"no values were found at which to compare it with {claim.against}"
            )
    if lone := _one_sided(trial, evidence):
        return trial.judgement("open", f"{lone} is on one side only, and the text gives no formula for it")
    if claim.firmness is Firmness.GUESSED:
        return trial.judgement("differs", f"it differs from {claim.against}")
    if evidence.kind == "both":
        return trial.judgement(
            "unchecked", f"it equals {claim.against} for some values only; state its range"
        )
    return _refuted_unless_excused(trial, evidence)


class _Trial:
    """A claim with the definitions put in."""

    def __init__(
        self,
        claim: Assertion,
        equation: PrintedEquation,
        context: Context,
        unfolding: Unfolding | None = None,
    ) -> None:
        self.claim, self.equation, self.context = claim, equation, context
        self.unfolding = expand = unfolding or Unfolding(context, equation, equation.variables | claim.kept)
        equal = {c.lhs: c.rhs for c in context.assumed if isinstance(c, sp.Eq) and c.lhs.is_Symbol}
        self.sides = [substituted(expand(side), equal) for side in (claim.printed, claim.derived)]
        self.sides = _with_opaque_symbols(self.sides)
        self.positive = [expand(each) for each in claim.positive]
        symbols = self.symbols | claim.printed.free_symbols | claim.derived.free_symbols
        aside = replace(expand, used={}, conditions=[])
        own = [*context.assumed, *equation.conditions, *claim.conditions]
        own = [c for c in own if not isinstance(c, sp.Eq) or c.has(sp.floor, sp.Mod)]
        self.own = [aside(c) for c in own if c.free_symbols & symbols]
        # The equation's own conditions on a symbol replace those from elsewhere.
        settled = {x for c in own if len(c.free_symbols) == 1 for x in c.free_symbols}
        self.stated = [
            aside(c)
            for c in (*expand.conditions, *context.ranges_of(symbols))
            if not c.free_symbols <= settled
        ]

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.sides[0].free_symbols | self.sides[1].free_symbols

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return relevant([*self.own, *self.stated], self.symbols)

    def changed(self, **parts: object) -> _Trial:
        other = object.__new__(_Trial)
        vars(other).update(vars(self), **parts)
        return other

    def at(self, values: dict[sp.Symbol, sp.Expr]) -> _Trial:
        sides, positive = (
            [substituted(each, values) for each in group] for group in (self.sides, self.positive)
        )
        return self.changed(sides=sides, positive=positive, own=[c for c in self.own if not c.has(*values)])

    def evidence(self, quick: bool = False) -> Evidence:
        return compare(self.sides[0], self.sides[1], self.conditions, self.positive, quick=quick)

    def domain(self) -> list[sp.Basic]:
        """The conditions, with each symbol that has no lower end taken as positive."""
        conditions = list(self.conditions)
        bounded = {
            x
            for x in self.symbols
            if stated_ends(x, conditions)[0]
            or any(end.is_nonpositive for end in stated_ends(x, conditions)[1])
        }
        integers = integers_in(self.sides) & self.symbols
        return [
            *conditions,
            *(x > 0 for x in sp.ordered(self.symbols - bounded)),
            *(sp.Contains(x, sp.Integers) for x in sp.ordered(integers)),
        ]

    def judgement(self, status: str, reason: str, *assumed: str, verdict: Verdict | None = None) -> Judgement:
        uses = tuple(
            each
            for each in dict.fromkeys((*self.claim.uses, *self.unfolding.sources))
            if each is not self.equation
        )
        notes = (*self.claim.assumed, *(each.assumed for each in self.unfolding.used), *assumed)
        return Judgement(
            status,
            reason,
            self.sides[0],
            self.sides[1],
            uses,
            tuple(dict.fromkeys(filter(None, notes))),
            verdict,
        )  # type: ignore[arg-type]

    def confirmed(self, *assumed: str) -> Judgement:
        printed, derived = self.sides
        proof = judge(printed, derived, self.domain(), 0.2, data=data_in(self.sides), search=False)
        status = "proved" if proof.status == "proved" else "agrees"
        return self.judgement(status, f"it equals {self.claim.against}", *assumed)


def _with_opaque_symbols(sides: list[sp.Expr]) -> list[sp.Expr]:
    """An unknown function that both sides take at one same point, such as g*(λ), is only a symbol."""
    unknowns = unknowns_in(sides)
    letters = Counter(
        name_of(node).base.upper() if isinstance(node, AppliedUndef) else "" for node in unknowns
    )
    if "" in letters or any(side.has(*OPERATORS) for side in sides):
        return sides
    lone = [
        node
        for node in unknowns
        if letters[name_of(node).base.upper()] == 1 and all(side.has(node) for side in sides)
    ]
    return [side.xreplace({node: sp.Symbol(in_words(node), real=True) for node in lone}) for side in sides]


def _with_unknowns(trial: _Trial, unknowns: set[sp.Expr]) -> Judgement:
    names = ", ".join(sorted({in_words(node) for node in unknowns})[:3])
    written = [trial.claim.printed, trial.claim.derived]
    for candidate in [trial.changed(sides=written, positive=[])] * (written != trial.sides) + [trial]:
        samples = readings.with_sample_functions(candidate.sides) if unknowns_in(candidate.sides) else None
        if (
            samples
            and all(map(_is_cheap, samples))
            and candidate.changed(sides=samples, positive=[]).evidence(quick=True).kind == "equal"
        ):
            found = candidate.confirmed()
            return (
                found
                if found.status == "proved"
                else replace(found, assumed=(*found.assumed, f"a sample function stood for each of {names}"))
            )
    return trial.judgement("open", f"the text gives no formula for {names}")


def _is_cheap(expr: sp.Expr) -> bool:
    """Whether it has no integral or infinite sum inside another, and no infinite sum of free data."""
    endless = [
        node for node in expr.atoms(sp.Sum, sp.Integral) if isinstance(node, sp.Integral) or node.has(sp.oo)
    ]
    return not any(
        len(node.limits) > 1
        or any(node.function.has(other) for other in endless)
        or (isinstance(node, sp.Sum) and data_in([node]))
        for node in endless
    )


def _open_readings(trial: _Trial) -> Iterator[tuple[str, _Trial]]:
    """Readings that the text supports, so that a claim which holds under one is confirmed."""
    claim, equation, context = trial.claim, trial.equation, trial.context
    near = {
        x: given
        for x, given in context.values.items()
        if x in trial.symbols and given.source.around.section == equation.around.section
    }
    stated = {
        c.lhs: c.rhs
        for c in equation.conditions
        if isinstance(c, sp.Eq) and c.lhs in trial.symbols and not c.rhs.has(c.lhs)
    }
    one_sided = trial.sides[0].free_symbols ^ trial.sides[1].free_symbols
    barred = {
        x: sp.Symbol(replace(name_of(x), accents=()).key, real=True)
        for x in trial.symbols
        if name_of(x).accents == ("overline",)
    }
    complements = {x: 1 - plain for x, plain in barred.items() if plain in trial.symbols}
    euler = {x: sp.EulerGamma for x in one_sided if x.name in ("gamma", "gamma_E")}
    for values in (
        stated,
        complements,
        euler,
        {x: given.number for x, given in near.items() if x in one_sided},
    ):
        if values:
            yield readings.described(values), trial.at(values)
    for words, reread in readings.conventions(trial.sides):
        yield words, trial.changed(sides=list(map(reread, trial.sides)), positive=[])
        yield words, trial.changed(sides=[reread(trial.sides[0]), trial.sides[1]])
    if claim.firmness is Firmness.GUESSED:
        return
    for words, changes in equation.other_readings:
        other = _Trial(
            replace(claim, printed=claim.printed.xreplace(changes), derived=claim.derived.xreplace(changes)),
            equation,
            context,
        )
        if other.sides != trial.sides and not unknowns_in(other.sides):
            yield words, other
    current = _Trial(
        claim, equation, context, Unfolding(context, equation, trial.unfolding.kept, is_current=True)
    )
    if current.sides != trial.sides and not unknowns_in(current.sides):
        yield "", current
    formers = [old for used in trial.unfolding.used for old in context.former_definitions_of(used.head)]
    for former in [each for each in formers if each.sources[-1].around.section > equation.around.section - 4][
        :4
    ]:
        other = _Trial(
            claim, equation, context, Unfolding(context, equation, trial.unfolding.kept, preferred=[former])
        )
        if not unknowns_in(other.sides):
            yield f"{in_words(former.head)} is as in {former.sources[-1].mention}", other
    for constraint, source in context.constraints[-6:]:
        if constraint.free_symbols <= trial.symbols:
            for x in sp.ordered(constraint.free_symbols):
                if not (slope := constraint.diff(x)).has(x) and slope != 0:
                    yield f"{source.mention} holds", trial.at({x: -constraint.xreplace({x: 0}) / slope})
                    break


def _fixed_values(trial: _Trial) -> dict[sp.Symbol, sp.Expr]:
    """The exact values that the text has just given to the symbols that are on one side only."""
    one_sided = trial.sides[0].free_symbols ^ trial.sides[1].free_symbols
    values = {x: given for x, given in trial.context.values.items() if x in one_sided}
    return {
        x: given.number
        for x, given in values.items()
        if given.source.around.case == trial.equation.around.case
        and given.number.is_Integer
        and not given.varies
    }


def _refuted_unless_excused(trial: _Trial, evidence: Evidence) -> Judgement:
    claim, equation, unfolding = trial.claim, trial.equation, trial.unfolding
    if disputed := [each for each in unfolding.used if each.is_disputed]:
        return trial.judgement(
            "unchecked",
            f"it rests on {disputed[0].sources[-1].mention}, which conflicts with another equation",
        )
    if excuse := _excuse(trial):
        return trial.judgement("differs", f"it differs from {claim.against}, but {excuse}")
    for values in readings.relations(trial.symbols):
        if trial.at(values).evidence(quick=True).kind == "equal":
            return trial.judgement(
                "unchecked", f"it holds if {readings.described(values)}, which the text does not say"
            )
    wider = [trial.changed(stated=[]), *(other for _, other in _open_readings(trial))]
    if any(other.evidence().kind in ("equal", "both") for other in wider):
        return trial.judgement(
            "unchecked", f"it equals {claim.against} for some values only; state its range"
        )
    verdict = judge(
        *trial.sides[:2], trial.domain(), 2, data=data_in(trial.sides), start=evidence.points[0], prove=False
    )
    is_far = any(
        each.sources[-1].around.section != equation.around.section for each in unfolding.used
    ) and not any(map(equation.cites, unfolding.sources))
    if verdict.status != "refuted" or not (
        verdict.hints
        or (claim.firmness is Firmness.CERTAIN and not is_far)
        or _is_nearly_equal(trial, evidence)
    ):
        return trial.judgement("differs", f"it differs from {claim.against}, but may be about something else")
    found = trial.judgement("refuted", f"it does not equal {claim.against}", verdict=verdict)
    if claim.printed not in [side.expr for side in equation.sides]:
        return found
    return replace(
        found,
        corrected=next(
            (
                hint.corrected
                for hint in verdict.hints
                if hint.corrected is not None and not data_in(trial.sides)
            ),
            trial.sides[1],
        ),
    )


def _excuse(trial: _Trial) -> str:
    equation, used = trial.equation, trial.unfolding.used
    if cues.APPROXIMATE.search(equation.around.sentence):
        return "the text calls it approximate"
    if cues.DISOWNED.search(equation.around.sentence):
        return "the text may not assert it"
    if trial.unfolding.is_doubtful or any(each.is_doubtful for each in used):
        return "a formula that was put in may not apply here"
    if doubts := [
        doubt for each in (equation, *trial.claim.uses, *trial.unfolding.sources) for doubt in each.doubts
    ]:
        return f"its notation is in doubt ({doubts[0]})"
    others = [*trial.claim.uses, *trial.unfolding.sources]
    others += [equation] * (trial.claim.printed not in [side.expr for side in equation.sides])
    if ambiguous := [each for each in others if each.is_ambiguous]:
        return f"{ambiguous[0].mention} can be read in another way"
    if rounded := [
        each for each in others if any(len(d.strip("0.")) > 2 for side in each.sides for d in side.decimals)
    ]:
        return f"the numbers in {rounded[0].mention} may be rounded"
    data = data_in(trial.sides)
    items = [node for side in trial.sides for node in side.atoms(AppliedUndef)]
    weights = {node for node in items if name_of(node).base in ("p", "P", "pi", "q", "w", "omega")}
    if len(weights) > 1 or any(node.free_symbols for node in weights):
        return "its weights may be related in a way that was not read"
    for constraint, source in trial.context.constraints[-20:]:
        tied = variables_of(constraint)
        if source.around.section == equation.around.section and (
            tied & data or (len(tied) > 1 and tied <= trial.symbols)
        ):
            return f"{source.mention} ties its symbols together"
    return ""


def _is_nearly_equal(trial: _Trial, evidence: Evidence) -> bool:
    """Whether most symbols cancel from the sides' ratio, which two unrelated formulas do not allow."""
    point, ratio = evidence.points[0], trial.sides[0] / trial.sides[1]
    return len(point) > 2 and 2 * sum(not _depends(ratio, x, point) for x in point) > len(point)


def _depends(expr: sp.Expr, x: sp.Symbol, point: Point) -> bool:
    moved = point[x] + 1 if point[x].is_Integer else point[x] * sp.Rational(21, 20)
    (a,), (b,) = (values_at([expr], [each], data_in([expr]))[0] for each in (point, {**point, x: moved}))
    return a is None or b is None or not are_close(a, b)


def _one_sided(trial: _Trial, evidence: Evidence) -> str:
    """A symbol that matters to one side alone. It may have a value or a meaning that was not read."""
    point = evidence.points[0]
    for side, other in (trial.sides, trial.sides[::-1]):
        for lone in sorted(variables_of(side) - variables_of(other), key=str):
            if lone not in point or _depends(side, lone, point):
                return in_words(lone) if isinstance(lone, sp.Expr) else lone.name + "i"
    return ""


def first_that_holds(
    claims: Sequence[Assertion], equation: PrintedEquation, context: Context
) -> Judgement | None:
    """Of several readings of what an equation asserts, one that holds; or else the most telling failure."""
    screened = []
    for claim in claims:
        screened.append(weigh(replace(claim, firmness=Firmness.GUESSED), equation, context))
        if screened[-1].holds:
            return screened[-1]
    if carried := [found for found in screened if "carries on" in found.reason]:
        return carried[0]
    failures = [weigh(claim, equation, context) for claim in claims if claim.firmness is not Firmness.GUESSED]
    order = ["proved", "agrees", "unchecked", "refuted", "differs", "open"]
    return min(failures, key=lambda found: order.index(found.status), default=None)
