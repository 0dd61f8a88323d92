import mpmath
import numpy as np
import pytest
import sympy as sp
from reference import by_mpmath, close, quad
from scipy import linalg, stats

import symrel as sr

lam, mu, t, a, b = sr.symbols("lambda mu t a b")
n = sp.Symbol("n", integer=True, nonnegative=True)


def birth_and_death(arrival, service, servers, places):
    generator = np.diag([arrival] * places, 1) + np.diag(
        service * np.minimum(np.arange(1, places + 1), servers), -1
    )
    vector = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    return vector / vector.sum()


@pytest.mark.parametrize(
    ("arrival", "servers", "capacity"),
    [(1, 1, None), (4, 3, None), (3, 2, 5), (2, 1, 10), (4, 2, 6), (9, 3, 3)],
)
def test_against_the_chain(arrival, servers, capacity):
    queue, point = sr.Queue(lam, mu, servers, capacity), {lam: arrival, mu: 2, t: 0.7}
    p = birth_and_death(arrival, 2, servers, capacity or 120)
    states = np.arange(len(p))
    admitted, waiting = arrival * (1 - p[-1]), p @ np.maximum(states - servers, 0)
    found = p[:-1] / p[:-1].sum()
    beyond = sum(
        q * stats.erlang(k + 1, scale=1 / (2 * servers)).sf(0.7) for k, q in enumerate(found[servers:])
    )
    for model in (queue, queue.subs(point)):
        wait = model.waiting_time()
        expected = [
            (model.probability(0), p[0]),
            (model.probability(3), p[3]),
            (model.probability(n).subs(n, 2), p[2]),
            (model.mean_number(), p @ states),
            (model.mean_queue_length(), waiting),
            (model.mean_wait(), waiting / admitted),
            (wait.mean(), waiting / admitted),
            (model.mean_time(), p @ states / admitted),
            (model.utilization(), p @ np.minimum(states, servers) / servers),
            (wait.cdf(0), found[:servers].sum()),
            (wait.reliability(t), beyond),
            (wait.quantile(0.01), 0),
        ]
        for formula, value in expected:
            assert float(sr.evaluate(formula, point)) == pytest.approx(value, rel=1e-10, abs=1e-14)
        if beyond:
            assert close(sr.evaluate(wait.cdf(wait.quantile(0.95)), point), "0.95")


def test_published_examples():
    # From the tests of Marzolla's queueing package for Octave.
    queue = sr.Queue(3, 2, servers=2, capacity=5)
    found = sr.evaluate([queue.probability(0), queue.probability(5), queue.mean_number(), queue.mean_wait()])
    assert found == pytest.approx(
        [0.17933450087565675, 0.0851138353765324, 2.005954465849387, 0.2308575803981624]
    )
    assert sr.Queue(1, 1, capacity=10).mean_number() == 5
    assert sr.Queue(1, 1, capacity=10).probability(11) == 0
    assert sr.Queue(lam, mu, capacity=5).probability(0).subs(lam, mu) == sp.Rational(1, 6)


@pytest.mark.parametrize(("servers", "capacity"), [(1, None), (2, None), (1, 2)])
@pytest.mark.parametrize("rate", [lam, mu])
def test_averaged_measures_match_quadrature(servers, capacity, rate):
    def measures(q):
        wait = q.waiting_time()
        return [q.probability(n), q.mean_number(), q.mean_wait(), q.mean_time(), q.utilization(), wait.cdf(t)]

    queue = sr.Queue(lam, mu, servers, capacity)
    point = {t: 2, n: 2} | ({lam: sp.S.Half, a: 1, b: 3} if rate == mu else {mu: 4, a: 1, b: 3})
    for averaged, precise in zip(measures(sr.average(queue, {rate: (a, b)})), measures(queue), strict=True):
        assert close(sr.evaluate(averaged, point), quad(by_mpmath(precise.subs(point), rate), 1, 3) / 2)
        if (servers, capacity) == (1, None):
            assert not averaged.has(sp.Integral)


def test_the_averaged_wait_keeps_its_atom():
    wait = sr.average(sr.Queue(lam, mu), {mu: (a, b)}).waiting_time()
    point = {lam: 0.45, a: 0.5, b: 1.5, t: 0}
    expected = 1 - mpmath.mpf("0.45") * mpmath.log(3)
    assert close(sr.evaluate(wait.cdf(0), point), expected) and close(
        sr.evaluate(wait.cdf(t), point), expected
    )
    with pytest.raises(sr.SymrelError, match="atom"):
        wait.subs(point).to_scipy()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Queue(2, 2), "unstable"),
        (lambda: sr.Queue(-1, 2), "arrival rate must be positive"),
        (lambda: sr.Queue(1, 2, servers=0), "servers"),
        (lambda: sr.Queue(1, 2, servers=3, capacity=2), "capacity"),
        (lambda: sr.Queue(1, 2).probability(-1), "whole number"),
        (lambda: sr.average(sr.Queue(0.75, mu), {mu: (0.5, 1.5)}), "unstable"),
        (lambda: sr.average(sr.Queue(0.5, mu), {mu: (0.5, 1.5)}), "unstable"),
        (lambda: sr.average(sr.Queue(0.75, mu).waiting_time(), {mu: (0.5, 1.5)}), "unstable"),
        (lambda: sr.average(sr.Queue(lam, mu), {mu: (0.5, 1.5)}).subs({lam: 0.75}), "unstable"),
        (lambda: sr.average(sr.Queue(lam, mu), {lam: (1, 3), mu: (2, 4)}, independent=True), "unstable"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
