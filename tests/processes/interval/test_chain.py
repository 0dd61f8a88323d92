import pickle
import random
import warnings
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy as sp
from chain_cases import agrees, by_expm, units
from scipy.optimize import minimize

import symrel as sr
from symrel.processes.interval import taylor_bounds

t, lam, a, b = sr.symbols("t lambda a b")
RENU = sr.IntervalMarkovChain({(3, 2): (0.09, 0.1), (2, 1): (0.02, 0.025), (1, 2): (0.025, 0.03)}, initial=3)


def ends(interval, values=None):
    return [float(end) for end in sr.evaluate(interval, values)]


def in_floats(links, rates, size, time, state):
    generator = np.zeros((size, size))
    for link, rate in zip(links, rates, strict=True):
        generator[link] = rate
    # Taylor's series and squaring. SciPy's expm would spend its time waiting for threads.
    step, power = (generator - np.diag(generator.sum(axis=1))) * time / 32, np.eye(size)
    for k in range(24, 0, -1):
        power = np.eye(size) + step @ power / k
    return np.linalg.matrix_power(power, 32)[0, state]


def test_the_papers_chain():
    assert ends(RENU.probability(2, 30)) == pytest.approx([0.64181247196, 0.70880223240], abs=1e-11)
    assert ends(RENU.probability(2, 30, "varying")) == pytest.approx(
        [0.64094313829, 0.70927325928], abs=2e-10
    )
    for time, expected in ((200, 1.5608), (1000, 85.21)):
        with pytest.warns(sr.SymrelWarning, match="above 1"):
            assert ends(RENU.probability(2, time, "comparison"))[1] == pytest.approx(expected, rel=1e-4)
    assert RENU.steady_state() == {3: sr.Interval(0, 0), 2: sr.Interval(0.5, 0.6), 1: sr.Interval(0.4, 0.5)}


def test_healthy_or_sick():
    """Krak, De Bock and Siebes, as worked in the R package markovchain."""
    rates = {(0, 1): ("1/52", "3/52"), (1, 0): ("1/2", 2)}
    expected = [[0.008259451933308388, 0.044221162680613234], [0.1410169989359274, 0.6167499234346854]]
    for start in (0, 1):
        found = sr.IntervalMarkovChain(rates, start).probability(1, 1, "varying")
        assert ends(found) == pytest.approx(expected[start], rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_samples_lie_in_fixed_in_varying_in_comparison(seed):
    generator = random.Random(seed)
    size, time = generator.choice([3, 4, 5]), generator.choice([0.5, 2, 8])
    links = [
        (i, j)
        for i, j in product(range(size), repeat=2)
        if i != j and (j == i + 1 or generator.random() < 0.4)
    ]
    lows = [generator.choice([0, 1, 2, 5, 9]) for _ in links]
    box = [(low / 10, (low + generator.randint(1, 4)) / 10) for low in lows]
    chain, state = sr.IntervalMarkovChain(dict(zip(links, box, strict=True)), 0), generator.randrange(size)
    fixed, varying = (ends(chain.probability(state, time, method)) for method in ("fixed", "varying"))
    with warnings.catch_warnings(action="ignore", category=sr.SymrelWarning):
        comparison = ends(chain.probability(state, time, "comparison"))
    assert comparison[0] <= varying[0] <= fixed[0] <= fixed[1] <= varying[1] <= comparison[1]

    def value(rates, sense=1):
        return sense * in_floats(links, rates, size, time, state)

    samples = [[generator.uniform(*each) for each in box] for _ in range(30)]
    assert all(fixed[0] <= value(rates) <= fixed[1] for rates in samples)
    for end, sense in zip(fixed, (1, -1), strict=True):
        starts = sorted(samples, key=lambda rates: value(rates, sense))[:6]
        reached = sense * min(minimize(value, x, args=(sense,), bounds=box, tol=1e-15).fun for x in starts)
        assert end == pytest.approx(reached, rel=1e-7, abs=1e-13) and sense * (reached - end) >= -1e-13


def test_an_extreme_inside_the_interval():
    assert ends(
        sr.IntervalMarkovChain({(2, 1): lam, (1, 0): lam}, ranges={lam: (0.5, 2)}).probability(1, 1)
    ) == (pytest.approx([2 * np.exp(-2), np.exp(-1)], rel=1e-9))
    ring = sr.IntervalMarkovChain({(i, (i + 1) % 7): lam for i in range(7)}, ranges={"lambda": (0.5, 4)})
    top = mpmath.findroot(lambda x: mpmath.diff(lambda y: ring_value(y), x), 2)
    assert 0 <= ends(ring.probability(2, 1))[1] / ring_value(top) - 1 < 1e-9


def ring_value(rate):
    return sum(mpmath.exp(-rate) * rate**k / mpmath.factorial(k) for k in range(2, 60, 7))


def test_a_late_time_meets_the_long_run():
    chain = sr.IntervalMarkovChain(units(3, lam, 1), ranges={lam: (0.05, 2.5)})
    limit = sr.MarkovChain(units(3, a, 1)).steady_state()[1]
    assert ends(chain.probability(1, 10**9)) == pytest.approx(
        ends(sr.bounds(limit, {a: (0.05, 2.5)})), rel=2e-9
    )


def test_a_shared_rate_is_one_unknown():
    shared = sr.IntervalMarkovChain({(0, 1): lam, (1, 0): lam}, ranges={lam: (1, 3)})
    apart = sr.IntervalMarkovChain({(0, 1): (1, 3), (1, 0): (1, 3)})
    assert shared.availability([0]) == sr.Interval(0.5, 0.5) and apart.availability([0]) == sr.Interval(
        0.25, 0.75
    )
    assert shared.free_symbols == set() and shared.subs({lam: 2}).availability([0], t).width == 0


def test_monotone_measures_are_exact_for_any_time_and_size():
    life = sr.IntervalMarkovChain(
        units(30, lam, b), ranges={lam: (1e-9, 2e-9), b: (500, 1000)}
    ).time_to_failure(range(3))
    worst, best = (
        sr.MarkovChain(units(30, *rates)).time_to_failure(range(3)) for rates in ((2e-9, 500), (1e-9, 1000))
    )
    exact = [
        sr.MarkovChain(units(30, sp.Rational(f), r)).time_to_failure(range(3))
        for f, r in (("2e-9", 500), ("1e-9", 1000))
    ]
    assert tuple(life.reliability(t)) == tuple(each.reliability(t) for each in exact)
    assert tuple(life.mttf()) == tuple(each.mttf() for each in exact)
    for time in (1, 10**9):
        expected = [float(sr.evaluate(each.cdf(time))) for each in (best, worst)]
        assert ends(life.unreliability(time, "varying")) == pytest.approx(expected, rel=1e-9, abs=0)


def test_comparison_with_symbolic_ends_solves_its_equations():
    symbols = sr.symbols("a b c d e f")
    chain = sr.IntervalMarkovChain({(0, 1): symbols[:2], (1, 2): symbols[2:4], (2, 0): symbols[4:]})
    values = dict(zip(symbols, (1, 2, 3, 5, 2, 4), strict=True))
    matrices = [[[-2, 1, 0], [0, -5, 3], [2, 0, -4]], [[-1, 2, 0], [0, -3, 5], [4, 0, -2]]]
    assert [each.subs(values).tolist() for each in chain.comparison_generators()] == matrices
    for end, matrix in zip(chain.probability(2, t, "comparison"), matrices, strict=True):
        assert agrees(end, mpmath.expm(mpmath.matrix(matrix))[0, 2], values | {t: 1})


def test_rates_that_may_be_zero():
    chain = sr.IntervalMarkovChain({("up", "down"): (0, 1)})
    assert chain.availability(["up"]) == sr.Interval(0, 1)
    assert chain.time_to_failure(["up"]).mttf() == sr.Interval(1, sp.oo)
    assert chain.probability("down", 2, "varying").lower == 0
    ring = sr.IntervalMarkovChain({(i, (i + 1) % 5): (i / 10, 1) for i in range(5)})
    assert ring.probability(2, 3).lower == 0
    trap = sr.IntervalMarkovChain({(0, 1): 1, (0, "safe"): (0, 1)}).time_to_failure([0, "safe"])
    assert trap.mttf() == sr.Interval(1, sp.oo)
    passing = sr.IntervalMarkovChain({(0, 1): 1, (1, 2): (0, 1)})
    assert passing.steady_state()[1] == sr.Interval(0, 1)


def test_intervals_of_no_width_and_time_zero():
    chain = sr.IntervalMarkovChain({link: (rate, rate) for link, rate in units(2, 1, 3).items()})
    for method in ("fixed", "varying", "comparison"):
        assert ends(chain.probability(1, 2, method)) == pytest.approx(
            [float(by_expm(units(2, 1, 3), 3, 2)[1])] * 2, 1e-13
        )
        assert RENU.probability(3, 0, method) == sr.Interval(1, 1)


def test_a_search_that_runs_out_says_so_and_stays_safe(monkeypatch):
    box = {(i, j): (0.2, 1.5) for i in range(4) for j in range(4) if j in (i + 1, i - 1, i - 3)}
    chain = sr.IntervalMarkovChain(box, 0)
    true = ends(chain.probability(1, 3))
    extreme = taylor_bounds.AffineChain.extreme

    def hurried(self, *args):
        with monkeypatch.context() as patch:
            patch.setattr(taylor_bounds, "_BUDGET", 1)
            return extreme(self, *args)

    monkeypatch.setattr(taylor_bounds.AffineChain, "extreme", hurried)
    with pytest.warns(sr.SymrelWarning, match="safe but may be wide"):
        wide = ends(chain.probability(1, 3))
    assert 0 < wide[0] <= true[0] and true[1] <= wide[1] < 1


def test_display_and_pickling():
    assert repr(RENU).startswith("IntervalMarkovChain({(3, 2): Interval(0.09, 0.1), ")
    assert r"\xrightarrow" in sr.latex(RENU) and r"\inf" in sr.latex(RENU.time_to_failure([3]))
    assert pickle.loads(pickle.dumps(RENU)).probability(3, t) == RENU.probability(3, t)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.IntervalMarkovChain({(0, 1): (-1, 1)}), "rate from 0 to 1 must not be negative"),
        (lambda: sr.IntervalMarkovChain({(0, 1): (2, 1)}), "rate from 0 to 1 has the lower end 2 above"),
        (lambda: sr.IntervalMarkovChain({(0, 1): (1, sp.oo)}), "finite"),
        (lambda: sr.IntervalMarkovChain({(0, 1): 1 - a}, ranges={a: (0, 2)}), "can fall to -1"),
        (lambda: sr.IntervalMarkovChain({(0, 1): a}, ranges={"b": (0, 2)}), "no symbol b"),
        (
            lambda: sr.IntervalMarkovChain({(0, 1): a, (1, 0): (a, 2 * a)}, ranges={a: (0, 2)}),
            "only in rates",
        ),
        (lambda: RENU.probability(7, 1), "state 7 is not in the chain"),
        (lambda: RENU.probability(2, 1, "corners"), "must be one of"),
        (lambda: RENU.probability(2, t, "varying"), "t must have a value"),
        (lambda: RENU.availability([2], method="comparison"), "needs a finite time"),
        (lambda: RENU.probability(2, 1, tolerance=0), "tolerance"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
