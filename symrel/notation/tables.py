"""Tables in the style of booktabs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from symrel.notation.document import PAGE_WIDTH
from symrel.notation.escaping import escape_latex
from symrel.notation.layout import inline
from symrel.notation.printing.arithmetic import PrintsItself
from symrel.notation.printing.widths import measure, measure_text
from symrel.protocols import supports

_COLUMN_GAP = 12  # points
_MOST_LINES = 30  # a longer table may run over pages
_NARROWEST = 90


def table(
    rows: Iterable[Sequence[Any]],
    header: Sequence[Any] = (),
    width: float | None = PAGE_WIDTH,
    digits: int | None = None,
) -> str:
    r"""A table within `width` points. A cell that is a string is text, and is escaped; any other is math.

    Columns that cannot share the width go into further tables, which repeat the first column.

    >>> print(table([("up", 0.25)], header=["state", "p"]))
    \begin{tabular}{@{}ll@{}}
    \toprule
    state & p \\
    \midrule
    up & $0.25$ \\
    \bottomrule
    \end{tabular}
    """
    grid = [list(row) for row in ([header] if header else []) + list(rows)]
    count = max(map(len, grid), default=1)
    grid = [row + [""] * (count - len(row)) for row in grid]
    natural = [max((_width(row[column], digits) for row in grid), default=0) for column in range(count)]
    tables = []
    for columns in _pages(natural, width):
        own = [natural[column] for column in columns]
        widths = _shares(own, width)
        cells = [
            [_cell(row[c], share, digits) for c, share in zip(columns, widths, strict=True)] for row in grid
        ]
        tables.append(_tabular(cells, widths, own, bool(header)))
    return "\n\n".join(tables)


def as_table(anything: object) -> tuple[list[Sequence[Any]], Sequence[Any]] | None:
    """The rows and header of a dict, a list of rows or dicts, a 2-D array or a data frame."""
    if hasattr(anything, "itertuples") and hasattr(anything, "columns"):
        return list(anything.itertuples(name=None)), ["", *anything.columns]
    if getattr(anything, "ndim", None) == 2 and hasattr(anything, "tolist"):
        anything = anything.tolist()
    if isinstance(anything, Mapping) and not supports(anything, PrintsItself):
        inner = (
            as_table(list(anything.values()))
            if all(isinstance(v, Mapping) for v in anything.values())
            else None
        )
        if inner is None:
            return list(anything.items()), ()
        return [[key, *row] for key, row in zip(anything, inner[0], strict=True)], ["", *inner[1]]
    if isinstance(anything, list) and anything:
        if all(isinstance(row, Mapping) for row in anything):
            header = list(dict.fromkeys(key for row in anything for key in row))
            return [[row.get(key, "") for key in header] for row in anything], header
        if all(isinstance(row, list | tuple) for row in anything):
            return anything, ()
    return None


def _width(cell: Any, digits: int | None) -> float:
    if isinstance(cell, str):
        return measure_text(cell)
    text = inline(cell, 4 * PAGE_WIDTH, digits=digits)
    return 4 * PAGE_WIDTH if "\n" in text else measure(text)


def _pages(natural: list[float], width: float | None) -> list[list[int]]:
    pages = [[0]]
    for column in range(1, len(natural)):
        needed = (
            sum(min(natural[c], _NARROWEST + 30) + _COLUMN_GAP for c in [*pages[-1], column]) - _COLUMN_GAP
        )
        if width is not None and needed > width and len(pages[-1]) > 1:
            pages.append([0])
        pages[-1].append(column)
    return pages


def _shares(natural: list[float], width: float | None) -> list[float | None]:
    """None for a column that keeps its own width. The wide ones share what is left."""
    shares: list[float | None] = [None] * len(natural)
    left = (width or 0) - _COLUMN_GAP * (len(natural) - 1)
    for rank, column in enumerate(sorted(range(len(natural)), key=natural.__getitem__)):
        fair = left / (len(natural) - rank)
        if width is not None and natural[column] > fair:
            shares[column] = int(fair)
        left -= min(fair, natural[column])
    return shares


def _cell(cell: Any, share: float | None, digits: int | None) -> str:
    if isinstance(cell, str):
        return escape_latex(cell)
    text = inline(cell, share, digits=digits).replace(r"\begin{aligned}", r"\begin{aligned}[t]")
    return (
        rf"$\displaystyle {text}$" if r"\frac" in text or r"\sum" in text or r"\int" in text else f"${text}$"
    )


def _tabular(
    cells: list[list[str]], widths: list[float | None], natural: list[float], has_header: bool
) -> str:
    lines = [
        " & ".join(row) + (r" \\ \addlinespace" if any("displaystyle" in cell for cell in row) else r" \\")
        for row in cells
    ]
    is_long = sum(1 + line.count("\n") + len(line) // 300 for line in lines) > _MOST_LINES
    kind = "longtable" if is_long else "tabular"
    # Without stated widths, a longtable's header lines up with its rows only on a second run.
    unwrapped = [f"w{{l}}{{{own:.1f}pt}}" if is_long else "l" for own in natural]
    columns = "".join(
        own if share is None else rf">{{\raggedright\arraybackslash}}p{{{share}pt}}"
        for share, own in zip(widths, unwrapped, strict=True)
    )
    if has_header:
        lines.insert(1, "\\midrule\n\\endhead" if is_long else r"\midrule")
    return "\n".join(
        [rf"\begin{{{kind}}}{{@{{}}{columns}@{{}}}}", r"\toprule", *lines, r"\bottomrule", rf"\end{{{kind}}}"]
    )
