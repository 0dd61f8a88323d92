import pickle

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from chain_cases import agrees, by_expm, random_rates, same, units

import symrel as sr
from symrel.numerics.arithmetic import balls

t, s, lam, mu, a, b, c = sr.symbols("t s lambda mu a b c")
UNIT = {("up", "down"): lam, ("down", "up"): mu}
CYCLE = {(0, 1): a, (1, 2): b, (2, 0): c}
R = sp.Rational


def check_row(chain, rates, time, values=None, digits=30):
    with mpmath.workdps(digits + 60):
        expected = by_expm(rates, len(chain.states), time)
        for state in chain.states:
            formula = chain.probability(state, t)
            assert not formula.has(sp.I, sp.Heaviside, sp.cosh, sp.sinh, sp.Float)
            assert agrees(formula, expected[state], {t: time, **(values or {})}, digits)


@pytest.mark.parametrize("seed", range(24))
def test_random_chains_agree_with_the_matrix_exponential(seed):
    size = 2 + seed % 6
    # Few distinct rates make repeated roots likely.
    rates = random_rates(seed, size, *((0.3, [1, 2]) if seed % 2 else ()))
    check_row(sr.MarkovChain(rates, 0, states=range(size)), rates, "0.7")


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("values", [{a: 2, b: R(1, 3)}, {a: 1, b: 1}])
def test_symbolic_chains_agree_also_where_roots_meet(seed, values):
    size = 3 + seed % 3
    rates = random_rates(seed, size, 0.35, [a, b, 2 * a])
    numbers = {key: rate.subs(values) for key, rate in rates.items()}
    check_row(sr.MarkovChain(rates, 0, states=range(size)), numbers, 2, values)


@pytest.mark.parametrize("rates", [(1, 1, 1), (1, 1, 4), (1, 1, 9)], ids=["complex", "double", "real"])
def test_a_cycle_whose_roots_turn_complex(rates):
    values = dict(zip((a, b, c), rates, strict=True))
    chain, numbers = sr.MarkovChain(CYCLE), dict(zip(CYCLE, rates, strict=True))
    assert not chain.probability(0, t).has(sp.RootSum)
    check_row(chain, numbers, 1, values)
    check_row(chain.subs(values), numbers, 1)
    assert sr.lambdify([t, a, b, c], chain.probability(2, t))(1, *rates) == pytest.approx(
        float(by_expm(numbers, 3, 1)[2]), rel=1e-12
    )


@pytest.mark.parametrize("length", [2, 3, 4])
def test_repeated_quadratic_and_cubic_factors(length):
    ring = {(i, (i + 1) % length): 1 + i for i in range(length)}
    rates = {(i + k * length, j + k * length): rate for (i, j), rate in ring.items() for k in range(3)}
    rates |= {(0, length): 1, (length, 2 * length): 1, (2 * length, 3 * length): 1}
    check_row(sr.MarkovChain(rates, states=range(3 * length + 1)), rates, 3)


def test_a_root_sum_is_right_under_diff_subs_and_evalf():
    formula = sr.MarkovChain(units(3, lam, mu)).probability(3, t)
    assert formula.has(sp.RootSum)
    point = {lam: R(1, 10**6), mu: R(1, 2), t: 2}
    with mpmath.workdps(80):
        step = R(1, 10**30)
        below, here, above = (by_expm(units(3, point[lam] + k * step, "0.5"), 4, 2)[3] for k in (-1, 0, 1))
        assert agrees(formula.diff(lam), (above - below) * 10**30 / 2, point, 25)
        assert agrees(formula.diff(lam, 2), (above - 2 * here + below) * 10**60, point, 15)
        assert abs(formula.subs(point).evalf(25) / here - 1) < 1e-23
    assert same(formula.subs(t, 0), 0)
    assert pickle.loads(pickle.dumps(formula)) == formula == formula.doit()


def test_a_root_sum_is_factored_anew_when_its_own_roots_meet():
    ring = sr.MarkovChain({(0, 1): a, (1, 2): a, (2, 0): b, (2, 3): a - b})
    formula = ring.time_to_failure([0, 1, 2]).reliability(t)
    assert formula.has(sp.RootSum)
    assert same(formula.subs(b, 0), (1 + a * t + (a * t) ** 2 / 2) * sp.exp(-a * t))


@pytest.mark.parametrize(("failure", "time"), [(0, 1), (R(1, 10**9), 10**6), (2, 0), (2, R(1, 3))])
def test_a_root_sum_is_enclosed_without_its_roots(failure, time):
    formula, point = sr.MarkovChain(units(3, lam, mu)).probability(2, t), {lam: failure, mu: 1, t: time}
    (node,) = formula.atoms(sp.RootSum)
    with balls.precision(400), mpmath.workdps(80):
        ball = node.on_balls([balls.to_ball(R(value.subs(point))) for value in node.operands])
        found = formula.xreplace({node: sp.Float(balls.to_mpf(ball, 250), 80)}).subs(point)
        assert abs(found - by_expm(units(3, failure, 1), 4, time)[2]) < 1e-60


def test_a_triple_root_from_a_rate_of_zero():
    assert sr.evaluate(sr.MarkovChain(units(3, lam, mu)).probability(1, t), {lam: 0, mu: 1, t: 1}) == 0


def test_time_dependence_and_plain_symbols():
    x, y, u = sp.symbols("x y u")
    chain = sr.MarkovChain({(0, 1): 1 / x, (1, 0): sp.exp(-y), (1, 2): sp.sqrt(x)})
    assert chain.probability(2, u).free_symbols == {x, y, u}
    with mpmath.workdps(40):
        assert agrees(
            chain.probability(2, u),
            by_expm({(0, 1): "0.25", (1, 0): 1, (1, 2): 2}, 3, 3)[2],
            {x: 4, y: 0, u: 3},
        )
    tied = sr.MarkovChain({(0, 1): sp.sqrt(2), (1, 2): sp.sqrt(8), (1, 0): sp.sqrt(2)})
    with mpmath.workdps(40):
        assert agrees(tied.probability(2, sp.sqrt(2)), by_expm({(0, 1): 2, (1, 2): 4, (1, 0): 2}, 3, 1)[2])


@pytest.mark.parametrize("time", ["1e-6", 1, "1e9", "1e12"])
def test_stiff_chains(time):
    rates = units(3, R(1, 10**9), 1000)
    check_row(sr.MarkovChain(rates), rates, time, digits=20)
    function = sr.lambdify([t], sr.MarkovChain(rates).probability(3, t))
    with mpmath.workdps(90):
        assert function(float(time)) == pytest.approx(float(by_expm(rates, 4, time)[3]), rel=1e-12, abs=0)


def test_cases_that_other_tools_get_wrong():
    three = sr.MarkovChain(units(3, lam, mu)).time_to_failure([0, 1, 2])
    assert three.mttf() == (11 * lam**2 + 4 * lam * mu + mu**2) / (6 * lam**3)
    assert agrees(three.reliability(1000), 0.978193849225465, {lam: 0.01, mu: 0.5})
    availability = sr.MarkovChain(UNIT).availability("up", t)
    assert same(availability.subs(t, 0), 1) and sr.MarkovChain(UNIT).availability(["up"], 0) == 1
    assert sr.lambdify([t, lam, mu], availability)(8760, 0.001, 0.5) == pytest.approx(
        0.998003992015968, 1e-13
    )
    two = sr.MarkovChain(units(2, lam, mu)).time_to_failure([0, 1]).reliability(t)
    assert sp.lambdify([t, lam, mu], two)(8760, 0.01, 0.5) == pytest.approx(0.0366147509445535, 1e-11)


def test_two_processors_with_coverage():
    """Heimann, Mittal and Trivedi (1990), as worked in the Octave queueing package."""
    rates = {
        (0, 1): 0.00036,
        (0, 2): 4e-5,
        (1, 3): 120,
        (2, 3): 6,
        (3, 0): 0.25,
        (3, 4): 0.0002,
        (4, 3): 0.25,
    }
    chain = sr.MarkovChain(rates, initial=0)
    expected = [
        0.9983916443085733,
        2.99517493292572e-6,
        6.655944295390489e-6,
        0.0015974266308937174,
        1.2779413047150292e-6,
    ]
    assert [float(chain.steady_state()[i]) for i in range(5)] == pytest.approx(expected, rel=1e-11)
    assert float(chain.time_to_failure([0, 1, 3]).mttf()) == pytest.approx(24857.217321428598, rel=1e-11)


def test_three_channels():
    """Rausand (2014), chapter 5, as worked in MultiStateSystems.jl."""
    rates = {(0, 1): 3 * a, (1, 2): 2 * a, (2, 3): a, (1, 0): b, (2, 0): b, (3, 0): b}
    last = (a + b) * (2 * a + b) * (3 * a + b)
    expected = [
        b / (3 * a + b),
        3 * a * b / ((2 * a + b) * (3 * a + b)),
        6 * a**2 * b / last,
        6 * a**3 / last,
    ]
    assert list(sr.MarkovChain(rates).steady_state().values()) == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_long_run_of_reducible_chains(seed):
    rates = random_rates(seed, 6, 0.2)
    chain = sr.MarkovChain(rates, {0: 0.25, 3: 0.75}, states=range(6))
    with mpmath.workdps(30):
        first, second = (by_expm(rates, 6, 10**4, start) for start in (0, 3))
        for state, limit in chain.steady_state().items():
            assert limit.is_Rational and abs(limit - first[state] / 4 - 3 * second[state] / 4) < 1e-14
            assert chain.probability(state, sp.oo) == limit


def test_measures_against_their_definitions():
    chain, up = sr.MarkovChain(units(2, R(1, 2), 2)), [0, 1]

    def row(time):
        return by_expm(units(2, 0.5, 2), 3, mpmath.nstr(time, 20))

    integrals = [mpmath.quad(lambda x, i=i: row(x)[i], [0, 2], method="gauss-legendre") for i in range(3)]
    assert agrees(chain.interval_availability(up, t), sum(integrals[:2]) / 2, {t: 2}, 12)
    assert agrees(
        chain.expected_reward({0: 5, 2: -1}, 2, accumulated=True), 5 * integrals[0] - integrals[2], digits=12
    )
    assert agrees(chain.expected_reward({0: 5, 2: a}, 2), 5 * row(2)[0] + 3 * row(2)[2], {a: 3})
    assert agrees(chain.failure_frequency(up, 2), row(2)[1] / 2)
    assert chain.failure_frequency(up) == 2 * chain.steady_state()[2]
    assert chain.interval_availability(up, 0) == 1
    assert chain.interval_availability(up, sp.oo) == chain.availability(up)
    assert chain.expected_reward({0: 1}, accumulated=True) == sp.oo
    assert chain.expected_reward({0: 1, 2: -100}, accumulated=True) == -sp.oo
    assert same(chain.laplace(1, s), (s * sp.eye(3) - chain.generator).inv()[0, 1])


def test_the_time_to_failure_is_a_full_distribution():
    life = sr.MarkovChain(units(2, R(1, 2), 2), {0: 0.5, 1: 0.3, 2: 0.2}).time_to_failure([0, 1])
    f = sp.lambdify(t, life.reliability(t), "mpmath")
    assert life.cdf(0) == R(1, 5) and life.reliability(-1) == 1 and life.cdf(sp.oo) == 1
    for n in (1, 2, 3, R(1, 2)):
        expected = mpmath.quad(
            lambda x, n=float(n): 2 * n * x ** (2 * n - 1) * f(x * x), [0, 3, 10, mpmath.inf]
        )
        assert agrees(life.moment(n), expected, digits=10)
    assert agrees(life.pdf(1), -mpmath.diff(f, 1))
    assert agrees(life.mean_residual_life(2), mpmath.quad(f, [2, 20, mpmath.inf]) / f(2), digits=11)
    assert agrees(
        life.mgf("0.1"),
        1 + mpmath.quad(lambda x: mpmath.exp(x / 10) * f(x), [0, 50, 500, 2000]) / 10,
        digits=10,
    )
    assert life.mgf("0.2") == sp.oo and life.mgf(50) == sp.oo
    assert f(sr.evaluate(life.quantile(0.9))) == pytest.approx(0.1, rel=1e-12)


def test_failure_that_is_not_certain():
    life = sr.MarkovChain({(0, "safe"): a, (0, "down"): b}).time_to_failure([0, "safe"])
    assert life.mttf() == life.variance() == life.mgf(1) == sp.oo
    assert life.reliability(sp.oo) == a / (a + b)
    assert life.subs({a: 0}).mttf() == 1 / b
    assert sr.MarkovChain(UNIT, "down").time_to_failure(["up"]).mttf() == 0
    assert sr.MarkovChain(UNIT).time_to_failure([]).reliability(t) == 0


@pytest.mark.parametrize("n", [2, 3])
def test_a_chain_as_a_part_of_a_system(n):
    life = sr.MarkovChain(units(n, lam, mu)).time_to_failure(range(n))
    # In series with an exponential, the mean is the chain's own Laplace transform.
    expected = (1 - life.mgf(-a)) / a
    system = sr.series(life, sr.Exponential(a))
    assert same(sr.mttf(system.reliability(t), t), expected)
    assert agrees(system.mttf(), sr.evaluate(expected, {lam: 1, mu: 2, a: 0.5}), {lam: 1, mu: 2, a: 0.5})


@pytest.mark.parametrize("form", [list, np.array, sp.Matrix, scipy.sparse.csr_array])
def test_generators(form):
    rows = [[-(0.1 + 0.2), 0.1, 0.2], [1, -1, 0], [0, 0, 0]]
    chain = sr.MarkovChain(form(rows), initial=[0.9, 1 - 0.9, 0], states="abc")
    assert dict(chain.transitions) == {("a", "b"): R(1, 10), ("a", "c"): R(1, 5), ("b", "a"): 1}
    assert sum(chain.initial.values()) == 1
    assert sr.MarkovChain(chain.generator).generator == chain.generator


def test_any_hashable_states_pickling_and_display():
    odd = [None, (1, 2), frozenset("x"), "50% & more"]
    chain = sr.MarkovChain(
        {(odd[0], odd[1]): a, (odd[1], odd[2]): 0, (odd[1], odd[3]): "0.5"}, initial=(1, 2)
    )
    assert chain.states == tuple(odd) and chain.availability((1, 2), t) == sp.exp(-t / 2)
    assert pickle.loads(pickle.dumps(chain)).steady_state() == chain.steady_state()
    assert pickle.loads(pickle.dumps(chain.time_to_failure([(1, 2)]))).mttf() == 2
    assert r"\%" in sr.latex(chain) and r"\&" in sr.latex(chain)
    assert (
        repr(sr.MarkovChain(UNIT))
        == "MarkovChain({('up', 'down'): lambda, ('down', 'up'): mu}, initial='up')"
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.MarkovChain({(0, 1): -0.5}), "rate from 0 to 1 must not be negative"),
        (lambda: sr.MarkovChain({(0, 1): -sp.Symbol("x")}), "rate from 0 to 1 must not be negative"),
        (lambda: sr.MarkovChain({(0, 1): float("nan")}), "rate from 0 to 1 is NaN"),
        (lambda: sr.MarkovChain({(0, 1): "len('a')"}), "not a number"),
        (lambda: sr.MarkovChain({(0, 1): (1, 2)}), "use IntervalMarkovChain"),
        (lambda: sr.MarkovChain({(0, 0): 1}), "to itself"),
        (lambda: sr.MarkovChain({"ab": 1}), "must be a pair"),
        (lambda: sr.MarkovChain({}), "at least one state"),
        (lambda: sr.MarkovChain(3), "a chain is a dict"),
        (lambda: sr.MarkovChain([[-1, 1], [2, -1]]), "row 1 of the generator sums to 1"),
        (lambda: sr.MarkovChain([[-a, b], [0, 0]]), "row 0 of the generator"),
        (lambda: sr.MarkovChain([[-1, 1]]), "must be square"),
        (lambda: sr.MarkovChain(UNIT, "upp"), "did you mean 'up'"),
        (lambda: sr.MarkovChain(UNIT, {"up": 0.5, "down": 0.4}), "sum to 0.9"),
        (lambda: sr.MarkovChain(UNIT).availability(["broken"]), "up state 'broken' is not in the chain"),
        (lambda: sr.MarkovChain(UNIT).probability("up", -1), "must not be negative"),
        (lambda: sr.MarkovChain(UNIT).probability("up", lam), "must be constant"),
        (lambda: sr.MarkovChain(UNIT).subs({"mu": -1}), "rate from 'down' to 'up'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()


def test_explore_adds_rates_and_stops_at_its_limit():
    def rule(down):
        yield from [(down + 1, lam)] * (3 - down)
        yield down - 1, mu * min(down, 1)
        yield down, 7

    assert dict(sr.MarkovChain.explore(0, rule).transitions) == units(3, lam, mu)
    assert sr.MarkovChain.explore({"a": 0.5, "b": 0.5}, lambda state: None).steady_state()["b"] == sp.S.Half
    for bad, message in [
        (lambda k: {k + 1: 1}, "more than 50 states"),
        (lambda k: {1: -1}, "rate from 0 to 1 must not be negative"),
        (lambda k: [([1], 1)], "not hashable"),
        (lambda k: [1], "give pairs"),
    ]:
        with pytest.raises(sr.SymrelError, match=message):
            sr.MarkovChain.explore(0, bad, limit=50)


def test_a_result_that_is_too_long_to_print_is_a_node():
    failures, repairs = sr.symbols("l1 l2 l3"), sr.symbols("m1 m2 m3")

    def rule(down):
        yield from ((down | {i}, failures[i]) for i in range(3) if i not in down)
        yield from ((down - {i}, repairs[i]) for i in sorted(down)[:1])

    chain = sr.MarkovChain.explore(frozenset(), rule)
    availability = chain.availability([state for state in chain.states if len(state) < 3], t)
    values = dict(zip([*failures, *repairs], range(1, 7), strict=True))
    rates = {tuple(map(chain.states.index, pair)): x for pair, x in chain.subs(values).transitions.items()}
    assert len(str(availability)) < 100
    assert agrees(availability, 1 - by_expm(rates, 8, 1)[-1], values | {t: 1}, digits=11)


def test_interval_availability_has_two_terms():
    found = sr.MarkovChain(UNIT).interval_availability(["up"], t)
    assert set(found.args) == {mu / (lam + mu), lam * (1 - sp.exp(-t * (lam + mu))) / (t * (lam + mu) ** 2)}


def test_rewards_for_transitions():
    unit = sr.MarkovChain(UNIT)
    failures = unit.expected_reward({}, t, accumulated=True, per_transition={("up", "down"): 1})
    assert same(failures, lam * t * unit.interval_availability(["up"], t))
    assert unit.visit_frequency("down") == unit.failure_frequency(["up"])
    with pytest.raises(sr.SymrelError, match="no transition from 'up' to 'up'"):
        unit.expected_reward({}, per_transition={("up", "up"): 1})


@pytest.mark.parametrize(
    ("rates", "up"),
    [
        ({(0, 1): 1, (1, 0): lam, (1, 2): lam, (2, 1): lam + mu}, [0, 1]),
        ({(0, 1): 2, (1, 2): lam + mu}, [0, 2]),
        ({(0, 1): lam + mu, (0, 2): lam * mu, (1, 0): 2, (2, 0): lam, (2, 1): 2}, [0, 2]),
    ],
)
def test_a_sensitivity_is_zero_at_the_start_also_where_roots_meet(rates, up):
    slope = sr.sensitivity(sr.MarkovChain(rates, initial=0).availability(up, t), lam)
    assert [sr.evaluate(slope, {lam: value, mu: 1, t: 0}) for value in (1, 0.5)] == [0, 0]
