"""A formula of the parameters with its derivatives, on the scale on which it is most nearly linear."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from flint import arb, ctx

from symrel.fitting.kernel import ParameterPoint, as_real
from symrel.fitting.model_formulas import jet, pairs
from symrel.numerics.arithmetic.balls import precision
from symrel.numerics.evaluation.program import Program
from symrel.numerics.special.gamma_orders import differentiable


@dataclass(frozen=True)
class LocalScale:
    """A formula g near one point, as g or as ±log|g - end|, which rises with g, in standard errors.

    A reliability of 1e-50 or of 1 - 1e-50 changes by many powers of ten within one standard error.
    """

    program: Program
    value: arb
    bits: int
    end: int | None
    centre: arb
    unit: arb
    # The parameter that moves the formula most.
    pivot: int = 0

    def on_balls(self, point: ParameterPoint) -> list[arb]:
        """The value, the gradient and one triangle of the Hessian."""
        with precision(max(self.bits, ctx.prec + self.bits - 64)):
            value, *slopes = map(as_real, self.program.on_balls(point))
            if self.end is not None:
                gap, count, sign = value - self.end, len(point), 1 if self.value > self.end else -1
                first = [slope / gap for slope in slopes[:count]]
                second = (
                    x / gap - first[i] * first[j]
                    for x, (i, j) in zip(slopes[count:], pairs(count), strict=True)
                )
                value, *slopes = (sign * x for x in ((sign * gap).log(), *first, *second))
            return [(value - self.centre) / self.unit, *(slope / self.unit for slope in slopes)]

    def in_floats(self, point: ParameterPoint) -> np.ndarray:
        with precision(64):
            return np.array(self.on_balls(point), dtype=float)


class FormulaJet:
    """A formula in `symbols`, compiled with its first two derivatives."""

    def __init__(self, formula: sp.Expr, symbols: Sequence[sp.Symbol]) -> None:
        self._program = Program(jet(differentiable(formula, symbols), symbols), symbols)

    def near(self, point: ParameterPoint, covariance: np.ndarray) -> LocalScale | None:
        """The scale that bends least along the profile. There is none where the formula does not vary."""
        count = len(point)
        for bits in (64, 128, 512, 2048):
            with precision(bits):
                value, *slopes = map(as_real, self._program.on_balls(point))
                shares = [slope * math.sqrt(covariance[i, i]) for i, slope in enumerate(slopes[:count])]
                size = sum(map(abs, shares), arb(0))
                if value.rad() + size.rad() < size * 1e-13:
                    break
        else:
            return None
        with precision(bits):
            scaled = np.array([slope / size for slope in slopes], dtype=float)
            error = math.sqrt(max(scaled[:count] @ covariance @ scaled[:count], 0))
            if not error > 0:
                return None
            way = covariance @ scaled[:count] / error
            weights = [way[i] * way[j] * (1 if i == j else 2) for i, j in pairs(count)]
            unit, bend = (size * error).mid(), float(scaled[count:] @ weights) / error
            bends = {end: abs(bend - float(unit / (value - end))) for end in (0, 1) if value != end}
            end = min(bends, key=bends.__getitem__, default=None)
            pivot = int(np.argmax([float(abs(share) / size) for share in shares]))
            if end is None or not bends[end] < abs(bend) / 2 - 1:
                return LocalScale(self._program, value.mid(), bits, None, value.mid(), unit, pivot)
            scale = LocalScale(self._program, value.mid(), bits, end, arb(0), arb(1), pivot)
            return replace(scale, centre=scale.on_balls(point)[0].mid(), unit=(unit / abs(value - end)).mid())

    def digits_lost(self, point: ParameterPoint) -> int:
        """How many more digits the parameters need than the formula is to have."""
        with precision(128):
            value, *slopes = map(as_real, self._program.on_balls(point))
            factor = sum((abs(slope * x) for slope, x in zip(slopes, point, strict=False)), arb(0)) / abs(
                value
            )
        return (
            math.ceil(math.log10(max(1, min(1e30, float(factor.abs_upper()))))) if factor.is_finite() else 30
        )
