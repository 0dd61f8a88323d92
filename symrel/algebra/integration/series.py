"""The binomial and exponential series that papers integrate term by term, and when that is right."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symrel.algebra.integration.integrands import LINE, UNIT, Integrand, read
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.standard import Evaluated
from symrel.algebra.limits import is_undefined
from symrel.algebra.signs import parameter_sign
from symrel.algebra.tidying import factored, shortest
from symrel.algebra.tidying.products import merged_powers
from symrel.algebra.variables import bound_variable


class Expansion(NamedTuple):
    """The integrand as the sum of weight · term over the index, from 0."""

    name: str
    index: sp.Symbol
    weight: sp.Expr
    term: Integrand
    # Whether the series is sure to converge with the integral. If not, its terms must be seen to fall.
    safe: bool


def expansions(product: Integrand) -> Iterator[Expansion]:
    """Each way to expand one factor."""
    span = product.span
    if span is LINE:
        return
    k = bound_variable("k j i m", product.expr, assumption="nonnegative integer")
    for base, n in product.powers.items():
        if not base.is_Add or base.as_coeff_Add()[0] != 1 or (n.is_Integer and n > 0):
            continue
        small = read(base - 1, span)
        # In 1 - w with w > 0, the terms have one sign from some point on, so Tonelli's theorem applies.
        # In 1 + w they alternate, and fall if the power is -1 or more.
        alternates = small.sign == 1 and span.sign(2 - base) == 1 and parameter_sign(n + 1) in (0, 1)
        if small.sign == -1 or alternates:
            term = product.without(base) * replace(small, coefficient=sp.S.One) ** k
            yield Expansion("binomial", k, sp.binomial(n, k) * small.coefficient**k, term, True)
    for shape in dict.fromkeys(
        term.as_independent(span.y, as_Add=False)[1] for term in sp.Add.make_args(product.exponent)
    ):
        if not shape.has(span.y):
            continue
        part = sp.Add(
            *(term for term in sp.Add.make_args(product.exponent) if not (term / shape).has(span.y))
        )
        small = read(shape, span)
        term = replace(product, exponent=product.exponent - part) * small**k
        bounded = span.sign(1 - shape) == span.sign(1 + shape) == 1
        if bounded or span is not UNIT:
            yield Expansion("exponential", k, factored(part / shape) ** k / sp.factorial(k), term, bounded)


def summed_series(expansion: Expansion, term: Evaluated, side: int | None) -> Evaluated:
    """The series of the terms' integrals. `side` is the sign of the integrand."""
    k = expansion.index
    slopes = [factored(margin.diff(k)) for margin in term.margins]
    if any(slope.has(k) or parameter_sign(slope) not in (0, 1) for slope in slopes):
        raise NoRule
    # The first term converges least widely.
    margins = tuple(margin.xreplace({k: sp.S.Zero}) for margin in term.margins)
    # The rules have taken each index as positive.
    start = term.value.replace(sp.Sum, lambda inner, limits: inner.xreplace({limits[0]: sp.S.Zero}))
    if is_undefined(start.xreplace({k: sp.S.Zero})):
        raise NoRule
    body = merged_powers(expansion.weight * term.value, shortest)
    # A margin that widens with k belongs to an end where the factor tends to 1, so it is the integral's own.
    own = all(
        slope != 0 or parameter_sign(factored(m)) == 1 for slope, m in zip(slopes, margins, strict=True)
    )
    divergence = side if own and term.divergence is not None else None
    if not expansion.safe:
        margins, divergence = (*margins, -_factorial_growth(body, k)), None
    constant, body = shortest(body).as_independent(k, as_Add=False)
    return Evaluated(constant * sp.Sum(body, (k, 0, sp.oo)), margins, divergence)


def _factorial_growth(term: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """The g for which the term grows like k!^g, up to a geometric factor."""
    growth = sp.S.Zero
    for factor in sp.Mul.make_args(term):
        base, n = factor.as_base_exp()
        slope = base.args[0].diff(k) if isinstance(base, sp.gamma | sp.factorial) else sp.S.Zero
        if slope != 0 and not slope.has(k) and parameter_sign(slope) == 1 and n.is_Integer:
            growth += n * slope
        elif (base.has(k) and (n.has(k) or not base.is_polynomial(k))) or n.diff(k).has(k):
            raise NoRule
    return growth
