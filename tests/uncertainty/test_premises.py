import pickle

import pytest
import sympy as sp

import symrel as sr

a, b, c, x = sp.symbols("a b c x")
r = sp.Symbol("r", real=True)
TRIANGLE = sr.Triangular(1, 2, 3)
BROKEN = {
    "a left symbol": (lambda: sr.bounds(a * x, {x: (1, 2)}), {a: -1}, "real=True"),
    "an end": (lambda: sr.bounds(x**2, {x: (a, b)}), {a: -1, b: 2}, "real=True"),
    "later arithmetic": (lambda: 1 - abs(sr.bounds(x**2, {x: (a, b)})) ** 2, {a: -1, b: 2}, "real=True"),
    "reversed ends": (lambda: sr.bounds(x * (1 - x), {x: (a, b)}), {a: 0.9, b: 0.1}, "out of order"),
    "a divisor": (lambda: 1 / sr.Interval(a, b), {a: -1, b: 1}, "holds 0"),
    "a negative power": (lambda: sr.Interval(a, b) ** -1, {a: -1, b: 3}, "holds 0"),
    "an unknown power": (lambda: sr.Interval(a, b) ** c, {a: -1, b: 2, c: 2}, "below 0"),
    "vertices": (lambda: sr.Triangular(a, 2, b) * TRIANGLE, {a: 3, b: 4}, "out of order"),
    "a spread": (lambda: sr.LR(1, a, 1), {a: -1}, "out of order"),
    "an extension": (lambda: sr.extend(a * x, {x: TRIANGLE}), {a: -1}, "real=True"),
    "its cut": (lambda: sr.extend(x**2, {x: (a, 1, 2)}).cut(0), {a: -1}, "real=True"),
    "a fuzzy divisor": (lambda: 1 / sr.Triangular(a, 1, 2), {a: -1}, "holds 0"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_values_that_break_a_premise_are_refused(case):
    build, values, message = BROKEN[case]
    result = pickle.loads(pickle.dumps(build()))
    with pytest.raises(sr.SymrelError, match=message):
        result.subs(values)
    with pytest.raises(sr.SymrelError, match=message):
        sr.evaluate(result, values)


def test_a_premise_outlasts_partial_values():
    half_given = sr.bounds(x**2, {x: (a, b)}).subs({a: c - 1, b: 2})
    assert half_given.subs({c: 2}) == sr.Interval(1, 4)
    with pytest.raises(sr.SymrelError, match="a is negative"):
        half_given.subs({c: 0})


def test_values_that_keep_the_premises_pass():
    assert sr.bounds(r * x, {x: (1, 2)}).subs({r: -1}) == sr.Interval(-2, -1)
    assert tuple(sr.evaluate(sr.bounds(x**2, {x: (a, b)}), {a: 0, b: 0})) == (0, 0)
    assert tuple(sr.evaluate(1 / sr.Interval(a, b), {a: -2, b: -1})) == (-1, -0.5)
    assert tuple(sr.evaluate(sr.Interval(a, b) * c, {a: -1, b: 2, c: -1})) == (-2, 1)
