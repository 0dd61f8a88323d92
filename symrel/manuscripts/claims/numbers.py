"""Chains of numbers, and numbers put into a formula. Each holds to its printed precision."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp

from symrel.manuscripts import cues
from symrel.manuscripts.assertions import APPROXIMATION, Assertion, Firmness, Judgement
from symrel.manuscripts.claims.rounding import (
    Rounded,
    digits,
    is_lone_number,
    last_place,
    printed_range,
    rounded,
    unit_factor,
    with_placeholders,
)
from symrel.manuscripts.context import Context, GivenValue
from symrel.manuscripts.evidence import sample_points
from symrel.manuscripts.quantities import is_quantity
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding
from symrel.manuscripts.weighing import weigh
from symrel.notation.statements import WrittenSide
from symrel.verification.verdict import Verdict

# A ratio that suggests a change of unit which the text leaves unsaid.
_UNIT_FACTORS = (
    7,
    12,
    24,
    52,
    60,
    100,
    168,
    365,
    365.25,
    1000,
    1440,
    3600,
    8760,
    8766,
    1e6,
    1e9,
    2.302585,
    0.693147,
)


def note_number(
    quantity: sp.Expr, side: WrittenSide, is_input: bool, equation: PrintedEquation, context: Context
) -> None:
    """Make a number the value of a quantity."""
    scale = sp.Rational(1, 100) if side.unit == "%" else sp.S.One
    place = sp.S.Zero
    if (
        side.expr.is_Rational
        and len(side.decimals) == 1
        and (not is_input or digits(side.decimals[0]) > 2)
        and sp.Rational(side.decimals[0])
    ):
        place = last_place(side.decimals[0]) * abs(side.expr / sp.Rational(side.decimals[0]))
    context.give_value(quantity, side.expr * scale, place * scale, equation, is_input)


def judge_rounded(
    side: WrittenSide, before: WrittenSide, claim: Assertion, equation: PrintedEquation, context: Context
) -> Judgement:
    """A link between formulas whose coefficients are decimals, and so may be rounded."""
    if (found := weigh(replace(claim, firmness=Firmness.GUESSED), equation, context)).holds:
        return found
    (left, numbers), (right, more) = with_placeholders(side), with_placeholders(before)
    literals = {
        x: (sp.Rational(text), last_place(text) * int(digits(text) > 1))
        for x, text in (numbers | more).items()
    }
    expand = Unfolding(context, equation, equation.variables)
    difference = expand(left) - expand(right)
    one_sided = expand(left).free_symbols ^ expand(right).free_symbols
    values = {x: (given.number, given.radius) for x, given in context.values.items() if x in one_sided}
    free = difference.xreplace({x: number for x, (number, _) in (literals | values).items()})
    points = islice(sample_points([free], equation.conditions), 4)
    spans = [
        rounded(difference, literals | values | {x: (value, sp.S.Zero) for x, value in point.items()})
        for point in points
    ]
    fits = [span.lower - 1e-12 <= 0 <= span.upper + 1e-12 for span in spans if span is not None]
    if fits and all(fits):
        return replace(
            found, status="agrees", reason=f"it equals {claim.against}, to the precision of its decimals"
        )
    near = [abs(span.value) < 3 * (span.upper - span.lower) + 1e-12 for span in spans if span is not None]
    if 2 * sum(near) > len(near):
        return replace(
            found,
            status="unchecked",
            reason="its sides agree only if its decimals were rounded more than they show",
        )
    return weigh(claim, equation, context)


def judge_numbers(
    sides: Sequence[WrittenSide], relations: Sequence[str], equation: PrintedEquation, context: Context
) -> Judgement:
    """Whether one number fits all the sides. `relations` stand between them."""
    unit = next((side.unit for side in sides if side.unit), "")
    for loose in (False, True):
        before: list[tuple[WrittenSide, Rounded]] = []
        for i, side in enumerate(sides):
            factor = unit_factor(side.unit, unit) if side.unit or unit == "%" else 1
            own = printed_range(side, context, i == 0, loose)
            if own is None or factor is None:
                return Judgement(
                    "unchecked",
                    f"the {'value' if own is None else 'unit'} of {side.text.strip()} is not known",
                )
            own = own.times(factor)
            if clash := next(((old, span) for old, span in before if not own.meets(span)), None):
                break
            before.append((side, own))
        else:
            if loose:
                return Judgement(
                    "unchecked", "its numbers agree only if they were rounded more than they show"
                )
            exact = all(side.expr == sides[0].expr and side.unit == unit for side in sides)
            return Judgement(
                "proved" if exact else "agrees",
                "its numbers agree" + " to their printed precision" * (not exact),
                sides[-1].expr,
                sides[0].expr,
            )
    assert clash is not None and own is not None and factor is not None
    old, span = clash
    if "≈" in relations[:i] or cues.APPROXIMATE.search(equation.around.sentence):
        return APPROXIMATION
    is_logic = all(set(re.findall(r"\d+", each.text)) <= {"0", "1"} for each in sides)
    is_bare = (
        is_lone_number(side)
        and is_lone_number(old)
        and not (side.unit and old.unit and side.unit != old.unit)
    )
    is_unit_open = not (side.unit and old.unit) or "log" in side.text + old.text
    if (
        is_logic
        or is_bare
        or equation.doubts
        or cues.DISOWNED.search(equation.around.sentence)
        or (is_unit_open and _changes_unit(own, span))
    ):
        return Judgement("unchecked", "its numbers differ, but may be in other units or mean something else")
    return _mismatch(side, old.expr, own.value / factor, span.value / factor, "an earlier side, which")


def _changes_unit(first: Rounded, second: Rounded) -> bool:
    return any(
        first.times(factor).meets(second) or second.times(factor).meets(first) for factor in _UNIT_FACTORS
    )


def _mismatch(
    side: WrittenSide,
    derived: sp.Expr,
    printed: float,
    right: float,
    what: str,
    uses: tuple[PrintedEquation, ...] = (),
) -> Judgement:
    reason = (
        f"{printed:.7g} {side.unit}".strip() + f" does not equal {what} is {right:.7g} {side.unit}".rstrip()
    )
    verdict = Verdict(
        "refuted", reason, side.expr, derived, counterexample={}, values=(f"{printed:.7g}", f"{right:.7g}")
    )
    return Judgement("refuted", reason, side.expr, derived, uses, verdict=verdict)


def evaluated(
    formula: sp.Expr, equation: PrintedEquation, context: Context, own: Mapping[sp.Expr, GivenValue] = {}
) -> list[tuple[Rounded, Unfolding, list[GivenValue]]]:
    """The formula at the values given: through its definitions, and with the latest values of its parts."""
    values = {key: given for key, given in context.values.items() if key != formula} | dict(own)
    inputs = frozenset(key for key, given in values.items() if given.is_input or key in own)
    found = []
    for kept in dict.fromkeys((inputs, frozenset(values), frozenset(own))):
        expand = Unfolding(context, equation, kept)
        expr = expand(formula)
        used = {
            key: given
            for key, given in values.items()
            if key in expr.free_symbols or (not key.is_Symbol and expr.has(key))
        }
        if (
            value := rounded(expr, {key: (given.number, given.radius) for key, given in used.items()})
        ) is not None:
            found.append((value, expand, list(used.values())))
    return found


def judge_values(
    formula: sp.Expr, side: WrittenSide, is_exact: bool, equation: PrintedEquation, context: Context
) -> Judgement:
    """Whether the numbers are the formula at the values that the text gives."""
    tight, loose = (printed_range(side, context, True, wide) for wide in (False, True))
    results = evaluated(formula, equation, context) if tight else []
    if not (results and tight and loose):
        return Judgement("open", "the text gives no values to put in")
    factor = 0.01 if side.unit == "%" else 1
    tight, loose = tight.times(factor), loose.times(factor)
    uses = [
        tuple(dict.fromkeys((*expand.sources, *(each.source for each in given))))
        for _, expand, given in results
    ]
    for (value, _, given), sources in zip(results, uses, strict=True):
        # A lone digit fits too much to confirm anything, unless it is exact.
        is_telling = (
            tight.upper - tight.lower < 0.2 * abs(tight.value) or abs(value.value - tight.value) < 1e-9
        )
        if value.meets(tight) and is_telling:
            return Judgement(
                "agrees",
                "it is the formula's value" + " at the values given" * bool(given),
                side.expr,
                formula,
                sources,
            )
    value, expand, given = results[0]
    is_sure = (
        is_exact
        and equation.is_display
        and given
        and all(each.source.around.case == equation.around.case and not each.varies for each in given)
        and not (
            expand.is_doubtful
            or equation.doubts
            or any(each.is_doubtful or each.is_disputed or each.slip is not None for each in expand.used)
        )
        and not any(
            context.former_definitions_of(each.head)
            and each.sources[-1].around.section != equation.around.section
            and not equation.cites(each.sources[-1])
            for each in expand.used
        )
        and (
            not is_quantity(formula)
            or cues.CONSEQUENCE.search(equation.around.sentence)
            or any(map(equation.cites, expand.sources))
        )
        and not (
            cues.APPROXIMATE.search(equation.around.sentence)
            or cues.DISOWNED.search(equation.around.sentence)
        )
        and not any(each.meets(loose) or _changes_unit(each, loose) for each, _, _ in results)
    )
    if not is_sure:
        return Judgement(
            "differs", "it differs from the formula at the last values given, which may not apply"
        )
    return _mismatch(
        side,
        formula,
        tight.value / factor,
        value.value / factor,
        "the formula, which at the values given",
        uses[0],
    )
