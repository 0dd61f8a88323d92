import itertools
import math
import operator
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr

alpha, x, a, b, c, k = sr.symbols("alpha x a b c k")
Q = sp.Rational
NUMBERS = {
    "triangular": lambda: sr.Triangular(1, 2, 5),
    "trapezoidal": lambda: sr.Trapezoidal(-1, 0, 2, 3),
    "quadratic": lambda: sr.LR(3, 1, 2, "quadratic"),
    "gaussian": lambda: sr.LR((1, 2), 1, 0.5, "gaussian", "exponential"),
    "smoothstep": lambda: sr.LR(3, 1, 2, lambda u: 1 - 3 * u**2 + 2 * u**3),
    "product": lambda: sr.Triangular(1, 2, 3) * sr.Triangular(2, 3, 5),
    "quotient": lambda: sr.Triangular(1, 2, 3) / sr.Triangular(2, 3, 5),
    "mixed signs": lambda: sr.Triangular(-1, 2, 3) * sr.Triangular(-4, 1, 2),
    "cuts": lambda: sr.FuzzyNumber.from_cuts(alpha + alpha**5, 4 - sp.sin(alpha) - alpha, alpha),
    "table": lambda: sr.FuzzyNumber.from_cuts({0: (0, 10), 0.5: (1, 4), 1: (3, 3)}),
}


def value(formula, **values):
    return float(sr.evaluate(formula, values))


@pytest.mark.parametrize("name", NUMBERS)
def test_membership_cuts_and_alpha_values_agree(name):
    number = pickle.loads(pickle.dumps(NUMBERS[name]()))
    for level in (Q(1, 5), Q(3, 4)):
        cut = number.cut(level)
        for end, general, at in zip(cut, number.cut(alpha), (level / 2, 1 - level / 2), strict=True):
            assert value(number.membership(sr.evaluate(end, digits=30))) == pytest.approx(
                float(level), rel=1e-12
            )
            assert value(general, alpha=level) == pytest.approx(value(end), rel=1e-14)
            assert value(number.alpha_value(alpha), alpha=at) == pytest.approx(value(end), rel=1e-14)
    assert number.membership(number.core.lower) == 1
    assert sr.latex(number) and repr(number)


@pytest.mark.parametrize("name", ["triangular", "trapezoidal", "quadratic", "product", "table"])
def test_centroid_and_event_match_quadrature_of_the_membership(name):
    number, y = NUMBERS[name](), sp.Symbol("y", real=True)
    points = sorted({float(end) for level in (0, 0.5, 1) for end in number.cut(level)})
    nodes, weights = np.polynomial.legendre.leggauss(14)
    membership = number.membership(y)
    rule = [
        (at := (low + high + (high - low) * node) / 2, weight * (high - low) / 2 * value(membership, y=at))
        for low, high in itertools.pairwise(points)
        for node, weight in zip(nodes, weights, strict=True)
    ]

    def integral(function):
        return float(sum(function(at) * weight for at, weight in rule))

    def density(at):
        return mpmath.npdf(at, 1, 2)

    law = sr.Normal(mean=1, variance=4)
    assert value(number.centroid()) == pytest.approx(
        integral(lambda at: at) / integral(lambda at: 1), rel=1e-10
    )
    assert value(number.probability(law)) == pytest.approx(integral(density), rel=1e-10)
    expected = integral(lambda at: at**2 * density(at)) / integral(density)
    assert value(number.expectation(law, lambda at: at**2)) == pytest.approx(expected, rel=1e-10)


def test_events_outside_the_support_discrete_crisp_and_without_a_membership_formula():
    law = sr.Exponential(rate=k)
    assert value(sr.Triangular(-1, 0, 1).probability(law), k=1) == pytest.approx(math.exp(-1), rel=1e-14)
    assert sr.Triangular(-3, -2, -1).probability(law) == 0
    assert sp.expand(sr.Trapezoidal(1, 1, 2, 2).probability(law) - law.probability(1, 2)) == 0
    assert sr.Triangular(2, 2, 2).expectation(law) == 2
    assert sr.Triangular(0, 2, 4).probability(sr.Binomial(3, 0.5)) == Q(3, 16) + Q(3, 8) + Q(1, 16)
    expected = mpmath.quad(lambda u: mpmath.exp(-u - u**5) - mpmath.exp(mpmath.sin(u) + u - 4), [0, 1])
    assert value(NUMBERS["cuts"]().probability(law), k=1) == pytest.approx(float(expected), rel=1e-12)
    general = sr.Triangular(a, b, c).probability(law)
    assert value(general, a=0, b=1, c=2, k=1) == pytest.approx((1 - math.exp(-1)) ** 2, rel=1e-14)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@pytest.mark.parametrize("first", [(1, 2, 4), (-3, -1, 2), (-5, -4, -1)])
@pytest.mark.parametrize("second", [(1, 3, 4, 6), (-4, -3, -2, -1)])
def test_operators_follow_the_extension_principle(operation, first, second):
    first, second = sr.Triangular(*first), sr.Trapezoidal(*second)
    for level in (0, Q(1, 3), Q(9, 10), 1):
        values = [operation(p, q) for p in first.cut(level) for q in second.cut(level)]
        assert operation(first, second).cut(level) == sr.Interval(min(values), max(values))


def test_straight_sides_stay_straight_and_powers_are_not_products():
    number = sr.Triangular(-1, 0, 2)
    assert 1 - 2 * number == sr.Triangular(-3, 1, 3)
    assert number - number == sr.Triangular(-3, 0, 3)
    assert sr.Interval(0, 1) + number == sr.Trapezoidal(-1, 0, 1, 3)
    assert k * sr.Triangular(a, b, c) == sr.Triangular(k * a, k * b, k * c)
    assert (number**2).support == sr.Interval(0, 4) and (number * number).support == sr.Interval(-2, 4)
    assert (2**number).support == sr.Interval(0.5, 4)


def test_vertical_sides_flat_cuts_and_unbounded_supports():
    assert [sr.Triangular(1, 1, 2).membership(at) for at in (0.99, 1, 2, sp.oo)] == [0, 1, 0, 0]
    assert [sr.Triangular(1, 2, 2).membership(x).subs(x, at) for at in (1, 2, 3)] == [0, 1, 0]
    stepped = sr.FuzzyNumber.from_cuts({0: (0, 9), 0.25: (1, 8), 0.75: (1, 7), 1: (2, 2)})
    assert value(stepped.membership(1)) == pytest.approx(0.75, rel=1e-14)
    assert value(sr.FuzzyNumber.from_cuts({0: (0, 9), 0.5: (0, 8), 1: (2, 2)}).membership(0)) == 0.5
    assert sr.LR(0, 1, 1, "gaussian").support == sr.Interval(-sp.oo, sp.oo)
    assert sr.FuzzyNumber.from_cuts(lambda u: (sp.log(u), 1 - u)).support == sr.Interval(-sp.oo, 1)


def test_squared_distance_is_the_integral_over_alpha_values():
    first, second = sr.Triangular(1, 2, 5), sr.LR(3, 1, 2, "quadratic")
    gap = sp.lambdify(alpha, first.alpha_value(alpha) - second.alpha_value(alpha), "mpmath")
    expected = mpmath.quad(lambda level: gap(level) ** 2, [0, 0.5, 1])
    assert value(first.squared_distance(second)) == pytest.approx(float(expected), rel=1e-10)
    assert sr.Triangular(2, 2, 2).squared_distance(5) == 9


def test_symbols_take_values():
    number = sr.Triangular(a, 2 * a, 3 * a) * sr.LR(b, 1, 1, "quadratic")
    assert number.free_symbols == {a, b}
    expected = sr.Triangular(1, 2, 3).cut(0.75) * sr.LR(4, 1, 1, "quadratic").cut(0.75)
    assert number.subs({"a": 1, b: 4}).cut(0.75) == expected
    evaluated = sr.evaluate(number, {a: 1, b: 4})
    assert evaluated.cut(0.75).upper == expected.upper
    assert value(evaluated.membership(expected.upper)) == pytest.approx(0.75, rel=1e-12)


def test_probabilities_from_counts():
    assert sr.Triangular.from_counts(0, 7) == sr.Triangular(0, 0, 0)
    p = Q(1, 3)
    assert sr.Triangular.from_counts(1, 3).cut(0.25).lower == p - Q(3, 4) * sp.sqrt(p * (1 - p) / 3)


def test_vertexwise_is_the_papers_arithmetic_and_warns_out_of_order():
    first, second = sr.Vertexwise(2, 6, 12), sr.Triangular(1, 2, 3)
    assert (first / second).vertices == (2, 3, 4) and (first * second).vertices == (2, 12, 36)
    assert (1 - first).vertices == (-11, -5, -1)
    assert (first - second).to_triangular() == sr.Triangular(1, 4, 9)
    with pytest.warns(sr.SymrelWarning, match="out of order"):
        disordered = sr.Vertexwise(second) - first
    assert disordered.vertices == (-1, -4, -9) and not disordered.is_ordered


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Triangular(3, 2, 4), "out of order"),
        (lambda: sr.Trapezoidal(3, a, b, 1), "out of order"),
        (lambda: sr.Triangular(1, 2, 3).cut(1.5), "alpha"),
        (lambda: sr.LR(1, -1, 1), "left spread"),
        (lambda: sr.LR(1, 1, 1, lambda u: 1 + u), "must fall"),
        (lambda: sr.LR(1, 1, 1, lambda u: math.exp(-u)), "SymPy"),
        (lambda: sr.FuzzyNumber.from_cuts(1 - alpha, 3 - alpha), "not inside"),
        (lambda: sr.FuzzyNumber.from_cuts({0: (0, 1)}), "0 and 1"),
        (lambda: 1 / sr.Triangular(-1, 1, 2), "holds 0"),
        (lambda: sr.Triangular.from_counts(5, 3), "successes"),
        (lambda: sr.Triangular(1, 2, 3) + sr.Vertexwise(1, 2, 3), "to_triangular"),
        (lambda: sr.Triangular(-3, -2, -1).expectation(sr.Exponential(1)), "probability 0"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sr.SymrelError, match=message):
        make()


@pytest.mark.parametrize("number", [sr.Triangular(1 - a, 1, 1 + b), sr.LR(1, a, b)])
def test_the_peak_keeps_its_membership_when_a_spread_becomes_zero(number):
    for left, right in itertools.product((0, 1), repeat=2):
        found = [sr.evaluate(number.membership(x), {a: left, b: right, x: at}) for at in (0.5, 1, 1.5)]
        assert found == [left / 2, 1, right / 2]
