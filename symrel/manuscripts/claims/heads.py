"""Compare the formula given to a name with what the name stood for so far."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues
from symrel.manuscripts.assertions import Assertion, Firmness, Judgement
from symrel.manuscripts.claims import measures
from symrel.manuscripts.claims.distributions import Distributions
from symrel.manuscripts.claims.premises import Premises, S, laplace, original_of
from symrel.manuscripts.context import Context, Definition
from symrel.manuscripts.evidence import data_in, is_sequence
from symrel.manuscripts.quantities import RANDOM, in_words, name_of, solved_for_quantity
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding
from symrel.manuscripts.weighing import first_that_holds, weigh
from symrel.notation.alphabet import GREEK_NAMES


class Heads:
    def __init__(self, context: Context, distributions: Distributions, premises: Premises) -> None:
        self._context, self._distributions, self._premises = context, distributions, premises

    def judge(self, heads: Sequence[sp.Expr], body: sp.Expr, equation: PrintedEquation) -> Judgement | None:
        """None if nothing earlier speaks of it, so that it is a definition."""
        claims = []
        for head in heads or [None]:
            quantity, value = (head is not None and solved_for_quantity(head, body)) or (head, body)
            if head is not None:
                claims += [
                    *self._earlier(head, quantity, body, equation),
                    *self._transforms(quantity, value, equation),
                ]
                claims += [
                    *self._little(quantity, value, equation),
                    *measures.order_statistic_claims(self._distributions, quantity, value, equation),
                ]
            if (
                head is not None
                and head.is_Pow
                and head.exp == 2
                and quantity.is_Symbol
                and name_of(quantity).base == "sigma"
                and "variance" in equation.around.sentence
            ):
                quantity, value = sp.Symbol("Var", real=True), body
            claims += measures.measure_claims(self._distributions, quantity, value, equation)
        if equation.directive or equation.is_local or equation.statement.relations[:1] == (":=",):
            claims = [replace(claim, firmness=Firmness.GUESSED) for claim in claims]
        found = first_that_holds(claims, equation, self._context)
        if (
            found is not None
            and found.holds
            and self._distributions.all
            and any(member.equation in found.uses for member in self._distributions.all[-1].members)
        ):
            measures.note_name(self._distributions.all[-1], heads[0] if heads else None, equation)
        names = [(solved_for_quantity(head, body) or (head,))[0] for head in heads]
        is_likelihood = any(
            not isinstance(each, RANDOM) and name_of(each).base in ("ell", "l", "L") for each in names
        )
        if (found is None or not found.holds) and is_likelihood and data_in([body]):
            found = self._likelihood(body, equation) or found
        if (
            found is not None
            and found.status == "differs"
            and any(isinstance(head, RANDOM) for head in heads)
        ):
            return replace(found, is_whole=True)
        if found is None or (
            found.status in ("open", "differs") and not cues.CONSEQUENCE.search(equation.around.sentence)
        ):
            return None
        return replace(found, is_whole=True, status="differs" if found.status == "open" else found.status)

    def _earlier(
        self, head: sp.Expr, quantity: sp.Expr, body: sp.Expr, equation: PrintedEquation
    ) -> Iterator[Assertion]:
        expand = Unfolding(self._context, equation, equation.variables)
        definition = expand.definition_of(quantity)
        if definition is not None and definition.assumed and isinstance(quantity, AppliedUndef):
            return  # a convention, which the claims on distributions and transforms test better
        if definition is not None and not definition.is_doubtful and definition.sources[-1] is not equation:
            lines = sorted({each.place.line for each in definition.sources})
            places = (
                f"lines {', '.join(map(str, lines))}" if len(lines) > 1 else definition.sources[0].mention
            )
            against = f"{in_words(quantity)} as it follows from {places}"
            yield Assertion(body, head, against, self._firmness(quantity, definition, equation))
        elif definition is not None:
            yield Assertion(body, head, in_words(quantity), Firmness.GUESSED)

    def _firmness(self, quantity: sp.Expr, definition: Definition, equation: PrintedEquation) -> Firmness:
        around, source = equation.around, definition.sources[-1]
        is_cited = any(map(equation.cites, definition.sources)) or cues.NEXT_STEP.fullmatch(around.paragraph)
        is_new = not is_cited and (
            cues.NEW_CASE.search(around.paragraph) or cues.OTHER_VARIABLE.search(around.sentence)
        )
        is_near = source.around.section == around.section
        if definition not in list(self._context.definitions_of(quantity)):
            # It is what the model's equations or its distribution give.
            if isinstance(quantity, RANDOM):
                return Firmness.CERTAIN if equation.is_display else Firmness.LIKELY
            is_among = source.around.display == around.display or cues.NEW_MODEL.search(around.paragraph)
            return (
                Firmness.GUESSED
                if is_among or not equation.is_display
                else Firmness.CERTAIN
                if is_near and not is_new
                else Firmness.LIKELY
            )
        pairs = zip(definition.head.args, quantity.args, strict=False)
        if isinstance(quantity, AppliedUndef) and any(
            own.is_Symbol and given.is_number for own, given in pairs
        ):
            # The first items of a sequence often have formulas of their own.
            is_end = is_sequence(quantity) and len(quantity.args) == 1 and quantity.args[0] in (0, 1)
            return Firmness.LIKELY if is_near and not is_end else Firmness.GUESSED
        if source.around.display == around.display and source.is_display and equation.is_display:
            # A display may work its formula out in the next row, but may also list cases.
            names = definition.body.free_symbols | definition.body.atoms(AppliedUndef)
            is_worked_out = any(Unfolding(self._context, equation).definition_of(name) for name in names)
            is_case = equation.caption or source.caption or set(equation.conditions) != set(source.conditions)
            return Firmness.CERTAIN if is_worked_out and not is_case else Firmness.GUESSED
        is_restated = cues.CONSEQUENCE.search(around.sentence) and equation.is_display
        if not (is_restated and is_near and set(equation.conditions) <= set(source.conditions)) or is_new:
            return Firmness.GUESSED
        return Firmness.CERTAIN if cues.NEXT_STEP.fullmatch(around.paragraph) else Firmness.LIKELY

    def _transforms(self, quantity: sp.Expr, body: sp.Expr, equation: PrintedEquation) -> Iterator[Assertion]:
        """A function against its Laplace transform, whichever of the two came first."""
        if not (
            isinstance(quantity, AppliedUndef)
            and (variable := quantity.args[-1]).is_Symbol
            and body.has(variable)
        ):
            return
        if (original := original_of(quantity)) is not None:
            if (earlier := Unfolding(self._context, equation).definition_of(original)) is not None:
                transform, against = (
                    laplace(original, original.args[-1], variable),
                    f"the Laplace transform of {earlier.sources[-1].mention}",
                )
                is_sure = (
                    "transform" in equation.around.paragraph
                    and earlier.sources[-1].around.section == equation.around.section
                )
                yield Assertion(body, transform, against, Firmness.LIKELY if is_sure else Firmness.GUESSED)
                yield Assertion(
                    body,
                    variable * transform,
                    against.replace("Laplace", "Laplace–Stieltjes"),
                    Firmness.GUESSED,
                )
            return
        for earlier in self._context.all_definitions():
            original = original_of(earlier.head, variable)
            if original is not None and original == quantity and not body.has(S):
                is_sure = (
                    cues.INVERSION.search(equation.around.paragraph) is not None
                    and earlier.sources[-1].around.section == equation.around.section
                )
                transform, against = (
                    earlier.head.func(*earlier.head.args[:-1], S),
                    f"the inverse transform of {earlier.sources[-1].mention}",
                )
                yield Assertion(
                    laplace(body, variable, S),
                    transform,
                    against,
                    Firmness.LIKELY if is_sure else Firmness.GUESSED,
                )
                yield Assertion(S * laplace(body, variable, S), transform, against, Firmness.GUESSED)

    def _little(self, quantity: sp.Expr, body: sp.Expr, equation: PrintedEquation) -> Iterator[Assertion]:
        if quantity.is_Symbol and (name := name_of(quantity)).base in ("W", "L"):
            partner = sp.Symbol(replace(name, base="L" if name.base == "W" else "W").key, real=True)
            if any(self._context.definitions_of(partner)):
                rate = sp.Symbol("lambda", real=True) ** (-1 if name.base == "W" else 1)
                is_sure = "Little" in equation.around.paragraph and not cues.LOSSES.search(
                    equation.around.paragraph + equation.around.title
                )
                yield Assertion(
                    body,
                    partner * rate,
                    "what Little's law gives",
                    Firmness.LIKELY if is_sure else Firmness.GUESSED,
                )

    def _likelihood(self, body: sp.Expr, equation: PrintedEquation) -> Judgement | None:
        failures = []
        # A parameter with a value for each unit stays as it is, whatever links it to covariates.
        varying = {node for node in body.atoms(AppliedUndef) if name_of(node).base in GREEK_NAMES}
        expanded = Unfolding(self._context, equation, equation.variables | varying)(body)
        for claim, slopes in measures.likelihood_claims(self._distributions, expanded, equation):
            if (found := weigh(replace(claim, firmness=Firmness.GUESSED), equation, self._context)).holds:
                return found
            results = [weigh(slope, equation, self._context) for slope in slopes]
            if results and all(each.holds for each in results):
                return results[0]
            # A score that agrees shows which density was meant.
            matches = sum(each.holds for each in results)
            failures.append(
                (matches, replace(claim, firmness=Firmness.CERTAIN) if matches and claim.firmness else claim)
            )
        return (
            weigh(max(failures, key=lambda pair: pair[0])[1], equation, self._context) if failures else None
        )
