"""One report in every format. Users' text stays text in each."""

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
import sympy as sp
from markdown_it import MarkdownIt
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.notation.reports.blocks import Equation, Formula, Heading, Line, Paragraph, Table, Verbatim
from symrel.notation.reports.report import Report

t, lam = sr.symbols("t lambda")
ODD = "<script>alert(1)</script> <img src=x> \\end{verbatim} \\input{x} ``` $a$ & % \x1b[2J"
R = sp.Integral(lam * sp.exp(-lam * t), (t, 0, 1)) / (1 + lam) ** 2
REPORT = Report(
    ODD,
    [
        Heading(ODD, tone="good"),
        Line(ODD, "bad"),
        Verbatim(ODD, f"  {ODD}\n```\n\t\\frac{{a}}{{b}} {'x' * 300}"),
        Paragraph(ODD, (ODD, sp.Symbol("<script>&"), sp.Function("<img src=x>")(t))),
        Formula("Read as", R),
        Formula("Long", sp.expand((1 + t + lam) ** 9)),
        Equation("R(t)", "R(t)", sp.Piecewise((sp.exp(-t), t > 1), (1, True))),
        Table((ODD[:40], "value"), [(ODD[20:], lam), (None, ["1", "2"])]),
    ],
)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


def tags(text):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, _: found.add(tag)
    parser.feed(text)
    return found


def test_no_text_becomes_markup():
    page = REPORT.render("html")
    assert {"math", "mfrac", "pre"} <= tags(page)
    for text in (page, MarkdownIt().render(re.sub(r"(?<!\\)\$.*?\$", "", REPORT.render("markdown")))):
        assert not tags(text) & {"script", "img", "link", "a"}
        assert "\\frac{a}{b}" in text
    assert not any("\x1b" in REPORT.render(format) for format in ("text", "markdown", "html", "latex"))


def test_a_line_is_not_wrapped():
    message = "paper.tex:12: " + "word " * 40 + "end"
    assert Report("", [Line(message)]).render().splitlines() == [message]


@needs_tex
def test_typed_text_compiles_as_text(tmp_path):
    compile_tex(REPORT.render("latex"), tmp_path)


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_browser_typesets_the_page_within_its_width(tmp_path):
    # The page allows no script, so the copy that is measured leaves its policy out.
    probe = """<script>
    const [above, below] = [...document.querySelector("mfrac").children].map(e => e.getBoundingClientRect());
    const page = document.documentElement;
    document.title = JSON.stringify([above.bottom <= below.top, page.scrollWidth <= page.clientWidth,
                                     document.scripts.length, document.images.length]);
    </script>"""
    page = re.sub("<meta http-equiv.*", "", REPORT.render("html")).replace("</body>", probe + "</body>")
    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    options = (
        "--headless --no-sandbox --disable-gpu --disable-background-networking --no-first-run --dump-dom"
    )
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [CHROMIUM, *options.split(), offline, f"--user-data-dir={tmp_path}/profile"]
    dom = subprocess.run(
        [*command, (tmp_path / "page.html").as_uri()], capture_output=True, timeout=300
    ).stdout
    assert json.loads(re.search(rb"<title>(.*?)</title>", dom)[1]) == [True, True, 1, 0]
