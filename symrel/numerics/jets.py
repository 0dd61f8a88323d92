"""Forward automatic differentiation of sums and products, to any order and along several directions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any


class Jet:
    """A polynomial in a few small steps, one for each direction, cut off above the orders wanted."""

    __array_ufunc__ = None

    def __init__(self, terms: dict[tuple[int, ...], Any], orders: tuple[int, ...]) -> None:
        self.terms, self.orders = terms, orders

    @classmethod
    def moving(cls, value: Any, rates: Iterable[tuple[int, Any]], orders: Sequence[int]) -> Jet:
        """A value that changes at each rate along the direction of that number."""
        origin = (0,) * len(orders)
        steps = {(*origin[:place], 1, *origin[place + 1 :]): rate for place, rate in rates}
        return cls({origin: value, **steps}, tuple(orders))

    def derivative(self, zero: Any = 0) -> Any:
        """The mixed derivative of the highest orders."""
        return self.terms.get(self.orders, zero) * math.prod(map(math.factorial, self.orders))

    def __add__(self, other: Any) -> Jet:
        terms = dict(self.terms)
        for powers, value in (
            other if isinstance(other, Jet) else Jet.moving(other, (), self.orders)
        ).terms.items():
            terms[powers] = terms.get(powers, 0) + value
        return Jet(terms, self.orders)

    def __mul__(self, other: Any) -> Jet:
        if not isinstance(other, Jet):
            return Jet({powers: value * other for powers, value in self.terms.items()}, self.orders)
        terms: dict[tuple[int, ...], Any] = {}
        for (left, first), (right, second) in product(self.terms.items(), other.terms.items()):
            powers = tuple(map(int.__add__, left, right))
            if all(map(int.__le__, powers, self.orders)):
                terms[powers] = terms.get(powers, 0) + first * second
        return Jet(terms, self.orders)

    __radd__, __rmul__ = __add__, __mul__
