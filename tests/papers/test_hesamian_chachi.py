"""The paper's numbers, against values found by quadrature with no closed form."""

import pytest
from reference import close

import symrel as sr
from symrel.papers.hesamian_chachi import audit

RECOMPUTED = {
    "Example 2.4": ["0.115572315929065"],
    "Example 2.5, F(7)": ["0.472800344872727"],
    "Example 2.5, F(3)": ["0.00423863803636364"],
    "Example 2.5": ["0.468561706836364"],
    "Example 2.6": ["0.752096659356144", "0.739214929110558"],
    "Example 3.2": ["0.999841920144625", "0.999838692092527"],
    "Example 3.3, MTTF": ["1008.14375754884"],
    "Example 3.3, warranty": ["372.15329346936"],
    "Example 3.3, conditional": ["0.9060858684199"],
    "Example 3.5, P(T > 7)": ["0.313107161136819"],
    "Example 3.5, E(T)": ["6"],
}
# For an arrival rate of 0.15, and of 0.45.
QUEUE = {
    "Example 3.4, E(N)": (0.2025, "1.37003509697554"),
    "Example 3.4, P(Tq = 0)": (0.8352, "0.505624470099351"),
    "Example 3.4, E(Tq)": (0.2513, "1.94591014905531"),
    "Example 3.4, E(T)": (1.3499, "3.04452243772342"),
}
CLAIMS = {claim.place: claim for claim in audit().claims}


@pytest.mark.parametrize("place", RECOMPUTED)
def test_numbers(place):
    claim = CLAIMS[place]
    for derive, expected in zip([claim.derive, *claim.readings.values()], RECOMPUTED[place], strict=False):
        assert close(sr.evaluate(derive()), expected)


def test_the_printed_warranty_is_that_of_the_midpoints():
    (midpoints,) = CLAIMS["Example 3.3, warranty"].readings.values()
    assert float(sr.evaluate(midpoints())) == pytest.approx(372.7216, abs=5e-5)


@pytest.mark.parametrize("place", QUEUE)
def test_the_queue_is_unstable_as_stated(place):
    with pytest.raises(sr.SymrelError, match="unstable"):
        CLAIMS[place].derive()
    per_minute, fitting = (sr.evaluate(derive()) for derive in CLAIMS[place].readings.values())
    assert float(per_minute) == pytest.approx(QUEUE[place][0], abs=5e-5)
    assert close(fitting, QUEUE[place][1])
