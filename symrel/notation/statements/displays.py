"""Cut a display into statements, each with the conditions that belong to it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from symrel.errors import SymrelError
from symrel.notation.statements.idioms import cleaned
from symrel.notation.statements.rows import Clause, clauses_of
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
    drafts = _drafts(clauses)
    fragments = []
    for draft in drafts:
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


def _drafts(clauses: Sequence[Clause]) -> list[_Draft]:
    drafts: list[_Draft] = []
    heads: list[_Draft] = []  # the statements that a row which starts with a relation continues
    caption, column, tail = "", 0, list[Clause]()
    groups = list(_lists(clauses))
    for group, following in zip_longest(groups, groups[1:]):
        clause = group[0]
        is_premise = following and following[0].lead in ("implies", "iff") and clause.joint == "column"
        column = 0 if clause.joint == "row" else column
        in_row = [draft for draft in drafts if draft.chain[-1].row == clause.row]
        if clause.continues and heads:
            head = heads[min(column if clause.joint == "column" else 0, len(heads) - 1)]
            head.chain.append(clause)
            head.conditions += group[1:]
            caption, column, tail = "", column + 1, []
        elif clause.is_prose and (not in_row or clause.is_remark):
            caption = clause.words if not in_row else caption
        elif clause.lead == "for" and len(group) == 1 and re.fullmatch(r"\\?[a-zA-Z]+", clause.text):
            continue
        elif (
            drafts
            and not (is_premise or (caption and not in_row))
            and _is_condition(group, in_row or drafts[-1:])
        ):
            owners = in_row or [draft for draft in drafts if draft.chain[-1].row == drafts[-1].chain[-1].row]
            is_own = bool(owners[-1].conditions) and owners[-1].conditions[-1:] != tail[-1:]
            for draft in [owners[-1], *(d for d in owners[:-1] if not is_own and d.conditions == tail)]:
                draft.conditions = [*draft.conditions, *group]
            tail = [*tail, *group]
        else:
            drafts.append(_Draft([clause], caption, list(group[1:])))
            is_aside = any(draft.chain[0].joint == "column" for draft in in_row)
            if (clause.lead in ("implies", "iff") and not is_aside) or not in_row:
                heads, column = [drafts[-1]], 1
            elif clause.joint == "column" and all(draft.chain[0].row == clause.row for draft in heads):
                heads.append(drafts[-1])
            caption, tail = "", []
    for draft in drafts if tail and not any(clause.is_prose for clause in tail) else ():
        draft.conditions = draft.conditions or tail
    return drafts


def _lists(clauses: Sequence[Clause]) -> Iterator[list[Clause]]:
    """Clauses, with those together that share one relation: a, b > 0, or k = 1, 2, ..., n."""
    group: list[Clause] = []
    for clause in clauses:
        is_joined = group and clause.joint == "comma" and not clause.lead and not clause.is_prose
        is_named = is_joined and not any(part.relations or part.is_prose for part in group)
        is_value = (
            is_joined
            and not clause.relations
            and group[0].relations in (["="], ["≠"])
            and len(group[0].text) < 40
        )
        is_value = is_value and (len(group) > 1 or not re.fullmatch(r"\\?[a-zA-Z]+", clause.text))
        if group and not (is_named or is_value):
            yield group
            group = []
        group.append(clause)
    if group:
        yield group


def _is_condition(group: Sequence[Clause], earlier: Sequence[_Draft]) -> bool:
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
            len(clause.text) < 40 and "=" in earlier[-1].chain[0].relations + earlier[-1].chain[-1].relations
        )
    if relations != ["="] or is_apart or clause.lead == "where":
        return False
    # f(x) = 0, x = 0 is a case of f, and not a definition of x.
    left = clause.text.partition("=")[0].strip()
    head = earlier[-1].chain[0].text.partition("=")[0]
    uses = name_uses(head + "= 0")
    is_argument = any(left == key and use.bare and not use.head for key, use in uses.items())
    is_index = any(left in use.subscripts for use in uses.values())
    return (is_argument or is_index) and re.fullmatch(
        r"[-\d. ]+|[a-zA-Z]", clause.text.partition("=")[2].strip()
    ) is not None
