"""LaTeX for anything, as a journal prints it."""

from __future__ import annotations

import re
from typing import Literal

from symrel.algebra.checks import choice, positive, whole
from symrel.errors import InputError
from symrel.notation.document import PAGE_WIDTH, TikzPicture, document
from symrel.notation.layout import TEXT_WIDTH, display, inline
from symrel.notation.names import parse_name
from symrel.notation.tables import as_table, table
from symrel.protocols import WritesLatexText, supports

_NARROWEST = 100


def latex(
    anything: object,
    mode: Literal["math", "display", "document"] = "math",
    *,
    lhs: object = None,
    width: float | Literal["page"] | None = "page",
    digits: int | None = None,
    figure: TikzPicture | None = None,
) -> str:
    r"""LaTeX for a formula, number, interval, model, list, table, verdict, derivation or audit.

    Parameters
    ----------
    anything : object
        What to write. Strings inside it are text, and are escaped.
    mode : {"math", "display", "document"}
        No delimiters, a displayed equation, or a whole document for pdflatex. Tables, verdicts, derivations,
        audits and pictures are text, so they have no delimiters in the first two modes.
    lhs : formula or str, optional
        A formula, or a label such as "R(t)", to put before an equals sign.
    width : number, "page" or None
        The width of a line in points. A wider formula has its repeated parts named in a "where" block and
        its lines broken. None keeps it on one line.
    digits : int, optional
        The significant digits of inexact numbers.
    figure : result of `tikz`, optional
        A diagram to put first.

    Returns
    -------
    str

    Raises
    ------
    LimitError
        If a formula is nested too deeply to print.

    Examples
    --------
    >>> import symrel as sr
    >>> availability = sr.parse("mu/(lambda + mu) + lambda*exp(-lambda*t)*exp(-mu*t)/(lambda + mu)")
    >>> print(sr.latex(availability, lhs="A(t)"))
    A(t) = \frac{\mu}{\lambda + \mu} + \frac{\lambda}{\lambda + \mu} e^{-(\lambda + \mu) t}
    """
    choice(mode, "mode", ("math", "display", "document"))
    digits = None if digits is None else whole(digits, "digits", 1)
    points = _points(width, PAGE_WIDTH if mode == "document" else TEXT_WIDTH)
    if figure is not None and not isinstance(figure, TikzPicture):
        raise InputError("figure must be the result of symrel.tikz, unchanged")
    if isinstance(anything, TikzPicture):
        body = _centred(anything)
    elif supports(anything, WritesLatexText):
        body = anything._latex_body(points or PAGE_WIDTH)
    elif (rows := as_table(anything)) is not None:
        body = table(*rows, width=points, digits=digits)
    elif mode == "math" and figure is None:
        return inline(anything, points, _label(lhs), digits)
    else:
        body = display(anything, _label(lhs), points, digits)
    body = body if figure is None else f"{_centred(figure)}\n{body}"
    return document(body) if mode == "document" else body


def _centred(picture: TikzPicture) -> str:
    return f"\\begin{{center}}\n{picture}\n\\end{{center}}"


def _points(width: float | str | None, page: float) -> float | None:
    if width is None or (isinstance(width, str) and width == "page"):
        return None if width is None else page
    number = positive(width, "width")
    if not number.is_number or number < _NARROWEST:
        raise InputError(f"width is in points, and must be at least {_NARROWEST}, not {width}")
    return float(number)


def _label(lhs: object) -> str:
    """Text such as R_s(t) is set as names, and never passed on as LaTeX."""
    if lhs is None or not isinstance(lhs, str):
        return "" if lhs is None else inline(lhs, None)
    match = re.fullmatch(r"([^()]+)\(([^()]*)\)", lhs.strip())
    if match is None:
        return parse_name(lhs.strip()).latex if lhs.strip() else ""
    arguments = [part.strip() for part in match[2].split(",")]
    written = (part if re.fullmatch(r"[0-9.]*", part) else parse_name(part).latex for part in arguments)
    return f"{parse_name(match[1].strip()).latex}({', '.join(written)})"
