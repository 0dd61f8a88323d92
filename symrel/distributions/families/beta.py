"""The beta distribution."""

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
    is_short,
    rising,
)
from symrel.distributions.family import parameter
from symrel.protocols import ExprLike


class Beta(ContinuousFamily):
    """f(t) = t^(a - 1) · (1 - t)^(b - 1) / B(a, b), between 0 and 1.

    Parameters
    ----------
    a : number or formula
        Positive: the shape at 0.
    b : number or formula
        Positive: the shape at 1.

    Notes
    -----
    SciPy's `beta(a, b)`. See Johnson, Kotz and Balakrishnan (1995), Continuous Univariate Distributions,
    volume 2, chapter 25.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sr.symbols("a b")
    >>> sr.Beta(a, b).mean()
    a/(a + b)
    """

    domains: ClassVar = {"a": checks.positive, "b": checks.positive}
    a, b = parameter("a"), parameter("b")

    def __init__(self, a: ExprLike, b: ExprLike) -> None:
        super().__init__(a=a, b=b)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.One

    @property
    def _constant(self) -> sp.Expr:
        first, second = (self.b, self.a) if is_short(self.a) else (self.a, self.b)
        return rising(first, second) / gamma(second)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return beta_head(self.a, self.b, t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return beta_head(self.b, self.a, 1 - t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._constant * power(t, self.a - 1) * power(1 - t, self.b - 1)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return rising(self.a, n) / rising(self.a + self.b, n)

    def _variance_formula(self) -> sp.Expr:
        return self.a * self.b / ((self.a + self.b) ** 2 * (self.a + self.b + 1))

    def _area(self, t: sp.Expr) -> sp.Expr:
        return self.mean() * beta_head(self.b, self.a + 1, 1 - t) - t * self._reliability(t)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.hyper([self.a], [self.a + self.b], s)

    def _entropy(self) -> sp.Expr:
        a, b = self.a, self.b
        return (
            (a + b - 2) * digamma(a + b)
            - (a - 1) * digamma(a)
            - (b - 1) * digamma(b)
            - sp.log(self._constant)
        )
