"""What the continuous families share: no atoms, a closed-form residual life, a heavy tail, a location."""

from __future__ import annotations

from typing import Any, cast

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.distributions.atoms import Atom
from symrel.distributions.conditions import side_of, when
from symrel.distributions.families.formulas import is_short
from symrel.distributions.family import Family, parameter
from symrel.distributions.interface import excess, inside
from symrel.protocols import ExprLike


class ContinuousFamily(Family):
    """A family with a density. It may state `_area`, the integral of R from a time inside the support."""

    def _atoms(self) -> tuple[Atom, ...]:
        return ()

    def _area(self, t: sp.Expr) -> sp.Expr | None:
        return None

    def _excess(self, t: sp.Expr) -> sp.Expr:
        early, late = self._is_early(t), self._is_late(t)
        if early == sp.true or t == self.support[0]:
            return self.mean() - t
        if late == sp.true or (area := self._area(t)) is None:
            return super()._excess(t)
        return when(early, lambda: self.mean() - t, sp.Piecewise((0, late), (area, True)))


class HeavyTailed(ContinuousFamily):
    """A family whose tail is heavier than any exponential's, so that only its Laplace transform is finite."""

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._expectation(lambda x: sp.exp(-s * x), s)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if side_of(s) == 1:
            return sp.oo
        return sp.Piecewise((self._laplace(-s), s < 0), (1, sp.Eq(s, 0)), (sp.oo, True))


class Shifted(ContinuousFamily):
    """A family that starts at `location` and not at 0.

    It is no subclass of the family that it shifts, because models that meet an Exponential or a Weibull use
    formulas that hold only for a start at 0.
    """

    unshifted: type[Family]
    location = parameter("location")

    def __init__(self, **parameters: ExprLike) -> None:
        super().__init__(**parameters)
        self._base = self.unshifted(**{name: x for name, x in self.parameters.items() if name != "location"})

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.location, sp.oo

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return inside(self._base, "reliability", t - self.location)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return inside(self._base, "pdf", t - self.location)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.location + self._base.quantile(p)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not is_short(n):
            return super()._moment(n)
        return sp.Add(
            *(sp.binomial(n, k) * self.location ** (n - k) * self._base.moment(k) for k in range(n + 1))
        )

    def _variance_formula(self) -> sp.Expr:
        return self._base.variance()

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        value = self._base.mgf(s)
        return value if value is sp.oo else sp.exp(s * self.location) * value

    def _area(self, t: sp.Expr) -> sp.Expr:
        age = sp.Dummy(positive=True)
        return put(excess(self._base, age), {age: t - self.location})

    def _entropy(self) -> sp.Expr:
        return self._base.entropy()

    def _latex(self, printer: Any) -> str:
        return super()._latex(printer).replace(type(self).__name__, self.unshifted.__name__, 1)

    def __repr__(self) -> str:
        return super().__repr__().replace(type(self).__name__, self.unshifted.__name__, 1)


def shift(family: Family, kind: type[Shifted], location: ExprLike) -> None:
    """Turn a family under construction into its shifted kind, unless the location is 0."""
    if exact(location, "the location") != 0:
        family.__class__ = kind
        kind.__init__(cast(Shifted, family), **family.parameters, location=location)
