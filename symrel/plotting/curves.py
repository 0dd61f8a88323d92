"""Measures over time, with bands and fans, and membership functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symrel.algebra.checks import real, whole
from symrel.algebra.exact import find_symbol, matching_symbols
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.plotting.canvas import axes_for, typeset
from symrel.plotting.sampling import cut, envelope, is_fuzzy, lifespan, middles, point_by_point
from symrel.protocols import ExprLike, FuzzyLike, HasVertices, supports
from symrel.uncertainty.fuzzy import Polygonal, as_fuzzy
from symrel.uncertainty.interval import Interval, as_interval

_FAN = (0, 0.25, 0.5, 0.75, 1)
_TITLES = {"pdf": "density", "cdf": "distribution function"}


def measure(
    quantity: Callable[..., object] | Distribution | ExprLike | FuzzyLike,
    span: tuple[ExprLike, ...] | None = None,
    values: Mapping[Any, Any] | None = None,
    *,
    label: str | None = None,
    points: int | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw a measure over time, or any formula over one of its symbols.

    An interval, as the result or as a value, makes a band of the true range. A fuzzy number makes a fan of
    the cuts at 0, 1/4, 1/2, 3/4 and 1.

    Parameters
    ----------
    quantity : function, Distribution, formula, Interval or fuzzy number
        A function of time such as `X.hazard`. A distribution stands for its reliability.
    span : tuple, optional
        (start, stop) or (symbol, start, stop). A distribution's own measure needs none.
    values : dict, optional
        The values of the other symbols: numbers, intervals or fuzzy numbers.
    label : str, optional
        The name in the legend.
    points : int, optional
        How many points to compute: by default 201, or 41 where each is costly.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.
    **style
        Passed to matplotlib's `plot`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If a symbol has no value, or the span is missing or empty.

    Examples
    --------
    >>> import symrel as sr
    >>> lam = sr.symbols("lambda")
    >>> ax = sr.plotting.measure(sr.Exponential(rate=lam).reliability, (0, 100), {lam: (0.02, 0.04)})
    >>> [round(float(line.get_ydata()[-1]), 4) for line in ax.lines]
    [0.0183, 0.1353]
    """
    values = dict(values or {})
    function: Any = quantity.reliability if isinstance(quantity, Distribution) else quantity
    owner = getattr(function, "__self__", None)
    start, stop = (
        _own_span(owner, values) if span is None and isinstance(owner, Distribution) else _ends(span)
    )
    discrete = getattr(owner, "discrete", False)
    if isinstance(function, sp.Basic) or not callable(function):
        function, variable = None, _variable(quantity, span, values)
    else:
        variable = sp.Dummy("t", positive=True)
        # A formula in a positive time says nothing of earlier times.
        quantity = None if start < 0 or discrete else _symbolic(function, variable)
    imprecise = any(isinstance(x, Interval | tuple | list) or is_fuzzy(x) for x in values.values())
    slow = imprecise or not isinstance(quantity, sp.Expr) or quantity.has(sp.Integral)
    grid = np.linspace(start, stop, whole(points or (41 if slow and not discrete else 201), "points", 2))
    if discrete:
        grid, style = np.unique(np.rint(grid)), {"marker": ".", "linestyle": ":"} | style
    results = {} if quantity is not None else {x: function(x) for x in grid.tolist()}
    fuzzy = any(map(is_fuzzy, [quantity, *results.values(), *values.values()]))

    def at_level(level: float) -> np.ndarray:
        given = {key: cut(value, level) for key, value in values.items()}
        if quantity is not None:
            return envelope(cut(quantity, level), variable, grid, given)
        return point_by_point(
            lambda x: envelope(cut(results[x], level), variable, grid[:1], given)[:, 0], grid
        )

    bands = [at_level(level) for level in (_FAN if fuzzy else [1])]
    ax = axes_for(ax)
    _draw(ax, grid, bands, label, style)
    ax.set_xlabel(ax.get_xlabel() or ("time" if function else typeset(variable)))
    if name := getattr(function, "__name__", "") if owner is not None else "":
        title = "probability" if discrete and name == "pdf" else _TITLES.get(name, name.replace("_", " "))
        # Different measures on one axis leave it without a name.
        ax.set_ylabel(title if ax.get_ylabel() in ("", title) else " ")
    return ax


def _symbolic(function: Callable[[Any], Any], t: sp.Symbol) -> Any:
    """The function's formula, or None if it takes numbers alone."""
    try:
        return function(t)
    except (InputError, TypeError):
        return None


def _variable(quantity: Any, span: tuple[Any, ...] | None, values: Mapping[Any, Any]) -> sp.Symbol:
    symbols: set[sp.Symbol] = getattr(quantity, "free_symbols", set())
    if span is not None and len(span) == 3:
        absent = not matching_symbols([span[0]], symbols)[span[0]]
        return span[0] if absent and isinstance(span[0], sp.Symbol) else find_symbol(span[0], symbols)
    given = {symbol for found in matching_symbols(values, symbols).values() for symbol in found}
    free = sorted(symbols - given, key=str)
    if len(free) > 1:
        raise InputError(
            f"{', '.join(map(str, free[:10]))} have no values; give values to all but one of them"
        )
    return free[0] if free else sp.Dummy("t")


def _own_span(owner: Distribution, values: Mapping[Any, Any]) -> tuple[float, float]:
    if owner.support[0].is_extended_negative:
        mean, spread = map(float, evaluate([owner.mean(), sp.sqrt(owner.variance())], middles(values)))
        return mean - 4 * spread, mean + 4 * spread
    t = sp.Dummy("t", positive=True)
    return 0.0, lifespan(owner.reliability(t), t, values)


def _ends(span: tuple[Any, ...] | None) -> tuple[float, float]:
    if not isinstance(span, tuple | list) or len(span) not in (2, 3):
        raise InputError(f"span must be (start, stop) or (symbol, start, stop), not {span!r}")
    start, stop = (float(evaluate(real(end, "an end of the span"))) for end in span[-2:])
    if not start < stop:
        raise InputError(f"the span from {start:g} to {stop:g} is empty; give the smaller end first")
    return start, stop


def _draw(
    ax: Axes, grid: np.ndarray, bands: list[np.ndarray], label: str | None, style: dict[str, Any]
) -> None:
    lower, upper = bands[-1]
    [line] = ax.plot(grid, lower, label=label, **style)
    style = {"color": line.get_color()} | style
    if not np.array_equal(lower, upper, equal_nan=True):
        ax.plot(grid, upper, **style)
    for lower, upper in bands:
        if not np.array_equal(lower, upper, equal_nan=True):
            ax.fill_between(grid, lower, upper, color=line.get_color(), alpha=0.18, linewidth=0)
    ax.margins(x=0)
    ax.grid(alpha=0.3)
    if label:
        ax.legend()


def membership(
    number: FuzzyLike,
    values: Mapping[Any, Any] | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the membership function of a fuzzy number, from its cuts.

    Parameters
    ----------
    number : fuzzy number
        What to draw.
    values : dict, optional
        The values of its symbols.
    label : str, optional
        The name in the legend.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.
    **style
        Passed to matplotlib's `plot`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import symrel as sr
    >>> sr.plotting.membership(sr.Triangular(1, 2, 4)).lines[0].get_xdata()
    array([1., 2., 2., 4.])
    """
    number = number.to_triangular() if supports(number, HasVertices) else as_fuzzy(number, "the number")
    levels = np.arange(2) if isinstance(number, Polygonal) else np.arange(21) / 20
    cuts = [as_interval(number.cut(level)) for level in levels.tolist()]
    lower, upper = np.array([[float(end) for end in evaluate(tuple(each), values)] for each in cuts]).T
    x, y = np.append(lower, upper[::-1]), np.append(levels, levels[::-1])
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    ax = axes_for(ax)
    [line] = ax.plot(x, y, label=label, **style)
    ax.fill_between(x, y, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(ylim=(0, 1.05), ylabel="membership")
    ax.locator_params(axis="x", nbins=6)
    ax.grid(alpha=0.3)
    if label:
        ax.legend()
    return ax
