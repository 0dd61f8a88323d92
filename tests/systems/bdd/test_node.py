"""Large systems: one node that evaluates, differentiates, substitutes, prints and pickles."""

import math
import pickle
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy as sp
from structure_oracle import grid

import symrel as sr
from symrel.errors import LimitError
from symrel.numerics.nodes import Computed
from symrel.systems.bdd.diagram import Diagram

t, lam, p = sr.symbols("t lambda p")
X = sr.Exponential(rate=lam)
SYMBOLS = sr.symbols("p0:100")
VALUES = {symbol: Fraction(300 + 4 * i, 1000) for i, symbol in enumerate(SYMBOLS)}


def counts(chances):
    """P(just k parts work), by convolution."""
    law = [1]
    for chance in chances:
        law = [a * (1 - chance) + b * chance for a, b in zip([*law, 0], [0, *law], strict=True)]
    return law


@pytest.fixture(scope="module")
def vote():
    return sr.k_of_n(50, SYMBOLS).reliability()


def test_value_and_substitution(vote):
    expected = sp.Rational(sum(counts(VALUES.values())[50:]))
    assert isinstance(vote, Computed)
    assert vote.free_symbols == set(SYMBOLS)
    assert vote.subs(VALUES) == (2 * vote).subs(VALUES) / 2 == expected
    assert abs(sp.Float(sr.evaluate(vote, VALUES, digits=60), 70) / expected - 1) < 1e-60
    assert vote.subs({symbol: float(value) for symbol, value in VALUES.items()}) == pytest.approx(expected)
    assert vote.subs(SYMBOLS[0], p).free_symbols == {p, *SYMBOLS[1:]}


def test_printing_and_pickling(vote):
    assert str(vote) == sp.pretty(vote) == "Reliability[100 parts, 2550 nodes](p0, p1, ..., p99)"
    assert sp.latex(vote) == r"R_{\text{100 parts}}\left(p_{0}, p_{1}, \ldots, p_{99}\right)"
    for expr in (vote, vote.diff(SYMBOLS[3]) ** 2, vote.subs(dict.fromkeys(SYMBOLS, 1 / sp.pi))):
        assert pickle.loads(pickle.dumps(expr)) == expr
        assert len(sp.latex(expr)) < 200


def test_all_derivatives_take_one_reverse_pass(vote, monkeypatch):
    passes, gradient = [], Diagram.gradient
    monkeypatch.setattr(Diagram, "gradient", lambda *arguments: passes.append(1) or gradient(*arguments))
    slopes = sr.evaluate([vote.diff(symbol) for symbol in SYMBOLS], VALUES)
    assert len(passes) == 1
    for i in (0, 37, 99):
        others = [value for symbol, value in VALUES.items() if symbol != SYMBOLS[i]]
        assert slopes[i] == pytest.approx(float(counts(others)[49]), rel=1e-14)


def test_higher_derivatives(vote):
    law = counts(list(VALUES.values())[2:])
    assert vote.diff(*SYMBOLS[:2]).subs(VALUES) == sp.Rational(law[48] - law[49])
    assert sr.evaluate(vote.diff(SYMBOLS[0], 2), VALUES) == 0
    node = sr.k_of_n(10, [X] * 20).reliability(t)
    r = sp.exp(-lam * t)
    plain = sum(math.comb(20, k) * r**k * (1 - r) ** (20 - k) for k in range(10, 21))
    for order in ((t,), (t, lam), (t, t, t)):
        found, expected = sr.evaluate([node.diff(*order), plain.diff(*order)], {t: 0.5, lam: 1.2})
        assert found == pytest.approx(expected, rel=1e-14)


def test_tails_keep_their_digits():
    system = sr.k_of_n(50, [sr.Exponential(rate=1)] * 100)
    times = np.array([0, 1e-5, 1e-2, 0.7, 3, 12])
    with mpmath.workdps(40):
        failed = [-mpmath.expm1(-mpmath.mpf(x)) for x in times]
        expected = {
            system.unreliability(t): [sum(counts([1 - q] * 100)[:50]) for q in failed],
            system.reliability(t): [sum(counts([1 - q] * 100)[50:]) for q in failed],
            system.pdf(t): [50 * math.comb(100, 50) * q**50 * (1 - q) ** 50 for q in failed],
        }
    for formula, values in expected.items():
        np.testing.assert_allclose(sr.lambdify([t], formula)(times), np.array(values, float), rtol=1e-12)
        assert sr.evaluate(formula, {t: 1e-5}) == pytest.approx(values[1], rel=1e-13, abs=0)


def test_a_numeric_node_is_a_number():
    node = sr.k_of_n(50, [sr.Exponential(rate=1)] * 100).reliability(1)
    with mpmath.workdps(50):
        expected = sum(counts([mpmath.exp(-1)] * 100)[50:])
    assert abs(node.evalf(40) / sp.Float(expected, 50) - 1) < 1e-39
    assert (float(node), bool(node < 1)) == (float(expected), True)
    assert sr.lambdify([p], p * node)(np.array([2.0]))[0] == pytest.approx(2 * expected, rel=1e-14)


def test_doit_expands_or_gives_the_size(vote):
    node = sr.k_of_n(4, SYMBOLS[:10]).unreliability()
    for expr in (node, node.diff(SYMBOLS[2]), node.diff(*SYMBOLS[:2])):
        assert isinstance(expr, Computed)
        assert not expr.doit().has(Computed)
        assert expr.doit().xreplace({s: sp.Rational(v) for s, v in VALUES.items()}) == expr.subs(VALUES)
    with pytest.raises(LimitError, match=r"about 10\^29 factors"):
        vote.doit()
    assert sr.series([0.9999] * 2000).reliability().doit() == sp.Rational(9999, 10000) ** 2000


def test_mttf_of_large_systems():
    system = sr.k_of_n(50, [X] * 100)
    assert system.mttf() == sr.mttf(system.reliability(t), t) == (sp.harmonic(100) - sp.harmonic(49)) / lam
    rates = sr.symbols("r0:24")
    mttf = sr.k_of_n(12, [sr.Exponential(rate=rate) for rate in rates]).mttf()
    assert isinstance(mttf, sp.Integral)
    expected = float(sp.harmonic(24) - sp.harmonic(11)) * 1e6
    assert sr.evaluate(mttf, dict.fromkeys(rates, 1e-6)) == pytest.approx(expected, rel=1e-14)
    assert sr.series([sr.Exponential(rate=rate) for rate in rates]).mttf() == 1 / sum(rates)


def test_importance_in_a_large_system():
    parts = [sr.Component(i, sr.Exponential(rate=i)) for i in range(1, 41)]
    backup = sr.Component("backup", sr.Exponential(rate=1))
    system = sr.parallel(sr.k_of_n(20, parts), backup)
    chances = [math.exp(-i / 20) for i in range(1, 41)]
    risk, others = sum(counts(chances)[:20]), counts(chances[1:])
    for measure, expected in [("raw", sum(others[:20]) / risk), ("rrw", risk / sum(others[:19]))]:
        found = sr.evaluate(system.importances(0.05, measure))
        assert found["1"] == pytest.approx(expected, rel=1e-12)
        assert found["1"] == pytest.approx(sr.evaluate(system.importance(parts[0], 0.05, measure)), rel=1e-14)
    assert found["backup"] == mpmath.inf


def test_bounds_see_that_the_node_is_monotone(vote):
    found = sr.bounds(vote, dict.fromkeys(SYMBOLS, (0.4, 0.6)))
    assert list(found) == [sum(counts([Fraction(k, 5)] * 100)[50:]) for k in (2, 3)]


def test_ten_thousand_parts_need_no_recursion():
    nested = X
    for _ in range(9999):
        nested = sr.series(nested, X)
    assert len(repr(nested)) < 200
    assert pickle.loads(pickle.dumps(nested)).mttf() == 1 / (10_000 * lam)
    unreliability = sr.series([p] * 10_000).unreliability()
    assert sr.evaluate(unreliability, {p: 1 - Fraction(1, 10**30)}) == pytest.approx(1e-26, rel=1e-14, abs=0)


def test_a_long_chain_of_shared_parts():
    parts = [sr.Component(i, 0.5) for i in range(3000)]
    system = sr.series([sr.parallel(*pair) for pair in pairwise(parts)])
    expected = sp.fibonacci(3002) / 2**3000
    assert system.reliability().doit() == sr.consecutive_k_of_n(2, parts).reliability().doit() == expected
    assert system.count_minimal_cut_sets() == 2999


def test_grids():
    # The numbers of self-avoiding paths between opposite corners: OEIS A007764.
    for size, paths in [(3, 12), (5, 8512), (7, 575780564)]:
        system = sr.network(dict.fromkeys(grid(size), p), (0, 0), (size - 1, size - 1))
        assert system.count_minimal_path_sets() == paths
    assert len(system.minimal_path_sets(max_order=12)) == math.comb(12, 6)
    with pytest.raises(LimitError, match="575,780,564 minimal sets"):
        system.minimal_path_sets()


def test_many_parallel_routes_stay_narrow():
    edges = {edge: 0.1 for i in range(200) for edge in (("s", i), (i, "t"))}
    assert sr.network(edges, "s", "t").unreliability() == sp.Rational(99, 100) ** 200


def test_the_node_limit():
    parts = [sr.Component(i, 0.5) for i in range(30)]
    for system in (
        sr.k_of_n(15, parts),
        sr.series(sr.k_of_n(15, parts), sr.k_of_n(8, parts[::2])),
        sr.network(dict.fromkeys(grid(5), 0.5), (0, 0), (4, 4)),
    ):
        with sr.node_limit(100), pytest.raises(LimitError, match=r"more than 100 nodes.*node_limit"):
            system.reliability()
        assert 0 < system.reliability() < 1
    doubled = p
    for _ in range(40):
        doubled = sr.parallel(doubled, doubled)
    with pytest.raises(LimitError, match="independent parts"):
        doubled.reliability()
