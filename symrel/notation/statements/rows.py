"""The layout of a display: its rows, and the clauses that commas, spaces, words and arrows set apart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from symrel.notation.names import TEXT_COMMANDS, UPRIGHT_COMMANDS
from symrel.notation.parsing.brackets import CLOSERS, OPENERS, closer, outermost
from symrel.notation.parsing.typography import BREAK, DOTS, RELATIONS, ROW_OPTIONS, SYNONYMS
from symrel.notation.pieces import Piece, scan, spelled, text_at
from symrel.notation.source import Source

MAX_CLAUSES = 1000
_LAYOUTS = re.compile(
    r"equation|(display|d)?math|(fl|x)?align(ed)?(at)?|split|gather(ed)?|multlined?|(IEEE)?eqnarray"
    r"|subequations|empheq|dgroup|array|tabular|center"
)
_WITH_COLUMNS = ("array", "alignat", "alignedat", "IEEEeqnarray", "empheq", "tabular")
_WRAPPERS = frozenset([r"\boxed", r"\lefteqn", r"\ensuremath", r"\shoveleft", r"\shoveright", r"\MoveEqLeft"])
_SILENT = re.compile(
    r"\$|~|\\(?:[\[\](),:;! ]|nonumber|notag|(?:display|text)style|hline|allowbreak|small|footnotesize"
    r"|qedhere)"
)
_WIDE = frozenset([r"\quad", r"\qquad", r"\hfill"])
_SIZE = re.compile(r"\\(?:left|right|middle|[bB]igg?[lrm]?)")
_ARROWS = {
    **dict.fromkeys([r"\implies", r"\Rightarrow", r"\Longrightarrow", r"\therefore"], "implies"),
    **dict.fromkeys([r"\iff", r"\Leftrightarrow", r"\Longleftrightarrow"], "iff"),
    r"\forall": "for",
}
_LEADS = {
    "where": "where|with|in which",
    "and": "and|or|while",
    "implies": "so|so that|hence|thus|therefore|then|and so|and hence|i\\.?e|that is|which gives|giving",
    "iff": "iff|if and only if|or equivalently|equivalently",
    "for": "for|if|when|whenever|provided( that)?|for (all|any|each|every)|all",
}
_OPERATORS = frozenset(["+", "-", r"\times", "*", "/", r"\pm", DOTS])
_RELATION_KINDS = {"=": "=", "<": "<", ">": "<", "<=": "<", ">=": "<", "in": "in", "∉": "in", "!=": "≠"}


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
        return _meaning(self.pieces, 0)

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
    def is_remark(self) -> bool:
        return (
            self.words.startswith("(")
            and self.words.endswith(")")
            and not re.search(r"\b(if|for|when)\b|\$", self.words)
        )

    @property
    def words(self) -> str:
        return " ".join(re.sub(r"\\[a-zA-Z]+(\[[^\]]*\])?|[{}]", "", self.text).split()).strip(" :")


def _meaning(pieces: Sequence[Piece], index: int) -> str:
    """The piece as the reader will see it."""
    text = text_at(pieces, index)
    if (
        text == "{"
        and len(pieces[index].inner) == 1
        and text_at(pieces, index - 1)[:1] not in ("^", "_", "\\")
    ):
        return _meaning(pieces[index].inner, 0)
    if text in (r"\overset", r"\stackrel", r"\underset") and index + 2 < len(pieces):
        return _meaning(pieces[index + 2].content, 0)
    if text == r"\not" or text_at(pieces, index - 1) == r"\not":
        return "" if text == r"\not" else r"\ne"
    if text == ":" and text_at(pieces, index + 1) == "=":
        return "="
    return SYNONYMS.get(text, text)


def clauses_of(latex: str) -> tuple[str, list[Clause], dict[int, str]]:
    """The text with its layout blanked, its clauses, and the label of each row that has one."""
    layout = _RowCutter(latex)
    source = Source(latex, tolerant=True)
    clauses = layout.cut(layout.flattened(scan(source)))
    if len(clauses) > MAX_CLAUSES:
        raise source.limit(f"a display is limited to {MAX_CLAUSES:,} clauses", 0)
    clauses = layout.joined(clauses)
    text = "".join(layout.characters)
    for clause in clauses:
        clause.text = text[clause.start : clause.end]
    return text, clauses, layout.labels


class _RowCutter:
    def __init__(self, latex: str) -> None:
        self.latex, self.characters = latex, list(latex)
        self.labels: dict[int, str] = {}

    def blank(self, start: int, end: int) -> None:
        self.characters[start:end] = re.sub(r"[^\n]", " ", self.latex[start:end])

    def flattened(self, pieces: Sequence[Piece]) -> list[Piece]:
        """The pieces without the environments and boxes that only lay them out."""
        kept: list[Piece] = []
        index = 0
        while index < len(pieces):
            piece, following = pieces[index], text_at(pieces, index + 1)
            index += 1
            if piece.text == r"\begin" and following == "{":
                index = self._environment(pieces, index - 1, kept)
            elif piece.text in _WRAPPERS:
                self.blank(piece.start, piece.end)
                if following == "{" and (piece.text != r"\ensuremath" or _is_statement(pieces[index].inner)):
                    kept += self._opened(pieces[index])
                    index += 1
            elif piece.text == "{" and _is_statement(piece.inner) and not _takes_argument(kept):
                kept += self._opened(piece)
            elif piece.text in (r"\intertext", r"\shortintertext", r"\noalign", r"\vspace") and following:
                self.blank(piece.start, pieces[index].end)
                index += 1
            elif piece.text == BREAK and (options := ROW_OPTIONS.match(self.latex, piece.end)):
                self.blank(*options.span())
                index += sum(later.end <= options.end() for later in pieces[index : index + 20])
                kept.append(piece)
            else:
                kept.append(piece)
        return kept

    def _opened(self, group: Piece) -> list[Piece]:
        self.blank(group.start, group.start + 1)
        self.blank(group.end - 1, group.end)
        return self.flattened(group.inner)

    def _environment(self, pieces: Sequence[Piece], start: int, kept: list[Piece]) -> int:
        depth, end = 0, start
        for end in range(start, len(pieces)):
            depth += (pieces[end].text == r"\begin") - (pieces[end].text == r"\end")
            if not depth:
                break
        end, stop = (len(pieces), len(pieces)) if depth else (end, min(end + 2, len(pieces)))
        name, body = spelled(pieces[start + 1].inner).rstrip("*"), start + 2
        before = [
            piece for piece in kept if not _SILENT.fullmatch(piece.text) and piece.text not in _WIDE | {"&"}
        ]
        is_braced = text_at(before, len(before) - 1) in (r"\{", r"\lbrace")
        head = before[
            : len(before) - is_braced - (text_at(before, len(before) - 2) == r"\left" and is_braced)
        ]
        last = _meaning(head, len(head) - 1)
        is_system = last in ("", BREAK, ",", ":", *_ARROWS) or (
            last == "{" and self._lead(head, len(head) - 2)
        )
        is_layout = (
            _LAYOUTS.fullmatch(name) and (name != "array" or last not in OPENERS | {"|"}) and not is_braced
        )
        if not (is_layout or (is_system and (is_braced or name in ("cases", "dcases")))):
            kept.append(Piece("<environment>", pieces[start].start, pieces[stop - 1].end))
            return stop
        if is_braced:
            self.blank(before[len(head)].start, before[-1].end)
            del kept[kept.index(before[len(head)]) :]
        if [piece.text for piece in pieces[body : body + 3 : 2]] == ["[", "]"] and pieces[
            body + 1
        ].text in "tbc":
            body += 3
        body = min(body + (name in _WITH_COLUMNS), end)
        closes = text_at(pieces, stop) == r"\right" and is_braced
        stop = min(stop + 2 * closes, len(pieces))
        self.blank(pieces[start].start, pieces[body - 1].end)
        if end < stop:
            self.blank(pieces[end].start, pieces[stop - 1].end)
        kept += self.flattened(pieces[body:end])
        return stop

    def _lead(self, pieces: Sequence[Piece], index: int) -> tuple[str, int] | None:
        """The kind of joining word or arrow that starts here, and where it ends."""
        text = text_at(pieces, index)
        if text in _ARROWS:
            return _ARROWS[text], index + 1
        if text in UPRIGHT_COMMANDS and text_at(pieces, index + 1) == "{":
            words, end = (
                re.sub(r"\\[ ,;]|[~ ]+", " ", spelled(pieces[index + 1].inner)).strip(" .,;:").lower(),
                index + 2,
            )
        else:
            match = (
                re.compile(r"(?<![a-zA-Z\\])(and|for|where|if)(?![a-zA-Z])").match(
                    self.latex, pieces[index].start
                )
                if text
                else None
            )
            words, end = (match[0], index + len(match[0])) if match and text.isalpha() else ("", index)
        return next(((lead, end) for lead, phrases in _LEADS.items() if re.fullmatch(phrases, words)), None)

    def cut(self, pieces: Sequence[Piece]) -> list[Clause]:
        """Cut at every mark that may part two clauses."""
        clauses = [Clause(0, "row")]
        index, row, depth, marks = 0, 0, 0, 0
        while index < len(pieces):
            piece, text, current = pieces[index], _meaning(pieces, index), clauses[-1]
            start, index, joint, lead = index, index + 1, "", ""
            is_script = text_at(pieces, start - 1) in ("^", "_") or _SIZE.fullmatch(
                text_at(pieces, start - 1)
            )
            if piece.text in (r"\label", r"\tag", r"\hspace", r"\phantom", r"\hphantom", r"\vphantom"):
                index = min(index + 1 + (text_at(pieces, index) == "*"), len(pieces))
                if piece.text in (r"\label", r"\tag") and (piece.text == r"\label" or row not in self.labels):
                    self.labels[row] = self.latex[pieces[index - 1].start : pieces[index - 1].end].strip(
                        "{} "
                    )
                joint = "space" if piece.text == r"\hspace" else ""
                self.blank(piece.start, pieces[index - 1].end)
            elif piece.text in (r"\eqno", r"\leqno"):
                index = next(
                    (i for i in range(index, len(pieces)) if pieces[i].text in ("$", r"\]")), len(pieces)
                )
                self.labels.setdefault(row, spelled(pieces[start + 1 : index]).strip("{}() "))
                self.blank(piece.start, pieces[index - 1].end)
            elif _SILENT.fullmatch(piece.text):
                if piece.text in ("$", r"\[", r"\]", r"\(", r"\)"):
                    self.blank(piece.start, piece.end)
            elif text == BREAK:
                row, marks = row + 1, 0
                depth = 0 if _starts_row(pieces, index) else depth
                joint = "row"
            elif text == "&":
                self.blank(piece.start, piece.end)
                marks += 1
                joint = (
                    "column"
                    if (current.relations and marks > 1) or text_at(pieces, index) == "&"
                    else "space"
                )
            elif text in _WIDE:
                joint = "space"
            elif not depth and not is_script and (text in (",", ";") or _is_colon(current, pieces, start)):
                joint = "comma"
            elif not depth and len(clauses) > 1 and not current.pieces and (end := _aside_end(pieces, start)):
                # A condition in brackets, as in (n > 0).
                self.blank(pieces[start].start, pieces[start].end)
                self.blank(pieces[end].start, pieces[end].end)
                pieces = [*pieces[:end], pieces[end].renamed("~"), *pieces[end + 1 :]]
                current.lead = "for"
            elif not depth and (found := self._lead(pieces, start)):
                joint, (lead, index) = "comma", found
            elif (
                text != "."
                or is_script
                or not _ends_clause(pieces, index)
                or text_at(pieces, start - 1) == "."
            ):
                index = start + 3 if piece.text in (r"\overset", r"\stackrel", r"\underset") else index
                index += piece.text in (":", "<", ">", "=") and text_at(pieces, index) == "="
                current.pieces += pieces[start:index]
                depth = max(0, depth + (text in OPENERS) - (text in CLOSERS))
                if not depth and text in RELATIONS and not is_script:
                    current.relations.append(_RELATION_KINDS.get(RELATIONS[text], "other"))
            if joint and (not depth or not current.pieces):
                if current.pieces:
                    clauses.append(Clause(row, joint, lead))
                else:
                    order = ("space", "column", "comma", "row")
                    current.row, current.joint = row, max(current.joint, joint, key=order.index)
                    current.lead = lead or current.lead
        return [clause for clause in clauses if clause.pieces]

    def joined(self, clauses: list[Clause]) -> list[Clause]:
        """Undo the cuts that only space or break one formula: first within rows, and then across them."""
        for joints in (("space", "column"), ("row",)):
            done: list[Clause] = []
            for clause, following in zip_longest(clauses, clauses[1:]):
                number = re.fullmatch(r"\((\d+(?:\.\d+)*[a-z]?)\)", spelled(clause.pieces))
                if done and number and done[-1].relations and clause.joint != "row":
                    self.labels.setdefault(clause.row, number[1])
                elif (
                    done
                    and not clause.lead
                    and clause.joint in joints
                    and self._is_one(done[-1], clause, following)
                ):
                    done[-1].pieces += clause.pieces
                    done[-1].relations += clause.relations
                    done[-1].row = clause.row
                else:
                    done += _without_caption(clause)
            clauses = done
        return clauses

    def _is_one(self, before: Clause, clause: Clause, following: Clause | None) -> bool:
        last, first = _meaning(before.pieces, len(before.pieces) - 1), clause.first
        is_row = clause.joint == "row"
        if last in RELATIONS or (last in _OPERATORS and last != DOTS):
            return True
        if first in RELATIONS:
            if before.is_prose:
                return len(before.pieces) == 2 and not re.search(
                    r":|\w \w", spelled(before.pieces[1].content)
                )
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
                is_range or (clause.relations and (not is_row or self._is_flush(clause)))
            )
        if clause.relations:
            # A factor may start a row and be followed by the next link of the chain.
            is_factor = (
                is_row and first in OPENERS and not self._is_flush(clause) and clause.relations[0] == "="
            )
            return is_factor or (not before.relations and not is_row and first not in TEXT_COMMANDS)
        if is_row and following and following.continues and self._is_flush(clause) and first not in OPENERS:
            return False
        is_condition = is_row and before.joint != "row" and before.relations and "=" not in before.relations
        return clause.joint != "column" and not is_condition and first not in TEXT_COMMANDS

    def _is_flush(self, clause: Clause) -> bool:
        """Whether the clause starts its row, before any alignment mark or indent."""
        line = self.latex[: clause.start].rpartition(BREAK)[2]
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
    if re.match(rf"({_LEADS['for']}|as|integer)\b", words.strip()):
        clause.lead = "for"
    return [clause]


def _is_statement(pieces: Sequence[Piece]) -> bool:
    return len(pieces) > 1 and any(
        SYNONYMS.get(piece.text, piece.text) in RELATIONS
        or (piece.text == r"\begin" and spelled(pieces[i + 1 : i + 2]).startswith(("{align", "{split")))
        for i, piece in enumerate(pieces)
    )


def _takes_argument(before: Sequence[Piece]) -> bool:
    last = text_at(before, len(before) - 1)
    is_command = last[:1] == "\\" and last[1:].isalnum() and not _SILENT.fullmatch(last) and last not in _WIDE
    return last in ("^", "_", "{", "*") or is_command


def _is_colon(clause: Clause, pieces: Sequence[Piece], index: int) -> bool:
    """Whether a colon ends a condition that stands before its statement."""
    return (
        pieces[index].text == ":"
        and bool(clause.relations)
        and text_at(pieces, index + 1) != "="
        and text_at(pieces, index - 1) != "="
    )


def _aside_end(pieces: Sequence[Piece], index: int) -> int | None:
    """Where the round brackets that start here end, if they hold a relation and end their clause."""
    end = closer(pieces, index) if pieces[index].text == "(" else None
    if end is None or not (_ends_clause(pieces, end + 1) or text_at(pieces, end + 1) in (".", ",", ";")):
        return None
    inner = pieces[index + 1 : end]
    return end if any(_meaning(inner, i) in RELATIONS for i in outermost(inner)) else None


def _starts_row(pieces: Sequence[Piece], index: int) -> bool:
    """Whether a row has a relation after its alignment mark, so that no bracket can still be open."""
    for position in range(index, min(index + 60, len(pieces))):
        if pieces[position].text in ("&", BREAK):
            return pieces[position].text == "&" and _meaning(pieces, position + 1) in RELATIONS
    return False


def _ends_clause(pieces: Sequence[Piece], index: int) -> bool:
    later = next((piece.text for piece in pieces[index : index + 8] if not _SILENT.fullmatch(piece.text)), "")
    return later in ("", BREAK, "&", r"\label", r"\tag", r"\eqno", *_WIDE)
