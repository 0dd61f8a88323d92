"""A key under which work done on balls can be kept."""

from __future__ import annotations

from collections.abc import Sequence

from flint import ctx, fmpq

from symrel.numerics.arithmetic.balls import Ball


class BallKey:
    """Finite real balls at the working precision, equal to others only if their midpoints and radii are."""

    def __init__(self, values: Sequence[Ball]) -> None:
        self.values = values
        exact = [(x.p, x.q) if type(x) is fmpq else (x.mid().man_exp(), x.rad().man_exp()) for x in values]
        self._key = (ctx.prec, *exact)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BallKey) and self._key == other._key
