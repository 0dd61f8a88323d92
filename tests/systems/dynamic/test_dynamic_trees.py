"""Dynamic fault trees in closed form, and beside the rest of the package."""

import pickle

import pytest
import sympy as sp

import symrel as sr
from symrel.systems.dynamic import chain, exponomials, reduction
from symrel.systems.gates import Event, Gate

t, a, b, c, d, p = sr.symbols("t a b c d p")
Tree = sr.FaultTree


def event(name, rate, dormancy=None):
    return Event(name, sr.Exponential(rate=rate), dormancy=dormancy)


def same(first, second):
    return sr.verify(first, second).status == "proved"


def warm():
    return Tree(Gate("spare", [event("main", a), event("spare", b, d)], name="pumps"))


def modules(count, rate=1):
    """Each has a disk of its own, and memory with one spare for all."""
    spare = event("spare", rate, 0.5)
    memories = [Gate("spare", [event(f"m{i}", rate), spare]) for i in range(count)]
    return Gate("and", [Gate("or", [each, event(f"disk {i}", 2)]) for i, each in enumerate(memories)])


def test_a_warm_spare_has_the_textbook_formulas():
    expected = sp.exp(-a * t) + a * (sp.exp(-b * t) - sp.exp(-(a + d * b) * t)) / (a + d * b - b)
    assert same(warm().reliability(t), expected)
    assert same(warm().mttf(), 1 / a + a / (b * (a + d * b)))
    assert warm().mttf().subs({a: 1, b: 1, d: 0}) == 2
    assert warm().subs({a: 1, b: 1, d: 0}).reliability(t).expand() == (sp.exp(-t) * (1 + t)).expand()


def test_priority_gates_may_never_fail():
    inputs = [event("A", a), event("B", b)]
    both = 1 - sp.exp(-b * t) - b * (1 - sp.exp(-(a + b) * t)) / (a + b)
    assert same(Tree(Gate("pand", inputs)).unreliability(t), both)
    assert same(Tree(Gate("por", inputs)).unreliability(sp.oo), a / (a + b))
    assert Tree(Gate("pand", inputs)).mttf() == sp.oo


def test_modules_in_which_no_time_passes():
    x, y = Event("x", p), Event("y", 0.5)
    assert Tree(Gate("and", [x, y]), [Gate("seq", [x, y])]).unreliability() == p / 2
    assert Tree(Gate("pand", [event("A", 1), Event("B", False)])).mttf() == sp.oo


def test_a_mean_with_too_many_terms_is_an_integral(monkeypatch):
    exact = Tree(modules(2)).mttf()
    monkeypatch.setattr(exponomials, "_MAX_WORK", 10)
    assert sr.evaluate(Tree(Gate("or", [modules(2), event("bus", 1e-30)])).mttf()) == sr.evaluate(exact)


def test_a_dependency_in_a_static_tree_takes_any_lifetime():
    power, left, right = Event("power", sr.Weibull(2, 3)), event("left", a), event("right", a)
    tree = Tree(Gate("and", [left, right]), [Gate("pdep", [power, left, right], probability=p)])
    expected = (1 - p * power.part.cdf(t)) * (1 - (1 - sp.exp(-a * t)) ** 2)
    assert same(tree.reliability(t), expected)


def test_dependencies_in_a_cycle():
    x, y, z = (event(name, a) for name in "xyz")
    tree = Tree(Gate("and", [x, y, z]), [Gate("fdep", pair) for pair in ((x, y), (y, z), (z, x))])
    assert tree.mttf() == 1 / (3 * a)
    assert sorted(map(sorted, tree.minimal_cut_sets())) == [["x"], ["y"], ["z"]]


def test_joint_outcomes_and_one_symmetric_chain_agree(monkeypatch):
    summed = Tree(modules(4)).mttf(), sr.evaluate(Tree(modules(4)).unreliability(1))
    monkeypatch.setattr(reduction, "_FEW_OUTPUTS", 0)
    assert (Tree(modules(4)).mttf(), sr.evaluate(Tree(modules(4)).unreliability(1))) == summed
    monkeypatch.setattr(chain, "_FEW_EVENTS", 99)
    assert Tree(modules(4)).mttf() == summed[0]


def test_symmetry_keeps_a_large_module_small():
    spares = [event(f"s{i}", a, 0) for i in range(2)]
    gates = [Gate("spare", [event(f"u{i}", a), *spares]) for i in range(25)]
    with sr.node_limit(100_000):
        assert Tree(Gate("and", gates)).mttf() == (sp.Rational(2, 25) + sp.harmonic(25)) / a
    with sr.node_limit(1000), pytest.raises(sr.SymrelError, match="more than 10 states"):
        Tree(Gate("and", gates)).mttf()


def test_rows_and_columns_that_can_both_be_exchanged(monkeypatch):
    def grid():
        units = [[event(f"u{i}{j}", 1, 0) for j in range(3)] for i in range(2)]
        rows = [Gate("and", [Gate("spare", [unit, row[2]]) for unit in row[:2]]) for row in units]
        links = [Gate("fdep", [event(f"n{j}", 0.25), *(row[j] for row in units)]) for j in range(3)]
        return Tree(Gate("or", rows), links).mttf()

    reduced = grid()
    monkeypatch.setattr(chain, "_FEW_EVENTS", 99)
    assert grid() == reduced


def test_an_order_that_matters_is_not_chosen():
    trigger, x, y = (event(name, 1) for name in ("trigger", "x", "y"))
    with pytest.raises(sr.SymrelError, match=r"'x', 'y' can fail at the same instant"):
        Tree(Gate("pand", [x, y]), [Gate("fdep", [trigger, x, y])]).unreliability(1)
    ordered = Tree(Gate("pand", [x, y]), [Gate("fdep", [trigger, x]), Gate("fdep", [x, y])])
    assert ordered.unreliability(sp.oo) == sp.Rational(2, 3)


def test_a_race_for_a_spare_counts_only_if_it_changes_the_result():
    shared, spare = event("shared", 1), event("spare", 1, 0)
    gates = [Gate("spare", [Gate("or", [shared, event(name, 1)]), spare]) for name in "xy"]
    assert Tree(Gate("and", [Gate("or", [Gate("and", gates)]), shared])).mttf() > 1
    with pytest.raises(sr.SymrelError, match="two gates need the same spare"):
        Tree(Gate("or", [gates[0], Gate("and", [gates[1], shared, event("z", 1)])])).mttf()


def test_it_works_with_the_rest_of_the_package():
    tree = Tree(Gate("or", [modules(2, a), Event("bus", sr.Weibull(2, 5))]))
    fixed = tree.subs({a: 1})
    assert float(fixed.mttf()) == pytest.approx(float(sr.mttf(fixed.reliability(t), t)))
    assert sr.evaluate(fixed.reliability(fixed.quantile(0.25))) == pytest.approx(0.75)
    assert sr.evaluate(fixed.pdf(1) + fixed.reliability(t).diff(t).subs(t, 1) + 1) == 1
    assert sr.evaluate(tree.importance("bus", 1), {a: 1}) == sr.evaluate(Tree(modules(2)).reliability(1))
    mean = Tree(modules(2, a)).mttf()
    assert sr.bounds(mean, {a: (1, 2)}) == sr.Interval(mean.subs(a, 2), mean.subs(a, 1))
    assert sr.evaluate(sr.sensitivity(mean, a), {a: 1}) < 0
    assert pickle.loads(pickle.dumps(tree)).reliability(t) == tree.reliability(t)
    assert warm().replace({"spare": sr.Exponential(rate=a)}).subs({d: 0}).mttf() == 2 / a
    assert same(warm().subs({b: a, d: 0}).variance(), 2 / a**2)


def test_a_dynamic_tree_is_one_part_of_a_system():
    tree = warm().subs({a: 1, b: 1})
    plant = sr.series(tree, tree, sr.Exponential(rate=c))
    assert pickle.loads(pickle.dumps(plant)).subs({c: 1, d: 0}).mttf() == sp.Rational(3, 4)
    with pytest.raises(sr.SymrelError, match="'main' is named both in a dynamic fault tree and elsewhere"):
        sr.series(tree, tree.components["main"]).mttf()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Tree(Gate("spare", [event("x", 1), event("y", 1)])).mttf(), "dormancy=0 is a cold spare"),
        (lambda: Tree(Gate("pand", [event("x", 1), Event("y", sr.Weibull(2, 1))])).mttf(), "a chain takes"),
        (lambda: Tree(Gate("pand", [event("x", 1), Gate("not", [event("y", 1)])])).mttf(), "'not' gate"),
        (lambda: Tree(Gate("pand", [event("x", 1), event("x", 1)])), "two different events"),
        (lambda: Gate("or", [Gate("seq", [event("x", 1)])]), "constraints="),
        (lambda: Gate("pdep", [event("x", 1), event("y", 1)]), "needs a probability"),
        (lambda: warm().minimal_cut_sets(), "no minimal cut sets"),
        (lambda: warm().importance("main", t), "inside a dynamic module"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
