"""Conditions as SymPy Booleans: relations, ranges, lists, and their combinations."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.notation.parsing import sizes
from symrel.notation.parsing.enumerations import COUNTING, being_whole
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, kind, lone

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder


RELATIONS = {"=": sp.Eq, "≈": sp.Eq, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "!=": sp.Ne}


def condition(builder: Builder, node: SyntaxNode) -> Any:
    node = lone(node)
    if kind(node) == "items":
        return sp.And(*builder.conditions(elements(node)))
    if kind(node) in ("both", "either"):
        return (sp.And if kind(node) == "both" else sp.Or)(*map(builder.condition, node.children))
    if kind(node) == "bracket":
        builder.check_pair(node)
        return builder.condition(node.children[1])
    if kind(node) == "constant" and node.children[0].value == "true":
        return sp.true
    if (
        kind(node) == "call"
        and node.children[0].value in ("Eq", "Ne")
        and len(elements(node.children[1])) == 2
    ):
        relation = sp.Eq if node.children[0].value == "Eq" else sp.Ne
        return builder.compute(node, relation, *map(builder.value, elements(node.children[1])))
    if kind(node) != "chain":
        raise builder.error("a condition such as t > 0 is expected here", node)
    links = zip(pairwise(node.children[::2]), node.children[1::2], strict=True)
    return sp.And(*(builder.comparison(left, sign, right) for (left, right), sign in links))


def listed(builder: Builder, nodes: Sequence[SyntaxNode]) -> list[Any]:
    """Conditions between commas. In a, b > 0 the bare name shares the relation that follows it."""
    found = []
    shared: SyntaxNode = None
    for node in reversed(nodes):
        shared = shared if kind(lone(node)) == "name" else node
        if shared is not node and kind(shared) == "chain" and len(shared.children) == 3:
            found.append(builder.comparison(node, *shared.children[1:]))
        else:
            found.append(builder.condition(node))
    return found[::-1]


def comparison(builder: Builder, left: SyntaxNode, sign: Word, right: SyntaxNode) -> Any:
    x, span = builder.compute(left, sizes.check_degree, builder.value(left)), lone(right)
    if sign.value == "in" and kind(span) == "bracket":
        values = [builder.value(part) for part in elements(span)]
        ends = span.children[0].value + span.children[2].value
        if ends == 2 * COUNTING:
            return _counted(builder, x, values, sign)
        if ends == r"\{\}":
            return sp.Or(*(sp.Eq(x, value) for value in values))
        if len(values) == 2 and ends in ("[]", "[)", "(]", "()"):
            above, below = sp.Ge if ends[0] == "[" else sp.Gt, sp.Le if ends[1] == "]" else sp.Lt
            return sp.And(
                builder.compute(sign, above, x, values[0]), builder.compute(sign, below, x, values[1])
            )
    if sign.value not in RELATIONS:
        raise builder.error("this relation is not read here", sign)
    return builder.compute(
        sign, RELATIONS[sign.value], x, builder.compute(right, sizes.check_degree, builder.value(right))
    )


def _counted(builder: Builder, x: sp.Expr, values: Sequence[sp.Expr], sign: Word) -> Any:
    """That x is one of the integers that a list starts on, up to its last item."""
    *listed, last = values
    first = listed[0]
    steps = [value - first - place for place, value in enumerate(listed)]
    if any(steps) or not first.as_coeff_Add()[0].is_Integer or not x.is_Symbol:
        raise builder.error("a list with dots is read only if it counts integers upwards by 1", sign)
    whole = map(being_whole, sp.ordered({x} | first.free_symbols))
    return sp.And(*whole, builder.compute(sign, sp.Ge, x, first), builder.compute(sign, sp.Le, x, last))
