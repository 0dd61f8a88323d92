"""The passages of LaTeX, Sweave and Rd text. TeX is never run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from symrel.manuscripts.sources.passages import (
    Cutter,
    Passage,
    Place,
    PrintedTable,
    SectionTitle,
    blanked,
    delimited,
)

_LEVELS = {"part": 0, "chapter": 0, "section": 1, "subsection": 2, "subsubsection": 3, "paragraph": 4}
# Each of these starts a new matter, as a heading does.
_ASIDES = re.compile(r"\\begin\{(example|exercise|problem|question|exmp|ex)\*?\}")
_LISTINGS = re.compile(
    r"\\begin\{(verbatim|Verbatim|lstlisting|minted|comment|tikzpicture|algorithm|algorithmic|Sinput|Soutput"
    r"|pyblock|pycode|pyconsole|thebibliography)(\*?)\}.*?\\end\{\1\2\}"
    r"|\\verb\*?([^\w\s])[^\n]*?\3|^<<[^\n]*>>=.*?^@|\\iffalse\b.*?\\(?:fi|else)\b",
    re.DOTALL | re.MULTILINE,
)
_COMMENT = re.compile(r"\\.|%([^\n]*)")
# A macro that stands for the start or the end of a display.
_DEFINITION = (
    r"\\(?:(?:re)?newcommand\*?|def)\s*\{?(\\[a-zA-Z]+)\}?"
    r"\s*\{\s*(\\(?:begin|end)\s*\{\w+\*?\}|\\[\[\]])\s*\}"
)
_TABLE = re.compile(r"\\begin\{(tabular[x*]?|longtable)\}(?:(?!\\begin\{\1\}).)*?\\end\{\1\}", re.DOTALL)
_RULES = re.compile(
    r"\\(?:[a-z]*rule|[hc]line|end[a-z]*head|end[a-z]*foot)(?:\([a-z]*\))?(?:\{[\d-]+\})?|^\s*\[[^\]]*\]"
)


def without_comments(text: str) -> str:
    """The text with no listings and no comments, apart from those for symrel."""

    def kept(match: re.Match[str]) -> str:
        return match[0] if match[1] is None or re.match(r"[%\s]*symrel:", match[1]) else "%"

    text = _LISTINGS.sub(lambda match: blanked(match[0]), _COMMENT.sub(kept, text))
    # A line that held only a comment does not end a paragraph.
    return re.sub(r"(?m)(?<!\\)%$", "", re.sub(r"(?m)^[ \t]*%$", "{}", text))


def tex_passages(text: str, places: Sequence[Place], is_rd: bool = False) -> list[Passage]:
    """The passages of a text that has no comments."""
    for name, meaning in re.findall(_DEFINITION, text):
        text = re.sub(
            rf"(?<!\\def)(?<!command)(?<!command\{{){re.escape(name)}(?![a-zA-Z])",
            meaning.replace("\\", r"\\"),
            text,
        )
    cutter = Cutter(text, places)
    cutter.take_macros()
    head, begin, body = cutter.text.rpartition(r"\begin{document}")
    cutter.text = blanked(head) + body.partition(r"\end{document}")[0] if begin else body
    comments = re.finditer(r"(?<!\\)%[% ]*symrel:([^\n]*)", cutter.text)
    cutter.cut((*match.span(), "directive", match[1]) for match in comments)
    cutter.cut(_rd_formulas(cutter.text) if is_rd else delimited(cutter.text))
    text = _TABLE.sub(lambda match: _table(match, cutter), cutter.text)
    text = _ASIDES.sub(lambda match: cutter.mark(SectionTitle(match[1], 5)), text)
    return [each for paragraph in re.split(r"\n\s*\n", text) for each in _paragraph(paragraph, cutter)]


def group_end(text: str, start: int) -> int:
    """The position after the group that opens at `start`, or the end of its paragraph if it never closes."""
    depth = 0
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(text, start):
        depth += (match[0] == "{") - (match[0] == "}")
        if depth == 0:
            return match.end()
    return end if (end := text.find("\n\n", start)) >= 0 else len(text)


def _rd_formulas(text: str) -> Iterator[tuple[int, int, str, str]]:
    position = 0
    while match := re.compile(r"\\(m?j?[st]?d)?eqn(?=\{)").search(text, position):
        end = position = group_end(text, match.end())
        if text.startswith("{", end):  # the form for plain text
            position = group_end(text, end)
        yield match.start(), position, "display" if match[1] else "inline", text[match.end() + 1 : end - 1]


def _table(match: re.Match[str], cutter: Cutter) -> str:
    body, line = match[0], match.string.count("\n", 0, match.start())
    position = body.index("}") + 1
    while opening := re.compile(r"\s*(?:\[[^\]]*\]\s*)?(?=\{)").match(body, position):
        position = group_end(body, opening.end())
    rows = []
    for row in body[position : body.rindex(r"\end")].split(r"\\"):
        cells = tuple(cutter.written(_words(cell)) for cell in re.split(r"(?<!\\)&", _RULES.sub("", row)))
        before = body.count("\n", 0, position + max(row.find("&"), 0))
        rows += [(cutter.places[line + before], cells)] if len(cells) > 1 else []
        position += len(row) + 2
    return cutter.mark(PrintedTable(tuple(rows)))


def _paragraph(source: str, cutter: Cutter) -> Iterator[Passage]:
    heading = re.compile(rf"\\({'|'.join(_LEVELS)})\*?\s*(?:\[[^\]]*\])?\s*(?=\{{)")
    position = 0
    while match := heading.search(source, position):
        yield from cutter.restored("\n" + _words(source[position : match.start()]))
        position = group_end(source, match.end())
        yield SectionTitle(cutter.written(_words(source[match.end() : position])), _LEVELS[match[1]])
    yield from cutter.restored("\n" + _words(source[position:]))


def _words(source: str) -> str:
    """The text that LaTeX would print, with each reference as its label in brackets."""
    source = re.sub(r"\(?\\(?:eq|c|C|auto)?ref\{([^{}]*)\}\)?", r"(\1)", source)
    if not re.search(r"[\\{}~]", source):
        return source
    try:
        return str(_converter().latex_to_text(source, tolerant_parsing=True))
    except Exception:  # pylatexenc fails in many ways on damaged text, and the formulas must not be lost
        return re.sub(r"\\[a-zA-Z]+|[{}]", " ", source)


@cache
def _converter() -> Any:
    from pylatexenc.latex2text import LatexNodes2Text, MacroTextSpec, get_default_latex_context_db

    context = get_default_latex_context_db()
    kept = ("textcolor", "footnote", "caption", "mbox", "centerline")
    specs = [MacroTextSpec(name, discard=False) for name in kept]
    context.add_context_category("kept", macros=specs, prepend=True)
    return LatexNodes2Text(context, math_mode="text")
