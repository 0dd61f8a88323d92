"""State diagrams and block diagrams in TikZ, placed as in their matplotlib pictures."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from symrel.errors import InputError
from symrel.notation.document import TikzPicture
from symrel.plotting.blocks import HEIGHT, RING, WIDTH, caption, sketch_of
from symrel.plotting.chains import DrawnProcess, StateDiagram
from symrel.plotting.graphs import place, route
from symrel.plotting.tikz.canvas import at, bend_and_position, box_style, mathematics, picture, words
from symrel.plotting.tikz.fault_trees import fault_tree
from symrel.protocols import supports
from symrel.systems.fault_tree import FaultTree
from symrel.systems.gates import Gate
from symrel.systems.system import System


def tikz(model: DrawnProcess | System | Gate, up: Iterable[Hashable] | None = None) -> TikzPicture:
    r"""TikZ code for a state diagram, a reliability block diagram or a fault tree.

    The code needs `\usepackage{tikz}` and no library. Its styles come first and its nodes are named, so that
    it can be edited. A picture that is larger than a page is scaled down.

    Parameters
    ----------
    model : MarkovChain, IntervalMarkovChain, RegenerativeProcess, system, FaultTree or Gate
        What to draw.
    up : list of states, optional
        The working states of a chain. The others are shaded.

    Returns
    -------
    str
        A `tikzpicture` environment. `latex(picture, "document")` makes a page of it, and
        `latex(derivation, "document", figure=picture)` puts it in a derivation.

    Raises
    ------
    InputError
        If the model has no diagram, or `up` names a state that it lacks.
    LimitError
        Above 40 states, 160 transitions, or 120 blocks or events.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> unit = sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu})
    >>> print(sr.tikz(unit, up=["up"]).splitlines()[-2].strip())
    \draw[->] (s1) to[bend left=23] node[rate] {$\mu$} (s0);
    """
    if supports(model, DrawnProcess):
        return _state_diagram(StateDiagram(model, up))
    if not isinstance(model, System | Gate):
        raise InputError(f"tikz draws a chain, a system or a fault tree, not {model!r}")
    if up is not None:
        raise InputError("up names the working states of a chain; a system has none")
    if isinstance(model, Gate):
        return fault_tree(model, ())
    return fault_tree(model.top, model.constraints) if isinstance(model, FaultTree) else _block_diagram(model)


def _state_diagram(diagram: StateDiagram) -> TikzPicture:
    names = {state: words(_state_name(state), 9) for state in diagram.states}
    rates = {pair: mathematics(rate) for pair, rate in diagram.rates.items()}
    radius = max(0.45, *(0.1 + 0.5 * np.hypot(width, 0.38 * count) for _, width, count in names.values()))
    widest = max((width for _, width in rates.values()), default=0)
    across = 2 * radius + max(1.5, widest + 0.9) + 0.9 * diagram.is_stacked
    columns = sorted(set(diagram.ranks.values()))
    spans = (columns.index(diagram.ranks[a]) - columns.index(diagram.ranks[b]) for a, b in diagram.pairs)
    is_crowded = any(abs(span) != 1 for span in spans)
    places = place(diagram.ranks, diagram.pairs, across, 2 * radius + (2.4 + radius if is_crowded else 1.1))
    routes = route(places, diagram.pairs, radius, label=(widest + 0.15, 0.5), paired=True)
    nodes = {state: f"s{index}" for index, state in enumerate(diagram.states)}
    lines = []
    for state, node in nodes.items():
        style = "state" + ", initial" * (state in diagram.starts) + ", down" * (state not in diagram.working)
        lines.append(rf"\node[{style}] ({node}) at {at(places[state])} {{{names[state][0]}}};")
    for pair, (curve, spot) in zip(diagram.pairs, routes, strict=True):
        bend, position = bend_and_position(curve, spot)
        label = f"node[rate{f', pos={position}' * (position != 0.5)}] {{{rates[pair][0]}}}"
        lines.append(rf"\draw[->] ({nodes[pair[0]]}) to{bend} {label} ({nodes[pair[1]]});")
    for pair in (pair for pair in rates if pair[0] == pair[1]):
        lines.append(rf"\draw[->] ({nodes[pair[0]]}) to[loop above] node {{{rates[pair][0]}}} ();")
    styles = {
        "state/.style": f"draw, circle, minimum size={2 * radius:.2f}cm, inner sep=1pt, align=center",
        "initial/.style": "very thick",
        "down/.style": "fill=black!15",
        "rate/.style": "fill=white, inner sep=2pt",
    }
    points = np.concatenate([list(places.values()), *(curve for curve, _ in routes)])
    margin = 2 * radius + 0.2 + widest * diagram.is_stacked
    return picture(styles, lines, np.ptp(points.real) + margin, np.ptp(points.imag) + 2 * radius + 1)


def _state_name(state: Hashable) -> str:
    return ", ".join(map(str, state)) if isinstance(state, tuple) and state else str(state)


def _block_diagram(system: System) -> TikzPicture:
    sketch = sketch_of(system)
    labels = [_label(shape, content) for shape, _, content in sketch.marks]
    sizes = [size for (shape, _, _), (_, *size) in zip(sketch.marks, labels, strict=True) if shape == "block"]
    # The sketch is stretched until the largest label fits a block.
    x = max(1.0, *((width + 0.2) / WIDTH for width, _ in sizes)) if sizes else 1.0
    y = max(1.2, *((0.42 * count + 0.2) / HEIGHT for _, count in sizes)) if sizes else 1.2

    def stretched(points: np.ndarray) -> np.ndarray:
        return points.real * x + 1j * points.imag * y

    end, ring = sketch.width * x, 2 * RING
    lines = [
        rf"\draw {at(-0.4)} node[terminal] {{}} -- {at(0)} {at(end)} -- {at(end + 0.4)} node[terminal] {{}};"
    ]
    for options, paths in (("", sketch.wires), (f"[->, shorten >={RING}cm]", sketch.arrows)):
        for path in map(stretched, paths):
            if len(path) > 3:
                lines.append(
                    rf"\draw{options} {at(path[0])} to{bend_and_position(path, path[0])[0]} {at(path[-1])};"
                )
            else:
                lines.append(rf"\draw{options} {' -- '.join(dict.fromkeys(map(at, path)))};")
    for index, ((shape, centre, _), (label, _, _)) in enumerate(zip(sketch.marks, labels, strict=True)):
        style = {"block": "block", "ring": "junction"}.get(shape, "junction, fill=black!15")
        spot = stretched(np.array([centre]))[0]
        if shape == "ring" and system.kind != "network":
            # The ring is not stretched with its place, so a wire runs under it.
            lines.append(rf"\draw {at(spot - RING * x)} -- {at(spot + RING * x)};")
        lines.append(rf"\node[{style}] (n{index}) at {at(spot)} {{{label}}};")
    styles = {
        "block/.style": box_style(WIDTH * x, HEIGHT * y),
        "junction/.style": f"draw, circle, fill=white, align=center, inner sep=1pt, minimum size={ring}cm",
        "terminal/.style": "draw, circle, fill=white, inner sep=1.5pt",
    }
    return picture(styles, lines, end + 1.2, (sketch.above + sketch.below) * y + 0.5)


def _label(shape: str, content: object) -> tuple[str, float, int]:
    """A mark's text, its width in centimetres and its number of lines."""
    title, values = caption(content) if shape == "block" else (str(content), [])
    text, width, count = words(title) if title else ("", 0.0, 0)
    if not values:
        return text, width, count
    parts = [mathematics(value) for value in values]
    listed = ", ".join(part for part, _ in parts)
    written = rf"{text}\\({listed})" if title else listed
    return written, max(width, sum(size + 0.2 for _, size in parts)), count + 1
