"""Gather the functions that a text gives for each distribution, and find the odd one out where they conflict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.leibniz import derivative
from symrel.manuscripts import cues, readings
from symrel.manuscripts.claims import validity
from symrel.manuscripts.claims.roles import INVERSES, LEVELS, Characteristic, relations
from symrel.manuscripts.claims.validity import Support
from symrel.manuscripts.context import Context, Definition
from symrel.manuscripts.quantities import unknowns_in, variables_of
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding
from symrel.manuscripts.weighing import Assertion, Firmness, Judgement, first_that_holds

_RECENT = 8  # distributions that an equation may return to
# The functions from which the others follow most directly come first.
_ORDER = (*LEVELS, "density", "hazard rate", "reversed hazard rate", "mean residual life", *INVERSES)


@dataclass(eq=False)
class Member:
    """One printed function of a distribution. Those of one `group` agree with each other."""

    function: Characteristic
    equation: PrintedEquation
    conditions: tuple[sp.Basic, ...]
    definitions: list[Definition]
    uses: tuple[PrintedEquation, ...] = ()
    # The body before definitions were put in.
    written: sp.Expr = sp.S.Zero
    # Whether it started a distribution, and so was tested by itself.
    is_first: bool = False
    group: Member | None = None
    conflicts: dict[Member, Judgement] = field(default_factory=dict)

    @cached_property
    def is_closed(self) -> bool:
        return (
            not unknowns_in([self.function.body])
            and variables_of(self.function.body) == self.function.body.free_symbols
        )

    @cached_property
    def density(self) -> Characteristic | None:
        function, x = self.function, self.function.variable
        if function.role not in LEVELS or not self.is_closed:
            return function if function.role == "density" else None
        survival = function.survival_at(x)
        body = function.survival_at(x - 1) - survival if function.is_discrete else -derivative(survival, x)
        return replace(function, role="density", body=body)

    @cached_property
    def support(self) -> Support | None:
        return (
            validity.normalised_on(self.density, self.conditions) if self.density and self.is_closed else None
        )

    @cached_property
    def fault(self) -> Judgement | None:
        """Why the formula cannot have its role, whatever the other equations say."""
        if not self.is_closed or self.density is None or (self.function.role == "density" and self.support):
            return None
        find = validity.why_no_density if self.function.role == "density" else validity.why_no_level
        found = find(
            self.function,
            [
                c
                for c in self.conditions
                if c in self.equation.conditions or not c.has(self.function.variable)
            ],
        )
        return (
            None
            if found is None or self.support
            else replace(found, assumed=(self.role_note, *found.assumed), uses=self.uses)
        )

    @property
    def is_compared(self) -> bool:
        return self.group is not None

    @property
    def role_note(self) -> str:
        clue = "the words before it" if self.function.is_named_in_words else "its name"
        return f"{self.equation.mention} is the {self.function.role}, by {clue}"


@dataclass(eq=False)
class PrintedDistribution:
    members: list[Member]
    # The names whose usual meaning a confirmed equation has shown, such as κ for the cumulants.
    known_names: set[str] = field(default_factory=set)
    last: PrintedEquation | None = None

    def groups(self) -> list[list[Member]]:
        """The sets of members that agree, the most credible first."""
        sizes = Counter(member.group or member for member in self.members)
        found = [[m for m in self.members if (m.group or m) is first] for first in sizes]
        return sorted(found, key=self.credit, reverse=True) if len(found) > 1 else found

    @staticmethod
    def credit(group: list[Member]) -> tuple[bool, int]:
        return not any(member.fault for member in group), len(group) + any(member.support for member in group)

    def reference(self) -> Member | None:
        """A member that is known to be a distribution, with a density and a support."""
        ordered = (
            m for group in self.groups() for m in sorted(group, key=lambda m: m.function.role != "density")
        )
        return next((member for member in ordered if member.support), None)

    def nearness(self, equation: PrintedEquation) -> Firmness:
        """How sure it is that the equation is still about this distribution."""
        last = self.last or self.members[-1].equation
        if last.around.display == equation.around.display:
            return Firmness.CERTAIN
        if cues.OTHER_VARIABLE.search(equation.around.sentence):
            return Firmness.GUESSED
        if last.around.section == equation.around.section:
            return (
                Firmness.CERTAIN
                if equation.around.display - last.around.display < 3
                and not (
                    cues.OTHER_VARIABLE.search(equation.around.paragraph)
                    or cues.TURN.search(equation.around.paragraph)
                )
                else Firmness.LIKELY
            )
        is_same = cues.SAME_DISTRIBUTION.search(equation.around.title) and not cues.OTHER_VARIABLE.search(
            equation.around.title
        )
        return Firmness.LIKELY if is_same else Firmness.GUESSED

    def blamed(self) -> Iterator[tuple[PrintedEquation, Judgement]]:
        """The last word on each function that is wrong, and on those that only carry its slip on."""
        best, *others = self.groups()
        for group in (best, *others):
            faulty = _faulty(group)
            is_tied = group is not best and self.credit(group) == self.credit(best)
            culprit, found = _conflict(group, best, is_tied) if group is not best else (group[0], None)
            if faulty is not None and (found is None or faulty is not culprit):
                culprit, found = faulty, faulty.fault
            if found is not None:
                yield culprit.equation, found
                carried = Judgement(
                    "unchecked", f"it agrees with {culprit.equation.mention}, which is refuted"
                )
                yield from (
                    (m.equation, carried)
                    for m in group
                    if m is not culprit and m.is_compared and culprit in group
                )
            elif (
                len(group) > 1
                and group[0].function.role == "density"
                and not (others or (group[0].support and group[0].is_first))
            ):
                yield group[0].equation, _vindicated(group[0], group)
            elif group is best and others:
                yield from (
                    (m.equation, _vindicated(m, group))
                    for m in group[:1]
                    if m.conflicts and self.credit(best) > self.credit(others[0])
                )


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
        """Note a function that was not read. Unless it is a further one, the text may have turned elsewhere."""
        roles = cues.roles_in(equation.caption or equation.around.sentence)
        if equation.letter in ("f", "F") or not set(roles) <= {*_ORDER[4:]}:
            self._current = len(self.all)

    def add(
        self, function: Characteristic, equation: PrintedEquation, definitions: list[Definition]
    ) -> Judgement | None:
        """Compare a printed function with those before it. A conflict is settled later, by `blamed`."""
        expand = Unfolding(self._context, equation, equation.variables | {function.variable})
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
            reason = f"its total {'over ' * new.support.is_discrete}{new.support} is 1, as that of a density must be"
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
        """Compare it with the general formulas, as of a family with any baseline, under the definitions now in force."""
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
        return min(sure, distribution.nearness(new.equation))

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


def _faulty(group: list[Member]) -> Member | None:
    """The member that cannot have its role. A valid CDF excuses its density, since it may have an atom."""
    if len(group) > 1 and any(member.support for member in group[:1]):
        return None
    asserted = [m for m in group if m.function.is_named_in_words and _is_asserted(m)]
    levels = [m for m in group if m.function.role in LEVELS]
    return next((m for m in asserted if (m in levels or not levels) and m.fault), None)


def _vindicated(member: Member, group: list[Member]) -> Judgement:
    if len(group) > 1:
        return Judgement(
            "agrees",
            f"it agrees with the {group[1].function.role} in {group[1].equation.mention}",
            uses=(group[1].equation,),
        )
    return Judgement("unchecked", "it conflicts only with an equation that is refuted")


def _conflict(group: list[Member], best: list[Member], is_tied: bool) -> tuple[Member, Judgement | None]:
    """The member to report for a group that conflicts with the most credible one, and the finding."""
    pairs = [(a, b) for a in (*group, *best) for b in a.conflicts if b in (best if a in group else group)]
    if not pairs:
        return group[0], None
    later, earlier = pairs[0]
    found, culprit = later.conflicts[earlier], later if is_tied else group[0]
    other = best[0] if culprit in group else group[0]
    reason = f"it conflicts with the {other.function.role} in {other.equation.mention}"
    if is_tied:
        reason += "; nothing else shows which of the two is wrong"
    elif culprit.fault:
        reason += f", and {culprit.fault.reason}"
    elif len(best) > 1:
        reason += f", which agrees with {', '.join(member.equation.mention for member in best[1:3])}"
    else:
        reason += ", which is a distribution by itself"
    uses = tuple(
        each
        for each in dict.fromkeys((*(m.equation for m in best), *found.uses))
        if each is not culprit.equation
    )
    # A hint fixes the side that was compared as printed, which may be the other one.
    if (
        found.verdict is not None
        and found.printed is not None
        and not found.printed.has(culprit.function.body)
    ):
        found = replace(found, verdict=replace(found.verdict, hints=()))
    return culprit, replace(found, reason=reason, uses=uses)


def _is_asserted(member: Member) -> bool:
    equation = member.equation
    words = equation.around.sentence
    is_partial = (
        cues.APPROXIMATE.search(words)
        or cues.DISOWNED.search(words)
        or cues.NOT_NORMALISED.search(words + equation.around.after)
    )
    return not (is_partial or equation.doubts or any(each.doubts for each in member.uses))
