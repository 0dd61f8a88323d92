"""The pieces of TikZ that every diagram shares. Only TikZ itself is needed, with no library."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp

from symrel.algebra.powers import decimal_text
from symrel.notation.document import TikzPicture
from symrel.notation.escaping import escape_latex
from symrel.notation.layout import inline
from symrel.notation.printing.widths import measure, measure_text

POINTS = 28.45  # in a centimetre
_WIDEST, _HIGHEST = 15.0, 22.0  # centimetres
_LONGEST_TEXT = 200


def picture(styles: Mapping[str, str], lines: Iterable[str], width: float, height: float) -> TikzPicture:
    """The commands as one picture, with the styles that they use, shrunk if it would not fit a page."""
    body = "\n".join("  " + line for line in lines)
    scale = float(min(_WIDEST / max(width, 1), _HIGHEST / max(height, 1)))
    options = [
        ">=stealth, font=\\small"
        + f", scale={math.floor(scale * 1000) / 1000}, transform shape" * (scale < 1)
    ]
    options += [f"{name}={{{style}}}" for name, style in styles.items() if name.partition("/")[0] in body]
    listed = ",\n".join("    " + option for option in options)
    return TikzPicture(f"\\begin{{tikzpicture}}[\n{listed}]\n{body}\n\\end{{tikzpicture}}")


def box_style(width: float, height: float) -> str:
    size = f"minimum width={width:.2f}cm, minimum height={height:.2f}cm"
    return f"draw, fill=white, align=center, inner sep=1pt, {size}"


def at(point: complex) -> str:
    return f"({round(point.real, 2) + 0:g}, {round(point.imag, 2) + 0:g})"


def mathematics(value: object) -> tuple[str, float]:
    """A label in math mode, and its width in centimetres."""
    decimal = isinstance(value, sp.Rational) and value.q > 1 and decimal_text(value)
    text = decimal if decimal and len(decimal) < 10 and "e" not in decimal else inline(value, None, digits=4)
    return f"${text}$", measure(text) / POINTS


def words(name: object, per_line: int = 12) -> tuple[str, float, int]:
    """A user's text, escaped and wrapped, with its width in centimetres and its number of lines."""
    text = textwrap.shorten(str(name), _LONGEST_TEXT, placeholder="…") or str(name)[:_LONGEST_TEXT]
    lines = textwrap.wrap(text, per_line, break_long_words=False) or [""]
    return r"\\".join(map(escape_latex, lines)), max(map(measure_text, lines)) / POINTS, len(lines)


def bend_and_position(curve: np.ndarray, spot: complex) -> tuple[str, float]:
    """The option of `to` that follows a curve, and how far along it the label is."""
    chord = curve[-1] - curve[0]
    height = float(((curve[len(curve) // 2] - curve[0]) / chord).imag)
    # TikZ's curve rises by 0.294 of its chord times the sine of the angle, times the looseness.
    rise = abs(height) / 0.294
    side = "left" if height > 0 else "right"
    bend = (
        f"[bend {side}={round(math.degrees(math.asin(min(rise, 0.94))))}"
        + f", looseness={rise / 0.94:.1f}" * (rise > 1)
        + "]"
    )
    return bend * (rise > 0.01), round(int(np.argmin(np.abs(curve - spot))) / (len(curve) - 1), 2)
