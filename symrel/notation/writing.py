"""LaTeX for anything, as a journal prints it."""

from __future__ import annotations

import re
from typing import Literal

from symrel.algebra.checks import choice, positive, whole
from symrel.errors import InputError
from symrel.notation.document import PAGE_WIDTH, document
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
) -> str:
    r"""LaTeX for a formula, number, interval, model, list, table, verdict, derivation or audit.

    `mode` is "math" (no delimiters), "display" (a displayed equation) or "document" (ready for pdflatex).
    A formula wider than `width` points has its repeated parts named in a "where" block and its lines broken;
    None keeps it on one line. Tables, verdicts, derivations and audits are text, so they need no delimiters.
    `lhs` puts a formula or a label such as "R(t)" before an equals sign. `digits` rounds inexact numbers.

    >>> import symrel as sr
    >>> availability = sr.parse("mu/(lambda + mu) + lambda*exp(-lambda*t)*exp(-mu*t)/(lambda + mu)")
    >>> print(sr.latex(availability, lhs="A(t)"))
    A(t) = \frac{\mu}{\lambda + \mu} + \frac{\lambda}{\lambda + \mu} e^{-(\lambda + \mu) t}
    """
    choice(mode, "mode", ("math", "display", "document"))
    digits = None if digits is None else whole(digits, "digits", 1)
    points = _points(width, PAGE_WIDTH if mode == "document" else TEXT_WIDTH)
    if supports(anything, WritesLatexText):
        body = anything._latex_body(points or PAGE_WIDTH)
    elif (rows := as_table(anything)) is not None:
        body = table(*rows, width=points, digits=digits)
    elif mode == "math":
        return inline(anything, points, _label(lhs), digits)
    else:
        body = display(anything, _label(lhs), points, digits)
    return document(body) if mode == "document" else body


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
