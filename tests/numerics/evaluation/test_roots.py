"""Roots at jumps, their derivatives, and their bound variables."""

import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.numerics.evaluation.roots import Root

x, a, c = sr.symbols("x a c")
Q = sp.Rational
STEP = 1 - sp.exp(-a * x) * sp.Piecewise((1, x < c**2), (Q(1, 2), True))


def root(formula, lower=0, upper=sp.oo, variable=x):
    return Root(sp.Lambda(variable, formula), lower, upper)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
@pytest.mark.parametrize(
    ("level", "exact"), [(Q(1, 2), sp.log(2) / a), (Q(7, 10), c**2), (Q(9, 10), sp.log(5) / a)]
)
def test_derivatives_before_on_and_after_a_jump(level, exact, order):
    for symbol in (a, c):
        slope = root(STEP - level).diff(symbol, order)
        assert slope.free_symbols <= {a, c}
        assert close(*sr.evaluate([slope, exact.diff(symbol, order)], {a: 1, c: 1}), 14)


def test_a_root_on_a_moving_staircase():
    node = root(sp.floor(x / c) + x / 100 - Q(5, 2))
    assert sr.evaluate([node, node.diff(c)], {c: 2}) == [6, 3]


def test_a_root_on_a_jump_is_exact_enough_to_tell_the_side():
    assert close(sr.evaluate(STEP.subs(x, root(STEP - Q(7, 10))), {a: 1, c: 1}), 1 - sp.exp(-1) / 2, 14)
    z = sp.Symbol("z", real=True)
    assert (
        sr.evaluate(root(sp.Piecewise((sp.exp(z) / 4, z < 0), (1, True)) - Q(1, 2), -sp.oo, variable=z)) == 0
    )


def test_the_search_passes_a_removable_singularity():
    assert close(sr.evaluate(root((x**2 - 1) / (x - 1) - 4)), 3, 14)


def test_nested_roots_print_distinct_names():
    nested = root(x**3 + x - root(x**5 + x - c))
    assert str(nested) == "Root(Lambda(y, y**3 + y - Root(Lambda(x, -c + x**5 + x), 0, oo)), 0, oo)"
    assert r"x_{1} \in" in sr.latex(x + root(c**5 + c - x, variable=c))
