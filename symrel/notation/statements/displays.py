"""Cut a display into statements, each with the conditions that belong to it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from symrel.errors import SymrelError
from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.statements.clauses import Clause
from symrel.notation.statements.idioms import cleaned
from symrel.notation.statements.rows import clauses_of
from symrel.notation.statements.uses import name_uses


@dataclass(frozen=True)
class Fragment:
    """One statement. `line` counts from 0 in the display, and `text` keeps the display's line breaks.

    `label` is from \\label or \\tag, and `caption` is a text such as "Density". `lead` is the word or arrow
    that joins it to what comes before: "", "where", "and", "implies" or "iff".
    """

    text: str
    line: int = 0
    label: str = ""
    caption: str = ""
    lead: str = ""


@dataclass
class _Draft:
    """The clauses of one statement: its chain, and its conditions."""

    chain: list[Clause]
    caption: str = ""
    conditions: list[Clause] = field(default_factory=list)


def split_display(latex: str) -> list[Fragment]:
    r"""The statements of a display whose macros are expanded, with or without its environment.

    >>> for fragment in split_display(r"g(y) &= c e^{-cy} \\ G(y) &= 1 - e^{-cy}, \quad y > 0"):
    ...     print(" ".join(fragment.text.split()))
    g(y) = c e^{-cy}, y > 0
    G(y) = 1 - e^{-cy}, y > 0
    """
    try:
        text, clauses, labels = clauses_of(cleaned(latex))
    except (SymrelError, RecursionError):
        return [Fragment(latex)]
    drafts, groups = _Drafts(), list(_lists(clauses))
    for group, following in zip_longest(groups, groups[1:]):
        drafts.add(group, following[0] if following else None)
    fragments = []
    for draft in drafts.finished():
        first, rows = draft.chain[0], {clause.row for clause in draft.chain}
        label = next((labels[row] for row in sorted(rows, reverse=True) if row in labels), "")
        if (
            not label
            and len(set(labels.values())) == 1
            and not re.search(r"\{(align|gather|eqnarray)\}", latex)
        ):
            label = next(iter(labels.values()))
        lead = first.lead if first.lead not in ("for", "text") else ""
        fragments.append(
            Fragment(_written(text, draft), text.count("\n", 0, first.start), label, draft.caption, lead)
        )
    return fragments


def _written(text: str, draft: _Draft) -> str:
    written = draft.chain[0].text
    for before, clause in zip(draft.chain, draft.chain[1:], strict=False):
        written += " \\\\ " + "\n" * text.count("\n", before.end, clause.start) + clause.text
    for clause in draft.conditions:
        written += (", " if clause.joint == "comma" and clause.lead == "" else r", \quad ") + clause.text
    return written


class _Drafts:
    """Sorts clauses into statements, in the order of reading."""

    def __init__(self) -> None:
        self.found: list[_Draft] = []
        self.heads: list[_Draft] = []  # what a row that starts with a relation continues, by column
        self.column = 0
        self.caption = ""
        self.opening: list[Clause] = []  # the conditions before the statements of a row
        self.closing: list[Clause] = []  # the conditions since the latest statement

    def add(self, group: list[Clause], following: Clause | None) -> None:
        clause = group[0]
        if clause.joint == "row":
            self.column, self.opening = 0, []
        in_row = [draft for draft in self.found if draft.chain[-1].row == clause.row]
        is_followed = following is not None and following.row == clause.row
        is_premise = following and following.lead in ("implies", "iff") and clause.joint == "column"
        if clause.continues and self.heads:
            head = self.heads[min(self.column if clause.joint == "column" else 0, len(self.heads) - 1)]
            head.chain.append(clause)
            head.conditions += group[1:]
            self.caption, self.column, self.closing = "", self.column + 1, []
        elif clause.is_prose and (not in_row or clause.is_remark):
            self.caption = self.caption if in_row else clause.words
        elif clause.lead == "for" and len(group) == 1 and clause.is_name:
            return
        elif is_followed and not in_row and self._opens(group, following):
            self.opening += group
        elif (
            self.found
            and not (is_premise or (self.caption and not in_row))
            and _is_condition(group, self.found[-1])
        ):
            self._restrict(group)
        else:
            self._start(group, in_row)

    def _opens(self, group: list[Clause], following: Clause | None) -> bool:
        """Whether it is a condition that stands before a statement, as in "for t > 0: R = ..."."""
        if self.opening or not self.found:
            return group[0].lead == "for" or (bool(self.opening) and "=" not in group[-1].relations)
        is_statement = following is not None and following.relations[:1] == ["="] and len(following.text) > 12
        return group[0].lead == "for" and is_statement

    def _restrict(self, group: list[Clause]) -> None:
        """A condition belongs to the latest statement, and to those of its row that have none."""
        *others, latest = [d for d in self.found if d.chain[-1].row == self.found[-1].chain[-1].row]
        for draft in others:
            if draft.conditions == self.closing or not draft.conditions:
                draft.conditions = [*draft.conditions, *self._shared(group, draft)]
        latest.conditions = [*latest.conditions, *group]
        self.closing = [*self.closing, *group]

    def _shared(self, conditions: list[Clause], draft: _Draft) -> list[Clause]:
        """The conditions, if they speak of a name in the statement."""
        is_prose = any(clause.is_prose for clause in conditions)
        return conditions if is_prose or _letters(conditions) & _letters(draft.chain) else []

    def _start(self, group: list[Clause], in_row: list[_Draft]) -> None:
        clause = group[0]
        draft = _Draft([clause], self.caption, [*self.opening, *group[1:]])
        if not clause.relations:
            # A list of names before one relation is a single condition.
            draft.chain, draft.conditions = [_merged(group)], list(self.opening)
        is_aside = any(other.chain[0].joint == "column" for other in in_row)
        if (clause.lead in ("implies", "iff") and not is_aside) or not in_row:
            self.heads, self.column = [draft], 1
        elif clause.joint == "column" and all(head.chain[0].row == clause.row for head in self.heads):
            self.heads.append(draft)
        self.found.append(draft)
        self.caption, self.closing = "", []

    def finished(self) -> list[_Draft]:
        """The conditions that end the display go to each statement that has none."""
        for draft in self.found:
            draft.conditions = draft.conditions or self._shared(self.closing, draft)
        return self.found


def _merged(group: Sequence[Clause]) -> Clause:
    pieces = [piece for clause in group for piece in clause.pieces]
    return replace(group[0], pieces=pieces, text=", ".join(clause.text for clause in group))


def _letters(clauses: Sequence[Clause]) -> set[str]:
    """The letters and commands in the clauses, without those that are no names."""
    found = set(re.findall(r"\\[a-zA-Z]+|[a-zA-Z]", " ".join(clause.text for clause in clauses)))
    return {text for text in found if len(text) == 1 or text[1:] in GREEK_NAMES}


def _lists(clauses: Sequence[Clause]) -> Iterator[list[Clause]]:
    """Clauses, with those together that share one relation: a, b > 0, or k = 1, 2, ..., n."""
    group: list[Clause] = []
    for clause in clauses:
        is_joined = group and clause.joint == "comma" and not clause.lead and not clause.is_prose
        is_named = is_joined and not (group[0].relations or group[-1].relations or group[0].is_prose)
        is_value = (
            is_joined
            and not clause.relations
            and group[0].relations in (["="], ["≠"])
            and len(group[0].text) < 40
        )
        is_value = is_value and not (clause.is_name and (len(group) == 1 or group[-1].text[-1].isdigit()))
        if group and not (is_named or is_value):
            yield group
            group = []
        group.append(clause)
    if group:
        yield group


def _is_condition(group: Sequence[Clause], earlier: _Draft) -> bool:
    clause = group[0]
    relations = [sign for part in group for sign in part.relations]
    if clause.lead in ("implies", "iff"):
        return False
    if clause.lead in ("for", "text") or clause.is_prose or len(group) > 1:
        return True
    if not relations:
        return clause.joint != "row"
    is_apart = clause.joint == "row" and not clause.lead
    if set(relations) <= {"<", "in", "≠"}:
        return not is_apart or (
            len(clause.text) < 40 and "=" in earlier.chain[0].relations + earlier.chain[-1].relations
        )
    if relations != ["="] or is_apart or clause.lead == "where":
        return False
    # f(x) = 0, x = 0 is a case of f, and not a definition of x.
    left = clause.text.partition("=")[0].strip()
    head = earlier.chain[0].text.partition("=")[0]
    uses = name_uses(head + "= 0")
    is_argument = any(left == key and use.bare and not use.head for key, use in uses.items())
    is_index = any(left in use.subscripts for use in uses.values())
    return (is_argument or is_index) and re.fullmatch(
        r"[-\d. ]+|[a-zA-Z]", clause.text.partition("=")[2].strip()
    ) is not None
