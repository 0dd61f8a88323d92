"""Every record of the table goes through reading, writing, evaluate, lambdify, bounds and verify."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.special.rewrites import Upper
from symrel.numerics.special.table import FUNCTIONS

x = sr.symbols("x")
Q = sp.Rational
# Every other function is tried at x alone. All are real for x from 1/4 to 3/4.
CASES = {
    sp.acosh: [(x + 1,)],
    sp.acoth: [(x + 1,)],
    sp.Ei: [(x,), (-x,)],
    sp.expint: [(Q(4, 3), x)],
    sp.uppergamma: [(Q(4, 3), x)],
    sp.lowergamma: [(Q(4, 3), x)],
    sp.binomial: [(x + 3, Q(4, 3))],
    sp.RisingFactorial: [(x, Q(4, 3))],
    sp.FallingFactorial: [(x + 3, Q(4, 3))],
    sp.polygamma: [(0, x), (1, x), (2, x)],
    sp.harmonic: [(x,), (x, 2)],
    sp.beta: [(x, Q(4, 3))],
    sp.betainc: [(Q(4, 3), Q(2, 3), 0, x)],
    sp.betainc_regularized: [(Q(4, 3), Q(2, 3), 0, x)],
    **{
        bessel: [(Q(1, 3), x), (Q(7, 3), 9 * x), (Q(-5, 3), x), (Q(3, 2), x)]
        for bessel in (sp.besselj, sp.bessely, sp.besseli, sp.besselk)
    },
    sp.LambertW: [(x,), (-x / 3, -1)],
    sp.zeta: [(x + 1,), (3, x)],
    sp.polylog: [(Q(5, 2), x), (-2, x)],
    sp.hyper: [([Q(1, 3)], [Q(5, 2)], -9 * x), ([Q(1, 3), Q(4, 3)], [Q(5, 2)], -9 * x)],
}
FORMULAS = [function(*arguments) for function in FUNCTIONS for arguments in CASES.get(function, [(x,)])]
POINTS = [Q(k, 16) for k in range(4, 13)]
MISSING = {
    "erfcinv": lambda y: mpmath.erfinv(1 - y),
    "harmonic": lambda n, m=1: mpmath.harmonic(n) if m == 1 else mpmath.zeta(m) - mpmath.zeta(m, n + 1),
    "regularized": lambda *arguments: mpmath.betainc(*arguments, regularized=True),
}


def by_mpmath(formula, point):
    formula = formula.replace(sp.betainc_regularized, sp.Function("regularized"))
    with mpmath.workdps(40):
        return sp.lambdify(x, formula, [MISSING, "mpmath"])(mpmath.mpf(point.p) / point.q).real


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_a_function_works_everywhere(formula):
    values = [by_mpmath(formula, point) for point in POINTS]
    assert close(sr.evaluate(formula, {x: POINTS[1]}, digits=30), values[1], 30)
    assert np.allclose(sr.lambdify(x, formula)(POINTS), np.array(values, float), rtol=1e-12, atol=0)

    lower, upper = sr.evaluate(sr.bounds(formula, {x: (POINTS[0], POINTS[-1])}))
    slack = 1e-14 * max(map(abs, values)), (max(values) - min(values)) / 10
    assert -slack[0] <= min(values) - lower <= slack[1] and -slack[0] <= upper - max(values) <= slack[1]

    text = sr.latex(formula)
    assert close(sr.evaluate(sr.parse_latex(text), {"x": POINTS[1]}), values[1], 14)
    if formula.has(sp.zeta):
        # In plain text zeta may be a symbol, so only `verify`, which tries each reading, is sure of it.
        assert sr.verify(str(formula), formula).status == "proved"
    else:
        assert close(sr.evaluate(sr.parse(str(formula)), {"x": POINTS[1]}), values[1], 14)
    assert sr.verify(text + " + 10^{-6} x", formula, domain={x: (0.25, 0.75)}).status == "refuted"


def rewritten(formula):
    record = FUNCTIONS.get(formula.func)
    if (
        record
        and record.rewrite
        and (not record.rewrite_where or record.rewrite_where(*formula.args).is_positive)
    ):
        return record.rewrite(*formula.args)
    return None


@pytest.mark.parametrize("formula", [each for each in FORMULAS if rewritten(each) is not None], ids=str)
def test_a_rewrite_keeps_the_value(formula):
    other = rewritten(formula).replace(Upper, sp.uppergamma)
    assert close(sr.evaluate(other, {x: POINTS[1]}), by_mpmath(formula, POINTS[1]), 14)


@pytest.mark.parametrize(
    ("printed", "derived"),
    [
        (sp.besselk(Q(1, 2), 2 * x), sp.sqrt(sp.pi / (4 * x)) * sp.exp(-2 * x)),
        (sp.besseli(0, x) - sp.besseli(2, x), 2 * sp.besseli(1, x) / x),
        (sp.harmonic(x + 1) - sp.harmonic(x), 1 / (x + 1)),
        (sp.rf(x + 1, x), sp.gamma(2 * x + 1) / sp.gamma(x + 1)),
        (sp.zeta(2, x) - sp.zeta(2, x + 1), x**-2),
    ],
)
def test_identities_are_proved(printed, derived):
    assert sr.verify(printed, derived).status == "proved"


def test_hypergeometric_digits_are_proved_where_flint_can():
    assert enclose(sp.hyper([Q(1, 3), Q(4, 3)], [Q(5, 2)], -x), {x: 7}).certified
    continued = sp.hyper([1, 1, 1], [2, 2], -x)
    assert not enclose(continued, {x: 7}).certified
    assert close(sr.evaluate(continued, {x: 7}), -sp.polylog(2, -7) / 7, 14)


def test_a_generalised_harmonic_number():
    assert sr.evaluate(sp.harmonic(x, 2), {x: 5}) == 5269 / 3600


@pytest.mark.parametrize(
    "formula",
    [
        sp.expint(2, 90 * x),
        sp.uppergamma(Q(1, 3), x),
        sp.besselj(Q(1, 3), 30 * x),
        sp.LambertW(-x / 3, -1),
        sp.zeta(4 * x),
    ],
    ids=str,
)
def test_long_arrays_are_looked_up_to_the_same_accuracy(formula):
    points = np.random.default_rng(1).uniform(0.1, 1, 20_000)
    values = sr.lambdify(x, formula)(points)
    exact = [float(sr.evaluate(formula, {x: point})) for point in points[:150]]
    assert np.allclose(values[:150], exact, rtol=1e-12, atol=0)
