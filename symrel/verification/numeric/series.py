"""Infinite series at a trial point, which may lie outside their range of convergence.

Far terms show at once whether a series diverges. One whose terms fall like a power is summed by the
u-transform of Levin (Int. J. Computer Math. B3, 1973), and any other term by term.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.work import spend
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact
from symrel.numerics.evaluation.program import Program
from symrel.numerics.nodes import Computed

_FAR, _FAR_IF_COSTLY = 2**13, 2**5
_MOST_BITS = 400


def with_series(expr: sp.Basic) -> sp.Basic:
    """The formula with a `Series` for each sum to infinity."""
    if not (expr.has(sp.oo) and expr.has(sp.Sum)):
        return expr
    if not isinstance(expr, sp.Sum) or len(expr.limits[-1]) != 3:
        args = [with_series(arg) for arg in expr.args]
        return expr if args == list(expr.args) else expr.func(*args)
    *inner, (index, first, last) = expr.limits
    term = sp.Sum(expr.function, *inner) if inner else expr.function
    whole = expr if (changed := with_series(term)) == term else sp.Sum(changed, (index, first, last))
    return Series(whole) if last is sp.oo and not first.is_infinite else whole


class Series(Computed):
    """The sum to infinity that is its argument. It has no value where it diverges."""

    certified = False

    @property
    def depth(self) -> int:
        return self._term.depth

    @cached_property
    def operands(self) -> Sequence[sp.Expr]:
        return list(sp.ordered(self.free_symbols))

    @cached_property
    def _term(self) -> Program:
        *inner, (index, first, _) = self.args[0].limits
        term = sp.Sum(self.args[0].function, *inner) if inner else self.args[0].function
        count = sp.Dummy(integer=True)
        return Program([term.subs(index, first + count)], [*self.operands, count])

    @cached_property
    def _term_by_term(self) -> Program:
        return Program([self.args[0]], self.operands)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        def rounded() -> list[Ball]:
            # The powers of an exact fraction grow long, and cost far more than the work that is counted.
            return [value if type(value) is fmpq and value.q == 1 else inexact(value) for value in values]

        def term(count: int) -> Ball:
            return self._term.on_balls([*rounded(), fmpq(count)])[0]

        far = _FAR_IF_COSTLY if self._term.outputs[0].has(sp.Sum, sp.Product, sp.Integral) else _FAR
        # Two neighbours, since every other term may be 0.
        pairs = [(term(count), term(count + 1)) for count in (far, 2 * far, 4 * far)]
        sizes = [abs(inexact(a)) + abs(inexact(b)) for a, b in pairs]
        if all(size.is_finite() and size > 0 for size in sizes):
            first, second = (float((sizes[i + 1] / sizes[i]).log()) / math.log(2) for i in (0, 1))
            if abs(second - first) <= 0.01 + 4 * abs(second) / far:  # the terms go like count^second
                alternates = balls.sign(pairs[2][0] * pairs[2][1]) == -1
                converges = second < (-0.02 if alternates else -1.02)
                return _accelerated(term) if converges else UNDEFINED
            if second > 0 and second > 1.9 * first:
                return UNDEFINED
            # Where each term is a sum and they fall slowly, another trial point is far cheaper.
            if values and far == _FAR_IF_COSTLY:
                return _falling(term, sizes[2]) if second < -24 else UNDEFINED
        return self._term_by_term.on_balls(rounded())[0]


def _falling(term: Callable[[int], Ball], far_size: arb) -> Ball:
    """A sum whose far terms fall geometrically, up to the first eight terms that are all negligible."""
    value, mass = arb(0), arb(0)
    for start in range(0, 8 * _MOST_BITS, 8):
        block = [inexact(term(count)) for count in range(start, start + 8)]
        value, weight = sum(block, value), sum((each.abs_upper() for each in block), arb(0))
        mass += weight
        rest = weight + (far_size if start < 4 * _FAR_IF_COSTLY else 0)
        if not value.is_finite() or rest < mass * arb(2) ** (16 - ctx.prec):
            return balls.widened(value, rest)
    return UNDEFINED


def _accelerated(term: Callable[[int], Ball]) -> Ball:
    """Two transforms of different terms and orders, which must agree. Their gap is the error."""
    bits = min(ctx.prec, _MOST_BITS)
    order = bits // 3 + 4
    with balls.precision(3 * bits):
        terms = [inexact(term(count)) for count in range(order + 24)]
        sums = list(accumulate(terms))
        rough, fine = _levin(terms, sums, 12, order), _levin(terms, sums, 18, order + 5)
        error = abs(fine - rough)
        return balls.widened(fine, error) if error < abs(fine) * arb(2) ** (-bits // 2) else UNDEFINED


def _levin(terms: list[Ball], sums: list[Ball], start: int, order: int) -> Ball:
    spend(10 * order)
    top = bottom = arb(0)
    for j, n in enumerate(range(start, start + order + 1)):
        weight = (-1) ** j * math.comb(order, j) * arb(n + 1) ** (order - 2) / terms[n]
        top, bottom = top + weight * sums[n], bottom + weight
    return top / bottom
