import math

import pytest
import sympy as sp
from scipy import integrate, stats
from sympy import stats as symbolic

import symrel as sr

t, a, b = sr.symbols("t a b")
X = sr.Exponential(rate=0.5)


def value(formula, values=None):
    return pytest.approx(float(sr.evaluate(formula, values)), rel=1e-11, abs=0)


def test_discrete_parts_beside_continuous_ones():
    ratio = math.exp(-0.5)
    assert value(sr.series(X, sr.Geometric(0.5)).mean()) == 2 * (1 - ratio) / (1 - ratio / 2)
    # E max = E X + E N - E min, and E min = 2 - 2 E exp(-N / 2).
    assert value(sr.parallel(X, sr.Binomial(3, 0.5)).mean()) == 1.5 + 2 * ((1 + ratio) / 2) ** 3
    median = sr.series(sr.LogNormal(0, 1), sr.Binomial(3, 0.5)).quantile(0.5)
    assert value(median) == stats.lognorm(1).isf(4 / 7)


def test_discrete_parts_of_unlike_scales():
    assert value(sr.parallel(sr.Poisson(300), sr.Geometric(0.5)).mean()) == 300


def test_normal_parts():
    far = sr.Normal(10**6, 1)
    assert value(sr.series(far, far).mean() - 10**6) == -1 / math.sqrt(math.pi)

    def weighted(x):
        return math.exp(-x) * (stats.norm.cdf(x - 2) + stats.norm.sf(x - 2) * stats.expon.cdf(x / 2))

    expected = sum(integrate.quad(weighted, *ends)[0] for ends in [(-20, 0), (0, 40)])
    assert value(sr.series(sr.Normal(2, 1), X).mgf(-1)) == expected


def test_many_uniform_parts():
    # The ninth of seventeen failures, which lie symmetrically about 12.5.
    assert value(sr.k_of_n(9, [sr.Uniform(i, i + 9) for i in range(17)]).mean()) == 12.5


def test_residual_life_before_the_start():
    system = sr.k_of_n(6, [sr.Exponential(scale=i + 7) for i in range(14)])
    assert sr.evaluate(system.mean_residual_life(-1)) == sr.evaluate(system.mean() + 1)


def test_a_level_that_is_never_reached():
    assert sr.evaluate(sr.parallel(0.9, X).quantile(0.5)) == math.inf


def test_a_mean_that_diverges_on_part_of_the_range():
    pareto = sr.Distribution.from_cdf(1 - (1 + t) ** -a, t)
    assert sr.average(pareto, {a: (0.5, 2)}).mean() == sp.oo
    assert sr.evaluate(sr.average(pareto, {a: (b, 2)}).mean(), {b: 0.5}) == math.inf


def test_large_parameters():
    trials = sr.Binomial(10**6, 0.3)
    assert value(trials.cdf(299_000)) == stats.binom.cdf(299_000, 10**6, 0.3)
    assert value(trials.reliability(301_000)) == stats.binom.sf(301_000, 10**6, 0.3)
    assert sr.evaluate(sr.Binomial(201, 0.5).quantile(0.5)) == 100
    law = stats.gamma(1000.5)
    assert value(sr.Gamma(1000.5, 1).mean_residual_life(1000)) == 1000 * law.pdf(1000) / law.sf(1000) + 0.5


def test_sympy_variables_with_decimals():
    law = sr.Distribution.from_sympy
    assert value(law(symbolic.Gamma("X", 2.5, 2)).quantile(0.3)) == stats.gamma(2.5, scale=2).ppf(0.3)
    assert value(law(symbolic.Gamma("X", 1.19277354, 120)).mean()) == 1.19277354 * 120
    assert value(law(symbolic.StudentT("X", 3)).variance()) == 3
    assert law(symbolic.Poisson("X", a)).variance() == a


def test_sympy_lambdify_writes_a_compact_result_out():
    parts = sr.symbols("p:11")
    assert sp.lambdify(parts, sr.k_of_n(6, parts).reliability())(*[0.5] * 11) == 0.5
