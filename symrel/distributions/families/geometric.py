"""The geometric distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra.powers import power
from symrel.distributions.families.formulas import chance_of_success, from_factorial_moments, is_short
from symrel.distributions.family import Family, parameter, where_positive
from symrel.protocols import ExprLike


class Geometric(Family):
    """The number of trials up to and including the first success: P(X = k) = p · (1 - p)^(k - 1), k ≥ 1.

    Parameters
    ----------
    p : number or formula
        The probability of success in one trial, above 0.

    Notes
    -----
    SciPy's `geom(p)`. See Johnson, Kemp and Kotz (2005), Univariate Discrete Distributions, chapter 5.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Geometric("0.25").mean()
    4
    """

    discrete = True
    domains: ClassVar = {"p": chance_of_success}
    p = parameter("p")

    def __init__(self, p: ExprLike) -> None:
        super().__init__(p=p)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, sp.oo

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.p * power(1 - self.p, t - 1)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return power(1 - self.p, t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not is_short(n):
            return super()._moment(n)
        return from_factorial_moments(n, lambda k: sp.factorial(k) * (1 - self.p) ** (k - 1) / self.p**k)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = 1 - (1 - self.p) * sp.exp(s)
        return where_positive(margin, self.p * sp.exp(s) / margin)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        # Past any number of failures, the wait starts afresh.
        return self.reliability(t) * (sp.Max(sp.floor(t), 0) - t + 1 / self.p)
