"""An inverse, put back into its formula, must give the level."""

import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.inversion import invert

x, a, b, c, p = sr.symbols("x a b c p")
w = sp.Symbol("w", real=True)
G = 1 - sp.exp(-a * x)
CDFS = [
    (1 - sp.exp(-((x / a) ** b))) ** c,
    1 / (1 + (x / a) ** -b),
    x**b / (a**b + x**b),
    1 - sp.exp(-a * x - b * x**2 / 2),
    (1 + w) * G - w * G**2,
    (1 - sp.exp(-a * x)) / (1 + c * sp.exp(-a * x)),
    1 - 3 * sp.exp(-2 * a * x) + 2 * sp.exp(-3 * a * x),
    1 - 2 * sp.exp(-a * x) + sp.exp(-2 * a * x),
    G**b / (G**b + (1 - G) ** b),
    sp.exp(-sp.exp(b / x - a * x)),
    1 - (1 + a * x / (1 + a)) * sp.exp(-a * x),
    1 - sp.exp(-a * x) - a * x * sp.exp(-a * x),
    1 - (1 + a * x**b / (1 + a)) * sp.exp(-a * x**b),
    (1 + a / ((1 + a) * x)) * sp.exp(-a / x),
    1 - sp.exp(-a * x**b * sp.exp(c * x)),
    1 - sp.exp(-c * x - a / b * (sp.exp(b * x) - 1)),
    1 - sp.exp(-c * x) * (1 + x / b) ** -a,
    1 - sp.exp(-c * x + sp.log(1 + c * x)),
    sp.sin(sp.pi * G / 2),
    sp.erfc(-(sp.sqrt(x / b) - sp.sqrt(b / x)) / (a * sp.sqrt(2))) / 2,
    (c**G - 1) / (c - 1),
]


@pytest.mark.parametrize("cdf", CDFS, ids=str)
def test_quantiles(cdf):
    inverse = invert(cdf, x, p, 0, sp.oo, increasing=True)
    if cdf.has(sp.exp(-3 * a * x)):
        assert inverse is None
        return
    for values in (
        {a: "0.3", b: "2.5", c: "0.4", w: "-0.6", p: "0.05"},
        {a: 4, b: "0.7", c: 3, w: 0, p: "0.9"},
    ):
        point = sr.evaluate(inverse, values, digits=25)
        assert point > 0
        assert abs(sr.evaluate(cdf - p, values | {x: point}, digits=2)) < 1e-20


def test_the_range_chooses_the_root():
    y = sp.Symbol("y", real=True)
    assert invert(y**2, y, p, -sp.oo, 0) == -sp.sqrt(p)
    assert invert(y**3, y, sp.S(-8), -sp.oo, sp.oo) == -2
    assert invert(y**2 - 2 * y, y, sp.S(3), -sp.oo, 1) == -1
    assert invert(y**2, y, p, -1, 1) is None
