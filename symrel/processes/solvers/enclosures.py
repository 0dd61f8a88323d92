"""Enclose a flow's transient or occupation on balls, by whichever method is cheapest."""

from __future__ import annotations

import math
from functools import cached_property

from flint import acb, arb, arb_mat, ctx, fmpq

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact, widened
from symrel.processes.solvers.flow import Flow, Vector, dot, mapped, selected
from symrel.processes.solvers.iterative_refinement import solve_on_balls
from symrel.processes.solvers.state_elimination import eliminate, occupation
from symrel.processes.solvers.uniformization import MAX_WORK, UniformizedChain, UniformizedPair

# Beyond this many steps, a walk is worth running in the form that can settle early.
_LONG_WALK = 20_000
# Above this many states, those far from the start are left out if they cannot matter.
_PROJECTED = 500


class TransientSolver:
    """start·exp(At)·weights for one flow of balls, at any number of times."""

    def __init__(self, flow: Flow, weights: Vector, pairs: bool) -> None:
        self._flow, self._weights = flow.trimmed(weights)
        self._pairs, self._dense_work = pairs, 0.0
        self._projections: dict[int, _Projection | None] = {}

    def value(self, t: Ball) -> Ball:
        if not self._weights or t == 0:
            return fmpq(0) + dot(self._flow.start, self._weights)
        t = inexact(t)
        if self._flow.size > _PROJECTED and t >= 0 and (value := self._near_the_start(t)) is not None:
            return value
        steps = min(1e300, float((abs(t) * self._fastest).upper()))
        size = self._flow.size
        dense = 20 + size**3 * (15 + math.log2(1 + steps)) * 0.01 * (ctx.prec / 128) ** 1.3
        walk = (steps + 100) * self._kind.step_cost(size + len(self._flow.links) + len(self._flow.feeds))
        # A walk serves all later times too, so it takes over once the exponentials have cost as much.
        if dense < MAX_WORK and (not t >= 0 or self._dense_work + dense < walk or walk > MAX_WORK / 8):
            self._dense_work += dense
            return self._by_exponential(t)
        if not t >= 0:
            raise EvaluationError(f"a chain of {size:,} states cannot be run back to the time {t.str(5)}")
        if steps > _LONG_WALK and self._complement is not None:
            whole, rest = self._complement
            return whole - rest.value(t)
        return self._walk.value(t)

    def _near_the_start(self, t: arb) -> Ball | None:
        """Leave out the states that take more jumps than the time allows (Munsky and Khammash, 2006)."""
        jumps = 64
        while (part := self._projection(jumps)) is not None:
            # Whatever gets further makes at least this many jumps, each no faster than the fastest.
            lost = (part.fastest * t).upper().gamma_lower(jumps, regularized=1).abs_upper()
            if lost < 1e-20:
                value, error = inexact(part.value(t)), lost * self._scale
                if error <= value.rad() or error <= abs(value) * arb(2) ** -ctx.prec:
                    return widened(value, error)
            jumps *= 2
        return None

    def _projection(self, jumps: int) -> _Projection | None:
        """The solver for the states that fewer jumps reach, if they are a small part of all."""
        if jumps not in self._projections:
            flow, near = self._flow, dict.fromkeys(self._flow.start)
            edge = list(near)
            for _ in range(jumps - 1):
                edge = [*{j: None for i in edge for j in flow.successors[i] if j not in near}]
                near.update(dict.fromkeys(edge))
                if 3 * len(near) > flow.size:
                    break
            is_useful = edge and 3 * len(near) <= flow.size and self._loses_mass_only
            part = (
                _Projection(flow.within([*near]), selected(self._weights, [*near]), self._pairs)
                if is_useful
                else None
            )
            self._projections[jumps] = part
        return self._projections[jumps]

    @cached_property
    def _loses_mass_only(self) -> bool:
        flow = self._flow
        return not flow.feeds and all(x >= 0 for table in (flow.links, flow.leaks) for x in table.values())

    @cached_property
    def _scale(self) -> arb:
        """A bound on the value of all the mass."""
        sizes = [
            [inexact(x).abs_upper() for x in table.values()] for table in (self._flow.start, self._weights)
        ]
        return sum(sizes[0], arb(0)) * max(sizes[1])

    @cached_property
    def _balls(self) -> tuple[Flow, Vector]:
        return self._flow.map(inexact), mapped(self._weights, inexact)

    @cached_property
    def _fastest(self) -> arb:
        return max((abs(rate).upper() for rate in self._balls[0].outflow.values()), default=arb(0))

    @cached_property
    def _kind(self) -> type[UniformizedChain]:
        return UniformizedPair if self._pairs and UniformizedPair.suits(*self._balls) else UniformizedChain

    @cached_property
    def _walk(self) -> UniformizedChain:
        return self._kind(*self._balls)

    @cached_property
    def _complement(self) -> tuple[Ball, TransientSolver] | None:
        """Mass that gathers in an absorbing state never settles into a fixed ratio, but what is left does."""
        flow, weights = self._flow, self._weights
        top = next((weight for i, weight in weights.items() if i not in flow.outflow), None)
        if flow.leaks or flow.feeds or top is None:
            return None
        rest = mapped({i: top - weights.get(i, 0) for i in range(flow.size)}, lambda weight: weight)
        if not all(weight > 0 and i in flow.outflow for i, weight in rest.items()):
            return None
        return top * sum(flow.start.values()), TransientSolver(flow, rest, self._pairs)

    def _by_exponential(self, t: arb) -> Ball:
        flow, weights = self._balls
        matrix = arb_mat(flow.size, flow.size)
        for i, j, value in flow.entries():
            matrix[i, j] = value * t
        power = matrix.exp()
        return sum(a * power[i, j] * b for i, a in flow.start.items() for j, b in weights.items())


class _Projection(TransientSolver):
    def __init__(self, flow: Flow, weights: Vector, pairs: bool) -> None:
        super().__init__(flow, weights, pairs)
        # Over all its states, also those that lead to no weight within it.
        self.fastest = max((inexact(rate).abs_upper() for rate in flow.outflow.values()), default=arb(0))

    def _near_the_start(self, t: arb) -> None:
        return None


def occupation_on_balls(flow: Flow) -> Vector:
    """The time spent in each state; UNDEFINED in all if mass can stay for ever."""
    try:
        is_real = all(type(value) is not acb for value in flow.values())
        return occupation(flow.map(inexact), solve_on_balls if is_real else eliminate)
    except ZeroDivisionError:
        return dict.fromkeys(range(flow.size), UNDEFINED)
