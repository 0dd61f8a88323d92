"""Parameter domains. A value is refused when it is provably outside; a free symbol counts as inside."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.exact import exact
from symrel.errors import InputError


def real(value: object, name: str) -> sp.Expr:
    """A finite real number or formula."""
    number = exact(value, name)
    if not number.is_Rational and (number.is_infinite or number.is_extended_real is False):
        raise InputError(f"{name} must be a finite real number, not {number}")
    return number


def _is_negative(number: sp.Expr) -> bool:
    # Asking SymPy runs its whole deduction, which takes 100 times longer than a rational needs.
    return bool(number.p < 0 if number.is_Rational else number.is_negative)


def positive(value: object, name: str) -> sp.Expr:
    """A finite value above 0."""
    number = real(value, name)
    if number.p <= 0 if number.is_Rational else number.is_positive is False:
        raise InputError(f"{name} must be positive, not {shown(number)}")
    return number


def nonnegative(value: object, name: str) -> sp.Expr:
    """A finite value of 0 or more."""
    number = real(value, name)
    if _is_negative(number):
        raise InputError(f"{name} must not be negative, but is {shown(number)}")
    return number


def probability(value: object, name: str) -> sp.Expr:
    """A value in [0, 1]."""
    number = real(value, name)
    if _is_negative(number) or (not number.is_Symbol and _is_negative(1 - number)):
        raise InputError(f"{name} must be a probability in [0, 1], not {shown(number)}")
    return number


def count(value: object, name: str, least: int = 0) -> sp.Expr:
    """An integer of at least `least`, or a formula that may be one."""
    number = real(value, name)
    if number.is_integer is False or (number - least).is_negative:
        raise InputError(f"{name} must be an integer of at least {least}, not {shown(number)}")
    return number


def whole(value: object, name: str, least: int = 0) -> int:
    """An integer of at least `least`, where a symbol will not do."""
    number = count(value, name, least)
    if not number.is_Integer:
        raise InputError(f"{name} must be an integer, not the formula {number}")
    return int(number)


def choice(value: object, name: str, options: tuple[str, ...]) -> str:
    """One of a few named options."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def shown(value: sp.Expr) -> str:
    """A value as the caller probably typed it: 0.02, not 1/50."""
    if value.is_Rational and not value.is_Integer:
        text = repr(float(value))
        if text not in ("inf", "-inf") and sp.Rational(text) == value:
            return text
    return str(value)
