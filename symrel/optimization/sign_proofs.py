"""Prove that a formula keeps one sign over a box, by exact algebra.

A polynomial keeps its sign if all its Bernstein coefficients agree. A sum of terms c·t^k·exp(-a·t) keeps
its sign for all t ≥ 0 if it is a combination, with weights of one sign, of convolutions of exponentials.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from math import prod
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.rational_functions.exponential import MAX_TERMS, ExponentialField
from symrel.algebra.rational_functions.field import Polynomial, Ratio, TooLarge
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import INFINITY, Ball
from symrel.numerics.arithmetic.intervals import Span
from symrel.optimization.interval_gradients import GradientPass

_MAX_EXPONENTIALS = 24
# Each exponential's rate, and the coefficient of each power of t that goes with it.
_SignedTerms = list[tuple[Ratio, list[Ratio]]]


class Signed:
    """A formula made ready for sign proofs. Its methods may raise TooLarge and NoEnclosure."""

    def __init__(self, formula: sp.Expr) -> None:
        self.field = ExponentialField([formula])
        self.ratio = self.field.read(formula)

    def sign(self, walk: GradientPass) -> int | None:
        """1 if the formula has no pole and is never negative inside the box, -1 likewise, 0, or None."""
        proof = _Proof(self.field, walk)
        found = proof.of_ratio(self.ratio)
        for time, terms in self._expansions if found is None else ():
            if walk.box[time].lower >= 0 and (found := self._by_convolutions(terms, proof)) is not None:
                break
        return found

    def unsure_factors(self, walk: GradientPass) -> list[sp.Expr] | None:
        """The factors that may change sign in the box, or None if there may be a pole."""
        proof = _Proof(self.field, walk)
        if not proof.of_polynomial(self.ratio.bottom, strict=True):
            return None
        factors = [factor for factor, power in self.ratio.top.factor()[1] if power % 2]
        return [self.field.expanded(factor) for factor in factors if proof.of_factor(factor, False) is None]

    @cached_property
    def _expansions(self) -> list[tuple[sp.Symbol, _SignedTerms]]:
        """The formula as a sum of exponentials in each symbol that allows it."""
        exponents = list(self.field.exponents.values())
        times = set.intersection(*(exponent.free_symbols for exponent in exponents)) if exponents else set()
        found = [(time, self._terms_in(time)) for time in sorted(times, key=sp.default_sort_key)]
        return [(time, terms) for time, terms in found if terms]

    def _terms_in(self, time: sp.Symbol) -> _SignedTerms | None:
        field, top, bottom = self.field, self.ratio.top, self.ratio.bottom
        first = len(field.unknowns) - len(field.exponents)
        if time not in field.generators or any(a != time and a.has(time) for a in field.unknowns[:first]):
            return None
        position = field.unknowns.index(time)
        rates = [-exponent / time for exponent in field.exponents.values()]
        moving = [position, *range(first, len(field.unknowns))]
        # A denominator may hold t and the exponentials only as factors, which are positive.
        monomial = bottom.term_content().monoms()[0]
        bottom = bottom / prod(field.context.gen(i) ** monomial[i] for i in moving)
        if any(rate.has(time) for rate in rates) or any(bottom.degrees()[i] for i in moving):
            return None
        groups: dict[tuple[int, ...], dict[int, dict[Any, Any]]] = {}
        for powers, coefficient in top.terms():
            rest = tuple(0 if i in moving else n for i, n in enumerate(powers))
            groups.setdefault(powers[first:], {}).setdefault(int(powers[position]), {})[rest] = coefficient
        if sum(max(group) + 1 for group in groups.values()) > _MAX_EXPONENTIALS:
            return None
        terms = []
        for powers, group in groups.items():
            rate = field.read(sp.Add(*(int(n) * rate for n, rate in zip(powers, rates, strict=True))))
            tops = [field.context.from_dict(group.get(k, {})) for k in range(max(group) + 1)]
            terms.append((rate, [field.ratio(each) / bottom for each in tops]))
        return terms

    def _by_convolutions(self, terms: _SignedTerms, proof: _Proof) -> int | None:
        """If g(0) ≥ 0 and g' + a·g ≥ 0, then g ≥ 0; and each such step removes one term, fastest first."""
        zero, signs = self.field.ratio(0), set()
        terms = sorted(terms, key=lambda term: proof.typical(term[0]))
        while terms:
            signs.add(proof.of_ratio(sum((weights[0] for _, weights in terms), zero)))
            if None in signs or {1, -1} <= signs:
                return None
            fastest, following = terms[-1][0], []
            for rate, weights in terms:
                lowered = [k * weight for k, weight in enumerate(weights)][1:]
                if rate is not fastest:
                    gap, pairs = fastest - rate, zip(weights, [*lowered, zero], strict=True)
                    lowered = [gap * weight + other for weight, other in pairs]
                if lowered:
                    following.append((rate, lowered))
            terms = following
        return sum(sign for sign in signs if sign)


@lru_cache(maxsize=256)
def signed(formula: sp.Expr) -> Signed | None:
    """The formula made ready, or None if it is too large."""
    try:
        return Signed(formula)
    except TooLarge:
        return None


class _Proof:
    """Signs of polynomials in the generators, over one box."""

    def __init__(self, field: ExponentialField, walk: GradientPass) -> None:
        self.field = field
        self.ranges = [_rational(walk.jet(atom).value) for atom in field.unknowns] or [intervals.ONE]

    def typical(self, ratio: Ratio) -> float:
        """The value somewhere in the box, for putting rates in order."""
        point = [_inside(span) for span in self.ranges]
        for index, square in self.field.squares:
            point[index] = arb(abs(square(*point))).sqrt().mid().fmpq()
        return float(arb(ratio.top(*point)) / arb(ratio.bottom(*point)))

    def of_ratio(self, ratio: Ratio) -> int | None:
        if ratio.top.is_zero():
            return 0
        below = self.of_polynomial(ratio.bottom, strict=True)
        above = below and self.of_polynomial(ratio.top, strict=False)
        return below and above and below * above

    def of_polynomial(self, polynomial: Polynomial, strict: bool) -> int | None:
        """The sign of a polynomial other than 0. With `strict`, it must not vanish inside the box."""
        for index, square in self.field.squares:
            while not square.is_constant() and self.ranges[index].avoids_zero and polynomial % square == 0:
                polynomial = polynomial / square
        constant, factors = polynomial.factor()
        sign = 1 if constant > 0 else -1
        for factor, power in factors:
            if strict or power % 2:
                found = self.of_factor(factor, strict)
                if found is None:
                    return None
                sign *= found**power
        return sign

    def of_factor(self, polynomial: Polynomial, strict: bool) -> int | None:
        """Map each generator's range onto the positive numbers, and look at the coefficients."""
        context, degrees = self.field.context, polynomial.degrees()
        if prod(int(degree) + 1 for degree in degrees) > 4 * MAX_TERMS:
            return None
        shifts, bounded, anywhere = [], [], []
        for i, (generator, span) in enumerate(zip(context.gens(), self.ranges, strict=True)):
            lower, upper, _ = _loosened(span) if strict and not span.open else span
            if span.is_bounded and degrees[i]:
                bounded.append(i)
                generator = lower + (upper - lower) * generator
            elif balls.is_finite(lower) or balls.is_finite(upper):
                generator = lower + generator if balls.is_finite(lower) else upper - generator
            elif degrees[i]:
                anywhere.append(i)
            shifts.append(generator)
        polynomial = polynomial.compose(*shifts)
        if bounded and len({c > 0 for c in polynomial.coeffs()}) > 1:
            # y in (0, 1) is 1/(1 + u) for a positive u.
            mirrored = {
                tuple(degrees[i] - n if i in bounded else n for i, n in enumerate(powers)): coefficient
                for powers, coefficient in polynomial.terms()
            }
            shifts = [
                1 + generator if i in bounded else generator for i, generator in enumerate(context.gens())
            ]
            polynomial = context.from_dict(mirrored).compose(*shifts)
        if anywhere:
            powers = [[monomial[i] for i in anywhere] for monomial in polynomial.monoms()]
            if any(n % 2 for row in powers for n in row) or (strict and all(map(any, powers))):
                return None
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        return signs.pop() if len(signs) == 1 else None


def _rational(span: Span) -> Span:
    """The span with ends that are short rationals or infinite."""
    return Span(_rounded_down(span.lower), -_rounded_down(-span.upper), span.open)


def _rounded_down(end: Ball) -> Ball:
    if type(end) is fmpq or not end.is_finite():
        return end
    limit = fmpq(2**200)
    if abs(end) > limit:
        return limit if end > 0 else -INFINITY
    if abs(end) < 1 / limit:
        return fmpq(0) if end >= 0 else -1 / limit
    return end.fmpq()


def _loosened(span: Span) -> Span:
    """An open span around a closed one."""
    slack = fmpq(1, 2**64)
    lower, upper = (
        end + side * slack * (abs(end) if end != 0 else 1) if balls.is_finite(end) else end
        for side, end in ((-1, span.lower), (1, span.upper))
    )
    return Span(lower, upper, True)


def _inside(span: Span) -> fmpq:
    if span.is_bounded:
        return (span.lower + span.upper) / 2
    if balls.is_finite(span.lower):
        return span.lower + 1
    return span.upper - 1 if balls.is_finite(span.upper) else fmpq(1)
