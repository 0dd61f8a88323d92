"""Reach every piece of a formula that changes form, however narrow the piece is."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import flint
import sympy as sp

from symrel.algebra.breakpoints import free_parts
from symrel.algebra.work import Budget
from symrel.numerics.arithmetic.balls import precision, sign
from symrel.numerics.nodes import Computed
from symrel.verification.domain import Domain, Point
from symrel.verification.effort import step
from symrel.verification.numeric.sampling import as_fraction, simple_between, simplest_between, spread
from symrel.verification.numeric.values import Values, midpoint

PIECEWISE = (sp.Piecewise, sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)
_UNWIELDY = (sp.Derivative, sp.Subs, sp.DiracDelta, sp.re, sp.im, sp.meijerg, sp.hyper)
_MAX_REGIONS = 150
_MAX_DEGREE = 40
_BITS = 256
_ESTIMATED_BITS = 48
_BISECTIONS = 200
_SCAN = [
    Fraction(m) * Fraction(10) ** k
    for k in (-100, -30, -15, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 15, 30, 100)
    for m in ((1, 2, 3, 5, 7) if abs(k) < 3 else (1,))
]


class Regions:
    """The parts into which the zeros of `borders` cut a domain."""

    def __init__(self, borders: Iterable[sp.Expr], domain: Domain, budget: Budget) -> None:
        self._domain, self._budget = domain, budget
        self._borders = {
            border: Values([border], domain.symbols) for border in borders if not domain.sign(border)
        }
        self.complete = True
        self.walked: list[Point] = []

    def points(self, starts: list[Point]) -> Iterator[Point]:
        """Points inside each region that can be found, and on its borders."""
        yield from self._walk(starts)
        for border in self._borders:
            signs = {self._sign(border, point) for point in (*starts, *self.walked)}
            if {1, -1} <= signs or not self._borders[border].certified or border.has(Computed, sp.RootSum):
                continue
            # A border that kept its sign on every line tried may still cross 0 near a peak.
            slopes = [border.diff(symbol) for symbol in self._domain.symbols if border.has(symbol)]
            slopes = [slope for slope in slopes if slope.free_symbols and not slope.has(*_UNWIELDY)]
            for point in (
                Regions([border, *slopes], self._domain, self._budget)._walk(starts) if slopes else ()
            ):
                self.walked.append(point)
                yield point

    def _walk(self, starts: list[Point]) -> Iterator[Point]:
        """Go from region to region along the axes."""
        queue = deque(starts if self._borders else ())
        seen: set[tuple[int | None, ...]] = set()
        while queue:
            start = queue.popleft()
            for symbol in self._domain.symbols:
                for values in self._stretches(start, symbol):
                    moved = [{**start, symbol: sp.Rational(v.numerator, v.denominator)} for v in values]
                    inside = [point for point in moved if self._domain.admits(point)]
                    if not inside or (signs := self._signs(inside[-1])) in seen:
                        continue
                    if len(seen) == _MAX_REGIONS:
                        self.complete = False
                        return
                    seen.add(signs)
                    queue.append(inside[-1])
                    self.walked += inside
                    yield from inside

    def finds_all(self, condition: sp.Basic) -> bool:
        """Whether a walk must meet `condition` if any point does: it is algebraic in a lone symbol."""
        symbols = condition.free_symbols
        if len(symbols) != 1 or self._domain.conditions:
            return False
        (symbol,) = symbols
        if any(
            span.free_symbols for s, span in self._domain.stated.items() if symbol in {s} | span.free_symbols
        ):
            return False
        roots = [_algebraic_roots(atom.lhs - atom.rhs, symbol, {}) for atom in condition.atoms(sp.Rel)]
        return all(found is not None and all(exact for _, exact in found) for found in roots)

    def _signs(self, point: Point) -> tuple[int | None, ...]:
        return tuple(self._sign(border, point) for border in self._borders)

    def _sign(self, border: sp.Expr, point: Point) -> int | None:
        step(self._budget)
        values = self._borders[border]
        return sign(values.at(point, _BITS if values.certified else _ESTIMATED_BITS)[0])

    def _stretches(self, start: Point, symbol: sp.Symbol) -> Iterator[list[Fraction]]:
        """For each zero on the line through `start`, and each stretch between two, some values in it."""
        span = self._domain.ranges[symbol].at(start)
        low, high = as_fraction(span.lower), as_fraction(span.upper)
        zeros = self._zeros(start, symbol, low, high)
        cuts = sorted(z for z in zeros if (low is None or z >= low) and (high is None or z <= high))
        if not cuts:
            return
        if span.whole:
            yield from ([Fraction(math.floor(cut) + shift)] for cut in cuts for shift in (-1, 0, 1))
            return
        for left, right in pairwise([low, *cuts, high]):
            if left != right:
                yield _inside(left, right)
        yield from ([cut] for cut in cuts if zeros[cut])

    def _zeros(
        self, start: Point, symbol: sp.Symbol, low: Fraction | None, high: Fraction | None
    ) -> dict[Fraction, bool]:
        """Where a border vanishes or has a pole, and whether that value is exact."""
        others = {s: value for s, value in start.items() if s != symbol}
        zeros: dict[Fraction, bool] = {}
        scanned = []
        for border in self._borders:
            if symbol in border.free_symbols:
                roots = _algebraic_roots(border, symbol, others)
                zeros.update(roots or ())
                scanned += [border] if roots is None else []
        grid = {spread(low, high, size, half) for size in _SCAN for half in (1, -1)} if scanned else set()
        # Inner borders go first: the zero of g lies inside the narrow piece |g| < c.
        for border in reversed(scanned):
            zeros.update(self._crossings(border, others, symbol, sorted({*zeros, *grid})))
        return zeros

    def _crossings(
        self, border: sp.Expr, others: Point, symbol: sp.Symbol, grid: list[Fraction]
    ) -> Iterator[tuple[Fraction, bool]]:
        def side(x: Fraction) -> int | None:
            return self._sign(border, {**others, symbol: sp.Rational(x.numerator, x.denominator)})

        certified = self._borders[border].certified
        signs = [(x, side(x)) for x in grid if certified or 1e-4 < abs(x) < 1e4]
        yield from ((x, True) for x, found in signs if found == 0)
        for (left, before), (right, after) in pairwise((x, found) for x, found in signs if found):
            if before == after:
                continue
            for _ in range(_BISECTIONS if certified else _ESTIMATED_BITS // 2):
                middle = (left + right) / 2
                left, right = (middle, right) if side(middle) == before else (left, middle)
            gap = right - left
            root = simplest_between(left - gap, right + gap)
            yield root, side(root) == 0


def _inside(left: Fraction | None, right: Fraction | None) -> list[Fraction]:
    """The simplest value between two ends, and one of no special form."""
    reach = 2 + 2 * max(abs(end) for end in (left, right) if end is not None)
    low = -reach if left is None else left
    high = reach if right is None else right
    width = high - low
    special = simple_between(low + width / 1000, high - width / 1000)
    return [
        special,
        simple_between(low + width * Fraction(3817, 10_000), low + width * Fraction(3818, 10_000)),
    ]


def _algebraic_roots(expr: sp.Expr, symbol: sp.Symbol, others: Point) -> list[tuple[Fraction, bool]] | None:
    """The real zeros and poles of a rational function with rational coefficients, or else None."""
    if (parts := _rational_function(expr, symbol, others)) is None:
        return None
    roots = []
    for factor, _ in (pair for part in parts if part.degree() > 0 for pair in part.factor()[1]):
        if factor.degree() == 1:
            roots.append((midpoint(-factor[0] / factor[1]), True))
            continue
        with precision(_BITS):
            found: Any = factor.complex_roots()  # flint's stubs leave out the multiplicities
            roots += [(midpoint(root.real), False) for root, _ in found if root.imag == 0]
    return roots


def _rational_function(
    expr: sp.Expr, symbol: sp.Symbol, others: Point
) -> tuple[flint.fmpq_poly, flint.fmpq_poly] | None:
    expr, one = others.get(expr, expr), flint.fmpq_poly([1])
    if expr.is_Rational or expr == symbol:
        return flint.fmpq_poly([0, 1] if expr == symbol else [flint.fmpq(expr.p, expr.q)]), one
    if expr.is_Pow and expr.exp.is_Integer:
        base, power = _rational_function(expr.base, symbol, others), abs(int(expr.exp))
        if base is None or power * max(1, *(part.degree() for part in base)) > _MAX_DEGREE:
            return None
        top, bottom = base if expr.exp > 0 else base[::-1]
        return top**power, bottom**power
    if not (expr.is_Add or expr.is_Mul):
        return None
    top, bottom = flint.fmpq_poly([int(expr.is_Mul)]), one
    for arg in expr.args:
        if (part := _rational_function(arg, symbol, others)) is None:
            return None
        top, bottom = top * part[0] if expr.is_Mul else top * part[1] + part[0] * bottom, bottom * part[1]
    return top, bottom


def unvisited_piece(
    exprs: list[sp.Expr], visited: list[Point], regions: Regions, domain: Domain
) -> sp.Basic | None:
    """The condition of a piece that holds none of the `visited` points, and is not known to be empty."""
    for node in free_parts(exprs):
        if not isinstance(node, sp.Piecewise):
            continue
        conditions = [condition for _, condition in node.args]
        index = Values([sp.Piecewise(*enumerate(conditions), (-1, True))], domain.symbols)
        bits = _BITS if index.certified else _ESTIMATED_BITS
        reached, met = (
            [index.at(point, bits)[0] for point in points] for points in (visited, regions.walked)
        )
        for place, condition in enumerate(conditions):
            own = sp.And(condition, *map(sp.Not, conditions[:place]))
            if any(value == place for value in reached) or domain.truth(own) is False:
                continue
            is_met = any(value == place for value in met)
            # An infinite piece or a special case was tried, and a side had no value there: oo - oo, or 0/0.
            if is_met and (node.args[place].expr.is_infinite or isinstance(condition, sp.Eq)):
                continue
            if is_met or not regions.finds_all(own):
                return own
    return None
