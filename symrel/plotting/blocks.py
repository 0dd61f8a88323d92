"""The reliability block diagram of a system."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from symrel.errors import InputError, LimitError
from symrel.plotting.canvas import FILL, INK, drawing_area, literal, typeset, write_inside
from symrel.plotting.graphs import distances, draw_curve, place, route
from symrel.systems.components import Component
from symrel.systems.system import System
from symrel.uncertainty.interval import Interval

MAX_BLOCKS = 120

WIDTH, HEIGHT, _GAP, RING = 1.2, 0.56, 0.25, 0.27


@dataclass
class Sketch:
    """A part of the diagram, entered at 0 and left at `width`. Points are complex numbers."""

    width: float
    above: float
    below: float
    wires: list[np.ndarray] = field(default_factory=list)
    arrows: list[np.ndarray] = field(default_factory=list)
    # Each is a shape ("block", "ring" or "failing node"), its centre, and its part or its text.
    marks: list[tuple[str, complex, Any]] = field(default_factory=list)

    def add(self, other: Sketch, at: complex) -> None:
        self.wires += [wire + at for wire in other.wires]
        self.arrows += [arrow + at for arrow in other.arrows]
        self.marks += [(shape, centre + at, label) for shape, centre, label in other.marks]
        _check_size(sum(shape == "block" for shape, _, _ in self.marks))


def block_diagram(system: System, *, ax: Axes | None = None) -> Axes:
    """Draw a system as blocks: series, parallel, k out of n, path sets and networks, nested at will.

    Parameters
    ----------
    system : system
        A shared component appears under its name wherever it is used. For a fault tree, use `tikz`.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    LimitError
        Above 120 blocks.

    Examples
    --------
    >>> import symrel as sr
    >>> plant = sr.series(sr.Component("pump", 0.99), sr.k_of_n(2, [0.9, 0.9, 0.9]))
    >>> [text.get_text() for text in sr.plotting.block_diagram(plant).texts]
    ['pump', '0.9', '0.9', '0.9', '2/3']
    """
    if not isinstance(system, System) or system.kind == "fault_tree":
        raise InputError(
            "a block diagram shows a system built from series, parallel, k_of_n, paths or network"
        )
    sketch = sketch_of(system)
    ax, unit = drawing_area(ax, -0.5, sketch.width + 0.5, -sketch.below - 0.2, sketch.above + 0.2)
    size = min(11, unit / 6)
    for wire in [*sketch.wires, np.array([-0.3, 0]), sketch.width + np.array([0, 0.3])]:
        ax.plot(wire.real, wire.imag, color=INK, lw=1, zorder=1)
    ax.plot([-0.3, sketch.width + 0.3], [0, 0], "o", color=INK, markerfacecolor="white", markersize=size / 2)
    for arrow in sketch.arrows:
        draw_curve(ax, arrow, RING, head=1.3 * size)
    for shape, centre, content in sketch.marks:
        x, y = centre.real, centre.imag
        title, values = caption(content) if shape == "block" else (content, [])
        listed = ", ".join(map(typeset, values))
        label = f"{literal(title)}\n({listed})" if title and values else listed or literal(title)
        if shape == "block":
            corner = x - WIDTH / 2, y - HEIGHT / 2
            ax.add_patch(Rectangle(corner, WIDTH, HEIGHT, fc=FILL, ec=INK, zorder=3))
        else:
            ax.add_patch(
                Circle((x, y), RING, fc=FILL if shape == "failing node" else "white", ec=INK, zorder=3)
            )
        room = 0.92 * (WIDTH if shape == "block" else 2 * RING)
        write_inside(ax, x, y, label, room * unit, size, wrapped="$" not in label)
    return ax


def _check_size(blocks: int) -> None:
    if blocks > MAX_BLOCKS:
        raise LimitError(f"a block diagram is limited to {MAX_BLOCKS} blocks; draw a subsystem")


def sketch_of(part: Any, depth: int = 0) -> Sketch:
    if not isinstance(part, System) or part.kind == "fault_tree":
        return Sketch(WIDTH, HEIGHT / 2, HEIGHT / 2, marks=[("block", WIDTH / 2, part)])
    _check_size(max(depth, len(part.parts)))
    if part.kind == "network":
        return _network(part)
    inner = [sketch_of(item, depth + 1) for item in part.parts]
    if part.kind == "series":
        return _in_line(inner)
    if part.kind == "paths":
        return _stacked([_in_line([inner[index] for index in path]) for path in part.layout["paths"]])
    if part.kind == "parallel":
        return _stacked(inner)
    vote = f"{part.layout['k']}/{len(inner)}" + ("" if part.kind == "k_of_n" else "\nin a row")
    return _in_line([_stacked(inner), Sketch(2 * RING, RING, RING, marks=[("ring", RING, vote)])])


def caption(part: Any) -> tuple[str, list[Any]]:
    """The text in a part's block, and the formulas under it."""
    if isinstance(part, Component):
        return part.name, []
    if isinstance(part, sp.Expr | Interval):
        return "", [part]
    if isinstance(part, System):
        return part.kind.replace("_", " "), []
    return type(part).__name__, list(getattr(part, "parameters", {}).values())


def _in_line(parts: list[Sketch]) -> Sketch:
    line = Sketch(
        0, max((part.above for part in parts), default=0), max((part.below for part in parts), default=0)
    )
    for part in parts:
        if line.width:
            line.wires.append(line.width + np.array([0, 1.5 * _GAP]))
            line.width += 1.5 * _GAP
        line.add(part, line.width)
        line.width += part.width
    return line


def _stacked(parts: list[Sketch]) -> Sketch:
    width = max((part.width for part in parts), default=0) + 2 * _GAP
    half = (sum(part.above + part.below + _GAP for part in parts) - _GAP) / 2
    stack, top = Sketch(width, half, half), half
    for part in parts:
        level, margin = 1j * (top - part.above), (width - part.width) / 2
        stack.add(part, margin + level)
        stack.wires += [np.array([0, level, level + margin]), width + np.array([0, level, level - margin])]
        top -= part.above + part.below + _GAP
    return stack


def _network(system: System) -> Sketch:
    layout = system.layout
    source, target = layout["source"], layout["target"]
    edges = [edge for edge in layout["edges"] if edge[0] != edge[1]]
    _check_size(len(edges))
    pairs = [(start, end) for start, end, _ in edges]
    both_ways = pairs + [pair[::-1] for pair in pairs]
    near, far = distances(source, both_ways), distances(target, both_ways)
    ranks: dict[Hashable, float] = {
        node: near.get(node, 0) - far.get(node, 0) for pair in pairs for node in pair
    }
    ranks |= {source: -np.inf, target: np.inf}
    places = place(ranks, pairs, across=3, down=2.3)
    routes = route(places, pairs, RING, label=(WIDTH + 0.1, HEIGHT + 0.3), paired=False)
    heights = np.concatenate([list(places.values()), *(curve for curve, _ in routes)]).imag
    graph = Sketch(places[target].real, heights.max() + HEIGHT / 2, HEIGHT / 2 - heights.min())
    for (curve, spot), (_, _, index) in zip(routes, edges, strict=True):
        (graph.arrows if layout["directed"] else graph.wires).append(curve)
        if index is not None:
            graph.marks.append(("block", spot, system.parts[index]))
    for node, centre in places.items():
        graph.marks.append(("failing node" if node in layout["nodes"] else "ring", centre, node))
    padded = Sketch(graph.width + 2 * RING, graph.above, graph.below)
    padded.add(graph, RING)
    return padded
