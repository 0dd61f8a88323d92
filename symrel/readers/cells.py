"""Read a cell that may hold a number, a formula or an interval."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from symrel.algebra.exact import matching_symbols
from symrel.errors import InputError
from symrel.readers.numbers import MISSING, Numbers, describe, is_number
from symrel.readers.tables import UNITS
from symrel.uncertainty.interval import Interval

_DECIMAL_COMMA = re.compile(r"(?<![\w.,])(\d+),(?=\d)")
_RANGE = re.compile(r"\s*(?:\.{2,3}|…|–)\s*| to ")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/-)\s*")
# Each of these would parse as a formula: a spreadsheet's error, a date, a unit, a phrase.
_NO_FORMULA = re.compile(
    rf"#.*|\d{{1,4}}([-/.])\d\d?\1\d{{2,4}}( .*)?|unknown|missing|true|false"
    rf"|[\d.,]+(e[-+]?\d+)? ?(/|per )? ?(?![s]$)({UNITS}|fit)(\^-1|⁻¹)?",
    re.IGNORECASE,
)
_PHRASE = re.compile(
    r"[^\W\d_] +[\d.]|[^\W_] +(?!(lambda|mu|alpha|beta|gamma|theta)(\b|_|\d))[^\W\d_α-ω]{2}", re.IGNORECASE
)


def bracketed(text: str, numbers: Numbers) -> list[str] | None:
    """The entries of a list such as [1, 2] or (1,5; 2,5), or None for any other text."""
    if not (text.startswith(("[", "(")) and text.endswith(("]", ")"))):
        return None
    inside = text[1:-1]
    for separator in (";", ", ", ","):
        entries = _split_outside_brackets(inside, separator)
        if entries is None:
            return None
        if len(entries) > 1:
            if separator == "," and numbers.commas_likely and (text[0] == "(" or len(entries) > 2):
                raise InputError(
                    f"the commas of {text!r} may be decimal marks; write an interval as [0,1; 0,2]"
                )
            return entries
    return None


def _split_outside_brackets(text: str, separator: str) -> list[str] | None:
    entries, depth, start = [], 0, 0
    for index, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            return None
        if depth == 0 and text.startswith(separator, index):
            entries.append(text[start:index].strip())
            start = index + len(separator)
    return [*entries, text[start:].strip()]


class Quantities:
    """Reads the cells of a model. A name is one of `symbols`, or else a new positive symbol."""

    def __init__(self, numbers: Numbers, symbols: Iterable[sp.Symbol] = ()) -> None:
        self._numbers, self._symbols = numbers, list(symbols)
        self._formulas: dict[str, sp.Expr] = {}

    def __call__(self, text: str) -> sp.Expr | Interval:
        if len(around := _PLUS_MINUS.split(text)) == 2:
            centre, spread = map(self.formula, around)
            spread *= centre if around[1].endswith("%") and not around[0].endswith("%") else 1
            return Interval(centre - spread, centre + spread)
        ends = bracketed(text, self._numbers) or _RANGE.split(text)
        if len(ends) == 1 or not all(ends):
            return self.formula(text)
        if "–" in text and not all(map(is_number, ends)):
            raise InputError(f"the dash in {text!r} may be a minus sign or a range; write a - b or [a, b]")
        if len(ends) != 2:
            raise InputError(f"{text!r} has {len(ends)} entries, but an interval has two: [lower, upper]")
        return Interval(*map(self.formula, ends))

    def formula(self, text: str) -> sp.Expr:
        """A number or a formula."""
        if is_number(text):
            return self._numbers(text)
        if text not in self._formulas:
            if text.casefold() in MISSING or _NO_FORMULA.fullmatch(text):
                raise InputError(describe(text, "a number without a unit, a formula or an interval"))
            if _PHRASE.search(text):
                raise InputError(f"{text[:60]!r} reads as words, not as a formula; write a product with *")
            self._formulas[text] = self._parsed(text.removeprefix("="))
        return self._formulas[text]

    def _parsed(self, text: str) -> sp.Expr:
        from symrel.notation.reading import parse

        pointed = _DECIMAL_COMMA.sub(r"\1.", text)
        if pointed != text and self._numbers.commas_likely:
            if re.search(r"(?i)min|max|gamma|binomial|beta\(|log|expint", text):
                raise InputError(
                    f"a comma in {text!r} may be a decimal mark; put a space after one that is not"
                )
            text = pointed
        # Among parts a, b, c, d and e, the last is not Euler's number.
        lone_e = re.search(r"(?<![\w.])e(?!\w| *(\^|\*\*))", text)
        formula = parse(text, symbols=["e"] if lone_e else (), strict=False)
        known = matching_symbols([symbol.name for symbol in formula.free_symbols], self._symbols)
        own = {name: found[0] if found else sp.Symbol(name, positive=True) for name, found in known.items()}
        return formula.xreplace({symbol: own[symbol.name] for symbol in formula.free_symbols})
