"""Sums of exponentials in a form that stays smooth where their rates meet.

A transient probability is the inverse Laplace transform of P(s)/Q(s), whose coefficients are polynomials in
the rates. Its square roots and its divisions by differences of rates come only from solving Q = 0, so a
series that never solves it has none of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.rational_functions.exponential import ExponentialField
from symrel.algebra.rational_functions.field import TooLarge
from symrel.algebra.tidying import is_small
from symrel.numerics.arithmetic import balls
from symrel.optimization.taylor.functions import power
from symrel.optimization.taylor.models import NoTaylorModel, TaylorModel, shifted, total
from symrel.protocols import TransformsProducts, supports

_MAX_NODES, _MAX_TERMS, _MAX_DEGREE = 3000, 32, 8
# The series takes about three terms for each unit of the spread of the exponents.
_MAX_SPREAD, _MAX_SERIES_TERMS = 8, 200
_MAX_SQUARINGS, _EXPONENTIAL_TERMS = 24, 28
_S, _TIME = sp.Dummy("s", positive=True), sp.Dummy("time", positive=True)
_WAVES = (sp.cos, sp.sin, sp.RootSum)


class Transform(NamedTuple):
    """The coefficients of P, and of Q but for its leading 1, from the constant term up."""

    top: tuple[sp.Expr, ...]
    bottom: tuple[sp.Expr, ...]


@lru_cache(maxsize=64)
def transform_of(formula: sp.Expr) -> Transform | None:
    """The P/Q whose inverse transform at time 1 is the formula, if that is a short sum of exponentials."""
    choices = formula.atoms(sp.Piecewise)
    if not formula.has(sp.exp, sp.RootSum) or len(choices) > 2 or not is_small(formula, _MAX_NODES):
        return None
    # Real and complex roots are written as two pieces, which must be one function.
    pieces = product(*([piece.expr for piece in choice.args] for choice in choices))
    try:
        transforms = [
            _transformed(formula.xreplace(dict(zip(choices, each, strict=True)))) for each in pieces
        ]
        field = ExponentialField(transforms, _S)
        first, *others = map(field.read, transforms)
    except (TooLarge, NoTaylorModel):
        return None
    if any(other.top * first.bottom != first.top * other.bottom for other in others):
        return None
    top, bottom = (
        [field.expanded(c.top) for c in field.coefficients(part)[::-1]] for part in (first.top, first.bottom)
    )
    if not 2 < len(bottom) <= _MAX_DEGREE + 1:
        return None
    top += [sp.S.Zero] * (len(bottom) - 1 - len(top))
    return Transform(*(tuple(c / bottom[-1] for c in part) for part in (top, bottom[:-1])))


def _transformed(formula: sp.Expr) -> sp.Expr:
    parts = []
    for factors in _terms(formula):
        s = _S - sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp)))
        wave = next((factor for factor in factors if isinstance(factor, _WAVES)), None)
        rest = [factor for factor in factors if not isinstance(factor, sp.exp)]
        if wave is not None:
            rest.remove(wave)
        parts.append(sp.Mul(*rest) * (1 / s if wave is None else _of_wave(wave, s)))
    return sp.Add(*parts)


def _of_wave(wave: sp.Expr, s: sp.Expr) -> sp.Expr:
    if not isinstance(wave, sp.RootSum):
        return (s if isinstance(wave, sp.cos) else wave.args[0]) / (s**2 + wave.args[0] ** 2)
    # A chain's sum over roots has its time as its last argument, and knows its own transform.
    *rest, time = wave.args
    timed = None if type(wave) is sp.RootSum else wave.func(*rest, _TIME)
    if not supports(timed, TransformsProducts):
        raise NoTaylorModel
    if (found := timed._eval_transform_of_product(_TIME, 1 / _S, _S)) is None:
        raise NoTaylorModel
    return found.xreplace({_S: s / time}) / time


def _terms(node: sp.Expr) -> list[tuple[sp.Expr, ...]]:
    """The formula as a sum of products, multiplied out as far as its exponentials need."""
    if not (node.is_Add or node.is_Mul) or not node.has(sp.exp, *_WAVES):
        return [(node,)]
    terms: list[tuple[sp.Expr, ...]] = [] if node.is_Add else [()]
    for part in map(_terms, node.args):
        terms = terms + part if node.is_Add else [term + other for term in terms for other in part]
        if len(terms) > _MAX_TERMS:
            raise NoTaylorModel
    return terms


def inverse_at_one(top: Sequence[TaylorModel], bottom: Sequence[TaylorModel]) -> TaylorModel:
    """The inverse transform of P/Q at time 1."""
    ring = bottom[0].ring
    centre = (-bottom[-1].centre.real / len(bottom)).mid()
    moved = shifted([*bottom, ring.constant(fmpq(1))], ring.constant(centre))[:-1]
    if (spread := _spread(moved)) <= _MAX_SPREAD:
        return _by_series(shifted(top, ring.constant(centre)), moved, spread) * ring.constant(centre.exp())
    if not bottom[0].norm.is_zero():
        return _by_squaring(top, bottom)
    # Without the steady state, what is left decays, and so do the errors in it.
    steady, rest = top[0] * power(bottom[1], fmpq(-1)), [*bottom[1:], ring.constant(fmpq(1))]
    return steady + _by_squaring([p - steady * q for p, q in zip(top[1:], rest[1:], strict=True)], rest[:-1])


def _spread(bottom: Sequence[TaylorModel]) -> arb:
    """An r with Σ |qⱼ|·r^(j - degree) ≤ 1. No root is larger."""
    spread = arb(0.25)
    while not sum(q.norm * spread ** (j - len(bottom)) for j, q in enumerate(bottom)) <= 1:
        spread = (spread * 1.25).mid()
        if spread > 2**_MAX_SQUARINGS:
            raise NoTaylorModel
    return spread


def _by_series(top: Sequence[TaylorModel], bottom: Sequence[TaylorModel], spread: arb) -> TaylorModel:
    """Σ mₖ/k!, where P/Q = Σ mₖ/sᵏ⁺¹. The mₖ grow no faster than the powers of `spread`."""
    ring, degree = bottom[0].ring, len(bottom)
    moments: list[TaylorModel] = []
    sizes, weight, doubt = [], arb(1), arb(0)
    result, negated = ring.constant(fmpq(0)), [-q for q in bottom[::-1]]
    for k in range(_MAX_SERIES_TERMS):
        terms = [q * earlier for q, earlier in zip(negated, moments[::-1], strict=False)]
        moments.append(total([*terms, top[degree - 1 - k]] if k < degree else terms))
        sizes.append((moments[-1].norm / spread**k).upper())
        result = result + moments[-1] * ring.constant(weight)
        weight /= k + 1
        if k >= degree and k + 2 > 2 * spread:
            doubt = 2 * max(sizes[-degree:]) * spread ** (k + 1) * weight
            if 16 * doubt <= result.error:
                break
    return result.widened(doubt, result.culprit)


def _by_squaring(top: Sequence[TaylorModel], bottom: Sequence[TaylorModel]) -> TaylorModel:
    """The leading coefficient of P·exp(s) modulo Q, with exp(s) squared up from exp(u), for u = s/2ᵏ."""
    ring, degree = bottom[0].ring, len(bottom)
    count = max(0, balls.magnitude(_spread(bottom))) + 1
    unit = fmpq(2) ** count
    modulus = [-q * ring.constant(unit ** (j - degree)) for j, q in enumerate(bottom)]

    def reduced(terms: list[TaylorModel]) -> list[TaylorModel]:
        while len(terms) > degree:
            lead = terms.pop()
            terms[-degree:] = [term + lead * q for term, q in zip(terms[-degree:], modulus, strict=True)]
        return terms

    def times(first: Sequence[TaylorModel], second: Sequence[TaylorModel]) -> list[TaylorModel]:
        pairs = list(product(range(degree), repeat=2))
        return reduced(
            [total([first[i] * second[j] for i, j in pairs if i + j == k]) for k in range(2 * degree - 1)]
        )

    series = [ring.constant(fmpq(0))] * degree
    for k in range(_EXPONENTIAL_TERMS - 1, -1, -1):
        series = reduced([ring.constant(1 / arb.fac_ui(k)), *series])
    # Multiplying by u does not raise the sum of the coefficients' sizes.
    series = [term.widened(2 / arb.fac_ui(_EXPONENTIAL_TERMS), term.culprit) for term in series]
    for _ in range(count):
        series = times(series, series)
    return times([p * ring.constant(unit ** (j + 1 - degree)) for j, p in enumerate(top)], series)[-1]
