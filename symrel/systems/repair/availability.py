"""The availability measures of a system whose parts are repaired independently."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.tidying import shortest
from symrel.errors import InputError
from symrel.protocols import ExprLike
from symrel.systems.assembly import census
from symrel.systems.bdd.node import probability, weighted_slopes
from symrel.systems.components import Maintained, Varying, repair_model
from symrel.systems.repair.models import PartMeasures, PeriodicTest
from symrel.systems.repair.periodic import periodic_mean
from symrel.systems.structure_function import PartStates, StructureFunction


class AvailabilityMeasures:
    """The measures that a repairable part and a system share."""

    @cached_property
    def _structure(self) -> StructureFunction:
        raise NotImplementedError

    def availability(self, t: ExprLike | None = None) -> Any:
        """The probability of working at time t, repairs included; or the long-run share of working time.

        Parameters
        ----------
        t : number or formula, optional
            The time since all parts were new. Leave it out for the long run.

        Returns
        -------
        formula
            An Interval or a fuzzy number if a part is one.

        Examples
        --------
        >>> import symrel as sr
        >>> lam, mu = sr.symbols("lambda mu")
        >>> unit = sr.Repairable(sr.Exponential(rate=lam), sr.Exponential(rate=mu))
        >>> sr.series(unit, unit).availability()
        mu**2/(lambda + mu)**2
        """
        return Availability(self._structure, t).probability(True)

    def unavailability(self, t: ExprLike | None = None) -> Any:
        """1 - `availability`, summed directly. Under proof tests, its long-run mean is the PFDavg.

        Parameters
        ----------
        t : number or formula, optional
            The time since all parts were new. Leave it out for the long-run mean.

        Returns
        -------
        formula
            An Interval or a fuzzy number if a part is one.

        Examples
        --------
        >>> import symrel as sr
        >>> valve = sr.Repairable(sr.Exponential(rate=2e-6), test_interval=8760)
        >>> print(sr.evaluate(sr.parallel(valve, valve).unavailability(), digits=4))
        0.0001010
        """
        return Availability(self._structure, t).probability(False)

    def failure_frequency(self, t: ExprLike | None = None) -> Any:
        """The expected number of failures per unit time: Σ Birnbaum importance × the part's own frequency.

        Parameters
        ----------
        t : number or formula, optional
            The time since all parts were new. Leave it out for the long run.

        Returns
        -------
        formula

        Raises
        ------
        InputError
            If the system is not coherent.

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.Repairable(sr.Exponential(rate=1), sr.Exponential(rate=9))
        >>> sr.parallel(unit, unit).failure_frequency()
        9/50
        """
        measures = Availability(self._structure, t)
        return measures.states.ranged(measures.frequency())

    def mean_up_time(self) -> Any:
        """The long-run mean time from the end of a repair to the next failure: availability / frequency.

        Returns
        -------
        formula

        Raises
        ------
        InputError
            If the system does not keep failing and being repaired.

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.Repairable(sr.Exponential(rate=1), sr.Exponential(rate=9))
        >>> sr.parallel(unit, unit).mean_up_time()
        11/2
        """
        return Availability(self._structure, None).mean_time(True)

    def mean_down_time(self) -> Any:
        """The long-run mean time from a failure to the end of its repair: unavailability / frequency.

        Returns
        -------
        formula

        Raises
        ------
        InputError
            If the system does not keep failing and being repaired.

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.Repairable(sr.Exponential(rate=1), sr.Exponential(rate=9))
        >>> sr.parallel(unit, unit).mean_down_time()
        1/18
        """
        return Availability(self._structure, None).mean_time(False)


class Availability:
    """A system's measures at one time, or in the long run."""

    def __init__(self, structure: StructureFunction, t: ExprLike | None) -> None:
        self.structure, self.t = structure, sp.oo if t is None else exact(t, "the time")
        if self.t is not sp.oo:
            checks.nonnegative(self.t, "the time")
        models = {key: repair_model(leaf.part) for key, leaf in structure.distinct.items()}
        self.tested = {key: x for key, x in models.items() if isinstance(x, PeriodicTest) and self.t is sp.oo}
        # A tested part has no limit, so a number holds its place.
        held = dict.fromkeys(self.tested, PartMeasures(sp.S.Half, sp.S.Half, sp.S.Zero))
        self.states = PartStates(structure.leaves, self.t, False, held)

    def probability(self, outcome: bool) -> Any:
        if self.tested:
            return self.states.ranged(self._formula(outcome))
        return self.structure.probability_from(self.states, outcome)

    def frequency(self) -> sp.Expr:
        self.structure.require_coherent("a failure frequency")
        return shortest(self._formula(None))

    def mean_time(self, outcome: bool) -> Any:
        frequency = self.frequency()
        if frequency == 0:
            raise InputError(
                "in the long run this system no longer goes up and down, so it has no mean up or down time; "
                "make its parts Repairable, or ask for mttf()"
            )
        return self.states.ranged(shortest(self._formula(outcome) / frequency))

    def _formula(self, outcome: bool | None) -> sp.Expr:
        """The probability of an outcome, or for None the frequency."""
        leaves, diagram, states = self.structure.leaves, self.structure.diagram, self.states

        def given(tested: dict[int, PartMeasures]) -> sp.Expr:
            works, fails = list(states.works), list(states.fails)
            for place, leaf in enumerate(leaves):
                works[place], fails[place], _ = tested.get(id(leaf.part), (works[place], fails[place], None))
            if outcome is not None:
                return probability(diagram, outcome, works, fails)
            return weighted_slopes(diagram, works, fails, self._frequencies(tested))

        if not self.tested:
            return given({})
        symbols = (x for leaf in self.structure.distinct.values() for x in leaf.part.free_symbols)
        return periodic_mean(self.tested, given, *symbols)

    def _frequencies(self, tested: dict[int, PartMeasures]) -> Sequence[sp.Expr]:
        known = {key: measures.frequency for key, measures in (self.states.repaired | tested).items()}
        for key, leaf in self.structure.distinct.items():
            if isinstance(leaf.part, Varying):
                raise InputError(
                    f"{leaf.name!r} is a probability that varies, which does not say how often it fails; "
                    "make it a Repairable"
                )
            if not isinstance(leaf.part, Maintained):
                wears = self.t is not sp.oo and census(leaf.part).timed
                known[key] = leaf.part.pdf(self.t) if wears else sp.S.Zero
        return [known[id(leaf.part)] for leaf in self.structure.leaves]
