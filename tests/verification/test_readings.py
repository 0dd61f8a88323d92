"""Text that can be read in several ways, and chains that put values in or round them."""

import pytest
import sympy as sp

import symrel as sr
from symrel.errors import InputError

a, c, t, x = sr.symbols("a c t x")


@pytest.mark.parametrize(
    "text",
    [
        r"\frac{G(y+h) - G(y-h)}{2} = G(y+2h) - G(y+h)",
        r"E[(Z-c)^2] = E[Z-c]^2",
        r"E[3Z + W] = 3 E[Z + W/3]",
        "H(x+y) + H(x-y) = H(2x + 1) - H(1 + 0*x)",
        r"\frac{b^{(0)} + r}{b^{(0)} + d^{(0)}} = \frac{d^{(0)} + r}{b^{(0)} + d^{(0)}}",
        r"m^{(2)} m^{(1)} + y = m^{(3)} + y",
        r"\psi(y+2) - \psi(y+1) = \frac{1}{y}",
    ],
)
def test_a_verdict_that_depends_on_the_reading_is_not_given(text):
    verdict = sr.verify(text)
    assert verdict.status == "undecided"
    assert "symbols=[" in verdict.reason or "read_as=" in verdict.reason


@pytest.mark.parametrize(
    ("printed", "derived", "options"),
    [
        (r"\psi(y+2) - \psi(y+1) = \frac{1}{y+1}", None, {}),
        (r"\psi(y+2) = \psi(y+1) + \frac{1}{y+1}", None, {}),
        (r"I_{y}(s, 1) = y^s", None, {"domain": {"y": (0, 1)}}),
        (r"\psi(a+1) - \frac{1}{a}", sp.digamma(a), {}),
        (r"2 + W_{-1}(-y e^{-y}) = 2 - y", None, {"domain": {"y": (1, 9)}}),
        (r"K_{1/2}(3x)", r"\sqrt{\frac{\pi}{6x}} e^{-3x}", {"functions": ["K_{1/2}"]}),
        (r"\frac{1}{c} \phi\left(\frac{x-a}{c}\right)", sr.Normal(a, variance=c**2).pdf(x), {}),
    ],
)
def test_a_standard_meaning_that_fits_is_taken_and_named(printed, derived, options):
    verdict = sr.verify(printed, derived, **options)
    assert verdict.holds
    assert "standard" in verdict.reason


def test_the_caller_settles_a_reading():
    text = r"2 k(y + 1) = k(2y + 2)"
    assert [sr.verify(text).status, sr.verify(text, symbols=["k"]).status] == ["undecided", "proved"]
    slip = r"\psi(y+2) - \psi(y+1) = \frac{1}{y}"
    assert sr.verify(slip, read_as={"psi": "standard"}).status == "refuted"
    assert sr.verify(r"y^{(2)} + 1 = y y + 1", read_as={"y^{(2)}": "power"}).status == "proved"
    with pytest.raises(InputError, match="standard"):
        sr.verify(text, read_as={"k": "guess"})


@pytest.mark.parametrize(
    ("printed", "derived", "status"),
    [
        ("p(1-p)^2 = p - 2p^2 + p^3", None, "proved"),
        ("p(1-p)^2 = p - 2p^2 - p^3", None, "refuted"),
        ("k(1 - q)", "k - k q", "proved"),
        ("k - k q", "k(1 + q)", "refuted"),
        (r"G(y + 1) + G(y + 1) = 2 G(1 + y)", None, "proved"),
    ],
)
def test_readings_that_agree_give_a_verdict(printed, derived, status):
    assert sr.verify(printed, derived).status == status


def test_a_formula_never_refutes_an_unknown_function():
    assert sr.verify("G(2x)", "1 - e^{-x}", functions=["G"]).status == "undecided"
    assert sr.verify(sp.Function("G")(x), 1 - sp.exp(-x)).status == "undecided"
    regularised = r"\Gamma(s;y) = \frac{1}{\Gamma(s)} \int_0^y v^{s-1} e^{-v} dv"
    assert sr.verify(regularised).status == "undecided"


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("e^{-1/7} = e^{-0.143} = 0.867", True),
        ("e^{-1/7} = e^{-0.143} = 0.8669", True),
        ("e^{-1/7} = e^{-0.143} = 0.869", False),
        ("e^{-1/7} = e^{-0.145} = 0.865", False),
        ("3 e^{-2/3} = 3 e^{-0.666} = 1.540", True),
        (r"e^{-0.1} e^{-0.2} = 0.905 \times 0.819 = 0.7408", True),
        (r"0.9048 \times 0.8187 = 0.7410", False),
        (r"0.9 \times 0.8 = 0.75", False),
        ("0.95^2 = 0.9052", False),
        ("1/3 = 0.3 = 0.39", False),
        ("2 * 1000/3 = 2 * 333 = 666", True),
        ("1/0.003 + 100 = 333.3 + 101", False),
        (r"A = A_1 A_2 = 0.7 \times 0.6 = 0.42", True),
        (r"A = A_1 A_2 = 0.7 \times 0.6 = 0.43", False),
        (r"R = e^{-\lambda t} = e^{-2 \times 10^{-3} \cdot 50} = e^{-0.1} = 0.905", True),
        (r"1 - e^{-\lambda t} = 1 - e^{-0.02 t}", True),
    ],
)
def test_a_calculation_holds_to_its_printed_precision(text, holds):
    assert sr.verify(text).status in (("proved", "agrees") if holds else ("refuted",))


def test_a_symbol_on_one_side_refutes_only_if_its_meaning_does_not_matter():
    tail = r"\int_y^\infty 3v^2 e^{-v^3} dv = e^{-z}"
    assert sr.verify(tail).status == "undecided"
    assert sr.verify(tail, domain={"z": "y^3"}).holds
    assert sr.verify(tail, symbols=["y", "z"]).status == "refuted"
    assert sr.verify(r"A_1 A_2 = 0.7 + 0.6 = 1.3").status == "undecided"
    assert sr.verify(r"\int_0^\infty \lambda e^{-2 \lambda v} dv = 1").status == "refuted"


@pytest.mark.parametrize(
    ("text", "assume"),
    [
        (r"\sqrt{(1 - p)^2} = 1 - p", "0 < p < 1"),
        (r"\sqrt{(n - k)^2} = n - k", ["k <= n"]),
        (r"p^2 - q^2 = p - q", "p + q = 1"),
        (r"\cos(2 \pi n) + n = 1 + n", "n integer"),
        (r"|1 - z| = 1 - z", "|z| < 1"),
        (r"|1 - a| = 1 - a", a < 1),
    ],
)
def test_assumptions_narrow_the_domain(text, assume):
    assert [sr.verify(text).status, sr.verify(text, assume=assume).holds] == ["refuted", True]


def test_an_assumption_can_let_a_symbol_be_negative():
    assert sr.verify(r"\sqrt{k^2} + g = k + g", assume="-g < k < 2 g").status == "refuted"
    with pytest.raises(InputError, match="cannot read the condition"):
        sr.verify("k + k = 2k", assume="k is small")


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (r"\sum_{j=1}^m (2 y_j + 1) = m + 2 \sum_{j=1}^m y_j", True),
        (r"\sum_{j=1}^m (2 y_j + 1) = 1 + 2 \sum_{j=1}^m y_j", False),
        (r"\sum_{j=1}^m (y_j - y_{j-1}) = y_m - y_0", True),
        (r"\sum_{j=1}^m (y_j - y_{j-1}) = y_m - y_1", False),
        (r"\sum_{j=1}^m |\ln y_j| = -\sum_{j=1}^m \ln y_j", False),
        (r"\frac{d}{db} \ln(\prod_{j=1}^m b e^{-b y_j}) = \frac{m}{b} - \sum_{j=1}^m y_j", True),
        (r"\sum_{j=0}^\infty j w^j = \frac{w}{(1 - w)^2}", True),
        (r"\sum_{j=0}^\infty j w^j = \frac{1}{(1 - w)^2}", False),
    ],
)
def test_indexed_data_and_series(text, holds):
    assert sr.verify(text).status in (("proved", "agrees") if holds else ("refuted",))


def test_a_range_applies_to_each_item_of_the_data():
    assert sr.verify(r"\sum_{j=1}^m |\ln y_j| = -\sum_{j=1}^m \ln y_j", domain={"y": (0, 1)}).holds


def test_a_derivative_keeps_the_term_of_a_moving_jump():
    late = sr.LogNormal(0, 1).hazard(t)
    life = sr.Distribution.from_hazard(sp.Piecewise((sp.Rational(3, 10), t < c), (late, True)), t)
    assert sr.verify(sp.Derivative(life.reliability(2), c), 0, {c: ("0.5", "1.5")}).status == "refuted"
    area = sp.Integral(sp.Piecewise((sp.exp(-(x**3)), x < c), (0, True)), (x, 0, 2))
    assert sr.verify(sp.Derivative(area, c), sp.exp(-(c**3)), {c: (0, 2)}).holds


def test_the_measures_of_an_unknown_distribution_are_matched_by_name():
    G = sr.Distribution.unknown("G")
    assert sr.verify(r"1 - g^*(a)", 1 - G.laplace(a)).status == "proved"
    assert sr.verify(r"\frac{1}{1 + a m_G}", 1 / (1 + a * G.mean())).status == "proved"
    assert sr.verify(r"\frac{1}{1 - a m_G}", 1 / (1 + a * G.mean())).status == "refuted"


def test_a_density_or_cdf_is_read_with_no_unknown_function():
    normal = sr.verify_density(r"\frac{1}{s} \phi\left(\frac{t - 1}{s}\right)", support=(-sp.oo, sp.oo))
    assert normal.holds and "standard" in normal.reason
    gompertz = sr.verify_cdf(r"1 - \exp(-b(e^t - 1))")
    assert (gompertz.holds, gompertz.notes) == (True, ("b was read as a factor.",))
