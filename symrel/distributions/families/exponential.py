"""The exponential distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.family import Rated, where_positive
from symrel.protocols import ExprLike


class Exponential(Rated):
    """R(t) = exp(-rate · t): a constant hazard. Give the rate, or the scale, which is the mean.

    >>> import symrel as sr
    >>> t, lam = sr.symbols("t lambda")
    >>> sr.Exponential(rate=lam).reliability(t)
    exp(-lambda*t)
    """

    domains: ClassVar = {"rate": checks.positive, "scale": checks.positive}

    def __init__(self, rate: ExprLike | None = None, *, scale: ExprLike | None = None) -> None:
        super().__init__(rate, scale)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-self.rate * t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate * self._reliability(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.gamma(n + 1) / self.rate**n

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return where_positive(self.rate - s, self.rate / (self.rate - s))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return -sp.log(1 - p) / self.rate
