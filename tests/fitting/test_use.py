"""The forms that data take, the result, its formulas, and each way to fail."""

import math
import pickle
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from reference import close

import symrel as sr

oo = math.inf
a, b, c, t = sr.symbols("a b c t")
EXPONENTIAL = sr.Exponential(rate=a)
WEIBULL = sr.Weibull(shape=a, scale=b)


@pytest.mark.parametrize(
    "data",
    [
        [0.1, 0.1, 0.3],
        ["0.1", Fraction(1, 10), Decimal("0.3")],
        (value for value in [np.float32(0.1), sp.Rational(1, 10), np.float64(0.3)]),
        np.array([0.1, 0.1, 0.3], dtype=np.float32),
        np.array([[0.1, 0.1], [0.1, 0.1], [0.3, 0.3]]),
        pd.Series([0.1, 0.1, 0.3], index=[7, 8, 9]),
        pd.DataFrame({"lower": ["0.1", "0.1", "0.3"], "upper": [0.1, 0.1, 0.3]}),
        Counter({0.1: 2, sr.Interval(0.3, 0.3): 1, 99: 0}),
        [sr.Triangular(0.1, 0.1, 0.1), sr.LR(0.1, 0, 0), sr.Trapezoidal(0.3, 0.3, 0.3, 0.3)],
        [0.1, 0.1, (0.1, None), [0.1, "oo"], sp.Rational(1, 10)],
    ],
)
def test_every_form_of_data_is_read_exactly(data):
    assert close(sr.fit(EXPONENTIAL, data, digits=30).estimates["a"], 6, 30)


def test_arrays_objects_and_tuples_agree():
    rows = [(1, 2, 2, 4), (2, 3, 5, 6), (3, 3, 7, 7)]
    objects = [sr.Triangular(1, 2, 4), sr.Trapezoidal(2, 3, 5, 6), sr.Interval(3, 7)]
    first, *others = (sr.fit(sr.Rayleigh(scale=a), data) for data in (rows, np.array(rows), objects))
    assert all(close(other.estimates[a], first.estimates[a], 15) for other in others)


def test_a_unit_never_put_on_test_changes_nothing():
    plain, padded = (sr.fit(sr.Gamma(a, b), [3e6, 4e6, 9e6, *more]) for more in ([], [(0, oo)]))
    assert close(padded.estimates[a], plain.estimates[a], 15)


def test_irrational_observations():
    assert close(
        sr.fit(EXPONENTIAL, [sp.pi, sp.sqrt(2)], digits=30).estimates[a], 2 / (sp.pi + sp.sqrt(2)), 30
    )


def test_the_result():
    result = pickle.loads(
        pickle.dumps(sr.fit(WEIBULL, [62, 110, 145, (190, oo), (50, 80, 90)], start={"a": 1}))
    )
    assert result.history[0][a] == 1
    assert result.iterations == len(result.history) - 1 > 1
    assert close(sr.evaluate(result.distribution.reliability(result.estimates[b])), sp.exp(-1))
    assert result.interval(a).lower < result.estimates[a]
    assert [part.tolist() for part in result.ranges()] == [
        [62, 110, 145, 190, 65],
        [62, 110, 145, oo, 85],
        [1] * 5,
    ]
    assert result.to_pandas().loc[1].tolist() == [
        "b",
        float(result.estimates[b]),
        float(result.standard_errors[b]),
    ]
    assert f"= {mpmath.nstr(result.estimates[b], 6)} " in sr.latex(result)
    assert repr(result).startswith("<Fit of Weibull(shape=a, scale=b) to 5 units by mle: a = ")


def test_few_digits_show_no_more():
    assert str(sr.fit(EXPONENTIAL, [1, 2, 4], digits=4).estimates[a]) == "0.4286"


ROWS = {
    "exact": 2,
    "right-censored": (3, oo),
    "left-censored": (0, 1.5),
    "interval-censored": (1, 4),
    "triangular": (1, 2, 5),
    "trapezoidal": (2, 3, 4, 7),
}


@pytest.mark.parametrize(("model", "kinds"), [(sr.Gamma(shape=a, rate=b), 3), (sr.Lindley(rate=a), 6)])
def test_the_exported_formulas_are_those_that_were_maximised(model, kinds):
    result = sr.fit(model, list(ROWS.values())[:kinds])
    assert set(result.likelihood) == set(list(ROWS)[:kinds])
    totals = 0
    for kind, term in result.likelihood.items():
        cells = [cell for cell in np.atleast_1d(ROWS[kind]).tolist() if 0 < cell < oo]
        names = ["z"] if len(cells) == 1 else ["z_1", "z_2", "z_3", "z_4"]
        values = {**result.estimates, **dict(zip(names, cells, strict=False))}
        formulas = [term.log_likelihood, *term.score, *term.hessian]
        totals += np.array(sr.evaluate(formulas, values), dtype=float)
        assert r"\frac{\partial \ell}{\partial a}" in sr.latex(term)
        assert len(result.estimates) == 2 or not any(formula.has(sp.Integral) for formula in formulas)
    size = len(result.estimates)
    assert totals[: size + 1] == pytest.approx([float(result.log_likelihood)] + [0] * size, abs=1e-11)
    errors = np.sqrt(np.diag(np.linalg.inv(-totals[size + 1 :].reshape(size, size))))
    assert errors == pytest.approx([float(error) for error in result.standard_errors.values()], rel=1e-10)


def test_the_formula_of_a_curved_row():
    row = sr.LR(3, 1, 2, "quadratic")
    result = sr.fit(EXPONENTIAL, [row])
    term = result.likelihood["fuzzy"]
    assert term.log_likelihood.free_symbols > {a}
    assert close(
        sr.evaluate(sr.likelihood(EXPONENTIAL, row).log_likelihood, result.estimates), result.log_likelihood
    )


def test_each_step_of_a_derivation_holds():
    steps = sr.derive(sr.fit, sr.Erlang(2, rate=a), [1, (3, oo), (1, 2, 4)]).steps
    assert any("still working" in step.reason for step in steps)
    assert "whole sample" in steps[-1].reason
    domain = {"z_1": (1, 2), "z_2": (2, 3), "z_3": (3, 4)}
    for step in steps:
        names = {symbol.name for symbol in step.lhs.free_symbols}
        assert sr.verify(
            step.lhs, step.rhs, {key: ends for key, ends in domain.items() if key in names}
        ).holds


@pytest.mark.parametrize("method", ["mle", "em", "moments"])
@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (WEIBULL, [], {}, "empty"),
        (WEIBULL, [1], {"counts": [0]}, "empty"),
        (WEIBULL, [(1, oo), (2, oo)], {}, "all 2 units are censored on the right"),
        (WEIBULL, [(0, 1), (None, 2)], {}, "all 2 units are censored on the left"),
        (sr.Exponential(rate=a * b), [1, 2, 4], {}, "cannot tell a and b apart"),
        (sr.Exponential(rate=a + b), [1, 2, (3, 4, 6)], {}, "cannot tell a and b apart"),
        (sr.series(EXPONENTIAL, sr.Exponential(rate=b)), [1, 2, 4], {}, "cannot tell a and b apart"),
        (WEIBULL, [(0, 4), (4, oo)], {"counts": [3, 5]}, "cannot tell a and b apart"),
        (sr.Normal(a, b), [3, 3], {}, "every row is the same"),
        (WEIBULL, [5, 5, 5], {}, "every row is the same"),
        (sr.Poisson(a), [0, 0], {}, "a runs towards 0"),
        (WEIBULL, [1, 2, (3, oo)], {"max_iterations": 1, "start": {a: 0.2}}, "did not converge"),
    ],
)
def test_each_failure_says_which_it_is(model, data, options, message, method):
    with pytest.raises(sr.SymrelError, match=message):
        sr.fit(model, data, method, **options)


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (WEIBULL, [3, (1, oo), (2, oo)], {}, "a runs towards inf"),
        (WEIBULL, [(1, 4), (2, 5), (3, 6)], {}, "a runs towards inf"),
        (WEIBULL, [1, 0, 2], {}, "row 2 is 0 or has no finite value"),
        (sr.Gamma(a, b), [0, 0, 1e6], {}, "row 1 is 0 or has no finite value"),
        (WEIBULL, [1, -2], {}, r"row 2 \(-2\) is impossible"),
        (WEIBULL, [1, (-3, -2, 0)], {}, "row 2 .* is impossible"),
        (sr.Poisson(a), [1, 2.5], {}, "integers"),
        (sr.Poisson(a), [1, (2, 2.5)], {}, "row 2 .* is impossible"),
        (sr.Poisson(a), [1, sr.LR(3, 1, 1, "gaussian")], {}, "span more than"),
        (WEIBULL, [1, math.nan], {}, "row 2 .* NaN"),
        (WEIBULL, [1, oo], {}, "row 2 .* infinite"),
        (WEIBULL, [1, (3, 2)], {}, "row 2 .* out of order"),
        (WEIBULL, np.array([[1, 2, 3], [1, 3, 2]]), {}, "row 2 .* out of order"),
        (WEIBULL, np.ones((2, 5)), {}, "1 to 4 columns"),
        (WEIBULL, np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        (WEIBULL, [1, "two"], {}, "row 2"),
        (WEIBULL, [1, None], {}, "row 2"),
        (WEIBULL, [1, True], {}, "row 2"),
        (WEIBULL, [1, t], {}, "row 2 holds t"),
        (WEIBULL, [1, "1e400"], {}, "change the unit"),
        (WEIBULL, "data.csv", {}, "list or array"),
        (WEIBULL, [1, 2], {"counts": [1]}, "1 counts for 2 rows"),
        (WEIBULL, [1, 2], {"counts": [1, 0.5]}, "count of row 2"),
        (WEIBULL, [1, 2], {"counts": [1, -1]}, "count of row 2"),
        (WEIBULL, [1, 2], {"method": "newton"}, "one of"),
        (WEIBULL, [1, 2], {"start": {a: -1}}, "start of a"),
        (WEIBULL, [1, 2], {"start": {"eta": 1}}, "no symbol eta"),
        (WEIBULL, [1, 2], {"domain": {a: (-2, -1)}}, "no room"),
        (WEIBULL, [1, 2], {"digits": 0}, "digits"),
        (sr.Weibull, [1, 2], {}, "must be a distribution"),
        (sr.Exponential(rate=1), [1, 2], {}, "no symbol to estimate"),
        (sr.Erlang(a, rate=b), [1, 2], {}, "an integer"),
        (sr.Uniform(0, a), [1, (2, 3)], {"method": "em"}, "support moves"),
        (sr.series(sr.Uniform(a, a + 9), EXPONENTIAL), [1, 2], {}, "not smooth"),
        (
            sr.Distribution.from_cdf(1 - sp.exp(-(((t - c) / b) ** a)), t, (c, oo)),
            [50.001, 50.1, 51, 60, 400],
            {},
            "without bound",
        ),
    ],
)
def test_bad_input(model, data, options, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.fit(model, data, **options)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("mle", (a, 95), "level"),
        ("mle", (a, 1), "level"),
        ("mle", ("k",), "no symbol"),
        ("moments", (a, 0.9, "profile"), "wald"),
    ],
)
def test_bad_intervals(method, arguments, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.fit(EXPONENTIAL, [1, 2, 4], method).interval(*arguments)
