"""Write a report's blocks as HTML: a fragment for a notebook, or a page that needs no network or script."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from symrel.notation.reports.blocks import (
    Block,
    Equation,
    Formula,
    Heading,
    Inline,
    Line,
    Paragraph,
    Table,
    Verbatim,
    parts_of,
    printable,
)
from symrel.notation.reports.formats import joined, labelled
from symrel.notation.terminal import readable
from symrel.notation.writing import latex

# From LaTeX of our own, whether it is displayed, and the same formula as plain text, to HTML.
Typesetter = Callable[[str, bool, Callable[[], str]], str]

_WIDTH = 520  # points
_STYLE = """
:root { color-scheme: light dark; --rule: #8885; --good: #2e8540; --bad: #d0342c; --doubtful: #c98a00; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1, h2, h3, p, pre, td { overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.25rem; margin-top: 2rem; }
h3 { font-size: 1rem; margin-top: 2rem; }
.good, .bad, .doubtful { border-left: 5px solid; padding-left: .6rem; }
.good { border-color: var(--good); } .bad { border-color: var(--bad); }
.doubtful { border-color: var(--doubtful); }
p { margin: .5rem 0; }
pre { background: #8882; padding: .6rem .8rem; margin: .5rem 0; white-space: pre-wrap; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.1em; }
.wide { overflow-x: auto; overflow-y: hidden; padding: .3rem 0; }
table { border-collapse: collapse; margin: .5rem 0; }
th, td { border-bottom: 1px solid var(--rule); padding: .3rem 1.2rem .3rem 0; text-align: left; }
"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
{body}</body>
</html>
"""


def as_page(blocks: Sequence[Block], title: str = "") -> str:
    """A whole page, with its mathematics as MathML."""
    from math_core import LatexError, LatexToMathML

    converter = LatexToMathML(allow_unreliable_rendering=True)

    def mathml(tex: str, displayed: bool, as_text: Callable[[], str]) -> str:
        try:
            return converter.convert_with_local_state(tex, displaystyle=displayed)
        except LatexError:  # such as a name in a script that LaTeX lacks
            return f"<code>{_escaped(as_text())}</code>"

    blocks = [Heading(title, 1), *blocks] if title else blocks
    name = next((block.text for block in blocks if isinstance(block, Heading)), "symrel")
    return _PAGE.format(title=_escaped(name), style=_STYLE, body=as_html(blocks, mathml, 0))


def _for_notebooks(tex: str, displayed: bool, _: Callable[[], str]) -> str:
    return rf"\[{html.escape(tex)}\]" if displayed else rf"\({html.escape(tex)}\)"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def as_html(blocks: Sequence[Block], typeset: Typesetter = _for_notebooks, lower: int = 2) -> str:
    """The blocks, with their headings `lower` levels down."""

    def inline(parts: Iterable[Inline]) -> str:
        return joined(parts, _escaped, lambda x: typeset(latex(x, width=None), False, partial(readable, x)))

    def heading(text: str, level: int, tone: str) -> str:
        attribute = f' class="{tone}"' if tone else ""
        return f"<h{level + lower}{attribute}>{inline(parts_of(text))}</h{level + lower}>"

    chunks = []
    for block in blocks:
        if isinstance(block, Paragraph | Formula | Verbatim) and block.label:
            label = f"<i>{_escaped(block.label)}:</i> "
            chunks.append(f"<p>{label}{inline(block.parts) if isinstance(block, Paragraph) else ''}</p>")
        match block:
            case Heading(text, level, tone):
                chunks.append(heading(text, level, tone))
            case Line(text, tone):
                chunks.append(heading(text, 3, tone))
            case Paragraph("") | str():
                chunks.append(f"<p>{inline(labelled(block))}</p>")
            case Formula() | Equation():
                name, tex = (
                    (f"{block.name} = ", f"{block.tex} = ") if isinstance(block, Equation) else ("", "")
                )
                text_form = partial(joined, (name, block.expr), str, readable)
                shown = typeset(tex + latex(block.expr, width=_WIDTH), True, text_form)
                chunks.append(f'<div class="wide">{shown}</div>')
            case Verbatim():
                chunks.append("<pre>" + html.escape("\n".join(block.lines)) + "</pre>")
            case Table():
                lines = ["".join(f"<th>{_escaped(cell)}</th>" for cell in block.header)]
                lines += ["".join(f"<td>{inline([cell])}</td>" for cell in row) for row in block.cells[1:]]
                chunks.append(
                    '<div class="wide"><table>' + "".join(f"<tr>{x}</tr>" for x in lines) + "</table></div>"
                )
    return "\n".join(chunks) + "\n"
