"""Distributions made from others, against SciPy, quadrature and textbook formulas."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel.errors import InputError

D, E, W = sr.Distribution, sr.Exponential, sr.Weibull
t, s, x, a, b, k, n, p, lam, d = sr.symbols("t s x a b k n p lambda d")
y = sr.symbols("y", positive=False)
Z = sr.Normal(0, 1)


def number(formula, **values):
    return pytest.approx(float(sr.evaluate(formula, values, digits=11)), rel=1e-9)


# Each distribution, and SciPy's own name for it.
KNOWN = {
    "shift and scale": (lambda: 3 * W(1.5, 1) + 5, stats.weibull_min(1.5, 5, 3)),
    "mirror": (lambda: 2 - W(2, 3), stats.weibull_max(2, 2, 3)),
    "truncated normal": (lambda: Z.truncated(-1, 2), stats.truncnorm(-1, 2)),
    "truncated Weibull": (lambda: W(2, 1).truncated(0.5, 1.5), stats.truncweibull_min(2, 0.5, 1.5)),
    "logarithm": (lambda: E(1).transformed(-sp.log(x), x), stats.gumbel_r()),
    "exponential": (lambda: E(5).transformed(sp.exp(x), x), stats.pareto(5)),
    "square": (lambda: Z.transformed(x**2, x), stats.chi2(1)),
    "absolute value": (lambda: sr.Normal(1, 1).transformed(abs(y), y), stats.foldnorm(1)),
    "sine": (lambda: sr.Uniform(0, 2 * sp.pi).transformed(sp.sin(x), x), stats.arcsine(-1, 2)),
    "reciprocal": (lambda: 2 / sr.Gamma(4, 1), stats.invgamma(4, 0, 2)),
    "ratio": (lambda: sr.Gamma(2, 1) / sr.Gamma(5, 1), stats.betaprime(2, 5)),
    "lognormal product": (lambda: sr.LogNormal(0, 0.3) * sr.LogNormal(0, 0.4), stats.lognorm(0.5)),
    "order statistic": (lambda: sr.Uniform(0, 1).order_statistic(2, 5), stats.beta(2, 4)),
    "frailty": (lambda: sr.average(E(lam), {lam: sr.Gamma(5, rate=2)}), stats.lomax(5, 0, 2)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_derived_distribution_is_the_known_one(name):
    make, known = KNOWN[name]
    X = pickle.loads(pickle.dumps(make()))
    at = round(float(known.ppf(0.4)), 2)
    assert (number(X.cdf(y), y=at), number(X.reliability(at))) == (known.cdf(at), known.sf(at))
    assert number(X.pdf(y), y=at) == known.pdf(at) and number(X.quantile(0.8)) == known.ppf(0.8)
    assert number(X.moment(2)) == known.moment(2) and sr.latex(X) and repr(X)


def test_products_with_either_sign():
    ratio, product = Z / Z, sr.Uniform(-1, 2) * E(1)
    assert (number(ratio.cdf(2)), number(ratio.pdf(2))) == (stats.cauchy.cdf(2), stats.cauchy.pdf(2))
    assert number(product.cdf(-0.5)) == integrate.quad(lambda u: math.exp(-0.5 / u) / 3, 0, 1)[0]
    assert product.variance() == sp.Rational(7, 4)
    gated = sr.Binomial(1, 0.25) * E(1)
    assert (gated.cdf(0), gated.pdf(1)) == (sp.Rational(3, 4), sp.exp(-1) / 4)


def test_a_function_with_two_turns_and_no_inverse():
    Y = sr.Uniform(-2, 2).transformed(x**3 - 3 * x, x)
    first, second, third = sorted(np.roots([1, 0, -3, -1]))
    assert number(Y.cdf(1)) == (first + 2 + third - second) / 4
    assert number(E(1).transformed(x + sp.exp(x) + x**3, x).cdf(2 + sp.E)) == 1 - math.exp(-1)


def test_a_capped_life_has_an_atom():
    Y = E(lam).transformed(sp.Min(x, a), x)
    assert number(Y.mean(), a=2, **{"lambda": 1}) == 1 - math.exp(-2)
    assert Y.subs({a: 2, lam: 1}).quantile(0.9) == 2


def test_discrete_distributions_stay_discrete():
    N = sr.Poisson(2)
    assert number(N.truncated(0).mean()) == 2 / (1 - math.exp(-2)) and N.truncated(0).pdf(0) == 0
    assert N.transformed(x**2, x).pdf(4) == (2 * N + 1).pdf(5) == N.pdf(2)
    assert (N / 2).cdf(0.5) == N.cdf(1)
    assert number(sr.average(sr.Poisson(lam), {lam: sr.Gamma(3, 1)}).pdf(2)) == stats.nbinom(3, 0.5).pmf(2)
    assert number(sr.average(sr.Binomial(n, 0.5), {n: N}).pdf(1)) == math.exp(-1)


def test_a_mixture():
    X = sr.mixture([(p, W(0.8, 50)), (1 - p, W(3, 1000))])
    assert number(X.mean(), p=0.2) == 10 * math.gamma(2.25) + 800 * math.gamma(4 / 3)
    assert X.subs({p: 1}).reliability(50) == sp.exp(-1)
    heavy = sr.mixture([(0.5, D.from_cdf(1 - (1 + t) ** -a, t)), (0.5, E(1))])
    assert [heavy.variance().subs(a, value) for value in (2, 3)] == [sp.oo, sp.Rational(15, 16)]


def test_stress_and_strength():
    assert sr.stress_strength(sr.k_of_n(2, [E(1)] * 4), E(3)) == sp.Rational(31, 35)
    assert sr.stress_strength(sr.parallel(E(1), 0.4), E(1)) == sp.Rational(7, 10)
    assert sr.stress_strength(sr.Binomial(1, 0.5), sr.Binomial(1, 0.5)) == sp.Rational(1, 4)
    assert sr.stress_strength(5, E(1)) == 1 - sp.exp(-5)
    assert number(sr.stress_strength(sr.Normal(5, 9), sr.Normal(0, 16))) == stats.norm.cdf(1)
    same_shape = sr.stress_strength(W(k, a), W(k, b))
    assert not same_shape.has(sp.Integral) and number(same_shape, k=3, a=2, b=1) == 8 / 9


@pytest.mark.parametrize("X", [E(0.5), W(2, 3), sr.Uniform(0, 4)], ids=repr)
def test_an_order_statistic_of_symbolic_rank_and_size(X):
    Y = X.order_statistic(k, n)
    formulas = Y.reliability(1.5), Y.cdf(1.5), Y.pdf(1.5), Y.mean(), Y.variance()
    assert not any(formula.has(sp.Integral) for formula in formulas)
    for rank in (1, 3, 4):
        S = sr.k_of_n(5 - rank, [X] * 4)
        wanted = S.reliability(1.5), S.cdf(1.5), S.pdf(1.5), S.mean(), S.variance()
        assert [number(f, k=rank, n=4) for f in formulas] == [float(sr.evaluate(f)) for f in wanted]


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (E(0.5), {}),
        (E(0.5), {"switch": 0.9}),
        (E(0.5), {"dormant": 0.2}),
        (E(0.5), {"switch": 0.9, "dormant": 0.2}),
        (sr.Gamma(1.5, 1), {"switch": 0.9}),
    ],
)
def test_standby_of_a_symbolic_number_of_units(X, options):
    def measures(S):
        return S.reliability(2), S.pdf(2), S.mean(), S.laplace(1)

    formulas = measures(sr.standby(X, n=n, **options))
    for count in (1, 3):
        wanted = measures(sr.standby([X] * count, **options))
        assert [number(f, n=count) for f in formulas] == [float(sr.evaluate(f)) for f in wanted]


def test_any_cold_units_have_moments_in_their_number():
    S = sr.standby(W(2, 1), n=n, switch=p)
    wanted = sr.standby([W(2, 1)] * 3, switch=0.9).variance()
    assert (
        number(S.variance(), n=3, p=0.9)
        == number(S.subs({n: 3, p: 0.9}).variance()).expected
        == float(wanted)
    )
    with pytest.raises(InputError, match="put in a number"):
        S.reliability(t)


def test_a_spare_with_a_general_dormant_life():
    wanted = 50 * math.sqrt(math.pi) * (1 + 0.9)
    assert number(sr.standby(W(2, 100), W(2, 100), dormant=W(2, 300)).mttf()) == wanted


def test_general_units_in_a_long_sum():
    # These are gamma variables of one rate, but are not recognised as such.
    X = sr.Gamma(1.5, 1).order_statistic(1, 1)
    S, known = sr.standby([X] * 3), stats.gamma(4.5)
    found = [float(sr.evaluate(each, digits=7)) for each in (S.quantile(0.3), S.mean_residual_life(5))]
    assert found == pytest.approx([known.ppf(0.3), known.expect(lambda u: u - 5, lb=5, conditional=True)])


def test_piecewise_terms_add_piece_by_piece():
    cdf = sum([sr.Uniform(0, 1)] * 4).cdf(t)
    assert not cdf.has(sp.Integral) and len(cdf.args) == 5
    assert [number(cdf, t=at) for at in (0.5, 2, 3.25)] == list(stats.irwinhall(4).cdf([0.5, 2, 3.25]))


def test_transforms_and_entropy():
    assert sr.Gamma(a, rate=b).laplace(s) == (b / (b + s)) ** a and sr.Deterministic(a).laplace(s) == sp.exp(
        -a * s
    )
    assert number(W(a, b).entropy(), a=2, b=100) == stats.weibull_min(2, 0, 100).entropy()
    assert number(sr.Poisson(2).entropy()) == stats.poisson(2).entropy()
    apart = sr.mixture([(0.5, sr.Uniform(0, 1)), (0.5, sr.Uniform(2, 3))])
    assert number(apart.entropy()) == number((2 * sr.Uniform(0, 1)).entropy()).expected == math.log(2)


def test_an_unknown_distribution_takes_a_real_one_through_subs():
    G, real = D.unknown("G"), sr.Gamma(a, rate=b)
    model = sr.mixture([(0.5, G + E(lam)), (0.5, 2 * G)])

    def results(X):
        return X.variance(), X.laplace(s), X.laplace(s).diff(s, 2), X.laplace(s).diff(s).subs(s, 0)

    point = {"a": 2.5, "b": 3, "s": 0.5, "lambda": 2}
    for named, direct in zip(results(model), results(model.subs({G: real})), strict=True):
        named = pickle.loads(pickle.dumps(named))
        assert number(named.subs(G, real), **point) == float(sr.evaluate(direct, point))
        assert named.subs({G: real, lam: 2}, simultaneous=True).free_symbols <= {a, b, s}
    assert sr.latex(G.laplace(lam) ** 2 / G.mean()).count("g^") == 1
    assert sr.average(sp.exp(-lam * x), {x: G}) == G.laplace(lam)
    with pytest.raises(InputError, match="has an atom"):
        (E(1) + G).reliability(t).subs(G, sr.Deterministic(1))
    with pytest.raises(InputError, match="must be a distribution"):
        model.subs({G: 3})


@pytest.mark.parametrize(
    "call",
    [
        (W(a, b).variance,),
        (E(lam).truncated(0, b).mean,),
        (W(a, b).transformed(1 / x, x).cdf, t),
        ((E(lam) / E(d)).reliability, t),
        (sr.stress_strength, E(a), E(b)),
        (sr.average(E(lam), {lam: sr.Gamma(2, rate=b)}).reliability, t),
        (sr.Erlang(2, lam).renewal_function, t),
    ],
)
def test_the_steps_of_a_derivation_hold(call):
    derivation = sr.derive(*call)
    assert derivation.result == call[0](*call[1:]) and len(derivation.steps) > 2
    point = {
        symbol: sp.Rational(n + 5, 4)
        for n, symbol in enumerate(["a", "b", "d", "lambda", "s", "t", "x", "u", "y"])
    }
    for step in derivation.steps:
        assert float(sr.evaluate(step.lhs, point, digits=11)) == number(step.rhs, **point)


def test_a_family_from_public_names():
    class Burr(sr.Family):
        domains = {"c": "positive", "k": "positive"}  # noqa: RUF012

        def cdf_formula(self, t):
            return 1 - (1 + t**self.c) ** -self.k

    assert number(Burr(1.19277354, k=3).reliability(120)) == stats.burr12(1.19277354, 3).sf(120)
    assert Burr(a, b).subs({a: 1, b: 3}).mean() == sp.S.Half
    for wrong in (lambda: Burr(1), lambda: Burr(1, c=2), lambda: Burr(1, -2)):
        with pytest.raises(InputError):
            wrong()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sr.mixture([(0.5, E(1)), (0.4, E(2))]), "sum to 0.9"),
        (lambda: sr.mixture([(a, E(1)), (b, E(2))]), "1 minus the others"),
        (lambda: sr.mixture([(1.5, E(1)), (-0.5, E(2))]), "weight of component 1"),
        (lambda: sr.mixture([(E(1), 1)]), "pair"),
        (lambda: E(1).truncated(3, 2), "empty"),
        (lambda: sr.Uniform(0, 1).truncated(2, 3), "probability 0"),
        (lambda: E(1).truncated(a, b).subs({a: 2, b: 1}), "empty"),
        (lambda: E(1).order_statistic(4, 3), "above the sample size"),
        (lambda: E(1).order_statistic(n + 1, n), "above the sample size"),
        (lambda: Z.transformed(sp.log(x), x), "not real"),
        (lambda: Z.transformed(abs(x), x), "declared positive"),
        (lambda: E(1).transformed(a, x), "does not depend"),
        (lambda: E(1).transformed(sp.sin(x), x), "where it turns"),
        (lambda: sr.Poisson(1).transformed(sp.log(x), x), "at an atom"),
        (lambda: E(1) / sr.Poisson(1), "can be 0"),
        (lambda: E(1) + "two", "not a number"),
        (lambda: sr.average(E(lam), {lam: Z}), "must be positive"),
        (lambda: sr.standby(E(1), E(2), n=n), "one unit"),
        (lambda: D.unknown(""), "needs a name"),
        (lambda: Z.renewal_function(1), "negative"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
