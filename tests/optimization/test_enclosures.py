"""Each kind of enclosure must hold the values, and the slopes, that it claims to."""

import random

import pytest
import sympy as sp
from flint import arb, fmpq

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.intervals import POSITIVE, Span
from symrel.numerics.evaluation.program import Program
from symrel.optimization.interval_gradients import GradientPass
from symrel.optimization.monotonicity import trends
from symrel.optimization.taylor.expansion import ExpansionRoute, expand

x, y, t = sp.symbols("x y t", positive=True)
BOX = {x: Span(fmpq(9, 10), fmpq(11, 10), True), y: Span(fmpq(19, 20), fmpq(6, 5), True)}
SMOOTH = [
    x**y / (x + y) ** 2 - sp.log(x * y + 1),
    sp.sqrt(x**2 + y) * sp.cos(3 * x) + sp.tanh(y) * sp.atan(x),
    sp.expint(2, x * y) + sp.uppergamma(sp.Rational(3, 2), y) * sp.erfc(x) + sp.gamma(x + y),
]
EQUAL_RATES = (sp.exp(-2 * x) - sp.exp(-2 * y)) / (y - x)


def points():
    generator = random.Random(0)
    shares = [
        (0, 0),
        (0, 1),
        (1, 0),
        (1, 1),
        *((fmpq(generator.randrange(997), 997) for _ in BOX) for _ in range(8)),
    ]
    return [
        [low + (high - low) * share for (low, high, _), share in zip(BOX.values(), each, strict=True)]
        for each in shares
    ]


@pytest.mark.parametrize("formula", [*SMOOTH, sp.Max(x, y) - abs(x - 1) * y, sp.lowergamma(3 * x, y)])
def test_jets_hold_values_and_slopes(formula):
    program, step = Program([formula], [x, y]), fmpq(1, 2**40)
    with balls.precision(160):
        jet = GradientPass(BOX, [x, y]).jet(formula)
        for p, q in points()[4:]:
            value, *moved = (program.on_balls(at)[0] for at in ([p, q], [p + step, q], [p, q + step]))
            assert jet.value.lower <= value <= jet.value.upper
            for symbol, later in zip(BOX, moved, strict=True):
                assert jet.slopes[symbol].lower <= (later - value) / step <= jet.slopes[symbol].upper


@pytest.mark.parametrize(
    ("formula", "route"),
    [
        *((formula, ExpansionRoute.DIRECT) for formula in SMOOTH),
        (sp.Integral(sp.exp(-(t**3)), (t, x / 2, y)), ExpansionRoute.DIRECT),
        (sp.RootSum(t**3 + 3 * x * t + 4 + y, sp.Lambda(t, sp.exp(t)), t), ExpansionRoute.DIRECT),
        (EQUAL_RATES, ExpansionRoute.TOGETHER),
        (EQUAL_RATES, ExpansionRoute.SERIES),
        (1 / x + (sp.exp(-12 * x) - sp.exp(-12 * y)) / (y - x), ExpansionRoute.SERIES),
        (sp.exp(-x / 4) + sp.exp(-20 * y) / x, ExpansionRoute.SERIES),
        (((sp.exp(x) - sp.exp(y)) / (x - y)) ** 2, ExpansionRoute.TOGETHER),
    ],
)
def test_taylor_models_hold_the_function_and_are_accurate(formula, route):
    program = Program([formula], [x, y])
    with balls.precision(128):
        model, extent, _ = expand(formula, BOX, [x, y], route)
        assert model.error < 1e-4
        for point in points():
            z = [
                (at - (low + high) / 2) / arb(0, (high - low) / (2 * extent)).rad()
                for at, (low, high, _) in zip(point, BOX.values(), strict=True)
            ]
            terms = (
                model.scaled(int(c)) * z[0] ** i * z[1] ** j
                for part in model.parts
                for (_, i, j), c in part.terms()
            )
            assert abs(sum(terms) - program.on_balls(point)[0]).abs_lower() <= model.error


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ((y * sp.exp(-x * t) - x * sp.exp(-y * t)) / (y - x), -1),
        (x / (x + y) + y / (x + y) * sp.exp(-(x + y) * t), 1),
        (x * sp.exp(-x * t), None),
        (1 / (x - y), None),
        (sp.atan(1 / (x - 1)), None),
        (sp.floor(x) - x, None),
        (sp.Integral(sp.exp(-x * t**y), (t, 0, sp.oo)), -1),
    ],
)
def test_trends_are_claimed_only_where_they_hold(formula, expected):
    with balls.precision(96):
        assert trends(formula, [x], {**BOX, t: POSITIVE}) == {x: expected}
