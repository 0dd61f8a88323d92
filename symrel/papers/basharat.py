"""Basharat, Mustafa, Mahmood and Jun: αX + βY for exponential X and Y, estimated from fuzzy data."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import sympy as sp

import symrel as sr

x, z, t, lam, alpha, beta = sr.symbols("x z t lambda alpha beta")
s1, s2, s3 = sr.symbols("s_1 s_2 s_3")
_ORDERED = {s1: (0, 3), s2: (s1, 4), s3: (s2, 5)}
_ONE_ROW = (
    "Shown for one triangular observation (s_1, s_2, s_3); a sample's is the sum or product over its rows."
)
_FIRST_BATTERY = ("2.90", "3.63", "3.99")

# α, β, then the likelihood estimate and the moment estimate of λ.
_TABLE_1 = [
    ("2", "1", "0.1216", "0.1218"),
    ("2", "0.5", "0.0988", "0.1014"),
    ("2", "0.25", "0.0870", "0.0912"),
    ("1.5", "1", "0.1016", "0.1015"),
    ("1.5", "0.5", "0.0801", "0.0811"),
    ("1.5", "0.25", "0.0680", "0.0710"),
    ("1", "0.5", "0.0608", "0.0609"),
    ("1", "0.25", "0.0494", "0.0507"),
]
_DIFFERENCE = r"\left(e^{-\frac{\lambda z}{\alpha}} - e^{-\frac{\lambda z}{\beta}}\right)"
_FIRST = (
    r"\left(\frac{z}{\alpha} e^{-\frac{\lambda z}{\alpha}}"
    r" - \frac{z}{\beta} e^{-\frac{\lambda z}{\beta}}\right)"
)
_SECOND = (
    r"\left(\frac{z^2}{\alpha^2} e^{-\frac{\lambda z}{\alpha}}"
    r" - \frac{z^2}{\beta^2} e^{-\frac{\lambda z}{\beta}}\right)"
)


def _law(a: object = alpha, b: object = beta) -> sr.Distribution:
    return sr.linear_combination([(a, sr.Exponential(rate=lam)), (b, sr.Exponential(rate=lam))])


def _weighted(integrand: str, vertices: tuple[str, str, str] = ("s_1", "s_2", "s_3")) -> str:
    """The paper's integral over a fuzzy number, with the triangular membership of its appendix put in."""
    a, b, c = vertices
    return (
        rf"\left(\int_{{{a}}}^{{{b}}} {integrand} \frac{{z - {a}}}{{{b} - {a}}} \, dz"
        rf" + \int_{{{b}}}^{{{c}}} {integrand} \frac{{{c} - z}}{{{c} - {b}}} \, dz\right)"
    )


def _ratio(integrand: str, *vertices: Any) -> str:
    return rf"\frac{{{_weighted(integrand, *vertices)}}}{{{_weighted(_DIFFERENCE, *vertices)}}}"


def _section_2() -> list[sr.Claim]:
    part = sr.Exponential(rate=lam)
    equal = "It is 0/0 at α = β, where the distribution is Erlang."
    return [
        sr.Claim(
            "(2.2), (2.4)", r"\lambda e^{-\lambda x}", lambda: part.pdf(x), about="density of X and of Y"
        ),
        sr.Claim("(2.3), (2.5)", r"1 - e^{-\lambda x}", lambda: part.cdf(x), about="their CDF"),
        sr.Claim(
            "(2.6)",
            r"1 - \frac{\alpha}{(\alpha - \beta)} e^{-\frac{\lambda z}{\alpha}}"
            r" + \frac{\beta}{(\alpha - \beta)} e^{-\frac{\lambda z}{\beta}}",
            lambda: _law().cdf(z),
            about="CDF of Z",
            note=equal,
        ),
        sr.Claim(
            "(2.7)",
            r"\frac{\lambda}{(\alpha - \beta)} e^{-\frac{\lambda z}{\alpha}}"
            r" - \frac{\lambda}{(\alpha - \beta)} e^{-\frac{\lambda z}{\beta}}",
            lambda: _law().pdf(z),
            about="density of Z",
            note=equal,
        ),
        sr.Claim(
            "(2.10)",
            r"\int_0^{z/\beta} \left(1 - e^{-\lambda \frac{z - \beta y}{\alpha}}\right)"
            r" \lambda e^{-\lambda y} \, dy",
            lambda: _law().cdf(z),
            about="the CDF as a convolution",
            note="The upper limit is not legible in the copy used; it is read as z/β.",
        ),
    ]


def _section_3() -> list[sr.Claim]:
    row = sr.Triangular(s1, s2, s3)
    term = cache(lambda: sr.likelihood(_law(), row, lam))
    claim = partial(sr.Claim, domain=_ORDERED, note=_ONE_ROW)
    return [
        claim(
            "(3.7), (3.9)",
            _weighted(rf"\frac{{\lambda}}{{\alpha - \beta}} {_DIFFERENCE}"),
            lambda: row.probability(_law()),
            about="likelihood",
        ),
        claim(
            "(3.10)",
            rf"\log(\lambda) - \log(\alpha - \beta) + \log{_weighted(_DIFFERENCE, _FIRST_BATTERY)}",
            lambda: sr.likelihood(_law(), _FIRST_BATTERY, lam).log_likelihood,
            about="log-likelihood",
            domain={beta: "1", alpha: (1, 8), lam: (0, 1)},
            note="Shown for the first battery. Its logarithms are real for α > β, as in all of Table 1.",
        ),
        claim("(3.11)", rf"\frac{{1}}{{\lambda}} - {_ratio(_FIRST)}", lambda: term().score[0], about="score"),
        claim(
            "(3.12)",
            rf"-\frac{{1}}{{\lambda^2}} + {_ratio(_SECOND)} - \left({_ratio(_FIRST)}\right)^2",
            lambda: term().hessian[0],
            about="second derivative",
            note=_ONE_ROW
            + " Its fraction bars are not legible in the copy used; step 50 of the appendix has them.",
        ),
    ]


def _section_4() -> list[sr.Claim]:
    first, second = _FIRST_BATTERY, ("5.24", "6.55", "7.20")
    given = f"z {_DIFFERENCE}"

    def sample_mean(size: int) -> sp.Expr:
        return sp.Add(*(row.expectation(_law()) for row in sr.example_data("batteries")[:size])) / size

    return [
        sr.Claim(
            "(4.2)",
            r"\frac{\lambda}{(\alpha - \beta)} \left\{\frac{-\alpha}{(\alpha t - \lambda)}"
            r" + \frac{\beta}{(\beta t - \lambda)}\right\}",
            lambda: _law().mgf(t),
            about="moment generating function",
        ),
        sr.Claim("(4.3)", r"\frac{\alpha + \beta}{\lambda}", lambda: _law().mean(), about="mean"),
        sr.Claim(
            "(4.8), (4.10)",
            _ratio(given),
            lambda: sr.Triangular(s1, s2, s3).expectation(_law()),
            about="mean of Z given a fuzzy observation",
            domain=_ORDERED,
        ),
        sr.Claim(
            "(4.9)",
            _ratio(given, first),
            lambda: sample_mean(2),
            about="right side of the moment equation, for the first two batteries and i = 1",
            note="It lacks the average over the sample that (4.6) has. (4.11) and Table 1 use that average.",
            domain={alpha: "2", beta: "1", lam: "0.1218"},
            readings={"a sample of one": lambda: sample_mean(1)},
        ),
        sr.Claim(
            "(4.11)",
            rf"\frac{{2 (\alpha + \beta)}}{{{_ratio(given, first)} + {_ratio(given, second)}}}",
            lambda: lam * _law().mean() / sample_mean(2),
            about="the iterate after λ, for the first two batteries",
        ),
    ]


def _table(method: Any) -> dict[str, Any]:
    data = sr.example_data("batteries")
    return {
        f"α = {a}, β = {b}": sr.fit(_law(a, b), data, method, digits=10).estimates[lam]
        for a, b, *_ in _TABLE_1
    }


def _section_5() -> list[sr.Claim]:
    return [
        sr.Claim(
            f"Table 1, {name}",
            {f"α = {a}, β = {b}": entries[column] for a, b, *entries in _TABLE_1},
            partial(_table, method),
            about="estimates of λ from the 23 batteries",
        )
        for column, (name, method) in enumerate([("likelihood", "mle"), ("moments", "moments")])
    ]


def _appendix() -> list[sr.Claim]:
    def battery() -> sp.Expr:
        return sr.example_data("batteries")[0].membership(z)

    return [
        sr.Claim(
            "Appendix, membership",
            r"\begin{cases} \frac{z - s_1}{s_2 - s_1} & s_1 \le z \le s_2 \\"
            r" \frac{s_3 - z}{s_3 - s_2} & s_2 \le z \le s_3 \\ 0 & \text{otherwise} \end{cases}",
            lambda: sr.Triangular(s1, s2, s3).membership(z),
            domain={**_ORDERED, z: (0, 6)},
        ),
        sr.Claim(
            "Appendix, first battery, rising",
            None,
            battery,
            note="Its denominator, with a stray s_1, is not legible in the copy used. Step 34 has it.",
        ),
        sr.Claim("Appendix, step 34", r"\frac{z - 2.90}{3.63 - 2.90}", battery, domain={z: ("2.90", "3.63")}),
        sr.Claim(
            "Appendix, first battery, falling",
            r"\frac{3.99 - z}{3.99 - 3.63}",
            battery,
            domain={z: ("3.63", "3.99")},
        ),
    ]


def audit() -> sr.Audit:
    """The formulas of Sections 2 to 4 and of the appendix, and Table 1. Definitions are not claims."""
    return sr.Audit(
        "Inference for the linear combination of two independent exponential random variables "
        "based on fuzzy data",
        "H. Basharat, S. Mustafa, S. Mahmood and Y. B. Jun",
        [*_section_2(), *_section_3(), *_section_4(), *_section_5(), *_appendix()],
    )
