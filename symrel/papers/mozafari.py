"""Mozafari, Khanjari and Akbari: reliability from the α-values of scale fuzzy random variables."""

from __future__ import annotations

import sympy as sp

import symrel as sr

z, k, n, alpha, beta = sr.symbols("z k n alpha beta")
a1, b1, a2, b2, a, left, right = sr.symbols("a_1 b_1 a_2 b_2 a l_a r_a")
_BELOW, _ABOVE = ("0.01", "0.49"), ("0.51", "0.99")
_SPREADS = {a1: (0, 0.5), b1: (0.5, 1), a2: (0, 0.5), b2: (0.5, 1)}
_DAMAGED = "The limits of the integrals are not legible in the copy used."
_FIGURE = "The paper shows a figure and no numbers."


def _example() -> sr.ScaleFuzzy:
    return sr.ScaleFuzzy(sr.Exponential(rate="0.002"), left=(0, 1), right=(0, 1))


def _general(law: sr.Distribution) -> sr.ScaleFuzzy:
    return sr.ScaleFuzzy(law, left=(a1, b1), right=(a2, b2))


def _centre_and_spreads(number: sr.FuzzyNumber) -> tuple[sp.Expr, ...]:
    centre = number.core.lower
    return centre, centre - number.support.lower, number.support.upper - centre


def _definitions() -> list[sr.Claim]:
    def triangular() -> sp.Expr:
        return sr.Triangular(a - left, a, a + right).alpha_value(alpha)

    def gamma() -> sr.ScaleFuzzy:
        return _general(sr.Gamma(shape=n, rate=k))

    return [
        sr.Claim(
            "Remark 2, α ≤ 1/2",
            r"a - l_a + 2 l_a \alpha",
            triangular,
            about="α-value of a triangular number",
            domain={alpha: _BELOW},
        ),
        sr.Claim("Remark 2, α > 1/2", r"a + r_a - 2 r_a (1 - \alpha)", triangular, domain={alpha: _ABOVE}),
        sr.Claim(
            "Remark 5",
            r"\int_0^1 \left(e^{-0.2/(1 - u/2)} - e^{-2/(1 + u/2)}\right) du",
            lambda: _example().probability(100, 1000).alpha_value("0.25"),
            about="P(100 < X < 1000) at α = 1/4, for the variable of Example 1",
            note="The remark's condition holds here. Its difference takes the two CDFs at different β, "
            "while Definition 5 takes both at the same β.",
        ),
        sr.Claim(
            "(4)",
            None,
            lambda: _general(sr.Exponential(k)).cdf(z).alpha_value(alpha),
            about="CDF, for an exponential X",
            note=_DAMAGED,
        ),
        sr.Claim(
            "(6)",
            None,
            lambda: _general(sr.Exponential(k)).reliability(z).alpha_value(alpha),
            about="survival function, for an exponential X",
            note=_DAMAGED,
        ),
        sr.Claim(
            "(8), mean",
            (r"\frac{n}{k}", r"\frac{n}{k} \frac{a_1 + b_1}{2}", r"\frac{n}{k} \frac{a_2 + b_2}{2}"),
            lambda: _centre_and_spreads(gamma().mean()),
            about="centre and spreads, for a gamma X of shape n and rate k",
            domain=_SPREADS,
        ),
        sr.Claim(
            "(8), variance",
            r"\frac{n}{k^2} \left(1 + \frac{(a_1 + b_1)^2 + (a_2 + b_2)^2}{24}"
            r" - \frac{(a_2 + b_2) + (a_1 + b_1)}{4}\right)"
            r" + \frac{n (n + 1)}{k^2} \frac{(a_1 - b_1)^2 + (a_2 - b_2)^2}{72}",
            lambda: gamma().variance(),
            about="for the same X",
            domain=_SPREADS,
            note="The term over 4 is read as inside the bracket, which yields the number in Example 1. "
            "Definition 6 gives +((a₂ + b₂) - (a₁ + b₁))/4 in its place.",
        ),
    ]


def _examples() -> list[sr.Claim]:
    def survival() -> sp.Expr:
        return _example().reliability(z).alpha_value(alpha)

    def density() -> sp.Expr:
        return _example().pdf(z, beta)

    def by_equation_8() -> sp.Expr:
        law = _example().center
        return law.variance() * (1 + sp.Rational(2, 24) - sp.Rational(2, 4)) + law.moment(2) * sp.Rational(
            2, 72
        )

    times = (100, 2000)
    return [
        sr.Claim("Example 1, CDF", None, lambda: _example().cdf(z).alpha_value(alpha), note=_DAMAGED),
        sr.Claim("Example 1, mean", ("500", "250", "250"), lambda: _centre_and_spreads(_example().mean())),
        sr.Claim(
            "Example 1, variance",
            "159722.22",
            lambda: _example().variance(),
            readings={"by (8) as printed": by_equation_8},
        ),
        sr.Claim(
            "Example 2 and (13), α ≤ 1/2",
            r"e^{-0.002 z} - \int_z^{z/(2\alpha)} \frac{z/x - 2\alpha}{1 - 2\alpha} 0.002 e^{-0.002 x} \, dx",
            survival,
            about="survival function",
            domain={alpha: _BELOW, z: times},
        ),
        sr.Claim(
            "Example 2 and (13), α > 1/2",
            r"e^{-0.002 z/(2\alpha)}"
            r" - \int_{z/(2\alpha)}^z \frac{z/x - 1}{2\alpha - 1} 0.002 e^{-0.002 x} \, dx",
            survival,
            domain={alpha: _ABOVE, z: times},
        ),
        sr.Claim(
            "Figure 2",
            None,
            lambda: tuple(_example().reliability(500).alpha_value(sp.Rational(i, 4)) for i in range(5)),
            about="survival at 500, for α = 0, 1/4, 1/2, 3/4, 1",
            note=_FIGURE,
        ),
        sr.Claim(
            "(12), β ≤ 1/2",
            r"\int_z^{z/(2\beta)} \frac{1}{t (1 - 2\beta)} 0.002 e^{-0.002 t} \, dt",
            density,
            about="density of the β-value",
            domain={beta: _BELOW, z: times},
        ),
        sr.Claim(
            "(12), β > 1/2",
            r"\int_{z/(2\beta)}^z \frac{1}{t (2\beta - 1)} 0.002 e^{-0.002 t} \, dt",
            density,
            domain={beta: _ABOVE, z: times},
        ),
        sr.Claim(
            "Figure 3, 0-cut",
            None,
            lambda: _example().hazard(500).cut(0),
            about="hazard at 500",
            note=_FIGURE,
        ),
        sr.Claim(
            "Figure 3, 1/2-cut",
            None,
            lambda: _example().hazard(500).cut("0.5"),
            about="hazard at 500",
            note=_FIGURE,
        ),
    ]


def audit() -> sr.Audit:
    """The paper's formulas and numbers, each with its derivation from the definitions."""
    return sr.Audit(
        "Reliability based on the α-values of fuzzy numbers (in Persian)",
        "M. Mozafari, M. Khanjari and M. G. Akbari",
        [*_definitions(), *_examples()],
    )
