import pytest
import sympy as sp
from reference import close

import symrel as sr
from symrel.notation.plain import plain

t = sr.symbols("t")


def test_a_numeric_weibull_reads_as_it_was_given():
    assert sr.latex(sr.Weibull(1.2, 1230).reliability(t)) == r"e^{-(t/1230)^{1.2}}"
    assert plain(sr.Weibull(2.5, 1000).reliability(t)) == "exp(-(t/1000)**2.5)"
    assert plain(sr.Weibull(2.80086, 51.858).cdf(t)) == "1 - exp(-(t/51.858)**2.80086)"


@pytest.mark.parametrize("shape", ["1.2", "0.7", "2.5", "2/3", "4/3", "2.8008599766170463"])
@pytest.mark.parametrize("scale", ["1225", "0.003", "7/3", "51.85800154051669"])
def test_it_reads_back_equal(shape, scale):
    law = sr.Weibull(shape, scale)
    for formula in (law.reliability(t) ** 2, law.hazard(t), -sp.sqrt(3) * law.pdf(t) + 1):
        expected = sr.evaluate(formula, {t: scale}, 40)
        for read in (sr.parse_latex(sr.latex(formula), [t]), sr.parse(plain(formula), [t])):
            assert close(sr.evaluate(read, {t: scale}, 40), expected, 38)
