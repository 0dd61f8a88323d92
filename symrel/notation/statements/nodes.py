"""Probabilities, moments and events as a document writes them. Nothing here is ever worked out."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean


class _Inert(sp.Expr):
    """Its arguments are what it is of, and then what is given, which is `true` for nothing."""

    is_commutative = True
    is_real = True
    is_number = False
    letter: ClassVar[str]

    def __new__(cls, *arguments: sp.Basic) -> _Inert:
        count = 2 if cls is Covariance else 1
        return super().__new__(cls, *map(sp.sympify, arguments), *[sp.true] * (len(arguments) == count))

    @property
    def given(self) -> Boolean:
        return self.args[-1]

    def _latex(self, printer: Any) -> str:
        *parts, given = map(printer._print, self.args)
        inside = ", ".join(parts) + rf" \mid {given}" * (self.given is not sp.true)
        return rf"\operatorname{{{self.letter}}}\left[{inside}\right]"

    def _sympystr(self, printer: Any) -> str:
        *parts, given = map(printer._print, self.args)
        return f"{self.letter}[{', '.join(parts)}{f' | {given}' * (self.given is not sp.true)}]"


class Probability(_Inert):
    """Probability(event, given)."""

    letter = "P"


class Expectation(_Inert):
    """Expectation(quantity, given)."""

    letter = "E"


class Variance(_Inert):
    """Variance(quantity, given)."""

    letter = "Var"


class Covariance(_Inert):
    """Covariance(first, second, given)."""

    letter = "Cov"


class _OpaqueCondition(Boolean):
    @property
    def binary_symbols(self) -> set[sp.Basic]:
        return set()


class Occurs(_OpaqueCondition):
    """An event that is only named, as A is in P(A), or a quantity that is given, as θ is in P(T > t | θ)."""

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.args[0]))

    _sympystr = _latex


class Belongs(_OpaqueCondition):
    """Belongs(x, S), for a set that is only named."""

    def _latex(self, printer: Any) -> str:
        return r" \in ".join(map(printer._print, self.args))

    def _sympystr(self, printer: Any) -> str:
        return " in ".join(map(printer._print, self.args))
