"""Integrals closed by substitution, against mpmath's quadrature."""

import mpmath
import pytest
import sympy as sp
from sympy import exp, log, oo, sqrt

import symrel as sr
from symrel.algebra.integration.definite import closed_integral, integrate
from symrel.algebra.powers import power
from symrel.algebra.steps import recorded

x, a, b, c, t = sr.symbols("x a b c t")
z = sp.Symbol("z", real=True)
POINT = {a: sp.Rational(7, 10), b: sp.Rational(23, 10), c: sp.Rational(17, 10), t: sp.Rational(3, 2)}
BURR = b * c * x ** (b - 1) * (1 + x**b) ** (-c - 1)
CLOSED = [
    (x**a / (1 + (x / c) ** b), 0, oo),
    (1 - (1 + (x / a) ** -b) ** -c, 0, oo),
    (x * (1 - (1 - exp(-a * x)) ** b), 0, oo),
    (-BURR * log(BURR), 0, oo),
    (x**c * log(x) ** 2 * exp(-a * x**b), 0, oo),
    (x**a * exp(-b * x - c / x), 0, oo),
    (x**-b * exp(-a * x - c / x) * sqrt(x) ** (2 * b - 3), 0, oo),
    (x**b / (exp(a * x) - 1), 0, oo),
    (x**b * exp(-c * x) / (1 - exp(-x)) ** 2, 0, oo),
    (x**b * exp(-2 * x) / (1 + c * exp(-x)) ** 3, 0, oo),
    ((c - 1 + exp(a * x)) ** -b, 0, oo),
    (x ** (a - 1) * sp.besselk(sp.S.One / 3, b * x) * x, 0, oo),
    (x**a * sp.expint(c, b * x), 0, oo),
    (1 - (1 - (a / x) ** b) ** c, a, oo),
    (exp(-b * log(x / a) ** 2), a, oo),
    (x**a * (1 - x**b) ** c * log(x), 0, 1),
    (x**a * (1 - x) ** b * exp(-c * x), 0, 1),
    (z**2 * exp(-z / b) / (1 + exp(-z / b)) ** 2, -oo, oo),
    (z**2 * (1 + (z - a) ** 2 / c) ** -b, -oo, oo),
    (BURR, 0, t),
    (exp(-x) * (1 - exp(-x)) ** b, t, oo),
    (x ** (b - 1) / (1 + x**b), 0, t),
    (1 / (1 + power(x / 120, sp.Rational(219277354, 10**8))), 0, oo),
]


def by_quadrature(expr, lower, upper):
    variable = z if expr.has(z) else x
    ends = [float(sp.S(end).subs(POINT)) for end in (lower, upper)]
    function = sp.lambdify(variable, expr.subs(POINT), "mpmath")
    return float(
        mpmath.quad(function, [ends[0], *(p for p in (2, 9) if ends[0] < p < ends[1]), ends[1]]).real
    )


@pytest.mark.parametrize(("expr", "lower", "upper"), CLOSED, ids=str)
def test_closed_forms(expr, lower, upper):
    value = closed_integral(expr, z if expr.has(z) else x, lower, upper)
    assert float(sr.evaluate(value, POINT)) == pytest.approx(by_quadrature(expr, lower, upper), rel=1e-7)
    assert not value.subs(POINT).has(sp.Integral)


@pytest.mark.parametrize(
    "expr",
    [
        x**b * exp(-(x**c)) * (1 - exp(-(x**c))) ** (5 + a),
        x**a * exp(-x - x**2),
        x**a * exp(-x - b * exp(-x)),
        exp(x / 3 - x**b),
    ],
    ids=str,
)
def test_series_are_given_only_on_request(expr):
    assert closed_integral(expr, x, 0, oo) is None
    (series,) = (value := closed_integral(expr, x, 0, oo, series=True).subs(POINT)).atoms(sp.Sum)
    k = series.variables[0]
    start = value.xreplace({series: sum(series.function.subs(k, i).n(20) for i in range(45))})
    assert float(start) == pytest.approx(by_quadrature(expr, 0, oo), rel=1e-7)


def test_an_integral_is_infinite_outside_its_condition():
    assert integrate((1 + x**b) ** -c, x, 0, oo).args[1] == (oo, True)
    assert integrate((1 + x**b) ** -c, x, 0, oo).subs({b: 2, c: sp.S.Half}) is oo
    assert integrate((a / x) ** b, x, a, oo).subs(b, 1) is oo
    assert integrate(-1 / (1 + sqrt(x)), x, 0, oo) is -oo


def test_parts_that_diverge_prove_nothing():
    # Each term of the binomial series diverges at 0, and so does each part of the sum, but not the whole.
    for expr in (1 - exp(-x)) ** (2 + a) * x ** -sp.Rational(3, 2), x**-1.5 * (1 - 1 / sqrt(1 + x)):
        value = closed_integral(sp.nsimplify(expr, rational=True), x, 0, oo, series=True)
        assert value is None or not value.subs(POINT).has(oo) or value.has(sp.Sum)


def test_harmonic_numbers_for_an_integer_power():
    n = sp.Symbol("n", integer=True, positive=True)
    assert integrate(1 - (1 - exp(-a * x)) ** n, x, 0, oo) == sp.harmonic(n) / a


def test_an_odd_integrand_gives_zero():
    assert integrate(z / (1 + z**2 / 5) ** 3, z, -oo, oo) == 0


@pytest.mark.parametrize(
    ("expr", "lower", "upper", "words"),
    [
        (exp(-((x / a) ** b)), 0, oo, ["substituting", "gamma integral"]),
        (1 - (1 - exp(-a * x)) ** b, 0, oo, ["by parts", "substituting", "beta integral"]),
        ((1 + x) * exp(-a * x) + exp(-b * x), 0, t, ["splitting", "antiderivative"]),
        (sp.Min(x, 1) * exp(-x), 0, oo, ["splitting the range", "antiderivative"]),
        (BURR, 0, t, ["chain rule"]),
    ],
    ids=str,
)
def test_steps_name_the_method_and_hold(expr, lower, upper, words):
    with recorded() as notes:
        value = integrate(expr, x, lower, upper)
    assert value == integrate(expr, x, lower, upper)
    assert all(any(word in step.reason for step in notes.steps) for word in words)
    for step in notes.steps:
        sides = [float(sr.evaluate(side, POINT | {x: 2}, digits=8)) for side in (step.lhs, step.rhs)]
        assert sides[0] == pytest.approx(sides[1], rel=1e-6)
