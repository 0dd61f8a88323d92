"""Scripts on a bracket: the limits of an antiderivative, a value to put in, or a Pochhammer symbol."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import Name, parse_name
from symrel.notation.parsing import variables
from symrel.notation.parsing.binders import relation
from symrel.notation.parsing.grammar import (
    STRAY_SUBSCRIPT,
    SyntaxNode,
    Word,
    elements,
    first_word,
    kind,
    leaves,
    lone,
)
from symrel.notation.source import ParseError

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

_USUAL_VARIABLES = frozenset("stuvwxyz") | {"tau"}


def integrated(words: Sequence[Word]) -> list[str]:
    """The keys of the variables of integration."""
    return [b.value.key for a, b in pairwise(words) if a.type == "DIFFERENTIAL" and b.type == "NAME"]


def difference(builder: Builder, node: SyntaxNode) -> sp.Expr:
    """[F]_a^b is F(b) - F(a)."""
    body, *scripts = node.children
    stated = [relation(lone(script), "=") for script in scripts]
    ends = [script if found is None else found[1] for script, found in zip(scripts, stated, strict=True)]
    named = next((found[0] for found in stated if found), None)
    word = _variable(builder, body, ends) if named is None else variables.variable(builder, named)
    lower, upper = map(builder.value, ends)
    x, value = variables.bind(builder, word, lambda: builder.value(body), (lower, upper))
    return _at(builder, node, value, x, upper, "-") - _at(builder, node, value, x, lower, "+")


def _at(builder: Builder, node: SyntaxNode, value: sp.Expr, x: sp.Symbol, end: sp.Expr, side: str) -> sp.Expr:
    if not end.is_infinite:
        if value.has(sp.Derivative):
            return sp.Subs(value, x, end)
        # It is read again, so that the limits on the size of numbers apply. A pole is left to the limit.
        with suppress(ParseError), builder.scope.binding(parse_name(x.name), end):
            return builder.value(node.children[0])
    return builder.compute(node, sp.Limit, value, x, end, side)


def _variable(builder: Builder, body: SyntaxNode, ends: Sequence[SyntaxNode]) -> Word:
    """The variable of an integral in the same text, or else the one usual letter that no limit holds."""
    words = {w.value.key: w for w in leaves(body) if w.type == "NAME" and w.value.key not in ("e", "pi")}
    free = {key for key in words if not builder.scope.mentions(ends, key)}
    for found in (words.keys() & set(builder.scope.integrated), free, free & _USUAL_VARIABLES):
        found = found & free if len(found) > 1 else found
        if len(found) == 1:
            if len(free) > 1 and not found <= set(builder.scope.integrated):
                builder.scope.declared.guesses.choose(min(found), "variable")
            return words[min(found)]
    raise builder.error("it is unclear which variable the limits are for; write one as x = a", ends[0])


def lowered(builder: Builder, node: SyntaxNode) -> sp.Expr:
    """[f]_{x=a} is f at a, and (a)_n is the rising factorial."""
    body, script = node.children
    if stated := relation(lone(script), "="):
        point = builder.value(stated[1])
        word = variables.variable(builder, stated[0])
        x, value = variables.bind(builder, word, lambda: builder.value(body), (-sp.oo,))
        return builder.compute(node, sp.Subs, value, x, point)
    order = first_word(lone(script)).value
    # An entry of a matrix, or a cut of a fuzzy number, is written in the same way.
    is_entry = any(isinstance(word.value, Name) and word.value.accents for word in leaves(body))
    is_entry = is_entry or kind(lone(script)) == "term" or len(elements(script)) > 1
    if first_word(body).value != "(" or is_entry or (isinstance(order, Name) and order.base in GREEK_NAMES):
        raise builder.error(STRAY_SUBSCRIPT, script)
    if builder.scope.source.tolerant:
        builder.scope.declared.guesses.choose("(a)_n", "standard")
    return builder.call(node, "RisingFactorial", builder.value(body), builder.value(script))
