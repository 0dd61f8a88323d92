from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.exact import exact


@pytest.mark.parametrize(
    "value",
    [
        0.02,
        "0.02",
        " 2e-2 ",
        "1/50",
        Fraction(1, 50),
        Decimal("0.02"),
        np.float64(0.02),
        np.float32(0.02),
        np.array(0.02),
        sp.Float(0.02),
        sp.Float("0.02", 50),
        mpmath.mpf(0.02),
    ],
    ids=repr,
)
def test_every_spelling_of_a_decimal_is_exact(value):
    assert exact(value) == sp.Rational(1, 50)


def test_floats_inside_a_formula_become_exact():
    t = sr.symbols("t")
    assert exact(sp.exp(-0.02 * t)) == sp.exp(-t / 50)


def test_a_long_mpf_keeps_its_digits():
    assert abs(exact(sr.evaluate(sp.pi, digits=60)) - sp.pi).evalf(80) < 1e-60


@pytest.mark.parametrize(
    "value",
    [float("nan"), "nan", sp.nan, sp.zoo, True, None, 1j, [1], "1/0", "1e999999", "print(1)", "t"],
    ids=repr,
)
def test_what_is_no_number_is_refused(value):
    with pytest.raises(sr.SymrelError, match="the rate"):
        exact(value, "the rate")
