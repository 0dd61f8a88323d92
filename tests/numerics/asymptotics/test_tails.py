"""Integrals and sums to infinity: right digits, an infinity, or an error, however late the tail turns."""

import mpmath
import pytest
import sympy as sp
from reference import close, quad
from sympy import exp, floor, log, oo, sin, sqrt

import symrel as sr
from symrel.numerics.evaluation.evaluate import enclose

x, y = sr.symbols("x y")
k = sp.Symbol("k", integer=True, nonnegative=True)
Q = sp.Rational
TINY = Q(1, 10**5)


def to_infinity(formula, start=0):
    return sr.evaluate(sp.Integral(formula, (x, start, oo)))


@pytest.mark.parametrize(
    "formula",
    [
        exp(TINY * x) * (1 - (1 - exp(-(x ** Q(9999, 10000)))) ** 2),
        exp(TINY**9 * x) * sp.erfc(log(x)),
        exp(TINY * x) * sp.uppergamma(Q(7, 3), x ** Q(99, 100)),
        exp(TINY * x) * (1 - sp.lowergamma(Q(7, 3), x / log(x + 3)) / sp.gamma(Q(7, 3))),
        exp(-x) + TINY**40 / (1 + x),
        exp(-x) + TINY**40 / ((x + 2) * log(x + 2)),
        exp(-x) + sp.Piecewise((0, x < 10**30), (TINY**20, True)),
        exp(x ** Q(101, 100) / 1000 - x) * (2 + sin(x)),
        exp(TINY * x) * sp.betainc(Q(3, 2), Q(5, 2), 0, exp(-(x ** Q(99, 100)))),
    ],
    ids=str,
)
def test_a_tail_that_falls_only_for_a_while_diverges(formula):
    assert to_infinity(formula) == mpmath.inf and to_infinity(-formula) == -mpmath.inf


def test_a_mirrored_tail_and_a_system():
    z = sp.Symbol("z", real=True)
    assert sr.evaluate(sp.Integral(exp(-TINY * z - sqrt(abs(z))), (z, -oo, 0))) == mpmath.inf
    unit = sr.Weibull(0.97, 1000)
    assert sr.evaluate(sr.parallel(unit, unit).mgf(1e-5)) == mpmath.inf


def test_an_inner_integral_under_a_growing_factor_is_shown_small_or_refused():
    def transform(shape):
        return to_infinity(exp(x / 100) * sp.Integral(exp(-y * x**shape), (y, 1, 2)))

    assert close(transform(1), sp.log(Q(199, 99)), 14)
    with pytest.raises(sr.SymrelError, match="may diverge"):
        transform(Q(99, 100))


def test_a_far_hump_is_counted():
    hump = exp(-((log(x) - 100) ** 2) - log(x))
    assert close(to_infinity(exp(-x) + hump * (2 + 1 / (1 + x)) / 2), 1 + sp.sqrt(sp.pi), 14)


def test_a_tail_that_cancels_beyond_any_precision():
    value = to_infinity(exp(x / 20) * (1 - (1 - exp(-(x ** Q(3, 2)))) ** Q(5, 2)))
    assert close(
        value, quad(lambda u: mpmath.exp(u / 20) * (1 - (1 - mpmath.exp(-(u**1.5))) ** 2.5), 0, 1, 4, 16), 14
    )


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (sin(x) / x, sp.pi / 2),
        (exp(-(x + floor(x)) / 10**4), 10**4 * (1 - exp(-Q(1, 10**4))) / (1 - exp(-Q(2, 10**4)))),
        ((x - floor(x)) / (1 + x) ** 2, 1 - sp.EulerGamma),
        (
            exp(-sp.Integral(sp.Mod(y, 2) / 500, (y, 0, x))),
            sqrt(250 * sp.pi) * sp.erf(2 / sqrt(1000)) / (1 - exp(-Q(1, 250))),
        ),
    ],
    ids=str,
)
def test_many_periods(formula, value):
    assert close(to_infinity(formula), value, 14)


def test_a_steep_hazard():
    hazard = Q(1, 1000) + 1 / (1 + exp(500 - y))
    value = to_infinity(exp(-sp.Integral(hazard, (y, 0, x))))
    assert close(
        value,
        quad(lambda u: mpmath.exp(-u / 1000) / (1 + mpmath.exp(u - 500)), 0, 400, 480, 500, 520, 600),
        14,
    )


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (2 * Q(9999, 10000) ** k - Q(9999, 10000) ** (2 * k), 20000 - 1 / (1 - Q(9999, 10000) ** 2)),
        ((k + 1) ** -Q(11, 10), sp.zeta(Q(11, 10))),
        (sp.harmonic(k + 1) / (k + 1) ** 2, 2 * sp.zeta(3)),
        ((-1) ** k / sqrt(k + 1), (1 - sqrt(2)) * sp.zeta(Q(1, 2))),
        ((-1) ** k * sp.binomial(Q(3, 2), k) / (k + Q(1, 3)), sp.beta(Q(1, 3), Q(5, 2))),
        (Q(99999, 100000) ** k / (k + 1), log(10**5) / Q(99999, 100000)),
        (exp(-((k - 10**6) ** 2) / 10**6) + 2**-k, 1000 * sqrt(sp.pi) + 2),
        (1 / (k + 1), oo),
        (Q(100001, 100000) ** k / (k + 1) ** 30, oo),
        (exp(TINY * k - sqrt(k)), oo),
    ],
    ids=str,
)
def test_slow_and_divergent_sums(term, value):
    assert close(sr.evaluate(sp.Sum(term, (k, 0, oo))), mpmath.inf if value is oo else value, 14)


@pytest.mark.parametrize("term", [(-1) ** k, (-2) ** k / (k + 1)], ids=str)
def test_a_sum_that_oscillates_for_ever_gets_no_value(term, monkeypatch):
    monkeypatch.setattr("symrel.numerics.evaluation.series.MAX_TERMS", 2000)
    with pytest.raises(sr.SymrelError):
        sr.evaluate(sp.Sum(term, (k, 0, oo)))


def test_an_analytic_integral_is_proved_and_sees_a_hidden_peak():
    peak = 1 / (1 + 10**12 * (x + exp(x) - 3) ** 2)
    integral = sp.Integral(1 + (1 + exp(x)) * peak, (x, 0, 2))
    assert enclose(integral).certified
    assert close(sr.evaluate(integral), 2 + (sp.atan(10**6 * (exp(2) - 1)) + sp.atan(2 * 10**6)) / 10**6, 14)
    assert not enclose(sp.Integral(sqrt(x) * exp(-x), (x, 0, 2))).certified


def test_opposite_infinities_have_no_value():
    with pytest.raises(sr.SymrelError):
        to_infinity((x - 1) / x**2)


def test_a_hazard_in_shifts_and_one_in_steps():
    shifts = sp.Piecewise((Q(1, 10), sp.Mod(y, 24) < 8), (Q(1, 100), True))
    first_day = 10 * (1 - exp(-Q(8, 10))) + exp(-Q(8, 10)) * 100 * (1 - exp(-Q(16, 100)))
    assert close(to_infinity(exp(-sp.Integral(shifts, (y, 0, x)))), first_day / (1 - exp(-Q(96, 100))), 14)
    with mpmath.workdps(30):
        rates = [mpmath.sqrt(n) for n in range(1, 40)]
        mean = sum(mpmath.exp(-sum(rates[:n])) * -mpmath.expm1(-rate) / rate for n, rate in enumerate(rates))
    assert close(to_infinity(exp(-sp.Integral(sqrt(1 + floor(y)), (y, 0, x)))), mean, 14)
