import pickle
import random

import mpmath
import pytest
import sympy as sp
from reference import by_mpmath, close, quad
from sympy import Rational, exp, log

import symrel as sr

t, theta, other, a, b, k = sr.symbols("t theta phi a b k")
n = sp.Symbol("n", integer=True, nonnegative=True)

CLOSED = {
    "exponential rate": sr.Exponential(rate=theta),
    "exponential scale": sr.Exponential(scale=theta),
    "weibull scale": sr.Weibull(shape=k, scale=theta),
    "weibull 3 scale": sr.Weibull(shape=3, scale=theta),
    "weibull 1/2 scale": sr.Weibull(shape="0.5", scale=theta),
    "gamma scale": sr.Gamma(shape=k, scale=theta),
    "gamma rate": sr.Gamma(shape=k, rate=theta),
    "erlang scale": sr.Erlang(3, scale=theta),
    "erlang rate": sr.Erlang(4, rate=theta),
    "rayleigh": sr.Rayleigh(theta),
    "lindley": sr.Lindley(theta),
    "uniform": sr.Uniform(0, 6 * theta),
    "normal mean": sr.Normal(mean=theta, variance=k),
    "normal variance": sr.Normal(mean=k, variance=theta),
    "lognormal": sr.LogNormal(theta, k),
    "binomial": sr.Binomial(7, theta),
    "poisson": sr.Poisson(theta),
    "geometric": sr.Geometric(theta),
}


def measures(law):
    time = 3 if law.discrete else t
    return [law.cdf(time), law.reliability(time), law.pdf(time), law.mean(), law.moment(2)]


@pytest.mark.parametrize("name", CLOSED)
def test_closed_forms_match_quadrature(name):
    law = CLOSED[name]
    formulas = measures(sr.average(law, {theta: (a, b)}))
    assert not any(formula.has(sp.Integral) for formula in formulas)
    generator = random.Random(name)
    for _ in range(2):
        ranges = {a: (20, 45), b: (55, 95), k: (60, 300), t: (30, 300)}
        point = {symbol: Rational(generator.randint(*ends), 100) for symbol, ends in ranges.items()}
        kink = [point[t] / 6] if point[a] < point[t] / 6 < point[b] else []
        numeric = measures(sr.average(law.subs({k: point[k]}), {theta: (point[a], point[b])}))
        for precise, symbolic, given in zip(measures(law), formulas, numeric, strict=True):
            integral = quad(by_mpmath(precise.subs(point), theta), point[a], *kink, point[b], digits=25)
            for formula in (symbolic, given):
                assert not formula.has(sp.Integral)
                assert close(sr.evaluate(formula * (point[b] - point[a]), point, 20), integral, 18)


@pytest.mark.parametrize("name", CLOSED)
def test_no_width_gives_the_precise_model(name):
    law, point = CLOSED[name], {a: "0.4", b: "0.4", theta: "0.4", k: "1.5", t: 2}
    assert measures(sr.average(law, {theta: (a, a)})) == measures(law.subs({theta: a}))
    for averaged, precise in zip(measures(sr.average(law, {theta: (a, b)})), measures(law), strict=True):
        assert close(sr.evaluate(averaged, point), sr.evaluate(precise, point), 14)


@pytest.mark.parametrize("name", ["binomial", "poisson", "geometric"])
def test_a_symbolic_count(name):
    law = sr.average(CLOSED[name], {theta: (a, b)})
    for measure in (law.pdf, law.cdf):
        assert not measure(n).has(sp.Integral)
        point = {a: 0.2, b: 0.7, n: 3}
        assert close(sr.evaluate(measure(n), point), sr.evaluate(measure(3), point), 14)


def test_the_exponential_has_the_printed_form_and_its_limits():
    law = sr.average(sr.Exponential(theta), {theta: (a, b)})
    assert sp.cancel(law.cdf(t) - 1 - (exp(-b * t) - exp(-a * t)) / ((b - a) * t)) == 0
    assert (law.cdf(0), law.reliability(0), sp.expand(law.pdf(0))) == (0, 1, a / 2 + b / 2)
    assert (law.cdf(sp.oo), law.cdf(-1)) == (1, 0)
    point = {a: 0.02, b: 0.04, t: 30}
    residual = quad(lambda r: mpmath.exp(-30 * r) / r, "0.02", "0.04") / quad(
        lambda r: mpmath.exp(-30 * r), "0.02", "0.04"
    )
    assert not law.mean_residual_life(t).has(sp.Integral)
    assert close(sr.evaluate(law.mean_residual_life(t), point), residual)
    assert close(sr.evaluate(law.cdf(law.quantile(0.1)), point), "0.1")


def test_a_weibull_shape_stays_an_integral_that_evaluates():
    law = sr.average(sr.Weibull(shape=theta, scale=2), {theta: (1, 3)})
    assert law.reliability(t).has(sp.Integral) and law.reliability(t) == law.reliability(t)
    assert close(
        sr.evaluate(law.reliability(3), digits=25), quad(lambda s: mpmath.exp(-(1.5**s)), 1, 3) / 2, 15
    )
    assert close(sr.evaluate(law.mean()), quad(lambda s: mpmath.gamma(1 + 1 / s), 1, 3))
    assert sr.evaluate(law.cdf(0)) == 0


def test_one_lambda_or_one_each():
    ranges = {theta: (0, 1), other: (0, 1)}
    assert sr.average(theta * other, ranges) == Rational(1, 3)
    assert sr.average(theta * other, ranges, independent=True) == Rational(1, 4)
    together = sr.average(other / (theta + other), {theta: (1, 2), other: (3, 7)})
    assert not together.has(sp.Integral)
    assert close(sr.evaluate(together), quad(lambda v: (3 + 4 * v) / (4 + 5 * v), 0, 1))


def test_a_power_of_a_linear_form_under_exp():
    formula = sr.average(exp(-k / (1 + a * theta)), {theta: (0, 1)})
    assert not formula.has(sp.Integral)
    assert close(sr.evaluate(formula, {k: 2, a: 3}), quad(lambda v: mpmath.exp(-2 / (1 + 3 * v)), 0, 1))


def test_the_mttf_of_averaged_exponentials_is_closed():
    part = sr.average(sr.Exponential(theta), {theta: (a, b)})
    known = 2 * (a * log(2 * a / (a + b)) + b * log(2 * b / (a + b))) / (b - a) ** 2
    point = {a: Rational(1, 50), b: Rational(1, 25)}
    assert close(sr.evaluate(sr.series(part, part).mttf(), point, 30), known.subs(point), 30)
    other_part = sr.average(sr.Exponential(theta), {theta: (0, k)})
    system = sr.series(sr.k_of_n(2, [part, part, other_part]), sr.Exponential(b))
    assert not system.mttf().has(sp.Integral)
    point[k] = 1
    expected = sr.evaluate(sp.Integral(system.reliability(t), (t, 0, sp.oo)), point)
    assert close(sr.evaluate(system.mttf(), point), expected)


def test_a_rate_from_zero_has_no_mean():
    law = sr.average(sr.Exponential(theta), {theta: (0, b)})
    assert law.mean() == law.variance() == sr.parallel(law, law).mttf() == sp.oo
    assert sr.series(law, law).mttf().equals(2 * log(2) / b)
    assert sr.average(sr.Exponential(theta), {theta: (1, 3)}).mgf(2) == sp.oo


def test_fuzzy_parameters_run_through_their_alpha_values():
    rate = sr.Triangular(1, 2, 5)
    formula = sr.average(sr.Exponential(theta), {theta: rate}).reliability(t)
    assert not formula.has(sp.Integral)
    expected = (quad(lambda r: mpmath.exp(-r), 1, 2) + quad(lambda r: mpmath.exp(-r), 2, 5) / 3) / 2
    assert close(sr.evaluate(formula, {t: 1}), expected)
    mixed = sr.average(theta * other, {theta: rate, other: (0, 1)})
    assert close(sr.evaluate(mixed), quad(lambda v: v * (1 + 2 * v if v < 0.5 else 6 * v - 1), 0, 0.5, 1))
    assert sr.average(theta, {theta: sr.Trapezoidal(0, 1, 2, 5)}) == 2


def test_averaged_symbols_are_bound():
    law = sr.average(sr.Exponential(theta), {"theta": (theta, 2 * theta)})
    assert law.free_symbols == {theta} and law.mean() == log(2) / theta
    assert pickle.loads(pickle.dumps(law)).subs({theta: 1}).mean() == log(2)
    assert sr.average(sr.Normal(theta, 1), {theta: (-1, 1)}).mean() == 0
    assert sr.average(t, {theta: (1, 2)}) == t


@pytest.mark.parametrize(
    ("model", "ranges", "message"),
    [
        (sr.Exponential(theta), {theta: (2, 1)}, "reversed|swap|above"),
        (sr.Exponential(theta), {theta: (-1, 1)}, "positive"),
        (sr.Exponential(theta), {theta: (1, sp.oo)}, "finite"),
        (sr.Exponential(theta), {theta: (1, float("nan"))}, "NaN"),
        (sr.Exponential(theta), {"thetta": (1, 2)}, "did you mean theta"),
        (sr.Binomial(3, theta), {theta: (0.5, 1.5)}, "probability"),
        (sr.Binomial(theta, 0.5), {theta: (2, 4)}, "whole|integer"),
        (exp(-theta), {theta: (-1, 1)}, "positive"),
        (theta, [1, 2], "dict"),
    ],
)
def test_bad_input(model, ranges, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.average(model, ranges)
