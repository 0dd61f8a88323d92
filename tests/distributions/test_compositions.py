"""Random nestings of every way to make a distribution, each against a simulation that is built beside it.

`python tests/distributions/test_compositions.py FIRST LAST` tries the seeds from FIRST to LAST.
"""

import random
import sys
import traceback
from typing import Any, NamedTuple

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.distributions.atoms import density, mass_at

D = sr.Distribution
t, c, theta = sr.symbols("t c theta")
C = sp.Rational(5, 4)
DRAWS = 200_000
# About five standard errors of a simulated probability.
NOISE = 2.5 / DRAWS**0.5


class Model(NamedTuple):
    """A distribution in the symbol c, and `draw(rng, value of c)`, which simulates it."""

    law: Any
    draw: Any


def exponential(rng, rate=1.0):
    return rng.exponential(1, DRAWS) / rate


def stepped_hazard(rng, x):
    e = exponential(rng)
    return np.where(e < x / 4, 4 * e, x + (e - x / 4) / 1.5)


def averaged_exponential(rng, x):
    return exponential(rng, rng.uniform(0.5, x, DRAWS))


STEPS = sp.Piecewise((0, t < 1), (0.3, t <= 2), (0.7, t < 4), (1, True))
LEAVES = [
    lambda: Model(sr.Exponential(c), exponential),
    lambda: Model(sr.Weibull(2, c), lambda rng, x: x * rng.weibull(2, DRAWS)),
    lambda: Model(sr.Weibull(0.75, 1), lambda rng, x: rng.weibull(0.75, DRAWS)),
    lambda: Model(sr.Gamma(2, rate=c), lambda rng, x: rng.gamma(2, 1 / x, DRAWS)),
    lambda: Model(sr.Uniform(0.5, 2 * c), lambda rng, x: rng.uniform(0.5, 2 * x, DRAWS)),
    lambda: Model(sr.Deterministic(c), lambda rng, x: np.full(DRAWS, x)),
    lambda: Model(sr.Binomial(2, 0.5), lambda rng, x: 1.0 * rng.binomial(2, 0.5, DRAWS)),
    lambda: Model(sr.Poisson(c), lambda rng, x: 1.0 * rng.poisson(x, DRAWS)),
    lambda: Model(D.from_cdf(STEPS, t), lambda rng, x: rng.choice([1.0, 2, 4], DRAWS, p=[0.3, 0.4, 0.3])),
    lambda: Model(D.from_cdf(1 - sp.exp(-t), t, (0, c)), lambda rng, x: np.minimum(exponential(rng), x)),
    lambda: Model(D.from_cdf(1 - sp.exp(-t), t, (c, sp.oo)), lambda rng, x: np.maximum(exponential(rng), x)),
    lambda: Model(D.from_hazard(sp.Piecewise((0.25, t < c), (1.5, True)), t), stepped_hazard),
    lambda: Model(
        D.from_cdf(0.75 * (1 - sp.exp(-t)), t),
        lambda rng, x: np.where(rng.random(DRAWS) < 0.75, exponential(rng), np.inf),
    ),
    lambda: Model(sr.average(sr.Exponential(theta), {theta: (0.5, c)}), averaged_exponential),
]


def both(make, combine):
    return lambda X, Y: Model(make(X.law, Y.law), lambda rng, x: combine(rng, X.draw(rng, x), Y.draw(rng, x)))


def chance(rng, p):
    return rng.random(DRAWS) < p


def truncated(X, _):
    def draw(rng, x):
        values = np.concatenate([X.draw(rng, x) for _ in range(5)])
        return np.resize(values[values > 0.5], DRAWS)

    return Model(X.law.truncated(0.5), draw)


def averaged(X, _):
    def draw(rng, x):
        return np.where(chance(rng, 0.5), X.draw(rng, 1.0), X.draw(rng, 2.0))

    return Model(sr.average(X.law, {c: 1 + sr.Binomial(1, 0.5)}), draw) if X.law.free_symbols else X


def middle(X, _):
    def draw(rng, x):
        return np.sort([X.draw(rng, x) for _ in range(3)], axis=0)[1]

    return Model(X.law.order_statistic(2, 3), draw)


OPERATIONS = [
    both(lambda X, Y: X + Y, lambda rng, x, y: x + y),
    both(lambda X, Y: 0.5 * X + 1, lambda rng, x, y: x / 2 + 1),
    both(lambda X, Y: X * (Y + 0.5), lambda rng, x, y: x * (y + 0.5)),
    both(
        lambda X, Y: sr.mixture([(0.25, X), (0.75, Y)]), lambda rng, x, y: np.where(chance(rng, 0.25), x, y)
    ),
    both(sr.series, lambda rng, x, y: np.minimum(x, y)),
    both(sr.parallel, lambda rng, x, y: np.maximum(x, y)),
    both(lambda X, Y: sr.standby(X, Y, switch=0.75), lambda rng, x, y: x + np.where(chance(rng, 0.75), y, 0)),
    both(
        lambda X, Y: sr.standby(X, Y, dormant=0.5),
        lambda rng, x, y: x + np.where(exponential(rng, 0.5) > x, y, 0),
    ),
    both(lambda X, Y: X.transformed(sp.Min(t**2, 4), t), lambda rng, x, y: np.minimum(x**2, 4)),
    both(lambda X, Y: X.transformed(abs(t - 1), t), lambda rng, x, y: abs(x - 1)),
    both(
        lambda X, Y: sr.average(theta * X, {theta: (1, 2)}),
        lambda rng, x, y: rng.uniform(1, 2, DRAWS) * x,
    ),
    truncated,
    averaged,
    middle,
]


def nested(choose, depth):
    if depth == 0:
        return choose.choice(LEAVES)()
    parts = [nested(choose, depth - 1), nested(choose, 0)]
    return choose.choice(OPERATIONS)(*parts)


def model_of(seed):
    choose = random.Random(seed)
    model = nested(choose, 1 + seed % 2)
    if seed % 7 == 0:
        other = nested(choose, 0)
        return both(lambda X, Y: X - Y, lambda rng, x, y: x - y)(model, other)
    return model


def value(formula, **point):
    return float(sr.evaluate(formula, {c: C, **point}, digits=8))


def check(seed):
    model = model_of(seed)
    X, draws = model.law, model.draw(np.random.default_rng(seed), float(C))
    numeric, finite = X.subs({c: C}), draws[np.isfinite(draws)]
    assert value(X.cdf(sp.oo)) == pytest.approx(np.mean(draws < np.inf), abs=NOISE)

    # One ordinary time, and the most frequent value, which is an atom if there is one.
    values, counts = np.unique(finite, return_counts=True)
    time = sp.Rational(round(np.quantile(finite, 0.6) * 97) + sp.Rational(1, 3), 97)
    peak = sp.Rational(values[counts.argmax()]) if counts.max() > 100 else time
    for at in {time, peak}:
        F, R = value(numeric.cdf(at)), value(numeric.reliability(at))
        assert pytest.approx(1, abs=1e-7) == F + R
        assert pytest.approx(np.mean(draws <= float(at)), abs=NOISE) == F
        assert value(mass_at(numeric, at)) == pytest.approx(np.mean(draws == float(at)), abs=NOISE)

    x, step = sp.Symbol("x", real=True), sp.Rational(1, 10**4)
    R = X.reliability(x)
    assert value(R, x=time) == pytest.approx(np.mean(draws > float(time)), abs=NOISE)
    slope = (value(R, x=time - step) - value(R, x=time + step)) / float(2 * step)
    assert value(density(X, x), x=time) == pytest.approx(slope, abs=2e-4)
    if X.free_symbols:
        before, after = (value(R.subs(c, C + side * step), x=time) for side in (-1, 1))
        assert value(sr.sensitivity(R, c), x=time) == pytest.approx(
            (after - before) / float(2 * step), abs=2e-4
        )

    p = sp.Rational(37, 100)
    low, high = np.quantile(draws, [float(p) - NOISE, float(p) + NOISE], method="inverted_cdf")
    assert low - 1e-7 <= value(numeric.quantile(p)) <= high + 1e-7
    if len(finite) == DRAWS:
        assert value(X.mean()) == pytest.approx(draws.mean(), abs=1e-7 + 2 * NOISE * draws.std())
        later = draws[draws > float(time)] - float(time)
        if len(later) > 1000:
            wanted = pytest.approx(later.mean(), abs=1e-7 + 5 * later.std() / len(later) ** 0.5)
            assert value(numeric.mean_residual_life(time)) == wanted
    else:
        assert value(numeric.mean()) == draws.mean()


@pytest.mark.parametrize("seed", [4, 6, 8, 10, 16, 17, 18, 20, 24, 30, 34, 36])
def test_a_composition_agrees_with_its_simulation(seed):
    check(seed)


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        try:
            check(seed)
        except sr.SymrelError as error:
            print(f"{seed} is refused: {error}")
        except AssertionError:
            print(f"{seed} is wrong: {model_of(seed).law!r}\n{traceback.format_exc(limit=-1)}")
