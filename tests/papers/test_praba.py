"""The paper's example, against values recomputed from its tables."""

import pytest

from symrel.papers.praba import audit

CLAIMS = {claim.place: claim for claim in audit().claims}


def floats(values):
    return [float(value) for value in values]


def test_transition_memberships_and_reliability():
    memberships = CLAIMS["Section V, table of μ_T"].derive()
    assert floats(memberships["1 → 3"]) == pytest.approx(
        [0.0215459706814831, 0.022, 0.0224507542883929], rel=1e-14
    )
    assert memberships["3 → 1"] == (0, 0, 0)
    claim = CLAIMS["Section V, R(1, 10)"]
    vertices = floats(claim.derive())
    assert vertices == pytest.approx([0.960774003898259, 0.961812828, 0.962846583779133], rel=1e-14)
    (extended,) = (floats(reading()) for reading in claim.readings.values())
    assert extended[0] < vertices[0] and extended[1] == vertices[1] and extended[2] > vertices[2]


@pytest.mark.parametrize(
    ("place", "peak"),
    [("second form of R", 7.903347828), ("availability", 2.84176), ("unavailability", 0.07024)],
)
def test_sums_whose_weights_are_not_a_distribution(place, peak):
    assert float(CLAIMS[f"Section IV, {place}"].derive()[1]) == pytest.approx(peak, rel=1e-14)
