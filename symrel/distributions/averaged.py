"""A law whose parameters are spread over intervals: the mixture that `average` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symrel.algebra.integration.definite import closed_integral
from symrel.distributions.base import Distribution
from symrel.distributions.interface import (
    Measure,
    excess,
    replaced,
)
from symrel.uncertainty.averaging import HAIR, Spread, precise


class Averaged(Distribution):
    """F(t) = ∫₀¹ F(t; θ(λ)) dλ. Densities and moments are averages too; ratios are taken afterwards."""

    _holds_everywhere = True

    def __init__(self, law: Distribution, spread: Spread) -> None:
        self._law, self._spread = law, spread
        self.discrete = law.discrete
        for point in spread.points():
            precise(law, point)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._reach(self._law.support[0], sp.Min), self._reach(self._law.support[1], sp.Max)

    def _reach(self, end: sp.Expr, extreme: Any) -> sp.Expr:
        """How far an end of the support goes as the parameters move."""
        moving = [symbol for symbol in self._spread.ranges if end.has(symbol)]
        if not moving:
            return end
        if any(end.diff(symbol).has(*moving) for symbol in moving):
            return sp.oo if extreme is sp.Max else sp.S.Zero if end.is_nonnegative else -sp.oo
        return extreme(*(end.subs(point, simultaneous=True) for point in self._spread.corners()))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self._law.free_symbols - set(self._spread.ranges) | self._spread.free_symbols

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return Averaged(replaced(self._law, mapping), self._spread.replaced(mapping))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._spread.mean(self._law.cdf(t))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._spread.mean(self._law.reliability(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._spread.mean(self._law.pdf(t))

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return formula(sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        moment = self._law.moment(n)
        # A moment has cases when it converges only for some parameters.
        if moment.has(sp.Piecewise) and self._diverges(lambda law: law.moment(n)):
            return sp.oo
        return self._spread.mean(moment)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        # A law's formula holds only where it converges, which may end inside the range.
        return sp.oo if self._diverges(lambda law: law.mgf(s)) else self._spread.mean(self._law.mgf(s))

    def _diverges(self, mean: Callable[[Distribution], sp.Expr]) -> bool:
        return any(mean(precise(self._law, point)) is sp.oo for point in self._spread.points(HAIR))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        mean = self._spread.mean(excess(self._law, t))
        if not mean.has(sp.Integral) or self.discrete:
            return mean
        x = self._variable(t)
        closed = closed_integral(self.reliability(x), x, t, self.support[1])
        return mean if closed is None else closed

    def _latex(self, printer: Any) -> str:
        return self._spread.latex_of(self._law, printer)

    def __repr__(self) -> str:
        return self._spread.repr_of(self._law)
