"""Standby of n like units, for an n that may be a symbol."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.steps import record, recording, say
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import finite_part, where_finite
from symrel.distributions.deterministic import Deterministic
from symrel.distributions.equivalent import Compound
from symrel.distributions.families.binomial import Binomial
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.formulas import gamma_tail
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.families.poisson import Poisson
from symrel.distributions.interface import Measure, MeasureName, atoms, mass_at_infinity, summed
from symrel.errors import InputError


def sum_of_copies(law: Distribution, n: sp.Expr) -> Distribution | None:
    """The sum of n independent copies, for a family that holds its own sums."""
    if isinstance(law, Exponential | Gamma):
        return Gamma(n * getattr(law, "shape", 1), rate=law.rate)
    if isinstance(law, Deterministic | Poisson):
        return type(law)(n * law.mean())
    return Binomial(n * law.n, law.p) if isinstance(law, Binomial) else None


class LikeSpares(Compound):
    """Any cold units, or warm exponential ones. Unit j + 1 is used if j switch-overs succeed."""

    def __init__(self, unit: Distribution, n: sp.Expr, switch: sp.Expr, dormant: sp.Expr) -> None:
        self._unit, self._n, self._switch, self._dormant = unit, n, switch, dormant
        self.discrete = unit.discrete

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lower, upper = self._unit.support
        return lower * self._n if self._switch == 1 else lower, upper if upper is sp.oo else upper * self._n

    def _formulas(self) -> Iterable[Any]:
        return self._unit, self._n, self._switch, self._dormant

    @property
    def _rate(self) -> sp.Expr:
        """The rate of exponential units."""
        return self._unit.hazard(0)

    def _over_spares(self, term: Measure) -> sp.Expr:
        value = summed(term, sp.S.Zero, self._n - 1)
        if recording():
            j = bound_variable("j i k", value, *self.free_symbols, assumption="integer")
            record(
                "summing over the spares,",
                sp.Sum(term(j), (j, 0, self._n - 1)),
                value,
            )
        return value

    def _by_units_used(self, name: MeasureName, t: sp.Expr) -> sp.Expr:
        p, n = self._switch, self._n
        if sum_of_copies(self._unit, n) is None:
            raise InputError(
                f"the sum of {n} copies of {self._unit!r} has no formula in {n}; put in a number with subs. "
                "Its moments and transform need none"
            )

        def of(count: sp.Expr) -> sp.Expr:
            return getattr(sum_of_copies(self._unit, count), name)(t)

        return (1 - p) * summed(lambda j: p ** (j - 1) * of(j), sp.S.One, n - 1) + p ** (n - 1) * of(n)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        if not isinstance(self._unit, Exponential):
            return self._by_units_used("reliability", t)
        rate, p, d = self._unit.rate, self._switch, self._dormant
        if t == 0:
            return sp.S.One
        if d == 0:
            say("the failures that a switch-over follows are a Poisson process of rate {}.", p * rate)
            return sp.exp(-(1 - p) * rate * t) * gamma_tail(self._n, p * rate * t)
        lost = 1 - sp.exp(-d * t)
        return sp.exp(-rate * t) * self._over_spares(
            lambda j: sp.rf(p * rate / d, j) * lost**j / sp.factorial(j)
        )

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if not isinstance(self._unit, Exponential):
            return self._by_units_used("pdf", t)
        # A switch-over fails at the rate (1 - p)λ, and the last unit fails at pλ more.
        rate, p, d, j = self._unit.rate, self._switch, self._dormant, self._n - 1
        weight = (p * rate * t) ** j if d == 0 else sp.rf(p * rate / d + 1, j) * (1 - sp.exp(-d * t)) ** j
        return (1 - p) * rate * self._reliability(t) + p * rate * weight * sp.exp(-rate * t) / sp.gamma(
            self._n
        )

    def _atoms(self) -> tuple[Atom, ...]:
        if atoms(self._unit):
            raise InputError(f"the atoms of {self!r} depend on {self._n}; put in a number with subs")
        return ()

    def _never(self) -> sp.Expr:
        return shortest(1 - self._composed(1 - mass_at_infinity(self._unit)))

    def _composed(self, z: sp.Expr) -> sp.Expr:
        """E zᴺ, for N the number of cold units that are used."""
        p, n = self._switch, self._n
        if z == 1 or p == 1:
            return z**n
        return (1 - p) * z * summed(lambda j: (p * z) ** j, sp.S.Zero, n - 2) + p ** (n - 1) * z**n

    def _warm_transform(self, s: sp.Expr) -> sp.Expr:
        """The Laplace transform of the reliability, for warm exponential units."""
        rate, d = self._rate, self._dormant
        return self._over_spares(
            lambda j: sp.rf(self._switch * rate / d, j) / (d * sp.rf((rate + s) / d, j + 1))
        )

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if self._dormant != 0:
            return where_finite(lambda _: 1 + s * self._warm_transform(-s), self._unit.mgf(s))
        return where_finite(self._composed, self._unit.mgf(s))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if self._dormant != 0 and n == 1:
            if self._switch != 1:
                return self._warm_transform(sp.S.Zero)
            say(
                "with {} spares alive, the next failure comes at the rate {}.",
                j := sp.Symbol("j"),
                self._rate + j * self._dormant,
            )
            return self._over_spares(lambda j: 1 / (self._rate + j * self._dormant))
        if self._dormant != 0 or not n.is_Integer:
            return super()._moment(n)
        return where_finite(lambda _: self._cold_moment(int(n)), self._unit.moment(n))

    def _cold_moment(self, order: int) -> sp.Expr:
        """Multiplied out, the power has terms in k different units, which can be chosen in C(N, k) ways."""
        moments = [sp.S.Zero, *(finite_part(self._unit.moment(k + 1))[0] for k in range(order))]
        terms, total = [sp.S.One] + [sp.S.Zero] * order, sp.S.Zero
        for k in range(1, order + 1):
            terms = [
                sp.Add(*(math.comb(r, i) * terms[i] * moments[r - i] for i in range(r)))
                for r in range(order + 1)
            ]
            ways = sp.expand_func(sp.binomial(self._n, k))
            if self._switch != 1:
                ways = self._over_spares(partial(self._ways_with, k - 1))
            total += ways * terms[order]
        return shortest(total)

    def _ways_with(self, others: int, j: sp.Expr) -> sp.Expr:
        """The mean number of choices in which unit j + 1 is the last."""
        return self._switch**j * sp.expand_func(sp.binomial(j, others))

    def _variance_formula(self) -> sp.Expr:
        if self._switch != 1:
            return super()._variance_formula()
        if self._dormant == 0:
            return where_finite(lambda variance: self._n * variance, self._unit.variance())
        return self._over_spares(lambda j: 1 / (self._rate + j * self._dormant) ** 2)

    def _options(self) -> list[tuple[str, sp.Expr]]:
        given = ("n", self._n, None), ("switch", self._switch, 1), ("dormant", self._dormant, 0)
        return [(name, value) for name, value, usual in given if value != usual]

    def _latex(self, printer: Any) -> str:
        options = (rf"\text{{{name}}} = {printer._print(value)}" for name, value in self._options())
        return rf"\operatorname{{standby}}\left({printer._print(self._unit)}, {', '.join(options)}\right)"

    def __repr__(self) -> str:
        return f"standby({self._unit!r}, {', '.join(f'{k}={checks.shown(v)}' for k, v in self._options())})"
