"""Seeded mutations of true formulas. mpmath, not symrel, says which of them are really equivalent."""

import random
from collections import Counter

import mpmath
import pytest
import sympy as sp
from sympy import Rational, cosh, erf, exp, gamma, log, sinh, sqrt

import symrel as sr

t, lam, mu, a, b, c = SYMBOLS = sr.symbols("t lambda mu a b c")
ROOT = sqrt(lam**2 + 6 * lam * mu + mu**2)
R = exp(-lam * t)

# Each formula as a paper might print it, and in another form.
TRUE = [
    (
        mu / (lam + mu) + lam / (lam + mu) * exp(-(lam + mu) * t),
        1 - lam * (1 - R * exp(-mu * t)) / (lam + mu),
    ),
    (
        1 + (exp(-b * t) - exp(-a * t)) / ((b - a) * t),
        (t * (a - b) + exp(-a * t) - exp(-b * t)) / (a * t - b * t),
    ),
    (3 * exp(-2 * lam * t) - 2 * exp(-3 * lam * t), R**3 + 3 * R**2 * (1 - R)),
    (
        2 * R**2 + 2 * R**3 - 5 * R**4 + 2 * R**5,
        R * (1 - (1 - R) ** 2) ** 2 + (1 - R) * (1 - (1 - R**2) ** 2),
    ),
    ((11 * lam**2 + 4 * lam * mu + mu**2) / (6 * lam**3), (11 + mu / lam * (4 + mu / lam)) / (6 * lam)),
    ((mu * R - lam * exp(-mu * t)) / (mu - lam), R + lam * (R - exp(-mu * t)) / (mu - lam)),
    (a / b * (t / b) ** (a - 1) * exp(-((t / b) ** a)), -sp.diff(exp(-(t**a) / b**a), t)),
    (
        b**2 * (gamma(1 + 2 / a) - gamma(1 + 1 / a) ** 2),
        b**2 * (2 * gamma(2 / a) / a - gamma(1 / a) ** 2 / a**2),
    ),
    (
        exp(-(3 * lam + mu) * t / 2) * (cosh(ROOT * t / 2) + (3 * lam + mu) / ROOT * sinh(ROOT * t / 2)),
        sum((ROOT + s * (3 * lam + mu)) * exp((s * ROOT - 3 * lam - mu) * t / 2) for s in (1, -1))
        / (2 * ROOT),
    ),
    (
        2 * (a * log(2 * a / (a + b)) + b * log(2 * b / (a + b))) / (b - a) ** 2,
        (2 * a * log(2 * a) + 2 * b * log(2 * b) - 2 * (a + b) * log(a + b)) / (a - b) ** 2,
    ),
    ((1 + lam * t + (lam * t) ** 2 / 2) * R, R + lam * t * R * (2 + lam * t) / 2),
    (1 - (1 + c + c * t) / (1 + c) * exp(-c * t), 1 - exp(-c * t) - c * t * exp(-c * t) / (c + 1)),
    ((1 + erf((log(t) - mu) / (c * sqrt(2)))) / 2, 1 - sp.erfc(sqrt(2) * (log(t) - mu) / (2 * c)) / 2),
    (lam**a * t ** (a - 1) * R / gamma(a), a * (lam * t) ** a * R / (t * gamma(a + 1))),
    (lam**2 / (mu * (mu - lam)), lam / (mu - lam) - lam / mu),
    ((6 * a + 2 * b + 3 * c) / (6 * a * (2 * a + b + c)), 1 / (2 * a) - b / (6 * a * (2 * a + b + c))),
    ((3 * a + b) / (3 * a * (2 * a + b)), 1 / (3 * a) + 1 / (3 * (2 * a + b))),
    (
        exp(-(t**2) / (2 * c**2)) * t / c**2,
        -sp.diff(exp(-((t / c) ** 2) / 2), t) * (cosh(a) ** 2 - sinh(a) ** 2),
    ),
    ((exp(c**2) - 1) * exp(2 * mu + c**2), exp(2 * mu + 2 * c**2) - exp(mu + c**2 / 2) ** 2),
    ((1 - lam / mu) / (1 - (lam / mu) ** 4), 1 / sum((lam / mu) ** k for k in range(4))),
    (c * (1 + (a + b) ** 2 / 24 - (a + b) / 4), c * ((a + b - 3) ** 2 + 15) / 24),
    (log(b / a) / (b - a), (log(a) - log(b)) / (a - b)),
    (R * (1 + c * lam / mu * (1 - exp(-mu * t))), ((mu + c * lam) * R - c * lam * exp(-(lam + mu) * t)) / mu),
    (b * sp.uppergamma(1 + 1 / a, t), b * (sp.uppergamma(1 / a, t) / a + t ** (1 / a) * exp(-t))),
    (a * b / ((a + b) ** 2 * (a + b + 1)), a * (a + 1) / ((a + b) * (a + b + 1)) - (a / (a + b)) ** 2),
]
POINTS = [
    dict(zip(SYMBOLS, (Rational(n, 97) for n in row), strict=True))
    for row in ((71, 53, 131, 113, 173, 41), (149, 109, 37, 191, 59, 83))
]


def value(expr, point):
    """By mpmath alone, at its current precision."""
    if expr.is_Symbol:
        expr = point[expr]
    if expr.is_Rational:
        return mpmath.mpf(expr.p) / expr.q
    if not expr.args:
        return mpmath.mpmathify(expr.evalf(50))
    args = [value(arg, point) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return (mpmath.fsum if expr.is_Add else mpmath.fprod)(args)
    name = {"Pow": "power", "uppergamma": "gammainc", "Abs": "fabs", "Ei": "ei"}.get(type(expr).__name__)
    return getattr(mpmath, name or type(expr).__name__)(*args)


def equivalent(first, second):
    with mpmath.workdps(120):
        return all(mpmath.almosteq(value(first, p), value(second, p), 1e-30) for p in POINTS)


def sites(expr, path=()):
    yield path, expr
    for place, arg in enumerate(expr.args):
        yield from sites(arg, (*path, place))


def put(expr, path, new):
    if not path:
        return new
    return expr.func(*(put(arg, path[1:], new) if i == path[0] else arg for i, arg in enumerate(expr.args)))


def mutated(expr, kind, chance):
    """One edit of the given kind, at a random place where it applies."""
    symbols = sorted(expr.free_symbols, key=str)
    applies = {
        "symbol": lambda part: part.is_Symbol,
        "exponent": lambda part: not part.is_number,
        "dropped term": lambda part: part.is_Add,
    }.get(kind, lambda part: True)
    places = [site for site in sites(expr) if applies(site[1])]
    if not places:
        return expr
    path, part = chance.choice(places)
    if kind == "sign":
        new = -part
    elif kind == "factor":
        new = part * Rational(chance.choice(["2", "3", "1/2", "1/3", "10"]))
    elif kind == "exponent":
        base, power = part.args if part.is_Pow else (part, 1)
        new = base ** (power + (chance.choice([1, -1]) if part.is_Pow else chance.choice([1, 2])))
    elif kind == "symbol":
        new = chance.choice([symbol for symbol in symbols if symbol != part])
    elif kind == "dropped term":
        new = part - chance.choice(part.args)
    else:
        new = part + chance.choice([1, -1, *symbols])
    return put(expr, path, new)


def mutations(count, seed=5):
    chance = random.Random(seed)
    kinds = ["sign", "factor", "exponent", "symbol", "dropped term", "extra term"]
    seen = set()
    while len(seen) < count:
        printed, derived = chance.choice(TRUE)
        kind = chance.choice(kinds)
        mutant = mutated(printed, kind, chance)
        if mutant != printed and mutant not in seen and not mutant.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            seen.add(mutant)
            yield kind, mutant, derived


def test_mutations_are_refuted_and_diagnosed():
    tally = Counter()
    for _, mutant, derived in mutations(1000):
        verdict = sr.verify(mutant, derived)
        if equivalent(mutant, derived):
            assert verdict.status != "refuted", mutant
            continue
        assert not verdict.holds, mutant
        assert all(equivalent(hint.corrected, derived) for hint in verdict.hints), mutant
        tally.update(false=1, refuted=verdict.status == "refuted", diagnosed=bool(verdict.hints))
    print(dict(tally))
    assert tally["false"] >= 980
    assert tally["refuted"] >= 0.99 * tally["false"]
    assert tally["diagnosed"] >= 0.90 * tally["false"]


@pytest.mark.parametrize(("printed", "derived"), TRUE, ids=range(len(TRUE)))
def test_true_rewritings_are_proved(printed, derived):
    assert equivalent(printed, derived)
    rewritings = [
        printed,
        sp.expand(printed),
        sp.together(printed),
        sp.factor_terms(printed),
        sp.powsimp(printed),
        sp.expand_func(printed),
        sp.logcombine(printed),
        printed.replace(sp.exp, lambda x: cosh(x) + sinh(x)),
    ]
    assert [sr.verify(form, derived).status for form in rewritings] == ["proved"] * len(rewritings)
