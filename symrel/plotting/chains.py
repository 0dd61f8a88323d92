"""The state diagram of a Markov chain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from symrel.errors import InputError, LimitError
from symrel.plotting.canvas import DOWN_FILL, FILL, INK, drawing_area, literal, typeset, write_inside
from symrel.plotting.graphs import Pair, distances, draw_curve, place, route
from symrel.protocols import supports

MAX_STATES, MAX_TRANSITIONS = 40, 160

_RADIUS = 0.45


class DrawnProcess(Protocol):
    """A process with a state diagram, such as a `MarkovChain`."""

    @property
    def states(self) -> tuple[Hashable, ...]: ...

    @property
    def transitions(self) -> Mapping[Pair, Any]: ...

    @property
    def initial(self) -> Mapping[Hashable, Any]: ...


class StateDiagram:
    """What a picture of a process shows, and the column of each state. `pairs` leaves out loops."""

    def __init__(self, model: DrawnProcess, up: Iterable[Hashable] | None) -> None:
        self.states, self.rates = list(model.states), dict(model.transitions)
        if len(self.states) > MAX_STATES or len(self.rates) > MAX_TRANSITIONS:
            raise LimitError(f"a drawing is limited to {MAX_STATES} states and {MAX_TRANSITIONS} transitions")
        self.working = self.states if up is None else [up] if isinstance(up, str | int) else list(up)
        if unknown := [state for state in self.working if state not in self.states]:
            raise InputError(f"{unknown[0]!r} is not a state of the chain; its states are {self.states}")
        self.pairs = [pair for pair in self.rates if pair[0] != pair[1]]
        self.starts = [state for state, weight in model.initial.items() if weight != 0]
        self.ranks = _columns(self.states, self.pairs, self.starts[0])
        self.is_stacked = any(self.ranks[origin] == self.ranks[target] for origin, target in self.pairs)


def chain(model: DrawnProcess, up: Iterable[Hashable] | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the states and rates of a process.

    Parameters
    ----------
    model : MarkovChain, IntervalMarkovChain or RegenerativeProcess
        What to draw. An initial state has a heavy rim.
    up : list of states, optional
        The working states. The others are red.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    LimitError
        Above 40 states or 160 transitions.

    Examples
    --------
    >>> import symrel as sr
    >>> unit = sr.MarkovChain({("up", "down"): 0.01, ("down", "up"): 0.5}, initial="up")
    >>> sorted(text.get_text() for text in sr.plotting.chain(unit, up=["up"]).texts)
    ['0.01', '0.5', 'down', 'up']
    """
    if not supports(model, DrawnProcess):
        raise InputError(f"expected a Markov chain to draw, not {model!r}")
    diagram = StateDiagram(model, up)
    ranks, pairs, stacked = diagram.ranks, diagram.pairs, diagram.is_stacked
    wide = any(len(str(rate)) > 14 for rate in diagram.rates.values())
    places = place(ranks, pairs, across=2.2 + 0.7 * wide + 0.9 * stacked, down=3.4 if stacked else 1.9)
    routes = route(places, pairs, _RADIUS, label=(1.4 if wide else 0.6, 0.5), paired=True)
    points = np.concatenate([list(places.values()), *(curve for curve, _ in routes)])
    ax, unit = drawing_area(
        ax, points.real.min() - 0.7, points.real.max() + 0.7, points.imag.min() - 0.6, points.imag.max() + 0.6
    )
    size = min(12, unit / 5.5)
    for (curve, spot), pair in zip(routes, pairs, strict=True):
        draw_curve(ax, curve, _RADIUS, head=1.3 * size)
        backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
        write_inside(
            ax,
            spot.real,
            spot.imag,
            typeset(diagram.rates[pair]),
            1.5 * unit,
            size,
            bbox=backing,
            wrapped=False,
        )
    for (origin, target), rate in diagram.rates.items():
        if origin == target:
            top = places[origin] + 1j * _RADIUS
            ax.add_patch(Circle((top.real, top.imag), _RADIUS / 2, fill=False, ec=INK))
            write_inside(
                ax, top.real, top.imag + 0.8 * _RADIUS, typeset(rate), 1.5 * unit, size, wrapped=False
            )
    for state, centre in places.items():
        colour, rim = FILL if state in diagram.working else DOWN_FILL, 2.2 if state in diagram.starts else 1
        ax.add_patch(Circle((centre.real, centre.imag), _RADIUS, fc=colour, ec=INK, lw=rim, zorder=3))
        write_inside(ax, centre.real, centre.imag, literal(state), 1.75 * _RADIUS * unit, size)
    return ax


def _columns(states: list[Hashable], pairs: list[Pair], start: Hashable) -> dict[Hashable, float]:
    """States go by their distance from the start, but after those of their column that flow into them."""
    steps = distances(start, pairs)
    ranks: dict[Hashable, float] = {state: steps.get(state, -1) for state in states}
    level = [pair for pair in pairs if ranks[pair[0]] == ranks[pair[1]]]
    arriving = Counter(target for _, target in level)
    return {state: rank + (arriving[state] > 1) / 2 for state, rank in ranks.items()}
