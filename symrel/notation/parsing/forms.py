"""Calls that bind a variable or hold conditions, written as SymPy prints them: Integral(f, (x, a, b))."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.parsing import binders, variables
from symrel.notation.parsing.functions import USAGES
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, kind, lone
from symrel.notation.parsing.variables import variable

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

_SIDES = {1: "+", -1: "-", 0: "+-"}


def form(builder: Builder, word: Word, arguments: Sequence[SyntaxNode]) -> sp.Expr:
    value = builder.value
    match word.value, [_parts(argument) for argument in arguments]:
        case "Integral" | "Sum" | "Product", [[body], *ranges] if ranges:
            return _nested(builder, word, body, ranges)
        case "Limit", [[body], [x], [point], *side] if len(side) <= 1 and all(
            value(s[0]) in _SIDES for s in side
        ):
            direction = _SIDES[value(side[0][0])] if side else None
            return variables.limit(
                builder, variable(builder, x), lambda: value(body), value(point), direction
            )
        case "Derivative", [[body], *orders] if orders and all(len(order) <= 2 for order in orders):
            pairs = [(value(order[0]), value(order[1]) if order[1:] else sp.S.One) for order in orders]
            builder.scope.variable = pairs[0][0]
            return variables.derivative(builder, word, value(body), pairs)
        case "Piecewise", rows if all(len(row) == 2 for row in rows):
            return builder.piecewise([(value(row[0]), builder.condition(row[1])) for row in rows], word)
        case "RootSum", [[polynomial], [function]] if found := _function(builder, function):
            return variables.root_sum(builder, found[0], partial(value, polynomial), partial(value, found[1]))
        case "Root", [[function], [lower], [upper]] if found := _function(builder, function):
            return variables.first_root(
                builder, found[0], partial(value, found[1]), (value(lower), value(upper))
            )
        case "CRootOf" | "RootOf", [[function], [index]] if found := _function(builder, function):
            return variables.indexed_root(builder, found[0], partial(value, found[1]), value(index))
    usage = USAGES.get(word.value)
    raise builder.error(f"write this as {usage}" if usage else "a value is expected here", word)


def _parts(node: SyntaxNode) -> list[SyntaxNode]:
    """The members of a tuple, or the node alone."""
    inner = lone(node)
    return elements(inner) if kind(inner) == "bracket" and len(elements(inner)) > 1 else [node]


def _function(builder: Builder, node: SyntaxNode) -> tuple[Word, SyntaxNode] | None:
    """The variable and body of Lambda(x, f) or x ↦ f."""
    node = lone(node)
    if (
        kind(node) == "call"
        and node.children[0].value == "Lambda"
        and len(parts := elements(node.children[1])) == 2
    ):
        return variable(builder, parts[0]), parts[1]
    if kind(node) == "chain" and len(node.children) == 3 and node.children[1].value == "mapsto":
        return variable(builder, node.children[0]), node.children[2]
    return None


def _nested(
    builder: Builder, word: Word, body: SyntaxNode, ranges: Sequence[Sequence[SyntaxNode]]
) -> sp.Expr:
    if not ranges:
        return builder.value(body)
    *inner, (x, *limits) = ranges
    if len(limits) != 2 and (limits or word.value != "Integral"):
        raise builder.error(f"write this as {USAGES[word.value]}", word)
    name, ends = variable(builder, x), tuple(map(builder.value, limits))
    if word.value == "Integral":
        return variables.integral(builder, name, lambda: _nested(builder, word, body, inner), ends)
    nodes = [body, *(node for limits in inner for node in limits)]
    return binders.series(
        builder, word.value == "Product", name, lambda: _nested(builder, word, body, inner), ends, nodes
    )
