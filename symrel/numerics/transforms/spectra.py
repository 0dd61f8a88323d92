"""The values of a Laplace transform along a vertical line. All points share its integrals' samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import sympy as sp
from flint import acb, acb_mat, arb, ctx, fmpq

from symrel.algebra.rational_functions.field import rational
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.program import Program
from symrel.numerics.nodes import CompactNode
from symrel.numerics.quadrature.rules import gauss_legendre
from symrel.numerics.quadrature.tanh_sinh import Unresolved, node, tanh_sinh
from symrel.numerics.transforms import delays
from symrel.numerics.transforms.delays import DelaySeries
from symrel.numerics.transforms.timed import SampledFunction, exact_points

_MAX_NODES = 40_000
_BRANCHES = sp.Piecewise | sp.Min | sp.Max | sp.Abs | sp.sign | sp.Heaviside


class TransformRule:
    """A rule for the integral of h(x)·exp(-s·x) over x > 0, for each s from Re(top) up to `top`."""

    def __init__(self, h: SampledFunction, top: acb, bits: int, most: int = _MAX_NODES) -> None:
        rule = gauss_legendre(8 + bits // 3, ctx.prec)
        width, near = (len(rule) / abs(top)).mid(), (2 / abs(top)).mid()
        value, step, positions = tanh_sinh(
            lambda left, _: h(x := (near * left).mid()) * (-top * x).exp(), bits
        )
        self.error = value.rad() * near
        self.nodes = [
            (x, w * step * near * h(x))
            for left, _, w in (node(p, ctx.prec) for p in positions)
            for x in [(near * left).mid()]
        ]

        def panel(lower: arb, upper: arb) -> tuple[arb, arb, list[tuple[arb, arb]], acb, arb]:
            nodes = [
                (x, w * (upper - lower) * h(x))
                for u, w in rule
                for x in [(lower + (upper - lower) * u).mid()]
            ]
            terms = [w * (-top * x).exp() for x, w in nodes]
            return lower, upper, nodes, sum(terms, acb(0)), sum((term.abs_upper() for term in terms), arb(0))

        # Panels double out to where the exponential has hidden even a high power of x.
        reach, ends = (bits + 24) / top.real, [near]
        while ends[-1] < reach:
            ends.append(2 * ends[-1])
        ends = sorted([*ends, *(arb(x).mid() for x in h.peaks if near < x < reach)])
        stack = [panel(*pair) for pair in pairwise(ends)]
        tolerance = sum((each[4] for each in stack), abs(value) * near).mid() * arb(2) ** -bits
        if not stack[-1][4] <= tolerance * 2**8:
            raise Unresolved("a function grows too fast for its Laplace transform to be inverted")
        for _ in range(most // len(rule)):
            if not stack:
                return
            lower, upper, nodes, value, mass = stack.pop()
            if mass <= tolerance / 16:
                self.error += mass
                continue
            halves = [panel(*pair) for pair in pairwise([lower, ((lower + upper) / 2).mid(), upper])]
            change = value - halves[0][3] - halves[1][3]
            if change.abs_lower() <= tolerance and upper - lower < 4 * width:
                self.nodes += nodes
                self.error += change.abs_upper()
            else:
                stack += halves
        raise Unresolved("a Laplace transform needs too many points; its function may jump or oscillate")

    def at(self, s: acb) -> acb:
        return balls.widened(sum((w * (-s * x).exp() for x, w in self.nodes), acb(0)), self.error)

    def along(self, start: arb, step: arb, count: int) -> list[acb]:
        """The values at start + i·k·step. Splitting k in two digits makes them one product of matrices."""
        if not self.nodes:
            return [acb(0)] * count
        size, rows, columns = math.isqrt(count) + 1, [], []
        # Each product of complex balls may lose half a bit.
        with balls.precision(ctx.prec + size):
            for x, w in self.nodes:
                turn, stride = acb(0, -step * x).exp(), acb(0, -step * x * size).exp()
                rows.append(_powers(acb((w * (-start * x).exp()).mid()), stride, size))
                columns.append(_powers(acb(1), turn, size))
            values = (acb_mat(rows).transpose() * acb_mat(columns)).entries()
        return [balls.widened(value, self.error) for value in values[:count]]


def _powers(first: acb, ratio: acb, count: int) -> list[acb]:
    found = [first]
    while len(found) < count:
        found.append(found[-1] * ratio)
    return found


class Spectrum:
    """A transform with values for its parameters, in delay factors and transforms of smooth functions."""

    def __init__(self, function: sp.Lambda, given: dict[sp.Symbol, Ball]) -> None:
        (self.s,), self.given = function.variables, given
        self.factors: dict[fmpq, sp.Symbol] = {}
        self.originals: dict[sp.Symbol, tuple[sp.Expr, sp.Symbol]] = {}
        self.formula = self._rewritten(function.expr)
        self.unit = fmpq(1, math.lcm(*(int(delay.q) for delay in self.factors)))
        self.delays = {factor: int((delay / self.unit).p) for delay, factor in self.factors.items()}
        inputs = [*given, self.s, *self.originals]
        self.parts = delays.free_parts(self.formula, self.delays)
        self._by_parts = Program(self.parts or [], inputs)
        self._whole = Program([self.formula], [*inputs, *self.factors.values()])

    def rules(self, top: acb, bits: int, most: int = _MAX_NODES) -> list[TransformRule]:
        functions = (SampledFunction(h, x, self.given, bits) for h, x in self.originals.values())
        return [TransformRule(h, top, bits, most) for h in functions]

    def value(self, s: acb, transforms: Sequence[acb]) -> acb:
        factors = [(-s * delay).exp() for delay in self.factors]
        return acb(self._whole.on_balls([*self.given.values(), s, *transforms, *factors])[0])

    def terms(self, s: acb, transforms: Sequence[acb], horizon: int) -> DelaySeries:
        values = self._by_parts.on_balls([*self.given.values(), s, *transforms])
        known = {part: {0: acb(value)} for part, value in zip(self.parts or [], values, strict=True)}
        return delays.expanded(
            self.formula, known | {z: {d: acb(1)} for z, d in self.delays.items()}, horizon
        )

    def _factor(self, delay: fmpq) -> sp.Expr:
        if delay == 0:
            return sp.S.One
        return self.factors.setdefault(abs(delay), sp.Dummy("z")) ** (1 if delay > 0 else -1)

    def _rewritten(self, part: sp.Basic) -> sp.Basic:
        s = self.s
        if part.is_Atom or not part.has_free(s):
            return part
        if isinstance(part, sp.exp) and not (slope := part.exp.diff(s)).has(s):
            (delay,) = exact_points([-slope], self.given)
            return part if delay is None else sp.exp(part.exp.subs(s, 0)) * self._factor(delay)
        if isinstance(part, sp.Integral):
            return self._transform(part) or part
        is_plain = isinstance(part, sp.Add | sp.Mul | sp.Pow | sp.Tuple | CompactNode)
        return part.func(*map(self._rewritten, part.args)) if is_plain else part

    def _transform(self, integral: sp.Integral) -> sp.Expr | None:
        """The integral of h(x)·exp(-s·x), as one delayed transform for each point where h changes form."""
        *inner, (x, *limits) = integral.limits
        s, z = self.s, sp.Dummy()
        kernels = {
            e: z * sp.exp(e.exp.subs(s, 0)) for e in integral.function.atoms(sp.exp) if e.exp.diff(s) == -x
        }
        body = integral.function.xreplace(kernels)
        scale, h = body.diff(z).as_independent(x, as_Add=False)
        lower, upper = exact_points(limits, self.given)
        if (
            inner
            or h.has(z, s)
            or body.subs(z, 0) != 0
            or lower is None
            or (upper is None and limits[1] != sp.oo)
        ):
            return None
        breaks = SampledFunction(h, x, self.given, 0).breaks if h.has(*_BRANCHES.__args__) else []
        points = [lower, *(b for b in breaks if b > lower and (upper is None or b < upper))]
        stops = [*points[1:], points[-1] + 1 if upper is None else upper]
        forms = [self._branch(h, x, (a + b) / 2) for a, b in zip(points, stops, strict=True)]
        total, before = sp.S.Zero, sp.S.Zero
        for point, form in zip([*points, upper], [*forms, sp.S.Zero], strict=True):
            if point is not None and form != before:
                name, y = sp.Dummy("transform"), sp.Dummy("x", positive=True)
                self.originals[name] = (form - before).xreplace({x: y + rational(point)}), y
                total += name * self._factor(point)
            before = form
        return self._rewritten(scale) * total

    def _branch(self, formula: sp.Expr, x: sp.Symbol, point: fmpq) -> sp.Expr:
        """The one smooth formula that holds around the point."""

        def chosen(part: sp.Expr) -> sp.Expr:
            if isinstance(part, sp.Piecewise):
                options, tests = zip(*(piece.args for piece in part.args), strict=True)
                return options[[bool(x) for x in exact_points(tests, at)].index(True)]
            if isinstance(part, sp.sign | sp.Heaviside):
                return rational(exact_points([part], at)[0] or fmpq(0))
            options = (part.args[0], -part.args[0]) if isinstance(part, sp.Abs) else part.args
            sizes = [value or 0 for value in exact_points(options, at)]
            return options[sizes.index((min if isinstance(part, sp.Min) else max)(sizes))]

        at = {**self.given, x: point}
        return formula.replace(
            lambda part: isinstance(part, _BRANCHES) and part.has(x) and part.free_symbols <= at.keys(),
            chosen,
        )
