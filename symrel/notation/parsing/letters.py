"""Letters that may stand for special functions, such as ψ(x), K_ν(x) and I_x(a, b)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import UPRIGHT_COMMANDS, Name, read_name, scripts_at, whole_name
from symrel.notation.parsing.brackets import GIVEN, bracket_at, opens, separators
from symrel.notation.parsing.functions import GLYPHS, lettered
from symrel.notation.pieces import Piece, spelled, text_at

_VARIANTS = {"Psi": "psi", "varphi": "phi", "beta": "B"}
_LETTERS = {glyph.letter for glyph in GLYPHS.values()} - {"log", "ln"} | _VARIANTS.keys()
_MOST_PRIMES = 4


class LetterCall(NamedTuple):
    """A letter, its scripts and its bracket, which fit `function`. The bracket starts at `end`."""

    function: str
    name: Name
    start: Piece
    scripts: dict[str, Piece]
    end: int
    bracket: Sequence[Piece]
    is_operator: bool

    @property
    def separators(self) -> list[str]:
        return separators(self.bracket)

    @property
    def is_nameable(self) -> bool:
        """Whether its subscript could be part of a name, as 1/2 can and \\frac{1}{2} cannot."""
        written = [self.start.renamed("x"), *_lowered(self.scripts)]
        return whole_name(written) is not None

    @property
    def is_customary(self) -> bool:
        """Whether a formula on its own takes this meaning."""
        if self.function == "expint":
            return self.bracket[0].text != "["
        customary = ("gamma", "uppergamma", "lowergamma", "normcdf", "beta")
        return self.function in customary and self.name.base not in _VARIANTS

    @property
    def is_likely(self) -> bool:
        """Whether an author who has not defined the letter most likely means the special function."""
        order = spelled(self.scripts["_"].content) if "_" in self.scripts else ""
        is_simple = is_atom(self.bracket[1:-1])
        if self.function in ("uppergamma", "lowergamma"):
            return self.separators == [","]
        if self.function == "LambertW":
            return order == "-1" or not is_simple
        if self.function.startswith("bessel"):
            return not is_simple or order[1:] in GREEK_NAMES or not order.isalnum()
        if self.function == "polygamma" and self.name.sub:
            return self.name.sub == ("1",) or not is_simple
        if self.function == "expint":
            return order == "1" or not is_simple
        return not (self.function == "normpdf" and is_simple and spelled(self.bracket[1:-1]) not in "xzuy")


def is_atom(pieces: Sequence[Piece]) -> bool:
    """Whether the pieces are one name or one number."""
    found = read_name(pieces, 0)
    if found:
        return found[1] is None and found[2] == len(pieces)
    return spelled(pieces).replace(".", "").isdigit() or spelled(pieces) == r"\infty"


def special_at(pieces: Sequence[Piece], index: int) -> LetterCall | None:
    if index >= len(pieces):
        return None
    end = index + 1 + (pieces[index].text in UPRIGHT_COMMANDS)
    head = read_name(pieces[index:end], 0)
    if head is None or head[0].base not in _LETTERS or head[0] != Name(head[0].base):
        return None
    letter, primes = head[0].base, 0
    while text_at(pieces, end) == "'":
        primes, end = primes + 1, end + 1
    scripts, end = scripts_at(pieces, end)
    if "^" in scripts and {piece.text for piece in scripts["^"].content} == {r"\prime"}:
        primes += len(scripts.pop("^").content)
    is_operator = pieces[index].text == r"\operatorname"
    # A harmonic number has no bracket of its own.
    is_number = letter == "H" and not (opens(pieces, end) and not pieces[end].space)
    bracket = () if is_number else bracket_at(pieces, end)
    if bracket is None or (letter in ("H", "delta") and not is_operator) or primes > _MOST_PRIMES:
        return None
    marks = separators(bracket)
    count = len(marks) + bool(bracket)
    order = spelled(scripts["_"].content) if "_" in scripts else ""
    function = lettered(_VARIANTS.get(letter, letter), bool(order), count)
    if letter == "psi" and order.isdigit() and count == 1 and "^" not in scripts:
        function, script = "polygamma", scripts["_"]
        name = Name(letter, sub=tuple(order), primes=primes)
        marks_above = {"^": script.holding([script.renamed("("), *script.content, script.renamed(")")])}
        return LetterCall(function, name, pieces[index], marks_above, end, bracket, is_operator)
    if count == 3 and not order and sorted(marks) == [",", ";"]:
        function = lettered(_VARIANTS.get(letter, letter), True, 2) if letter != "beta" else None
    if function == "LambertW" and order not in ("", "0", "-1") and not is_operator:
        return None
    is_marked = "^" in scripts and scripts["^"].content[:1] and spelled(scripts["^"].content) in MARKS
    if (
        function is None
        or GIVEN in marks
        or ("," in order and "(" not in order)
        or is_marked
        or (text_at(bracket, 0) == r"\{" and letter in "EI")
    ):
        return None
    written = read_name(
        [*pieces[index : index + 1 + (pieces[index].text in UPRIGHT_COMMANDS)], *_lowered(scripts)], 0
    )
    assert written is not None
    name = written[0] if written[0].sub or not order else Name(letter, sub=(Name("x" if marks else "nu"),))
    return LetterCall(
        function, replace(name, primes=primes), pieces[index], scripts, end, bracket, is_operator
    )


MARKS = ("*", r"\ast", r"\star", r"\times", "+", "-")


def _lowered(scripts: dict[str, Piece]) -> list[Piece]:
    return [scripts["_"].renamed("_"), scripts["_"]] if "_" in scripts else []
