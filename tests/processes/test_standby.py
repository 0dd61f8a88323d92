import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from chain_cases import agrees, same

import symrel as sr

t, a, b, p, d = sr.symbols("t a b p d")
A, B = sr.Exponential(a), sr.Exponential(b)


def test_textbook_formulas():
    """Rausand and Høyland, System Reliability Theory: passive redundancy."""
    cold = sp.exp(-a * t) + p * a * (sp.exp(-b * t) - sp.exp(-a * t)) / (a - b)
    assert same(sr.standby(A, B, switch=p).reliability(t), cold)
    assert same(sr.standby(A, B, switch=p, dormant=d).mttf(), 1 / a + p * a / (b * (a + d)))
    assert same(sr.standby([A] * 5).reliability(t), sr.Erlang(5, rate=a).reliability(t))
    assert sr.standby(A).mttf() == sr.standby(A, B, switch=0).mttf() == 1 / a


def test_a_spare_that_fails_as_fast_while_waiting_is_in_parallel():
    assert same(sr.standby(A, B, A, dormant=[b, a]).mttf(), sr.parallel(A, B, A).mttf())


def test_equal_rates_that_come_in_later():
    reliability = sr.standby(A, B).reliability(t)
    assert agrees(reliability, 2 / mpmath.e, {a: 0.001, b: 0.001, t: 1000})
    assert sr.lambdify([a, b, t], reliability)(0.3, 0.1 + 0.2, 5) == pytest.approx(0.557825400371075, 1e-12)


def simulated(draws, switch, dormant, count=200_000):
    generator = np.random.default_rng(3)
    end, alive = draws[0](generator, count), np.ones(count, bool)
    for draw in draws[1:]:
        ready = generator.exponential(1, count) > dormant * end
        alive &= ~ready | (generator.random(count) < switch)
        end = end + draw(generator, count) * (ready & alive)
    return end


UNITS = {
    "weibull": (sr.Weibull(shape=2, scale=3), lambda g, n: 3 * g.weibull(2, n)),
    "erlang": (sr.Erlang(2, rate=1), lambda g, n: g.gamma(2, 1, n)),
    "uniform": (sr.Uniform(1, 3), lambda g, n: g.uniform(1, 3, n)),
    "exponential": (sr.Exponential(0.5), lambda g, n: g.exponential(2, n)),
}


@pytest.mark.parametrize("dormant", [0, 0.25])
@pytest.mark.parametrize(
    "names",
    ["weibull weibull", "erlang exponential erlang", "uniform weibull", "exponential exponential weibull"],
)
def test_against_simulation(names, dormant):
    units, draws = zip(*map(UNITS.get, names.split()), strict=True)
    system, lives = sr.standby(*units, switch=0.8, dormant=dormant), simulated(draws, 0.8, dormant)
    assert float(sr.evaluate(system.reliability(4))) == pytest.approx(np.mean(lives > 4), abs=0.005)
    assert float(sr.evaluate(system.mttf())) == pytest.approx(lives.mean(), rel=0.006)
    assert float(sr.evaluate(system.moment(2))) == pytest.approx(np.mean(lives**2), rel=0.012)


def test_the_integrals_agree_with_the_chain():
    general = sr.Distribution.from_cdf(1 - sp.exp(-2 * t), t)
    ours, chain = (sr.standby(x, x, x, switch=0.9, dormant=[1, 0.5]) for x in (general, sr.Exponential(2)))
    for measure, argument in (("reliability", 1), ("pdf", 1), ("moment", 2), ("mean_residual_life", 1)):
        assert agrees(getattr(ours, measure)(argument), sr.evaluate(getattr(chain, measure)(argument)))


def test_nesting_subs_and_pickling():
    system = sr.standby(sr.standby(A, A), B, switch=p)
    assert same(system.mttf(), 2 / a + p / b)
    assert pickle.loads(pickle.dumps(system)).subs({a: 1, b: 2, p: 0.5}).mttf() == sp.Rational(9, 4)
    assert repr(sr.standby(A, B, dormant=0.5)) == f"standby({A!r}, {B!r}, dormant=[0.5])"
    assert "standby" in sr.latex(system)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.standby(), "at least one unit"),
        (lambda: sr.standby(A, 0.9), "unit 2 .* lifetime distribution"),
        (lambda: sr.standby(sr.Component("x", A), A), "cannot be shared"),
        (lambda: sr.standby(A, sr.Normal(mean=1, variance=1)), "can be negative"),
        (lambda: sr.standby(A, A, switch=1.5), "probability"),
        (lambda: sr.standby(A, A, dormant=-1), "must not be negative"),
        (lambda: sr.standby(A, A, dormant=[1, 2]), "2 dormant rates are given for 1 spares"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
