"""The shortest form has the formula's value wherever that has one."""

import random

import pytest
import sympy as sp
from sympy import exp, gamma, log, oo

import symrel as sr
from symrel.algebra.tidying import shortest

a, b, t, n = sr.symbols("a b t n")
w = sp.Symbol("w", real=True)
UNARY = [
    lambda u: exp(-u),
    log,
    sp.sqrt,
    lambda u: gamma(u + 1),
    gamma,
    lambda u: sp.digamma(u + 1),
    lambda u: 1 / u,
    lambda u: 1 - u,
    lambda u: u**2,
    lambda u: u**a,
    lambda u: u ** (1 - a),
    lambda u: u**w,
    lambda u: exp(a * log(u)),
    lambda u: sp.Piecewise((u, a > 1), (b, True)),
    lambda u: sp.Piecewise((1, 2 * a <= 3), (u, w < t), (0, True)),
]


def formula(chance, depth):
    if depth == 0:
        return chance.choice([a, b, t, w, t / b, a + 1, 1 / a, 1 - 1 / a, sp.S(2)])
    if chance.random() < 0.4:
        return chance.choice(UNARY)(formula(chance, depth - 1))
    # The same part twice, so that there is something to merge.
    first = formula(chance, depth - 1)
    second = first if chance.random() < 0.5 else formula(chance, depth - 1)
    return chance.choice([sp.Add, sp.Mul, sp.Mul])(chance.choice(UNARY)(first), chance.choice(UNARY)(second))


def value(expr, point):
    try:
        return float(sr.evaluate(expr, point, digits=12))
    except sr.SymrelError:
        return None


def check_random_formulas(seeds):
    changed = 0
    for seed in seeds:
        chance = random.Random(seed)
        expr = formula(chance, chance.choice([1, 2, 2]))
        if expr.has(sp.zoo, sp.nan) or (short := shortest(expr)) == expr:
            continue
        changed += 1
        for _ in range(3):
            point = {x: chance.choice(["0.3", 1, "1.5", 2, "2.7"]) for x in (a, b, t)}
            point[w] = chance.choice(["-1.3", -2, 0, "0.6"])
            if (wanted := value(expr, point)) is not None and abs(wanted) < 1e300:
                assert value(short, point) == pytest.approx(wanted, rel=1e-10), (seed, expr, short, point)
    return changed


def test_random_formulas_keep_their_value():
    assert check_random_formulas(range(80)) > 20


def test_rules():
    assert shortest(b ** (2 - 2 * n) * b ** (n - 1) * a * a**n) == a ** (n + 1) * b ** (1 - n)
    assert shortest(-a * b**a * b ** (1 - a) / (1 - a)) == a * b / (a - 1)
    assert shortest(exp(-a * t) + (1 - exp(-a * (1 - b) * t)) * exp(-a * t)) == 2 * exp(-a * t) - exp(
        -a * t * (2 - b)
    )
    assert shortest(gamma(a + 2) / gamma(a) - (gamma(a + 1) / gamma(a)) ** 2) == a


def test_cases_are_merged():
    mean = sp.Piecewise((b / (a - 1), a > 1), (oo, True))
    variance = sp.Piecewise((2 * b**2 / ((a - 1) * (a - 2)) - mean**2, a > 2), (oo, True))
    assert shortest(variance) == sp.Piecewise((a * b**2 / ((a - 1) ** 2 * (a - 2)), a > 2), (oo, True))
    excess, surviving = (
        sp.Piecewise((0, t >= b), (each, True)) for each in ((b - t) ** 2 / (2 * b), 1 - t / b)
    )
    assert shortest(excess / surviving) == sp.Piecewise(((b - t) / 2, b > t))


def test_no_domain_is_lost():
    assert shortest(sp.sqrt(w**2 * a)).subs({w: -2, a: 1}) == 2
    assert shortest(log(w**2) - log(a)).subs({w: -1, a: 1}) == 0
    assert shortest(a / b * (t / b) ** (a - 1) / (1 + (t / b) ** a)).subs(a, 2).subs(t, 0) == 0
    assert shortest(exp(-t) / (1 + exp(-t))).subs(t, oo) == 0


def test_a_large_formula_is_left_as_it_is():
    large = sp.Add(*(a**k * a**n * exp(-k * t) for k in range(1, 100)))
    assert shortest(large) is large
