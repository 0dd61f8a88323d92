"""Derivatives of incomplete gamma functions in their order, against mpmath."""

from functools import partial

import mpmath
import numpy as np
import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.numerics.arithmetic.float_errors import Estimate
from symrel.numerics.evaluation.program import Program
from symrel.numerics.special.gamma_orders import differentiable

a, x = sr.symbols("a x")


@pytest.mark.parametrize("order", [0.02, 0.7, 1, 3, 41.5, 300])
@pytest.mark.parametrize("upper", [True, False])
def test_both_routes_hold_their_error_bounds(order, upper):
    ratio = differentiable((sp.uppergamma if upper else sp.lowergamma)(a, x) / sp.gamma(a), [a])
    formulas = [ratio, ratio.diff(a), ratio.diff(a).diff(a)]
    points = np.array([0.2 * order, 0.6 * order, order, order + 0.999, order + 1.001, 1.5 * order + 20])
    with np.errstate(all="ignore"):
        floats = Program(formulas, [a, x]).on_arrays([Estimate(order), Estimate(points)])
    for i, point in enumerate(points.tolist()):
        with mpmath.workdps(30):
            end = mpmath.mpf(repr(point))
            # The smaller tail is differentiated, since a difference of values near 1 has no digits.
            is_upper = point > order
            ends = (end, mpmath.inf) if is_upper else (0, end)
            small = partial(mpmath.gammainc, a=ends[0], b=ends[1], regularized=True)
            slopes = list(mpmath.diffs(small, mpmath.mpf(str(order)), 2))
            if is_upper != upper:
                slopes = [1 - slopes[0], -slopes[1], -slopes[2]]
            for formula, found, expected in zip(formulas, floats, slopes, strict=True):
                assert close(sr.evaluate(formula, {a: order, x: point}, digits=20), expected, 19)
                assert abs(found.value[i] / expected - 1) <= found.error[i] < 1e-6


def test_a_negative_order_and_a_mixed_derivative():
    formula = differentiable(sp.uppergamma(-a, a * x), [a]).diff(a).diff(a)
    with mpmath.workdps(30):
        assert close(
            sr.evaluate(formula, {a: 1, x: 2}), mpmath.diff(lambda k: mpmath.gammainc(-k, 2 * k), 1, 2)
        )
