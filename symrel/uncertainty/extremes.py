"""The least and greatest value of a formula over intervals, as SymPy nodes that evaluate later."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, reduce
from typing import Any, ClassVar

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.powers import put
from symrel.algebra.rational_functions.field import rational
from symrel.algebra.work import Budget
from symrel.errors import InputError, LimitError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.intervals import Span
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.nodes import Computed
from symrel.numerics.special.ranges import STEPS
from symrel.optimization.box_bounds import Objective
from symrel.optimization.branch_and_bound import WORK, BranchAndBound, Optimum, working_bits
from symrel.optimization.corners import replaced
from symrel.optimization.taylor.expansion import BRANCHING
from symrel.uncertainty.interval import Interval, ordered
from symrel.uncertainty.range_finder import (
    BUDGET,
    BoxProblem,
    RangeFinder,
    Ranges,
    is_pointwise,
    on_rational_box,
)

_KINKS = (*BRANCHING, *STEPS)
_STEP = sp.Symbol("varepsilon", real=True)
_INTEGRAL_WORK = 15_000_000
_work: ContextVar[Budget | None] = ContextVar("work", default=None)


class Extreme(Computed):
    """`Infimum(Lambda(variables, formula), ends)`, with a pair of ends for each variable, or `Supremum`."""

    sense: ClassVar[int]
    _word: ClassVar[str]
    is_extended_real = True
    # A search is as costly as a double integral, so precision should be raised as sparingly.
    depth = 2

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
    def certified(self) -> bool:
        formula = self.args[0].expr
        return compiled(formula, ordered_symbols(formula)).certified

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if (given := _given(self, values)) is None:
            return balls.UNDEFINED
        if is_pointwise(self.args[0].expr, self.args[0].variables):
            return self._by_points(given)
        with self._search(given, max(ctx.prec - 18, 16)) as (outcome, _):
            if outcome.moves is not None and balls.is_infinite(outcome.reached):
                return outcome.reached
            return balls.union(outcome.bound, outcome.reached)

    def _by_points(self, given: Mapping[sp.Symbol, Ball]) -> Ball:
        if any(type(value) is not fmpq for value in given.values()):
            return balls.UNDEFINED
        end = put(self, {x: rational(value) for x, value in given.items()}).doit()
        if end.is_Rational:
            raise LimitError(
                f"this {self._word} is known only to a tolerance; "
                "give the symbols their values before calling bounds"
            )
        return compiled(end, ()).on_balls([])[0]

    @contextmanager
    def _search(self, given: Mapping[sp.Symbol, Ball], bits: int) -> Iterator[tuple[Optimum, BranchAndBound]]:
        """A search to so many bits that has run. Its precision stays in force while it is read."""
        if (work := _work.get()) is not None and work.exhausted:
            raise LimitError(
                "this integral takes a search at each level, and ran out of its budget; "
                "join some cuts with FuzzyNumber.from_cuts({level: cut, ...}) and use that"
            )
        formula, cell, _ = _prepared(self)
        cell = cell | {x: Span(value, value) for x, value in given.items() if type(value) is fmpq}
        objective = Objective(formula, {x: value for x, value in given.items() if x not in cell})
        tolerance = arb(2) ** -bits
        with balls.precision(working_bits(objective, cell, tolerance)):
            search = BranchAndBound(objective, cell, self.sense, tolerance, WORK)
            if (outcome := search.run(BUDGET)).out_of_work:
                raise LimitError(
                    f"the search for this {self._word} ran out of its budget; give the symbols their values "
                    "before calling bounds, which takes a tolerance and a budget"
                )
            yield outcome, search

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        function, ends = self.args
        if any(kink.free_symbols & set(function.variables) for kink in function.expr.atoms(*_KINKS)):
            raise InputError(
                f"this {self._word} has no sensitivity by formula, since it may lie on a kink or a jump; "
                f"compare its values at two values of {symbol}"
            )
        rates = sp.Tuple(*(sp.Tuple(*(end.diff(symbol) for end in pair)) for pair in ends))
        return ExtremeSlope(self, sp.Lambda(function.variables, function.expr.diff(symbol)), rates)

    def doit(self, **hints: Any) -> sp.Expr:
        """What `bounds` gives for this end now: a formula or a number, once the symbols have values."""
        return Bounder().end(self.args[0].expr, self._ranges, self.sense)

    def _sympystr(self, printer: Any) -> str:
        ranges = [f"{x.name} in [{', '.join(map(printer._print, ends))}]" for x, ends in self._ranges.items()]
        return f"{self._word}({printer._print(self._shown())}, {', '.join(ranges)})"

    def _tex(self, printer: Any) -> str:
        ranges = [rf"{printer._print(x)} \in {printer._print(ends)}" for x, ends in self._ranges.items()]
        below = r",\ ".join(ranges)
        return rf"\{self._word}_{{{below}}} \left({printer._print(self.args[0].expr)}\right)"

    def _shown(self) -> sp.Expr:
        return self.args[0].expr.xreplace({x: sp.Symbol(x.name, **x.assumptions0) for x in self._ranges})


class Infimum(Extreme):
    """The least value, or the limit of ever smaller ones."""

    sense, _word = 1, "inf"


class Supremum(Extreme):
    """The greatest value, or the limit of ever greater ones."""

    sense, _word = -1, "sup"


class Bounder(RangeFinder):
    """A range finder that leaves an `inf` or `sup` node for an endpoint that has to wait for values."""

    def deferred(self, formula: sp.Expr, ranges: Ranges, sense: int) -> sp.Expr:
        return (Infimum if sense > 0 else Supremum).over(formula, ranges) if ranges else formula


class ExtremeSlope(Computed):
    """The rate at which an extreme changes, given those of its formula (a Lambda) and of its ends.

    By the envelope theorem it is the formula's own rate at the extreme point, which moves only with an end
    that it lies on. Where two such points disagree there is no derivative, and the ball holds both rates.
    """

    is_extended_real = True
    depth = 2

    @property
    def certified(self) -> bool:
        return bool(self.args[0].certified)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if (given := _given(self, values)) is None:
            return balls.UNDEFINED
        step = sp.Dummy("step", real=True)
        nudged, bits, found = self._nudged(step), 2 * ctx.prec, []
        formula, (_, cell, points) = nudged.args[0].expr, _prepared(nudged)
        # A step too small to matter breaks exact ties, among which the search would keep only one.
        given[step] = arb(0, arb(2) ** (-2 * bits))
        with nudged._search(given, bits) as (_, search):
            for place in search.places():
                pushed = [
                    formula.diff(x) * points.get(x, x).diff(step)
                    for x, u in zip(nudged._ranges, cell, strict=True)
                    if place[u].lower == cell[u].lower or place[u].upper == cell[u].upper
                ]
                slope = replaced(sp.Add(formula.diff(step), *pushed), points)
                inputs, at = ordered_symbols(slope), given | {u: place[u].ball for u in cell}
                found.append(compiled(slope, inputs).on_balls([at[x] for x in inputs])[0])
            return reduce(balls.union, found) if found else balls.UNDEFINED

    def _nudged(self, step: sp.Symbol) -> Extreme:
        """The extreme after its formula and ends have moved for a step at their rates."""
        extreme, rate, end_rates = self.args
        function, ends = extreme.args
        moved = (
            sp.Tuple(*(sp.Matrix(a) + step * sp.Matrix(b))) for a, b in zip(ends, end_rates, strict=True)
        )
        formula = function.expr + step * rate(*function.variables)
        return extreme.func(sp.Lambda(function.variables, formula), sp.Tuple(*moved))

    def _sympystr(self, printer: Any) -> str:
        return f"slope({printer._print(self._nudged(_STEP))}, {_STEP} = 0)"

    def _tex(self, printer: Any) -> str:
        nudged, step = printer._print(self._nudged(_STEP)), printer._print(_STEP)
        return rf"\left.\frac{{d}}{{d{step}}} {nudged}\right|_{{{step} = 0}}"


class OverSearches(Computed):
    """An integral whose integrand holds extremes. It stands for its one argument, but ends in good time."""

    is_extended_real = True
    certified = False
    depth = 3

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        token = _work.set(_work.get() or Budget(_INTEGRAL_WORK))
        try:
            return compiled(self.args[0], self.operands).on_balls(values)[0]
        finally:
            _work.reset(token)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.func(self.args[0].diff(symbol))

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.args[0])

    _pretty = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _given(node: Computed, values: Sequence[Ball]) -> dict[sp.Symbol, Ball] | None:
    """The value of each of the node's symbols, if all are real and finite."""
    values = [_rational_if_exact(balls.real_part(value)) for value in values]
    return dict(zip(node.operands, values, strict=True)) if all(map(balls.is_finite, values)) else None


@lru_cache(maxsize=64)
def _prepared(node: Extreme) -> BoxProblem:
    return on_rational_box(node.args[0].expr, node._ranges)


def _rational_if_exact(value: Ball) -> Ball:
    is_short = type(value) is arb and value.is_finite() and abs(balls.magnitude(value)) < 10_000
    return value.fmpq() if is_short and value.is_exact() else value
