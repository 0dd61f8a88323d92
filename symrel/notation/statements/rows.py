"""The layout of a display: its rows, and the clauses that commas, spaces, words and arrows set apart."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symrel.notation.names import UPRIGHT_COMMANDS
from symrel.notation.parsing.brackets import CLOSERS, OPENERS, closer, outermost
from symrel.notation.parsing.typography import BREAK, RELATIONS, ROW_OPTIONS, SYNONYMS
from symrel.notation.pieces import Piece, scan, spelled, text_at
from symrel.notation.source import Source
from symrel.notation.statements.clauses import LEADS, Clause, joined, meaning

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
_RELATION_KINDS = {"=": "=", "<": "<", ">": "<", "<=": "<", ">=": "<", "in": "in", "∉": "in", "!=": "≠"}


def clauses_of(latex: str) -> tuple[str, list[Clause], dict[int, str]]:
    """The text with its layout blanked, its clauses, and the label of each row that has one."""
    layout = _RowCutter(latex)
    source = Source(latex, tolerant=True)
    clauses = layout.cut(layout.flattened(scan(source)))
    if len(clauses) > MAX_CLAUSES:
        raise source.limit(f"a display is limited to {MAX_CLAUSES:,} clauses", 0)
    clauses = joined(clauses, latex, layout.labels)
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
        last = meaning(head, len(head) - 1)
        is_system = last in ("", BREAK, ",", ":", *_ARROWS) or (
            last == "{" and self._lead(head, len(head) - 2)
        )
        is_layout = (
            _LAYOUTS.fullmatch(name)
            and (name != "array" or last not in {*OPENERS, "|", "="})
            and not is_braced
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
        return next(((lead, end) for lead, phrases in LEADS.items() if re.fullmatch(phrases, words)), None)

    def cut(self, pieces: Sequence[Piece]) -> list[Clause]:
        """Cut at every mark that may part two clauses."""
        clauses = [Clause(0, "row")]
        index, row, depth, marks = 0, 0, 0, 0
        while index < len(pieces):
            piece, text, current = pieces[index], meaning(pieces, index), clauses[-1]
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
    return end if any(meaning(inner, i) in RELATIONS for i in outermost(inner)) else None


def _starts_row(pieces: Sequence[Piece], index: int) -> bool:
    """Whether a row has a relation after its alignment mark, so that no bracket can still be open."""
    for position in range(index, min(index + 60, len(pieces))):
        if pieces[position].text in ("&", BREAK):
            return pieces[position].text == "&" and meaning(pieces, position + 1) in RELATIONS
    return False


def _ends_clause(pieces: Sequence[Piece], index: int) -> bool:
    later = next((piece.text for piece in pieces[index : index + 8] if not _SILENT.fullmatch(piece.text)), "")
    return later in ("", BREAK, "&", r"\label", r"\tag", r"\eqno", *_WIDE)
