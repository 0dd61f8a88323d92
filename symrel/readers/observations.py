"""Turn the cells of a lifetime table into the observations that `fit` takes."""

from __future__ import annotations

from typing import TypeAlias

import sympy as sp

from symrel.algebra.checks import nonnegative, shown
from symrel.errors import InputError
from symrel.readers.cells import bracketed
from symrel.readers.numbers import INFINITE, MISSING, Numbers, is_number
from symrel.readers.statuses import FAILED, FAILED_BEFORE, FAILED_BETWEEN, WORKING
from symrel.uncertainty.fuzzy import Trapezoidal, Triangular
from symrel.uncertainty.interval import Interval

Observation: TypeAlias = sp.Expr | Interval | Triangular | Trapezoidal


def read_observation(cell: str, numbers: Numbers) -> Observation:
    """A time; 500+ or >500 for a unit still working; <500; [400, 500]; or (400, 450, 500)."""
    if entries := bracketed(cell, numbers):
        if len(entries) == 2:
            return between(read_end(entries[0], numbers), read_end(entries[1], numbers))
        if len(entries) <= 4:
            return polygon([numbers(entry) for entry in entries])
    if cell.startswith(">") or cell.endswith("+"):
        return between(read_time(cell.removeprefix(">").removesuffix("+").strip(), numbers), None)
    if cell.startswith("<"):
        return between(None, read_time(cell[1:].strip(), numbers))
    return read_time(cell, numbers)


def read_time(cell: str, numbers: Numbers) -> sp.Expr:
    value = numbers(cell)
    return value if value.p >= 0 else nonnegative(value, "a lifetime")


def read_end(cell: str, numbers: Numbers, sign: str | None = None) -> sp.Expr | None:
    """An end of an interval, or None where it is open on that side."""
    text = cell.casefold().replace("−", "-")
    infinite = text.lstrip("-") in INFINITE and (sign is None or text.startswith("-") == bool(sign))
    # Some programs write -1 for an upper end that is missing.
    infinite |= sign == "" and is_number(cell) and numbers(cell) == -1
    return None if infinite or text in MISSING - {"?", "tbd"} else read_time(cell, numbers)


def between(lower: sp.Expr | None, upper: sp.Expr | None) -> Observation:
    if lower is None and upper is None:
        raise InputError("both ends are missing; give at least one, or delete the row")
    if lower == upper:
        return lower
    return Interval(-sp.oo if lower is None else lower, sp.oo if upper is None else upper)


def polygon(points: list[sp.Expr]) -> Observation:
    return Triangular(*points) if len(points) == 3 else Trapezoidal(*points)


def with_status(seen: Observation, status: str | None) -> Observation:
    if status is None or (status == FAILED and isinstance(seen, sp.Expr)):
        return seen
    if isinstance(seen, sp.Expr):
        if status != FAILED_BETWEEN:
            return between(None if status == FAILED_BEFORE else seen, None if status == WORKING else seen)
    elif (status == WORKING) == (isinstance(seen, Interval) and seen.upper == sp.oo):
        return seen
    text = shown(seen) if isinstance(seen, sp.Expr) else repr(seen)
    raise InputError(f"{text} does not go with the row's status ({status}); correct one of them")
