"""Estimate how wide LaTeX prints, in points of 10-point Computer Modern. Estimates err on the wide side."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import ACCENTS, UPRIGHT_COMMANDS

# Marks that the printer leaves for the layout: a gap between factors, and the two ends of an abbreviation.
GAP, OPEN_MARK, CLOSE_MARK = "\x01", "\x02", "\x03"

_TOKEN = re.compile(
    rf"\\(?:begin|end)\{{[^}}]*\}}|\\[a-zA-Z]+|\\.|{OPEN_MARK}\d+{CLOSE_MARK}|[^\s{GAP}]", re.DOTALL
)
_DISPLAY, _TEXT, _SCRIPT = range(3)
_WIDTHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("ijlt.'!|", 3.8),
    **dict.fromkeys("mw", 8.8),
    **dict.fromkeys("MW", 11.0),
    **dict.fromkeys("()[]", 3.9),
    **dict.fromkeys([",", ";", r"\ ", r"\{", r"\}", r"\_"], 5.0),
    **dict.fromkeys([r"\left", r"\right", r"\Bigl", r"\Bigr"], 4.8),
    **dict.fromkeys([r"\quad", r"\infty"], 10.0),
    **dict.fromkeys([r"\,", r"\;", r"\:"], 2.8),
    **dict.fromkeys([r"\displaystyle", r"\limits", r"\!", r"\ensuremath"], 0.0),
    **{"\\" + name: 6.2 if name.islower() else 8.0 for name in GREEK_NAMES},
    r"\qquad": 20.0,
    r"\int": 12.0,
}
_SPACED = re.compile(r"[-+=<>:]|\\(times|cdot|[lgn]eq?|in|to|land|lor|approx|mapsto)")
_STACKED = {r"\sum": 16.2, r"\prod": 14.5, r"\lim": 15.6}


@lru_cache(maxsize=4096)
def measure(latex: str) -> float:
    """The width of math-mode LaTeX in display style."""
    return _row(iter(_TOKEN.findall(latex)), _DISPLAY)


def measure_text(text: str) -> float:
    """The width of plain text."""
    narrow = sum(character in " .,:;il()[]jft'" for character in text)
    wide = sum(
        character.isupper() or character in "mw%&<>`\\" or not character.isascii() for character in text
    )
    return 5.4 * len(text) - 2 * narrow + 3.3 * wide + 1.6 * sum(map(text.count, "MW@"))


def _row(tokens: Iterator[str], style: int) -> float:
    """The width up to the end of a group or environment. Rows and columns are measured as in a matrix."""
    columns, column, total = [0.0], 0, 0.0
    below, stacked = 0.0, 0.0  # the scripts of one base overlap, and those of a sum overlap the sum
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token in ("^", "_"):
            shrink = 0.9 if style == _SCRIPT else 0.82
            size = shrink * _item(next(tokens, ""), tokens, _SCRIPT) + 0.8 + 2 * bool(stacked)
            total += max(0.0, size - max(below, stacked))
            below = max(below, size)
        elif token in ("&", "\\\\"):
            columns[column] = max(columns[column], total)
            column, total = column + 1 if token == "&" else 0, 0.0
            columns += [0.0] * (column == len(columns))
        else:
            total += _item(token, tokens, style)
            below, stacked = 0.0, _STACKED.get(token, 0.0) * (style == _DISPLAY)
    columns[column] = max(columns[column], total)
    return sum(columns) + 10 * (len(columns) - 1)


def _item(token: str, tokens: Iterator[str], style: int) -> float:
    def argument() -> float:
        return _item(next(tokens, ""), tokens, style)

    if token == "{":
        return _row(tokens, style)
    if token.startswith(r"\begin"):
        return _row(tokens, style) + 14
    if token in (r"\frac", r"\dfrac", r"\binom"):
        style = max(style, _TEXT)
        return max(argument(), argument()) + (15 if token == r"\binom" else 4)
    if token == r"\sqrt":
        return argument() + 10.5
    if token in UPRIGHT_COMMANDS or token[1:] in ACCENTS or token == r"\phantom":
        return argument() * 1.05 + 2 * (token == r"\operatorname")
    if _SPACED.fullmatch(token):
        return 7.8 if style == _SCRIPT else 12.3 if token in "+-" else 13.4
    if token in _WIDTHS or token in _STACKED:
        return _WIDTHS.get(token, 0) + _STACKED.get(token, 0)
    if token.startswith(OPEN_MARK):
        return 8.5 + 4 * (len(token) - 2)
    return min(5.2 * len(token), 28) if len(token) > 1 else 8.6 if token.isupper() else 5.5
