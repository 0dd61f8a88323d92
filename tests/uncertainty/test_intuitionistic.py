"""Intuitionistic fuzzy numbers, and the derivations of ranges."""

import pickle

import pytest
import sympy as sp
from reference import close

import symrel as sr

lam, mu, t, a, b = sr.symbols("lambda mu t a b")
RATE = sr.Intuitionistic((0.001, 0.002, 0.003), (0.0005, 0.002, 0.004))


def test_extension_of_two_out_of_three():
    p = sp.exp(-lam * t)
    formula = 3 * p**2 - 2 * p**3
    number = pickle.loads(pickle.dumps(sr.extend(formula, {lam: RATE, t: 100})))
    for cut, rates in [
        (number.membership_cut(0.5), (0.0025, 0.0015)),
        (number.non_membership_cut(0.25), (0.0025, 0.001625)),
    ]:
        for end, rate in zip(sr.evaluate(cut), rates, strict=True):
            assert close(end, sr.evaluate(formula, {lam: rate, t: 100}), 14)
    later = sr.evaluate(sr.extend(formula, {lam: RATE}), {t: 100})
    assert later.membership_cut(0.5) == sr.evaluate(number.membership_cut(0.5))


def test_arithmetic_with_other_numbers():
    x = sr.Intuitionistic((1, 2, 3), (0, 2, 5))
    assert sr.Triangular(0, 1, 2) + x == sr.Intuitionistic((1, 3, 5), (0, 3, 7))
    assert (sr.Interval(1, 2) * x).outer.support == sr.Interval(0, 10)
    assert (1 - x**2).non_membership_cut(1) == sr.Interval(-24, 1)
    assert x.membership(4) == 0 and x.non_membership(4) == sp.Rational(2, 3)
    assert sr.latex(x).startswith(r"\left\langle")


def test_the_inner_number_must_lie_inside():
    with pytest.raises(sr.SymrelError, match="not inside"):
        sr.Intuitionistic((0, 2, 5), (1, 2, 3))
    with pytest.raises(sr.SymrelError, match="not inside"):
        sr.Intuitionistic(sr.LR(2, 1, 1, "quadratic"), (1, 2, 3))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sr.bounds(mu / (lam + mu), {lam: (a, b), mu: (1, 2)}), "at a corner"),
        (lambda: sr.bounds(t * sp.exp(-t), {t: (0, 3)}), "turning points"),
        (lambda: sr.extend(sp.exp(-lam * t), {lam: (1, 2, 4)}), "extension principle"),
        (lambda: sr.Trapezoidal(1, 2, 3, 5).centroid(), "first moment"),
    ],
)
def test_derivations_verify(call, words):
    derivation = sr.derive(call)
    assert words in " ".join(str(derivation).split())
    assert derivation.steps and all(
        sr.verify(s.lhs, s.rhs).status in ("proved", "agrees") for s in derivation.steps
    )
