"""The base class for SymPy nodes that compute their own value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.integration.definite import IntegralOfPieces
from symrel.errors import EvaluationError

if TYPE_CHECKING:
    from symrel.numerics.arithmetic.balls import Ball
    from symrel.numerics.arithmetic.float_errors import Estimate


class Computed(sp.Expr):
    """A real function of `operands` that is computed, not expanded: a diagram, say, or a linear system."""

    is_commutative = True

    @property
    def certified(self) -> bool:
        """Whether the radius from `on_balls` is a proved bound, not an estimate."""
        return True

    @property
    def depth(self) -> int:
        """How deeply integrals nest inside the node itself, its operands aside."""
        return 0

    @property
    def operands(self) -> Sequence[sp.Expr]:
        """The formulas whose values the node needs."""
        raise NotImplementedError

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        """Enclose the value at flint's working precision. A ball that is not finite means no value."""
        raise NotImplementedError

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        """The value on float arrays, or None to have each point go through `on_balls`."""
        return None

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> Any:
        from symrel.numerics.evaluation.evaluate import evaluate

        if self.free_symbols:
            return None
        try:
            return sp.Float(evaluate(self, digits=prec * 31 // 100 + 2), precision=prec)
        except EvaluationError:
            # SymPy also asks in passing, as when it prints a sum, and expects no error then.
            return None

    def __float__(self) -> float:
        from symrel.numerics.evaluation.evaluate import evaluate

        return sp.Expr.__float__(self) if self.free_symbols else float(evaluate(self))


class Quadrature(IntegralOfPieces):
    """An Integral whose `evalf` and `float` go through `evaluate`. SymPy's own misses the time scale."""

    _eval_evalf = Computed._eval_evalf
    __float__ = Computed.__float__
