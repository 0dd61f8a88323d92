"""Hesamian and Chachi: distributions whose parameters are intervals, averaged by the λ-integral."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

import symrel as sr

x, t, theta, mu, beta, eta, p = sr.symbols("x t theta mu beta eta p")
lower, upper = sp.Symbol(r"\theta^l", positive=True), sp.Symbol(r"\theta^u", positive=True)
slow, fast = sp.Symbol(r"\mu^l", positive=True), sp.Symbol(r"\mu^u", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)


def _exponential(a: object, b: object) -> sr.Distribution:
    return sr.average(sr.Exponential(rate=theta), {theta: (a, b)})


def _bridge(part: object) -> sr.System:
    edges = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
    return sr.network(dict.fromkeys(edges, part), "s", "t")


def _section_2() -> list[sr.Claim]:
    def binomial(a: object = "0.7", b: object = "0.8") -> sr.Distribution:
        return sr.average(sr.Binomial(10, theta), {theta: (a, b)})

    def normal(power: int) -> sr.Distribution:
        law = sr.Normal(mean=centre, variance=theta**power)
        return sr.average(law, {centre: (-1, 1), theta: ("0.5", "1.5")})

    centre, y = sr.symbols("m t", positive=False)
    k = sp.Symbol("k", integer=True, nonnegative=True)
    ten = "The number of trials is not stated; n = 10 fits."
    return [
        sr.Claim(
            "Example 2.4, CDF",
            r"1 + \frac{e^{-\theta^u x} - e^{-\theta^l x}}{(\theta^u - \theta^l) x}",
            lambda: _exponential(lower, upper).cdf(x),
            about="exponential, rate in an interval",
        ),
        sr.Claim(
            "Example 2.4",
            "0.11",
            lambda: _exponential("0.02", "0.04").probability(45, 65),
            about="P(45 < X < 65)",
        ),
        sr.Claim(
            "Example 2.5, CDF",
            r"\sum_{i=0}^{k} \binom{10}{i} \int_0^1 (\lambda \theta^l + (1 - \lambda) \theta^u)^i"
            r" (1 - (\lambda \theta^l + (1 - \lambda) \theta^u))^{10 - i} \, d\lambda",
            lambda: binomial(lower, upper).cdf(k),
            about="binomial, at an integer k",
            domain={lower: (0, 1), upper: (lower, 1), k: (0, 9)},
            note=ten,
        ),
        sr.Claim("Example 2.5, F(7)", "0.4728", lambda: binomial().cdf(7), note=ten),
        sr.Claim("Example 2.5, F(3)", "0.0042", lambda: binomial().cdf(3)),
        sr.Claim("Example 2.5", "0.469", lambda: binomial().probability(3, 7), about="P(4 ≤ X ≤ 7)"),
        sr.Claim(
            "Example 2.6, density",
            r"\int_0^1 \frac{1}{\sqrt{2\pi} (1.5 - \lambda)}"
            r" e^{-\frac{1}{2} \left(\frac{t - (1 - 2\lambda)}{1.5 - \lambda}\right)^2} \, d\lambda",
            lambda: normal(1).pdf(y),
            about="normal, mean and variance in intervals",
            note="This is what the displayed CDF integrates over t.",
            readings={"the interval is the standard deviation": lambda: normal(2).pdf(y)},
        ),
        sr.Claim(
            "Example 2.6",
            "0.75",
            lambda: normal(1).probability(-1, 2),
            about="P(-1 ≤ X ≤ 2)",
            readings={"the interval is the standard deviation": lambda: normal(2).probability(-1, 2)},
        ),
    ]


def _systems() -> list[sr.Claim]:
    def weibull() -> sr.Distribution:
        return sr.average(sr.Weibull(shape=beta, scale=eta), {beta: ("1.1", "1.3"), eta: (1225, 1235)})

    def example_3_1(measure: str) -> sp.Expr:
        return getattr(_exponential("0.02", "0.04"), measure)(x)

    def shared() -> sp.Expr:
        computers = sr.k_of_n(4, [sr.Exponential(rate=theta)] * 5)
        return sr.average(computers, {theta: ("0.003", "0.005")}).reliability(1)

    def midpoints() -> sr.System:
        return _bridge(sr.Weibull(shape="1.2", scale=1230))

    figure = "Shown in the paper as a figure only."
    measures = {"reliability": "reliability", "pdf": "density", "hazard": "hazard"}
    measures["mean_residual_life"] = "mean residual life"
    return [
        *(
            sr.Claim(f"Example 3.1, {name}", None, partial(example_3_1, m), note=figure)
            for m, name in measures.items()
        ),
        sr.Claim(
            "Example 3.2, formula",
            r"\sum_{j=4}^5 \binom{5}{j} p^j (1 - p)^{5 - j}",
            lambda: sr.k_of_n(4, [p] * 5).reliability(),
            about="4 out of 5, each of reliability p",
            domain={p: (0, 1)},
        ),
        sr.Claim(
            "Example 3.2",
            "0.99",
            lambda: sr.k_of_n(4, [_exponential("0.003", "0.005")] * 5).reliability(1),
            about="R(1)",
            readings={"one λ shared by all five parts": shared},
        ),
        sr.Claim(
            "Example 3.3, structure",
            "2 p^2 + 2 p^3 - 5 p^4 + 2 p^5",
            lambda: _bridge(p).reliability(),
            about="the five-part bridge, each part of reliability p",
            domain={p: (0, 1)},
        ),
        sr.Claim(
            "Example 3.3, part",
            r"\int_0^1 e^{-\left(\frac{t}{1225 + 10\lambda}\right)^{1.1 + 0.2\lambda}} \, d\lambda",
            lambda: weibull().reliability(t),
            about="Weibull, shape and scale in intervals",
        ),
        sr.Claim(
            "Example 3.3, MTTF",
            "1006.87",
            lambda: _bridge(weibull()).mttf(),
            readings={"the midpoints β = 1.2, η = 1230": lambda: midpoints().mttf()},
        ),
        sr.Claim(
            "Example 3.3, warranty",
            "372.7",
            lambda: _bridge(weibull()).quantile("0.1"),
            about="the time at which R = 0.9",
            readings={"the midpoints β = 1.2, η = 1230": lambda: midpoints().quantile("0.1")},
        ),
        sr.Claim(
            "Example 3.3, conditional",
            "0.906",
            lambda: _bridge(weibull()).conditional_reliability(200, age=200),
            about="R(400) / R(200)",
            note="This is 200 more hours at age 200, though it is labelled C(200, 400).",
        ),
    ]


def _queues() -> list[sr.Claim]:
    def averaged(measure: Callable[..., sp.Expr], arrival: object, a: object, b: object) -> sp.Expr:
        return measure(sr.average(sr.Queue(arrival=arrival, service=mu), {mu: (a, b)}))

    service = r"(\lambda \mu^l + (1 - \lambda) \mu^u)"
    load = rf"\frac{{\theta}}{{{service}}}"
    # The name, the measure, the integrand of section 3.2, and the number of Example 3.4.
    table: list[tuple[str, Callable[..., sp.Expr], str, str | None]] = [
        ("P(N = n)", lambda q: q.probability(n), rf"\left(1 - {load}\right) \left({load}\right)^n", None),
        ("E(N)", lambda q: q.mean_number(), rf"\frac{{{load}}}{{1 - {load}}}", "1.37"),
        ("P(Tq = 0)", lambda q: q.waiting_time().cdf(0), rf"1 - {load}", "0.50"),
        (
            "P(Tq ≤ x)",
            lambda q: q.waiting_time().cdf(x),
            rf"1 - {load} e^{{-{service} \left(1 - {load}\right) x}}",
            None,
        ),
        ("E(Tq)", lambda q: q.mean_wait(), rf"\frac{{{load}}}{{\left(1 - {load}\right) {service}}}", "1.94"),
        ("E(T)", lambda q: q.mean_time(), rf"\frac{{1}}{{{service} - \theta}}", "3.04"),
        ("U", lambda q: q.utilization(), load, None),
    ]
    formulas = [
        sr.Claim(
            f"Section 3.2, {name}",
            rf"\int_0^1 \left({integrand}\right) d\lambda",
            partial(averaged, measure, theta, slow, fast),
            domain={slow: (theta, sp.oo), fast: (slow, sp.oo)},
        )
        for name, measure, integrand, _ in table
    ]
    arrivals = {"θ = 0.15, the stated rate per minute": "0.15", "θ = 0.45": "0.45"}
    numbers = [
        sr.Claim(
            f"Example 3.4, {name}",
            printed,
            partial(averaged, measure, "0.75", "0.5", "1.5"),
            readings={
                label: partial(averaged, measure, rate, "0.5", "1.5") for label, rate in arrivals.items()
            },
        )
        for name, measure, _, printed in table
        if printed
    ]
    return formulas + numbers


def _example_3_5() -> list[sr.Claim]:
    def wait() -> sr.Distribution:
        return sr.average(sr.Erlang(3, scale=theta), {theta: (1, 3)})

    return [
        sr.Claim(
            "Example 3.5, density",
            r"\int_0^1 \frac{1}{2 (1 + 2\lambda)^3} t^2 e^{-\frac{t}{1 + 2\lambda}} \, d\lambda",
            lambda: wait().pdf(t),
            about="Erlang with three stages",
            note="θ is called a rate and used as a scale.",
        ),
        sr.Claim("Example 3.5, P(T > 7)", "0.313", lambda: wait().reliability(7)),
        sr.Claim("Example 3.5, E(T)", "6", lambda: wait().mean()),
    ]


def audit() -> sr.Audit:
    """Examples 2.4 to 3.5. In a system, each part is averaged on its own before the structure is applied."""
    return sr.Audit(
        "Interval-Valued Parametric Distribution Functions: Methodologies and Applications",
        "G. Hesamian and J. Chachi",
        [*_section_2(), *_systems(), *_queues(), *_example_3_5()],
    )
