import random
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import numpy as np
import pytest
import sympy as sp
from sympy import Rational, exp

import symrel as sr

t = sr.symbols("t")
HIDDEN_ONE = sp.cosh(1) ** 2 - sp.sinh(1) ** 2


@pytest.mark.parametrize(
    ("printed", "derived", "rounding"),
    [
        ("0.11", "0.115572315929065", "truncated"),
        ("0.12", "0.115572315929065", "rounded"),
        ("0.99", 1 - exp(-500), "truncated"),
        ("1.00", 1 - exp(-500), "rounded"),
        ("−0.36", -exp(-1), "truncated"),
        (r"R = 3.68\times10^{-1}", exp(-1), "rounded"),
        ("3.68×10⁻¹", exp(-1), "rounded"),
        ("3.67E-1", exp(-1), "truncated"),
        (r"36.8\%", exp(-1), "rounded"),
        ("1,008.1", "1008.14", "rounded"),
        ("1008", "1008.9", "truncated"),
        ("0.00", exp(-7), "rounded"),
        ("5.08e-435", exp(-1000), "rounded"),
        (0.368, exp(-1), "rounded"),
        (np.float64(0.368), exp(-1), "rounded"),
        (Decimal("0.3678"), exp(-1), "truncated"),
        ("0.8862", sp.Integral(exp(-(t**2)), (t, 0, sp.oo)), "rounded"),
        ("[0.81, 0.93]", sr.Interval(0.811, 0.939), "truncated"),
        (("1.0", "2.0", "3.0"), sr.Triangular(1.01, 2, 2.99), "rounded"),
    ],
)
def test_rounded_or_truncated(printed, derived, rounding):
    verdict = sr.verify(printed, derived)
    assert (verdict.status, verdict.rounding) == ("agrees", rounding)


@pytest.mark.parametrize(("printed", "derived"), [("6", 6), ("0.50", Rational(1, 2)), ("1.0", HIDDEN_ONE)])
def test_an_exact_number_is_proved(printed, derived):
    assert sr.verify(printed, derived).status == "proved"


@pytest.mark.parametrize(
    ("printed", "derived", "digits"),
    [
        ("1006.87", "1008.14375754884", 3),
        ("372.7", "372.15329346936", 3),
        ("0.110", "0.1156", 2),
        ("0.99", HIDDEN_ONE, 1),
        ("0.4", Rational(1, 2), 0),
        ("1", 1.9, 0),
        ("0.01", "-0.012", 0),
        ("3.04", sp.oo, 0),
        ("1.0", sp.sqrt(-1), 0),
    ],
)
def test_a_wrong_number_says_how_many_digits_agree(printed, derived, digits):
    verdict = sr.verify(printed, derived)
    assert (verdict.status, verdict.digits, verdict.counterexample) == ("refuted", digits, {})


def test_a_huge_order_is_not_written_out():
    n, p = sr.symbols("n p")
    assert sr.verify("0.368", (1 - p) ** n, {p: 1e-9, n: 10**9}).status == "agrees"
    assert sr.verify("0.000013", sp.binomial(2 * n, n) / 4**n, {n: 2 * 10**9}).status == "agrees"


def test_a_bare_zero_and_a_python_integer_are_exact():
    assert sr.verify("0", exp(-50)).status == "refuted"
    assert sr.verify(1008, "1008.1").status == "refuted"


@pytest.mark.parametrize(
    ("printed", "words"), [("0.632", "1 minus"), ("-0.368", "sign"), ("0.0368", "10^-1")]
)
def test_common_slips_in_numbers(printed, words):
    assert any(words in hint for hint in sr.verify(printed, exp(-1)).hints)


def test_against_the_decimal_module():
    chance = random.Random(3)
    for _ in range(300):
        true = Decimal(chance.randrange(-(10**9), 10**9) * 10 + 1).scaleb(-9)
        unit = Decimal(1).scaleb(-chance.randrange(1, 7))
        rounded, truncated = (true.quantize(unit, mode) for mode in (ROUND_HALF_UP, ROUND_DOWN))
        printed = truncated + chance.choice([-1, 0, 0, 1, 2]) * unit
        if printed:
            expected = "rounded" if printed == rounded else "truncated" if printed == truncated else None
            verdict = sr.verify(str(printed), Rational(str(true)))
            assert (verdict.rounding, verdict.holds) == (expected, expected is not None)
