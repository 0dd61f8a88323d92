"""Read a whole text: labels, the sides of a chain, where-definitions and conditions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from symrel.errors import LimitError
from symrel.notation.parsing import endpoints, sizes
from symrel.notation.parsing.builder import Builder
from symrel.notation.parsing.conditions import RELATIONS
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.doubts import note_doubts
from symrel.notation.parsing.enumerations import being_whole, with_enumerations
from symrel.notation.parsing.grammar import SyntaxNode, Word, kind, leaves, lone, parse_words
from symrel.notation.parsing.guesses import Guess
from symrel.notation.parsing.labels import label_end, outer
from symrel.notation.parsing.scope import Scope
from symrel.notation.source import Source

_SIGN_AWARE = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.Heaviside, Relational)


@dataclass(frozen=True)
class WrittenChain:
    """A text such as `A(t) = b = c, t < 1`.

    `label` is the text of the leading sides that only name the formula. `sides` are the others, with their
    `texts`, and the `relations` between them. `conditions` are those that follow the formula, apart from any
    that the symbols' assumptions already give. `guesses` are the readings that were taken where the text
    leaves another open.
    """

    label: str
    sides: tuple[sp.Expr, ...]
    texts: tuple[str, ...]
    relations: tuple[str, ...]
    conditions: tuple[Any, ...]
    guesses: tuple[Guess, ...] = ()


def read(
    source: Source, lexer: Callable[[Source, Declarations], list[Word]], declared: Declarations, strict: bool
) -> WrittenChain:
    try:
        words = lexer(source, declared)
        start = label_end(words, declared, strict)
        label = source.text[words[0].start : words[start - 1].start].strip(" &\n") if start else ""
        note_doubts(words, start, declared)
        tree = parse_words(with_enumerations(words[start:]), source)
        # New symbols are first taken as real, to see where being positive would change the formula.
        scope = Scope(source, declared, strict, signed=None)
        sides, relations, conditions = _statement(Builder(scope), tree)
        if scope.made:
            signed = _signed(sides, conditions, scope.made)
            sides, relations, conditions = _statement(Builder(Scope(source, declared, strict, signed)), tree)
        if any(sizes.bits(number) > sizes.MAX_BITS for side in sides for number in side.atoms(sp.Rational)):
            raise source.limit("a number in this formula has too many digits", 0)
    except RecursionError:
        raise LimitError("the formula is nested too deeply") from None
    kept = tuple(condition for condition in conditions if condition is not sp.true)
    return WrittenChain(
        label, sides, _texts(source, words[start:]), relations, kept, tuple(declared.guesses.made)
    )


def _statement(builder: Builder, tree: SyntaxNode) -> tuple[tuple[sp.Expr, ...], tuple[str, ...], list[Any]]:
    main, *rest = tree.children
    builder.scope.integrated = endpoints.integrated(leaves(tree))
    clauses, places, after_where = [], {}, False
    for separator, clause in zip(rest[::2], rest[1::2], strict=True):
        after_where = after_where or separator.type == "WHERE"
        for part in clause.children if kind(clause) == "both" else [clause]:
            if kind(part) == "chain" and part.children[1].value == "=":
                places[_define(builder, part, after_where)] = part
            else:
                clauses.append(part)
    nodes = main.children if kind(main) == "chain" else [main]
    for sign in nodes[1::2]:
        if sign.value not in RELATIONS:
            raise builder.error("this relation is not read here", sign)
    sides = tuple(map(builder.value, nodes[::2]))
    conditions = builder.conditions(clauses)
    if sp.false in conditions:
        raise builder.error(
            "this condition never holds for the declared symbols", clauses[conditions.index(sp.false)]
        )
    for key in places.keys() - builder.used_definitions:
        raise builder.error(f"{key} is defined but not used; give one formula at a time", places[key])
    return sides, tuple(sign.value for sign in nodes[1::2]), conditions


def _define(builder: Builder, chain: SyntaxNode, after_where: bool) -> str:
    left = lone(chain.children[0])
    if kind(left) != "name" or len(chain.children) > 3:
        raise builder.error("a definition has the form name = formula; give one formula at a time", chain)
    name = left.children[0].value
    if name.key in builder.scope.definitions or (builder.scope.declared.has(name) and not after_where):
        raise builder.error(f"{name.key} has a meaning already", chain)
    builder.scope.definitions[name.key] = chain.children[2]
    return name.key


def _signed(sides: Sequence[sp.Expr], conditions: Sequence[Any], made: set[sp.Symbol]) -> set[str]:
    """The names of the new symbols whose sign matters: |x| and a case for x < 0 vanish for a positive x."""
    asked = [node for part in (*sides, *conditions) for node in part.atoms(sp.Function, *_SIGN_AWARE)]
    signed = set[sp.Symbol]().union(*map(sizes.steep_symbols, asked))
    positive = {symbol: sp.Symbol(symbol.name, positive=True) for symbol in made - signed}
    for side in sides:
        for node in side.atoms(*_SIGN_AWARE):
            changed = node.xreplace(positive)
            if (
                changed.func is not node.func
                or len(changed.free_symbols) < len(node.free_symbols)
                or len(changed.args) < len(node.args)
            ):
                signed |= node.free_symbols
        signed.update(*(power.exp.free_symbols for power in side.atoms(sp.Pow) if power.base == 0))
    for condition in conditions:
        for relation in condition.atoms(Relational):
            if relation.xreplace(positive) is sp.false or any(side.is_negative for side in relation.args):
                signed |= relation.free_symbols
            elif relation.rhs == 0 and being_whole(relation.lhs) in condition.args:
                # A count that starts at 0 must be tried there.
                signed |= relation.free_symbols
    return {symbol.name for symbol in signed & made}


def _texts(source: Source, words: Sequence[Word]) -> tuple[str, ...]:
    cuts = [index for index in outer(words) if words[index].type in ("RELATION", "COMMA", "WHERE")]
    end = next((index for index in cuts if words[index].type != "RELATION"), len(words))
    edges = [-1, *(index for index in cuts if index < end), end]
    return tuple(
        source.text[words[a + 1].start : max(w.end for w in words[a + 1 : b])] for a, b in pairwise(edges)
    )
