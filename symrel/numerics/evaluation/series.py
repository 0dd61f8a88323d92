"""Infinite sums: term by term while they fall quickly, and else by Gregory's formula or Levin's transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.algebra.breakpoints import landmarks
from symrel.algebra.leibniz import unevaluated
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import INFINITY, UNDEFINED, Ball, inexact
from symrel.numerics.asymptotics.tails import Decay, Tail

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

MAX_TERMS = 100_000


class InfiniteSum:
    """Sums `body`, whose last input is the index."""

    def __init__(self, body: Program) -> None:
        self.body, self.build = body, type(body)
        (self.formula,), (*self.inputs, self.index) = body.outputs, body.inputs
        self.tail = Tail(self.formula, self.index, self.inputs, self.build)
        limits = [sp.Tuple(*total.limits) for total in self.formula.atoms(sp.Sum, sp.Product)]
        self.is_nested = any(each.has(self.index) for each in limits)
        waves = self.formula.atoms(sp.floor, sp.ceiling, sp.sin, sp.cos, sp.Mod)
        self.is_smooth = not self.is_nested and not any(wave.has(self.index) for wave in waves)

    @cached_property
    def _marks(self) -> list[Program]:
        found = landmarks(self.formula, self.index)
        return [self.build([*each], self.inputs) for each in (found.sharp, found.soft, found.soft.values())]

    @cached_property
    def _integral(self) -> Program:
        x, start = sp.Dummy("x", positive=True), sp.Dummy("start", positive=True)
        return self.build(
            [unevaluated(self.formula.xreplace({self.index: x}), x, start, sp.oo)], [*self.inputs, start]
        )

    def on_balls(self, values: Sequence[Ball], start: int) -> Ball:
        def term(index: int | fmpq) -> Ball:
            return inexact(self.body.on_balls([*values, fmpq(index)])[0])

        bits = max(ctx.prec - 16, 24)
        facts = self.tail.judge(values, fmpq(max(start, 1)), bits)
        if facts.divergence:
            return INFINITY if facts.divergence > 0 else -INFINITY
        sharp, soft, beside = ([inexact(balls.real_part(x)) for x in p.on_balls(values)] for p in self._marks)
        # Past these, the terms are smooth on the scale of a few of them.
        regular = _index_past(
            [*sharp, *(x + 50 for x, y in zip(soft, beside, strict=True) if abs(x - y) < 4)], start
        )
        floor = sum((abs(term(start + k)) for k in range(2 * bool(soft))), arb(0)) * arb(2) ** -(2 * bits)
        peaks = [
            x for x in soft if start < x < 1e18 and (self.is_nested or not abs(term(int(float(x)))) <= floor)
        ]
        hump = _index_past([*peaks, *map(arb, facts.humps)], regular)
        if not (self.is_nested or self.body.depth):
            hump = max(hump, _last_rise(term, 2**12 if self.tail.is_costly else MAX_TERMS))
        value, mass, before, size = arb(0), arb(0), None, 4 if self.body.depth else 16
        first, index, next_try = start, start, regular + bits * (1 if self.body.depth else 2)
        while index < first + MAX_TERMS:
            block = [term(k) for k in range(index, index + size)]
            value, weight = sum(block, value), sum((each.abs_upper() for each in block), arb(0))
            if not value.is_finite():
                return UNDEFINED
            mass, index = mass + weight, index + size
            falling = before is not None and 2 * weight <= before and index >= hump
            if (
                falling
                and (mass > 0 or (self.is_smooth and index > regular + 100))
                and weight <= mass * arb(2) ** -(bits + 8)
            ):
                return balls.widened(value, weight)
            if index >= next_try and facts.decay is not Decay.UNKNOWN:
                if self.is_smooth and (rest := self._gregory(term, values, index, mass, bits)) is not None:
                    return value + rest
                if (
                    index >= hump
                    and index < regular + 20 * bits
                    and not self.is_nested
                    and (whole := _levin(term, first, max(hump, first), mass, bits)) is not None
                ):
                    return whole
                next_try = 4 * index
            before, size = weight, size + size // 2
        raise EvaluationError(f"an infinite sum has not converged after {MAX_TERMS:,} terms")

    def _gregory(
        self, term: Callable[..., Ball], values: Sequence[Ball], index: int, mass: arb, bits: int
    ) -> Ball | None:
        """The sum from `index` on: the integral, plus a series in forward differences."""
        tolerance, count = mass * arb(2) ** -(bits + 4), bits // 2
        with balls.precision(ctx.prec + count):
            middle = term(fmpq(2 * index + 1, 2))
            diagonal: list[Ball] = []
            correction, guess, binomial, small = arb(0), arb(0), fmpq(1), 0
            for j, weight in enumerate(_gregory_weights(count)):
                diagonal = list(accumulate(diagonal, lambda new, old: new - old, initial=term(index + j)))
                correction, guess = correction + weight * diagonal[-1], guess + binomial * diagonal[-1]
                binomial *= (fmpq(1, 2) - j) / (j + 1)
                small = small + 1 if diagonal[-1].abs_lower() <= tolerance else 0
                if small == 2:
                    break
            # The formula must pass smoothly between the terms, too.
            if small < 2 or not (middle - guess).abs_lower() <= 16 * tolerance:
                return None
        rest, breakdown = self._integral.attempt([*values, fmpq(index)])
        return None if breakdown else balls.widened(rest + correction, diagonal[-1].abs_upper())


@lru_cache(maxsize=8)
def _gregory_weights(count: int) -> list[fmpq]:
    """The coefficients of z/log(1 + z), from that of z on."""
    found = [fmpq(1)]
    for n in range(1, count + 1):
        found.append(sum((c * fmpq((-1) ** (n - k + 1), n - k + 1) for k, c in enumerate(found)), fmpq(0)))
    return found[1:]


def _levin(term: Callable[..., Ball], first: int, start: int, mass: arb, bits: int) -> Ball | None:
    """Levin's u transform, if it agrees with itself over two ranges of terms."""
    order = 3 * bits // 4 + 8
    with balls.precision(ctx.prec + order * (3 + (start - first + 8).bit_length())):
        terms = [term(k) for k in range(first, start + order + order // 4 + 9)]
        sums = list(accumulate(terms))

        def transformed(skip: int, n: int) -> Ball:
            places = range(start - first + skip, start - first + skip + n + 1)
            weights = [
                (-1) ** j * math.comb(n, j) * arb(k + 1) ** (n - 2) / terms[k] for j, k in enumerate(places)
            ]
            return sum(w * sums[k] for w, k in zip(weights, places, strict=True)) / sum(weights)

        rough, value = transformed(2, order), transformed(8, order + order // 4)
        change = abs(value - rough)
        return balls.widened(value, change) if change <= mass * arb(2) ** -bits else None


def _index_past(places: Sequence[arb], start: int) -> int:
    return max([start, *(math.ceil(min(float(x), 1e300)) + 1 for x in places if x > start)])


def _last_rise(term: Callable[..., Ball], reach: int) -> int:
    """How far out the terms are still seen to rise, as they do again in a mixture of two distributions."""
    sizes = {2**k: abs(term(2**k)) for k in range(3, reach.bit_length() + 1)}
    return max((index for (_, a), (index, b) in pairwise(sizes.items()) if b > a > 0), default=0)
