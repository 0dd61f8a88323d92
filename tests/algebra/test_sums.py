"""Closed sums against the terms added one by one."""

import pytest
import sympy as sp

from symrel.algebra.sums import closed_sum, summed

k = sp.Symbol("k", integer=True)
n, m = sp.symbols("n m", integer=True, positive=True)
r, a, p = sp.symbols("r a p", positive=True)
C = sp.binomial(n, k)
FINITE = [
    (a, 1, n),
    (k**3 - a * k, m, n),
    (r**k, 0, n),
    (k**2 * (r / a) ** (k - m), m, n),
    ((1 - r**k) ** 2, 0, n - 1),
    (sp.exp(-a * k), 1, n),
    (1 / (a * k), m, n),
    (1 / (n - k) ** 2, 0, n - m),
    (1 / (a + k * r), 0, n - 1),
    (1 / (a + (n - k) * r), 1, n),
    (k / ((k + 1) * (k + 2)), 0, n),
    (C * p**k * (1 - p) ** (n - k), 0, n),
    (k**2 * C * p**k * (1 - p) ** (n - k), 1, n - 1),
    (C * p**k * (1 - p) ** (n - k), m, n),
    (C * p**k * a ** (n - k), 0, m - 1),
    ((-1) ** (k + 1) * C / k, 1, n),
    ((-1) ** k * C / k**2, 1, n),
    ((-1) ** k * C / (a * k + r) ** 2, 0, n),
    ((-1) ** k * C * k, 0, n),
    (r**k / sp.factorial(k), 0, n - 1),
    (k**2 * r**k / sp.factorial(k), m, n),
    (r**k / sp.factorial(k - 1), 1, n),
]


@pytest.mark.parametrize(("term", "first", "last"), FINITE, ids=str)
def test_finite_sums(term, first, last):
    closed = closed_sum(term, k, first, last, tails=True)
    assert not closed.has(sp.Sum)
    for size, start, ratio in (1, 1, 2), (5, 2, sp.Rational(3, 2)), (4, 4, 1):
        values = {n: size, m: start, r: ratio, a: sp.Rational(3, 2), p: sp.Rational(2, 7)}
        ends = [sp.S(end).subs(values) for end in (first, last)]
        wanted = sum((term.subs(values).subs(k, i) for i in range(ends[0], ends[1] + 1)), sp.S.Zero)
        assert abs((closed.subs(values) - wanted).n(30)) < 1e-25


def test_textbook_forms():
    assert closed_sum((-1) ** (k + 1) * C / (k * a), k, 1, n) == sp.harmonic(n) / a
    assert closed_sum(k * C * p**k * (1 - p) ** (n - k), k, 0, n) == n * p
    assert closed_sum(k * r**k / sp.factorial(k), k, 0, sp.oo) == r * sp.exp(r)


def test_infinite_sums_state_where_they_converge():
    mean = closed_sum(k * r**k, k, 0, sp.oo)
    assert (mean.subs(r, sp.S.Half), mean.subs(r, 1)) == (2, sp.oo)
    assert closed_sum(r**k / k, k, 1, sp.oo).subs(r, sp.S.Half) == sp.log(2)
    assert closed_sum(1 / (k * (k + 2)), k, 1, sp.oo) == sp.Rational(3, 4)
    assert closed_sum(1 / (k + a), k, 0, sp.oo) is sp.oo


def test_what_has_no_rule_stays_a_sum():
    assert summed(sp.sqrt(k), k, 1, n) == sp.Sum(sp.sqrt(k), (k, 1, n))
    assert summed(sp.sqrt(k), k, 1, 2) == 1 + sp.sqrt(2)
    assert closed_sum(C * p**k, k, m, n) is None
