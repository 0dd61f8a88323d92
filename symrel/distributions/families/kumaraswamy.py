"""Kumaraswamy's distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    beta_head,
    digamma,
    gamma,
    rising,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Kumaraswamy(ContinuousFamily):
    """R(t) = (1 - t^a)^b, between 0 and 1: shaped like the beta distribution, with a closed-form quantile.

    Parameters
    ----------
    a : number or formula
        Positive: the shape at 0.
    b : number or formula
        Positive: the shape at 1.

    Notes
    -----
    SciPy lacks it; its a-th power is `beta(1, b)`. After Kumaraswamy (1980), Journal of Hydrology 46,
    79-88.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Kumaraswamy(a=2, b=2).mean()
    8/15
    """

    domains: ClassVar = {"a": checks.positive, "b": checks.positive}
    a, b = parameter("a"), parameter("b")

    def __init__(self, a: ExprLike, b: ExprLike) -> None:
        super().__init__(a=a, b=b)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.One

    def _base(self, t: sp.Expr) -> sp.Expr:
        return 1 - power(t, self.a) if t != 0 else sp.S.One

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return power(self._base(t), self.b)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.a * self.b * power(t, self.a - 1) * power(self._base(t), self.b - 1)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return gamma(1 + self.b) / rising(1 + n / self.a, self.b)

    def _area(self, t: sp.Expr) -> sp.Expr:
        return self.mean() * beta_head(self.b, 1 + 1 / self.a, self._base(t)) - t * self._reliability(t)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return power(1 - power(1 - p, 1 / self.b), 1 / self.a)

    def _entropy(self) -> sp.Expr:
        a, b = self.a, self.b
        return 1 - 1 / b + (1 - 1 / a) * (digamma(b + 1) + sp.EulerGamma) - sp.log(a * b)
