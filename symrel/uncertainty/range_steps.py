"""The steps of a range's derivation: the function, the signs of its derivatives, and its two extremes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from symrel.algebra.limits import is_undefined
from symrel.algebra.steps import define, record, say, section, unrecorded
from symrel.algebra.tidying import is_small, shortest
from symrel.numerics.nodes import Computed, unused_symbol
from symrel.optimization.corners import replaced
from symrel.optimization.monotonicity import derivative
from symrel.uncertainty.interval import Interval

_SHOWN_NODES = 200


@dataclass
class RouteToExtreme:
    """How one extreme was found: the variables that went to an endpoint, and then any cases compared."""

    corner: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    trends: dict[sp.Symbol, int] = field(default_factory=dict)
    candidates: list[sp.Expr] = field(default_factory=list)


def record_range(
    formula: sp.Expr,
    ranges: Mapping[sp.Symbol, Interval],
    routes: Mapping[int, RouteToExtreme],
    ends: Interval,
) -> None:
    """`routes` has one for the least value under 1, and one for the greatest under -1."""
    taken = formula.free_symbols.union(*(interval.free_symbols for interval in ranges.values()))
    f = sp.Function(unused_symbol("f", taken).name)
    with section():
        places = " and ".join(["{} lies between {} and {}"] * len(ranges))
        define(
            f"where {places}, consider", f(*ranges), formula, *(y for x in ranges for y in (x, *ranges[x]))
        )
        for x, trend in routes[1].trends.items():
            _record_slope(f(*ranges), formula, x, trend, routes[-1].trends.get(x) == trend)
        for sense, word, letter, end in ((1, "least", "L", ends.lower), (-1, "greatest", "U", ends.upper)):
            route, extreme = routes[sense], unused_symbol(letter, taken)
            if route.corner.keys() >= ranges.keys() and not is_undefined(replaced(formula, route.corner)):
                at_corner = f(*map(route.corner.get, ranges))
                define(
                    f"the {word} value is at {'a corner' if len(ranges) > 1 else 'an endpoint'}:",
                    extreme,
                    at_corner,
                )
            elif len(route.candidates) > 1:
                chosen = (sp.Min if sense > 0 else sp.Max)(*route.candidates, evaluate=False)
                define(
                    f"the {word} value is among those at the endpoints, breaks and turning points:",
                    extreme,
                    chosen,
                )
            else:
                how = (
                    "is a limit at the edge"
                    if route.corner.keys() >= ranges.keys()
                    else "is found by a search"
                )
                define(f"the {word} value {how}:", extreme, end)
            record("", extreme, end)


def _record_slope(name: sp.Expr, formula: sp.Expr, x: sp.Symbol, trend: int, everywhere: bool) -> None:
    if not everywhere:
        return
    way = "rises" if trend >= 0 else "falls"
    with unrecorded():
        is_plain = is_small(formula, _SHOWN_NODES) and not formula.has(Computed, sp.Piecewise, sp.floor)
        slope = derivative(formula, x) if is_plain else None
        slope = None if slope is None else shortest(slope)
    if slope is None:
        say(f"it {way} with {{}}.", x)
    else:
        record(f"it {way} with {{}}, by the sign of", sp.Derivative(name, x), slope, x)
