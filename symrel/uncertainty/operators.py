"""The four operators of arithmetic, written once for the imprecise numbers."""

from __future__ import annotations

from collections.abc import Callable
from operator import add, mul, sub, truediv
from typing import Any


def _pair(operator: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def forward(x: Operators, y: object) -> Any:
        return (
            NotImplemented if isinstance(y, Operators) and y._rank > x._rank else x._operate(operator, x, y)
        )

    return forward, lambda x, y: x._operate(operator, y, x)


class Operators:
    """Gives `+`, `-`, `*` and `/`, from either side, to a class that says how to apply an operator."""

    # NumPy scalars then leave the arithmetic to this class.
    __array_ufunc__ = None
    # Of two kinds of number, the one of higher rank does the arithmetic.
    _rank = 0

    @staticmethod
    def _operate(operator: Callable[..., Any], *operands: object) -> Any:
        raise NotImplementedError

    __add__, __radd__ = _pair(add)
    __sub__, __rsub__ = _pair(sub)
    __mul__, __rmul__ = _pair(mul)
    __truediv__, __rtruediv__ = _pair(truediv)
