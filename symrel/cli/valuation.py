"""The numbers that `symrel derive` shows for its formulas."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy as sp

from symrel.algebra.checks import nonnegative
from symrel.algebra.powers import put
from symrel.cli.settings import quantity, symbol_named
from symrel.cli.subjects import TIME, Subject
from symrel.errors import EvaluationError, InputError, LimitError
from symrel.notation.reports.figures import figure, outward
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.readers.models import Quantity
from symrel.uncertainty.interval import Interval

_DIGITS, _RANGE_DIGITS = 15, 8
# The searches for a range stop at this many digits. An end that is known exactly has as many as are asked.
_SEARCHED_DIGITS = 11


class Valuation:
    """The values of a model's symbols, from --set and else from its file, and the times asked for."""

    def __init__(self, subject: Subject, given: list[tuple[str, str]], digits: int | None) -> None:
        self._subject, self._digits = subject, digits
        self.times: list[sp.Expr] = []
        values: dict[sp.Symbol, Quantity] = {}
        read = [(name, text, quantity(name, text)) for name, text in given]
        known = subject.symbols.union([TIME], *(value.free_symbols for *_, value in read))
        aliases = subject.aliases | {"t": TIME}
        for name, text, value in read:
            symbol = aliases.get(name) or symbol_named(name, known)
            if symbol != TIME:
                if values.setdefault(symbol, value) != value:
                    raise InputError(f"--set gives {name} two values; give one, or an interval [a, b]")
            elif isinstance(value, Interval) or not value.is_number:
                raise InputError(f"--set t={text}: a time must be a number; set t again for another time")
            else:
                self.times.append(value if value == sp.oo else nonnegative(value, "the time t"))
        self.values = _resolved(subject.defaults | values)
        self.ranges = {symbol: value for symbol, value in self.values.items() if isinstance(value, Interval)}
        self.points = {symbol: value for symbol, value in self.values.items() if symbol not in self.ranges}

    def missing(self, formula: Quantity) -> set[sp.Symbol]:
        """The symbols that keep a formula, with the points put in already, from being a number or a range."""
        free = formula.free_symbols
        free = free.union(*(self.ranges[symbol].free_symbols for symbol in free & self.ranges.keys()))
        return free - self.ranges.keys() - ({TIME} if self.times else set())

    def value(self, key: str, formula: Quantity, time: sp.Expr | None = None) -> Any:
        """A measure's number as text, or the two ends of its range."""
        at = {} if time is None else {TIME: time}
        varying = {symbol: self.ranges[symbol] for symbol in formula.free_symbols & self.ranges.keys()}
        if not varying and not isinstance(formula, Interval):
            return figure(*_number(formula, at, self._digits))
        digits = self._digits or _RANGE_DIGITS
        tolerance = sp.Rational(1, 10 ** min(digits + 1, _SEARCHED_DIGITS))
        ends = list(formula) if isinstance(formula, Interval) else [formula]
        if varying and self._subject.extremes:
            ends = list(self._subject.extremes(key, self.points, self.ranges, time, tolerance))
        elif varying:
            from symrel.uncertainty.bounding import bounds

            box = varying | ({} if time in (None, sp.oo) else {TIME: Interval(time, time)})
            ends = [end for each in ends for end in bounds(each, box, tolerance=tolerance)]
        return outward(_number(ends[0], at, digits)[0], _number(ends[-1], at, digits)[0], digits)


def _resolved(values: dict[sp.Symbol, Quantity]) -> dict[sp.Symbol, Quantity]:
    """The values, where one may be a formula in other symbols that have values."""
    for _ in range(len(values) + 1):
        points = {symbol: value for symbol, value in values.items() if not isinstance(value, Interval)}
        if not any(value.free_symbols & points.keys() for value in values.values()):
            return values
        values = {
            symbol: value.subs(points) if isinstance(value, Interval) else put(value, points)
            for symbol, value in values.items()
        }
    raise InputError("the values of --set refer to each other in a circle; give one of them as a number")


def _number(formula: sp.Expr, at: Mapping[sp.Symbol, sp.Expr], digits: int | None) -> tuple[Any, int]:
    """A value with spare digits for rounding, and the digits to show. The default gives way if need be."""
    if formula.is_Rational:
        return formula, digits or _DIGITS
    *attempts, last = (
        [(digits + 5, digits), (digits, digits)] if digits else [(_DIGITS + 5, _DIGITS), (10, 9), (7, 6)]
    )
    for working, wanted in attempts:
        with suppress(EvaluationError, LimitError):
            return evaluate(formula, at, working), wanted
    return evaluate(formula, at, last[0]), last[1]
