"""The point where an increasing formula reaches 0, as a SymPy node: how quantiles stay symbolic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.breakpoints import zeros
from symrel.algebra.leibniz import derivative
from symrel.algebra.rational_functions.field import rational
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact
from symrel.numerics.arithmetic.intervals import simplest_between
from symrel.numerics.caching import counted_cache
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.evaluate import enclose_at
from symrel.numerics.evaluation.program import Program, compiled
from symrel.numerics.evaluation.refinement import refine, settle
from symrel.numerics.nodes import Binder, height, symbols_in, unused_symbol
from symrel.numerics.quadrature.integrator import estimating

_NEXT_TO_ZERO = arb(2) ** -2000
_JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Heaviside, sp.sign)


class Root(Binder):
    """`Root(Lambda(x, g), lower, upper)`: the least x in the range at which the increasing g is 0 or more.

    It is oo if the range has no end and g stays below 0 even in the limit.
    """

    is_extended_real = True

    @property
    def _program(self) -> Program:
        (function,) = self.functions
        return compiled(function.expr, (*ordered_symbols(function), *function.variables))

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return (*self._program.inputs[:-1], *self.args[1:])

    @property
    def certified(self) -> bool:
        return self._program.certified

    @property
    def depth(self) -> int:
        # A search repeats its formula as often as a quadrature does.
        return self._program.depth + 1

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if all(type(value) is fmpq for value in values):
            return _remembered(self, tuple(values), ctx.prec)
        return self._found(values)

    @estimating()
    def _found(self, values: Sequence[Ball]) -> Ball:
        # More precision costs an estimate dearly, and the last steps of a search would always ask for it.
        if not self.certified and balls.accuracy(value := self._searched(values, False)) >= ctx.prec - 24:
            return value
        return self._searched(values, True)

    def _searched(self, values: Sequence[Ball], insist: bool) -> Ball:
        """The root. Only with `insist` does the precision rise until each sign is known."""
        *values, start, stop = values
        program, bits = self._program, ctx.prec - 16
        lower, upper = (inexact(balls.real_part(end)) for end in (start, stop))
        if lower.is_nan() or upper.is_nan() or not all(map(balls.is_finite, values)):
            return UNDEFINED

        def g(x: Ball) -> arb:
            value, breakdown = refine(
                program, [*values, x], 4, start=bits + 32, slack=None if insist else balls.INFINITY
            )
            if breakdown and breakdown.error:
                raise breakdown.error
            if breakdown and x == 0:
                # No limit is taken across a step, but a CDF is continuous from the right.
                steps = program.outputs[0].has(sp.floor)
                value = settle(program, [*values, _NEXT_TO_ZERO if steps else x], 16)
            elif breakdown and balls.is_finite(x):
                # A removable singularity or a pole. This point is the same to all the digits wanted.
                value = refine(program, [*values, (x + abs(x) * arb(2) ** -(bits + 4)).upper()], 4)[0]
            value = inexact(balls.real_part(value))
            if value.is_nan() or not (value.is_finite() or value.is_exact()):
                raise _Undefined
            return value

        jumps = program.outputs[0].has(*_JUMPS)
        try:
            if lower.is_finite() and g(lower) >= 0:
                return start
            if (
                lower < 0 < upper
                and (self._vanishes_at_zero(values) or (jumps and g(arb(0)) >= 0))
                and g(-_NEXT_TO_ZERO) < 0
            ):
                return fmpq(0)
            found = _RootSearch(g, lower, upper, bits - 4 * (not insist)).run()
            return _on_jump(g, found, bits) if jumps else found
        except _Undefined:
            return UNDEFINED
        except _NotFound:
            if balls.is_infinite(upper) and settle(program, [*values, upper], 16) < 0:
                return upper
            raise

    def _vanishes_at_zero(self, values: Sequence[Ball]) -> bool:
        """A root at 0, as by symmetry, has no digits to find. Only exact algebra can show it."""
        program = self._program
        if not program.certified or any(type(value) is not fmpq for value in values):
            return False
        point = [*map(rational, values), sp.S.Zero]
        try:
            return bool(enclose_at(program.outputs[0], program.inputs, point, 8).ball == 0)
        except EvaluationError:
            return False

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        """By the implicit function theorem, unless the root is at the start of the range or on a jump."""
        ((x,), g), lower = self.functions[0].args, self.args[1]
        cases = []
        at_lower = g.xreplace({x: lower}) if lower.is_finite else sp.nan
        if not (at_lower.has(sp.nan, sp.zoo) or at_lower.is_nonpositive):
            cases.append((lower.diff(symbol), at_lower > 0))
        for point, before, after in _jumps(g, x, self):
            if before != after and not sp.Tuple(before, after).has(sp.nan, sp.zoo):
                cases.append((derivative(point, symbol), (before < 0) & (after > 0)))
        inside = (
            -derivative(g, symbol) / derivative(g, x) if symbol in symbols_in(self.args[0]) else sp.S.Zero
        )
        return sp.Piecewise(*cases, (inside.xreplace({x: self}), True))

    def _shown(self, printer: Any) -> Iterator[str]:
        """The variable, under a name that no other symbol or inner root has; the formula; and the range."""
        names = ["x", "y", "z", "w"]
        x = unused_symbol(names[min(height(self), len(names)) - 1], self.free_symbols)
        return map(printer._print, (x, self.functions[0](x), *self.args[1:]))

    def _sympystr(self, printer: Any) -> str:
        return "Root(Lambda({}, {}), {}, {})".format(*self._shown(printer))

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return self.args[1].is_extended_nonnegative or None

    def _tex(self, printer: Any) -> str:
        x, g, lower, upper = self._shown(printer)
        return rf"\inf\left\{{{x} \in \left[{lower}, {upper}\right] : {g} \geq 0\right\}}"


def _jumps(g: sp.Expr, x: sp.Symbol, root: Root) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each point at which g may jump, with its values just before and just after. A staircase gives one."""
    g = g.replace(sp.Heaviside, lambda z, _: sp.Piecewise((1, z > 0), (0, True)))
    tests = [test for test in g.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge) if test.has(x)]
    stairs = [step for step in g.atoms(sp.floor, sp.ceiling) if step.has(x)]
    step = sp.Dummy(real=True)
    sides: dict[sp.Expr, dict[sp.Basic, Callable[[int], sp.Basic]]] = {}
    for node in sp.ordered(each for each in (*tests, *stairs) if each.free_symbols <= g.free_symbols):
        level = node.lhs - node.rhs if node in tests else node.args[0]
        nearest = 0 if node in tests else sp.floor(level.xreplace({x: root}) + sp.S.Half)
        for point in (each.xreplace({step: nearest}) for each in zeros(level - step, x)):
            slope = level.diff(x).xreplace({x: point})
            beside = partial(_beside, node, nearest, slope)
            sides.setdefault(point, {})[node] = beside
    for point, nodes in sides.items():
        if not point.has(sp.nan, sp.zoo, sp.I):
            before, after = ({node: f(side) for node, f in nodes.items()} | {x: point} for side in (-1, 1))
            yield point, g.xreplace(before), g.xreplace(after)


def _beside(node: sp.Basic, level: sp.Expr, slope: sp.Expr, side: int) -> sp.Basic:
    """A test or a staircase just beside the point where its argument has this level and slope."""
    return node.func(side * slope, 0) if node.is_Relational else level + node.func(side * sp.sign(slope) / 2)


def _on_jump(g: Callable[[Ball], arb], bracket: arb, bits: int) -> Ball:
    """The simple fraction in the bracket, if g jumps across 0 there. What follows can then tell the side."""
    if not (bits // 2 < balls.accuracy(bracket) < math.inf and abs(balls.magnitude(bracket)) < bits):
        return bracket
    start = bracket.lower()
    point = simplest_between(start.fmpq(), bracket.upper().fmpq())
    if point.height_bits() > bits // 3 or not g(point) >= 0:
        return bracket
    earlier = (start - abs(start) * arb(2) ** -(bits // 2)).mid()
    return point if 2**16 * abs(g(start) - g(earlier)) < -g(start) else bracket


@counted_cache(256)
def _remembered(root: Root, values: tuple[Ball, ...], bits: int) -> Ball:
    """A constant root inside an integrand is asked for at every point."""
    return root._found(values)


class _Undefined(Exception):
    """The formula has no real value at a point of the search."""


class _NotFound(EvaluationError):
    """The search has run out of range."""


class _RootSearch:
    """Narrows a bracket by the Illinois method, with bisection whenever that is slow."""

    def __init__(self, g: Callable[[arb], arb], lower: arb, upper: arb, bits: int) -> None:
        self.g, self.bits = g, bits
        self.lower, self.upper = (end if balls.is_infinite(end) else end.mid() for end in (lower, upper))
        self.range = lower, upper
        self.heights = [UNDEFINED, UNDEFINED]

    def _halfway(self) -> arb:
        """Halves the range of exponents first, so that a root at any scale is found in few steps."""
        if self.lower < 0 < self.upper:
            return arb(0)
        side = 1 if self.upper > 0 else -1
        near, far = sorted([abs(self.lower), abs(self.upper)])
        if not far.is_finite():
            # Far tails of a costly formula cost more still, so the first steps out are short.
            return side * (2 * near * (near / 2**20).max(1)).max(1)
        if near == 0:
            return side * (far * far / 2).min(far / 2).min(1)
        return side * (near * far).sqrt() if far > 4 * near else (self.lower + self.upper) / 2

    def _secant(self) -> arb:
        below, above = self.heights
        point = (self.lower + (self.upper - self.lower) * below / (below - above)).mid()
        margin = abs(point) * arb(2) ** -(self.bits + 2)
        return point.max(self.lower + margin).min(self.upper - margin)

    def run(self) -> Ball:
        last_side, widths = None, [UNDEFINED] * 4
        for step in range(8 * self.bits + 400):
            width = self.upper - self.lower
            if width.is_finite() and width <= abs(self.lower).min(abs(self.upper)) * arb(2) ** -self.bits:
                return self._result()
            if step > 48 and not 0 < self.upper / self.lower < 2 ** (2**9) and self._out_of_reach():
                break
            close = 0.25 < self.upper / self.lower < 4 and not width > widths[-4] / 2
            point = (self._secant() if close else UNDEFINED).mid()
            if not self.lower < point < self.upper:
                point = self._halfway().mid()
            widths.append(width)
            height = self.g(point)
            if not (height < 0 or height >= 0):
                return self._around(point)
            side = int(height >= 0)
            self.lower, self.upper = (self.lower, point) if side else (point, self.upper)
            self.heights[side] = height.mid()
            if side == last_side:
                self.heights[1 - side] /= 2
            last_side = side
        if self.upper == 0 and self.heights[1] == 0:
            return arb(0)
        raise _NotFound("no root was found: the level may never be reached")

    def _out_of_reach(self) -> bool:
        ends = [end for end in (self.lower, self.upper) if end.is_finite() and end != 0]
        return len(ends) < 2 and all(abs(balls.magnitude(end)) > 2**20 for end in ends)

    def _result(self) -> arb:
        if self.heights[1].is_nan() and self.g(self.range[1]) < 0:
            raise EvaluationError("no root was found: the level is not reached inside the range")
        return self.lower.union(self.upper)

    def _around(self, point: arb) -> arb:
        """Step outwards from a point whose sign is unknown, until both signs are sure."""
        scale = abs(point) if point != 0 else arb(2) ** -self.bits
        ends = []
        for side, end in ((-1, self.lower), (1, self.upper)):
            for shift in range(-self.bits - 2, 64, 3):
                trial = (point + side * scale * arb(2) ** shift).mid()
                if not self.lower < trial < self.upper:
                    break
                height = self.g(trial)
                if height < 0 if side < 0 else height >= 0:
                    end = trial
                    break
            ends.append(end)
        return balls.union(*ends)
