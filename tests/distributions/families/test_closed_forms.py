"""Where the families' closed forms exist, their limits, and their fits."""

import numpy as np
import pytest
import sympy as sp
from reference import close
from scipy import stats
from sympy import oo

import symrel as sr

t, a, b, c, s, n = sr.symbols("t a b c s n")
r = sp.Symbol("r", real=True)
# Each has finite moments exactly below the order a.
HEAVY = [
    sr.LogLogistic(a, 3),
    sr.Pareto(a, 3),
    sr.Lomax(a, 3),
    sr.BurrXII(2, a / 2, 3),
    sr.InverseWeibull(a, 3),
]


@pytest.mark.parametrize("family", HEAVY, ids=str)
def test_moments_exist_below_the_tail_index(family):
    for measure, order in [
        (lambda x: x.mean(), 1),
        (lambda x: x.mean_residual_life(4), 1),
        (lambda x: x.variance(), 2),
    ]:
        formula = measure(family)
        assert not formula.has(sp.Integral)
        for index in (order, order - sp.Rational(1, 3)):
            assert measure(family.subs(a, index)) == oo and sr.evaluate(formula, {a: index}) == np.inf
        assert close(sr.evaluate(formula, {a: "2.001"}), sr.evaluate(measure(family.subs(a, "2.001"))))
    assert family.mgf(s) == oo == sr.evaluate(family.mgf(r), {a: 2, r: "1e-9"})
    assert sr.evaluate(family.moment(n), {a: 2, n: 2}) == np.inf


@pytest.mark.parametrize(
    ("family", "end", "at_end"),
    [
        (sr.InverseGaussian(2, 4), sp.S.Half, sp.exp(2)),
        (sr.Gumbel(0, 2), sp.S.Half, oo),
        (sr.BirnbaumSaunders(1, 2), sp.Rational(1, 4), oo),
        (sr.NegativeBinomial(2, "0.5"), sp.log(2), oo),
    ],
    ids=str,
)
def test_a_generating_function_ends(family, end, at_end):
    assert family.mgf(end) == at_end
    assert family.mgf(end + 1) == oo == sr.evaluate(family.mgf(s), {s: 2})


def test_gompertz_for_any_growth():
    X = sr.Gompertz(2, r)
    measures = [
        lambda x: x.mean(),
        lambda x: x.variance(),
        lambda x: x.reliability(oo),
        lambda x: x.quantile("0.9"),
    ]
    expected = {0: ["0.5", "0.25", 0, sp.log(10) / 2], -1: [oo, oo, sp.exp(-2), oo]}
    for growth, values in expected.items():
        for measure, value in zip(measures, values, strict=True):
            found = sr.evaluate(measure(X), {r: growth}), sr.evaluate(measure(X.subs(r, growth)))
            assert list(map(float, found)) == pytest.approx([float(value)] * 2)


def test_a_location_is_not_lost_in_other_models():
    late = sr.Exponential(1, location=2)
    assert repr(late) == "Exponential(rate=1, location=2)" and isinstance(sr.Weibull(1, 2, 0), sr.Weibull)
    assert close(sr.evaluate(sr.standby(late, late).reliability(5)), 2 / sp.E)
    assert close(sr.evaluate(sr.series(late, sr.Weibull(1, 1, location=2)).mttf()), "2.5")
    assert sr.Weibull(2, 1, location=-3).cdf(-2) == 1 - sp.exp(-1)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (lambda: sr.LogLogistic(3, 1).cdf("1e-20"), "1e-60"),
        (lambda: sr.InverseWeibull(2, 1).reliability(10**20), "1e-40"),
        (lambda: sr.Gompertz(1, "1e-30").mean(), 1),
        (
            lambda: sr.BurrXII("1.19277354", "2.7182818", 120).quantile("0.5"),
            120 * (2 ** (1 / 2.7182818) - 1) ** (1 / 1.19277354),
        ),
        (lambda: sr.InverseGaussian(1, 10**6).cdf("0.999"), stats.invgauss.cdf(0.999, 1e-6, scale=1e6)),
        (lambda: sr.NegativeBinomial(5000, "0.5").pdf(5000), stats.nbinom.pmf(5000, 5000, 0.5)),
        (lambda: sr.NegativeBinomial(2, 1).cdf(0), 1),
        (lambda: sr.Beta(3000, "2000.5").cdf("0.6"), stats.beta.cdf(0.6, 3000, 2000.5)),
    ],
)
def test_extreme_points(expr, expected):
    assert close(sr.evaluate(expr()), expected, 11)


@pytest.mark.parametrize(
    ("model", "peer", "values"),
    [
        (sr.LogLogistic(a, b), lambda a, b: stats.fisk(a, scale=b), (3, 40)),
        (sr.Gompertz(a, b), lambda a, b: stats.gompertz(a / b, scale=1 / b), (0.001, 0.08)),
        (sr.Lomax(a, b), lambda a, b: stats.lomax(a, scale=b), (1.5, 300)),
        (sr.BurrXII(a, b, c), lambda a, b, c: stats.burr12(a, b, scale=c), (3, 0.7, 50)),
        (sr.InverseWeibull(a, b), lambda a, b: stats.invweibull(a, scale=b), (2, 0.01)),
        (sr.InverseGaussian(a, b), lambda a, b: stats.invgauss(a / b, scale=b), (100, 400)),
        (sr.Gumbel(a, b), stats.gumbel_r, (-20, 3)),
        (sr.Beta(a, b), stats.beta, (0.7, 4)),
        (sr.GeneralizedGamma(a, b, c), lambda a, b, c: stats.gengamma(a, b, scale=c), (0.6, 2, 9)),
        (sr.BirnbaumSaunders(a, b), lambda a, b: stats.fatiguelife(a, scale=b), (0.4, 1e5)),
        (sr.Weibull(a, b, c), lambda a, b, c: stats.weibull_min(a, c, b), (2.5, 90, 1000)),
        (sr.NegativeBinomial(a, b), stats.nbinom, (2.5, 0.2)),
    ],
    ids=lambda value: str(value) if isinstance(value, sr.Distribution) else "",
)
def test_a_censored_fit_is_a_maximum_of_scipys_likelihood(model, peer, values):
    *failures, end = peer(*values).ppf((np.arange(1, 37) - 0.5) / 40)

    def height(point):
        fitted = peer(*point)
        return (fitted.logpmf if model.discrete else fitted.logpdf)(failures).sum() + 5 * fitted.logsf(end)

    result = sr.fit(model, [*failures, (end, oo)], counts=[1] * 35 + [5], digits=9)
    best = np.array(list(result.estimates.values()), dtype=float)
    assert float(result.log_likelihood) == pytest.approx(height(best), rel=1e-7)
    assert height(best) >= height(values)
    for step in np.diag([float(error) / 100 for error in result.standard_errors.values()]):
        assert max(height(best + step), height(best - step)) < height(best)
