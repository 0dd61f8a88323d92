"""Look ahead through LaTeX's brackets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from symrel.notation.pieces import Piece, text_at

OPENERS = frozenset(["(", "[", r"\{", r"\lvert", r"\lfloor", r"\lceil"])
CLOSERS = frozenset([")", "]", r"\}", r"\rvert", r"\rfloor", r"\rceil"])
GIVEN = "<given>"  # the bar of a condition


def opens(pieces: Sequence[Piece], index: int) -> bool:
    if text_at(pieces, index) == "{":
        return opens(pieces[index].inner, 0)
    return text_at(pieces, index) in ("(", "[")


def outside_brackets(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The pieces that are in no bracket, up to one that closes a bracket opened before them."""
    depth = 0
    for piece in pieces:
        depth += (piece.text in OPENERS) - (piece.text in CLOSERS)
        if depth < 0:
            return
        if depth == 0:
            yield piece


def closer(pieces: Sequence[Piece], index: int) -> int | None:
    """The index of the bracket that closes the one at `index`."""
    depth = 0
    for end in range(index, len(pieces)):
        depth += (pieces[end].text in OPENERS) - (pieces[end].text in CLOSERS)
        if depth <= 0:
            return end if end > index else None
    return None


def partners(pieces: Sequence[Piece]) -> dict[int, int]:
    """For each bracket that is closed, the index of the one that closes it."""
    found, opened = {}, []
    for index, piece in enumerate(pieces):
        if piece.text in OPENERS:
            opened.append(index)
        elif piece.text in CLOSERS and opened:
            found[opened.pop()] = index
    return found


def outermost(pieces: Sequence[Piece]) -> list[int]:
    """The indices of the pieces in no pair of brackets, with each outer pair's opening one."""
    found, index, ends = [], 0, partners(pieces)
    while index < len(pieces):
        found.append(index)
        index = ends.get(index, index) + 1
    return found


def bracket_at(pieces: Sequence[Piece], index: int) -> Sequence[Piece] | None:
    """The pair of brackets that starts here, with what it holds. Braces around it are passed over."""
    if text_at(pieces, index) == "{":
        return bracket_at(pieces[index].inner, 0)
    end = closer(pieces, index) if text_at(pieces, index) in ("(", "[", r"\{") else None
    return None if end is None else pieces[index : end + 1]


def separators(bracket: Sequence[Piece]) -> list[str]:
    """The commas, semicolons and conditional bars between the arguments in a pair of brackets."""
    inner = bracket[1:-1]
    return [inner[index].text for index in outermost(inner) if inner[index].text in (",", ";", GIVEN)]
