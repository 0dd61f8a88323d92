"""Bring the many ways in which authors write one thing to one form, before names are read."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from itertools import accumulate

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import ACCENTS, TEXT_COMMANDS, UPRIGHT_COMMANDS, read_name, scripts_at
from symrel.notation.parsing.brackets import CLOSERS, GIVEN, OPENERS, closer, opens, outermost, partners
from symrel.notation.parsing.functions import RESERVED
from symrel.notation.parsing.macros import without_comments
from symrel.notation.parsing.typography import RELATIONS, strip_typography
from symrel.notation.pieces import Piece, Space, scan, spelled, text_at
from symrel.notation.source import Source

MAX_STATEMENT = 30_000  # characters
# The pieces that this module makes. A bracket follows each, after any scripts.
PROBABILITY, EXPECTATION, VARIANCE, COVARIANCE, INDICATOR = OPERATORS = "<P>", "<E>", "<Var>", "<Cov>", "<1>"
_SPELLINGS = {
    spelling: operator
    for operator, spellings in {
        PROBABILITY: "P Pr pr Prob prob Proba PP",
        EXPECTATION: "E EE Ex Expect expect Esp",
        VARIANCE: "V Var var VAR",
        COVARIANCE: "Cov cov COV",
        INDICATOR: "1 I chi ind Ind indicator one",
    }.items()
    for spelling in spellings.split()
}
# What commands conventionally mean, where the file that defines them is not at hand.
_CONVENTIONAL = {
    **{name: rf"\mathbb{{{name[0]}}}" for name in ("R", "N", "Z", "RR", "NN", "ZZ", "Real", "Reals")},
    **{name: rf"\{name.lower()}" for name in ("Left", "Right")},
    **dict.fromkeys(["d", "dd", "dif", "diff", "rmd", "ud"], r"\mathrm{d}"),
    **dict.fromkeys(["checked", "checkmark", "qed", "square", "blacksquare", "Box", "sl", "em"], ""),
    **dict.fromkeys(["given", "cond"], r"\mid"),
    **dict.fromkeys(["e", "rme"], r"\mathrm{e}"),
    **dict.fromkeys(["v", "vect", "mat", "bs", "bold"], r"\boldsymbol"),
    "mleft": r"\left",
    "mright": r"\right",
    "eps": r"\epsilon",
    "half": r"\frac{1}{2}",
    "defeq": ":=",
    **{"up" + name: "\\" + name for name in GREEK_NAMES},
}
_FENCED = {r"\abs": "vert vert", r"\floor": "floor floor", r"\ceil": "ceil ceil"}
_LENGTH = r"\s*-?[\d.]+\s*(?:pt|mm|cm|in|mu|e[mx])"
_NOISE = re.compile(
    rf"\\(?:displaybreak|pagebreak)(?:\[\d\])?|\\(?:kern|mkern|hskip){_LENGTH}"
    r"|\\(?:cite[pt]?|eqref|ref|cref|index|footnote)(?:\[[^\]]*\])?\{[^{}]*\}"
)
_COMMAND = re.compile(r"\\([a-zA-Z]+|.)", re.DOTALL)
_THOUSANDS = re.compile(r"(?<![\d,._^(\[])(?<![_^\\]\{)[1-9]\d{0,2}(?:(?:,|\{,\})\d{3})+(?![\d,])")
_DECIMAL_COMMA = re.compile(r"(?<=\d)\{,\}(?=\d)|(?<=(?<![\d,._^(\[{])0),(?=\d\d+(?![\d,]))")
# One digit after the comma, as in 0,9. A list such as k = 0,1 starts with an index.
_SHORT_DECIMAL = re.compile(r"((?:\\cdot|\\times|[-+*/]|[A-Z}]\s*=)\s*0),(?=\d(?![\d,]))")
_KEEP_BRACES = frozenset(["^", "_", "/", r"\frac", r"\binom", r"\sqrt"])


def cleaned(text: str) -> str:
    """The text without comments and citations, and with plain numbers. Lines keep their places."""
    if "\n" not in text.strip():
        text = re.sub(r"(?<=\d)( ?)%", r"\1\\%", text)
    text = _NOISE.sub(lambda match: " " + "\n" * match[0].count("\n"), without_comments(text))
    text = _THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)

    def meaning(match: re.Match[str]) -> str:
        return _CONVENTIONAL[match[1]] + " " if match[1] in _CONVENTIONAL else match[0]

    return _COMMAND.sub(meaning, _SHORT_DECIMAL.sub(r"\1.", _DECIMAL_COMMA.sub(".", text)))


def prepared(source: Source, symbols: Container[str] = ()) -> list[Piece]:
    """The pieces of a cleaned text. The letters in `symbols` are not taken for operators."""
    if len(source.text) > MAX_STATEMENT:
        raise source.limit(f"a statement is limited to {MAX_STATEMENT:,} characters", 0)
    steps = (1 if bracket in "([" else -1 for bracket in re.findall(r"[()\[\]]", source.text))
    source.check_depth(max(accumulate(steps), default=0), 0)
    return _Idioms(source, symbols).line(strip_typography(scan(source), source))


def word_at(pieces: Sequence[Piece], index: int) -> tuple[str, str, int]:
    r"""The word that starts here, its font and its end. The font of a command such as \E is "command"."""
    piece = pieces[index]
    text, following = piece.text, text_at(pieces, index + 1)
    if text == "{" and piece.inner:
        word, font, end = word_at(piece.inner, 0)
        return (word, font, index + 1) if end == len(piece.inner) else ("", "", index + 1)
    if following and (text in UPRIGHT_COMMANDS or text[1:] in ACCENTS):
        word, end = re.sub(r"\\math[a-z]+|[ {}]", "", spelled(pieces[index + 1].content)), index + 2
        if (word, spelled(pieces[end : end + 2])) in (("V", r"\mathrm{ar}"), ("C", r"\mathrm{ov}")):
            word, end = word + spelled(pieces[end + 1].content), end + 2
        font = "upright" if text in UPRIGHT_COMMANDS else ACCENTS[text[1:]]
        return word if font == "upright" or font.startswith(("math", "bold")) else "", font, end
    if text[0] == "\\":
        return text[1:], "" if text[1:] in GREEK_NAMES else "command", index + 1
    end = index + 1
    while text.isalpha() and text_at(pieces, end).isalpha() and not pieces[end].space and end < index + 5:
        end += 1
    word = "".join(part.text for part in pieces[index:end])
    return (
        (word, "", end)
        if word in _SPELLINGS and len(word) > 1 and word[:2] != "pr"
        else (text, "", index + 1)
    )


def _holds(pieces: Sequence[Piece], texts: Container[str]) -> bool:
    return any(p.text in texts or (p.text == "{" and _holds(p.inner, texts)) for p in pieces)


def _has_capital(pieces: Sequence[Piece]) -> bool:
    return any(p.text.isupper() or _has_capital(p.inner) for p in pieces if len(p.text) == 1)


def _in_brackets(place: Piece, inner: Sequence[Piece], fences: Sequence[str] = "()") -> list[Piece]:
    last = inner[-1] if inner else place
    return [place.renamed(fences[0]), *inner, Piece(fences[1], last.end - 1, last.end)]


class _Idioms:
    def __init__(self, source: Source, symbols: Container[str]) -> None:
        self.source, self.symbols = source, symbols

    def line(self, given: Sequence[Piece]) -> list[Piece]:
        pieces = self._unwrapped(given)
        done: list[Piece] = []
        index = 0
        while index < len(pieces):
            piece, before = pieces[index], text_at(done, len(done) - 1)
            is_covered = before in UPRIGHT_COMMANDS or before[1:] in ACCENTS or before in ("^", "_")
            found = None if is_covered else self._operator(pieces, index) or self._sign(pieces, index, done)
            if found is None:
                found = [piece if before in UPRIGHT_COMMANDS else self._inside(piece)], index + 1
            done += found[0]
            index = found[1]
        return done

    def _inside(self, piece: Piece) -> Piece:
        return piece._replace(inner=self.line(piece.inner)) if piece.inner else piece

    def _unwrapped(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Without the braces that would part an operator from its operand, or a bracket from its partner."""
        kept: list[Piece] = []
        for piece in pieces:
            before = text_at(kept, len(kept) - 1)
            takes_it = before in _KEEP_BRACES or text_at(kept, len(kept) - 2) in (r"\frac", r"\binom")
            takes_it = takes_it or (
                before[:1] == "\\" and before[1:] not in GREEK_NAMES and before not in RELATIONS
            )
            inner = self._unwrapped(piece.inner) if piece.text == "{" and not takes_it else []
            while len(inner) == 1 and inner[0].text == "{":
                inner = self._unwrapped(inner[0].inner)
            first, depth = text_at(inner, 0), sum((p.text in OPENERS) - (p.text in CLOSERS) for p in inner)
            is_derivative = first == r"\frac" and re.fullmatch(
                r"(\\partial|d|\\mathrm\{d\})( ?\^.*)?", spelled(inner[1].content if inner[1:] else ())
            )
            is_loose = depth or is_derivative or first in ("^", "_", r"\sum", r"\prod", r"\int", r"\lim")
            if is_loose or (len(inner) == 1 and (first[1:] in RESERVED - GREEK_NAMES or first[0] == "<")):
                kept += [inner[0]._replace(space=max(piece.space, inner[0].space)), *inner[1:]]
            else:
                kept.append(piece)
        return kept

    def _sign(self, pieces: Sequence[Piece], index: int, done: list[Piece]) -> tuple[list[Piece], int] | None:
        piece, following = pieces[index], text_at(pieces, index + 1)
        text = piece.text
        if text in (r"\Sigma", r"\Pi") and _holds(
            scripts_at(pieces, index + 1)[0].get("_", piece).content, "="
        ):
            return [piece.renamed(r"\sum" if text == r"\Sigma" else r"\prod")], index + 1
        if (
            text == r"\Delta"
            and "Delta" not in self.symbols
            and pieces[index + 1 :]
            and pieces[index + 1].space < Space.THIN
        ):
            step = read_name(pieces[: index + 2], index + 1) and read_name(pieces, index + 1)
            if step and step[1] is None and not opens(pieces, step[2]):
                return [
                    piece,
                    piece.renamed("_"),
                    pieces[step[2] - 1].holding(pieces[index + 1 : step[2]]),
                ], step[2]
        if text in (r"\cap", r"\cup"):
            return [piece.renamed("<and>" if text == r"\cap" else "<or>")], index + 1
        if text in _FENCED and following == "{":
            fences = [rf"\{side}{name}" for side, name in zip("lr", _FENCED[text].split(), strict=True)]
            return _in_brackets(piece, self.line(pieces[index + 1].inner), fences), index + 2
        if (
            text == "."
            and done
            and following
            and not following.isdigit()
            and not text_at(done, len(done) - 1).isdigit()
        ):
            return [piece.renamed(r"\times")], index + 1
        if text in ("|", r"\rvert") and following in ("_", "^") and self._is_unpaired(pieces, index):
            start = self._operand_start(done, piece)
            done[start:] = _in_brackets(done[start], done[start:], "[]") if done[start:] else [piece]
            return [], index + 1
        is_empty = text == "{" and not piece.inner
        scripts, end = scripts_at(pieces, index + is_empty)
        if (
            is_empty
            and [*scripts] == ["^"]
            and text_at(pieces, end) == "C"
            and text_at(pieces, end + 1) == "_"
        ):
            below, stop = scripts_at(pieces, end + 1)
            return [piece.renamed(r"\binom"), *map(self._inside, (scripts["^"], below["_"]))], stop
        if is_empty and scripts and done and (word_at(pieces, end)[0] != "F" if end < len(pieces) else True):
            return [], index + 1
        return None

    def _is_unpaired(self, pieces: Sequence[Piece], index: int) -> bool:
        if pieces[index].text == "|":
            earlier = [i for i in range(index) if pieces[i].text == "|" and text_at(pieces, i + 1) != "_"]
            return len(earlier) % 2 == 0 and "_" in scripts_at(pieces, index + 1)[0]
        return not any(pieces[a].text == r"\lvert" and b == index for a, b in partners(pieces).items())

    def _operand_start(self, done: Sequence[Piece], bar: Piece) -> int:
        r"""What a bar with limits acts on: all that follows \left., or else the term before it."""
        opened = self.source.text.rfind(r"\left.", 0, bar.start) if bar.text == r"\rvert" else -1
        ends = partners(done)
        for index in reversed(outermost(done)):
            text = done[index].text
            is_sign = text in ("+", "-") and opened < 0 and text_at(done, index - 1) not in ("^", "_")
            if (
                is_sign
                or text in RELATIONS
                or (text in OPENERS and index not in ends)
                or done[index].start < opened
            ):
                return ends.get(index, index) + 1
        return 0

    def _operator(self, pieces: Sequence[Piece], index: int) -> tuple[list[Piece], int] | None:
        """A probability, moment or indicator, with its operand put in brackets."""
        word, font, end = word_at(pieces, index)
        operator = _SPELLINGS.get(word, PROBABILITY if word == "p" else None)
        is_inside = text_at(pieces, index - 1).isalnum() and not pieces[index].space
        if operator is None or (is_inside and not font and (len(word) > 1 or word == "1")):
            return None
        end += text_at(pieces, end) == "{" and not pieces[end].inner
        scripts, end = scripts_at(pieces, end)
        is_sure = font in ("command", "mathbb") or (len(word) > 1 and word != "chi")
        operand, stop = self._operand(pieces, end, is_sure)
        head = pieces[index].renamed(operator)._replace(end=pieces[stop - 1].end)
        if operator == INDICATOR:
            found = self._event(scripts, operand, (end, stop), is_sure or (word == "1" and bool(font)))
            return found and ([head, *_in_brackets(head, self.line(found[0]))], found[1])
        if operand is None or not (is_sure or self._is_meant(word, font, operand, pieces[end].text, scripts)):
            return None
        marks = [p for sign, script in scripts.items() for p in (script.renamed(sign), self._inside(script))]
        return [head, *marks, *_in_brackets(pieces[end]._replace(space=Space.NONE), self.line(operand))], stop

    def _operand(
        self, pieces: Sequence[Piece], index: int, is_sure: bool
    ) -> tuple[Sequence[Piece] | None, int]:
        text = text_at(pieces, index)
        if text and pieces[index].space == Space.QUAD:
            return None, index
        if text in ("(", "[", r"\{") and (end := closer(pieces, index)):
            return _with_bar(pieces[index + 1 : end]), end + 1
        if text == "{" and pieces[index].inner and (is_sure or pieces[index].inner[0].text in OPENERS):
            inner = pieces[index].inner
            is_bracketed = inner[0].text in ("(", "[", r"\{") and closer(inner, 0) == len(inner) - 1
            return _with_bar(inner[1:-1] if is_bracketed else inner), index + 1
        if is_sure and text:
            found = read_name(pieces, index)
            is_command = re.fullmatch(r"\\[A-Z][a-z]?", text)
            end = found[2] if found else scripts_at(pieces, index + 1)[1] if is_command else index
            return pieces[index:end] or None, end
        return None, index

    def _is_meant(
        self, word: str, font: str, operand: Sequence[Piece], opener: str, scripts: dict[str, Piece]
    ) -> bool:
        """Whether a lone P, E or V before a bracket is the operator."""
        if word in "Pp":
            event = next((operand[:i] for i, p in enumerate(operand) if p.text in (GIVEN, ";")), operand)
            if _holds(event, {*RELATIONS, r"\cap", r"\cup"}):
                return True
            is_named = any(piece.text in TEXT_COMMANDS for piece in event[:1]) or re.fullmatch(
                r"(\\(bar|overline) ?)?\{?[A-H]\}?( ?_.*|\^ ?\{?c\}?|')?", spelled(event)
            )
            return word == "P" and not scripts and bool(font or is_named) and "P" not in self.symbols
        if font:
            return word == "E" or font != "upright" or _has_capital(operand)
        if word in self.symbols or (word == "V" and (scripts or not _has_capital(operand[:2]))):
            return False
        return _has_capital(operand) or (opener != "(" and word == "E")

    def _event(
        self, scripts: dict[str, Piece], operand: Sequence[Piece] | None, ends: tuple[int, int], is_sure: bool
    ) -> tuple[Sequence[Piece], int] | None:
        """The condition of an indicator, and where it ends."""
        if [*scripts] == ["_"] and (script := scripts["_"].content):
            if _holds(script, RELATIONS):
                return script, ends[0]
            is_set = (
                script[0].text in OPENERS and closer(script, 0) == len(script) - 1 and _holds(script, ",")
            )
            if operand and (is_sure or is_set):
                return [*operand, script[0].renamed(r"\in"), *script], ends[1]
            return (script, ends[0]) if is_sure else None
        is_event = operand and not scripts and (is_sure or _holds(operand, RELATIONS))
        return (operand, ends[1]) if operand and is_event else None


def _with_bar(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """With the one bar of a condition marked, where only braces hold it."""
    bars = [index for index in outermost(pieces) if pieces[index].text == "|"]
    return [p.renamed(GIVEN) if [index] == bars else p for index, p in enumerate(pieces)]
