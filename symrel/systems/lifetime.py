"""The lifetime of a coherent system whose parts have lifetimes."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import shortest
from symrel.distributions.base import Distribution, Measure
from symrel.distributions.families.exponential import Exponential
from symrel.errors import InputError
from symrel.numerics.nodes import Quadrature
from symrel.systems.assembly import Composite, census
from symrel.systems.bdd.formulas import READABLE, conjunction
from symrel.systems.bdd.node import SystemProbability, weighted_slopes
from symrel.systems.bdd.polynomials import is_usable, multiplied_out
from symrel.systems.repair.first_failure import first_failure
from symrel.systems.structure_function import StructureFunction


class SystemLifetime(Composite, Distribution):
    """The side of a System that is a Distribution."""

    _holds_everywhere = True

    @cached_property
    def _structure(self) -> StructureFunction:
        return StructureFunction(self)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest life that the parts allow."""
        return self._structure.support

    @cached_property
    def discrete(self) -> bool:  # type: ignore[override]
        """Whether every part's life is an integer."""
        return all(getattr(part, "discrete", False) for part in self._distinct)

    @property
    def _distinct(self) -> list[Any]:
        return [leaf.part for leaf in self._structure.distinct.values()]

    def _formulas(self) -> Iterable[Any]:
        return self._distinct

    @cached_property
    def _merged(self) -> Distribution | None:
        """The same lifetime as a chain's, if there is repair, or as one exponential, for a long series."""
        self._structure.require_lifetime()
        if census(self).repairable:
            return first_failure(self, self._structure)
        literals = conjunction(self._structure.diagram, True) or []
        laws = [self._structure.leaves[literal // 2 - 1].part for literal in literals if literal > 1]
        if len(laws) > READABLE.degree and all(isinstance(law, Exponential) for law in laws):
            return Exponential(rate=sp.Add(*(law.rate for law in laws)))
        return None

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._merged.reliability(t) if self._merged else self._structure.probability(True, t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._merged.cdf(t) if self._merged else self._structure.probability(False, t)

    def _require_constant_probabilities(self, t: sp.Expr) -> None:
        """A reliability formula that is passed as a probability would silently count as a constant."""
        time = t.free_symbols
        for leaf in self._structure.leaves:
            if isinstance(leaf.part, sp.Expr) and leaf.part.free_symbols & time:
                raise InputError(
                    f"the part {leaf.name!r} is the probability {leaf.part}, which counts as constant but "
                    f"holds the time {t}; make it a lifetime with Distribution.from_cdf"
                )

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        self._require_constant_probabilities(t)
        if self._merged:
            return self._merged.pdf(t)
        if self.discrete:
            return super()._pdf(t)
        if any(getattr(part, "discrete", False) for part in self._distinct):
            raise InputError("this system mixes discrete lifetimes with other parts, so it has no density")
        x = self._variable(t)
        reliability = self._reliability(x)
        if reliability.has(SystemProbability, sp.Integral):
            return self._weighted_densities(t, x)
        factors = sp.Mul.make_args(reliability)
        if all(isinstance(factor, sp.exp) for factor in factors) and not t.is_number:
            hazard = sp.Add(*(-factor.args[0].diff(x) for factor in factors))
            return (hazard * reliability).subs(x, t)
        return super()._pdf(t)

    def _weighted_densities(self, t: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The density as the sum of each part's, weighted by its Birnbaum importance."""
        densities = {id(part): part.pdf(t) for part in self._distinct if census(part).timed}
        # An infinite density may meet a weight of 0.
        if t.is_number and any(map(_may_be_pole, densities.values())):
            return sp.Limit(self._weighted_densities(x, x), x, t)
        structure, states = self._structure, self._structure.states(t)
        rates = [densities.get(id(leaf.part), sp.S.Zero) for leaf in structure.leaves]
        return weighted_slopes(structure.diagram, states.works, states.fails, rates)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        self._structure.require_lifetime()
        return sp.S.Zero if formula == self._pdf else formula(sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """∫ n xⁿ⁻¹ R(x) dx: term by term, if R multiplies out to a sum of bearable length."""
        if self._merged:
            return self._merged.moment(n)
        if self.discrete or self.support != (0, sp.oo):
            return super()._moment(n)
        x = self._variable(n)
        weight, span = n * x ** (n - 1), (x, 0, sp.oo)
        terms = self._multiplied_out(x)
        value = closed_integral(weight * terms, *span) if is_usable(terms) else None
        if not is_usable(value):
            return Quadrature(weight * self._reliability(x), span)
        # A sum of reciprocals is in its usual form already.
        value = value if value.is_rational_function() else shortest(value)
        if recording():
            definition, expanded = (
                sp.Integral(weight * each, span) for each in (self._reliability(x), terms)
            )
            record("multiply out the system's reliability", definition, expanded)
            record("integrate over the lifetime, term by term", expanded, value)
        return value

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        if not self.discrete:
            return super()._expectation(g, *beside)
        # By parts, since the probabilities of single values are differences that cancel.
        lower, upper = self.support
        return g(lower) + self._sum(lambda k: (g(k + 1) - g(k)) * self._reliability(k), lower, upper - 1)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        x = self._variable(s)
        if self._is_long(x) and self.support == (0, sp.oo):
            return 1 + s * Quadrature(sp.exp(s * x) * self._reliability(x), (x, 0, sp.oo))
        return super()._mgf(s)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        self._require_constant_probabilities(t)
        x = self._variable(t)
        if self._is_early(t) == sp.false and self._is_long(x):
            return Quadrature(self.reliability(x), (x, t, self.support[1]))
        return super()._excess(t)

    def _is_long(self, x: sp.Symbol) -> bool:
        """Whether R, however short as written, has too many terms to integrate one by one."""
        return not (self._merged or self.discrete or is_usable(self._multiplied_out(x)))

    def _multiplied_out(self, x: sp.Symbol) -> sp.Expr | None:
        return multiplied_out(self._structure.diagram, True, self._structure.states(x).works)


def structure_function(system: SystemLifetime) -> StructureFunction:
    """The system's independent parts and its decision diagram."""
    return system._structure


def _may_be_pole(density: sp.Expr) -> bool:
    """Whether a density at a point may be infinite for some values of its parameters."""
    return density.has(sp.oo, sp.Limit) or any(node.base == 0 for node in density.atoms(sp.Pow))
