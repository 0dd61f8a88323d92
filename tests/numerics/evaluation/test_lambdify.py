import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from reference import by_mpmath, close
from sympy import exp, log, sqrt

import symrel as sr
from symrel.numerics.arithmetic.float_errors import Estimate
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.stable_forms import stable

t, a, b = sr.symbols("t a b")
z = sp.Dummy()
AVERAGED = 1 + (exp(-b * t) - exp(-a * t)) / ((b - a) * t)
FORMULAS = [
    AVERAGED,
    1 - AVERAGED,
    sp.expand((1 - exp(-a * t)) ** 3),
    (a * exp((a + b) * t) + b) * exp(-(a + b) * t) / (a + b),
    exp(-(a + b) * t) * (sp.cosh(b * t) + sp.sinh(b * t) / 3),
    (a * exp(-a * t) + b * exp(-b * t)) / (exp(-a * t) + exp(-b * t)),
    exp(-a * t) * 10**200,
    1 - exp(-((t * a) ** b)),
    -log(1 - exp(-t) / 2) + log(1 + a * t),
    1 - sp.erf(a * t - b),
    sp.uppergamma(a, t),
    sp.lowergamma(b, t) / sp.gamma(b),
    sp.uppergamma(sp.Rational(-2, 3), t),
    sp.expint(1, a * t) - sp.expint(2, b * t),
    sp.Ei(a * t / (1 + t)),
    sp.loggamma(t) + sp.atan(a),
    sp.cos(a * t) * exp(-b * t),
    sp.cos(sqrt(a - b) * t / (1 + t)),
    sp.Piecewise((0, t < a), ((t - a) / b, t < a + b), (1, True)),
    sp.Max(a, t) - sp.floor(b),
]


def sample(count, seed=0):
    generator = np.random.default_rng(seed)
    return 10 ** generator.uniform(-10, 3.5, count), *(10 ** generator.uniform(-2, 0.7, (2, count)))


def exactly(formula, columns):
    function = by_mpmath(formula, t, a, b)
    with mpmath.workdps(80):
        if formula.has(sp.erf):
            function = by_mpmath(formula.rewrite(sp.erfc), t, a, b)
        if formula == 1 - AVERAGED or formula.has(log):
            mpmath.mp.dps = 400
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return np.array([float(mpmath.re(function(*(mpmath.mpf(repr(x)) for x in row)))) for row in rows])


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_both_tails_hold_twelve_digits(formula):
    columns = sample(150)
    np.testing.assert_allclose(
        sr.lambdify([t, a, b], formula)(*columns), exactly(formula, columns), rtol=1e-12, atol=1e-300
    )


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_the_running_error_is_a_true_bound(formula):
    columns = sample(150, seed=1)
    (found,) = Program([stable(formula)], [t, a, b]).on_arrays([Estimate(column) for column in columns])
    truth = exactly(formula, columns)
    with np.errstate(all="ignore"):
        claimed = (found.error < 1e-6) & (np.abs(truth) > 1e-290) & np.isfinite(found.value)
        assert np.all((np.abs(found.value - truth) <= (found.error + 2e-16) * np.abs(truth))[claimed])
    assert claimed.sum() > 15 or formula == sp.uppergamma(sp.Rational(-2, 3), t)


def test_singular_points():
    f = sr.lambdify([t, a, b], AVERAGED)
    values = f([0, 5, 0, np.inf], [1, 2, 2, 1], [2, 2, 2, 2])
    np.testing.assert_allclose(values, [0, -np.expm1(-10), 0, 1], rtol=1e-12)


def test_integrals_and_sums_over_roots():
    times = np.array([0, 1e-6, 0.5, 3, 40])
    for formula in (
        sp.Integral(1 - exp(-(t**b)), (b, 1, a)),
        sp.Integral(exp(-b * a), (b, t, sp.oo)),
        sp.RootSum(z**3 + 3 * z**2 + a * z + 1, sp.Lambda(z, exp(z * t)), z),
    ):
        expected = [float(sr.evaluate(formula, {t: time, a: 4})) for time in times]
        np.testing.assert_allclose(sr.lambdify([t, a], formula)(times, 4), expected, rtol=1e-12)


def test_shapes():
    assert sr.lambdify([t, a], t * a)(np.ones((3, 1)), [1, 2]).shape == (3, 2)
    assert sr.lambdify(t, 2)([1, 2, 3]).tolist() == [2, 2, 2]
    assert sr.lambdify("t", t)([]).shape == (0,)
    assert isinstance(sr.lambdify([t], t)(1), float)
    assert sr.lambdify([t], [t, 2 * t])("0.5") == [0.5, 1]
    assert sr.lambdify([], sp.pi)() == np.pi
    assert sr.lambdify(t, t + 1)(np.arange(40_000))[-1] == 40_000


def test_digits_and_pickling():
    f = pickle.loads(pickle.dumps(sr.lambdify([t, a, b], AVERAGED, digits=50)))
    values = f([1e-30, 0], "0.02", 0.04)
    point = {t: sp.Rational(1, 10**30), a: sp.Rational(1, 50), b: sp.Rational(1, 25)}
    assert close(values[0], AVERAGED.subs(point).evalf(70, maxn=400), 50) and values[1] == 0
    assert pickle.loads(pickle.dumps(sr.lambdify(t, t**2)))(3) == 9


def test_a_name_is_never_code():
    odd = sp.Symbol("__import__('os').abort()")
    assert sr.lambdify(odd, odd + 1)(1) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.lambdify([t], a * t), "also depends on a"),
        (lambda: sr.lambdify([t, "t"], t), "twice"),
        (lambda: sr.lambdify([t], t, digits=0), "digits"),
        (lambda: sr.lambdify([t], t)(1, 2), "takes 1"),
        (lambda: sr.lambdify([t], t)([1, np.nan]), "NaN"),
        (lambda: sr.lambdify([t], t)([1, -1]), "positive"),
        (lambda: sr.lambdify([t, a], t)([1, 2], [1, 2, 3]), "shapes"),
        (lambda: sr.lambdify([t], 1 / (t - 1))([0, 1]), "at t = 1"),
    ],
)
def test_errors(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()


@pytest.mark.parametrize(
    ("integrand", "value"),
    [
        (a * exp(-t * a) * sqrt(1 + a**3), 1e9),
        (1 + t**2 * a * exp(-t * a) * sqrt(1 + a**3), 1e9),
        (1 + exp(-(10**9) * (t - a) ** 2 / (1 + a) ** 3), 0.2345),
    ],
)
def test_a_peak_between_the_samples(integrand, value):
    integral = sp.Integral(integrand, (a, 0, 1))
    expected = float(sr.evaluate(integral, {t: value}))
    assert expected not in (0, 1)
    assert sr.lambdify(t, integral)([value, 2])[0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_equal_ends_at_every_point():
    times = np.linspace(0, 100, 100_000)
    found = sr.lambdify([t, a, b], AVERAGED)(times, 0.02, 0.02)
    np.testing.assert_allclose(found, -np.expm1(-0.02 * times), rtol=1e-12)
    with pytest.raises(sr.SymrelError, match="direction"):
        sr.lambdify([t, a, b], t * a / (a + b))(times + 1, 0, 0)


def test_quantiles_at_0_and_1():
    found = sr.lambdify(a, [sr.Normal(0, 1).quantile(a), sr.Weibull(2, 1).quantile(a)])([0, 1])
    assert np.array_equal(found, [[-np.inf, np.inf], [0, np.inf]])


def test_the_allowance_covers_scipys_incomplete_gamma_function():
    formula = sr.Gamma(0.501, 1).probability(t, t + sp.Rational(1, 20))
    assert sr.lambdify(t, formula)(1.0891) == pytest.approx(0.00879219128673590, rel=1e-12, abs=0)
