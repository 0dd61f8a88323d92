"""Solutions, tables, CDFs and densities."""

import pytest
import sympy as sp
from sympy import Piecewise, Rational, exp, oo

import symrel as sr

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
x = sp.Symbol("x", real=True)
UP = mu / (lam + mu) + lam / (lam + mu) * exp(-(lam + mu) * t)
EQUATIONS = [r"\frac{dP_0(t)}{dt} = -\lambda P_0(t) + \mu P_1(t)", r"P_1'(t) = \lambda P_0(t) - \mu P_1(t)"]


def failing(verdict):
    return [part.label for part in verdict.parts if not part.holds]


def test_a_solution_meets_its_equations_and_initial_values():
    start = {"P_0": 1, "P_1": 0}
    assert sr.verify_solution({"P_0": UP, "P_1": 1 - UP}, EQUATIONS, start).status == "proved"
    steady = {"P_0": r"\frac{\mu}{\lambda+\mu}", "P_1": r"\frac{\lambda}{\lambda+\mu}"}
    assert failing(sr.verify_solution(steady, EQUATIONS, start)) == ["P_0(0)", "P_1(0)"]
    slow = UP.subs(t, t / 2)
    assert failing(sr.verify_solution({"P_0": slow, "P_1": 1 - slow}, EQUATIONS, start)) == [
        "equation 1",
        "equation 2",
    ]


def test_a_second_order_equation_in_sympy_form():
    f = sp.Function("f")
    equation = sp.Eq(f(x).diff(x, 2), -(a**2) * f(x))
    assert sr.verify_solution({f(x): sp.cos(a * x)}, equation, {f: [1, 0]}, variable=x).status == "proved"
    assert failing(sr.verify_solution({f: sp.cos(a * x)}, equation, {f: [1, a]}, variable="x")) == ["f'(0)"]
    assert sr.verify_solution({f: sp.sin(a * x)}, equation, {f(sp.pi / a): 0}, variable=x).status == "proved"


def test_a_solution_against_a_chain():
    chain = sr.MarkovChain({("up", "down"): lam, ("down", "up"): mu}, initial="up")
    assert sr.verify_solution({"up": UP, "down": 1 - UP}, chain).status == "proved"
    swapped = UP.xreplace({lam: mu, mu: lam})
    assert failing(sr.verify_solution({"up": swapped, "down": 1 - swapped}, chain)) == [
        "state up",
        "state down",
    ]
    with pytest.raises(sr.SymrelError, match="chain's states"):
        sr.verify_solution({"up": UP}, chain)


def test_a_function_left_out_of_the_solution_is_an_error():
    with pytest.raises(sr.SymrelError, match="P_1"):
        sr.verify_solution({"P_0": UP}, EQUATIONS)


@pytest.mark.parametrize(
    ("derived", "over"),
    [(exp(-t), t), (exp(-t), "t"), (lambda n: exp(-n), ()), ({n: exp(-n) for n in (1, 2, 3)}, ())],
)
def test_a_table_names_its_wrong_entry(derived, over):
    verdict = sr.verify_table({1: "0.368", 2: "0.135", 3: "0.059"}, derived, over)
    assert [part.status for part in verdict.parts] == ["agrees", "agrees", "refuted"]


def test_a_table_of_intervals_over_two_symbols():
    table = {(1, 0.5): ("0.36", "0.61"), (2, 0.5): "[0.135, 0.368]"}
    assert sr.verify_table(table, sr.Interval(exp(-2 * lam * t), exp(-lam * t)), [t, lam]).status == "agrees"


@pytest.mark.parametrize(("table", "derived"), [({}, {}), ({1: "1.0"}, {2: 1}), ({1: "1.0"}, t), ("1.0", {})])
def test_a_table_that_cannot_be_matched_is_an_error(table, derived):
    with pytest.raises(sr.SymrelError):
        sr.verify_table(table, derived)


@pytest.mark.parametrize(
    ("cdf", "options", "wrong"),
    [
        (r"F(t) = 1 - e^{-(t/\eta)^\beta}", {}, []),
        (1 - exp(-lam * t) * (1 + lam * t), {}, []),
        (1 + (exp(-b * t) - exp(-a * t)) / ((b - a) * t), {}, []),
        ((t - a) / (b - a), {"support": (a, b)}, []),
        (1 / (1 + exp(-x)), {"variable": x, "support": (-oo, oo)}, []),
        (1 - a * exp(-t), {"atom": 1 - a, "domain": {a: (0, 1)}}, []),
        (sp.erfc((a - sp.log(t)) / b) / 2, {}, []),
        (1 - lam * exp(-lam * t), {}, ["start"]),
        (t / (1 + 2 * t), {}, ["end"]),
        (1 - exp(-t) * (1 + sp.sin(10 * t) / 20) ** 5, {}, ["slope", "range"]),
        (Piecewise((t / 2, t < 1), (t / 2 - Rational(1, 10**6), t < 2), (1, True)), {}, ["jumps"]),
        (t / (1 + t) + t / (1 - t) / (1 + t) ** 9, {}, ["range"]),
    ],
)
def test_cdfs(cdf, options, wrong):
    verdict = sr.verify_cdf(cdf, **options)
    assert verdict.holds == (not wrong)
    assert set(failing(verdict)) <= set(wrong)
    assert verdict.status != "undecided"


@pytest.mark.parametrize(
    ("density", "options", "wrong"),
    [
        (a / b * (t / b) ** (a - 1) * exp(-((t / b) ** a)), {}, []),
        (1 / (b - a), {"support": (a, b)}, []),
        (r"\frac{1}{\sqrt{2\pi}} e^{-x^2/2}", {"variable": "x", "support": "real"}, []),
        (r"\lambda t e^{-\lambda t}", {}, ["integral"]),
        (1 / (1 + t), {}, ["integral"]),
        (4 * exp(-2 * t) - exp(-t), {}, ["sign"]),
        (((t - 7) ** 2 - Rational(1, 10**12)) * exp(-t) / (37 - Rational(1, 10**12)), {}, ["sign"]),
    ],
)
def test_densities(density, options, wrong):
    assert failing(sr.verify_density(density, **options)) == wrong


def test_a_formula_in_another_variable_is_an_error():
    with pytest.raises(sr.SymrelError, match="has no t"):
        sr.verify_cdf("1 - exp(-x)")
