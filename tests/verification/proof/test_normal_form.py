"""A normal form must equal its formula at every point, on whichever side of a branch cut."""

import random

import pytest
import sympy as sp
from flint import acb

from symrel.numerics.arithmetic import balls
from symrel.verification.domain import Domain, SymbolRange
from symrel.verification.numeric.sampling import scattered_points, simple_points
from symrel.verification.numeric.values import Values
from symrel.verification.proof.normal_form import normal_form

x, y, z = sp.symbols("x y z", real=True)
DOMAINS = [
    Domain({x: SymbolRange(), y: SymbolRange(), z: SymbolRange(sp.S.Zero)}),
    Domain({x: SymbolRange(sp.S.Zero, sp.S.One), y: SymbolRange(x), z: SymbolRange(upper=-x)}),
    Domain(
        {
            x: SymbolRange(sp.S.Zero, sp.Integer(3), True, True, True),
            y: SymbolRange(-x - 1, x + 1),
            z: SymbolRange(sp.S.One),
        }
    ),
]
UNARY = [
    *(
        sp.exp,
        sp.log,
        sp.sqrt,
        sp.log,
        sp.sqrt,
        sp.Abs,
        sp.sinh,
        sp.tanh,
        sp.cos,
        sp.asinh,
        sp.atanh,
        sp.acosh,
    ),
    *(sp.gamma, sp.erf, sp.erfc, sp.Ei, sp.sign, sp.loggamma, sp.digamma),
    *(lambda u, k=k: u ** sp.Rational(k) for k in ("2", "3", "-1", "-2", "1/3", "-3/2", "2/3")),
    *(
        lambda u, s=s: sp.uppergamma(s, u, evaluate=False)
        for s in (z + 2, sp.Rational(-3, 2), sp.Integer(-2))
    ),
    lambda u: sp.expint(3, u),
    lambda u: sp.binomial(u, y + 1),
]
BINARY = [sp.Add, sp.Add, sp.Mul, sp.Mul, sp.Mul, sp.Pow, sp.Max, lambda u, v: u - v, lambda u, v: u / v]


def formula(chance, depth):
    if depth == 0 or chance.random() < 0.1:
        return sp.S(chance.choice([x, y, z, x, y, z, -1, 2, 12, sp.S.Half]))
    if chance.random() < 0.5:
        return chance.choice(UNARY)(formula(chance, depth - 1))
    return chance.choice(BINARY)(formula(chance, depth - 1), formula(chance, depth - 1))


def mismatches(seed, count):
    """How many values were compared, and the formulas whose normal form has another value."""
    chance, compared, wrong = random.Random(seed), 0, []
    points = [[*simple_points(domain), *scattered_points(domain, 6, 0.5)] for domain in DOMAINS]
    for index in range(count):
        try:
            expr = formula(chance, chance.choice([2, 3, 3]))
        except ValueError:  # Max of a value that is not real
            continue
        domain = DOMAINS[index % 3]
        form = None if expr.has(sp.re, sp.im, sp.arg, sp.conjugate) else normal_form(expr, domain)
        if form is None or form.expr.has(sp.re, sp.im, sp.arg, sp.conjugate):
            continue
        values = Values([expr, form.expr], domain.symbols)
        for point in points[index % 3]:
            before, after = values.at(point, 200)
            if balls.is_finite(before) and balls.is_finite(after):
                compared += 1
                with balls.precision(200):
                    wrong += [] if acb(before).overlaps(acb(after)) else [(expr, form.expr, point)]
    return compared, wrong


def test_random_formulas_keep_their_value():
    compared, wrong = mismatches(seed=1, count=240)
    assert wrong == []
    assert compared > 2000


@pytest.mark.parametrize(
    "expr",
    [(x + y + z + 1) ** 2000, (x + 1) ** 10**9, 1 / (sp.cosh(x) ** 2 - sp.sinh(x) ** 2 - 1)],
    ids=["many terms", "high power", "division by 0"],
)
def test_gives_up_rather_than_hang_or_divide_by_zero(expr):
    assert normal_form(expr, DOMAINS[0]) is None


def test_long_decimal_rates_stay_sparse():
    slow, fast = sp.exp(-x * sp.Rational("0.000000123456789")), sp.exp(-1000 * x)
    expr = (slow**2 - fast**2) / (slow - fast) - slow - fast
    assert normal_form(expr, DOMAINS[0]).expr == 0
