"""Derivatives of integrals with moving jumps, against differences of their values."""

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.leibniz import derivative, unevaluated, with_derivatives_taken

x, y, c, t = sr.symbols("x y c t")
smooth = sp.exp(-x) * (1 + c * x)


def step(condition, value=smooth, other=0):
    return sp.Piecewise((value, condition), (other, True))


INTEGRALS = [
    (step(x < c), 0, sp.oo),
    (step(x < c**2, other=x) * step(2 * x > c, x, 1), 0, 3),
    (step(x < c) * step(2 * x <= 2 * c, x, 1), 0, 3),
    (step(x <= c, other=1), 0, c),
    (step(x < c), 3, 1 / c),
    (step(x**1.5 > c), 0, 2),
    (step((x - 1) ** 2 < c / 2), 0, 3),
    (step(x**2 + c * x < 3), 0, 3),
    (step(sp.exp(-x) < c / 2), 0, 3),
    (step(1 / (x - c) > 2), 0, 3),
    (sp.Min(x, c, 3 - x) * x, 0, 2),
    (sp.Abs(x - c) * smooth + sp.Heaviside(x - 2 * c) * x, 0, 3),
    (step(x * sp.exp(x) < c, x), 0, 1),
    (sp.Mod(x, c) * x, 0, 4),
    (sp.floor(x / c) * smooth, 0, 4),
    (sp.floor(3 * c - x) * step(x < 3 * c, x), 0, 5),
    (smooth / sp.sqrt(c - x), 0, c),
]


@pytest.mark.parametrize(("function", "lower", "upper"), INTEGRALS, ids=str)
def test_against_differences(function, lower, upper):
    integral = unevaluated(sp.nsimplify(function) if function.has(sp.Float) else function, x, lower, upper)
    point, h = sp.Rational(6, 5), sp.Rational(1, 10**3)
    below, at, above = (sr.evaluate(integral, {c: point + side * h}, digits=13) for side in (-1, 0, 1))
    differences = float(above - below) / float(2 * h), float(above + below - 2 * at) / float(h**2)
    found = [float(sr.evaluate(derivative(integral, c, order), {c: point}, digits=6)) for order in (1, 2)]
    assert found == pytest.approx(differences, rel=2e-5, abs=2e-6)


def test_jumps_that_meet_by_chance_count_once():
    integral = unevaluated(step(x < c + t, x) * step(x < c + y, 1), x, 0, 9)
    assert sr.evaluate(integral.diff(c), {c: 1, t: 2, y: 2}) == 3


def test_nested_integrals():
    area = unevaluated(unevaluated(step(x + y < c, 1), y, 0, 1), x, 0, 1)
    # Beyond c = 1, the area is 1 - (2 - c)²/2.
    slopes = [float(sr.evaluate(area.diff(c, order), {c: "1.2"}, digits=6)) for order in (1, 2)]
    assert slopes == pytest.approx([0.8, -1])


def test_plain_sympy_integrals():
    u, v = sp.symbols("u v")
    slope = with_derivatives_taken(sp.Derivative(sp.Integral(sp.Abs(u - v), (u, 0, 2)), (v, 2)))
    assert sr.evaluate(slope, {v: 1}) == 2


def test_a_jump_that_cannot_be_located_is_not_dropped():
    slope = derivative(unevaluated(step(x + sp.sin(3 * x) < c), x, 0, 3), c)
    assert isinstance(slope, sp.Derivative)
    with pytest.raises(sr.errors.EvaluationError):
        sr.evaluate(slope, {c: 1})


@pytest.mark.parametrize(
    "function",
    [
        sp.besselk(c, 2),
        sp.hyper([c, 1], [c + 1], -2),
        sp.hyper([c], [c + 2], 1),
        sp.polylog(c, -2),
        sp.zeta(c + 1),
    ],
    ids=str,
)
def test_special_functions_by_their_orders(function):
    h = sp.Rational(1, 10**6)
    wanted = (function.subs(c, sp.Rational(3, 2) + h) - function.subs(c, sp.Rational(3, 2) - h)).n(20) / (
        2 * h
    )
    found = sr.evaluate(sr.sensitivity(function, c), {c: "1.5"}, digits=9)
    assert float(found) == pytest.approx(float(sp.re(wanted)), rel=1e-8)


def test_a_case_for_one_point_is_no_slope():
    total = sp.Piecewise((3, sp.Eq(c, 1)), ((1 - c**3) / (1 - c), True))
    assert sr.evaluate(derivative(total, c), {c: 1}) == 3


def test_models():
    switching = sr.Distribution.from_hazard(step(t < c, sp.Rational(3, 10), sp.Rational(3, 2)), t)
    spare = sr.sensitivity(sr.standby(sr.Weibull("1.5", 1), switching).reliability(2), c)
    bend = sr.series(sr.Uniform(0, c), sr.LogNormal(0, 1)).mttf().diff(c, 2)
    density = sr.average(sr.Uniform(0, c ** sp.Rational(3, 2)), {c: ("0.5", 2)}).pdf(t)
    assert float(sr.evaluate(spare, {c: "1.2"}, digits=7)) == pytest.approx(0.260774, abs=1e-6)
    assert float(sr.evaluate(bend, {c: "1.5"}, digits=7)) == pytest.approx(-0.121308, abs=1e-6)
    assert float(sr.evaluate(density.diff(t), {t: 1}, digits=7)) == pytest.approx(-4 / 9)
