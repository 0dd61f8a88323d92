"""The normal distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import normal_tail
from symrel.protocols import ExprLike


class Normal(ContinuousFamily):
    """The normal distribution with this mean and variance (not the standard deviation).

    Parameters
    ----------
    mean : number or formula
        Any real number.
    variance : number or formula
        Positive.

    Notes
    -----
    SciPy's `norm(mean, sqrt(variance))`. See Johnson, Kotz and Balakrishnan (1994), Continuous Univariate
    Distributions, volume 1, chapter 13.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Normal(mean=1, variance=4).moment(2)
    5
    """

    domains: ClassVar = {"mean": checks.real, "variance": checks.positive}

    def __init__(self, mean: ExprLike, variance: ExprLike) -> None:
        super().__init__(mean=mean, variance=variance)
        self._centre, self._variance = self.parameters.values()

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return normal_tail((self._centre - t) / sp.sqrt(self._variance))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return normal_tail((t - self._centre) / sp.sqrt(self._variance))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-((t - self._centre) ** 2) / (2 * self._variance)) / sp.sqrt(2 * sp.pi * self._variance)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        def term(k: sp.Expr) -> sp.Expr:
            pairings = sp.factorial(n) / (sp.factorial(k) * sp.factorial(n - 2 * k))
            return pairings * (self._variance / 2) ** k * self._centre ** (n - 2 * k)

        return self._sum(term, sp.S.Zero, sp.floor(n / 2))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(self._centre * s + self._variance * s**2 / 2)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self._centre + sp.sqrt(2 * self._variance) * sp.erfinv(2 * p - 1)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return self._variance * self._pdf(t) + (self._centre - t) * self._reliability(t)

    def _entropy(self) -> sp.Expr:
        return (1 + sp.log(2 * sp.pi * self._variance)) / 2
