"""Fuzzy numbers given by formulas for their cuts, and arithmetic cut by cut."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from symrel.algebra.checks import probability, shown
from symrel.algebra.exact import exact, find_symbol
from symrel.errors import InputError
from symrel.optimization.corners import substituted
from symrel.protocols import HasVertices, supports
from symrel.uncertainty.fuzzy.number import FuzzyNumber, constructors, cut_at, new_level, with_values
from symrel.uncertainty.fuzzy.shapes import Trapezoidal, Triangular, called, polygon
from symrel.uncertainty.interval import Interval, as_interval, ordered
from symrel.uncertainty.order import compare
from symrel.uncertainty.premises import presuming

_CHECKED_LEVELS = [sp.Rational(k, 32) for k in range(33)]


@dataclass(frozen=True, eq=False, repr=False)
class Cuts(FuzzyNumber):
    """The ends of the cut as formulas in `_level`. The support is kept apart, since it is often a limit."""

    _ends: Interval
    _level: sp.Symbol
    _support: Interval

    def _cut(self, alpha: sp.Expr) -> Interval:
        if alpha == 0:
            return self._support
        return self._ends._map_formulas(lambda end: substituted(end, {self._level: alpha}))

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        ends, support = (
            part._map_formulas(lambda end: substituted(end, mapping)) for part in (self._ends, self._support)
        )
        return _nested(simplest(ends, self._level, support), _CHECKED_LEVELS[::16])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cuts) and self._ends == cut_at(other, self._level)

    def __hash__(self) -> int:
        return hash(self._support)


@dataclass(frozen=True, eq=False, repr=False)
class Mapped(FuzzyNumber):
    """A fuzzy number whose cuts pass through a function, such as `evaluate`, as they are asked for."""

    _number: FuzzyNumber
    _function: Callable[[sp.Expr], Any]

    def _cut(self, alpha: sp.Expr) -> Interval:
        try:
            return cut_at(self._number, alpha)._map_formulas(self._function)
        except InputError:
            if alpha.is_number:
                raise
        # A function that wants numbers cannot take a symbolic level, but it can tell the symbols' values.
        values = {symbol: exact(self._function(symbol)) for symbol in self._number.free_symbols}
        return cut_at(with_values(self._number, values), alpha)

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        level = new_level()
        return with_values(simplest(self._cut(level), level, as_interval(self.support)), mapping)


def as_fuzzy(value: object, name: str) -> FuzzyNumber:
    """Read a fuzzy number, three or four vertices, an interval or a crisp value."""
    if isinstance(value, FuzzyNumber):
        return value
    if supports(value, HasVertices):
        raise InputError(
            f"{name} is {value!r}, which has its own arithmetic; convert it with to_triangular()"
        )
    if isinstance(value, tuple | list) and len(value) in (3, 4):
        return Triangular(*value) if len(value) == 3 else Trapezoidal(*value)
    lower, upper = interval = as_interval(value, name)
    number = Triangular(lower, lower, lower) if lower == upper else Trapezoidal(lower, lower, upper, upper)
    return presuming(number, interval)


def simplest(ends: Interval, level: sp.Symbol, support: Interval | None = None) -> FuzzyNumber:
    """The fuzzy number with these cuts: triangular or trapezoidal when they are straight."""
    if all(_is_straight(end, level) for end in ends):
        (a, d), (b, c) = ([end.xreplace({level: value}) for end in ends] for value in (sp.S.Zero, sp.S.One))
        return polygon(a, b, d) if b == c else polygon(a, b, c, d)
    if support is None:
        support = ordered(_at_zero(ends.lower, level, -sp.oo), _at_zero(ends.upper, level, sp.oo))
    # The number as a whole keeps the premises, since it is the one to be given values.
    return Cuts(ordered(*ends), level, ordered(*support))


def cut_by_cut(operation: Callable[..., Interval], numbers: Sequence[FuzzyNumber]) -> FuzzyNumber:
    """Apply an operation of intervals to every cut."""
    supports = [as_interval(number.support) for number in numbers]
    support = operation(*supports)
    level = new_level()
    meaning: dict[sp.Symbol, sp.Expr] = {}
    operands = []
    for number, outer in zip(numbers, supports, strict=True):
        # An end lies between its values at levels 0 and 1, which tell its sign where its formula does not.
        inner = as_interval(number.core)
        ranges = [(outer.lower, inner.lower), (inner.upper, outer.upper)]
        ends = []
        for end, (low, high) in zip(cut_at(number, level), ranges, strict=True):
            if end.has(level):
                stand_in = _signed(low, high)
                meaning[stand_in] = end
                end = stand_in
            ends.append(end)
        operands.append(ordered(*ends))
    lower, upper = (end.xreplace(meaning) for end in operation(*operands))
    return presuming(simplest(ordered(lower, upper), level, support), support)


def from_cuts(lower: Any, upper: Any, alpha: Any) -> FuzzyNumber:
    """See `FuzzyNumber.from_cuts`."""
    level = new_level()
    if isinstance(lower, Mapping) and upper is None:
        return _from_table(lower, level)
    if upper is None:
        pair = called(lower, level, "the cut") if _is_function(lower) else lower
        if not isinstance(pair, Interval | tuple | list) or len(tuple(pair)) != 2:
            raise InputError(f"a cut must be a pair (lower, upper), not {pair!r}")
        lower, upper = pair
    ends = [
        exact(called(end, level, name) if _is_function(end) else end, name)
        for end, name in ((lower, "the lower end"), (upper, "the upper end"))
    ]
    symbols = ends[0].free_symbols | ends[1].free_symbols
    if level not in symbols and symbols:
        if alpha is None and len(symbols) > 1:
            raise InputError(f"say which symbol of {ends} is the level: from_cuts(lower, upper, alpha)")
        symbol = symbols.pop() if alpha is None else find_symbol(alpha, symbols)
        ends = [end.xreplace({symbol: level}) for end in ends]
    return _nested(simplest(ordered(*ends), level), _CHECKED_LEVELS)


def _from_table(table: Mapping[Any, Any], level: sp.Symbol) -> FuzzyNumber:
    cuts = {probability(key, "a level"): as_interval(cut, f"the cut at {key}") for key, cut in table.items()}
    if not all(key.is_number for key in cuts) or not {0, 1} <= set(cuts):
        raise InputError(f"the levels must be numbers, with 0 and 1 among them, not {list(table)}")
    levels = sorted(cuts)
    sides: tuple[list[Any], list[Any]] = ([], [])
    for start, stop in pairwise(levels):
        for pieces, first, last in zip(sides, cuts[start], cuts[stop], strict=True):
            line = first + (last - first) * (level - start) / (stop - start)
            pieces.append((line, level <= stop if stop != 1 else True))
    return _nested(simplest(ordered(*(sp.Piecewise(*pieces) for pieces in sides)), level), levels)


def _nested(number: FuzzyNumber, levels: Sequence[sp.Expr]) -> FuzzyNumber:
    """The number itself, unless its cuts at these levels are plainly not nested intervals."""
    cuts = [(level, Interval(*cut_at(number, level))) for level in levels]
    for (low, outer), (high, inner) in pairwise(cuts):
        if compare(outer.lower, inner.lower) == 1 or compare(inner.upper, outer.upper) == 1:
            raise InputError(
                f"the cut {inner} at level {shown(high)} is not inside {outer} at level {shown(low)}; "
                "the lower end must rise with the level and the upper end fall"
            )
    return number


def _is_function(value: object) -> bool:
    return isinstance(value, sp.Lambda) or (callable(value) and not isinstance(value, sp.Expr))


def _is_straight(formula: sp.Expr, level: sp.Symbol) -> bool:
    varying = [part for part in formula.args if part.has(level)]
    if formula == level or not varying:
        return True
    linear = formula.is_Add or (formula.is_Mul and len(varying) == 1)
    return linear and all(_is_straight(part, level) for part in varying)


def _signed(low: sp.Expr, high: sp.Expr) -> sp.Symbol:
    """A symbol that knows the sign of the values from `low` to `high`."""
    facts = {
        "positive": low.is_extended_positive,
        "nonnegative": low.is_extended_nonnegative,
        "negative": high.is_extended_negative,
        "nonpositive": high.is_extended_nonpositive,
    }
    return sp.Dummy(real=True, **{fact: True for fact, holds in facts.items() if holds})


def _at_zero(end: sp.Expr, level: sp.Symbol, unbounded: sp.Expr) -> sp.Expr:
    value = end.subs(level, 0)
    if value.has(sp.nan):
        value = substituted(end, {level: sp.S.Zero})
    return unbounded if value.has(sp.zoo) or value.is_infinite else value


constructors.read, constructors.from_cuts = as_fuzzy, from_cuts
constructors.mapped, constructors.cut_by_cut = Mapped, cut_by_cut
