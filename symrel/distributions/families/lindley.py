"""The Lindley distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.family import parameter, where_positive
from symrel.protocols import ExprLike


class Lindley(ContinuousFamily):
    """f(t) = rate² · (1 + t) · exp(-rate · t) / (1 + rate), after Lindley (1958).

    Parameters
    ----------
    rate : number or formula
        Positive.

    Notes
    -----
    SciPy lacks it. It is a mixture of an exponential, with the weight rate / (1 + rate), and an Erlang of
    two stages.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Lindley(rate=1).mean()
    3/2
    """

    domains: ClassVar = {"rate": checks.positive}
    rate = parameter("rate")

    def __init__(self, rate: ExprLike) -> None:
        super().__init__(rate=rate)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return (1 + self.rate * t / (1 + self.rate)) * sp.exp(-self.rate * t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate**2 / (1 + self.rate) * (1 + t) * sp.exp(-self.rate * t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return sp.gamma(n + 1) * (self.rate + n + 1) / (self.rate**n * (1 + self.rate))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        margin = self.rate - s
        return where_positive(margin, self.rate**2 * (margin + 1) / ((1 + self.rate) * margin**2))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        shift = 1 + self.rate
        return -(shift + sp.LambertW((p - 1) * shift * sp.exp(-shift), -1)) / self.rate
