"""A fixed time."""

from __future__ import annotations

from typing import ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.distributions.atoms import Atom
from symrel.distributions.family import Family, parameter
from symrel.protocols import ExprLike


class Deterministic(Family):
    """A fixed value, such as the life of a part that is retired at a set age: one atom, and no density.

    Parameters
    ----------
    value : number or formula

    Examples
    --------
    >>> import symrel as sr
    >>> sr.standby(sr.Deterministic(5), sr.Exponential(rate=1)).reliability(6)
    exp(-1)
    """

    domains: ClassVar = {"value": checks.real}
    value = parameter("value")
    _holds_everywhere = True

    def __init__(self, value: ExprLike) -> None:
        super().__init__(value=value)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.value, self.value

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1, self._is_early(t)), (0, True))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, self._is_early(t)), (1, True))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def _atoms(self) -> tuple[Atom, ...]:
        return (Atom(self.value, sp.S.One),)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return power(self.value, n)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(s * self.value)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.value

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.value - t, self._is_early(t)), (0, True))
