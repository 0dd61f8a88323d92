"""λ-integrals and mean lives in closed form, beside plain `sympy.integrate` on the same integrand."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
import sympy as sp

import symrel as sr
from benchmarks.harness import Job

t, theta, a, b, c, k = sr.symbols("t theta a b c k")
POINT = {t: 2, a: 1, b: 3, c: sp.Rational(9, 20), k: sp.Rational(3, 2)}

# What is averaged over theta in [a, b].
AVERAGES: dict[str, Callable[[], sp.Expr]] = {
    "exponential CDF": lambda: sr.Exponential(theta).cdf(t),
    "exponential density": lambda: sr.Exponential(theta).pdf(t),
    "binomial CDF": lambda: sr.Binomial(10, theta / 4).cdf(7),
    "Poisson probability": lambda: sr.Poisson(theta).pdf(4),
    "normal CDF over its mean": lambda: sr.Normal(theta, k).cdf(t),
    "Erlang survival over its scale": lambda: sr.Erlang(3, scale=theta).reliability(t),
    "Erlang density over its scale": lambda: sr.Erlang(3, scale=theta).pdf(t),
    "M/M/1 mean number": lambda: sr.Queue(c, theta).mean_number(),
    "M/M/1 mean wait": lambda: sr.Queue(c, theta).mean_wait(),
    "M/M/1 waiting time": lambda: sr.Queue(c, theta).waiting_time().cdf(t),
    "Weibull survival over its scale": lambda: sr.Weibull(k, theta).reliability(t),
    "exp(-k/(1+cλ))": lambda: sp.exp(-k / (1 + c * theta)),
}


def _warm_up() -> None:
    """Let SymPy import its integration modules outside the timed part."""
    sp.integrate(sp.exp(-t) * t, (t, 0, sp.oo))
    sr.average(sr.Exponential(theta), {theta: (1, 2)}).cdf(t)


def _average(name: str, ours: bool) -> Callable[[], sp.Expr]:
    _warm_up()
    integrand = AVERAGES[name]()
    if ours:
        return lambda: sr.average(integrand, {theta: (a, b)})
    return lambda: sp.integrate(integrand, (theta, a, b)) / (b - a)


def _series_mttf(ours: bool) -> Callable[[], sp.Expr]:
    _warm_up()
    part = sr.average(sr.Exponential(theta), {theta: (a, b)})
    system = sr.series(part, part)
    reliability = system.reliability(t)
    return sr.series(part, part).mttf if ours else lambda: sp.integrate(reliability, (t, 0, sp.oo))


def _closed_value(formula: sp.Expr) -> complex:
    if formula.has(sp.Integral):
        raise ValueError("left as an integral")
    return complex(formula.subs(POINT).evalf(20))


def _by_quadrature(name: str) -> float:
    return float(mpmath.quad(sp.lambdify(theta, AVERAGES[name]().subs(POINT), "mpmath"), [1, 3]) / 2)


def jobs(options: Any) -> list[Job]:
    job = partial(Job, peer_name="sympy.integrate", aim="10, in geometric mean", answer=_closed_value)
    series = mpmath.quad(lambda x, y: 1 / (x + y), [1, 3], [1, 3]) / 4
    return [
        *(
            job(
                name,
                partial(_average, name, True),
                partial(_average, name, False),
                expected=_by_quadrature(name),
            )
            for name in AVERAGES
        ),
        job("series MTTF", partial(_series_mttf, True), partial(_series_mttf, False), expected=float(series)),
    ]
