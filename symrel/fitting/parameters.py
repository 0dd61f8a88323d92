"""The symbols to estimate: their ranges, and the coordinates in which those ranges have no ends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import find_symbol
from symrel.distributions.base import Distribution
from symrel.distributions.family import Family
from symrel.distributions.interface import parts_of
from symrel.errors import InputError, SymrelError
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.uncertainty.interval import as_interval


@dataclass(frozen=True)
class Parameter:
    """A symbol and its range. `presumed` means that nothing but custom says the symbol is positive."""

    symbol: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr
    # The ends of the range at which the model still stands, so that an estimate may lie there.
    edges: tuple[sp.Expr, ...] = ()
    presumed: bool = False
    # Whether the logarithm of the symbol is estimated, since the symbol itself leaves the range of floats.
    logarithmic: bool = False
    # Whether steps are taken in the value itself, though its range has an end.
    straight: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        """The range in floats."""
        return float(self.lower), float(self.upper)

    @property
    def is_linear(self) -> bool:
        """Whether the free coordinate is the value itself."""
        return self.straight or (self.lower == -sp.oo and self.upper == sp.oo)

    def natural(self, value: sp.Expr) -> sp.Expr:
        """The symbol's value, given the value that is estimated."""
        return sp.exp(value) if self.logarithmic else value

    def stand_in(self) -> sp.Symbol:
        """A symbol that assumes what the range implies, and no more."""
        sign = {"positive": True} if self.lower >= 0 else {"negative": True} if self.upper <= 0 else {}
        return sp.Dummy(self.symbol.name, real=True, **sign)

    def moved(self, value: float, step: float) -> float:
        """The value after a step in the free coordinate: the logarithm or log-odds of the way to the ends."""
        lower, upper = self.ends
        if self.is_linear or step == 0:
            return value + step
        if upper == math.inf:
            return lower + (value - lower) * math.exp(step)
        if lower == -math.inf:
            return upper - (upper - value) * math.exp(-step)
        below, above = (value - lower) * math.exp(step), upper - value
        return lower + (upper - lower) * below / (below + above)

    def slopes(self, value: float) -> tuple[float, float]:
        """The first and second derivative of the value in the free coordinate."""
        lower, upper = self.ends
        if self.is_linear:
            return 1, 0
        if upper == math.inf:
            return value - lower, value - lower
        if lower == -math.inf:
            return upper - value, value - upper
        slope = (value - lower) * (upper - value) / (upper - lower)
        return slope, slope * (upper + lower - 2 * value) / (upper - lower)


def find_parameters(model: Distribution, domain: Mapping[Any, Any] | None) -> tuple[Parameter, ...]:
    """The model's free symbols by name. A symbol that is a family's parameter has that parameter's range."""
    symbols = ordered_symbols(sp.Tuple(*model.free_symbols))
    if not symbols:
        raise InputError(f"{model!r} has no symbol to estimate; put symbols where the unknown values are")
    given = {symbol: as_interval(ends, f"the domain of {symbol}") for symbol, ends in keyed(domain, symbols)}
    uses = list(_uses(model, set()))
    found = []
    for symbol in symbols:
        rules = [rule for formula, rule in uses if formula == symbol and rule is not None]
        if symbol.is_integer or not all(_accepts(rule, sp.S.Half) for rule in rules):
            raise InputError(
                f"{symbol} stands for an integer, which cannot be estimated by derivatives; "
                "give it a value, or fit several values and compare their AIC"
            )
        if not rules and symbol not in given and _is_probability(model, symbol):
            rules = [checks.probability]
        ranges = [_range_of(rule) for rule in rules]
        # A family knows better than the symbol: a mean may be negative, though sr.symbols makes it positive.
        if any(symbol in formula.free_symbols and (formula != symbol or not rule) for formula, rule in uses):
            ranges += [(sp.S.Zero, sp.oo)] if symbol.is_nonnegative else []
            ranges += [(-sp.oo, sp.S.Zero)] if symbol.is_nonpositive else []
        if symbol in given:
            ranges.append(tuple(given[symbol]))
        found.append(_within(symbol, ranges, rules, symbol in given))
    return tuple(found)


def _is_probability(model: Distribution, symbol: sp.Symbol) -> bool:
    """Whether the model takes the symbol in [0, 1] and refuses it beyond, as a mixture does its weight."""

    def takes(value: sp.Expr) -> bool:
        try:
            model.subs({symbol: value})
        except SymrelError:
            return False
        return True

    beyond = (sp.Rational(11, 10), sp.Rational(-1, 10))
    return not any(map(takes, beyond)) and all(map(takes, (sp.S.Zero, sp.S.One)))


def _within(symbol: sp.Symbol, ranges: list[Any], rules: list[Any], is_given: bool) -> Parameter:
    if not ranges:
        return Parameter(symbol, sp.S.Zero, sp.oo, presumed=True)
    if not all(end.is_Rational or end.is_infinite for ends in ranges for end in ends):
        raise InputError(f"the domain of {symbol} must have plain numbers as its ends, not {ranges[-1]}")
    lower, upper = max(ends[0] for ends in ranges), min(ends[1] for ends in ranges)
    if lower >= upper:
        raise InputError(f"the domain of {symbol} leaves it no room to vary; widen it, or give it a value")
    edges = [end for end in (lower, upper) if end.is_finite and all(_accepts(rule, end) for rule in rules)]
    return Parameter(symbol, lower, upper, tuple(edges) if is_given or rules else ())


def _accepts(rule: Any, value: sp.Expr) -> bool:
    try:
        rule(value, "a parameter")
    except InputError:
        return False
    return True


def _range_of(rule: Any) -> tuple[sp.Expr, sp.Expr]:
    """The range that a family's check allows: the line, a half-line or the unit interval."""
    lower = -sp.oo if _accepts(rule, sp.S.NegativeOne) else sp.S.Zero
    return lower, sp.oo if _accepts(rule, sp.S(2)) else sp.S.One


def unsigned(parameters: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
    """The parameters, with those that were only presumed positive free to take any sign."""
    return tuple(
        replace(each, lower=-sp.oo, presumed=False) if each.presumed else each for each in parameters
    )


def on_log_scale(parameters: tuple[Parameter, ...], chosen: list[int]) -> tuple[Parameter, ...]:
    """The parameters, with the logarithms of those chosen.

    Such a logarithm is nearly linear in the other parameters, so their steps are straight too.
    """
    return tuple(
        Parameter(each.symbol, -sp.oo, sp.oo, logarithmic=True)
        if i in chosen
        else replace(each, straight=True)
        for i, each in enumerate(parameters)
    )


def keyed(values: Mapping[Any, Any] | None, symbols: tuple[sp.Symbol, ...]) -> list[tuple[sp.Symbol, Any]]:
    """The entries of a dict from symbols or their names. An unknown key is an error."""
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"expected a dict from symbols or their names, not {values!r}")
    return [(find_symbol(key, symbols), value) for key, value in (values or {}).items()]


def _uses(model: Distribution, seen: set[int]) -> Iterator[tuple[sp.Expr, Any]]:
    """Each formula that the model is made of, with the check it must pass if it is a family's parameter."""
    seen.add(id(model))
    if isinstance(model, Family):
        yield from ((formula, model.domains[name]) for name, formula in model.parameters.items())
        return
    try:
        parts = parts_of(model)
    except NotImplementedError:
        # An average binds some of its model's symbols, so it shows only those left free.
        parts = model.free_symbols
    for part in parts:
        if not isinstance(part, Distribution):
            yield part, None
        elif id(part) not in seen:
            yield from _uses(part, seen)
