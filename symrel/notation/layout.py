"""Fit a formula to the page: name what repeats in a "where" block, and break long lines."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.errors import LimitError
from symrel.notation.names import parse_name
from symrel.notation.printing.breaking import INDENT, broken
from symrel.notation.printing.printer import JournalPrinter
from symrel.notation.printing.symbols import distinct_names, nodes
from symrel.notation.printing.widths import CLOSE_MARK, GAP, OPEN_MARK, measure

TEXT_WIDTH = 345  # points: that of LaTeX's article class
_WORTH_NAMING = 75  # points that an abbreviation must save
_MOST_ON_A_LINE = 1000  # nodes
_MARK = re.compile(rf"{OPEN_MARK}\d+{CLOSE_MARK}")
_LEADS = ("", r"\text{where }", r"\phantom{\text{where }}")


def inline(
    anything: object, width: float | None = TEXT_WIDTH, lhs: str = "", digits: int | None = None
) -> str:
    """Math-mode LaTeX: one line if it fits or `width` is None, and otherwise an `aligned` block."""
    rows = _rows(anything, width, lhs, digits)
    return rows[0] if len(rows) == 1 else "\\begin{aligned}\n&" + " \\\\\n&".join(rows) + "\n\\end{aligned}"


def display(
    anything: object, lhs: str = "", width: float | None = TEXT_WIDTH, digits: int | None = None
) -> str:
    """A displayed equation, which may run over pages. `lhs` is LaTeX, and is not escaped."""
    rows = _rows(anything, width, lhs, digits)
    if len(rows) == 1:
        return f"\\[ {rows[0]} \\]"
    return "\\begin{align*}\n&" + " \\\\\n&".join(rows) + "\n\\end{align*}"


def one_line(anything: object, digits: int | None = None) -> str:
    """Math-mode LaTeX on one line, with GAP between factors."""
    collector = _Collector()
    collector._print(anything)
    return JournalPrinter(distinct_names(collector.found), digits)._print(anything)


def fits(anything: object, width: float = TEXT_WIDTH) -> bool:
    """Whether it prints on one line of this many points."""
    rows = _rows(anything, width, "", None)
    return len(rows) == 1 and measure(rows[0]) <= width


class _Collector(JournalPrinter):
    """Finds the formulas inside a model or container, without printing them."""

    def __init__(self) -> None:
        super().__init__({})
        self.found: list[sp.Basic] = []

    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, sp.Basic):
            return super()._print(expr, **options)
        self.found.append(expr)
        return "x"


def _rows(anything: object, width: float | None, lhs: str, digits: int | None) -> list[str]:
    try:
        collector = _Collector()
        collector._print(anything)
        names, uses = distinct_names(collector.found), nodes(collector.found)
        start = lhs + " = " if lhs else ""
        if width is None or _size(uses) <= _MOST_ON_A_LINE:
            line = start + JournalPrinter(names, digits)._print(anything)
            if width is None or measure(line) <= width:
                return [line.replace(GAP, " ")]
        printer = JournalPrinter(names, digits, room=width - 4 * INDENT)
        _name_repeats(printer, uses)
        text = start + printer._print(anything)
    except RecursionError:
        raise LimitError("the formula is nested too deeply to print") from None
    taken = {name.base for name in names.values()} | set(lhs)
    taken |= {parse_name(node.name).base for node in uses if isinstance(node, AppliedUndef)}
    letter = next((letter for letter in "ACDGHKQUVZ" if letter not in taken), r"\mathcal{A}")
    return _with_definitions(text, {mark: body for body, mark in printer.definitions.items()}, letter, width)


def _size(uses: Counter[sp.Basic]) -> int:
    """The largest number of nodes in a formula written out as a tree."""
    sizes: dict[sp.Basic, int] = {}
    for node in uses:
        sizes[node] = 1 + sum(sizes.get(child, 1) for child in node.args if isinstance(child, sp.Basic))
    return max(sizes.values(), default=0)


def _name_repeats(printer: JournalPrinter, uses: Counter[sp.Basic]) -> None:
    bound = {x for node in uses for x in getattr(node, "bound_symbols", ())}
    varying = set(bound)
    shown = Counter(uses)
    for node in reversed(uses):
        # Exponentials and denominators stay in sight, so what they hold shows as often as they do.
        if not _may_be_named(node):
            shown.update({child: shown[node] - 1 for child in node.args if child in uses})
    for node in uses:
        if any(child in varying for child in node.args if isinstance(child, sp.Basic)):
            varying.add(node)
        if shown[node] > 1 and _may_be_named(node):
            text = printer._print(node)
            least = 3 * _WORTH_NAMING if node in varying else _WORTH_NAMING
            if measure(text) > 45 and (shown[node] - 1) * measure(text) > least:
                printer.abbreviated[node] = printer.abbreviation(text)


def _may_be_named(node: sp.Basic) -> bool:
    if not isinstance(node, sp.Expr) or node.is_Atom or isinstance(node, sp.exp | sp.Lambda | sp.Indexed):
        return False
    return not node.is_Mul and not (node.is_Pow and node.exp.is_Rational and node.exp < 0)


def _with_definitions(text: str, definitions: dict[str, str], letter: str, width: float) -> list[str]:
    used = dict.fromkeys(_MARK.findall(text))
    waiting = list(used)
    for mark in waiting:
        waiting += [inner for inner in dict.fromkeys(_MARK.findall(definitions[mark])) if inner not in used]
        used |= dict.fromkeys(waiting[len(used) :])
    labels = {mark: f"{letter}_{{{n}}}" if len(used) > 1 else letter for n, mark in enumerate(used, 1)}
    equations = [text, *(f"{mark} = {definitions[mark]}" for mark in used)]
    rows = []
    for index, equation in enumerate(equations):
        equation = _MARK.sub(lambda mark: labels[mark[0]], equation)
        first, *others = broken(_LEADS[min(index, 2)] + equation, width - 4)
        rows += [first, *(rf"\quad {line}" for line in others)]
        rows[-1] += "," * (index + 1 < len(equations))
    return [row.replace(GAP, " ") for row in rows]
