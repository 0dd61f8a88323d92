"""The uniform distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import is_short
from symrel.distributions.family import parameter
from symrel.errors import InputError
from symrel.protocols import ExprLike


class Uniform(ContinuousFamily):
    """A constant density between `lower` and `upper`.

    Parameters
    ----------
    lower, upper : number or formula
        The endpoints, in rising order.

    Notes
    -----
    SciPy's `uniform(lower, upper - lower)`.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Uniform(2, 6).cdf(3)
    1/4
    """

    domains: ClassVar = {"lower": checks.real, "upper": checks.real}
    lower, upper = parameter("lower"), parameter("upper")

    def __init__(self, lower: ExprLike, upper: ExprLike) -> None:
        super().__init__(lower=lower, upper=upper)
        if (self.upper - self.lower).is_nonpositive:
            ends = f"{checks.shown(self.lower)} and {checks.shown(self.upper)}"
            raise InputError(f"the lower end of a Uniform must be below the upper, but they are {ends}")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.lower, self.upper

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return (t - self.lower) / (self.upper - self.lower)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return (self.upper - t) / (self.upper - self.lower)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return 1 / (self.upper - self.lower)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        a, b = self.support
        if is_short(n):
            return sp.Add(*(a**k * b ** (n - k) for k in range(n + 1))) / (n + 1)
        return (b ** (n + 1) - a ** (n + 1)) / ((n + 1) * (b - a))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return (sp.exp(s * self.upper) - sp.exp(s * self.lower)) / (s * (self.upper - self.lower))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.lower + p * (self.upper - self.lower)

    def _variance_formula(self) -> sp.Expr:
        return (self.upper - self.lower) ** 2 / 12

    def _entropy(self) -> sp.Expr:
        return sp.log(self.upper - self.lower)
