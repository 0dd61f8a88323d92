"""Quantiles: by inverting the CDF where that can be done, and otherwise as a root."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.inversion import invert
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import cdf_before
from symrel.distributions.conditions import KINKS, STEPS, less, order_of
from symrel.distributions.interface import atoms, inside, mass_at_infinity, variable_of
from symrel.numerics.evaluation.roots import Root

if TYPE_CHECKING:
    from symrel.distributions.measures import Measures

_MAX_DOUBLINGS = 200
# Beyond this many atoms, one search for the root is quicker than trying each.
_MAX_CASES = 30


def quantile(law: Measures, p: sp.Expr) -> sp.Expr:
    """The least t with F(t) ≥ p."""
    x, (lower, upper) = variable_of(law, p), law.support
    if law.discrete:
        if not (p.free_symbols or law.free_symbols) and (found := _bisected(law, p)) is not None:
            return found
        # The CDF first reaches p at an integer, and the search comes within rounding of it.
        return sp.floor(Root(sp.Lambda(x, law.cdf(x) - p), lower, upper) + sp.S.Half)
    listed, cases = atoms(law), []
    if not (below := law.cdf(-sp.oo)).is_zero:
        cases.append((-sp.oo, sp.Not(less(below, p))))
    if any(atom.runs for atom in listed) or len(listed) > _MAX_CASES:
        return sp.Piecewise(*cases, (Root(sp.Lambda(x, law.cdf(x) - p), lower, upper), True))
    for place, _, _ in listed:
        reached = sp.true if place == upper else sp.Not(less(law.cdf(place), p))
        cases.append((place, sp.And(reached, place == lower or less(cdf_before(law, place), p))))
    if any(condition == sp.true for _, condition in cases):
        return sp.Piecewise(*cases)
    cdf = inside(law, "cdf", x)
    is_analytic = not any(node.has(x) for node in cdf.atoms(*STEPS, *KINKS, sp.Integral))
    if not is_analytic or (found := invert(cdf, x, p, lower, upper, increasing=True)) is None:
        return sp.Piecewise(*cases, (Root(sp.Lambda(x, cdf - p), lower, upper), True))
    if (never := mass_at_infinity(law)) != 0:
        cases.append((sp.oo, sp.Not(less(p, 1 - never))))
    return sp.Piecewise(*cases, (shortest(found), True))


def _bisected(law: Measures, p: sp.Expr) -> sp.Expr | None:
    """The quantile of a numeric distribution on the integers, or None if it is out of reach."""

    def is_reached(k: sp.Expr) -> bool:
        return order_of(law.cdf(k), p) != -1

    start = next((end for end in law.support if end.is_finite), sp.S.Zero)
    low, high = start - 1, start
    for _ in range(_MAX_DOUBLINGS):
        if not is_reached(high):
            low, high = high, high + 2 * (high - low)
        elif is_reached(low):
            low, high = low - 2 * (high - low), low
        else:
            break
    else:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_reached(middle) else (middle, high)
    return high
