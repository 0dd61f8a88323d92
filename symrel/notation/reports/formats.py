"""Write a report's blocks as text, Markdown or LaTeX."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

import sympy as sp

from symrel.notation.document import PAGE_WIDTH
from symrel.notation.escaping import escape_latex, escape_markdown
from symrel.notation.layout import display, fits
from symrel.notation.reports.blocks import (
    Block,
    Equation,
    Formula,
    Heading,
    Inline,
    Line,
    Paragraph,
    Table,
    Verbatim,
    parts_of,
    printable,
)
from symrel.notation.tables import table
from symrel.notation.terminal import readable
from symrel.notation.writing import latex

_GAP = "  "
_NARROWEST_COLUMN = 12
_LATEX_HEADINGS = ("section", "subsection", "subsubsection")


def joined(parts: Iterable[Inline], text: Callable[[str], str], formula: Callable[[sp.Basic], str]) -> str:
    """The parts, with texts and formulas each written in their own way, also those inside a `Phrase`."""
    pieces = (piece for part in parts for piece in (parts_of(part) if isinstance(part, str) else [part]))
    return "".join(text(part) if isinstance(part, str) else formula(part) for part in pieces)


def labelled(block: Paragraph | str) -> tuple[Inline, ...]:
    if isinstance(block, str):
        return parts_of(block)
    return (f"{block.label}: ", *block.parts) if block.label else block.parts


def as_text(blocks: Sequence[Block], width: int) -> str:
    lines: list[str] = []
    for block in blocks:
        match block:
            case str():
                lines += _wrapped(joined(parts_of(block), printable, readable), width, _GAP, _GAP)
            case Equation(name, _, expr):
                # One line, however long, so that it can be copied.
                lines.append(printable(f"{_GAP}{name} = {readable(expr)}"))
            case Line(text):
                lines += ["", joined(parts_of(text), printable, readable)]
            case Verbatim(label):
                lines += [f"{_GAP}{printable(label)}:"] * bool(label) + [2 * _GAP + x for x in block.lines]
            case Table(compact=True):
                lines += [_GAP + line for line in _text_table(block, math.inf)]
            case Heading(text, level):
                title = textwrap.wrap(printable(text), width) or [""]
                lines += ["", *title, *(["=" * max(map(len, title))] if level == 1 else [])]
            case Paragraph():
                indents = (_GAP, 2 * _GAP) if block.label else ("", "")
                lines += _wrapped(joined(labelled(block), printable, readable), width, *indents)
            case Formula(label, expr):
                lines += _wrapped(printable(f"{label}: {readable(expr)}"), width, _GAP, 2 * _GAP)
            case Table():
                lines += ["", *_text_table(block, width), ""]
    kept = [line for line, before in zip(lines, ["", *lines], strict=False) if line or before]
    return "\n".join(kept).rstrip() + "\n"


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    whole_words = textwrap.TextWrapper(width, first, later, break_long_words=False, break_on_hyphens=False)
    return whole_words.wrap(text)


def _text_table(block: Table, width: float) -> list[str]:
    rows = [[joined([cell], printable, readable) for cell in row] for row in block.cells]
    widths = [max(1, *map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + len(_GAP) * (len(widths) - 1) > width and max(widths) > _NARROWEST_COLUMN:
        widths[widths.index(max(widths))] -= 1
    if not block.compact:
        rows.insert(1, ["-" * each for each in widths])
    lines = []
    for row in rows:
        cells = list(map(_wrapped, row, widths))
        for line in zip_longest(*cells, fillvalue=""):
            lines.append(_GAP.join(map(str.ljust, line, widths)).rstrip())
    return lines


def _markdown_text(text: str) -> str:
    return " " * text.startswith(" ") + escape_markdown(text)


def _markdown_math(expr: sp.Basic) -> str:
    # A bare bar would end a table's cell.
    return "$" + latex(expr, width=None).replace("|", r"\vert ").strip() + "$"


def as_markdown(blocks: Sequence[Block]) -> str:
    chunks = []
    for block in blocks:
        match block:
            case Heading(text, level):
                chunks.append(f"{'#' * level} {escape_markdown(text)}")
            case Paragraph() | str():
                chunks.append(joined(labelled(block), _markdown_text, _markdown_math))
            case Formula(label, expr):
                chunks.append(f"{escape_markdown(label)}:\n\n$$\n{latex(expr)}\n$$")
            case Equation(_, tex, expr):
                chunks.append(f"$$\n{tex} = {latex(expr, width=PAGE_WIDTH)}\n$$")
            case Line(text):
                chunks.append("### " + joined(parts_of(text), _markdown_text, _markdown_math))
            case Verbatim(label, text):
                fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
                chunks += [f"{escape_markdown(label)}:"] * bool(label)
                chunks.append("\n".join([fence + "text", *block.lines, fence]))
            case Table():
                cells = [[joined([c], escape_markdown, _markdown_math) for c in row] for row in block.cells]
                cells.insert(1, ["---"] * len(block.header))
                chunks.append("\n".join(f"| {' | '.join(row)} |" for row in cells))
    return "\n\n".join(chunks) + "\n"


def as_latex(blocks: Sequence[Block], width: float) -> str:
    """Text-mode LaTeX for a page `width` points wide."""

    def formula(expr: sp.Basic) -> str:
        return (
            f"${latex(expr, width=None)}$" if fits(expr, width / 2) else f"\n{display(expr, width=width)}\n"
        )

    chunks: list[str] = []
    for block in blocks:
        match block:
            case Heading(text, level):
                chunks += [r"\clearpage"] if chunks and level == 1 else []
                chunks.append(f"\\{_LATEX_HEADINGS[level - 1]}*{{\\raggedright {escape_latex(text)}}}")
            case str():
                chunks.append(joined(parts_of(block), escape_latex, formula))
            case Paragraph(label, parts):
                start = f"\\textit{{{escape_latex(label)}:}} " if label else ""
                chunks.append(start + joined(parts, escape_latex, formula))
            case Formula(label, expr):
                chunks.append(
                    f"\\textit{{{escape_latex(label)}:}}\\nopagebreak\n{display(expr, width=width)}"
                )
            case Equation(_, tex, expr):
                chunks.append(display(expr, lhs=tex, width=width))
            case Line(text):
                chunks.append(
                    rf"\medskip{{\bfseries {joined(parts_of(text), escape_latex, formula)}\par}}\nopagebreak"
                )
            case Verbatim(label):
                # Escaped, since the text could end a verbatim environment.
                typed = "\\newline\n".join(escape_latex(line) for line in block.lines if line.strip())
                start = f"\\textit{{{escape_latex(label)}:}}\\nopagebreak\n" if label else ""
                chunks.append(
                    f"{start}\\begin{{quote}}\\raggedright\\small\\ttfamily\n{typed}\n\\end{{quote}}"
                )
            case Table():
                chunks.append(table(block.cells[1:], block.header, width=width))
    return "\n\n".join(chunks)
