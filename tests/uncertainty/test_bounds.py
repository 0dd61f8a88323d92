import itertools
import math
import pickle
import random

import numpy as np
import pytest
import sympy as sp
from ranges import assert_tight, floats
from scipy.linalg import expm
from scipy.optimize import minimize
from sympy import E, exp, log, oo, sin

import symrel as sr

t, lam, mu, a, b, c, d = sr.symbols("t lambda mu a b c d")
x, y = sp.symbols("x y", real=True)
Q = sp.Rational
AVAILABILITY = mu / (lam + mu) + lam / (lam + mu) * exp(-(lam + mu) * t)


@pytest.mark.parametrize(
    ("formula", "ranges", "expected"),
    [
        (3 * a**2 - 2 * a**3, {a: (0.9, 0.95)}, (0.972, 0.99275)),
        (mu / (lam + mu), {lam: (0.001, 0.002), "mu": sr.Interval(0.1, 0.2)}, ("50/51", "200/201")),
        (a + b - a * b, {a: (0.5, 0.9), b: (0.5, 0.9)}, (0.75, 0.99)),
        (x * (1 - x), {x: (0, 1)}, (0, 0.25)),
        (t * exp(-t), {t: (0, oo)}, (0, 1 / E)),
        (x * y * exp(-x * y), {x: (0.5, 2), y: (0.5, 3)}, (6 * exp(-6), 1 / E)),
        (mu / (lam + mu), {mu: (1, oo), lam: (1, 2)}, ("1/3", 1)),
        ((1 - exp(-lam * t)) / t, {t: (0, 5), lam: (1, 2)}, (Q(1, 5) - exp(-5) / 5, 2)),
        ((1 - a) / (1 - a**6), {a: (0.5, 1)}, ("1/6", "32/63")),
        (1 / lam, {lam: (0, 2)}, (0.5, oo)),
        (1 / x, {x: (-1, 1)}, (-oo, oo)),
        (log(lam), {lam: (0, 1)}, (-oo, 0)),
        (sp.Piecewise((x, x < 1), (3 - x**2, True)), {x: (0, 2)}, (-1, 2)),
        (sp.floor(x), {x: (0, 2)}, (0, 2)),
        (sin(x), {x: (1 / sp.sqrt(2), sp.pi / 3)}, (sin(1 / sp.sqrt(2)), sp.sqrt(3) / 2)),
        (a * b, {a: 2, b: (1, 1), c: (0, 1)}, (2, 2)),
        (lam**2, {lam: (lam / 2, 2 * lam)}, (lam**2 / 4, 4 * lam**2)),
        (
            3 * exp(-2 * lam * t) - 2 * exp(-3 * lam * t),
            {lam: (a, b)},
            [3 * exp(-2 * r * t) - 2 * exp(-3 * r * t) for r in (b, a)],
        ),
        (
            AVAILABILITY,
            {lam: (a, b), mu: (c, d)},
            [AVAILABILITY.subs({lam: p, mu: q}) for p, q in ((b, c), (a, d))],
        ),
    ],
)
def test_exact_ends(formula, ranges, expected):
    assert sr.bounds(formula, ranges) == sr.Interval(*expected)


@pytest.mark.parametrize(
    ("formula", "ranges", "lower", "upper"),
    [
        (sin(x), {x: (0, oo)}, -1, 1),
        (sin(x) / x, {x: (-1, 7)}, -0.21723362821122166, 1),
        (a * log(a), {a: (0, 2)}, -1 / math.e, 2 * math.log(2)),
        (exp(-t) - exp(-2 * t), {t: (0, oo)}, 0, 0.25),
        (b * sp.gamma(1 + 1 / a), {a: (1, 4), b: (10, 20)}, 8.856031944108887, 20),
        (
            4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4,
            {x: (-3, 3), y: (-2, 2)},
            -1.0316284534898774,
            162.9,
        ),
        (x + 2 * exp(-(10**10) * (x - Q(3, 10)) ** 2), {x: (0, 1)}, 0, 2.3 + 1.25e-11),
        (a * b * (exp(-a) - exp(-b)) / (b - a), {a: (1, 3), b: (1, 3)}, math.exp(-1), 4 * math.exp(-2)),
        (sp.Integral(lam * exp(-lam * x), (x, 1, 2)), {lam: (0.5, 1)}, math.exp(-1) - math.exp(-2), 0.25),
        (
            sp.lowergamma(a, 3 * lam) / sp.gamma(a),
            {a: (1, 2), lam: (1, 2)},
            1 - 4 * math.exp(-3),
            1 - math.exp(-6),
        ),
        (
            abs(x - Q(1, 2)) / 99
            + exp(x) * sin(x)
            - sp.sinh(x) * sin(x)
            - sp.cosh(x) * sin(x)
            + 1
            + x**3 / 999,
            {x: (0, 1)},
            1 + 1 / 7992,
            1 + 1 / 198 + 1 / 999,
        ),
        (abs(x - Q(1, 3)) + sp.Max(y, y**2) + 1, {x: (0, 1), y: (-1, 2)}, 1, 17 / 3),
    ],
)
def test_interior_extremes_and_removable_singularities(formula, ranges, lower, upper):
    assert_tight(sr.bounds(formula, ranges), lower, upper)


def test_tiny_probabilities_keep_their_digits_where_all_rates_are_equal():
    stages = sr.MarkovChain({(0, 1): a, (1, 2): b, (2, 3): c}).probability(3, 1)
    erlang = [float(sr.evaluate(sr.Erlang(3, rate=rate).cdf(1))) for rate in (1e-6, 2e-6)]
    assert_tight(sr.bounds(stages, dict.fromkeys((a, b, c), (1e-6, 2e-6))), *erlang)


CHAINS = {
    "rates that meet": ({(0, 1): (0.5, 2), (1, 2): (0.5, 2)}, 1, 2),
    "roots that turn complex": ({(0, 1): (0.9, 1.1), (1, 2): (0.8, 1.2), (2, 0): (3, 5)}, 1, 2),
    "stiff": ({(0, 1): (0.015, 0.025), (1, 2): (0.008, 0.012), (1, 0): (0.4, 0.6)}, 2, 1000),
    "cubic": (
        {
            (0, 1): (0.25, 0.35),
            (1, 2): (0.15, 0.25),
            (2, 3): (0.08, 0.12),
            (1, 0): (0.4, 0.6),
            (2, 1): (0.3, 0.4),
        },
        1,
        5,
    ),
    "six rates": (
        {
            (0, 1): (0.8, 1.2),
            (1, 2): (0.4, 0.6),
            (2, 0): (0.1, 0.2),
            (1, 0): (0.1, 0.3),
            (2, 1): (2, 3),
            (0, 2): (0.05, 0.1),
        },
        1,
        2,
    ),
}


@pytest.mark.parametrize("name", CHAINS)
def test_transient_formulas_match_an_optimised_matrix_exponential(name):
    ranges, state, time = CHAINS[name]
    rates = dict(zip(ranges, sr.symbols(f"r:{len(ranges)}"), strict=True))

    def probability(point, sense=1):
        generator = np.zeros((4, 4))
        for (i, j), rate in zip(ranges, point, strict=True):
            generator[i, j], generator[i, i] = rate, generator[i, i] - rate
        return sense * expm(generator * time)[0, state]

    def extreme(sense):
        start = min(itertools.product(*ranges.values()), key=lambda point: probability(point, sense))
        options = {"ftol": 1e-15, "gtol": 1e-10}
        return (
            sense * minimize(probability, start, (sense,), bounds=list(ranges.values()), options=options).fun
        )

    formula = sr.MarkovChain(rates).probability(state, time)
    found = floats(sr.bounds(formula, {rates[key]: ends for key, ends in ranges.items()}))
    assert found == pytest.approx([extreme(1), extreme(-1)], rel=1e-9)


def test_a_polynomial_of_high_degree_is_bounded_exactly():
    law = sr.Binomial(120, a)
    expected = [law.subs({a: end}).cdf(40) for end in (0.4, 0.3)]
    assert sr.bounds(law.cdf(40), {a: (0.3, 0.4)}) == sr.Interval(*expected)


def test_long_decimals_in_exponents_are_not_worked_out():
    shape = 1.19277354
    expected = [math.exp(-((50 / scale) ** shape)) for scale in (120, 216)]
    for law, ranges in ((sr.Weibull(a, b), {a: shape}), (sr.Weibull(shape, b), {})):
        assert floats(sr.bounds(law.reliability(50), {b: (120, 216), **ranges})) == pytest.approx(
            expected, rel=1e-14
        )
    for found in (sr.bounds(a**shape, {a: (120, 216)}), sr.Interval(120, 216) ** shape):
        assert floats(found) == pytest.approx([120**shape, 216**shape], rel=1e-14)
    assert floats(sr.LR(0, 1, 1, lambda u: 1 - u**shape).cut(0.88))[1] == pytest.approx(
        0.12 ** (1 / shape), rel=1e-14
    )
    assert floats(sr.ScaleFuzzy(sr.Weibull(shape, 120), 0.5, 0.8).reliability(50).support)[
        1
    ] == pytest.approx(expected[1], rel=1e-14)


def test_a_large_system_is_bounded_by_its_corners():
    rates = sr.symbols("r:60")
    found = sr.bounds(
        sr.k_of_n(40, [sr.Exponential(rate) for rate in rates]).reliability(t),
        dict.fromkeys(rates, (0.001, 0.002)),
    )
    expected = [float(sr.evaluate(sr.Binomial(60, exp(-Q(n, 5))).reliability(39))) for n in (2, 1)]
    assert floats(found, {t: 200}) == pytest.approx(expected, rel=1e-14)


def test_symbols_that_are_left_give_ends_that_evaluate():
    density = sr.bounds(lam * exp(-lam * t), {lam: (a, b)})
    assert floats(density, {a: 1, b: 3, t: 0.5}) == pytest.approx([math.exp(-0.5), 2 / math.e], rel=1e-14)
    wave = pickle.loads(pickle.dumps(sr.bounds(sin(x * t) + x / 100, {x: (0, b)})))
    assert wave.free_symbols == {t, b} and r"\sup" in sr.latex(wave) and "inf(" in str(wave)
    peak = math.acos(-1 / 200) / 2
    expected = math.sin(2 * peak) + peak / 100
    assert float(sr.evaluate(wave.upper, {t: 2, b: 1})) == pytest.approx(expected, rel=1e-14)
    assert float(wave.upper.subs({t: 2, b: 1}).doit()) == pytest.approx(expected, rel=1e-9)
    assert sr.evaluate(wave.upper, {t: 0, b: 100}) == 1


def test_a_real_symbol_has_any_sign_and_a_plain_one_counts_as_positive():
    assert sr.bounds(y * x, {x: (1, 2)}).subs({y: -1}) == sr.Interval(-2, -1)
    rate, time = sp.symbols("rate time")
    assert sr.bounds(exp(-rate * time), {"rate": (1, 2)}) == sr.Interval(exp(-2 * time), exp(-time))


def test_a_spent_budget_or_a_pole_gives_a_safe_enclosure_and_a_warning():
    with pytest.warns(sr.SymrelWarning, match="budget of 2 boxes"):
        lower, upper = floats(sr.bounds(sin(9 * x) + sin(x * y), {x: (0, 9), y: (1, 2)}, budget=2))
    assert lower <= -1.999 and upper >= 1.999
    with pytest.warns(sr.SymrelWarning, match="pole.*near x = 1.41421"):
        assert sr.bounds(1 / (x**2 - 2) ** 2, {x: (0, 2)}) == sr.Interval(0.25, oo)


def test_a_pole_with_a_tiny_residue_is_not_taken_for_a_removable_singularity():
    with pytest.warns(sr.SymrelWarning, match="pole"):
        found = sr.bounds((exp(x**2 - 2) - 1 + Q(1, 10**40)) / (x**2 - 2), {x: (1, 2)})
    assert found == sr.Interval(-oo, oo)


def test_the_tolerance_can_be_tightened():
    gap = sr.bounds(exp(-t) - exp(-2 * t), {t: (0, 5)}, tolerance=1e-30).upper - Q(1, 4)
    assert 0 <= gap < Q(1, 10**30)


def random_formula(generator, depth):
    if depth == 0:
        return generator.choice([x, y, x, y, Q(generator.randint(1, 6), 3)])
    p, q = random_formula(generator, depth - 1), random_formula(generator, depth - 1)
    options = [
        p - q,
        p * q,
        p / (1 + q**2),
        sin(p) + q,
        q * exp(p / 3),
        log(1 + p**2) - q,
        sp.erf(p) * q,
        sp.sqrt(1 + p**2) - q,
    ]
    return generator.choice(options)


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas_against_a_fine_grid(seed):
    generator = random.Random(seed)
    formula = random_formula(generator, 2) + x * y / 7
    ranges = {symbol: sorted(k / 4 for k in generator.sample(range(-8, 9), 2)) for symbol in (x, y)}
    grid = sp.lambdify([x, y], formula, "scipy")(
        *np.meshgrid(*(np.linspace(*ends, 301) for ends in ranges.values()))
    )
    lower, upper = floats(sr.bounds(formula, ranges))
    slack = 1e-3 * np.ptp(grid)
    assert (
        grid.min() - slack <= lower <= grid.min() + 1e-12
        and grid.max() - 1e-12 <= upper <= grid.max() + slack
    )


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((x, {x: (2, 1)}), {}, "swap them"),
        ((lam, {"lamda": (1, 2)}), {}, "did you mean lambda"),
        ((lam, {lam: (-1, 2)}), {}, "positive"),
        ((x + y, {x: (0, 1), y: (0, x)}), {}, "vary independently"),
        ((sp.sqrt(x), {x: (-1, 1)}), {}, "not real at x = -1"),
        ((x, {x: sr.Triangular(1, 2, 3)}), {}, "fuzzy number"),
        ((x, [(0, 1)]), {}, "dict"),
        (("x + 1", {x: (0, 1)}), {}, "symrel.parse"),
        ((x, {x: (0, 1)}), {"tolerance": 0}, "tolerance"),
        ((x, {x: (0, 1)}), {"budget": 0}, "budget"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.bounds(*arguments, **options)


def test_infinite_parts_do_not_cancel_at_a_corner():
    gap = sr.bounds(sp.expint(1, t) - sp.expint(1, 2 * t), {t: (0, 1)})
    assert floats(gap)[1] == pytest.approx(math.log(2), rel=1e-14)
    assert sr.bounds(sp.uppergamma(-Q(1, 3), t) - sp.uppergamma(-Q(1, 3), 2 * t), {t: (0, 1)}).upper == oo
    half_pi = sr.Interval(0, t * sp.Integral(1 / (1 + (a * t) ** 2), (a, 0, oo))).subs({t: 0})
    assert half_pi.upper != 0


def test_costly_boxes_use_up_the_budget(monkeypatch):
    for module in ("range_finder", "extremes"):
        monkeypatch.setattr(f"symrel.uncertainty.{module}.WORK", 10_000)
    formula = sin(5 * x) * sin(7 * y) + x * y / 9
    with pytest.warns(sr.SymrelWarning, match="costly boxes"):
        lower, upper = floats(sr.bounds(formula, {x: (0, 3), y: (0, 3)}))
    values = sp.lambdify((x, y), formula)(*np.meshgrid(*[np.linspace(0, 3, 200)] * 2))
    assert lower <= values.min() and values.max() <= upper
    with pytest.raises(sr.SymrelError, match="ran out of its budget"):
        sr.evaluate(sr.bounds(formula + sin(t * x), {x: (0, 3), y: (0, 3)}).upper, {t: 1})


@pytest.mark.parametrize("time", [Q(1, 10), Q(1, 2), 2])
@pytest.mark.parametrize("parameter", [a, b, t])
def test_sensitivity_of_searched_ends_matches_differences(parameter, time):
    ends = sr.bounds(exp(-lam * t) - exp(-2 * lam * t) + lam / 100, {lam: (a, b)})
    point, step = {a: 1, b: 2, t: time}, Q(1, 10**8)
    for end, slope in zip(ends, sr.sensitivity(ends, parameter), strict=True):
        above, below = (
            sr.evaluate(end, point | {parameter: point[parameter] + h}, 25) for h in (step, -step)
        )
        assert float(sr.evaluate(slope, point)) == pytest.approx(
            float((above - below) / (2 * step)), abs=1e-13
        )
        assert r"\varepsilon" in sr.latex(slope)


def test_an_extreme_that_changes_place_has_no_sensitivity():
    upper = sr.bounds(sp.cosh(x - t) + sin(x - t) ** 2, {x: (0, 2)}).upper
    assert (
        sr.evaluate(sr.sensitivity(upper, t), {t: 0.9}) < 0 < sr.evaluate(sr.sensitivity(upper, t), {t: 1.1})
    )
    with pytest.raises(sr.SymrelError):
        sr.evaluate(sr.sensitivity(upper, t), {t: 1})
    with pytest.raises(sr.SymrelError, match="kink"):
        sr.sensitivity(sr.bounds(sp.Min(sin(x * t), 1 - x), {x: (0, 2)}), t)


def test_limits_at_kinks_and_jumps_are_taken_from_inside():
    decayed = 1 - math.exp(-1)
    assert floats(sr.bounds(abs((1 - exp(-x)) / x), {x: (0, 1)})) == pytest.approx([decayed, 1])
    assert floats(sr.bounds((1 - exp(-abs(x))) / abs(x), {x: (-1, 1)})) == pytest.approx([decayed, 1])
    assert sr.bounds(sp.sqrt(y**x), {x: (0, 2), y: (0, 2)}) == sr.Interval(0, 2)
