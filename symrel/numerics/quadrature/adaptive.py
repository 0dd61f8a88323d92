"""Adaptive quadrature on balls. The radius of a result holds an error estimate, not a proof.

Smooth panels use Clenshaw–Curtis. Panels that touch an end or a landmark use the double-exponential rules of
Takahasi and Mori, which pass singular ends and infinite ranges. The error of a panel is the whole change
from one level to the next, with no extrapolation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

from flint import arb, ctx

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import INFINITY, UNDEFINED, Ball
from symrel.numerics.quadrature.rules import clenshaw_curtis, double_exponential

# The integrand at an exact point, to full relative accuracy or to the given absolute one.
Sampler = Callable[[arb, arb], Ball]
# Evenly spaced jumps of the integrand, each run given by one of its points and its spacing.
Stairs = Sequence[tuple[arb, arb]]

# Points near an end need this many times the working precision to stay apart from it.
END_PRECISION = 12
_FARTHEST = 11


class _NoValue(Exception):
    """The integrand is undefined somewhere."""


class _Diverges(Exception):
    def __init__(self, direction: int) -> None:
        self.direction = direction


class _QuadratureProblem:
    """What the panels of one integral share."""

    def __init__(self, sample: Sampler, bits: int) -> None:
        self.sample, self.bits = sample, bits
        self.working = ctx.prec
        self.tolerance = arb(2) ** -bits
        self.mass = arb(0)

    def term(self, start: arb, offset: arb, weight: arb, mass: arb) -> Ball:
        """The integrand at start + offset, as accurate as a term of this weight must be."""
        working = ctx.prec
        ctx.prec = END_PRECISION * working
        point = (start + offset).mid()
        ctx.prec = working
        return self.sample(point, self.mass.max(mass) * self.tolerance / (256 * weight))


class _Panel:
    """A piece of the range, with its value so far."""

    lower: arb
    upper: arb
    value: Ball = arb(0)
    error = mass = INFINITY
    # Whether the panel may still hide much more than it has shown.
    rising = True
    # Whether the last step gained little, as it does across a jump.
    stalled = False

    def glimpse(self) -> arb:
        """The mass, or a guess at it, so that a negligible panel is not worked out before the others."""
        return self.mass if self.mass.is_finite() else arb(0)

    def improve(self) -> list[_Panel]:
        """Work on the panel, and return what stands in its place."""
        raise NotImplementedError

    def _update(self, terms: Sequence[Ball], omitted: Ball = 0) -> None:
        value, mass = sum(terms, arb(0)), sum((term.abs_upper() for term in terms), arb(0)).mid()
        noise = value.rad() + self.value.rad()
        change = (abs(value.mid() - self.value.mid()) - noise).mid().max(0)
        self.rising = not mass <= 16 * self.mass or not self.mass.is_finite()
        error = (change + omitted).mid() if self.mass.is_finite() else mass
        self.stalled = not self.rising and not 32 * error < self.error
        self.value, self.mass, self.error = value, mass, error


def _halves(job: _QuadratureProblem, lower: arb, upper: arb, hard: tuple[bool, bool]) -> list[_Panel]:
    with balls.precision(END_PRECISION * job.working):
        far_apart = lower * upper > 0 and not 0.25 < upper / lower < 4
        # Off centre, so that a symmetric integrand's singular point is not hit again and again.
        middle = (lower * (upper / lower).sqrt() if far_apart else lower + (upper - lower) * 33 / 64).mid()
    return [
        _Endpoints(job, lower, middle, (True, False)) if hard[0] else _Smooth(job, lower, middle, False),
        _Endpoints(job, middle, upper, (False, True)) if hard[1] else _Smooth(job, middle, upper, False),
    ]


class _Smooth(_Panel):
    def __init__(self, job: _QuadratureProblem, lower: arb, upper: arb, whole: bool) -> None:
        self.job, self.lower, self.upper, self.whole = job, lower, upper, whole
        self.samples: list[Ball] = []

    def improve(self) -> list[_Panel]:
        job, width = self.job, (self.upper - self.lower).mid()
        order = 2 * (len(self.samples) - 1) if self.samples else 8
        if order <= min(max(64, job.bits), 512):
            rule, samples = clenshaw_curtis(order, job.working), []
            for k, (node, _) in enumerate(rule):
                if self.samples and k % 2 == 0:
                    samples.append(self.samples[k // 2])
                elif k == order:
                    samples.append(job.term(self.upper, arb(0), width, arb(0)))
                else:
                    samples.append(job.term(self.lower, width * node, width, arb(0)))
                if not samples[-1].is_finite():
                    break
            else:
                self.samples = samples
                self._update([width * weight * y for (_, weight), y in zip(rule, samples, strict=True)])
                return [self]
            return [_Endpoints(job, self.lower, self.upper, (True, True))]
        if self.whole:
            return [_Endpoints(job, self.lower, self.upper, (True, True))]
        return _halves(job, self.lower, self.upper, (False, False))


class _Endpoints(_Panel):
    """A panel whose ends may be singular. An infinite one runs from `lower` on the scale `length`."""

    def __init__(
        self,
        job: _QuadratureProblem,
        lower: arb,
        upper: arb,
        hard: tuple[bool, bool],
        length: arb | None = None,
    ) -> None:
        self.job, self.lower, self.upper, self.hard = job, lower, upper, hard
        self.bounded = length is None
        self.length = (upper - lower).mid() if length is None else length
        self.step = 1.0
        self.terms: dict[float, Ball] = {}
        self.seen = arb(0)

    def _term(self, position: float) -> Ball:
        if position not in self.terms:
            distance, weight = double_exponential(position, self.bounded, self.job.working)
            start, offset = self.lower, distance * self.length
            if self.bounded and position > 0:
                start, offset = self.upper, -offset
            weight = weight * abs(self.length)
            term = UNDEFINED
            if abs(offset) > abs(start) * arb(2) ** (-(END_PRECISION - 2) * self.job.working):
                height = self.job.term(start, offset.mid(), weight, self.seen)
                if balls.is_infinite(height) and abs(position) <= 1:
                    self._check_stretch(start, offset, height)
                term = weight * height
            if term.is_finite():
                self.seen = self.seen.max(term.abs_lower())
            self.terms[position] = term
        return self.terms[position]

    def glimpse(self) -> arb:
        with suppress(_Diverges):
            if not self.mass.is_finite() and self._term(0.0).is_finite():
                return self.seen / 1024
        return super().glimpse()

    def _check_stretch(self, start: arb, offset: arb, height: arb) -> None:
        """Raise if the integrand, such as a divergent inner integral, is infinite on more than a point."""
        if self.job.term(start, (offset * 63 / 64).mid(), arb(1), self.seen) == height:
            raise _Diverges(1 if height > 0 else -1)

    def _walk(self, side: int) -> tuple[list[Ball], arb]:
        """The terms on one side of the centre, and the size of what is left out beyond them."""
        terms: list[Ball] = []
        least = 1.0 if side > 0 and not self.bounded else self._reach(side)
        counted = max((abs(p) for p, y in self.terms.items() if p * side > 0 and self._counts(y)), default=0)
        for k in range(1, int(_FARTHEST / self.step) + 1):
            position = k * self.step
            term = self._term(side * position)
            if not term.is_finite():
                break
            terms.append(term)
            if position >= least and position > counted and not self._counts(term):
                return terms, term.abs_upper()
        self._check_divergence(side)
        if len(terms) * self.step < 2:
            raise _NoValue
        raise EvaluationError("an integral converges too slowly at one end for its digits to be found")

    def _reach(self, side: int) -> float:
        """How far to walk towards a finite end: until even the height at the very end would be negligible."""

        def position(bits: float) -> float:
            return math.asinh(bits * (0.22 if self.bounded else 0.44))

        deepest = side * math.floor(8 * position(8 * self.job.bits)) / 8
        weight = double_exponential(deepest, self.bounded, self.job.working)[1]
        height, mass = self._term(deepest) / weight, self.seen.max(self.job.mass)
        excess = balls.magnitude(height / mass) if height.is_finite() and mass > 0 else 0
        return position(min(self.job.bits + max(excess, 0), 8 * self.job.bits))

    def _counts(self, term: Ball) -> bool:
        negligible = self.seen.max(self.job.mass) * self.job.tolerance / 64
        return term.is_finite() and not term.abs_upper() <= negligible

    def _check_divergence(self, side: int) -> None:
        """Raise if distance times integrand has stopped falling, far out on this side."""
        known = (p for p, y in self.terms.items() if p * side >= 1.5 and balls.accuracy(y) > 4)
        positions = sorted(known, key=abs)
        heights = [balls.real_part(self.terms[p]) / arb(p).cosh() for p in positions[-3:]]
        if len(heights) == 3 and all(b / a > 1 - 2.0**-40 for a, b in pairwise(heights)):
            raise _Diverges(1 if heights[-1] > 0 else -1)

    def improve(self) -> list[_Panel]:
        job = self.job
        if self.step * max(32, job.bits // 2) <= 1:
            if self.bounded:
                return _halves(job, self.lower, self.upper, self.hard)
            middle = (self.lower + self.length).mid()
            near = _Endpoints(job, self.lower.min(middle), self.lower.max(middle), (True, True))
            return [near, _Endpoints(job, middle, self.upper, self.hard, 2 * self.length)]
        if not self._term(0.0).is_finite():
            raise _NoValue
        self.step /= 2
        (left, beyond_left), (right, beyond_right) = self._walk(-1), self._walk(1)
        terms = [term * self.step for term in (*left, self.terms[0.0], *right)]
        self._update(terms, (beyond_left + beyond_right) * self.step)
        self.rising = self.rising or self.step > 1 / 8
        return [self]


def _scale(job: _QuadratureProblem, start: arb, direction: int, guess: arb) -> arb:
    """The distance from `start` around which the integrand has the most mass, searching from a guess."""

    def height(distance: arb) -> arb:
        return job.term(start, direction * distance, distance, arb(0)).abs_lower() * distance

    best, top = guess, height(guess)
    for factor in (4, 0.25):
        for _ in range(60):
            candidate = height(best * factor)
            if not (candidate > top or (factor < 1 and candidate == 0 and top == 0)):
                break
            best, top = best * factor, candidate
    return direction * (best if top > 0 else guess)


def _first_panels(job: _QuadratureProblem, points: list[arb]) -> list[_Panel]:
    if len(points) == 2 and all(point.is_finite() for point in points):
        return [_Smooth(job, points[0], points[1], True)]
    panels: list[_Panel] = []
    for lower, upper in pairwise(points):
        if lower.is_finite() and upper.is_finite():
            panels.append(_Endpoints(job, lower, upper, (True, True)))
        else:
            start, end, direction = (lower, upper, 1) if lower.is_finite() else (upper, lower, -1)
            length = _scale(job, start, direction, abs(start) if start != 0 else arb(1))
            panels.append(_Endpoints(job, start, end, (True, True), length.mid()))
    return panels


def _split_at_jump(job: _QuadratureProblem, panel: _Panel, stairs: Stairs) -> list[_Panel]:
    """The panel in two, at a jump near its middle or some way along its tail; none if it has no jump."""
    lower, upper = sorted([panel.lower, panel.upper])
    with balls.precision(END_PRECISION * job.working):
        for origin, width in stairs:
            reach = abs(panel.lower) + 2 * abs(width)
            aim = (lower + upper) / 2 if panel.upper.is_finite() else panel.lower + reach * panel.upper.sgn()
            jump = (origin + width * ((aim - origin) / width + 0.5).mid().floor()).mid()
            margin = abs(width) * arb(2) ** (-4 * job.working)
            if jump.is_finite() and lower < jump - margin and jump + margin < upper:
                break
        else:
            return []
    return _first_panels(job, [lower, jump, upper])


def quadrature(sample: Sampler, points: list[arb], stairs: Stairs, bits: int) -> Ball:
    """The integral over the increasing exact `points`, of which the outer two may be infinite.

    The result is ±infinity if it diverges, and UNDEFINED if the integrand is.
    """
    job = _QuadratureProblem(sample, bits)
    if len(points) == 2 and not any(point.is_finite() for point in points):
        points = [points[0], arb(0), points[1]]
    panels = _first_panels(job, points)
    directions: set[int] = set()
    for _ in range((200 if stairs else 40) * bits + 20 * len(points)):
        job.mass = sum((panel.glimpse() for panel in panels), arb(0)).mid()
        worst = next((panel for panel in panels if panel.rising), None)
        if worst is None:
            if directions:
                return balls.add([INFINITY if direction > 0 else -INFINITY for direction in directions])
            error = sum((panel.error for panel in panels), arb(0))
            if error <= job.mass * job.tolerance:
                rounding = job.mass * job.tolerance / 16
                return balls.widened(sum((panel.value for panel in panels), arb(0)), error + rounding)
            worst = max(panels, key=lambda panel: panel.error)
        panels.remove(worst)
        try:
            halves = _split_at_jump(job, worst, stairs) if worst.stalled and not worst.rising else []
            panels.extend(halves or worst.improve())
        except _NoValue:
            return UNDEFINED
        except _Diverges as divergence:
            directions.add(divergence.direction)
    raise EvaluationError("an integral does not converge: its integrand may have a pole or oscillate")
