"""Compare two formulas at one point."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import sympy as sp
from flint import arb

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.refinement import refine
from symrel.numerics.quadrature.integrator import estimating
from symrel.verification.domain import Point
from symrel.verification.numeric.values import has_value, is_complex, is_nonzero, program_for

# An error estimate is no bound, so a difference must pass it by this factor.
ESTIMATE_MARGIN = 1000
_CERTIFIED_BITS = 170
_ESTIMATED_BITS = (64, 34)  # with one integral, and with nested ones
_QUICK_BITS = (40, 24)
_SPARE_BITS = (1500, 90, 30)  # for cancellation, by how deeply integrals nest
_BLURRED_BITS = 24


class Outcome(Enum):
    EQUAL = auto()
    DIFFERENT = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class Reading:
    """What one point shows. For equal values, `bits` of them agree."""

    point: Point
    outcome: Outcome
    printed: Ball
    derived: Ball
    gap: Ball = None
    bits: int = 0

    @property
    def complex_sides(self) -> int:
        return is_complex(self.printed) + is_complex(self.derived)


class Probe:
    """Evaluates both sides. `blur` maps stand-ins for floats to their value and their number of good bits."""

    def __init__(
        self,
        printed: sp.Expr,
        derived: sp.Expr,
        symbols: list[sp.Symbol],
        blur: Mapping[sp.Symbol, tuple[sp.Rational, int]] | None = None,
        quick: bool = False,
    ) -> None:
        self._symbols, self._blur = symbols, dict(blur or {})
        self._sides = [program_for([side], [*symbols, *self._blur]) for side in (printed, derived)]
        self._further = 8 if quick else 20  # bits, for a second look at an estimated difference
        self._residual: Program | None = None
        self.certified = all(side.certified for side in self._sides)
        self.depth = max(side.depth for side in self._sides)
        # Long constants can hide small differences: 1 + 1e-40 is one number.
        numbers = printed.atoms(sp.Rational) | derived.atoms(sp.Rational)
        height = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=0)
        if self.certified:
            self.bits = _CERTIFIED_BITS + min(2 * height, 4000)
        elif quick:
            self.bits = _QUICK_BITS[self.depth > 1]
        else:
            self.bits = (
                _ESTIMATED_BITS[1] if self.depth > 1 else max(_ESTIMATED_BITS[0], min(height + 30, 270))
            )

    def use_residual(self, residual: sp.Expr) -> bool:
        """Also evaluate the difference with its common parts cancelled, if that can be certified."""
        self._residual = None
        with suppress(EvaluationError):
            program = program_for([residual], [*self._symbols, *self._blur])
            self._residual = program if program.certified else None
        return self._residual is not None

    @estimating()
    def at(self, point: Point, residual_bits: int = 0) -> Reading:
        """Compare at `point`, following the residual down to `residual_bits` more than usual."""
        reading = self._read(point, self.bits, residual_bits)
        if reading.outcome is not Outcome.DIFFERENT or self.certified or reading.gap is None:
            return reading
        again = self._read(point, self.bits + self._further, residual_bits)
        with balls.precision(self.bits):
            steady = again.gap is not None and abs(again.gap - reading.gap) * 100 < abs(reading.gap)
        if again.outcome is Outcome.DIFFERENT and steady:
            return again
        return Reading(point, Outcome.UNKNOWN, again.printed, again.derived)

    def _read(self, point: Point, bits: int, residual_bits: int) -> Reading:
        inputs = [balls.to_ball(point[symbol]) for symbol in self._symbols]
        with balls.precision(bits):
            for value, good in self._blur.values():
                centre = arb(balls.to_ball(value))
                inputs.append(balls.widened(centre, centre * arb(2) ** -good))
        printed, derived = (
            refine(side, inputs, bits, spare=_SPARE_BITS[min(side.depth, 2)])[0] for side in self._sides
        )
        if not (has_value(printed) and has_value(derived)):
            return Reading(point, Outcome.UNKNOWN, printed, derived)
        if balls.is_infinite(printed) or balls.is_infinite(derived):
            same = balls.is_infinite(printed) and balls.is_infinite(derived) and printed == derived
            return Reading(point, Outcome.EQUAL if same else Outcome.DIFFERENT, printed, derived, bits=bits)
        with balls.precision(bits + 30):
            gap = printed - derived
        if is_nonzero(gap, 1 if self.certified else ESTIMATE_MARGIN):
            return Reading(point, Outcome.DIFFERENT, printed, derived, gap)
        if self._residual is not None:
            residual = refine(self._residual, inputs, 8, start=bits + 30, spare=max(1, residual_bits))[0]
            if is_nonzero(residual):
                return Reading(point, Outcome.DIFFERENT, printed, derived, residual)
        shared = self._shared_bits(printed, derived, gap, bits)
        needed = _BLURRED_BITS if self._blur else bits * 2 // 3
        return Reading(
            point, Outcome.EQUAL if shared >= needed else Outcome.UNKNOWN, printed, derived, gap, shared
        )

    def _shared_bits(self, printed: Ball, derived: Ball, gap: Ball, bits: int) -> int:
        if balls.is_exact(gap):
            return bits
        sizes = [balls.magnitude(value) for value in (printed, derived) if is_nonzero(value)]
        # Two values that cannot be told from 0 have no leading digit, so their decimals count.
        return min(bits, max(sizes, default=0) - balls.magnitude(gap))
