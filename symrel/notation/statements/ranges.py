"""Sums and products over ranges that are written loosely: over i ≥ 1, over i ≠ j, or over all i."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import binders
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, leaves, lone
from symrel.notation.parsing.scope import indices

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

IndexRange = tuple[sp.Expr, sp.Expr]


def series(
    builder: Builder, items: Sequence[SyntaxNode], index: int, has_size: bool
) -> tuple[sp.Expr, int] | None:
    """The sum or product at `index` and where it ends; None if its range is the usual i = a to b.

    Without stated ends, an index runs from 1 to n if the document has an n, and else from i_min to i_max.
    """
    word, sub, sup = items[index].children
    parts = elements(sub) if sub is not None else []
    if parts and binders.relation(parts[0], "=") and sup is not None:
        return None
    names = [lone(part).children[0] for part in parts if kind(lone(part)) == "name"]
    rest = parts[len(names) :]
    is_stated = sub is not None and any(kind(item) == "COLON" for item in sub.children[1].children)
    if names and is_stated and binders.relation(rest[0], "=") and _has_name(rest[0], names[0]):
        return None
    if rest and not is_stated:
        names.append(_index(builder, rest[0]))
        is_stated = not _has_name(rest[0], names[-1])
        other = lone(rest[0].children[-1])
        if (
            len(names) == 1
            and kind(other) == "name"
            and _is_free_index(builder, other.children[0], items[index:])
        ):
            names.append(other.children[0])
    if not parts:
        names = [_implied(builder, word, items[index + 1 :])]
    reach = binders.reach_of(builder, items, index, names[0].value.key)
    if word.value == "prod" and len(names) == 1:
        reach = binders.factors_of(builder, reach, names[0].value.key)
    ends = _ends(builder, rest[0], sup) if rest and not is_stated else None
    conditions = rest[1:] if ends else rest
    if ends is None and sup is not None and parts:
        ends = sp.Symbol(names[0].value.key + "_min", real=True), builder.value(sup)
        builder.scope.declared.guesses.choose(names[0].value.key, "range")

    def nested(left: Sequence[Word]) -> sp.Expr:
        key = left[0].value.key
        own = ends or _unstated(
            builder, key, sup, has_size and (is_stated or not rest) and _is_subscript(builder, reach, key)
        )

        def body() -> sp.Expr:
            return nested(left[1:]) if left[1:] else builder.product(reach)

        return binders.series(
            builder, word.value == "prod", left[0], body, own, reach, () if left[1:] else conditions
        )

    return nested(names), index + 1 + len(reach)


def _is_free_index(builder: Builder, word: Word, nodes: Sequence[SyntaxNode]) -> bool:
    """Whether j is summed over too in a sum over i < j: it is, unless the text has it outside the sum."""
    key, source = word.value.key, builder.scope.source.text
    start = first_word(nodes[0]).start
    is_outside = key in builder.scope.bound or key in re.sub(r"\\[a-zA-Z]+", "", source[:start])
    return key in ("i", "j", "k") and not is_outside


def _has_name(node: SyntaxNode, name: Word) -> bool:
    return any(word.value == name.value for word in leaves(node))


def _index(builder: Builder, condition: SyntaxNode) -> Word:
    sides = condition.children[::2] if kind(condition) == "chain" else []
    named: SyntaxNode = lone(sides[1 if len(sides) == 3 else 0]) if sides else None
    if kind(named) != "name":
        raise builder.error("it is unclear which index this runs over", condition)
    word = named.children[0]
    # In a sum over d_i = 1, the index is i.
    inner = set(indices(word.value)) & set("ijk") - builder.scope.bound.keys()
    return word.retyped("NAME", Name(inner.pop())) if len(inner) == 1 else word


def _implied(builder: Builder, word: Word, rest: Sequence[SyntaxNode]) -> Word:
    found = {key for name in builder.scope.names_in(rest) for key in indices(name)} & set("ijk")
    found -= builder.scope.bound.keys()
    if len(found) != 1:
        raise builder.error(r"this needs its index and range, as in \sum_{i=1}^{n}", word)
    return word.retyped("NAME", Name(found.pop()))


def _is_subscript(builder: Builder, nodes: Sequence[SyntaxNode], key: str) -> bool:
    names = list(builder.scope.names_in(nodes))
    return any(key in indices(name) for name in names) and Name(key) not in names


def _ends(builder: Builder, condition: SyntaxNode, sup: SyntaxNode) -> IndexRange | None:
    signs = [sign.value for sign in condition.children[1::2]]
    upper = sp.oo if sup is None else builder.value(sup)
    if signs in ([">="], [">"]) or (signs == ["="] and sup is not None):
        lower = builder.value(condition.children[2])
        is_open = sup is None and lower.free_symbols & set(builder.scope.bound.values())
        return None if is_open else (lower + int(signs == [">"]), upper)
    if len(signs) == 2 and set(signs) <= {"<", "<="} and sup is None:
        lower, upper = builder.value(condition.children[0]), builder.value(condition.children[4])
        return lower + int(signs[0] == "<"), upper - int(signs[1] == "<")
    if signs == ["="]:
        raise builder.error("this range lacks its upper end", condition)
    return None


def _unstated(builder: Builder, key: str, sup: SyntaxNode, is_sample: bool) -> IndexRange:
    choose = builder.scope.declared.guesses.choose
    if sup is not None:
        choose(key, "sample")
        return sp.S.One, builder.value(sup)
    if choose(key, *["sample"] * (is_sample and key != "n"), "range") == "sample":
        return sp.S.One, sp.Symbol("n", real=True)
    return sp.Symbol(key + "_min", real=True), sp.Symbol(key + "_max", real=True)
