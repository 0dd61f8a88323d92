"""A function of a positive variable as piecewise Chebyshev interpolants, each built when it is first needed.

Near a breakpoint the variable is the logarithm of the distance from it, in which a power is smooth. Where the
function keeps its sign its logarithm is interpolated, so that a tail keeps its relative accuracy.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.quadrature.rules import chebyshev_interpolation
from symrel.numerics.quadrature.tanh_sinh import Unresolved

# A panel is not halved beyond this width, in the logarithm of the distance.
_NARROWEST = 2.0**-12
# Values this many times the wanted bits below 1 are only bounded.
_DEPTH = 17


class _Interpolant(NamedTuple):
    """A polynomial on [-1, 1] for the values if `sign` is 0, and else for the logarithm of their size."""

    polynomial: arb_poly
    sign: int

    def at(self, z: arb) -> arb:
        value = self.polynomial(z)
        return value if not self.sign else value.exp() if self.sign > 0 else -value.exp()


def _interpolate(function: Callable[[arb], arb], bits: int, logarithms: bool = True) -> _Interpolant | None:
    """The interpolant on [-1, 1] to so many bits, or to the noise in the values. None if it fails."""
    samples: list[arb] = []
    degree, most = 7, 7 << (bits // 12).bit_length()
    while degree <= most:
        nodes, to_coefficients, to_powers = chebyshev_interpolation(degree, ctx.prec)
        samples = [samples[k // 2] if samples and k % 2 == 0 else function(z) for k, z in enumerate(nodes)]
        values, sign, top = samples, 0, max(y.abs_upper() for y in samples)
        if 0 < top < arb(2) ** (-_DEPTH * bits):
            return _Interpolant(arb_poly([arb(0, 2**16 * top)]), 0)
        tolerance = top * arb(2) ** -bits
        if logarithms and (all(y > 0 for y in samples) or all(y < 0 for y in samples)):
            logs = [abs(y).log() for y in samples]
            if all(y.rad() < (1 + abs(y)) * arb(2) ** (16 - bits) for y in logs):
                values, sign, tolerance = logs, 1 if samples[0] > 0 else -1, arb(2) ** -bits
        noise = max(y.rad() for y in values)
        coefficients = [c.mid() for c in (to_coefficients * arb_mat([[y.mid()] for y in values])).entries()]
        sizes, enough = [abs(c) for c in coefficients], tolerance.max(noise).mid()
        tail = max(sizes[-3:])
        if tail <= enough:
            count = max((k for k, size in enumerate(sizes) if size > enough / 8), default=0) + 1
            kept = coefficients[:count] + [arb(0)] * (degree + 1 - count)
            powers = [c.mid() for c in (to_powers * arb_mat([[c] for c in kept])).entries()[:count]]
            powers[0] = balls.widened(powers[0], noise + tolerance / 2 + sum(sizes[count:]))
            return _Interpolant(arb_poly(powers), sign)
        # The rate at which the coefficients fall tells the degree that would do.
        fall = float((max(sizes[degree // 2 - 2 : degree // 2 + 1]) / tail).log()) / (degree // 2)
        if degree >= 14 and not float((tail / enough).log()) < 1.3 * fall * (most - degree):
            break
        degree *= 2
    return None


class _Flank:
    """The function on one side of a breakpoint, by the distance from it. `unit` is its scale."""

    def __init__(self, table: ChebyshevTable, anchor: fmpq, direction: int, unit: fmpq) -> None:
        self.table, self.anchor, self.direction, self.unit = table, anchor, direction, arb(unit).mid()
        self.offset = float(self.unit.log())
        self.starts: list[float] = []
        self.panels: list[tuple[float, arb, arb, _Interpolant]] = []
        self.halved: set[tuple[float, float]] = set()

    def _sample(self, share: arb) -> arb:
        distance = (self.unit * share).mid()
        if self.anchor == 0:
            return self.table.function(distance)
        if abs(balls.magnitude(distance)) > 2**16:
            raise Unresolved("a function is too steep beside a breakpoint")
        return self.table.function(self.anchor + self.direction * distance.fmpq())

    @cached_property
    def _regular(self) -> _Interpolant | None:
        """One polynomial up to the unit distance, if the function is analytic at the breakpoint."""
        bits = self.table.bits
        inset = arb(2) ** (-2 * bits)
        near, nearer = self._sample(inset.sqrt() * 16), self._sample(inset)
        # A power of the distance shows itself here. At 0, a value of 0 must keep its relative accuracy too.
        if not abs(near - nearer) <= abs(near if self.anchor == 0 else near.max(self._sample(arb(1)))) * arb(
            2
        ) ** (24 - bits):
            return None
        return _interpolate(
            lambda z: nearer if z == -1 else self._sample((z + 1) / 2), bits, logarithms=False
        )

    def at(self, distance: arb) -> arb:
        if self._regular and distance < self.unit:
            return self._regular.at(2 * distance / self.unit - 1)
        y = distance.log()
        place = float(y) - self.offset
        index = bisect_right(self.starts, place) - 1
        if index < 0 or place > self.panels[index][0]:
            index = self._build(place)
        _, centre, stretch, interpolant = self.panels[index]
        return interpolant.at((y - centre) * stretch)

    def _build(self, place: float) -> int:
        """Panels double in width away from the unit distance, and are halved where that is too wide."""
        if place <= 0:
            size = 2.0 ** max(1, math.frexp(place)[1])
            lower, upper = -size, -size / 2 * (size > 2)
        else:
            size = 2.0 ** max(0, math.frexp(place)[1] - 3)
            lower = size * (place // size)
            upper = lower + size
        while upper - lower >= _NARROWEST:
            centre, radius = (lower + upper) / 2, (upper - lower) / 2
            if (lower, upper) not in self.halved:
                found = _interpolate(lambda z: self._sample((centre + radius * z).exp()), self.table.bits)  # noqa: B023
                if found:
                    index = bisect_right(self.starts, lower)
                    self.starts.insert(index, lower)
                    self.panels.insert(index, (upper, self.unit.log() + centre, arb(1 / radius), found))
                    return index
                self.halved.add((lower, upper))
            lower, upper = (lower, centre) if place < centre else (centre, upper)
        raise Unresolved("a function jumps or kinks at a point that its formula does not show")


class ChebyshevTable:
    """`function` to so many bits. It is analytic but for the `breaks`, which rise from 0."""

    def __init__(
        self, function: Callable[[Ball], arb], breaks: Sequence[fmpq], scale: fmpq, bits: int
    ) -> None:
        self.function, self.breaks, self.scale, self.bits = function, list(breaks), scale, bits
        self._flanks = [
            (_Flank(self, a, 1, (b - a) / 2), _Flank(self, b, -1, (b - a) / 2)) for a, b in pairwise(breaks)
        ]
        self._last = _Flank(self, breaks[-1], 1, scale)

    def between(self, lower: fmpq, upper: fmpq) -> Callable[[arb, arb], arb]:
        """The function on a range with no break inside, by a point's distances from its two ends."""
        index = bisect_right(self.breaks, lower) - 1
        before = arb(lower - self.breaks[index])
        if index == len(self._flanks):
            return lambda left, _: self._last.at(before + left)
        after, (first, second) = arb(self.breaks[index + 1] - upper), self._flanks[index]

        def at(left: arb, right: arb) -> arb:
            left, right = before + left, after + right
            return first.at(left) if left < right else second.at(right)

        return at
