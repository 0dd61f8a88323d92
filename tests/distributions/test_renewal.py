"""The renewal function, block replacement and minimal repair."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import symrel as sr
from symrel.errors import InputError

t, a, b, c, lam = sr.symbols("t a b c lambda")


def number(formula, **values):
    return pytest.approx(float(sr.evaluate(formula, values, digits=11)), rel=1e-9)


def gamma_renewals(shape, time):
    """The sum of the CDFs of the first, second and later failures."""
    return stats.gamma.cdf(time, shape * np.arange(1, 200)).sum()


@pytest.mark.parametrize("shape", [1, 2, 3, 5, 0.5, 2.5])
def test_the_renewal_function_of_a_gamma_life(shape):
    X = sr.Gamma(shape, rate=lam)
    assert number(X.renewal_function(t), t=2, **{"lambda": 1.5}) == gamma_renewals(shape, 3)
    assert number(X.subs({lam: 1}).renewal_density(3)) == stats.gamma.pdf(3, shape * np.arange(1, 200)).sum()
    assert X.renewal_function(-1) == 0 == sr.evaluate(X.subs({lam: 1}).renewal_function(0))


def test_renewal_with_atoms():
    assert sr.Deterministic(2).renewal_function(t) == sp.floor(t / 2)
    assert number(sr.Geometric(0.25).renewal_function(8.5)) == 2
    assert number(sr.Poisson(2).renewal_function(4)) == stats.poisson.cdf(4, 2 * np.arange(1, 100)).sum()
    # Failures come at rate 1, and a planned replacement follows each stretch of length 1 without one.
    retired = sr.Distribution.from_cdf(1 - sp.exp(-t), t, (0, 1))
    assert number(retired.renewal_function(t), t=1.5) == 1.5 + 1.5 * math.exp(-1)
    assert number(retired.renewal_density(1.5)) == 1 + math.exp(-1)
    with pytest.raises(InputError, match="as a number"):
        sr.Poisson(2).renewal_function(t)


def test_the_best_block_period():
    X = sr.Erlang(3, rate=1)
    best = optimize.minimize_scalar(lambda T: (1 + 10 * gamma_renewals(3, T)) / T, (0.5, 1, 2), tol=1e-10)
    period = float(sr.evaluate(X.best_replacement_age(1, 10, "block")))
    assert period == pytest.approx(best.x, rel=1e-6)
    assert number(X.replacement_cost_rate(period, 1, 10, "block")) == best.fun
    assert X.best_replacement_age(1, 2, "block") == sp.oo


def test_minimal_repair():
    period = sr.Weibull(a, b).best_replacement_age(c, 1, "minimal repair")
    assert number(period, a=3, b=10, c=16) == 20 and period.subs(a, 1) == sp.oo
    # A cheap repair puts the best period far into the tail.
    X = sr.Distribution.from_hazard(1 + 2 * t, t)
    assert number(X.best_replacement_age(400, 1, "minimal repair")) == 20
    with pytest.raises(InputError, match="policy"):
        X.best_replacement_age(1, 2, "group")
