"""Turn a caller's formulas and `domain` argument into statements on a `Domain`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import sympy as sp

from symrel.algebra.breakpoints import free_parts, switches
from symrel.algebra.checks import shown
from symrel.algebra.exact import exact
from symrel.algebra.limits import substitute
from symrel.errors import InputError, SymrelWarning
from symrel.notation.parsing.guesses import Choices
from symrel.notation.reports.blocks import listing
from symrel.numerics.evaluation.evaluate import check_value
from symrel.uncertainty.interval import Interval
from symrel.verification.assumptions import read_assumptions
from symrel.verification.conditions import solved
from symrel.verification.data import Datum
from symrel.verification.domain import Domain, SymbolRange
from symrel.verification.numeric.regions import PIECEWISE
from symrel.verification.numeric.sampling import all_points, simple_points
from symrel.verification.numeric.values import unexpanded
from symrel.verification.sides import Statement, listed, name_of, read_together

_WORDS = ("real", "positive", "integer")


@dataclass(frozen=True)
class Setting:
    """What the caller said of each symbol: its range, or its fixed value."""

    ranges: dict[sp.Symbol, SymbolRange]
    fixed: dict[sp.Symbol, sp.Expr]
    conditions: tuple[sp.Basic, ...]
    # A symbol whose range breaks its assumptions is worked with as a real twin.
    originals: dict[sp.Symbol, sp.Symbol]

    def fill(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the fixed values put in."""
        for symbol, value in self.fixed.items():
            if symbol in expr.free_symbols:
                expr = substitute(expr, symbol, unexpanded(expr, symbol, value))
        return expr

    def domain_for(self, exprs: Sequence[sp.Expr], without: Iterable[sp.Symbol] = ()) -> Domain:
        """The domain of the symbols in `exprs`, and of those that their ranges tie them to."""
        used = {symbol for expr in exprs for symbol in expr.free_symbols} - set(without)
        conditions = [condition.subs(self.fixed) for condition in self.conditions]
        ties = [{symbol} | span.free_symbols for symbol, span in self.ranges.items()]
        ties += [condition.free_symbols for condition in conditions]
        for _ in ties:
            used |= {symbol for tie in ties if tie & used for symbol in tie}
        ranges = {symbol: self.ranges.get(symbol) or SymbolRange.assumed(symbol) for symbol in used}
        conditions = [c for c in conditions if c.free_symbols & used or c is sp.false]
        conditions += [*_counting(exprs, ranges), *_smooth(exprs, ranges), *_in_order(exprs, ranges)]
        domain = Domain.narrowed(ranges, conditions)
        if not all_points(domain) and next(simple_points(domain), None) is None:
            raise InputError(
                f"found no point with {listing(domain.describe())}; check the domain, or state it by ranges"
            )
        return domain


def read_problem(
    givens: Sequence[object],
    domain: Mapping[Any, Any] | None,
    symbols: Any = (),
    functions: Any = (),
    assume: Any = (),
    choices: Choices = frozenset(),
) -> tuple[list[Statement], Setting]:
    """Read `givens`, the ranges in `domain` and the conditions in `assume`, in one set of symbols.

    The conditions come as further statements, after those of `givens`.
    """
    if domain is not None and not isinstance(domain, Mapping):
        raise InputError(f"domain must be a dict such as {{'p': (0, 1)}}, not {domain!r}")
    entries = {key: _ends(key, value) for key, value in (domain or {}).items()}
    ends = [end for pair, _ in entries.values() for end in pair]
    assumed, signed = read_assumptions(assume)
    givens = [*givens, *assumed]
    everything = [*givens, *ends, *map(_symbol_for, entries)]
    read = partial(
        read_together, everything, listed(symbols), listed(functions), [*entries, *signed], choices=choices
    )
    statements = read()
    statements, rest = statements[: len(givens)], statements[len(givens) :]
    keys = [statement.sides[0].expr for statement in rest[len(ends) :]]
    _check_keys(entries, keys, [*statements, *rest[: len(ends)]])
    values = iter(exact(statement.sides[-1].expr) for statement in rest)
    ranges, fixed = {}, {}
    for symbol, (_, flags) in zip(keys, entries.values(), strict=True):
        span = _range(symbol, next(values), next(values), flags)
        if span.lower == span.upper:
            fixed[symbol] = span.lower
        else:
            ranges[symbol] = span
    twins = {symbol: _twin(symbol) for symbol, span in ranges.items() if _breaks_assumptions(symbol, span)}
    for _ in fixed:
        fixed = {symbol: value.xreplace(fixed).xreplace(twins) for symbol, value in fixed.items()}
    for symbol, value in fixed.items():
        if value.free_symbols & fixed.keys():
            raise InputError(f"the value of {symbol.name} in the domain refers back to itself")
        if value.is_number:
            check_value(symbol, value)
    if twins:
        statements = read(twins.values())[: len(givens)]
    ranges = {twins.get(symbol, symbol): span.at({**twins, **fixed}) for symbol, span in ranges.items()}
    conditions = [condition for statement in statements for condition in statement.conditions]
    # A range (a, b) also says that a is below b.
    conditions += [
        (sp.Le if span.has_lower and span.has_upper else sp.Lt)(span.lower, span.upper)
        for span in ranges.values()
        if span.free_symbols and span.lower is not -sp.oo and span.upper is not sp.oo
    ]
    if assumed:
        conditions += [sp.Eq(s.sides[0].expr, 0) for s in statements[-len(assumed) :] if s.sides[0].expr != 0]
        found, conditions = solved(condition.xreplace(fixed) for condition in conditions)
        conditions += [
            bound for s in found for bound in ranges.pop(s, SymbolRange.assumed(s)).conditions(found[s])
        ]
        ranges = {symbol: span.at(found) for symbol, span in ranges.items()}
        fixed = {symbol: value.xreplace(found) for symbol, value in fixed.items()} | found
    return statements, Setting(ranges, fixed, tuple(conditions), {twin: s for s, twin in twins.items()})


def _symbol_for(key: object) -> object:
    """A domain's key as a formula. A bare name assumes nothing, so any namesake takes its place."""
    return key if isinstance(key, sp.Symbol) else sp.Symbol(name_of(key), real=True)


def _ends(key: object, value: object) -> tuple[tuple[object, object], dict[str, Any]]:
    """The two ends of a range, and whatever else its form says of it."""
    closed = {"has_lower": True, "has_upper": True}
    if isinstance(value, str) and value in _WORDS:
        return (0 if value == "positive" else -sp.oo, sp.oo), {"whole": True} if value == "integer" else {}
    if isinstance(value, range):
        if value.step != 1 or not value:
            raise InputError(f"the range of {key} is {value}; it must hold something, in steps of 1")
        return (value[0], value[-1]), {**closed, "whole": True}
    if isinstance(value, sp.Interval):
        return (value.start, value.end), {"has_lower": not value.left_open, "has_upper": not value.right_open}
    if isinstance(value, Interval):
        return (value.lower, value.upper), closed
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (_end(key, value), _end(key, value)), closed
    pair = tuple(value)
    if len(pair) != 2 or isinstance(value, set | Mapping):
        raise InputError(f"the range of {key} is {value!r}; give a pair (lower, upper), or one value")
    return (_end(key, pair[0]), _end(key, pair[1])), {}


def _end(key: object, end: object) -> object:
    try:
        return exact(end, f"an endpoint of the range of {key}")
    except InputError:
        if isinstance(end, str):
            return end
        raise


def _range(symbol: sp.Symbol, lower: sp.Expr, upper: sp.Expr, flags: dict[str, Any]) -> SymbolRange:
    if symbol in lower.free_symbols | upper.free_symbols:
        raise InputError(f"the range of {symbol.name} refers to {symbol.name} itself")
    if lower != upper and (upper - lower).is_extended_negative:
        raise InputError(f"the range of {symbol.name} is reversed: {shown(lower)} is above {shown(upper)}")
    if flags == {"whole": True}:
        return replace(SymbolRange.assumed(symbol), whole=True)
    if symbol.is_integer and not flags:
        flags = {"has_lower": True, "has_upper": True}
    return SymbolRange(lower, upper, **{"whole": bool(symbol.is_integer), **flags})


def _check_keys(entries: Mapping[Any, Any], keys: list[sp.Symbol], statements: list[Statement]) -> None:
    """A misspelt name would leave its symbol unrestricted, and so could get a true claim refuted."""
    present = {symbol for statement in statements for symbol in statement.free_symbols}
    open_names = [symbol.name for symbol in present - set(keys)]
    for key, symbol in zip(entries, keys, strict=True):
        if isinstance(key, str) and symbol not in present and key.isalpha():
            near = get_close_matches(key.lower(), [n for n in open_names if n.isalpha()], n=1, cutoff=0.65)
            if near:
                raise InputError(f"the domain names {key}, which is in no formula; did you mean {near[0]}?")


def _breaks_assumptions(symbol: sp.Symbol, span: SymbolRange) -> bool:
    below = symbol.is_nonnegative and span.lower.is_extended_negative
    if not (below or (symbol.is_nonpositive and span.upper.is_extended_positive)):
        return False
    warnings.warn(
        f"{symbol.name} was made a {'positive' if below else 'negative'} symbol, but its range crosses 0; "
        "SymPy may already have simplified formulas by its sign, so make it with real=True",
        SymrelWarning,
        stacklevel=5,
    )
    return True


def _twin(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(symbol.name, **{"integer" if symbol.is_integer else "real": True})


def _counting(exprs: Sequence[sp.Expr], ranges: dict[sp.Symbol, SymbolRange]) -> list[sp.Basic]:
    """Make the symbols in a sum's limits whole, and return the conditions that no sum runs backwards."""
    conditions = []
    for node in free_parts(exprs):
        for symbol in node.free_symbols & ranges.keys() if isinstance(node, Datum) else ():
            ranges[symbol] = ranges[symbol].counted(symbol)
        for _, first, last in node.limits if isinstance(node, sp.Sum | sp.Product) else ():
            for end in (first, last):
                for symbol in end.free_symbols & ranges.keys() if end.is_polynomial() else ():
                    ranges[symbol] = ranges[symbol].counted(symbol)
            if (last - first).free_symbols <= ranges.keys() and not (last - first).is_number:
                conditions.append(last + 1 >= first)
    return conditions


def _in_order(exprs: Sequence[sp.Expr], ranges: dict[sp.Symbol, SymbolRange]) -> list[sp.Basic]:
    """The conditions that no infimum or supremum is taken over a reversed interval."""
    if not any(expr.has(sp.Lambda) for expr in exprs):
        return []
    from symrel.uncertainty.extremes import Extreme  # it loads the optimiser

    pairs = [pair for node in free_parts(exprs) if isinstance(node, Extreme) for pair in node.args[1]]
    return [low <= high for low, high in pairs if (high - low).free_symbols <= ranges.keys()]


def _smooth(exprs: Sequence[sp.Expr], ranges: dict[sp.Symbol, SymbolRange]) -> list[sp.Basic]:
    """The conditions that no derivative is taken at a corner or a jump, where it has no value."""
    derivatives = [node for node in free_parts(exprs) if isinstance(node, sp.Derivative)]
    return [
        sp.Ne(switch, 0)
        for node in derivatives
        for switch in switches(sp.ordered(node.expr.atoms(*PIECEWISE)))
        if switch.has(*node.variables) and switch.free_symbols <= ranges.keys()
    ]
