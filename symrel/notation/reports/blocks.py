"""The parts of a report, apart from its format. A `str` is always plain text, which each format escapes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import sympy as sp

from symrel.algebra.checks import shown
from symrel.notation.plain import plain

Inline: TypeAlias = str | sp.Basic


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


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
class Table:
    header: tuple[str, ...]
    rows: tuple[tuple[Inline, ...], ...]


Block = Heading | Paragraph | Formula | Table


class Phrase(str):
    """Text that keeps the formulas in it, so that each format can set them its own way."""

    _parts: tuple[Inline, ...]

    @classmethod
    def _of(cls, parts: Iterable[Inline]) -> Self:
        parts = tuple(parts)
        phrase = cls("".join(part if isinstance(part, str) else plain(part) for part in parts))
        phrase._parts = parts
        return phrase


def parts_of(text: str) -> tuple[Inline, ...]:
    return text._parts if isinstance(text, Phrase) else (text,)


def listing(items: Iterable[Iterable[Inline]]) -> Phrase:
    """The items, with commas between."""
    return Phrase._of([part for item in items for part in (", ", *item)][1:])


def assignments(point: Mapping[sp.Basic, sp.Expr]) -> Phrase:
    """A point's values: small fractions as they are, and others as decimals."""
    return listing([key, " = ", short(v) if getattr(v, "q", 1) > 100 else v] for key, v in point.items())


def short(value: sp.Expr) -> Inline:
    """A number as it was probably typed, 0.02 rather than 1/50; a formula as it is."""
    return shown(value) if value.is_Rational and value.q > 1 and "/" not in shown(value) else value
