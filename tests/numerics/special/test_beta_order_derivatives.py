"""Derivatives of the incomplete beta function in its orders, against quadrature."""

import mpmath
import pytest
import sympy as sp
from scipy import optimize, stats
from sympy.stats import Beta

import symrel as sr
from symrel.numerics.special.gamma_orders import differentiable

a, b, x = sr.symbols("a b x")


@pytest.mark.parametrize("point", [("1", "1", "0.5"), ("2.5", "0.3", "0.999"), ("40", "7", "0.001")])
@pytest.mark.parametrize(("j", "k"), [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
def test_each_derivative_is_its_integral(point, j, k):
    formula = differentiable(sp.betainc(a, b, 0, x), [a, b])
    for symbol in [a] * j + [b] * k:
        formula = formula.diff(symbol)
    with mpmath.workdps(40):
        p, q, end = map(mpmath.mpf, point)

        def scaled(v):
            u = end * v
            return v ** (p - 1) * (1 - u) ** (q - 1) * mpmath.log(u) ** j * mpmath.log1p(-u) ** k

        expected = end**p * mpmath.quad(scaled, [0, 0.5, 0.9, 0.99, 1])
        found = sr.evaluate(formula, dict(zip((a, b, x), point, strict=True)), 25)
        assert abs(found / expected - 1) < 1e-24


def test_a_beta_law_with_censored_rows():
    values, spans = [0.2, 0.3, 0.5, 0.45], [(0.6, 1), (0.1, 0.4)]

    def cost(orders):
        law = stats.beta(*orders)
        return -law.logpdf(values).sum() - sum(mpmath.log(law.cdf(q) - law.cdf(p)) for p, q in spans)

    best = optimize.minimize(cost, [3, 5], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}).x
    found = sr.fit(sr.Distribution.from_sympy(Beta("X", a, b)), values + spans).estimates
    assert [float(found[a]), float(found[b])] == pytest.approx(best, rel=1e-6)
