import pytest
import sympy as sp
from sympy import exp

import symrel as sr

t, lam, mu, c = sr.symbols("t lambda mu c")
k, n = sp.symbols("k n", integer=True, nonnegative=True)
AVAILABILITY = mu / (lam + mu) + lam / (lam + mu) * exp(-(lam + mu) * t)


@pytest.mark.parametrize(
    ("printed", "derived", "kind"),
    [
        (mu / (lam + mu) - lam / (lam + mu) * exp(-(lam + mu) * t), AVAILABILITY, "sign"),
        (mu / (lam + mu) + mu / (lam + mu) * exp(-(lam + mu) * t), AVAILABILITY, "symbol"),
        (mu / (lam + mu) + 2 * lam / (lam + mu) * exp(-(lam + mu) * t), AVAILABILITY, "factor"),
        (mu / (lam + mu) + lam / (lam + mu) ** 2 * exp(-(lam + mu) * t), AVAILABILITY, "exponent"),
        (mu / (lam + mu) + lam / (lam + mu) * exp(-lam * t), AVAILABILITY, "symbol|missing"),
        (mu / (lam + mu), AVAILABILITY, "missing"),
        (AVAILABILITY + c, AVAILABILITY, "extra"),
        (AVAILABILITY.xreplace({lam: mu, mu: lam}), AVAILABILITY, "symbol"),
        (exp(-(t**2) / 2) / sp.sqrt(2), exp(-(t**2) / 2) / sp.sqrt(2 * sp.pi), "missing"),
        (sp.Sum(k**2, (k, 1, n)), n * (n + 1) / 2, "exponent"),
        (1 / lam, sp.Integral(t * exp(-lam * t), (t, 0, sp.oo)), "exponent"),
        (sp.Piecewise((t, t < 1), (-1, True)), sp.Min(t, 1), "sign"),
    ],
)
def test_each_kind_of_slip_is_named_and_mended(printed, derived, kind):
    hints = sr.verify(printed, derived).hints
    assert hints[0].kind in kind.split("|")
    assert all(sr.verify(hint.corrected, derived).holds for hint in hints)


def test_a_wrong_exponent_is_named_as_it_stands():
    (hint,) = sr.verify(r"\frac{3\lambda + \mu}{2\lambda^3}", (3 * lam + mu) / (2 * lam**2)).hints
    assert hint.endswith("the exponent -3 should be -2")


def test_an_unrelated_formula_gets_no_hint():
    assert sr.verify(sp.sin(lam * t) + sp.log(mu + 2), AVAILABILITY).hints == ()


def test_the_sign_slip_in_equation_8_of_mozafari_khanjari_and_akbari():
    a1, b1, a2, b2, variance, square, alpha = sr.symbols("a_1 b_1 a_2 b_2 V M alpha")

    def half(a, b, lower, upper):
        """The variance of X (1 + (2 alpha - 1) U), for U uniform on (a, b), integrated over alpha."""
        c, mean = 2 * alpha - 1, (a + b) / 2
        spread = square * (1 + 2 * c * mean + c**2 * (a**2 + a * b + b**2) / 3)
        whole = sp.Poly(spread - (square - variance) * (1 + c * mean) ** 2, alpha).integrate().as_expr()
        return whole.subs(alpha, upper) - whole.subs(alpha, lower)

    derived = half(a1, b1, 0, sp.S.Half) + half(a2, b2, sp.S.Half, 1)
    printed = (
        r"V \left(1 + \frac{(a_1+b_1)^2 + (a_2+b_2)^2}{24} - \frac{(a_2+b_2) + (a_1+b_1)}{4}\right)"
        r" + M \left(\frac{(a_1-b_1)^2 + (a_2-b_2)^2}{72}\right)"
    )
    verdict = sr.verify(printed, derived)
    (hint,) = verdict.hints
    assert hint.kind == "sign"
    assert sp.expand(hint.corrected - verdict.printed - variance * (a2 + b2) / 2) == 0


def test_the_bound_in_equation_31_of_renu_bisht_and_singh():
    repair, failure = sr.symbols([r"\underline{\mu}_{12}", r"\overline{\lambda}_{21}"])
    p1, p2 = (sp.Function(rf"\overline{{p}}_{i}")(t) for i in (1, 2))
    printed = (
        r"\frac{d\overline{p_1}(t)}{dt} = -\underline{\mu_{12}}\overline{p_1}(t)"
        r" + \underline{\lambda}_{21}\overline{p_2}(t)"
    )
    (hint,) = sr.verify(printed, -repair * p1 + failure * p2).hints
    assert (hint.kind, hint.corrected) == ("symbol", -repair * p1 + failure * p2)
    assert "underline" in hint.partition("should be")[0]
    assert "overline" in hint.partition("should be")[2]


def test_an_offset_in_an_exponent_is_placed():
    derived = n * (1 + exp(-lam * t)) ** k * exp(-(n - k + 1) * lam * t)
    hints = sr.verify(derived.subs(n - k + 1, n - k), derived).hints
    assert hints
    assert all("from lambda" not in hint and not hint.endswith("beside n") for hint in hints)
