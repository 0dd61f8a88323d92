"""The range of an integral, and the account of what diverges in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from symrel.algebra.signs import sign
from symrel.algebra.tidying.factoring import tidy_fraction, vanishes


class NoRule(Exception):
    """No rule of the table gives this integral."""


class IntegrationRange:
    """x from a finite `lower` to `upper`, which may be oo.

    The terms of an integrand may diverge one by one and still cancel, as in (1 - exp(-x))/x. So each rule
    returns Hadamard's finite part, and books what it left out here.
    """

    def __init__(self, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> None:
        self.x, self.lower, self.upper = x, lower, upper
        self.unbounded = upper is sp.oo
        # What the rules assumed in order to converge.
        self.conditions: list[sp.Basic] = []
        # The coefficient of the term that is being integrated.
        self.weight: sp.Expr = sp.S.One
        self._growth: dict[tuple[sp.Expr, sp.Expr], list[sp.Expr]] = defaultdict(list)
        self._deferred: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)

    def between(self, primitive: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """primitive(upper) - primitive(lower), for a primitive that vanishes at infinity."""
        return (0 if self.unbounded else primitive(self.upper)) - primitive(self.lower)

    def grows(self, end: sp.Expr, order: sp.Expr | int, coefficient: sp.Expr) -> None:
        """Book a part that grows without bound at an end: like a power of that order, or like a log at 0."""
        self._growth[end, sp.sympify(order, strict=True)].append(self.weight * coefficient)

    def defer(self, constant: sp.Expr, coefficient: sp.Expr) -> None:
        """Book a finite part that is likely to cancel against others with the same constant."""
        self._deferred[constant].append(self.weight * coefficient)

    def deferred(self) -> sp.Expr:
        """What is left of the deferred parts."""
        sums = {constant: sp.Add(*parts) for constant, parts in self._deferred.items()}
        return sp.Add(
            *(constant * tidy_fraction(total) for constant, total in sums.items() if not vanishes(total))
        )

    def divergence(self) -> sp.Expr | None:
        """oo or -oo if the booked parts do not cancel, and None if they do."""
        leading: dict[sp.Expr, tuple[sp.Expr, sp.Expr]] = {}
        for (end, order), parts in self._growth.items():
            if not vanishes(coefficient := sp.Add(*parts)):
                if not order.is_number:
                    raise NoRule
                if end not in leading or order > leading[end][0]:
                    leading[end] = order, coefficient
        signs = {sign(tidy_fraction(coefficient)) for _, coefficient in leading.values()}
        if signs not in (set(), {1}, {-1}):
            raise NoRule
        return signs.pop() * sp.oo if signs else None
