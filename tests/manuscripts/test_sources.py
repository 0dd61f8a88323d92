"""Each format gives the same findings on the right lines, and bad input costs no more than itself."""
# ruff: noqa: E501  (a manuscript's line is kept whole)

import json

import pytest

import symrel as sr
from symrel.errors import InputError, LimitError

TRUE, FALSE = "K = (a + b)^2 = a^2 + 2 a b + b^2", "L = (a - b)^2 = a^2 - b^2"
FORMATS = {
    "tex": "\\documentclass{article}\\begin{document}\n% $$HIDDEN$$\n\\[ TRUE \\] 5\\% and \\$3\n\n\\begin{equation}FALSE\\end{equation}\n\\begin{verbatim}$$HIDDEN$$\\end{verbatim}\n\\end{document}\n$$HIDDEN$$",
    "Rnw": "<<code>>=\nx$a$b\n@ $$TRUE$$\n\n\\begin{align*}FALSE\\end{align*}",
    "md": "It costs $5 and $6. `$$HIDDEN$$`\n\n$$TRUE$$\n\n\\[FALSE\\]\n```\n$$HIDDEN$$\n```",
    "qmd": "```{r}\n```\n$$TRUE$$ {#eq-one}\n```math\nFALSE\n```",
    "rst": "Title\n~~~~~\n.. math:: TRUE\n.. math::\n    FALSE\n\nText.",
    "Rd": "\\name{x}\n\\details{\n\\deqn{TRUE}{plain}\n% \\deqn{HIDDEN}\n\\deqn{FALSE}}",
}


def write(folder, name, text, encoding="utf-8"):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    text = text.replace("TRUE", TRUE).replace("FALSE", FALSE).replace("HIDDEN", FALSE)
    path.write_text(text, encoding=encoding)
    return path


def summary(path):
    return [(finding.line, finding.status) for finding in sr.check(path).findings]


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format(tmp_path, suffix):
    assert summary(write(tmp_path, f"a.{suffix}", FORMATS[suffix])) == [(3, "proved"), (5, "refuted")]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_other_encodings_and_line_ends(tmp_path, encoding):
    assert summary(write(tmp_path, "a.tex", "Fréchet\r\n$$FALSE$$\r\n", encoding)) == [(2, "refuted")]


def test_macros_come_into_force_in_order_and_a_bad_one_costs_only_its_users(tmp_path):
    text = r"""\newcommand{\pw}[2][2]{(#2)^{#1}} \def\loop{\loop x} \newcommand{\be}{\begin{equation}}
\def\ee{\end{equation}}
\be K = \pw{a + 1} = a^2 + 2a + 1 \ee
$$K = \loop = 2$$
\renewcommand{\pw}[1]{(#1)^3}
$$L = \pw{2a} = 8 a^3$$"""
    assert summary(write(tmp_path, "a.tex", text)) == [(3, "proved"), (4, "unchecked"), (6, "proved")]


def test_each_row_of_a_display_has_its_line_and_label(tmp_path):
    text = "\\begin{align}\nK &= 2(a + b) \\nonumber\\\\\n&= 2a + 2b \\label{one}\\\\\nL &= K/2 = a - b \\label{two}\n\\end{align}"
    first, second = sr.check(write(tmp_path, "a.tex", text)).findings
    assert (first.line, first.label, second.line, second.label) == (2, "one", 4, "two")
    assert second.status == "refuted" and [(use.line, use.label) for use in second.uses] == [(2, "one")]


def test_included_files_stay_inside_the_folder(tmp_path):
    write(tmp_path, "outside.tex", "$$FALSE$$")
    write(tmp_path, "paper/own.sty", r"\newcommand{\two}{2}")
    write(tmp_path, "paper/parts/one.tex", "\n$$K = \\two a = 3 a$$\\input{main}")
    (tmp_path / "paper" / "link.tex").symlink_to(tmp_path / "outside.tex")
    inputs = "".join(
        f"\\input{{{name}}}\n" for name in ("parts/one", "../outside", tmp_path / "outside", "link", "none")
    )
    report = sr.check(write(tmp_path, "paper/main.tex", "\\usepackage{own,amsmath}\n" + inputs))
    assert [(finding.file, finding.line) for finding in report.refuted] == [
        (str(tmp_path / "paper/parts/one.tex"), 2)
    ]
    causes = [note.rpartition(": ")[2] for note in report.notes]
    assert causes == [
        "it includes itself",
        *["it is outside the manuscript's folder"] * 3,
        "there is no such file",
    ]


def test_a_table_in_latex(tmp_path):
    rows = "".join(f"{n} & {value} \\\\\n" for n, value in enumerate(["0.900", "0.810", "0.729", "0.566"], 1))
    text = (
        "$$R_n = 0.9^n$$\n\\begin{tabular}{|c|c|}\\hline\n$n$ & $R_n$ \\\\ \\hline\n"
        + rows
        + "\\end{tabular}"
    )
    assert summary(write(tmp_path, "a.tex", text)) == [(1, "given"), (7, "refuted")]


@pytest.mark.parametrize(
    "damage",
    [
        r"$$\frac{a}{ = 1$$",
        "a lone $ sign",
        r"\begin{equation} x = ",
        "}}} {{{",
        "$$x = 9^{9^{9^9}} = 1$$",
        "$$" + "(" * 3000 + "$$",
    ],
)
def test_damage_does_not_stop_the_rest(tmp_path, damage):
    assert summary(write(tmp_path, "a.tex", damage + "\n\nThen it goes on.\n$$FALSE$$"))[-1] == (4, "refuted")


def test_what_is_no_manuscript_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"is a PDF.*convert it to Markdown"):
        sr.check(write(tmp_path, "a.pdf", "%PDF-1.5"))
    with pytest.raises(InputError, match="cannot read"):
        sr.check(tmp_path / "none.tex")
    with pytest.raises(LimitError, match="limit for a manuscript"):
        sr.check(write(tmp_path, "a.tex", "x" * 5_000_001))
    for i in range(12):
        write(tmp_path, f"f{i}.tex", f"\\input{{f{i + 1}}}" * 4)
    with pytest.raises(LimitError, match="500 files"):
        sr.check(tmp_path / "f0.tex")


def test_text_stays_text_in_every_format(tmp_path):
    label = r"<script>x</script>"
    report = sr.check(
        write(tmp_path, "a.tex", f"$$FALSE \\label{{{label}}}$$ $$\\write18{{ls}} = \\input{{#}}$$")
    )
    assert report.findings[0].label == label == json.loads(report.report("json"))["findings"][0]["label"]
    assert "<script" not in report.report("html") and "<math" in report.report("html")
    assert "<script" not in report.report("markdown")
    assert r"\write18" not in report.report("latex")
    assert report.report("json") == sr.check(tmp_path / "a.tex").report("json")
