import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr

k, eta, t = sr.symbols("k eta t")


def test_the_published_weibull_example():
    # ReliaWiki's example, as quoted in RePyability's tests, gives 493.
    age = sr.Weibull(shape=2.5, scale=1000).best_replacement_age(planned_cost=1, failure_cost=5)
    assert float(sr.evaluate(age)) == pytest.approx(493.047, abs=1e-3)
    symbolic = sr.Weibull(shape=k, scale=eta).best_replacement_age(1, 5)
    assert sr.evaluate(symbolic, {k: 2.5, eta: 1000}) == sr.evaluate(age)
    assert sr.evaluate(symbolic, {k: 0.5, eta: 1000}) == float("inf")


def two_humps(x):
    return 0.1 * np.exp(-(x**8)) + 0.9 * np.exp(-((x / 10) ** 8))


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        (sr.LogNormal(1, "0.4"), stats.lognorm(0.4, scale=np.e).sf),
        (sr.Gamma(4, rate=1), stats.gamma(4).sf),
        (sr.Uniform(2, 3), stats.uniform(2, 1).sf),
        (sr.Normal(8, 1), stats.norm(8).sf),
        (
            sr.Distribution.from_cdf(1 - sp.exp(-(t**8)) / 10 - 9 * sp.exp(-((t / 10) ** 8)) / 10, t),
            two_humps,
        ),
    ],
    ids=["lognormal", "gamma", "uniform", "normal", "two minima"],
)
def test_against_a_dense_grid(law, survival):
    ages = np.linspace(0, 15, 30_001)
    costs = (10 - 9 * survival(ages[1:])) / integrate.cumulative_trapezoid(survival(ages), ages)
    best = sr.evaluate(law.best_replacement_age(1, 10))
    assert float(best) == pytest.approx(ages[1 + costs.argmin()], abs=1e-3)
    assert float(sr.evaluate(law.replacement_cost_rate(best, 1, 10))) == pytest.approx(costs.min(), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "failure_cost"),
    [(sr.Exponential(k), 9), (sr.Weibull(3, 1), 1), (sr.Gamma(2, rate=1), 1.5), (sr.LogNormal(0, 2), 3)],
    ids=repr,
)
def test_when_planning_does_not_pay(law, failure_cost):
    assert law.best_replacement_age(1, failure_cost) == sp.oo
    assert law.replacement_cost_rate(sp.oo, 1, failure_cost) == sp.Rational(failure_cost) / law.mean()


def test_ages_at_the_edges_of_a_law():
    assert sr.evaluate(sr.Gamma(2, rate=1).best_replacement_age(1, 2.01)) == 201
    guaranteed = sr.Distribution.from_cdf(1 - sp.exp(-sp.sqrt(t - 5)), t, (5, sp.oo))
    assert sr.evaluate(guaranteed.best_replacement_age(1, 10)) == 5
    # The slope vanishes where x² / (2 - 2x) = 10^9.
    assert sr.evaluate(sr.Uniform(0, 1).best_replacement_age(1, "1.000000001")) == 0.9999999995
