"""The lognormal distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.signs import sign
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import normal_quantile, normal_tail
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class LogNormal(HeavyTailed):
    """The distribution whose logarithm is normal, with mean `mu` and standard deviation `sigma`.

    Parameters
    ----------
    mu : number or formula
        Any real number. The median is exp(mu).
    sigma : number or formula
        Positive.

    Notes
    -----
    SciPy's `lognorm(sigma, scale=exp(mu))`. See Johnson, Kotz and Balakrishnan (1994), Continuous
    Univariate Distributions, volume 1, chapter 14.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.LogNormal(mu=3, sigma=2).mean()
    exp(5)
    """

    domains: ClassVar = {"mu": checks.real, "sigma": checks.positive}
    mu, sigma = parameter("mu"), parameter("sigma")

    def __init__(self, mu: ExprLike, sigma: ExprLike) -> None:
        super().__init__(mu=mu, sigma=sigma)

    def _standard(self, t: sp.Expr) -> sp.Expr:
        return (sp.log(t) - self.mu) / self.sigma if t != 0 else -sp.oo

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(-self._standard(t))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(self._standard(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if t == 0:
            return sp.S.Zero
        return sp.exp(-(self._standard(t) ** 2) / 2) / (t * self.sigma * sp.sqrt(2 * sp.pi))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.exp(n * self.mu + n**2 * self.sigma**2 / 2)

    def _variance_formula(self) -> sp.Expr:
        return sp.exp(2 * self.mu + self.sigma**2) * (sp.exp(self.sigma**2) - 1)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return sp.exp(self.mu + self.sigma * normal_quantile(p))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        beyond = self.mean() * normal_tail(self._standard(t) - self.sigma) - t * self._reliability(t)
        return sp.Piecewise((self.mean() - t, sign(t) != 1 and t <= 0), (beyond, True))

    def _entropy(self) -> sp.Expr:
        return self.mu + (1 + sp.log(2 * sp.pi * self.sigma**2)) / 2
