"""What `derive` and `fit` report, and its four formats."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from textwrap import fill
from typing import Any

import mpmath
import sympy as sp

from symrel.notation.document import PAGE_WIDTH, document
from symrel.notation.escaping import escape_latex, escape_markdown
from symrel.notation.plain import plain
from symrel.notation.tables import table
from symrel.notation.writing import latex


class Figure(str):
    """A number as its shown digits. JSON takes it as a number, with every digit kept."""


def figure(value: Any, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """An mpf or a fraction to significant digits. Only an exact value drops its trailing zeros."""
    context = Context(digits, rounding, MIN_EMIN, MAX_EMAX)
    if isinstance(value, sp.Rational):
        number = context.divide(value.p, value.q)
    elif mpmath.isfinite(value):
        number = context.plus(Decimal(mpmath.nstr(value, digits + 20, strip_zeros=False) if value else 0))
    else:
        return "inf" if value > 0 else "-inf"
    return Figure(format(number, "f" if -5 < number.adjusted() < max(digits, 6) else "e"))


def outward(lower: Any, upper: Any, digits: int) -> list[str]:
    """The ends of a range, rounded so that they still enclose it."""
    return [figure(lower, digits, ROUND_FLOOR), figure(upper, digits, ROUND_CEILING)]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Equation:
    """A formula under a label, which is given as plain text and as LaTeX."""

    label: str
    tex: str
    formula: sp.Expr


@dataclass(frozen=True)
class Grid:
    """A table of texts. A cell that is a list is an interval, and a symbol is typeset."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def cells(self, text: Callable[[str], Any], symbol: Callable[[sp.Symbol], Any]) -> list[list[Any]]:
        """The header and the rows, with texts and symbols each written in their own way."""

        def written(cell: Any) -> Any:
            if isinstance(cell, sp.Symbol):
                return symbol(cell)
            return text("-" if cell is None else f"[{', '.join(cell)}]" if isinstance(cell, list) else cell)

        return [list(map(written, row)) for row in [self.header, *self.rows]]


@dataclass
class Report:
    """Blocks for people, where a text is a paragraph, and the same content as data for JSON."""

    title: str
    blocks: list[str | Heading | Equation | Grid] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)

    def render(self, format: str, width: int) -> str:
        if format == "json":
            return _json(self.data)
        if format == "latex":
            return document("\n\n".join(map(_latex, self.blocks)), self.title)
        if format == "markdown":
            return "\n\n".join([f"# {escape_markdown(self.title)}", *map(_markdown, self.blocks)])
        return "\n".join([self.title, *(_text(block, width) for block in self.blocks)])


def _text(block: str | Heading | Equation | Grid, width: int) -> str:
    if isinstance(block, Heading):
        return f"\n{block.text}"
    if isinstance(block, Equation):
        # One line, however long, so that it can be pasted back.
        return f"  {block.label} = {plain(block.formula)}"
    if isinstance(block, Grid):
        rows = block.cells(str, plain)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return fill(block, width, initial_indent="  ", subsequent_indent="  ", break_long_words=False)


def _markdown(block: str | Heading | Equation | Grid) -> str:
    if isinstance(block, Heading):
        return f"## {escape_markdown(block.text)}"
    if isinstance(block, Equation):
        return f"$$\n{block.tex} = {latex(block.formula, width=PAGE_WIDTH)}\n$$"
    if isinstance(block, Grid):
        cells = block.cells(escape_markdown, lambda symbol: f"${latex(symbol)}$")
        header, *rows = [f"| {' | '.join(row)} |" for row in cells]
        return "\n".join([header, "|" + "---|" * len(block.header), *rows])
    return escape_markdown(block)


def _latex(block: str | Heading | Equation | Grid) -> str:
    from symrel.notation.layout import display

    if isinstance(block, Heading):
        return rf"\subsection*{{{escape_latex(block.text)}}}"
    if isinstance(block, Equation):
        return display(block.formula, lhs=block.tex, width=PAGE_WIDTH)
    if isinstance(block, Grid):
        header, *rows = block.cells(str, lambda symbol: symbol)
        return table(rows, header)
    return escape_latex(block)


def _json(value: Any, indent: str = "") -> str:
    """JSON by hand, since the standard encoder would cut a number to a float's digits."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        entries = [f"{inner}{json.dumps(str(key))}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_json(item, indent) for item in value) + "]"
    return str(value) if isinstance(value, Figure) else json.dumps(value)
