"""The least and greatest value of a formula over intervals, as SymPy nodes that evaluate later."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.numerics import balls
from symrel.numerics.balls import Ball
from symrel.numerics.binders import ordered_symbols
from symrel.numerics.corners import replaced
from symrel.numerics.nodes import Computed
from symrel.numerics.program import compiled
from symrel.numerics.search import Cell, Search, working_bits
from symrel.numerics.spans import Span
from symrel.numerics.survey import Objective
from symrel.uncertainty.interval import Interval, ordered

BUDGET = 2000


class Extreme(Computed):
    """`Infimum(Lambda(variables, formula), ends)`, with a pair of ends for each variable, or `Supremum`."""

    sense: ClassVar[int]
    _word: ClassVar[str]

    @classmethod
    def over(cls, formula: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> sp.Expr:
        """The node for a formula and its variables' intervals."""
        bound = {x: sp.Dummy(x.name, **x.assumptions0) for x in ranges}
        ends = sp.Tuple(*(sp.Tuple(*interval) for interval in ranges.values()))
        return cls(sp.Lambda(tuple(bound.values()), replaced(formula, bound)), ends)

    @property
    def _ranges(self) -> dict[sp.Symbol, Interval]:
        return {x: ordered(*ends) for x, ends in zip(self.args[0].variables, self.args[1], strict=True)}

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return ordered_symbols(self)

    @property
    def certified(self) -> bool:
        formula = self.args[0].expr
        return compiled(formula, ordered_symbols(formula)).certified

    @property
    def depth(self) -> int:
        # A search is as costly as a double integral, so precision should be raised as sparingly.
        return 2

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        values = [_rational_if_exact(balls.real_part(value)) for value in values]
        if not all(map(balls.is_finite, values)):
            return balls.UNDEFINED
        formula, cell = _prepared(self)
        given = dict(zip(self.operands, values, strict=True))
        cell = cell | {x: Span(value, value) for x, value in given.items() if type(value) is fmpq}
        objective = Objective(formula, {x: value for x, value in given.items() if x not in cell})
        tolerance = arb(2) ** -max(ctx.prec - 18, 16)
        with balls.precision(working_bits(objective, cell, tolerance)):
            outcome = Search(objective, cell, self.sense, tolerance).run(BUDGET)
            if outcome.moves is not None and balls.is_infinite(outcome.reached):
                return outcome.reached
            return balls.union(outcome.bound, outcome.reached)

    def doit(self, **hints: Any) -> sp.Expr:
        """What `bounds` gives for this end now: a formula or a number, once the symbols have values."""
        from symrel.uncertainty.bounding import Bounder

        return Bounder().end(self.args[0].expr, self._ranges, self.sense)

    def _eval_is_extended_real(self) -> bool:
        return True

    def _sympystr(self, printer: Any) -> str:
        ranges = [f"{x.name} in [{', '.join(map(printer._print, ends))}]" for x, ends in self._ranges.items()]
        return f"{self._word}({printer._print(self._shown())}, {', '.join(ranges)})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.sstr(self))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        ranges = [rf"{printer._print(x)} \in {printer._print(ends)}" for x, ends in self._ranges.items()]
        below = r",\ ".join(ranges)
        text = rf"\{self._word}_{{{below}}} \left({printer._print(self.args[0].expr)}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _shown(self) -> sp.Expr:
        return self.args[0].expr.xreplace({x: sp.Symbol(x.name, **x.assumptions0) for x in self._ranges})


class Infimum(Extreme):
    """The least value, or the limit of ever smaller ones."""

    sense, _word = 1, "inf"


class Supremum(Extreme):
    """The greatest value, or the limit of ever greater ones."""

    sense, _word = -1, "sup"


def on_rational_box(formula: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> tuple[sp.Expr, Cell]:
    """The same problem over a box whose ends are rational or infinite."""
    cell, changes = {}, {}
    for x, (lower, upper) in ranges.items():
        if not all(end.is_Rational or end.is_infinite for end in (lower, upper)):
            u = sp.Dummy(x.name, nonnegative=True)
            unbounded = lower.is_infinite or upper.is_infinite
            changes[x] = upper - u if lower.is_infinite else lower + u * (1 if unbounded else upper - lower)
            x, lower, upper = u, sp.S.Zero, sp.oo if unbounded else sp.S.One
        cell[x] = Span(balls.to_ball(lower), balls.to_ball(upper), lower != upper)
    return replaced(formula, changes), cell


@lru_cache(maxsize=64)
def _prepared(node: Extreme) -> tuple[sp.Expr, Cell]:
    return on_rational_box(node.args[0].expr, node._ranges)


def _rational_if_exact(value: Ball) -> Ball:
    is_short = type(value) is arb and value.is_finite() and abs(balls.magnitude(value)) < 10_000
    return value.fmpq() if is_short and value.is_exact() else value
