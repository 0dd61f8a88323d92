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

from symrel.algebra.ratios import TooLarge
from symrel.algebra.tidying import is_small
from symrel.numerics.rational_forms import Forms
from symrel.numerics.taylor import Model, NoModel, shifted, total

_MAX_NODES, _MAX_TERMS, _MAX_DEGREE = 3000, 32, 8
# The series takes about three terms for each unit of the spread of the exponents.
_MAX_SPREAD = 40
_S, _TIME = sp.Dummy("s", positive=True), sp.Dummy("time", positive=True)
_WAVES = (sp.cos, sp.sin, sp.RootSum)


class _NoTransform(Exception):
    """The formula is not a short sum of exponentials."""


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
        forms = Forms([_S, *transforms])
        first, *others = map(forms.ratio, transforms)
    except (TooLarge, _NoTransform):
        return None
    if any(other.top * first.bottom != first.top * other.bottom for other in others):
        return None
    top, bottom = (forms.coefficients(part, _S) for part in first)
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
    if not hasattr(wave, "_eval_transform_of_product"):
        raise _NoTransform
    timed = wave.func(*rest, _TIME)
    found = timed._eval_transform_of_product(_TIME, 1 / _S, _S) if type(timed) is type(wave) else None
    if found is None:
        raise _NoTransform
    return found.xreplace({_S: s / time}) / time


def _terms(node: sp.Expr) -> list[tuple[sp.Expr, ...]]:
    """The formula as a sum of products, multiplied out as far as its exponentials need."""
    if not (node.is_Add or node.is_Mul) or not node.has(sp.exp, *_WAVES):
        return [(node,)]
    terms: list[tuple[sp.Expr, ...]] = [] if node.is_Add else [()]
    for part in map(_terms, node.args):
        terms = terms + part if node.is_Add else [term + other for term in terms for other in part]
        if len(terms) > _MAX_TERMS:
            raise _NoTransform
    return terms


def inverse_at_one(top: Sequence[Model], bottom: Sequence[Model]) -> Model:
    """Σ mₖ/k!, where P/Q = Σ mₖ/sᵏ⁺¹, after moving the mean of the roots to 0."""
    ring, degree = bottom[0].ring, len(bottom)
    centre = (-bottom[-1].centre.real / degree).mid()
    top = shifted(top, ring.constant(centre))
    bottom = shifted([*bottom, ring.constant(fmpq(1))], ring.constant(centre))[:-1]
    # With Σ |qⱼ|·spread^(j - degree) ≤ 1, the mₖ grow no faster than the powers of `spread`.
    spread = arb(0.25)
    while not sum(q.norm * spread ** (j - degree) for j, q in enumerate(bottom)) <= 1:
        spread = (spread * 1.25).mid()
        if spread > _MAX_SPREAD:
            raise NoModel
    moments: list[Model] = []
    sizes, weight, doubt = [], arb(1), arb(0)
    result, negated = ring.constant(fmpq(0)), [-q for q in bottom[::-1]]
    for k in range(8 * _MAX_SPREAD):
        terms = [q * earlier for q, earlier in zip(negated, moments[::-1], strict=False)]
        moments.append(total([*terms, top[degree - 1 - k]] if k < degree else terms))
        sizes.append((moments[-1].norm / spread**k).upper())
        result = result + moments[-1] * ring.constant(weight)
        weight /= k + 1
        if k >= degree and k + 2 > 2 * spread:
            doubt = 2 * max(sizes[-degree:]) * spread ** (k + 1) * weight
            if 16 * doubt <= result.error:
                break
    return result.widened(doubt, result.culprit) * ring.constant(centre.exp())
