"""Indexed data, x_1 to x_n, of which a claim must hold whatever they are.

Each sequence is given seeded values. One more symbol, SAMPLE, numbers the samples, so that a search tries
other data at each point.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, ClassVar

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.nodes import Computed
from symrel.verification.conditions import normalised
from symrel.verification.domain import Domain, SymbolRange

SAMPLE = sp.Symbol("~sample", integer=True, nonnegative=True)
_MOST_LISTED = 24
_HUNDREDTHS = range(11, 90)


class Datum(Computed):
    """The value at the indices `args[1:]` in sample number `args[0]`. Each sequence has a subclass."""

    is_real = True
    written: ClassVar[Callable[..., sp.Expr]]
    # The data lie between these, and in odd samples up to `stretch` times as far from the lower one.
    low: ClassVar[sp.Rational]
    high: ClassVar[sp.Rational]
    stretch: ClassVar[int]
    whole: ClassVar[bool]

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return self.args

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if not all(type(value) is fmpq and value.q == 1 for value in values):
            return UNDEFINED
        kind: Any = type(self)
        sample, *indices = (int(value.p) for value in values)
        place = sum(index * 9**rank for rank, index in enumerate(indices))
        return _sample(kind, sample)[place % len(_HUNDREDTHS)]

    @classmethod
    def at(cls, hundredths: int) -> sp.Rational:
        value = cls.low + (cls.high - cls.low) * sp.Rational(hundredths, 100)
        return sp.floor(value) if cls.whole else value


@lru_cache(maxsize=256)
def _sample(kind: Any, number: int) -> list[fmpq]:
    shuffled = random.Random(f"{kind.__name__} {number}").sample(_HUNDREDTHS, len(_HUNDREDTHS))
    values = (kind.at(each * kind.stretch ** (number % 2)) for each in shuffled)
    return [fmpq(value.p, value.q) for value in values]


@lru_cache(maxsize=256)
def _sequence(head: Any, span: SymbolRange, is_tied: bool) -> type[Datum]:
    """The class for one sequence. Data with no stated range are positive."""
    low, high = span.lower, span.upper
    if not low.is_finite:
        low = sp.S.Zero if high > 0 else high - 1
    if span.whole:
        low = sp.ceiling(low) if span.has_lower else sp.floor(low) + 1
        high = high + 1 if span.has_upper else high
    stretch = 1 if high.is_finite or is_tied or span.whole else 10
    if not high.is_finite:
        high = low + (8 if span.whole else 1)
    if span.whole and high - low <= 8:  # so that the hundredths reach both ends
        low, high = low - (high - low) * sp.Rational(11, 79), high + (high - low) * sp.Rational(10, 79)
    written = head.__getitem__ if isinstance(head, sp.IndexedBase) else lambda indices: head(*indices)
    traits = {"low": low, "high": high, "stretch": stretch, "whole": span.whole}
    return type(f"data {head}", (Datum,), {**traits, "written": staticmethod(written)})


def _head(node: sp.Expr) -> Any:
    return node.base if isinstance(node, sp.Indexed) else node.func


def _items(exprs: Iterable[sp.Basic], names: set[str]) -> set[sp.Expr]:
    found = {node for expr in exprs for node in expr.atoms(AppliedUndef, sp.Indexed)}
    return {node for node in found if isinstance(node, sp.Indexed) or node.func.__name__ in names}


def with_data(
    exprs: Sequence[sp.Expr], conditions: Iterable[sp.Basic], names: Iterable[Any] = ()
) -> tuple[list[sp.Expr], list[sp.Basic]]:
    """The formulas with values for their data, and what the conditions then ask of the other symbols.

    Data are `Indexed` objects, and calls of the functions in `names`. A condition on an item holds of all.
    """
    names = {name if isinstance(name, str) else name.__name__ for name in names}
    conditions = [part for each in conditions for part in sp.And.make_args(each)]
    items = _items([*exprs, *conditions], names)
    if not items:
        return list(exprs), conditions
    any_item = {head: sp.Symbol(f"~{head}", real=True) for head in sorted(set(map(_head, items)), key=str)}
    general = {item: any_item[_head(item)] for item in items}
    # An order among the items, as in x_i < x_j, would read as false once they are all one symbol.
    if any(len(tied) > len(set(map(_head, tied))) for tied in (_items([c], names) for c in conditions)):
        raise EvaluationError("a condition ties the items of a sequence to one another")
    conditions = normalised(condition.xreplace(general) for condition in conditions)
    kinds = {}
    for head, x in any_item.items():
        own = Domain.narrowed({x: SymbolRange()}, [c for c in conditions if c.free_symbols == {x}])
        conditions = [*(c for c in conditions if c.free_symbols != {x}), *own.conditions]
        if not all(end.is_Rational or end.is_infinite for end in (own.stated[x].lower, own.stated[x].upper)):
            raise EvaluationError(f"the range of the data {head} does not end at rational numbers")
        kind = kinds[head] = _sequence(head, own.stated[x], any(c.has(x) for c in conditions))
        ends = [kind.at(_HUNDREDTHS[0]), kind.at(_HUNDREDTHS[-1])]
        conditions = list(dict.fromkeys(c.xreplace({x: end}) for c in conditions for end in ends))

    def valued(item: sp.Expr) -> sp.Expr:
        indices = item.indices if isinstance(item, sp.Indexed) else item.args
        return kinds[_head(item)](SAMPLE, *(index.xreplace(values) for index in indices))

    values: dict[sp.Expr, sp.Expr] = {}
    for item in sp.ordered(items):  # an item that is an index comes first
        values[item] = valued(item)
    return [expr.xreplace(values) for expr in exprs], conditions


def as_written(expr: sp.Basic) -> sp.Basic:
    """The formula with its data under their own names again."""
    if not expr.has(Datum):
        return expr
    return expr.replace(lambda node: isinstance(node, Datum), lambda node: type(node).written(node.args[1:]))


def with_items(point: Mapping[sp.Symbol, sp.Expr], exprs: Iterable[sp.Basic] = ()) -> dict[Any, sp.Expr]:
    """The point, with the items that the formulas use in place of the sample's number."""
    shown = {symbol: value for symbol, value in point.items() if symbol != SAMPLE}
    for expr in exprs if SAMPLE in point else ():
        for kind, args in islice(_used(expr, point), 40 * _MOST_LISTED):
            value = kind(*args).on_balls([fmpq(int(arg)) for arg in args])
            if len(shown) < len(point) + _MOST_LISTED:
                shown[kind.written(args[1:])] = sp.Rational(int(value.p), int(value.q))
    return shown


def _used(
    node: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[tuple[type[Datum], tuple[Any, ...]]]:
    if isinstance(node, Datum):
        args = tuple(arg.xreplace(point) for arg in node.args)
        if all(arg.is_Integer for arg in args):
            yield type(node), args
    elif isinstance(node, sp.Sum | sp.Product) and node.has(Datum):
        *inner, (index, *ends) = node.limits
        first, last = (end.xreplace(point) for end in ends)
        body = node.func(node.function, *inner) if inner else node.function
        for count in range(first, min(last + 1, first + _MOST_LISTED)) if (last - first).is_Integer else ():
            yield from _used(body, {**point, index: sp.Integer(count)})
    else:
        for arg in node.args:
            yield from _used(arg, point)
