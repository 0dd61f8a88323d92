"""The negative binomial distribution."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.conditions import side_of
from symrel.distributions.families.formulas import (
    beta_head,
    chance_of_success,
    finite_if,
    from_factorial_moments,
    gamma,
    is_short,
    rising,
)
from symrel.distributions.family import Family, parameter
from symrel.protocols import ExprLike


class NegativeBinomial(Family):
    """The number of failures before success number `r`: P(X = k) = C(k + r - 1, k) · p^r · (1 - p)^k, k ≥ 0.

    `Geometric` counts trials, so it is 1 more than this with r = 1.

    Parameters
    ----------
    r : number or formula
        Positive. It need not be an integer, as for Poisson counts whose rate has a gamma distribution.
    p : number or formula
        The probability of success in one trial, above 0.

    Notes
    -----
    SciPy's `nbinom(r, p)`. See Johnson, Kemp and Kotz (2005), Univariate Discrete Distributions, chapter 5.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.NegativeBinomial(r=3, p="0.25").mean()
    9
    """

    discrete = True
    domains: ClassVar = {"r": checks.positive, "p": chance_of_success}
    r, p = parameter("r"), parameter("p")

    def __init__(self, r: ExprLike, p: ExprLike) -> None:
        super().__init__(r=r, p=p)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        ways = rising(self.r, t) if is_short(t) else rising(t + 1, self.r - 1) * gamma(t + 1) / gamma(self.r)
        return ways / gamma(t + 1) * power(self.p, self.r) * power(1 - self.p, t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return beta_head(self.r, t + 1, self.p)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return beta_head(t + 1, self.r, 1 - self.p)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not is_short(n):
            return super()._moment(n)
        return from_factorial_moments(n, lambda k: sp.rf(self.r, k) * ((1 - self.p) / self.p) ** k)

    def _variance_formula(self) -> sp.Expr:
        return self.r * (1 - self.p) / self.p**2

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = 1 - (1 - self.p) * sp.exp(s)
        finite = partial(power, self.p / margin, self.r)
        return finite() if side_of(s) == -1 else finite_if(margin, finite)
