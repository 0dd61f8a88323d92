"""Words in mathematics: names of several letters, commands that nothing defines, and units."""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Sequence

from symrel.notation.alphabet import GREEK_NAMES, SIGNS
from symrel.notation.names import ACCENTS, TEXT_COMMANDS, UPRIGHT_COMMANDS, read_name, scripts_at
from symrel.notation.parsing.brackets import CLOSERS, OPENERS, opens
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.functions import FUNCTIONS, RESERVED
from symrel.notation.parsing.guesses import Guesses
from symrel.notation.parsing.macros import UNREADABLE
from symrel.notation.parsing.typography import RELATIONS
from symrel.notation.parsing.vocabulary import Vocabulary
from symrel.notation.pieces import Piece, spelled, text_at

# LaTeX's own commands, which are never names.
_STANDARD = re.compile(
    r"frac|binom|sqrt|over|choose|atop|partial|nabla|det|arg|dim|ker|deg|gcd|sup|inf|lim(sup|inf)?|[bp]?mod|lg"
    r"|.*(arrows?|harpoons?|dots|brace|box|phantom|color|cancel|style|skip|space|size|font|ref|cite|item)"
    r"|(big|math|text|var|[lr]?[vV]ert|[lr]angle|su[bp]set|prec|succ|triangle|n?[lg]eq|less|gtr).*"
    r"|o(dot|plus|minus|times|slash|int)|i+nt|circ|bullet|star|dagger|diamond|prime|top|bot|perp|parallel"
    r"|setminus|backslash|not|neg|lnot|ni|iff|implies|impliedby|gets|coprod|Re|Im|begin|end|input|include"
    r"|verb|acute|grave|degree|nmid|nexists|models|vdash|sq.*|uplus|therefore|because|angle|aleph|hbar"
)
_KNOWN = {*SIGNS.values(), *RELATIONS, *OPENERS, *CLOSERS, *UPRIGHT_COMMANDS, UNREADABLE}
_KNOWN |= {"\\" + name for name in (*GREEK_NAMES, *ACCENTS, *RESERVED)}
_UNIT = re.compile(
    r"(h|hrs?|hours?|s|sec|seconds?|ms|min|minutes?|d|days?|weeks?|months?|y|yrs?|years?|cycles?|FITs?|km|m|mm"
    r"|kg|units?|failures?|repairs?|customers?|jobs?|items?|miles?|demands?|times|[kM]?Wh?|Hz|[kM]?Pa|USD|EUR)\.?"
)


def with_words(
    pieces: Sequence[Piece],
    words: Collection[str] = (),
    symbols: Container[str] = (),
    guesses: Guesses | None = None,
) -> list[Piece]:
    """The pieces with each word as one piece."""
    joined = _Words(symbols, guesses or Guesses()).line(pieces)
    return Vocabulary(Declarations(list(words), ())).with_words(joined)


class _Words:
    def __init__(self, symbols: Container[str], guesses: Guesses) -> None:
        self.symbols, self.guesses = symbols, guesses

    def line(self, pieces: Sequence[Piece]) -> list[Piece]:
        done: list[Piece] = []
        index = 0
        while index < len(pieces):
            piece, before = pieces[index], text_at(pieces, index - 1)
            end = index + 1
            while piece.text.isalpha() and text_at(pieces, end).isalpha() and not pieces[end].space:
                end += 1
            run = "".join(part.text for part in pieces[index:end])
            if before in ("^", "_") and piece.text.isalpha():
                done, end = [*done, piece], index + 1
            elif end > index + 1:
                is_word = self._is_word(run, pieces, index, end)
                done += [piece._replace(text=run, end=pieces[end - 1].end)] if is_word else pieces[index:end]
            elif _is_undefined(piece.text):
                found, end = self._undefined(pieces, index)
                done += [piece.holding(found)] if before in ("^", "_") else found
            elif piece.inner and before not in UPRIGHT_COMMANDS and before != "_":
                done.append(piece._replace(inner=self.line(piece.inner)))
            else:
                done.append(piece._replace(inner=self._script(piece.inner)) if before == "_" else piece)
            index = end
        return done

    def _script(self, pieces: Sequence[Piece]) -> Sequence[Piece]:
        return self.line(pieces) if any(_is_undefined(piece.text) for piece in pieces) else pieces

    def _is_word(self, run: str, pieces: Sequence[Piece], start: int, end: int) -> bool:
        """Whether letters side by side look like an acronym or a word, and not like a product."""
        if (
            run in GREEK_NAMES
            or not run.isascii()
            or any(word in run for word in ("exp", "log", "sin", "cos"))
        ):
            return False
        if run in RESERVED or (run in FUNCTIONS and len(run) > 3 and opens(pieces, end)):
            return True
        is_alone = not start and text_at(pieces, scripts_at(pieces, end)[1]) in RELATIONS
        vowels = len(re.findall("[aeiou]", run[1:]))
        is_acronym = run.isupper() and (len(run) > 2 or is_alone)
        is_word = (len(run) > 3 and vowels + run.istitle() > 1) or bool(
            re.fullmatch("[A-Z][a-z][A-Z]", run) and vowels
        )
        if not (is_acronym or is_word) or all(letter in self.symbols for letter in run):
            return False
        return len(run) > 3 or is_alone or self.guesses.choose(run, "word", "product") == "word"

    def _undefined(self, pieces: Sequence[Piece], index: int) -> tuple[list[Piece], int]:
        r"""A command from a file that is not at hand is a name. \op{Gamma} names an operator."""
        piece = pieces[index]
        argument = (
            pieces[index + 1] if text_at(pieces, index + 1) == "{" and not pieces[index + 1].space else None
        )
        if (
            argument
            and re.fullmatch(r"[A-Za-z][A-Za-z0-9 ]+", spelled(argument.inner))
            and piece.text[1:3].lower() in ("op", "di", "fu")
        ):
            return [piece.renamed(r"\operatorname"), argument], index + 2
        self.guesses.choose(piece.text, "undefined")
        name = piece.renamed(piece.text[1:])
        if argument is None:
            return [name], index + 1
        inner = self.line(argument.inner)
        return [
            piece.renamed(r"\operatorname"),
            piece.holding([name]),
            argument.renamed("("),
            *inner,
            argument.renamed(")"),
        ], index + 2


def _is_undefined(text: str) -> bool:
    return text[0] == "\\" and text[1:].isalpha() and text not in _KNOWN and not _STANDARD.fullmatch(text[1:])


def without_unit(pieces: Sequence[Piece], known: Container[str]) -> tuple[Sequence[Piece], str]:
    """A side without the unit that ends it, and that unit in plain text."""
    if text_at(pieces, len(pieces) - 1) == r"\%" and re.fullmatch(r"-?[\d.]+", _letters(pieces[:-1])):
        return pieces[:-1], "%"
    for start in range(1, len(pieces)):
        word = start + (pieces[start].text == "/")
        is_upright = text_at(pieces, word) in UPRIGHT_COMMANDS and word + 1 < len(pieces)
        if not (is_upright or (len(text_at(pieces, word)) > 2 and _UNIT.fullmatch(pieces[word].text))):
            continue
        unit = re.sub(
            r"\\(?:text[a-z]*|math[a-z]+|[mh]box)|[{}]", "", spelled(pieces[start:]).replace(r"\times", "*")
        )
        unit = re.sub(r" *([/^*]) *", r"\1", unit).strip().replace(r"\%", "%")
        first = re.split(r"[ /^*]", unit.lstrip("/"))[0]
        before = pieces[start - 1].text
        if not (before.isalnum() or before in CLOSERS | {"{"} or before[1:] in GREEK_NAMES):
            continue
        if not re.fullmatch(r"%|/?[^\W\d_]+\.?(\^-?\d)?([ /*][^\W\d_]+\.?(\^-?\d)?)*", unit):
            continue
        if any(p.text.isalpha() and len(p.text) == 1 for p in pieces[start:]):
            continue
        is_numeric = re.fullmatch(r"[^a-zA-Z]*", re.sub(r"\\(times|frac|sqrt)", "", spelled(pieces[:start])))
        is_prose = (
            pieces[word].text in TEXT_COMMANDS and first.islower() and first not in (*RESERVED, "e", "i", "d")
        )
        is_named = _UNIT.fullmatch(first) and (is_numeric or (first != "d" and first not in known))
        if is_named or (is_numeric and (is_prose or unit == "%")):
            return pieces[:start], unit
    return pieces, ""


def is_unit(pieces: Sequence[Piece], index: int) -> bool:
    """Whether the name of a unit follows a number here."""
    found = read_name(pieces, index) if text_at(pieces, index - 1).isdigit() else None
    is_upright = pieces[index].text in UPRIGHT_COMMANDS
    return bool(
        found
        and is_upright
        and found[0].base != "d"
        and _UNIT.fullmatch(found[0].base)
        and not opens(pieces, found[2])
    )


def _letters(pieces: Sequence[Piece]) -> str:
    return "".join(piece.text for piece in pieces)
