"""Judge one claim in its context: confirm it if any reading holds, and refute it only if none can."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues, readings
from symrel.manuscripts.assertions import Assertion, Firmness, Judgement
from symrel.manuscripts.context import Context, key_of
from symrel.manuscripts.evidence import (
    Evidence,
    are_close,
    data_in,
)
from symrel.manuscripts.quantities import in_words, name_of, unknowns_in, variables_of
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.trials import Trial, open_readings
from symrel.manuscripts.unfolding import Unfolding
from symrel.verification.claims import judge, values_at
from symrel.verification.domain import Point


def weigh(claim: Assertion, equation: PrintedEquation, context: Context) -> Judgement:
    if not unknowns_in(sides := [claim.printed, claim.derived]) and variables_of(sides[0]) == variables_of(
        sides[1]
    ):
        bare = Trial(claim, equation, context, Unfolding(Context(), equation))
        if bare.sides != Trial(claim, equation, context).sides and bare.evidence(quick=True).kind == "equal":
            return bare.confirmed()
    trial = Trial(claim, equation, context)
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
    for words, other in open_readings(trial):
        if other.evidence(quick=True).kind == "equal":
            return replace(
                other.confirmed(words),
                is_special_case=other.symbols < trial.symbols
                and not other.sides[1].has(sp.EulerGamma)
                and other.sides[0] == trial.sides[0],
            )
    if any(each.slip is not None for each in trial.unfolding.used):
        as_printed = Trial(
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


def _with_unknowns(trial: Trial, unknowns: set[sp.Expr]) -> Judgement:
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


def _fixed_values(trial: Trial) -> dict[sp.Symbol, sp.Expr]:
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


def _refuted_unless_excused(trial: Trial, evidence: Evidence) -> Judgement:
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
    wider = [trial.changed(stated=[]), *(other for _, other in open_readings(trial))]
    if any(other.evidence().kind in ("equal", "both") for other in wider):
        return trial.judgement(
            "unchecked", f"it equals {claim.against} for some values only; state its range"
        )
    verdict = judge(
        trial.sides[0],
        trial.sides[1],
        trial.domain(),
        2,
        data=data_in(trial.sides),
        start=evidence.points[0],
        prove=False,
    )
    # A name from another section may have taken a new meaning unseen.
    named = {
        key_of(node)
        for side in (claim.printed, claim.derived)
        for node in side.atoms(sp.Symbol, AppliedUndef)
    }
    is_far = not any(map(equation.cites, unfolding.sources)) and any(
        each.sources[-1].around.section != equation.around.section
        and (key_of(each.head) in named or trial.context.former_definitions_of(each.head) or each.assumed)
        for each in unfolding.used
    )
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


def _excuse(trial: Trial) -> str:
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


def _is_nearly_equal(trial: Trial, evidence: Evidence) -> bool:
    """Whether most symbols cancel from the sides' ratio, which two unrelated formulas do not allow."""
    point, ratio = evidence.points[0], trial.sides[0] / trial.sides[1]
    return len(point) > 2 and 2 * sum(not _depends(ratio, x, point) for x in point) > len(point)


def _depends(expr: sp.Expr, x: sp.Symbol, point: Point) -> bool:
    moved = point[x] + 1 if point[x].is_Integer else point[x] * sp.Rational(21, 20)
    (a,), (b,) = (values_at([expr], [each], data_in([expr]))[0] for each in (point, {**point, x: moved}))
    return a is None or b is None or not are_close(a, b)


def _one_sided(trial: Trial, evidence: Evidence) -> str:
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
