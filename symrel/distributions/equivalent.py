"""The base of the models that keep the user's description, and pass each question to a simpler form."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.interface import Measure, atoms, excess, holds_everywhere, inside


class Equivalent(Distribution):
    """A distribution with all the measures of `equivalent`."""

    @cached_property
    def equivalent(self) -> Distribution:
        """The same distribution, in the form that does the work."""
        return self._reduced()

    def _reduced(self) -> Distribution:
        raise NotImplementedError

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.equivalent.support

    @cached_property
    def discrete(self) -> bool:  # type: ignore[override]
        return self.equivalent.discrete

    @property
    def _holds_everywhere(self) -> bool:  # type: ignore[override]
        return holds_everywhere(self.equivalent)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return inside(self.equivalent, "cdf", t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return inside(self.equivalent, "reliability", t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return inside(self.equivalent, "pdf", t)

    def _atoms(self) -> tuple[Atom, ...]:
        return atoms(self.equivalent)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        if formula == self._pdf:
            return sp.S.Zero
        return self.equivalent.cdf(sp.oo) if usual else self.equivalent.reliability(sp.oo)

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return self.equivalent.cdf(-sp.oo)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.equivalent.quantile(p)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self.equivalent.moment(n)

    def _variance_formula(self) -> sp.Expr:
        return self.equivalent.variance()

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return self.equivalent.mgf(s)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return excess(self.equivalent, t)

    def _entropy(self) -> sp.Expr:
        return self.equivalent.entropy()


class Compound(Distribution):
    """A distribution that knows its mass at infinity from those of its parts, with no limit to take."""

    def _never(self) -> sp.Expr:
        """P(X = oo)."""
        raise NotImplementedError

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        if formula == self._pdf:
            return sp.S.Zero
        return 1 - self._never() if usual else self._never()
