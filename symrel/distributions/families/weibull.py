"""The Weibull distribution, and the Rayleigh distribution, which is the Weibull of shape 2."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.continuous import ContinuousFamily, Shifted, shift
from symrel.distributions.families.formulas import gamma
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Weibull(ContinuousFamily):
    """R(t) = exp(-((t - location) / scale)^shape).

    Parameters
    ----------
    shape : number or formula
        Positive. The hazard rises if it is above 1, and falls if it is below.
    scale : number or formula
        Positive: the characteristic life.
    location : number or formula, default 0
        The time before which nothing fails. It may be negative.

    Notes
    -----
    SciPy's `weibull_min(shape, location, scale)`. After Weibull (1951), Journal of Applied Mechanics 18,
    293-297.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Weibull(shape=2, scale=100).mean()
    50*sqrt(pi)
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")
    location = sp.S.Zero

    def __init__(self, shape: ExprLike, scale: ExprLike, location: ExprLike = 0) -> None:
        super().__init__(shape=shape, scale=scale)
        shift(self, ShiftedWeibull, location)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-power(t / self.scale, self.shape)) if t != 0 else sp.S.One

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * power(t / self.scale, self.shape - 1) * self._reliability(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return power(self.scale, n) * gamma(1 + n / self.shape)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.oo if s.is_positive and (self.shape - 1).is_negative else super()._mgf(s)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * power(-sp.log(1 - p), 1 / self.shape)

    def _entropy(self) -> sp.Expr:
        return 1 + sp.EulerGamma * (1 - 1 / self.shape) + sp.log(self.scale / self.shape)


class ShiftedWeibull(Shifted):
    """What `Weibull` gives for a location other than 0."""

    unshifted = Weibull
    domains: ClassVar = {**Weibull.domains, "location": checks.real}
    shape, scale = parameter("shape"), parameter("scale")


class Rayleigh(ContinuousFamily):
    """R(t) = exp(-t² / (2 · scale²)): a hazard that grows in proportion to time.

    Parameters
    ----------
    scale : number or formula
        Positive: the mode.

    Notes
    -----
    SciPy's `rayleigh(scale=scale)`. See Johnson, Kotz and Balakrishnan (1994), Continuous Univariate
    Distributions, volume 1, chapter 18.

    Examples
    --------
    >>> import symrel as sr
    >>> t, sigma = sr.symbols("t sigma")
    >>> sr.Rayleigh(scale=sigma).hazard(t)
    t/sigma**2
    """

    domains: ClassVar = {"scale": checks.positive}
    scale = parameter("scale")

    def __init__(self, scale: ExprLike) -> None:
        super().__init__(scale=scale)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-(t**2) / (2 * self.scale**2))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return t / self.scale**2 * self._reliability(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return (sp.sqrt(2) * self.scale) ** n * gamma(1 + n / 2)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * sp.sqrt(-2 * sp.log(1 - p))

    def _entropy(self) -> sp.Expr:
        return 1 + sp.EulerGamma / 2 + sp.log(self.scale / sp.sqrt(2))
