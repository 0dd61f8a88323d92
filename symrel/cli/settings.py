"""Read the NAME=VALUE words of --set and --domain."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from symrel.algebra.exact import find_symbol
from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.readers.cells import Quantities
from symrel.readers.grids import tidy
from symrel.readers.numbers import INFINITE, Numbers
from symrel.uncertainty.interval import Interval

_NEXT_PAIR = re.compile(r"[,;]\s*(?=(?:[^,;={}\[\]()]|\{[^{}=]*\})+=)")


def pairs(words: Iterable[str], option: str) -> list[tuple[str, str]]:
    """Names and values as text. One word may hold several pairs: a=1,b=2."""
    found = []
    for word in words:
        for pair in _NEXT_PAIR.split(word):
            name, _, value = map(tidy, pair.partition("="))
            if not name or not value:
                raise InputError(f"{option} {pair}: write it as NAME=VALUE, with no spaces around the =")
            found.append((name, value))
    return found


def quantity(name: str, text: str) -> sp.Expr | Interval:
    """A number, a formula or an interval, typed on the command line."""
    try:
        if re.fullmatch(r"\d{1,3},\d{3}", text):
            raise InputError("the comma is ambiguous; write the number with a decimal point or with no mark")
        return sp.oo if text.lower() in INFINITE else Quantities(Numbers([], None, None))(text)
    except InputError as error:
        raise InputError(f"--set {name}={text}: {str(error).partition('; correct the cell')[0]}") from error


def symbol_named(name: str, known: Iterable[sp.Symbol]) -> sp.Symbol:
    """The symbol that a name means, however it is spelled: lambda_1, λ1 or \\lambda_{1}."""
    known = list(known)
    found = [symbol for symbol in known if symbol.name == name]
    found = found or [symbol for symbol in known if canonical_name(symbol.name) == canonical_name(name)]
    return found[0] if len(found) == 1 else find_symbol(name, known)
