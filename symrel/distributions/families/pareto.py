"""The Pareto distribution of the first kind."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import held, power
from symrel.distributions.families.continuous import HeavyTailed
from symrel.distributions.families.formulas import (
    finite_if,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Pareto(HeavyTailed):
    """R(t) = (scale / t)^shape, for t ≥ scale.

    Parameters
    ----------
    shape : number or formula
        Positive. Only moments of a lower order are finite.
    scale : number or formula
        Positive: the least value.

    Notes
    -----
    SciPy's `pareto(shape, scale=scale)`. See Johnson, Kotz and Balakrishnan (1994), Continuous Univariate
    Distributions, volume 1, chapter 20.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sr.symbols("a b")
    >>> sr.Pareto(shape=a, scale=b).mean()
    Piecewise((a*b/(a - 1), a > 1), (oo, True))
    """

    domains: ClassVar = {"shape": checks.positive, "scale": checks.positive}
    shape, scale = parameter("shape"), parameter("scale")

    def __init__(self, shape: ExprLike, scale: ExprLike) -> None:
        super().__init__(shape=shape, scale=scale)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.scale, sp.oo

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return power(self.scale / t, self.shape)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.shape / t * self._reliability(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return finite_if(self.shape - n, lambda: self.shape * power(self.scale, n) / (self.shape - n))

    def _area(self, t: sp.Expr) -> sp.Expr:
        return finite_if(self.shape - 1, lambda: t * self._reliability(t) / (self.shape - 1))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.shape * sp.expint(held(self.shape + 1), s * self.scale, evaluate=False)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * power(1 - p, -1 / self.shape)

    def _entropy(self) -> sp.Expr:
        return 1 + 1 / self.shape + sp.log(self.scale / self.shape)
