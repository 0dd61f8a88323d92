"""What a symbolic result took for granted, kept with it and checked once its symbols have values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from symrel.algebra.checks import shown
from symrel.algebra.powers import put
from symrel.errors import InputError, SymrelError
from symrel.uncertainty.order import at_most, compare

# Evaluated values that are equal may differ by this much, through rounding.
_ROUNDING = 2.0**-50


class Premise(NamedTuple):
    """`small` ≤ `large`, or < if `strict`. `complaint` says what is wrong if that fails, and the fix."""

    small: sp.Expr
    large: sp.Expr
    complaint: str
    strict: bool = False


def in_order(ends: Iterable[sp.Expr]) -> list[Premise]:
    """That ends or vertices run from left to right, where that is not known."""
    return [
        Premise(small, large, "{} is above {}, so the ends are out of order; swap their values")
        for small, large in pairwise(ends)
        if (small.free_symbols or large.free_symbols) and not at_most(small, large)
    ]


def positive(symbols: Iterable[sp.Symbol]) -> list[Premise]:
    """That the symbols with no assumptions are not negative."""
    complaint = "{1} is negative, but it counted as positive; declare it with real=True to allow any sign"
    return [Premise(sp.S.Zero, symbol, complaint) for symbol in symbols if symbol.is_real is None]


class Presuming:
    """An immutable value that holds only under its premises. They play no part in its equality."""

    # Each premise as it now reads, and as it was first stated, for the message.
    _premises: Mapping[tuple[sp.Expr, sp.Expr, bool], Premise] = {}

    def _presume(self, *sources: Presuming | Iterable[Premise]) -> None:
        """Set the premises, while the value is being built."""
        object.__setattr__(self, "_premises", _gathered(*sources))

    def _presumed_symbols(self) -> set[sp.Symbol]:
        return {symbol for key in self._premises for side in key[:2] for symbol in side.free_symbols}

    def _after(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Presuming:
        """The premises that are still open once values are put in. Raises InputError for a broken one."""
        still_open = Presuming()
        still_open._premises = premises = {}
        for (*sides, strict), premise in self._premises.items():
            small, large = (put(side, mapping) for side in sides)
            order = compare(small, large)
            if order == 1 or (strict and order == 0):
                raise _broken(premise)
            if order is None:
                premises[small, large, strict] = premise
        return still_open

    def _check_evaluated(self, function: Callable[[sp.Expr], Any]) -> None:
        """Raise InputError if `function` turns a premise into numbers that break it."""
        for (*sides, strict), premise in self._premises.items():
            try:
                small, large = map(function, sides)
            except SymrelError:
                # A symbol that the result no longer holds need not be given.
                continue
            if not isinstance(small, sp.Basic) and (
                small >= large if strict else small - large > _ROUNDING * min(abs(small), abs(large))
            ):
                raise _broken(premise)


_P = TypeVar("_P", bound=Presuming)


def presuming(value: _P, *sources: Presuming | Iterable[Premise]) -> _P:
    """The same value under further premises, or under those of other values too."""
    premises = _gathered(value, *sources)
    if len(premises) == len(value._premises):
        return value
    result = copy(value)
    object.__setattr__(result, "_premises", premises)
    return result


def _gathered(*sources: Presuming | Iterable[Premise]) -> dict[tuple[sp.Expr, sp.Expr, bool], Premise]:
    premises: dict[tuple[sp.Expr, sp.Expr, bool], Premise] = {}
    for source in sources:
        if isinstance(source, Presuming):
            premises |= source._premises
        else:
            premises |= {(each.small, each.large, each.strict): each for each in source}
    return premises


def _broken(premise: Premise) -> InputError:
    return InputError("with these values, " + premise.complaint.format(*map(shown, premise[:2])))
