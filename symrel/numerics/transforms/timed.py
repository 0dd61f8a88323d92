"""What the nodes of this package share: each is a function of time, given by Lambdas."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.breakpoints import landmarks
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact
from symrel.numerics.caching import flat_rate
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.refinement import refine
from symrel.numerics.nodes import Binder
from symrel.numerics.quadrature.tanh_sinh import Unresolved

_LEAST_BITS, GUARD_BITS = 72, 40
_WORK = 5000


class FunctionOfTime(Binder):
    """The arguments are Lambdas of one variable, and then the time."""

    is_extended_real = True
    certified = encloses = False
    depth = 1

    @staticmethod
    def _bound_assumptions(given: sp.Symbol) -> dict[str, bool]:
        return {"positive": True}

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return (*ordered_symbols(sp.Tuple(*self.args[:-1])), self.args[-1])

    def _at(self, values: Sequence[Ball], t: fmpq, bits: int) -> Ball:
        """The value at an exact time, to about so many bits."""
        raise NotImplementedError

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        *values, t = map(balls.real_part, values)
        if any(balls.accuracy(value) < 48 for value in (*values, t)) or not all(
            map(balls.is_finite, (*values, t))
        ):
            return UNDEFINED
        if abs(balls.magnitude(t)) > 2**16:
            return UNDEFINED
        # Nearby precisions share their tables, and so do the nodes nested in this one.
        bits = _LEAST_BITS + 48 * max(0, -((_LEAST_BITS + GUARD_BITS - ctx.prec) // 48))
        with flat_rate(_WORK), balls.precision(bits + GUARD_BITS):
            if balls.is_exact(t):
                return self._at(values, exact_value(t), bits)
            return balls.union(*(self._at(values, end.fmpq(), bits) for end in (t.lower(), t.upper())))


def exact_value(value: Ball) -> fmpq:
    """A ball's midpoint as a rational."""
    return value if type(value) is fmpq else value.mid().fmpq()


def exact_points(formulas: Sequence[sp.Expr], given: dict[sp.Symbol, Ball]) -> list[fmpq | None]:
    """Each formula as a rational, exact or very near; None where it has no real value."""
    program = Program(formulas, list(given))
    with balls.precision(ctx.prec * (4 if program.certified else 1)):
        found = [balls.real_part(value) for value in program.on_balls(list(given.values()))]
    return [exact_value(x) if balls.is_finite(x) and abs(balls.magnitude(x)) < 2**16 else None for x in found]


class SampledFunction:
    """A formula of x > 0 with values for its other symbols: its samples, and its points of note."""

    def __init__(self, formula: sp.Expr, x: sp.Symbol, given: dict[sp.Symbol, Ball], bits: int) -> None:
        self.program, self.values, self.bits = Program([formula], [*given, x]), list(given.values()), bits
        marks = landmarks(formula, x)
        sharp, soft, beside, scales = (
            exact_points([*each], given)
            for each in (marks.sharp, marks.soft, marks.soft.values(), marks.scales)
        )
        self.breaks = sorted({fmpq(0), *(point for point in sharp if point is not None and point > 0)})
        self.scale = min(
            (point for point in (*soft, *scales) if point is not None and point > 0), default=fmpq(1)
        )
        # Peaks so narrow that a rule could step over them.
        self.peaks: list[fmpq] = []
        for point, other in zip(soft, beside, strict=True):
            if point is not None and other is not None and 16 * (width := abs(point - other)) < point:
                self.peaks += [point] * all(abs(point - known) > 8 * width for known in self.peaks)

    def __call__(self, x: Ball) -> arb:
        if self.program.certified:
            value, breakdown = refine(self.program, [*self.values, x], self.bits + 8, spare=1000)
        else:
            value, breakdown = self.program.attempt([*self.values, x])
        value = inexact(balls.real_part(value))
        if not value.is_finite():
            raise (breakdown and breakdown.error) or Unresolved(
                "a function has no real value inside its range"
            )
        return value
