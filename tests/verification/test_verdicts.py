import pickle

import mpmath
import pytest
import sympy as sp
from sympy import Abs, Integral, Piecewise, Rational, Sum, cos, cosh, exp, gamma, log, oo, sin, sinh, sqrt

import symrel as sr

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
x, y = sp.symbols("x y", real=True)
z = sp.Symbol("z")
n, k = sp.Symbol("n", integer=True, positive=True), sp.Symbol("k", integer=True)
TINY = Rational(1, 10**9)
# Legendre's duplication formula is true, but not among the rules of the normal form.
DOUBLED = 2 ** (2 * a - 1) * gamma(a) * gamma(a + sp.S.Half) / sqrt(sp.pi)


def cases(rows):
    rows = [(*row, None)[:3] for row in rows]
    return pytest.mark.parametrize(("printed", "derived", "domain"), rows, ids=[str(r[0])[:50] for r in rows])


@cases(
    [
        (1 - lam / (lam + mu), mu / (lam + mu)),
        (cosh(t) ** 2 - sinh(t) ** 2, 1),
        (sin(x) ** 2 + cos(x) ** 2, 1),
        (exp(lam * t / (lam + mu)) * exp(mu * t / (lam + mu)), exp(t)),
        ((t / b) ** a, exp(a * log(t) - a * log(b))),
        (1 / (sqrt(2) + sqrt(3)), sqrt(3) - sqrt(2)),
        (sqrt(4 * a**2 + 4 * b), 2 * sqrt(a**2 + b)),
        (log(6 * a / b), log(2) + log(3 * a) - log(b)),
        (gamma(a + 2), a * (a + 1) * gamma(a)),
        (sp.uppergamma(a + 1, t), a * sp.uppergamma(a, t) + t**a * exp(-t)),
        (sp.lowergamma(a, t) + sp.uppergamma(a, t), gamma(a)),
        (sp.expint(2, t), exp(-t) + t * sp.Ei(-t)),
        (sp.digamma(a + 1), sp.digamma(a) + 1 / a),
        (sp.erfc(a - b), 1 + sp.erf(b - a)),
        (sp.binomial(n + 1, a + 1), sp.binomial(n, a) + sp.binomial(n, a + 1)),
        (sp.Derivative(exp(-lam * t), t), -lam * exp(-lam * t)),
        (Sum(a**k, (k, 0, 3)), (1 - a**4) / (1 - a)),
        (sqrt(x**2), x, {x: (0, oo)}),
        (sqrt(a**2 - 2 * a * b + b**2), b - a, {b: (a, oo)}),
        (Abs(a - b), b - a, {"b": ("a", "oo"), "a": (0, "b")}),
        (sqrt((1 - a) ** 2), 1 - a, {a: (0, 1)}),
        (Piecewise((t, t < a), (a, True)), sp.Min(t, a)),
        (Piecewise((x, x > 0), (-x, True)), Abs(x)),
        (Piecewise((5, sp.Eq(x, 0)), (1, True)), 1, {x: (0, 1)}),
        ((k - 1) * (k - 2), 0, {k: (1, 2)}),
        ((t - a) / (b - a), sr.Uniform(a, b).cdf(t), {t: (a, b)}),
        (0.5 * t, t / 2),
        (lam * sp.UnevaluatedExpr(1 / lam), 1),
        (sp.Symbol("t") + sp.Symbol("λ"), t + lam),
        (oo, oo),
    ]
)
def test_proved(printed, derived, domain):
    assert sr.verify(printed, derived, domain).status == "proved"


@cases(
    [
        (sqrt(x**2), x),
        (sqrt(z**2), z),
        (log(x**2), 2 * log(x)),
        (sqrt(x) * sqrt(y), sqrt(x * y)),
        ((x**3) ** Rational(1, 3), x),
        (sp.asin(sin(t)), t),
        (sp.atan(x) + sp.atan(1 / x), sp.pi / 2),
        (sqrt((a - b) ** 2), b - a),
        (sqrt((a - b) ** 2), a - b, {b: (a, oo)}),
        (sqrt((t - 10**7) ** 2), 10**7 - t),
        (t + Rational(1, 10**40), t),
        (1 + exp(-1000 * t), 1),
        (t + exp(-(10**6) * (t - Rational(73, 10)) ** 2), t),
        (gamma(2 * a) + Rational(1, 10**70), DOUBLED),
        (gamma(2 * a) + exp(-2000 - a), DOUBLED),
        (sum(t**i / sp.factorial(i) for i in range(40)), exp(t), {t: (0, TINY)}),
        (Piecewise((2, (t > 7) & (t < 7 + TINY)), (1, True)), 1),
        (Piecewise((2, sp.Eq(t, Rational(22, 7))), (1, True)), 1),
        (Piecewise((2, Abs(exp(t) - 77) < TINY), (1, True)), 1),
        (Piecewise((2, (t > 3 * a) & (t < 3 * a + TINY) & (b > 10**5)), (1, True)), 1),
        (Piecewise((0, t < 3), (1, True)), Piecewise((0, t <= 3), (1, True))),
        (Piecewise((5, sp.Eq(x, 0)), (1, True)), 1, {x: sr.Interval(0, 1)}),
        (Piecewise((0, n > 1000), (1, True)), 1),
        (sp.Min(t, 10**30), t),
        (sp.floor(t / 10**12), 0),
        (sqrt(y**x), y ** (x / 2)),
        (((a - b) ** t) ** lam, (a - b) ** (t * lam)),
        (sp.Max(1 / Abs(x), 1), sp.Max(1 / x, 1)),
        (sp.Max(0, TINY - (x - 5) ** 2 - (y - 7) ** 2), 0),
        (Piecewise((2, (log(t) - 1) ** 2 < TINY**2), (1, True)), 1),
        (Abs(sin(t) + 1 - TINY), sin(t) + 1 - TINY),
        (sp.floor(t), sp.ceiling(t) - 1),
        ((k - 1) * (k - 2), 0, {k: (1, 3)}),
        (sin(sp.pi * t), 0),
        (exp(sp.I * x), exp(-sp.I * x)),
        (t + y, t),
        (0.333 * t, t / 3),
    ]
)
def test_refuted_at_a_point_of_the_domain(printed, derived, domain):
    verdict = sr.verify(printed, derived, domain)
    assert (verdict.status, verdict.certified) == ("refuted", True)
    point = verdict.counterexample
    for symbol, value in point.items():
        assert value.is_Rational
        assert sp.check_assumptions(value, against=symbol)
    for symbol, (lower, upper) in (domain or {}).items():
        assert sp.S(lower).subs(point) <= point[symbol] <= sp.S(upper).subs(point)
    gap = (sp.nsimplify(printed, rational=True) - derived).subs(point)
    assert gap.evalf(5, maxn=2000, strict=True) != 0


@cases(
    [
        (gamma(2 * a), DOUBLED),
        (cos(sp.pi * a), (-1) ** a, {a: "integer"}),
        (Integral(exp(-lam * t), (t, 0, oo)), 1 / lam),
        (Integral(exp(-lam * t), (lam, a, b)), (exp(-a * t) - exp(-b * t)) / t),
        (Integral(exp(-(lam - mu) * t), (t, 0, oo)), 1 / (lam - mu)),
        (log(Integral(exp(-lam * t), (t, a, a + b))), log((1 - exp(-lam * b)) / lam) - lam * a),
        (Sum(k, (k, 1, n)), n * (n + 1) / 2),
        (Sum(1, (k, a, b)), b - a + 1),
        (Sum(a**k, (k, 0, oo)), 1 / (1 - a), {a: (0, 1)}),
        (sp.Limit((1 - exp(-lam * t)) / t, t, 0), lam),
        (sp.RootSum(sp.Poly(z**2 - a, z), sp.Lambda(z, exp(z * t))), 2 * cosh(sqrt(a) * t)),
        ((0.1 + 0.2) * t, 0.3 * t),
        (float(exp(-1)), exp(-1)),
    ]
)
def test_agrees(printed, derived, domain):
    verdict = sr.verify(printed, derived, domain)
    assert verdict.status == "agrees"
    assert verdict.digits >= 12
    assert verdict.points >= (6 if sp.S(printed).free_symbols else 1)


@cases(
    [
        (gamma(2 * a) + exp(-(10**6) - a), DOUBLED),
        (Piecewise((2, sp.Eq(exp(t), 3)), (1, True)), 1),
        (log((a - t) / (b - t)), log(a - t) - log(b - t)),
        ((sin(t) ** 2 + cos(t) ** 2 - 1) / (cosh(t) ** 2 - sinh(t) ** 2 - 1), 1),
        (sp.Function("f")(a) / sp.Function("f")(b), 1),
    ]
)
def test_undecided_is_no_bool(printed, derived, domain):
    verdict = sr.verify(printed, derived, domain)
    assert (verdict.status, verdict.holds) == ("undecided", False)
    with pytest.raises(sr.SymrelError, match="neither true nor false"):
        bool(verdict)


@pytest.mark.parametrize("derived", [1 / lam**2, 1 / lam + Rational(1, 10**40)])
def test_a_refutation_by_quadrature_says_so(derived):
    verdict = sr.verify(derived, Integral(exp(-lam * t), (t, 0, oo)))
    assert (verdict.status, verdict.certified) == ("refuted", False)
    assert "error estimate" in verdict.reason


def test_an_integral_is_followed_past_the_borders_of_its_integrand():
    assert sr.verify(Integral(Piecewise((1, t < sp.exp(30)), (0, True)), (t, 0, a)), a).status == "refuted"


def test_the_steps_of_derivations_hold_in_plain_symbols():
    t, lam, a, b = sp.symbols("t lambda a b")
    part = sr.average(sr.Exponential(rate=lam), {lam: (a, b)})
    chain = sr.MarkovChain({(3, 2): 3 * lam, (2, 1): 2 * lam, (1, 0): lam, (2, 3): a, (1, 2): a}, initial=3)
    steps = [*sr.derive(sr.series(part, part).mttf).steps, sr.derive(chain.probability, 0, t).steps[-1]]
    assert len(steps) >= 4
    assert [step.reason for step in steps if not sr.verify(step).holds] == []


def test_steps_hold_where_a_moment_is_infinite_or_an_interval_has_symbols():
    t, lam, a, b = sr.symbols("t lambda a b")
    variance = sr.derive(sr.Lomax(a, b).variance)
    bounds = sr.derive(sr.bounds, exp(-lam * t), {lam: (a, b)})
    assert [step.reason for step in (variance.steps[-1], *bounds.steps) if not sr.verify(step).holds] == []


def test_a_compact_result_is_compared_without_expanding_it():
    system = sr.k_of_n(15, [sr.Exponential(rate=lam + i) for i in range(30)])
    assert sr.verify(1 - system.unreliability(t), system.reliability(t)).holds
    assert sr.verify(system.unreliability(t), system.reliability(t)).status == "refuted"


@pytest.mark.parametrize(
    "derived",
    [
        Piecewise((1 - exp(-lam * t), t < 10**9), (1, True)),
        Piecewise((1 - exp(-lam * t), t < sp.exp(50)), (gamma(2 * a) / DOUBLED - exp(-lam * t) / 2, True)),
        1 - exp(-lam * t) * sp.Heaviside(10**9 - t),
        1 - sp.Max(exp(-lam * t), exp(-(10**6))),
    ],
)
def test_a_faint_difference_in_one_piece_never_agrees(derived):
    assert not sr.verify(1 - exp(-lam * t), derived).holds


def test_long_exponents_do_not_hang():
    R = sr.Weibull(shape=1.19277354, scale=120).reliability(t)
    assert sr.verify("e^{-(t/b)^a}", R, {"a": 1.19277354, "b": 120}).status == "proved"
    assert sr.verify("e^{-(t/b)^a}", R, {"a": 1.19277355, "b": 120}).status == "refuted"


def test_a_derivative_is_not_judged_at_a_corner():
    slope = sp.Derivative(sp.Min(t, 1), t)
    assert sr.verify(slope, Piecewise((1, t < 1), (0, True))).holds
    uniform = sr.Uniform(a, b)
    assert sr.verify(sp.Derivative(uniform.cdf(t), t), uniform.pdf(t), {b: (a, oo)}).holds
    assert sr.verify(slope, Piecewise((1, t < 2), (0, True))).status == "refuted"


def test_an_infinite_mean_is_not_a_finite_one():
    assert sr.verify(1 / (a - 1), Piecewise((1 / (a - 1), a > 1), (oo, True))).status == "refuted"
    assert (
        sr.verify(1 / (a - 1), Piecewise((1 / (a - 1), a > 1), (oo, True)), {a: (1, oo)}).status == "proved"
    )


def test_a_float_is_good_for_its_own_bits_only():
    with mpmath.workdps(50):
        assert sr.verify(mpmath.exp(-1), exp(-1)).status == "agrees"
        assert sr.verify(mpmath.exp(-1) + mpmath.mpf(10) ** -40, exp(-1)).status == "refuted"
    assert sr.verify((1 / 3 + 1e-13) * t, t / 3).status == "refuted"


def test_running_out_of_time_is_undecided():
    assert sr.verify(gamma(2 * a), DOUBLED, seconds=1e-9).status == "undecided"


def test_verdicts_pickle_with_their_evidence():
    verdict = pickle.loads(pickle.dumps(sr.verify(mu / (lam - mu), mu / (lam + mu))))
    assert verdict.counterexample == {lam: 1, mu: 2}
    assert verdict.counterexample["mu"] == 2
    assert verdict.hints[0].corrected == mu / (lam + mu)
    assert not verdict


@cases(
    [
        (sp.floor(t + TINY), sp.floor(t)),
        (sp.ceiling(t * (1 + TINY**2)), sp.ceiling(t)),
        (
            Integral(exp(-t * a), (a, 0, 1)) + exp(-(((t - Rational(617, 500)) / TINY) ** 2)),
            (1 - exp(-t)) / t,
        ),
    ]
)
def test_a_shifted_step_and_a_narrow_bell_are_found(printed, derived, domain):
    assert sr.verify(printed, derived, domain=domain).status == "refuted"


def test_steps_do_not_use_up_the_cases_of_a_proof():
    steps = sp.floor(t) * sp.floor(2 * t) * sp.floor(3 * t)
    assert sr.verify(steps * sp.Max(t, 5), steps * Piecewise((5, t < 5), (t, True))).status == "proved"


def test_a_special_case_counts_only_where_both_sides_have_a_value():
    general = (1 - t**a) / (1 - t)
    assert sr.verify(general, Piecewise((a, sp.Eq(t, 1)), (general, True))).status == "proved"
    assert sr.verify(1 + t, Piecewise((3, sp.Eq(t, 1)), ((1 - t**2) / (1 - t), True))).status == "refuted"
