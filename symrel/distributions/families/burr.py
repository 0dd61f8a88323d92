"""Burr's distribution of type XII."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.conditions import where_finite
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import (
    beta_head,
    digamma,
    finite_if,
    gamma,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class BurrXII(HeavyTailed):
    """R(t) = (1 + (t / scale)^c)^(-k). With k = 1 it is log-logistic, and with c = 1 it is Lomax.

    Parameters
    ----------
    c : number or formula
        Positive: the shape near 0, as in a Weibull distribution.
    k : number or formula
        Positive. Only moments of an order below c · k are finite.
    scale : number or formula, default 1
        Positive.

    Notes
    -----
    SciPy's `burr12(c, k, scale=scale)`. After Burr (1942), Annals of Mathematical Statistics 13, 215-232.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.BurrXII(c=2, k=3, scale=100).mean()
    75*pi/4
    """

    domains: ClassVar = {"c": checks.positive, "k": checks.positive, "scale": checks.positive}
    c, k, scale = parameter("c"), parameter("k"), parameter("scale")

    def __init__(self, c: ExprLike, k: ExprLike, scale: ExprLike = 1) -> None:
        super().__init__(c=c, k=k, scale=scale)

    def _base(self, t: sp.Expr) -> sp.Expr:
        return 1 + power(t / self.scale, self.c) if t != 0 else sp.S.One

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return power(self._base(t), -self.k)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return (
            self.c
            * self.k
            / self.scale
            * power(t / self.scale, self.c - 1)
            * power(self._base(t), -self.k - 1)
        )

    def _moment(self, n: sp.Expr) -> sp.Expr:
        c, k = self.c, self.k
        return finite_if(
            c * k - n, lambda: power(self.scale, n) * gamma(1 + n / c) * gamma(k - n / c) / gamma(k)
        )

    def _area(self, t: sp.Expr) -> sp.Expr:
        c, k = self.c, self.k
        return where_finite(lambda mean: mean * beta_head(k - 1 / c, 1 / c, 1 / self._base(t)), self.mean())

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * power(power(1 - p, -1 / self.k) - 1, 1 / self.c)

    def _entropy(self) -> sp.Expr:
        c, k = self.c, self.k
        return 1 + 1 / k + sp.log(self.scale / (c * k)) + (1 - 1 / c) * (digamma(k) + sp.EulerGamma)
