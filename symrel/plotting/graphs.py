"""Place the nodes of a small graph in columns, and bend its edges around what is in their way."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from symrel.plotting.canvas import INK

Pair = tuple[Hashable, Hashable]

_ALONG = np.linspace(0, 1, 101)


def distances(start: Hashable, pairs: Iterable[Pair]) -> dict[Hashable, int]:
    """The fewest steps from `start` to each node that it reaches."""
    following: dict[Hashable, list[Hashable]] = {}
    for origin, target in pairs:
        following.setdefault(origin, []).append(target)
    found, queue = {start: 0}, [start]
    for node in queue:
        for target in following.get(node, ()):
            if target not in found:
                found[target] = found[node] + 1
                queue.append(target)
    return found


def place(
    ranks: dict[Hashable, float], pairs: Sequence[Pair], across: float, down: float
) -> dict[Hashable, complex]:
    """Positions as complex numbers: one column for each rank, ordered so that few edges cross."""
    places: dict[Hashable, complex] = {}

    def height(node: Hashable) -> float:
        near = [places[other].imag for pair in pairs if node in pair for other in pair if other in places]
        return sum(near) / len(near) if near else 0

    for column, rank in enumerate(sorted(set(ranks.values()))):
        nodes = sorted((node for node in ranks if ranks[node] == rank), key=lambda node: -height(node))
        for row, node in enumerate(nodes):
            places[node] = complex(column * across, ((len(nodes) - 1) / 2 - row) * down)
    return places


def route(
    places: dict[Hashable, complex],
    pairs: Sequence[Pair],
    clearance: float,
    label: tuple[float, float],
    paired: bool,
) -> list[tuple[np.ndarray, complex]]:
    """For each edge, the points of its curve and the spot for its label.

    `label` is the width and height that a label needs.
    With `paired`, two edges in opposite directions each bend to their left.
    """
    routes: dict[int, tuple[np.ndarray, complex]] = {}
    by_length = sorted(
        range(len(pairs)), key=lambda index: abs(places[pairs[index][1]] - places[pairs[index][0]])
    )
    for index in by_length:
        pair = pairs[index]
        start, end = places[pair[0]], places[pair[1]]
        others = np.array([spot for node, spot in places.items() if node not in pair])
        spots = np.array([spot for _, spot in routes.values()])
        lines = np.array([point for curve, _ in routes.values() for point in curve[::4]])
        heights = np.arange(1, 9) * 0.3
        bends = heights if paired and pair[::-1] in pairs else [0, *np.column_stack([heights, -heights]).flat]
        options = []
        for bend in bends:
            curve = start + (end - start) * (_ALONG + 4j * bend / abs(end - start) * _ALONG * (1 - _ALONG))
            blocked = np.sum(np.abs(curve[:, None] - others) < clearance + 0.15)
            crossed = _covered(curve[::4], spots, *label)
            for shift in (0, -15, 15):
                spot = curve[50 + shift]
                hidden = 10 * _covered([spot], spots, 2 * label[0], 1.4 * label[1]) + _covered(
                    [spot], lines, *label
                )
                options.append((blocked + crossed + hidden + abs(bend) + abs(shift) / 60, curve, spot))
        routes[index] = min(options, key=lambda option: option[0])[1:]
    return [routes[index] for index in range(len(pairs))]


def _covered(points: Sequence[complex] | np.ndarray, centres: np.ndarray, width: float, height: float) -> int:
    gaps = np.asarray(points)[:, None] - centres
    return int(np.sum((np.abs(gaps.real) < width / 2) & (np.abs(gaps.imag) < height / 2)))


def draw_curve(ax: Axes, curve: np.ndarray, radius: float, head: float) -> None:
    """Draw an edge between the rims of its two nodes, with an arrowhead of `head` points or none."""
    fine = np.interp(np.linspace(0, 1, 20 * len(curve)), _ALONG, curve)
    fine = fine[(np.abs(fine - curve[0]) >= radius) & (np.abs(fine - curve[-1]) >= radius)]
    # The last stretch is longer than the arrowhead, which takes its direction from it.
    kept = np.append(fine[np.abs(fine - fine[-1]) > 0.15][::20], fine[-1])
    path = Path(np.column_stack([kept.real, kept.imag]))
    style = "-|>" if head else "-"
    ax.add_patch(FancyArrowPatch(path=path, arrowstyle=style, mutation_scale=head or 1, color=INK, lw=1))
