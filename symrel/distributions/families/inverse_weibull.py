"""The inverse Weibull distribution, or Fréchet's."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import held, power
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import (
    finite_if,
    gamma,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class InverseWeibull(HeavyTailed):
    """F(t) = exp(-(scale / t)^shape): the reciprocal of a Weibull variable.

    Parameters
    ----------
    shape : number or formula
        Positive. Only moments of a lower order are finite.
    scale : number or formula
        Positive.

    Notes
    -----
    SciPy's `invweibull(shape, scale=scale)`. See Johnson, Kotz and Balakrishnan (1995), Continuous
    Univariate Distributions, volume 2, chapter 22.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.InverseWeibull(shape=2, scale=3).mean()
    3*sqrt(pi)
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")

    def __init__(self, shape: ExprLike, scale: ExprLike) -> None:
        super().__init__(shape=shape, scale=scale)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-power(self.scale / t, self.shape)) if t != 0 else sp.S.Zero

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape / t * power(self.scale / t, self.shape) * self._cdf(t) if t != 0 else sp.S.Zero

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return finite_if(self.shape - n, lambda: power(self.scale, n) * gamma(1 - n / self.shape))

    def _area(self, t: sp.Expr) -> sp.Expr:
        def area() -> sp.Expr:
            head = sp.lowergamma(held(1 - 1 / self.shape), power(self.scale / t, self.shape))
            return self.scale * head - t * self._reliability(t)

        return finite_if(self.shape - 1, area)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * power(-sp.log(p), -1 / self.shape)

    def _entropy(self) -> sp.Expr:
        return 1 + sp.EulerGamma * (1 + 1 / self.shape) + sp.log(self.scale / self.shape)
