"""Turn LaTeX into the grammar's tokens. Declared names decide what is one symbol and what is a function."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import (
    TEXT_COMMANDS,
    UPRIGHT_COMMANDS,
    Name,
    argument,
    raised,
    read_name,
    scripts_at,
)
from symrel.notation.parsing.brackets import (
    CLOSERS,
    GIVEN,
    OPENERS,
    opens,
)
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.differentials import closing_differential, derivative, differential
from symrel.notation.parsing.environments import cases, matrix
from symrel.notation.parsing.functions import FUNCTIONS, RESERVED
from symrel.notation.parsing.grammar import OPERAND_ENDS, STRAY_SUBSCRIPT, Word
from symrel.notation.parsing.letters import LetterCall, special_at
from symrel.notation.parsing.macros import expanded_pieces
from symrel.notation.parsing.scripts import inversion, limits, prescripts
from symrel.notation.parsing.typography import CASES, DOTS, MATRIX, RELATIONS, strip_typography
from symrel.notation.parsing.vocabulary import Vocabulary
from symrel.notation.pieces import Piece, Space, spelled, text_at
from symrel.notation.source import Source

_SIMPLE = {
    **dict.fromkeys("+-", "SIGN"),
    **dict.fromkeys(["*", r"\times"], "TIMES"),
    **dict.fromkeys([",", ";", "<if>", GIVEN], "COMMA"),
    **dict.fromkeys([r"\over", r"\choose"], "OVER"),
    **dict.fromkeys(OPENERS, "OPEN"),
    **dict.fromkeys(CLOSERS, "CLOSE"),
    "/": "SLASH",
    "!": "BANG",
    "|": "BAR",
    ":": "COLON",
    "<and>": "_AND",
    "<or>": "_OR",
    "<where>": "WHERE",
    r"\surd": "ROOT",
    DOTS: "DOTS",
}
_OPERATORS = {
    r"\sum": "OPERATOR",
    r"\prod": "OPERATOR",
    r"\lim": "OPERATOR",
    r"\inf": "OPERATOR",
    r"\int": "INTEGRAL",
}
_UPRIGHT_CONSTANTS = ("e", "i", "pi")
_DIGITS = frozenset("0123456789")
_NUMBER = re.compile(r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+(?:(?<=\d{3}),\d{1,3})*)?|\.\d+")


def latex_words(source: Source, declared: Declarations) -> list[Word]:
    pieces = strip_typography(expanded_pieces(source), source)
    lexer = Lexer(source, declared)
    lexer.line(Vocabulary(declared).with_words(pieces))
    return lexer.words


class Lexer:
    def __init__(self, source: Source, declared: Declarations) -> None:
        self.source, self.declared = source, declared
        self.words: list[Word] = []
        self.integrals = [0]  # for each open bracket, how many integrals await their differential
        self.upright_d = (
            re.search(r"\\(mathrm|text|operatorname)\s*\{d\}|\\rm\s+d\b", source.text) is not None
        )

    def add(self, kind: str, piece: Piece, value: object = "", end: int | None = None) -> None:
        previous = self.words[-1] if self.words else None
        if previous and kind in ("COMMA", "WHERE", "_AND") and previous.type == "COMMA":
            if previous.value == value:
                raise self.source.error("this comma is not expected here", piece.start)
            self.words.pop()
        self.words.append(Word.at(kind, value, piece.start, piece.end if end is None else end, piece.space))

    def line(self, pieces: Sequence[Piece]) -> None:
        index = 0
        while index < len(pieces):
            piece = pieces[index]
            follows_operand = index > 0 and bool(self.words) and self.words[-1].type in OPERAND_ENDS
            if piece.space == Space.QUAD and follows_operand and self._starts_clause(pieces, index):
                self.add("COMMA", piece, "<quad>")
            elif piece.space == Space.THIN and follows_operand and self._may_be_condition(pieces, index):
                raise self.source.error(
                    "this may be a factor or a condition; put a comma before a condition", piece.start
                )
            index = self.step(pieces, index)

    def _may_be_condition(self, pieces: Sequence[Piece], index: int) -> bool:
        r"""As the t is in R = e^{-t} \; t > 0."""
        found = read_name(pieces, index)
        sign = RELATIONS.get(text_at(pieces, found[2] if found else index + 1), "")
        if len(self.integrals) > 1 or not sign.startswith(("<", ">")):
            return False
        earlier = [word for word in self.words if word.type in ("RELATION", "COMMA", "WHERE")]
        return bool(earlier) and earlier[-1].value == "="

    def _starts_clause(self, pieces: Sequence[Piece], index: int) -> bool:
        r"""Whether a \quad parts a formula from a condition or definition, rather than only indenting."""
        text = pieces[index].text
        joins = text in RELATIONS or (text in _SIMPLE and text not in OPENERS)
        return not joins and len(self.integrals) == 1 and any(p.text in RELATIONS for p in pieces[index:])

    def step(self, pieces: Sequence[Piece], index: int) -> int:
        piece = pieces[index]
        text, following = piece.text, text_at(pieces, index + 1)
        if text in _DIGITS or (text == "." and following in _DIGITS and not pieces[index + 1].space):
            return self.number(pieces, index)
        if text in RELATIONS or (text, following) == (":", "="):
            doubled = following == "=" and text in ("<", ">", ":", "=")
            sign = RELATIONS.get(text, "=")
            self.add("RELATION", piece, sign + "=" if doubled and sign != "=" else sign)
            return index + 1 + doubled
        if text in _SIMPLE:
            if text in OPENERS:
                self.integrals.append(0)
            elif text in CLOSERS and len(self.integrals) > 1:
                self.integrals.pop()
            self.add(_SIMPLE[text], piece, text)
            return index + 1
        if text in _OPERATORS:
            self.add(_OPERATORS[text], piece, text[1:])
            index = self.scripts(pieces, index + 1)
            self.integrals[-1] += text == r"\int"
            return index
        if text[0] == "\\" and text[1:] in RESERVED and text[1:] not in GREEK_NAMES and text != r"\sqrt":
            self.add("FUNCTION", piece, text[1:])
            return self.scripts(pieces, index + 1)
        if (
            end := prescripts(self, pieces, index)
            or limits(self, pieces, index)
            or inversion(self, pieces, index)
        ):
            return end
        if text == "^":
            return self.superscript(pieces, index)
        if text in (r"\frac", r"\binom"):
            return self.fraction(pieces, index)
        if text == r"\sqrt":
            return self.root(pieces, index)
        if text == CASES:
            cases(self, piece)
        elif text == MATRIX:
            matrix(self, piece)
        elif text == r"\infty":
            self.add("CONSTANT", piece, "oo")
        elif end := differential(self, pieces, index) or self.name(pieces, index):
            return end
        elif text == "{":
            self.group(piece)
        elif text not in UPRIGHT_COMMANDS - TEXT_COMMANDS or following != "{":
            self.add("OTHER", piece, _complaint(text))
        return index + 1

    def take(self, pieces: Sequence[Piece], index: int) -> tuple[Piece, int]:
        if index >= len(pieces):
            raise self.source.error("an argument is missing after this", pieces[-1].start)
        return argument(pieces, index)

    def group(self, piece: Piece) -> None:
        self.add("BRACE", piece)
        outer, self.integrals = self.integrals, [0, 0]
        self.line(piece.content)
        self.integrals = outer
        self.words.append(Word.at("_END", "", piece.end - 1, piece.end))

    def number(self, pieces: Sequence[Piece], index: int) -> int:
        written, end = pieces[index].text, index + 1
        while (
            end < len(pieces)
            and pieces[end].space in (Space.NONE, Space.THIN)
            and pieces[end].text in _DIGITS | {"."}
        ):
            written += "," * (pieces[end].space == Space.THIN) + pieces[end].text
            end += 1
        if re.search(r"\.\d+\.\d", written):
            raise self.source.error("this number has two decimal points", pieces[index].start)
        match = _NUMBER.match(written)
        assert match is not None
        value = match[0].replace(",", "")
        end = index + len(value)
        tail = "".join(" " * bool(piece.space) + piece.text for piece in pieces[end : end + 12])
        if (scale := re.match(r"[eE][+-]?\d+", tail)) and not self.declared.has(Name(tail[0])):
            if scale[0][:2] in ("e+", "e-") and value.isdigit() and value != "1":
                raise self.source.error(
                    r"this e may be Euler's number or a power of ten; write \times 10^{...}",
                    pieces[end].start,
                )
            value, end = value + scale[0], end + len(scale[0])
        if text_at(pieces, end) == r"\%":
            value, end = value + "%", end + 1
        self.add("NUMBER", pieces[index], value, pieces[end - 1].end)
        return end

    def _check_braces(self, pieces: Sequence[Piece], end: int) -> None:
        """TeX takes one character for a script, so x^12 prints as x^1 times 2, which nobody means."""
        bare = text_at(pieces, end - 2) in ("^", "_") and end < len(pieces) and not pieces[end].space
        if not bare:
            return
        last, following = pieces[end - 1].text, pieces[end].text
        is_cut = following in _DIGITS or (following == "." and text_at(pieces, end + 1) in _DIGITS)
        if (last in _DIGITS and is_cut) or (
            last in "+-"
            and ((following not in _SIMPLE and following not in RELATIONS) or text_at(pieces, end - 3) == "e")
        ):
            raise self.source.error("a script of several characters needs braces", pieces[end - 1].start)

    def superscript(self, pieces: Sequence[Piece], index: int) -> int:
        script, end = self.take(pieces, index + 1)
        if spelled(script.content) in ("+", "-"):
            self.add("SIDE", script, spelled(script.content))
        else:
            self._check_braces(pieces, end)
            self.add("_SUP", pieces[index])
            self.group(script)
        if text_at(pieces, end) == "^":
            raise self.source.error("a second superscript needs braces to show its base", pieces[end].start)
        return end

    def scripts(self, pieces: Sequence[Piece], index: int) -> int:
        found, end = scripts_at(pieces, index)
        if text_at(pieces, end) in ("_", "^") and end + 1 == len(pieces):
            raise self.source.error("an argument is missing after this", pieces[end].start)
        for stop in range(index + 2, end + 1):
            self._check_braces(pieces, stop)
        return self.scripts_of(found, {"_": "_SUB", "^": "_SUP"}, end)

    def scripts_of(self, found: dict[str, Piece], kinds: dict[str, str], index: int) -> int:
        for sign, kind in kinds.items():
            if sign in found:
                self.add(kind, found[sign])
                self.group(found[sign])
        return index

    def name(self, pieces: Sequence[Piece], index: int) -> int | None:
        if (
            text_at(pieces, index) == r"\operatorname"
            and spelled(pieces[index + 1 : index + 2]) == "{RootOf}"
        ):
            self.add("FUNCTION", pieces[index], "RootOf")
            return index + 2
        if (special := special_at(pieces, index)) and self.is_standard(special):
            return self.special(special)
        found = read_name(pieces, index)
        if found is None:
            return None
        name, exponent, end = found
        piece, declared = pieces[index], self.declared
        if (
            name.sup
            and not declared.has(name)
            and any(str(atom).isalnum() or isinstance(atom, Name) for atom in name.sup)
        ):
            self.add("OTHER", piece, "a power under a bar or accent is read only as part of a declared name")
            return end
        if exponent and (longer := raised(name, exponent)) and declared.has(longer):
            name, exponent = longer, None
        bare = Name(name.base)
        upright = piece.text in UPRIGHT_COMMANDS or (
            piece.text == "{" and text_at(piece.inner, 0) in UPRIGHT_COMMANDS
        )
        is_operator = piece.text == r"\operatorname"
        called = opens(pieces, end)
        if (
            name.base in (FUNCTIONS if upright and called else RESERVED)
            and not name.accents
            and (is_operator or not declared.has(name))
            and name.base not in GREEK_NAMES
        ):
            self.add("FUNCTION", piece, name.base)
            return self.scripts(pieces, index + (2 if piece.text in UPRIGHT_COMMANDS else 1))
        self._check_braces(pieces, end)
        if upright and name == bare and name.base in _UPRIGHT_CONSTANTS:
            self.add("CONSTANT", piece, name.base, pieces[end - 1].end)
        elif name.key == "gamma_E" and not declared.has(name):
            self.add("CONSTANT", piece, "EulerGamma", pieces[end - 1].end)
        elif called and declared.function(name):
            self.add("FUNCTION", piece, name)
        elif (
            piece.text in TEXT_COMMANDS
            and not declared.has(name)
            and any(p.space for p in pieces[index + 1].inner)
        ):
            self.add("OTHER", piece, "words are not read, unless they are a declared name")
        elif is_operator and not declared.has(name):
            self.add("OTHER", piece, f"the function {name.key} is not known; declare it in functions")
        else:
            self.add("NAME", piece, name, pieces[end - 1].end)
        if exponent:
            self.add("_SUP", exponent)
            self.group(exponent)
        if text_at(pieces, end) == "^":
            raise self.source.error("a second superscript needs braces to show its base", pieces[end].start)
        return end

    def is_standard(self, call: LetterCall) -> bool:
        r"""Whether a letter before a bracket is a special function: \Gamma(x), \gamma(a, x), E_1(x)."""
        name, declared = call.name, self.declared
        if call.is_operator:
            return not (
                name.base in ("H", "I", "J", "K", "Y", "Li", "zeta", "phi", "delta")
                and declared.function(name)
            )
        if call.is_customary and ";" not in call.separators and not name.primes:
            return not declared.function(name) and (len(call.separators) == 1 or not declared.has(name))
        if name.key in declared.standard or (call.is_customary and not declared.has(name)):
            return declared.guesses.choose(name.key, "standard", "function") == "standard"
        if not declared.candidates(name):
            declared.specials[name.key] = call.is_likely
        return False

    def special(self, call: LetterCall) -> int:
        self.add("FUNCTION", call.start, call.function + "'" * call.name.primes)
        return self.scripts_of(call.scripts, {"_": "_SUB", "^": "_SUP"}, call.end)

    def fraction(self, pieces: Sequence[Piece], index: int) -> int:
        piece = pieces[index]
        top, end = self.take(pieces, index + 1)
        bottom, end = self.take(pieces, end)
        if piece.text == r"\frac" and derivative(self, piece, top, bottom):
            return end
        own_integral = any(p.text == r"\int" for p in top.content)
        cut = closing_differential(self, top.content) if self.integrals[-1] and not own_integral else None
        self.add("FRACTION" if piece.text == r"\frac" else "BINOMIAL", piece)
        self.group(top if cut is None else top.holding(top.content[:cut] or [top.renamed("1")]))
        self.group(bottom)
        if cut is not None:
            differential(self, top.content, cut, moved=True)
        return end

    def root(self, pieces: Sequence[Piece], index: int) -> int:
        self.add("ROOT", pieces[index])
        index += 1
        if text_at(pieces, index) == "[":
            end = next((i for i in range(index, len(pieces)) if pieces[i].text == "]"), len(pieces))
            self.add("_SUP", pieces[index])
            self.group(pieces[index].holding(pieces[index + 1 : end]))
            index = end + 1
        radicand, index = self.take(pieces, index)
        if radicand.text in OPENERS or (radicand.text in _DIGITS and text_at(pieces, index) in _DIGITS):
            raise self.source.error("put what is under the root in braces", radicand.start)
        self.group(radicand)
        return index


def _complaint(text: str) -> str:
    if text == "_":
        return STRAY_SUBSCRIPT
    if text[1:] in ("overline", "underline", "bar", "hat", "tilde", "widehat", "widetilde"):
        return f"{text} must cover one name; give each symbol its own"
    if len(text) < 3 or text[0] != "\\":
        return f"{text.strip('<>') or text} is not expected here"
    near = get_close_matches(text[1:], [*GREEK_NAMES, *FUNCTIONS, "frac", "sqrt", "infty", "times"], 1, 0.75)
    return f"the command {text} is not read" + (f"; did you mean \\{near[0]}?" if near else "")
