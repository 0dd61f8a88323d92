"""Formulas of one observed value and the parameters, compiled to run over many values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial, reduce
from typing import TypeAlias

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.numerics.arithmetic.balls import inexact, real_part
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.stable_forms import stable

# Exact values of the parameters.
ParameterPoint: TypeAlias = tuple[fmpq, ...]


class Kernel:
    """Computes `outputs` from `variables`, which change from row to row, and `parameters`, which do not.

    The parts that depend on the parameters alone are taken out, and computed once for each point, on balls.
    """

    def __init__(
        self, outputs: Sequence[sp.Expr], variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]
    ) -> None:
        self._variables = set(variables)
        self._constants: dict[sp.Expr, sp.Symbol] = {symbol: symbol for symbol in parameters}
        self._done: dict[sp.Basic, sp.Basic] = {}
        outputs = [stable(output) for output in outputs]
        self._uses = Counter(
            factor for product in sp.Tuple(*outputs).atoms(sp.Mul) for factor in product.args
        )
        rewritten = [self._hoisted(output) for output in outputs]
        self.program = Program(rewritten, [*variables, *self._constants.values()])
        self._constant_program = Program(list(self._constants), parameters)
        self._last: tuple[object, list[arb]] = None, []

    def constants(self, point: ParameterPoint) -> list[arb]:
        """The inputs of `program` that follow the variables, at the working precision."""
        key, values = self._last
        if key != (point, ctx.prec):
            values = [real_part(value) for value in self._constant_program.on_balls(point)]
            self._last = (point, ctx.prec), values
        return values

    def _is_constant(self, node: sp.Basic) -> bool:
        return isinstance(node, sp.Expr) and not node.free_symbols & self._variables and not node.has(sp.I)

    def _hoisted(self, node: sp.Basic) -> sp.Basic:
        if node.is_Atom:
            return node
        if node not in self._done:
            self._done[node] = self._rewritten(node)
        return self._done[node]

    def _rewritten(self, node: sp.Basic) -> sp.Basic:
        if self._is_constant(node):
            return self._constants.setdefault(node, sp.Dummy(real=True))
        parts = node.args
        if node.is_Add or node.is_Mul:
            varying, fixed = sp.sift(parts, lambda part: not self._is_constant(part), binary=True)
            # Multiplying in pairs, the commonest factors first, lets products share their beginnings.
            varying.sort(key=lambda part: -self._uses[part])
            parts = [self._hoisted(part) for part in ([*varying, node.func(*fixed)] if fixed else varying)]
            if node.is_Add:
                return sp.Add(*parts, evaluate=False)
            return reduce(partial(sp.Mul, evaluate=False), parts)
        if not (node.is_Pow or node.is_Function) or not all(isinstance(part, sp.Expr) for part in parts):
            return node
        # Function.__new__ and its overrides may simplify, which would undo the stable forms.
        build = sp.Expr.__new__ if node.is_Function else partial(type(node).__new__, evaluate=False)
        return build(node.func, *map(self._hoisted, parts))


def as_real(value: object) -> arb:
    """A program's output as a real ball, which is NaN if the output is not real."""
    return value if type(value) is arb else inexact(real_part(value))
