"""The Gompertz distribution."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import held, power, put
from symrel.distributions.conditions import side_of, when
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    gamma,
)
from symrel.distributions.family import parameter
from symrel.distributions.interface import Measure
from symrel.protocols import ExprLike


class Gompertz(ContinuousFamily):
    """The hazard is rate · exp(growth · t).

    Parameters
    ----------
    rate : number or formula
        Positive: the hazard at time 0.
    growth : number or formula
        Any real number. At 0 this is the exponential distribution. Below 0 the hazard dies away, and a
        share exp(rate / growth) never fails.

    Notes
    -----
    For a positive growth, SciPy's `gompertz(rate / growth, scale=1 / growth)`. After Gompertz (1825),
    Philosophical Transactions of the Royal Society 115, 513-583.

    Examples
    --------
    >>> import symrel as sr
    >>> t, a, b = sr.symbols("t a b")
    >>> sr.Gompertz(rate=a, growth=b).hazard(t)
    a*exp(b*t)
    """

    domains: ClassVar = {"rate": checks.positive, "growth": checks.real}
    rate, growth = parameter("rate"), parameter("growth")

    def __init__(self, rate: ExprLike, growth: ExprLike) -> None:
        super().__init__(rate=rate, growth=growth)

    def _by_growth(self, growing: Callable[[], sp.Expr], constant: Callable[[], sp.Expr]) -> sp.Expr:
        """An expectation that is infinite when some units never fail."""
        side = side_of(self.growth)
        grows, stays = (self.growth > 0, sp.Eq(self.growth, 0)) if side is None else (side == 1, side == 0)
        cases = [
            (value(), case) for value, case in ((growing, grows), (constant, stays)) if case is not False
        ]
        return sp.Piecewise(*cases, (sp.oo, True))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        if self.growth == 0:
            return sp.exp(-self.rate * t)
        return sp.exp(-self.rate * (sp.exp(self.growth * t) - 1) / self.growth)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate * sp.exp(self.growth * t) * self._reliability(t)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        if formula == self._pdf or side_of(self.growth) in (0, 1):
            return sp.Integer(usual)
        never = sp.Piecewise((sp.exp(self.rate / self.growth), self.growth < 0), (0, True))
        return 1 - never if usual else never

    def _area(self, t: sp.Expr) -> sp.Expr:
        def growing() -> sp.Expr:
            ratio = self.rate / self.growth
            return sp.exp(ratio) * sp.expint(1, ratio * sp.exp(self.growth * t)) / self.growth

        return self._by_growth(growing, lambda: sp.exp(-self.rate * t) / self.rate)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if n == 1:
            return self._area(sp.S.Zero)
        return self._by_growth(partial(super()._moment, n), lambda: gamma(n + 1) / power(self.rate, n))

    def _variance_formula(self) -> sp.Expr:
        def growing() -> sp.Expr:
            growth = sp.Dummy(positive=True)
            twin = Gompertz(self.rate, growth)
            return put(twin.moment(2) - twin.mean() ** 2, {growth: self.growth})

        return self._by_growth(growing, lambda: self.rate**-2)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if side_of(self.growth) != 1:
            return super()._mgf(s)
        ratio = self.rate / self.growth
        return ratio * sp.exp(ratio) * sp.expint(held(-s / self.growth), ratio)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        if self.growth == 0:
            return -sp.log(1 - p) / self.rate
        factor = 1 - self.growth * sp.log(1 - p) / self.rate
        reached = sp.true if side_of(self.growth) == 1 else factor > 0
        return when(reached, lambda: sp.log(factor) / self.growth, sp.oo)

    def _entropy(self) -> sp.Expr:
        return 1 - sp.log(self.rate) - self.growth * self.mean()
