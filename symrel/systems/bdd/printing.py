"""Compact results as text and LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def _lists(node: Any, printer: Any, dots: str) -> tuple[str, list[tuple[str, str]]]:
    """A compact result's probabilities, and for each motion the parts, counted from 1, and their rates."""

    def short(values: Sequence[Any]) -> str:
        show = printer._print
        return ", ".join(
            map(show, values) if len(values) < 5 else [*map(show, values[:2]), dots, show(values[-1])]
        )

    structure, (works, fails, *rates) = node.args[0], node.groups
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
