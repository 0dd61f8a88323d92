"""Tell the d of an integral or derivative from a symbol named d."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symrel.notation.names import UPRIGHT_COMMANDS, Name, read_name
from symrel.notation.parsing.brackets import outside_brackets
from symrel.notation.parsing.grammar import Word
from symrel.notation.pieces import Piece, Space, spelled, text_at

if TYPE_CHECKING:
    from symrel.notation.parsing.latex_tokens import Lexer


def _d_end(lexer: Lexer, pieces: Sequence[Piece], index: int) -> int | None:
    """Where the d of a differential or derivative ends, if one starts at `index`."""
    text = text_at(pieces, index)
    if text == "{" and _d_end(lexer, pieces[index].inner, 0) == len(pieces[index].inner):
        return index + 1
    if text in UPRIGHT_COMMANDS and index + 1 < len(pieces) and spelled(pieces[index + 1].content) == "d":
        return index + 2
    return index + 1 if text in (r"\partial", r"\dd") or (text == "d" and not lexer.upright_d) else None


def differential(lexer: Lexer, pieces: Sequence[Piece], index: int, moved: bool = False) -> int | None:
    if not lexer.integrals[-1]:
        return None
    piece = pieces[index]
    inner = piece.inner if piece.text == "{" else ()
    if piece.text in UPRIGHT_COMMANDS and index + 1 < len(pieces) and len(pieces[index + 1].inner) == 2:
        inner = [piece, *(p.holding([p]) if p.text == "d" else p for p in pieces[index + 1].inner)]
    if closing_differential(lexer, inner) == 0 and "d" + inner[-1].text not in lexer.declared.words:
        differential(lexer, inner, 0)
        return index + (1 if piece.text == "{" else 2)
    start = _d_end(lexer, pieces, index)
    if start is None or read_name(pieces, start) is None or text_at(pieces, start) == "d":
        return None
    if piece.text == "d" and lexer.declared.has(Name("d")) and piece.space < Space.THIN:
        raise lexer.source.error(r"this d may be the symbol or a differential; write \mathrm{d}", piece.start)
    lexer.integrals[-1] -= 1
    lexer.add("DIFFERENTIAL", piece, "moved" if moved else "")
    return lexer.name(pieces, start)


def closing_differential(lexer: Lexer, pieces: Sequence[Piece]) -> int | None:
    """Where a differential starts that ends the pieces."""
    for index in range(len(pieces)):
        start = _d_end(lexer, pieces, index)
        found = read_name(pieces, start) if start else None
        if found and found[1] is None and found[2] == len(pieces):
            return index
    return None


def derivative(lexer: Lexer, piece: Piece, top: Piece, bottom: Piece) -> bool:
    above, below = top.content, bottom.content
    start, index = _d_end(lexer, above, 0), _d_end(lexer, below, 0)
    if not start or not index or read_name(below, index) is None:
        return False
    if text_at(above, start) == "_" or any(
        p.text in "+-" for part in (above, below) for p in outside_brackets(part)
    ):
        return False
    if below[0].text == "d" and lexer.declared.has(Name("d")):
        if text_at(above, start) == "^" and not spelled(above[start + 1 : start + 2]).strip("{}").isdigit():
            return False
        raise lexer.source.error(r"this d may be the symbol or a derivative's; write \mathrm{d}", piece.start)
    lexer.add("DERIVATIVE", piece)
    start = lexer.scripts(above, start)
    while index is not None and (end := lexer.name(below, index)):
        index = _d_end(lexer, below, end)
    if index is not None or end != len(below):
        raise lexer.source.error("under a derivative's bar there must be only differentials", bottom.start)
    if above[start:]:
        lexer.add("_OF", top)
        lexer.group(top.holding(above[start:]))
    lexer.words.append(Word.at("_END", "", bottom.end - 1, bottom.end))
    return True
