"""Symbolic samples: each closed form against the numeric fit of the same data."""

import pytest
import sympy as sp
from reference import close
from sympy import oo

import symrel as sr

a, b, n, x1, x2, x3 = sr.symbols("a b n x1 x2 x3")
r = sp.Symbol("r", real=True)
VALUES, FAILED = [2, 3, 5, 9, 10], [1, 1, 0, 1, 0]


def on_data(formula):
    formula = formula.subs(n, len(VALUES)).doit()
    data = {"x": VALUES, "delta": FAILED}
    items = {item: sp.S(data[item.base.name][item.indices[0] - 1]) for item in formula.atoms(sp.Indexed)}
    ends = {"x_{(1)}": min(VALUES), "x_{(n)}": max(VALUES)}
    return formula.xreplace(
        items | {s: sp.S(ends[s.name]) for s in formula.atoms(sp.Symbol) if s.name in ends}
    )


@pytest.mark.parametrize(
    ("model", "censored", "unsolved"),
    [
        (sr.Exponential(a), True, 0),
        (sr.Weibull(a, b), True, 1),
        (sr.LogNormal(r, b), False, 0),
        (sr.Gamma(a, b), False, 1),
        (sr.Lindley(a), False, 0),
        (sr.InverseGaussian(a, b), False, 0),
        (sr.Gumbel(r, b), False, 1),
        (sr.Pareto(a, b), False, 0),
        (sr.Uniform(a, b), False, 0),
        (sr.Exponential(a, location=r), False, 0),
        (sr.Binomial(12, a), False, 0),
    ],
    ids=str,
)
def test_a_sample_of_any_size(model, censored, unsolved):
    found = sr.estimator(model, n, censored=censored)
    result = sr.fit(
        model, [x if failed or not censored else (x, oo) for x, failed in zip(VALUES, FAILED, strict=True)]
    )
    assert (len(found.equations), len(found.estimates)) == (unsolved, len(result.estimates) - unsolved)
    for symbol, formula in found.estimates.items():
        assert close(sr.evaluate(on_data(formula), result.estimates), result.estimates[symbol], 12)
    for equation in found.equations:
        assert abs(sr.evaluate(on_data(equation.lhs) + 1, result.estimates) - 1) < 1e-12
    assert close(sr.evaluate(on_data(found.log_likelihood), result.estimates), result.log_likelihood, 12)
    if None not in result.standard_errors.values():
        information = -on_data(found.hessian).applyfunc(
            lambda x: sp.Float(sr.evaluate(x + 1, result.estimates)) - 1
        )
        assert (information * result.covariance - sp.eye(len(found.parameters))).norm() < 1e-9


def test_listed_rows():
    assert sr.estimator(sr.Exponential(a), [x1, x2, x3]).estimates["a"] == 3 / (x1 + x2 + x3)
    assert sr.estimator(sr.Exponential(a), [x1, sr.DelayedEntry((x2 + x3, oo), x3)]).estimates[a] == 1 / (
        x1 + x2
    )
    assert sr.estimator(sr.Uniform(0, b), [x1, x2]).estimates[b] == sp.Max(x1, x2)
    assert sr.estimator(sr.Weibull(a, b), [x1], b).estimates[b] == x1
    assert r"\hat{a}" in sr.latex(sr.estimator(sr.Poisson(a), 3))


def test_each_step_of_the_derivation_holds():
    steps = sr.derive(sr.estimator, sr.Rayleigh(a), n).steps
    assert len(steps) > 3
    for step in steps:
        assert sr.verify(step.lhs, step.rhs).holds


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.fit(sr.Exponential(a), [x1, x2]), "call `estimator`"),
        (lambda: sr.estimator(sr.Exponential(a), []), "empty"),
        (lambda: sr.estimator(sr.Exponential(a), 0), "at least 1"),
        (lambda: sr.estimator(sr.Exponential(2), n), "no symbol"),
        (lambda: sr.estimator(sr.Erlang(n, a), n), "both the sample size and a parameter"),
        (lambda: sr.estimator(sr.Exponential(a), [x1], censored=True), "sample size"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
