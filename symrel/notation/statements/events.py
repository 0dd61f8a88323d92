"""Conditions and events in a document, and the probabilities, moments and indicators that hold them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import sizes
from symrel.notation.parsing.brackets import GIVEN
from symrel.notation.parsing.enumerations import COUNTING, being_whole
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, leaves, lone
from symrel.notation.statements import idioms
from symrel.notation.statements.nodes import Belongs, Covariance, Expectation, Occurs, Probability, Variance

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

_MOMENTS = {idioms.EXPECTATION: Expectation, idioms.VARIANCE: Variance, idioms.COVARIANCE: Covariance}
_ORDERS = ("<", "<=", ">", ">=")


def operator(builder: Builder, function: SyntaxNode, bracket: SyntaxNode) -> sp.Expr:
    word, sub, sup = function.children
    items = bracket.children[1].children
    cut = next(
        (i for i, item in enumerate(items) if kind(item) == "COMMA" and item.value in (GIVEN, ";")),
        len(items),
    )
    parts, given = items[:cut:2], [*items[cut + 1 :: 2], *(elements(sub) if sub else ())]
    known = sp.And(*(_event(builder, part) for part in given))
    if word.value == idioms.INDICATOR:
        return indicator(builder, sp.And(*(_event(builder, part) for part in parts)), word)
    if word.value == idioms.PROBABILITY:
        value = Probability(sp.And(*(_event(builder, part) for part in parts)), known)
    elif len(parts) == 1 + (word.value == idioms.COVARIANCE):
        value = _MOMENTS[word.value](*map(builder.value, parts), known)
    else:
        raise builder.error("this operator has the wrong number of arguments", word)
    if sup is not None and kind(lone(sup)) != "number":
        raise builder.error("this superscript may be a power or a label", sup)
    return value if sup is None else builder.compute(word, sizes.power, value, builder.value(sup))


def indicator(builder: Builder, event: Any, node: SyntaxNode) -> sp.Expr:
    return builder.compute(node, sp.Piecewise, (1, event), (0, True))


def _event(builder: Builder, node: SyntaxNode) -> Any:
    """A condition, in which a bare name is an event too."""
    whole, node = node, lone(node)
    if kind(node) in ("both", "either"):
        return (sp.And if kind(node) == "both" else sp.Or)(*(_event(builder, part) for part in node.children))
    if kind(node) == "bracket" and node.children[0].value in ("(", "[", r"\{"):
        return sp.And(*(_event(builder, part) for part in elements(node)))
    if kind(node) == "dots":
        return Occurs(sp.Symbol("...", real=True))
    return builder.condition(node) if kind(node) == "chain" else Occurs(builder.value(whole))


def conditions(builder: Builder, nodes: Sequence[SyntaxNode]) -> list[Any]:
    """Conditions between commas, which may share a relation: a, b > 0, or 0 < a, b < 1, or k = 0, 1."""
    found: list[Any] = []
    index = 0
    while index < len(nodes):
        node = nodes[index]
        end = next((i for i in range(index + 1, len(nodes)) if kind(nodes[i]) != "sum"), len(nodes))
        between = nodes[index + 1 : end]
        last: SyntaxNode = nodes[end] if end < len(nodes) else None
        is_simple = _is_simple(node)
        if kind(lone(node)) == "name" and _is_simple(last) and _are_names(between):
            found += [builder.comparison(name, *last.children[1:]) for name in (node, *between)]
        elif is_simple and _is_simple(last) and _are_names(between) and _is_range(node, last):
            names = [node.children[2], *between, last.children[0]]
            found += [builder.comparison(node.children[0], node.children[1], name) for name in names]
            found += [builder.comparison(name, *last.children[1:]) for name in names]
            end += 1
        elif is_simple and node.children[1].value == "=" and between and not _are_names(between[-1:]):
            left, sign, first = node.children
            found.append(sp.Or(*(builder.comparison(left, sign, value) for value in (first, *between))))
        elif is_simple and node.children[1].value == "!=" and between and not _are_names(between[-1:]):
            found.append(_avoided(builder, node.children[0], [node.children[2], *between]))
        else:
            found.append(builder.condition(node))
            end = index + 1
        index = end
    return found


def _avoided(builder: Builder, left: SyntaxNode, listed: Sequence[SyntaxNode]) -> Any:
    """x ≠ 0, -1, -2, ..."""
    x, goes_on = builder.value(left), kind(lone(listed[-1])) == "dots"
    values = [builder.value(node) for node in listed[: len(listed) - goes_on]]
    if not goes_on:
        return sp.And(*(sp.Ne(x, value) for value in values))
    steps = {b - a for a, b in pairwise(values)}
    if steps not in ({1}, {-1}):
        raise builder.error("a list with dots is read only if it counts by 1", left)
    return sp.Or(sp.Not(being_whole(x - values[0])), x < values[0] if steps == {1} else x > values[0])


def _is_simple(node: SyntaxNode) -> bool:
    return kind(node) == "chain" and len(node.children) == 3


def _are_names(nodes: Sequence[SyntaxNode]) -> bool:
    return all(kind(lone(node)) == "name" for node in nodes)


def _is_range(first: SyntaxNode, last: SyntaxNode) -> bool:
    (low, below, x), (y, above, high) = first.children, last.children
    is_constant = not any(isinstance(word.value, Name) for end in (low, high) for word in leaves(end))
    return is_constant and _are_names([x, y]) and below.value[0] == above.value[0] == "<"


def membership(builder: Builder, left: SyntaxNode, sign: Word, right: SyntaxNode) -> Any:
    """That something is in a set of numbers or in a named set. None for any other relation."""
    if sign.value == "∉":
        return sp.Not(builder.comparison(left, sign.retyped("RELATION", "in"), right))
    target = lone(right)
    if sign.value != "in":
        return None
    if kind(target) == "bracket" and target.children[0].value == COUNTING:
        first, x = builder.value(elements(target)[0]), builder.value(left)
        if (
            not x.is_Symbol
            or any(not symbol.name.isalpha() for symbol in first.free_symbols)
            or first.atoms(sp.Function)
        ):
            raise builder.error("a list with dots is read only if it counts integers upwards by 1", sign)
    if kind(target) == "bracket":
        return None
    name, x = first_word(target).value, builder.value(left)
    if kind(target) == "name" and name.accents in (("mathbb",), ("mathbf",)) and name.base in "RNZ":
        marks = [atom for atom in (*name.sub, *name.sup) if isinstance(atom, str)]
        if set(marks) <= set("+0*") and len(marks) == len(name.sub + name.sup):
            # Authors differ on whether these hold 0. It is left out, since that never makes a false alarm.
            is_signed = name.base == "N" or "+" in marks
            lower = (
                (x >= 0 if "0" in marks else x > 0) if is_signed else sp.Ne(x, 0) if "*" in marks else sp.true
            )
            return sp.And(lower, sp.true if name.base == "R" else being_whole(x))
    return Belongs(x, builder.value(right))
