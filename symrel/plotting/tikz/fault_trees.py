"""A fault tree in TikZ, with the symbols of the NRC's Fault Tree Handbook (NUREG-0492)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symrel.errors import LimitError
from symrel.notation.document import TikzPicture
from symrel.plotting.tikz.canvas import at, box_style, mathematics, picture, words
from symrel.systems.components import Component
from symrel.systems.gates import Gate, gate_rows

MAX_SYMBOLS = 120
_AND = r"(-0.35, -0.3) -- (-0.35, -0.05) arc (180:0:0.35) -- (0.35, -0.3) -- cycle"
_OR = (
    "(-0.35, -0.3) .. controls (-0.35, 0.1) and (-0.15, 0.22) .. (0, 0.3)\n"
    "      .. controls (0.15, 0.22) and (0.35, 0.1) .. (0.35, -0.3) to[bend right=30] cycle"
)
_STYLES = {
    "and gate/.pic": rf"\draw[fill=white] {_AND};",
    "or gate/.pic": rf"\draw[fill=white] {_OR};",
    "other gate/.style": r"draw, fill=white, font=\scriptsize, minimum height=0.5cm",
    "basic/.style": "draw, circle, fill=white, minimum size=0.5cm",
    "house/.pic": r"\draw[fill=white] (-0.25, -0.25) -- (-0.25, 0.08) -- (0, 0.3) -- (0.25, 0.08) |- cycle;",
    "transfer/.pic": r"\draw[fill=white] (0, 0.3) -- (0.35, -0.3) -- (-0.35, -0.3) -- cycle;",
}
_SHAPES = {"and": "and", "pand": "and", "or": "or", "xor": "or", "por": "or", "atleast": "or"}


def fault_tree(top: Gate, constraints: Sequence[Gate]) -> TikzPicture:
    """The tree, with its constraints beside it. A gate that is used again is then drawn as a triangle."""
    roots = [top, *constraints]
    rows, parts = gate_rows(roots)
    if sum(len(row[3]) for row in rows) > MAX_SYMBOLS:
        raise LimitError(f"a drawing is limited to {MAX_SYMBOLS} inputs of gates; draw one of the gates")
    drawing = _TreeDrawing(roots, [row[2] for row in rows] + [_name(part) for part in parts])
    for root in roots:
        drawing.add(root, 0)
    event = box_style(drawing.width, drawing.height)
    lines = [*drawing.wires, *drawing.symbols]
    size = drawing.columns * (drawing.width + 0.25), (drawing.depth + 1) * drawing.step
    return picture({"event/.style": event, **_STYLES}, lines, *size)


def _name(item: Any) -> str:
    return item.name if isinstance(item, Gate | Component) else f"{item.kind.replace('_', ' ')} fails"


class _TreeDrawing:
    """Each leaf takes the next column, and a gate stands over the middle of its inputs."""

    def __init__(self, roots: Sequence[Gate], names: Sequence[str]) -> None:
        sizes = [words(name) for name in names]
        self.width = max(1.3, *(width + 0.2 for _, width, _ in sizes))
        self.height = 0.25 + 0.38 * max(count for _, _, count in sizes)
        self.step = self.height + 1.35
        self.columns = self.depth = 0
        self.wires: list[str] = []
        self.symbols: list[str] = []
        self.uses: Counter[int] = Counter()
        waiting = list(roots)
        for gate in waiting:
            self.uses[id(gate)] += 1
            waiting += [each for each in gate.inputs if isinstance(each, Gate)] * (self.uses[id(gate)] == 1)
        self.transfers: dict[int, int] = {}

    def add(self, item: Any, depth: int) -> complex:
        """Draw an event with all that is under it, and return the centre of its box."""
        is_open = isinstance(item, Gate) and id(item) not in self.transfers
        if is_open and self.uses[id(item)] > 1:
            self.transfers[id(item)] = len(self.transfers) + 1
        inputs = [self.add(each, depth + 1) for each in item.inputs] if is_open else []
        x = (inputs[0].real + inputs[-1].real) / 2 if inputs else self.columns * (self.width + 0.25)
        self.columns, self.depth = self.columns + (not inputs), max(self.depth, depth)
        box = complex(x, -depth * self.step)
        symbol = box - 1j * (self.height / 2 + 0.45)
        if name := _name(item):
            self.symbols.append(rf"\node[event] at {at(box)} {{{words(name)[0]}}};")
        self.wires += [rf"\draw {at(box)} -- {at(symbol)};"] * bool(name or depth)
        self.wires += [rf"\draw {at(symbol)} -- ++(0, -0.6) -| {at(each)};" for each in inputs]
        self.symbols += self._gate(item, symbol) if is_open else self._leaf(item, symbol)
        return box

    def _gate(self, gate: Gate, centre: complex) -> list[str]:
        if gate.kind in _SHAPES:
            mark = (
                f"{gate.k}/{len(gate.inputs)}"
                if gate.k
                else {"pand": "P", "por": "P", "xor": "X"}.get(gate.kind)
            )
            lines = [rf"\pic at {at(centre)} {{{_SHAPES[gate.kind]} gate}};"]
            lines += [rf"\node[font=\tiny] at {at(centre - 0.04j)} {{{mark}}};"] * bool(mark)
        else:
            chance = "" if gate.probability is None else " " + mathematics(gate.probability)[0]
            lines = [rf"\node[other gate] at {at(centre)} {{{gate.kind.upper()}{chance}}};"]
        if id(gate) in self.transfers:
            lines += [rf"\draw {at(centre + 0.36j)} -| ++(0.85, -0.1);", *self._leaf(gate, centre + 0.85)]
        return lines

    def _leaf(self, item: Any, centre: complex) -> list[str]:
        if isinstance(item, Gate):
            number = rf"\node[font=\scriptsize] at {at(centre - 0.1j)} {{{self.transfers[id(item)]}}};"
            return [rf"\pic at {at(centre)} {{transfer}};", number]
        value = item.part if isinstance(item, Component) else None
        if isinstance(value, bool):
            state = rf"\node[font=\scriptsize] at {at(centre - 0.04j)} {{{'T' if value else 'F'}}};"
            return [rf"\pic at {at(centre)} {{house}};", state]
        text, width = mathematics(value) if isinstance(value, sp.Expr) else ("", 0)
        label = rf", label={{[font=\scriptsize]below:{{{text}}}}}" * (0 < width < 1.25 * self.width)
        return [rf"\node[basic{label}] at {at(centre)} {{}};"]
