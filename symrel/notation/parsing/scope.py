"""What each name means at one point of a formula."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby

import sympy as sp
from sympy.core.function import UndefinedFunction

from symrel.notation.names import Name, Script
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.grammar import SyntaxNode, Word, leaves
from symrel.notation.source import Source

CONSTANTS = {"e": sp.E, "pi": sp.pi, "i": sp.I, "oo": sp.oo, "EulerGamma": sp.EulerGamma, "true": sp.true}
_UNMARKED_CONSTANTS = ("e", "pi")


class Scope:
    """Bound variables first, then declared names, then constants, then new symbols.

    A new symbol is real if its name is in `signed` or that is None, and otherwise positive.
    """

    def __init__(
        self, source: Source, declared: Declarations, strict: bool, signed: Collection[str] | None
    ) -> None:
        self.source, self.declared, self.strict, self.signed = source, declared, strict, signed
        self.bound: dict[str, sp.Expr] = {}
        self.definitions: dict[str, SyntaxNode] = {}
        self.made: set[sp.Symbol] = set()
        self.finished_indices: set[str] = set()
        self.arguments = dict(declared.arguments)
        self.calling: list[object] = []  # the functions whose arguments are being read
        self.integrated: list[str] = []  # the text's variables of integration
        self.variable: sp.Symbol | None = None  # of the latest derivative

    @contextmanager
    def binding(self, name: Name, value: sp.Expr) -> Iterator[None]:
        outer = self.bound
        self.bound = {**outer, name.key: value}
        try:
            yield
        finally:
            self.bound = outer

    def knows(self, name: Name) -> bool:
        return (
            name.key in self.bound
            or name.key in self.definitions
            or self.declared.has(name)
            or name.key in _UNMARKED_CONSTANTS
        )

    def meaning(self, word: Word) -> sp.Expr:
        name: Name = word.value
        if name.key in self.bound:
            return self.bound[name.key]
        if self.declared.function(name) and not self.declared.candidates(name):
            # In p(1 - p), the inner p can only be a symbol.
            return self._new(spelling(name)) if name in self.calling else self.applied(word, None)
        if not self.declared.candidates(name):
            if name.key in _UNMARKED_CONSTANTS and not self.is_quoted(word):
                return CONSTANTS[name.key]
            if any(key in self.bound for key in indices(name)) or (name.sub and self.declared.has(name)):
                return self._entry(word)
            if leaked := self.finished_indices & {name.key, *indices(name)}:
                problem = f"{min(leaked)} is the index of a sum or product that has ended; use brackets"
                raise self.source.error(problem, word.start)
        return self.free(name, word)

    def is_quoted(self, word: Word) -> bool:
        return self.source.text[word.start] == "`"

    def free(self, name: Name, word: Word) -> sp.Symbol:
        symbol = self.declared_symbol(name, word)
        if symbol is None and self.strict:
            raise self.source.unknown(spelling(name), self.declared.nearest(name), word.start)
        return symbol if isinstance(symbol, sp.Symbol) else self._new(symbol or spelling(name))

    def _new(self, label: str) -> sp.Symbol:
        is_signed = self.signed is None or label in self.signed
        made = sp.Symbol(label, real=True) if is_signed else sp.Symbol(label, positive=True)
        self.made.add(made)
        return made

    def declared_symbol(self, name: Name, word: Word) -> sp.Symbol | str | None:
        found = self.declared.candidates(name)
        if len(found) > 1:
            raise self.source.error(f"several different declared symbols are named {name.key}", word.start)
        return found[0] if found else None

    def _entry(self, word: Word) -> sp.Expr:
        """A name whose subscript holds an index: a plain symbol once the index is a number."""
        name: Name = word.value
        stem = replace(name, sub=())
        positions = [self._position(part, word) for part in _positions(name.sub)]
        if stem.key not in self.declared.arrays and all(
            isinstance(p, Name) or p.is_Integer for p in positions
        ):
            parts = [(p,) if isinstance(p, Name) else tuple(str(p)) for p in positions]
            separator = (",",) if "," in name.sub else ()
            sub = tuple(atom for part in parts for atom in (*separator, *part))[len(separator) :]
            return self.meaning(word.retyped("NAME", replace(stem, sub=sub, spelling="")))
        array = self.declared.arrays.get(stem.key)
        if array is None:
            array = sp.IndexedBase(self.free(replace(stem, spelling=""), word))
        return array[
            tuple(self.meaning(word.retyped("NAME", p)) if isinstance(p, Name) else p for p in positions)
        ]

    def _position(self, atoms: Script, word: Word) -> sp.Expr | Name:
        """One index of a subscript, such as i or n - k + 1."""
        if any(
            isinstance(atom, Name) and self.bound.keys() & indices(atom) and atom.key not in self.bound
            for atom in atoms
        ):
            raise self.source.error("an index in the subscript of a subscript is not read", word.start)
        if len(atoms) == 1 and isinstance(atoms[0], Name) and atoms[0].key not in self.bound:
            return atoms[0]
        names = iter(atom for atom in atoms if isinstance(atom, Name))
        pattern = "".join("x" if isinstance(atom, Name) else atom for atom in atoms)
        if not re.fullmatch(r"(?:(?:^|[+-])(?:\d{1,9}x?|x))+", pattern):
            raise self.source.error("a subscript with an index may only add and subtract", word.start)
        total = sp.S.Zero
        for sign, count, letter in re.findall(r"([+-]?)(?=[\dx])(\d*)(x?)", pattern):
            value = self.meaning(word.retyped("NAME", next(names))) if letter else sp.S.One
            total += int(sign + (count or "1")) * value
        return total

    def applied(self, word: Word, arguments: Sequence[sp.Expr] | None) -> sp.Expr:
        """A declared function's value or derivative. Written bare, it has the arguments it had before."""
        found = self.declared.function(word.value)
        assert found is not None
        function, order = found
        if arguments is None:
            arguments = self._usual_arguments(function, word)
        elif all(argument.is_Symbol for argument in arguments):
            self.arguments.setdefault(function, tuple(arguments))
        if not order:
            return function(*arguments)
        if len(arguments) != 1:
            raise self.source.error("a prime or dot needs a function of one variable", word.start)
        if arguments[0].is_Symbol:
            return sp.Derivative(function(*arguments), (arguments[0], order))
        x = sp.Dummy("x")
        return sp.Subs(sp.Derivative(function(x), (x, order)), x, arguments[0])

    def _usual_arguments(self, function: UndefinedFunction, word: Word) -> Sequence[sp.Expr]:
        if function in self.arguments:
            return self.arguments[function]
        if self.variable is not None:
            return [self.variable]
        if self.declared.candidates(Name("t")):
            return [self.free(Name("t"), word)]
        raise self.source.error(f"the function {function.__name__} lacks its argument", word.start)

    def mentions(self, nodes: Sequence[SyntaxNode], key: str) -> bool:
        """Whether a variable occurs in the nodes, alone or in a subscript."""
        return any(name.key == key or key in indices(name) for name in self.names_in(nodes))

    def names_in(self, nodes: Sequence[SyntaxNode]) -> Iterator[Name]:
        """The names in the nodes and in the definitions that they use."""
        waiting, seen = list(nodes), set()
        while waiting:
            for word in leaves(waiting.pop()):
                if isinstance(name := word.value, Name) and name not in seen:
                    seen.add(name)
                    waiting += [self.definitions[name.key]] if name.key in self.definitions else []
                    yield name


def spelling(name: Name) -> str:
    """The name that a new symbol gets."""
    return name.spelling if name.spelling.isascii() and name.spelling.isidentifier() else name.key


def indices(name: Name) -> list[str]:
    """The names in a subscript that an index could be. "ijk" holds three, but "crit" is a word."""
    keys = [atom.key for atom in name.sub if isinstance(atom, Name)]
    is_word = len(keys) == len(name.sub) > 2 and not set(keys) <= set("ijklmnpqr")
    return (
        []
        if is_word
        else keys + [key for atom in name.sub if isinstance(atom, Name) for key in indices(atom)]
    )


def _positions(sub: Script) -> list[Script]:
    """Split a subscript at its commas; without commas or signs, each letter is an index of its own."""
    if not {",", "+", "-"} & set(sub):
        runs = groupby(sub, key=lambda atom: isinstance(atom, str))
        return [part for digits, run in runs for part in ([tuple(run)] if digits else zip(run))]
    parts: list[Script] = [()]
    for atom in sub:
        parts = [*parts, ()] if atom == "," else [*parts[:-1], (*parts[-1], atom)]
    return parts
