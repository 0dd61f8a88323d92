"""What is written reads back equal, for seeded random closed forms and for each kind of node."""

import random

import pytest
import sympy as sp
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.notation.document import PAGE_WIDTH, document
from symrel.notation.plain import plain
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.special.table import FUNCTIONS

t, lam, mu, a, b, x, n = sr.symbols("t lambda mu a b x n")
AWKWARD = [
    *sr.symbols("e d pi Gamma gamma theta u E_1 I S x1 x_1 lambda_32 MTTF R_sys erf A_1 p'"),
    *(
        sp.Symbol(name, positive=True)
        for name in (r"\theta^u", r"\underline{\lambda}_{32}", r"\overline{\mu_{12}}")
    ),
    *(
        sp.Symbol(name, positive=True)
        for name in ("pump A", "cost$ & 5%", r"\input{x}", "λ_max", "a`b", "débit", "中")
    ),
]
k, r, u = sp.Dummy("k", integer=True), sp.Dummy("r"), sp.Dummy("x", positive=True)
z = sp.Symbol("z", real=True)
LONG = sp.expand((a + 2 * b + lam * t + 1) ** 4)
KINDS = [
    sp.RootSum(r**3 + (a + 3) * r**2 + 2 * r + b, sp.Lambda(r, sp.exp(r * t) / (3 * r + a)), r) * lam + 1,
    sp.RootSum(r**3 + r + 1, sp.Lambda(r, sp.exp(r * t))) * sp.Sum(1 / (k + a), (k, 0, 3)),
    sp.CRootOf(r**5 + r - 1, 0) * x,
    sp.Piecewise((0, z < -1), (LONG, (z > 0) & (z <= a)), (sp.exp(-t) / b, (z > 5) | (a > b)), (1, True)) * 2,
    sp.Piecewise((a, sp.Eq(a, b)), (b, LONG > 9), (t, True)) ** 2,
    sp.Integral(sp.exp(-((u / a) ** 2)) + x, (u, 0, x)) / (b + a),
    sp.Integral(LONG / (LONG + u), (u, a, b)) * sp.Integral(-sp.Abs(z + 9), (z, -1, 1)),
    sp.Integral(x * u, (x, 0, u), (u, 0, 1)),
    sp.Sum(sp.binomial(5, k) * a**k * (1 - a) ** (5 - k) / sp.factorial(k + 1), (k, 0, 5)) ** 2 - 1,
    sp.Product(a * (k + b), (k, 1, 3)) * sp.Product(k + a, (k, 1, 2)) * t,
    sp.Limit((1 - sp.exp(-a * u)) / u, u, 0) + a,
    sp.Derivative(sp.exp(-a * t) * t, t, t, a) * t,
    Root(sp.Lambda(u, u**3 + u - a), 0, sp.oo) ** 2 / b,
    sp.expint(2, a * t) - sp.expint(1 / b, t) + sp.Ei(-a) * sp.EulerGamma + sp.erfc(t) ** 2,
    sp.uppergamma(-1 / b, (t / a) ** b) * sp.lowergamma(a, t) / sp.gamma(a) ** 2,
    sp.polygamma(1, a) + sp.polygamma(0, b) + sp.LambertW(a) + sp.beta(a, b) + sp.loggamma(a),
    sp.betainc(a, b, 0, 1 / (1 + t)) + sp.betainc_regularized(a, b, 1 / (3 + t), 1 / (1 + t)),
    sp.floor(a * 9) + sp.ceiling(b) + sp.sign(a - b) + sp.Max(a, b) * sp.Min(1, t) + sp.erfinv(1 / (1 + a)),
    3 * 2**a * sp.pi * sp.sqrt(2) * sp.E - sp.Rational(2, 3) ** b + (sp.exp(sp.I * t) + sp.exp(-sp.I * t)),
    LONG / (LONG + mu) + sp.sqrt(LONG + 2) + sp.exp(-LONG / 999) + a ** (LONG / 999) + sp.log(LONG + 3),
    sp.Mul(*(a + j * b + j**2 * t for j in range(1, 20))),
    1 / (1 + sp.Mul(*(sp.Sum(a**k, (k, 0, j)) for j in range(10, 22)))),
    sr.MarkovChain({(0, 1): 3 * lam, (1, 2): 2 * lam, (2, 3): lam, (1, 0): mu, (2, 1): mu}).probability(3, t),
    sp.Rational(7**300, 11**240) * a,
]


def closed_form(rng, symbols, depth):
    if depth == 0:
        return rng.choice(
            [*symbols, *symbols, sp.Rational(rng.randint(1, 30), rng.choice([1, 1, 2, 7, 100]))]
        )
    p, q, s = (closed_form(rng, symbols, rng.randint(max(0, depth - 2), depth - 1)) for _ in range(3))
    small = rng.choice(symbols)
    return rng.choice(
        [
            lambda: p + q + s,
            lambda: p - q + sp.sqrt(p**2 + 1),
            lambda: p * q * s,
            lambda: -p * q + s,
            lambda: p / (q**2 + small),
            lambda: (p + q) / (small * (s**2 + 1)) - p,
            lambda: p * sp.exp(-small * t) * sp.exp(-(q**2) / (1 + q**2)),
            lambda: small ** rng.choice(symbols) * p ** rng.choice([2, 3]),
            lambda: (p**2 + small) ** rng.choice([sp.Rational(-3, 2), sp.Rational(1, 3), -small]),
            lambda: rng.choice([sp.log, sp.atan, sp.tanh, sp.erf])(p**2 + small) ** rng.choice([1, 2, -1]),
            lambda: rng.choice([sp.gamma, sp.cosh, sp.Ei, sp.factorial])(small) * p,
        ]
    )()


def random_form(seed):
    rng = random.Random(seed)
    symbols = rng.sample([a, b, lam, mu, x, *AWKWARD], rng.randint(2, 9))
    return closed_form(rng, symbols, rng.randint(1, 4))


def assert_same(read, expr):
    assert read.free_symbols <= expr.free_symbols
    if read == expr:
        return
    symbols = sorted(expr.free_symbols, key=str)
    point = {symbol: sp.Rational(3 + 2 * index, 11 + index) for index, symbol in enumerate(symbols)}
    values = [sr.evaluate(side, point, 20) for side in (read, expr)]
    assert abs(values[0] - values[1]) <= 1e-18 * abs(values[1])


def assert_reads_back(expr):
    symbols = expr.free_symbols
    for options in ({"width": None}, {"mode": "display", "lhs": "F(t)"}, {"width": 170}):
        assert_same(sr.parse_latex(sr.latex(expr, **options), symbols), expr)
    assert_same(sr.parse(plain(expr), symbols), expr)


@pytest.mark.parametrize("seed", range(120))
def test_random_closed_forms_read_back(seed):
    assert_reads_back(random_form(seed))


@pytest.mark.parametrize("expr", KINDS, ids=range(len(KINDS)))
def test_each_kind_of_node_reads_back(expr):
    assert_reads_back(expr)


def test_indexed_symbols_and_undefined_functions_read_back():
    data, p = sp.IndexedBase("x"), sp.Function(r"\underline{p}_1")
    expr = sp.Sum(data[k] * data[k + 1], (k, 1, n)) + data[12] + p(t) ** 2 + p(t).diff(t) * a
    for read, text in ((sr.parse_latex, sr.latex(expr)), (sr.parse, plain(expr))):
        assert read(text, [data, n, a, t], [p]).dummy_eq(expr.xreplace({k: sp.Symbol("k", integer=True)}))


SPECIAL = [
    *(
        record.function(*(a, b, 0, t)[:count]) if count != 3 else sp.hyper([a, b], [n], t)
        for record in FUNCTIONS.values()
        for count in record.arities
        if (record.function, count) != (sp.LambertW, 2)
    ),
    sp.LambertW(-a, -1),
    sp.hyper([], [a], t),
    sp.hyper([a], [], t),
    sp.rf(a + 1, sp.Symbol("nu", positive=True)),
    sp.polygamma(0, a),
    sp.DiracDelta(t - a, 1),
    sp.Mod(t, a),
]


@pytest.mark.parametrize("special", SPECIAL, ids=str)
def test_each_special_function_reads_back(special):
    for expr in (special, b * special**2 + 1):
        assert sr.parse_latex(sr.latex(expr), expr.free_symbols) == expr
        assert sr.parse(plain(expr), expr.free_symbols) == expr


def test_a_derivative_at_a_point_reads_back():
    f, x = sp.Function("f"), sp.Dummy("x")
    for body in (f(x).diff(x, 2), f(x, a).diff(x)):
        expr = sp.Subs(body, x, 2 * t)
        found = sr.parse_latex(sr.latex(expr), [a, t], [f])
        assert found.replace(f, lambda y, *_: y**3).doit() == expr.replace(f, lambda y, *_: y**3).doit()


@pytest.mark.parametrize("expr", [sp.conjugate(r), sp.airyai(a)], ids=str)
def test_an_unlisted_function_is_refused_not_misread(expr):
    with pytest.raises(sr.SymrelError):
        sr.parse_latex(sr.latex(expr), expr.free_symbols)


@needs_tex
def test_no_line_passes_the_margin(tmp_path):
    forms = [*KINDS, *map(random_form, range(120))]
    body = "\n\n".join(sr.latex(expr, "display", lhs="R(t)", width=PAGE_WIDTH) for expr in forms)
    narrow = "\n\n".join(sr.latex(expr, "display") for expr in forms)
    compile_tex(document(body), tmp_path)
    compile_tex(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\allowdisplaybreaks\begin{{document}}{narrow}\end{{document}}",
        tmp_path,
    )
