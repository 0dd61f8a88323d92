"""Taylor coefficients that flint lacks or bounds badly, and the regions that have no branch cut.

Poles show as coefficients that are not finite. On a disc, only the size of the last coefficient is used.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import comb, prod
from typing import Any

from flint import acb, acb_series, arb

from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.special import enclosures


def strip(disc: acb) -> bool:
    return bool(abs(disc.imag) < 1)


def right_half(disc: acb) -> bool:
    return bool(disc.real > 0)


def expint(z: acb_series, order: acb) -> list[acb]:
    """The kth derivative of Eₙ is ±Eₙ₋ₖ, whose size is greatest on the real axis, at the least real part."""
    x, count = z[0].real, z.prec
    if z[0].imag.is_zero():
        return [acb((-1) ** k * x.expint(order.real - k) / arb.fac_ui(k)) for k in range(count)]
    return [acb(0)] * (count - 1) + [acb(x.lower().expint(order.real - count + 1) / arb.fac_ui(count - 1))]


def loggamma(z: acb_series) -> Any:
    """From the second on, the kth coefficient is ±ζ(k, z)/k, which is greatest at the least real part."""
    if z[0].imag.is_zero() or z.prec < 3:
        return z.lgamma()
    return [acb(0)] * (z.prec - 1) + [acb(arb(z.prec - 1).zeta(z[0].real.lower()) / (z.prec - 1))]


def polygamma(z: acb_series, order: acb) -> list[acb]:
    """The kth derivative of ψ is ±k!·ζ(k + 1, z), which is greatest at the least real part."""
    n = order.real.unique_fmpz()
    if n is None or n < 0:
        raise ValueError("the order is not a natural number")
    x = acb(z[0].real if z[0].imag.is_zero() else z[0].real.lower())
    return [x.polygamma(acb(n + k)) / arb.fac_ui(k) for k in range(z.prec)]


def bessel(method: str, step: int, alternation: int) -> Callable[[acb_series, acb], list[acb]]:
    """From 2·Z' = step·(Z of the order below + alternation·Z of the order above) (DLMF 10.6.7, 10.29.5)."""

    def coefficients(z: acb_series, order: acb) -> list[acb]:
        values = {n: getattr(z[0], method)(order + n) for n in range(1 - z.prec, z.prec)}
        sums = [
            sum(alternation**j * comb(k, j) * values[2 * j - k] for j in range(k + 1)) for k in range(z.prec)
        ]
        return [total / ((2 * step) ** k * arb.fac_ui(k)) for k, total in enumerate(sums)]

    return coefficients


def hypergeometric(z: acb_series, upper: Sequence[Ball], lower: Sequence[Ball]) -> list[acb]:
    """Each derivative is the same function with its parameters raised by 1 (DLMF 16.3.1)."""
    if len(upper) > len(lower) + bool(z[0].real < 1):
        raise ValueError("the disc may meet the branch cut")
    found, factor = [], acb(1)
    for k in range(z.prec):
        tops, bottoms = [a + k for a in upper], [b + k for b in lower]
        found.append(factor * enclosures.hypergeometric(tops, bottoms, z[0]))
        factor = factor * prod(tops) / (prod(bottoms) * (k + 1))
    return found
