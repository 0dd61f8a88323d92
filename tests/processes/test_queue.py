import mpmath
import numpy as np
import pytest
import sympy as sp
from reference import by_mpmath, close, quad
from scipy import linalg, stats

import symrel as sr

lam, mu, t, a, b, c, K = sr.symbols("lambda mu t a b c K")
n = sp.Symbol("n", integer=True, nonnegative=True)


def birth_and_death(arrival, service, servers, places):
    generator = np.diag([arrival] * places, 1) + np.diag(
        service * np.minimum(np.arange(1, places + 1), servers), -1
    )
    vector = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    return vector / vector.sum()


@pytest.mark.parametrize(
    ("arrival", "servers", "capacity"),
    [(1, 1, None), (4, 3, None), (3, 2, 5), (2, 1, 10), (4, 2, 6), (9, 3, 3), (3, 1, 4)],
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
    general = sr.Queue(lam, mu, 1 if servers == 1 else c, c if capacity == servers else capacity and K)
    point |= {c: servers, K: capacity or 1}
    for model in (queue, queue.subs(point), general, general.subs(point)):
        wait = model.waiting_time()
        expected = [
            (model.probability(0), p[0]),
            (model.probability(3), p[3]),
            (model.blocking_probability(), p[-1]),
            (
                wait.moment(2),
                found[servers:]
                @ [(k + 1) * (k + 2) for k in range(len(p) - servers - 1)]
                / (2 * servers) ** 2,
            ),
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


def test_symbolic_sizes_have_the_textbook_forms():
    rho, number = lam / mu, sr.Queue(lam, mu, capacity=K).mean_number()
    assert not number.has(sp.Sum) and number.subs(lam, mu) == K / 2
    printed = rho / (1 - rho) - (K + 1) * rho ** (K + 1) / (1 - rho ** (K + 1))
    assert sp.count_ops(number.args[1].expr) <= sp.count_ops(printed)
    assert close(sr.evaluate(number, {lam: 2, mu: 3, K: 10}), printed.subs({lam: 2, mu: 3, K: 10}))
    loss = sr.Queue(a, 1, servers=c, capacity=c).blocking_probability()
    assert float(sr.evaluate(loss, {a: 180, c: 200})) == pytest.approx(0.0103249952050, rel=1e-11)
    assert sr.Queue(1, 1, capacity=10**9).mean_number() == 10**9 // 2


def test_a_sensitivity_and_a_range_are_right_at_load_one():
    general, written = (sr.Queue(lam, 1, 2, capacity).mean_number() for capacity in (K, 6))
    for slope in (sr.sensitivity(general, lam), general.diff(lam)):
        assert close(sr.evaluate(slope, {lam: 2, K: 6}), written.diff(lam).subs(lam, 2))
    ends = sr.bounds(general.subs(K, 6), {lam: (1, 3)})
    assert [float(end) for end in ends] == pytest.approx([written.subs(lam, x) for x in (1, 3)], rel=1e-8)


def test_general_service():
    G = sr.Distribution.unknown("G")
    queue, point = sr.Queue(lam, G), {lam: 1, mu: 3, t: 0.7}
    assert sr.verify(queue.mean_wait(), lam * G.moment(2) / (2 * (1 - lam * G.mean()))).status == "proved"
    assert close(sr.evaluate(sr.Queue(0.5, sr.Gamma(shape=2.5, rate=2)).mean_wait()), sp.Rational(35, 24))
    measures = [
        *(lambda q, k=k: q.probability(k) for k in (0, 1, 3, 4)),
        *(getattr(sr.Queue, f"mean_{name}") for name in ("number", "queue_length", "wait", "time")),
        sr.Queue.utilization,
        sr.Queue.blocking_probability,
    ]
    waits = [lambda q: q.waiting_time().reliability(t), lambda q: q.waiting_time().moment(3)]
    for sizes, more in (((1, None), waits), ((1, 4), []), ((4, 4), [])):
        for measure in measures + more:
            found = measure(sr.Queue(lam, G, *sizes)).subs(G, sr.Exponential(rate=mu))
            assert close(sr.evaluate(found, point), sr.evaluate(measure(sr.Queue(lam, mu, *sizes)), point))


def test_a_heavy_tail_of_the_service_time():
    wait = sr.Queue(0.1, sr.Lomax(a, 1)).mean_wait()
    assert (wait.subs(a, 1.5), wait.subs(a, 3)) == (sp.oo, sp.Rational(1, 19))


def test_fixed_service_against_erlang_s_formula_and_a_regenerative_process():
    service = sr.Deterministic(1)
    waits = 0.4 * sum(
        (0.6 * (k - 2.5)) ** k / mpmath.factorial(k) * mpmath.exp(0.6 * (2.5 - k)) for k in range(3)
    )
    assert float(sr.Queue(0.6, service).waiting_time().cdf(2.5)) == pytest.approx(float(waits), rel=1e-12)
    clock = sr.Clock(service)
    process = sr.RegenerativeProcess(
        {(k, k + 1): 1.5 for k in range(4)} | {(k + 1, k): clock for k in range(4)}
    )
    for k, share in process.steady_state().items():
        assert close(sr.evaluate(sr.Queue(1.5, service, capacity=4).probability(k)), sr.evaluate(share))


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
        (lambda: sr.Queue(2, sr.Deterministic(1)), "unstable"),
        (lambda: sr.Queue(1, sr.Uniform(0, 1), servers=2), "one server"),
        (lambda: sr.Queue(1, sr.Normal(0.1, 1)), "must not be negative"),
        (lambda: sr.Queue(1, 2, servers=c + 1, capacity=c), "below the number of servers"),
        (lambda: sr.Queue(1, 2, servers=c).subs(c, 1.5), "number of servers"),
        (lambda: sr.Queue(0.1, sr.Lomax(0.5, 1)), "infinite mean"),
        (lambda: sr.Queue(-1, 2), "arrival rate must be positive"),
        (lambda: sr.Queue(1, 2, servers=0), "servers"),
        (lambda: sr.Queue(1, 2, servers=3, capacity=2), "capacity"),
        (lambda: sr.Queue(1, 2).probability(-1), "whole number|integer"),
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
