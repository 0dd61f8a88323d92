"""Whether the tail of an integral or sum is small, and where it rises again on the way out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, Protocol

import sympy as sp
from flint import arb, ctx, fmpq

from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball, inexact
from symrel.numerics.asymptotics.expansions import AsymptoticExpansion
from symrel.numerics.asymptotics.transseries import (
    UNITY,
    NoExpansion,
    Transseries,
    X,
    compare,
    log_size,
    times,
)
from symrel.numerics.special.table import FUNCTIONS
from symrel.protocols import MonotoneNode, supports

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

_LENGTHS = (2, 5, 10)
# The probes lie at these powers of 2 times the scale. Those beyond the first few are for a growing factor.
_PROBES = (0, 2, 4, 7, 11, 16, 23, 32, 45, 64, 90, 128, 170, 256, 400, 640, 1024, 2048, 4096, 8192)
_NEAR = 13


class HasIntegralForm(Protocol):
    """A node that stands for an integral."""

    def as_integral(self) -> sp.Expr: ...


class Decay(Enum):
    # The size of the formula has a finite integral.
    INTEGRABLE = auto()
    # The formula tends to 0, which is enough if it oscillates regularly.
    VANISHING = auto()
    UNKNOWN = auto()


class TailFacts(NamedTuple):
    decay: Decay
    # 1 or -1 if the integral or sum is infinite.
    divergence: int = 0
    # Far points near which the formula has mass again.
    humps: Sequence[fmpq] = ()


class Tail:
    """A formula as x grows. It is judged by its asymptotic expansion, and failing that by far probes."""

    def __init__(
        self, formula: sp.Expr, x: sp.Symbol, inputs: Sequence[sp.Symbol], build: type[Program]
    ) -> None:
        self.formula, self.x, self.inputs, self.build = formula, x, list(inputs), build
        self.program = build([formula], [*inputs, x])
        self._constants: dict[sp.Basic, Program] = {}

    def judge(self, values: Sequence[Ball], scale: Ball, bits: int) -> TailFacts:
        """`scale` is where the probes start. Raises if a growing factor leaves the tail in doubt."""
        values = [value if type(value) is fmpq else value.mid() for value in values]
        start = fmpq(2) ** balls.magnitude(scale)
        with balls.precision(ctx.prec + (64 if self.program.certified else 0)):
            series = self._expanded(self.formula, values)
            if series is not None and (decay := _decay(series)) is not None:
                if decay is not Decay.INTEGRABLE and series.terms and (sign := balls.sign(series.lead[0])):
                    return TailFacts(Decay.UNKNOWN, sign)
                if decay is Decay.INTEGRABLE and not self.program.depth:
                    return TailFacts(
                        decay, 0, _humps(self._heights(values, start, _PROBES[:17], series), bits)
                    )
                return TailFacts(decay)
            grows = any(self._grows(factor, values) for factor in self._exponentials)
            if self.program.depth:
                outline = self._expanded(self._outline, values)
                if outline is not None and _decay(outline) is Decay.INTEGRABLE:
                    return TailFacts(Decay.INTEGRABLE)
                if grows:
                    raise _in_doubt()
        return self._probed(values, start, bits, grows)

    def _expanded(self, formula: sp.Expr, values: Sequence[Ball]) -> Transseries | None:
        """The shortest expansion that has a leading term or shows the formula integrable; or the longest."""

        def value(node: sp.Basic, more: Mapping[sp.Symbol, Ball] = {}) -> Ball:
            if node.is_Rational:
                return balls.to_ball(node)
            if node not in self._constants:
                self._constants[node] = self.build([node], [*self.inputs, *more])
            extra = len(self._constants[node].inputs) - len(values)
            return self._constants[node].on_balls([*values, *[*more.values(), fmpq(0)][:extra]])[0]

        found = None
        for length in _LENGTHS:
            with suppress(NoExpansion, EvaluationError, ZeroDivisionError):
                found = AsymptoticExpansion(self.x, value, length).of(formula)
                if found.terms or _decay(found) is Decay.INTEGRABLE:
                    break
        return found

    @cached_property
    def _exponentials(self) -> list[sp.Expr]:
        """The factors that may outgrow every power."""
        found = self.formula.atoms(sp.exp, sp.Pow, sp.cosh, sp.sinh, sp.gamma, sp.besseli)
        known = {self.x, *self.inputs}
        return [
            f
            for f in found
            if (f.exp if f.is_Pow else f).has(self.x)
            and f.free_symbols <= known
            and _multiplies(f, self.formula)
        ]

    def _grows(self, factor: sp.Expr, values: Sequence[Ball]) -> bool:
        series = self._expanded(factor, values)
        with suppress(NoExpansion):
            return series is not None and series.grows
        return True

    @cached_property
    def _outline(self) -> sp.Expr:
        """The formula with each inner integral replaced by something of its exponential order."""
        x = self.x

        def outlined(node: sp.Basic) -> sp.Basic:
            if node.is_Atom or x not in node.free_symbols:
                return node
            if supports(node, HasIntegralForm):
                return outlined(node.as_integral())
            if not isinstance(node, sp.Integral) or len(node.limits) > 1:
                is_plain = (
                    node.is_Add
                    or node.is_Mul
                    or node.is_Pow
                    or node.is_Function
                    or isinstance(node, sp.Tuple)
                )
                return node.func(*map(outlined, node.args)) if is_plain else node
            (u, lower, upper), body = node.limits[0], node.function
            if u == x or not body.has_free(x):
                ends = [end for end in (lower, upper) if end.has(x)]
                return (
                    outlined(ends[0] * body.subs(u, ends[0])) + int(upper is not sp.oo)
                    if len(ends) == 1
                    else node
                )
            if lower.is_infinite or upper.is_infinite:
                origin = next((end for end in (lower, upper) if not end.is_infinite), sp.S.Zero)
                places = [
                    origin + sp.sign(end) * d
                    for end in (lower, upper)
                    if end.is_infinite
                    for d in (1, sp.sqrt(x), x)
                ]
            else:
                inset = 1 if (upper - lower).has(x) else (upper - lower) / 2**40
                places = [lower + inset, (lower + upper) / 2, upper - inset]
            # The wavering factor keeps two outlines from cancelling.
            return (2 + sp.sin(x)) * x * sp.Add(*(outlined(body.subs(u, place)) for place in places))

        return outlined(self.formula)

    def _heights(
        self, values: Sequence[Ball], start: fmpq, powers: Sequence[int], series: Transseries | None = None
    ) -> dict[fmpq, arb]:
        """x times the formula at the probes. Where that has no digits, the expansion's size stands in."""
        heights = {}
        for power in powers:
            x = start * 2**power
            with balls.precision(ctx.prec + (0 if series or self.program.depth else 4 * power)):
                height = inexact(balls.real_part(self.program.on_balls([*values, x])[0])) * x
            if series and not balls.sign(height):
                sizes = [abs(c) * log_size(m, arb(x)).upper().exp() * x for c, m in series.terms if x > 16]
                height = sum((size.abs_upper() for size in sizes if size.is_finite()), arb(0))
            heights[x] = height
        return heights

    @cached_property
    def is_costly(self) -> bool:
        return any(map(self._costs_with_x, self.formula.atoms(sp.Sum, sp.Product, sp.Function)))

    def _costs_with_x(self, node: sp.Expr) -> bool:
        """Whether x is a number of terms, or the order of a function, so that far values take too long."""
        if isinstance(node, sp.Sum | sp.Product):
            return bool(sp.Tuple(*node.limits).has(self.x))
        record = FUNCTIONS.get(node.func)
        has_order = record is not None and (record.series is not None or node.func is sp.polylog)
        return (
            record is not None
            and has_order
            and any(order.has(self.x) for order in record.split(node.args)[1])
        )

    def _probed(self, values: Sequence[Ball], start: fmpq, bits: int, grows: bool) -> TailFacts:
        # A sum or a chain would take too long so far out.
        is_quick = not self.formula.has(sp.Sum, sp.Product, sp.RootSum) and all(
            node.is_Function
            or node.is_Add
            or node.is_Mul
            or node.is_Pow
            or node.is_Atom
            or supports(node, MonotoneNode)
            for node in self.formula.atoms(sp.Expr)
        )
        if self.is_costly:
            powers: Sequence[int] = _PROBES[:5]
        else:
            powers = _PROBES if grows and is_quick else _PROBES[: _NEAR - 3 * bool(self.program.depth)]
        heights = self._heights(values, start, powers)
        seen = [(x, y) for x, y in heights.items() if balls.sign(y)]
        small = max((abs(y).mid() for _, y in seen), default=arb(1)) * arb(2) ** -bits
        last = heights[max(heights)]
        if last.abs_upper() <= small:
            return TailFacts(Decay.INTEGRABLE, 0, _humps(heights, bits))
        if grows and not (balls.sign(last) and len(powers) >= _NEAR):
            raise _in_doubt()
        if len(seen) < 3 or not balls.sign(last):
            return TailFacts(Decay.UNKNOWN, 0, _humps(heights, bits))
        if all(abs(b / a) < 1 - 2.0**-40 for (_, a), (_, b) in pairwise(seen[-3:])):
            return TailFacts(Decay.INTEGRABLE, 0, _humps(heights, bits))
        with balls.precision(ctx.prec + 4 * powers[-1]):
            beside = [self.program.on_balls([*values, x + 1])[0] for x, _ in seen[-3:]]
        signs = {balls.sign(y) for y in (*beside, *(y for _, y in seen[-3:]))}
        if (
            len(signs) == 1
            and len(powers) > 5
            and not self.formula.has(sp.sin, sp.cos)
            and all(abs(b / a) > 1 - 2.0**-40 for (_, a), (_, b) in pairwise(seen[-3:]))
        ):
            return TailFacts(Decay.UNKNOWN, signs.pop() or 0)
        if grows:
            raise _in_doubt()
        falls = all(abs(b / y) < abs(a / x) / 2 for (x, a), (y, b) in pairwise(seen[-3:]))
        return TailFacts(Decay.VANISHING if falls else Decay.UNKNOWN)


def _multiplies(part: sp.Expr, formula: sp.Basic) -> bool:
    """Whether the part is reached from the top through sums, products and pieces alone."""
    is_open = formula.is_Add or formula.is_Mul or isinstance(formula, sp.Piecewise | sp.Tuple)
    return formula == part or (is_open and any(_multiplies(part, each) for each in formula.args))


def _in_doubt() -> EvaluationError:
    return EvaluationError(
        "an integral or sum to infinity has a factor that grows exponentially, and its tail could not be "
        "shown to be small: it may diverge"
    )


def _decay(series: Transseries) -> Decay | None:
    """What the expansion shows, by comparison with 1/(x·log x) and with 1. None if it needs more terms."""
    with suppress(NoExpansion):
        if series.order is None or compare(times(times(series.order, X), X + 1), UNITY) < 0:
            return Decay.INTEGRABLE
        if series.terms:
            return Decay.VANISHING if compare(series.order, UNITY) < 0 else Decay.UNKNOWN
    return None


def _humps(heights: Mapping[fmpq, arb], bits: int) -> list[fmpq]:
    """The probes after the first peak that are peaks too, and not negligible."""
    sizes = [y.abs_lower() if y.is_finite() else arb(0) for y in heights.values()]
    small, padded = max(sizes) * arb(2) ** -(bits + 20), [arb(0), *sizes, arb(0)]
    triples = zip(heights, padded, sizes, padded[2:], strict=False)
    peaks = [(x, b) for x, a, b, c in triples if a < b >= c]
    return [x for x, size in peaks[1:] if size > small]
