"""Axes and labels that every picture shares."""

from __future__ import annotations

import textwrap
from typing import Any

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.textpath import TextPath

from symrel.errors import InputError
from symrel.notation.plain import plain
from symrel.notation.writing import latex
from symrel.uncertainty.interval import Interval, text

INK, FILL, DOWN_FILL = "0.2", "#dcebf7", "#f8dfd8"

_INCHES_PER_UNIT = 0.85
_LARGEST_SIDE = 14


def axes_for(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {ax!r}")
    return ax


def drawing_area(ax: Axes | None, left: float, right: float, bottom: float, top: float) -> tuple[Axes, float]:
    """Blank axes with equal scales that show a rectangle, and the size in points of one unit."""
    width, height = right - left, top - bottom
    inches = min(_INCHES_PER_UNIT, _LARGEST_SIDE / max(width, height))
    given, ax = ax, axes_for(ax, (width * inches + 0.1, height * inches + 0.1))
    if given is not None:
        inches = min(ax.bbox.width / width, ax.bbox.height / height) / ax.figure.dpi
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    return ax, 72 * inches


def write_inside(
    ax: Axes, x: float, y: float, label: str, room: float, size: float, wrapped: bool = True, **style: Any
) -> None:
    """Write a label about a point, no wider than `room` points."""
    lines = label.splitlines() or [" "]
    if wrapped:
        lines = [part for line in lines for part in textwrap.wrap(line, 11, break_long_words=False) or [" "]]
    widest = max(TextPath((0, 0), f"{line}|", size=size).get_extents().width for line in lines[:3])
    size *= min(1, room / widest)
    shown = "\n".join(lines[:3]) + ("…" if lines[3:] else "")
    ax.text(x, y, shown, ha="center", va="center", fontsize=size, zorder=4, **style)


def literal(name: object) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return str(name).replace("$", r"\$")


def typeset(value: Any) -> str:
    """A number, formula or interval as a label: typeset where matplotlib can, and plain where it cannot."""
    if isinstance(value, Interval):
        return f"[{typeset(value.lower)}, {typeset(value.upper)}]"
    if not isinstance(value, sp.Expr):
        return literal(value)
    if value.is_Rational:
        return text(value) if len(text(value)) <= 9 else f"{float(value):.4g}"
    label = f"${latex(value, width=None)}$"
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return literal(plain(value))
    return label
