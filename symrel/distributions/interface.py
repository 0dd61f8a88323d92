"""What the rest of the package may ask of a distribution, beyond its public methods.

The hooks of `Distribution` are for subclasses to override. Other modules call them only through this one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import sympy as sp

from symrel.algebra import sums
from symrel.algebra.variables import bound_variable

if TYPE_CHECKING:
    from symrel.distributions.atoms import Atom
    from symrel.distributions.base import Distribution
    from symrel.distributions.measures import Measures

Measure: TypeAlias = Callable[[sp.Expr], sp.Expr]
MeasureName: TypeAlias = Literal["cdf", "reliability", "pdf"]
_SUMMED_TERMS = 200


def parts_of(law: Distribution) -> Iterable[Any]:
    """The formulas and distributions that it is made of."""
    return law._formulas()


def replaced(law: Distribution, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
    """`subs` for exact values, keyed by the symbols themselves: a namesake is left alone."""
    return law._replace(mapping)


def inside(law: Measures, measure: MeasureName, t: sp.Expr) -> sp.Expr:
    """A measure's formula, with no cases for the ends, at a time that is known to lie in the support."""
    return getattr(law, f"_{measure}")(t)


def holds_everywhere(law: Measures) -> bool:
    """Whether `inside` is right outside the support too."""
    return law._holds_everywhere


def excess(law: Distribution, t: sp.Expr) -> sp.Expr:
    """E max(X - t, 0)."""
    return law._excess(t)


def is_lifetime(law: Measures) -> bool:
    """Whether it is never negative."""
    return law._is_lifetime()


def variable_of(law: Measures, *beside: sp.Basic) -> sp.Symbol:
    """A bound variable that ranges over the support, and differs from the symbols in `beside`."""
    return law._variable(*beside)


def atoms(law: Measures) -> tuple[Atom, ...]:
    """All the finite points that have a probability of their own."""
    return law._known_atoms


def mass_at_infinity(law: Measures) -> sp.Expr:
    """`reliability(oo)`, but a plain 0 wherever it can be shown to be 0."""
    return law._mass_at_infinity


def summed(term: Measure, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """A sum over integers: written out if it is short, in closed form if a rule applies, or else a Sum."""
    if (last - first).is_Integer and last - first < _SUMMED_TERMS:
        return sp.Add(*(term(first + i) for i in range(int(last - first) + 1)))
    # What is known of the index settles the term's cases.
    known = {"positive": True} if first.is_positive else {"nonnegative": True} if first.is_nonnegative else {}
    formula = term(index := sp.Dummy("_", integer=True, **known))
    k = bound_variable("k i j", formula, first, last, assumption="integer")
    return sums.summed(formula.xreplace({index: k}), k, first, last)
