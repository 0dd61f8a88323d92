import random

import pytest
import sympy as sp
from reference import by_mpmath, close, quad
from sympy import Rational, cos, erf, erfc, exp, log, oo, sin, sqrt

import symrel as sr
from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.integration.definite import closed_integral, integrate
from symrel.algebra.limits import substitute

x, a, b, c, k = sr.symbols("x a b c k")
HALF = sp.S.Half

FINITE = [
    x**5 - c * x,
    (1 - x) ** 7 * x**3,
    (x**4 + c) / (x * (x + c) ** 2 * (2 * x + k)),
    1 / (x**2 + c**2),
    3 / (c * x + k),
    (3 * x + 1) / ((x**2 + x + 1) * (x + c)),
    1 / (x**2 + 1) ** 2,
    x / (x**3 + x + c),
    1 / (x**2 + 5 * x + 1),
    exp(-c * x) * (1 + x) ** 3,
    exp(-c * x) / x**3,
    exp(c * x) / (x + k) ** 2,
    exp((c - k) * x) / (x + 1),
    exp(-c * x) / (x - 20) ** 2,
    exp(-c * x) * x**2 / ((x + 1) * (x + k) ** 2),
    c**x * x,
    exp(-c / x),
    exp(-c / x) * (1 + c / x + c**2 / x**2) / x,
    exp(-k / (1 + c * x)),
    exp(c / x) * x,
    exp(-((c / x) ** k)),
    (c / x) ** (k - 1) / x * exp(-((c / x) ** k)),
    exp(-((x / c) ** k)) * x,
    x**k * exp(-c * x),
    x**k * exp(c * x),
    (2 + x) ** k * x**2,
    exp(-(c**2) / (2 * x**2)),
    exp(-c / x) / sqrt(x),
    exp(-((x - c) ** 2) / (2 * k)) * (1 + x) ** 3,
    erfc((c - x) / k),
    x * erf(c * x),
    erfc(c / sqrt(x)),
    sp.uppergamma(k, c * x),
    sp.uppergamma(k, c / x),
    sp.lowergamma(k, c / x) * x,
    sp.uppergamma(k, c * x) * exp(-x),
    sp.expint(2, c * x) * x,
    x**2 * log(1 + c * x),
    log(x) / sqrt(x),
    sp.atan(c * x),
    sp.cosh(c * x) * exp(-k * x),
    x**2 * sin(c * x + 1) * exp(-k * x),
    cos(c * x) ** 2,
]
HALF_LINE = [
    (1 + x) ** 2 * exp(-c * x),
    x**k * exp(-c * x),
    exp(-((x / c) ** k)),
    exp(-(x**2) - c * x) * x,
    (exp(-c * x) - exp(-k * x)) / x,
    ((exp(-c * x) - exp(-k * x)) / x) ** 3,
    ((1 - exp(-c * x)) / x) ** 2,
    (1 - exp(-c * x)) / x * exp(-x),
    1 / ((x + c) * (x + k)),
    1 / (x + 1) - 1 / (2 * x + c) * 2,
    x / ((x**2 + c) * (x + 1)),
    1 / (x**3 + 2),
    (1 + x / c) ** (-k - 1),
    sp.uppergamma(k, c * x),
    sp.expint(2, c * x),
    erfc(c * x) * x,
    cos(k * x) * exp(-c * x),
]


def draw(seed):
    generator = random.Random(seed)
    values = {symbol: Rational(generator.randint(60, 300), 100) for symbol in (a, c, k)}
    return values | {b: values[a] + Rational(generator.randint(10, 300), 100)}


@pytest.mark.parametrize("integrand", FINITE, ids=str)
def test_finite_ranges_match_quadrature(integrand):
    closed = closed_integral(integrand, x, a, b)
    assert closed is not None and not closed.has(sp.Integral)
    for seed in range(2):
        point = draw(f"{seed}{integrand}")
        expected = quad(by_mpmath(integrand.subs(point), x), point[a], point[b])
        assert close(sr.evaluate(closed, point, 25), expected, 22)
        numeric = closed_integral(integrand.subs(point), x, point[a], point[b])
        assert numeric is not None and close(sr.evaluate(numeric, digits=25), expected, 22)


@pytest.mark.parametrize("integrand", HALF_LINE, ids=str)
@pytest.mark.parametrize("start", [0, a])
def test_half_lines_match_quadrature(integrand, start):
    closed = closed_integral(integrand, x, start, oo)
    assert closed is not None and not closed.has(sp.Integral)
    point = draw(str(integrand))
    lower = sp.S(start).subs(point)
    expected = quad(by_mpmath(integrand.subs(point), x), lower, lower + 1, 10, 30, 100, oo)
    assert close(sr.evaluate(closed, point), expected, 12)


@pytest.mark.parametrize(
    ("integrand", "upper", "expected"),
    [
        (1 / (1 + x), oo, oo),
        (1 / x, b, oo),
        (-1 / x**2, 1, -oo),
        (1 + exp(-x), oo, oo),
        ((1 - exp(-c * x)) / x, oo, oo),
        (exp(-x) / x, oo, oo),
        (x / (1 + x**2), oo, oo),
    ],
    ids=str,
)
def test_divergence_is_infinite(integrand, upper, expected):
    assert integrate(integrand, x, 0, upper) == expected


@pytest.mark.parametrize("rate", [2, -2])
def test_poles_that_cancel_at_the_start(rate):
    integrand = (exp(-rate * x) - 1 + rate * x) / x**2
    closed = closed_integral(integrand, x, 0, 3)
    assert close(sr.evaluate(closed), quad(by_mpmath(integrand, x), 1e-20, 3, digits=60))


def test_a_pole_inside_gives_no_finite_number():
    assert sr.evaluate(integrate(1 / (x - 1) ** 2, x, 0, 2)) == float("inf")
    for integrand in (1 / (x - 1), exp(-x) / (x - 1), 1 / (x**2 - 2)):
        with pytest.raises(sr.SymrelError):
            sr.evaluate(integrate(integrand, x, 0, 2))
    with pytest.raises(sr.SymrelError, match="not real"):
        sr.evaluate(integrate(exp(-x) / (x - c), x, a, b), {a: 1, c: 2, b: 3})


def test_a_power_tail_says_when_it_converges():
    mean = integrate((1 + x) ** -k, x, 0, oo)
    assert sr.evaluate(mean, {k: 3}) == 0.5
    assert sr.evaluate(mean, {k: HALF}) == float("inf")


@pytest.mark.parametrize("kink", [HALF, 2, 5])
def test_a_breakpoint_of_unknown_place(kink):
    closed = closed_integral(abs(x - c) + sp.Min(x, 2), x, 1, 3)
    expected = quad(lambda y: abs(y - kink) + min(y, 2), 1, 2, 3)
    assert close(sr.evaluate(closed, {c: kink}), expected)


def test_the_whole_line():
    y = sp.Symbol("y", real=True)
    assert close(sr.evaluate(closed_integral(y**2 * exp(-((y - 1) ** 2)), y, -oo, oo)), 3 * sqrt(sp.pi) / 2)
    assert closed_integral(exp(-abs(y)), y, -oo, oo) == 2


def test_the_rest_stays_an_integral():
    assert integrate(exp(-(c**x)), x, a, b) == sp.Integral(exp(-(c**x)), (x, a, b))


def test_exponential_terms_round_trip():
    expr = (1 + x * exp(-a * x)) ** 3 * sp.cosh(b * x)
    point = {x: 2, a: 3, b: 5}
    total = sum(c * x**k * sp.exp(-rate * x) for (rate, k), c in exponential_terms(expr, x).items())
    assert close(sr.evaluate(total, point), expr.subs(point))
    assert exponential_terms(exp(-(x**2)), x) is None


def test_substitution_passes_singularities():
    assert substitute((exp(-a * x) - exp(-b * x)) / (b - a), b, a) == x * exp(-a * x)
    assert sr.evaluate(substitute(x * log(x), x, 0)) == 0


def test_a_pole_that_the_signs_place_inside():
    y, p = sp.symbols("y p")
    assert closed_integral(1 / y**2, y, -p, p) is None
    assert closed_integral(1 / (y - p) ** 2, y, -oo, oo) is None
    assert closed_integral(y / (y**2 - a) ** 2, y, 0, oo) is None


def test_both_ends_take_one_branch():
    found = closed_integral(exp(-7 * x) / (c * x - 5), x, 0, 7)
    assert sr.evaluate(found, {c: HALF}) == sr.evaluate(sp.Integral(exp(-7 * x) / (x / 2 - 5), (x, 0, 7)))


def test_an_inner_variable_stays_bound():
    inner = sp.Integral(sp.Piecewise((1, x < a), (0, True)), (x, 0, 2))
    found = integrate(inner**2, a, 0, 1)
    assert not found.free_symbols
    assert sr.evaluate(found) == 1 / 3
