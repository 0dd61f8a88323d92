"""The passages of Markdown and its relatives: R Markdown, Quarto and reStructuredText."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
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

_RST_FORMULA = re.compile(
    r"^([ \t]*)\.\. math::([^\n]*(?:\n(?:\1[ \t]+[^\n]*|[ \t]*$))*)|:math:`([^`]+)`", re.MULTILINE
)
_DIRECTIVE = re.compile(r"<!--\s*symrel:(.*?)-->|^\.\. symrel:([^\n]*)", re.DOTALL | re.MULTILINE)


def markdown_passages(text: str, places: Sequence[Place], is_rst: bool = False) -> list[Passage]:
    from markdown_it import MarkdownIt

    # Indented text is more often a list's paragraph than a listing.
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("code")
    cutter = Cutter(text if is_rst else _without_listings(text, parser), places)
    cutter.cut((*each.span(), "directive", each[1] or each[2]) for each in _DIRECTIVE.finditer(cutter.text))
    cutter.text = re.sub(r"(?s)<!--.*?-->", lambda match: blanked(match[0]), cutter.text)
    cutter.take_macros()
    if is_rst:
        cutter.cut(_rst_formulas(cutter.text))
        cutter.text = re.sub(r"(?m)^([~^\"'`*+#])\1{2,}[ \t]*$", "---", cutter.text)
    else:
        # An amount of money is no formula.
        cutter.text = re.sub(
            r"(?<![\\$])\$(?=\d[\d,.]*[kM]?(?: [a-z]{2,}\b|[.,;)]\s)[^$\\^_=]*(?:\$\d|$|\n\n))",
            r"\\$",
            cutter.text,
        )
        cutter.cut(delimited(cutter.text))
    return list(_passages(parser.parse(cutter.text), cutter))


def _without_listings(text: str, parser: Any) -> str:
    lines = text.split("\n")
    for token in parser.parse(text):
        if token.type == "fence":
            first, last = token.map
            if token.info.strip("{} ") == "math":
                lines[first] = lines[last - 1] = "$$"
            else:
                lines[first:last] = [""] * (last - first)
    return re.sub(r"(?<!\$)`[^`\n]*`", " ", "\n".join(lines)).replace("$`", "$").replace("`$", "$")


def _rst_formulas(text: str) -> Iterator[tuple[int, int, str, str]]:
    for match in _RST_FORMULA.finditer(text):
        if match[3] is not None:
            yield *match.span(), "inline", match[3]
            continue
        # Options are left out, and a blank line separates two equations.
        body = re.sub(r"(?m)^[ \t]*:[a-z]+:.*$", "", match[2].rstrip())
        yield (
            match.end(1),
            match.start(2) + len(match[2].rstrip()),
            "display",
            re.sub(r"(?<=[^\s\\])(?=[ \t]*\n[ \t]*\n)", r"\\\\", body),
        )


def _passages(tokens: Sequence[Any], cutter: Cutter) -> Iterator[Passage]:
    rows: list[tuple[Place, list[str]]] = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "tr_open":
            rows.append((cutter.places[token.map[0]], []))
        elif token.type == "table_close":
            yield PrintedTable(tuple((place, tuple(cells)) for place, cells in rows))
            rows = []
        elif token.type == "inline" and before is not None:
            words = "".join(" " if "break" in each.type else each.content for each in token.children)
            if rows:
                rows[-1][1].append(cutter.written(words))
            elif before.type == "heading_open" and len(token.content) < 200:
                yield SectionTitle(cutter.written(words), int(before.tag[1]))
            else:
                yield from cutter.restored("\n" + words)
