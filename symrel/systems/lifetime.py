"""The lifetime of a coherent system: where it lies, its density and its moments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symrel.algebra.integrals import closed_integral
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import tidy
from symrel.distributions.base import Distribution
from symrel.systems.compact import printable
from symrel.systems.components import Component
from symrel.systems.diagram import Diagram
from symrel.systems.formulas import multiplied_out
from symrel.systems.states import needs_time


class _Life:
    """A time, under the arithmetic in which parts in series take the least and paths the greatest."""

    def __init__(self, time: sp.Expr) -> None:
        self.time = time

    def __add__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Max, -sp.oo))

    def __mul__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Min, sp.oo))


def _extreme(first: sp.Expr, second: sp.Expr, choose: Any, neutral: sp.Expr) -> sp.Expr:
    if first == second or second is neutral:
        return first
    return second if first is neutral else choose(first, second)


def support(diagram: Diagram, leaves: Sequence[Component]) -> tuple[sp.Expr, sp.Expr]:
    """The least and greatest life. A part that is a probability has failed from the start or never does."""
    distinct = {id(leaf.part): leaf.part for leaf in leaves}
    ends = {
        key: part.support if isinstance(part, Distribution) and needs_time(part) else (sp.S.Zero, sp.oo)
        for key, part in distinct.items()
    }
    found = []
    for side, widest in enumerate((sp.Min, sp.Max)):
        times = [ends[id(leaf.part)][side] for leaf in leaves]
        different = set(times) or {(sp.S.Zero, sp.oo)[side]}
        symbolic = sum(not time.is_number for time in different)
        if len(different) == 1 or not diagram.monotone or not diagram.relevant or symbolic > 3:
            found.append(widest(*different) if symbolic < 10 else _outermost(side, different))
        else:
            forever = _Life(sp.oo)
            lives = list(map(_Life, times))
            found.append(
                diagram.probability(True, lives, [forever] * len(lives), _Life(-sp.oo), forever).time
            )
    return found[0], found[1]


def _outermost(side: int, times: set[sp.Expr]) -> sp.Expr:
    return sp.oo if side else sp.S.Zero if all(time.is_nonnegative for time in times) else -sp.oo


def moment(
    diagram: Diagram, works: Sequence[sp.Expr], reliability: sp.Expr, x: sp.Symbol, n: sp.Expr
) -> sp.Expr:
    """∫ n xⁿ⁻¹ R(x) dx over x > 0: term by term if R multiplies out to a sum of bearable length."""
    weight = n * x ** (n - 1)
    definition = sp.Integral(weight * reliability, (x, 0, sp.oo))
    terms = multiplied_out(diagram, True, works)
    value = None if terms is None else closed_integral(weight * terms, x, 0, sp.oo)
    if value is None or printable(value) is None:
        return definition
    value = tidy(value)
    if recording():
        expanded = sp.Integral(weight * terms, (x, 0, sp.oo))
        record("multiply out the system's reliability", definition, expanded)
        record("integrate over the lifetime, term by term", expanded, value)
    return value
