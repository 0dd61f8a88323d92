"""Chains for tests, and routes to their values that share nothing with the package's own."""

import random
from fractions import Fraction

import mpmath
import sympy as sp

import symrel as sr


def units(n, failure, repair):
    """n units and one repairer. The state is the number that are down."""
    return {(k, k + 1): (n - k) * failure for k in range(n)} | {(k + 1, k): repair for k in range(n)}


def random_rates(seed, size, density=0.45, choices=None):
    generator = random.Random(seed)
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    return {
        pair: generator.choice(choices) if choices else Fraction(generator.randint(1, 40), 10)
        for pair in pairs
        if generator.random() < density or pair == (0, 1)
    }


def mp(value):
    value = sp.Rational(str(value))
    return mpmath.mpf(value.p) / value.q


def by_expm(rates, size, t, start=0):
    """The row of exp(Qt), at mpmath's working precision."""
    generator = mpmath.zeros(size)
    for (i, j), rate in rates.items():
        generator[i, j] += mp(rate)
        generator[i, i] -= mp(rate)
    return list(mpmath.expm(generator * mp(t))[start, :])


def agrees(formula, expected, values=None, digits=13):
    found = sr.evaluate(formula, values, digits=digits + 2)
    with mpmath.workdps(digits + 10):
        return abs(found - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


def same(first, second):
    return sp.cancel(sp.together(first - second)) == 0
