"""Digits of numbers, of any length and kind."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp

from symrel.algebra.exact import is_multiprecision, precision_of

_GUARD_BITS = 8  # a number from `evaluate` carries a few more bits than its digits need


def whole_digits(number: int) -> str:
    """Unlike `str`, this has no limit on length."""
    return str(Decimal(number))


def decimal_digits(number: Any, digits: int | None) -> str:
    """A float, Decimal or mpf as text such as 1.5e-07: to `digits`, or else as many as it holds."""
    if is_multiprecision(number):
        bits = number._mpf_[3]
        held = max(15, int((bits - _GUARD_BITS) * math.log10(2)))
        if isinstance(number, sp.Float):  # it knows its own precision
            held = mpmath.libmp.prec_to_dps(precision_of(number))
            digits = digits and min(digits, held)
        return mpmath.libmp.to_str(number._mpf_, digits or held, min_fixed=-5)
    return str(number) if digits is None else format(number, f".{digits}g")
