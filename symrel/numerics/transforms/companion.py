"""A sum of residues on balls, from the polynomial's companion matrix in place of its roots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly

from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact, is_finite, magnitude


def residue_sum(f: Sequence[Ball], top: Sequence[Ball], bottom: Sequence[Ball], order: int, t: Ball) -> Ball:
    """The residues of top·exp(x·t)/(bottom·f^order) at the roots of f. Coefficients come highest first.

    They sum to the highest coefficient of the numerator's remainder modulo f^order. With C for multiplication
    by x among the remainders, that remainder is exp(C·t)·bottom(C)⁻¹·top(C)·1.
    """
    exact = all(type(value) is fmpq for value in (*f, *top, *bottom))
    polynomial, matrix = (fmpq_poly, fmpq_mat) if exact else (arb_poly, arb_mat)
    if not abs(f[0]) > 0:
        return UNDEFINED
    # x is measured in units of the largest root, which keeps the matrix balanced.
    sizes = [magnitude(c / f[0]) // k for k, c in enumerate(f) if k and not c == 0]  # noqa: SIM201
    unit = fmpq(2) ** max(sizes, default=0)
    modulus: list[Any] = (polynomial([c / f[0] / unit**k for k, c in enumerate(f)][::-1]) ** order).coeffs()
    n = len(modulus) - 1
    companion = matrix([[int(i == j + 1) for j in range(n - 1)] + [-modulus[i]] for i in range(n)])
    identity = matrix([[int(i == j) for j in range(n)] for i in range(n)])

    def applied(coefficients: Sequence[Ball], start: Any) -> Any:
        total = start * 0
        for coefficient in coefficients:
            total = companion * total * unit + start * coefficient
        return total

    try:
        remainder = applied(bottom, identity).solve(applied(top, matrix([[int(i == 0)] for i in range(n)])))
    except ZeroDivisionError:
        return UNDEFINED
    if not t == 0:  # noqa: SIM201 (`!=` is false for a ball that merely holds 0)
        remainder = (arb_mat(companion) * inexact(t * unit)).exp() * arb_mat(remainder)
    value = remainder[n - 1, 0] / (f[0] ** order * unit ** (n - 1))
    return value if is_finite(value) else UNDEFINED
