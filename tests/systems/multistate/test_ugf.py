import operator
import pickle
import random
from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest
import sympy as sp
from chain_cases import agrees, mp, same

import symrel as sr
from symrel import UGF
from symrel.numerics.nodes import Computed

t, p, q, g, w, lam, mu = sr.symbols("t p q g w lambda mu")
R = sp.Rational
RULES = {"min": min, "max": max, "sum": operator.add, "gap": lambda a, b: abs(a - b), "less": operator.sub}


def joined(left, right, rule):
    if rule == "min":
        return left.series(right)
    return left.parallel(right, rule=rule) if rule in ("sum", "max") else left.combine(right, RULES[rule])


def random_table(generator, most=3):
    levels = generator.sample(range(5), generator.randint(2, most))
    counts = [generator.randint(1, 9) for _ in levels]
    return {level: Fraction(count, sum(counts)) for level, count in zip(levels, counts, strict=True)}


def random_structure(generator, parts, places, rules):
    """A UGF over named parts, some of them used again, and its level as a function of theirs."""
    chosen = [*range(len(parts)), *(generator.randrange(len(parts)) for _ in range(places - len(parts)))]
    pool = [(UGF(parts[i], name=f"part {i}"), operator.itemgetter(i)) for i in chosen]
    while len(pool) > 1:
        (u, f), (v, h) = (pool.pop(generator.randrange(len(pool))) for _ in range(2))
        rule = generator.choice(rules)
        pool.append((joined(u, v, rule), lambda x, f=f, h=h, rule=rule: RULES[rule](f(x), h(x))))
    return pool[0]


def enumerated(parts, level):
    found = defaultdict(int)
    for states in product(*parts):
        found[level(states)] += prod(part[state] for part, state in zip(parts, states, strict=True))
    return found


def chance(table, demand):
    return Fraction(sum(mass for level, mass in table.items() if level >= demand))


@pytest.mark.parametrize("seed", range(30))
def test_random_structures_against_enumeration(seed):
    generator = random.Random(seed)
    parts = [random_table(generator) for _ in range(generator.randint(1, 5))]
    system, level = random_structure(generator, parts, len(parts) + seed % 4, list(RULES))
    expected = enumerated(parts, level)
    assert system.probabilities() == expected and list(system.levels) == sorted(expected)
    assert system.reliability(2) == chance(expected, 2)
    assert system.expected_performance() == sum(x * mass for x, mass in expected.items())
    assert system.expected_deficiency(3) == sum(max(3 - x, 0) * mass for x, mass in expected.items())
    assert system.reliability({1: 0.25, 3: 0.75}) == chance(expected, 1) / 4 + 3 * chance(expected, 3) / 4
    given = [chance(enumerated([{x: 1}, *parts[1:]], level), 2) for x in sorted(parts[0])]
    assert list(system.importance("part 0", 2).values()) == list(np.diff(given))


def corners(box):
    """Every distribution with all probabilities but one at an end."""
    for free in box:
        others = [level for level in box if level != free]
        for ends in product(*(box[level] for level in others)):
            if box[free][0] <= 1 - sum(ends) <= box[free][1]:
                yield dict(zip(others, ends, strict=True)) | {free: 1 - sum(ends)}


def random_box(generator):
    def around(x):
        return max(0, x - Fraction(generator.randint(0, 3), 20)), min(
            1, x + Fraction(generator.randint(0, 3), 20)
        )

    return {level: around(x) for level, x in random_table(generator).items()}


@pytest.mark.filterwarnings("ignore:the upper bound")
@pytest.mark.parametrize("seed", range(20))
def test_sharp_is_the_true_range_and_lies_inside_endpoints(seed):
    generator = random.Random(seed)
    boxes = [random_box(generator) for _ in range(3)]
    system, level = random_structure(generator, boxes, 3 + seed % 2, list(RULES)[: 3 + seed % 3])
    tables = [enumerated(parts, level) for parts in product(*map(list, map(corners, boxes)))]
    middle = system.levels[len(system.levels) // 2]
    measures = [
        (lambda method: system.reliability(2, method), lambda table: chance(table, 2)),
        (system.expected_performance, lambda table: sum(x * mass for x, mass in table.items())),
        (
            lambda method: system.expected_deficiency(2, method),
            lambda table: sum(max(2 - x, 0) * m for x, m in table.items()),
        ),
        (lambda method: system.probabilities(method)[middle], lambda table: table[middle]),
    ]
    for ours, theirs in measures:
        values = list(map(theirs, tables))
        assert ours("sharp") == sr.Interval(min(values), max(values))
        assert ours("sharp") in ours("endpoints")


def test_sharp_says_when_it_is_only_an_enclosure():
    box = {0: (0.1, 0.3), 1: (0.2, 0.4), 2: (0.4, 0.6)}
    system = UGF.parallel(*[UGF(box)] * 12, rule="sum")
    assert system.reliability(24) == sr.Interval(R(2, 5) ** 12, R(3, 5) ** 12)
    with pytest.warns(sr.SymrelWarning, match="safe but may be wide"):
        found = system.probabilities()
    generator, choices = (
        random.Random(1),
        list(corners({x: tuple(map(R, map(str, ends))) for x, ends in box.items()})),
    )
    for _ in range(5):
        inside = UGF.parallel(
            *(UGF(generator.choice(choices)) for _ in range(12)), rule="sum"
        ).probabilities()
        assert all(inside[level] in found[level] and found[level].upper <= 1 for level in found)


def test_endpoints_warn_above_one_and_symbolic_ends_stay_sharp():
    u = UGF({0: (0.1, 0.2), 1: (0.8, 0.9)})
    with pytest.warns(sr.SymrelWarning, match="above 1"):
        assert u.parallel(u, rule="max").reliability(1, "endpoints") == sr.Interval(0.8, 1.17)
    v = UGF({0: (1 - q, 1 - p), 1: (p, q)})
    assert v.series(v).reliability(1) == sr.Interval(p**2, q**2)
    assert u.reliability(UGF({0: (0.3, 0.5), 1: (0.5, 0.7)})) == sr.Interval(0.86, 0.95)


def test_three_pipes():
    """Lisnianski, Frenkel and Ding (2010), as worked in MultiStateSystems.jl."""
    first = UGF.from_chain(sr.MarkovChain({(1, 0): 7, (0, 1): 100}), {0: 0, 1: 1500})
    second = UGF.from_chain(sr.MarkovChain({(1, 0): 10, (0, 1): 80}), {0: 0, 1: 2000})
    third = UGF.from_chain(sr.MarkovChain({(0, 1): 120, (1, 0): 7, (1, 2): 110, (2, 1): 10}), [0, 1800, 4000])
    found = first.parallel(second, rule="sum").series(third).probabilities()
    assert list(found) == [0, 1500, 1800, 2000, 3500]
    expected = [
        0.012071381976244758,
        0.10333981360081121,
        0.07371573370191199,
        0.05304777098174975,
        0.7578252997392823,
    ]
    assert list(map(float, found.values())) == pytest.approx(expected, rel=1e-12)


def test_a_wind_farm_with_one_wind():
    """From MultiStateSystems.jl."""
    wind, cable = UGF({0: 0.3, 2: 0.7}, name="wind"), UGF({0: 0.1, 4: 0.9})
    string = cable.series(wind.parallel(cable.series(wind), rule="sum"))
    farm = string.parallel(string, rule="sum")
    assert farm.probabilities() == dict(
        zip(range(0, 9, 2), map(R, ["0.307", "0.0126", "0.11907", "0.10206", "0.45927"]), strict=True)
    )
    assert 8760 * farm.expected_deficiency(8) == R("28137.12")


def test_multi_state_birnbaum():
    """From the relibmss README."""
    x, y, z = (UGF(dict(enumerate(row))) for row in ([0.2, 0.3, 0.5], [0.5, 0.1, 0.4], [0.25, 0.25, 0.5]))
    system = x.series(y).parallel(z, rule="max")
    assert [system.importance(part, 1) for part in (x, y, z)] == [{1: R(k, 40), 2: 0} for k in (5, 8, 24)]


def test_symbolic_levels_and_demand():
    u = UGF({0: 1 - p, g: p})
    system = u.parallel(u, rule="sum").series(UGF({0: 1 - q, 3: q}))
    assert system.levels == (0, sp.Min(3, g), sp.Min(3, 2 * g)) and system.free_symbols == {g, p, q}
    for level, demand in product((1, 2, 5), (1, 2, 3, 4)):
        values = {g: level, p: R(1, 3), q: R(3, 4)}
        v = UGF({0: R(2, 3), level: R(1, 3)})
        plain = v.parallel(v, rule="sum").series(UGF({0: 0.25, 3: 0.75}))
        assert system.subs(values).probabilities() == plain.probabilities()
        assert system.reliability(w).subs(values | {w: demand}) == plain.reliability(demand)
        assert system.expected_deficiency(w).subs(values | {w: demand}) == plain.expected_deficiency(demand)


def test_parts_from_one_interval_chain_share_its_rates():
    chain = sr.IntervalMarkovChain({("up", "down"): (1, 3), ("down", "up"): 2})
    first, second = UGF.from_chain(chain, [1, 0]), UGF.from_chain(chain, [0, 1])
    # p(1 - p) is greatest at p = 1/2, inside the range [2/5, 2/3].
    assert first.series(second).reliability(1) == sr.Interval(R(2, 9), R(1, 4))
    assert first.series(second).reliability(1, "endpoints") == sr.Interval(R(2, 15), R(2, 5))
    assert first.free_symbols == set()


def plant(parts):
    return UGF.series(*(UGF.parallel(*parts[i : i + 5], rule="sum") for i in range(0, len(parts), 5)))


def test_a_large_symbolic_system_is_one_node():
    symbols = sp.symbols("p0:60", positive=True)
    tables = [{0: (1 - x) ** 2, 1: 2 * x * (1 - x), 2: x**2} for x in symbols]
    system = plant([UGF(table, name=str(i)) for i, table in enumerate(tables)])
    node, values = system.reliability(7), {x: R(80 + i % 17, 100) for i, x in enumerate(symbols)}
    assert (
        isinstance(node, Computed)
        and node.free_symbols == set(symbols)
        and len(str(node) + sr.latex(node)) < 200
    )

    def exact(**changes):
        return system.subs(values | {symbols[int(key[1:])]: x for key, x in changes.items()}).reliability(7)

    assert node.subs(values) == exact() and agrees(pickle.loads(pickle.dumps(node)), mp(exact()), values)
    # The result is quadratic in each symbol, so central differences are exact.
    step, at = R(1, 100), values[symbols[3]]
    below, above = exact(p3=at - step), exact(p3=at + step)
    assert agrees(node.diff(symbols[3]), mp((above - below) / (2 * step)), values)
    assert agrees(node.diff(symbols[3], 2), mp((above - 2 * exact() + below) / step**2), values)
    assert agrees(system.importance("3", 7)[2], mp(system.subs(values).importance("3", 7)[2]), values)
    rest = {x: value for x, value in values.items() if x != symbols[3]}
    curve = sr.lambdify([symbols[3]], node.subs(rest))([float(at - step), float(at + step)])
    assert curve == pytest.approx([float(below), float(above)], rel=1e-12)
    with pytest.raises(sr.SymrelError, match="written out, this result has about 10"):
        node.doit()


def test_a_node_writes_itself_out_and_integrates():
    rates = range(1, 13)
    system = UGF.parallel(*(UGF({0: 1 - sp.exp(-k * t), 1: sp.exp(-k * t)}) for k in rates), rule="sum")
    node, binary = system.reliability(6), sr.k_of_n(6, [sr.Exponential(k) for k in rates])
    assert isinstance(node, Computed) and not node.doit().has(Computed)
    assert agrees(node.doit(), sr.evaluate(binary.reliability(0.1)), {t: 0.1})
    assert agrees(sr.mttf(node, t), sr.evaluate(binary.mttf()))
    assert sr.evaluate(node, {t: 0}) == 1


def test_ten_thousand_parts_meet_no_recursion_limit():
    system = UGF.series(*[UGF({0: 1e-5, 1: 0.99999})] * 10_000)
    assert agrees(pickle.loads(pickle.dumps(system)).reliability(1), 0.90483696561436, digits=11)
    assert repr(system) == "UGF(10,000 parts, 2 levels)"


def test_display_evaluation_and_derivation():
    u = UGF.from_chain(sr.MarkovChain({(1, 0): lam, (0, 1): mu}), [2.5, 0])
    z = sp.Symbol("z", positive=True)
    assert same(u.polynomial(), (lam + mu * z ** R(5, 2)) / (lam + mu))
    assert sr.evaluate(u, {lam: 1, mu: 3}).probabilities() == {0: R(1, 4), R(5, 2): R(3, 4)}
    assert repr(UGF({0: (0.1, 0.2), 1: (0.8, 0.9)}, name="a")) == "UGF([0.1, 0.2] + [0.8, 0.9]*z, name='a')"
    assert sr.latex(UGF({0: q, 2: p})) == r"q\, z^{0} + p\, z^{2}"
    system = u.parallel(UGF({0: 1 - p, 1: p}), rule="sum").series(u)
    derivation = sr.derive(system.reliability, 1)
    assert derivation.result == system.reliability(1) and derivation.steps
    assert all(sr.verify(step.lhs, step.rhs).status == "proved" for step in derivation.steps)


def test_to_pandas():
    assert UGF({0: 0.25, 2: 0.75}).to_pandas().to_dict("list") == {
        "level": [0, 2],
        "probability": [0.25, 0.75],
    }
    table = UGF({0: (0, 0.5), 1: (0.75, 1)}).to_pandas()
    assert table.to_dict("list") == {"level": [0, 1], "lower": [0, 0.75], "upper": [0.25, 1]}


def test_a_custom_operator_does_not_stop_pickling():
    u = UGF({1: 0.5, 2: 1 - 0.5}).combine(UGF({g: 1}), lambda a, b: a * b)
    assert pickle.loads(pickle.dumps(u)).subs({g: 3}).levels == (3, 6)


def test_floats_that_miss_one_by_rounding():
    assert UGF({0: 1 - 0.9, 1: np.float64(0.9)}).reliability(0) == 1
    assert UGF(dict.fromkeys(range(3), 1 / 3)).expected_performance() == 1


U = UGF({0: 0.1, 2: 0.9})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: UGF({0: 0.1, 2: 0.8}), "sum to 0.9, not 1"),
        (lambda: UGF({0: -0.1, 2: 1.1}), "probability of level 0"),
        (lambda: UGF({0: p, 1: 0.5 - p}), "sum to 0.5"),
        (lambda: UGF({0: p, 1: 0.7, 2: 0.7}), "more than 1"),
        (lambda: UGF({0: (0.1, 0.2), 2: (0.5, 0.7)}), "cannot sum to 1: their upper ends sum to 0.9"),
        (lambda: UGF({0: (0.4, 0.5), 2: (0.7, 0.8)}), "lower ends sum to 1.1"),
        (lambda: UGF({0: (0, 0.5), 2: (0.7, 1.2)}), "upper end of the probability of level 2"),
        (lambda: UGF({"high": 1}), "not a number"),
        (lambda: UGF([0.1, 0.9]), "needs a dict"),
        (lambda: UGF({0: 1 - p, 1: p}).subs({p: 2}), "probability of level 0"),
        (lambda: U.parallel(U), "rule must be one of 'sum', 'max'"),
        (lambda: U.series(0.9), "must be a UGF"),
        (lambda: U.reliability(1, method="corners"), "method must be one of"),
        (lambda: U.combine(UGF({g: 1}), min), "operator fails on the levels"),
        (lambda: U.series(U).importance(U, 1), "stands for 2 parts"),
        (lambda: U.importance("pump", 1), "not a single part"),
        (lambda: UGF({0: 1}, name="a").series(UGF({1: 1}, name="a")).reliability(1), "two different parts"),
        (lambda: UGF.from_chain(sr.MarkovChain({(0, 1): 1}), {0: 5}), "state 1 has no level"),
        (lambda: UGF.parallel_series([[U], []], rule="sum"), "may be empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()


def test_a_function_past_the_limit_is_refused():
    with sr.node_limit(1000), pytest.raises(sr.SymrelError, match="pairs of terms"):
        UGF.parallel(*(UGF({0: 0.5, 2**k: 0.5}) for k in range(10)), rule="sum")


def test_a_derivation_shows_each_join_as_a_polynomial_in_z():
    z = sp.Symbol("z", positive=True)
    u, v = UGF({0: 1 - p, 2: p}), UGF({0: 1 - q, 3: q})
    pair = u.parallel(u, rule="sum")
    first, second = sr.derive(pair.series(v).reliability, 2).steps[3:6:2]
    assert same(first.rhs, (1 - p + p * z**2) ** 2) and same(second.rhs, pair.series(v).polynomial())


@pytest.mark.parametrize(
    "part",
    [UGF({0: 0.1, 2: 0.9}, name="shared"), UGF({0: (0.1, 0.2), 2: (0.8, 0.9)}), UGF({0: 0.5, "1/2": 0.5})],
)
def test_derivations_of_shared_and_imprecise_parts(part):
    branch = part.series(UGF({0: 0.2, 3: 0.8}))
    system = branch.parallel(branch, rule="sum")
    derivation = sr.derive(system.expected_performance)
    assert derivation.result == system.expected_performance()
    assert "powers of z" in str(derivation) and "powers of $z$" in sr.latex(derivation)
    assert all(sr.verify(step.lhs, step.rhs).status == "proved" for step in derivation.steps)
