"""Linear combinations, against matrix exponentials, quadrature and enumeration."""

import itertools
import pickle
import random

import mpmath
import pytest
import sympy as sp
from reference import close
from scipy import stats

import symrel as sr

t, a, b, lam, s = sr.symbols("t a b lambda s")
x = sp.Symbol("x", real=True)


def stages(*rates):
    return sr.linear_combination([(1, sr.Exponential(rate=rate)) for rate in rates])


def passage(rates, time):
    """The reliability and density of stages in a row, from the matrix exponential."""
    generator = mpmath.zeros(len(rates))
    for i, rate in enumerate(rates):
        generator[i, i] = -rate
        if i + 1 < len(rates):
            generator[i, i + 1] = rate
    row = mpmath.expm(generator * time)[0, :]
    return sum(row), row[len(rates) - 1] * rates[-1]


@pytest.mark.parametrize(
    ("rates", "time", "expected"),
    [
        (["0.001", "0.001"], 1000, 2 / sp.E),
        ([0.3, 0.1 + 0.2], 5, "0.557825400371075"),
        ([sp.Rational(10**6 + k, 10**9) for k in range(4)], 1000, "0.981011751153894"),
    ],
)
def test_equal_and_nearly_equal_rates(rates, time, expected):
    assert close(sr.evaluate(stages(*rates).reliability(time)), expected, 14)
    symbols = sr.symbols(f"r:{len(rates)}")
    formula = stages(*symbols).reliability(t)
    assert close(sr.evaluate(formula, {t: time, **dict(zip(symbols, rates, strict=True))}), expected, 14)
    assert close(sr.lambdify([t, *symbols], formula)(time, *[float(rate) for rate in rates]), expected, 11)


@pytest.mark.parametrize("seed", range(6))
def test_erlang_terms_against_the_matrix_exponential(seed):
    draw = random.Random(seed).randint
    terms = [(draw(1, 3), draw(1, 3), draw(1, 4)) for _ in range(draw(1, 4))]
    law = sr.linear_combination([(c, sr.Erlang(k, rate=r)) for c, k, r in terms])
    assert not law.reliability(t).has(sp.Integral)
    for time in ("1e-4", "2.5", "90"):
        with mpmath.workdps(90):
            rates = [mpmath.mpf(r) / c for c, k, r in terms for _ in range(k)]
            reliability, density = passage(rates, mpmath.mpf(time))
            expected = {law.reliability: reliability, law.pdf: density, law.cdf: 1 - reliability}
        for measure, value in expected.items():
            assert close(sr.evaluate(measure(t), {t: time}), value, 14)


@pytest.mark.parametrize("time", [-7, -0.5, 0, 0.25, 6])
def test_negative_coefficients_against_quadrature(time):
    law = sr.linear_combination([(2, sr.Erlang(2, rate=3)), (-1, sr.Erlang(3, rate=2))])
    first, second = stats.gamma(2, scale=2 / 3), stats.gamma(3, scale=1 / 2)
    start = max(0, -time)
    for ours, theirs in ((law.pdf, first.pdf), (law.cdf, first.cdf)):
        expected = mpmath.fp.quad(
            lambda y, f=theirs: f(time + y) * second.pdf(y), [start, start + 4, start + 40]
        )
        assert close(sr.evaluate(ours(x), {x: time}), expected, 10)
    assert sr.evaluate(law.cdf(time)) + sr.evaluate(law.reliability(time)) == pytest.approx(1, abs=1e-15)


def test_all_negative_coefficients_mirror_the_law():
    law = sr.linear_combination([(-1, sr.Exponential(rate=1)), (-1, sr.Exponential(rate=2))])
    assert law.support == (-sp.oo, 0)
    assert (law.cdf(-3), law.pdf(-3), law.cdf(1)) == (stages(1, 2).reliability(3), stages(1, 2).pdf(3), 1)
    assert close(sr.evaluate(law.quantile("0.25")), -sr.evaluate(stages(1, 2).quantile("0.75")))


@pytest.mark.parametrize("weight", ["-2", "0.25", "3"])
@pytest.mark.parametrize("part", [sr.Exponential(rate=2), sr.Uniform(1, 2)])
def test_a_coefficient_of_unknown_sign(weight, part):
    w = sp.Symbol("w", real=True)
    law = sr.linear_combination([(w, part), (1, sr.Exponential(rate=1))])
    for time in (-1, 2):
        assert close(sr.evaluate(law.cdf(time), {w: weight}), sr.evaluate(law.subs({w: weight}).cdf(time)))


def test_plain_symbols_count_as_positive():
    p, q, r = sp.symbols("p q r")
    law = sr.linear_combination([(p, sr.Exponential(rate=r)), (q, sr.Exponential(rate=r))])
    assert sp.simplify(law.pdf(t) - r / (p - q) * (sp.exp(-r * t / p) - sp.exp(-r * t / q))) == 0
    assert law.subs({q: p}).reliability(t) == sr.Erlang(2, scale=p / r).reliability(t)


def test_moments_and_the_generating_function():
    law = sr.linear_combination([(a, sr.Exponential(rate=lam)), (-b, sr.Erlang(2, rate=lam))])
    assert sp.simplify(law.mgf(s) - lam**3 / ((lam - a * s) * (lam + b * s) ** 2)) == 0
    for order in range(1, 5):
        assert sp.simplify(law.moment(order) - law.mgf(s).diff(s, order).subs(s, 0)) == 0
    assert sp.simplify(law.variance() - (a**2 + 2 * b**2) / lam**2) == 0
    assert stages(1, 2).mgf(1) == sp.oo
    assert close(sr.evaluate(stages(1, 2).moment("0.5")), sp.sqrt(sp.pi) * (1 - sp.sqrt(2) / 4))


def test_moments_that_diverge():
    heavy = sr.Distribution.from_cdf(t / (1 + t), t)
    assert sr.linear_combination([(-1, heavy), (1, sr.Exponential(rate=1))]).mean() == -sp.oo
    with pytest.raises(sr.SymrelError, match="does not exist"):
        sr.linear_combination([(-1, heavy), (1, heavy)]).mean()


def test_forty_terms():
    # The greatest of n unit exponentials is the sum of stages with the rates 1 to n.
    assert close(sr.evaluate(stages(*range(1, 41)).cdf("0.1")), (1 - sp.exp(-sp.Rational(1, 10))) ** 40, 14)


OTHERS = {
    "weibull": (2, sr.Weibull(shape="0.7", scale=1), stats.weibull_min(0.7, scale=2)),
    "gamma": (1, sr.Gamma(shape="2.5", rate=3), stats.gamma(2.5, scale=1 / 3)),
    "lognormal": (1, sr.LogNormal(0, "0.5"), stats.lognorm(0.5)),
    "uniform": (-1, sr.Uniform(1, 2), stats.uniform(-2, 1)),
    "normal": (-2, sr.Normal(mean=1, variance=1), stats.norm(-2, 2)),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_families_are_convolved(name):
    coefficient, part, peer = OTHERS[name]
    law = sr.linear_combination([(coefficient, part), (1, sr.Uniform(0, 3))])
    for time in (0.5, 4):
        assert float(sr.evaluate(law.pdf(time))) == pytest.approx((peer.cdf(time) - peer.cdf(time - 3)) / 3)
        seams = sorted({0, 3, *(min(3, max(0, time - end)) for end in peer.support())})
        expected = mpmath.fp.quad(lambda y, time=time: peer.cdf(time - y), seams) / 3
        assert float(sr.evaluate(law.cdf(t), {t: time})) == pytest.approx(expected, rel=1e-10)
        assert float(sr.evaluate(law.reliability(time))) == pytest.approx(1 - expected, abs=1e-10)
    assert float(sr.evaluate(law.variance())) == pytest.approx(peer.var() + 0.75)


def test_three_uniforms_give_the_irwin_hall_law():
    law = sr.linear_combination([sr.Uniform(0, 1)] * 3)
    assert close(sr.evaluate(law.cdf("1.25")), sp.Rational(125 - 3, 64 * 6))
    assert close(sr.evaluate(law.pdf("1.5")), "0.75")


def test_gammas_of_one_scale_and_normals_stay_closed():
    gammas = sr.linear_combination([(2, sr.Gamma(shape=a, rate=2)), (1, sr.Gamma(shape=b, rate=1))])
    assert gammas.pdf(t) == sr.Gamma(shape=a + b, rate=1).pdf(t)
    normals = sr.linear_combination([(2, sr.Normal(1, 1)), (-1, sr.Normal(3, 5))])
    assert normals.cdf(x) == sr.Normal(-1, 9).cdf(x)


@pytest.mark.parametrize("order", [1, -1])
def test_a_waiting_time_with_its_atom_plus_a_service_time(order):
    wait = sr.Queue(arrival=1, service=3).waiting_time()
    for service in (sr.Exponential(rate=3), sr.Weibull(shape=1, scale="1/3")):
        law = sr.linear_combination([wait, service][::order])
        for measure in ("pdf", "cdf", "reliability"):
            assert close(sr.evaluate(getattr(law, measure)(2)), getattr(sr.Exponential(rate=2), measure)(2))


@pytest.mark.parametrize("coefficients", [(1, 1), (2, -3), (-1, 2)])
def test_discrete_terms_against_enumeration(coefficients):
    parts = [sr.Binomial(3, "0.25"), sr.Binomial(4, "0.5")]
    law = sr.linear_combination(zip(coefficients, parts, strict=True))
    outcomes = [
        (coefficients[0] * i + coefficients[1] * j, parts[0].pdf(i) * parts[1].pdf(j))
        for i, j in itertools.product(range(4), range(5))
    ]
    for k in (-4, -1, 0, 3, 5):
        assert law.pdf(k) == sum(p for value, p in outcomes if value == k)
        assert law.cdf(k) == 1 - law.reliability(k) == sum(p for value, p in outcomes if value <= k)


def test_a_count_plus_a_time():
    law = sr.linear_combination([("0.5", sr.Poisson(2)), (1, sr.Exponential(rate=1))])
    expected = sum(stats.poisson(2).pmf(k) * stats.expon.sf(1.7 - k / 2) for k in range(60))
    assert float(sr.evaluate(law.reliability(t), {t: 1.7})) == pytest.approx(expected, rel=1e-12)


def test_it_nests_pickles_and_is_a_part_of_a_system():
    inner = stages(1, lam)
    outer = pickle.loads(pickle.dumps(sr.linear_combination([(2, inner), (0, inner), (1, stages(3))])))
    assert sp.simplify(outer.reliability(t) - stages("0.5", lam / 2, 3).reliability(t)) == 0
    assert sr.series(stages(1, 2), sr.Exponential(rate=1)).mttf() == sp.Rational(2, 3)
    assert repr(inner) == "linear_combination([(1, Exponential(rate=1)), (1, Exponential(rate=lambda))])"
    assert r"X_{2} \sim" in sr.latex(inner)


@pytest.mark.parametrize(("measure", "argument"), [("cdf", t), ("pdf", t), ("moment", 2)])
def test_each_step_of_a_derivation_holds(measure, argument):
    law = sr.linear_combination([(a, sr.Exponential(rate=lam)), (b, sr.Erlang(2, rate=lam))])
    steps = sr.derive(getattr(law, measure), argument).steps
    assert steps
    assert all(sr.verify(step.lhs, step.rhs).holds for step in steps)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([], "at least one term"),
        ([(0, sr.Exponential(rate=1))], "not 0"),
        ([(sr.Exponential(rate=1), 2)], "term 1 must be a pair"),
        ([(sp.oo, sr.Exponential(rate=1))], "coefficient of term 1"),
        (3, "list of pairs"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.linear_combination(terms)
