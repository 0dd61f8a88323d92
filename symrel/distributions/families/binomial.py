"""The binomial distribution."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.families.formulas import from_factorial_moments, is_short
from symrel.distributions.family import Family, parameter
from symrel.protocols import ExprLike


class Binomial(Family):
    """The number of successes in `n` independent trials, each with probability `p`.

    Parameters
    ----------
    n : number or formula
        An integer of at least 0.
    p : number or formula
        A probability.

    Notes
    -----
    SciPy's `binom(n, p)`. See Johnson, Kemp and Kotz (2005), Univariate Discrete Distributions, chapter 3.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Binomial(3, "0.5").cdf(1)
    1/2
    """

    discrete = True
    domains: ClassVar = {"n": checks.count, "p": checks.probability}
    n, p = parameter("n"), parameter("p")

    def __init__(self, n: ExprLike, p: ExprLike) -> None:
        super().__init__(n=n, p=p)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.n

    @property
    def _is_long(self) -> bool:
        """Whether the tails are better not summed. A sum stays for a symbolic p, since it can be averaged."""
        return not self.free_symbols and self.n > 1000

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        ways = sp.binomial(self.n, t, evaluate=not (t.is_Integer and self.n.is_Integer and self.n > 10_000))
        return ways * power(self.p, t) * power(1 - self.p, self.n - t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        if self._is_long:
            return sp.betainc_regularized(self.n - t, t + 1, 0, 1 - self.p)
        return self._sum(self._pdf, sp.S.Zero, t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        if self._is_long:
            return sp.betainc_regularized(t + 1, self.n - t, 0, self.p)
        if self.n.is_Integer and not (self.n - 2 * t - 200).is_positive:
            return self._sum(self._pdf, t + 1, self.n)
        return 1 - self._cdf(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not is_short(n):
            return super()._moment(n)
        return from_factorial_moments(n, lambda k: sp.ff(self.n, k) * self.p**k)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return (1 - self.p + self.p * sp.exp(s)) ** self.n
