"""Judge a calculation whose own decimals were rounded."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import sympy as sp

from symrel.numerics.arithmetic import balls
from symrel.verification.numeric.decimals import PrintedNumber, printed_number
from symrel.verification.numeric.values import Values

_DECIMAL = re.compile(r"(?<![\w.])\d*\.\d+(?:[eE][+-]?\d+)?(?![\d.]*\d)|(?<=[A-Za-z])(?<!\d)\d+\.\d+")
_LONG_NUMBER = re.compile(rf"{_DECIMAL.pattern}|(?<![\w.])(?<!_\{{)\d{{3,}}(?![\d.]*\d|[eE][+-]?\d)")
_BITS, _ESTIMATED_BITS = 128, 56
# The changes that each decimal alone can make are added, so a little is allowed for their products.
_SECOND_ORDER = 1.05


def with_decimals_named(
    text: str, start: int = 0, integers: bool = False
) -> tuple[str, dict[str, PrintedNumber]]:
    """LaTeX or plain text with a name in place of each decimal, and the decimals by name.

    Reading would fold 0.9 × 0.8 into one fraction. The names are Xi_n, numbered from `start`.
    With `integers`, those of three digits or more are named too.

    >>> with_decimals_named(r"2 e^{-0.25} + 1")[0]
    '2 e^{-(\\\\Xi_{0})} + 1'
    """
    numbers: dict[str, PrintedNumber] = {}
    is_latex = re.search(r"[\\{}$]", text)

    def named(match: re.Match[str]) -> str:
        if (number := printed_number(match[0])) is None:
            return match[0]
        count = start + len(numbers)
        numbers[f"Xi_{count}"] = number
        return rf"(\Xi_{{{count}}})" if is_latex else f"(Xi_{count})"

    return (_LONG_NUMBER if integers else _DECIMAL).sub(named, text), numbers


def is_within_rounding(
    difference: sp.Expr, rounded: Mapping[sp.Symbol, PrintedNumber], nearest: Collection[sp.Symbol] = ()
) -> bool:
    """Whether the difference is 0 for some values that round or truncate to the printed ones.

    Those in `nearest` were not truncated.
    """
    values = Values([difference], list(rounded))
    centre = {symbol: number.value for symbol, number in rounded.items()}
    bits = _BITS if values.certified else _ESTIMATED_BITS

    def at(change: dict[sp.Symbol, sp.Expr]) -> balls.Ball:
        return balls.inexact(balls.real_part(values.at(centre | change, bits)[0]))

    with balls.precision(bits):
        middle = at({})
        # Only the changes towards 0 count.
        outward, reach = balls.sign(middle) or 0, balls.inexact(0)
        for symbol, number in rounded.items():
            away = -number.unit if number.value < 0 else number.unit
            steps = (-away / 2, away / 2 if symbol in nearest else away)
            moves = [(middle - at({symbol: number.value + step})) * outward for step in steps]
            reach += max([move.mid() for move in moves if move > 0], default=0)
        return bool(middle.is_finite() and not abs(middle) > reach * _SECOND_ORDER)
