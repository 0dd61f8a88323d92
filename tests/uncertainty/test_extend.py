import math
import pickle

import numpy as np
import pytest
import sympy as sp
from ranges import assert_tight, floats
from sympy import exp, sin

import symrel as sr

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
x, y = sp.symbols("x y", real=True)
Q = sp.Rational
TURNING = {
    "a peak": (exp(-x) - exp(-2 * x), (0.1, 1, 5)),
    "a peak and a valley": (exp(-x) - exp(-2 * x) + x / 20, (0.1, 1, 5)),
    "a Weibull mean": (sp.gamma(1 + 1 / x), (1, 2, 4)),
    "a damped wave": (sin(x) * exp(-x / 5), (0, 4, 12)),
    "a flat start": (sp.cos(x) + x**3 / 9, (0, 1, 4)),
}


def test_extend_treats_a_parameter_as_one_quantity():
    p = sr.Triangular(0.25, 0.4, 0.75)
    assert sr.extend(2 * a - a, {a: p}) == p
    number = sr.extend(a * (1 - a), {a: p})
    assert number.support == sr.Interval("3/16", "1/4") and number.core == sr.Interval(0.24, 0.24)
    assert sr.evaluate(number.membership(0.25)) == pytest.approx(5 / 7, rel=1e-13)


def test_extend_through_a_chains_mttf_and_a_systems_reliability():
    mttf = sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu}).time_to_failure([2, 1]).mttf()
    assert sr.extend(mttf, {lam: sr.Triangular(1, 2, 3), mu: (4, 6)}).cut(0.5) == sr.Interval("0.92", "7/3")
    part = sr.Exponential(lam)
    reliability = sr.k_of_n(2, [part] * 3).reliability(t)
    number = sr.extend(reliability, {lam: sr.Triangular(1, 2, 3)})
    assert number.cut(0.5) == sr.Interval(reliability.subs(lam, Q(5, 2)), reliability.subs(lam, Q(3, 2)))


def test_extend_without_a_closed_form():
    number = pickle.loads(pickle.dumps(sr.extend(b * sin(x), {x: sr.Triangular(0, 1, 3)}))).subs({b: 2})
    assert_tight(number.cut(0.5), 2 * math.sin(0.5), 2)
    assert floats(number.cut(a), {a: 0.9}) == pytest.approx([2 * math.sin(0.9), 2 * math.sin(1.2)], rel=1e-14)
    bell = sr.extend(1 / lam, {lam: sr.LR(2, 0.1, 0.1, "gaussian")})
    assert floats(bell.cut(exp(-1))) == pytest.approx([1 / 2.1, 1 / 1.9], rel=1e-14)


@pytest.mark.parametrize("case", TURNING)
def test_cuts_and_centroid_of_a_formula_that_turns_match_a_grid(case):
    formula, (lower, peak, upper) = TURNING[case]
    number = sr.extend(formula, {x: sr.Triangular(lower, peak, upper)})
    levels, on_grid = np.linspace(0, 1, 20001), sp.lambdify(x, formula, "scipy")
    sides = np.array([on_grid(peak + (end - peak) * levels) for end in (lower, upper)])
    low, high = (pick.accumulate(pick.reduce(sides))[::-1] for pick in (np.minimum, np.maximum))
    for i in range(0, len(levels), 2500):
        assert floats(number.cut(a), {a: levels[i]}) == pytest.approx([low[i], high[i]], abs=1e-7)
    centroid = np.trapezoid(high**2 - low**2) / np.trapezoid(high - low) / 2
    assert float(sr.evaluate(number.centroid(), digits=8)) == pytest.approx(centroid, abs=1e-7)


def test_a_centroid_that_needs_a_search_at_each_level_ends(monkeypatch):
    number = sr.extend(sin(x * y + y) + x / 9, {x: sr.Triangular(1, 2, 4), y: sr.Triangular(1, 2, 3)})
    centroid = number.centroid()
    monkeypatch.setattr("symrel.uncertainty.extremes._INTEGRAL_WORK", 10_000)
    with pytest.raises(sr.SymrelError, match="from_cuts"):
        sr.evaluate(centroid)
