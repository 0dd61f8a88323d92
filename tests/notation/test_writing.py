"""The style of what is written."""

import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.errors import InputError
from symrel.notation.document import document
from symrel.notation.escaping import escape_latex, escape_markdown, math_text
from symrel.notation.plain import plain
from symrel.notation.tables import table

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
exp = sp.exp
AWKWARD_TEXT = "[x] *a_1* & 5% #2 $3 {b} ~^\\input <c|d> λ≤θ → “é ł ß” 𝛼 中 فارسی \x00\n\nend"
STYLE = [
    (3 * exp(-2 * lam * t) - 2 * exp(-3 * lam * t), r"3 e^{-2 \lambda t} - 2 e^{-3 \lambda t}"),
    (exp(-lam * t) * exp(-mu * t) - exp(-lam * t) + 1, r"1 - e^{-\lambda t} + e^{-(\lambda + \mu) t}"),
    (exp(-t / 10) + exp(-t / 50) + exp(-t), "e^{-t/50} + e^{-t/10} + e^{-t}"),
    (exp(a) * exp(-b), "e^{a - b}"),
    (1 + (exp(-b * t) - exp(-a * t)) / ((b - a) * t), r"1 - \frac{e^{-a t} - e^{-b t}}{(b - a) t}"),
    (exp(-((t / a) ** b)), "e^{-(t/a)^{b}}"),
    (
        (11 * lam**2 + 4 * lam * mu + mu**2) / (6 * lam**3),
        r"\frac{11 \lambda^{2} + 4 \lambda \mu + \mu^{2}}{6 \lambda^{3}}",
    ),
    (sp.Symbol(r"\underline{\lambda}_{32}") + sp.Symbol("mu_12"), r"\underline{\lambda}_{32} + \mu_{12}"),
    (sp.Symbol("R_sys") * sp.log(2), r"R_{\mathrm{sys}} \ln(2)"),
    (sp.Symbol("a&b%"), r"\text{a\&b\%}"),
    (
        [1, Fraction(1, 3), 0.25, Decimal("1.50"), np.float64(1e-9), "a b"],
        r"\left[1, \frac{1}{3}, 0.25, 1.50, 1 \times 10^{-9}, \text{a b}\right]",
    ),
    (float("-inf"), r"-\infty"),
]


@pytest.mark.parametrize(("value", "expected"), STYLE, ids=range(len(STYLE)))
def test_journal_style(value, expected):
    assert sr.latex(value) == expected


def test_a_number_shows_the_digits_it_holds():
    assert sr.latex(sp.Float("281.5527", 6), digits=9) == "281.553"
    assert sr.latex(sr.evaluate(sp.pi)) == "3.14159265358979"
    assert sr.latex(sr.evaluate(sp.pi, digits=30)) == "3.14159265358979323846264338328"
    assert sr.latex(sr.evaluate(sp.pi / 10**9), digits=3) == r"3.14 \times 10^{-9}"


def test_integers_of_any_length_print():
    assert sr.latex(sp.Integer(10) ** 5000, width=None) == plain(sp.Integer(10) ** 5000) == "1" + "0" * 5000


def test_a_repeated_part_is_named_once():
    root = sp.sqrt(lam**2 + 6 * lam * mu + mu**2)
    expr = sum(
        (root + s * (3 * lam + mu)) / (2 * root) * exp(-(3 * lam + mu - s * root) * t / 2) for s in (1, -1)
    )
    text = sr.latex(expr)
    assert "where" in text and text.count(r"6 \lambda \mu") == 1
    assert "\n" not in sr.latex(expr, width=None)


def test_a_shared_graph_is_printed_without_walking_its_tree():
    expr = a + b
    for _ in range(40):
        expr = sp.Add(sp.sin(expr, evaluate=False), sp.cos(expr, evaluate=False), evaluate=False)
    assert len(sr.latex(expr)) < 5000


def test_modes_and_labels():
    assert sr.latex(a, "display", lhs="R_s(t)") == r"\[ R_{s}(t) = a \]"
    assert r"\input" not in sr.latex(a, lhs=r"\input{x}")
    assert sr.latex(a, "document").startswith(r"\documentclass")
    for options in ({"mode": "inline"}, {"width": 5}, {"digits": 0}):
        with pytest.raises(InputError):
            sr.latex(a, **options)


def test_dicts_and_rows_are_booktabs_tables():
    text = sr.latex({"t = 1": {"R_low": 0.5, "R": a}, "50%": {"R_low": 0.25, "R": b}})
    assert r" & R\_low & R \\" + "\n\\midrule" in text and r"50\% & $0.25$ & $b$ \\" in text
    assert sr.latex(np.array([[1, 2], [3, 4]])) == sr.latex([(1, 2), (3, 4)])


def test_markdown_shows_text_as_typed():
    assert escape_markdown("1. [a](b) <i>`c`|\n# $d$") == r"1\. \[a\](b) &lt;i&gt;\`c\`\| \# \$d\$"
    assert escape_markdown("-0.5") == "-0.5"


@needs_tex
def test_text_tables_and_models_compile_within_the_margins(tmp_path):
    long = sp.expand((a + b + lam + 1) ** 4)
    parts = [
        escape_latex(AWKWARD_TEXT),
        f"${math_text(AWKWARD_TEXT[:40])}$",
        table([(AWKWARD_TEXT * 2, long / (long + t), 1.5)] * 4, header=["note", "formula", lam]),
        table([[row * 1.1234567 + column for column in range(20)] for row in range(70)], header=range(20)),
        *(
            sr.latex(value, "display")
            for value in (sr.Interval(long, long + 1), [long, a], sr.Weibull(shape=a, scale=b))
        ),
    ]
    source = document("\n\n".join(parts), title=AWKWARD_TEXT)
    assert source.isascii() and not re.search("[\x00-\x08]", source)
    compile_tex(source, tmp_path)


def test_a_long_table_states_its_widths_so_that_one_run_aligns_it():
    columns = sr.latex([{"n": n, "name": "pump" * (n % 5)} for n in range(80)]).splitlines()[0]
    assert "longtable" in columns and columns.count("pt}") == 2


@needs_tex
def test_a_long_table_of_wide_letters_compiles(tmp_path):
    rows = [{"n": n, "name": "MW" * (n % 3), "kind": "nun" * 4, "": "", "x": 1.5**n} for n in range(90)]
    assert compile_tex(sr.latex(rows, "document"), tmp_path).exists()
