"""Arithmetic on triangular numbers, vertex by vertex."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from operator import sub, truediv
from typing import Any

import sympy as sp

from symrel.algebra.checks import real
from symrel.algebra.exact import exact
from symrel.errors import InputError, SymrelWarning
from symrel.notation.display import Displayed
from symrel.uncertainty.fuzzy import FuzzyNumber, Triangular, polygon
from symrel.uncertainty.interval import text
from symrel.uncertainty.operators import Operators
from symrel.uncertainty.order import compare


@dataclass(frozen=True, init=False, repr=False)
class Vertexwise(Displayed, Operators):
    """A triple with the arithmetic of Praba, Sujatha and Srikrishna, Section II.C.

    Each operator acts on the three vertices in turn, except that a crisp c minus (a1, a2, a3) is
    (c - a3, c - a2, c - a1). This is not the extension principle: it understates the spread of a
    difference or quotient, and warns when a result is out of order. `Triangular` is the sound choice.

    Parameters
    ----------
    *vertices : three numbers or formulas, a Triangular, or one value

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Vertexwise(4, 6, 9) - sr.Vertexwise(1, 2, 3)
    Vertexwise(3, 4, 6)
    """

    vertices: tuple[sp.Expr, ...]

    def __init__(self, *vertices: object) -> None:
        """Take three vertices, a `Triangular`, or one crisp value."""
        points = _triple(vertices[0] if len(vertices) == 1 else vertices)
        object.__setattr__(self, "vertices", points)
        _warn_if_disordered(self, stacklevel=3)

    @property
    def is_ordered(self) -> bool:
        """False when a vertex is known to lie above a later one, so that this is no fuzzy number."""
        return all(compare(*pair) != 1 for pair in combinations(map(exact, self.vertices), 2))

    def to_triangular(self) -> Triangular:
        """The triangular number with these vertices, which must be in order.

        Returns
        -------
        Triangular

        Raises
        ------
        InputError
            If the vertices are out of order.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Vertexwise(1, 2, 4).to_triangular()
        Triangular(1, 2, 4)
        """
        return Triangular(*self.vertices)

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> Vertexwise:
        return _unchecked(*map(function, self.vertices))

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self.vertices)

    def __neg__(self) -> Vertexwise:
        return _unchecked(*(-vertex for vertex in reversed(self.vertices)))

    @staticmethod
    def _operate(operator: Callable[..., Any], *operands: object) -> Vertexwise:
        first, second = operands
        if operator is truediv and any(vertex.is_zero for vertex in _triple(second)):
            raise InputError(f"cannot divide by {second!r}, which has a vertex at 0")
        mirrored = operator is sub and not isinstance(first, Vertexwise | Triangular | tuple | list)
        result = _unchecked(*map(operator, _triple(first), _triple(second)[:: -1 if mirrored else 1]))
        _warn_if_disordered(result, stacklevel=4)
        return result

    def __repr__(self) -> str:
        return f"Vertexwise({', '.join(map(text, self.vertices))})"

    def _latex(self, printer: Any) -> str:
        return printer._print(polygon(*self.vertices))


def _triple(value: object) -> tuple[sp.Expr, ...]:
    if isinstance(value, Triangular | Vertexwise):
        value = value.vertices
    elif not isinstance(value, tuple | list | FuzzyNumber):
        value = (value,) * 3
    if isinstance(value, FuzzyNumber) or len(value) != 3:
        raise InputError(f"arithmetic vertex by vertex needs three vertices, not {value!r}")
    return tuple(real(vertex, "a vertex") for vertex in value)


def _unchecked(*vertices: Any) -> Vertexwise:
    triple = object.__new__(Vertexwise)
    object.__setattr__(triple, "vertices", vertices)
    return triple


def _warn_if_disordered(triple: Vertexwise, stacklevel: int) -> None:
    if not triple.is_ordered:
        message = (
            f"{triple!r} is out of order, so it is no fuzzy number; arithmetic on Triangular keeps the order"
        )
        warnings.warn(message, SymrelWarning, stacklevel=stacklevel)
