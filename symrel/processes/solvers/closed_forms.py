"""A flow's transient and occupation as explicit formulas, or `TooLarge`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.rational_functions.field import Field, Ratio, TooLarge, rational
from symrel.numerics.arithmetic.balls import to_ball
from symrel.numerics.transforms.residues import Residues, inverse_terms, poles
from symrel.processes.solvers.flow import Flow, Vector, dot, mapped, reach
from symrel.processes.solvers.state_elimination import eliminate, occupation


@dataclass(frozen=True)
class Size:
    """How large a closed form may be."""

    # In a linear system; in a transient; in one communicating class of a transient.
    states: int
    transient_states: int
    class_states: int
    # In one polynomial.
    terms: int
    # Formed while one class is eliminated.
    products: int
    # In one rational number. Python refuses to print more than about 14,000.
    bits: int
    # In a printed formula, roughly.
    characters: float = math.inf


READABLE = Size(
    states=300,
    transient_states=64,
    class_states=16,
    terms=1500,
    products=40_000,
    bits=12_000,
    characters=5000,
)
WRITABLE = Size(
    states=20_000, transient_states=300, class_states=64, terms=30_000, products=10**6, bits=10**6
)

# Polynomials on the way may be this many times longer than those of a result.
_SCRATCH = 4
_FEW_RATES = 32


class Solution:
    """The occupation of a flow, exactly. `extra` formulas can be read into the same field later."""

    def __init__(self, flow: Flow, extra: Iterable[sp.Expr], size: Size, variable: sp.Symbol | None = None):
        if flow.size > size.states:
            raise TooLarge(f"it has more than {size.states:,} states")
        self._size = size
        self.field = Field({*flow.values(), *extra}, _SCRATCH * size.terms, variable)
        self.read: Callable[[sp.Expr], Any] = self.field.read if self.field.unknowns else to_ball
        self.flow = flow.map(self.read)
        self.times = occupation(self.flow, self._solve_class)
        self._lengths: dict[sp.Basic, int] = {}
        self._divisor: tuple[Vector | None, Any] = None, None

    def write(self, value: Any) -> sp.Expr:
        """An exact value as a formula."""
        self.check(value)
        if isinstance(value, Ratio) and (terms := max(len(value.top), len(value.bottom))) > self._size.terms:
            raise TooLarge(f"it needs a polynomial of {terms:,} terms")
        return self.printable(self.field.write(value)) if isinstance(value, Ratio) else rational(value)

    def total(self, weights: Vector, over: Vector | None = None) -> sp.Expr:
        """The weighted time, divided by the time with the weights `over` if they are given."""
        value = dot(self.times, mapped(weights, self.read))
        if over is not None:
            if over is not self._divisor[0]:
                self._divisor = over, 1 / dot(self.times, mapped(over, self.read))
            value *= self._divisor[1]
        return self.write(value)

    def printable(self, formula: sp.Expr) -> sp.Expr:
        if (length := printed_length(formula, self._lengths)) > self._size.characters:
            raise TooLarge(f"it has about {length:,} characters")
        return formula

    def _solve_class(self, flow: Flow) -> Vector:
        if sum(map(_height, flow.outflow.values())) > 4 * self._size.bits:
            raise TooLarge("its numbers have too many digits")
        times = eliminate(flow, self._size.products)
        self.check(times[0])
        return times

    def check(self, value: Any) -> None:
        if (bits := _height(value)) > self._size.bits:
            raise TooLarge(f"it holds a number of {bits * 3 // 10:,} digits")


class Resolvent:
    """start·(sI - A)⁻¹·weights, the Laplace transform of the transient, as a rational function of s."""

    def __init__(self, flow: Flow, weights: Vector, s: sp.Symbol, size: Size) -> None:
        largest = max(map(len, flow.classes))
        # With no cycles the poles are the rates of leaving, and many states may share one.
        acyclic = largest == 1 and flow.size <= size.states and len(set(flow.outflow.values())) <= _FEW_RATES
        if (flow.size > size.transient_states and not acyclic) or largest > size.class_states:
            raise TooLarge(f"its characteristic polynomial has degree {flow.size:,}")
        self._flow = flow
        self.solution = solution = Solution(flow.shifted(s), weights.values(), size, s)
        self.transform = solution.field.ratio(dot(solution.times, mapped(weights, solution.read)))
        if self.transform:
            solution.check(self.transform)
            factors = [factor for factor, _ in poles(self.transform)]
            if (count := len(self.transform.top) + sum(map(len, factors))) > size.terms:
                raise TooLarge(f"its transform has {count:,} terms")
            # Each factor is printed at least once, and finding its residues is the slow part.
            if (length := sum(len(factor.str()) for factor in factors)) > size.characters:
                raise TooLarge(f"the denominator of its transform has {length:,} characters")

    def terms(self, t: sp.Expr) -> list[sp.Expr]:
        """The residues at the roots of each irreducible factor."""
        rates = self._flow.map(self.solution.read)
        return inverse_terms(self.transform, t, _squares(rates), _is_reversible(rates))


def transient(flow: Flow, weights: Vector, t: sp.Expr, size: Size) -> sp.Expr:
    """start·exp(At)·weights, from the residues of the resolvent."""
    if not weights or t == 0:
        return sp.S.Zero + dot(flow.start, weights)
    if flow.size > max(size.states, size.transient_states):
        raise TooLarge(f"its characteristic polynomial has degree {flow.size:,}")
    resolvent = Resolvent(flow, weights, sp.Dummy("s"), size)
    terms = resolvent.terms(t)
    if sp.Tuple(*terms).has(sp.nan, sp.zoo):
        raise TooLarge("its rates are tied to each other through radicals")
    return resolvent.solution.printable(sp.Add(*terms))


def printed_length(node: sp.Basic, known: dict[sp.Basic, int]) -> int:
    """About len(str(node)), without the cost of printing a part each time that it occurs."""
    if node.is_Rational:
        return (node.p.bit_length() + node.q.bit_length()) * 3 // 10 + 1
    if node not in known:
        parts = node.args
        if isinstance(node, Residues):
            # It prints its polynomial and that one's derivative, and each further order differentiates all.
            parts = (node.args[0], *node.args) * int(node.args[3]) ** 2
        joint = 3 if node.is_Add else 1 if node.is_Mul or node.is_Pow else 5
        own = len(node.name) if node.is_Symbol else 0 if parts else 3
        known[node] = own + sum(printed_length(part, known) + joint for part in parts)
    return known[node]


def _squares(flow: Flow) -> list[tuple[Ratio, Ratio]]:
    """The discriminant of each class of two states, as a square and a positive rest."""
    pairs = (states for states in flow.classes if len(states) == 2)
    return [(flow.outflow[i] - flow.outflow[j], 4 * flow.links[i, j] * flow.links[j, i]) for i, j in pairs]


def _is_reversible(flow: Flow) -> bool:
    """Whether each class is in detailed balance, which makes it similar to a symmetric matrix."""
    for states in flow.classes:
        part = flow.within(states)
        weight: Vector = {0: 1}
        for i in reach([0], part.successors):
            for j in part.successors[i]:
                if (j, i) not in part.links:
                    return False
                balanced = weight[i] * part.links[i, j] / part.links[j, i]
                if balanced != weight.setdefault(j, balanced):
                    return False
    return True


def _height(value: Any) -> int:
    numbers = [*value.top.coeffs(), *value.bottom.coeffs()] if isinstance(value, Ratio) else [fmpq(value)]
    return max(map(fmpq.height_bits, numbers))
