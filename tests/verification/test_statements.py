"""What `verify` makes of text, equations, chains and domains."""

import numpy as np
import pytest
import sympy as sp

import symrel as sr
from symrel.algebra.steps import Step

t, lam, mu, p = sr.symbols("t lambda mu p")
x = sp.Symbol("x", real=True)
UP = mu / (lam + mu)


@pytest.mark.parametrize(
    "printed",
    [
        r"A(\infty) = 1 - \frac{\lambda}{\lambda + \mu}.",
        r"$\dfrac{1}{1 + \lambda/\mu}$",
        "1 − λ/(λ + μ)",
        r"\lambda(t) = \frac{\mu}{\lambda + \mu}",
        r"\frac{c\mu}{c\lambda + c\mu}",
        sp.Eq(sp.Function("A")(t), 1 - lam / (lam + mu)),
        sp.Eq(sp.Symbol("A"), 1 - lam / (lam + mu)),
    ],
)
def test_the_right_hand_side_is_read_in_the_derived_symbols(printed):
    verdict = sr.verify(printed, UP)
    assert verdict.status == "proved"
    assert {lam, mu} <= verdict.printed.free_symbols


def test_an_unknown_word_may_be_a_product_of_known_names():
    assert sr.verify("tp - tp^2", t * p * (1 - p)).status == "proved"


def test_an_equation_needs_no_derived_side():
    assert sr.verify("(1 - p)^2 = 1 - 2p + p^2").status == "proved"
    assert sr.verify(Step("expand", (1 - p) ** 2, 1 - 2 * p + p**2)).status == "proved"
    assert sr.verify(sp.Eq((1 - p) ** 2, 1 - p**2)).status == "refuted"
    assert sr.verify(r"\sum_{k=0}^n \binom{n}{k} p^k (1-p)^{n-k} = 1").status == "agrees"


def test_a_chain_shows_which_link_breaks():
    verdict = sr.verify(
        r"A = \frac{\mu}{\lambda+\mu} = 1 + \frac{\lambda}{\lambda+\mu} = \frac{2\lambda+\mu}{\lambda+\mu}",
        UP,
    )
    assert [part.status for part in verdict.parts] == ["proved", "refuted", "proved"]
    assert (verdict.status, verdict.hints[0].kind) == ("refuted", "sign")


def test_a_chain_may_end_in_a_rounded_number():
    assert sr.verify(r"R = e^{-\lambda t} = 0.407", sp.exp(-lam * t), {lam: 0.02, t: 45}).status == "agrees"
    assert sr.verify(r"\frac{1}{2} + \frac{2}{3} = 1").status == "refuted"


def test_an_approximate_formula_is_not_refuted():
    assert sr.verify(r"1 - e^{-t} \approx t").status == "undecided"
    assert sr.verify(r"F(t) \approx \lambda t", 1 - sp.exp(-lam * t)).status == "undecided"


@pytest.mark.parametrize("sides", [("sqrt(x^2)", "x"), ("x", "sqrt(x^2)"), ("|x|", x)])
def test_text_keeps_the_sign_that_matters(sides):
    assert sr.verify(*sides).counterexample["x"] < 0
    assert sr.verify(*sides, domain={"x": (-1, 1)}).status == "refuted"
    assert sr.verify(*sides, domain={"x": "positive"}).status == "proved"


def test_conditions_after_a_formula_restrict_the_domain():
    assert sr.verify(r"|1-p| = 1-p, \quad 0<p<1").status == "proved"
    assert sr.verify(r"|1-p| = 1-p").status == "refuted"
    point = sr.verify(r"|a-b| = a - b, \quad a + b < 1").counterexample
    assert point["a"] + point["b"] < 1


def test_a_range_overrules_an_assumption_with_a_warning():
    with pytest.warns(sr.SymrelWarning, match="crosses 0"):
        verdict = sr.verify("|t|", t, {t: (-1, 1)})
    assert -1 < dict(verdict.counterexample)[t] < 0


@pytest.mark.parametrize("span", [(0.25, 0.5), ("1/4", "0.5"), np.array([0.25, 0.5]), sp.Interval(0.25, 0.5)])
def test_forms_of_a_range(span):
    assert 0.25 < sr.verify(p, p**2, {"p": span}).counterexample[p] < 0.5


def test_a_fixed_value_passes_a_removable_singularity():
    assert sr.verify(lam, (1 - sp.exp(-lam * t)) / t, {t: 0}).status == "proved"
    assert sr.verify(mu, lam * t, {t: 2}).counterexample[t] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((r"e^{-\theta t}", sp.exp(-lam * t)), "theta.*did you mean lambda"),
        ((r"\frac{1}{\lambda_{23}}", 1 / sp.Symbol("lambda_32")), "did you mean lambda_32"),
        (("a+b ) +c", UP), r"\^"),
        (('len("abc")*t', t), None),
        (("0.368", sp.exp(-t)), "depends on t"),
        ((r"M = 1/\lambda = 50", 1 / lam), "depends on lambda"),
        (("t < 1", t), "checks equations"),
        ((t,), "nothing to compare"),
        ((sp.Eq(t, t),), "already been reduced"),
        ((float("nan"), t), "NaN"),
        ((None, t), "must be a real number"),
        ((t, 2 * t, [t]), "must be a dict"),
        ((t, 2 * t, {t: (2, 1)}), "reversed"),
        ((t, 2 * t, {t: (1, 2, 3)}), "give a pair"),
        ((t, 2 * t, {t: -1}), "positive"),
        ((t, p, {t: (p + 1, sp.oo), p: (t, sp.oo)}), "no point"),
        ((lam, 2 * lam, {"lambd": (0, 1)}), "did you mean lambda"),
        (("[0.1, 0.2, 0.3]", sr.Interval(0, 1)), "2 parts"),
    ],
)
def test_bad_input_is_an_error_and_no_verdict(arguments, message):
    with pytest.raises(sr.SymrelError, match=message):
        sr.verify(*arguments)


def test_a_declared_foreign_symbol_is_judged():
    verdict = sr.verify(r"e^{-\theta t}", sp.exp(-lam * t), symbols=["theta"])
    assert verdict.hints[0].corrected == sp.exp(-lam * t)


@pytest.mark.parametrize(
    ("printed", "derived", "holds"),
    [
        (r"P_n = (1 - p) p^n, \quad n = 0, 1, 2, \dots", "p^n - p^(n + 1)", True),
        (r"(-1)^{2n} p^n, \quad n = 0,1,\ldots,K.", "p^n", True),
        (r"\cos(2 \pi n), \quad n = c, c + 1, ..., \quad c > 2", "cos(2*pi*c)", True),
        (r"\min(n, 1), \quad n \in \{0, 1, \ldots\}", "n^0", False),
        ("min(n, 1), n = 1, 2, ...", "n^0", True),
        (r"\min(k, 4) \text{ for } k = 1, \cdots, 4", "k", True),
        (r"\min(k, 4) \text{ for } k = 1, \cdots, 5", "k", False),
    ],
)
def test_a_condition_that_counts(printed, derived, holds):
    verdict = sr.verify(printed, derived)
    assert bool(verdict) is holds and "(integer)" in str(verdict)


@pytest.mark.parametrize("tail", [r"0, 2, \dots", r"3, 2, \dots, 0", r"0.5, 1.5, \dots", r"\dots, 0, 1"])
def test_other_lists_with_dots_are_refused(tail):
    with pytest.raises(sr.SymrelError, match="dots"):
        sr.parse_latex(rf"p^n, \quad n = {tail}")
