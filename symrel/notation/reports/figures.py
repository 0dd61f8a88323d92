"""Numbers as a report shows them."""

from __future__ import annotations

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import mpmath
import sympy as sp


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
