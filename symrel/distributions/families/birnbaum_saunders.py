"""The Birnbaum-Saunders distribution of fatigue life."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    finite_if,
    normal_quantile,
    normal_tail,
)
from symrel.distributions.families.inverse_gaussian import InverseGaussian
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class BirnbaumSaunders(ContinuousFamily):
    """F(t) = Φ((√(t / scale) - √(scale / t)) / shape), where Φ is the standard normal CDF.

    Parameters
    ----------
    shape : number or formula
        Positive.
    scale : number or formula
        Positive: the median.

    Notes
    -----
    SciPy's `fatiguelife(shape, scale=scale)`. After Birnbaum and Saunders (1969), Journal of Applied
    Probability 6, 319-327.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.BirnbaumSaunders(shape=1, scale=10).mean()
    15
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")

    def __init__(self, shape: ExprLike, scale: ExprLike) -> None:
        super().__init__(shape=shape, scale=scale)

    def _standard(self, t: sp.Expr) -> sp.Expr:
        return (sp.sqrt(t / self.scale) - sp.sqrt(self.scale / t)) / self.shape if t != 0 else -sp.oo

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(-self._standard(t))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(self._standard(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if t == 0:
            return sp.S.Zero
        exponent = (t / self.scale + self.scale / t - 2) / (2 * self.shape**2)
        return (
            (t + self.scale) * sp.exp(-exponent) / (2 * self.shape * sp.sqrt(2 * sp.pi * self.scale * t**3))
        )

    def _moment(self, n: sp.Expr) -> sp.Expr:
        # It is an even mixture of an inverse Gaussian variable and its length-biased form.
        unit = InverseGaussian(1, self.shape**-2)
        return power(self.scale, n) * (unit.moment(n) + unit.moment(n + 1)) / 2

    def _variance_formula(self) -> sp.Expr:
        return (self.shape * self.scale) ** 2 * (1 + 5 * self.shape**2 / 4)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = 1 - 2 * self.shape**2 * self.scale * s
        return finite_if(
            margin, lambda: (1 + 1 / sp.sqrt(margin)) * sp.exp((1 - sp.sqrt(margin)) / self.shape**2) / 2
        )

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        half = self.shape * normal_quantile(p) / 2
        return self.scale * (half + sp.sqrt(half**2 + 1)) ** 2
