from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest
import sympy as sp
from reference import close, quad
from sympy import Integral, Rational, exp, log, oo, sqrt

import symrel as sr
from symrel.numerics.arithmetic.balls import precision
from symrel.numerics.evaluation.roots import Root

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
y = sp.Symbol("y", real=True)
n = sp.Symbol("n", integer=True)
AVERAGED = 1 + (exp(-b * t) - exp(-a * t)) / ((b - a) * t)
TWO_STAGES = (b * exp(-a * t) - a * exp(-b * t)) / (b - a)
INF = float("inf")


@pytest.mark.parametrize(
    ("expr", "values", "expected"),
    [
        (AVERAGED, {a: 0.02, b: 0.04, t: 1e-12}, "2.999999999999953e-14"),
        (AVERAGED, {a: 0.02, b: 0.04, t: "1e-400"}, "3e-402"),
        (sp.expand((1 - exp(-lam * t)) ** 3), {lam: 1e-9, t: 10}, "9.999999850000001e-25"),
        (1 - sp.erf(t), {t: 1000}, sp.erfc(1000)),
        (1 - sp.tanh(t), {t: 50}, 2 / (exp(100) + 1)),
        (AVERAGED, {a: 0.02, b: 0.04, t: 0}, 0),
        (AVERAGED, {a: 2, b: 2, t: 0}, 0),
        (AVERAGED, {a: 2, b: 2, t: 3}, 1 - exp(-6)),
        (1 - AVERAGED, {a: 1, b: 1, t: 10**6}, exp(-(10**6))),
        (AVERAGED, {a: 1, b: 2, t: oo}, 1),
        (TWO_STAGES, {a: 0.001, b: 0.001, t: 1000}, 2 / sp.E),
        (TWO_STAGES, {a: 0.3, b: 0.1 + 0.2, t: 5}, "0.557825400371075"),
        ((1 - a) / (1 - a**6), {a: 1}, Rational(1, 6)),
        (t * log(t), {t: 0}, 0),
        (sp.sin(t) / t - 1 + Rational(1, 10**200), {t: 0}, "1e-200"),
        (t ** Rational(1, 100) * sp.sin(t) / t + Rational(1, 10**10), {t: 0}, "1e-10"),
        ((t**2 - 2) / (t - sqrt(2)), {t: sqrt(2)}, sqrt(8)),
        (log(a * b) - log(a) - log(b), {a: 2, b: 3}, 0),
        (sp.cosh(t) ** 2 - sp.sinh(t) ** 2 - 1, {t: 2}, 0),
        (1 / t, {t: 0}, INF),
        (log(t), {t: 0}, -INF),
        (sp.Piecewise((1, t <= Rational(1, 3)), (1 / (3 * t - 1), True)), {t: "1/3"}, 1),
        (sp.cosh(sqrt(a - b) * t), {a: 1, b: 2, t: 3}, sp.cos(3)),
        (sp.Sum(n * a**n, (n, 0, oo)), {a: 0.99}, 9900),
        (sp.Product(n, (n, 1, t)), {t: 5}, 120),
        (sp.Limit(sp.sin(y) / y, y, 0, "+-"), {}, 1),
        (sp.Derivative(t**3, t), {t: 2}, 12),
        (sp.CRootOf(y**5 - y - 1, 0), {}, "1.167303978261418684"),
    ],
)
def test_values(expr, values, expected):
    assert close(sr.evaluate(expr, values), expected, 14)


def test_many_digits_and_no_global_state():
    before = mpmath.mp.prec, flint.ctx.prec
    value = sr.evaluate(AVERAGED, {"a": "0.02", "b": "0.04", "t": "1e-30"}, digits=200)
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    with mpmath.workdps(400):
        x = mpmath.mpf(10) ** -30
        assert close(value, 1 + (mpmath.exp(-x / 25) - mpmath.exp(-x / 50)) * 50 / x, 200)


def test_threads_do_not_share_a_precision():
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda d: sr.evaluate(log(t), {t: 3}, d), range(20, 200, 5)))
    assert all(close(value, log(3), d) for value, d in zip(values, range(20, 200, 5), strict=True))


@pytest.mark.parametrize("rate", ["1e-12", "1e-6", "1", "1e6"])
def test_quadrature_finds_the_time_scale(rate):
    assert close(sr.evaluate(Integral(exp(-lam * t), (t, 0, oo)), {lam: rate}, 30), 1 / Rational(rate), 30)
    nested = Integral(Integral(exp(-((lam * t) ** a)), (a, 1, 2)), (t, 0, oo))
    expected = quad(lambda k: mpmath.gamma(1 + 1 / k), 1, 2) / mpmath.mpf(rate)
    assert close(sr.evaluate(nested, {lam: rate}), expected, 14)


@pytest.mark.parametrize(
    ("integrand", "limits", "expected"),
    [
        (exp(-t) + exp(-t / 10**40) / 10**30, (t, 0, oo), 1 + 10**10),
        (exp(-(t**1000)), (t, 0, oo), sp.gamma(Rational(1001, 1000))),
        (exp(-(t ** Rational(1, 20))), (t, 0, oo), sp.factorial(20)),
        ((1 + t) ** Rational(-101, 100), (t, 0, oo), 100),
        (t ** Rational(-9, 10), (t, 0, 1), 10),
        (1 / sqrt(abs(3 * t - 1)), (t, 0, 1), 2 * (1 + sqrt(2)) / 3),
        (1 + t * exp(-(10**9) * t) * 10**12, (t, 0, 1), "1.000001"),
        (exp(-((y - 10**6) ** 2) / 2), (y, -oo, oo), sqrt(2 * sp.pi)),
        (1 + exp(-(10**12) * (y - Rational(3, 7)) ** 2), (y, 0, 1), 1 + sqrt(sp.pi) / 10**6),
        (exp(-t / 10**6) / 10**6 + t**10000 * exp(-t) / sp.factorial(10000), (t, 0, oo), 2),
        (sp.Piecewise((1000, (y > 1000) & (1000 * y < 1000001)), (0, True)), (y, 0, oo), 1),
        (abs(sp.sin(y)), (y, 0, 4), 3 + sp.cos(4)),
        (sp.floor(y), (y, 0, Rational(5, 2)), 2),
        (sp.sin(y) / y, (y, -1, 1), 2 * sp.Si(1)),
        (y, (y, 2, 1), "-1.5"),
        (1 / (1 + t), (t, 0, oo), INF),
        (1 / (1 - t), (t, 0, 1), INF),
        (exp(t / 1000 - sqrt(t)), (t, 0, oo), INF),
    ],
    ids=lambda value: str(value)[:40] if not isinstance(value, sp.Add) else "sum",
)
def test_hard_integrals(integrand, limits, expected):
    assert close(sr.evaluate(Integral(integrand, limits)), expected, 14)


def test_a_singularity_under_the_integral():
    assert close(sr.evaluate(Integral(TWO_STAGES, (t, 0, oo)), {a: 2, b: 2}), 1, 14)


def test_sums_over_roots_that_meet():
    total = sp.RootSum(y**3 + 3 * y**2 + a * y + 1, sp.Lambda(y, exp(y * t)), y)
    assert close(sr.evaluate(total, {a: 3, t: 2}), 3 * exp(-2), 14)


def test_the_order_derivative_of_an_incomplete_gamma():
    expected = quad(lambda u: mpmath.log(u) * u**1.5 * mpmath.exp(-u), 1, 10, oo)
    assert close(sr.evaluate(sp.uppergamma(a, t).diff(a), {a: 2.5, t: 1}, 25), expected, 25)


def test_a_root_evaluates_and_differentiates():
    root = Root(sp.Lambda(t, 1 - exp(-lam * t) - a), 0, oo)
    exactly = -log(1 - a) / lam
    for point in (
        {lam: 10**6, a: Rational(1, 10**30)},
        {lam: Rational(1, 10**12), a: 1 - Rational(1, 10**40)},
    ):
        assert close(sr.evaluate(root, point, 40), exactly.subs(point), 40)
        assert close(sr.evaluate(root.diff(lam), point), exactly.diff(lam).subs(point))
    assert abs(root.subs({lam: 1, a: sp.S.Half}).evalf(40) - log(2)).evalf(50) < 1e-39
    assert sr.evaluate(Root(sp.Lambda(y, sp.erf(y)), -oo, oo)) == 0


@pytest.mark.parametrize(
    ("expr", "values", "message"),
    [
        (a * t, {a: 1}, "no value was given for t"),
        (t, {t: float("nan")}, "NaN"),
        (exp(-lam), {lam: -1}, "positive"),
        (n, {n: 0.5}, "an integer"),
        (t, {t: a}, "real number"),
        (1 / (a - b), {a: 1, b: 1}, "direction"),
        (a / (a + b), {a: 0, b: 0}, "direction"),
        (sqrt(a - b), {a: 1, b: 2}, "not real"),
        (sp.sin(1 / t), {t: 0}, "no value"),
        (Integral(sp.sin(t), (t, 0, oo)), {}, "integral"),
        (sp.Limit(abs(y) / y, y, 0, "+-"), {}, "differ"),
        (Root(sp.Lambda(t, -exp(-t)), 0, oo), {}, "root|no value"),
        (sp.Function("f")(t), {t: 1}, "cannot compute f"),
        ("t + 1", {t: 1}, "parse"),
    ],
)
def test_errors(expr, values, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.evaluate(expr, values)


def test_containers_are_evaluated_piece_by_piece():
    assert sr.evaluate({"x": [t, (2 * t,)]}, {t: 1}) == {"x": [1, (2,)]}
    assert tuple(sr.evaluate(sr.Interval(t, 2 * t), {t: 1})) == (1, 2)


@pytest.mark.parametrize(
    ("integrand", "upper", "expected"),
    [
        (exp(-t) + exp(-(10**8) * (t**2 - 6 * t + 9)), oo, 1 + sqrt(sp.pi) / 10**4),
        (exp(-t) + 2 ** (-(10**8) * (t - 3) ** 2), oo, 1 + sqrt(sp.pi / log(2)) / 10**4),
        (1 + 1 / sp.cosh(10**6 * (t - Rational(1, 3))), 1, 1 + sp.pi / 10**6),
        (sp.Piecewise((2, t**2 - 6 * t + 9 < Rational(1, 10**8)), (1, True)), 10, Rational("10.0002")),
        (t * sp.floor(3 * t), 10, sum(Rational(j * (2 * j + 1), 18) for j in range(30))),
        (exp(-t) * sp.ceiling(t), oo, 1 / (1 - exp(-1))),
    ],
)
def test_narrow_peaks_and_steps(integrand, upper, expected):
    assert sr.evaluate(Integral(integrand, (t, 0, upper))) == sr.evaluate(expected)


def test_a_series_with_a_second_hump():
    assert sr.evaluate(sp.Sum(2**-n + exp(-5000) * 5000**n / sp.factorial(n), (n, 0, oo))) == 3


@pytest.mark.parametrize("expr", [Integral(sp.DiracDelta(y - 1), (y, 0, 3)), sp.cos(sp.pi * t)])
def test_what_samples_cannot_show_is_refused(expr):
    with pytest.raises(sr.SymrelError):
        sr.evaluate(expr, {t: oo})


@pytest.mark.parametrize(("order", "x"), [(51, 50.5), (1000, 999), (1000, 500), (131_072, 1000)])
def test_the_lower_gamma_function_of_a_high_order(order, x):
    found = sr.evaluate(sp.lowergamma(a, t), {a: order, t: x}, digits=30)
    with mpmath.workdps(50):
        assert abs(found / mpmath.gammainc(order, 0, x) - 1) < 1e-30


def test_a_sum_prints_though_its_integral_has_no_value():
    mean = sr.Distribution.from_cdf(sp.atan(y) / sp.pi + Rational(1, 2), y, (-oo, oo)).mean()
    assert "Integral" in str(1 + mean)
    with pytest.raises(sr.SymrelError):
        sr.evaluate(mean)


def test_a_tiny_limit_that_cancellation_hides_is_not_taken_for_zero():
    u = sp.Symbol("u", real=True)
    formula = (sp.exp(u) * (1 + sp.exp(-4000)) - sp.exp(-4000) - 1) / u - (sp.exp(u) - 1) / u
    assert abs(sr.evaluate(formula, {u: 0}) * mpmath.exp(4000) - 1) < 1e-14


def test_an_interrupt_that_skips_an_inner_exit_leaves_the_precision_alone():
    before, inner = flint.ctx.prec, precision(300)
    with pytest.raises(KeyboardInterrupt), precision(100):
        inner.__enter__()
        raise KeyboardInterrupt
    # A generator that held the inner block would run its exit only when it is collected.
    inner.__exit__()
    assert flint.ctx.prec == before
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(sr.evaluate, sp.Integer(2)).result(timeout=60) == 2


def test_the_polylogarithm_at_minus_one():
    assert close(sr.evaluate(sp.polylog(t, -1), {t: 2}), -(sp.pi**2) / 12, 14)
