"""The three ways to bound a probability of a chain whose rates are known only as intervals."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symrel.algebra.powers import put
from symrel.errors import EvaluationError, InputError, LimitError, SymrelWarning
from symrel.numerics.arithmetic.balls import real_part
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.nodes import Computed
from symrel.processes.interval import coupling
from symrel.processes.interval.envelope import as_float, envelope_end, outward
from symrel.processes.interval.taylor_bounds import AffineChain
from symrel.processes.markov.long_run import long_run
from symrel.processes.solvers.flow import Flow, Vector, add_to, mapped
from symrel.processes.solvers.nodes import Transient, total_time, transient
from symrel.uncertainty.bounding import Bounder, bounds
from symrel.uncertainty.extremes import BUDGET
from symrel.uncertainty.interval import Interval, ordered
from symrel.uncertainty.order import greatest, least

RateRanges = Mapping[sp.Symbol, Interval]

# With more unknowns than this, the chain is easier to search than its formula.
_FEW_UNKNOWNS = 3
# The boxes that `bounds` gets for a formula that it can only enclose as a whole.
_OPAQUE_BUDGET = 150
_MAX_VANISHING = 8
_MAX_COMPARED_STATES = 64


@dataclass(frozen=True, eq=False)
class StateProbability:
    """The chance that a chain, with these ranges for the unknowns in its rates, is in the `states`."""

    flow: Flow
    states: Vector
    ranges: RateRanges

    def comparison(self, t: sp.Expr) -> Interval:
        """Equations (5) and (8) of Renu, Bisht and Singh."""
        ends = [transient(self.bounding_flow(sense), self.states, t) for sense in (1, -1)]
        if ends[1].is_number and (upper := real_part(enclose(ends[1]).ball)) > 1:
            warnings.warn(
                f"the upper bound {float(upper):.6g} is above 1: the comparison equations do not keep "
                'probabilities in [0, 1]; method="varying" and method="fixed" do',
                SymrelWarning,
                stacklevel=4,
            )
        return ordered(*ends)

    def varying(self, t: sp.Expr, tolerance: float) -> Interval:
        """The envelope over rates that may change with time and state."""
        return ordered(*(self._envelope(t, sense, tolerance) for sense in (1, -1)))

    def fixed(self, t: sp.Expr, tolerance: float) -> Interval:
        """The range over constant rates, at a time or in the long run."""
        if t is sp.oo:
            return self._over_zero_rates(lambda flow: long_run(flow, [self.states])[0], tolerance)
        return ordered(*(self._leaning(sense)._extreme(t, sense, tolerance) for sense in (1, -1)))

    def fixed_total_time(self, tolerance: float) -> Interval:
        """The range of all the time that is ever spent in the states."""

        def time(flow: Flow) -> sp.Expr:
            flow, weights = flow.trimmed(self.states)
            return sp.oo if flow.closed_classes() else total_time(flow, weights)

        return self._over_zero_rates(time, tolerance)

    @cached_property
    def _rate_ranges(self) -> dict[sp.Expr, Interval]:
        return {rate: range_of(rate, self.ranges) for rate in set(self.flow.links.values())}

    @cached_property
    def directions(self) -> dict[sp.Symbol, int]:
        return coupling.directions(self.flow, self.states, self.ranges)

    def _with(self, values: Mapping[sp.Symbol, sp.Expr]) -> StateProbability:
        formulas = set(self.flow.values())
        new = {x: put(x, {s: values[s] for s in x.free_symbols & values.keys()}) for x in formulas}
        ranges = {x: each for x, each in self.ranges.items() if x not in values}
        return StateProbability(self.flow.map(new.__getitem__), self.states, ranges)

    def _leaning(self, sense: int) -> StateProbability:
        """The event with each unknown whose effect is one-sided at the end that gives the extreme."""
        ends = {x: tuple(self.ranges[x])[sense * trend < 0] for x, trend in self.directions.items()}
        return self._with(ends)

    def bounding_flow(self, sense: int) -> Flow:
        """For the lower bound, mass arrives at the lower rates and leaves at the upper ones."""
        links, leaks = {}, {}  # type: ignore[var-annotated]
        for (i, j), rate in self.flow.links.items():
            arriving, leaving = tuple(self._rate_ranges[rate])[::sense]
            links[i, j] = arriving
            add_to(leaks, i, leaving - arriving)
        return replace(self.flow, links=links, leaks=leaks).map(lambda formula: formula)

    def _envelope(self, t: sp.Expr, sense: int, tolerance: float) -> sp.Expr:
        if t == 0:
            return transient(self.flow, self.states, t)
        ends = (end for interval in self._rate_ranges.values() for end in interval)
        if symbols := sp.Tuple(t, *ends, *self.flow.start.values()).free_symbols:
            raise InputError(
                f'method="varying" has no closed form, so {min(symbols, key=str)} must have a value; '
                'give numbers, or use method="fixed"'
            )
        floats = {rate: tuple(map(as_float, interval)) for rate, interval in self._rate_ranges.items()}
        flow = replace(self.flow, links=mapped(self.flow.links, floats.__getitem__))
        return self._within_comparison(
            envelope_end(flow, self.states, as_float(t), sense, tolerance), t, sense
        )

    def _within_comparison(self, end: sp.Expr, t: sp.Expr, sense: int) -> sp.Expr:
        """The comparison equations can be exact, and then an end's safety margin would pass them."""
        if self.flow.size <= _MAX_COMPARED_STATES:
            bounding = self.bounding_flow(sense)
            with suppress(EvaluationError):
                if sense * (enclose(Transient.of(bounding, self.states, t)).ball - enclose(end).ball) > 0:
                    return transient(bounding, self.states, t)
        return end

    def _extreme(self, t: sp.Expr, sense: int, tolerance: float) -> sp.Expr:
        flow, weights = self.flow.trimmed(self.states)
        used = sp.Tuple(*set(flow.values())).free_symbols
        if t == 0 or not (ranges := {x: each for x, each in self.ranges.items() if x in used}):
            return transient(flow, weights, t)
        slowest = self._with({x: each.lower for x, each in self.ranges.items()}).flow
        if sense > 0 and not slowest.trimmed(self.states)[1]:
            # Rates of 0 can cut the states off, which no search to a relative tolerance would show.
            return sp.S.Zero
        event = self._with({x: each.lower for x, each in self.ranges.items() if x not in ranges})
        formula = transient(flow, weights, t) if len(ranges) <= _FEW_UNKNOWNS else None
        hard = formula is None or _is_opaque(formula)
        if hard and (chain := AffineChain.of(event.flow, self.states, t, ranges)):
            return event._searched(chain, t, sense, tolerance)
        formula = transient(flow, weights, t) if formula is None else formula
        numeric = formula.free_symbols <= ranges.keys() and not any(x.free_symbols for x in ranges.values())
        if not (numeric and _is_opaque(formula)):
            return _end(formula, ranges, sense, tolerance)
        end = _end(formula, ranges, sense, tolerance, _OPAQUE_BUDGET if formula.has(Computed) else BUDGET)
        if not (end.is_Rational or end.is_infinite):
            return end
        # If the search ran out, its enclosure can be far worse than the envelope, which also holds the range.
        return (greatest if sense > 0 else least)(end, event._envelope(t, sense, max(tolerance, 1e-9)))

    def _searched(self, chain: AffineChain, t: sp.Expr, sense: int, tolerance: float) -> sp.Expr:
        # Going further than asked is cheap, and keeps the result inside the envelope where the two meet.
        bound, reached = chain.extreme(sense, tolerance / 100)
        end = outward(bound, sense, tolerance)
        loose = abs(reached - bound) > 0.9 * tolerance * min(abs(bound), abs(reached))
        if loose and max(bound, reached) > 1e-50:
            end = (greatest if sense > 0 else least)(end, self._envelope(t, sense, max(tolerance, 1e-9)))
            if abs(reached - float(end)) > tolerance * abs(reached):
                warnings.warn(
                    f"the {'lower' if sense > 0 else 'upper'} bound is safe but may be wide, as the "
                    f"search ran out of its budget. "
                    f"The true endpoint lies between {float(end):.12g} and {reached:.12g}",
                    SymrelWarning,
                    stacklevel=6,
                )
        return self._within_comparison(end, t, sense)

    def _over_zero_rates(self, measure: Callable[[Flow], sp.Expr], tolerance: float) -> Interval:
        """The range of a limit, which jumps where a rate of exactly 0 changes the states that can be left."""

        def extreme(event: StateProbability, sense: int) -> sp.Expr:
            found = [_end(measure(event.flow), event.ranges, sense, tolerance)]
            for case in event._with_zero_rates():
                if sorted(case.flow.recurrent_classes()) != sorted(event.flow.recurrent_classes()):
                    found.append(_end(measure(case.flow), case.ranges, sense, tolerance))
            return (least if sense > 0 else greatest)(*found)

        return ordered(*(extreme(self._leaning(sense), sense) for sense in (1, -1)))

    def _with_zero_rates(self) -> list[StateProbability]:
        """The faces of the box on which some rates are 0."""
        rates = [rate for rate, interval in self._rate_ranges.items() if interval.lower == 0]
        zeros = {
            x: [end for end in interval if any(put(rate, {x: end}) == 0 for rate in rates)]
            for x, interval in self.ranges.items()
        }
        if sum(map(len, zeros.values())) > _MAX_VANISHING:
            raise LimitError(
                f"more than {_MAX_VANISHING} rates may be 0, and each set of them needs its own bounds; "
                "give them lower ends above 0"
            )
        faces: list[dict[sp.Symbol, sp.Expr]] = [{}]
        for x, ends in zeros.items():
            faces += [face | {x: end} for face in faces for end in ends]
        return [self._with(face) for face in faces[1:]]


def range_of(rate: sp.Expr, ranges: RateRanges) -> Interval:
    """The values that one rate can take."""
    factor, rest = rate.as_coeff_Mul()
    if rest in ranges and factor > 0:
        return ordered(*(factor * end for end in ranges[rest]))
    return bounds(rate, ranges) if rate.free_symbols & ranges.keys() else ordered(rate, rate)


def _end(formula: sp.Expr, ranges: RateRanges, sense: int, tolerance: float, budget: int = BUDGET) -> sp.Expr:
    return Bounder(tolerance, budget).end(formula, ranges, sense)


def _is_opaque(formula: sp.Expr) -> bool:
    return bool(formula.has(sp.RootSum, sp.Piecewise, Computed))
