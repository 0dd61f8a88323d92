"""Make SymPy objects of a document's formulas: real symbols, undefined functions, sequences and events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import sympy as sp

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import Name, Script
from symrel.notation.parsing import calls, sizes
from symrel.notation.parsing.builder import Builder
from symrel.notation.parsing.grammar import (
    SyntaxNode,
    Word,
    elements,
    first_word,
    kind,
    leaves,
    lone,
    parse_words,
)
from symrel.notation.parsing.scope import Scope, indices
from symrel.notation.sequences import sequence
from symrel.notation.statements import events, ranges
from symrel.notation.statements.idioms import OPERATORS
from symrel.notation.statements.uses import Notation

ELLIPSIS = sp.Symbol("...", real=True)  # among a function's arguments
_INDEX_LETTERS = frozenset("ijklmnr")
_TOKENS = {"+": "SIGN", "-": "SIGN", "(": "OPEN", ")": "CLOSE", "/": "SLASH"}
_MOST_ENTRIES = 400


class DocumentScope(Scope):
    def meaning(self, word: Word) -> sp.Expr:
        key = word.value.key
        return self.bound[key] if key in self.bound else sp.Symbol(key, real=True)


class DocumentBuilder(Builder):
    """`sequences` are the keys of the statement's sequences, and `bare` those of its plain symbols."""

    def __init__(self, scope: Scope, notation: Notation, sequences: set[str], bare: set[str]) -> None:
        super().__init__(scope)
        self.notation, self.sequences, self.bare = notation, sequences, bare
        self.placeholders: dict[int, sp.Expr] = {}  # for the decimals that start at these places
        self.choose = scope.declared.guesses.choose

    def settle(self, problem: str, node: SyntaxNode, *kinds: str) -> str:
        start = first_word(node).start
        return self.choose(" ".join(self.scope.source.text[max(0, start - 12) : start + 16].split()), *kinds)

    def side(self, node: SyntaxNode) -> sp.Basic:
        """A whole side, which may also be an interval, a set or a tuple."""
        inner = lone(node)
        if kind(inner) == "bracket" and (len(elements(inner)) > 1 or self._is_set(inner)):
            fences = inner.children[0].value + inner.children[2].value
            values = [ELLIPSIS if kind(lone(part)) == "dots" else self.side(part) for part in elements(inner)]
            if fences == r"\{\}":
                return sp.FiniteSet(*values)
            if (
                len(values) == 2
                and fences in ("[]", "[)", "(]")
                and all(isinstance(v, sp.Expr) for v in values)
            ):
                return self.compute(node, sp.Interval, *values, fences[0] == "(", fences[1] == ")")
            self.check_pair(inner)
            return sp.Tuple(*values)
        return self.value(node)

    def _is_set(self, bracket: SyntaxNode) -> bool:
        return bracket.children[0].value == r"\{" and kind(lone(elements(bracket)[0])) == "number"

    def _number(self, node: SyntaxNode) -> sp.Expr:
        word = node.children[0]
        if word.start in self.placeholders and "." in word.value:
            scale = sizes.number("1" + word.value.lstrip("0123456789."))
            return self.placeholders[word.start] * scale
        return super()._number(node)

    def _name(self, node: SyntaxNode) -> sp.Expr:
        word = node.children[0]
        if word.value.key in self.scope.bound:
            return self.scope.bound[word.value.key]
        key, positions = self._head(word.value, word)
        return sequence(key, len(positions))(*positions) if positions else sp.Symbol(key, real=True)

    def _head(self, name: Name, word: Word) -> tuple[str, list[sp.Expr]]:
        """The key of a name, and its indices if it is an entry of a sequence."""
        marks = [atom for atom in name.sup if isinstance(atom, Name) and atom.key in self.scope.bound]
        is_entry = bool(name.sub) and self._is_entry(name)
        if not (is_entry or marks):
            return name.key, []
        stem, sub = (replace(name, sub=()), name.sub) if is_entry else (name, ())
        suffix = "_"
        if sub[:1] == ("(",) and sub[-1] == ")" and sub.count("(") == 1:
            suffix, sub = "()_", sub[1:-1]
        positions = self._positions(sub, name, word) if sub else []
        if marks:
            inside = name.sup[1:-1] if name.sup[0] == "(" else name.sup
            stem, suffix = replace(stem, sup=()), "^" + suffix
            positions += self._positions(inside, name, word)
        return stem.key + suffix, positions

    def _is_entry(self, name: Name) -> bool:
        keys = indices(name)
        if self.scope.bound.keys() & keys:
            return True
        letters = [atom for atom in name.sub if isinstance(atom, Name)]
        if replace(name, sub=()).key not in self.sequences or (letters and not keys):
            return False
        if any(len(atom.base) > 1 and atom.base not in GREEK_NAMES | {"oo"} for atom in letters):
            return False
        is_arithmetic = bool({"+", "-"} & set(name.sub[1:]))
        return is_arithmetic or all(
            key in _INDEX_LETTERS or (key in self.bare and len(key) == 1) or key == "oo" for key in keys
        )

    def _positions(self, atoms: Script, name: Name, word: Word) -> list[sp.Expr]:
        """Indices are parted by commas or colons. With no such mark and no sign, each letter is one."""
        parts = [
            tuple(run) for is_mark, run in groupby(atoms, lambda atom: atom in (",", ":", "|")) if not is_mark
        ]
        if len(parts) == 1 and not _TOKENS.keys() & set(atoms):
            runs = groupby(atoms, lambda atom: isinstance(atom, str))
            parts = [part for digits, run in runs for part in ([tuple(run)] if digits else zip(run))]
            is_scaled = len(parts) == 2 and atoms[0] == "2" and isinstance(atoms[1], Name)
            if is_scaled and self.choose(name.key, "indices", "product") == "product":
                parts = [atoms]
        return [self._index(part, word) for part in parts]

    def _index(self, atoms: Script, word: Word) -> sp.Expr:
        if len(atoms) > 2 and all(
            isinstance(atom, Name) and atom.key not in self.scope.bound for atom in atoms
        ):
            return sp.Symbol("".join(atom.key for atom in atoms if isinstance(atom, Name)), real=True)
        words = []
        for is_digit, run in groupby(atoms, lambda atom: isinstance(atom, str) and atom in "0123456789."):
            for atom in ["".join(map(str, run))] if is_digit else run:
                if atom == Name("oo"):
                    words.append(word.retyped("CONSTANT", "oo"))
                elif isinstance(atom, Name) or is_digit or atom in _TOKENS:
                    words.append(
                        word.retyped("NAME" if isinstance(atom, Name) else _TOKENS.get(atom, "NUMBER"), atom)
                    )
                else:
                    raise self.error("this subscript is not read as an index", word)
        return self.value(parse_words(words, self.scope.source).children[0])

    def applied(self, word: Word, arguments: Sequence[sp.Expr]) -> sp.Expr:
        name: Name = word.value
        dots = {"dot": 1, "ddot": 2}.get("".join(name.accents[-1:]), 0)
        plain = replace(name, primes=0, accents=name.accents[:-1] if dots else name.accents)
        order = name.primes + dots
        if (order and name.key in self.notation.functions and plain.key not in self.notation.functions) or (
            order
            and (len(arguments) > 1 or name.base == "mu")
            and self.choose(name.key, "derivative", "label") == "label"
        ):
            order = 0
        key, positions = self._head(plain if order else name, word)
        function = sequence(key, len(positions)) if positions else sp.Function(key)
        if not order:
            return function(*positions, *arguments)
        first, *others = arguments
        is_alone = first.is_Symbol and not sp.Tuple(*positions, *others).has(first)
        x = first if is_alone else sp.Dummy("x", real=True)
        slope = sp.Derivative(function(*positions, x, *others), (x, order))
        return slope if is_alone else sp.Subs(slope, x, first)

    def arguments(self, word: Word, bracket: SyntaxNode) -> list[sp.Expr]:
        if not isinstance(word.value, Name):
            if word.value.lower() in ("min", "max") and len(elements(bracket)) == 1:
                raise self.error("the least or greatest of a set is not read", word)
            return super().arguments(word, bracket)
        found: list[Any] = []
        for whole in elements(bracket):
            part = lone(whole)
            if kind(part) == "bracket" and len(elements(part)) > 1:
                found += self.arguments(word, part)
            elif kind(part) == "chain":
                found.append(self.condition(part))
            else:
                found.append(ELLIPSIS if kind(part) == "dots" else self.value(whole))
        return found

    def _unit(self, items: Sequence[SyntaxNode], index: int) -> tuple[list[sp.Expr], int]:
        if kind(items[index]) == "function" and items[index].children[0].value in OPERATORS:
            bracket, around = calls.stripped(items[index + 1])
            value = events.operator(self, items[index], bracket)
            for node in around:
                value = self.finished(value, node)
            return [value], index + 2
        return super()._unit(items, index)

    def ranges(self, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int] | None:
        return ranges.series(self, items, index, "n" in self.bare or "n" in self.notation.symbols)

    def _check_neighbours(self, left: SyntaxNode, right: SyntaxNode) -> None:
        if first_word(right).value == "0" and kind(left) == "bracket":
            raise self.error("a limit may have lost its subscript here", right)
        if (kind(left), kind(right)) == ("number", "fraction"):
            top, bottom = (lone(part) for part in right.children[1:])
            if kind(top) != "number" or kind(bottom) != "number" or first_word(right).space > 1:
                return
        super()._check_neighbours(left, right)

    def _both(self, node: SyntaxNode) -> sp.Expr:
        """X ∧ x is the smaller of the two, and X ∨ x the larger."""
        edges = [
            (leaves(a)[-1].end, first_word(b).start)
            for a, b in zip(node.children, node.children[1:], strict=False)
        ]
        signs = {r"\wedge", r"\land", "∧", r"\vee", r"\lor", "∨"}
        if not all(any(sign in self.scope.source.text[a:b] for sign in signs) for a, b in edges):
            raise self.error("a value is expected here", node)
        return self.call(node, "min" if kind(node) == "both" else "max", *map(self.value, node.children))

    _either = _both

    def _side(self, node: SyntaxNode) -> sp.Expr:
        """(x)^+ is the positive part. 0^+ is kept apart from 0, since a function may jump there."""
        base, sign = node.children
        if kind(base) == "bracket" and sign.value == "+":
            return self.call(node, "max", self.value(base), sp.S.Zero)
        if kind(base) == "number":
            return sp.Symbol(f"{base.children[0].value}^{sign.value}", real=True)
        raise self.error("this sign is not read as a superscript", sign)

    def _bracket(self, node: SyntaxNode) -> sp.Expr:
        inner = lone(elements(node)[0])
        if kind(inner) == "matrix" and len(elements(node)) == 1:
            matrix = self._matrix(inner)
            if node.children[0].value in ("|", r"\lvert"):
                return self.compute(node, sp.Determinant, matrix)
            is_pair = matrix.shape == (2, 1) and node.children[0].value == "("
            if is_pair and self.settle("", node, *self._pair_kinds(matrix)) == "binomial":
                return self.call(node, "binomial", *matrix)
            return matrix
        if kind(inner) == "chain" and node.children[0].value == "[":
            return events.indicator(self, self.condition(node.children[1]), node)
        return super()._bracket(node)

    def _pair_kinds(self, column: sp.Matrix) -> list[str]:
        is_counted = not column.atoms(sp.Function, sp.Derivative) and self.scope.source.text.count("&") == 0
        has_symbols = all(x.name.isalpha() for x in column.free_symbols) and column.free_symbols
        return ["binomial", "matrix"] if is_counted and has_symbols else ["matrix", "binomial"]

    def _matrix(self, node: SyntaxNode) -> sp.Expr:
        rows = [elements(row) for row in node.children[1:]]
        if len(set(map(len, rows))) != 1 or len(rows) * len(rows[0]) > _MOST_ENTRIES:
            raise self.error(f"a matrix needs rows of one length, and at most {_MOST_ENTRIES} entries", node)
        return sp.ImmutableMatrix([[self.value(entry) for entry in row] for row in rows])

    def product(self, items: Sequence[SyntaxNode]) -> sp.Expr:
        factors = self.factors(items)
        matrices = [factor for factor in factors if factor.is_Matrix]
        if not matrices:
            return self.compute(items[0], sizes.multiply, factors)
        if any(
            "bold" in x.name or "mathbf" in x.name for f in factors if not f.is_Matrix for x in f.free_symbols
        ):
            raise self.error("a product of a matrix and a named vector is not read", items[0])
        return self.compute(items[0], lambda: sp.MatMul(*factors).doit(deep=False))

    def conditions(self, nodes: Sequence[SyntaxNode]) -> list[Any]:
        return events.conditions(self, nodes)

    def comparison(self, left: SyntaxNode, sign: Word, right: SyntaxNode) -> Any:
        found = events.membership(self, left, sign, right)
        return super().comparison(left, sign, right) if found is None else found
