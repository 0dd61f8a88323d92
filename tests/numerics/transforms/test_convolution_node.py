"""Convolutions against sums whose distributions are known, and against plain quadrature."""

import pickle

import mpmath
import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.transforms.convolution import Convolution

t, a = sr.symbols("t a")
x = sp.Dummy("x", positive=True)
Q = sp.Rational


def convolved(f, g, at=t):
    return Convolution(sp.Lambda(x, f), sp.Lambda(x, g), at)


def survival_of_sum(*units):
    survival = units[-1].reliability(x)
    for unit in units[-2::-1]:
        survival = unit.reliability(x) + convolved(unit.pdf(x), survival, x)
    return survival.subs(x, t)


GAMMAS = survival_of_sum(sr.Gamma(Q(1, 3), 1), sr.Gamma(Q(3, 2), 1), sr.Gamma(Q(7, 10), 1))
TOTAL = sr.Gamma(Q(1, 3) + Q(3, 2) + Q(7, 10), 1)


@pytest.mark.parametrize("time", [0, Q(1, 10**6), 3, 150])
def test_nested_gammas_with_poles_keep_their_digits_in_both_tails(time):
    assert close(sr.evaluate(GAMMAS, {t: time}), sr.evaluate(TOTAL.reliability(time), digits=20), 15)


def test_a_quantile_and_a_density_of_the_sum():
    median = Root(sp.Lambda(t, Q(1, 2) - GAMMAS), 0, sp.oo)
    assert close(sr.evaluate(median), sr.evaluate(TOTAL.quantile(Q(1, 2))), 14)
    assert close(-sr.evaluate(GAMMAS.diff(t), {t: 2}), sr.evaluate(TOTAL.pdf(2)), 14)


def test_two_poles_meet_at_0_and_differentiate():
    node = convolved(x ** -Q(1, 2), x ** -Q(1, 2) * sp.exp(-a * x))
    exact = sp.pi * sp.exp(-a * t / 2) * sp.besseli(0, a * t / 2)
    for order in ((t, 0), (t, 1), (a, 1), (t, 2)):
        assert close(*sr.evaluate([node.diff(order), exact.diff(order)], {t: 2, a: 3}), 14)
    assert close(sr.evaluate(node, {t: 0, a: 3}), mpmath.pi, 14)
    assert close(*sr.evaluate([node, exact], {t: 2, a: 3}, digits=40), 40)


@pytest.mark.parametrize("time", [Q(1, 2), 1, Q(5, 2), Q(39, 10), 5])
def test_uniforms_jump(time):
    cdf = sum((-1) ** k * sp.binomial(4, k) * max(time - k, 0) ** 4 for k in range(5)) / sp.Integer(24)
    assert close(sr.evaluate(survival_of_sum(*[sr.Uniform(0, 1)] * 4), {t: time}), 1 - cdf, 14)


def test_a_jump_that_moves():
    node = convolved(sp.Piecewise((1, x < a), (0, True)), sp.exp(-x) / sp.sqrt(x))
    assert close(sr.evaluate(node.diff(a), {t: 3, a: 1}), sp.exp(-2) / sp.sqrt(2), 13)
    assert close(
        sr.evaluate(node.diff(t), {t: 3, a: 1}), sp.exp(-3) / sp.sqrt(3) - sp.exp(-2) / sp.sqrt(2), 13
    )


def test_a_narrow_peak_on_a_background_is_seen():
    peak = sp.exp(-(((x - 7) * 1000) ** 2))
    value = sr.evaluate(convolved(sp.exp(-x) + peak, sp.S.One), {t: 20})
    assert close(value, 1 - sp.exp(-20) + sp.sqrt(sp.pi) / 1000, 14)


def test_a_staircase_goes_to_plain_quadrature():
    assert sr.evaluate(convolved(sp.floor(x), sp.S.One), {t: Q(7, 2)}) == 4.5


def test_the_node_prints_and_pickles():
    node = convolved(sp.exp(-x), convolved(x, x**2, x))
    assert str(node) == "Integral(exp(-u)*Integral(u_1*(t - u - u_1)**2, (u_1, 0, t - u)), (u, 0, t))"
    assert sr.latex(node).count(r"\int") == 2 and pickle.loads(pickle.dumps(node)) == node
