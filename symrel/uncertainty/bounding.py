"""The true range of a formula whose parameters are fixed but unknown inside intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import sympy as sp

from symrel.algebra.exact import bind, exact, find_symbol
from symrel.errors import InputError
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.protocols import ExprLike, IntervalLike, NumberLike
from symrel.uncertainty.extremes import Bounder
from symrel.uncertainty.interval import Interval, as_interval
from symrel.uncertainty.range_finder import BUDGET

__all__ = ["Bounder", "bounds", "read_ranges"]

_T = TypeVar("_T")


def bounds(
    expr: ExprLike,
    ranges: Mapping[Any, IntervalLike | ExprLike],
    *,
    tolerance: NumberLike = 1e-9,
    budget: int = BUDGET,
) -> Interval:
    """The range of a formula over all values of its parameters in their intervals, as an `Interval`.

    An endpoint of the result is exact, and may be symbolic, where the formula can be shown to be monotone or
    its extreme can be located. Otherwise it is a decimal just outside the range, found by branch and bound.
    If the budget does not suffice, the wider enclosure is returned with a warning. While symbols are left,
    such an endpoint is an `inf` or `sup` node that `evaluate` computes later.

    A symbol that is left and has no assumptions counts as positive; one with `real=True` has any sign.

    Parameters
    ----------
    expr : formula
    ranges : dict
        An interval or a pair for each parameter. The keys are symbols or their names.
    tolerance : number
        The relative width allowed to an endpoint that is found by a search.
    budget : int
        The most boxes that a search may use for each endpoint.

    Returns
    -------
    Interval

    Raises
    ------
    InputError
        If an interval is out of order, or the formula is not real over the intervals.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> t, lam, a, b, R = sr.symbols("t lambda a b R")
    >>> sr.bounds(3 * R**2 - 2 * R**3, {R: (0.9, 0.95)})
    Interval(0.972, 0.99275)
    >>> sr.bounds(sp.exp(-lam * t), {lam: (a, b)})
    Interval(exp(-b*t), exp(-a*t))
    """
    formula = exact(expr, "the formula to bound")
    bounder = Bounder(tolerance, budget)
    return bounder.range(formula, read_ranges(formula, ranges, as_interval))


def read_ranges(formula: sp.Expr, given: Any, read: Callable[[Any, str], _T]) -> dict[sp.Symbol, _T]:
    """What is given for each of the formula's symbols. Symbols that it does not hold are left out."""
    symbols = ordered_symbols(formula)
    if given is None:
        raise InputError("give the parameters as a dict from symbols or their names, not None")
    found = bind(given, symbols)
    if symbols and given and not found and all(isinstance(key, str) for key in given):
        find_symbol(next(iter(given)), symbols)
    values = {key: read(value, f"the range of {key}") for key, value in given.items()}
    ranges = bind(values, symbols)
    for x, value in ranges.items():
        others = (value.free_symbols & ranges.keys()) - {x}
        if others:
            raise InputError(
                f"the range of {x} depends on {min(others, key=str)}, which has a range too; "
                "write the formula in parameters that vary independently"
            )
    return {x: ranges[x] for x in symbols if x in ranges}
