import numpy as np
import pytest
import sympy as sp
from matplotlib import pyplot
from scipy import stats

import symrel as sr
from symrel.errors import InputError
from symrel.plotting.fits import turnbull

t, lam, mu = sr.symbols("t lambda mu")
X = sr.Exponential(rate=lam)


def test_a_measure_goes_on_the_given_axes():
    _, ax = pyplot.subplots()
    assert sr.plotting.measure(sr.Weibull(shape=2, scale=3).hazard, (0, 6), label="wear", ax=ax) is ax
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(2 * x / 9)
    assert (ax.get_ylabel(), ax.get_legend().texts[0].get_text()) == ("hazard", "wear")


@pytest.mark.parametrize("rate", [1e-9, 1, 1e6])
def test_the_time_scale_is_found(rate):
    y = sr.plotting.measure(X, values={"lambda": rate}).lines[0].get_ydata()
    assert y[0] == 1
    assert 0.001 < y[-1] <= 0.02


def test_the_time_scale_where_failure_is_not_certain():
    life = sr.MarkovChain({("new", "dead"): 0.01, ("new", "safe"): 0.01}).time_to_failure(["new", "safe"])
    assert 0.5001 < sr.plotting.measure(life).lines[0].get_ydata()[-1] <= 0.51


def test_negative_and_whole_times():
    x, y = sr.plotting.measure(sr.Normal(mean=-5, variance=4).pdf).lines[0].get_data()
    assert (x[0], x[-1], y) == (-13, 3, pytest.approx(stats.norm.pdf(x, -5, 2)))
    x, y = sr.plotting.measure(sr.Poisson(3).pdf).lines[0].get_data()
    assert (list(x), y) == (list(range(9)), pytest.approx(stats.poisson.pmf(x, 3)))
    y = sr.plotting.measure(X.reliability, (-1, 0), {lam: 1}).lines[0].get_ydata()
    assert set(y) == {1}


def test_a_pole_is_left_out():
    y = sr.plotting.measure(1 / (t - 1), (0, 2), points=3).lines[0].get_ydata()
    assert list(y[np.isfinite(y)]) == [-1, 1]


def test_a_band_holds_the_extremes_inside_the_interval():
    lower, upper = sr.plotting.measure(X.pdf, (1, 2), {lam: (0.25, 4)}, points=2).lines
    assert lower.get_ydata() == pytest.approx(4 * np.exp([-4, -8]), rel=1e-3)
    assert upper.get_ydata() == pytest.approx(np.exp(-1) / np.array([1, 2]), rel=1e-3)


def test_a_band_from_a_function_that_takes_numbers_alone():
    ax = sr.plotting.measure(lambda time: sr.Interval(float(time), 2 * float(time)), (0, 1), points=2)
    assert [list(line.get_ydata()) for line in ax.lines] == [[0, 1], [0, 2]]


@pytest.mark.parametrize(
    ("quantity", "values"), [(lam * t, {lam: sr.Triangular(1, 2, 6)}), (sr.Triangular(t, 2 * t, 6 * t), None)]
)
def test_a_fan_shows_nested_cuts(quantity, values):
    ax = sr.plotting.measure(quantity, (t, 0, 1), values, points=2)
    assert [band.get_paths()[0].vertices[:, 1].max() for band in ax.collections] == [6, 5, 4, 3]
    assert list(ax.lines[0].get_ydata()) == [0, 2]


def test_a_curved_membership_function():
    x, y = sr.plotting.membership(sr.extend(lam**2, {lam: sr.Triangular(1, 2, 3)})).lines[0].get_data()
    assert y == pytest.approx(1 - abs(np.sqrt(x) - 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X.pdf, (0, 1)), "no value was given for lambda"),
        ((lam * t, (0, 1)), "all but one"),
        ((sp.exp(-t),), "span must be"),
        ((sp.exp(-t), (1, 0)), "is empty"),
        ((sp.exp(-t), ("x", 0, 1)), "no symbol x"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        sr.plotting.measure(*arguments)


def test_bars_are_sorted_by_size():
    ax = sr.plotting.sensitivity(mu / lam**2, {lam: 2, mu: 0.5}, elasticity=False)
    assert [bar.get_width() for bar in ax.patches] == [0.25, -0.125]
    pair = sr.parallel(sr.Component("weak", 0.6), sr.Component("$trong$", X))
    ax = sr.plotting.importance(pair, 1, {lam: 0.01}, most=1)
    assert [bar.get_width() for bar in ax.patches] == [0.4]
    assert ax.get_ylabel() == "the largest 1 of 2"


def test_the_steps_are_kaplan_and_meiers():
    rng = np.random.default_rng(5)
    times, working = rng.integers(1, 30, 60).astype(float), rng.random(60) < 0.4
    _, stops, masses = turnbull(times, np.where(working, np.inf, times), np.ones(60))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, working)).cdf
    finite = np.isfinite(stops)
    assert np.cumsum(masses)[finite] == pytest.approx(expected.evaluate(stops[finite]))


def test_overlapping_intervals_share_their_mass():
    # The likelihood is a·b²·c·(a + b + c)·(a + b), which is greatest at (4/15, 8/15, 1/5).
    lower, upper = np.array([0.0, 1, 2, 0, 0]), np.array([1.0, 2, 3, 3, 2])
    assert turnbull(lower, upper, np.array([1.0, 2, 1, 1, 1]))[2] == pytest.approx(
        [4 / 15, 8 / 15, 1 / 5], abs=1e-6
    )


def test_a_fit_against_its_data():
    data, curve = sr.plotting.fit(sr.fit(X, [1, 3, (4, None)])).lines
    assert data.get_xydata()[-1] == pytest.approx([4, 1 / 3])
    assert curve.get_ydata() == pytest.approx(np.exp(-curve.get_xdata() / 4))


def test_the_estimate_allows_for_late_entry():
    lower, upper = np.array([2.0, 4, 5, 6]), np.array([2, 4, np.inf, 6])
    masses = turnbull(lower, upper, np.ones(4), np.array([-np.inf, -np.inf, 3, 4.5]))[2]
    assert masses == pytest.approx([1 / 2, 1 / 4, 1 / 4])
