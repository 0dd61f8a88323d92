"""What a document's formulas are read as. Each expected value is built with SymPy directly."""

import pytest
import sympy as sp

import symrel as sr
from symrel.notation.plain import plain
from symrel.notation.statements import (
    Covariance,
    Expectation,
    Notation,
    Occurs,
    Probability,
    Variance,
    read_condition,
    read_statement,
)

a, b, c, i, j, k, m, n, s, u, y, A, B, Y, Z = sp.symbols("a b c i j k m n s u y A B Y Z", real=True)
G, g, q_, y_ = map(sp.Function, ["G", "g", "q_", "y_"])
KNOWN = Notation(frozenset("Gg"), frozenset("abcmnuy"), frozenset("q"))


def real(name):
    return sp.Symbol(name, real=True)


def indicator(event):
    return sp.Piecewise((1, event), (0, True))


SIDES = {
    # functions and factors
    r"G(y + c) - c(1 + y) + g(y \mid a; b)": G(y + c) - c * (1 + y) + g(y, a, b),
    r"c y^{c-1}(1 + y) G^{m-1}(y)": c * y ** (c - 1) * (1 + y) * G(y) ** (m - 1),
    r"G^{-1}(u) + G^*(s) + \bar G(y)": sum(
        sp.Function(key)(x) for key, x in [("G^{-1}", u), ("G^*", s), (r"\overline{G}", y)]
    ),
    r"G'(y) + \frac{\partial \ell}{\partial a}": G(y).diff(y) + sp.Derivative(real("ell"), a),
    r"\left.\frac{d}{ds} G(s)\right|_{s=0}": sp.Subs(G(s).diff(s), s, 0),
    r"\int_0^\infty y \, dG(y)": sp.Integral(y * G(y).diff(y), (y, 0, sp.oo)),
    r"a^{(0)} + \mu_2' + c^{(a-1)}": real("a^{(0)}") + real(r"\mu_2'") + c ** (a - 1),
    r"(\rm{e}^c - 1)^{-1} + 2 e{^{-c y}}": 1 / (sp.exp(c) - 1) + 2 * sp.exp(-c * y),
    r"\sqrt{y^2} + (y - a)^+ + (Y \wedge y)": abs(y) + sp.Max(y - a, 0) + sp.Min(Y, y),
    # special functions
    r"\psi(a) + \psi'(a) + \psi_1(2a)": sp.digamma(a) + sp.trigamma(a) + sp.trigamma(2 * a),
    r"W_{-1}(-y) K_{a - \frac12}(2y)": sp.LambertW(-y, -1) * sp.besselk(a - sp.S.Half, 2 * y),
    r"I_{1-y^c}(a, b) B(y; a, b)": sp.betainc_regularized(a, b, 0, 1 - y**c) * sp.betainc(a, b, 0, y),
    r"\Phi^{-1}(u) \Phi^{a-1}(y/b)": sp.sqrt(2)
    * sp.erfinv(2 * u - 1)
    * ((1 + sp.erf(y / b / sp.sqrt(2))) / 2) ** (a - 1),
    r"\Gamma(a, y) + \Gamma(a; y)": sp.uppergamma(a, y) + sp.Function("Gamma")(a, y),
    r"\mathrm{Gamma}(a, b)": sp.Function("Gamma")(a, b),
    # sequences
    r"q_0 + q_{n+1}(y) + q_{sys}": q_(0) + q_(n + 1, y) + real("q_sys"),
    r"y_1 + \sum_{j=2}^m y_j": y_(1) + sp.Sum(y_(j), (j, 2, m)),
    r"y_1 y_2 \cdots y_m": sp.Product(y_(i), (i, 1, m)),
    r"\sum y_i + \sum_{k \ge 1} u^k": sp.Sum(y_(i), (i, 1, n)) + sp.Sum(u**k, (k, 1, sp.oo)),
    r"\Big[-e^{-c s}\Big]_0^y": 1 - sp.exp(-c * y),
    # probability
    r"\Pr\{Y > a + b | Y > a\}": Probability(sp.Gt(Y, a + b), sp.Gt(Y, a)),
    r"P(A \cap B) / P(B)": Probability(Occurs(A) & Occurs(B)) / Probability(Occurs(B)),
    r"\mathsf{E}\left[Y^2\right] - (\E Y)^2": Expectation(Y**2) - Expectation(Y) ** 2,
    r"Var(Y \mid Z = 1) + \operatorname{Cov}(Y, Z)": Variance(Y, sp.Eq(Z, 1)) + Covariance(Y, Z),
    r"\mathbb{1}_{\{y > 0\}} + I(y < a) + I_{[0, 1)}(u)": indicator(y > 0)
    + indicator(y < a)
    + indicator((u >= 0) & (u < 1)),
    # other objects
    r"[a + c, b - c)": sp.Interval(a + c, b - c, False, True),
    r"2\begin{pmatrix} -a & a \\ b & -b \end{pmatrix}": sp.ImmutableMatrix(
        [[-2 * a, 2 * a], [2 * b, -2 * b]]
    ),
    r"\begin{cases} a & k = 0 \\ b & k = 1, 2, \dots \end{cases}": sp.Piecewise(
        (a, sp.Eq(k, 0)), (b, sp.Eq(sp.floor(k), k) & (k >= 1))
    ),
}


@pytest.mark.parametrize(("text", "expected"), SIDES.items(), ids=range(len(SIDES)))
def test_a_side(text, expected):
    side = read_statement("z = " + text, KNOWN).sides[1]
    assert (side.error, side.expr) == ("", expected)


@pytest.mark.parametrize(
    "text",
    [r"a \pm b", r"\max(Y)", r"(e^{\mathbf{A}})_{1j}", r"a \text{ times } b", r"2\,\mathrm{h} + 1", "(a"],
)
def test_a_bad_side_costs_only_itself(text):
    sides = read_statement(rf"a := {text} \approx b", KNOWN).sides
    assert [side.expr for side in sides] == [a, None, b]
    assert sides[1].error


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("H(y + c)", [sp.Function("H")(y + c), real("H") * (y + c)]),
        (r"\psi(a + 2)", [sp.digamma(a + 2), sp.Function("psi")(a + 2)]),
        ("w_0^M", [real("w_0^M"), real("w_0") ** real("M")]),
        ("1/2c", [1 / (2 * c), c / 2]),
        (r"\ln(1 - y)^2", [sp.log(1 - y) ** 2, sp.log((1 - y) ** 2)]),
        (r"\prod_{j=1}^m y_j c", [c * sp.Product(y_(j), (j, 1, m)), sp.Product(c * y_(j), (j, 1, m))]),
        ("G(y) u(1 - u)", [G(y) * u * (1 - u)]),
    ],
)
def test_each_open_reading(text, readings):
    found = read_statement("z = " + text, KNOWN)
    assert [reading.sides[1].expr for reading in found.readings()] == readings
    assert [found.reread(guess).sides[1].expr for guess in found.guesses] == readings[1:]


def test_a_documents_function_hides_the_standard_one():
    found = read_statement(r"\psi(a + 2)", Notation(functions=frozenset(["psi"])))
    assert (found.sides[0].expr, found.guesses) == (sp.Function("psi")(a + 2), ())


def test_units_and_decimals():
    found = read_statement(r"0.50 c + 2.5 \times 10^{-3} = 4 \,\mathrm{h}^{-1} = 12.5\% = 3 \text{ hours}")
    assert [(side.expr, side.unit) for side in found.sides[1:]] == [
        (4, "h^-1"),
        (sp.S(25) / 2, "%"),
        (3, "hours"),
    ]
    general, (first, second) = found.sides[0].with_placeholders()
    assert (found.sides[0].decimals, general) == (("0.50", "2.5"), first * c + second / 1000)


def test_conditions():
    [avoided] = read_condition(r"a \ne 0, -1, \dots")
    assert [bool(avoided.subs(a, value)) for value in (1, 0, -7, -sp.S(15) / 2)] == [True, False, False, True]
    assert read_condition(r"k \in \mathbb{N}_0") == ((k >= 0) & sp.Eq(sp.floor(k), k),)
    assert read_condition("a + b") is None


def test_a_sequence_prints_as_it_was_written():
    text = r"\sum_{k=1}^{n} y_{(k)} q_{k,n}(u) q_{k + 1}^{2}"
    expr = read_statement(text).sides[0].expr
    assert read_statement(sr.latex(expr)).sides[0].expr == expr
    assert all(part in plain(expr) for part in ("y_{(k)}", "q_{k,n}(u)", "q_{k+1}**2"))
