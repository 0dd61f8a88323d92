"""Atoms and mass at infinity, in every operation."""

import pytest
import sympy as sp
from scipy import integrate, stats

import symrel as sr
from symrel.distributions.atoms import mass_at
from symrel.distributions.interface import atoms
from symrel.errors import InputError

D, E, W = sr.Distribution, sr.Exponential, sr.Weibull
t, a, c, p = sr.symbols("t a c p")
e = sp.exp
RETIRED = D.from_cdf(1 - e(-t), t, (0, 1))
CURED = sr.parallel(E(1), 0.4)


def number(formula, **values):
    return pytest.approx(float(sr.evaluate(formula, values)), rel=1e-11)


@pytest.mark.parametrize(
    "cdf",
    [
        sp.Piecewise((0, t < 1), (0.3, t < 2), (0.7, t < 4), (1, True)),
        sp.Piecewise((0, t <= 1), (0.3, t <= 2), (0.7, t**2 <= 16), (1, True)),
        0.3 * sp.Heaviside(t - 1) + 0.4 * sp.Heaviside(t - 2) + 0.3 * (1 - sp.Heaviside(4 - t)),
    ],
)
def test_the_jumps_of_a_cdf_are_atoms_however_they_are_written(cdf):
    X = D.from_cdf(cdf, t)
    assert {atom.place: atom.mass * 10 for atom in atoms(X)} == {1: 3, 2: 4, 4: 3}
    assert (X.cdf(2), X.pdf(2), X.quantile(0.3), X.quantile(0.31)) == (sp.Rational(7, 10), 0, 1, 2)
    assert sr.standby(X, X).reliability(4.5) == sp.Rational(51, 100)


def test_a_staircase_has_an_atom_at_each_step():
    X = D.from_cdf(1 - 2 ** -sp.floor(2 * t), t)
    assert (mass_at(X, sp.Rational(3, 2)), mass_at(X, sp.Rational(5, 4))) == (sp.Rational(1, 8), 0)
    assert number((X + E(1)).reliability(1.25)) == float(e(-0.75) / 2 + e(-0.25) / 4 + 0.25)


def test_atoms_at_symbols_count_once_where_they_meet():
    X = D.from_cdf(sp.Heaviside(t - a) / 4 + 3 * sp.Heaviside(t - c) / 4, t, (0, sp.oo))
    assert [mass_at(X, a).subs({a: 1, c: x}) for x in (1, 2)] == [1, sp.Rational(1, 4)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_retired_unit_in_a_sum(order):
    units = [RETIRED, E(1)][::order]
    for X in (sr.standby(*units), units[0] + units[1]):
        assert number(X.reliability(2)) == number(X.pdf(t), t=2).expected == float(2 * e(-2))


def test_retired_units_in_warm_standby():
    X = sr.standby(RETIRED, RETIRED, dormant=0.5)
    # The first fails at u > 1/2 or is retired, the spare is alive, and it lasts the rest.
    wanted = integrate.quad(lambda u: float(e(-u - u / 2 - (1.5 - u))), 0.5, 1)[0] + float(e(-2))
    assert number(X.reliability(1.5)) == wanted
    assert mass_at(X, sp.S(2)) == e(-sp.Rational(5, 2)) and X.quantile(0.95) == X.quantile(1) == 2


def test_quantiles_at_atoms_and_at_infinity():
    assert RETIRED.quantile(0.9) == 1 and RETIRED.quantile(0.5) == sp.log(2)
    assert [RETIRED.quantile(p).subs(p, sp.Rational(k, 10)) for k in (5, 9)] == [sp.log(2), 1]
    assert CURED.quantile(0.7) == sp.oo and number(CURED.quantile(0.3)) == float(sp.log(2))
    assert (2 * sr.Poisson(1) - sr.Binomial(3, 0.5)).quantile(0.1) == -2


def test_an_atom_that_moves_with_a_parameter_is_spread_by_the_average():
    X = sr.average(D.from_cdf(1 - e(-t), t, (c, sp.oo)), {c: (1, 3)})
    assert number(X.pdf(2)) == 0.5 and atoms(X) == ()
    Y = sr.average(sr.Deterministic(c), {c: RETIRED})
    assert mass_at(Y, sp.S.One) == e(-1) and number(Y.pdf(0.5)) == float(e(-0.5))


def test_a_life_that_may_never_end_can_be_subtracted():
    X = E(1) - CURED
    assert (number(X.cdf(0)), number(X.reliability(0)), number(X.cdf(-sp.oo))) == (0.7, 0.3, 0.4)
    assert X.mean() == X.quantile(0.2) == -sp.oo
    with pytest.raises(InputError, match="oo - oo"):
        CURED - CURED


def test_fuzzy_events_weigh_atoms():
    event = sr.Triangular(0, 1, 2)
    assert number(event.probability(RETIRED)) == float(1 - e(-1))
    assert event.probability(sr.Deterministic(1.5)) == sp.S.Half
    assert sr.Triangular(1, 1, 1).expectation(sr.Deterministic(1)) == 1


def test_a_scale_fuzzy_lifetime_spreads_an_atom():
    X = sr.ScaleFuzzy(sr.Deterministic(2), left=(0, 1), right=(0, 1)).alpha_value(1)
    assert (number(X.pdf(3)), number(X.reliability(3))) == (0.5, 0.5)


def test_formulas_hold_at_every_value_of_the_time():
    x = sr.symbols("x", positive=False)
    assert sr.evaluate(E(3).cdf(x), {x: -1}) == 0 and number(E(3).mean_residual_life(x), x=-1) == 4 / 3
    assert [sr.evaluate(sr.Poisson(2).pdf(t), {t: k}) for k in (1.5, 1)] == [0, number(2 * e(-2))]
    pair = sr.standby(W(0.5, 1), W(0.5, 1))
    assert number(pair.pdf(t), t=0) == number(pair.pdf(0)).expected == float(sp.pi / 4)


def test_a_zero_and_a_pole_meet_where_the_support_starts():
    for X in (D.from_cdf((1 - e(-(t**a))) ** 2, t), W(a, 1).order_statistic(2, 2)):
        assert number(X.pdf(0), a=0.5) == 1


def test_a_term_whose_formula_is_0_over_0_where_it_starts():
    X = sr.average(E(a), {a: (0.5, 1.25)})
    assert number((X + sr.Binomial(1, 0.5)).cdf(t), t=1) == float(X.cdf(1) / 2)
    wanted = integrate.quad(lambda u: float(X.cdf(0.75 - u) * e(-u)), 0, 0.75)[0]
    assert number((X + RETIRED).cdf(t), t=0.75) == wanted


def test_a_hazard_with_steps():
    assert number(D.from_hazard((1 + sp.floor(t)) / 10, t).reliability(2.5)) == float(e(-0.45))


def test_long_discrete_lives_in_parallel():
    G = sr.Geometric(1e-4)
    assert number(sr.parallel(G, G).mean()) == float(20000 - 1 / (1 - sp.Rational(9999, 10000) ** 2))


def test_sympy_variables_with_awkward_formulas():
    from sympy import stats as named

    half = sp.S.Half
    frechet = D.from_sympy(named.Frechet("X", 7 * half, 2, 1))
    assert number(frechet.quantile(0.3)) == stats.invweibull(3.5, 1, 2).ppf(0.3)
    shifted = D.from_sympy(named.ExGaussian("X", 5, 1, half))
    assert (number(shifted.mean()), number(shifted.variance())) == (7, 5)
    student = D.from_sympy(named.StudentT("X", 5))
    assert sr.evaluate(student.mean()) == 0 and number(student.variance()) == 5 / 3
    assert number(D.from_sympy(named.UniformSum("X", 3)).pdf(t), t=1.25) == stats.irwinhall(3).pdf(1.25)
    assert (
        number(D.from_sympy(named.GammaInverse("X", 7 * half, 2)).variance())
        == stats.invgamma(3.5, 0, 2).var()
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (RETIRED.entropy, "atom at 1"),
        (CURED.entropy, "may be infinite"),
        (RETIRED.to_scipy, "atom at 1"),
        (lambda: D.from_pdf(sp.DiracDelta(t - 1), t), "Deterministic"),
        (
            lambda: sr.mixture([(0.5, sr.Deterministic(1)), (0.5, W(3, 2))]).best_replacement_age(1, 5),
            "jumps",
        ),
        (lambda: D.from_cdf(sp.Piecewise((0, t < sp.cos(t)), (1, True)), t) + E(1), "cannot be found"),
    ],
)
def test_what_cannot_be_right_with_an_atom_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
