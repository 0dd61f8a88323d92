"""Systems as text and LaTeX, cut short when they are large."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from symrel.notation.escaping import math_text
from symrel.systems import components
from symrel.systems.assembly import Composite, census, is_wired
from symrel.systems.components import Component

_DEEPEST = 4
_WIDEST = 8


def _shown(system: Composite, show: Callable[[Any], str], dots: str, depth: int) -> list[str]:
    parts = system.parts
    if depth >= _DEEPEST or (depth > 1 and census(system).size > 4 * _WIDEST):
        return [dots]
    return list(map(show, parts)) if len(parts) <= _WIDEST else [*map(show, parts[:2]), dots, show(parts[-1])]


def text(system: Composite, depth: int = 0) -> str:
    """The call that builds the system, or a summary for networks, paths and fault trees."""

    def show(part: Any) -> str:
        if isinstance(part, Component) and is_wired(part.part):
            return f"{type(part).__name__}({part.name!r}, {text(part.part, depth + 1)})"
        return text(part, depth + 1) if is_wired(part) else components.text(part)

    layout = system.layout
    if system.kind in ("network", "paths", "fault_tree"):
        return f"<{_summary(system)}>"
    listed = ", ".join(_shown(system, show, "...", depth))
    if "k" not in layout:
        return f"{system.kind}({listed})"
    options = "".join(f", {name}={value!r}" for name, value in layout.items() if name != "k")
    return f"{system.kind}({layout['k']}, [{listed}]{options})"


def latex(system: Composite, printer: Any, depth: int = 0) -> str:
    """`text`, typeset."""
    if system.kind in ("network", "paths", "fault_tree"):
        return math_text(_summary(system))

    def show(part: Any) -> str:
        return latex(part, printer, depth + 1) if is_wired(part) else str(printer._print(part))

    name, layout = system.kind, system.layout
    if "k" in layout:
        name = f"{layout['k']}-out-of-{len(system.parts)}"
    if "rule" in layout:
        name = (
            f"{'circular ' * layout['circular']}consecutive {name}:{'F' if layout['rule'] == 'fail' else 'G'}"
        )
    listed = r",\ ".join(_shown(system, show, r"\ldots", depth))
    return rf"{math_text(name)}\left({listed}\right)"


def _summary(system: Composite) -> str:
    layout = system.layout
    if system.kind == "network":
        failing = f", {len(layout['nodes'])} failing nodes" if layout["nodes"] else ""
        ends = f"from {layout['source']} to {layout['target']}"
        return f"{'directed ' * layout['directed']}network {ends}: {len(layout['edges'])} edges{failing}"
    if system.kind == "paths":
        return f"system of {len(system.parts)} parts on {len(layout['paths'])} paths"
    name = f" {layout['name']}" if layout["name"] else ""
    return f"fault tree{name}: {len(system.parts)} events, {len(layout['gates'])} gates"
