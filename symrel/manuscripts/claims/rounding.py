"""What a printed number may stand for, given its rounding and its unit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts.context import Context
from symrel.manuscripts.quantities import RANDOM
from symrel.manuscripts.unfolding import substituted
from symrel.notation.statements import WrittenSide
from symrel.verification.claims import values_at

_HOURS = {
    r"s|secs?|seconds?": 1 / 3600,
    r"mins?|minutes?": 1 / 60,
    r"h|hrs?|hours?": 1,
    r"d|days?": 24,
    r"weeks?": 168,
    r"yr?s?|years?": 8760,
}


class Rounded(NamedTuple):
    """A value, and the range that it may stand for."""

    value: float
    lower: float
    upper: float

    def meets(self, other: Rounded) -> bool:
        slack = 1e-10 * max(abs(self.value), abs(other.value))
        return self.lower <= other.upper + slack and other.lower <= self.upper + slack

    def times(self, factor: float) -> Rounded:
        return Rounded(*(each * factor for each in self))


def last_place(literal: str) -> sp.Rational:
    """The worth of the last digit. The zeros that end a long integer may only fill places."""
    _, digits, exponent = Decimal(literal).as_tuple()
    zeros = len(digits) - max(len("".join(map(str, digits)).rstrip("0")), 2) if "." not in literal else 0
    return sp.Integer(10) ** (int(exponent) + max(zeros, 0))


def rounded(
    expr: sp.Expr, numbers: Mapping[sp.Expr, tuple[sp.Expr, sp.Expr]], slack: int = 1
) -> Rounded | None:
    """The value with numbers put in. Each has the worth of its last digit, and may be rounded or cut off."""
    symbols = {key: key if key.is_Symbol else sp.Dummy(real=True) for key in numbers if expr.has(key)}
    expr = expr.xreplace(symbols)
    inexact = {
        symbols[key]: numbers[key] for key in symbols if numbers[key][1] or numbers[key][0].is_Rational
    }
    expr = substituted(
        expr, {symbols[key]: numbers[key][0] for key in symbols if symbols[key] not in inexact}
    )
    if expr.free_symbols - inexact.keys() or expr.has(AppliedUndef, *RANDOM):
        return None
    centre = {x: number for x, (number, _) in inexact.items()}
    moves = [
        {**centre, x: number + slack * step * place * (-1 if number < 0 else 1)}
        for x, (number, place) in inexact.items()
        for step in ((-sp.S.Half, 1) if slack == 1 else (-1, 1))
        if place
    ]
    value, *moved = (row[0] for row in values_at([expr], [centre, *moves]))
    if value is None:
        return None
    changes = [float(each) - float(value) for each in moved if each is not None]
    return Rounded(
        float(value),
        float(value) + sum(min(c, 0) for c in changes),
        float(value) + sum(max(c, 0) for c in changes),
    )


def digits(literal: str) -> int:
    return len(Decimal(literal).as_tuple().digits)


def is_number(side: WrittenSide) -> bool:
    return (
        isinstance(side.expr, sp.Expr)
        and not side.expr.free_symbols
        and not side.expr.has(AppliedUndef, *RANDOM)
    )


def is_lone_number(side: WrittenSide) -> bool:
    text = re.sub(r"[\s{}~]|\\[,;! ]", "", side.text)
    rest = r"(?:[^\d(+*/^-].*)?" if side.unit else ""
    return (
        side.expr.is_Rational
        and re.fullmatch(rf"[-+−]?[\d.,]+(?:(?:\\times|\\cdot|×)10\^[-−]?\d+|[eE][-+]?\d+)?{rest}", text)
        is not None
        and not re.search(r"\\(times|cdot)(?!10\^)", text)
    )


def with_placeholders(side: WrittenSide) -> tuple[sp.Expr, dict[sp.Expr, str]]:
    pattern, symbols = side.with_placeholders()
    return pattern, dict(zip(symbols, side.decimals, strict=True))


def printed_range(side: WrittenSide, context: Context, first: bool, loose: bool) -> Rounded | None:
    """What a side of numbers may stand for. A `loose` range holds every reading of its rounding."""
    pattern, literals = with_placeholders(side)
    lone = is_lone_number(side)
    if lone and not literals and pattern.is_Rational and pattern != 0:
        pattern, literals = (
            (x := sp.Dummy(real=True)),
            {x: str(pattern if pattern.is_Integer else Decimal(repr(float(pattern))).normalize())},
        )
    numbers = {}
    for x, literal in literals.items():
        number, is_short = sp.Rational(literal), digits(literal) <= 2
        is_input = context.is_input.get(number) or context.is_input.get(1 - number)
        if lone or (number in context.is_input and not is_input):
            is_exact = False
        else:
            is_exact = is_input or (first and (digits(literal) == 1 if loose else is_short))
        numbers[x] = number, sp.S.Zero if is_exact else last_place(literal)
    found = rounded(pattern, numbers, 2 if loose and lone else 1)
    long = [int(each) for each in re.findall(r"(?<![\d.])\d{3,}(?![\d.])", side.text) if each[-1] != "0"]
    if found and loose and not lone and long:
        # A long integer may have been rounded too.
        doubt = abs(found.value) * sum(2 / max(each, 100) for each in long)
        return Rounded(found.value, found.lower - doubt, found.upper + doubt)
    return found


def unit_factor(unit: str, other: str) -> float | None:
    """What a number in `unit` is multiplied by to be in the `other` unit, if that is known."""
    if unit == other or "%" in (unit, other):
        return (0.01 if unit == "%" else 1) / (0.01 if other == "%" else 1)
    if not (unit and other):
        return 1
    sizes = []
    for each in (unit, other):
        rate = re.fullmatch(r"(?:.*(?:/|per ))(\w+)|(\w+)\^-1", each.lower())
        name = (rate[1] or rate[2]) if rate else each.lower()
        hours = next((size for names, size in _HOURS.items() if re.fullmatch(names, name)), None)
        if hours is None:
            return None
        sizes.append((1 / hours if rate else hours, bool(rate)))
    return sizes[0][0] / sizes[1][0] if sizes[0][1] == sizes[1][1] else None
