"""Estimates against likelihoods and moments written out in mpmath, with none of the package's formulas."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from mpmath import exp, mpf, pi, sqrt
from reference import close
from scipy import optimize, stats

import symrel as sr

oo = math.inf
a, b, c, t = sr.symbols("a b c t")
p, q, x = sp.symbols("p q x")
WEIBULL = sr.Weibull(shape=a, scale=b)
# Exact, right-, left- and interval-censored, triangular (one reaching below 0), and trapezoidal rows.
MIXED = [1.5, 4.25, (3, oo), (0, 2), (2.5, 6), (1, 2, 2.5), (-1, 0.5, 3), (4, 4, 5, 7)]
COUNTS = [1, 2, 3, 1, 1, 2, 1, 1]


def weibull_density(z, k, s):
    return k / s * (z / s) ** (k - 1) * exp(-((z / s) ** k))


LAWS = {
    "exponential": (sr.Exponential(scale=p), lambda z, s: exp(-z / s) / s),
    "weibull": (WEIBULL, weibull_density),
    "gamma": (sr.Gamma(shape=p, rate=q), lambda z, k, r: r**k * z ** (k - 1) * exp(-r * z) / mpmath.gamma(k)),
    "erlang": (sr.Erlang(3, rate=a), lambda z, r: r**3 * z**2 * exp(-r * z) / 2),
    "rayleigh": (sr.Rayleigh(scale=a), lambda z, s: z / s**2 * exp(-((z / s) ** 2) / 2)),
    "lindley": (sr.Lindley(rate=a), lambda z, r: r**2 / (1 + r) * (1 + z) * exp(-r * z)),
    "normal": (sr.Normal(mean=a, variance=b), lambda z, m, v: mpmath.npdf(z, m, sqrt(v))),
    "lognormal": (sr.LogNormal(a, b), lambda z, m, s: mpmath.npdf(mpmath.log(z), m, s) / z),
    "own cdf": (
        sr.Distribution.from_cdf(1 - 1 / (1 + (t / p) ** q), t),
        lambda z, s, k: k / s * (z / s) ** (k - 1) / (1 + (z / s) ** k) ** 2,
    ),
    "own density": (
        sr.Distribution.from_pdf(2 * sp.sqrt(a / sp.pi) * sp.exp(-a * t**2), t),
        lambda z, r: 2 * sqrt(r / pi) * exp(-r * z**2),
    ),
    "system": (
        sr.parallel(sr.Exponential(rate=a), sr.Exponential(rate=a)),
        lambda z, r: 2 * r * exp(-r * z) * (1 - exp(-r * z)),
    ),
    "average": (
        sr.average(sr.Exponential(rate=c), {c: (a, 2 * a)}),
        lambda z, r: (mpmath.gammainc(2, r * z, 2 * r * z)) / (r * z**2),
    ),
}


def weighted(row, function, lowest=0):
    """∫ μ(z)·function(z) dz for a row that is not exact."""
    cells = [mpf(str(cell)) for cell in row]
    first, left, right, last = [cells[i] for i in ((0, 0, 1, 1) if len(row) == 2 else (0, 1, -2, -1))]
    pieces = [
        (first, left, lambda z: (z - first) / (left - first)),
        (left, right, lambda z: 1),
        (right, last, lambda z: (last - z) / (last - right)),
    ]
    return sum(
        mpmath.quad(lambda z, grade=grade: grade(z) * function(z), [max(start, lowest), end])
        for start, end, grade in pieces
        if max(start, lowest) < end
    )


def log_likelihood(density, values, rows=MIXED, counts=COUNTS, lowest=0):
    def term(row):
        if isinstance(row, tuple):
            return weighted(row, lambda z: density(z, *values), lowest)
        return density(mpf(str(row)), *values)

    return sum(count * mpmath.log(term(row)) for row, count in zip(rows, counts, strict=True))


def check_maximum(result, height, digits):
    """One Newton step on the reference likelihood must change nothing, and its curvature give the errors."""
    values = mpmath.matrix(list(result.estimates.values()))
    size, h = len(values), mpf(10) ** -(digits // 2 + 2)
    steps = [mpmath.eye(size)[:, i] * h for i in range(size)]
    top = height(values)
    ahead, behind = ([height(values + side * step) for step in steps] for side in (1, -1))
    gradient, hessian = mpmath.matrix(ahead) - mpmath.matrix(behind), mpmath.zeros(size)
    for i in range(size):
        hessian[i, i] = ahead[i] + behind[i] - 2 * top
        for j in range(i):
            both = height(values + steps[i] + steps[j]) + height(values - steps[i] - steps[j])
            hessian[i, j] = hessian[j, i] = (both - 2 * top - hessian[i, i] - hessian[j, j]) / 2
    covariance = -((hessian / h**2) ** -1)
    refined = values + covariance * gradient / (2 * h)
    assert close(result.log_likelihood, top, digits)
    assert close(result.aic, 2 * size - 2 * top, digits)
    for i, symbol in enumerate(result.estimates):
        assert close(result.estimates[symbol], refined[i], digits - 1)
        assert close(result.standard_errors[symbol], sqrt(covariance[i, i]), digits // 2 + 1)


@pytest.mark.parametrize("name", LAWS)
def test_every_kind_of_row_in_one_sample(name):
    model, density = LAWS[name]
    result = sr.fit(model, MIXED, counts=COUNTS)
    with mpmath.workdps(30):
        lowest = -oo if name == "normal" else 0
        check_maximum(result, lambda values: log_likelihood(density, values, lowest=lowest), 15)
    assert result.size == 12


def test_forty_digits():
    rows = [1.5, (3, oo), (1, 2, 2.5), (2.5, 6)]
    result = sr.fit(WEIBULL, rows, digits=40)
    with mpmath.workdps(70):
        check_maximum(result, lambda values: log_likelihood(weibull_density, values, rows, [1] * 4), 40)


@pytest.mark.parametrize("name", ["exponential", "weibull", "normal"])
def test_em_climbs_to_the_same_maximum(name):
    model, density = LAWS[name]
    direct, result = (sr.fit(model, MIXED, method, counts=COUNTS) for method in ("mle", "em"))
    assert all(close(result.estimates[symbol], value, 14) for symbol, value in direct.estimates.items())
    lowest = -oo if name == "normal" else 0
    heights = [log_likelihood(density, [*step.values()], lowest=lowest) for step in result.history[:3]]
    assert heights[0] < heights[1] < heights[2]


def test_an_em_step_fills_in_the_survivors():
    result = sr.fit(sr.Exponential(rate=a), [1, 2, (3, oo)], "em", start={a: 2})
    assert result.history[1][a] == pytest.approx(3 / (1 + 2 + 3 + 1 / 2), rel=1e-6)


@pytest.mark.parametrize("name", ["lindley", "weibull", "normal"])
def test_moments_match_their_expectations_given_the_rows(name):
    model, density = LAWS[name]
    values = list(sr.fit(model, MIXED, "moments", counts=COUNTS).estimates.values())
    lowest = -oo if name == "normal" else 0

    def given(row, order):
        if not isinstance(row, tuple):
            return mpf(row) ** order
        moment, mass = (weighted(row, lambda z, n=n: z**n * density(z, *values), lowest) for n in (order, 0))
        return moment / mass

    with mpmath.workdps(20):
        for order in range(1, len(values) + 1):
            mean = sum(count * given(row, order) for row, count in zip(MIXED, COUNTS, strict=True)) / 12
            assert close(given((lowest, oo), order), mean, 14)


def test_exact_data_give_the_classical_estimators():
    data = np.array([1.0, 2, 4, 9])
    mean, variance = data.mean(), data.var()
    gamma = sr.fit(sr.Gamma(shape=a, rate=b), data, "moments")
    assert [float(v) for v in gamma.estimates.values()] == pytest.approx(
        [mean**2 / variance, mean / variance]
    )
    scale = sr.fit(sr.Exponential(scale=a), data, "moments")
    assert float(scale.standard_errors[a]) == pytest.approx(math.sqrt(variance / 4))
    for method in ("mle", "em", "moments"):
        assert list(sr.fit(sr.Normal(a, b), data - 4, method).estimates.values()) == [0, variance]
        assert sr.fit(sr.Exponential(rate=a), data, method).estimates[a] == 1 / mean
    assert sr.fit(sr.Uniform(0, b), [1, 1, 10], "moments").log_likelihood == -oo


def test_complete_weibull_data():
    # From the documentation of the Python package reliability, by Matthew Reid.
    data = [58, 75, 36, 52, 63, 65, 22, 17, 28, 64, 23, 40, 73, 45, 52]
    data += [36, 52, 60, 13, 55, 82, 55, 34, 57, 23, 42, 66, 35, 34, 25]
    result = sr.fit(WEIBULL, data)
    assert close(result.estimates[a], "2.8008599766170463", 13)
    assert close(result.estimates[b], "51.85800154051669", 13)
    assert close(result.log_likelihood, "-129.062675655065", 14)


def test_grouped_weibull_data():
    # From a report to the lifelines project, which quotes the estimates of JMP: 1.44 and 14.04.
    rows, counts = [(0, 10), (11, 20), (21, 25), (26, 30), (31, oo)], [50, 25, 15, 9, 1]
    result = sr.fit(WEIBULL, rows, counts=counts)
    assert [float(v) for v in result.estimates.values()] == pytest.approx([1.44, 14.04], abs=0.01)
    with mpmath.workdps(30):
        check_maximum(result, lambda values: log_likelihood(weibull_density, values, rows, counts), 15)


@pytest.mark.parametrize("method", ["mle", "em"])
def test_three_failures_among_203_units(method):
    result = sr.fit(WEIBULL, [100, 250, 400, *[sr.Interval(500, sp.oo)] * 200], method)
    assert [mpmath.nstr(value, 9) for value in result.estimates.values()] == ["1.19277354", "17004.0627"]


@pytest.mark.parametrize("unit", ["1e-9", "1e9"])
@pytest.mark.parametrize(
    ("model", "powers"),
    [(WEIBULL, (0, 1)), (sr.Gamma(p, q), (0, -1)), (sr.Normal(p, q), (1, 2)), (sr.Uniform(p, q), (1, 1))],
)
def test_a_change_of_unit(model, powers, unit):
    rows = [(2,), (7,), (3, sp.oo), (1, 4), (4, 5, 8)]
    plain, scaled = (
        sr.fit(model, [[cell * sp.Rational(k) for cell in row] for row in rows]) for k in (1, unit)
    )
    for symbol, power in zip(plain.estimates, powers, strict=True):
        assert close(scaled.estimates[symbol], plain.estimates[symbol] * mpf(unit) ** power, 14)


def test_data_far_from_zero_and_rows_far_in_the_tail():
    for method in ("mle", "moments"):
        far = sr.fit(sr.Normal(a, b), ["1000000000.001", "1000000000.003"], method)
        assert close(far.estimates[b], "1e-6", 14)
    # The survivor's reliability is exp(-5000), and the interval is too narrow for floats.
    tail = sr.fit(sr.Exponential(rate=a), [1, (10**4, oo), (1, "1." + "0" * 29 + "1")], counts=[9999, 1, 1])
    assert close(tail.estimates[a], "0.5", 14)
    assert close(tail.log_likelihood, -(10**4) * (sp.log(2) + 1) - 30 * sp.log(10), 14)


@pytest.mark.parametrize("shape", [0.2, 400])
def test_censored_gamma_of_extreme_shapes(shape):
    values = stats.gamma(shape).ppf([0.1, 0.3, 0.45, 0.6, 0.8, 0.9]).tolist()
    rows = [values[0], (0, values[1]), tuple(values[2:4]), (values[4], oo), values[5]]

    def height(point):
        k, r = point
        exact = [
            k * mpmath.log(r * z) - r * z - mpmath.log(z) - mpmath.loggamma(k)
            for z in map(mpf, map(str, rows[::4]))
        ]
        return sum(exact) + sum(
            mpmath.log(mpmath.gammainc(k, *(r * mpf(str(end)) for end in row), regularized=True))
            for row in rows[1:4]
        )

    with mpmath.workdps(50):
        check_maximum(sr.fit(sr.Gamma(p, q), rows, digits=20), height, 16)


def test_curved_fuzzy_rows():
    rows = [sr.LR(3, 1, 2, "quadratic"), sr.LR(8, 2, 1, "quadratic"), sr.LR(4, 2, 2, "gaussian")]
    shapes = [
        (lambda z: 1 - ((z - 3) / (1 if z < 3 else 2)) ** 2, [2, 3, 5]),
        (lambda z: 1 - ((z - 8) / (2 if z < 8 else 1)) ** 2, [6, 8, 9]),
        (lambda z: exp(-(((z - 4) / 2) ** 2)), [0, 4, 30]),
    ]

    def height(values):
        (r,) = values
        return sum(mpmath.log(mpmath.quad(lambda z, g=g: g(z) * r * exp(-r * z), ends)) for g, ends in shapes)

    result = sr.fit(sr.Exponential(rate=a), rows)
    with mpmath.workdps(30):
        check_maximum(result, height, 15)
    # For the exponential law, the first moment equation is the likelihood equation.
    assert close(
        sr.fit(sr.Exponential(rate=a), rows, "moments", digits=8).estimates[a], result.estimates[a], 7
    )


DISCRETE = {
    "binomial": (sr.Binomial(10, p), lambda k, s: mpmath.binomial(10, k) * s**k * (1 - s) ** (10 - k)),
    "poisson": (sr.Poisson(a), lambda k, r: r**k * exp(-r) / mpmath.factorial(k)),
    "geometric": (sr.Geometric(a), lambda k, s: s * (1 - s) ** (k - 1)),
}


@pytest.mark.parametrize("method", ["mle", "em", "moments"])
@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_laws(name, method):
    model, mass = DISCRETE[name]
    rows = [1, (2, 4.5), (6, oo), (1, 3, 6), sr.LR(4, 2, 2, "quadratic")]

    def height(values):
        f = [0, *(mass(k, values[0]) for k in range(1, 7))]
        beyond = 1 - sum(f) - (name != "geometric") * mass(0, values[0])
        triangle = f[2] / 2 + f[3] + f[4] * 2 / 3 + f[5] / 3
        return mpmath.log(f[1] * (f[3] + f[4]) * beyond * triangle * (f[4] + (f[3] + f[5]) * 3 / 4))

    result = sr.fit(model, rows)
    with mpmath.workdps(30):
        check_maximum(result, height, 15)
    # In these families the mean is the sufficient statistic, so all three methods agree.
    assert close(*(next(iter(each.estimates.values())) for each in (sr.fit(model, rows, method), result)), 14)


def test_large_counts():
    assert sr.fit(sr.Poisson(a), [10**9, 10**9 + 5000]).estimates[a] == 10**9 + 2500
    halves = sr.fit(sr.Binomial(10**6, p), [500_000, (500_100, oo), (None, 499_899)])
    assert close(halves.estimates[p], "0.5", 14)


@pytest.mark.parametrize(
    ("model", "rows", "expected"),
    [
        (sr.Binomial(10, p), [0, 0], [0]),
        (sr.Binomial(10, a), [10], [1]),
        (sr.Geometric(p), [1, 1], [1]),
        (sr.Uniform(a, b), [-1.5, 0.1, 7], [-1.5, 7]),
        # The likelihood has a corner at the upper end of the interval.
        (sr.Uniform(0, b), [1, 2, (3.5, 4)], [4]),
    ],
)
def test_estimates_on_an_edge(model, rows, expected):
    result = sr.fit(model, rows)
    assert list(result.estimates.values()) == expected
    assert set(result.standard_errors.values()) == {None}
    with pytest.raises(sr.SymrelError, match="edge"):
        result.interval(next(iter(result.estimates)))


def test_a_moving_support_with_its_maximum_inside():
    # L = (1 - 3/b)/b² peaks at 4.5.
    assert sr.fit(sr.Uniform(0, b), [1, 2, (3, oo)]).estimates[b] == 4.5
    rows = [1, 2, (2, 4, 9)]
    result = sr.fit(sr.Uniform(0, b), rows)

    def height(values):
        (end,) = values
        return mpmath.log(
            mpmath.quad(lambda z: min((z - 2) / 2, (9 - z) / 5), [2, min(4, end), end]) / end**3
        )

    with mpmath.workdps(30):
        check_maximum(result, height, 15)


def test_a_threshold_on_the_first_failure():
    result = sr.fit(sr.Distribution.from_cdf(1 - sp.exp(-a * (t - b)), t, (b, sp.oo)), [3, 5, 9, (7, oo)])
    assert list(result.estimates.values()) == [0.25, 3]
    assert close(result.standard_errors[a], 1 / sp.sqrt(48), 14)


def test_a_plain_symbol_may_be_negative():
    data = np.random.default_rng(1).gumbel(-500, 20, 30)
    result = sr.fit(sr.Distribution.from_cdf(sp.exp(-sp.exp((p - x) / q)), x, (-oo, oo)), data)
    assert [float(v) for v in result.estimates.values()] == pytest.approx(stats.gumbel_r.fit(data), rel=1e-7)


def test_a_maximum_where_the_formula_is_zero_over_zero():
    model = sr.linear_combination([(1, sr.Exponential(rate=a)), (1, sr.Exponential(rate=b))])
    assert list(sr.fit(model, [3, 4, 5]).estimates.values()) == [0.5, 0.5]


def test_a_mixture_with_a_stated_domain():
    model = sr.Distribution.from_cdf(1 - c * sp.exp(-t / 10) - (1 - c) * sp.exp(-t), t)
    rows = [0.4, 8, 12, 15, 20, 31, 6, 9, 14, 11, 17, 22]
    assert sr.fit(model, rows[1:], domain={c: (0, 1)}).estimates[c] == 1
    with pytest.raises(sr.SymrelError, match="domain"):
        sr.fit(model, [2.5, *rows[1:]])


def test_profile_and_wald_intervals():
    data = np.array([62.0, 110, 145, 190, 240, 310])
    result = sr.fit(WEIBULL, data)
    z = stats.norm.ppf(0.95)

    def profile(symbol, value):
        def loss(other):
            shape, scale = (value, math.exp(other)) if symbol == a else (math.exp(other), value)
            return -stats.weibull_min.logpdf(data, shape, scale=scale).sum()

        return -optimize.minimize_scalar(loss, bracket=(4, 5) if symbol == a else (0, 1), tol=1e-10).fun

    for symbol, value in result.estimates.items():
        lower, upper = result.interval(symbol.name, 0.9)
        assert lower < value < upper
        for end in (lower, upper):
            assert float(result.log_likelihood) - profile(symbol, float(end)) == pytest.approx(
                z**2 / 2, rel=1e-10
            )
        expected = [float(value + side * z * result.standard_errors[symbol]) for side in (-1, 1)]
        assert list(map(float, result.interval(symbol, 0.9, "wald"))) == pytest.approx(expected, rel=1e-13)


def test_a_profile_interval_to_thirty_digits():
    result = sr.fit(sr.Exponential(rate=a), [1, 2, 3, 4], digits=30)
    with mpmath.workdps(40):
        level = -exp(-1 - mpmath.erfinv(mpf("0.95")) ** 2 / 4)
        for end, branch in zip(result.interval(a), (0, -1), strict=True):
            assert close(end, -mpmath.lambertw(level, branch).real * 2 / 5, 30)


def test_a_profile_beside_an_estimate_of_zero():
    result = sr.fit(sr.Normal(a, b), [-1, 0, 1])
    for end in result.interval(b):
        ratio = float(result.estimates[b] / end)
        assert 3 * (ratio - 1 - math.log(ratio)) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-12)


def test_a_profile_that_never_falls_far_enough():
    # As one rate grows without bound, the sum becomes an exponential law, which fits nearly as well.
    model = sr.linear_combination([(1, sr.Exponential(rate=a)), (1, sr.Exponential(rate="0.2"))])
    with pytest.warns(sr.SymrelWarning, match="upper end for a, oo, is the boundary"):
        assert sr.fit(model, [1, 3, 4, 6, 15]).interval(a).upper == oo


@pytest.mark.parametrize("columns", [[1], [0, 2], [0, 1, 2]])
def test_floats_on_a_large_sample_agree_with_balls(columns):
    generator = np.random.default_rng(2)
    life = 100 * generator.weibull(1.7, 15)
    rows = np.c_[0.8 * life, life, 1.1 * life][:, columns]
    counts = generator.integers(100, 300, 15)
    large, small = sr.fit(WEIBULL, np.repeat(rows, counts, axis=0)), sr.fit(WEIBULL, rows, counts=counts)
    assert 10 <= large.digits <= small.digits == 15
    for symbol in (a, b):
        assert close(large.estimates[symbol], small.estimates[symbol], large.digits - 1)
        assert close(large.standard_errors[symbol], small.standard_errors[symbol], large.digits - 1)
    assert close(large.interval(a).upper, small.interval(a).upper, large.digits - 1)


def test_a_narrow_gamma_law_on_fuzzy_rows():
    shape, rate = sr.symbols("k r")
    values, triangles = [9.2, 10, 10.9], [(8, 9.5, 10), (9, 10.5, 12)]
    result = sr.fit(sr.Gamma(shape, rate=rate), values + triangles)

    def height(k, r):
        law = stats.gamma(k, scale=1 / r)
        grids = [np.linspace(low, high, 24001) for low, _, high in triangles]
        grades = [np.interp(z, corners, [0, 1, 0]) for z, corners in zip(grids, triangles, strict=True)]
        chances = [np.trapezoid(mu * law.pdf(z), z) for mu, z in zip(grades, grids, strict=True)]
        return law.logpdf(values).sum() + np.log(chances).sum()

    k, r = (float(result.estimates[symbol]) for symbol in (shape, rate))
    assert float(result.log_likelihood) == pytest.approx(height(k, r), abs=1e-7)
    assert all(height(k * c, r * d) < height(k, r) for c in (0.998, 1.002) for d in (1, c))
