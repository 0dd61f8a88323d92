"""The smooth formula that a piecewise one comes to at a given point."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symrel.algebra.breakpoints import free_parts
from symrel.verification.domain import Domain, Point
from symrel.verification.numeric.regions import PIECEWISE
from symrel.verification.numeric.values import Values

_BITS = 256
_ESTIMATED_BITS = 48


def branches(expr: sp.Expr, points: list[Point], domain: Domain) -> dict[sp.Expr, list[Point]]:
    """Group `points` by what is left of `expr` once each piece, sign and extreme is chosen there."""
    choosers = {node: _chooser(node, domain) for node in free_parts([expr]) if isinstance(node, PIECEWISE)}
    groups: dict[tuple[sp.Expr, ...], list[Point]] = {}
    for point in points:
        groups.setdefault(tuple(choose(point) for choose in choosers.values()), []).append(point)
    found: dict[sp.Expr, list[Point]] = {}
    for choices, group in groups.items():
        chosen = {node: piece for node, piece in zip(choosers, choices, strict=True) if piece != node}
        branch = expr
        for _ in chosen:  # a piece may hold further choices
            branch = branch.xreplace(chosen)
        found.setdefault(branch, []).extend(group)
    return found


def _chooser(node: sp.Expr, domain: Domain) -> Callable[[Point], sp.Expr]:
    """A function that gives the node's piece at a point, or the node itself if that cannot be told."""
    try:
        pieces = _pieces(node)
        numbered = sp.Piecewise(*((i, condition) for i, (_, condition) in enumerate(pieces)), (-1, True))
    except TypeError:  # SymPy's refusal to order a value that is not real
        return lambda point: node
    index = Values([numbered], domain.symbols)

    def choose(point: Point) -> sp.Expr:
        value = index.at(point, _BITS if index.certified else _ESTIMATED_BITS)[0]
        return next((piece for i, (piece, _) in enumerate(pieces) if value == i), node)

    return choose


def _pieces(node: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    if isinstance(node, sp.Piecewise):
        return [pair.args for pair in node.args]
    if isinstance(node, sp.Min | sp.Max):
        beats = sp.Le if isinstance(node, sp.Min) else sp.Ge
        return [(a, sp.And(*(beats(a, b) for b in node.args if b != a))) for a in node.args]
    x = node.args[0]
    above, below = (x, -x) if isinstance(node, sp.Abs) else (node.func(1), node.func(-1))
    return [(above, x > 0), (below, x < 0)]
