"""The parts of a report, apart from its format. A `str` is always plain text, which each format escapes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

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
