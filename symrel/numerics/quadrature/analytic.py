"""Proved integrals of analytic formulas over finite ranges, by Arb's integrator (Petras; Johansson)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import sympy as sp
from flint import acb, arb

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.special.table import FUNCTIONS

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

# Poles show as balls that are not finite, so these need no test.
_MEROMORPHIC = sp.Add | sp.Mul | sp.exp | sp.sinh | sp.cosh | sp.tanh | sp.sech | sp.factorial
_REAL_ONLY = sp.betainc | sp.betainc_regularized | sp.hyper


def _off_the_cut(disc: acb) -> bool:
    return bool(disc.real > 0 or abs(disc.imag) > 0)


class AnalyticIntegrand:
    """A formula of x, with a test for each of its parts that has a branch cut."""

    def __init__(self, program: Program, tests: Sequence[Callable[[acb], bool]]) -> None:
        self.program, self.tests = program, tests

    @classmethod
    def of(
        cls, formula: sp.Expr, x: sp.Symbol, inputs: Sequence[sp.Symbol], build: type[Program]
    ) -> AnalyticIntegrand | None:
        """None unless every operation that x passes through is analytic."""
        guards: dict[tuple[sp.Expr, Callable[[acb], bool]], None] = {}
        stack, seen = [formula], set()
        while stack:
            if (node := stack.pop()) in seen or node.is_Atom or not node.has(x):
                continue
            seen.add(node)
            stack += node.args
            record = FUNCTIONS.get(node.func)
            if isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer):
                guards |= {(node.args[0], _off_the_cut): None} if node.args[0].has(x) else {}
            elif record and record.series and not isinstance(node, _REAL_ONLY):
                argument, parameters = record.split(node.args)
                if any(parameter.has(x) for parameter in parameters):
                    return None
                guards[argument, record.series.is_analytic] = None
            elif not (node.is_Pow or isinstance(node, _MEROMORPHIC)):
                return None
        program = build([formula, *(argument for argument, _ in guards)], [*inputs, x])
        return cls(program, [test for _, test in guards]) if program.certified else None

    def integral(self, values: Sequence[Ball], lower: arb, upper: arb, bits: int) -> Ball | None:
        """An enclosure of so many bits; None if an end is singular, or the effort runs out."""

        def function(x: acb, analytic: bool) -> acb:
            value, *arguments = self.program.on_balls([*values, x])
            if analytic and not all(test(acb(z)) for test, z in zip(self.tests, arguments, strict=True)):
                return acb(UNDEFINED)
            return acb(value)

        def guarded(x: acb, analytic: bool) -> acb:
            # flint cannot pass an exception on, not even Ctrl-C.
            try:
                return acb(UNDEFINED) if raised else function(x, analytic)
            except BaseException as error:
                raised.append(error)
                return acb(UNDEFINED)

        near = arb(0, abs(upper - lower) * 2.0**-24)
        if not all(function(acb(end + near, near), True).is_finite() for end in (lower, upper)):
            return None
        raised: list[BaseException] = []
        goal = arb(2) ** -(bits + 4)
        size = max(function(acb(lower + (upper - lower) * k / 4), False).abs_lower() for k in range(5))
        value = acb.integral(
            guarded,
            lower,
            upper,
            rel_tol=goal,
            abs_tol=(goal * size * abs(upper - lower) / 256).mid(),
            eval_limit=100 * bits,
        )
        if raised:
            raise raised[0]
        real = balls.real_part(value)
        return real if balls.accuracy(real) >= bits - 4 else None
