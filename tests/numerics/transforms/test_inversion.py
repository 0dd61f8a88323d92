"""Numerical Laplace inversion against known pairs."""

import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.numerics.transforms.inversion import InverseLaplace

t, a = sr.symbols("t a")
s, x = sp.Dummy("s"), sp.Dummy("x", positive=True)
Q = sp.Rational


def inverse(transform):
    return InverseLaplace(sp.Lambda(s, transform), t)


def renewal_function(X):
    transform = sp.Integral(X.pdf(x) * sp.exp(-s * x), (x, 0, sp.oo))
    return inverse(transform / (s * (1 - transform)))


@pytest.mark.parametrize(
    ("transform", "function", "times"),
    [
        (1 / (s + 1), sp.exp(-t), [0, Q(1, 10**9), 2, 100]),
        (1 / sp.sqrt(s), 1 / sp.sqrt(sp.pi * t), [Q(1, 1000), 10**6]),
        (1 / s**9, t**8 / 40320, [3]),
        (1 / s + 1 / (s**2 + 1), 1 + sp.sin(t), [1, 700]),
        (1 / (s * (sp.exp(s) - 1)), sp.floor(t), [Q(1, 2), 7, Q(15, 2)]),
        (sp.exp(-sp.sqrt(s)) / s, sp.erfc(1 / (2 * sp.sqrt(t))), [Q(1, 50), 4]),
    ],
)
def test_known_pairs(transform, function, times):
    for time in times:
        assert close(*sr.evaluate([inverse(transform), function], {t: time}), 14)


@pytest.mark.parametrize("time", [1, Q(5, 2), 10, 30, 90])
def test_the_availability_under_a_fixed_repair_time_at_its_kinks(time):
    exact = sum(
        (3 * (time - k)) ** k * sp.exp(-3 * (time - k)) / sp.factorial(k) for k in range(int(time) + 1)
    )
    assert close(sr.evaluate(inverse(1 / (s + 3 - 3 * sp.exp(-s))), {t: time}), exact, 14)


def test_derivatives_and_more_digits():
    node, exact = inverse(1 / sp.sqrt(s + a)), sp.exp(-a * t) / sp.sqrt(sp.pi * t)
    for symbol in (t, a):
        assert close(*sr.evaluate([node.diff(symbol), exact.diff(symbol)], {t: 2, a: 3}, digits=40), 40)


def test_renewal_functions():
    erlang = renewal_function(sr.Gamma(2, 1))
    assert sr.evaluate(erlang, {t: 0}) == 0
    assert close(sr.evaluate(erlang, {t: 3}), Q(5, 4) + sp.exp(-6) / 4, 14)
    assert close(
        sr.evaluate(renewal_function(sr.Uniform(0, 1)), {t: Q(3, 2)}), sp.exp(1.5) - sp.exp(0.5) / 2 - 1, 14
    )


def test_a_kink_that_no_formula_shows_is_refused(monkeypatch):
    monkeypatch.setattr("symrel.numerics.transforms.inversion._MAX_TERMS", 1000)
    hidden = sp.sqrt(1 + sp.exp(-s)) / s
    with pytest.raises(sr.SymrelError, match="jumps"):
        sr.evaluate(inverse(hidden), {t: 1})


def test_bounds_interpolate_between_points():
    node = inverse(a / (s + a) ** 2)
    monotone = sr.evaluate(sr.bounds(node.subs(t, 1), {a: (2, 3)}))
    assert close(monotone.lower, 3 * sp.exp(-3), 14) and close(monotone.upper, 2 * sp.exp(-2), 14)
    peaked = sr.bounds(node, {a: (Q(1, 2), 2), t: (1, Q(11, 10))})
    assert 0 <= peaked.upper - sp.exp(-1) < 1e-9 and close(sr.evaluate(peaked.lower), 2.2 * sp.exp(-2.2), 8)
    fuzzy = sr.extend(node, {a: sr.Triangular(2, 3, 4)}).cut(Q(1, 2))
    assert close(sr.evaluate(fuzzy.upper, {t: 1}), Q(5, 2) * sp.exp(-Q(5, 2)), 14)
