"""Text for a terminal. It is the journal printer's LaTeX, set in Unicode or in ASCII."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Sequence
from typing import TextIO

from symrel.errors import SymrelError
from symrel.notation.alphabet import COMBINING, GREEK, SIGNS, SUBSCRIPTS, SUPERSCRIPTS, pairs
from symrel.notation.escaping import TEXT_ACCENTS, unescape_latex
from symrel.notation.layout import one_line
from symrel.notation.names import ACCENTS, TEXT_COMMANDS, UPRIGHT_COMMANDS, argument, scripts_at
from symrel.notation.parsing.brackets import outermost
from symrel.notation.pieces import Piece, scan, spelled, split, text_at
from symrel.notation.plain import plain
from symrel.notation.printing.widths import GAP
from symrel.notation.source import Source

_LETTERS = {"\\" + name: letter for letter, name in reversed(GREEK.items())}
_LETTERS |= pairs(r"\varepsilon ε \varphi φ")
_UNICODE = {command: sign for sign, command in reversed(SIGNS.items()) if command[0] == "\\"} | _LETTERS
_UNICODE |= pairs(r"\leq ≤ \geq ≥ \neq ≠ \dots … \cdots ⋯ \rightarrow → \langle ⟨ \rangle ⟩ \star *")
_ASCII = pairs(
    r"""\le <= \leq <= \ge >= \geq >= \ne != \neq != \approx ~ \sim ~ \infty oo \to -> \rightarrow ->
    \mapsto -> \times * \cdot * \pm +/- \ldots ... \dots ... \cdots ... \prod product \int integral
    \partial d \lfloor floor( \rfloor ) \lceil ceil( \rceil ) \langle < \rangle > \star *"""
)
_ALWAYS = pairs(r"\land and \wedge and \lor or \vee or \neg not \mid | \{ { \} } \_ _ \% % \& & \# # \$ $")
_ALWAYS |= {r"\backslash": "\\", r"\|": "||"} | dict.fromkeys([r"\,", r"\;", r"\ ", r"\quad", r"\qquad"], " ")
_ALWAYS |= dict.fromkeys(
    [r"\!", r"\displaystyle", r"\limits", r"\allowbreak", r"\middle", r"\ensuremath"], ""
)
_RAISED = {character: raised for raised, character in SUPERSCRIPTS.items()} | {"*": "*"}
_LOWERED = {character: lowered for lowered, character in SUBSCRIPTS.items()} | pairs("+ ₊ - ₋ ( ₍ ) ₎")
_MARKS = {accent: mark for mark, accent in reversed(COMBINING.items())}
_TEXT_MARKS = {command: mark for mark, command in TEXT_ACCENTS.items()}
_OPERATORS = (r"\sum", r"\prod", r"\int", r"\lim")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_LINE = "\x04"  # between the cases of a formula


def shows_unicode(stream: TextIO | None = None) -> bool:
    """Whether a stream, by default the standard output, can take mathematical signs."""
    try:
        "λ∑₁ˡ≤".encode(getattr(stream or sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True


def readable(
    anything: object, *, unicode: bool | None = None, digits: int | None = None, lines: bool = False
) -> str:
    """A formula, number, interval or model as text, with its terms in a journal's order.

    Unicode is used if the standard output can take it, unless `unicode` says otherwise. With `lines`, each
    case of a formula has a line. A string comes back as it is. For text that `parse` reads, use `plain`.

    >>> import symrel as sr
    >>> formula = sr.parse("1 - (exp(-lambda_1*t) - 2*t^2)/(b - a)")
    >>> print(readable(formula, unicode=True))
    1 - (e^(-λ₁ t) - 2t²)/(b - a)
    >>> print(readable(formula, unicode=False))
    1 - (e^(-lambda_1*t) - 2*t^2)/(b - a)
    """
    if isinstance(anything, str):
        return anything
    setter = _Setter(shows_unicode() if unicode is None else unicode)
    try:
        text = setter.line(scan(Source(one_line(anything, digits))), top=True)
    except (SymrelError, RecursionError):
        return plain(anything)
    return re.sub(" +", " ", text).strip().replace(_LINE, "\n" if lines else "; ")


def _outer(text: str) -> str:
    """The text without what is in brackets."""
    while (shorter := _BRACKETED.sub("#", text)) != text:
        text = shorter
    return text


def _closed(text: str, breaking: str) -> str:
    """In brackets, if it holds any of these signs outside its own."""
    return f"({text})" if re.search(breaking, _outer(text)) else text


class _Setter:
    def __init__(self, unicode: bool) -> None:
        self.unicode = unicode
        self.signs = (_UNICODE if unicode else _ASCII) | _ALWAYS

    def line(self, pieces: Sequence[Piece], top: bool = False) -> str:
        text, index = "", 0
        while index < len(pieces):
            start, piece = index, pieces[index]
            written, index = self._item(pieces, index)
            if piece.text == r"\begin" and not (top and start == 0 and index == len(pieces)):
                written = (
                    "{" + written.replace(_LINE, "; ") + "}"
                    if "cases" in spelled(pieces[start + 1].inner)
                    else written
                )
            elif piece.text == r"\frac" and text_at(pieces, index) in (GAP, r"\cdot", "^"):
                written = f"({written})"
            elif piece.text == GAP:
                text = text.rstrip()
                written = self._gap(text, pieces[index : index + 2])
            is_spaced = piece.space and piece.text != GAP and (text[-1:] not in "(⌊⌈" or not text)
            is_tight = not self.unicode and (text.endswith("*") or written == "*")
            text += " " * bool(is_spaced and not is_tight and text_at(pieces, start - 1) != GAP) + written
        return text

    def _gap(self, before: str, after: Sequence[Piece]) -> str:
        """What stands between two factors."""
        if not self.unicode:
            return "*"
        first = text_at(after, 0)
        is_letter = first in _LETTERS or (first.isalpha() and first != "e")
        if re.search(r"(?<![\w^/.])[\d.]+$", before, re.ASCII) and (is_letter or first in ("(", r"\left")):
            return ""
        is_greek = before[-1:] in GREEK and not re.search(r"[\^_/]\w*$", before)
        return "" if is_greek and is_letter and text_at(after, 1) not in ("(", r"\left") else " "

    def _item(self, pieces: Sequence[Piece], index: int) -> tuple[str, int]:
        """The text of the command or character that starts here, and where it ends."""
        text, end = pieces[index].text, index + 1
        if text == "{":
            return self.line(pieces[index].inner), end
        if text in ("^", "_"):
            script, end = argument(pieces, end)
            return self._script(text, self.line(script.content), text_at(pieces, index - 1) == "e"), end
        if text in _OPERATORS:
            return self._operator(text, pieces, end)
        if text in (r"\frac", r"\binom"):
            top, bottom = (self.line(piece.content) for piece in pieces[end : end + 2])
            if text == r"\binom":
                return f"{'C' if self.unicode else 'binomial'}({top}, {bottom})", end + 2
            below = pieces[end + 1].content
            is_product = any(below[i].text in (GAP, r"\cdot") for i in outermost(below))
            bottom = f"({bottom})" if is_product else _closed(bottom, "[ /]")
            return f"{_closed(top, ' [-+] |/')}/{bottom}", end + 2
        if text == r"\begin":
            return self._environment(pieces, index)
        if re.fullmatch(r"\\(left|right|[bB]igg?[lr]?)", text):
            return "", end + (text_at(pieces, end) == ".")
        if end < len(pieces) and (covered := self._covered(text, pieces[end])) is not None:
            return covered, end + 1
        return self.signs.get(text, text.lstrip("\\") or text), end

    def _covered(self, command: str, piece: Piece) -> str | None:
        """A command with its one argument, or None if it takes none."""
        if command in TEXT_COMMANDS:
            return _unescaped(piece)
        if command not in (*UPRIGHT_COMMANDS, r"\sqrt", r"\xrightarrow") and command[1:] not in ACCENTS:
            return None
        inner = self.line(piece.content)
        if command == r"\sqrt":
            return (f"√{inner}" if inner.isdigit() else f"√({inner})") if self.unicode else f"sqrt({inner})"
        if command == r"\xrightarrow":
            return f"—({inner})→" if self.unicode else f"-({inner})->"
        accent = ACCENTS.get(command[1:], "math")
        if self.unicode and accent in _MARKS and len(inner) == 1:
            return inner + _MARKS[accent]
        return inner if accent.startswith(("math", "bold")) else f"{accent}({inner})"

    def _script(self, sign: str, text: str, is_exponential: bool) -> str:
        table = _RAISED if sign == "^" else _LOWERED
        tight = re.sub(r" ([-+]) ", r"\1", text)
        # Small letters are hard to read, so only a short script is set in them.
        is_short = sum(map(str.isalpha, tight)) <= 1 + (sign == "_") and not is_exponential
        if (sign, text) == ("^", "*") or (
            self.unicode and is_short and all(character in table for character in tight)
        ):
            return "".join(table[character] for character in tight)
        if sign == "_":
            return "_" + (text if re.fullmatch(r"\w+", text) else "{" + text.replace(" ", "") + "}")
        return "^" + (text if re.fullmatch(r"[\d.]+|\w|[a-zA-Z]+(_\w+)?|\([^()]*\)", text) else f"({text})")

    def _operator(self, command: str, pieces: Sequence[Piece], index: int) -> tuple[str, int]:
        scripts, end = scripts_at(pieces, index)
        limits = [self.line(scripts[sign].content) for sign in "_^" if sign in scripts]
        return self.signs.get(command, command[1:]) + f"[{'..'.join(limits)}]" * bool(limits), end

    def _environment(self, pieces: Sequence[Piece], start: int) -> tuple[str, int]:
        depth = end = 0
        for end in range(start, len(pieces)):
            depth += (pieces[end].text == r"\begin") - (pieces[end].text == r"\end")
            if not depth:
                break
        name = spelled(pieces[start + 1].inner)
        body = self._nested(pieces[start + 2 + (name == "array") : end])
        rows = [[self.line(cell).strip() for cell in split(row, "&")] for row in split(body, "\\\\") if row]
        if "cases" in name:
            return _LINE.join(" ".join(row) for row in rows), end + 2
        if "matrix" in name or name == "array":
            return "; ".join(", ".join(row) for row in rows), end + 2
        return " ".join(" ".join(row) for row in rows), end + 2

    def _nested(self, pieces: Sequence[Piece]) -> list[Piece]:
        """With each inner environment in braces, so that its rows stay its own."""
        stack: list[list[Piece]] = [[]]
        for index, piece in enumerate(pieces):
            if piece.text == r"\begin":
                stack.append([])
            stack[-1].append(piece)
            if text_at(pieces, index - 1) == r"\end" and len(stack) > 1:
                inner = stack.pop()
                stack[-1].append(inner[0].holding(inner))
        return stack[0]


def _unescaped(group: Piece) -> str:
    """A user's text as it was typed, with the blanks at its ends."""
    inner = group.content
    text = spelled(inner)
    if group.text == "{" and inner:
        text = " " * bool(inner[0].space) + text + " " * (inner[-1].end < group.end - 1)
    text = re.sub(r"\\([`'^~=u.\"rHvc])\{(\w)\}", lambda match: match[2] + _TEXT_MARKS[match[1]], text)
    return unicodedata.normalize("NFC", re.sub(r"\{(\[U\+\w+\]|[\[*])\}", r"\1", unescape_latex(text)))
