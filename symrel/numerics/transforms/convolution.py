"""The convolution of two functions of a positive variable. Nesting them adds to the cost linearly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise, product
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.breakpoints import Landmarks, landmarks
from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import Program
from symrel.numerics.nodes import Quadrature, unused_symbol
from symrel.numerics.quadrature.tanh_sinh import Unresolved, tanh_sinh
from symrel.numerics.transforms.tables import ChebyshevTable
from symrel.numerics.transforms.timed import FunctionOfTime, SampledFunction

_JUMPS = sp.Piecewise | sp.Heaviside | sp.sign | sp.floor | sp.ceiling
_MAX_PEAKS = 24


class Convolution(FunctionOfTime):
    """`Convolution(Lambda(x, f), Lambda(x, g), t)`: the integral of f(x)·g(t - x) from 0 to t.

    f and g may jump, have integrable poles, and hold further convolutions. Each is tabulated only once.
    """

    def __new__(cls, first: sp.Lambda, second: sp.Lambda, t: Any) -> sp.Expr:
        return sp.S.Zero if first.expr == 0 or second.expr == 0 else super().__new__(cls, first, second, t)

    def as_integral(self) -> sp.Expr:
        (first, second), t = self.functions, self.args[2]
        u = sp.Dummy("u", positive=True)
        return Quadrature(first(u) * second(t - u), (u, 0, t))

    def _at(self, values: Sequence[Ball], t: fmpq, bits: int) -> Ball:
        if t < 0:
            return fmpq(0)
        symbols = _parameters(self)
        try:
            first, second = (
                _table(function, BallKey([values[i] for i in places]), bits)
                for function, places in zip(self.functions, symbols, strict=True)
            )
            return convolve(first, second, t, bits) if t > 0 else _at_zero(first, second)
        except Unresolved:
            return _as_quadrature(self).on_balls([*values, t])[0]

    def _landmarks(self) -> Landmarks:
        return _summed_landmarks(*self.functions)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        functions, t = self.functions, self.args[2]
        moves = t.has_free(symbol)
        if any(
            jump.has_free(symbol) or (moves and jump.has_free(*function.variables))
            for function in functions
            for jump in _jump_places(function.expr)
        ):
            # Over a fixed range, a pole at an end stays where it is.
            share = sp.Dummy("u", positive=True)
            scaled = functions[0](t * share) * functions[1](t * (1 - share))
            return (t * Quadrature(scaled, (share, 0, 1))).diff(symbol)
        (first, second), slope = functions, sp.S.Zero
        if first.has_free(symbol):
            slope += Convolution(sp.Lambda(first.variables, first.expr.diff(symbol)), second, t)
        if second.has_free(symbol):
            slope += Convolution(first, sp.Lambda(second.variables, second.expr.diff(symbol)), t)
        return slope + t.diff(symbol) * self._time_derivative() if moves else slope

    def _time_derivative(self) -> sp.Expr:
        (first, second), t = self.functions, self.args[2]
        for f, g in ((first, second), (second, first)):
            if (start := _initial_value(g)) is not None:
                return start * f(t) + Convolution(f, sp.Lambda(g.variables, g.expr.diff(*g.variables)), t)
        # t·(f*g)' = (x·f')*g + f*(x·g)', in which no pole gets stronger.
        ((x,), f), ((y,), g) = first.args, second.args
        stretched = Convolution(sp.Lambda(x, x * f.diff(x)), second, t)
        return (stretched + Convolution(first, sp.Lambda(y, (y * g).diff(y)), t)) / t

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return all(function.expr.is_extended_nonnegative for function in self.functions) or None

    def doit(self, **hints: Any) -> sp.Expr:
        """The same value as nested integrals."""
        return self.replace(lambda node: isinstance(node, Convolution), Convolution.as_integral)

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self._shown())

    def _tex(self, printer: Any) -> Any:
        return printer._print(self._shown())

    def _shown(self) -> sp.Expr:
        """The integral, over a variable whose name differs from all the others."""
        (first, second), t = self.functions, self.args[2]
        u = unused_symbol("u", self.free_symbols)
        return sp.Integral(first(u) * second(t - u), (u, 0, t))


def convolve(first: ChebyshevTable, second: ChebyshevTable, t: fmpq, bits: int) -> arb:
    """The convolution of two tables at a positive time."""
    points = {t, *(x for x in first.breaks if x < t), *(t - x for x in second.breaks if x < t)}
    total = arb(0)
    for lower, upper in pairwise(sorted(points)):
        f, g, width = first.between(lower, upper), second.between(t - upper, t - lower), arb(upper - lower)

        def integrand(left: arb, right: arb, f: Any = f, g: Any = g, width: arb = width) -> arb:
            left, right = left * width, right * width
            return value if (value := f(left, right)).is_zero() else value * g(right, left)

        total += tanh_sinh(integrand, bits)[0] * width
    return total


def _at_zero(first: ChebyshevTable, second: ChebyshevTable) -> Ball:
    """0, unless two poles may give another limit. Near 0 the convolution has the order of x·f(x)·g(x)."""
    points = (arb(min(first.scale, second.scale) / 2**k).mid() for k in (60, 90))
    near, nearer = (abs(x * first.function(x) * second.function(x)) for x in points)
    return fmpq(0) if 2 * nearer <= near else UNDEFINED


@lru_cache(maxsize=256)
def _parameters(node: Convolution) -> list[list[int]]:
    """Where each function's symbols stand among the operands."""
    return [[node.operands.index(x) for x in ordered_symbols(function)] for function in node.args[:2]]


@lru_cache(maxsize=64)
def _as_quadrature(node: Convolution) -> Program:
    t = sp.Dummy("t", positive=True)
    return Program([Convolution(node.args[0], node.args[1], t).as_integral()], [*node.operands[:-1], t])


@lru_cache(maxsize=128)
def _table(function: sp.Lambda, values: BallKey, bits: int) -> ChebyshevTable:
    (x,), formula = function.args
    if any(step.has_free(x) for step in formula.atoms(sp.floor, sp.ceiling)):
        raise Unresolved("a function has too many jumps to be tabulated")
    sampled = SampledFunction(
        formula, x, dict(zip(ordered_symbols(function), values.values, strict=True)), bits
    )
    return ChebyshevTable(sampled, sorted({*sampled.breaks, *sampled.peaks}), sampled.scale, bits)


@lru_cache(maxsize=256)
def _summed_landmarks(*functions: sp.Lambda) -> Landmarks:
    """A convolution has its features at the sums of those of its two functions."""
    first, second = (landmarks(function.expr, *function.variables) for function in functions)
    sharp = [[sp.S.Zero, *(x for x in each.sharp if not x.is_nonpositive)] for each in (first, second)]
    soft = [
        [*each.soft.items(), *zip(points, points, strict=True)]
        for each, points in zip((first, second), sharp, strict=True)
    ]
    sums = ((a + b, a + b + abs(c - a) + abs(d - b)) for (a, c), (b, d) in product(*soft) if (a, b) != (c, d))
    return Landmarks(
        [*dict.fromkeys(a + b for a, b in product(*sharp))],
        dict(islice(sums, _MAX_PEAKS)),
        [*dict.fromkeys(first.scales + second.scales)],
    )


def _initial_value(function: sp.Lambda) -> sp.Expr | None:
    """The value at 0, if it is plainly finite."""
    (x,), formula = function.args

    def started(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Convolution):
            return (
                sp.S.Zero
                if node.args[2] == x and {*map(_initial_value, node.functions)} != {None}
                else sp.nan
            )
        if node.is_Atom or not node.has_free(x):
            return sp.S.Zero if node == x else node
        return node.func(*map(started, node.args)) if node.is_Add or node.is_Mul else node.subs(x, 0)

    value = started(formula)
    return value if value.is_finite and not value.has(sp.nan) else None


def _jump_places(formula: sp.Basic) -> Iterator[sp.Basic]:
    """The conditions and arguments that make the formula jump. A convolution inside it is continuous."""
    if isinstance(formula, sp.Piecewise):
        yield from (piece.cond for piece in formula.args)
    elif isinstance(formula, _JUMPS):
        yield formula
    for part in () if isinstance(formula, Convolution) else formula.args:
        yield from _jump_places(part)
