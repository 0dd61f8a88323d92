"""The value of an Integral node, on balls and on float arrays."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.breakpoints import landmarks, staircases
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact
from symrel.numerics.arithmetic.float_errors import ROUNDING, Estimate
from symrel.numerics.evaluation.refinement import refine
from symrel.numerics.quadrature.adaptive import END_PRECISION, quadrature
from symrel.numerics.quadrature.rules import clenshaw_curtis_arrays

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

# One integral, with all those nested in it, may evaluate its integrands this often.
MAX_SAMPLES = 3_000_000
_VISIBLE = 1e-290
# In floats, a landmark this far off the curve through the samples shows a peak that they have missed.
_MISFIT = 1e-11
_samples_left: ContextVar[list[int] | None] = ContextVar("samples_left", default=None)


class Integrator:
    """Integrates `integrand` over `x`, given values for `inputs`."""

    def __init__(
        self, integrand: sp.Expr, limits: Sequence[sp.Expr], inputs: Sequence[sp.Symbol], build: type[Program]
    ) -> None:
        x, lower, upper = limits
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

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        """The integral to about the working precision."""
        if not all(map(balls.is_finite, values)):
            return UNDEFINED
        token = _samples_left.set([MAX_SAMPLES]) if _samples_left.get() is None else None
        try:
            return self._integrate(values)
        finally:
            if token:
                _samples_left.reset(token)

    def _integrate(self, values: Sequence[Ball]) -> Ball:
        bits = max(ctx.prec - 16, 24)
        # Another estimate inside has few bits to spare, and more of them cost dearly.
        wanted = bits + 4 if self.integrand.certified else bits - 4
        left = _samples_left.get() or [MAX_SAMPLES]

        def sample(x: arb, slack: arb) -> Ball:
            left[0] -= 1
            if left[0] < 0:
                raise EvaluationError(f"an integral needs over {MAX_SAMPLES:,} points; ask for fewer digits")
            value, breakdown = refine(self.integrand, [*values, x], wanted, start=bits + 28, slack=slack)
            if breakdown and breakdown.error:
                raise breakdown.error
            return inexact(value)

        ends = self._points(self.ends, values)
        if not all(end.is_finite() or balls.is_infinite(end) for end in ends):
            return UNDEFINED
        lower, upper = sorted(end.mid() for end in ends)
        value = fmpq(0)
        if lower != upper:
            points = self._breaks(lower, upper, values)
            steps = self._points(self.stairs, values)
            stairs = list(zip(steps[::2], steps[1::2], strict=True))
            value = quadrature(sample, points, stairs, bits, look_far=self.integrand.depth == 0)
        for end in ends:
            if end.is_finite() and balls.accuracy(end) < 2 * ctx.prec and end.rad() > 0:
                value = balls.widened(value, end.rad() * abs(self.integrand.on_balls([*values, end])[0]))
        return value if ends[0].mid() <= ends[1].mid() else -value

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


def _interpolated(nodes: np.ndarray, samples: Sequence[Estimate], place: Any) -> Any:
    """The polynomial through samples at the Chebyshev points, by the barycentric formula."""
    top = bottom = 0.0
    for k, (node, sample) in enumerate(zip(nodes, samples, strict=True)):
        weight = (-1) ** k * (0.5 if node in (0, 1) else 1) / (place - node)
        top, bottom = top + weight * sample.value, bottom + weight
    return top / bottom
