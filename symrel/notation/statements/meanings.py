"""Decide what a name in a document is: a factor or a function, and its superscript a power or a label."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import TEXT_COMMANDS, UPRIGHT_COMMANDS, Name, raised, read_name
from symrel.notation.parsing.brackets import CLOSERS, bracket_at, outermost, separators
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.functions import FUNCTIONS, INVERSES, RESERVED
from symrel.notation.parsing.grammar import OPERAND_ENDS
from symrel.notation.parsing.latex_tokens import Lexer
from symrel.notation.parsing.letters import LetterCall, is_atom, special_at
from symrel.notation.parsing.typography import DOTS, RELATIONS
from symrel.notation.pieces import Piece, Space, spelled, text_at
from symrel.notation.source import Source
from symrel.notation.statements.idioms import OPERATORS
from symrel.notation.statements.uses import FUNCTION_LETTERS, NameUse, Notation, is_transform, uses_in
from symrel.notation.statements.words import is_unit

_SURE_LETTERS = frozenset([*"fgFGH", "ell"])
_SHIFTED = re.compile(r"(?:[a-zA-Z]|\\[a-z]+) ?[-+] ?\d")
_MARKERS = frozenset("TMUL")


class DocumentLexer(Lexer):
    """Where the lexer of a lone formula needs a declaration, this one looks at the document and guesses."""

    def __init__(
        self, source: Source, declared: Declarations, notation: Notation, uses: Mapping[str, NameUse]
    ) -> None:
        super().__init__(source, declared)
        self.notation, self.uses, self.choose = notation, uses, declared.guesses.choose
        self.upright_d = False
        self.called: set[str] = set()  # the keys that an earlier choice has made functions

    def line(self, pieces: Sequence[Piece]) -> None:
        index = 0
        while index < len(pieces):
            index = self.step(pieces, index)

    def step(self, pieces: Sequence[Piece], index: int) -> int:
        piece = pieces[index]
        if piece.text in OPERATORS:
            self.add("FUNCTION", piece, piece.text)
            return self.scripts(pieces, index + 1)
        if is_unit(pieces, index):
            raise self.source.error("a unit is read only at the end of a side", piece.start)
        return super().step(pieces, index)

    def is_symbol(self, key: str) -> bool:
        return key in self.notation.symbols or (key in self.uses and self.uses[key].bare > 0)

    def is_function(self, name: Name) -> bool:
        stem = replace(name, sub=()).key
        is_entry = stem in self.notation.sequences and not self.is_symbol(name.key)
        return name.key in self.notation.functions or (is_entry and stem in self.notation.functions)

    def name(self, pieces: Sequence[Piece], index: int) -> int | None:
        if (call := special_at(pieces, index)) and self.is_standard(call):
            return self.special(call)
        found = read_name(pieces, index)
        if found is None:
            return None
        name, exponent, end = found
        piece, bracket = pieces[index], bracket_at(pieces, end)
        first = piece.inner[0] if piece.text == "{" else piece
        is_upright = first.text in UPRIGHT_COMMANDS
        is_known = name.base in (FUNCTIONS if bracket and (is_upright or len(name.base) > 3) else RESERVED)
        if is_known and name.base not in GREEK_NAMES and not name.accents and name.key not in self.notation:
            self.add("FUNCTION", piece, name.base)
            return self.scripts(pieces, index + 1 + (piece.text in UPRIGHT_COMMANDS))
        self._check_braces(pieces, end)
        if self._is_constant(name, exponent, bracket, is_upright):
            self.add("CONSTANT", piece, "EulerGamma" if name.sub else name.base, pieces[end - 1].end)
        elif self._is_prose(first, name) and self._touches_operand(pieces, index, end):
            self.add("OTHER", piece, "words are not read inside a formula")
        else:
            is_head = not self.words and end + len(bracket or ()) >= len(pieces)
            if exponent and (label := self._label(name, exponent, pieces[index:end], bracket, is_head)):
                name, exponent = label, None
            is_differential = bool(self.words) and self.words[-1].type == "DIFFERENTIAL"
            is_called = (
                bracket and not is_differential and self._is_called(name, exponent, bracket, piece, is_head)
            )
            self.add("FUNCTION" if is_called else "NAME", piece, name, pieces[end - 1].end)
        if exponent:
            self.add("_SUP", exponent)
            self.group(exponent)
        return end

    def _is_prose(self, first: Piece, name: Name) -> bool:
        """Whether a text has several words, or a blank that sets it apart from a formula."""
        text = re.compile(r"\\[a-z]+\s*\{([^{}]*)\}").match(self.source.text, first.start)
        return (
            first.text in TEXT_COMMANDS and bool(text and " " in text[1]) and not name.base.strip().isupper()
        )

    def _touches_operand(self, pieces: Sequence[Piece], start: int, end: int) -> bool:
        is_after = start > 0 and self.words[-1].type in OPERAND_ENDS
        return is_after or text_at(pieces, end) not in (
            "",
            "+",
            "-",
            "/",
            "*",
            r"\times",
            *CLOSERS,
            *RELATIONS,
        )

    def _is_constant(
        self, name: Name, exponent: Piece | None, bracket: Sequence[Piece] | None, upright: bool
    ) -> bool:
        if name.key == "e":
            is_exponential = exponent is not None and not spelled(exponent.content).isdigit()
            return upright or is_exponential or "e" not in self.notation
        if name.key == "pi":
            is_called = bracket and (
                separators(bracket) or is_atom(bracket[1:-1]) or "pi" in self.notation.functions
            )
            is_function = bracket and "pi" in self.uses and self.uses["pi"].simple
            return upright or not (is_called or is_function or "pi" in self.notation.symbols)
        return (upright and name.key == "i") or (name.key == "gamma_E" and name.key not in self.notation)

    def is_standard(self, call: LetterCall) -> bool:
        name, is_single = replace(call.name, primes=0), not call.separators
        is_inverse = "^" in call.scripts and spelled(call.scripts["^"].content) == "-1"
        # Spelled out, Gamma(a, b) is the distribution.
        written = self.source.text[call.start.start : call.bracket[0].start] if call.bracket else ""
        if (is_inverse and call.function not in INVERSES) or (
            re.search(r"(?<!\\)[gG]amma|(?<!\\)beta", written) and not is_single
        ):
            return False
        if not call.is_nameable:
            return self.choose(name.key, "standard") == "standard"
        if call.function == "gamma" and name.key not in self.notation.symbols:
            return not self.is_function(name) or self.choose(name.key, "standard", "function") == "standard"
        if self.is_function(name) or (is_single and self.is_symbol(name.key) and not call.is_operator):
            return False
        if call.is_operator:
            return True
        is_entry = name.sub and name.base in self.notation.sequences and is_atom(call.bracket[1:-1])
        kinds = ("standard", "function") if call.is_likely and not is_entry else ("function", "standard")
        kind = self.choose(name.key, *kinds)
        if kind == "function":
            self.called.add(name.key)
        return kind == "standard"

    def _is_called(
        self, name: Name, exponent: Piece | None, bracket: Sequence[Piece], start: Piece, is_head: bool
    ) -> bool:
        inside, plain = bracket[1:-1], replace(name, primes=0)
        is_head = is_head and is_atom(inside) and not exponent
        if separators(bracket) or start.text == r"\operatorname" or is_head or name.sup == ("-", "1"):
            return True
        if plain.key in self.called or (exponent and (raised(name, exponent) or name).key in self.called):
            return True
        own = uses_in(inside).get(plain.key)
        if own and own.bare:
            return False
        if is_transform(plain) and not self.is_symbol(plain.key):
            return True
        kinds = self._call_kinds(name, bool(exponent), bracket)
        return (self.choose(plain.key, *kinds) if kinds[1:] else kinds[0]) == "function"

    def _call_kinds(self, name: Name, is_raised: bool, bracket: Sequence[Piece]) -> Sequence[str]:
        """What a name before one argument in brackets may be, the likelier first."""
        inside, text = bracket[1:-1], spelled(bracket[1:-1])
        is_function = self.is_function(replace(name, primes=0)) or self.is_function(name)
        is_symbol, is_round, is_simple = self.is_symbol(name.key), bracket[0].text == "(", is_atom(inside)
        # Nobody writes a product as R(t).
        is_named = is_simple and is_round and read_name(inside, 0) is not None
        if (is_function and is_round and not is_symbol and not is_raised) or (
            is_named and (is_function or not is_symbol)
        ):
            return ["function"]
        is_word = len(name.base) > 1 and name.base not in GREEK_NAMES
        is_lettered = name.base in FUNCTION_LETTERS or is_word or bool(name.primes or name.sup)
        is_lettered = is_lettered and not re.match(r"1 ?[-+]", text)
        is_shifted = bool(_SHIFTED.fullmatch(text))
        own = self.uses.get(name.key)
        if own and own.simple and not own.bare and is_round and not re.match(r"1 ?[-+]", text):
            return ["function", "product"]
        has_sign = any(inside[i].text in ("+", "-") for i in outermost(inside)[1:])
        is_needless = not has_sign and not self._is_raised(bracket)
        is_apart = bracket[0].space >= Space.THIN or bracket[0].text == r"\{"
        if is_raised and not is_simple and not (is_lettered and (is_function or not is_symbol)):
            return ["product"] if is_symbol else ["product", "function"]
        if is_function:
            is_likely = not is_symbol or (not is_apart and (is_lettered or is_shifted or not has_sign))
        elif is_apart or (is_symbol and (is_raised or not is_round)):
            return ["product"]
        elif is_symbol:
            is_rate = is_shifted and text[0] in "ijkn" and name.base in ("lambda", "mu")
            if not (is_simple or is_lettered or is_rate or (is_needless and name.base[0].isupper())):
                return ["product"]
            is_here = name.key in self.uses and self.uses[name.key].bare > 0
            has_rates = any(use.simple and use.name.base in ("lambda", "mu") for use in self.uses.values())
            is_usual = is_simple or is_needless or name.base in _SURE_LETTERS
            is_likely = is_named or (has_rates if is_rate else is_usual and not is_here and is_lettered)
        else:
            is_likely = (
                is_simple or is_lettered or is_needless or (is_shifted and name.base in ("p", "pi", "q"))
            )
        return ("function", "product") if is_likely else ("product", "function")

    def _is_raised(self, bracket: Sequence[Piece]) -> bool:
        """Whether the brackets are needed anyway, for a power, a factorial or a sign."""
        after = self.source.text[bracket[-1].end : bracket[-1].end + 20].lstrip(" }")
        return after.startswith(("^", "!")) or text_at(bracket, 1) == "-"

    def _label(
        self,
        name: Name,
        exponent: Piece,
        written: Sequence[Piece],
        bracket: Sequence[Piece] | None,
        is_head: bool,
    ) -> Name | None:
        """The name with its superscript as a part of it, if that is the reading."""
        label, script = raised(name, exponent), exponent.content
        if label is None:
            return None
        text = spelled(script)
        is_called = bool(
            bracket and (separators(bracket) or is_atom(bracket[1:-1]) or self.is_function(name))
        )
        if label.key in self.notation or replace(label, sub=()).key in self.notation.sequences:
            return label
        if text == "-1":
            is_lettered = name.base in FUNCTION_LETTERS and not self.is_symbol(name.key)
            is_inverse = bracket and (
                is_lettered or (is_called and (separators(bracket) or not self.is_symbol(name.key)))
            )
            return label if is_inverse else None
        if script[0].text == "(" and script[-1].text == ")" and len(outermost(script)) == 1:
            kinds = self._bracketed_kinds(name, script[1:-1], is_called)
        else:
            kinds = self._lettered_kinds(name, script, written, is_head and bool(name.sub or bracket))
        kind = self.choose(label.key, *kinds) if kinds[1:] else kinds[0]
        if kind == "derivative":
            self.called.add(label.key)
        return label if kind == "label" else None

    def _bracketed_kinds(self, name: Name, inside: Sequence[Piece], is_called: bool) -> list[str]:
        is_index = is_atom(inside) or (
            bool(_SHIFTED.fullmatch(spelled(inside))) and spelled(inside)[0] in "ijklmnrt"
        )
        if any(piece.text in (",", DOTS) for piece in inside):
            return ["label"]
        if not is_index:
            return ["power"]
        if is_called:
            is_known = self.is_function(name) or (name.key in self.uses and self.uses[name.key].called)
            return ["derivative", "label"] if is_known and not name.sub else ["label", "derivative"]
        has_labels = re.search(r"\^ *\{ *\( *\w *\) *\}", self.source.text) or any(
            other.base == name.base and other.sup[:1] == ("(",) for other in self.notation.names
        )
        return ["label", "power"] if is_atom(inside) or has_labels else ["power", "label"]

    def _lettered_kinds(
        self, name: Name, script: Sequence[Piece], written: Sequence[Piece], is_head: bool
    ) -> list[str]:
        if script[0].text in ("*", r"\ast", r"\star") or script[-1].text == "*":
            return ["label"]
        found = read_name(script, 0) if is_atom(script) else None
        if found is None:
            is_word = len(script) > 1 and all(p.text.isalpha() and not self.is_symbol(p.text) for p in script)
            is_word = is_word and (len(script) > 2 or spelled(script).isupper())
            return ["label", "power"] if is_word else ["power"]
        mark = found[0]
        if script[0].text in UPRIGHT_COMMANDS or (
            len(mark.base) > 2 and mark.base not in GREEK_NAMES and not self.is_symbol(mark.key)
        ):
            return (
                ["label"] if script[0].text in UPRIGHT_COMMANDS or mark.base.islower() else ["power", "label"]
            )
        is_bold = bool({"mathbf", "boldsymbol", "vec"} & set(name.accents))
        if is_bold and (mark.key in ("T", "t") or name.sub):
            return ["label"]
        if name.base[0].isupper() and mark.key.isupper() and mark.key not in "KMN":
            return ["label", "power"]
        signs = [piece.text for piece in written if piece.text in ("^", "_")]
        comes_first = signs == ["^", "_"] and mark.base not in GREEK_NAMES
        is_capital = mark.key.isupper() and len(mark.key) == 1
        is_used = mark.key in self.uses and self.uses[mark.key].bare > 0
        # A letter that labels one name in the document may label another.
        labels = re.search(rf"\^{re.escape(mark.key)}_", self.source.text)
        if not is_used and (labels or any(other.sup == (mark,) for other in self.notation.names)):
            return (
                ["label", "power"]
                if comes_first or name.base[0].isupper() or mark.key.isupper()
                else ["power", "label"]
            )
        if not (comes_first or is_head or (is_capital and not is_used)) or mark.sub:
            return ["power"]
        is_marked = (
            is_capital and not is_used and (bool(name.sub) or name.base.isupper() or mark.key in _MARKERS)
        )
        is_unknown = not self.is_symbol(mark.key) or mark.key in _MARKERS
        is_likely = comes_first or (is_head and not is_used) or (is_marked and is_unknown)
        return ["label", "power"] if is_likely else ["power", "label"]
