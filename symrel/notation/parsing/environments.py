"""The tokens of cases and matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symrel.notation.parsing.brackets import (
    outside_brackets,
)
from symrel.notation.parsing.grammar import Word
from symrel.notation.parsing.typography import BREAK
from symrel.notation.pieces import Piece, Space, spelled, split, text_at

if TYPE_CHECKING:
    from symrel.notation.parsing.latex_tokens import Lexer


def matrix(lexer: Lexer, piece: Piece) -> None:
    lexer.add("MATRIX", piece)
    for row in filter(None, split(piece.inner, BREAK)):
        lexer.line([part.renamed(",") if part.text == "&" else part for part in row])
        lexer.words.append(Word.at("_ROW", "", row[-1].end, row[-1].end))
    lexer.words.append(Word.at("_END", "", piece.end - 1, piece.end))


def cases(lexer: Lexer, piece: Piece) -> None:
    lexer.add("CASES", piece)
    outer, lexer.integrals = lexer.integrals, [0, 0]
    carried: list[Piece] = []
    for row in filter(None, split(piece.inner, BREAK)):
        while lexer.source.tolerant and text_at(row, len(row) - 1) == "&":
            row = row[:-1]
        row, carried = [*carried, *row], []
        marks = [
            i
            for i, p in enumerate(row)
            if p.text in ("&", "<if>", "<otherwise>") or (i and p.space == Space.QUAD and p.text not in "+-")
        ]
        if marks and not marks[0] and row[0].text == "&":
            row, marks = row[1:], [mark - 1 for mark in marks[1:]]
        marks = marks or [row.index(p) for p in outside_brackets(row) if p.text == ","]
        if not marks and lexer.source.tolerant and (not row or row[-1] != piece.inner[-1]):
            carried = row
            continue
        if not marks:
            raise lexer.source.error("this case has no condition; put one after &", row[0].start)
        lexer.line(_without(row[: marks[0]], {",", ";", "."} if lexer.source.tolerant else {",", ";"}))
        lexer.add("_IF", row[marks[0]])
        condition = _without([p for p in row[marks[0] :] if p.text != "&"], {",", ";", ".", "<if>"})
        if not condition:
            raise lexer.source.error("this case has no condition", row[marks[0]].start)
        if [p.text for p in condition] != ["<otherwise>"] and spelled(condition) != "otherwise":
            lexer.line(condition)
        lexer.words.append(Word.at("_ROW", "", row[-1].end, row[-1].end))
    if carried:
        raise lexer.source.error("this case has no condition; put one after &", carried[0].start)
    lexer.integrals = outer
    lexer.words.append(Word.at("_END", "", piece.end - 1, piece.end))


def _without(pieces: list[Piece], edges: set[str]) -> list[Piece]:
    kept = [index for index, piece in enumerate(pieces) if piece.text not in edges]
    return pieces[kept[0] : kept[-1] + 1] if kept else []
