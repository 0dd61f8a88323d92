"""Zadeh's probability of a fuzzy event, and expectations given one."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.steps import record
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import has_density, mass_at, over_atoms
from symrel.distributions.base import Distribution
from symrel.distributions.interface import (
    Measure,
    inside,
    summed,
)
from symrel.errors import InputError
from symrel.numerics.evaluation.roots import Root
from symrel.uncertainty.fuzzy import FuzzyNumber, built, cut_at, new_level, side_membership
from symrel.uncertainty.interval import as_interval
from symrel.uncertainty.order import at_most, greatest, least


def event_probability(event: FuzzyNumber, law: Distribution) -> sp.Expr:
    """E[μ(X)]."""
    return _weighted(event, law, lambda x: sp.S.One)


def event_expectation(event: FuzzyNumber, law: Distribution, function: Measure | None) -> sp.Expr:
    """E[g(X)·μ(X)] / E[μ(X)]. Given a crisp value, it is g of that value."""

    def g(x: sp.Expr) -> sp.Expr:
        return x if function is None else built(function, x, "the function")

    lower, upper = as_interval(event.support)
    if lower == upper and (law.pdf(lower) != 0 or mass_at(law, lower) != 0):
        return g(lower)
    probability = event_probability(event, law)
    if probability == 0:
        raise InputError(
            f"the event {event!r} has probability 0 under {law!r}, so nothing is expected given it"
        )
    return _weighted(event, law, g) / probability


def _weighted(event: FuzzyNumber, law: Distribution, g: Measure) -> sp.Expr:
    """E[g(X)·μ(X)], over the rising side, the core and the falling side in turn."""
    (start, end), (left, right) = as_interval(event.support), as_interval(event.core)
    first, last = law.support
    taken = (*event.free_symbols, *law.free_symbols, g(sp.Dummy("_")))
    x = bound_variable("x y z", *taken, assumption="positive" if first.is_extended_nonnegative else "real")
    if law.discrete:
        lower, upper = sp.ceiling(greatest(start, first)), sp.floor(least(end, last))
        return summed(lambda k: g(k) * event.membership(k) * law.pdf(k), lower, greatest(upper, lower - 1))
    total = _atoms(event, law, g)
    if not has_density(law):
        return total
    for lower, upper, rising in ((start, left, True), (left, right, None), (right, end, False)):
        if lower == upper or at_most(upper, first) or at_most(last, lower):
            continue
        height = sp.S.One if rising is None else side_membership(event, x, rising)
        if height.has(Root):
            return _by_levels(event, law, g, x)
        lower, upper = (greatest(first, least(last, limit)) for limit in (lower, upper))
        integrand = g(x) * height * inside(law, "pdf", x)
        total += (part := integrate(integrand, x, lower, upper))
        record("weight the density by the membership", sp.Integral(integrand, (x, lower, upper)), part)
    return total


def _atoms(event: FuzzyNumber, law: Distribution, g: Measure) -> sp.Expr:
    """The share of the atoms, such as units that are dead on arrival."""
    start, end = as_interval(event.support)
    return over_atoms(law, lambda place: event.membership(place) * g(place), start - 1, end)


def _by_levels(event: FuzzyNumber, law: Distribution, g: Measure, x: sp.Symbol) -> sp.Expr:
    """The mean over α of E[g(X); X in the α-cut], for a membership function that has no formula."""
    level, (first, last) = new_level(), law.support
    lower, upper = (greatest(first, least(last, end)) for end in cut_at(event, level))
    inner = integrate(g(x) * inside(law, "pdf", x), x, lower, upper)
    return _atoms(event, law, g) + sp.Integral(inner, (level, 0, 1))
