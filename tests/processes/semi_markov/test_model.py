import itertools
import pickle
import random
from collections import Counter

import pytest
import sympy as sp

import symrel as sr

p, q, t, lam, mu, alpha = sr.symbols("p q t lambda mu alpha")
Q = sp.Rational
DURATIONS = {
    "new": [0.1, 0.3, 0.6],
    ("worn", "new"): {2: 0.5, 5: 0.5},
    ("worn", "dead"): [0.7, 0.3],
    "dead": 2,
}
SUCCESS = {"new": 1, "worn": 0.6}
REPAIRABLE = {(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu, (0, 1): mu}


def ageing(s):
    return {
        ("new", "worn"): 1,
        ("worn", "new"): Q(2, s + 3),
        ("worn", "dead"): 1 - Q(2, s + 3),
        ("dead", "new"): 1,
    }


def simulated_paths(transitions, start, end, count=12_000):
    """The state at each time from `start` to `end`, starting new."""
    generator = random.Random(5)
    tables = {s: {key: float(value) for key, value in transitions(s).items()} for s in range(start, end + 1)}
    for _ in range(count):
        state, path = "new", []
        while len(path) <= end - start:
            row = {key: value for key, value in tables[start + len(path)].items() if key[0] == state}
            (key,) = generator.choices(list(row), row.values())
            law = DURATIONS.get(key, DURATIONS.get(state))
            law = (
                dict(enumerate(law, 1))
                if isinstance(law, list)
                else law
                if isinstance(law, dict)
                else {law: 1}
            )
            path += [state] * generator.choices(list(law), law.values())[0]
            state = key[1]
        yield path[: end - start + 1]


def test_phi_of_a_changing_model_against_simulation():
    model = pickle.loads(pickle.dumps(sr.SemiMarkov(ageing, DURATIONS)))
    counts = Counter(path[-1] for path in simulated_paths(ageing, 2, 9))
    found = {state: model.transition_probability("new", state, 2, 9) for state in model.states}
    assert sum(found.values()) == 1
    assert all(abs(found[state] - counts[state] / counts.total()) < 0.015 for state in found)


def test_kernel_holding_and_staying():
    model = sr.SemiMarkov(ageing, DURATIONS)
    assert model.kernel("worn", "new", 1, 2) == Q(1, 4) and model.kernel("new", "dead", 0, 9) == 0
    assert (model.holding("worn", 1, 1), model.staying("worn", 1, 2), model.staying("new", 0, 0)) == (
        Q(7, 20),
        Q(1, 4),
        1,
    )


def test_single_steps_and_geometric_sojourns_give_a_markov_chain():
    matrix = sp.Matrix([[1 - p, p], [q, 1 - q]])
    for model in (
        sr.SemiMarkov(matrix, 1),
        sr.SemiMarkov([[0, 1], [1, 0]], {0: sr.Geometric(p), 1: sr.Geometric(q)}),
    ):
        assert sp.expand(model.transition_probability(0, 1, 3, 9) - (matrix**6)[0, 1]) == 0
    long = sr.SemiMarkov([[0.9, 0.1], [0.4, 0.6]], 1).probability(1, 1500)
    assert long == (1 - Q(1, 2) ** 1500) / 5


def test_fuzzy_rows_give_the_range_over_all_distributions_in_their_cuts():
    stay, leave = sr.Triangular(0.5, 0.7, 0.8), sr.Triangular(0.1, 0.3, 0.4)
    model = sr.SemiMarkov({(0, 0): stay, (0, 1): leave, (1, 0): 1}, {0: 1, 1: [stay, leave]})
    # Held to sum to 1, the chance of leaving lies in [0.2, 0.4], and is chosen anew at each step.
    values = [
        (1 - first) * ((1 - second) * third + second * slow) + first * ((1 - wait) * third)
        for first, second, third, slow, wait in itertools.product([Q(1, 5), Q(2, 5)], repeat=5)
    ]
    number = model.transition_probability(0, 1, 0, 3)
    assert number.support == sr.Interval(min(values), max(values))
    crisp = sr.SemiMarkov({(0, 0): 0.7, (0, 1): 0.3, (1, 0): 1}, {0: 1, 1: [0.7, 0.3]}).probability(1, 3)
    assert number.core == sr.Interval(crisp, crisp)
    assert sr.evaluate(number.membership(number.cut(0.5).upper)) == pytest.approx(0.5, rel=1e-12)


def test_fuzzy_rows_from_counts():
    row = {(0, 0): sr.Triangular.from_counts(7, 10), (0, 1): sr.Triangular.from_counts(3, 10)}
    found = sr.evaluate(sr.SemiMarkov(row, 1).probability(0, 4).cut(alpha), {alpha: 0.5})
    assert list(map(float, found)) == pytest.approx(
        [(0.7 + side * 0.021**0.5 / 2) ** 4 for side in (-1, 1)], rel=1e-13
    )


def test_vertexwise_arithmetic_follows_the_recursion_as_written():
    model = sr.SemiMarkov({(0, 1): (0.9, 1, 1)}, [(0.1, 0.2, 0.3), (0.7, 0.8, 0.9)], arithmetic="vertexwise")
    assert model.holding(0, 0, 1) == model.transition_probability(0, 1, 0, 1) == sr.Vertexwise(0.09, 0.2, 0.3)
    assert model.transition_probability(0, 0, 0, 1) == sr.Vertexwise(0.7, 0.8, 0.91)


def test_rows_that_are_not_distributions_need_the_option():
    with pytest.raises(sr.SymrelError, match=r"out of state 0 sum to 1\.4.*check_rows=False"):
        sr.SemiMarkov({(0, 1): 0.7, (0, 2): 0.7}, 1)
    assert sr.SemiMarkov({(0, 1): 0.7, (0, 2): 0.7}, 1, check_rows=False).staying(0, 0, 1) == Q(-2, 5)


def test_profust_on_a_semi_markov_model_against_simulation():
    system = sr.Profust(sr.SemiMarkov(ageing, DURATIONS), SUCCESS)
    paths = [[SUCCESS.get(state, 0) for state in path] for path in simulated_paths(ageing, 0, 8)]
    assert float(system.reliability(3, start=5)) == pytest.approx(
        1 - sum(path[5] - min(path[5:]) for path in paths) / len(paths), abs=0.015
    )
    assert float(system.availability(8)) == pytest.approx(
        sum(path[8] for path in paths) / len(paths), abs=0.015
    )
    assert system.availability(8) + system.unavailability(8) == 1
    assert (system.transition_membership("new", "worn"), system.transition_membership("dead", "new")) == (
        Q(2, 5),
        0,
    )


def test_the_stationary_measures_are_the_limits():
    system = sr.Profust(sr.SemiMarkov(ageing(1), DURATIONS), SUCCESS)
    assert abs(system.stationary_reliability(3) - system.reliability(3, start=250)) < 1e-9
    assert abs(system.availability() - system.availability(250)) < 1e-9
    chain = sr.Profust(sr.MarkovChain(REPAIRABLE).subs({lam: 1, mu: 2}), {2: 1, 1: 0.5})
    assert float(chain.stationary_reliability(1)) == pytest.approx(
        float(chain.reliability(1, start=50)), rel=1e-13
    )


def test_crisp_sets_give_the_classical_results():
    chain, values = sr.MarkovChain(REPAIRABLE), {lam: 0.3, mu: 2, t: 4}
    system = sr.Profust(chain, [2, 1])
    assert sr.evaluate(system.reliability(t), values) == sr.evaluate(
        chain.time_to_failure([2, 1]).reliability(t), values
    )
    assert system.availability(t) == chain.availability(
        [2, 1], t
    ) and system.availability() == chain.availability([2, 1])
    once = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": sr.Geometric(p), "down": 1})
    assert sp.expand(sr.Profust(once, ["up"]).reliability(5) - (1 - p) ** 5) == 0


def test_symbolic_and_fuzzy_memberships_in_any_order():
    chain = sr.MarkovChain({("a", "b"): 1, ("b", "c"): 2, ("c", "b"): 1})

    def reliability(second, third):
        return sr.Profust(chain, {"a": 1, "b": second, "c": third}).reliability(1)

    for values in ({p: 0.3, q: 0.6}, {p: 0.6, q: 0.3}):
        assert float(sr.evaluate(reliability(p, q), values)) == pytest.approx(
            float(reliability(*values.values())), rel=1e-14
        )
    fuzzy = reliability(sr.Triangular(0.3, 0.5, 0.7), sr.Triangular(0.4, 0.5, 0.6))
    assert list(map(float, fuzzy.support)) == pytest.approx(
        [float(reliability(0.3, 0.4)), float(reliability(0.7, 0.6))], rel=1e-9
    )


def test_fuzzy_entries_with_fuzzy_memberships():
    model = sr.SemiMarkov({(0, 1): 1}, [(0.1, 0.2, 0.3), (0.7, 0.8, 0.9)])
    system = sr.Profust(model, {0: 1, 1: (0.4, 0.5, 0.6)})
    assert system.reliability(1).support == system.availability(1).support == sr.Interval(0.82, 0.96)
    assert sr.Profust(model, [0], method="praba").reliability(1).core == sr.Interval(0.84, 0.84)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.SemiMarkov({(0, 1): 1}, [0.5, 0.4]), "duration from 0 to 1 sum to 0.9"),
        (lambda: sr.SemiMarkov({(0, 1): (0.2, 0.3, 0.4)}, 1), "0.3 at their peaks"),
        (lambda: sr.SemiMarkov({(0, 1): -0.5}, 1), "from 0 to 1"),
        (lambda: sr.SemiMarkov({(0, 1): 1}, {1: 2}), "is missing"),
        (lambda: sr.SemiMarkov({(0, 1): 1}, {7: 2}), "neither a state nor a pair"),
        (lambda: sr.SemiMarkov({(0, 1): 1}, sr.Poisson(2)), "distribution on 1, 2, 3"),
        (lambda: sr.SemiMarkov({(0, 1): 1}, 1).transition_probability(0, 1, 3, 2), "before the start"),
        (lambda: sr.SemiMarkov(lambda s: {(0, 0): Q(1, s + 1)}, 1).probability(0, 2), "at time 1"),
        (lambda: sr.Profust(sr.SemiMarkov(ageing, DURATIONS), SUCCESS).availability(), "changes with time"),
        (lambda: sr.Profust(sr.MarkovChain(REPAIRABLE), {3: 1}), "not in the chain"),
        (lambda: sr.Profust(sr.MarkovChain(REPAIRABLE), {2: 1.5}), "membership of 2"),
        (lambda: sr.Profust(sr.MarkovChain(REPAIRABLE), [2], [0]), "neither to success nor to failure"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sr.SymrelError, match=message):
        make()


def three_states(first, second, short):
    jumps = {(0, 1): first[0], (0, 2): first[1], (1, 0): second[0], (1, 2): second[1], (2, 0): 1}
    durations = {0: {1: short[0], 4: short[1]}, (1, 0): 1, (1, 2): 3, 2: sr.Geometric(0.25)}
    return sr.Profust(sr.SemiMarkov(jumps, durations), {0: 1, 1: 0.6})


@pytest.mark.parametrize("seed", range(3))
def test_the_fuzzy_long_run_against_every_extreme_model(seed):
    rng = random.Random(seed)
    triples = [sorted(Q(n, 10) for n in rng.sample(range(11), 3)) for _ in range(3)]
    fuzzy = three_states(*((sr.Triangular(*each), 1 - sr.Triangular(*each)) for each in triples))
    corners = [
        three_states(*((v, 1 - v) for v in at)) for at in itertools.product(*(v[::2] for v in triples))
    ]
    peak = three_states(*((each[1], 1 - each[1]) for each in triples))
    for name in ("availability", "unavailability"):
        values = [getattr(model, name)() for model in corners]
        assert getattr(fuzzy, name)().support == sr.Interval(min(values), max(values))
    stationary = fuzzy.stationary_reliability(3)
    assert tuple(stationary.core) == (peak.stationary_reliability(3),) * 2
    assert all(model.stationary_reliability(3) in stationary.support for model in corners)


def test_the_fuzzy_long_run_with_absorption_and_irrational_entries():
    leaking = sr.SemiMarkov({(0, 0): (0.9, 0.95, 1), (0, 1): (0, 0.05, 0.1)}, 2)
    availability = sr.Profust(leaking, [0]).availability()
    assert (availability.support, availability.cut(0.01)) == (sr.Interval(0, 1), sr.Interval(0, 0))
    fails = sr.Triangular.from_counts(2, 9)
    system = sr.Profust(sr.SemiMarkov({(0, 0): 1 - fails, (0, 1): fails, (1, 0): 1}, 2), [0])
    expected = sr.evaluate(1 / (1 + fails.cut(0.3)))
    assert [*sr.evaluate(system.availability().cut(0.3))] == pytest.approx([*expected], rel=1e-14)
    assert tuple(sr.evaluate(system.stationary_reliability(0).support)) == (1, 1)


def test_the_long_run_of_a_chain_in_discrete_time():
    chain = sr.SemiMarkov([[0.9, 0.08, 0.02], [0, 0.7, 0.3], [0.6, 0, 0.4]])
    assert float(chain.probability(0, 10)) == pytest.approx(0.698246930237, rel=1e-11)
    assert chain.steady_state()[0] == chain.probability(0, sp.oo) == sp.Rational(30, 43)
    assert float(chain.availability([0, 1], 80) - chain.availability([0, 1])) == pytest.approx(0, abs=1e-14)
    assert list(sr.SemiMarkov([[0, 1], [1, 0]]).steady_state().values()) == [sp.S.Half] * 2
    ruin = sr.SemiMarkov({(1, 0): 0.25, (1, 1): 0.25, (1, 2): 0.5})
    assert ruin.steady_state() == {1: 0, 0: sp.Rational(1, 3), 2: sp.Rational(2, 3)}


def test_the_availability_of_a_fuzzy_chain_is_a_range():
    leaving = sr.Triangular(0.1, 0.2, 0.3)
    model = sr.SemiMarkov(
        {
            (0, 0): sr.Triangular(0.3, 0.5, 0.7),
            (0, 1): sr.Triangular(0.1, 0.3, 0.5),
            (0, 2): leaving,
            (1, 0): 1,
            (2, 0): 1,
        }
    )
    assert model.availability([0, 1], 1).support == sr.Interval(0.7, 0.9)
    # A step in state 0 is followed by one in state 2 with probability q, and by one in state 1 with r.
    assert model.steady_state()[2].support == sr.Interval(sp.Rational(1, 16), sp.Rational(3, 14))
