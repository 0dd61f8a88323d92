"""What the rest of the package may ask of a distribution, beyond its public methods.

The hooks of `Distribution` are for subclasses to override. Other modules call them only through this one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import sympy as sp

from symrel.algebra.variables import bound_variable

if TYPE_CHECKING:
    from symrel.distributions.base import Distribution

Measure: TypeAlias = Callable[[sp.Expr], sp.Expr]
MeasureName: TypeAlias = Literal["cdf", "reliability", "pdf"]
_SUMMED_TERMS = 200


def parts_of(law: Distribution) -> Iterable[Any]:
    """The formulas and distributions that it is made of."""
    return law._formulas()


def replaced(law: Distribution, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
    """`subs` for exact values, keyed by the symbols themselves: a namesake is left alone."""
    return law._replace(mapping)


def inside(law: Distribution, measure: MeasureName, t: sp.Expr) -> sp.Expr:
    """A measure's formula, with no cases for the ends, at a time that is known to lie in the support."""
    return getattr(law, f"_{measure}")(t)


def excess(law: Distribution, t: sp.Expr) -> sp.Expr:
    """E max(X - t, 0)."""
    return law._excess(t)


def is_lifetime(law: Distribution) -> bool:
    """Whether it is never negative."""
    return law._is_lifetime()


def variable_of(law: Distribution, *beside: sp.Basic) -> sp.Symbol:
    """A bound variable that ranges over the support, and differs from the symbols in `beside`."""
    return law._variable(*beside)


def end_atom(law: Distribution) -> sp.Expr | None:
    """An end of the support that has a probability of its own, for a distribution that is not discrete."""
    return law._atom()


def summed(term: Measure, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """A sum over integers, written out when it is short."""
    if (last - first).is_Integer and last - first < _SUMMED_TERMS:
        return sp.Add(*(term(first + i) for i in range(int(last - first) + 1)))
    k = bound_variable("k i j", term(sp.Dummy(integer=True)), first, last, assumption="integer")
    return sp.Sum(term(k), (k, first, last))
