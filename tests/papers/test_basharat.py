"""The paper's estimates, against values found by quadrature with no closed form."""

import pytest
from reference import close

import symrel as sr
from symrel.papers.basharat import audit

lam = sr.symbols("lambda")
CLAIMS = {claim.place: claim for claim in audit().claims}


@pytest.mark.parametrize(
    ("alpha", "beta", "method", "expected"),
    [
        (2, 1, "mle", "0.121580150585086"),
        (2, 1, "em", "0.121580150585086"),
        (2, 1, "moments", "0.121750785123545"),
        (1, 0.25, "mle", "0.0493849814072401"),
        (1, 0.25, "moments", "0.050698800815527"),
        (1, 0, "mle", "0.040511368130474"),
    ],
)
def test_estimates_from_the_batteries(alpha, beta, method, expected):
    law = sr.linear_combination([(alpha, sr.Exponential(rate=lam)), (beta, sr.Exponential(rate=lam))])
    assert close(sr.fit(law, sr.example_data("batteries"), method).estimates[lam], expected, 14)


def test_table_1_has_all_sixteen_entries():
    assert sum(len(claim.printed) for place, claim in CLAIMS.items() if place.startswith("Table 1")) == 16


@pytest.mark.parametrize("place", CLAIMS)
def test_all_follows_but_the_equation_without_its_average(place):
    assert sr.Audit("", "", [CLAIMS[place]]).run().holds == (place != "(4.9)")


def test_the_moment_iteration_is_the_papers():
    law = sr.linear_combination([(2, sr.Exponential(rate=lam)), (1, sr.Exponential(rate=lam))])
    result = sr.fit(law, sr.example_data("batteries")[:2], "moments", start={lam: 5})
    step = sr.evaluate(CLAIMS["(4.11)"].derive(), {"alpha": 2, "beta": 1, lam: 5})
    assert result.history[1][lam] == pytest.approx(float(step), rel=1e-9)


def test_an_unknown_data_set():
    with pytest.raises(sr.SymrelError, match="batteries"):
        sr.example_data("../README")
