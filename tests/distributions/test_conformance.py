"""One suite for every distribution: each measure against scipy.stats, and against quadrature or summation."""

import pickle
import random

import numpy as np
import pytest
import sympy as sp
from reference import close
from scipy import integrate, stats
from sympy import stats as symbolic

import symrel as sr

t, a, b, s, p = sr.symbols("t a b s p")
y = sp.Symbol("y", real=True)
plain_a, plain_b = sp.symbols("a b")


def lindley(rate, _):
    weight = rate / (1 + rate)
    gamma = stats.make_distribution(stats.gamma)
    return stats.Mixture([gamma(a=1) / rate, gamma(a=2) / rate], weights=[weight, 1 - weight])


def kumaraswamy(a, b):
    power = stats.beta(1, b + 1)

    class Root(stats.rv_continuous):
        def _cdf(self, x):
            return power.cdf(x**a)

        def _pdf(self, x):
            return np.exp(power.logpdf(x**a)) * a * x ** (a - 1)

        def _ppf(self, level):
            return power.ppf(level) ** (1 / a)

    return Root(a=0, b=1)()


# A distribution in the parameters a and b, and the same one in SciPy.
LAWS = {
    "exponential": (lambda a, b: sr.Exponential(rate=a), lambda a, b: stats.expon(scale=1 / a)),
    "exponential by scale": (lambda a, b: sr.Exponential(scale=a), lambda a, b: stats.expon(scale=a)),
    "weibull": (lambda a, b: sr.Weibull(shape=a, scale=b), lambda a, b: stats.weibull_min(a, scale=b)),
    "gamma": (lambda a, b: sr.Gamma(shape=a, rate=b), lambda a, b: stats.gamma(a, scale=1 / b)),
    "erlang": (lambda a, b: sr.Erlang(3, scale=b), lambda a, b: stats.erlang(3, scale=b)),
    "long erlang": (
        lambda a, b: sr.Erlang(70, rate=30 * b),
        lambda a, b: stats.erlang(70, scale=1 / (30 * b)),
    ),
    "rayleigh": (lambda a, b: sr.Rayleigh(scale=a), lambda a, b: stats.rayleigh(scale=a)),
    "lindley": (lambda a, b: sr.Lindley(rate=a), lindley),
    "uniform": (lambda a, b: sr.Uniform(a, a + b), lambda a, b: stats.uniform(a, b)),
    "normal": (lambda a, b: sr.Normal(mean=a + 3, variance=b), lambda a, b: stats.norm(a + 3, b**0.5)),
    "lognormal": (lambda a, b: sr.LogNormal(a, b / 3), lambda a, b: stats.lognorm(b / 3, scale=np.exp(a))),
    "log-logistic": (lambda a, b: sr.LogLogistic(a + 4, b), lambda a, b: stats.fisk(a + 4, scale=b)),
    "gompertz": (lambda a, b: sr.Gompertz(a, b), lambda a, b: stats.gompertz(a / b, scale=1 / b)),
    "pareto": (lambda a, b: sr.Pareto(a + 4, b), lambda a, b: stats.pareto(a + 4, scale=b)),
    "lomax": (lambda a, b: sr.Lomax(a + 4, b), lambda a, b: stats.lomax(a + 4, scale=b)),
    "burr": (lambda a, b: sr.BurrXII(a + 1, b + 2, 3), lambda a, b: stats.burr12(a + 1, b + 2, scale=3)),
    "inverse weibull": (
        lambda a, b: sr.InverseWeibull(a + 4, b),
        lambda a, b: stats.invweibull(a + 4, scale=b),
    ),
    "inverse gaussian": (lambda a, b: sr.InverseGaussian(a, b), lambda a, b: stats.invgauss(a / b, scale=b)),
    "gumbel": (lambda a, b: sr.Gumbel(a + 3, b), lambda a, b: stats.gumbel_r(a + 3, b)),
    "beta": (lambda a, b: sr.Beta(a, b + 1), lambda a, b: stats.beta(a, b + 1)),
    "kumaraswamy": (lambda a, b: sr.Kumaraswamy(a / 2, b + 1), lambda a, b: kumaraswamy(a / 2, b)),
    "generalised gamma": (
        lambda a, b: sr.GeneralizedGamma(a, b, 2),
        lambda a, b: stats.gengamma(a, b, scale=2),
    ),
    "birnbaum-saunders": (
        lambda a, b: sr.BirnbaumSaunders(a / 2, b),
        lambda a, b: stats.fatiguelife(a / 2, scale=b),
    ),
    "shifted weibull": (
        lambda a, b: sr.Weibull(a + 1, 2, location=b),
        lambda a, b: stats.weibull_min(a + 1, b, 2),
    ),
    "shifted exponential": (lambda a, b: sr.Exponential(a, location=b), lambda a, b: stats.expon(b, 1 / a)),
    "negative binomial": (
        lambda a, b: sr.NegativeBinomial(b + 2, a / 4),
        lambda a, b: stats.nbinom(b + 2, a / 4),
    ),
    "binomial": (lambda a, b: sr.Binomial(12, a / 4), lambda a, b: stats.binom(12, a / 4)),
    "poisson": (lambda a, b: sr.Poisson(3 * a), lambda a, b: stats.poisson(3 * a)),
    "geometric": (lambda a, b: sr.Geometric(a / 8), lambda a, b: stats.geom(a / 8)),
    "from a cdf": (
        lambda a, b: sr.Distribution.from_cdf(1 - (1 + t / b) ** -(a + 4), t),
        lambda a, b: stats.lomax(a + 4, scale=b),
    ),
    "from a cdf on the line": (
        lambda a, b: sr.Distribution.from_cdf(1 / (1 + sp.exp((a + 4 - y) / b)), y, support=(-sp.oo, sp.oo)),
        lambda a, b: stats.logistic(a + 4, b),
    ),
    "from a density": (
        lambda a, b: sr.Distribution.from_pdf(a * t ** (a - 1) / b**a, t, support=(0, b)),
        lambda a, b: stats.powerlaw(a, scale=b),
    ),
    "from a hazard": (
        lambda a, b: sr.Distribution.from_hazard(a / b * sp.exp(t / b), t),
        lambda a, b: stats.gompertz(a, scale=b),
    ),
    "from sympy": (
        lambda a, b: sr.Distribution.from_sympy(symbolic.Maxwell("X", a)),
        lambda a, b: stats.maxwell(scale=a),
    ),
    "from sympy, discrete": (
        lambda a, b: sr.Distribution.from_sympy(symbolic.NegativeBinomial("X", 3, sp.S.Half)),
        lambda a, b: stats.nbinom(3, 0.5),
    ),
    "from sympy, finite": (
        lambda a, b: sr.Distribution.from_sympy(symbolic.Die("X", 9)),
        lambda a, b: stats.randint(1, 10),
    ),
}


class Case:
    def __init__(self, name, kind):
        generator = random.Random(name)
        numbers = [sp.Rational(generator.randint(70, 290), 100) for _ in range(2)]
        self.point = dict(zip("ab", numbers, strict=True))
        arguments = {"positive": (a, b), "plain": (plain_a, plain_b), "numbers": numbers}[kind]
        self.law = LAWS[name][0](*arguments)
        self.numeric = self.law.subs(self.point)
        self.peer = peer = LAWS[name][1](*map(float, numbers))
        self.sf, self.ppf = (peer.sf, peer.ppf) if hasattr(peer, "sf") else (peer.ccdf, peer.icdf)
        self.density = peer.pmf if self.law.discrete else peer.pdf
        self.times = [sp.Rational(f"{self.ppf(level):.4g}") for level in (0.2, 0.5, 0.8)]
        self.time = {"positive": t, "plain": sp.Symbol("t"), "numbers": None}[kind]

    def value(self, expr):
        return float(sr.evaluate(expr, self.point))

    def at(self, measure, time):
        return float(sr.evaluate(measure(self.time or time), self.point | {"t": time}))

    def expectation(self, g, start=-sp.oo):
        """E g(X) over X > start, from SciPy's density alone."""
        lower, upper = self.numeric.support
        if self.law.discrete:
            ks = np.arange(max(lower, start + 1), min(upper, 3000) + 1).astype(float)
            return sum(g(k) * weight for k, weight in zip(ks, self.density(ks), strict=True) if weight)
        lower, upper = max(float(lower), float(start)), float(upper)
        points = [lower, *(x for x in map(float, self.times) if x > lower), upper]
        with np.errstate(all="ignore"):
            pieces = integrate.tanhsinh(
                lambda x: g(x + 1e-200) * self.density(x + 1e-200), points[:-1], points[1:], minlevel=5
            )
        return pieces.integral.sum()


def kinds(name):
    """Symbols with no assumptions are the harder case, so most families are spared the positive ones."""
    both = name.startswith("from") or name in ("exponential", "weibull", "gamma", "binomial")
    return ("positive", "plain", "numbers") if both else ("plain", "numbers")


@pytest.fixture(scope="module", params=[(n, k) for n in LAWS for k in kinds(n)], ids=" ".join)
def case(request):
    return Case(*request.param)


def test_pointwise_measures(case):
    law = case.law
    for time in case.times:
        x = float(time)
        at_risk = case.sf(x - 1 if law.discrete else x)
        expected = {
            law.cdf: case.peer.cdf(x),
            law.unreliability: case.peer.cdf(x),
            law.reliability: case.sf(x),
            law.pdf: case.density(x),
            law.hazard: case.density(x) / at_risk,
            law.cumulative_hazard: -np.log(case.sf(x)),
            lambda age: law.conditional_reliability(0.01, age=age): case.sf(x + 0.01) / case.sf(x),
            lambda end: law.probability(0, end): case.peer.cdf(x) - case.peer.cdf(0),
        }
        for measure, value in expected.items():
            assert case.at(measure, time) == pytest.approx(value, rel=1e-11)


def test_moments(case):
    law = case.law
    mean = case.expectation(lambda x: x)
    assert case.value(law.mean()) == case.value(law.mttf()) == pytest.approx(mean, rel=1e-9)
    assert mean == pytest.approx(case.peer.mean(), rel=1e-7)
    assert case.value(law.variance()) == pytest.approx(case.expectation(lambda x: (x - mean) ** 2), rel=1e-9)
    assert case.value(law.moment(3)) == pytest.approx(case.expectation(lambda x: x**3), rel=1e-8)
    assert case.value(law.mgf(-0.25)) == pytest.approx(case.expectation(lambda x: np.exp(-x / 4)), rel=1e-9)


def test_mean_residual_life(case):
    time = case.times[1]
    expected = case.expectation(lambda x: x - float(time), time) / case.sf(float(time))
    assert case.at(case.law.mean_residual_life, time) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", [name for name in LAWS if not name.startswith("from")])
def test_entropy_and_a_moment_of_any_order(name):
    case = Case(name, "positive")
    law, order = case.law, sp.Symbol("n", positive=True)
    with np.errstate(all="ignore"):
        entropy = case.expectation(lambda x: -np.log(np.maximum(case.density(x), 1e-300)))
    assert case.value(law.entropy()) == pytest.approx(entropy, rel=1e-8)
    if not law.discrete and law.support[0] != -sp.oo:
        moment = sr.evaluate(law.moment(order), case.point | {order: "1.5"})
        assert float(moment) == pytest.approx(case.expectation(lambda x: x**1.5), rel=1e-8)


def test_quantiles(case):
    for level in (1e-6, 0.3, 0.999):
        assert case.value(case.law.quantile(level)) == pytest.approx(case.ppf(level), rel=1e-9)
    assert float(sr.evaluate(case.law.quantile(p), case.point | {p: 0.7})) == pytest.approx(case.ppf(0.7))


def test_ends_of_the_support(case):
    law = case.numeric
    assert (law.cdf(-sp.oo), sr.evaluate(law.cdf(sp.oo)), sr.evaluate(law.reliability(sp.oo))) == (0, 1, 0)
    lower = law.support[0]
    if lower.is_finite:
        assert (law.cdf(lower - 1), law.pdf(lower - 1), law.reliability(lower - 1)) == (0, 0, 1)
        assert case.value(law.cdf(lower)) == pytest.approx(case.peer.cdf(float(lower)))
        with np.errstate(all="ignore"):
            # SciPy has 0·oo where a density vanishes very fast.
            density = np.nan_to_num(case.density(float(lower) + (0 if law.discrete else 1e-300)))
        assert case.value(law.pdf(lower)) == pytest.approx(density if density < 1e6 else np.inf)
        assert case.value(law.mean_residual_life(lower - 1)) == pytest.approx(
            case.peer.mean() - float(lower) + 1
        )


def test_pickling_and_printing(case):
    copy = pickle.loads(pickle.dumps(case.law))
    assert copy.cdf(t) == case.law.cdf(t) and repr(copy) == repr(case.law)
    assert sp.latex(copy) and "Distribution object" not in sr.latex(copy)


@pytest.mark.parametrize("name", LAWS)
def test_to_scipy_and_back_from_sympy(name):
    case = Case(name, "numbers")
    exported, x = case.law.to_scipy(), np.array(case.times, dtype=float)
    np.testing.assert_allclose(exported.cdf(x), case.peer.cdf(x), rtol=1e-11)
    assert exported.mean() == pytest.approx(case.peer.mean(), rel=1e-7)
    sample = exported.sample(200, rng=1)
    assert abs(sample.mean() - case.peer.mean()) < 4 * exported.standard_deviation() / 200**0.5
    back = sr.Distribution.from_sympy(case.law.to_sympy())
    assert case.value(back.cdf(case.times[1])) == pytest.approx(case.peer.cdf(x[1]), rel=1e-11)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (sr.Normal(0, 1).cdf(-30), "4.906713927148187e-198"),
        (sr.Erlang(5, rate=1).cdf("1e-20"), "8.333333333333333e-103"),
        (sr.Gamma(10**6, rate=1).cdf(10**6), "0.500132980760873"),
        (sr.Weibull(2, 1).hazard(10**6), 2 * 10**6),
        (sr.Poisson(10**6).pdf(10**6), "0.000398942247156244"),
        (sr.Binomial(20_000, "0.5").cdf(9_999), "0.497179087343890"),
        (sr.Geometric("1e-9").reliability(10**9), "0.367879440987503"),
        (sr.Binomial(4, 1).pdf(4), 1),
        (sr.Binomial(4, "0.5").quantile("5/16"), 1),
        (sr.Exponential(1).reliability(t - 5).subs(t, 2), 1),
    ],
    ids=range(10),
)
def test_extreme_points(expr, expected):
    assert close(sr.evaluate(expr), expected)


def test_divergence_is_infinite():
    heavy = sr.Distribution.from_cdf(1 - 1 / (1 + t), t)
    assert heavy.mean() == heavy.variance() == heavy.mean_residual_life(1) == sp.oo
    assert sr.Distribution.from_cdf(1 - 1 / sp.sqrt(1 + t**2), t).mean() == sp.oo
    assert sr.Distribution.from_hazard(sp.exp(-t), t).mean() == sp.oo
    assert sr.Distribution.from_hazard(sp.exp(-t), t).reliability(sp.oo) == sp.exp(-1)
    assert sr.Exponential(1).mgf(1) == sr.LogNormal(0, 1).mgf(s) == sr.Weibull("0.5", 1).mgf("1e-9") == sp.oo
    assert sr.Distribution.from_hazard(2, t).mgf(3) == sp.oo


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Exponential(-0.5), "rate of an Exponential must be positive, not -0.5"),
        (lambda: sr.Exponential(float("nan")), "NaN"),
        (lambda: sr.Exponential(sp.oo), "finite"),
        (lambda: sr.Exponential(a).subs({a: 0}), "positive"),
        (lambda: sr.Gamma(2), "either a rate or a scale"),
        (lambda: sr.Erlang(2.5, rate=1), "whole|integer"),
        (lambda: sr.Binomial(3, 1.5), "probability"),
        (lambda: sr.Geometric(0), "positive"),
        (lambda: sr.Uniform(2, 1), "below"),
        (lambda: sr.Uniform(0, 1).hazard(2), "nothing survives"),
        (lambda: sr.Normal(0, 1).moment(0.5), "integer order"),
        (lambda: sr.Exponential(1).quantile(2), "probability"),
        (lambda: sr.Exponential(1).probability(2, 1), "reversed"),
        (lambda: sr.Exponential(a).to_scipy(), "depends on a"),
        (lambda: sr.Distribution.from_cdf(sp.exp(-a * t), t), "cannot fall"),
        (lambda: sr.Distribution.from_cdf(t, t), "exceeds 1"),
        (lambda: sr.Distribution.from_cdf(1 / (1 + sp.exp(-y)), y), "state its support"),
        (lambda: sr.Distribution.from_cdf(1 - sp.exp(-a), t), "does not depend on t"),
        (lambda: sr.Distribution.from_pdf(sp.exp(-2 * t), t), "integrates to 0.5"),
        (lambda: sr.Distribution.from_pdf(sp.exp(-a * t), t), "integrates to 1/a"),
        (lambda: sr.Distribution.from_hazard(1 - t, t), "negative"),
        (lambda: sr.Distribution.from_sympy(2 * symbolic.Normal("X", 0, 1)), "single"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
