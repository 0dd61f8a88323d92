"""The clauses of a display, and which of them are parts of one formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from symrel.notation.names import TEXT_COMMANDS
from symrel.notation.parsing.brackets import OPENERS
from symrel.notation.parsing.typography import BREAK, DOTS, RELATIONS, SYNONYMS
from symrel.notation.pieces import Piece, spelled, text_at

LEADS = {
    "where": "where|with|in which",
    "and": "and|or|while",
    "implies": "so|so that|hence|thus|therefore|then|and so|and hence|i\\.?e|that is|which gives|giving",
    "iff": "iff|if and only if|or equivalently|equivalently",
    "for": "for|if|when|whenever|provided( that)?|for (all|any|each|every)|all",
}
_OPERATORS = frozenset(["+", "-", r"\times", "*", "/", r"\pm", DOTS])


@dataclass
class Clause:
    """A run of a display. `joint` is what stands before it: "row", "column", "comma" or "space"."""

    row: int
    joint: str
    lead: str = ""
    pieces: list[Piece] = field(default_factory=list)
    relations: list[str] = field(default_factory=list)
    text: str = ""

    @property
    def start(self) -> int:
        return self.pieces[0].start

    @property
    def end(self) -> int:
        return self.pieces[-1].end

    @property
    def first(self) -> str:
        return meaning(self.pieces, 0)

    @property
    def continues(self) -> bool:
        """Whether it goes on with an earlier statement."""
        return self.first in RELATIONS and not self.lead

    @property
    def is_prose(self) -> bool:
        texts = [piece.text for piece in self.pieces if piece.text not in ("(", ")", ":", "/", r"\big")]
        return bool(texts) and all(
            text in TEXT_COMMANDS or (text == "{" and i % 2) for i, text in enumerate(texts)
        )

    @property
    def is_name(self) -> bool:
        return self.first != DOTS and re.fullmatch(r"\\?[a-zA-Z]+", self.text) is not None

    @property
    def is_remark(self) -> bool:
        return (
            self.words.startswith("(")
            and self.words.endswith(")")
            and not re.search(r"\b(if|for|when)\b|\$", self.words)
        )

    @property
    def words(self) -> str:
        return " ".join(re.sub(r"\\[a-zA-Z]+(\[[^\]]*\])?|[{}]", "", self.text).split()).strip(" :")


def meaning(pieces: Sequence[Piece], index: int) -> str:
    """The piece as the reader will see it."""
    text = text_at(pieces, index)
    if (
        text == "{"
        and len(pieces[index].inner) == 1
        and text_at(pieces, index - 1)[:1] not in ("^", "_", "\\")
    ):
        return meaning(pieces[index].inner, 0)
    if text in (r"\overset", r"\stackrel", r"\underset") and index + 2 < len(pieces):
        return meaning(pieces[index + 2].content, 0)
    if text == r"\not" or text_at(pieces, index - 1) == r"\not":
        return "" if text == r"\not" else r"\ne"
    if text == ":" and text_at(pieces, index + 1) == "=":
        return "="
    return SYNONYMS.get(text, text)


def joined(clauses: list[Clause], latex: str, labels: dict[int, str]) -> list[Clause]:
    """Undo the cuts that only space or break one formula: first within rows, and then across them."""
    for joints in (("space", "column"), ("row",)):
        done: list[Clause] = []
        for clause, following in zip_longest(clauses, clauses[1:]):
            number = re.fullmatch(r"\((\d+(?:\.\d+)*[a-z]?)\)", spelled(clause.pieces))
            if done and number and done[-1].relations and clause.joint != "row":
                labels.setdefault(clause.row, number[1])
            elif (
                done
                and not clause.lead
                and clause.joint in joints
                and _is_one(latex, done[-1], clause, following)
            ):
                done[-1].pieces += clause.pieces
                done[-1].relations += clause.relations
                done[-1].row = clause.row
            else:
                done += _without_caption(clause)
        clauses = done
    return clauses


def _is_one(latex: str, before: Clause, clause: Clause, following: Clause | None) -> bool:
    last, first = meaning(before.pieces, len(before.pieces) - 1), clause.first
    is_row = clause.joint == "row"
    if last in RELATIONS or (last in _OPERATORS and last != DOTS):
        return True
    if first in RELATIONS:
        if before.is_prose:
            return len(before.pieces) == 2 and not re.search(r":|\w \w", spelled(before.pieces[1].content))
        is_head = not before.relations and before.lead != "for" and (before.joint == "row" or not is_row)
        return is_head or clause.joint == "space"
    if clause.is_prose:
        is_unit = clause.joint == "space" and last.isdigit() and len(clause.pieces) == 2
        return is_unit and spelled(clause.pieces[1].content).strip().isalpha()
    if before.is_prose:
        return first == "(" and clause.joint == "space" and len(before.pieces) == 2
    if before.lead == "for" and is_row:
        return False
    if first in _OPERATORS:
        is_range = clause.relations[:1] == ["<"] and not is_row
        return first != "-" or not (
            is_range or (clause.relations and (not is_row or _is_flush(latex, clause)))
        )
    if clause.relations:
        # A factor may start a row and be followed by the next link of the chain.
        is_factor = (
            is_row and first in OPENERS and not _is_flush(latex, clause) and clause.relations[0] == "="
        )
        return is_factor or (not before.relations and not is_row and first not in TEXT_COMMANDS)
    if is_row and following and following.continues and _is_flush(latex, clause) and first not in OPENERS:
        return False
    is_condition = is_row and before.joint != "row" and before.relations and "=" not in before.relations
    return clause.joint != "column" and not is_condition and first not in TEXT_COMMANDS


def _is_flush(latex: str, clause: Clause) -> bool:
    """Whether the clause starts its row, before any alignment mark or indent."""
    line = latex[: clause.start].rpartition(BREAK)[2]
    return not re.search(r"&|\\q?quad|\\hspace", line)


def _without_caption(clause: Clause) -> list[Clause]:
    """The clause, with a text such as "Density:" that starts it set apart."""
    pieces = clause.pieces
    if pieces[0].text not in TEXT_COMMANDS or len(pieces) < 2:
        return [clause]
    words = spelled(pieces[1].content)
    size = 2 + (text_at(pieces, 2) == ":" and text_at(pieces, 3) != "=")
    if pieces[size:] and (size == 3 or words.endswith(":")):
        rest = Clause(clause.row, "comma", "", pieces[size:], clause.relations)
        return [Clause(clause.row, clause.joint, "", pieces[:size]), rest]
    if re.match(rf"({LEADS['for']}|as|integer)\b", words.strip()):
        clause.lead = "for"
    return [clause]
