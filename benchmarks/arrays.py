"""`lambdify` on a million ordinary points of the papers' formulas, beside `sympy.lambdify` with cse."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

import symrel as sr
from benchmarks.harness import Job

POINTS = 1_000_000
t, theta, a, b = sr.symbols("t theta a b")


def _exponential() -> sr.Distribution:
    return sr.average(sr.Exponential(theta), {theta: (a, b)})


def _bridge() -> sp.Expr:
    edges = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
    return sr.network(dict.fromkeys(edges, sr.Weibull(shape=a, scale=b)), "s", "t").reliability(t)


def _chain() -> sp.Expr:
    chain = sr.MarkovChain({(3, 2): a, (2, 1): b, (1, 2): "0.03"}, initial=3)
    return chain.probability(3, t) ** 3 + chain.probability(2, t) * chain.probability(3, t) ** 2


def _combination() -> sp.Expr:
    return sr.linear_combination([(a, sr.Exponential("0.12")), (b, sr.Exponential("0.12"))]).pdf(t)


def _waiting() -> sp.Expr:
    return sr.average(sr.Queue("0.45", theta), {theta: (a, b)}).waiting_time().cdf(t)


# The formula, the range of t, and a and b.
FORMULAS: dict[str, tuple[Callable[[], sp.Expr], tuple[float, float], float, float]] = {
    "averaged exponential, CDF": (lambda: _exponential().cdf(t), (1, 200), 0.02, 0.04),
    "averaged exponential, hazard": (lambda: _exponential().hazard(t), (10, 200), 0.02, 0.04),
    "averaged Erlang, survival": (
        lambda: sr.average(sr.Erlang(3, scale=theta), {theta: (a, b)}).reliability(t),
        (1, 30),
        1,
        3,
    ),
    "averaged waiting time, CDF": (_waiting, (0.1, 20), 0.5, 1.5),
    "bridge of Weibulls": (_bridge, (10, 3000), 1.2, 1230),
    "three-state availability": (_chain, (0.1, 50), 0.1, 0.02),
    "linear combination, density": (_combination, (1, 100), 2, 1),
}


def _contender(name: str, ours: bool) -> Callable[[], Any]:
    build, times, *parameters = FORMULAS[name]
    formula = build()
    if ours:
        function = sr.lambdify([t, a, b], formula)
    else:
        import scipy.special

        modules = [{"expint": scipy.special.expn}, "scipy", "numpy"]
        function = sp.lambdify([t, a, b], formula, modules, cse=True)
    points = np.random.default_rng(0).uniform(*times, POINTS)
    function(points[:10], *parameters)
    return partial(function, points, *parameters)


def _sampled(values: np.ndarray) -> list[float]:
    return values[::1000].tolist()


def jobs(options: Any) -> list[Job]:
    return [
        Job(
            name,
            partial(_contender, name, True),
            partial(_contender, name, False),
            "sympy.lambdify",
            aim="at least 0.8",
            answer=_sampled,
            repeats=7,
        )
        for name in FORMULAS
    ]
