"""Check entries that must add up to 1 or to 0, forgiving only the rounding of floats."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.signs import sign
from symrel.algebra.tidying import factored
from symrel.errors import InputError

# 1 - 0.9 in floats is not 0.1. A total may be off by this share of its entries' size.
ROUNDING = Fraction(1, 10**13)


def probability_vector(values: Mapping[Any, Any], entry: str, whole: str) -> list[sp.Expr]:
    """Probabilities that can sum to 1. Numbers that miss it by rounding are scaled to sum to 1 exactly.

    `entry` and `whole` name one of them and all of them in errors.
    """
    masses = [_probability(value, entry, key) for key, value in values.items()]
    numbers = [Fraction(mass.p, mass.q) for mass in masses if mass.is_Rational]
    known = sum(numbers, Fraction())
    if len(numbers) == len(masses) and abs(known - 1) <= ROUNDING:
        return masses if known == 1 else [mass / sp.Rational(known) for mass in masses]
    if (
        known <= 1
        and len(numbers) < len(masses)
        and all(mass.is_Rational or mass.is_Symbol for mass in masses)
    ):
        return masses
    total = collected(masses)
    if total.is_number and not abs(total - 1).n(30, chop=True) <= ROUNDING:
        raise InputError(f"{whole} sum to {checks.shown(total)}, not 1; correct one, or add what is missing")
    if known > 1 + ROUNDING or (not total.is_number and sign(total - 1) == 1):
        raise InputError(f"{whole} sum to more than 1, whatever the symbols are; correct one of them")
    return masses


def sums_to_zero(values: Sequence[sp.Expr]) -> bool:
    """Whether formulas add up to 0, term by term."""
    sums: dict[sp.Expr, list[Fraction]] = {}
    for value in values:
        for term in sp.Add.make_args(value if value.is_Rational else sp.expand_mul(value)):
            factor, rest = term.as_coeff_Mul(rational=True)
            sums.setdefault(rest, []).append(Fraction(factor.p, factor.q))
    return (
        all(abs(sum(row, Fraction())) <= ROUNDING * sum(abs(x) for x in row) for row in sums.values())
        or collected(values) == 0
    )


def collected(values: Sequence[sp.Expr]) -> sp.Expr:
    """The sum in lowest terms, or as it stands if that is too large to find."""
    return factored(sp.Add(*values), 2000)


def _probability(value: Any, entry: str, key: Any) -> sp.Expr:
    # A bare symbol skips SymPy's slow search for a sign.
    if isinstance(value, sp.Symbol) and not value.is_negative:
        return value
    return checks.probability(value, f"{entry} {key!r}")
