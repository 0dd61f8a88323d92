"""The parts of a report, apart from its format. A `str` is always plain text, which each format escapes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from textwrap import dedent
from typing import Literal, Self, TypeAlias

import sympy as sp

from symrel.algebra.checks import shown
from symrel.notation.plain import plain

Inline: TypeAlias = str | sp.Basic
# Only the HTML page shows a tone, as a colour.
Tone: TypeAlias = Literal["", "good", "bad", "doubtful"]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    tone: Tone = ""


@dataclass(frozen=True)
class Paragraph:
    """Text with short formulas in it, after a label such as "Hint"."""

    label: str
    parts: tuple[Inline, ...]


@dataclass(frozen=True)
class Formula:
    """A formula on lines of its own."""

    label: str
    expr: sp.Basic


@dataclass(frozen=True)
class Equation:
    """A formula after its name, which is given as plain text and as LaTeX of our own."""

    name: str
    tex: str
    expr: sp.Basic


@dataclass(frozen=True)
class Verbatim:
    """A user's text, such as the source of an equation, shown as it was typed and never interpreted."""

    label: str
    text: str

    @property
    def lines(self) -> list[str]:
        return [printable(line.rstrip()) for line in dedent(self.text.expandtabs(4)).strip("\n").splitlines()]


@dataclass(frozen=True)
class Line:
    """A message that stays on one line of text, as editors need of `file:line: message`."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Table:
    """A cell that is a list is an interval, and None is a dash. In text, a `compact` table has no rule."""

    header: Sequence[str]
    rows: Sequence[Sequence[Inline | list[str] | None]]
    compact: bool = False

    @property
    def cells(self) -> list[list[Inline]]:
        """The header, and then each row."""
        return [
            ["-" if c is None else f"[{', '.join(c)}]" if isinstance(c, list) else c for c in row]
            for row in (self.header, *self.rows)
        ]


# A bare text is a paragraph that belongs to the heading above it.
Block: TypeAlias = str | Heading | Paragraph | Formula | Equation | Verbatim | Line | Table


class Phrase(str):
    """Text that keeps the formulas in it, so that each format can set them its own way."""

    _parts: tuple[Inline, ...]

    @classmethod
    def of(cls, parts: Iterable[Inline]) -> Self:
        parts = tuple(parts)
        phrase = cls("".join(part if isinstance(part, str) else plain(part) for part in parts))
        phrase._parts = parts
        return phrase


def printable(text: str) -> str:
    """The text with blanks for control characters, which could drive a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def parts_of(text: str) -> tuple[Inline, ...]:
    return text._parts if isinstance(text, Phrase) else (text,)


def listing(items: Iterable[Iterable[Inline]]) -> Phrase:
    """The items, with commas between."""
    return Phrase.of([part for item in items for part in (", ", *item)][1:])


def assignments(point: Mapping[sp.Basic, sp.Expr]) -> Phrase:
    """A point's values: small fractions as they are, and others as decimals."""
    return listing([key, " = ", short(v) if getattr(v, "q", 1) > 100 else v] for key, v in point.items())


def short(value: sp.Expr) -> Inline:
    """A number as it was probably typed, 0.02 rather than 1/50; a formula as it is."""
    return shown(value) if value.is_Rational and value.q > 1 and "/" not in shown(value) else value
