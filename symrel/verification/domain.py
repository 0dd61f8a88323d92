"""Where a claim is meant to hold, and what that says about the signs of formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symrel.algebra.signs import proved_sign, weak_sign
from symrel.notation.parsing.enumerations import being_whole
from symrel.notation.reports.blocks import Inline, listing, parts_of, short

Point = dict[sp.Symbol, sp.Rational]

_FURTHER_ASSUMPTIONS = ("even", "odd", "prime", "composite", "zero", "integer", "real")
_REAL_ON_REALS = (sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.sin, sp.cos, sp.erf, sp.erfc, sp.gamma, sp.atan)


@dataclass(frozen=True)
class SymbolRange:
    """The values of one symbol. The ends may be infinite, or formulas in other symbols."""

    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo
    has_lower: bool = False
    has_upper: bool = False
    whole: bool = False

    @classmethod
    def assumed(cls, symbol: sp.Symbol) -> SymbolRange:
        """What the symbol's own assumptions allow. One with none is any real number."""
        whole = bool(symbol.is_integer)
        if symbol.is_extended_nonnegative:
            strict = bool(symbol.is_extended_positive)
            return cls(lower=sp.Integer(strict and whole), has_lower=whole or not strict, whole=whole)
        if symbol.is_extended_nonpositive:
            strict = bool(symbol.is_extended_negative)
            return cls(upper=-sp.Integer(strict and whole), has_upper=whole or not strict, whole=whole)
        return cls(whole=whole)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.lower.free_symbols | self.upper.free_symbols

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> SymbolRange:
        """The range once other symbols have values."""
        if not self.free_symbols:
            return self
        return replace(self, lower=self.lower.xreplace(values), upper=self.upper.xreplace(values))

    def counted(self, symbol: sp.Symbol) -> SymbolRange:
        """The integers in the range, with its ends."""
        if self.whole:
            return self
        span = replace(self, whole=True, has_lower=True, has_upper=True)
        return replace(span, lower=sp.S.One) if symbol.is_positive and span.lower == 0 else span

    def conditions(self, value: sp.Expr) -> list[sp.Basic]:
        """The conditions that a formula's value is in the range."""
        found = [being_whole(value)] if self.whole else []
        if self.lower is not -sp.oo:
            found.append((sp.Ge if self.has_lower else sp.Gt)(value, self.lower))
        if self.upper is not sp.oo:
            found.append((sp.Le if self.has_upper else sp.Lt)(value, self.upper))
        return found

    def admits(self, value: sp.Rational) -> bool:
        if self.whole and not value.is_Integer:
            return False
        return _precedes(self.lower, value, self.has_lower) and _precedes(value, self.upper, self.has_upper)

    def describe(self, symbol: sp.Symbol) -> list[Inline]:
        parts: list[Inline] = [symbol]
        if self.upper is not sp.oo:
            if self.lower is not -sp.oo:
                parts = [short(self.lower), " ≤ " if self.has_lower else " < ", symbol]
            parts += [" ≤ " if self.has_upper else " < ", short(self.upper)]
        elif self.lower is not -sp.oo:
            parts += [" ≥ " if self.has_lower else " > ", short(self.lower)]
        elif not self.whole:
            parts.append(" real")
        return [*parts, " (integer)"] if self.whole else parts


class Domain:
    """A range for each symbol, and further `conditions` that its points meet."""

    def __init__(self, ranges: Mapping[sp.Symbol, SymbolRange], conditions: Iterable[sp.Basic] = ()) -> None:
        self.stated = dict(ranges)
        self.conditions = tuple(conditions)
        # Each of these refers only to earlier symbols. They may cover more than the stated ones.
        self.ranges = _ordered(self.stated)
        self._signs: dict[tuple[object, sp.Expr], int | None] = {}

    @staticmethod
    def narrowed(ranges: dict[sp.Symbol, SymbolRange], conditions: list[sp.Basic]) -> Domain:
        """Fold each bound on a lone symbol into its range, where it is sure to be the tighter one."""
        parts = dict.fromkeys(part for each in conditions for part in sp.And.make_args(each))
        for symbol in ranges if any(part.has(sp.floor) for part in parts) else ():
            if (whole := being_whole(symbol)) in parts:
                ranges[symbol] = ranges[symbol].counted(symbol)
                del parts[whole]
        domain, kept = Domain(ranges), []
        for condition in parts:
            if domain.truth(condition):
                continue
            tighter = (
                _tightened(domain, condition)
                if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge)
                else None
            )
            domain = tighter or domain
            kept += [condition] * (tighter is None)
        return Domain(domain.stated, kept)

    @property
    def symbols(self) -> list[sp.Symbol]:
        return list(self.ranges)

    def with_range(self, symbol: sp.Symbol, span: SymbolRange) -> Domain:
        return Domain({**self.ranges, symbol: span}, self.conditions)

    def admits(self, point: Point) -> bool:
        """Whether the point is certainly inside."""
        for symbol, span in self.stated.items():
            value = point[symbol]
            if not (span.at(point).admits(value) and SymbolRange.assumed(symbol).admits(value)):
                return False
            for name in _FURTHER_ASSUMPTIONS:
                assumed = getattr(symbol, f"is_{name}")
                if assumed is not None and assumed != getattr(value, f"is_{name}"):
                    return False
        try:
            return all(satisfies(point, condition) for condition in self.conditions)
        except TypeError:  # SymPy's refusal to order a value that is not real
            return False

    def describe(self) -> list[list[Inline]]:
        """Each range and condition, as words and formulas."""
        # A name that starts with ~ is our own, and means nothing to the caller.
        spans = [
            item for item in sorted(self.stated.items(), key=lambda i: i[0].name) if item[0].name[0] != "~"
        ]
        positive = [symbol for symbol, span in spans if span == SymbolRange(sp.S.Zero)]
        items: list[list[Inline]] = [[*parts_of(listing([s] for s in positive)), " > 0"]] if positive else []
        items += [span.describe(symbol) for symbol, span in spans if symbol not in positive]
        return [*items, *([condition] for condition in self.conditions)]

    def sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1 if `expr` provably has that sign wherever it has a value, else None."""
        return self._signed(proved_sign, expr)

    def weak_sign(self, expr: sp.Expr) -> int | None:
        """Like `sign`, but `expr` may also vanish."""
        return self._signed(weak_sign, expr)

    def is_real(self, expr: sp.Expr) -> bool:
        """Whether `expr` is provably real wherever it has a value."""
        if expr.is_Symbol or expr.is_Rational:
            return True
        if expr.is_Add or expr.is_Mul or isinstance(expr, _REAL_ON_REALS):
            return all(map(self.is_real, expr.args))
        if expr.is_Pow:
            base, power = expr.args
            return self.is_real(base) and (
                power.is_Integer or (self.is_real(power) and self.weak_sign(base) == 1)
            )
        if isinstance(expr, sp.log):
            return self.weak_sign(expr.args[0]) == 1
        return bool(expr.is_extended_real)

    def truth(self, condition: sp.Basic) -> bool | None:
        """Whether a condition holds all over the domain, nowhere on it, or (None) neither provably."""
        known = {atom: self._relation(atom) for atom in condition.atoms(sp.Rel)}
        settled = condition.xreplace(
            {atom: sp.S(truth) for atom, truth in known.items() if truth is not None}
        )
        return bool(settled) if settled in (sp.true, sp.false) else None

    def _relation(self, relation: sp.Rel) -> bool | None:
        gap = relation.lhs - relation.rhs
        if not (sign := self.weak_sign(gap)):
            return None
        outcomes = {bool(relation.func(value, 0)) for value in ([sign] if self.sign(gap) else [sign, 0])}
        return outcomes.pop() if len(outcomes) == 1 else None

    @cached_property
    def _chart(self) -> dict[sp.Symbol, sp.Expr]:
        """Each symbol in terms of new ones that need only be positive, so that signs can be read off."""
        chart: dict[sp.Symbol, sp.Expr] = {}
        for symbol, stated in self.ranges.items():
            span = stated.at(chart)
            up, down = (
                sp.Symbol(f"{side}{len(chart)}'", **{"nonnegative" if closed else "positive": True})
                for side, closed in (("up", span.has_lower), ("down", span.has_upper))
            )
            if span.lower is -sp.oo:
                free = sp.Symbol(f"free{len(chart)}'", real=True)
                chart[symbol] = free if span.upper is sp.oo else span.upper - down
            elif span.upper is sp.oo:
                chart[symbol] = span.lower + up
            else:
                chart[symbol] = (span.lower * down + span.upper * up) / (up + down)
        return chart

    def _signed(self, test: Callable[[sp.Expr], int | None], expr: sp.Expr) -> int | None:
        if (test, expr) not in self._signs:
            # Substitution would rename the variables that integrals and sums bind.
            plain = not expr.has(sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Derivative, sp.RootSum)
            try:
                self._signs[test, expr] = test(expr.xreplace(self._chart)) if plain else None
            except (TypeError, ValueError):  # SymPy's refusal to order a value that is not real
                self._signs[test, expr] = None
        return self._signs[test, expr]


def _tightened(domain: Domain, condition: sp.Rel) -> Domain | None:
    small, large, closed = condition.lts, condition.gts, isinstance(condition, sp.Le | sp.Ge)
    span = domain.stated.get(large)
    if (
        span
        and large not in small.free_symbols
        and (span.lower is -sp.oo or domain.weak_sign(small - span.lower) == 1)
    ):
        return Domain({**domain.stated, large: replace(span, lower=small, has_lower=closed)})
    span = domain.stated.get(small)
    if (
        span
        and small not in large.free_symbols
        and (span.upper is sp.oo or domain.weak_sign(span.upper - large) == 1)
    ):
        return Domain({**domain.stated, small: replace(span, upper=large, has_upper=closed)})
    return None


def satisfies(point: Point, condition: sp.Basic) -> bool:
    """Whether a condition holds at a point. It raises TypeError where a value is not real."""
    # SymPy can factor for ever to raise one fraction to another, so such powers are taken in floats.
    powers = [power for power in condition.atoms(sp.Pow) if not (power.exp.is_Rational and power.exp.q < 3)]
    floats = {symbol: sp.Float(value, 60) for symbol, value in point.items()} if powers else {}
    return condition.xreplace({**point, **{power: power.xreplace(floats) for power in powers}}) is sp.true


def _precedes(first: sp.Expr, second: sp.Expr, or_equal: bool) -> bool:
    if first is -sp.oo or second is sp.oo:
        return True
    gap = second - first
    if gap.is_Rational:
        return bool(gap.p > 0 or (or_equal and gap.p == 0))
    return bool(gap.is_extended_positive)


def _ordered(stated: Mapping[sp.Symbol, SymbolRange]) -> dict[sp.Symbol, SymbolRange]:
    waiting = dict(sorted(stated.items(), key=lambda item: item[0].name))
    ranges: dict[sp.Symbol, SymbolRange] = {}
    while waiting:
        symbol = next((s for s, span in waiting.items() if span.free_symbols <= ranges.keys()), None)
        if symbol is not None:
            ranges[symbol] = waiting.pop(symbol)
            continue
        # Ranges such as a < b and b > a refer to each other, so one gives up the ends that do.
        symbol = next(s for s in waiting if any(s in span.free_symbols for span in waiting.values()))
        span, widest = waiting.pop(symbol), SymbolRange.assumed(symbol)
        if not span.lower.free_symbols <= ranges.keys():
            span = replace(span, lower=widest.lower, has_lower=widest.has_lower)
        if not span.upper.free_symbols <= ranges.keys():
            span = replace(span, upper=widest.upper, has_upper=widest.has_upper)
        ranges[symbol] = span
    return ranges
