"""The paper's numbers, against values found by quadrature with no closed form."""

import pytest

import symrel as sr
from symrel.papers.mozafari import audit

CLAIMS = {claim.place: claim for claim in audit().claims}
RECOMPUTED = {
    "Example 1, mean": [500, 250, 250],
    "Figure 2": [
        0.148495506775922,
        0.259456751731354,
        0.367879441171442,
        0.446442357405372,
        0.504792217873184,
    ],
    "Figure 3, 1/2-cut": [0.00160401499279966, 0.00262831354435487],
}


@pytest.mark.parametrize("place", RECOMPUTED)
def test_numbers(place):
    assert [float(value) for value in sr.evaluate(CLAIMS[place].derive())] == pytest.approx(
        RECOMPUTED[place], rel=1e-13
    )


def test_the_printed_variance_comes_from_equation_8_and_not_from_the_definition():
    claim = CLAIMS["Example 1, variance"]
    (reading,) = claim.readings.values()
    assert [round(float(derive()), 2) for derive in (claim.derive, reading)] == [284722.22, 159722.22]


@pytest.mark.parametrize(
    ("place", "follows"),
    [
        ("(8), variance", False),
        ("Remark 5", False),
        ("(12), β > 1/2", True),
        ("Example 2 and (13), α ≤ 1/2", True),
    ],
)
def test_formulas(place, follows):
    claim = CLAIMS[place]
    assert sr.verify(claim.printed, claim.derive(), domain=claim.domain).status == (
        "agrees" if follows else "refuted"
    )
