"""A distribution restricted to an interval."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.algebra.steps import define, recording, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import Atom, merged, restricted
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import order_of, where_finite
from symrel.distributions.derivations import named, worked
from symrel.distributions.equivalent import Compound
from symrel.distributions.expectations import clamped, expectation
from symrel.distributions.interface import Measure, atoms, inside, mass_at_infinity, replaced
from symrel.errors import InputError
from symrel.numerics.evaluation.roots import Root
from symrel.protocols import ExprLike


class Truncated(Compound):
    """The distribution of X given that a < X ≤ b."""

    def __init__(self, law: Distribution, a: ExprLike, b: ExprLike) -> None:
        self._law, self.discrete = law, law.discrete
        self._a, self._b = exact(a, "the lower end of a truncation"), exact(b, "its upper end")
        ends = f"({checks.shown(self._a)}, {checks.shown(self._b)}]"
        if False in (self._a.is_extended_real, self._b.is_extended_real):
            raise InputError(f"the ends of a truncation must be real, but the interval is {ends}")
        if order_of(self._a, self._b) in (0, 1):
            raise InputError(f"the truncation to {ends} is empty; the lower end must be below the upper")
        share = self._share
        if share == 0 or (share.is_number and order_of(share, sp.S.Zero) != 1):
            raise InputError(f"the truncation is empty: {law!r} has probability 0 in {ends}")

    @cached_property
    def _beyond(self) -> sp.Expr:
        """P(X > b)."""
        with unrecorded():
            return sp.S.Zero if self._b is sp.oo else self._law.reliability(self._b)

    @cached_property
    def _share(self) -> sp.Expr:
        with unrecorded():
            return self._law.reliability(self._a) - self._beyond

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        a, b = self._a, self._b
        if self.discrete:
            a, b = sp.floor(a) + 1, sp.floor(b)
        return clamped(a, *self._law.support), clamped(b, *self._law.support)

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return self._law, self._a, self._b

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return Truncated(replaced(self._law, mapping), put(self._a, mapping), put(self._b, mapping))

    def _conditioned(self, probability: sp.Expr) -> sp.Expr:
        if not recording():
            return shortest(probability / self._share)
        with section():
            share, result = (named(key, probability, self._share) for key in ("P", "A"))
            define("the interval has the probability", share, self._share)
            return worked(
                "dividing by it gives",
                result,
                probability / share,
                lambda: shortest(probability / self._share),
            )

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._conditioned(inside(self._law, "reliability", t) - self._beyond)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._conditioned(inside(self._law, "cdf", t) - self._law.cdf(self._a))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._conditioned(inside(self._law, "pdf", t))

    def _atoms(self) -> tuple[Atom, ...]:
        kept = (restricted(atom, self._a, self._b) for atom in atoms(self._law))
        return merged(Atom(place, mass / self._share, runs) for place, mass, runs in kept)

    def _never(self) -> sp.Expr:
        return mass_at_infinity(self._law) / self._share if self._b is sp.oo else sp.S.Zero

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        def direct() -> sp.Expr:
            weighted = expectation(self._law, g, self._a, self._b)
            return where_finite(lambda value: shortest(value / self._share), weighted)

        with unrecorded():
            is_direct = self._never() == 0 and not inside(self._law, "pdf", self._variable()).has(sp.Integral)
            if is_direct and not self.discrete and direct().has(sp.Integral):
                is_direct = self._by_parts(g, *beside).has(sp.Integral)
        return self._by_definition(g, direct) if is_direct else self._by_parts(g, *beside)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        if self.discrete or atoms(self._law):
            return super()._quantile(p)
        found = self._law.quantile(self._law.cdf(self._a) + p * self._share)
        return super()._quantile(p) if found.has(Root) else shortest(found)

    def _latex(self, printer: Any) -> str:
        law, a, b = map(printer._print, (self._law, self._a, self._b))
        return rf"X \mid {a} < X \le {b}, \quad X \sim {law}"

    def __repr__(self) -> str:
        return f"{self._law!r}.truncated({checks.shown(self._a)}, {checks.shown(self._b)})"
