"""Repairable parts, against chains, quadrature and the textbook."""

import math
import pickle
from itertools import pairwise, product

import pytest
import sympy as sp
from scipy.integrate import fixed_quad

import symrel as sr

t, lam, mu, T = sr.symbols("t lambda mu T")
E, Repairable = sr.Exponential, sr.Repairable


def unit(failure, repair):
    return Repairable(E(rate=failure), E(rate=repair))


def test_a_shared_part_against_the_whole_chain():
    rates = [(1, 5), (2, 7), (3, 4), (1, 2)]
    a, b, c, d = (sr.Component(i, unit(*pair)) for i, pair in enumerate(rates))
    system = sr.from_paths([[a, b], [a, c], [c, d]])
    states = list(product((1, 0), repeat=4))
    moves = {(s, (*s[:i], 1 - s[i], *s[i + 1 :])): rates[i][1 - s[i]] for s in states for i in range(4)}
    chain = sr.MarkovChain(moves)
    up = [s for s in states if (s[0] and (s[1] or s[2])) or (s[2] and s[3])]
    assert system.availability() == chain.availability(up) == 1 - system.unavailability()
    assert system.failure_frequency() == chain.failure_frequency(up)
    assert system.mean_up_time() + system.mean_down_time() == 1 / chain.failure_frequency(up)
    assert system.mttf() == chain.time_to_failure(up).mttf()
    for ours, theirs in [
        (system.availability(0.3), chain.availability(up, 0.3)),
        (system.failure_frequency(0.3), chain.failure_frequency(up, 0.3)),
        (system.reliability(0.3), chain.time_to_failure(up).reliability(0.3)),
    ]:
        assert sr.evaluate(ours) == sr.evaluate(theirs)


def test_textbook_formulas():
    pair = sr.parallel(unit(lam, mu), unit(lam, mu))
    assert pair.unavailability() == lam**2 / (lam + mu) ** 2
    assert pair.mean_down_time() == 1 / (2 * mu)
    assert sp.cancel(pair.mttf() - (3 * lam + mu) / (2 * lam**2)) == 0
    assert pair.availability(0) == 1
    assert pair.importance("#1") == lam / (lam + mu)
    assert pickle.loads(pickle.dumps(pair)).subs({lam: 1, mu: 1}).availability() == sp.Rational(3, 4)


def test_many_parts():
    vote = sr.k_of_n(38, [unit(1, 100)] * 40)
    chain = sr.MarkovChain(
        {(i, i + 1): 40 - i for i in range(40)} | {(i + 1, i): 100 * (i + 1) for i in range(40)}
    )
    assert sr.evaluate(vote.failure_frequency()) == sr.evaluate(chain.failure_frequency([0, 1, 2]))
    assert vote.mttf() == chain.time_to_failure([0, 1, 2]).mttf()


def test_the_long_run_needs_only_the_means():
    part = Repairable(sr.Weibull(2, 100), sr.LogNormal(1, 0.5))
    up, down = 50 * math.sqrt(math.pi), math.exp(1.125)
    assert float(part.availability()) == pytest.approx(up / (up + down))
    assert float(sr.series(part, part).mean_up_time()) == pytest.approx(up / 2)
    assert float(sr.series(part, part).mttf()) == pytest.approx(up / math.sqrt(2))


def test_general_times_at_a_time():
    part = Repairable(sr.Erlang(2, rate=2), E(rate=3))
    chain = sr.MarkovChain({(0, 1): 2, (1, 2): 2, (2, 0): 3})
    assert sr.evaluate(sr.series(part, part).availability(1)) == sr.evaluate(
        chain.availability([0, 1], 1) ** 2
    )
    assert sr.evaluate(part.failure_frequency(1)) == sr.evaluate(chain.failure_frequency([0, 1], 1))


def test_parts_of_other_kinds():
    assert sr.series(unit(1, 9), sr.Interval(0.5, 1)).availability() == sr.Interval(0.45, 0.9)
    mixed = sr.parallel(unit(1, 9), E(rate=1))
    assert (mixed.availability(), mixed.mean_up_time()) == (sp.Rational(9, 10), 1)
    assert sr.series(E(rate=1), E(rate=2)).failure_frequency(t) == 3 * sp.exp(-3 * t)


def test_one_tested_part():
    valve = Repairable(E(rate=lam), test_interval=T)
    assert sp.simplify(valve.unavailability() - (1 - (1 - sp.exp(-lam * T)) / (lam * T))) == 0
    at = valve.subs({lam: 1, T: 2}).availability
    assert [at(0), at(2), at(4), at(5)] == [1, sp.exp(-2), sp.exp(-2), sp.exp(-1)]


@pytest.mark.parametrize("repair", [E(rate=0.5), sr.Deterministic(0.25)])
def test_staggered_tests_against_a_late_period(repair):
    first = Repairable(E(rate=0.5), repair, test_interval=2)
    second = Repairable(E(rate=0.25), test_interval=3, first_test=0.5)
    system = sr.parallel(first, second)
    for measure in (system.unavailability, system.failure_frequency):
        at = sr.lambdify(t, measure(t))
        ends = [120, 120.25, 120.5, 122, 122.25, 123.5, 124, 124.25, 126]
        late = sum(fixed_quad(at, a, b, n=7)[0] for a, b in pairwise(ends)) / 6
        assert float(sr.evaluate(measure())) == pytest.approx(late, rel=1e-9)


def test_a_repair_after_a_test_against_the_chain_between_tests():
    part = Repairable(E(rate=0.5), E(rate=3), test_interval=2, first_test=1)
    rates, mass = {("up", "hidden"): 0.5, ("repair", "up"): 3}, sp.exp(-sp.S.Half)
    for span in (2, 2, 0.5):
        mass = sr.MarkovChain(rates, {"up": mass, "repair": 1 - mass}).probability("up", span)
    assert sr.evaluate(part.availability(5.5)) == sr.evaluate(mass)


def test_the_mean_unavailability_of_two_channels():
    x = sr.symbols("x")
    staggered = [Repairable(E(rate=lam), test_interval=T, first_test=at) for at in (T, x)]
    mean = sr.parallel(*staggered).unavailability()
    values = {lam: 2e-6, T: 8760}
    assert float(sr.evaluate(mean, values | {x: 4380})) == pytest.approx(6.32801246389e-5, rel=1e-10)
    together = sr.parallel(*sr.common_cause([staggered[0]] * 2, beta=0.1))
    assert float(sr.evaluate(together.unavailability(), values)) == pytest.approx(9.57284859423e-4, rel=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Repairable(0.1, 2), "must be a distribution"),
        (lambda: Repairable(E(rate=1)), "needs a repair time"),
        (lambda: Repairable(sr.Weibull(2, 1), E(rate=1), test_interval=1), "needs an exponential life"),
        (lambda: sr.series(unit(1, 1), 0.5).reliability(), "availability"),
        (lambda: sr.series(unit(1, 1), E(rate=1)).mean_up_time(), "no longer goes up and down"),
        (lambda: sr.parallel(*[Repairable(E(rate=1), test_interval=1)] * 2).mttf(), "constant failure and"),
        (
            lambda: sr.parallel(*(Repairable(E(rate=1), test_interval=x) for x in (T, 1))).availability(),
            "period",
        ),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
