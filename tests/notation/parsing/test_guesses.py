"""A formula on its own: where it is read in one of several ways, and the forms with dots and limits."""

import pytest
import sympy as sp

import symrel as sr
from symrel.errors import SymrelWarning
from symrel.notation.reading import chain_readings, parse_chain

a, b, c, n, x, y = sr.symbols("a b c n x y")


def named(name):
    return sp.Symbol(name, positive=True)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1 + G(y + c)", [1 + named("G") * (y + c), 1 + sp.Function("G")(y + c)]),
        ("1 + E[y - c]", [1 + named("E") * (y - c), 1 + sp.Function("E")(y - c)]),
        (r"1 + \psi(a)", [1 + sp.Function("psi")(a), 1 + sp.digamma(a)]),
        ("2 c^{(0)} + y", [2 + y, 2 * named("c^{(0)}") + y]),
        (r"2\Gamma(a; y)", [2 * sp.uppergamma(a, y), 2 * sp.Function("Gamma")(a, y)]),
        ("c(1 - c)^2", [c * (1 - c) ** 2]),
        ("c(1 - y) + c", [c * (1 - y) + c]),
    ],
)
def test_each_open_reading_is_given(text, readings):
    assert [chain.sides[0] for chain in chain_readings(text)] == readings


def test_a_declared_function_may_have_its_standard_meaning():
    found = [chain.sides[0] for chain in chain_readings("K_{a}(2y)", functions=["K_a"])]
    assert found == [sp.Function("K_a")(2 * y), sp.besselk(a, 2 * y)]


def test_a_guess_is_warned_of_until_the_name_is_declared():
    with pytest.warns(SymrelWarning, match="c was read as a factor; it may be a function"):
        assert sr.parse_latex("c(1 - y)") == c * (1 - y)
    with pytest.warns(SymrelWarning, match="standard function"):
        assert sr.parse_latex("1 - I_y(a, b)") == 1 - sp.betainc_regularized(a, b, 0, y)
    assert sr.parse_latex("c(1 - y)", "c y") == c * (1 - y)
    assert sr.parse_latex("c(1 - y)", functions="c") == sp.Function("c")(1 - y)


def test_an_upright_letter_can_still_be_declared():
    for letter in "HK":
        found = sr.parse_latex(rf"1 + \operatorname{{{letter}}}_0(y)", functions=[f"{letter}_0"])
        assert found == 1 + sp.Function(f"{letter}_0")(y)


def test_a_bare_word_joins_conditions():
    assert parse_chain("a + b, a>1~and~b>2", syntax="latex").conditions == (a > 1, b > 2)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"1 + \frac12 + \cdots + \frac1n", sp.Rational(137, 60)),
        (r"7 + 1 + x + x^2 + \dots + x^{n-1}", 7 + sp.Rational(31, 16)),
        (r"x - \frac{x^2}{2} + \frac{x^3}{3} - \cdots", sp.log(sp.Rational(3, 2))),
        (r"1 + x + \frac{x^2}{2!} + \frac{x^3}{3!} + \ldots", sp.sqrt(sp.E)),
        (r"n(n-1)\cdots 1", 120),
        (r"x(x+1)\cdots(x+n-1) - (x)_n", 0),
        (r"1^3 + 2^3 + \dots + 10^3", 3025),
        (r"\left[y^2 + n y\right]_{y=x}^1", sp.Rational(13, 4)),
        (r"\left[-e^{-y}\right]_{y=0}^{\infty}", 1),
        (r"{}_2F_1(1, 1; 2; x)", 2 * sp.log(2)),
        # The cases of the inner product must stay inside it.
        (r"\sum_{j=1}^n j \prod_{k=1, k \ne j}^n \frac{k}{k - j}", 0),
    ],
)
def test_dots_and_limits(text, value):
    found = sr.parse_latex(text)
    assert found.free_symbols <= {n, x}
    assert abs((found.subs({n: 5, x: sp.S.Half}).doit().doit() - value).evalf()) < 1e-12


@pytest.mark.parametrize(
    "text", [r"1 + \dots + (2n - 1)", r"1 + 2 + \dots", r"a + b + \dots + y", "[a b]_0^1"]
)
def test_an_unclear_pattern_is_refused(text):
    with pytest.raises(sr.SymrelError, match=r"not clear|unclear"):
        sr.parse_latex(text)
