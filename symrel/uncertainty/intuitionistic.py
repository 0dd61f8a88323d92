"""Intuitionistic fuzzy numbers, in Atanassov's sense, as pairs of ordinary ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra.checks import probability, shown
from symrel.algebra.exact import bind_exact
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.protocols import ExprLike, FuzzyLike, Substitution
from symrel.uncertainty.fuzzy import FuzzyNumber, Polygonal, as_fuzzy
from symrel.uncertainty.interval import Interval, as_interval
from symrel.uncertainty.operators import Operators
from symrel.uncertainty.order import compare


@dataclass(frozen=True, init=False, repr=False)
class Intuitionistic(Displayed, Operators):
    """A number whose membership is that of `inner`, and whose non-membership is 1 minus that of `outer`.

    `extend` and the operators act on the two parts in turn.

    Parameters
    ----------
    inner, outer : FuzzyNumber, three or four vertices, or interval
        Each cut of `outer` must hold that of `inner`, so that the two degrees sum to at most 1.

    Raises
    ------
    InputError
        If a cut of `inner` reaches outside that of `outer`.

    Examples
    --------
    >>> import symrel as sr
    >>> lam = sr.symbols("lambda")
    >>> life = sr.extend(1 / lam, {lam: sr.Intuitionistic((2, 4, 6), (1, 4, 8))})
    >>> life.membership_cut(0.5), life.non_membership_cut(0.25)
    (Interval(0.2, 1/3), Interval(0.2, 4/13))
    """

    inner: FuzzyNumber
    outer: FuzzyNumber

    _rank = 1

    def __init__(self, inner: FuzzyLike | ExprLike, outer: FuzzyLike | ExprLike) -> None:
        parts = as_fuzzy(inner, "the inner number"), as_fuzzy(outer, "the outer number")
        steps = 1 if all(isinstance(part, Polygonal) for part in parts) else 16
        for level in (sp.Rational(k, steps) for k in range(steps + 1)):
            small, large = (as_interval(part.cut(level)) for part in parts)
            if compare(large.lower, small.lower) == 1 or compare(small.upper, large.upper) == 1:
                raise InputError(
                    f"at level {shown(level)} the inner cut {small} is not inside the outer cut {large}, so "
                    "membership and non-membership would sum to more than 1; give the narrower number first"
                )
        vars(self).update(inner=parts[0], outer=parts[1])

    def membership_cut(self, alpha: ExprLike) -> Interval:
        """The values whose membership is at least `alpha`.

        Parameters
        ----------
        alpha : number or symbol
            A level from 0 to 1.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Intuitionistic((2, 4, 6), (0, 4, 8)).membership_cut(0.5)
        Interval(3, 5)
        """
        return self.inner.cut(alpha)

    def non_membership_cut(self, beta: ExprLike) -> Interval:
        """The values whose non-membership is at most `beta`.

        Parameters
        ----------
        beta : number or symbol
            A level from 0 to 1.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Intuitionistic((2, 4, 6), (0, 4, 8)).non_membership_cut(0.25)
        Interval(3, 5)
        """
        return self.outer.cut(1 - probability(beta, "the level beta"))

    def membership(self, x: ExprLike) -> sp.Expr:
        """The degree to which a value belongs to the number.

        Parameters
        ----------
        x : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Intuitionistic((2, 4, 6), (0, 4, 8)).membership(3)
        1/2
        """
        return self.inner.membership(x)

    def non_membership(self, x: ExprLike) -> sp.Expr:
        """The degree to which a value does not belong to the number.

        Parameters
        ----------
        x : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Intuitionistic((2, 4, 6), (0, 4, 8)).non_membership(3)
        1/4
        """
        return 1 - self.outer.membership(x)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the number depends on."""
        return self.inner.free_symbols | self.outer.free_symbols

    def subs(self, values: Substitution) -> Intuitionistic:
        """The number with values put in, and checked again.

        Parameters
        ----------
        values : dict
            The keys are symbols or their names.

        Returns
        -------
        Intuitionistic

        Examples
        --------
        >>> import symrel as sr
        >>> a = sr.symbols("a")
        >>> sr.Intuitionistic((2, 4, 6), (0, 4, a)).subs({a: 9})
        Intuitionistic(Triangular(2, 4, 6), Triangular(0, 4, 9))
        """
        mapping = bind_exact(values, self.free_symbols)
        return Intuitionistic(self.inner.subs(mapping), self.outer.subs(mapping))

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> Intuitionistic:
        return part_by_part(lambda part: part._map_formulas(function), self)

    @staticmethod
    def _operate(operator: Callable[..., Any], *operands: object) -> Intuitionistic:
        return part_by_part(operator, *operands)

    def __neg__(self) -> Intuitionistic:
        return 0 - self

    def __pow__(self, exponent: object) -> Intuitionistic:
        return part_by_part(pow, self, exponent)

    def __rpow__(self, base: object) -> Intuitionistic:
        return part_by_part(pow, base, self)

    def __repr__(self) -> str:
        return f"Intuitionistic({self.inner!r}, {self.outer!r})"

    def _latex(self, printer: Any) -> str:
        return rf"\left\langle {printer._print(self.inner)};\ {printer._print(self.outer)}\right\rangle"


def part_by_part(function: Callable[..., FuzzyNumber], *operands: object) -> Intuitionistic:
    """Apply a function to the inner parts, and to the outer. Any other operand serves as both."""
    inner, outer = zip(
        *((x.inner, x.outer) if isinstance(x, Intuitionistic) else (x, x) for x in operands), strict=True
    )
    number = object.__new__(Intuitionistic)
    vars(number).update(inner=function(*inner), outer=function(*outer))
    return number
