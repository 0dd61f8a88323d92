"""Every real point at which a formula changes sign, or NoRule where some might be missed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra.integration.integrands import limit_at
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.rational import degree_bound
from symrel.algebra.inversion import INVERSES, invert
from symrel.algebra.powers import power
from symrel.algebra.signs import sign_between
from symrel.algebra.tidying import factored
from symrel.algebra.tidying.shortening import related_powers

_BOUNDED = (sp.exp, sp.erf, sp.erfc, sp.tanh, sp.atan)


@dataclass(frozen=True)
class Crossings:
    """Solves for x. The points may lie outside the range, which only serves to settle signs."""

    x: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign throughout the range, if that is plain."""
        return sign_between(expr, self.x, self.lower, self.upper)

    def sign_changes(self, level: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
        """Each point where the level may change sign, with the condition that it exists."""
        with suppress(NoRule):
            return list(self._zeros(level))
        # A monotone level crosses 0 once, if its signs at the ends differ.
        trend, x = self.sign(level.diff(self.x)), self.x
        point = invert(level, x, sp.S.Zero, self.lower, self.upper, increasing=trend == 1) if trend else None
        if point is None or self.lower is -sp.oo:
            raise NoRule
        first, last = (trend * limit_at(level, x, end) for end in (self.lower, self.upper))
        return [(point, sp.And(first < 0, last > 0))]

    def _zeros(self, side: sp.Expr, target: sp.Expr = sp.S.Zero) -> Iterator[tuple[sp.Expr, sp.Basic]]:
        """Every real x at which side = target, each with the condition that it exists."""
        x = self.x
        if side == x:
            yield target, sp.true
            return
        for inner, value, condition in self._undone(side, target):
            if condition != sp.false:
                yield from ((point, condition & test) for point, test in self._zeros(inner, value))

    def _undone(self, side: sp.Expr, target: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, Any]]:
        x = self.x
        if side.is_Add or side.is_Mul:
            rest, part = side.as_independent(x, as_Add=side.is_Add)
            if part != side:
                return [(part, target - rest if side.is_Add else target / rest, sp.true)]
            if side.is_Mul and target == 0:
                return [(factor, target, sp.true) for factor in side.args if not self.sign(factor)]
            return self._quadratic(side, target)
        if side.is_Pow and not side.base.has(x):
            return [(side.exp, sp.log(target) / sp.log(side.base), target > 0)]
        if side.is_Pow and not side.exp.has(x):
            base, exponent = side.args
            if target == 0:
                return [] if exponent.is_negative else [(base, target, sp.true)]
            if exponent == -1:
                return [(base, 1 / target, sp.true)]
            if exponent.is_odd:
                return [(base, sp.sign(target) * power(sp.Abs(target), 1 / exponent), sp.true)]
            if exponent.is_even or not exponent.is_integer or self.sign(base) == 1:
                sides = (1, -1) if exponent.is_even and self.sign(base) != 1 else (1,)
                return [(base, each * power(target, 1 / exponent), target > 0) for each in sides]
        if type(side) in _BOUNDED:
            low, high = sorted(side.func(end) for end in (-sp.oo, sp.oo))
            reached = sp.And(target > low, high is sp.oo or target < high)
            return [(side.args[0], INVERSES[type(side)][0](target), reached)]
        if type(side) in (sp.log, sp.sinh, sp.asinh, sp.atanh, sp.erfinv):
            return [(side.args[0], INVERSES[type(side)][0](target), sp.true)]
        raise NoRule

    def _quadratic(self, side: sp.Expr, target: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, Any]]:
        """Solve for a side that is at most quadratic in x, or in one part that holds x."""
        x, y, level = self.x, sp.Dummy(), side - target
        related, back = related_powers(level)
        options = [
            (part, level.xreplace({part: y}))
            for part in sp.preorder_traversal(side)
            if part.has(x) and part != side
        ]
        options += [(part, related.xreplace(back | {symbol: y})) for symbol, part in back.items()]
        for part, outer in options:
            if outer.has(x) or not outer.is_rational_function(y):
                continue
            top = sp.fraction(factored(outer))[0]
            if not top.is_polynomial(y) or not 0 < degree_bound(top, y) <= 2:
                continue
            c, b, a = (sp.Poly(top, y).nth(n) for n in range(3))
            if a == 0:
                return [(part, -c / b, sp.true)]
            gap = b**2 - 4 * a * c
            return [(part, (each * sp.sqrt(gap) - b) / (2 * a), gap > 0) for each in (1, -1)]
        raise NoRule
