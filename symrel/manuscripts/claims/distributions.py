"""Sort the functions that a text gives into distributions, by comparing each with those before it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues, readings
from symrel.manuscripts.assertions import Assertion, Firmness, Judgement
from symrel.manuscripts.claims.members import Member, PrintedDistribution
from symrel.manuscripts.claims.roles import INVERSES, LEVELS, Characteristic, relations
from symrel.manuscripts.context import Context, Definition
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding
from symrel.manuscripts.weighing import first_that_holds

_RECENT = 8  # distributions that an equation may return to
# The functions from which the others follow most directly come first.
_ORDER = (*LEVELS, "density", "hazard rate", "reversed hazard rate", "mean residual life", *INVERSES)


class Distributions:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.all: list[PrintedDistribution] = []
        # Those before this index are no longer the subject of the text.
        self._current = 0

    def recent(self, is_closed: bool = True) -> list[PrintedDistribution]:
        """The last ones that are given in full, or the last general ones. The latest comes first."""
        found = (each for each in self.all[: -8 * _RECENT : -1] if each.members[0].is_closed == is_closed)
        return list(islice(found, 2 * _RECENT if is_closed else 2))

    def is_current(self, distribution: PrintedDistribution) -> bool:
        return len(self.all) > self._current and distribution is self.all[-1]

    def doubt(self, equation: PrintedEquation) -> None:
        """Note a function that was not read, since it may start another distribution."""
        roles = cues.roles_in(equation.caption or equation.around.sentence)
        if equation.letter in ("f", "F") or not set(roles) <= {*_ORDER[4:]}:
            self._current = len(self.all)

    def add(
        self, function: Characteristic, equation: PrintedEquation, definitions: list[Definition]
    ) -> Judgement | None:
        """Compare a printed function with those before it. A conflict is settled later, by `blamed`."""
        # A letter that a display in another section defined is a plain parameter here.
        parameters = {
            x
            for x in function.body.free_symbols
            for source in (each.sources[-1] for each in self._context.definitions_of(x))
            if source.around.section != equation.around.section and not source.is_local
        }
        expand = Unfolding(self._context, equation, equation.variables | parameters | {function.variable})
        written, function = function.body, replace(function, body=expand(function.body))
        stated = (*self._context.assumed, *equation.conditions, *expand.conditions)
        settled = {x for condition in stated for x in condition.free_symbols}
        nearby = self._context.ranges_of(function.body.free_symbols - settled, equation.around.section)
        new = Member(
            function,
            equation,
            tuple(replace(expand, used={})(c) for c in (*stated, *nearby)),
            definitions,
            expand.sources,
        )
        new.written = written
        unsure = None
        for distribution in self.recent(new.is_closed):
            found = self._joined(new, distribution)
            if new in distribution.members:
                self.all.remove(distribution)
                self.all.append(distribution)
                self._current, distribution.last = min(self._current, len(self.all) - 1), equation
                return found
            unsure = unsure or found
        new.is_first = True
        self.all.append(PrintedDistribution([new]))
        found = self._specialised(new) if new.is_closed else None
        if found is not None:
            return found
        if function.role == "density" and new.support:
            reason = f"its total {'over ' * new.support.is_discrete}{new.support} is 1, as a density's is"
            return Judgement(
                "agrees",
                reason,
                new.support.total(function.body, function.variable),
                sp.S.One,
                new.uses,
                (new.role_note,),
            )
        return unsure

    def _joined(self, new: Member, distribution: PrintedDistribution) -> Judgement | None:
        """Add the function to the distribution, if it agrees with it or clearly conflicts with it."""
        found, unsure, conflicts = None, None, {}
        for group in distribution.groups():
            for old in sorted(
                (m for m in group if self._are_alike(m, new)), key=lambda m: _ORDER.index(m.function.role)
            ):
                if claims := list(self._claims(new, old, self._firmness(new, old, distribution))):
                    outcome = first_that_holds(claims, new.equation, self._context)
                    if outcome is not None and outcome.holds and found is None:
                        found, new.group = outcome, group[0].group or group[0]
                    elif outcome is not None and outcome.status == "refuted":
                        conflicts[group[0]] = outcome
                    elif outcome is not None and not outcome.holds and new.is_closed:
                        unsure = replace(outcome, status="unchecked")
                    break
        if found is None and not conflicts:
            return unsure
        # If a role is given again and now fits, its earlier formula was that of another distribution.
        stale = [
            g
            for g in distribution.groups()
            if found and new.group not in g and any(m.function.role == new.function.role for m in g)
        ]
        distribution.members = [m for m in distribution.members if not any(m in group for group in stale)]
        for member in distribution.members if stale else ():
            for definition in member.definitions:
                definition.is_disputed = False
            member.conflicts = {
                old: outcome for old, outcome in member.conflicts.items() if old in distribution.members
            }
        new.conflicts = conflicts
        distribution.members.append(new)
        if len(groups := distribution.groups()) > 1:
            is_settled = distribution.credit(groups[0]) > distribution.credit(groups[1])
            for member in distribution.members:
                for definition in member.definitions:
                    definition.is_disputed = not (is_settled and member in groups[0])
        return found or Judgement("unchecked", "it conflicts with another function of its distribution")

    def _specialised(self, new: Member) -> Judgement | None:
        """Compare it with a family's general formulas, under the baseline that is now in force."""
        general = [
            m
            for each in self.all[-2 : -3 * _RECENT : -1]
            for m in each.members
            if m.written.has(AppliedUndef)
        ]
        for member in sorted(general, key=lambda m: not new.equation.cites(m.equation))[:4]:
            expand = Unfolding(self._context, new.equation, frozenset([member.function.variable]))
            function = replace(member.function, body=expand(member.written))
            old = replace(member, function=function, uses=expand.sources)
            if old.is_closed and function.body != member.function.body and self._are_alike(old, new):
                is_inserted = new.equation.cites(member.equation) and function.tag == new.function.tag
                claims = list(self._claims(new, old, Firmness.LIKELY if is_inserted else Firmness.GUESSED))
                found = first_that_holds(claims, new.equation, self._context)
                if found is not None and (found.holds or found.status == "refuted"):
                    self.all[-1].members = (
                        [replace(old, written=function.body, group=new, conflicts={}), new][::-1]
                        if found.holds
                        else [replace(old, written=function.body, group=None, conflicts={})]
                    )
                    return found
        return None

    def _are_alike(self, old: Member, new: Member) -> bool:
        """Whether they have the same parameters, apart from those that the text has just fixed."""
        differing = old.function.parameters ^ new.function.parameters
        fixed = {
            x
            for x, given in self._context.values.items()
            if given.source.around.section == new.equation.around.section
        }
        tags = {old.function.tag, new.function.tag} - {""}
        return len(tags) < 2 and (not new.is_closed or differing <= fixed)

    def _firmness(self, new: Member, old: Member, distribution: PrintedDistribution) -> Firmness:
        function = new.function
        is_repeated = any(member.function.role == function.role for member in distribution.members)
        is_inserted = old.uses and any(map(new.equation.cites, (old.equation, *old.uses)))
        if is_repeated or old.function.tag != function.tag or old.function.parameters != function.parameters:
            return Firmness.GUESSED
        if not self.is_current(distribution) or {
            old.equation.letter.lower(),
            new.equation.letter.lower(),
        } == {"f", "g"}:
            return Firmness.LIKELY if is_inserted or new.equation.cites(old.equation) else Firmness.GUESSED
        is_named = function.is_named_in_words and old.function.is_named_in_words
        is_usual = all(
            m.function.is_named_in_words or m.equation.letter in ("f", "F", "S", "R", "h") for m in (new, old)
        )
        sure = (
            Firmness.CERTAIN
            if is_named or (is_usual and old.equation.around.display == new.equation.around.display)
            else Firmness.LIKELY
            if is_usual
            else Firmness.GUESSED
        )
        return min(sure, distribution.nearness(new.equation, function.tag))

    @staticmethod
    def _claims(new: Member, old: Member, firmness: Firmness) -> Iterator[Assertion]:
        first, second = (
            (old, new) if _ORDER.index(old.function.role) <= _ORDER.index(new.function.role) else (new, old)
        )
        against = f"what follows from the {old.function.role} in {old.equation.mention}"
        x, given = second.function.variable, first.function.variable
        is_inverse = second.function.role in INVERSES and first.function.role not in INVERSES
        conditions = (
            *second.conditions,
            *(c.xreplace({given: x}) for c in first.conditions if not (is_inverse and c.has(given))),
        )
        is_discrete = new.function.is_discrete or old.function.is_discrete
        uses, notes = (old.equation, *old.uses, *new.uses), (old.role_note, new.role_note)
        pair = second.function, first.function
        variants = [("", pair)] + [
            (words, tuple(replace(each, body=reread(each.body)) for each in pair))
            for words, reread in readings.conventions([each.body for each in pair])
        ]
        for words, functions in variants:
            for i, (printed, derived, positive) in enumerate(relations(*functions)):
                kept = frozenset(printed.free_symbols | derived.free_symbols)
                own = (
                    *conditions,
                    *[sp.Contains(x, sp.Integers)]
                    * bool((i or is_discrete) and second.function.role not in INVERSES),
                )
                is_main = not words and i == (
                    is_discrete and second.function.role not in (*LEVELS, *INVERSES)
                )
                sure = firmness if is_main else Firmness.GUESSED
                yield Assertion(printed, derived, against, sure, uses, (*notes, words), own, positive, kept)
