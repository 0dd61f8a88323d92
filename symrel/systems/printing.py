"""Systems and compact results as text and LaTeX, cut short when they are large."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from symrel.notation.escaping import math_text
from symrel.systems import components
from symrel.systems.assembly import is_system
from symrel.systems.components import Component

if TYPE_CHECKING:
    from symrel.systems.system import System

_DEEPEST = 4
_WIDEST = 8


def _shown(system: System, show: Callable[[Any], str], dots: str, depth: int) -> list[str]:
    parts = system.parts
    if depth >= _DEEPEST or (depth > 1 and system._count > 4 * _WIDEST):
        return [dots]
    return list(map(show, parts)) if len(parts) <= _WIDEST else [*map(show, parts[:2]), dots, show(parts[-1])]


def text(system: System, depth: int = 0) -> str:
    """The call that builds the system, or a summary for networks, paths and fault trees."""

    def show(part: Any) -> str:
        if isinstance(part, Component) and is_system(part.part):
            return f"{type(part).__name__}({part.name!r}, {text(part.part, depth + 1)})"
        return text(part, depth + 1) if is_system(part) else components.text(part)

    layout = system.layout
    if system.kind in ("network", "paths", "fault_tree"):
        return f"<{_summary(system)}>"
    listed = ", ".join(_shown(system, show, "...", depth))
    if "k" not in layout:
        return f"{system.kind}({listed})"
    options = "".join(f", {name}={value!r}" for name, value in layout.items() if name != "k")
    return f"{system.kind}({layout['k']}, [{listed}]{options})"


def latex(system: System, printer: Any, depth: int = 0) -> str:
    """`text`, typeset."""
    if system.kind in ("network", "paths", "fault_tree"):
        return math_text(_summary(system))

    def show(part: Any) -> str:
        return latex(part, printer, depth + 1) if is_system(part) else str(printer._print(part))

    name, layout = system.kind, system.layout
    if "k" in layout:
        name = f"{layout['k']}-out-of-{len(system.parts)}"
    if "rule" in layout:
        name = (
            f"{'circular ' * layout['circular']}consecutive {name}:{'F' if layout['rule'] == 'fail' else 'G'}"
        )
    listed = r",\ ".join(_shown(system, show, r"\ldots", depth))
    return rf"{math_text(name)}\left({listed}\right)"


def _summary(system: System) -> str:
    layout = system.layout
    if system.kind == "network":
        failing = f", {len(layout['nodes'])} failing nodes" if layout["nodes"] else ""
        ends = f"from {layout['source']} to {layout['target']}"
        return f"{'directed ' * layout['directed']}network {ends}: {len(layout['edges'])} edges{failing}"
    if system.kind == "paths":
        return f"system of {len(system.parts)} parts on {len(layout['paths'])} paths"
    name = f" {layout['name']}" if layout["name"] else ""
    return f"fault tree{name}: {len(system.parts)} events, {len(layout['gates'])} gates"


def _lists(node: Any, printer: Any, dots: str) -> tuple[str, list[tuple[str, str]]]:
    """A compact result's probabilities, and for each motion the parts, counted from 1, and their rates."""

    def short(values: Sequence[Any]) -> str:
        show = printer._print
        return ", ".join(
            map(show, values) if len(values) < 5 else [*map(show, values[:2]), dots, show(values[-1])]
        )

    structure, (works, fails, *rates) = node.args[0], node._groups
    side = works if structure.outcome else fails
    motions = zip(structure.moving, rates, strict=True)
    return short([side[part] for part in sorted(structure.diagram.relevant)]), [
        (short([part + 1 for part in parts]), short(each.args)) for parts, each in motions
    ]


def node_text(node: Any, printer: Any) -> str:
    """A compact result in a line."""
    structure, (values, motions) = node.args[0], _lists(node, printer, "...")
    size = f"{len(structure.diagram.relevant)} parts, {structure.diagram.size} nodes"
    along = "".join(f"; d[{parts}]*({rates})" for parts, rates in motions)
    return f"{'Reliability' if structure.outcome else 'Unreliability'}[{size}]({values}{along})"


def node_latex(node: Any, printer: Any, exp: str | None) -> str:
    """A compact result as a function of its parts' probabilities, with a gradient for each derivative."""
    structure, (values, motions) = node.args[0], _lists(node, printer, r"\ldots")
    size = f"{len(structure.diagram.relevant)} parts"
    text = rf"{'R' if structure.outcome else 'F'}_{{\text{{{size}}}}}\left({values}\right)"
    for parts, rates in motions:
        weights = "" if rates == "1" else rf"\left({rates}\right) \cdot "
        text = rf"{weights}\nabla_{{{parts}}} {text}"
    text = rf"\left[{text}\right]" if motions or exp else text
    return f"{text}^{{{exp}}}" if exp else text
