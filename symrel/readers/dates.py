"""Read calendar dates, without guessing whether the day or the month comes first."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

import sympy as sp

from symrel.algebra.checks import choice
from symrel.errors import InputError
from symrel.readers.numbers import describe

ORDERS = ("day-first", "month-first")

_MONTHS: tuple[str, ...] = ("january", "february", "march", "april", "may", "june")
_MONTHS += ("july", "august", "september", "october", "november", "december")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})(?:\2|,) ?(\d{1,4})"
    r"(?:[ t](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(z|[-+]\d\d:?\d\d)?)?"
)


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, datetime]:
    """The text as a date, under each order that makes it one."""
    match = _DATE.fullmatch(text.casefold())
    if match is None:
        return {}
    first, mark, second, third, hour, minute, seconds, half, zone = match.groups()
    if len(first) == 4 and first.isdigit():
        fields = dict.fromkeys(ORDERS, (first, second, third))
    elif len(third) not in (2, 4) or (mark == " " and (first + second).isdigit()):
        return {}
    elif first.isalpha():
        fields = dict.fromkeys(ORDERS, (third, first, second))
    elif second.isalpha() or mark == ".":
        fields = dict.fromkeys(ORDERS, (third, second, first))
    else:
        fields = dict(zip(ORDERS, [(third, second, first), (third, first, second)], strict=True))
    hours = int(hour or 0) if not half else int(hour) % 12 + 12 * (half == "pm")
    offset = (
        timedelta()
        if zone in (None, "z")
        else int(zone[0] + "1") * timedelta(0, 0, 0, 0, int(zone[-2:]), int(zone[1:3]))
    )
    found = {}
    for order, (year, month, day) in fields.items():
        number = next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(month)), month)
        try:
            # Two-digit years run from 1969 to 2068, as in POSIX.
            full = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
            moment = datetime(full, int(number), int(day), hours, int(minute or 0))
            found[order] = moment + timedelta(seconds=float(seconds or 0)) - offset
        except (ValueError, OverflowError):
            continue
    return found


def is_date(text: str) -> bool:
    return bool(_readings(text))


class Dates:
    """Reads the dates of one table as days. One such as 01/02/2024 follows the order of the others."""

    def __init__(self, cells: Iterable[str], order: str | None) -> None:
        shown = {next(iter(found)) for cell in cells if len(found := _readings(cell)) == 1}
        if order is None and len(shown) > 1:
            raise InputError(
                "some dates have the day first and others the month; write them all as 2024-12-31"
            )
        self._order = next(iter(shown), None) if order is None else choice(order, "--dates", ORDERS)

    def __call__(self, text: str) -> sp.Rational:
        found = _readings(text)
        if not found or (self._order and self._order not in found):
            raise InputError(describe(text, f"a {self._order + ' ' if found and self._order else ''}date"))
        if self._order is None and len(set(found.values())) > 1:
            raise InputError(f"{text!r} is one of two dates; pass --dates day-first or --dates month-first")
        tick = timedelta(microseconds=1)
        return sp.Rational((found[self._order or ORDERS[0]] - datetime.min) // tick, timedelta(1) // tick)
