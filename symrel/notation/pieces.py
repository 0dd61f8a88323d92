"""Split LaTeX as TeX does: into commands, single characters and braced groups."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from symrel.notation.alphabet import COMBINING, GREEK, SIGNS, SUBSCRIPTS, SUPERSCRIPTS
from symrel.notation.source import Source


class Space(IntEnum):
    """What stands before a piece."""

    NONE = 0
    BLANK = 1  # in the source only
    THIN = 2
    QUAD = 3


class Piece(NamedTuple):
    """A command or character. A group has the text "{", and its pieces in `inner`."""

    text: str
    start: int
    end: int
    space: Space = Space.NONE
    inner: Sequence[Piece] = ()

    def renamed(self, text: str) -> Piece:
        return self._replace(text=text, inner=())

    def holding(self, inner: Sequence[Piece]) -> Piece:
        return self._replace(text="{", inner=inner)

    @property
    def content(self) -> Sequence[Piece]:
        """The pieces that this one stands for as a command's argument."""
        return self.inner if self.text == "{" else [self]


_PIECE = re.compile(
    rf"\\[a-zA-Z]+|\\.|%[^\n]*|[{''.join(SUPERSCRIPTS)}]+|[{''.join(SUBSCRIPTS)}]+|.", re.DOTALL
)


def scan(source: Source) -> list[Piece]:
    """The pieces of a text, with groups nested and Unicode turned into commands."""
    stack: list[list[Piece]] = [[]]
    for piece in _flat(source):
        if piece.text == "{":
            stack[-1].append(piece)
            stack.append([])
            source.check_depth(len(stack) - 1, piece.start)
        elif piece.text == "}":
            if len(stack) == 1:
                raise source.error("this } closes nothing", piece.start)
            inner = stack.pop()
            stack[-1][-1] = stack[-1][-1]._replace(end=piece.end, inner=inner)
        elif piece.text in COMBINING and stack[-1]:
            letter = stack[-1].pop()
            stack[-1] += [letter.renamed("\\" + COMBINING[piece.text]), letter]
        else:
            stack[-1].append(piece)
    if len(stack) > 1:
        raise source.error("this { is never closed", stack[-2][-1].start)
    return stack[0]


def _flat(source: Source) -> Iterator[Piece]:
    space = Space.NONE
    for match in _PIECE.finditer(source.text):
        text, (start, end) = match[0], match.span()
        if text[0] == "%" and ("\n" not in source.text or source.text[start - 1 : start].isdigit()):
            raise source.error(r"% would hide the rest of the line; write \% for a percentage", start)
        if text.isspace() or text[0] == "%":
            space = Space.BLANK
            continue
        for part in _spelling(text):
            yield Piece(part, start, end, space)
            space = Space.NONE


def _spelling(text: str) -> list[str]:
    for script, table in (("^", SUPERSCRIPTS), ("_", SUBSCRIPTS)):
        if text[0] in table:
            return [script, "{", *(table[character] for character in text), "}"]
    if text[0] == "\\" and text[1:].isspace():
        return ["\\ "]
    if "\U0001d434" <= text <= "\U0001d467" or "\U0001d6e2" <= text <= "\U0001d71b":  # italics from a PDF
        text = unicodedata.normalize("NFKC", text)
    return ["\\" + GREEK[text] if text in GREEK else SIGNS.get(text, text)]


def text_at(pieces: Sequence[Piece], index: int) -> str:
    """The text of a piece, or "" past either end."""
    return pieces[index].text if 0 <= index < len(pieces) else ""


def spelled(pieces: Sequence[Piece]) -> str:
    """Pieces as one string, with a blank wherever there was space between two."""
    return "".join(
        (" " if piece.space and index else "")
        + (f"{{{spelled(piece.inner)}}}" if piece.text == "{" else piece.text)
        for index, piece in enumerate(pieces)
    )


def split(pieces: Sequence[Piece], separator: str) -> list[list[Piece]]:
    """The runs of pieces between separators."""
    parts: list[list[Piece]] = [[]]
    for piece in pieces:
        if piece.text == separator:
            parts.append([])
        else:
            parts[-1].append(piece)
    return parts
