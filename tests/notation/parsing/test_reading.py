"""What the parsers read. Each expected value is built with SymPy directly."""

import pytest
import sympy as sp

import symrel as sr
from symrel.notation.names import canonical_name
from symrel.notation.reading import parse_chain
from symrel.numerics.evaluation.roots import Root

t, lam, mu, a, b, c, n, p, q, x, y = sr.symbols("t lambda mu a b c n p q x y")
k = sp.Symbol("k", integer=True)
signed_x, signed_t = sp.symbols("x t", real=True)
half = sp.Rational(1, 2)


def named(name):
    return sp.Symbol(name, positive=True)


LATEX = {
    # names
    r"\underline{\lambda}_{32}": named(r"\underline{\lambda}_{32}"),
    r"\overline{\mu_{12}} + \bar\mu_{12} + \overline{\mu}_{12}": 3 * named(r"\overline{\mu}_{12}"),
    r"\tilde{\lambda} \widetilde\lambda": named(r"\tilde{\lambda}") ** 2,
    r"\lambda^2_1 + x'^2 + x^{\prime} + t^*": named("lambda_1") ** 2
    + named("x'") ** 2
    + named("x'")
    + named("t^*"),
    r"\theta^u": named("theta") ** named("u"),
    r"\gamma t + R + r": named("gamma") * t + named("R") + named("r"),
    r"\frac{\mu}{\lambda+\mu} {A}_{0} + 1": mu / (lam + mu) * named("A_0") + 1,
    r"R_{\text{sys}} R_{\rm sys} R_{sys} / \mathrm{MTTF}": named("R_sys") ** 3 / named("MTTF"),
    "λ̄ × μ₁² − 1": named(r"\overline{\lambda}") * named("mu_1") ** 2 - 1,
    # products, fractions and numbers
    r"p(1-p)^2": p * (1 - p) ** 2,
    r"\lambda (1-c) t + \lambda": lam * (1 - c) * t + lam,
    r"\frac{2(a+b)}{c}": sp.Mul(2, a + b, 1 / c),
    r"\frac12 + \dfrac ab + {p \over q} + a/b \cdot c": half + a / b + p / q + a * c / b,
    r"0.1 + 0.2 + 2.5 \times 10^{-3} + 1e-3 + 5\% + 1\,000": sp.Rational(10003535, 10000),
    r"\sqrt2 \sqrt[3]{a} \sqrt[3]{-8}": -2 * sp.sqrt(2) * sp.cbrt(a),
    r"\frac{d + 1}{d x}": (named("d") + 1) / (named("d") * x),
    r"\Bigl[ a \,\bigl\{ b + \left( c \right) \bigr\} \Bigr]": a * (b + c),
    # functions
    r"e^{-\lambda t}": sp.exp(-lam * t),
    r"\mathrm{e}^{a} + {\rm e}^b + \exp\left\{c\right\} + exp(x)": sum(map(sp.exp, [a, b, c, x])),
    r"\cosh \lambda t \sinh^2 x": sp.cosh(lam * t) * sp.sinh(x) ** 2,
    r"\ln a \log b + \log_2 x + \ln 2/\lambda": sp.log(a) * sp.log(b) + sp.log(x, 2) + sp.log(2) / lam,
    r"\log{\left(x \right)}^{2} + \tanh^{-1}(x)": sp.log(x) ** 2 + sp.atanh(x),
    r"\Gamma(a) \Gamma(a, x) \gamma(a, x)": sp.gamma(a) * sp.uppergamma(a, x) * sp.lowergamma(a, x),
    r"E_2(x) + \mathrm{Ei}(x) + \operatorname{erfc}(x)": sp.expint(2, x) + sp.Ei(x) + sp.erfc(x),
    r"\Phi(x)": (1 + sp.erf(x / sp.sqrt(2))) / 2,
    r"\binom{n}{2} {n \choose a} (n-1)!": sp.binomial(n, 2) * sp.binomial(n, a) * sp.factorial(n - 1),
    r"\min(a, b) + \max\{a, 1\} + |a - b| + \lfloor x \rfloor": sp.Min(a, b)
    + sp.Max(a, 1)
    + abs(a - b)
    + sp.floor(x),
    # operators
    r"\int_0^1 x\lambda \,\mathrm{d}\lambda": sp.Integral(x * lam, (lam, 0, 1)),
    r"\int_0^1 \frac{dx}{1+x} + 1": sp.Integral(1 / (1 + x), (x, 0, 1)) + 1,
    r"\int\limits_0^\infty \int_0^x a + y \, dy dx": sp.Integral(a + y, (y, 0, x), (x, 0, sp.oo)),
    r"\sum_{k=0}^{n} p^k q + 1": sp.Sum(p**k * q, (k, 0, n)) + 1,
    r"\sum_{k=0}^n k / \sum_{k=1}^n k^2": sp.Sum(k, (k, 0, n)) / sp.Sum(k**2, (k, 1, n)),
    r"\sum_{i=1}^2 \lambda_{i+1} t": (named("lambda_2") * t + named("lambda_3") * t),
    r"\prod_{\substack{j=1 \\ j \neq 2}}^{3} x_j": named("x_1") * named("x_3"),
    r"\prod_{k=1}^n x_k": sp.Product(sp.IndexedBase(x)[k], (k, 1, n)),
    r"\lim_{t \to \infty} e^{-t} + \lim_{x\to 1^-} x": sp.Limit(sp.exp(-t), t, sp.oo)
    + sp.Limit(x, x, 1, "-"),
    r"\frac{\partial^2}{\partial t^2} e^{-at}": sp.Derivative(sp.exp(-a * t), (t, 2)),
    r"\inf\{x \in [0, \infty) : x^3 \ge p\}": Root(sp.Lambda(x, x**3 - p), 0, sp.oo),
    # cases
    r"\begin{cases} 1-e^{-t}, & \text{if } t \ge 0 \\ 0 & \text{otherwise.}\end{cases}": sp.Piecewise(
        (1 - sp.exp(-signed_t), signed_t >= 0), (0, True)
    ),
    r"\left\{ \begin{array}{ll} a & \mbox{for $1<x<2$} \\ b, & x \in [2,3) \end{array}\right.": sp.Piecewise(
        (a, (x > 1) & (x < 2)), (b, (x >= 2) & (x < 3))
    ),
    r"\begin{cases} b & \text{else} \\ a, x > 1 \end{cases}": sp.Piecewise((a, x > 1), (b, True)),
    # typography
    r"$$R(t) = a + b. \tag{3} \label{eq:r}$$": a + b,
    r"\begin{align} R &= a + \\[2pt] &+ b \times \nonumber \\ &\times c \\ &\quad - x, \end{align}": a
    + b * c
    - x,
    r"\begin{split} (a + b) \\ \left[ c \right. \\ \left. + 1 \right] \end{split} \qquad (12)": (a + b)
    * (c + 1),
    "a % a comment\n + b": a + b,
    r"\newcommand{\lo}[1]{\underline{#1}} \def\rate{\lambda} \lo\rate_1": named(r"\underline{\lambda}_1"),
    r"A e^{-Bt}, \quad \text{where } A = a + b \text{ and } B = A^2": (a + b) * sp.exp(-t * (a + b) ** 2),
    r"1 - \rho, \quad \rho = \lambda/\mu, \quad \lambda, \mu > 0": 1 - lam / mu,
    r"p^2, \quad 0 < p < 1": sp.Piecewise((p**2, p < 1)),
    r"{\displaystyle R(t)={\frac {1}{\lambda }}.}": 1 / lam,
    r"\sum_{i=1}^2 x_i x_{crit}": named("x_1") * named("x_crit") + named("x_2") * named("x_crit"),
    r"x^2 = 4": sp.Eq(x**2, 4),
}
TEXT = {
    "exp(-lambda*t)": sp.exp(-lam * t),
    "(t/eta)^beta": (t / named("eta")) ** named("beta"),
    "1-Q + N*S + I*t + E": 1 - named("Q") + named("N") * named("S") + named("I") * t + named("E"),
    "2λt − μ₁² × 0.5": 2 * lam * t - named("mu_1") ** 2 / 2,
    "-a**b^2 + 2^-x * y + a/b/c": -(a ** (b**2)) + 2**-x * y + a / (b * c),
    "3p^2(1 - p) + beta(1 - c) + beta": 3 * p**2 * (1 - p) + named("beta") * (1 - c) + named("beta"),
    "gamma(a) * gamma + beta(a, b)": sp.gamma(a) * named("gamma") + sp.beta(a, b),
    "e^x + pi + 1.5e-3 + √x + n!": sp.exp(x) + sp.pi + sp.Rational(3, 2000) + sp.sqrt(x) + sp.factorial(n),
    "underline(lambda_32) + `pump A` + x1": named(r"\underline{\lambda}_{32}")
    + named("pump A")
    + named("x1"),
    "Sum(k, (k, 1, n)) + Integral(x, (x, 0, 1))": sp.Sum(k, (k, 1, n)) + sp.Integral(x, (x, 0, 1)),
    "Piecewise((a, (x > 1) & (x < 2)), (b, True))": sp.Piecewise((a, (x > 1) & (x < 2)), (b, True)),
    "A(t) = r/(r + 1) where r = mu/lambda": mu / lam / (mu / lam + 1),
}


@pytest.mark.parametrize(("text", "expected"), LATEX.items(), ids=range(len(LATEX)))
def test_latex(text, expected):
    assert sr.parse_latex(text) == expected


@pytest.mark.parametrize(("text", "expected"), TEXT.items(), ids=range(len(TEXT)))
def test_text(text, expected):
    assert sr.parse(text) == expected


def test_an_integral_is_over_its_differential():
    assert sr.parse_latex(r"\int_0^1 x\lambda \,\mathrm{d}\lambda").doit() == x / 2


def test_declared_symbols_come_back_as_themselves():
    own = [sp.Symbol("λ32"), sp.Dummy("t"), sp.Symbol(r"\bar{\mu_{12}}", real=True), sp.Symbol("theta^u")]
    expected = own[0] * own[1] + own[2] + own[3] ** 2
    assert sr.parse_latex(r"\lambda_{32} t + \overline{\mu}_{12} + {\theta^{u}}^2", own) == expected
    assert sr.parse("lambda_32 t + bar(mu_12) + (theta^u)^2", own) == expected


def test_declarations_settle_what_is_ambiguous():
    assert sr.parse_latex("p(1-p)^2", functions=["p"]) == sp.Function("p")(1 - p) ** 2
    assert sr.parse_latex(r"\lambda(t)", "lambda t") == lam * t
    assert sr.parse_latex(r"e^x \pi", ["e", "pi", x]) == named("e") ** x * named("pi")
    assert sr.parse_latex("2costs", ["cost", "s"]) == 2 * named("cost") * named("s")
    assert sr.parse_latex("ln(1 + p)", "l n p") == named("l") * n * (1 + p)
    assert sr.parse_latex("x y", [x], strict=False) == x * y


def test_derivatives_of_declared_functions():
    f = sp.Function(r"\underline{p}_1")
    for text in (
        r"\frac{d\underline{p}_1(t)}{dt}",
        r"\frac{\mathrm d}{\mathrm dt}\underline{p_1}(t)",
        r"\underline p_1'(t)",
    ):
        assert sr.parse_latex(text, [t], [f]) == f(t).diff(t)
    g = sp.Function("p")
    assert sr.parse_latex(r"\frac{dp}{dt} = p(0) - p", functions="p") == sp.Eq(g(t).diff(t), g(0) - g(t))


@pytest.mark.parametrize("text", [r"\sqrt{x^2}", "|x|", r"-\min(x, 0)", r"-x \operatorname{sgn}(-x) "])
def test_a_new_symbol_is_real_where_its_sign_matters(text):
    assert sr.parse_latex(text + "+ t").subs(signed_x, -3) == 3 + t


def test_a_bound_variable_is_not_assumed_positive():
    assert sr.evaluate(sr.parse_latex(r"\int_{-1}^1 |x| \, dx", [x])) == 1
    assert sr.parse_latex(r"\sum_{n=0}^{3} 0^n", [n]).doit() == 1
    assert sr.parse_latex(r"\sum_{n=0}^{3} a^n", [n, a]) == sp.Sum(a**n, (n, 0, 3))


@pytest.mark.parametrize(
    "label",
    [
        "A(t)",
        r"\mathrm{MTTF}",
        "MTBF",
        r"P(X > t \mid Y = 1)",
        r"\Pr\{X \le t\}",
        "E[X^2]",
        r"\underline{p}_2'(t)",
        r"\lambda(t)",
        r"S = \frac{\partial R}{\partial \lambda}",
        r"\sigma^2",
        r"(\tilde F(z))_\alpha",
    ],
)
def test_a_label_is_set_aside(label):
    chain = parse_chain(label + r" = \lambda t \cdot t &= \lambda t^2 \approx 0.10", [lam, t], syntax="latex")
    assert (chain.label, chain.relations, chain.texts[-1]) == (label, ("=", "≈"), "0.10")
    assert chain.sides == (lam * t**2, lam * t**2, sp.Rational(1, 10))


def test_a_side_that_is_a_formula_is_no_label():
    assert parse_chain("p(1 - p) = p - p^2").sides == (p * (1 - p), p - p**2)
    assert parse_chain("np = pn", [n, p]).sides == (n * p, n * p)


def test_spellings_of_one_name_agree():
    spellings = ["lambda_32", "lambda32", "λ₃₂", r"\lambda_{32}", r"{\lambda}_{3 2}"]
    assert set(map(canonical_name, spellings)) == {"lambda_32"}
    different = ["R", "r", "R_1", "R'", r"\bar R", r"\underline R", r"\tilde R", "R^u", r"R_{1,2}", "R_12"]
    assert len(set(map(canonical_name, different))) == len(different)
