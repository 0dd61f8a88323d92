"""Cut a statement's pieces into its sides and its conditions."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from symrel.notation.names import TEXT_COMMANDS, read_name
from symrel.notation.parsing.brackets import outermost
from symrel.notation.parsing.typography import DOTS, RELATIONS
from symrel.notation.pieces import Piece, Space, text_at
from symrel.notation.source import Source
from symrel.notation.statements.uses import NameUse
from symrel.notation.statements.words import without_unit

_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠", "in": "∈", "to": "→", "mapsto": "↦"}
_DEFINING = re.compile(r"\\(equiv|coloneqq?|triangleq)|≡|\\(overset|stackrel)\s*\{[^=]*(def|Delta|triangle)")
_SEPARATORS = (",", ";", "<if>", "<where>", "<and>")


@dataclass
class StatementCutter:
    source: Source
    pieces: Sequence[Piece]
    uses: Mapping[str, NameUse]

    def main_and_rest(self) -> tuple[Sequence[Piece], Sequence[Piece]]:
        pieces, top = self.pieces, outermost(self.pieces)
        signs = [index for index in top if pieces[index].text in RELATIONS]
        for index in top:
            piece, before = pieces[index], text_at(pieces, index - 1)
            is_wedge = piece.text == "<and>" and "and" not in self.source.text[piece.start : piece.start + 12]
            if piece.text in _SEPARATORS and not is_wedge and before not in ("^", "_"):
                if piece.text == "," and not (signs and signs[0] < index):
                    return (), pieces
                is_list = piece.text == "," and self._is_listed(index, [i for i in signs if i < index])
                return ((), pieces) if is_list else (pieces[:index], pieces[index:])
            is_apart = (
                piece.space >= Space.THIN and signs and signs[0] < index - 1 and before not in RELATIONS
            )
            if is_apart and self._starts_condition(index, top):
                return pieces[:index], pieces[index:]
        return pieces, ()

    def _is_listed(self, comma: int, signs: Sequence[int]) -> bool:
        """Whether the statement is only a list of values, as k = 0, 1, 2 is."""
        found = read_name(self.pieces, 0)
        following = [self.pieces[i].text for i in outermost(self.pieces) if i > comma]
        second = following[: following.index(",")] if "," in following else following
        is_value = (
            second and not RELATIONS.keys() & set(second) and (second[0].isdigit() or DOTS in following)
        )
        return bool(found and [found[2]] == list(signs) and is_value and comma - signs[0] < 6)

    def _starts_condition(self, index: int, top: Sequence[int]) -> bool:
        r"""Whether a space parts the formula from a condition, as in e^{-t} \; t > 0."""
        pieces = self.pieces
        piece, before = pieces[index], pieces[index - 1].text
        if piece.text in (*RELATIONS, "+", r"\times", "*", "/") or before in ("+", "-", r"\times", "*", "/"):
            return False
        later = next((pieces[i] for i in top if i > index and pieces[i].text in (*RELATIONS, ",")), None)
        sign = RELATIONS.get(later.text, "") if later else ""
        is_equation = all(RELATIONS.get(pieces[i].text, "=") in ("=", "≈") for i in top if i < index)
        is_order = sign.startswith(("<", ">", "in", "!="))
        if piece.space == Space.QUAD:
            is_remark = piece.text in TEXT_COMMANDS and not without_unit(pieces[index - 1 :], ())[1]
            return (is_order and is_equation and self._is_one_line(index)) or (
                is_remark and len(pieces) > index + 1
            )
        found = read_name(pieces, index)
        is_short = later is not None and text_at(pieces, found[2] if found else index + 1) == later.text
        return (
            is_order
            and is_equation
            and is_short
            and bool(found and found[0].key in self.uses and self.uses[found[0].key].bare > 1)
        )

    def _is_one_line(self, index: int) -> bool:
        return (
            "\\\\" not in self.source.text[self.pieces[index - 1].end : self.pieces[index].start]
            or self.pieces[index].text != "-"
        )

    def sides(self, pieces: Sequence[Piece]) -> tuple[list[Sequence[Piece]], list[str]]:
        parts, relations, start = [], [], 0
        for index in outermost(pieces):
            piece, following = pieces[index], text_at(pieces, index + 1)
            pair = piece.text + following
            if index < start or text_at(pieces, index - 1) in ("^", "_"):
                continue
            if pair in (":=", "=:", "<=", ">=", "=="):
                sign = "=" if pair == "==" else pair
            elif piece.text in RELATIONS:
                sign = ":=" if _DEFINING.match(self.source.text, piece.start) else RELATIONS[piece.text]
            else:
                continue
            parts.append(pieces[start:index])
            relations.append(_SIGNS.get(sign, sign))
            start = index + 1 + (pair in (":=", "=:", "<=", ">=", "=="))
        return [*parts, pieces[start:]] if pieces else [], relations


def condition_clauses(pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
    """The runs between separators. Those that share a relation, as in a, b > 0, stay together."""
    top = outermost(pieces)
    cuts = {0, len(pieces)}
    for index in top:
        is_apart = pieces[index].space == Space.QUAD and pieces[index].text not in RELATIONS
        if pieces[index].text in _SEPARATORS or (is_apart and text_at(pieces, index - 1) not in RELATIONS):
            cuts.add(index)
    spans: list[list[int]] = []
    earlier: list[str] = []
    for cut, end in pairwise(sorted(cuts)):
        start = cut + (pieces[cut].text in _SEPARATORS)
        texts = [pieces[index].text for index in top[bisect_left(top, start) : bisect_left(top, end)]]
        if texts and spans and spans[-1][1] == cut and pieces[cut].text == "," and _shares(earlier, texts):
            spans[-1][1], earlier = end, [*earlier, ",", *texts]
        elif texts:
            spans.append([start, end])
            earlier = texts
    return [pieces[start:end] for start, end in spans]


def _shares(earlier: Sequence[str], texts: Sequence[str]) -> bool:
    """Whether the run after a comma shares the relation of what is before it, or gives it one."""
    signs, own = RELATIONS.keys() & set(earlier), RELATIONS.keys() & set(texts)
    if earlier[0] in TEXT_COMMANDS or texts[0] in TEXT_COMMANDS:
        return False
    if signs & {"=", r"\ne"}:
        is_name = len(texts) == 1 and texts[0] != DOTS and not texts[0].isdigit()
        return not own and not (is_name and earlier[-1].isdigit())
    # A range may be for several names: 0 < a, b < 1.
    return not signs or (earlier[0] in "-0123456789" and own <= {"<", r"\le"})
