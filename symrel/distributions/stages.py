"""Sums and differences of independent exponential stages, by partial fractions of their transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symrel.algebra.steps import define, record, recording, section, unrecorded
from symrel.algebra.tidying import tidy
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.derivations import named, worked
from symrel.distributions.interface import Measure
from symrel.errors import LimitError

MAX_SYMBOLIC_TERMS = 50_000


class Pole(NamedTuple):
    """`order` stages of one scale, which is negative if they are subtracted. `side` is its sign, if known."""

    scale: sp.Expr
    order: int
    side: int | None


class Stages(Distribution):
    """The distribution whose Laplace transform is Π (1 + θᵢs)^-mᵢ, with distinct scales θᵢ.

    Written as Σ Aᵢₖ (1 + θᵢs)^-k, it is a signed mixture of Erlang terms, each on the side of 0 that θᵢ is.
    """

    def __init__(self, poles: Sequence[Pole]) -> None:
        self._poles = tuple(poles)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        sides = {pole.side for pole in self._poles}
        return sp.S.Zero if sides == {1} else -sp.oo, sp.S.Zero if sides == {-1} else sp.oo

    def _formulas(self) -> Iterable[sp.Expr]:
        return [pole.scale for pole in self._poles]

    def _atoms(self) -> tuple[Atom, ...]:
        return ()

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.Add(*(pole.order * pole.scale for pole in self._poles)) if n == 1 else super()._moment(n)

    @cached_property
    def _weights(self) -> list[list[sp.Expr]]:
        """For each pole, the A of the orders from 1 upwards."""
        return [_weights(pole, [other for other in self._poles if other is not pole]) for pole in self._poles]

    def _density(self, index: int, t: sp.Expr) -> sp.Expr:
        """One pole's part of the density, but for the sign of its scale."""
        scale, weights = self._poles[index].scale, self._weights[index]
        terms = (weight * t**k / (scale ** (k + 1) * math.factorial(k)) for k, weight in enumerate(weights))
        return sp.Add(*terms) * sp.exp(-t / scale)

    def _tail(self, index: int, t: sp.Expr) -> sp.Expr:
        """One pole's part of the probability beyond t, away from 0."""
        scale, weights = self._poles[index].scale, self._weights[index]
        terms, later = [], sp.S.Zero
        for k in reversed(range(len(weights))):
            later += weights[k]
            terms.append(later * (t / scale) ** k / math.factorial(k))
        return sp.Add(*terms) * sp.exp(-t / scale)

    def _on_side(self, side: int, part: Callable[[int, sp.Expr], sp.Expr], t: sp.Expr) -> sp.Expr:
        terms = []
        for index, pole in enumerate(self._poles):
            if pole.side is None:
                terms.append(sp.Piecewise((part(index, t), side * pole.scale > 0), (0, True)))
            elif pole.side == side:
                terms.append(part(index, t))
        return sp.Add(*terms)

    def _by_side(self, t: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        lower, upper = self.support
        return above if lower == 0 else below if upper == 0 else sp.Piecewise((below, t < 0), (above, True))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if t == 0 and 0 in self.support and sum(pole.order for pole in self._poles) > 1:
            return sp.S.Zero
        value = self._by_side(t, -self._on_side(-1, self._density, t), self._on_side(1, self._density, t))
        if recording():
            with section():
                self._record_inversion(t if t.is_Symbol else self._variable(t))
        return value

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        if t == self.support[0]:
            return sp.S.One
        value = self._by_side(t, 1 - self._on_side(-1, self._tail, t), self._on_side(1, self._tail, t))
        return self._integrated(t, t, sp.oo, value)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        if t == self.support[0]:
            return sp.S.Zero
        value = self._by_side(t, self._on_side(-1, self._tail, t), 1 - self._on_side(1, self._tail, t))
        return self._integrated(t, self.support[0], t, value)

    def _integrated(self, t: sp.Expr, lower: sp.Expr, upper: sp.Expr, value: sp.Expr) -> sp.Expr:
        if recording():
            with section():
                x = self._variable(t)
                limits = (x, lower, self.support[1] if upper is sp.oo else upper)
                definition = sp.Integral(self._record_inversion(x), limits)
                words, letter = ("reliability", "R") if upper is sp.oo else ("CDF", "F")
                worked(f"the {words} is", named(letter, value, at=t), definition, lambda: value)
        return value

    def _record_inversion(self, x: sp.Symbol) -> sp.Expr:
        """Derive the density, and give its name."""
        s = bound_variable(
            "s p q", x, *self.free_symbols, assumption="positive" if self._is_lifetime() else "real"
        )
        transform, density = named("f^*", *self.free_symbols, at=s), named("f", *self.free_symbols, at=x)
        product = sp.Mul(*((1 + pole.scale * s) ** -pole.order for pole in self._poles))
        define("the terms are independent, so their transforms multiply:", transform, product)
        pairs = zip(self._poles, self._weights, strict=True)
        fractions = (
            w / (1 + pole.scale * s) ** k for pole, weights in pairs for k, w in enumerate(weights, 1)
        )
        record("in partial fractions,", transform, sp.Add(*fractions))
        with unrecorded():
            value = self._pdf(x)
        define("inverting term by term, the density is", density, value)
        if self._is_lifetime():
            record("indeed,", sp.Integral(sp.exp(-s * x) * density, (x, 0, sp.oo)), transform)
        return density


def _weights(pole: Pole, others: Sequence[Pole]) -> list[sp.Expr]:
    """The Taylor coefficients, last first, of the other poles' factors in w = 1 + θs.

    Each such factor is (θ/(θ - θⱼ))^mⱼ · (1 + w·θⱼ/(θ - θⱼ))^-mⱼ.
    """
    ratios = [tidy(other.scale / (pole.scale - other.scale)) for other in others]
    size = math.comb(pole.order + len(others) - 1, len(others)) if others else 1
    if size > MAX_SYMBOLIC_TERMS and not all(ratio.is_Rational for ratio in ratios):
        raise LimitError(
            f"the closed form has about {size:,} terms, above the limit of {MAX_SYMBOLIC_TERMS:,}; "
            "give the rates and coefficients rational values"
        )
    series = [sp.S.One] + [sp.S.Zero] * (pole.order - 1)
    for other, ratio in zip(others, ratios, strict=True):
        factor = [math.comb(other.order + n - 1, n) * (-ratio) ** n for n in range(pole.order)]
        known = [(i, value) for i, value in enumerate(series) if value != 0]
        series = [sp.Add(*(value * factor[n - i] for i, value in known if i <= n)) for n in range(pole.order)]
    lead = sp.Mul(*(tidy(pole.scale / (pole.scale - other.scale)) ** other.order for other in others))
    return [lead * value for value in reversed(series)]
