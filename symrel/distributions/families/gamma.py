"""The gamma distribution, and the Erlang distribution, which is the gamma of an integer shape."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import held, power
from symrel.distributions.families.formulas import gamma, gamma_tail, is_short
from symrel.distributions.family import Rated, parameter, where_positive
from symrel.protocols import ExprLike


class Gamma(Rated):
    """f(t) = rate^shape · t^(shape - 1) · exp(-rate · t) / Γ(shape). Give the rate, or the scale, 1/rate.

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
        if t == 0 or is_short(2 * self.shape):
            return 1 - self._reliability(t)
        return sp.lowergamma(held(self.shape), self.rate * t, evaluate=False) / gamma(self.shape)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        x = self.rate * t
        return self.rate * power(x, self.shape - 1) * sp.exp(-x) / gamma(self.shape)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        rising = sp.rf(self.shape, n) if is_short(n) else gamma(self.shape + n) / gamma(self.shape)
        return rising / self.rate**n

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return where_positive(self.rate - s, power(self.rate / (self.rate - s), self.shape))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        if is_short(self.shape) or self._is_early(t) != sp.false:
            return super()._excess(t)
        return self.mean() * gamma_tail(self.shape + 1, self.rate * t) - t * self._reliability(t)


def _stages(value: object, name: str) -> sp.Expr:
    return checks.count(value, name, least=1)


class Erlang(Gamma):
    """The sum of `shape` independent exponential stages, each with this rate or scale.

    >>> import symrel as sr
    >>> t = sr.symbols("t")
    >>> sr.Erlang(2, rate=3).reliability(t)
    (3*t + 1)*exp(-3*t)
    """

    domains: ClassVar = {**Gamma.domains, "shape": _stages}
