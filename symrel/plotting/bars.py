"""Bar charts of sensitivities, importances and verdicts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from symrel.algebra import calculus
from symrel.algebra.checks import whole
from symrel.algebra.exact import exact, find_symbol
from symrel.errors import InputError
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.plotting.canvas import axes_for, literal, typeset
from symrel.protocols import ExprLike, Substitution, SymbolLike
from symrel.systems.importance import ImportanceMeasure
from symrel.systems.system import System


def sensitivity(
    formula: ExprLike,
    values: Substitution,
    parameters: Iterable[SymbolLike] | None = None,
    *,
    elasticity: bool = True,
    most: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw how strongly a formula depends on each of its parameters.

    Parameters
    ----------
    formula : formula
        The measure f.
    values : dict
        The value of each symbol.
    parameters : list, optional
        The symbols to show; by default, all.
    elasticity : bool
        A bar is (x/f)·∂f/∂x, which compares parameters in different units. If False, it is ∂f/∂x.
    most : int
        How many of the largest bars to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> ax = sr.plotting.sensitivity(mu / lam**2, {lam: 0.01, mu: 0.5})
    >>> [float(bar.get_width()) for bar in ax.patches]
    [-2.0, 1.0]
    """
    formula = exact(formula, "the formula")
    known = sorted(formula.free_symbols, key=str)
    symbols = known if parameters is None else [find_symbol(key, known) for key in parameters]
    slopes = evaluate(
        [calculus.sensitivity(formula, symbol, elasticity=elasticity) for symbol in symbols], values
    )
    ax = _bars(list(zip(map(typeset, symbols), slopes, strict=True)), most, ax)
    ax.set_xlabel("elasticity" if elasticity else "derivative")
    return ax


def importance(
    system: System,
    t: ExprLike | None = None,
    values: Substitution | None = None,
    *,
    measure: ImportanceMeasure = "birnbaum",
    most: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw the importance of a system's components.

    Parameters
    ----------
    system : system or FaultTree
        A system with named components.
    t : number, optional
        The time, if the parts are lifetimes.
    values : dict, optional
        The value of each symbol.
    measure : str
        One of the measures of the system's `importance`.
    most : int
        How many of the largest bars to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import symrel as sr
    >>> line = sr.series(sr.Component("pump", 0.9), sr.Component("valve", 0.99))
    >>> [name.get_text() for name in sr.plotting.importance(line).get_yticklabels()]
    ['pump', 'valve']
    """
    if not isinstance(system, System):
        raise InputError(f"expected a system of components, not {system!r}")
    found = evaluate(system.importances(t, measure=measure), values)
    ax = _bars([(literal(name), value) for name, value in found.items()], most, ax)
    ax.set_xlabel(f"importance: {measure}")
    return ax


def _bars(entries: list[tuple[str, Any]], most: int, ax: Axes | None) -> Axes:
    shown = sorted(entries, key=lambda entry: -abs(entry[1]))[: whole(most, "most", 1)]
    lengths = np.array([float(value) for _, value in shown])
    ax = axes_for(ax, (6.4, 1.2 + 0.3 * len(shown)))
    drawn = np.where(np.isfinite(lengths), lengths, 0)
    bars = ax.barh(range(len(shown)), drawn, color=["C0" if length >= 0 else "C3" for length in lengths])
    ax.bar_label(bars, [f"{length:.3g}" for length in lengths], padding=3, fontsize="small")
    ax.set_yticks(range(len(shown)), [name for name, _ in shown])
    ax.yaxis.set_inverted(True)
    ax.axvline(0, color="0.2", linewidth=0.8)
    ax.margins(x=0.18, y=0.03)
    if len(shown) < len(entries):
        ax.set_ylabel(f"the largest {len(shown)} of {len(entries)}")
    return ax
