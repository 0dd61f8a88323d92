"""Look ahead through LaTeX's brackets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from symrel.notation.pieces import Piece, text_at

OPENERS = frozenset(["(", "[", r"\{", r"\lvert", r"\lfloor", r"\lceil"])
CLOSERS = frozenset([")", "]", r"\}", r"\rvert", r"\rfloor", r"\rceil"])


def opens(pieces: Sequence[Piece], index: int) -> bool:
    if text_at(pieces, index) == "{":
        return opens(pieces[index].inner, 0)
    return text_at(pieces, index) in ("(", "[")


def has_comma(pieces: Sequence[Piece], start: int) -> bool:
    if pieces[start].text == "{":
        return has_comma(pieces[start].inner, 0)
    return any(piece.text == "," for piece in outside_brackets(islice(pieces, start + 1, None)))


def outside_brackets(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The pieces that are in no bracket, up to one that closes a bracket opened before them."""
    depth = 0
    for piece in pieces:
        depth += (piece.text in OPENERS) - (piece.text in CLOSERS)
        if depth < 0:
            return
        if depth == 0:
            yield piece
