"""The functions that a text gives for one distribution, and the odd one out where they conflict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symrel.algebra.leibniz import derivative
from symrel.manuscripts import cues
from symrel.manuscripts.assertions import Firmness, Judgement
from symrel.manuscripts.claims import validity
from symrel.manuscripts.claims.roles import LEVELS, Characteristic
from symrel.manuscripts.claims.validity import Support
from symrel.manuscripts.context import Definition
from symrel.manuscripts.quantities import unknowns_in, variables_of
from symrel.manuscripts.statements import PrintedEquation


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
        # The total of a formula that is itself an integral or a series costs too much to search for.
        if self.density is None or not self.is_closed or self.density.body.has(sp.Integral, sp.oo):
            return None
        return validity.normalised_on(self.density, self.conditions)

    @cached_property
    def fault(self) -> Judgement | None:
        """Why the formula cannot have its role, whatever the other equations say."""
        if not self.is_closed or self.density is None or (self.function.role == "density" and self.support):
            return None
        if self.density.body.has(sp.Integral, sp.oo):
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

    def nearness(self, equation: PrintedEquation, tag: str = "") -> Firmness:
        """How sure it is that the equation is still about this distribution. `tag` is its own subscript."""
        last = self.last or self.members[-1].equation
        if last.around.display == equation.around.display:
            return Firmness.CERTAIN
        if tag and tag == self.members[0].function.tag and last.around.section == equation.around.section:
            return Firmness.LIKELY if cues.NEW_CASE.search(equation.around.paragraph) else Firmness.CERTAIN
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
