"""Expectations over a graph of random choices, whose probabilities are numbers, formulas or fuzzy numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.packed import Packed
from symrel.algebra.rational_functions.field import Field, TooLarge, rational
from symrel.errors import LimitError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.nodes import Computed
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy, cut_at, new_level, simplest
from symrel.uncertainty.interval import ordered

Entry: TypeAlias = "sp.Expr | FuzzyNumber"
MAX_TERMS = 20_000


class Choice(NamedTuple):
    """Go on to each key with its probability, and to `otherwise` with whatever probability is left."""

    probabilities: Sequence[Entry]
    keys: Sequence[Hashable]
    otherwise: Hashable


class Expectations:
    """The expected payoff from any key of an acyclic graph. `rule` gives a key's Choice, or its payoff."""

    def __init__(self, rule: Callable[[Any], Choice | Entry]) -> None:
        self._rule = rule
        self._places: dict[Hashable, int] = {}
        self._slots: dict[Entry, int] = {}
        # In order of dependence: a payoff's slot, or a choice's slots, places and the place of the rest.
        self._steps: list[Any] = []
        self._numbers: list[fmpq] = []

    def __call__(self, key: Hashable) -> Entry:
        place = self._place(key)
        entries = list(self._slots)
        if any(isinstance(entry, FuzzyNumber) for entry in entries):
            return self._fuzzy(place, entries)
        if all(entry.is_Rational for entry in entries):  # type: ignore[union-attr]
            _extend(self._numbers, self._steps[: place + 1], [balls.to_ball(entry) for entry in entries])
            return rational(self._numbers[place])
        field, values = Field(entries, MAX_TERMS), []  # type: ignore[var-annotated]
        try:
            _extend(values, self._steps[: place + 1], [field.read(entry) for entry in entries])
        except TooLarge as error:
            raise LimitError(f"{error}; give some of the symbols values, or take a shorter time") from error
        return field.write(values[place])

    def _place(self, root: Hashable) -> int:
        stack: list[tuple[Hashable, Any]] = [(root, None)]
        while stack:
            key, found = stack.pop()
            if key in self._places:
                continue
            if found is None and isinstance(found := self._rule(key), Choice):
                stack.append((key, found))
                stack += [(later, None) for later in (*found.keys, found.otherwise)]
                continue
            if isinstance(found, Choice):
                places = tuple(self._places[later] for later in found.keys)
                slots = tuple(map(self._slot, found.probabilities))
                self._steps.append((slots, places, self._places[found.otherwise]))
            else:
                self._steps.append(self._slot(found))
            self._places[key] = len(self._steps) - 1
        return self._places[root]

    def _slot(self, entry: Entry) -> int:
        return self._slots.setdefault(entry, len(self._slots))

    def _fuzzy(self, place: int, entries: Sequence[Entry]) -> FuzzyNumber:
        level, steps = new_level(), Packed(tuple(self._steps[: place + 1]))
        cuts = [cut_at(entry, level) if isinstance(entry, FuzzyNumber) else (entry,) for entry in entries]
        return enveloped(Envelope, steps, cuts, level)


def enveloped(node: type[Envelope], steps: Packed, cuts: Sequence[Any], level: sp.Symbol) -> FuzzyNumber:
    """The fuzzy number whose cut runs from the least to the greatest value that its entries' cuts allow."""
    ends = sp.Tuple(*(sp.Tuple(*cut) for cut in cuts))
    number = simplest(ordered(*(node(steps, ends, sp.Integer(sense)) for sense in (1, -1))), level)
    is_flat = number.support == number.core and not number.free_symbols
    return as_fuzzy(number.support, "the result") if is_flat else number


def _extend(values: list[Any], steps: Sequence[Any], entries: Sequence[Any]) -> None:
    for step in steps[len(values) :]:
        if isinstance(step, int):
            values.append(entries[step])
        else:
            slots, places, rest = step
            row, worth = (entries[slot] for slot in slots), (values[place] for place in places)
            values.append(_expectation(row, worth, values[rest]))


def _expectation(row: Iterable[Any], worth: Iterable[Any], otherwise: Any) -> Any:
    return sum((p * (value - otherwise) for p, value in zip(row, worth, strict=True)), otherwise)


class Envelope(Computed):
    """The least (`sense` 1) or greatest (-1) expectation over the distributions that the intervals allow.

    The arguments are the packed steps, each entry's two ends (or its one value), and the sense.
    """

    is_extended_real = True

    def __new__(cls, steps: Packed, ends: sp.Tuple, sense: sp.Integer) -> sp.Expr:
        node = super().__new__(cls, steps, ends, sense)
        if all(end.is_Rational for end in node.operands):
            return rational(node.on_balls([balls.to_ball(end) for end in node.operands]))
        return node

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return [end for ends in self.args[1] for end in ends]

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        values = [balls.real_part(value) for value in values]
        return self._at(values) if all(map(balls.is_finite, values)) else balls.UNDEFINED

    def _at(self, values: Sequence[Ball]) -> Ball:
        queue, sense = iter(values), int(self.args[2])
        entries = [[next(queue) for _ in ends] for ends in self.args[1]]
        found: list[Ball] = []
        for step in self.args[0].content:
            if isinstance(step, int):
                found.append(sense * entries[step][0 if sense > 0 else -1])
                continue
            slots, places, rest = step
            row, worth = [entries[slot] for slot in slots], [found[place] for place in places]
            if any(len(ends) > 1 for ends in row):
                found.append(_least_expectation(row, worth))
            else:
                found.append(_expectation((p for (p,) in row), worth, found[rest]))
        return sense * found[-1]

    def _sympystr(self, printer: Any) -> str:
        symbols = ", ".join(map(printer._print, sp.ordered(self.free_symbols)))
        return (
            f"{'lower' if self.args[2] == 1 else 'upper'}_expectation[{self.args[0].digest[:8]}]({symbols})"
        )

    def _tex(self, printer: Any) -> str:
        symbols = ", ".join(map(printer._print, sp.ordered(self.free_symbols)))
        bar = r"\underline" if self.args[2] == 1 else r"\overline"
        return rf"{bar}{{E}}_{{\mathtt{{{self.args[0].digest[:8]}}}}}\left({symbols}\right)"


def _least_expectation(row: Sequence[Sequence[Ball]], worth: Sequence[Ball]) -> Ball:
    # An expectation moves no more than its payoffs do, so their midpoints may stand for them.
    doubt = max((value.rad() for value in worth if type(value) is arb), default=0)
    worth = [value.mid() if type(value) is arb else value for value in worth]
    total = sum(p * value for p, value in zip(cheapest_row(row, worth), worth, strict=True))
    return balls.widened(total, doubt) if doubt > 0 else total


def cheapest_row(row: Sequence[Sequence[Ball]], costs: Sequence[Ball]) -> list[Ball]:
    """Give each outcome its least probability, and what is left to the cheapest outcomes first."""
    chances = [-_smaller(-ends[0], fmpq(0)) for ends in row]
    left = 1 - sum(chances)
    for i in sorted(range(len(row)), key=costs.__getitem__):
        extra = _smaller(left, row[i][-1] - chances[i])
        left, chances[i] = left - extra, chances[i] + extra
    return chances


def _smaller(first: Ball, second: Ball) -> Ball:
    if first <= second or second <= first:
        return first if first <= second else second
    return balls.inexact(first).min(balls.inexact(second))
