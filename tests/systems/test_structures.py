"""Block diagrams: their formulas, their lifetimes and their errors."""

import pickle
import random
from fractions import Fraction

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy as sp
from structure_oracle import BRIDGE, chance, random_blocks

import symrel as sr

t, lam, mu, a, b, p = sr.symbols("t lambda mu a b p")
X, Y = sr.Exponential(rate=lam), sr.Exponential(rate=mu)


def bridge(part):
    return sr.network(dict.fromkeys(BRIDGE, part), "s", "t")


def same(first, second):
    return sp.expand(first - second) == 0


def test_identical_parts_give_the_usual_polynomial():
    assert bridge(p).reliability() == 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert bridge(X).reliability(t) == bridge(p).reliability().subs(p, sp.exp(-lam * t))
    assert bridge(X).mttf() == 49 / (60 * lam)
    assert sr.parallel(X, X, X).unreliability(t) == (1 - sp.exp(-lam * t)) ** 3


def test_a_small_unreliability_is_not_a_difference():
    # Plain floats, with none of the library's own evaluation.
    plain = sp.lambdify(p, bridge(p).unreliability(), "math")
    exact = bridge(1 - sp.Rational(1, 2**30)).unreliability()
    assert plain(1 - 2.0**-30) == pytest.approx(float(exact), rel=1e-14)


def test_seven_blocks():
    """From the Fiabilipy tutorial."""
    parts = {name: sr.Component(name, sr.Exponential(rate="1/10000")) for name in "abcdefg"}
    system = sr.from_paths([parts[name] for name in path] for path in ("a", "g", "bfd", "bfe", "cfd", "cfe"))
    terms = {1: 2, 2: -1, 3: 4, 4: -12, 5: 13, 6: -6, 7: 1}
    assert system.reliability(t) == sum(c * sp.exp(-k * t / 10000) for k, c in terms.items())
    assert system.mttf() == sp.Rational(331000, 21)


def test_voter():
    """From Fiabilipy's tests."""
    system = sr.series(sr.k_of_n(2, [X] * 3), sr.parallel(Y, Y))
    published = 6 / (2 * lam + mu) - 3 / (2 * lam + 2 * mu) - 4 / (3 * lam + mu) + 2 / (3 * lam + 2 * mu)
    assert sp.cancel(system.mttf() - published) == 0


def test_survival_signature_of_a_network():
    """From the tests of the R package ReliabilityTheory."""
    edges = [("s", 1), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5), (4, 6), (2, 5), (3, 6), (5, "t"), (6, "t")]
    system = sr.network(edges, "s", "t", nodes={n: X if n in (1, 2, 5) else Y for n in range(1, 7)})
    ninths = [[0, 0, 0, 0], [0, 0, 1, 3], [0, 0, 4, 6], [9, 9, 9, 9]]
    expected = {(i, j): sp.Rational(ninths[i][j], 9) for i in range(4) for j in range(4)}
    assert system.survival_signature() == system.survival_signature([[1, 2, 5], [3, 4, 6]]) == expected


def test_the_bridge_is_a_distribution():
    system = bridge(X).subs({lam: 0.01})

    def survival(x):
        r = mpmath.exp(-x / 100)
        return 2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5

    x = mpmath.mpf(40)
    for formula, expected in [
        (system.pdf(40), -mpmath.diff(survival, x)),
        (system.hazard(40), -mpmath.diff(survival, x) / survival(x)),
        (system.conditional_reliability(10, age=40), survival(x + 10) / survival(x)),
        (system.mean_residual_life(40), mpmath.quad(survival, [40, 400, mpmath.inf]) / survival(x)),
        (system.quantile(0.1), mpmath.findroot(lambda x: survival(x) - 0.9, 20)),
        (system.moment(2), mpmath.quad(lambda x: 2 * x * survival(x), [0, 400, mpmath.inf])),
    ]:
        assert sr.evaluate(formula) == pytest.approx(expected, rel=1e-12)
    assert (system.reliability(0), system.reliability(-1), system.reliability(sp.oo)) == (1, 1, 0)


@pytest.mark.parametrize("seed", range(8))
def test_mttf_against_quadrature_over_all_states(seed):
    rng = random.Random(seed)
    rates = {name: rng.randint(1, 30) / 10 for name in "abcd"}
    system, rule = random_blocks(rng, [sr.Component(n, sr.Exponential(rate=sr.symbols(n))) for n in rates])
    symbols = sr.symbols("a b c d")
    survival = sp.lambdify(symbols, chance(rule, dict(zip(rates, symbols, strict=True))), "mpmath")
    expected = mpmath.quad(
        lambda x: survival(*(mpmath.exp(-r * x) for r in rates.values())), [0, 5, mpmath.inf]
    )
    assert not system.mttf().has(sp.Integral)
    assert sr.evaluate(system.mttf(), rates) == pytest.approx(expected, rel=1e-12)


def test_averaged_exponentials_have_a_closed_mttf():
    part = sr.average(X, {lam: (a, b)})
    known = 2 * (a * sp.log(2 * a / (a + b)) + b * sp.log(2 * b / (a + b))) / (b - a) ** 2
    assert sr.evaluate(sr.series(part, part).mttf() / known, {a: 0.02, b: 0.07}) == 1
    vote = sr.k_of_n(10, [part] * 20).mttf()

    def survival(x):
        r = -mpmath.exp(-x) * mpmath.expm1(-x) / x
        return sum(mpmath.binomial(20, k) * r**k * (1 - r) ** (20 - k) for k in range(10, 21))

    assert not vote.has(sp.Integral)
    assert sr.evaluate(vote, {a: 1, b: 2}) == pytest.approx(mpmath.quad(survival, [0, 1, 2, 30]), rel=1e-12)


def test_parts_with_other_supports():
    system = sr.parallel(sr.Uniform(0, 2), sr.Uniform(1, 3))
    assert (system.support, system.mean()) == ((1, 3), sp.Rational(49, 24))
    assert sr.series(sr.Uniform(0, 2), X).quantile(1) == 2
    mixed = sr.series(sr.Normal(mean=1, variance=4), sr.Exponential(rate=1))
    below = mpmath.quad(lambda x: mpmath.ncdf(x, 1, 2), [-mpmath.inf, 0])
    above = mpmath.quad(lambda x: mpmath.ncdf(-x, -1, 2) * mpmath.exp(-x), [0, mpmath.inf])
    assert sr.evaluate(mixed.mean()) == pytest.approx(above - below, rel=1e-12)
    assert sr.series(sr.Geometric(0.5), sr.Geometric(0.5)).pdf(2) == sr.Geometric(0.75).pdf(2)


@pytest.mark.parametrize("spares", [0, 18])
def test_an_infinite_density_that_meets_a_weight_of_zero(spares):
    # F = 1 - exp(-√t), so two in parallel have F² ~ t, and n - 1 out of n have C(n, 2) t.
    n = 2 + spares
    system = sr.k_of_n(n - 1, [sr.Weibull(shape=a, scale=1)] * n)
    assert sr.evaluate(system.subs({a: 0.5}).pdf(0)) == pytest.approx(n * (n - 1) / 2, rel=1e-14)
    assert sr.evaluate(system.pdf(0), {a: 0.5}) == pytest.approx(n * (n - 1) / 2, rel=1e-14)


def test_parts_that_are_integrals():
    part = sr.average(sr.Weibull(shape=a, scale=1), {a: (2, 3)})
    system = sr.parallel(part, part)
    assert (system.reliability(sp.oo), system.cdf(sp.oo), system.pdf(sp.oo)) == (0, 1, 0)
    failed = mpmath.quad(lambda k: -mpmath.expm1(-(0.5**k)), [2, 3])
    density = mpmath.quad(lambda k: k * 0.5 ** (k - 1) * mpmath.exp(-(0.5**k)), [2, 3])
    assert sr.evaluate(system.pdf(0.5)) == pytest.approx(2 * failed * density, rel=1e-13)


def test_float_of_an_mttf_with_no_short_form():
    scale = sr.symbols("s")
    rates = [1 / (i + 7.3) for i in range(8)]
    expected = mpmath.quad(
        lambda x: 1 - mpmath.fprod(-mpmath.expm1(-rate * x) for rate in rates), [0, 30, 100, 1000]
    )
    system = sr.parallel([sr.Exponential(rate=rate / scale) for rate in rates]).subs({scale: 1e6})
    assert float(system.mttf()) == pytest.approx(1e6 * expected, rel=1e-12)


def test_probabilities_beside_lifetimes():
    assert sr.series(0.9, X).mttf() == 9 / (10 * lam)
    assert sr.parallel(0.9, X).mttf() == sp.oo
    assert sr.series(p, 0.5).reliability(t) == p / 2


def test_what_is_shared():
    pump, train = sr.Component("pump", p), sr.series(p, p)
    assert sr.parallel(pump, pump).reliability() == p
    assert same(sr.parallel(train, train).unreliability(), (1 - p**2) ** 2)
    named = sr.Component("train", train)
    assert sr.parallel(named, named).reliability() == p**2
    assert sr.parallel(named, a).importance(named) == 1 - a
    fed = sr.series(pump, a)
    assert same(sr.parallel(fed, fed).reliability(), p * (2 * a - a**2))
    box = sr.Component("box", fed)
    assert sr.series(box, box, pump).reliability() == p * a


def test_sharing_survives_pickling_and_substitution():
    pump = sr.Component("pump", X)
    system = sr.parallel(sr.Component("box", sr.series(pump, Y)), bridge(pump))
    assert pickle.loads(pickle.dumps(system)).reliability(t) == system.reliability(t) == sp.exp(-lam * t)
    assert pickle.loads(pickle.dumps(system)).subs({"lambda": 2}).mttf() == sp.S.Half
    assert system.replace({pump: Y}).mttf() == 1 / mu


def test_imprecise_parts():
    assert sr.k_of_n(2, [sr.Interval(0.9, 0.95)] * 3).reliability() == sr.Interval(0.972, 0.99275)
    assert sr.parallel((0.5, 0.9), (0.5, 0.9)).unreliability() == sr.Interval(0.01, 0.25)
    assert sr.k_of_n(2, [(0.4, 0.9)] * 3).importance("#1") == sr.Interval(0.18, 0.58)
    fuzzy = sr.Triangular(0.7, 0.8, 0.9)
    assert sr.series(fuzzy, fuzzy).reliability().cut(0.5) == sr.Interval(0.5625, 0.7225)


def test_numbers_in_any_form():
    system = sr.series("0.9", np.float64(0.9), Fraction(9, 10), sp.Float(0.9), np.int64(1))
    assert system.reliability() == sr.series(np.full(4, 0.9)).reliability() == sp.Rational(6561, 10000)
    assert sr.parallel(0, 1).reliability() == sr.k_of_n(np.int64(1), iter([1])).reliability() == 1


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_networkx_graphs(kind):
    graph = kind()
    graph.add_edges_from([("s", "a"), ("t", "a")], reliability=p)
    graph.add_edge("s", "t", reliability=a)
    graph.add_node("a", reliability=b)
    graph.add_node("alone")
    detour = 0 if kind is nx.DiGraph else p**2 * b
    assert same(sr.network(graph, "s", "t").unreliability(), (1 - a) * (1 - detour))
    assert sr.network(graph, "s", "alone").reliability() == 0


def test_edges_are_found_by_their_ends():
    system = sr.network([("s", "m", p), ("m", "t", sr.Component("x", a)), ("m", "t", b)], "s", "t")
    assert same(system.importance(("m", "s")), a + b - a * b)
    assert same(system.importance(b), p * (1 - a))
    with pytest.raises(sr.SymrelError, match="is 2 of"):
        system.importance(("m", "t"))


def test_signature_and_barlow_proschan():
    fifth = sp.Rational(1, 5)
    assert bridge(p).signature() == (0, fifth, 3 * fifth, fifth, 0)
    shares = bridge(X).importances(measure="barlow_proschan")
    assert shares == bridge(p).importances(measure="Barlow–Proschan")
    assert (shares["a-b"], sum(shares.values())) == (sp.Rational(1, 15), 1)
    assert sr.series(X, Y).importance(X, measure="barlow_proschan") == lam / (lam + mu)
    system = sr.k_of_n(2, [sr.Weibull(1.5, 2), sr.Exponential(1), sr.Gamma(shape=2, rate=1)])
    for until in (None, 1):
        total = sum(sr.evaluate(system.importances(until, "barlow_proschan")).values())
        assert total == pytest.approx(1, rel=1e-14)


def test_common_cause():
    beta = sr.symbols("beta")
    pumps = sr.common_cause([sr.Component(name, X) for name in "abc"], beta)
    own, shared = sp.exp(-(1 - beta) * lam * t), sp.exp(-beta * lam * t)
    system = sr.k_of_n(2, pumps)
    assert same(system.reliability(t), shared * (3 * own**2 - 2 * own**3))
    assert same(pumps[0].reliability(t), X.reliability(t))
    assert system.minimal_cut_sets(1) == [{"a+b+c"}]
    assert system.subs({beta: 0}).mttf() == 5 / (6 * lam)
    assert system.subs({beta: 1}).mttf() == 1 / lam
    events = sr.common_cause([sr.Event(name, 0.1) for name in "ab"], 0.2)
    assert sr.FaultTree(sr.Gate("and", events)).unreliability() == sp.Rational("0.026272")
    assert sr.parallel(sr.common_cause([0.9, 0.9], 0.2)).unreliability() == sp.Rational("0.026272")


def test_a_derivation_shows_true_steps():
    steps = sr.derive(sr.parallel(X, Y).mttf).steps
    assert "multiplying out" in " ".join(step.reason for step in steps)
    for step in steps:
        sides = sr.evaluate([step.lhs, step.rhs], dict.fromkeys(step.lhs.free_symbols, 0.3) | {mu: 2})
        assert sides[0] == pytest.approx(sides[1], rel=1e-13)


def test_names_are_escaped_in_latex():
    text = sp.latex(sr.series(sr.Component(r"a_1 & \input", p), sr.network({("s%", "t"): p}, "s%", "t")))
    assert r"\input" not in text
    assert r"\&" in text
    assert r"\%" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.series(), "at least one part"),
        (lambda: sr.series(1.2, X), r"part 1 of series must be a probability in \[0, 1\], not 1.2"),
        (lambda: sr.parallel(X, float("nan")), "NaN"),
        (lambda: sr.parallel(X, None), "must be a distribution"),
        (lambda: sr.parallel(X, "pump"), "not a number"),
        (lambda: sr.series(sr.Interval(0.5, 1.5), X), "probability"),
        (lambda: sr.k_of_n(4, [X] * 3), "k is 4, but there are only 3"),
        (lambda: sr.k_of_n(1.5, [X] * 3), "an integer"),
        (lambda: sr.k_of_n(1, X), "list of parts"),
        (lambda: sr.from_paths([]), "at least one path"),
        (lambda: sr.from_paths([X, X]), "path 1 needs a list"),
        (lambda: sr.Component(X, "pump"), "name must be text"),
        (lambda: sr.series(sr.Component("a", X), sr.Component("a", X)), "two different parts are named 'a'"),
        (lambda: sr.series(X, X).reliability(), "give a time"),
        (lambda: sr.series(sp.exp(-mu * t), X).hazard(t), "holds the time t"),
        (lambda: sr.series(p, p).mttf(), "parts are probabilities"),
        (lambda: sr.series((0.1, 0.2), X).mttf(), "imprecise"),
        (lambda: sr.series(p, X).subs({p: 2}), "probability"),
        (lambda: sr.series(sr.Component("pump", p)).importance("pmup"), "did you mean 'pump'"),
        (lambda: sr.series(X, X).importance(X, t), "is 2 of"),
        (lambda: sr.series(p, a).importance(p, measure="best"), "measure must be one of"),
        (lambda: bridge(p).survival_signature([["s-a"]]), "none is given for s-b"),
        (lambda: sr.network({("s", "m"): p}, "s", "t"), "target 't' is not in the network"),
        (lambda: sr.network({("s", "t"): p}, "s", "s"), "must be two nodes"),
        (lambda: sr.network({"st": p}, "s", "t"), "pair of nodes"),
        (lambda: sr.network(nx.path_graph(3), 0, 2), "nothing in the network can fail"),
        (lambda: sr.common_cause([X, Y], 0.1), "alike"),
        (lambda: sr.common_cause([X, X], 1.1), "beta"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
