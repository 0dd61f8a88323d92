"""Fits of models that have atoms, against their closed-form estimates."""

import pytest
import sympy as sp
from reference import close
from sympy import Rational, oo

import symrel as sr

t, a, b, p = sr.symbols("t a b p")
RETIRED = sr.Distribution.from_cdf(1 - sp.exp(-a * t), t, (0, "0.3"))


def dead_on_arrival():
    return sr.mixture([(p, sr.Deterministic(0)), (1 - p, sr.Exponential(a))])


@pytest.mark.parametrize("method", ["mle", "em"])
def test_a_retired_unit_counts_as_a_survivor(method):
    result = sr.fit(RETIRED, [0.1, 0.2, 0.3, 0.3], method)
    assert close(result.estimates[a], Rational(20, 9))
    assert list(result.likelihood) == ["atom at 0.3", "exact"]


def test_an_atom_at_the_start():
    result = sr.fit(dead_on_arrival(), [0, (None, 0), 1, 3, (4, oo), (0, oo)])
    assert close(result.estimates[p], Rational(1, 3)) and close(result.estimates[a], Rational(1, 4))


def test_waiting_times_with_a_customer_who_did_not_wait():
    # The likelihood is (a/(1 + a))² exp(-2a).
    result = sr.fit(sr.Queue(arrival=1, service=1 + a).waiting_time(), [0, 2])
    assert close(result.estimates[a], (sp.sqrt(5) - 1) / 2)


def test_the_weight_of_a_mixture_needs_no_domain():
    model = sr.mixture([(p, sr.Exponential(a)), (1 - p, sr.Exponential(b))])
    lives = [0.1, 0.2, 0.3, 0.5, 0.7, 9, 14, 30, 41]
    found, stated = (sr.fit(model, lives, domain=domain) for domain in (None, {p: (0, 1)}))
    assert 0 < found.estimates[p] < 1 and close(found.log_likelihood, stated.log_likelihood)


def test_an_interval_holds_its_upper_atom_and_not_its_lower_one():
    model = sr.mixture([(p, sr.Deterministic("0.1")), (1 - p, sr.Uniform(0, 1))])
    result = sr.fit(model, [(0, 0.1), (0.1, 0.5), (0.1, oo)], domain={p: (0, 1)})
    # The likelihood is proportional to (0.1 + 0.9 p)(1 - p)².
    assert close(result.estimates[p], Rational(7, 27))


@pytest.mark.parametrize(
    ("model", "data", "method", "message"),
    [
        (sr.Distribution.from_cdf(1 - sp.exp(-a * t), t, (0, b)), [1, 2], "mle", "atom at b, which moves"),
        (sr.Deterministic(a), [1, 1], "mle", "moves"),
        (RETIRED, [0.1, (0.1, 0.2, 0.3)], "mle", "fuzzy and the model has an atom"),
        (RETIRED, [0.1, (0.2, oo)], "moments", "has an atom"),
    ],
)
def test_what_is_refused(model, data, method, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.fit(model, data, method)
