import mpmath
import pytest
import sympy as sp
from chain_cases import agrees, same, units

import symrel as sr

t, a, b, c = sr.symbols("t a b c")


@pytest.mark.parametrize(
    ("reliability", "expected"),
    [
        ((1 + a * t) * sp.exp(-a * t), 2 / a),
        (1 - (1 - sp.exp(-a * t)) ** 3, 11 / (6 * a)),
        (sp.exp(-3 * t) * sp.cosh(2 * t), sp.Rational(3, 5)),
        (sp.exp(-a * t) * sp.cos(b * t), a / (a**2 + b**2)),
        (sp.exp(-1e-6 * t), 10**6),
        (sp.exp(-((t / a) ** 2)), a * sp.sqrt(sp.pi) / 2),
        (0, 0),
    ],
)
def test_mttf(reliability, expected):
    assert same(sr.mttf(reliability, t), expected)


@pytest.mark.parametrize(
    "reliability",
    [
        1,
        (a + b * sp.exp(-t)) / (a + b),
        sp.exp(-t) * sp.cosh(2 * t),
        sp.exp(-t) * sp.cosh(t),
        1 / (1 + t),
        3**t * sp.exp(-t),
    ],
)
def test_mttf_is_infinite_when_failure_is_not_certain(reliability):
    assert sr.mttf(reliability, t) is sp.oo


def test_a_constant_that_cancels_is_no_divergence():
    assert sr.mttf(a / (a + b) + b / (a + b) - 1 + sp.exp(-t), t) == 1


def test_a_rate_of_unknown_sign_keeps_its_condition():
    formula = sr.mttf(sp.exp(-(a - b) * t), "t")
    assert formula.subs({a: 3, b: 1}) == sp.S.Half and formula.subs({a: 1, b: 3}) is sp.oo
    assert sr.evaluate(sr.sensitivity(formula, a), {a: 3, b: 1}) == -0.25
    with pytest.raises(sr.SymrelError):
        sr.evaluate(sr.sensitivity(formula, a), {a: 1, b: 3})


@pytest.mark.parametrize(
    "rates",
    [
        units(2, a, b),
        units(3, a, b),
        units(5, a, b),
        {(0, 1): a, (1, 2): b, (2, 0): c, (0, 3): a, (1, 3): a, (2, 3): a},
    ],
    ids=["quadratic", "cubic", "quintic", "cycle"],
)
def test_the_integral_of_a_chains_reliability_is_its_linear_solve(rates):
    chain = sr.MarkovChain(rates)
    life = chain.time_to_failure(chain.states[:-1])
    assert same(sr.mttf(life.reliability(t), t), life.mttf())
    assert same(sr.mttf(2 * t * life.reliability(t), t), life.moment(2))


def test_products_of_chains_close_without_radicals():
    two, three = (sr.MarkovChain(units(n, a, 2)).time_to_failure(range(n)).reliability(t) for n in (2, 3))
    for formula in (two**2, three**2, two * three):
        closed = sr.mttf(formula, t)
        assert closed.is_rational_function(a)
        assert agrees(closed, sr.evaluate(sp.Integral(formula, (t, 0, sp.oo)), {a: 1}), {a: 1})


def test_products_of_compact_chains_are_one_linear_system():
    life = sr.MarkovChain(units(18, 1, 1)).time_to_failure(range(18))
    reliability = life.reliability(t)
    assert same(sr.mttf(reliability * sp.exp(-a * t), t), (1 - life.mgf(-a)) / a)
    assert sr.mttf(2 * t * reliability, t) == life.moment(2)
    curve = sr.lambdify([t], reliability)
    expected = mpmath.fp.quad(lambda x: curve(x) ** 2, [0, 2, 5, 12, 30, 80])
    assert agrees(sr.mttf(reliability**2, t), expected, digits=10)


def test_a_root_sum_that_grows_gets_no_finite_mean():
    ring = sr.IntervalMarkovChain({(i, (i + 1) % 4): (1 + i, 3 + i * i) for i in range(4)})
    lower, upper = ring.probability(0, t, "comparison")
    assert upper.has(sp.RootSum) and not sr.mttf(upper, t).is_Rational
    assert sr.mttf(lower, t) == (-ring.comparison_generators()[0]).inv()[0, 0]


def test_sensitivity():
    reliability = sr.MarkovChain(units(3, a, b)).time_to_failure(range(3)).reliability(t)
    f = sr.lambdify([a], reliability.subs({b: 2, t: 3}), digits=40)
    with mpmath.workdps(40):
        slope = (f("1.000000000001") - f("0.999999999999")) / mpmath.mpf("2e-12")
        assert agrees(sr.sensitivity(reliability, "a"), slope, {a: 1, b: 2, t: 3})
        assert agrees(sr.sensitivity(reliability, a, elasticity=True), slope / f(1), {a: 1, b: 2, t: 3})
    assert sr.sensitivity(1 / a, sp.Symbol("a")) == -1 / a**2 and sr.sensitivity(1 / a, b) == 0
    assert sr.sensitivity({"x": [a**2, 3]}, a) == {"x": [2 * a, 0]}


def test_sensitivity_to_the_end_of_an_interval():
    interval = sr.mttf(sr.bounds(sp.exp(-c * t), {c: (a, b)}), t)
    assert tuple(interval) == (1 / b, 1 / a)
    assert sr.sensitivity(interval, a).upper == -1 / a**2 and sr.sensitivity(interval, a).lower == 0
    assert sr.sensitivity(interval, b, elasticity=True) == (-1, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.sensitivity(a * b, "alpha"), "no symbol alpha"),
        (lambda: sr.sensitivity(sr.Exponential(a), a), "takes a formula"),
        (lambda: sr.sensitivity("a*b", a), "not a number"),
        (lambda: sr.sensitivity(sp.oo, a), "no sensitivity"),
        (lambda: sr.sensitivity(0, a, elasticity=True), "no elasticity"),
        (lambda: sr.sensitivity(sp.RootSum(c**3 + a * c + 1, sp.exp, c), a), "moves its roots"),
        (lambda: sr.mttf(sr.Exponential(a), t), "its own .mttf"),
        (lambda: sr.mttf(sp.exp(-t), 5), "neither a symbol"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
