"""An incomplete beta function that can be differentiated in its two orders, which SymPy's cannot."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx

from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact, magnitude, precision, widened
from symrel.numerics.nodes import Computed

# Central differences for a value and its first two derivatives.
_STENCILS = ((0, 1, 0), (-0.5, 0, 0.5), (1, -2, 1))


class LowerBeta(Computed):
    """B_x(a, b), differentiated j times in a and k times in b. Its arguments are a, b, x, j and k."""

    @property
    def certified(self) -> bool:
        return False

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return self.args[:3]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        a, b, x, j, k = self.args
        by_x = x ** (a - 1) * (1 - x) ** (b - 1) * sp.log(x) ** j * sp.log(1 - x) ** k
        by_orders = self.func(a, b, x, j + 1, k) * a.diff(symbol) + self.func(a, b, x, j, k + 1) * b.diff(
            symbol
        )
        return by_orders + by_x * x.diff(symbol)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        a, b, x = map(inexact, values)
        j, k = map(int, self.args[3:])
        if not (a > 0 and b > 0 and 0 < x < 1) or j + k > 2:
            return UNDEFINED
        jet = _differences(*(each.mid().man_exp() for each in (a, b, x)), ctx.prec)
        moved = a.rad() / a + b.rad() / b + x.rad() / (x * (1 - x))
        doubt = moved * (3 + a + b) * (1 - (x * (1 - x)).log()) + arb(2) ** (16 - ctx.prec)
        return widened(jet[j, k], doubt * (abs(jet[j, k]) + abs(jet[0, 0])))


@lru_cache(maxsize=8)
def _differences(first: Any, second: Any, argument: Any, bits: int) -> dict[tuple[int, int], arb]:
    """All derivatives up to the second, from nine values at twice the precision."""
    with precision(2 * bits + 40):
        a, b, x = arb(first), arb(second), arb(argument)
        step = arb(2) ** (min(0, magnitude(a), magnitude(b)) - bits // 2)
        grid = [[x.beta_lower(a + i * step, b + n * step) for n in (-1, 0, 1)] for i in (-1, 0, 1)]

        def derivative(j: int, k: int) -> arb:
            rows = (sum(w * value for w, value in zip(_STENCILS[k], row, strict=True)) for row in grid)
            return sum(w * row for w, row in zip(_STENCILS[j], rows, strict=True)) / step ** (j + k)

        return {(j, k): derivative(j, k) for j in range(3) for k in range(3 - j)}


def beta_nodes(function: sp.Expr) -> sp.Expr:
    """SymPy's incomplete beta function, regularized or not, in these nodes."""
    a, b, start, stop = function.args
    whole = sp.exp(sp.loggamma(a) + sp.loggamma(b) - sp.loggamma(a + b))

    def up_to(x: sp.Expr, *orders: sp.Expr) -> sp.Expr:
        return sp.S.Zero if x == 0 else whole if x == 1 else LowerBeta(*orders, x, sp.S.Zero, sp.S.Zero)

    # An upper tail is the lower one of the mirrored function, which spares a difference.
    area = up_to(1 - start, b, a) if stop == 1 else up_to(stop, a, b) - up_to(start, a, b)
    return area / whole if isinstance(function, sp.betainc_regularized) else area
