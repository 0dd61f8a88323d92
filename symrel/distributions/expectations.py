"""The expectation of a function of a random variable, from its density and its atoms."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.integration.definite import closed_integral, integrate, unevaluated
from symrel.algebra.limits import substitute
from symrel.algebra.steps import define, recording, section, unrecorded
from symrel.algebra.tidying import is_small, shortest
from symrel.distributions.atoms import has_density, over_atoms
from symrel.distributions.conditions import order_of, side_of, where_finite
from symrel.distributions.derivations import named, stated, worked
from symrel.distributions.interface import Measure, atoms, inside, is_lifetime, mass_at_infinity, variable_of
from symrel.errors import InputError
from symrel.uncertainty.order import greatest, least

if TYPE_CHECKING:
    from symrel.distributions.moments import Moments

_LONGEST_DENSITY = 600


def expectation(law: Moments, g: Measure, above: sp.Expr = -sp.oo, upto: sp.Expr = sp.oo) -> sp.Expr:
    """E[g(X); above < X ≤ upto], over the finite values of X."""
    on_atoms = over_atoms(law, g, above, upto)
    if not has_density(law):
        return on_atoms
    first, last = law.support
    lower, upper = (clamped(end, first, last) for end in (above, upto))
    if order_of(lower, upper) in (0, 1):
        return on_atoms
    x = variable_for(law, g, lower, upper)
    return on_atoms + integrate(g(x) * inside(law, "pdf", x), x, lower, upper)


def clamped(value: sp.Expr, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The nearest point of a range."""
    if order_of(value, first) in (0, -1):
        return first
    if order_of(value, last) in (0, 1):
        return last
    value = value if order_of(value, last) == -1 else least(last, value)
    return value if order_of(value, first) == 1 else greatest(first, value)


def variable_for(law: Moments, g: Measure, *beside: sp.Expr) -> sp.Symbol:
    """A variable of integration over the support, which neither g nor the density binds already."""
    probe = sp.Dummy("_", positive=is_lifetime(law) or None, real=True)
    with unrecorded():
        return variable_of(law, g(probe), inside(law, "pdf", probe), *beside)


def closed_expectation(law: Moments, g: Measure, series: bool = False) -> sp.Expr | None:
    """E g(X) over the finite values, if the integral against the density has a closed form, or a series."""
    with unrecorded():
        x = variable_for(law, g)
        density = inside(law, "pdf", x)
    if density.has(sp.Integral) or not is_small(density, _LONGEST_DENSITY):
        return None
    found = closed_integral(g(x) * density, x, *law.support, series=series)
    if found is None or found.has(sp.Integral):
        return None
    return where_finite(lambda value: shortest(value + over_atoms(law, g)), found)


def mean_of(law: Moments, formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """E of a formula in x, by the distribution's own moments and transform if they suffice."""
    if law.cdf(-sp.oo) != 0 or mass_at_infinity(law) != 0:
        raise InputError(f"{law!r} may be infinite, so a parameter cannot follow it; truncate it first")
    with unrecorded():
        quick = _by_transform(law, formula, x)

    def work() -> sp.Expr:
        found = expectation(law, lambda value: substitute(formula, x, value))
        return (
            quick if quick is not None else found if found.has(sp.Integral) else where_finite(shortest, found)
        )

    if not recording() or atoms(law):
        return work() if quick is None else quick
    with section():
        with unrecorded():
            given = inside(law, "pdf", x)
        define("for a given {}, the quantity is", g := named("g", formula, given, at=x), formula, x)
        density = stated("density", given, x, " of the parameter")(x)
        definition = sp.Integral(g * density, (x, *law.support))
        return worked("the average is", named("A", formula, given), definition, work)


def _by_transform(law: Moments, formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """E xᵏ·exp(-ax) is (-1)ᵏ times the k-th derivative of the transform at a."""
    terms = exponential_terms(formula, x) if is_small(formula, _LONGEST_DENSITY) else None
    if terms is None or not all(power.is_Integer and power >= 0 for _, power in terms):
        return None
    if any(rate != 0 and side_of(rate) != 1 for rate, _ in terms):
        return None
    s, means = sp.Dummy("s", positive=True), []
    for rate, power in terms:
        if rate != 0 and not is_lifetime(law) and law.laplace(rate) is sp.oo:
            return None
        mean = law.moment(power) if rate == 0 else (-1) ** power * law.laplace(s).diff(s, power)
        if mean.has(sp.Integral, sp.Sum, sp.oo):
            return None
        means.append(substitute(mean, s, rate))
    return shortest(sp.Add(*(weight * mean for weight, mean in zip(terms.values(), means, strict=True))))


def entropy_integral(density: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """-∫ f log f, where 0·log 0 is 0."""
    integrand = minus_p_log_p(density)
    found = closed_integral(integrand, x, lower, upper)
    return unevaluated(integrand, x, lower, upper) if found is None else shortest(found)


def minus_p_log_p(p: sp.Expr) -> sp.Expr:
    if p.has(sp.Piecewise) and not p.has(sp.Integral, sp.Sum) and is_small(p, _LONGEST_DENSITY):
        p = sp.piecewise_fold(p)
        if isinstance(p, sp.Piecewise):
            return sp.Piecewise(*((minus_p_log_p(value), condition) for value, condition in p.args))
    if p != 0 and p.has(sp.Piecewise, sp.Heaviside, sp.Min, sp.Max):
        return sp.Piecewise((-p * sp.log(p), p > 0), (0, True))
    return -p * sp.log(p) if p != 0 else p
