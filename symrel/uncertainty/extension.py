"""Zadeh's extension principle: carry fuzzy parameters through a formula."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.steps import say, unrecorded
from symrel.numerics.evaluation.roots import Root
from symrel.optimization.corners import substituted
from symrel.protocols import ExprLike, FuzzyLike, NumberLike
from symrel.uncertainty.bounding import read_ranges
from symrel.uncertainty.extremes import Bounder, Extreme
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy, cut_at, new_level, simplest, with_values
from symrel.uncertainty.interval import Interval, as_interval
from symrel.uncertainty.intuitionistic import Intuitionistic, part_by_part
from symrel.uncertainty.premises import positive, presuming
from symrel.uncertainty.range_finder import BUDGET


def extend(
    expr: ExprLike,
    parameters: Mapping[Any, FuzzyLike | Intuitionistic | ExprLike],
    *,
    tolerance: NumberLike = 1e-9,
    budget: int = BUDGET,
) -> Any:
    """The fuzzy number whose α-cut is the range of a formula over the α-cuts of its parameters.

    `parameters` maps symbols, or their names, to fuzzy numbers, intervals or crisp values. Each cut is what
    `bounds` gives, with the same `tolerance` and `budget`; a parameter used twice is one quantity.

    Parameters
    ----------
    expr : formula
    parameters : dict
        A fuzzy or intuitionistic number, its vertices, an interval or a value for each parameter.
    tolerance : number
        The relative width allowed to an endpoint that is found by a search.
    budget : int
        The most boxes that a search may use for each endpoint.

    Returns
    -------
    FuzzyNumber
        Or an `Intuitionistic`, if any parameter is one.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, alpha = sr.symbols("lambda alpha")
    >>> sr.extend(1 / lam, {lam: sr.Triangular(1, 2, 4)}).cut(alpha)
    Interval(1/(4 - 2*alpha), 1/(alpha + 1))
    """
    formula = exact(expr, "the formula to extend")
    if isinstance(parameters, Mapping) and any(isinstance(x, Intuitionistic) for x in parameters.values()):
        options: dict[str, Any] = {"tolerance": tolerance, "budget": budget}
        return part_by_part(
            lambda *parts: extend(formula, dict(zip(parameters, parts, strict=True)), **options),
            *parameters.values(),
        )
    values = read_ranges(formula, parameters, as_fuzzy)
    number = Extended(formula, tuple(values.items()), tolerance, budget)
    number = presuming(number, *values.values())
    if any(end.is_finite is False for value in values.values() for end in as_interval(value.support)):
        # Low cuts of an unbounded parameter may leave the formula's domain while higher ones do not.
        Bounder(tolerance, budget)
        return number
    ends, level = number._formulas
    # A cut at a given level reads better as what `bounds` finds than as a formula in turning points.
    if any(end.has(Extreme) or any(root.is_number for root in end.atoms(Root)) for end in ends):
        return number
    with unrecorded():
        support = number.support
    return presuming(simplest(ends, level, support), support, positive(ends.free_symbols))


@dataclass(frozen=True, repr=False)
class Extended(FuzzyNumber):
    """A formula of fuzzy parameters whose cuts have no closed form, so that each is bounded on its own."""

    _formula: sp.Expr
    _parameters: tuple[tuple[sp.Symbol, FuzzyNumber], ...]
    _tolerance: Any
    _budget: int

    def _ranges(self, alpha: sp.Expr) -> dict[sp.Symbol, Interval]:
        return {x: as_interval(cut_at(value, alpha)) for x, value in self._parameters}

    @cached_property
    def _formulas(self) -> tuple[Interval, sp.Symbol]:
        """The cut at a symbolic level. What is monotone over the supports is so over every cut."""
        level, supports = new_level(), self._ranges(sp.S.Zero)
        say("by the extension principle, the cut at level {} is the range over the parameters' cuts.", level)
        bounded = {x: ends for x, ends in supports.items() if not any(end.is_infinite for end in ends)}
        return Bounder(self._tolerance, self._budget, bounded).range(
            self._formula, self._ranges(level)
        ), level

    def _cut(self, alpha: sp.Expr) -> Interval:
        if alpha.is_number:
            return Bounder(self._tolerance, self._budget).range(self._formula, self._ranges(alpha))
        ends, level = self._formulas
        return ends._map_formulas(lambda end: substituted(end, {level: alpha}))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        own = self._formula.free_symbols - {x for x, _ in self._parameters}
        return own.union(*(value.free_symbols for _, value in self._parameters))

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        # The parameters are renamed, since the values put in may hold symbols of the same names.
        fresh = {x: sp.Dummy(x.name, **x.assumptions0) for x, _ in self._parameters}
        formula = substituted(self._formula.subs(fresh), mapping)
        parameters = {fresh[x]: with_values(value, mapping) for x, value in self._parameters}
        return extend(formula, parameters, tolerance=self._tolerance, budget=self._budget)
