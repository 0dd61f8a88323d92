"""Fuzzy generating functions, against enumeration and against `extend`."""

import pickle
from itertools import product

import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel import UGF, Triangular

Q = sp.Rational
lam, mu, alpha, w = sr.symbols("lambda mu alpha w")
LEVEL = Q(2, 5)
TABLES = [
    {
        0: Triangular(0, 0.1, 0.3),
        Triangular(3, 4, 6): Triangular(0.2, 0.3, 0.4),
        5: Triangular(0.5, 0.6, 0.65),
    },
    {Triangular(0, 1, 2): Triangular(0.1, 0.25, 0.3), Triangular(4, 6, 7): Triangular(0.6, 0.75, 1)},
]
DEMAND = Triangular(4, 5, 7)


def ends(value):
    return set(value.cut(LEVEL)) if isinstance(value, sr.FuzzyNumber) else {value}


def extreme_parts(table):
    """Every corner of the levels, with every vertex of the probabilities' region."""
    cuts = [p.cut(LEVEL) for p in table.values()]
    for free, corner in product(range(len(cuts)), product(*cuts)):
        masses = [*corner[:free], 1 - sum(corner) + corner[free], *corner[free + 1 :]]
        if masses[free] in cuts[free]:
            yield from (list(zip(levels, masses, strict=True)) for levels in product(*map(ends, table)))


@pytest.mark.parametrize(("rule", "operator"), [("sum", sp.Add), ("max", max)])
def test_cuts_are_the_ranges_over_all_corners(rule, operator):
    system = UGF.parallel(*map(UGF, TABLES), rule=rule)
    for measure, outcome in [
        (system.reliability(DEMAND), lambda g, d: int(bool(g >= d))),
        (system.expected_deficiency(DEMAND), lambda g, d: max(d - g, 0)),
        (system.expected_performance(), lambda g, d: g),
    ]:
        values = [
            sum(p * q * outcome(operator(g, h), d) for (g, p), (h, q) in product(first, second))
            for first, second, d in product(*map(extreme_parts, TABLES), ends(DEMAND))
        ]
        assert tuple(measure.cut(LEVEL)) == (min(values), max(values))
        assert pickle.loads(pickle.dumps(measure)).cut(LEVEL) == measure.cut(LEVEL)


def test_fuzzy_rates_are_shared_by_like_parts():
    chain = sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu})
    rates = {lam: Triangular(0.01, 0.02, 0.03), mu: (0.4, 0.5, 0.6)}
    unit = UGF.from_chain(chain, {"up": 1, "down": 0}, parameters=rates)
    availability = unit.parallel(unit, unit, rule="sum").reliability(2)
    p = mu / (lam + mu)
    assert availability.cut(0.5) == sr.extend(3 * p**2 - 2 * p**3, rates).cut(0.5)
    assert close(sr.evaluate(availability.cut(alpha).lower, {alpha: 0.5}), "0.991981338388", 11)
    assert close(sr.evaluate(availability.membership(availability.cut(0.5).upper)), 0.5, 12)


def test_the_share_of_the_area():
    assert UGF({0: 0.1, 10: 0.9}).reliability(Triangular(8, 10, 12), method="area") == Q(9, 20)
    pump = UGF({0: 0.5, Triangular(1, 2, 3): 0.5})
    # One pump has the surplus (-2, -1, 0), and two have (-1, 1, 3), of whose area 1/8 is negative.
    assert pump.parallel(pump, rule="sum").reliability(3, method="area") == Q(1, 4) * Q(7, 8)
    vague = UGF({0: (0, 0.1, 0.2), 10: (0.8, 0.9, 1)}).reliability((8, 10, 12), method="area")
    assert vague.support == sr.Interval(0.4, 0.5)


def test_shared_parts_symbols_and_level_probabilities():
    wind = UGF({0: (0.1, 0.2, 0.3), 2: (0.7, 0.8, 0.9)}, name="wind")
    farm = wind.parallel(wind, rule="sum")
    assert {g: p.cut(0.5) for g, p in farm.probabilities().items()} == {
        0: sr.Interval(0.15, 0.25),
        4: sr.Interval(0.75, 0.85),
    }
    assert farm.reliability(w).subs({w: 3}).core == sr.Interval(0.8, 0.8)
    assert sr.evaluate(farm.reliability(w), {w: 5}).cut(0).upper == 0
    assert sr.latex(wind).startswith(r"\left(") and repr(farm) == "UGF(2 fuzzy parts)"


def test_an_operator_on_fuzzy_levels_must_rise():
    part = UGF({Triangular(1, 2, 3): 1})
    assert part.combine(part, lambda a, b: a * b / (a + b)).expected_performance().support == sr.Interval(
        0.5, 1.5
    )
    with pytest.raises(sr.SymrelError, match="never to fall"):
        part.combine(part, lambda a, b: a - b)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: UGF({0: (0, 0.1, 0.5), 1: (0.5, 0.6, 1)}), "cannot sum to 1"),
        (lambda: UGF({0: (-0.1, 0.1, 0.5), 1: (0.5, 0.9, 1)}), "lower end"),
        (lambda: UGF(TABLES[0]).probabilities(), "levels are fuzzy"),
        (lambda: UGF(TABLES[0]).polynomial(), "not fuzzy"),
        (lambda: UGF(TABLES[0]).reliability(1, method="best"), "method"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
