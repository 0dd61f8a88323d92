"""The Poisson distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.formulas import from_factorial_moments, gamma, gamma_tail, is_short
from symrel.distributions.family import Family, parameter
from symrel.protocols import ExprLike


class Poisson(Family):
    """P(X = k) = rate^k · exp(-rate) / k!, for k = 0, 1, 2, …

    Parameters
    ----------
    rate : number or formula
        Positive: the mean.

    Notes
    -----
    SciPy's `poisson(rate)`. See Johnson, Kemp and Kotz (2005), Univariate Discrete Distributions, chapter
    4.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Poisson(2).cdf(1)
    3*exp(-2)
    """

    discrete = True
    domains: ClassVar = {"rate": checks.positive}
    rate = parameter("rate")

    def __init__(self, rate: ExprLike) -> None:
        super().__init__(rate=rate)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return power(self.rate, t) * sp.exp(-self.rate) / (gamma(t + 1) if t.is_number else sp.factorial(t))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return gamma_tail(t + 1, self.rate)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return (
            1 - self._cdf(t)
            if is_short(t)
            else sp.lowergamma(t + 1, self.rate, evaluate=False) / gamma(t + 1)
        )

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return from_factorial_moments(n, lambda k: self.rate**k) if is_short(n) else super()._moment(n)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(self.rate * (sp.exp(s) - 1))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return self.rate * self.reliability(t - 1) - t * self.reliability(t)
