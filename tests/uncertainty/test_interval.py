import operator
import pickle
import random

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.uncertainty.interval import as_interval

a, b, c, d = sr.symbols("a b c d")
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]


def test_positive_ends_give_the_papers_equations():
    s, t = sr.Interval(a, b), sr.Interval(c, d)
    expected = [(a + c, b + d), (a - d, b - c), (a * c, b * d), (a / d, b / c)]
    assert [tuple(operation(s, t)) for operation in OPERATORS] == expected


@pytest.mark.parametrize("operation", OPERATORS)
def test_any_signs_match_enumeration_with_numbers_and_with_plain_symbols(operation):
    generator, symbols = random.Random(1), sp.symbols("p q r s")
    general = operation(sr.Interval(*symbols[:2]), sr.Interval(*symbols[2:]))
    for _ in range(40):
        first, second = (sorted(sp.Integer(generator.randint(-4, 4)) for _ in "lu") for _ in "st")
        if operation is operator.truediv and second[0] <= 0 <= second[1]:
            continue
        values = [operation(x, y) for x in first for y in second]
        expected = sr.Interval(min(values), max(values))
        assert operation(sr.Interval(*first), sr.Interval(*second)) == expected
        assert general.subs(dict(zip(symbols, first + second, strict=True))) == expected


def test_powers_infinite_ends_and_crisp_operands():
    assert sr.Interval(-2, 3) ** 2 == sr.Interval(0, 9)
    assert sr.Interval(-2, 3) ** 3 == sr.Interval(-8, 27)
    assert sr.Interval(4, 9) ** -0.5 == sr.Interval("1/3", "1/2")
    assert sr.Interval(0, 1) * sr.Interval(2, sp.oo) == sr.Interval(0, sp.oo)
    assert 1 / sr.Interval(2, sp.oo) == sr.Interval(0, 0.5)
    assert np.float64(0.1) * sr.Interval(1, 2) == sr.Interval("0.1", "0.2")
    assert a - sr.Interval(1, 2) == sr.Interval(a - 2, a - 1)
    assert abs(sr.Interval(-3, 1)) == sr.Interval(0, 3)


def test_reading_membership_and_pickling():
    interval = sr.Interval(0.1, 0.3)
    assert (
        as_interval(("0.1", 0.3)) == as_interval(np.array([0.1, 0.3])) == pickle.loads(pickle.dumps(interval))
    )
    assert (interval.width, interval.midpoint) == (sp.Rational(1, 5), sp.Rational(1, 5))
    assert 0.3 in interval and (0.15, 0.2) in interval and 0.31 not in interval
    assert sr.evaluate(sr.Interval(a, 2 * a), {a: 0.25}) + 1 == sr.Interval(1.25, 1.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Interval(2, 1), "swap them"),
        (lambda: sr.Interval(sp.pi, sp.E), "swap them"),
        (lambda: sr.Interval(sp.oo, sp.oo), "no real number"),
        (lambda: sr.Interval(float("nan"), 1), "NaN"),
        (lambda: sr.Interval("a", 1), "not a number"),
        (lambda: 1 / sr.Interval(-1, 1), "holds 0"),
        (lambda: sr.Interval(-1, 1) ** 0.5, "must be an integer"),
        (lambda: as_interval((1, 2, 3)), "pair"),
        (lambda: a in sr.Interval(0, 1), "cannot tell"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sr.SymrelError, match=message):
        make()


def test_an_interval_as_an_exponent():
    assert 2 ** sr.Interval(1, 3) == sr.Interval(2, 8)
    assert sr.Interval(0.5, 2) ** sr.Interval(-1, 2) == sr.Interval(0.25, 4)


def test_subs_passes_a_removable_singularity():
    assert sr.Interval(0, (1 - sp.exp(-2 * a)) / a).subs({a: 0}) == sr.Interval(0, 2)
