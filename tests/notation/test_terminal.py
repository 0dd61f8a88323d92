"""Text for terminals and notebooks."""

import io
import sys
from types import SimpleNamespace

import pytest
import sympy as sp

import symrel as sr
from symrel.notation.terminal import readable, shows_unicode

t, lam, mu, a, b, s = sr.symbols("t lambda mu a b s")
k = sp.Symbol("k", integer=True)


@pytest.mark.parametrize(
    ("value", "unicode", "ascii"),
    [
        (-a + b, "b - a", "b - a"),
        (sp.Symbol(r"\theta^l") / (2 * lam**2), "θˡ/(2λ²)", "theta^l/(2*lambda^2)"),
        (mu / (lam + mu) * sp.exp(-lam * t), "(μ/(λ + μ)) e^(-λt)", "(mu/(lambda + mu))*e^(-lambda*t)"),
        (s**2 + s * (lam + mu) + lam**2, "s² + (λ + μ) s + λ²", "s^2 + (lambda + mu)*s + lambda^2"),
        (sp.sqrt(sp.pi) * b, "√(π) b", "sqrt(pi)*b"),
        (sp.Piecewise((a, t <= 1), (0, True)), "a if t ≤ 1; 0 otherwise", "a if t <= 1; 0 otherwise"),
        (sp.Sum(a**k, (k, 0, sp.oo)), "∑[k=0..∞] aᵏ", "sum[k=0..oo] a^k"),
        (sr.Interval(a / 2, b), "[a/2, b]", "[a/2, b]"),
        (sp.Symbol("pump A") * a, "a pump A", "a*pump A"),
    ],
    ids=range(9),
)
def test_both_alphabets(value, unicode, ascii):
    assert (readable(value, unicode=True), readable(value, unicode=False)) == (unicode, ascii)


@pytest.mark.parametrize("unicode", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        "a/(b*t) - (a + b)/(lambda*mu)",
        "(a/b)^(t - 1)/(1 + (t/b)^a)^2",
        "exp(-(t/b)^a)/(2*sqrt(a + b))",
        "1/(1 + 1/(a + 1/b)) - a^(b/t)*t/3",
        "(1 - a)^2*lambda^3/(mu*(t + 1)*sqrt(2))",
    ],
)
def test_brackets_keep_the_value(text, unicode):
    formula = sr.parse(text)
    assert sp.simplify(sr.parse(readable(formula, unicode=unicode), formula.free_symbols) - formula) == 0


def test_cases_on_lines_and_the_fallback(monkeypatch):
    assert readable(sp.Piecewise((a, t < 1), (0, True)), lines=True) == "a if t < 1\n0 otherwise"
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert not shows_unicode()
    assert readable(lam**2) == "lambda^2"


def test_notebooks_show_the_journal_form(monkeypatch):
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    shell = SimpleNamespace(display_formatter=formatter)
    monkeypatch.setattr(sys.modules["IPython"], "get_ipython", lambda: shell)
    formula = sp.exp(-lam * t) * sp.exp(-mu * t)

    def shown(value):
        return formatter.format(value)[0].get("text/latex")

    before = shown(formula)
    sr.init_printing()
    assert shown(formula) == rf"$\displaystyle {sr.latex(formula)}$" != before
    assert sr.latex(formula) in shown({"up": formula})
    assert shown([1, "a"]) is None
    sr.init_printing(False)
    assert shown(formula) == before
