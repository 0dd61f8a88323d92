"""The lifetime of a coherent system whose parts have lifetimes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.steps import record, recording, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import Atom, atoms_among, density
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.interface import Measure, atoms, excess
from symrel.errors import InputError
from symrel.numerics.nodes import Quadrature
from symrel.systems.assembly import Composite, census
from symrel.systems.bdd.formulas import READABLE, conjunction
from symrel.systems.bdd.node import SystemProbability, probability, weighted_slopes
from symrel.systems.bdd.polynomials import is_usable, multiplied_out
from symrel.systems.derivation import record_moment, time_symbol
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
        return all(map(_is_discrete, self._distinct))

    @property
    def _distinct(self) -> list[Any]:
        return [leaf.part for leaf in self._structure.distinct.values()]

    def _formulas(self) -> Iterable[Any]:
        return self._distinct

    @property
    def _merged(self) -> Distribution | None:
        # A derivation needs the words that go with making it.
        return self._simpler() if recording() else self._kept

    @cached_property
    def _kept(self) -> Distribution | None:
        return self._simpler()

    def _simpler(self) -> Distribution | None:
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
        shown = recording() and type(t) is sp.Symbol
        with unrecorded():
            value = self._density(t)
            reliability = self._reliability(t) if shown else None
        if reliability is not None and not atoms(self):
            record("the density is", -sp.Derivative(reliability, t), value)
        return value

    def _density(self, t: sp.Expr) -> sp.Expr:
        x = self._variable(t)
        reliability = self._reliability(x)
        weighted = reliability.has(SystemProbability, sp.Integral) or any(map(_is_discrete, self._distinct))
        if weighted or (
            t.is_number and self.free_symbols and any(map(_may_be_pole, self._densities(t).values()))
        ):
            return self._weighted_densities(t, x)
        factors = sp.Mul.make_args(reliability)
        if all(isinstance(factor, sp.exp) for factor in factors) and not t.is_number:
            hazard = sp.Add(*(-factor.args[0].diff(x) for factor in factors))
            return (hazard * reliability).subs(x, t)
        return super()._pdf(t)

    def _densities(self, t: sp.Expr) -> dict[int, sp.Expr]:
        return {id(part): density(part, t) for part in self._distinct if census(part).timed}

    def _weighted_densities(self, t: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The density as the sum of each part's, weighted by its Birnbaum importance."""
        densities = self._densities(t)
        # An infinite density may meet a weight of 0.
        if t.is_number and any(map(_may_be_pole, densities.values())):
            return sp.Limit(self._weighted_densities(x, x), x, t)
        structure, states = self._structure, self._structure.states(t)
        rates = [densities.get(id(leaf.part), sp.S.Zero) for leaf in structure.leaves]
        return weighted_slopes(structure.diagram, states.works, states.fails, rates)

    def _atoms(self) -> tuple[Atom, ...]:
        if self._merged:
            return atoms(self._merged)
        structure = self._structure
        kinds = {id(structure.leaves[place].part): place for place in sorted(structure.diagram.relevant)}
        # A system that is down with all its parts up has failed at time 0.
        candidates = (
            [] if structure.diagram.truths(True)[structure.diagram.root] else [Atom(sp.S.Zero, sp.S.One)]
        )
        candidates += [atom for place in kinds.values() for atom in structure.atoms_of_part(place)]

        def mass(t: sp.Expr) -> sp.Expr:
            states, masses = structure.states(t), structure.masses(t)
            works = [a + b for a, b in zip(states.works, masses, strict=True)]
            before = probability(structure.diagram, True, works, [1 - each for each in works])
            after = probability(structure.diagram, True, states.works, states.fails)
            return shortest((before if structure.diagram.relevant else 1) - after)

        return atoms_among(candidates, mass)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self._merged.quantile(p) if self._merged else super()._quantile(p)

    def _variance_formula(self) -> sp.Expr:
        return self._merged.variance() if self._merged else super()._variance_formula()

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
        with unrecorded():
            terms = self._multiplied_out(x)
            value = closed_integral(weight * terms, *span) if is_usable(terms) else None
            if not is_usable(value):
                terms, value = None, Quadrature(weight * self._reliability(x), span)
            # A sum of reciprocals is in its usual form already.
            elif not value.is_rational_function():
                value = shortest(value)
        if recording():
            self._record_moment(n, lambda t: None if terms is None else terms.xreplace({x: t}), value)
        return value

    def _record_moment(
        self, n: sp.Expr, terms: Callable[[sp.Symbol], sp.Expr | None], value: sp.Expr
    ) -> None:
        structure, t = self._structure, time_symbol([n, *self.free_symbols])
        states = structure.states(t)
        with section():
            result = probability(structure.diagram, True, states.works, states.fails)
            record_moment(structure.section(states, "R").derive(result), n, terms(t), value)

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        if not self.discrete:
            return super()._expectation(g, *beside)
        # By parts, since the probabilities of single values are differences that cancel.
        lower, upper = self.support
        return g(lower) + self._sum(lambda k: (g(k + 1) - g(k)) * self._reliability(k), lower, upper - 1)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if self._merged:
            return self._merged.mgf(s)
        x = self._variable(s)
        if self._is_long(x) and self.support == (0, sp.oo):
            return 1 + s * Quadrature(sp.exp(s * x) * self._reliability(x), (x, 0, sp.oo))
        return super()._mgf(s)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        self._require_constant_probabilities(t)
        if self._merged:
            return excess(self._merged, t)
        x = self._variable(t)
        if self._is_early(t) == sp.false and self._is_long(x):
            return Quadrature(self.reliability(x), (x, t, self.support[1]))
        return super()._excess(t)

    def _is_long(self, x: sp.Symbol) -> bool:
        """Whether R, however short as written, has too many terms to integrate one by one."""
        return not (self.discrete or is_usable(self._multiplied_out(x)))

    def _multiplied_out(self, x: sp.Symbol) -> sp.Expr | None:
        return multiplied_out(self._structure.diagram, True, self._structure.states(x).works)


def structure_function(system: SystemLifetime) -> StructureFunction:
    """The system's independent parts and its decision diagram."""
    return system._structure


def _is_discrete(part: Any) -> bool:
    return isinstance(part, Distribution) and part.discrete


def _may_be_pole(value: sp.Expr) -> bool:
    """Whether a density at a point may be infinite for some values of its parameters."""
    return value.has(sp.oo, sp.Limit) or any(node.base == 0 for node in value.atoms(sp.Pow))
