"""The parts of a manuscript, whatever its format."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from symrel.notation.parsing.macros import Macros

# Private-use characters stand for what has been set aside, and for the lines that it took.
_OPEN, _CLOSE, _FILLER = "\ue000", "\ue001", "\ue002"
_MARK = re.compile(f"{_OPEN}(\\d+){_CLOSE}(?:\\s*{_FILLER})*")
DISPLAY_ENVIRONMENT = re.compile(
    r"\\begin\s*\{((?:equation|align|eqnarray|gather|multline|flalign|alignat|displaymath|dmath|IEEEeqnarray)\*?)\}"
    r"(?:(?!\\begin\s*\{\1\}).)*?\\end\s*\{\1\}",
    re.DOTALL,
)


class Place(NamedTuple):
    file: str
    line: int


@dataclass(frozen=True)
class SectionTitle:
    text: str
    level: int


@dataclass(frozen=True)
class Prose:
    """Words between formulas. A new paragraph starts with a line break."""

    text: str


@dataclass(frozen=True)
class Mathematics:
    """A display or an inline formula, with its macros expanded."""

    latex: str
    is_display: bool
    place: Place


@dataclass(frozen=True)
class PrintedTable:
    """Rows of cells, each with its place. Formulas in a cell stand between dollar signs."""

    rows: tuple[tuple[Place, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Directive:
    """An author's comment that starts with "symrel:"."""

    text: str
    place: Place


Passage: TypeAlias = SectionTitle | Prose | Mathematics | PrintedTable | Directive


def blanked(text: str) -> str:
    return "\n" * text.count("\n")


class Cutter:
    """Sets formulas aside, so that a parser of prose cannot damage them. Lines keep their numbers."""

    def __init__(self, text: str, places: Sequence[Place]) -> None:
        self.text = re.sub(f"[{_OPEN}-{_FILLER}]", " ", text)
        self.places = places
        self._aside: list[Passage] = []
        self._macros, self._defined = Macros(), 0
        self._definitions: list[str] = []

    def take_macros(self) -> None:
        """Take the definitions out of the text. Each comes into force at its own line."""
        lines, self.text = self.text.split("\n"), Macros().define(self.text)
        pairs = zip(lines, self.text.split("\n"), strict=True)
        self._definitions = [line if line != rest or not line.strip() else "\0" for line, rest in pairs]

    def _expanded(self, latex: str, line: int) -> str:
        if line >= self._defined:
            lines = [each for each in self._definitions[self._defined : line + 1] if each != "\0"]
            self._macros.define("\n".join(lines))
            self._defined = line + 1
        return self._macros.expand(latex)

    def cut(self, spans: Iterator[tuple[int, int, str, str]]) -> None:
        """Set aside each span, given as its start, end, kind and content."""
        breaks = [match.start() for match in re.finditer("\n", self.text)]
        kept, done = [], 0
        for start, end, kind, content in spans:
            line = bisect_right(breaks, start - 1)
            if kind == "directive":
                passage: Passage = Directive(content.strip(), self.places[line])
            else:
                passage = self._mathematics(content, kind == "display", line)
            kept += [self.text[done:start], self.mark(passage, self.text.count("\n", start, end))]
            done = end
        self.text = "".join([*kept, self.text[done:]])

    def _mathematics(self, latex: str, is_display: bool, line: int) -> Mathematics:
        latex = _MARK.sub(lambda match: blanked(match[0]), latex)
        return Mathematics(self._expanded(latex, line), is_display, self.places[line])

    def mark(self, passage: Passage, line_breaks: int = 0) -> str:
        self._aside.append(passage)
        return f"{_OPEN}{len(self._aside) - 1}{_CLOSE}" + f"\n{_FILLER}" * line_breaks

    def restored(self, text: str) -> Iterator[Passage]:
        """The passages of a text that holds marks."""
        for i, part in enumerate(_MARK.split(text)):
            if i % 2:
                yield self._aside[int(part)]
            elif part:
                yield Prose("\n" * part.startswith("\n") + re.sub(rf"[\s{_FILLER}]+", " ", part))

    def written(self, text: str) -> str:
        """A heading or a cell, with its formulas between dollar signs."""
        parts = (
            f"${each.latex}$"
            if isinstance(each, Mathematics)
            else each.text
            if isinstance(each, Prose)
            else ""
            for each in self.restored(text)
        )
        return "".join(parts).strip()


def delimited(text: str) -> Iterator[tuple[int, int, str, str]]:
    """The spans of TeX's mathematics. A delimiter with no partner in its paragraph is passed over."""
    opening = re.compile(r"\\\\|\\\$|\$\$?|\\[\[(]|\\begin\s*\{")
    closing = {"$$": r"(?<!\\)\$\$", "$": r"(?<!\\)\$", r"\[": r"(?<!\\)\\\]", r"\(": r"\\\)"}
    position = 0
    while found := opening.search(text, position):
        start, position = found.span()
        if environment := DISPLAY_ENVIRONMENT.match(text, start, start + _LONGEST):
            position = environment.end()
            yield start, position, "display", environment[0]
        elif found[0] in closing:
            is_display = found[0] in ("$$", r"\[")
            rest = text[position : position + _LONGEST]
            # Markdown allows blank lines in a display, but then a lost delimiter would swallow prose.
            rest = re.split(
                r"\n[ \t]*\n(?=[^\n\\]{0,9}[^\W\d]{2,} [^\W\d]+ )" if is_display else r"\n\s*\n", rest
            )[0]
            if end := _closing(rest, closing[found[0]]):
                position += end.end()
                yield start, position, "display" if is_display else "inline", rest[: end.start()]


_LONGEST = 20_000  # characters of one formula


def _closing(text: str, pattern: str) -> re.Match[str] | None:
    r"""The first delimiter outside braces, since \text{...} may hold formulas; or else the first."""
    first = None
    for match in re.finditer(pattern, text):
        before = re.sub(r"\\.", "", text[: match.start()])
        if before.count("{") <= before.count("}") or not re.search(
            r"\\(?:text|[mh]box)", text[: match.start()]
        ):
            return match
        first = first or match
    return first
