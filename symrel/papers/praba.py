"""Praba, Sujatha and Srikrishna: profust reliability of a semi-Markov model with triangular probabilities."""

from __future__ import annotations

from itertools import product
from typing import Any

import sympy as sp

import symrel as sr

# The example of Section V: three pages of a web site.
_PAGES = ("CS", "IT", "EC")
_SUCCESS = [(0.9838, 0.984, 0.9841), (0.9807, 0.981, 0.9813), (0.9613, 0.962, 0.9627)]
_FAILURE = [(0.0158, 0.016, 0.0162), (0.0187, 0.019, 0.0193), (0.0373, 0.038, 0.0387)]
_TRANSITIONS = [
    [(0.9838, 0.984, 0.9841), (0.9858, 0.987, 0.9882), (0.9868, 0.989, 0.9912)],
    [(0.9874, 0.989, 0.9906), (0.9807, 0.981, 0.9813), (0.7707, 0.776, 0.7813)],
    [(0.9932, 0.996, 0.9988), (0.6524, 0.662, 0.6716), (0.9613, 0.962, 0.9627)],
]
_DURATIONS = [
    [(0.978, 0.981, 0.984), (0.979, 0.982, 0.985), (0.897, 0.9, 0.903)],
    [(0.887, 0.89, 0.893), (0.961, 0.964, 0.967), (0.838, 0.841, 0.844)],
    [(0.963, 0.966, 0.969), (0.869, 0.872, 0.875), (0.777, 0.78, 0.783)],
]
_STAYING = [(0.986, 0.989, 0.992), (0.979, 0.982, 0.985), (0.938, 0.941, 0.944)]
_START, _END = 1, 10
_PAIRS = list(product(range(3), repeat=2))
_NOT_PRINTED = (
    "No value is printed. The example's weights are not a distribution, so the sum is no probability."
)


def _site() -> sr.Profust:
    model = sr.SemiMarkov(
        _TRANSITIONS,
        {(_PAGES[i], _PAGES[j]): {_END: _DURATIONS[i][j]} for i, j in _PAIRS},
        states=_PAGES,
        arithmetic="vertexwise",
        check_rows=False,
        staying=dict(zip(_PAGES, _STAYING, strict=True)),
    )
    success, failure = (dict(zip(_PAGES, values, strict=True)) for values in (_SUCCESS, _FAILURE))
    return sr.Profust(model, success, failure, method="praba")


def _memberships() -> dict[str, Any]:
    site = _site()
    return {
        f"{i + 1} → {j + 1}": site.transition_membership(_PAGES[i], _PAGES[j]).vertices for i, j in _PAIRS
    }


def _second_form() -> tuple[sp.Expr, ...]:
    site = _site()
    terms = (
        (1 - site.transition_membership(_PAGES[i], _PAGES[j])) * _DURATIONS[i][j] * _STAYING[i]
        for i, j in _PAIRS
    )
    return sum(terms, sr.Vertexwise(0)).vertices


def _by_extension() -> tuple[sp.Expr, ...]:
    """The same sum by the extension principle: its support's ends and its peak."""
    values: dict[sp.Symbol, sr.Triangular] = {}

    def symbol(vertices: tuple[float, float, float]) -> sp.Symbol:
        name = sp.Dummy(positive=True)
        values[name] = sr.Triangular(*vertices)
        return name

    grades = [1 / (1 + symbol(good) / symbol(bad)) for good, bad in zip(_SUCCESS, _FAILURE, strict=True)]
    staying = [symbol(vertices) for vertices in _STAYING]
    terms = ((grades[j] - grades[i]) * symbol(_DURATIONS[i][j]) * staying[i] for i, j in _PAIRS if i < j)
    result = sr.extend(1 - sp.Add(*terms), values)
    return result.support.lower, result.core.lower, result.support.upper


def _late_start() -> sp.Expr:
    a, b = sr.symbols("a b")
    model = sr.SemiMarkov({(1, 2): 1, (2, 1): 1}, {1: [a, 1 - a], 2: [b, 1 - b]})
    return model.transition_probability(1, 1, 1, 3)


def audit() -> sr.Audit:
    """The paper's formulas and numbers, each with its derivation from the definitions."""
    s, trials, alpha = sr.symbols("s N alpha")
    spread = r"(1 - \alpha) \sqrt{\frac{\frac{s}{N} (1 - \frac{s}{N})}{N}}"
    table = {f"{i + 1} → {j + 1}": ("0", "0", "0") for i, j in _PAIRS}
    table["1 → 2"] = "0.0029", "0.003", "0.0031"
    table["1 → 3"] = "0.0215", "0.022", "0.0225"
    table["2 → 3"] = "0.0186", "0.019", "0.0194"
    reliability = "0.961", "0.962", "0.963"
    claims = [
        sr.Claim(
            "Section III, φ",
            None,
            _late_start,
            about="φ₁₁(1, 3) for two alternating states",
            note="The states are left after one step with probabilities a and b, and otherwise after two. "
            "The printed recursion uses τ both as a duration and as a clock time. "
            "Here the next sojourn starts at s + τ.",
        ),
        sr.Claim(
            "Section V, fuzzy probability",
            (rf"\frac{{s}}{{N}} - {spread}", rf"\frac{{s}}{{N}} + {spread}"),
            lambda: sr.Triangular.from_counts(s, trials).cut(alpha),
            about="α-cut from s successes in N trials",
            domain={s: (1, 10), trials: (10, 100), alpha: (0, 1)},
        ),
        sr.Claim(
            "Section V, transition table",
            None,
            lambda: tuple(sum(map(sr.Vertexwise, row), sr.Vertexwise(0)).vertices[1] for row in _TRANSITIONS),
            about="the sum of each row's peaks",
            note="The rows are not distributions, so the model is built with check_rows=False.",
        ),
        sr.Claim(
            "Section V, table of μ_T", table, _memberships, about="transition memberships, vertex by vertex"
        ),
        sr.Claim(
            "Section V, R(1, 10)",
            reliability,
            lambda: _site().reliability(_END - _START, start=_START).vertices,
            about="1 - ΣΣ μ_T·f·S, vertex by vertex",
            readings={"by the extension principle": _by_extension},
        ),
        sr.Claim(
            "Section IV, second form of R",
            reliability,
            _second_form,
            about="ΣΣ (1 - μ_T)·f·S, on the example",
            note="The two forms are equal only if ΣΣ f·S = 1.",
        ),
        sr.Claim(
            "Section IV, availability",
            None,
            lambda: _site().availability(_END).vertices,
            about="on the example",
            note=_NOT_PRINTED,
        ),
        sr.Claim(
            "Section IV, unavailability",
            None,
            lambda: _site().unavailability(_END).vertices,
            about="on the example",
            note=_NOT_PRINTED,
        ),
    ]
    return sr.Audit(
        "Fuzzy Reliability Measures of Fuzzy Probabilistic Semi-Markov Model",
        "B. Praba, R. Sujatha and S. Srikrishna",
        claims,
    )
