"""The CDFs of 40 published lifetime distributions that are not among symrel's families.

The list was fixed before the rules that it tests were written. `known` says, for the mean, the r-th moment
and the quantile, whether the literature has a closed form (c), a series or finite sum (s), or neither (-).
These labels are model-labelled from memory, and were not checked against each paper.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy import exp, log, pi, sqrt

x, a, b, c, d = sp.symbols("x a b c d", positive=True)
# Each distribution is valid here, and has a moment of the order that the benchmark asks for.
POINT = {a: sp.Rational(7, 10), b: sp.Rational(23, 10), c: sp.Rational(17, 10), d: sp.Rational(2, 5)}


class Published(NamedTuple):
    cdf: sp.Expr
    known: str
    support: tuple[sp.Expr | int, sp.Expr | int] = (0, sp.oo)


_E, _W = 1 - exp(-a * x), 1 - exp(-((a * x) ** b))
_LINDLEY = 1 - (1 + a * x / (1 + a)) * exp(-a * x)

DISTRIBUTIONS = {
    "exponentiated exponential": Published(_E**b, "csc"),
    "exponentiated Weibull": Published(_W**c, "ssc"),
    "Burr X": Published((1 - exp(-((a * x) ** 2))) ** b, "ssc"),
    "Dagum": Published((1 + (x / a) ** -b) ** -c, "ccc"),
    "inverse Lomax power": Published((1 + a / x**b) ** -c, "ccc"),
    "exponentiated Lomax": Published((1 - (1 + a * x) ** -b) ** c, "csc"),
    "power Lomax": Published(1 - a**c * (a + x**b) ** -c, "ccc"),
    "exponentiated Pareto": Published((1 - (a / x) ** b) ** c, "ccc", (a, sp.oo)),
    "linear failure rate": Published(1 - exp(-a * x - b * x**2 / 2), "csc"),
    "Gompertz-Makeham": Published(1 - exp(-d * x - a / b * (exp(b * x) - 1)), "c-c"),
    "Nadarajah-Haghighi": Published(1 - exp(1 - (1 + a * x) ** b), "csc"),
    "power generalised Weibull": Published(1 - exp(1 - (1 + (x / a) ** b) ** c), "ssc"),
    "Chen": Published(1 - exp(a * (1 - exp(x**b))), "--c"),
    "modified Weibull of Lai, Xie and Murthy": Published(1 - exp(-a * x**b * exp(d * x)), "ssc"),
    "additive Weibull": Published(1 - exp(-((a * x) ** b) - (c * x) ** d), "ss-"),
    "flexible Weibull": Published(1 - exp(-exp(a * x - b / x)), "--c"),
    "half-logistic": Published((1 - exp(-a * x)) / (1 + exp(-a * x)), "ccc"),
    "Marshall-Olkin exponential": Published(1 - c * exp(-a * x) / (1 - (1 - c) * exp(-a * x)), "ccc"),
    "Weibull-geometric": Published(_W / (1 - d * exp(-((a * x) ** b))), "ccc"),
    "exponential-logarithmic": Published(1 - log(1 - (1 - d) * exp(-a * x)) / log(d), "ccc"),
    "exponential-Poisson": Published((1 - exp(-b * _E)) / (1 - exp(-b)), "csc"),
    "transmuted Weibull": Published((1 + d) * _W - d * _W**2, "ccc"),
    "Kumaraswamy Weibull": Published(1 - (1 - _W**c) ** d, "ssc"),
    "power Lindley": Published(_LINDLEY.subs(x, x**b), "ccc"),
    "generalised Lindley": Published(_LINDLEY**b, "ssc"),
    "quasi Lindley": Published(1 - (1 + b + a * x) / (1 + b) * exp(-a * x), "ccc"),
    "inverse power Lindley": Published((1 + a / ((1 + a) * x**b)) * exp(-a / x**b), "ccc"),
    "Akash": Published(1 - (1 + a * x * (a * x + 2) / (a**2 + 2)) * exp(-a * x), "cc-"),
    "xgamma": Published(1 - (1 + a + a * x + (a * x) ** 2 / 2) / (1 + a) * exp(-a * x), "cc-"),
    "Maxwell": Published(sp.erf(x / (sqrt(2) * a)) - sqrt(2 / pi) * x / a * exp(-(x**2) / (2 * a**2)), "cc-"),
    "generalised half-normal": Published(sp.erf((x / a) ** b / sqrt(2)), "ccc"),
    "Muth": Published(1 - exp(d * x - (exp(d * x) - 1) / d), "c-c"),
    "shifted Gompertz": Published(_E * exp(-b * exp(-a * x)), "c-c"),
    "gamma-Gompertz": Published(1 - (c / (c - 1 + exp(a * x))) ** b, "c-c"),
    "exponentiated Frechet": Published(1 - (1 - exp(-((a / x) ** b))) ** c, "ssc"),
    "inverted Kumaraswamy": Published((1 - (1 + x) ** -b) ** c, "csc"),
    "Topp-Leone": Published((x * (2 - x)) ** b, "ccc", (0, 1)),
    "unit Gompertz": Published(exp(-a * (x**-b - 1)), "ccc", (0, 1)),
    "Benini": Published(1 - exp(-b * log(x / a) ** 2), "ccc", (a, sp.oo)),
    "Bilal": Published(1 - 3 * exp(-2 * x / a) + 2 * exp(-3 * x / a), "ccc"),
}
