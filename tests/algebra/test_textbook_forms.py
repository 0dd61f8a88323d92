"""Standard results, each equal to a textbook's form and at most a quarter longer.

Each form is the one that books print, and none was copied from a result.
"""

import pytest
import sympy as sp
from sympy import exp, gamma, log, oo, pi, sqrt

import symrel as sr

t, s, r, p, a, b, c, lam, mu = sr.symbols("t s r p a b c lambda mu")
n = sp.Symbol("n", integer=True, positive=True)
POINTS = [
    {t: "0.8", s: "0.2", r: "0.6", p: "0.3", a: "2.5", b: "3.5", c: "0.4", lam: "0.7", mu: "1.9", n: 4},
    {t: "3.1", s: "0.1", r: "1.2", p: "0.8", a: "3.2", b: "4.1", c: "0.9", lam: "0.3", mu: "0.5", n: 1},
]
D, E, W = sr.Distribution, sr.Exponential, sr.Weibull


def where(condition, value):
    return sp.Piecewise((value, condition), (oo, True))


def cdf(formula, support=None):
    return D.from_cdf(formula, t, support)


def unit():
    return sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu})


def pair():
    return sr.MarkovChain({(2, 1): 2 * lam, (1, 2): mu, (1, 0): lam, (0, 1): mu})


def log_logistic():
    return cdf(1 / (1 + (t / b) ** -a))


def pareto():
    return cdf(1 - (b / t) ** a, (b, oo))


def lomax():
    return cdf(1 - (1 + t / b) ** -a)


def lindley():
    return D.from_pdf(lam**2 / (1 + lam) * (1 + t) * exp(-lam * t), t)


RESULTS = {
    "exponential mgf": (lambda: E(lam).mgf(s), lam / (lam - s)),
    "exponential moment": (lambda: E(lam).moment(r), gamma(r + 1) / lam**r),
    "exponential quantile": (lambda: E(lam).quantile(p), -log(1 - p) / lam),
    "exponential entropy": (lambda: E(lam).entropy(), 1 - log(lam)),
    "exponential residual life": (lambda: E(lam).mean_residual_life(t), 1 / lam),
    "Weibull hazard": (lambda: W(a, b).hazard(t), a / b * (t / b) ** (a - 1)),
    "Weibull variance": (lambda: W(a, b).variance(), b**2 * (gamma(1 + 2 / a) - gamma(1 + 1 / a) ** 2)),
    "Weibull quantile": (lambda: W(a, b).quantile(p), b * (-log(1 - p)) ** (1 / a)),
    "Weibull entropy": (lambda: W(a, b).entropy(), sp.EulerGamma * (1 - 1 / a) + log(b / a) + 1),
    "Weibull conditional": (
        lambda: W(a, b).conditional_reliability(t, s),
        exp((s / b) ** a - ((s + t) / b) ** a),
    ),
    "Rayleigh variance": (lambda: sr.Rayleigh(b).variance(), (4 - pi) * b**2 / 2),
    "gamma variance": (lambda: sr.Gamma(a, rate=lam).variance(), a / lam**2),
    "gamma transform": (lambda: sr.Gamma(a, rate=lam).laplace(s), (lam / (lam + s)) ** a),
    "lognormal variance": (lambda: sr.LogNormal(mu, c).variance(), (exp(c**2) - 1) * exp(2 * mu + c**2)),
    "uniform variance": (lambda: sr.Uniform(a, b).variance(), (b - a) ** 2 / 12),
    "uniform residual life": (
        lambda: sr.Uniform(0, b).mean_residual_life(t),
        sp.Piecewise(((b - t) / 2, t < b)),
    ),
    "Lindley hazard": (lambda: sr.Lindley(lam).hazard(t), lam**2 * (1 + t) / (1 + lam + lam * t)),
    "Lindley residual life": (
        lambda: sr.Lindley(lam).mean_residual_life(t),
        (2 + lam + lam * t) / (lam * (1 + lam + lam * t)),
    ),
    "own Lindley reliability": (lambda: lindley().reliability(t), (1 + lam * t / (1 + lam)) * exp(-lam * t)),
    "own Lindley moment": (lambda: lindley().moment(r), gamma(r + 1) * (lam + r + 1) / (lam**r * (lam + 1))),
    "own Lindley variance": (lambda: lindley().variance(), (lam**2 + 4 * lam + 2) / (lam * (lam + 1)) ** 2),
    "own log-logistic hazard": (
        lambda: log_logistic().hazard(t),
        a / b * (t / b) ** (a - 1) / (1 + (t / b) ** a),
    ),
    "own log-logistic density": (
        lambda: log_logistic().pdf(t),
        a / b * (t / b) ** (a - 1) / (1 + (t / b) ** a) ** 2,
    ),
    "own log-logistic mean": (lambda: log_logistic().mean(), where(a > 1, b * pi / a / sp.sin(pi / a))),
    "own log-logistic quantile": (lambda: log_logistic().quantile(p), b * (p / (1 - p)) ** (1 / a)),
    "own Pareto mean": (lambda: pareto().mean(), where(a > 1, a * b / (a - 1))),
    "own Pareto moment": (lambda: pareto().moment(r), where(a > r, a * b**r / (a - r))),
    "own Pareto quantile": (lambda: pareto().quantile(p), b * (1 - p) ** (-1 / a)),
    "own Lomax hazard": (lambda: lomax().hazard(t), a / (b + t)),
    "own Lomax variance": (lambda: lomax().variance(), where(a > 2, a * b**2 / ((a - 1) ** 2 * (a - 2)))),
    "own Lomax residual life": (lambda: lomax().mean_residual_life(t), where(a > 1, (b + t) / (a - 1))),
    "own Lomax entropy": (lambda: lomax().entropy(), log(b / a) + 1 + 1 / a),
    "own Burr moment": (
        lambda: cdf(1 - (1 + t**a) ** -b).moment(r),
        where(a * b > r, b * sp.beta(b - r / a, 1 + r / a)),
    ),
    "own Frechet mean": (lambda: cdf(exp(-((b / t) ** a))).mean(), where(a > 1, b * gamma(1 - 1 / a))),
    "own Kumaraswamy moment": (lambda: cdf(1 - (1 - t**a) ** b, (0, 1)).moment(r), b * sp.beta(1 + r / a, b)),
    "own Maxwell mean": (
        lambda: D.from_pdf(sqrt(2 / pi) * t**2 * exp(-(t**2) / (2 * b**2)) / b**3, t).mean(),
        2 * b * sqrt(2 / pi),
    ),
    "own transmuted mean": (
        lambda: cdf((1 - exp(-t / b)) * (1 + c * exp(-t / b))).mean(),
        b * (2 - c) / 2,
    ),
    "own exponentiated mean": (
        lambda: cdf((1 - exp(-lam * t)) ** a).mean(),
        (sp.digamma(a + 1) + sp.EulerGamma) / lam,
    ),
    "own exponentiated quantile": (
        lambda: cdf((1 - exp(-lam * t)) ** a).quantile(p),
        -log(1 - p ** (1 / a)) / lam,
    ),
    "hyperbolic hazard": (lambda: D.from_hazard(a / (b + t), t).reliability(t), (1 + t / b) ** -a),
    "power hazard": (lambda: D.from_hazard(a * t**b, t).reliability(t), exp(-a * t ** (b + 1) / (b + 1))),
    "Gompertz hazard": (
        lambda: D.from_hazard(a * exp(c * t), t).reliability(t),
        exp(-a / c * (exp(c * t) - 1)),
    ),
    "Gompertz mean": (lambda: D.from_hazard(a * exp(c * t), t).mean(), exp(a / c) * sp.expint(1, a / c) / c),
    "Gompertz quantile": (
        lambda: D.from_hazard(a * exp(c * t), t).quantile(p),
        log(1 - c / a * log(1 - p)) / c,
    ),
    "linear hazard quantile": (
        lambda: D.from_hazard(a + b * t, t).quantile(p),
        (sqrt(a**2 - 2 * b * log(1 - p)) - a) / b,
    ),
    "series MTTF": (lambda: sr.series(E(lam), E(mu)).mttf(), 1 / (lam + mu)),
    "parallel MTTF": (lambda: sr.parallel(E(lam), E(mu)).mttf(), 1 / lam + 1 / mu - 1 / (lam + mu)),
    "two of three": (
        lambda: sr.k_of_n(2, E(lam), n=3).reliability(t),
        3 * exp(-2 * lam * t) - 2 * exp(-3 * lam * t),
    ),
    "n in parallel": (lambda: sr.k_of_n(1, E(lam), n=n).mttf(), sp.harmonic(n) / lam),
    "Weibulls in parallel": (
        lambda: sr.parallel(W(a, b), W(a, b)).mttf(),
        b * gamma(1 + 1 / a) * (2 - 2 ** (-1 / a)),
    ),
    "Weibulls in series": (lambda: sr.series(W(a, b), W(a, b)).mttf(), b * 2 ** (-1 / a) * gamma(1 + 1 / a)),
    "cold standby": (lambda: sr.standby(E(lam), E(lam)).reliability(t), (1 + lam * t) * exp(-lam * t)),
    "stress and strength": (lambda: sr.stress_strength(E(lam), E(mu)), mu / (lam + mu)),
    "availability": (
        lambda: unit().availability(["up"], t),
        mu / (lam + mu) + lam / (lam + mu) * exp(-(lam + mu) * t),
    ),
    "interval availability": (
        lambda: unit().interval_availability(["up"], t),
        mu / (lam + mu) + lam * (1 - exp(-(lam + mu) * t)) / ((lam + mu) ** 2 * t),
    ),
    "pair MTTF": (lambda: pair().time_to_failure([2, 1]).mttf(), (3 * lam + mu) / (2 * lam**2)),
    "pair availability": (
        lambda: pair().availability([2, 1]),
        mu * (mu + 2 * lam) / (mu**2 + 2 * lam * mu + 2 * lam**2),
    ),
    "M/M/1 number": (lambda: sr.Queue(lam, mu).mean_number(), lam / (mu - lam)),
    "M/M/1 wait": (lambda: sr.Queue(lam, mu).mean_wait(), lam / (mu * (mu - lam))),
    "M/M/1 probability": (lambda: sr.Queue(lam, mu).probability(n), (1 - lam / mu) * (lam / mu) ** n),
    "averaged reliability": (
        lambda: sr.average(E(lam), {lam: (a, b)}).reliability(t),
        (exp(-a * t) - exp(-b * t)) / ((b - a) * t),
    ),
    "averaged MTTF": (lambda: sr.average(E(lam), {lam: (a, b)}).mttf(), log(b / a) / (b - a)),
    "gamma frailty": (
        lambda: sr.average(E(lam), {lam: sr.Gamma(a, rate=b)}).reliability(t),
        (1 + t / b) ** -a,
    ),
    "sensitivity of a mean": (
        lambda: sr.sensitivity(W(a, b).mean(), a),
        -b * gamma(1 + 1 / a) * sp.digamma(1 + 1 / a) / a**2,
    ),
    "elasticity of a reliability": (
        lambda: sr.sensitivity(W(a, b).reliability(t), b, elasticity=True),
        a * (t / b) ** a,
    ),
}


def operations(expr):
    if isinstance(expr, sp.Piecewise):
        return sum(1 + operations(value) + sp.count_ops(condition) for value, condition in expr.args)
    return sp.count_ops(expr)


@pytest.mark.parametrize("name", RESULTS)
def test_result_has_the_textbook_form(name):
    derive, textbook = RESULTS[name]
    result = derive()
    for point in POINTS:
        assert float(sr.evaluate(result, point)) == pytest.approx(
            float(sr.evaluate(textbook, point)), rel=1e-13
        )
    assert operations(result) <= 1.25 * operations(textbook), result
