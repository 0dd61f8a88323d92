"""The value of an Integral node, on balls and on float arrays."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symrel.algebra.breakpoints import landmarks, staircases
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import INFINITY, UNDEFINED, Ball, inexact
from symrel.numerics.arithmetic.float_errors import ROUNDING, Estimate
from symrel.numerics.asymptotics.tails import Decay, Tail
from symrel.numerics.evaluation.refinement import estimates, refine
from symrel.numerics.quadrature.adaptive import END_PRECISION, quadrature
from symrel.numerics.quadrature.analytic import AnalyticIntegrand
from symrel.numerics.quadrature.periodic import by_periods, staircase_integral, with_floors
from symrel.numerics.quadrature.rules import clenshaw_curtis_arrays

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

# One integral, with all those nested in it, may evaluate its integrands this often.
MAX_SAMPLES = 3_000_000
_VISIBLE = 1e-290
# In floats, a landmark this far off the curve through the samples shows a peak that they have missed.
_MISFIT = 1e-11


@dataclass
class _Nest:
    """What an integral shares with those nested in it."""

    samples_left: int = MAX_SAMPLES
    # For each inner integral that moves with one end alone: the places of that end so far, and the values.
    primitives: dict[Any, tuple[list[arb], list[Ball]]] = field(default_factory=dict)
    # The last value of each other inner integral, which may not depend on the outer variable at all.
    latest: dict[int, tuple[BallKey, Ball]] = field(default_factory=dict)


_nest: ContextVar[_Nest | None] = ContextVar("nest", default=None)
_proving: ContextVar[bool] = ContextVar("proving", default=True)


@contextmanager
def estimating() -> Iterator[None]:
    """Inside the block no integral is proved, which is quicker where an estimate will do."""
    token = _proving.set(False)
    try:
        yield
    finally:
        _proving.reset(token)


class Integrator:
    """Integrates `integrand` over `x`, given values for `inputs`."""

    def __init__(
        self, integrand: sp.Expr, limits: Sequence[sp.Expr], inputs: Sequence[sp.Symbol], build: type[Program]
    ) -> None:
        x, lower, upper = limits
        integrand = with_floors(integrand).replace(lambda node: isinstance(node, sp.Integral), _by_staircase)
        self._problem = integrand, x, inputs, build
        if any(spike.has(x) for spike in integrand.atoms(sp.DiracDelta)):
            raise EvaluationError("quadrature cannot see a DiracDelta; work that part of the integral out")
        self.integrand = build([integrand], [*inputs, x])
        found = landmarks(integrand, x)
        self.ends = build([lower, upper], inputs)
        self.sharp, self.scales = build(found.sharp, inputs), build(found.scales, inputs)
        self.soft, self.beside = build([*found.soft], inputs), build([*found.soft.values()], inputs)
        self.stairs = build(staircases(integrand, x), inputs)
        self.has_pieces = integrand.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign, sp.floor, sp.ceiling)
        self.depth = max(self.integrand.depth + 1, self.ends.depth)
        self._lower = lower
        self._own = [i for i, symbol in enumerate(inputs) if symbol in integrand.free_symbols]
        moves = [not end.free_symbols <= integrand.free_symbols for end in (lower, upper)]
        self._moving_end = moves.index(True) if sum(moves) == 1 else None
        self._tails: dict[int, Tail] = {}

    @cached_property
    def _analytic(self) -> AnalyticIntegrand | None:
        return AnalyticIntegrand.of(*self._problem)

    @cached_property
    def _by_periods(self) -> Program | None:
        integrand, x, inputs, build = self._problem
        formula = by_periods(integrand, x, self._lower)
        return None if formula is None else build([formula], inputs)

    def _tail(self, direction: int) -> Tail:
        integrand, x, inputs, build = self._problem
        if direction not in self._tails:
            y = sp.Dummy("y", positive=True)
            mirrored = (integrand, x) if direction > 0 else (integrand.subs(x, -y), y)
            self._tails[direction] = Tail(*mirrored, inputs, build)
        return self._tails[direction]

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        """The integral to about the working precision."""
        if not all(map(balls.is_finite, values)):
            return UNDEFINED
        ends = self._points(self.ends, values)
        if not all(end.is_finite() or balls.is_infinite(end) for end in ends):
            return UNDEFINED
        if (nest := _nest.get()) is not None:
            estimates.count += 1
            value = self._continued(values, ends[0].mid(), ends[1].mid(), nest)
        elif _proving.get() and (value := self._proved(values, *ends)) is not None:
            return value
        else:
            estimates.count += 1
            token = _nest.set(nest := _Nest())
            try:
                value = self._estimated(values, ends[0].mid(), ends[1].mid(), nest)
            finally:
                _nest.reset(token)
        for end in ends:
            if end.is_finite() and balls.accuracy(end) < 2 * ctx.prec and end.rad() > 0:
                value = balls.widened(value, end.rad() * abs(self.integrand.on_balls([*values, end])[0]))
        return value

    def _proved(self, values: Sequence[Ball], lower: arb, upper: arb) -> Ball | None:
        is_plain = self.ends.certified and abs(upper - lower).is_finite() and all(map(balls.is_exact, values))
        if not (is_plain and lower != upper and self._analytic):
            return None
        return self._analytic.integral(values, lower, upper, max(ctx.prec - 16, 24))

    def _continued(self, values: Sequence[Ball], lower: arb, upper: arb, nest: _Nest) -> Ball:
        """An inner integral. If only one end moves, it goes on from the nearest place where that has been."""
        own = [values[i] for i in self._own]
        if acb in map(type, values) or not lower < upper:
            return self._estimated(values, lower, upper, nest)
        if self._moving_end is None:
            if (last := nest.latest.get(id(self))) is None or last[0] != BallKey(values):
                last = nest.latest[id(self)] = BallKey(values), self._estimated(values, lower, upper, nest)
            return last[1]
        side = 1 if self._moving_end else -1
        fixed, moving = (lower, upper)[::side]
        with balls.precision(END_PRECISION * ctx.prec):
            start, stop = side * fixed, side * moving
        key = id(self), BallKey([*own, fixed] if fixed.is_finite() else own)
        places, known = nest.primitives.setdefault(key, ([start], [fmpq(0)]))
        index = bisect_right(places, stop)
        before = places[index - 1] if side > 0 else places[index - 1].neg(exact=True)
        lower, upper = (before, moving)[::side]
        value = known[index - 1] + self._estimated(values, lower, upper, nest)
        if balls.is_finite(value) and places[index - 1] < stop:
            places.insert(index, stop)
            known.insert(index, value)
        return value

    def _estimated(self, values: Sequence[Ball], lower: arb, upper: arb, nest: _Nest) -> Ball:
        if not lower < upper:
            return fmpq(0) if lower == upper else -self._estimated(values, upper, lower, nest)
        bits = max(ctx.prec - 16, 24)
        # Another estimate inside has few bits to spare, and more of them cost dearly.
        wanted = bits + 4 if self.integrand.certified else bits - 4

        def sample(x: arb, slack: arb) -> Ball:
            nest.samples_left -= 1
            if nest.samples_left < 0:
                raise EvaluationError(f"an integral needs over {MAX_SAMPLES:,} points; ask for fewer digits")
            value, breakdown = refine(self.integrand, [*values, x], wanted, start=bits + 28, slack=slack)
            if breakdown and breakdown.error:
                raise breakdown.error
            return inexact(value)

        points, infinities = self._breaks(lower, upper, values), []
        for direction, end in ((-1, lower), (1, upper)):
            if end.is_finite():
                continue
            scale = max((abs(x).mid() for x in points if x.is_finite() and x != 0), default=arb(1))
            facts = self._tail(direction).judge(values, scale, bits)
            infinities += [INFINITY if facts.divergence > 0 else -INFINITY] if facts.divergence else []
            if (
                direction > 0
                and facts.decay is not Decay.UNKNOWN
                and self._by_periods
                and self._starts_at(lower, values)
            ):
                return self._summed(values)
            points = sorted([*points, *(arb(direction * x) for x in facts.humps if x > 4 * scale)])
        if infinities:
            # The finite part may be undefined, or infinite the other way.
            edge = (2 * max((abs(x) for x in points if x.is_finite()), default=arb(0)) + 1).mid()
            with suppress(EvaluationError):
                infinities.append(
                    quadrature(
                        sample, [x if x.is_finite() else edge if x > 0 else -edge for x in points], [], 24
                    )
                )
            return balls.add(infinities)
        steps = self._points(self.stairs, values)
        return quadrature(sample, points, list(zip(steps[::2], steps[1::2], strict=True)), bits)

    def _starts_at(self, lower: arb, values: Sequence[Ball]) -> bool:
        return bool(lower == self._points(self.ends, values)[0].mid())

    def _summed(self, values: Sequence[Ball]) -> Ball:
        assert self._by_periods is not None
        value, breakdown = self._by_periods.attempt(values)
        if breakdown and breakdown.error:
            raise breakdown.error
        return value

    @staticmethod
    def _points(program: Program, values: Sequence[Ball]) -> list[arb]:
        with balls.precision(ctx.prec * (END_PRECISION if program.certified else 1)):
            return [inexact(balls.real_part(point)) for point in program.on_balls(values)]

    def _breaks(self, lower: arb, upper: arb, values: Sequence[Ball]) -> list[arb]:
        def marks(program: Program) -> list[arb]:
            return [mark.mid() if mark.is_finite() else UNDEFINED for mark in self._points(program, values)]

        inside = [mark for mark in marks(self.sharp) if lower < mark < upper]
        # Many like parts give a crowd of smooth features, and one split serves all that it lies within.
        for mark, beside in zip(marks(self.soft), marks(self.beside), strict=True):
            if lower < mark < upper and not any(2 * abs(mark - x) < abs(mark - beside) for x in inside):
                inside.append(mark)
        last = None
        for scale in sorted(mark for mark in marks(self.scales) if lower < mark < upper):
            near_an_end = any(0.125 < scale / end < 8 for end in (lower, upper))
            if not near_an_end and (last is None or not 0.125 < scale / last < 8):
                inside.append(last := scale)
        points, close = [lower], arb(2) ** (-4 * ctx.prec)
        for point in sorted(inside):
            if not any(abs(point - other) <= close * abs(point) for other in (points[-1], upper)):
                points.append(point)
        return [*points, upper]

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        """A smooth integral over a finite range, by two nested rules whose gap is the error."""
        lower, upper = self.ends.on_arrays(values)
        if self.has_pieces or self.depth > 1 or not np.all(np.isfinite(lower.value + upper.value)):
            return None
        width = upper - lower
        samples: list[Estimate] = []
        before = None
        for order in (16, 32, 64, 128):
            nodes, weights, _ = clenshaw_curtis_arrays(order)
            samples = [
                samples[k // 2]
                if samples and k % 2 == 0
                else self.integrand.on_arrays([*values, lower + width * node if k else lower])[0]
                for k, node in enumerate(nodes.tolist())
            ]
            value = sum(w * y.value for w, y in zip(weights, samples, strict=True))
            noise = sum(
                w * np.abs(y.value) * (y.error + 32 * ROUNDING) for w, y in zip(weights, samples, strict=True)
            )
            if before is not None:
                gap = np.abs(value - before)
                if not np.any(gap > 4 * noise):
                    break
            before = value
        # Samples that have all underflowed say nothing of what lies between them.
        unseen = np.abs(value) < _VISIBLE
        for mark in (x for marks in (self.sharp, self.soft, self.scales) for x in marks.on_arrays(values)):
            place = (mark.value.real - lower.value) / width.value
            inside = (place > 0) & (place < 1) & ~np.isin(place, nodes)
            if np.any(inside):
                height = self.integrand.on_arrays([*values, mark])[0].value
                fits = np.abs(height - _interpolated(nodes, samples, place)) <= _MISFIT * np.abs(value)
                unseen = unseen | (inside & ~fits)
        return Estimate(value, np.where(unseen, np.inf, (gap + noise) / np.abs(value))[()]) * width


def _by_staircase(integral: sp.Integral) -> sp.Expr:
    """An inner integral over many periods, in a form that is smooth in their number."""
    found = (
        staircase_integral(integral.function, *integral.limits[0])
        if [*map(len, integral.limits)] == [3]
        else None
    )
    return integral if found is None else found


def _interpolated(nodes: np.ndarray, samples: Sequence[Estimate], place: Any) -> Any:
    """The polynomial through samples at the Chebyshev points, by the barycentric formula."""
    top = bottom = 0.0
    for k, (node, sample) in enumerate(zip(nodes, samples, strict=True)):
        weight = (-1) ** k * (0.5 if node in (0, 1) else 1) / (place - node)
        top, bottom = top + weight * sample.value, bottom + weight
    return top / bottom
