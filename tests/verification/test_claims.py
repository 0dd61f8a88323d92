"""Quick verdicts on formulas in plain real symbols, under conditions."""

import pytest
import sympy as sp
from sympy import Derivative, Integral, Limit, Product, Subs, Sum, exp, gamma, log, oo

from symrel.algebra.work import spent
from symrel.verification.claims import WORK, judge, judge_number, values_at

a, b, g, i, j, k, n, p, q, s, t, u, w, x = sp.symbols("a b g i j k n p q s t u w x", real=True)
y, F = sp.Function("y_"), sp.Function("F")
POSITIVE = [a > 0, b > 0, g > 0, x > 0]
WEIBULL = a / b * (x / b) ** (a - 1) * exp(-((x / b) ** a))
BURR = a * g * x ** (g - 1) / (1 + x**g) ** (a + 1)
LOG_LIKELIHOOD = log(Product(WEIBULL.subs(x, y(i)), (i, 1, n)))


def total(term):
    return Sum(term, (i, 1, n))


# The printed side, the derived one and the conditions.
TRUE = {
    "density": (WEIBULL, Derivative(1 - exp(-((x / b) ** a)), x), POSITIVE),
    "cdf": (1 - exp(-((x / b) ** a)), Integral(WEIBULL, (x, 0, x)), POSITIVE),
    "moment": (
        gamma(1 + k / g) * gamma(a - k / g) / gamma(a),
        Integral(x**k * BURR, (x, 0, oo)),
        [*POSITIVE, -g < k, k < a * g],
    ),
    "moment, range not given": (
        gamma(1 + k / g) * gamma(a - k / g) / gamma(a),
        Integral(x**k * BURR, (x, 0, oo)),
        [*POSITIVE, k > 0],
    ),
    "mgf, range not given": (a / (a - s), Integral(a * exp((s - a) * x), (x, 0, oo)), POSITIVE),
    "double integral": ((a - 1 + exp(-a)) / a, Integral(a * exp(-a * x), (x, 0, u), (u, 0, 1)), POSITIVE),
    "mean from the mgf": (b / a, Subs(Derivative((a / (a - s)) ** b, s), s, 0), POSITIVE),
    "limit": (exp(-a), Limit((1 - a / n) ** n, n, oo), POSITIVE),
    "geometric series": (w * (1 + w) / (1 - w) ** 3, Sum(j**2 * w**j, (j, 0, oo)), []),
    "binomial series": (
        (1 - w) ** -a,
        Sum(gamma(a + j) / gamma(a) / sp.factorial(j) * w**j, (j, 0, oo)),
        [a > 0, sp.Abs(w) < 1],
    ),
    "slow series": (
        sp.beta(a, b),
        Sum((-1) ** j * sp.binomial(b - 1, j) / (a + j), (j, 0, oo)),
        POSITIVE,
    ),
    "alternating series": (log(2), Sum((-1) ** j / (j + 1), (j, 0, oo)), []),
    "double series": (1 / (1 - p) / (1 - p * q), Sum(p**i * q**j, (j, 0, i), (i, 0, oo)), [p > 0, q > 0]),
    "k out of n": (
        Sum(sp.binomial(n, j) * p**j * (1 - p) ** (n - j), (j, k, n)),
        k * sp.binomial(n, k) * Integral(u ** (k - 1) * (1 - u) ** (n - k), (u, 0, p)),
        [p > 0, p < 1, k >= 1, k <= n],
    ),
    "complement": (1 / p, Sum(q**j, (j, 0, oo)), [sp.Eq(p + q, 1), p > 0, q > 0]),
    "integer": (sp.cos(sp.pi * n), (-1) ** n, [sp.Contains(n, sp.S.Naturals)]),
    "likelihood": (
        n * log(a) - n * a * log(b) + (a - 1) * total(log(y(i))) - total((y(i) / b) ** a),
        LOG_LIKELIHOOD,
        POSITIVE,
    ),
    "score": (-n * a / b + a / b * total((y(i) / b) ** a), Derivative(LOG_LIKELIHOOD, b), POSITIVE),
    "data above a threshold": (total(y(i)) - n * g, total(sp.Abs(y(i) - g)), [g > 0, y(i) > g]),
    "binary data": (total(y(i)), total(y(i) ** 2), [y(i) >= 0, y(i) <= 1, sp.Q.integer(y(i))]),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_hold_and_a_slip_is_found(name):
    printed, derived, conditions = TRUE[name]
    assert judge(printed, derived, conditions, data=[y]).holds
    wrong = judge(printed * sp.Rational(1001, 1000), derived, conditions, data=["y_"], hints=False)
    assert wrong.status == "refuted"
    assert sp.false not in [c.xreplace(wrong.counterexample) for c in conditions]


def test_a_counterexample_lists_the_data_and_a_hint_names_them():
    verdict = judge(n / a + total(y(i)), Derivative(n * log(a) - a * total(y(i)), a), [a > 0], data=[y])
    point = verdict.counterexample
    assert set(point) == {a, n, *(y(index + 1) for index in range(point[n]))}
    assert float(verdict.printed.subs(n, point[n]).doit().subs(point)) == pytest.approx(
        float(verdict.values[0])
    )
    assert verdict.hints[0].corrected == n / a - total(y(i))


def test_unknown_functions_are_proved_equal_but_never_refute():
    assert judge(Derivative(F(x) ** 2, x), 2 * F(x) * Derivative(F(x), x)).status == "proved"
    assert judge(F(x), 1 - exp(-x), POSITIVE).status == "undecided"
    assert judge(total(y(i)), n * y(1)).status == "undecided"


@pytest.mark.parametrize(
    ("printed", "derived"),
    [
        (sp.S.One, Integral(1 / x, (x, 1, oo))),
        (sp.S.One, Sum(1 / j, (j, 1, oo))),
        (sp.S.Half, Sum((-1) ** j, (j, 0, oo))),
        (a, log(-a)),
        (a, Integral(x, x)),
        (a, Sum(sp.sin(j**2), (j, 0, oo))),
        (a, Sum(j, (j, 0, 10**12))),
        (a, Integral(sp.sin(x * u * t * a), (x, 0, oo), (u, 0, oo), (t, 0, oo))),
        (a, sp.nan),
        (a, sp.Matrix([a, b])),
    ],
)
def test_sides_with_no_value_are_undecided_within_the_limit(printed, derived):
    before = spent()
    assert judge(printed, derived, POSITIVE, 0.1).status == "undecided"
    assert spent() - before < WORK * 2


def test_the_stages_can_be_asked_for_alone():
    assert judge((a + b) ** 2, a**2 + b**2, search=False).status == "undecided"
    assert judge((a + b) ** 2, a**2 + 2 * a * b + b**2, prove=False).status == "agrees"
    spike = sp.Piecewise((0, sp.Eq(a, 77)), (a, True))
    assert judge(spike, a, start={a: sp.Integer(77)}).counterexample == {a: 77}


def test_values_at_points():
    exprs = [Integral(exp(-a * x), (x, 0, oo)), log(a), F(a), total(y(i)) - Sum(y(j), (j, 1, n))]
    first, second = values_at(exprs, [{a: sp.Integer(value), n: sp.Integer(3)} for value in (4, -1)], [y])
    assert [float(first[0]), float(first[1])] == pytest.approx([0.25, 1.38629436112], rel=1e-11)
    assert (first[2:], second) == ([None, 0], [None, None, None, 0])


def test_rounded_decimals_pass_their_error_on():
    assert judge_number("0.71653", exp(-x), {x: "0.333"}).holds
    assert judge_number("0.71653", exp(-x), {x: "0.3330"}).status == "refuted"
    assert judge_number("0.7183", exp(-x), {x: "0.333"}).status == "refuted"
    assert judge_number(exp(-x), exp(-sp.Rational(1, 3)), {x: "0.333"}).holds
    assert judge_number("0.5", F(1)).status == "undecided"
