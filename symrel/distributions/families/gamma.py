"""The gamma distribution, and the Erlang distribution, which is the gamma of an integer shape."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.continuous import ContinuousFamily
from symrel.distributions.families.formulas import (
    digamma,
    gamma,
    gamma_head,
    gamma_tail,
    is_short,
    rising,
)
from symrel.distributions.family import Rated, parameter, where_positive
from symrel.protocols import ExprLike


class Gamma(Rated, ContinuousFamily):
    """f(t) = rate^shape · t^(shape - 1) · exp(-rate · t) / Γ(shape).

    Parameters
    ----------
    shape : number or formula
        Positive.
    rate, scale : number or formula
        Positive. Give one of them: the scale is 1 / rate.

    Notes
    -----
    SciPy's `gamma(shape, scale=scale)`. See Johnson, Kotz and Balakrishnan (1994), Continuous Univariate
    Distributions, volume 1, chapter 17.

    Examples
    --------
    >>> import symrel as sr
    >>> k, lam = sr.symbols("k lambda")
    >>> sr.Gamma(shape=k, rate=lam).variance()
    k/lambda**2
    """

    domains: ClassVar = {"shape": checks.positive, "rate": checks.positive, "scale": checks.positive}
    shape = parameter("shape")

    def __init__(
        self, shape: ExprLike, rate: ExprLike | None = None, *, scale: ExprLike | None = None
    ) -> None:
        super().__init__(rate, scale, shape=shape)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return gamma_tail(self.shape, self.rate * t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return gamma_head(self.shape, self.rate * t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        x = self.rate * t
        return self.rate * power(x, self.shape - 1) * sp.exp(-x) / gamma(self.shape)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return rising(self.shape, n) / self.rate**n

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return where_positive(self.rate - s, power(self.rate / (self.rate - s), self.shape))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        if is_short(self.shape) or self._is_early(t) != sp.false:
            return super()._excess(t)
        return self.mean() * gamma_tail(self.shape + 1, self.rate * t) - t * self._reliability(t)

    def _entropy(self) -> sp.Expr:
        return self.shape + sp.log(gamma(self.shape) / self.rate) + (1 - self.shape) * digamma(self.shape)


def _stages(value: object, name: str) -> sp.Expr:
    return checks.count(value, name, least=1)


class Erlang(Gamma):
    """The sum of `shape` independent exponential stages, each with this rate or scale.

    Parameters
    ----------
    shape : number or formula
        The number of stages: an integer of at least 1.
    rate, scale : number or formula
        Positive. Give one of them: the scale is 1 / rate.

    Notes
    -----
    SciPy's `erlang(shape, scale=scale)`.

    Examples
    --------
    >>> import symrel as sr
    >>> t = sr.symbols("t")
    >>> sr.Erlang(2, rate=3).reliability(t)
    (3*t + 1)*exp(-3*t)
    """

    domains: ClassVar = {**Gamma.domains, "shape": _stages}
