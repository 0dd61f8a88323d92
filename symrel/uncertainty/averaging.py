"""Averages over parameters that are spread evenly over intervals (the λ-integral), or are random."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, Protocol, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra import checks
from symrel.algebra.exact import exact, find_symbol
from symrel.algebra.integration.definite import closed_integral, unevaluated
from symrel.algebra.limits import is_undefined, substitute
from symrel.algebra.powers import put
from symrel.algebra.steps import define, record, recording, section
from symrel.algebra.tidying import collected, factored, is_small
from symrel.algebra.variables import bound_variable
from symrel.errors import InputError
from symrel.numerics.evaluation.evaluate import check_value
from symrel.protocols import (
    Averageable,
    ExprLike,
    FuzzyLike,
    supports,
)
from symrel.uncertainty.fuzzy import FuzzyNumber
from symrel.uncertainty.interval import as_interval

# Where along its path a model is checked. Odd fractions also catch a parameter that must be whole.
_CHECKED = [sp.Rational(k, 101) for k in (13, 32, 50, 71, 89)]
_MAX_CORNERS = 64
# One point carries no weight, so a rate may start at 0. Such an end is checked this far inside.
HAIR = sp.Rational(1, 10**300)

# A parameter with no bound is checked out to here.
_FAR = sp.Integer(10**6)


class RandomParameter(Protocol):
    """A distribution, as the range of a parameter."""

    def _mean_of(self, formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The expectation of a formula in x."""


# An Interval, a FuzzyNumber or a distribution, which is in a higher layer.
ParameterRange: TypeAlias = Any


def average(
    model: Averageable | ExprLike,
    ranges: Mapping[Any, FuzzyLike | RandomParameter],
    independent: bool = False,
) -> Any:
    """The average of a distribution, system, queue or formula over its imprecise or random parameters.

    Over an interval, with θ(λ) = lower + λ·(upper - lower), this is the λ-integral ∫₀¹ f(θ(λ)) dλ (Hesamian
    and Chachi, Definition 2.1). A fuzzy parameter runs through its α-values. A parameter that follows a
    distribution, such as a frailty, is independent of all the others.

    Averaging a system shares a parameter's value between its parts. To average each part on its own, build
    the system from averaged parts.

    Parameters
    ----------
    model : Distribution, Queue or formula
    ranges : dict
        For each parameter, or its name: an interval, a fuzzy number or a distribution.
    independent : bool
        By default one λ moves all the intervals together, lower endpoint with lower endpoint. True gives
        each its own.

    Returns
    -------
    Distribution, Queue or sympy.Expr
        Of the same kind as `model`. A result has a closed form where a rule applies, and is otherwise an
        `Integral` that evaluates.

    Raises
    ------
    InputError
        If a range holds values at which the model is not valid.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam, a, b = sr.symbols("t lambda a b")
    >>> sr.average(sr.Exponential(lam), {lam: (a, b)}).mttf()
    log(b/a)/(-a + b)
    >>> sr.average(sr.Exponential(lam), {lam: sr.Gamma(a, rate=b)}).reliability(t)
    (b/(b + t))**a
    """
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges must be a dict from symbols to intervals, not {ranges!r}")
    is_model = supports(model, Averageable)
    subject: Any = model if is_model else exact(model, "what is averaged")
    known = subject.free_symbols
    given = {}
    for key, value in ranges.items():
        is_whole = isinstance(value, FuzzyNumber) or _is_random(value)
        extent = value if is_whole else as_interval(value, f"the range of {key}")
        for end in _support(extent):
            checks.real(end, f"an end of the range of {key}")
        # A formula need not depend on every parameter of its model, but a name must be found.
        absent = isinstance(key, sp.Symbol) and not is_model and all(s.name != key.name for s in known)
        if not absent:
            given[find_symbol(key, known)] = extent
    if not is_model:
        for symbol, extent in given.items():
            for end in _support(extent):
                if end.is_number:
                    check_value(symbol, end)
    fixed = {symbol: _support(extent)[0] for symbol, extent in given.items() if _is_point(extent)}
    # Fresh variables keep the averaged parameters apart from the same symbols in the ends, or in later use.
    in_ends = set().union(*(extent.free_symbols for extent in given.values()))
    fresh = {
        symbol: _variable(symbol, extent)
        if is_model or symbol in in_ends or not symbol.is_positive or _is_random(extent)
        else symbol
        for symbol, extent in given.items()
        if symbol not in fixed
    }
    spread = Spread({fresh[symbol]: given[symbol] for symbol in fresh}, independent)
    if is_model:
        subject = subject._replace(fixed | fresh)
        return subject._averaged(spread) if fresh else subject
    return spread.mean(_at(subject.subs([pair for pair in fresh.items() if pair[0] != pair[1]]), fixed))


def _is_random(extent: object) -> bool:
    return supports(extent, RandomParameter)


def _support(extent: ParameterRange, far: sp.Expr = _FAR) -> tuple[sp.Expr, sp.Expr]:
    """The endpoints of a range. One that is infinite is replaced by one that is `far` away."""
    if not _is_random(extent):
        lower, upper = extent.cut(0) if isinstance(extent, FuzzyNumber) else extent
        return lower, upper
    lower, upper = extent.support
    start = next((end for end in (lower, upper) if not end.is_infinite and far is not sp.oo), sp.S.Zero)
    return start - far if lower.is_infinite else lower, start + far if upper.is_infinite else upper


def _is_point(extent: ParameterRange) -> bool:
    lower, upper = _support(extent)
    return bool(lower == upper)


def _variable(symbol: sp.Symbol, extent: ParameterRange) -> sp.Dummy:
    lower = _support(extent)[0]
    if _is_random(extent) and lower.is_nonnegative and (extent.discrete or extent.cdf(0) != 0):
        return sp.Dummy(symbol.name, nonnegative=True, integer=extent.discrete or None)
    positive = lower.is_nonnegative or (symbol.is_nonnegative and not lower.is_negative)
    return sp.Dummy(symbol.name, positive=True) if positive else sp.Dummy(symbol.name, real=True)


def _at(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    result = put(expr, values)
    if not is_undefined(result):
        return result
    for symbol, value in values.items():
        expr = substitute(expr, symbol, value)
    return expr


@dataclass(frozen=True, eq=False)
class Spread:
    """Parameters with their ranges, and whether one λ moves them all."""

    ranges: Mapping[sp.Symbol, ParameterRange]
    independent: bool

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the ranges."""
        return set().union(*(extent.free_symbols for extent in self.ranges.values()))

    def replaced(self, values: Mapping[sp.Symbol, sp.Expr]) -> Spread:
        """The spread with values put into its ranges."""
        return Spread({s: extent.subs(values) for s, extent in self.ranges.items()}, self.independent)

    def _legs(self, symbols: Iterable[sp.Symbol], v: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
        """The path of the parameters, in legs of equal weight on which v runs from 0 to 1."""
        ranges = {symbol: self.ranges[symbol] for symbol in symbols}
        halves = 2 if any(isinstance(extent, FuzzyNumber) for extent in ranges.values()) else 1

        def value(extent: ParameterRange, leg: int) -> sp.Expr:
            if isinstance(extent, FuzzyNumber):
                return extent.cut(1 - v).upper if leg else extent.cut(v).lower
            lower, upper = _support(extent)
            return _allowed(extent, lower + (leg + v) / sp.Integer(halves) * (upper - lower))

        return [{symbol: value(extent, leg) for symbol, extent in ranges.items()} for leg in range(halves)]

    def corners(self, margin: sp.Expr = sp.S.Zero, far: sp.Expr = _FAR) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """The extreme values that the parameters take together, moved inwards by a share of each range."""
        ends = []
        for extent in self.ranges.values():
            a, b = _support(extent, far)
            step = margin * (b - a) if margin else 0
            ends.append((_allowed(extent, a + step), _allowed(extent, b - step)))
        is_box = self.independent or any(map(_is_random, self.ranges.values()))
        corners = islice(product(*ends), _MAX_CORNERS) if is_box else ()
        for corner in dict.fromkeys([*zip(*ends, strict=True), *corners]):
            yield dict(zip(self.ranges, corner, strict=True))

    def points(self, margin: sp.Expr = sp.S.Zero) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """Values of the parameters at which a model must be valid: the corners, then some between."""
        yield from self.corners(margin)
        for position in _CHECKED:
            yield from self._legs(self.ranges, position)

    def rests(self, symbol: sp.Symbol) -> bool:
        """Whether a parameter stays at one value along a part of its path, as on a fuzzy number's flank."""
        v = sp.Dummy(positive=True)
        return any(not leg[symbol].has(v) or leg[symbol].has(sp.Piecewise) for leg in self._legs([symbol], v))

    def mean(self, expr: sp.Expr) -> sp.Expr:
        """The average of a formula."""
        present = [symbol for symbol in self.ranges if symbol in expr.free_symbols]
        even = [symbol for symbol in present if not _is_random(self.ranges[symbol])]
        for group in [[symbol] for symbol in even] if self.independent or not even else [even]:
            v = bound_variable("lambda u v w", expr, *self.free_symbols)
            expr = _over_legs(expr, self._legs(group, v), v)
        for symbol in present:
            if symbol not in even:
                expr = self.ranges[symbol]._mean_of(expr, symbol)
        return expr

    def latex_of(self, model: Any, printer: Any) -> str:
        """The model in angle brackets, with the ranges below them."""
        ranges = ",\\ ".join(
            printer._print(s) + (r" \sim " if _is_random(r) else r" \in ") + printer._print(r)
            for s, r in self.ranges.items()
        )
        return rf"\left\langle {printer._print(model)} \right\rangle_{{{ranges}}}"

    def repr_of(self, model: Any) -> str:
        """The call that averages the model over this spread."""
        named = model._replace({symbol: sp.Symbol(symbol.name) for symbol in self.ranges})
        ranges = ", ".join(f"{symbol.name}: {extent!r}" for symbol, extent in self.ranges.items())
        return f"average({named!r}, {{{ranges}}}{', independent=True' * self.independent})"


def _allowed(extent: ParameterRange, value: sp.Expr) -> sp.Expr:
    """A discrete parameter takes integer values only."""
    return sp.floor(value) if _is_random(extent) and extent.discrete and value.is_number else value


def precise(model: Any, point: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """The model at one point of a spread. Building it checks the point."""
    try:
        return model._replace(point)
    except InputError:
        return model._replace({symbol: value or HAIR for symbol, value in point.items()})


def _over_legs(expr: sp.Expr, legs: list[dict[sp.Symbol, sp.Expr]], v: sp.Symbol) -> sp.Expr:
    with section():
        if recording():
            taken = {node.name for node in expr.atoms(sp.Symbol, AppliedUndef)}
            g, average = (
                next(key for key in keys.split() if key not in taken) for keys in ("g h g_0", "A I A_0")
            )
            define("for given parameters, the quantity to be averaged is", sp.Function(g)(*legs[0]), expr)
            definition = sp.Add(*(sp.Integral(sp.Function(g)(*leg.values()), (v, 0, 1)) for leg in legs))
            words = "as {} runs from 0 to 1, the parameters run through their ranges, and the average is"
            define(words, sp.Symbol(average), definition / len(legs), v)
        value = sp.Add(*(_along(expr, leg, v) for leg in legs)) / len(legs)
        if recording():
            record("hence", sp.Symbol(average), value)
    return value


def _along(expr: sp.Expr, path: dict[sp.Symbol, sp.Expr], v: sp.Symbol) -> sp.Expr:
    """The integral of the formula along a path, for v from 0 to 1."""
    moving = {symbol: value for symbol, value in path.items() if value.has(v)}
    expr = _at(expr, {symbol: value for symbol, value in path.items() if symbol not in moving})
    if not moving.keys() & expr.free_symbols:
        return expr
    constant, varying = expr.as_independent(*moving, as_Add=True)
    ((symbol, value), *others) = moving.items()
    slope = (value - value.as_independent(v, as_Add=True)[0]) / v
    if others or slope.has(v):
        found = closed_integral(varying.subs(moving), v, 0, 1)
        return unevaluated(put(expr, moving), v, 0, 1) if found is None else constant + collected(found)
    lower, upper = value.xreplace({v: sp.S.Zero}), value.xreplace({v: sp.S.One})
    if recording():
        changed = constant + unevaluated(varying, symbol, lower, upper) / (upper - lower)
        record(
            "with {} as the variable of integration,",
            unevaluated(put(expr, moving), v, 0, 1),
            changed,
            symbol,
        )
    found = closed_integral(varying, symbol, lower, upper)
    return (
        unevaluated(put(expr, moving), v, 0, 1)
        if found is None
        else constant + _per_width(found, upper - lower)
    )


def _per_width(integral: sp.Expr, width: sp.Expr) -> sp.Expr:
    if integral in (sp.oo, -sp.oo):
        return -integral if width.is_negative else integral
    if isinstance(integral, sp.Piecewise):
        return sp.Piecewise(*((_per_width(value, width), condition) for value, condition in integral.args))
    if width.free_symbols and is_small(integral, 400) and integral.is_rational_function():
        # The width divides a rational integral, which removes the 0/0 at equal ends.
        return factored(integral / width)
    return collected(integral) / width
