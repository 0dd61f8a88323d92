"""The Lomax distribution, or Pareto's of the second kind."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import held, power
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import (
    finite_if,
    gamma,
    rising,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Lomax(HeavyTailed):
    """R(t) = (1 + t / scale)^(-shape): an exponential lifetime whose rate has a gamma distribution.

    Parameters
    ----------
    shape : number or formula
        Positive. Only moments of a lower order are finite.
    scale : number or formula
        Positive.

    Notes
    -----
    SciPy's `lomax(shape, scale=scale)`. After Lomax (1954), Journal of the American Statistical Association
    49, 847-852.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Lomax(shape=3, scale=100).mean_residual_life(50)
    75
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")

    def __init__(self, shape: ExprLike, scale: ExprLike) -> None:
        super().__init__(shape=shape, scale=scale)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return power(1 + t / self.scale, -self.shape)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * power(1 + t / self.scale, -self.shape - 1)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return finite_if(
            self.shape - n, lambda: power(self.scale, n) * gamma(n + 1) / rising(self.shape - n, n)
        )

    def _area(self, t: sp.Expr) -> sp.Expr:
        return finite_if(self.shape - 1, lambda: (self.scale + t) * self._reliability(t) / (self.shape - 1))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        x = s * self.scale
        return self.shape * sp.exp(x) * sp.expint(held(self.shape + 1), x, evaluate=False)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * (power(1 - p, -1 / self.shape) - 1)

    def _entropy(self) -> sp.Expr:
        return 1 + 1 / self.shape + sp.log(self.scale / self.shape)
