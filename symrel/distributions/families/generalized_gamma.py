"""Stacy's generalised gamma distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    digamma,
    gamma,
    gamma_head,
    gamma_tail,
    rising,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class GeneralizedGamma(ContinuousFamily):
    """The distribution for which (X / scale)^exponent is gamma distributed with this shape.

    Parameters
    ----------
    shape : number or formula
        Positive. At 1 this is the Weibull distribution.
    exponent : number or formula
        Positive. At 1 this is the gamma distribution.
    scale : number or formula, default 1
        Positive.

    Notes
    -----
    SciPy's `gengamma(shape, exponent, scale=scale)`. After Stacy (1962), Annals of Mathematical Statistics
    33, 1187-1192, whose a, d and p are scale, shape · exponent and exponent.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.GeneralizedGamma(shape=2, exponent=2, scale=4).mean()
    3*sqrt(pi)
    """

    domains: ClassVar = {"shape": checks.positive, "exponent": checks.positive, "scale": checks.positive}
    shape, exponent, scale = parameter("shape"), parameter("exponent"), parameter("scale")

    def __init__(self, shape: ExprLike, exponent: ExprLike, scale: ExprLike = 1) -> None:
        super().__init__(shape=shape, exponent=exponent, scale=scale)

    def _standard(self, t: sp.Expr) -> sp.Expr:
        return power(t / self.scale, self.exponent) if t != 0 else sp.S.Zero

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return gamma_head(self.shape, self._standard(t))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return gamma_tail(self.shape, self._standard(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        front = self.exponent / self.scale * power(t / self.scale, self.shape * self.exponent - 1)
        return front * sp.exp(-self._standard(t)) / gamma(self.shape)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return power(self.scale, n) * rising(self.shape, n / self.exponent)

    def _area(self, t: sp.Expr) -> sp.Expr:
        tail = gamma_tail(self.shape + 1 / self.exponent, self._standard(t))
        return self.mean() * tail - t * self._reliability(t)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.oo if s.is_positive and (self.exponent - 1).is_negative else super()._mgf(s)

    def _entropy(self) -> sp.Expr:
        k, c = self.shape, self.exponent
        return k + sp.log(self.scale * gamma(k) / c) + (1 / c - k) * digamma(k)
