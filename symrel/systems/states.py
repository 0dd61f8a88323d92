"""The parts' probabilities of working and of having failed, and results when these are imprecise."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symrel.errors import InputError
from symrel.systems.assembly import census, is_imprecise
from symrel.systems.components import Component, Varying, of_failure
from symrel.uncertainty.bounding import bounds
from symrel.uncertainty.extension import extend
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy
from symrel.uncertainty.fuzzy_cuts import cut_by_cut
from symrel.uncertainty.interval import Interval, ordered

StateFormula = Callable[[Sequence[sp.Expr], Sequence[sp.Expr]], sp.Expr]


class PartStates:
    """`works` and `fails` for each part at one time. A symbol stands in for an imprecise probability."""

    def __init__(self, leaves: Sequence[Component], t: sp.Expr | None, signed_time: bool) -> None:
        self.t = t
        self.works: list[sp.Expr] = []
        self.fails: list[sp.Expr] = []
        self._leaves, self._signed_time = leaves, signed_time
        self._stand_ins: dict[int, sp.Symbol] = {}
        known: dict[tuple[int, bool], tuple[sp.Expr, sp.Expr]] = {}
        for place, leaf in enumerate(leaves):
            key = id(leaf.part), of_failure(leaf)
            if is_imprecise(leaf.part):
                self._stand_ins[place] = sp.Dummy(leaf.name, nonnegative=True)
                known[key] = _sides(leaf, self._stand_ins[place])
            elif key not in known:
                known[key] = self._pair(leaf)
            self.works.append(known[key][0])
            self.fails.append(known[key][1])

    @property
    def is_precise(self) -> bool:
        return not self._stand_ins

    def _pair(self, leaf: Component) -> tuple[sp.Expr, sp.Expr]:
        part, t = leaf.part, self.t
        if isinstance(part, sp.Expr):
            return _sides(leaf, part)
        if t is None and census(part).timed:
            raise InputError(f"the part {leaf.name!r} depends on time; give a time, as in reliability(t)")
        if isinstance(part, Varying):
            return _sides(leaf, part.at(t))
        works, fails = part.reliability(t), part.unreliability(t)
        # A lifetime takes a symbolic time to be positive, but beside a normal law it is not.
        if self._signed_time and t is not None and t.is_real and part.support[0] == 0:
            return sp.Piecewise((1, t < 0), (works, True)), sp.Piecewise((0, t < 0), (fails, True))
        return works, fails

    @property
    def _extents(self) -> list[Any]:
        return [self._leaves[place].part for place in self._stand_ins]

    @property
    def _is_fuzzy(self) -> bool:
        return any(isinstance(extent, FuzzyNumber) for extent in self._extents)

    def ranged(self, expr: sp.Expr) -> Any:
        """A formula in `works` and `fails`, or its true range if some of these are imprecise."""
        if self.is_precise:
            return expr
        present = expr.free_symbols
        ranges = {
            x: each for x, each in zip(self._stand_ins.values(), self._extents, strict=True) if x in present
        }
        if not ranges:
            return as_fuzzy(expr, "the result") if self._is_fuzzy and expr.is_finite else ordered(expr, expr)
        return (extend if self._is_fuzzy else bounds)(expr, ranges)

    def between_ends(self, formula: StateFormula, rising: bool) -> Any:
        """The range of `formula(works, fails)`, which rises, or else falls, with every part's reliability."""

        def at_ends(*cuts: Interval) -> Interval:
            ends = []
            for best in (False, True):
                works, fails = list(self.works), list(self.fails)
                for place, cut in zip(self._stand_ins, cuts, strict=True):
                    leaf = self._leaves[place]
                    works[place], fails[place] = _sides(
                        leaf, cut.lower if best == of_failure(leaf) else cut.upper
                    )
                ends.append(formula(works, fails))
            return ordered(*(ends if rising else reversed(ends)))

        if self._is_fuzzy:
            return cut_by_cut(at_ends, [as_fuzzy(extent, "a part") for extent in self._extents])
        return at_ends(*self._extents)


def _sides(leaf: Component, probability: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return (1 - probability, probability) if of_failure(leaf) else (probability, 1 - probability)
