"""The derivations of systems: each step holds, and the text is that of a paper."""

import pytest
import sympy as sp

import symrel as sr

t, lam, mu, a, p, T, beta = sr.symbols("t lambda mu a p T beta")
E = sr.Exponential
UNIT = sr.Repairable(E(lam), E(mu))
BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]


def event(name, rate, dormancy=None):
    return sr.Event(name, E(rate), dormancy=dormancy)


def shared_spare():
    spare = event("S", lam, 0)
    memories = [sr.Gate("spare", [event(f"M{i}", lam), spare], name=f"memory {i}") for i in (1, 2)]
    return sr.FaultTree(sr.Gate("and", [sr.Gate("or", [x, event(f"{x.name} disk", a)]) for x in memories]))


def negated():
    x, y, z = (sr.Event(name, value) for name, value in zip("xyz", (p, a, beta), strict=True))
    return sr.FaultTree(sr.Gate("or", [sr.Gate("and", [x, sr.Gate("not", [y])]), sr.Gate("xor", [y, z])]))


KINDS = {
    "in series": lambda: sr.derive(sr.series(E(a), sr.k_of_n(2, [E(lam)] * 3)).reliability, t),
    "term by term": lambda: sr.derive(sr.parallel(E(a), E(lam)).mttf),
    "sets of working parts": lambda: sr.derive(sr.network(dict.fromkeys(BRIDGE, p), "s", "t").reliability),
    "pivotal": lambda: sr.derive(negated().unreliability),
    "criticality": lambda: sr.derive(sr.k_of_n(2, [p, a, beta]).importance, "#1", measure="criticality"),
    "MTTR": lambda: sr.derive(sr.parallel(UNIT, UNIT).availability),
    "mean down time": lambda: sr.derive(sr.series(UNIT, sr.parallel(UNIT, UNIT)).mean_down_time),
    "period": lambda: sr.derive(sr.parallel(sr.Repairable(E(lam), test_interval=T), n=2).unavailability),
    "Markov chain": lambda: sr.derive(sr.FaultTree(sr.Gate("spare", [event("x", a), event("y", a, p)])).mttf),
    "conditioning on the state": lambda: sr.derive(shared_spare().reliability, t),
}


@pytest.mark.parametrize("words", KINDS)
def test_each_step_holds(words):
    derivation = KINDS[words]()
    assert words in str(derivation)
    assert derivation.steps[-1].rhs == derivation.result
    assert all(sr.verify(step.lhs, step.rhs).status in ("proved", "agrees") for step in derivation.steps)


def test_a_large_system_says_how_it_is_summed():
    derivation = sr.derive(sr.k_of_n(20, sr.symbols("p1:41")).reliability)
    assert "40 independent parts" in str(derivation)


def test_textbook_forms():
    pair = sr.parallel(*sr.common_cause([E(lam)] * 2, beta=beta))
    textbook = 2 * sp.exp(-lam * t) - sp.exp(-lam * t * (2 - beta))
    assert sp.expand(pair.reliability(t) - textbook) == 0
    assert sp.count_ops(pair.reliability(t)) <= sp.count_ops(textbook)
    assert sr.parallel(sr.Weibull(a, 1), n=2).mttf().has(sp.gamma(1 + 1 / a))
