import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr

z, k, alpha = sr.symbols("z k alpha")
LIFE = sr.ScaleFuzzy(sr.Exponential(rate=0.002), left=(0, 1), right=(0, 1))
# For Example 2 of Mozafari et al., by quadrature, at α = 0, 1/4, 1/2, 3/4 and 1.
SURVIVAL = [0.148495506775922, 0.259456751731354, 0.367879441171442, 0.446442357405372, 0.504792217873184]


def floats(formulas, values=None):
    return [float(sr.evaluate(formula, values)) for formula in formulas]


def test_the_papers_example():
    assert LIFE.mean() == sr.Triangular(250, 500, 750)
    assert LIFE.variance() == sp.Rational(2562500, 9)
    assert floats(LIFE.hazard(500).cut(0)) == pytest.approx(
        [0.00134863275751273, 0.00295475518631777], rel=1e-9
    )
    assert floats(LIFE.hazard(500).cut(0.5)) == pytest.approx(
        [0.00160401499279966, 0.00262831354435487], rel=1e-9
    )


@pytest.mark.parametrize(("level", "expected"), list(zip([0, 0.25, 0.5, 0.75, 1], SURVIVAL, strict=True)))
def test_the_singular_levels_evaluate_by_every_route(level, expected):
    general = sr.ScaleFuzzy(sr.Exponential(k)).reliability(z).alpha_value(alpha)
    assert general.has(sp.expint) and not general.has(sp.Integral)
    values = {k: 0.002, z: 500, alpha: level}
    routes = [
        LIFE.reliability(500).alpha_value(level),
        general,
        general.subs(alpha, sp.Rational(level)),
        1 - LIFE.cdf(500).alpha_value(1 - level),
    ]
    assert floats(routes, values) == pytest.approx([expected] * 4, rel=1e-14)
    slope = -LIFE.reliability(z).alpha_value(level).diff(z)
    assert floats([LIFE.pdf(z, alpha), LIFE.pdf(500, level)], values) == pytest.approx(
        floats([slope], values) * 2, rel=1e-14
    )


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (sr.Weibull(shape=1.5, scale=10), stats.weibull_min(1.5, scale=10)),
        (sr.Erlang(3, scale=4), stats.gamma(3, scale=4)),
        (sr.LogNormal(2, 0.5), stats.lognorm(0.5, scale=np.exp(2))),
        (sr.Uniform(2, 12), stats.uniform(2, 10)),
    ],
)
def test_against_simulation(law, peer):
    generator, size = np.random.default_rng(7), 200_000
    centre, left, right = (
        peer.rvs(size, random_state=generator),
        generator.uniform(0.2, 0.9, size),
        generator.uniform(0.1, 0.5, size),
    )
    life = pickle.loads(pickle.dumps(sr.ScaleFuzzy(law, left=(0.2, 0.9), right=(0.1, 0.5))))
    system = sr.series(life, sr.parallel(life, sr.Exponential(0.2)))

    def sample(level):
        return centre * (1 + (2 * level - 1) * (left if level < 0.5 else right))

    for level in (0, 0.3, 1):
        own = sample(level)
        joined = np.minimum(own, np.maximum(generator.permutation(own), generator.exponential(5, size)))
        measures = [life.reliability(8), system.reliability(8), life.mean() / 10]
        expected = [np.mean(own > 8), np.mean(joined > 8), own.mean() / 10]
        assert floats(each.alpha_value(level) for each in measures) == pytest.approx(expected, abs=0.006)
    variances = [sample(level).var() for level in np.arange(0.0125, 1, 0.025)]
    assert floats([life.variance()]) == pytest.approx([np.mean(variances)], rel=0.02)


def test_hazard_and_probability_take_interior_extremes():
    def averaged(function, beta):
        return integrate.quad(lambda u: function(1 + (2 * beta - 1) * u), 0, 1, epsabs=1e-13)[0]

    def survival(at, beta):
        return averaged(lambda v: np.exp(-at / 500 / v), beta)

    betas = np.linspace(0.05, 0.95, 181)
    chances = [survival(300, beta) - survival(500, beta) for beta in betas]
    assert max(chances) > max(chances[0], chances[90], chances[-1]) + 1e-4
    assert floats(LIFE.probability(300, 500).cut(0.1)) == pytest.approx(
        [min(chances), max(chances)], rel=1e-4
    )
    life, peer = sr.ScaleFuzzy(sr.Weibull(shape=4, scale=1)), stats.weibull_min(4)
    hazards = [
        averaged(lambda v: peer.pdf(0.9 / v) / v, beta) / averaged(lambda v: peer.sf(0.9 / v), beta)
        for beta in betas[::6]
    ]
    lower, upper = floats(life.hazard(0.9).cut(0.1))
    assert [lower, upper] == pytest.approx([min(hazards), max(hazards)], rel=2e-3) and upper >= max(
        hazards
    ) * (1 - 1e-9)


def test_no_spread_gives_the_classical_results():
    law = sr.Weibull(shape=2, scale=k)
    crisp = sr.ScaleFuzzy(law, left=(0, 0), right=0)
    for name in ("cdf", "reliability", "hazard"):
        assert tuple(getattr(crisp, name)(z).cut(0.3)) == (getattr(law, name)(z),) * 2
    assert crisp.variance() == law.variance() and crisp.mean().support.upper == law.mean()


def test_edges_symbols_and_shared_components():
    assert (
        LIFE.reliability(0).support
        == LIFE.cdf(sp.oo).support
        == LIFE.reliability(-1).support
        == sr.Interval(1, 1)
    )
    assert LIFE.probability(500, sp.oo).support == LIFE.reliability(500).support
    general = sr.ScaleFuzzy(sr.Exponential(k))
    assert general.reliability(z).subs({k: 0.002, z: 500}).support == LIFE.reliability(500).support
    assert floats(general.hazard(z).cut(alpha), {k: 0.002, z: 500, alpha: 0.5}) == pytest.approx(
        [0.00160401499279966, 0.00262831354435487], rel=1e-13
    )
    pump = sr.Component("pump", general)
    shared = sr.parallel(sr.series(pump, pump), pump).subs({k: 0.002})
    assert floats(shared.reliability(500).support) == pytest.approx(SURVIVAL[::4], rel=1e-14)
    # The shorter of two such lifetimes has the law of one with twice the rate.
    part, joint = (sr.ScaleFuzzy(sr.Exponential(rate), left=0.5, right=0.25) for rate in (1, 2))
    assert floats([sr.series(part, part).variance()]) == pytest.approx(floats([joint.variance()]), rel=1e-14)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.ScaleFuzzy(sr.Normal(mean=0, variance=1)), "positive values"),
        (lambda: sr.ScaleFuzzy(sr.Poisson(2)), "continuous"),
        (lambda: sr.ScaleFuzzy(sr.Exponential(1), left=(0, 1.5)), "makes lifetimes negative"),
        (lambda: sr.ScaleFuzzy(sr.Exponential(1), right=(-1, 1)), "right spread"),
        (lambda: LIFE.probability(2, 1), "reversed"),
        (lambda: LIFE.pdf(1, 2), "alpha"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sr.SymrelError, match=message):
        make()


@pytest.mark.parametrize(
    "law",
    [
        sr.Weibull(0.7, 2),
        sr.Gamma(3, rate=2),
        sr.LogNormal(0, 1),
        sr.Distribution.from_cdf(1 - sp.exp(-z) / 2 - sp.exp(-z / 20) / 2, z),
    ],
)
def test_a_hazard_cut_is_the_range_over_the_levels(law):
    life = sr.ScaleFuzzy(law, left=(0.2, 0.9), right=(0.5, 4))
    sampled = floats(life.alpha_value(sp.Rational(n, 20)).hazard(3) for n in range(2, 19))
    lower, upper = floats(life.hazard(3).cut(0.2))
    assert lower <= min(sampled) <= 1.01 * lower and 0.99 * upper <= max(sampled) <= upper


def test_a_hazard_that_is_proved_monotone_has_cuts_in_closed_form():
    cut = sr.ScaleFuzzy(sr.Weibull(k, 2)).hazard(z).cut(0.5)
    assert not any(end.has(sp.Lambda, sp.Min, sp.Max) for end in cut)


def test_formulas_hold_at_time_zero():
    life = sr.ScaleFuzzy(sr.Exponential(rate=1))
    expected = np.array([2 * np.log(1.5), 2 * np.log(2)])
    assert floats(life.hazard(z).cut(0.5).subs({z: 0})) == pytest.approx(expected)
    assert floats([sr.series(life, life).hazard(z).cut(0.5).lower], {z: 0}) == pytest.approx(2 * expected[:1])
    for law in (sr.Weibull(3, 1), sr.Weibull(k, 1), sr.Gamma(k, rate=1)):
        assert sr.ScaleFuzzy(law).alpha_value(1).reliability(z).subs(z, 0) == 1


def test_a_variance_that_is_a_double_integral_is_refused():
    with pytest.raises(sr.SymrelError, match="double integral"):
        sr.series(LIFE, LIFE).variance()
