"""Gumbel's distribution of the largest extreme value."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    finite_if,
    gamma,
    is_short,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Gumbel(ContinuousFamily):
    """F(t) = exp(-exp(-(t - location) / scale)), on the whole line.

    The smallest extreme value, such as the log of a Weibull lifetime, is `-1 * Gumbel(-location, scale)`.

    Parameters
    ----------
    location : number or formula
        Any real number: the mode.
    scale : number or formula
        Positive.

    Notes
    -----
    SciPy's `gumbel_r(location, scale)`. After Gumbel (1958), Statistics of Extremes.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Gumbel(location=0, scale=1).variance()
    pi**2/6
    """

    domains: ClassVar = {"location": checks.real, "scale": checks.positive}
    location, scale = parameter("location"), parameter("scale")

    def __init__(self, location: ExprLike, scale: ExprLike) -> None:
        super().__init__(location=location, scale=scale)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    def _standard(self, t: sp.Expr) -> sp.Expr:
        return (t - self.location) / self.scale

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-sp.exp(-self._standard(t)))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-self._standard(t)) * self._cdf(t) / self.scale

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not is_short(5 * n) or not n.is_Integer:
            return super()._moment(n)
        # Moments about the mean, from the cumulants (k - 1)! ζ(k) scale^k.
        central = [sp.S.One]
        for m in range(1, n + 1):
            terms = (sp.ff(m - 1, k - 1) * sp.zeta(k) * central[m - k] for k in range(2, m + 1))
            central.append(sp.expand(sp.Add(*terms)))
        mean = self.location + sp.EulerGamma * self.scale
        return sp.Add(
            *(sp.binomial(n, k) * central[k] * self.scale**k * mean ** (n - k) for k in range(n + 1))
        )

    def _variance_formula(self) -> sp.Expr:
        return (sp.pi * self.scale) ** 2 / 6

    def _area(self, t: sp.Expr) -> sp.Expr:
        return self.mean() - t + self.scale * sp.expint(1, sp.exp(-self._standard(t)))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = 1 - self.scale * s
        return finite_if(margin, lambda: gamma(margin) * sp.exp(self.location * s))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.location - self.scale * sp.log(-sp.log(p))

    def _entropy(self) -> sp.Expr:
        return 1 + sp.EulerGamma + sp.log(self.scale)
