"""What the parsers refuse. In the texts here, § marks the place that the error must point at."""

import contextlib
import pickle
import random

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.errors import InputError, LimitError
from symrel.notation.source import ParseError, UnknownNameError

LATEX = [
    # broken
    "a+b §) +c",
    r"e^§{-2\lambda t",
    "§(a + b",
    "(a + b§]",
    "a +§",
    "§",
    r"\frac§{a}",
    "a §% b",
    "x^2§^3",
    r"§\begin{cases} a",
    r"§\input{file}",
    r"1 + 3 + §\ldots + n",
    "1,§000",
    "0§{,}5",
    r"\int_0^1 x§",
    "§P(a | b) + 1",
    r"§\begin{pmatrix} a \end{pmatrix}",
    r"t §\text{ hours}",
    "n!§!",
    r"1 + \frac{1}§{0}",
    r"§\sum_i x_i",
    # ambiguous
    r"1/2§\lambda",
    r"\ln(1-p§)^2",
    r"\exp(-t/a§)^b",
    r"\sin x§/2",
    r"\ln a\,§b",
    r"\ln x§(1 - x)",
    "x^§12",
    r"\lambda_§12",
    r"2§\frac{1}{2}",
    "2 §3",
    "§{a + b}c",
    "§{ab}^2",
    "1 - §{a + b}",
    "1 + §R(t)",
    "§R^2(t) + 1",
    "|a§|b|c|",
    r"\prod_{i=1}^n x_i §t",
    r"\sum_{k=0}^n k + §k",
    r"§\underline{\lambda \mu}",
    r"§\overline{x^2}",
    r"x = a \\ §y = b",
    "x = a, §y = b",
    r"\frac{d}{dt}(1 + t) §t",
    r"1 + §\frac{dR}{dt}",
    "2§e-1",
    "e^§-t",
    "x^§-1",
    r"\int_0^1 t \, d§F(t)",
    r"\int_0^1 c §d x dx",
    r"\sum_{i=1}^2 §x_{l_i}",
    r"\ln\frac{a}{b} §t",
    r"§\mathrm{Var}(X + Y) + 1",
    r"R = e^{-t} \; §t > 0",
    "§{}^nC_k",
    r"\int_0^1 §dx \, x",
    r"[a + b] §(46)",
    r"\Gamma^§{-1}(x)",
]
TEXT = [
    '§len("abc")*t',
    "§__import__('os')",
    "x§.real",
    "a §% b",
    "1/2§x",
    "e^-λ§t",
    "§sin x",
    "a §@ b",
    "x /§/ 2",
    "lambda_1§_ + 1",
    "§f(x)",
    "§sqrt(1, 2)",
    "§Integral(x)",
    r"§\frac{1}{2}",
]


@pytest.mark.parametrize(
    ("read", "marked"), [(sr.parse_latex, t) for t in LATEX] + [(sr.parse, t) for t in TEXT]
)
def test_an_error_points_at_the_place(read, marked):
    with pytest.raises(ParseError) as caught:
        read(marked.replace("§", ""))
    assert caught.value.position == marked.index("§")


def test_the_message_shows_line_and_place():
    with pytest.raises(ParseError) as caught:
        sr.parse_latex("a +\nb ) + c")
    assert str(caught.value) == "line 2, column 3: this bracket closes nothing\n    b ) + c\n      ^"


def test_an_unknown_name_gets_the_nearest_known_one():
    with pytest.raises(UnknownNameError, match="did you mean lambda_32") as caught:
        sr.parse_latex(r"t \lambda_{23}", ["mu_23", "lambda_32", "t"])
    assert pickle.loads(pickle.dumps(caught.value)).nearest == "lambda_32"


def test_namesakes_and_bad_arguments_are_refused():
    with pytest.raises(ParseError, match="several different"):
        sr.parse("x", [sp.Symbol("x"), sp.Symbol("x", positive=True)])
    for arguments in [(None,), ("x", [1]), ("x", 5), ("x", (), [sp.sin])]:
        with pytest.raises(InputError):
            sr.parse(*arguments)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "10^5000",
        "1e999999999",
        "9" * 5000,
        "10^3999 * 10^3999",
        "1000000!",
        "gamma(10^6 + 1/2)",
        "binomial(10^9, 10^8)",
        "uppergamma(10^6, x)",
        "expint(-10^6, x)",
        "(2x)^(10^9)",
        "sqrt(2)^(10^9)",
        "exp(10^9 * log(2))",
        "(2^x)^(10^9/x)",
        "exp(exp(exp(exp(10))))",
        "pi^pi^pi^pi^pi",
        "x+" * 60_000,
        "(" * 500 + "x" + ")" * 500,
        "x^" * 2000 + "x",
        "max(Product(k, (k, 1, 10^9)), 2)",
        "RootSum((x + a + b + c + d)^90 + 1, Lambda(x, x))",
        "Sum(x_i, (i, 1, 10^6))",
    ],
    ids=lambda text: text[:25],
)
def test_text_past_a_limit(text):
    with pytest.raises(LimitError):
        sr.parse(text)


DOUBLING = ", ".join(rf"A_{{{i}}} = \sin A_{{{i + 1}}} + \cos A_{{{i + 1}}}" for i in range(1, 30))


@pytest.mark.parametrize(
    "text",
    [
        "9^{9^{9^9}}",
        "{" * 99 + "x" + "}" * 99,
        r"\def\a{\a\a}\a",
        r"\def\a#1{\a{#1#1}}\a x",
        r"A_1 \text{ where }" + DOUBLING,
    ],
    ids=lambda text: text[:25],
)
def test_latex_past_a_limit(text):
    with pytest.raises(LimitError):
        sr.parse_latex(text)


def test_modest_powers_with_vast_exact_forms_are_held():
    held = sr.parse("0.9999^8760 + (500/1230)^1.23456789")
    with mpmath.workdps(40):
        expected = mpmath.mpf("0.9999") ** 8760 + (mpmath.mpf(500) / 1230) ** mpmath.mpf("1.23456789")
        assert abs(sr.evaluate(held, digits=30) - expected) < 1e-29
    assert sr.parse_latex(sr.latex(held)) == sr.parse(str(held)) == held


def test_a_steep_polynomial_is_never_multiplied_out():
    p = sp.Symbol("p", real=True)
    assert sr.parse("log(1 - (1 - p)^100000)") == sp.log(1 - (1 - p) ** 100000)
    with pytest.raises(LimitError, match="real symbol"):
        sr.parse("log(1 - (1 - p)^100000)", [sr.symbols("p")])


SCRAPS = r"""x t 1 2.5 + - / ^ _ { } { } ( ) [ ] | , = < ! ' & $ \\ \frac \sqrt \sum_{i=1}^n \int \int_0^1 dx
    \ln \exp e \bar \left \right \lim_{x\to0} \text{if} \text{where} \begin{cases} \end{cases}
    \mathrm \operatorname \frac{d}{dt} p
    \quad \over \def \max E_1 \Gamma \inf \in : Sum( Piecewise( ` ** ² λ exp( # \rm"""


@pytest.mark.parametrize("read", [sr.parse_latex, sr.parse])
def test_scrambled_input_raises_nothing_but_our_errors(read):
    rng, scraps, successes = random.Random(1), SCRAPS.split(), 0
    for _ in range(1500):
        with contextlib.suppress(sr.SymrelError):
            successes += isinstance(
                read(" ".join(rng.choices(scraps, k=rng.randint(1, 6))), functions="p"), sp.Basic
            )
    assert successes > 15
