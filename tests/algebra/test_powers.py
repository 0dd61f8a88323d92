"""A long decimal exponent on a base with a cubed prime, such as 120, sends SymPy off for ever."""

import pickle

import mpmath
import pytest
import sympy as sp
from reference import close, quad

import symrel as sr

t, a, b = sr.symbols("t a b")
SHAPE = "1.19277354"
k = mpmath.mpf(SHAPE)
LAW = sr.Weibull(SHAPE, 120)


def survival(scale):
    return mpmath.exp(-((mpmath.mpf(24) / scale) ** k))


@pytest.mark.parametrize(
    "route",
    [
        lambda: sr.evaluate(LAW.reliability(24)),
        lambda: LAW.reliability(t).subs(t, 24).evalf(20),
        lambda: sp.lambdify(t, LAW.reliability(t))(24.0),
        lambda: sr.lambdify(t, pickle.loads(pickle.dumps(LAW.reliability(t))))(24),
        lambda: sr.evaluate(sp.exp(-((t / b) ** 1.19277354)), {t: 24, b: 120}),
        lambda: sr.evaluate(sr.parse(f"exp(-(t/120)^{SHAPE})").subs(t, 24)),
        lambda: sr.evaluate(sr.average(sp.exp(-((24 / b) ** a)), {a: (SHAPE, SHAPE), b: (120, 120)})),
        lambda: sr.evaluate(
            sr.Distribution.from_cdf(1 - sp.exp(-((t / b) ** a)), t).subs({a: SHAPE, b: 120}).reliability(24)
        ),
        lambda: (
            sr.evaluate(sr.bounds(sr.Weibull(a, b).reliability(24), {a: (SHAPE, 2), b: (120, 130)})).lower
        ),
    ],
)
def test_every_route_ends_with_the_right_value(route):
    assert close(mpmath.mpf(route()), survival(120))


def test_averages_stay_closed():
    weibull = sr.average(sr.Weibull(SHAPE, b), {b: (24, 120)}).reliability(24)
    gamma = sr.average(sr.Gamma(SHAPE, scale=b), {b: (24, 120)}).cdf(24)
    assert not (weibull + gamma).has(sp.Integral)
    assert close(sr.evaluate(weibull), quad(survival, 24, 120) / 96)
    assert close(
        sr.evaluate(gamma), quad(lambda s: mpmath.gammainc(k, 0, 24 / s, regularized=True), 24, 120) / 96
    )


def test_it_prints_as_given_and_reads_back():
    assert str(LAW.reliability(t)) == f"exp(-(t/120)**{SHAPE})"
    assert sr.verify(sr.latex(LAW.cdf(t)), LAW.cdf(t)).status == "proved"
    assert sr.verify("exp(-(t/120)^1.19277355)", LAW.reliability(t)).status == "refuted"
