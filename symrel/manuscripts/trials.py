"""A claim with the definitions put in, and the other readings of it that the text supports."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import readings
from symrel.manuscripts.assertions import Assertion, Firmness, Judgement, Standing
from symrel.manuscripts.context import Context
from symrel.manuscripts.evidence import (
    Evidence,
    compare,
    data_in,
    integers_in,
    relevant,
    stated_ends,
)
from symrel.manuscripts.quantities import OPERATORS, in_words, name_of, unknowns_in
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding, substituted
from symrel.verification.claims import judge
from symrel.verification.verdict import Verdict


class Trial:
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

    def changed(self, **parts: object) -> Trial:
        other = object.__new__(Trial)
        vars(other).update(vars(self), **parts)
        return other

    def at(self, values: dict[sp.Symbol, sp.Expr]) -> Trial:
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

    def judgement(
        self, status: Standing, reason: str, *assumed: str, verdict: Verdict | None = None
    ) -> Judgement:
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
        )

    def confirmed(self, *assumed: str) -> Judgement:
        printed, derived = self.sides
        proof = judge(printed, derived, self.domain(), 0.2, data=data_in(self.sides), search=False)
        status: Standing = "proved" if proof.status == "proved" else "agrees"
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


def open_readings(trial: Trial) -> Iterator[tuple[str, Trial]]:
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
        other = Trial(
            replace(claim, printed=claim.printed.xreplace(changes), derived=claim.derived.xreplace(changes)),
            equation,
            context,
        )
        if other.sides != trial.sides and not unknowns_in(other.sides):
            yield words, other
    current = Trial(
        claim, equation, context, Unfolding(context, equation, trial.unfolding.kept, is_current=True)
    )
    if current.sides != trial.sides and not unknowns_in(current.sides):
        yield "", current
    formers = [old for used in trial.unfolding.used for old in context.former_definitions_of(used.head)]
    for former in [each for each in formers if each.sources[-1].around.section > equation.around.section - 4][
        :4
    ]:
        other = Trial(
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
