"""The symbols and functions that a caller declares, found by any spelling of their names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.errors import InputError
from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import Name, parse_name
from symrel.notation.parsing.guesses import Guesses

# Names in one string, or SymPy symbols and functions, or a list of either.
DeclaredNames: TypeAlias = (
    str | sp.Expr | UndefinedFunction | Iterable[str | sp.Expr | UndefinedFunction] | None
)


class Declarations:
    """A symbol is kept as the caller's own object, or as its name when only that was given."""

    def __init__(
        self, symbols: DeclaredNames, functions: DeclaredNames, guesses: Guesses | None = None
    ) -> None:
        self.guesses = guesses or Guesses()
        self.symbols: dict[str, list[sp.Symbol | str]] = {}
        self.arrays: dict[str, sp.IndexedBase] = {}
        self.functions: dict[str, UndefinedFunction] = {}
        self.arguments: dict[UndefinedFunction, tuple[sp.Expr, ...]] = {}
        self.words: set[str] = set()
        for symbol in [*_listed(symbols, "symbols"), *self.guesses.chosen("label")]:
            if isinstance(symbol, sp.Indexed | sp.IndexedBase):
                array = getattr(symbol, "base", symbol)
                self.arrays[self._key(array.name)] = array
            elif isinstance(symbol, sp.Symbol | str):
                namesakes = self.symbols.setdefault(self._key(_spelling(symbol)), [])
                namesakes += [symbol] * (symbol not in namesakes)
                if not _spelling(symbol).isascii():
                    # LaTeX spells é with a command, and so reads back another name.
                    self.symbols.setdefault(parse_name(parse_name(_spelling(symbol)).latex).key, namesakes)
            else:
                raise InputError(f"symbols must hold SymPy symbols or their names, not {symbol!r}")
        for function in [*self.guesses.chosen("function"), *_listed(functions, "functions")]:
            if isinstance(function, AppliedUndef):
                self.arguments[function.func] = function.args
                function = function.func
            elif isinstance(function, sp.Symbol | str):
                function = sp.Function(_spelling(function))
            if not isinstance(function, UndefinedFunction):
                raise InputError(f"functions must hold names or undefined SymPy functions, not {function!r}")
            self.functions[self._key(function.__name__)] = function
        # The names met that could be special functions, and whether that is likely.
        self.specials: dict[str, bool] = {}
        self.standard = set(self.guesses.chosen("standard"))
        for key in self.standard:
            self.functions.pop(key, None)

    def _key(self, spelling: str) -> str:
        name = parse_name(spelling)
        if name.base not in GREEK_NAMES:
            self.words.add(name.base)
        return name.key

    def candidates(self, name: Name) -> list[sp.Symbol | str]:
        """The declared symbols that a name can mean. Among x1 and x_1, the exact spelling decides."""
        found = self.symbols.get(name.key)
        if found is None and name == Name(name.base):
            found = self.symbols.get(parse_name(name.base).key)
        found = found or []
        exact = [symbol for symbol in found if _spelling(symbol) == (name.spelling or name.key)]
        found = exact or found
        return [symbol for symbol in found if not isinstance(symbol, str)] or found[:1]

    def has_spelling(self, word: str) -> bool:
        return word in self.words or any(
            _spelling(s) == word for s in self.symbols.get(parse_name(word).key, [])
        )

    def function(self, name: Name) -> tuple[UndefinedFunction, int] | None:
        """The function that a name means, and how often its primes or dots differentiate it."""
        if name.key in self.functions:
            return self.functions[name.key], 0
        dots = {"dot": 1, "ddot": 2}.get("".join(name.accents[-1:]), 0)
        plain = replace(name, primes=0, accents=name.accents[:-1] if dots else name.accents)
        if plain.key not in self.functions or name.key in self.symbols:
            return None
        return self.functions[plain.key], name.primes + dots

    def has(self, name: Name) -> bool:
        is_entry = bool(name.sub) and replace(name, sub=()).key in self.arrays
        return bool(self.candidates(name) or is_entry or self.function(name))

    def nearest(self, name: Name) -> str | None:
        """The declared name most like this one."""

        def likeness(key: str) -> tuple[float, str]:
            other = parse_name(key)
            same = (other.base == name.base) + (other.base.lower() == name.base.lower())
            first, second = (re.sub(r"\W", "", text) for text in (name.key, key))
            return same + (other.sub == name.sub) / 4 + SequenceMatcher(None, first, second).ratio(), key

        spellings = {key: _spelling(found[0]) for key, found in self.symbols.items()}
        spellings |= {key: function.__name__ for key, function in self.functions.items()}
        return spellings[max(spellings, key=likeness)] if spellings else None


def _spelling(symbol: sp.Symbol | str) -> str:
    return symbol if isinstance(symbol, str) else symbol.name


def _listed(declared: Any, argument: str) -> list[Any]:
    if isinstance(declared, str):
        return re.findall(r"(?:\{[^{}]*\}|[^\s,])+", declared)
    if declared is None:
        return []
    if isinstance(declared, sp.Expr | UndefinedFunction):
        return [declared]
    if not isinstance(declared, Iterable):
        raise InputError(f"{argument} must be a list, not {declared!r}")
    return list(declared)
