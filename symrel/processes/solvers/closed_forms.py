"""A flow's transient and occupation as explicit formulas, or `TooLarge`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.algebra.rational_functions.field import Field, Ratio, TooLarge, rational
from symrel.algebra.steps import record, recording
from symrel.numerics.arithmetic.balls import to_ball
from symrel.processes.solvers.flow import Flow, Vector, dot, mapped, reach
from symrel.processes.solvers.residues import inverse_terms, partial_fraction, poles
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


READABLE = Size(states=300, transient_states=64, class_states=16, terms=1500, products=40_000, bits=12_000)
WRITABLE = Size(
    states=20_000, transient_states=300, class_states=64, terms=30_000, products=10**6, bits=10**6
)

# A derivation shows the equation of each state up to this many.
_SHOWN_STATES = 8
# Polynomials on the way may be this many times longer than those of a result.
_SCRATCH = 4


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
        self._divisor: tuple[Vector | None, Any] = None, None

    def write(self, value: Any) -> sp.Expr:
        """An exact value as a formula."""
        self.check(value)
        if isinstance(value, Ratio) and (terms := max(len(value.top), len(value.bottom))) > self._size.terms:
            raise TooLarge(f"it needs a polynomial of {terms:,} terms")
        return self.field.write(value) if isinstance(value, Ratio) else rational(value)

    def total(self, weights: Vector, over: Vector | None = None) -> sp.Expr:
        """The weighted time, divided by the time with the weights `over` if they are given."""
        value = dot(self.times, mapped(weights, self.read))
        if over is not None:
            if over is not self._divisor[0]:
                self._divisor = over, 1 / dot(self.times, mapped(over, self.read))
            value *= self._divisor[1]
        result = self.write(value)
        if recording() and self.flow.size <= _SHOWN_STATES and result != 0:
            span = "" if over is None else f" between two visits to state {self._name(0)}"
            self.record_balance("mean time in state ", f"{span}: rate out × time = entries")
            if over is None:
                record("add the times, each with its weight", self._sum(weights), result)
            else:
                share = _product(self._sum(weights), sp.Pow(self._sum(over), -1, evaluate=False))
                record("the long-run share: time in the states over the length of a cycle", share, result)
        return result

    def _sum(self, weights: Vector) -> sp.Expr:
        terms = (_product(w, self.write(self.times[i])) for i, w in weights.items() if i in self.times)
        return sp.Add(*terms, evaluate=False)

    def record_balance(self, before: str, after: str) -> None:
        """Note for each state that what leaves it is what enters it."""
        if not recording() or self.flow.size > _SHOWN_STATES:
            return
        flow, times = self.flow, {i: self.write(time) for i, time in self.times.items()}
        for j, time in sorted(times.items()):
            edges = (flow.links | flow.feeds).items()
            entering = [_product(self.write(x), times[i]) for (i, to), x in edges if to == j and i in times]
            entering += [self.write(flow.start[j])] if j in flow.start else []
            leaving = _product(self.write(flow.outflow[j]), time)
            record(f"{before}{self._name(j)}{after}", leaving, sp.Add(*entering, evaluate=False))

    def _name(self, state: int) -> str:
        return str(self.flow.names[state] if self.flow.names else state)

    def _solve_class(self, flow: Flow) -> Vector:
        if sum(map(_height, flow.outflow.values())) > 4 * self._size.bits:
            raise TooLarge("its numbers have too many digits")
        times = eliminate(flow, self._size.products)
        self.check(times[0])
        return times

    def check(self, value: Any) -> None:
        if (bits := _height(value)) > self._size.bits:
            raise TooLarge(f"it holds a number of {bits * 3 // 10:,} digits")


def transient(flow: Flow, weights: Vector, t: sp.Expr, size: Size) -> sp.Expr:
    """start·exp(At)·weights, from the residues of the resolvent start·(sI - A)⁻¹·weights."""
    if not weights or t == 0:
        return sp.S.Zero + dot(flow.start, weights)
    if flow.size > size.transient_states or max(map(len, flow.classes)) > size.class_states:
        raise TooLarge(f"its characteristic polynomial has degree {flow.size:,}")
    taken = sp.Tuple(t, *flow.values(), *weights.values()).free_symbols if recording() else None
    s = sp.Dummy("s") if taken is None else _fresh("s", taken)
    solution = Solution(flow.shifted(s), weights.values(), size, s)
    transform = solution.field.ratio(dot(solution.times, mapped(weights, solution.read)))
    if not transform:
        return sp.S.Zero
    solution.check(transform)
    if (count := len(transform.top) + sum(len(factor) for factor, _ in poles(transform))) > size.terms:
        raise TooLarge(f"its transform has {count:,} terms")
    rates = flow.map(solution.read)
    shape = _squares(rates), _is_reversible(rates)
    terms = inverse_terms(transform, t, *shape)
    if sp.Tuple(*terms).has(sp.nan, sp.zoo):
        raise TooLarge("its rates are tied to each other through radicals")
    if taken is not None:
        u = t if t.is_Symbol else _fresh("t", taken)
        solution.record_balance(
            "forward equation of state ", f", transformed: ({s} + rate out)·P({s}) = inflow + p(0)"
        )
        _record_inversion(transform, inverse_terms(transform, u, *shape), u)
    return sp.Add(*terms)


def _record_inversion(transform: Ratio, terms: list[sp.Expr], t: sp.Symbol) -> None:
    field, s = transform.field, transform.field.unknowns[0]

    def transformed(function: sp.Expr) -> sp.Expr:
        return sp.Integral(function * sp.exp(-s * t), (t, 0, sp.oo))

    powers = [factor**order for factor, order in poles(transform)]
    fractions = [field.write(partial_fraction(transform * power, power) / power) for power in powers]
    record("partial fractions of the transform", field.write(transform), sp.Add(*fractions))
    for fraction, term in zip(fractions, terms, strict=True):
        record("invert one fraction by its residues", fraction, transformed(term))
    result = transformed(sp.Add(*terms))
    record("add the inverses: the result is under the integral", field.write(transform), result)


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


def _fresh(name: str, taken: set[sp.Symbol]) -> sp.Symbol:
    names = {symbol.name for symbol in taken}
    candidates = (name, *(f"{name}_{k}" for k in range(len(names) + 1)))
    return sp.Symbol(next(each for each in candidates if each not in names), positive=True)


def _product(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return second if first == 1 else sp.Mul(first, sp.UnevaluatedExpr(second), evaluate=False)


def _height(value: Any) -> int:
    numbers = [*value.top.coeffs(), *value.bottom.coeffs()] if isinstance(value, Ratio) else [fmpq(value)]
    return max(map(fmpq.height_bits, numbers))
