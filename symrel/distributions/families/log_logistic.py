"""The log-logistic distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.conditions import where_finite
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import (
    beta_head,
    finite_if,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class LogLogistic(HeavyTailed):
    """R(t) = 1 / (1 + (t / scale)^shape): the distribution whose logarithm is logistic.

    Parameters
    ----------
    shape : number or formula
        Positive. Above 1 the hazard rises and then falls. Only moments of a lower order are finite.
    scale : number or formula
        Positive: the median.

    Notes
    -----
    SciPy's `fisk(shape, scale=scale)`. After Fisk (1961), Econometrica 29, 171-185.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.LogLogistic(shape=2, scale=10).mean()
    5*pi
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")

    def __init__(self, shape: ExprLike, scale: ExprLike) -> None:
        super().__init__(shape=shape, scale=scale)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return 1 / (1 + power(t / self.scale, self.shape)) if t != 0 else sp.S.One

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * power(t / self.scale, self.shape - 1) * self._reliability(t) ** 2

    def _moment(self, n: sp.Expr) -> sp.Expr:
        angle = n * sp.pi / self.shape
        return finite_if(self.shape - n, lambda: power(self.scale, n) * angle / sp.sin(angle))

    def _area(self, t: sp.Expr) -> sp.Expr:
        order = 1 / self.shape
        return where_finite(
            lambda mean: mean * beta_head(1 - order, order, self._reliability(t)), self.mean()
        )

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * power(p / (1 - p), 1 / self.shape)

    def _entropy(self) -> sp.Expr:
        return 2 + sp.log(self.scale / self.shape)
