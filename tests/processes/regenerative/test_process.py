"""Regenerative processes against published formulas, Markov chains and simulation."""

import math
import pickle
import random
from itertools import pairwise

import mpmath
import pytest
import sympy as sp
from chain_cases import same, units

import symrel as sr

t, s, lam, mu, p, T = sr.symbols("t s lambda mu p T")
G = sr.Distribution.unknown("G")
g, m = G.laplace(lam), G.mean()


def repaired(failures, duration):
    """One repairer. The state is the number of failed units, and `failures` holds the rate out of each."""
    clock = sr.Clock(duration)
    up = {(k, k + 1): rate for k, rate in enumerate(failures)}
    return sr.RegenerativeProcess(up | {(k + 1, k): clock for k in range(len(failures))})


def value(formula, at=None):
    return float(sr.evaluate(formula, at, digits=11))


def test_gaver_s_formulas_for_an_unknown_repair_time():
    parallel, cold = repaired([2 * lam, lam], G), repaired([lam, lam], G)
    shifted = G.laplace(s + lam)
    claims = [
        (parallel.time_to_failure([0, 1]).mttf(), (3 - 2 * g) / (2 * lam * (1 - g))),
        (parallel.availability([0, 1]), (2 - g) / (g + 2 * lam * m)),
        (cold.time_to_failure([0, 1]).mttf(), (2 - g) / (lam * (1 - g))),
        (cold.availability([0, 1]), 1 / (g + lam * m)),
        (cold.availability([1, 2]), lam * m / (g + lam * m)),
        (cold.visit_frequency([1, 2]), lam * g / (g + lam * m)),
        (
            parallel.time_to_failure([0, 1]).laplace(s),
            2 * lam**2 * (1 - shifted) / ((s + lam) * (s + 2 * lam * (1 - shifted))),
        ),
    ]
    for derived, printed in claims:
        assert sr.verify(derived, printed).status == "proved"
    mttf, real = claims[2][0], sr.Gamma(shape=2.5, rate=0.25)
    for formula in (mttf.subs(G, real), cold.subs({G: real}).time_to_failure([0, 1]).mttf()):
        assert value(formula, {lam: 0.01}) == pytest.approx(1170.68623493, rel=1e-10)


@pytest.mark.parametrize("duration", [G, sr.Exponential(rate=mu), sr.Gamma(shape=1, rate=mu)])
def test_exponential_clocks_give_the_markov_results(duration):
    chain, process = sr.MarkovChain(units(3, lam, mu)), repaired([3 * lam, 2 * lam, lam], duration)
    up, costs = [0, 1, 2], {(1, 0): -2, (2, 3): -p}
    measures = [
        lambda x: x.steady_state()[3],
        lambda x: x.failure_frequency(up),
        lambda x: x.laplace(up, s),
        lambda x: x.expected_reward({0: 5, 3: -1}, per_transition=costs),
        lambda x: x.time_to_failure(up).mttf(),
        lambda x: x.time_to_failure(up).moment(3),
        lambda x: x.time_to_failure(up).reliability_laplace(s),
    ]
    for measure in measures:
        assert same(measure(process).subs(G, sr.Exponential(rate=mu)), measure(chain))
    for measure in [
        lambda x: x.availability(up, 2),
        lambda x: x.expected_reward({0: 5}, 2, accumulated=True, per_transition=costs),
        lambda x: x.time_to_failure(up).pdf(2),
        lambda x: x.time_to_failure(up).cdf(2),
    ]:
        found, point = measure(process).subs(G, sr.Exponential(rate=mu)), {lam: 0.4, mu: 1.5, p: 3}
        assert value(found, point) == pytest.approx(value(measure(chain), point), rel=1e-10)


@pytest.mark.parametrize("inner", [{(1, 2): 1, (2, 1): 3}, {(1, 2): 1, (2, 3): 2, (3, 1): 3}])
def test_an_erlang_clock_over_a_cycle_is_a_chain_of_phases(inner):
    busy, clock = {source for source, _ in inner}, sr.Clock(sr.Gamma(shape=2, rate=5))
    process = sr.RegenerativeProcess(
        {(0, 1): 2, (2, "x"): 1, ("x", 0): 4} | inner | {(k, 0): clock for k in busy}
    )
    phases = {((i, k), (j, k)): rate for (i, j), rate in inner.items() for k in "ab"}
    phases |= {((i, "a"), (i, "b")): 5 for i in busy} | {((i, "b"), 0): 5 for i in busy}
    chain = sr.MarkovChain({(0, (1, "a")): 2, ((2, "a"), "x"): 1, ((2, "b"), "x"): 1, ("x", 0): 4} | phases)
    for measure in [
        lambda x: x.availability([0]),
        lambda x: x.probability("x", 0.5),
        lambda x: x.time_to_failure([state for state in x.states if state != "x"]).mttf(),
    ]:
        assert value(measure(process)) == pytest.approx(value(measure(chain)), rel=1e-9)


def test_a_large_model_is_inverted_as_a_node():
    failures = [(12 - k) * sp.Rational(1, 20) for k in range(12)]
    found = repaired(failures, G).availability(range(3), 7)
    assert len(str(found)) < 1000
    expected = sr.MarkovChain(units(12, sp.Rational(1, 20), 2)).availability(range(3), 7)
    assert value(found.subs(G, sr.Exponential(rate=2))) == pytest.approx(value(expected), rel=1e-10)


def test_a_fixed_repair_time_at_its_kinks():
    unit = sr.RegenerativeProcess({("up", "down"): lam, ("down", "up"): sr.Deterministic(T)})
    availability = unit.availability(["up"], t)
    for time in (0, 0.5, 1, 1.25, 3):
        spans = (time - k for k in range(math.floor(time) + 1))
        exact = sum((0.7 * x) ** k * math.exp(-0.7 * x) / math.factorial(k) for k, x in enumerate(spans))
        assert value(availability, {lam: 0.7, T: 1, t: time}) == pytest.approx(exact, rel=1e-9)


def test_age_replacement_is_a_race_of_two_clocks():
    life = sr.Weibull(shape=1.5, scale=10)
    model = sr.RegenerativeProcess(
        {
            ("up", "failed"): life,
            ("up", "service"): sr.Deterministic(T),
            ("failed", "up"): G,
            ("service", "up"): 2,
        }
    ).subs(G, sr.Uniform(2, 4))
    up, survives = mpmath.quad(lambda x: mpmath.exp(-((x / 10) ** 1.5)), [0, 6]), math.exp(-(0.6**1.5))
    expected = up / (up + 3 * (1 - survives) + survives / 2)
    for process in (model, pickle.loads(pickle.dumps(model)).subs(T, 6)):
        assert value(process.availability(["up"]), {T: 6}) == pytest.approx(expected, rel=1e-10)
    stop = model.subs(T, 6).time_to_failure(["up"])
    assert value(stop.mttf()) == pytest.approx(up, rel=1e-10)
    assert value(sr.standby(stop, sr.Deterministic(1)).reliability(6.5)) == pytest.approx(
        math.exp(-(0.55**1.5))
    )


DURATIONS = [
    (sr.Deterministic(0.8), lambda r: 0.8),
    (sr.Uniform(0.2, 1), lambda r: r.uniform(0.2, 1)),
    (sr.Gamma(shape=2.5, rate=3), lambda r: r.gammavariate(2.5, 1 / 3)),
]


def simulated(rates, clocks, draws, generator, horizon):
    """Each state and the time at which it is entered, with a clock's deadline kept while states share it."""
    state, now, due = 0, 0.0, {}
    while now < horizon:
        yield state, now
        due = {name: due.get(name) or now + draws[name](generator) for name in clocks[state]}
        events = [(now + generator.expovariate(rate), j, None) for j, rate in rates[state].items()]
        events += [(due[name], generator.choice(clocks[state][name]), name) for name in due]
        now, state, fired = min(events, key=lambda event: event[0])
        due.pop(fired, None)


@pytest.mark.parametrize("seed", range(4))
def test_random_models_against_simulation(seed):
    generator, size = random.Random(seed), 5
    chosen = dict(zip("abc", generator.sample(DURATIONS, 3), strict=True))
    made = {name: sr.Clock(duration) for name, (duration, _) in chosen.items()}
    # States 1 to 3 share a clock, in a row so that their chain has no cycle. State 4 has a race.
    running = ["", "a", "a", "a", "bc"]
    rates = [{j: generator.randint(1, 8) / 4 for j in (i + 1, 4, 0) if i != j < size} for i in range(size)]
    clocks = [{name: generator.sample(range(4), 2) for name in names} for names in running]
    transitions = {(i, j): rate for i, row in enumerate(rates) for j, rate in row.items()}
    for i, row in enumerate(clocks):
        for name, j in ((name, j) for name, targets in row.items() for j in targets):
            transitions[i, j] = transitions.get((i, j), 0) + 0.5 * made[name]
    process, up = sr.RegenerativeProcess(transitions, 0), [0, 1, 2, 4]
    draws = {name: draw for name, (_, draw) in chosen.items()}

    def agrees(formula, samples):
        mean = sum(samples) / len(samples)
        error = math.sqrt(sum((x - mean) ** 2 for x in samples)) / len(samples)
        return abs(sr.evaluate(formula, digits=4) - mean) < 4 * error

    def path(horizon):
        return simulated(rates, clocks, draws, generator, horizon)

    failures = [next(now for state, now in path(math.inf) if state == 3) for _ in range(1500)]
    assert agrees(process.time_to_failure(up).mttf(), failures)
    assert agrees(process.time_to_failure(up).moment(2), [x * x for x in failures])
    if seed == 1:
        assert agrees(process.probability(1, 1.5), [[*path(1.5)][-1][0] == 1 for _ in range(4000)])
    runs = [[*path(400)] for _ in range(40)]
    shares = [sum(b - a for (i, a), (_, b) in pairwise(run) if i == 2) / run[-1][1] for run in runs]
    assert agrees(process.steady_state()[2], shares)
    assert agrees(
        process.failure_frequency(up),
        [sum(i == 3 != j for (j, _), (i, _) in pairwise(run)) / 400 for run in runs],
    )


def test_ends_that_are_never_left():
    trial = sr.Clock(sr.Deterministic(2))
    process = sr.RegenerativeProcess({("new", "kept"): p * trial, ("new", "back"): (1 - p) * trial})
    life = process.time_to_failure(["new", "kept"])
    assert process.steady_state() == {"new": 0, "kept": p, "back": 1 - p}
    assert (life.mttf(), life.reliability(sp.oo)) == (sp.oo, p)
    assert process.expected_reward({"new": 3}, accumulated=True, per_transition={("new", "kept"): 1}) == 6 + p
    assert process.expected_reward({"back": -1}, accumulated=True) == -sp.oo
    assert process.subs(p, 0).time_to_failure(["new", "kept"]).mttf() == 2


def test_fixed_times_that_tie_have_no_value():
    race = sr.RegenerativeProcess(
        {(0, 1): sr.Deterministic(T), (0, 2): sr.Deterministic(p), (1, 0): 1, (2, 0): 2}
    )
    assert [value(race.availability([0]), {T: 1, p: x}) for x in (2, 0.5)] == [0.5, 0.5]
    with pytest.raises(sr.SymrelError):
        value(race.availability([0]), {T: 1, p: 1})


def test_bounds_and_sensitivity():
    pair = repaired([2 * lam, lam], sr.Deterministic(T))
    mttf = pair.time_to_failure([0, 1]).mttf()
    ends = sr.bounds(mttf, {lam: (0.1, 0.2), T: (1, 2)})
    corners = [value(mttf, {lam: 0.2, T: 2}), value(mttf, {lam: 0.1, T: 1})]
    assert [value(end) for end in ends] == pytest.approx(corners, rel=1e-8)
    availability = pair.subs(T, 1).availability([0, 1], 2.5)
    ends = sr.bounds(availability, {lam: (0.4, 0.5)})
    assert [value(end) for end in ends] == pytest.approx([value(availability, {lam: x}) for x in (0.5, 0.4)])
    step = (value(availability, {lam: 0.5001}) - value(availability, {lam: 0.4999})) / 0.0002
    assert value(sr.sensitivity(availability, lam), {lam: 0.5}) == pytest.approx(step, rel=1e-5)


A, B = sr.Clock(sr.Uniform(0, 1)), sr.Clock(sr.Deterministic(1))


@pytest.mark.parametrize(
    ("transitions", "message"),
    [
        (
            {(0, 1): 1, (1, 2): 1, (1, 0): A, (2, 1): B, (2, 3): A},
            "from state 1 to state 2.* runs on while.* starts",
        ),
        ({(0, 1): A, (0, 2): B, (1, 2): B}, "not regenerative.* fires"),
        ({(0, 1): A, (0, 2): A}, "sum to 2, not 1"),
        ({(0, 1): 0.5 * A}, "sum to 0.5, not 1"),
        ({(0, 1): B, (0, 2): sr.Deterministic(1)}, "at the same moment"),
        ({(0, 0): 1}, "only a clock may"),
        ({(0, 1): sr.Normal(5, 1)}, "must be above 0"),
        ({(0, 1): sr.Deterministic(0)}, "must be above 0"),
        ({(0, 1): -1}, "must not be negative"),
    ],
)
def test_what_is_refused(transitions, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.RegenerativeProcess(transitions)
