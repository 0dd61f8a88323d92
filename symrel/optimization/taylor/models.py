"""Taylor models: a polynomial in several variables, with a bound on what it leaves out.

A model stands for a function that is analytic on the unit polydisc and differs there from the polynomial
by at most `error`. Terms that cancel in a formula cancel in the polynomial too, which they never do in
plain interval arithmetic. Coefficients are integers times one power of 2.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeAlias

from flint import acb, arb, ctx, fmpz_mpoly_ctx

from symrel.algebra.work import spend
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball

TaylorPolynomial: TypeAlias = Any  # fmpz_mpoly
_NO_ERROR = arb(0)


class NoTaylorModel(Exception):
    """The function may not be analytic on the polydisc. `culprit` shows which variables are too wide."""

    def __init__(self, culprit: TaylorPolynomial = None) -> None:
        self.culprit = culprit


def size(polynomial: TaylorPolynomial) -> int:
    """The sum of the coefficients' magnitudes, which bounds the polynomial on the unit polydisc."""
    return int(sum(map(abs, polynomial.coeffs())))


class TaylorRing:
    """The models of one order in `count` variables. Generator 0 is the imaginary unit."""

    def __init__(self, count: int, order: int) -> None:
        self.context = fmpz_mpoly_ctx.get(("z", count + 1), "lex")
        self.unit, *self.variables = self.context.gens()
        self.zero = self.context.constant(0)
        self.order, self.bits = order, ctx.prec

    def constant(self, value: Ball) -> TaylorModel:
        if not balls.is_finite(value):
            raise NoTaylorModel
        value = acb(value)
        shift = balls.magnitude(value) - self.bits
        real, imaginary = (_whole(part.mid(), shift) for part in (value.real, value.imag))
        error = (value - acb(arb((real, shift)), arb((imaginary, shift)))).abs_upper()
        return TaylorModel(self, [real + imaginary * self.unit], shift, error, None, value.imag.is_zero())

    def variable(self, index: int, centre: Ball, radius: arb) -> TaylorModel:
        """centre + radius·z, for an exact radius."""
        mantissa, shift = radius.man_exp()
        step = TaylorModel(
            self, [self.zero, mantissa * self.variables[index]], int(shift), _NO_ERROR, None, True
        )
        return total([self.constant(centre), step])


class TaylorModel:
    """2^shift times the sum of `parts`, the homogeneous parts by degree, give or take `error`."""

    def __init__(
        self,
        ring: TaylorRing,
        parts: list[TaylorPolynomial],
        shift: int,
        error: arb,
        culprit: TaylorPolynomial,
        is_real: bool,
    ) -> None:
        self.ring, self.parts, self.shift, self.error = ring, parts, shift, error
        # The terms behind most of the error.
        self.culprit = culprit
        self.is_real = is_real

    @cached_property
    def sizes(self) -> list[int]:
        return [size(part) for part in self.parts]

    def scaled(self, whole: int) -> arb:
        """A sum of coefficients, in the model's units."""
        return arb((whole, self.shift))

    @cached_property
    def norm(self) -> arb:
        """A bound on the function."""
        return self.scaled(sum(self.sizes)) + self.error

    @cached_property
    def centre(self) -> acb:
        """The constant term."""
        terms = {monomial[0]: int(coefficient) for monomial, coefficient in self.parts[0].terms()}
        return acb(self.scaled(terms.get(0, 0)), self.scaled(terms.get(1, 0)))

    @cached_property
    def variation(self) -> TaylorModel:
        """The function less its constant term."""
        return self.with_parts([self.ring.zero, *self.parts[1:]], self.error)

    @property
    def steepest(self) -> TaylorPolynomial:
        """The terms that make the function vary most."""
        if self.error > self.scaled(sum(self.sizes[1:])) or len(self.parts) == 1:
            return self.culprit
        return self.parts[max(range(1, len(self.parts)), key=self.sizes.__getitem__)]

    def with_parts(self, parts: list[TaylorPolynomial], error: arb = _NO_ERROR) -> TaylorModel:
        return TaylorModel(self.ring, parts, self.shift, error, self.culprit, self.is_real)

    def widened(self, error: arb, culprit: TaylorPolynomial) -> TaylorModel:
        """The same polynomial with more error."""
        culprit = culprit if error > self.error else self.culprit
        return TaylorModel(
            self.ring, self.parts, self.shift, self.error + error.abs_upper(), culprit, self.is_real
        )

    def real_part(self) -> TaylorModel:
        """The function whose values at real points are the real parts of this one's."""
        parts = self.parts if self.is_real else [part % self.ring.unit for part in self.parts]
        return TaylorModel(self.ring, parts, self.shift, self.error, self.culprit, True)

    def __neg__(self) -> TaylorModel:
        return self.with_parts([-part for part in self.parts], self.error)

    def __add__(self, other: TaylorModel) -> TaylorModel:
        return total([self, other])

    def __sub__(self, other: TaylorModel) -> TaylorModel:
        return total([self, -other])

    def __mul__(self, other: TaylorModel) -> TaylorModel:
        return self.times(other, self.ring.order)

    def times(self, other: TaylorModel, order: int) -> TaylorModel:
        """The product, with the terms above `order` moved into the error."""
        ring = self.ring
        parts = [ring.zero] * min(order + 1, len(self.parts) + len(other.parts) - 1)
        tails = [*list(accumulate(other.sizes[::-1]))[::-1], 0]
        dropped = 0
        spend(100 + 2 * sum(map(len, self.parts)) * (1 + sum(map(len, other.parts)) // 64))
        for i, first in enumerate(self.parts):
            if self.sizes[i]:
                kept = min(max(0, order + 1 - i), len(other.parts))
                dropped += self.sizes[i] * tails[kept]
                for j in range(kept):
                    parts[i + j] = parts[i + j] + first * other.parts[j]
        if not (self.is_real or other.is_real):
            parts = [part % (ring.unit**2 + 1) for part in parts]
        shift = self.shift + other.shift
        causes = [
            (arb((dropped, shift)), parts[-1]),
            (self.error * other.norm, self.culprit),
            (other.error * self.norm, other.culprit),
        ]
        error = causes[0][0] + causes[1][0] + causes[2][0]
        excess = (sum(self.sizes) * tails[0]).bit_length() - ring.bits
        if excess > 0:
            shift += excess
            error += arb((sum(map(len, parts)), shift))
            parts = [part // (1 << excess) for part in parts]
        culprit = max(causes, key=lambda cause: cause[0].mid())[1]
        return TaylorModel(ring, parts, shift, error.abs_upper(), culprit, self.is_real and other.is_real)

    def __pow__(self, exponent: int) -> TaylorModel:
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def through(self, coefficients: Sequence[Ball], tail: arb) -> TaylorModel:
        """A function of this one, from its Taylor coefficients at the centre and a bound on the rest."""
        ring, step = self.ring, self.variation
        if not tail.is_finite():
            raise NoTaylorModel(self.steepest)
        result = ring.constant(coefficients[-1])
        for k in range(len(coefficients) - 2, -1, -1):
            result = ring.constant(coefficients[k]) + result.times(step, ring.order - k)
        result = result.widened(tail, None)
        inherited = len(coefficients) > 1 and 2 * abs(coefficients[1]) * self.error > result.error
        result.culprit = self.culprit if inherited else self.steepest
        return result


def total(terms: Sequence[TaylorModel]) -> TaylorModel:
    """The sum."""
    ring = terms[0].ring
    shift = max(
        (term.shift + sum(term.sizes).bit_length() - ring.bits for term in terms if any(term.sizes)),
        default=0,
    )
    parts = [ring.zero] * max(len(term.parts) for term in terms)
    error, rounded = _NO_ERROR, 0
    spend(40 + sum(20 + 2 * sum(map(len, term.parts)) for term in terms))
    for term in terms:
        error += term.error
        gap = term.shift - shift
        for k, part in enumerate(term.parts):
            if not term.sizes[k]:
                continue
            if gap < 0:
                rounded += len(part)
                part = part // (1 << min(-gap, term.sizes[k].bit_length() + 1))
            parts[k] = parts[k] + (part * (1 << gap) if gap > 0 else part)
    culprit = max(terms, key=lambda term: term.error.mid()).culprit
    error = (error + arb((rounded, shift))).abs_upper()
    return TaylorModel(ring, parts, shift, error, culprit, all(term.is_real for term in terms))


def shifted(coefficients: Sequence[TaylorModel], point: TaylorModel) -> list[TaylorModel]:
    """The Taylor coefficients of a polynomial at a point. Both lists run from the constant term up."""
    found = list(coefficients)
    for first in range(len(found) - 1):
        for k in range(len(found) - 2, first - 1, -1):
            found[k] = found[k] + found[k + 1] * point
    return found


def _whole(value: arb, shift: int) -> int:
    """An exact value in units of 2^shift, rounded down."""
    mantissa, exponent = map(int, value.man_exp())
    if mantissa == 0:
        return 0
    return mantissa << (exponent - shift) if exponent >= shift else mantissa >> min(shift - exponent, 1 << 30)
