"""Confidence intervals, covariances and left truncation, against SciPy's optimisers and closed forms."""

import math

import numpy as np
import pytest
import sympy as sp
from reference import close
from scipy import optimize, stats
from sympy import oo

import symrel as sr

t, a, b, c, p = sr.symbols("t a b c p")
r = sp.Symbol("r", real=True)
WEIBULL = sr.Weibull(a, b)
LIVES = [112, 131, 140, 152, 163, 171, 184, 199, 215, 246, 270, 318]
SHORT = [1, 2, 4, 7, 11, 18]
DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def weibull():
    return sr.fit(WEIBULL, LIVES)


def highest(loss, bracket):
    return -optimize.minimize_scalar(loss, bracket=bracket, tol=1e-11).fun


@pytest.mark.parametrize(
    ("formula", "scale_of"),
    [
        (WEIBULL.quantile(0.1), lambda value, k: value / (-math.log(0.9)) ** (1 / k)),
        (WEIBULL.mean(), lambda value, k: value / math.gamma(1 + 1 / k)),
        (WEIBULL.reliability(150), lambda value, k: 150 / float(-sp.log(value)) ** (1 / k)),
        (WEIBULL.reliability(900), lambda value, k: 900 / float(-sp.log(value)) ** (1 / k)),
        (WEIBULL.cdf("0.01"), lambda value, k: 0.01 / (-math.log1p(-value)) ** (1 / k)),
    ],
    ids=["B10", "mean", "reliability", "far tail", "near tail"],
)
def test_the_profile_of_a_formula(weibull, formula, scale_of):
    lower, upper = weibull.interval(formula)
    assert lower < sr.evaluate(formula, weibull.estimates) < upper
    for end in (lower, upper):

        def loss(k, end=end):
            return -stats.weibull_min.logpdf(LIVES, k, scale=float(scale_of(end, k))).sum()

        assert float(weibull.log_likelihood) - highest(loss, (3, 3.1)) == pytest.approx(DROP, rel=1e-9)


def test_a_profile_interval_is_invariant(weibull):
    for end, mapped in zip(weibull.interval(a), reversed(list(weibull.interval(3 - a**3))), strict=True):
        assert float(mapped) == pytest.approx(3 - float(end) ** 3, rel=1e-13)


def test_the_covariance_and_the_delta_method(weibull):
    point = {each: sp.Float(value, 20) for each, value in weibull.estimates.items()}
    one = sp.hessian(sp.log(a / b) + (a - 1) * sp.log(t / b) - (t / b) ** a, [a, b])
    information = -sum((one.xreplace(point | {t: sp.Float(x)}) for x in LIVES), sp.zeros(2))
    expected = np.linalg.inv(np.array(information, dtype=float))
    np.testing.assert_allclose(np.array(weibull.covariance, dtype=float), expected, rtol=1e-11)
    life = WEIBULL.quantile(0.1)
    gradient = np.array([life.diff(each).xreplace(point) for each in (a, b)], dtype=float)
    reach = stats.norm.ppf(0.95) * math.sqrt(gradient @ expected @ gradient)
    ends = [float(life.xreplace(point)) + side * reach for side in (-1, 1)]
    assert list(map(float, weibull.interval(life, 0.9, "wald"))) == pytest.approx(ends, rel=1e-11)


def test_the_covariance_of_moments_and_on_a_boundary():
    result = sr.fit(sr.Gamma(a, b), LIVES, "moments")
    assert close(sp.sqrt(result.covariance[1, 1]), result.standard_errors[b], 13)
    assert sr.fit(sr.Uniform(0, a), [1, 2]).covariance == sp.Matrix([sp.nan])


def test_a_real_parameter_may_be_negative_at_an_end():
    result = sr.fit(sr.Distribution.from_hazard(a * sp.exp(r * t), t), SHORT)
    assert list(map(float, result.interval(r))) == pytest.approx([-0.122969417983, 0.198250192891], rel=1e-11)
    assert result.interval(r, method="wald").lower < 0


def test_an_end_stops_where_the_model_stops_being_a_distribution():
    result = sr.fit(sr.Distribution.from_hazard(a + r * t, t), SHORT)
    for method in ("profile", "wald"):
        with pytest.warns(sr.SymrelWarning, match="lower end for r, 0, is the boundary"):
            assert result.interval(r, method=method).lower == 0
    with pytest.warns(sr.SymrelWarning, match="lower end for a"):
        upper = float(result.interval(a).upper)
    # There the best r is 0, which leaves an exponential.
    assert float(result.log_likelihood) - 6 * math.log(upper) + upper * sum(SHORT) == pytest.approx(
        DROP, rel=1e-11
    )


@pytest.mark.parametrize(("location", "lower"), [(r, -60.2235992016), (c, 0)])
def test_a_location_ends_at_the_first_failure(location, lower):
    model = sr.Distribution.from_cdf(1 - sp.exp(-(((t - location) / b) ** a)), t, (location, oo))
    with pytest.warns(sr.SymrelWarning, match="boundary"):
        ends = sr.fit(model, LIVES).interval(location)
    assert list(map(float, ends)) == pytest.approx([lower, 112], rel=1e-11)


def test_the_maximum_short_of_the_first_failure_is_found_far_from_zero():
    lives = stats.weibull_min.ppf((np.arange(20) + 0.5) / 20, 1.3).round(3)
    near, far = (sr.fit(sr.Weibull(a, b, c), [f"{x + shift:.3f}" for x in lives]) for shift in (0, 5000))
    assert close(near.estimates[a], far.estimates[a], 13) and 1 < far.estimates[a] < 2


def test_a_profile_that_levels_off_ends_at_infinity():
    # As the shape and the scale grow, a Lomax distribution becomes an exponential one, which fits nearly as
    # well.
    with pytest.warns(sr.SymrelWarning, match="upper end for a, oo"):
        assert sr.fit(sr.Lomax(a, b), [1, 2, 3, 5, 9, 40]).interval(a).upper == oo


def test_a_wald_interval_stays_in_the_range():
    with pytest.warns(sr.SymrelWarning, match="upper end for p, 1,"):
        assert sr.fit(sr.Binomial(5, p), [5, 4]).interval(p, method="wald").upper == 1


@pytest.mark.parametrize(
    ("formula", "message"), [(WEIBULL.reliability(t), "holds t"), (sp.pi, "no parameter")]
)
def test_a_formula_must_be_of_the_parameters(weibull, formula, message):
    with pytest.raises(sr.SymrelError, match=message):
        weibull.interval(formula)


def test_an_estimate_beyond_the_range_of_floats():
    model, lives = sr.Distribution.from_hazard(a * sp.exp(b * t), t), np.array([1, 2, 4, 7]) / 1000
    result = sr.fit(model, [f"{1000 + x:.3f}" for x in lives])
    # So far from 0, this is the distribution of the smallest extreme value.
    location, scale = stats.gumbel_l.fit(lives)
    assert float(result.estimates[b]) == pytest.approx(1 / scale, rel=1e-9)
    expected = stats.gumbel_l.sf(0.003, location, scale)
    assert float(sr.evaluate(result.distribution.reliability("1000.003"))) == pytest.approx(
        expected, rel=1e-7
    )
    assert result.interval(b).lower < result.estimates[b]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (sr.LogNormal(a, b), [10, (8, oo), (5, oo)]),
        (sr.Distribution.from_cdf(1 - (sp.exp(-((t / b) ** a)) + sp.exp(-t / c)) / 2, t), [5, 5, 5, 1, 9]),
    ],
)
def test_a_spike_on_one_observation_is_no_estimate(model, data):
    with pytest.raises(sr.SymrelError, match="no estimate exists"):
        sr.fit(model, data, max_iterations=40)


@pytest.mark.parametrize("method", ["mle", "em"])
def test_left_truncation(method):
    result = sr.fit(WEIBULL, [5, 7, (9, oo), (None, 6)], method, counts=[2, 1, 1, 1], entry=[2, None, 4, 3])

    def loss(x):
        peer = stats.weibull_min(x[0], scale=x[1])
        seen = peer.logpdf([5, 5, 7]).sum() + peer.logsf(9) + math.log(peer.cdf(6) - peer.cdf(3))
        return peer.logsf([2, 2, 4, 3]).sum() - seen

    best = optimize.minimize(loss, [2, 7], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14})
    assert list(map(float, result.estimates.values())) == pytest.approx(best.x, rel=1e-6)
    assert float(result.log_likelihood) == pytest.approx(-best.fun, rel=1e-12)
    assert result.entry_ages.tolist() == [2, -np.inf, 4, 3]


def test_truncation_of_counts_and_of_arrays():
    # Without its zeros, a Poisson distribution has the mean a/(1 - exp(-a)).
    rate = float(sr.fit(sr.Poisson(a), [sr.DelayedEntry(k, 0) for k in (1, 1, 2, 4)]).estimates[a])
    assert rate / -math.expm1(-rate) == pytest.approx(2, rel=1e-13)
    lives = np.arange(1.0, 4001)
    result = sr.fit(sr.Exponential(a), lives, entry=lives / 2)
    assert float(result.estimates[a]) == pytest.approx(2 / lives.mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (WEIBULL, [3, 5], {"entry": [4, 0]}, r"row 1 \(3\) lies before its entry at 4"),
        (WEIBULL, [3, (5, oo)], {"entry": [0, 6]}, "row 2.*before its entry"),
        (WEIBULL, [3, 5], {"entry": [1]}, "1 ages for 2 rows"),
        (WEIBULL, [3, 5], {"entry": [1, math.nan]}, "row 2 enters at nan"),
        (WEIBULL, [sr.DelayedEntry(3, 1)], {"entry": [1]}, "two ages"),
        (WEIBULL, [3, 5], {"entry": [1, 1], "method": "moments"}, "ages at entry"),
        (sr.Poisson(a), [3, 5], {"entry": [3, 1]}, "cannot fail at that age"),
    ],
)
def test_bad_entries(model, data, options, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.fit(model, data, **options)
