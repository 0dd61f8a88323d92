"""Each model's derivation states its equations in named unknowns, and each step is true."""

import pytest
from chain_cases import units

import symrel as sr

t, s, lam, mu, p = sr.symbols("t s lambda mu p")
PAIR = sr.MarkovChain(units(2, lam, mu))
LIFE = PAIR.time_to_failure([0, 1])
ROUGH = sr.IntervalMarkovChain({("up", "down"): (1, 2), ("down", "up"): (lam, mu)})
STEPS = sr.SemiMarkov({(0, 1): 1, (1, 0): p, (1, 1): 1 - p}, {0: [0.5, 0.5], 1: 1})
G, (c, K) = sr.Distribution.unknown("G"), sr.symbols("c K")
REPAIR = sr.Clock(G)
SPARE = sr.RegenerativeProcess({(0, 1): lam, (1, 2): lam, (1, 0): REPAIR, (2, 1): REPAIR})

CASES = {
    "general repair MTTF": (SPARE.time_to_failure([0, 1]).mttf, [], ["regenerates", "next regeneration"]),
    "general repair long run": (SPARE.availability, [[0, 1]], ["renewal-reward"]),
    "general repair at a time": (
        SPARE.subs(G, sr.Gamma(2, rate=1)).subs(lam, 1).availability,
        [[0, 1], t],
        ["rational"],
    ),
    "M/M/1": (sr.Queue(lam, mu).mean_time, [], ["geometric series", "Little's law"]),
    "M/M/2/4": (sr.Queue(lam, mu, 2, 4).mean_number, [], ["is lost"]),
    "M/M/1/K": (sr.Queue(lam, mu, 1, K).mean_queue_length, [], ["other than 1"]),
    "Erlang loss": (sr.Queue(lam, mu, c, c).blocking_probability, [], ["is lost"]),
    "M/G/1": (sr.Queue(lam, G).mean_number, [], ["Pollaczek"]),
    "reliability": (LIFE.reliability, [t], ["forward equations", "Transforming (1)", "has the roots"]),
    "transform": (LIFE.reliability_laplace, [s], ["Solving (2)"]),
    "second moment": (LIFE.moment, [2], ["mean total time", "by parts"]),
    "long run": (PAIR.availability, [[0, 1]], ["balance", "sum to 1"]),
    "repeated pole": (sr.MarkovChain({(2, 1): lam, (1, 0): lam}).probability, [0, 3], ["partial fractions"]),
    "complex poles": (sr.MarkovChain({(0, 1): 1, (1, 2): 1, (2, 0): 1}).probability, [0, t], ["Inverting"]),
    "cubic": (sr.MarkovChain(units(3, 1, mu)).time_to_failure([0, 1, 2]).reliability, [t], ["residues"]),
    "up time": (sr.MarkovChain(units(1, lam, mu)).interval_availability, [[0], t], ["expected up time"]),
    "two ends": (
        sr.MarkovChain({("a b", "x"): lam, ("a b", "y"): mu, ("y", "z"): 1, ("z", "y"): p}).steady_state,
        [],
        ["Number the states", "closed class"],
    ),
    "interval": (ROUGH.availability, [["up"], t], ["unknown constants", "never rises"]),
    "interval MTTF": (ROUGH.time_to_failure(["up"]).mttf, [], ["mean time to failure is"]),
    "comparison": (ROUGH.time_to_failure(["up"]).reliability, [t, "comparison"], ["For the upper bound"]),
    "semi-Markov": (STEPS.probability, [0, 3], ["first jump"]),
    "semi-Markov long run": (STEPS.steady_state, [], ["mean sojourn"]),
    "profust": (sr.Profust(PAIR, {0: 1, 1: 0.5}).availability, [], ["balance"]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_derivation_consists_of_true_steps(case):
    method, arguments, phrases = CASES[case]
    derivation = sr.derive(method, *arguments)
    assert derivation.result == method(*arguments)
    assert [phrase for phrase in phrases if phrase not in str(derivation)] == []
    assert len(derivation.steps) >= 3
    for step in derivation.steps:
        assert sr.verify(step.lhs, step.rhs).status in ("proved", "agrees"), step.written


def test_the_names_of_a_derivation_avoid_the_model_s_symbols():
    rates = sr.symbols("p_0 s")
    derivation = sr.derive(sr.MarkovChain({(0, 1): rates[0], (1, 0): rates[1]}).probability, 0, t)
    assert [str(each) for each in derivation.steps[0].written[0].args] == ["q_0(t)", "(t, 1)"]
    assert all(sr.verify(step.lhs, step.rhs).status == "proved" for step in derivation.steps)


def test_a_large_chain_is_described_in_words():
    derivation = sr.derive(sr.MarkovChain(units(40, 1, 2)).availability, [0], 1)
    assert "41 states" in str(derivation) and not derivation.steps
