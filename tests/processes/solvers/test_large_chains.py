import pickle
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy as sp
from chain_cases import agrees, by_expm, mp, random_rates, same, units
from flint import arb

import symrel as sr
from symrel.numerics.arithmetic import balls
from symrel.numerics.nodes import Computed
from symrel.processes.solvers import uniformization
from symrel.processes.solvers.flow import Flow

t, lam, mu = sr.symbols("t lambda mu")
R = sp.Rational


def independent(n, failure, repair):
    """n units, each with its own repairer, so the number that are down is binomial."""
    return {(k, k + 1): (n - k) * failure for k in range(n)} | {
        (k + 1, k): (k + 1) * repair for k in range(n)
    }


def down(failure, repair, time):
    return mp(failure) / mp(failure + repair) * -mpmath.expm1(-mp(failure + repair) * time)


def binomial(n, k, p):
    return mpmath.binomial(n, k) * p**k * (1 - p) ** (n - k)


def test_ten_thousand_states():
    n, failure, repair = 9999, R(1, 1000), R(1, 50)
    chain = sr.MarkovChain(independent(n, failure, repair))
    with mpmath.workdps(40):
        assert agrees(chain.probability(30, 2), binomial(n, 30, down(failure, repair, 2)), digits=18)
        steady = chain.steady_state()
        for k in (0, 476, n):
            assert agrees(steady[k], binomial(n, k, mp(R(1, 21))), digits=25)


@pytest.mark.parametrize(("state", "time"), [(0, 1), (70, 1), (150, 1), (70, 30)])
def test_leaving_out_far_states_costs_no_digit(state, time):
    n, failure, repair = 1500, R(1, 1000), R(1, 50)
    with mpmath.workdps(40):
        expected = binomial(n, state, down(failure, repair, time))
        assert agrees(
            sr.MarkovChain(independent(n, failure, repair)).probability(state, time), expected, digits=18
        )


def test_a_grid_and_a_cube_go_through_refinement():
    def product_chain(sizes, ups, downs):
        rates = {}
        for state in product(*map(range, sizes)):
            for axis, k in enumerate(state):
                if k + 1 < sizes[axis]:
                    above = (*state[:axis], k + 1, *state[axis + 1 :])
                    rates[state, above], rates[above, state] = ups[axis], downs[axis]
        return sr.MarkovChain(rates)

    # The first state is all but never visited, and the chain is stiff.
    for sizes, ups, downs in [((24, 24), (30, 1), (1, 2)), ((2,) * 9, [R(1, 10**9)] * 8 + [5], [1000] * 9)]:
        steady = product_chain(sizes, ups, downs).steady_state()
        for state in (min(steady), max(steady)):
            loads = [R(up) / fall for up, fall in zip(ups, downs, strict=True)]
            shares = (x**k / sum(x**i for i in range(n)) for x, k, n in zip(loads, state, sizes, strict=True))
            assert isinstance(steady[state].args[0], Computed | sp.Pow)
            with mpmath.workdps(50):
                assert agrees(steady[state], mp(sp.Mul(*shares)), digits=30)


def test_a_rare_failure_of_a_large_chain_keeps_its_digits():
    cube = {}
    for state in range(512):
        for bit in (1 << k for k in range(9)):
            cube[state, state ^ bit] = 1000 if state & bit else R(1, 10**4)
    life = sr.MarkovChain(cube, 0).time_to_failure([state for state in range(512) if state.bit_count() < 7])
    lumped = sr.MarkovChain(independent(9, R(1, 10**4), 1000)).time_to_failure(range(7))
    assert lumped.mttf() > 1e40 and isinstance(life.mttf(), Computed)
    with mpmath.workdps(40):
        assert agrees(life.mttf(), mp(lumped.mttf()), digits=25)
        assert agrees(life.moment(2), mp(lumped.moment(2)), digits=25)


def test_a_large_stiff_chain_at_a_late_time():
    n, failure = 700, R(1, 10**9)
    rates = {(k, k + 1): failure for k in range(n)} | {(k, 0): 1000 for k in range(1, n)}
    rates |= {(k, "down"): failure * (1 + k % 2) for k in range(n + 1)} | {(n, 0): 1000}
    life = sr.MarkovChain(rates).time_to_failure(range(n + 1))
    # State 4 is reached once in 1e48 steps, so a short chain has the same digits.
    short = {(k, k + 1): failure for k in range(4)} | {(k, 0): 1000 for k in range(1, 5)}
    short |= {(k, 5): failure * (1 + k % 2) for k in range(5)}
    with mpmath.workdps(60):
        failed = by_expm(short, 6, 10**9)[5]
        assert agrees(life.cdf(10**9), failed) and agrees(life.reliability(10**9), 1 - failed)


def test_work_past_the_limit_raises(monkeypatch):
    monkeypatch.setattr(uniformization, "MAX_WORK", 1e4)
    with pytest.raises(sr.SymrelError, match="steps of uniformization"):
        sr.evaluate(sr.MarkovChain(units(900, 1, 1000)).probability(5, 1000))


@pytest.mark.parametrize("walk", [uniformization.UniformizedChain, uniformization.UniformizedPair])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("time", [1, 10**6])
def test_walks_enclose_the_truth_tightly(walk, seed, time):
    rates = random_rates(seed, 6) | {(i, (i + 1) % 6): 1 for i in range(6)}
    with balls.precision(160), mpmath.workdps(70):
        flow = Flow(6, {0: arb(1)}, {key: arb(balls.to_ball(R(rate))) for key, rate in rates.items()})
        found = walk(flow, {3: arb(1)}).value(arb(time))
        assert found.contains(arb(mpmath.nstr(by_expm(rates, 6, time)[3], 60))) and found.rad() < 1e-17


def test_a_compact_transient_does_what_a_formula_does():
    n, point = 40, {lam: R(1, 10), mu: R(1, 2), t: 3}
    node = sr.MarkovChain(independent(n, lam, mu)).probability(5, t)
    p = lam / (lam + mu) * (1 - sp.exp(-(lam + mu) * t))
    formula = sp.binomial(n, 5) * p**5 * (1 - p) ** (n - 5)
    assert isinstance(node, Computed) and node.free_symbols == {lam, mu, t}
    assert len(str(node)) < 80 and len(sr.latex(node**2)) < 120 and sp.pretty(node)
    for variables in ((), (lam,), (t,), (mu, t)):
        ours, theirs = (each.diff(*variables) if variables else each for each in (node, formula))
        assert agrees(ours, sr.evaluate(theirs, point, digits=30), point, digits=20)
    assert pickle.loads(pickle.dumps(node)) == node
    assert float(node.subs(point)) == pytest.approx(float(formula.subs(point)), rel=1e-14)
    assert node.subs(t, 0) == 0 and sr.evaluate(node, point | {lam: 0}) == 0
    times = np.linspace(0, 9, 7)
    ours, theirs = (sr.lambdify([t, lam, mu], each)(times, 0.1, 0.5) for each in (node, formula))
    assert ours == pytest.approx(theirs, rel=1e-12, abs=0)


def test_large_measures_with_a_running_total():
    n, failure, repair = 400, R(1, 100), R(1, 10)
    chain = sr.MarkovChain(independent(n, failure, repair))
    total = chain.expected_reward({k: k for k in range(n + 1)}, 5, accumulated=True)
    assert agrees(total, n * mpmath.quad(lambda x: down(failure, repair, x), [0, 5]))


def test_compact_times_differentiate_and_write_out():
    n = 350
    life = sr.MarkovChain({(k, k + 1): (k + 1) * lam for k in range(n)}).time_to_failure(range(n))
    node = life.mttf()
    assert isinstance(node, Computed) and node.doit() == sp.harmonic(n) / lam
    assert agrees(node.diff(lam), -mpmath.harmonic(n) / 4, {lam: 2})
    assert sr.mttf(life.reliability(t), t) == node
    small = sr.MarkovChain(independent(17, lam, mu)).probability(0, t)
    assert same(sr.MarkovChain(independent(17, lam, mu)).steady_state()[0], small.doit().subs(t, sp.oo))
    with pytest.raises(sr.SymrelError, match="350 states is too large"):
        life.reliability(t).doit()


def test_many_distinct_symbols_give_a_node():
    symbols = {(i, j): sp.Symbol(f"q{i}{j}") for i in range(7) for j in range(7) if i != j}
    chain, values = sr.MarkovChain(symbols), {x: 1 + k for k, x in enumerate(symbols.values())}
    assert chain.availability([0]).has(Computed) and chain.probability(3, t).has(Computed)
    assert agrees(chain.availability([0]), mp(chain.subs(values).availability([0])), values)
