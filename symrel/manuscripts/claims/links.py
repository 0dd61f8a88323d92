"""Judge each side of an equation against the one before it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues
from symrel.manuscripts.assertions import APPROXIMATION, Assertion, Firmness, Judgement
from symrel.manuscripts.claims.numbers import judge_rounded, judge_values
from symrel.manuscripts.claims.premises import Premises, balanced
from symrel.manuscripts.claims.rounding import is_number
from symrel.manuscripts.context import Context
from symrel.manuscripts.quantities import OPERATORS
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.weighing import weigh
from symrel.notation.statements import WrittenSide, name_uses


def is_read(side: WrittenSide) -> bool:
    return (
        isinstance(side.expr, sp.Expr)
        and not side.expr.is_Matrix
        and not side.expr.has(sp.Interval, sp.FiniteSet, sp.MatrixBase)
    )


def defined_letter(equation: PrintedEquation) -> str:
    """The standard function's letter, if the equation has the form of a definition of it."""
    letters = [
        guess.name for side in equation.sides[:1] for guess in side.guesses if guess.kind == "standard"
    ]
    is_head = letters and any(use.head and use.called for use in name_uses(equation.text).values())
    return letters[0] if is_head and not re.search(r"[-+/]", equation.sides[0].text.partition("(")[2]) else ""


def _is_special(side: sp.Expr) -> bool:
    return isinstance(side, sp.Function) and not isinstance(
        side, AppliedUndef | sp.exp | sp.log | sp.Piecewise | sp.Abs
    )


def judge_links(
    context: Context, sides: Sequence[WrittenSide], relations: Sequence[str], equation: PrintedEquation
) -> tuple[list[Judgement], sp.Expr | None, sp.Expr | None]:
    """The verdict on each link, the formula to trust, and the last side if that is wrong."""
    links: list[Judgement] = []
    read = [side for side in sides if is_read(side)]
    links += [
        Judgement("unchecked", f"a side was not read: {side.error or side.text}")
        for side in sides
        if side not in read
    ]
    skipped = max(equation.carried - 2, 0)
    for i, side in enumerate(read[1:], 1):
        signs = relations[sides.index(read[i - 1]) : sides.index(side)]
        if i <= skipped:
            continue
        is_definition = equation.directive or (read[i - 1] is equation.sides[0] and defined_letter(equation))
        firmness = Firmness.CERTAIN if set(signs) == {"="} and not is_definition else Firmness.GUESSED
        found = _link(context, side, read[i - 1], "the side before it", firmness, equation)
        for back in range(i - 2, max(i - 5, -1), -1) if found.status == "open" else ():
            # A side with no value does not break the chain.
            if (
                "≈" not in relations[: sides.index(side)]
                and (
                    bridged := _link(context, side, read[back], "an earlier side", firmness, equation)
                ).status
                != "open"
            ):
                found = bridged
                links[back - i + 1 :] = [each for each in links[back - i + 1 :] if each.status != "open"]
                break
        if "≈" in signs and not found.holds:
            return (
                [
                    *links,
                    APPROXIMATION,
                ],
                read[i - 1].expr,
                None,
            )
        if found.status == "refuted":
            found = replace(
                found,
                reason=found.reason.replace(
                    "it does not equal", f"side {equation.sides.index(side) + 1} does not equal", 1
                ),
            )
            recovers = (
                side is not read[-1]
                and _link(context, read[-1], read[i - 1], "", Firmness.GUESSED, equation).holds
            )
            return (
                [*links, found],
                read[-1 if recovers else i - 1].expr,
                None if recovers else read[-1].expr,
            )
        links.append(found)
    return links, read[-1].expr if read else None, None


def _link(
    context: Context,
    side: WrittenSide,
    before: WrittenSide,
    against: str,
    firmness: Firmness,
    equation: PrintedEquation,
) -> Judgement:
    claim = Assertion(side.expr, before.expr, against, firmness)
    return (
        judge_rounded(side, before, claim, equation, context)
        if side.decimals or before.decimals
        else weigh(claim, equation, context)
    )


def judge_two_sides(
    context: Context,
    premises: Premises,
    sides: Sequence[WrittenSide],
    relation: str,
    equation: PrintedEquation,
) -> Judgement:
    """An equation with no name on the left is an identity, a step of a solution, or a premise."""
    left, right = (side.expr for side in sides)
    words = equation.around.sentence
    is_condition = cues.CONDITION.search(words + " " + equation.around.after[:40]) is not None
    has_operator = any(side.has(*OPERATORS) for side in (left, right)) or _is_special(left)
    has_unknowns = (left - right).has(AppliedUndef)
    is_derived = has_unknowns and cues.CONSEQUENCE.search(words) and not is_condition
    if relation != "=" or equation.directive or (is_number(sides[1]) and not is_derived):
        firmness = Firmness.GUESSED
    elif has_unknowns:
        follows = cues.CONSEQUENCE.search(words) or any(
            x.is_Symbol or isinstance(x, AppliedUndef)
            for d in left.atoms(sp.Derivative)
            for x in [d.expr]
            if any(context.definitions_of(x)) and not right.has(x)
        )
        firmness = (
            Firmness.CERTAIN
            if follows and not cues.NEW_MODEL.search(equation.around.paragraph)
            else Firmness.LIKELY
            if has_operator and not left.has(sp.Derivative) and not is_condition
            else Firmness.GUESSED
        )
    elif defined_letter(equation):
        firmness = Firmness.GUESSED
        # Authors agree on the complete functions, but scale the incomplete ones as they like.
        if (
            isinstance(left, sp.beta | sp.gamma)
            and right.has(sp.Integral)
            and cues.SPECIAL_FUNCTION.search(equation.around.paragraph)
        ):
            firmness = Firmness.CERTAIN
    elif equation.carried or (has_operator and not is_condition):
        firmness = Firmness.CERTAIN
    else:
        firmness = (
            Firmness.LIKELY
            if not is_condition and equation.is_display and sp.count_ops(left) + sp.count_ops(right) > 7
            else Firmness.GUESSED
        )
    found = _link(context, sides[1], sides[0], "the left side", firmness, equation)
    if found.status == "open" and firmness is Firmness.CERTAIN and has_unknowns and right.is_number:
        found = weigh(
            Assertion(*balanced(left, right), "what the earlier equations give", firmness),
            equation,
            context,
        )
    if (
        not found.holds
        and is_number(sides[1])
        and (valued := judge_values(left, sides[1], False, equation, context)).holds
    ):
        return valued
    if found.holds or found.status == "refuted":
        return found
    if relation == "≈":
        return APPROXIMATION
    is_system = premises.add(left, right, equation)
    if not has_unknowns or not is_system:
        context.constraints.append((left - right, equation))
    if found.status == "unchecked" or (
        has_operator and not (is_system or is_condition or is_number(sides[1]) or relation != "=")
    ):
        return replace(found, status="unchecked")
    return Judgement(
        "given",
        "it is an equation of the model"
        if is_system or (has_unknowns and found.status == "open" and not is_condition)
        else "it is no identity, so it is taken as a condition or an equation to solve",
    )
