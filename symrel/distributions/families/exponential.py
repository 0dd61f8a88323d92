"""The exponential distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.families.continuous import ContinuousFamily, Shifted, shift
from symrel.distributions.family import Rated, where_positive
from symrel.protocols import ExprLike


class Exponential(Rated, ContinuousFamily):
    """R(t) = exp(-rate · t): a constant hazard.

    Parameters
    ----------
    rate, scale : number or formula
        Positive. Give one of them: the scale is 1 / rate.
    location : number or formula, default 0
        The time before which nothing fails. It may be negative.

    Notes
    -----
    SciPy's `expon(location, scale)`. See Johnson, Kotz and Balakrishnan (1994), Continuous Univariate
    Distributions, volume 1, chapter 19.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam = sr.symbols("t lambda")
    >>> sr.Exponential(rate=lam).reliability(t)
    exp(-lambda*t)
    """

    domains: ClassVar = {"rate": checks.positive, "scale": checks.positive}
    location = sp.S.Zero

    def __init__(
        self, rate: ExprLike | None = None, *, scale: ExprLike | None = None, location: ExprLike = 0
    ) -> None:
        super().__init__(rate, scale)
        shift(self, ShiftedExponential, location)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-self.rate * t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate * self._reliability(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.gamma(n + 1) / self.rate**n

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return where_positive(self.rate - s, self.rate / (self.rate - s))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return -sp.log(1 - p) / self.rate

    def _entropy(self) -> sp.Expr:
        return 1 - sp.log(self.rate)


class ShiftedExponential(Shifted):
    """What `Exponential` gives for a location other than 0."""

    unshifted = Exponential
    domains: ClassVar = {**Exponential.domains, "location": checks.real}
    rate, scale = Rated.rate, Rated.scale
