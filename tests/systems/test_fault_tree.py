"""Fault trees built in Python."""

import pickle

import pytest
import sympy as sp

import symrel as sr

t, lam, q = sr.symbols("t lambda q")


def two_trains():
    events = {name: sr.Event(name, p) for name, p in {"P1": 0.6, "P2": 0.7, "V1": 0.4, "V2": 0.5}.items()}
    return sr.FaultTree(sr.Gate("and", [sr.Gate("or", [events[f"P{i}"], events[f"V{i}"]]) for i in (1, 2)]))


def test_five_importance_measures():
    """From the tests of SCRAM."""
    published = {
        "P1": [0.51, 0.4737, 0.7895, 1.316, 1.9],
        "P2": [0.38, 0.4118, 0.8235, 1.176, 1.7],
        "V1": [0.34, 0.2105, 0.5263, 1.316, 1.267],
        "V2": [0.228, 0.1765, 0.5882, 1.176, 1.214],
    }
    tree, measures = two_trains(), ["birnbaum", "criticality", "diagnostic", "raw", "rrw"]
    assert tree.unreliability() == sp.Rational("0.646")
    for name, row in published.items():
        assert [float(tree.importance(name, measure=each)) for each in measures] == pytest.approx(
            row, abs=5e-4
        )


def test_any_event_can_be_replaced():
    tree = two_trains()
    formula = tree.replace({"P1": q}).unreliability()
    assert sp.expand(formula) == (34 + 51 * q) / 100
    assert (
        tree.replace({"P1": sr.Exponential(rate=lam)}).unreliability(t).expand()
        == formula.subs(q, 1 - sp.exp(-lam * t)).expand()
    )
    assert tree.replace({"P1": sr.Interval(0, 1)}).unreliability() == sr.Interval(0.34, 0.85)
    assert tree.replace({"P1": True}).minimal_cut_sets() == [{"P2"}, {"V2"}]
    assert tree.unreliability() == sp.Rational("0.646")


def test_house_events_switch_branches():
    house, a, b = sr.Event("winter", False), sr.Event("a", 0.1), sr.Event("b", 0.2)
    branches = [sr.Gate("and", [house, a]), sr.Gate("and", [sr.Gate("not", house), b])]
    tree = sr.FaultTree(sr.Gate("or", branches))
    assert tree.unreliability() == sp.Rational(1, 5)
    assert tree.replace({"winter": True}).unreliability() == sp.Rational(1, 10)


def test_only_a_coherent_tree_has_a_lifetime():
    a, b = (sr.Event(name, sr.Exponential(rate=lam)) for name in "ab")
    exclusive = sr.FaultTree(sr.Gate("xor", [a, b]))
    assert exclusive.unreliability(t).expand() == 2 * sp.exp(-lam * t) - 2 * sp.exp(-2 * lam * t)
    with pytest.raises(sr.SymrelError, match="coherent"):
        exclusive.mttf()
    # This one is "a or b" in disguise.
    assert sr.FaultTree(sr.Gate("or", [sr.Gate("and", [a, sr.Gate("not", b)]), b])).mttf() == 1 / (2 * lam)


def test_trees_and_block_diagrams_mix():
    power = sr.Event("power", q)
    tree = sr.FaultTree(sr.Gate("or", [power, sr.parallel(0.9, 0.9)]))
    assert sp.expand(sr.series(tree, power).reliability()) == sp.Rational(99, 100) * (1 - q)


def test_a_deep_tree_needs_no_recursion():
    gate = sr.Event("first", 0)
    for i in range(3000):
        gate = sr.Gate("or", [gate, sr.Event(i, 0.5)], name=f"g{i}")
    tree = pickle.loads(pickle.dumps(sr.FaultTree(pickle.loads(pickle.dumps(gate)))))
    assert repr(tree) == "<fault tree g2999: 3001 events, 3000 gates>"
    assert repr(tree.top) == "<Gate g2999: or of g2998, 2999>"
    assert tree.reliability().doit() == sp.S.Half**3000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: sr.Gate("nand", [a]), "kind must be one of"),
        (lambda a: sr.Gate("and", []), "at least one input"),
        (lambda a: sr.Gate("and", [a, 0.1]), "must be Events or Gates"),
        (lambda a: sr.Gate("not", [a, a]), "just one input"),
        (lambda a: sr.Gate("atleast", [a]), "needs k"),
        (lambda a: sr.Gate("atleast", [a], k=2), "at least 2 of only 1"),
        (lambda a: sr.Event("b", -0.1), "probability"),
        (lambda a: sr.FaultTree(0.1), "top must be"),
        (lambda a: sr.FaultTree(sr.Gate("or", [a, sr.Event("a", 0.1)])), "named 'a'"),
        (lambda a: sr.FaultTree(a).replace({"b": 0.1}), "no part named 'b'"),
        (lambda a: sr.series(sr.Gate("or", [a]), 0.5), "must be a distribution"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call(sr.Event("a", 0.1))
