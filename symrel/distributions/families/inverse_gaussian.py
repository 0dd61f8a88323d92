"""The inverse Gaussian distribution, or Wald's."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.conditions import side_of, when
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    is_short,
    normal_tail,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class InverseGaussian(ContinuousFamily):
    """f(t) = √(shape / (2πt³)) · exp(-shape · (t - mean)² / (2 · mean² · t)).

    It is the time at which a Brownian motion with drift, such as wear, first reaches a threshold.

    Parameters
    ----------
    mean : number or formula
        Positive.
    shape : number or formula
        Positive. The variance is mean³ / shape.

    Notes
    -----
    SciPy's `invgauss(mean / shape, scale=shape)`. See Chhikara and Folks (1989), The Inverse Gaussian
    Distribution.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.InverseGaussian(mean=2, shape=4).variance()
    2
    """

    domains: ClassVar = {"mean": checks.positive, "shape": checks.positive}
    shape = parameter("shape")

    def __init__(self, mean: ExprLike, shape: ExprLike) -> None:
        super().__init__(mean=mean, shape=shape)
        self._mu = self.parameters["mean"]

    def _standard(self, t: sp.Expr) -> sp.Expr:
        return sp.sqrt(self.shape / t) * (t / self._mu - 1)

    def _reflected(self, t: sp.Expr) -> sp.Expr:
        """The probability of the paths that have crossed the threshold and come back."""
        return sp.exp(2 * self.shape / self._mu) * normal_tail(sp.sqrt(self.shape / t) * (t / self._mu + 1))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(-self._standard(t)) + self._reflected(t) if t != 0 else sp.S.Zero

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return normal_tail(self._standard(t)) - self._reflected(t) if t != 0 else sp.S.One

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if t == 0:
            return sp.S.Zero
        exponent = self.shape * (t - self._mu) ** 2 / (2 * self._mu**2 * t)
        return sp.sqrt(self.shape / (2 * sp.pi * t**3)) * sp.exp(-exponent)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        ratio = self.shape / self._mu
        if not is_short(n):
            return (
                power(self._mu, n)
                * sp.sqrt(2 * ratio / sp.pi)
                * sp.exp(ratio)
                * sp.besselk(n - sp.S.Half, ratio)
            )
        terms = (sp.rf(n - k, 2 * k) / sp.factorial(k) / (2 * ratio) ** k for k in range(n))
        return self._mu**n * sp.Add(*terms)

    def _variance_formula(self) -> sp.Expr:
        return self._mu**3 / self.shape

    def _area(self, t: sp.Expr) -> sp.Expr:
        return (self._mu - t) * normal_tail(self._standard(t)) + (self._mu + t) * self._reflected(t)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = 1 - 2 * self._mu**2 * s / self.shape
        # Unlike most, it is finite at the end of its range.
        finite = sp.true if side_of(s) == -1 else s <= self.shape / (2 * self._mu**2)
        return when(finite, lambda: sp.exp(self.shape / self._mu * (1 - sp.sqrt(margin))), sp.oo)

    def _entropy(self) -> sp.Expr:
        x = 2 * self.shape / self._mu
        return (1 + sp.log(2 * sp.pi * self._mu**3 / self.shape) - 3 * sp.exp(x) * sp.expint(1, x)) / 2
