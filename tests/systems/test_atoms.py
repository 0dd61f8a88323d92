"""Systems whose parts have atoms, or may never fail."""

import threading

import pytest
import sympy as sp

import symrel as sr
from symrel.distributions.atoms import mass_at

t = sr.symbols("t")
E, Fixed = sr.Exponential, sr.Deterministic
RETIRED = sr.Distribution.from_cdf(1 - sp.exp(-t), t, (0, 1))


def shares(system, t=None):
    return [float(sr.evaluate(x)) for x in system.importances(t, "barlow_proschan").values()]


def test_a_fixed_life_fails_the_system_if_nothing_else_has():
    system = sr.series(Fixed(5), E(0.1))
    assert system.importance("#1", measure="barlow_proschan") == sp.exp(-sp.S.Half)
    assert mass_at(system, sp.Integer(5)) == sp.exp(-sp.S.Half)
    assert system.quantile(0.5) == 5
    assert shares(system, 4) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    "system",
    [
        sr.series(RETIRED, RETIRED, E(2)),
        sr.k_of_n(2, [RETIRED, Fixed(1), Fixed(2), sr.Weibull(2, 1)]),
        sr.series(0.9, sr.parallel(0.5, E(1)), E(2)),
        sr.parallel(sr.Binomial(3, 0.5), sr.Binomial(2, 0.5), E(1)),
        sr.series(sr.Geometric(0.5), sr.Geometric(0.25)),
    ],
)
def test_the_shares_of_all_parts_add_up(system):
    assert sum(shares(system)) == pytest.approx(1)
    assert sum(shares(system, 1.5)) == pytest.approx(1)


def test_parts_that_fail_together_share_alike():
    assert shares(sr.parallel(Fixed(1), Fixed(1))) == [0.5, 0.5]


def test_a_system_that_may_never_fail():
    system = sr.parallel(E(1), 0.4)
    assert shares(system) == pytest.approx([0.6, 0])
    assert system.quantile(0.7) == sp.oo
    assert sr.evaluate((E(1) - system).cdf(0)) == pytest.approx(0.7)


def test_a_probability_fails_at_time_0():
    system = sr.series(sr.Normal(0, 1), 0.8)
    assert sr.evaluate(system.reliability(-1)) == sr.evaluate(sr.Normal(0, 1).reliability(-1))
    assert mass_at(system, sp.S.Zero) == sp.Rational(1, 10)


def test_discrete_beside_continuous_parts():
    system = sr.series(sr.Binomial(2, 0.5), E(1))
    assert system.pdf(0.5) == 3 * sp.exp(-sp.S.Half) / 4
    assert mass_at(system, sp.S.One) == sp.exp(-1) / 2


def test_the_mean_of_discrete_parts_in_parallel():
    mean = sr.parallel(sr.Geometric(1e-4), sr.Geometric(1e-4)).mean()
    assert sr.evaluate(mean) == sr.evaluate(20000 - 1 / (1 - sp.Rational(9999, 10000) ** 2))


def test_a_thread_stack_is_within_what_windows_allows(monkeypatch):
    from symrel.systems.bdd.engine import with_stack

    asked, real = [], threading.stack_size
    monkeypatch.setattr(threading, "stack_size", lambda size: asked.append(size) or real(size))
    assert with_stack(10**6, lambda: "done") == "done"
    assert 160 * 10**6 < max(asked) < 2**28
