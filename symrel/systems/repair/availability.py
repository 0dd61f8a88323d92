"""The availability measures of a system whose parts are repaired independently."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.steps import define, name, record, recording, section
from symrel.algebra.tidying import shortest
from symrel.errors import InputError
from symrel.processes.markov.notation import display
from symrel.protocols import ExprLike
from symrel.systems.assembly import census
from symrel.systems.bdd.node import probability, weighted_slopes
from symrel.systems.components import Maintained, Varying, repair_model
from symrel.systems.repair.models import PartMeasures, PeriodicTest
from symrel.systems.repair.periodic import periodic_mean
from symrel.systems.structure_function import PartStates, StructureFunction, of_one_part


class AvailabilityMeasures:
    """The measures that a repairable part and a system share."""

    @cached_property
    def _structure(self) -> StructureFunction:
        return of_one_part(self)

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
        >>> print(sr.evaluate(sr.parallel(valve, valve).unavailability()))
        0.00010098328098659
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
        return self.structure.probability_from(self.states, outcome, "UA")

    def frequency(self) -> sp.Expr:
        self.structure.require_coherent("a failure frequency")
        value = self._formula(None)
        value = shortest(value) if self.t is sp.oo and not self.tested else value
        with section():
            self._record(True, value, None)
        return value

    def mean_time(self, outcome: bool) -> Any:
        self.structure.require_coherent("a mean up or down time")
        if (frequency := shortest(self._formula(None))) == 0:
            raise InputError(
                "in the long run this system no longer goes up and down, so it has no mean up or down time; "
                "make its parts Repairable, or ask for mttf()"
            )
        value = shortest(self._formula(outcome) / frequency)
        with section():
            self._record(outcome, frequency, value)
        return self.states.ranged(value)

    def _record(self, outcome: bool, frequency: sp.Expr, mean: sp.Expr | None) -> None:
        if not recording() or self.tested or not self.states.is_precise:
            return
        notes = self.structure.section(self.states, "A" if outcome else "U")
        share, letter = notes.derive(self._formula(outcome)), notes.notation.letter("nu omega w")
        whole, own = notes.unknown(letter), self._frequencies({})
        if (weights := notes.importances()) is None:
            define("the sum of the parts' frequencies, each times its importance, is", whole, frequency)
        else:
            relevant = sorted(self.structure.diagram.relevant)
            names = {
                x: notes.unknown(letter, i) for i, x in enumerate(dict.fromkeys(own[p] for p in relevant), 1)
            }
            for value, unknown in names.items():
                name(unknown, value)
            display("the parts fail with the frequencies", ((unknown, x) for x, unknown in names.items()))
            define(
                "a part's failure fails the system with the probability that the part is critical, "
                "which is its Birnbaum importance, so the failure frequency is",
                whole,
                sp.Add(*(weights[place] * names[own[place]] for place in relevant)),
            )
            record("that is,", whole, frequency)
        if mean is not None:
            time = notes.notation.symbol("MUT" if outcome else "MDT")
            define(f"the mean {'up' if outcome else 'down'} time is", time, share / whole)
            record("", time, mean)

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
        words = {
            True: ("A", "availability"),
            False: ("U", "unavailability"),
            None: ("nu", "failure frequency"),
        }
        return periodic_mean(self.tested, given, words[outcome], *symbols)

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
