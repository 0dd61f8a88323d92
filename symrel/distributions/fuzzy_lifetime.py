"""Lifetimes that are fuzzy numbers: each α-value is an ordinary random variable."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact, exact
from symrel.algebra.integration.definite import integrate
from symrel.algebra.tidying import tidy
from symrel.distributions.base import Distribution
from symrel.errors import InputError, LimitError
from symrel.notation.display import Displayed
from symrel.protocols import (
    ExprLike,
    Substitution,
)
from symrel.uncertainty.bounding import Bounder
from symrel.uncertainty.fuzzy import FuzzyNumber
from symrel.uncertainty.interval import Interval, ordered
from symrel.uncertainty.order import compare, greatest, least

_ZERO, _ONE = sp.S.Zero, sp.S.One


class FuzzyLifetime(Displayed):
    """A lifetime whose α-value grows with α. Its measures are fuzzy numbers, after Mozafari et al."""

    def _law(self, depth: sp.Expr, side: int) -> Distribution:
        """The α-value at α = (1 + side·depth)/2: shorter than the centre for a side of -1."""
        raise NotImplementedError

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> FuzzyLifetime:
        raise NotImplementedError

    @property
    def _hazard_falls(self) -> bool:
        """Whether the hazard rate is proved never to rise with α."""
        return False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the lifetime depends on."""
        return self._law(sp.S.Half, -1).free_symbols | self._law(sp.S.Half, 1).free_symbols

    def subs(self, values: Substitution) -> FuzzyLifetime:
        """The lifetime with values put in. Keys are symbols or their names.

        Parameters
        ----------
        values : dict

        Returns
        -------
        FuzzyLifetime

        Raises
        ------
        InputError
            If a value is outside its parameter's range.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(sr.symbols("a"))).subs({"a": 2}).center
        Exponential(rate=2)
        """
        return self._replace(bind_exact(values, self.free_symbols))

    def alpha_value(self, alpha: ExprLike) -> Distribution:
        """The crisp distribution of the α-value. A symbolic α must be known to lie on one side of 1/2.

        Parameters
        ----------
        alpha : number or formula
            A level in [0, 1].

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If a symbolic level may lie on either side of 1/2.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).alpha_value(1).mean()
        3/2
        """
        level = checks.probability(alpha, "the level alpha")
        side = compare(level, sp.S.Half)
        if side is None:
            raise InputError(
                f"the α-value differs on the two sides of 1/2, and {level} may be on either; give a number"
            )
        return self._law(side * (2 * level - 1), side or 1)

    def pdf(self, t: ExprLike, alpha: ExprLike) -> sp.Expr:
        """The density of the α-value at t: equation (7) of Mozafari et al.

        Parameters
        ----------
        t : number or formula
        alpha : number or formula
            A level in [0, 1].

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).pdf(2, alpha=0.5)
        exp(-2)
        """
        level = checks.probability(alpha, "the level alpha")
        if compare(level, sp.S.Half) is not None:
            return self.alpha_value(level).pdf(t)
        shorter, longer = (self._law(side * (2 * level - 1), side).pdf(t) for side in (-1, 1))
        ends = [(self.pdf(t, at), sp.Eq(level, at)) for at in (_ZERO, sp.S.Half)]
        return sp.Piecewise(*ends, (shorter, level < sp.S.Half), (longer, True))

    def reliability(self, t: ExprLike) -> FuzzyNumber:
        """The fuzzy survival function. Its α-value is the reliability of the lifetime's α-value (Lemma 4).

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).reliability(2).alpha_value(0.5)
        exp(-2)
        """
        return _FuzzyMeasure(self, "reliability", (exact(t, "the time"),), 1)

    def cdf(self, t: ExprLike) -> FuzzyNumber:
        """The fuzzy CDF. Its α-value is the CDF of the lifetime's (1 - α)-value (Definition 4).

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).cdf(2).alpha_value(0.5)
        1 - exp(-2)
        """
        return _FuzzyMeasure(self, "cdf", (exact(t, "the time"),), -1)

    def unreliability(self, t: ExprLike) -> FuzzyNumber:
        """The probability of failure by time t: the CDF.

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).unreliability(2).alpha_value(0.5)
        1 - exp(-2)
        """
        return self.cdf(t)

    def hazard(self, t: ExprLike) -> FuzzyNumber:
        """The α-cut is the range of the β-value's hazard rate, for β in [α/2, 1 - α/2] (Definition 8).

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).hazard(2).cut(1)
        Interval(1, 1)
        """
        return _FuzzyMeasure(
            self, "hazard", (checks.real(t, "the time"),), -1 if self._hazard_falls else None
        )

    def probability(self, a: ExprLike, b: ExprLike) -> FuzzyNumber:
        """The α-cut is the range of P(a < β-value ≤ b), for β in [α/2, 1 - α/2] (Definition 5).

        Parameters
        ----------
        a, b : number or formula
            The endpoints.

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).probability(1, 2).cut(1).lower
        -exp(-2) + exp(-1)
        """
        ends = exact(a, "the lower end"), exact(b, "the upper end")
        self._law(_ZERO, 1).probability(*ends)
        if ends[1] is sp.oo or ends[0].is_extended_nonpositive:
            return (
                self.reliability(ends[0])
                if ends[1] is sp.oo
                else self.cdf(ends[1]) - self._law(_ZERO, 1).cdf(ends[0])
            )
        return _FuzzyMeasure(self, "probability", ends, None)

    def mean(self) -> FuzzyNumber:
        """The fuzzy mean. Its α-value is the mean of the lifetime's α-value (Definition 6).

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).mean()
        Triangular(0.5, 1, 1.5)
        """
        return _FuzzyMeasure(self, "mean", (), 1)

    def mttf(self) -> FuzzyNumber:
        """The fuzzy mean time to failure: the mean.

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).mttf()
        Triangular(0.5, 1, 1.5)
        """
        return self.mean()

    def variance(self) -> sp.Expr:
        """The crisp variance: that of the α-value, integrated over α from 0 to 1 (Definition 6).

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).variance()
        41/36
        """
        if self._law(_ZERO, 1).variance() is sp.oo:
            return sp.oo
        depth = sp.Dummy("d", positive=True)
        both = self._law(depth, -1).variance() + self._law(depth, 1).variance()
        if both.has(sp.Integral):
            raise LimitError(
                "this variance is a double integral with no closed form, too slow to evaluate; "
                "take alpha_value(alpha).variance() at the levels of interest"
            )
        return tidy(integrate(both / 2, depth, 0, 1))

    def _in_system(self, build: Callable[[list[Any]], Distribution], parts: Sequence[Any]) -> FuzzyLifetime:
        return FuzzySystem(build, tuple(parts))


@dataclass(frozen=True, eq=False, repr=False)
class FuzzySystem(FuzzyLifetime):
    """A coherent system with fuzzy lifetimes among its parts. Its α-value is the system of their α-values."""

    # A bound method of the structure, which gives the system for other values of its parts.
    _build: Any
    _parts: tuple[Any, ...]

    @property
    def structure(self) -> Any:
        """The System whose parts are the fuzzy lifetimes."""
        return self._build.__self__

    def _law(self, depth: sp.Expr, side: int) -> Distribution:
        return self._build([p._law(depth, side) if isinstance(p, FuzzyLifetime) else p for p in self._parts])

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> FuzzyLifetime:
        return self.structure.subs(mapping)

    def __repr__(self) -> str:
        return repr(self.structure)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.structure))


@dataclass(frozen=True, eq=False, repr=False)
class _FuzzyMeasure(FuzzyNumber):
    """One measure of a fuzzy lifetime. `_trend` says how it moves as the lifetime grows, if that is known."""

    _lifetime: FuzzyLifetime
    _name: str
    _arguments: tuple[sp.Expr, ...]
    _trend: int | None

    def _at(self, depth: sp.Expr, side: int) -> sp.Expr:
        return getattr(self._lifetime._law(depth, side), self._name)(*self._arguments)

    def _cut(self, alpha: sp.Expr) -> Interval:
        if alpha == 1:
            centre = self._at(_ZERO, 1)
            return ordered(centre, centre)
        if self._trend is None:
            return self._range(1 - alpha)
        return ordered(*(self._guarded(1 - alpha, side * self._trend, alpha, (1, 0)) for side in (-1, 1)))

    def alpha_value(self, alpha: object) -> sp.Expr:
        level, half = checks.probability(alpha, "the level alpha"), sp.S.Half
        if self._trend is None or compare(level, half) is not None:
            return super().alpha_value(level)
        below, above = (
            self._guarded(side * (2 * level - 1), side * self._trend, level, (half, (side + 1) // 2))
            for side in (-1, 1)
        )
        pieces = [
            each.args if isinstance(each, sp.Piecewise) and each.has(sp.Eq) else [(each, True)]
            for each in (below, above)
        ]
        special = dict.fromkeys(piece for each in pieces for piece in each[:-1])
        return sp.Piecewise(*special, (pieces[0][-1][0], level < half), (pieces[1][-1][0], True))

    def _guarded(self, depth: sp.Expr, side: int, level: sp.Expr, levels: tuple[Any, Any]) -> sp.Expr:
        """The measure, with cases of their own for the depths 0 and 1, which are at `levels`.

        The formula is 0/0 at the centre, and divides by 0 where a lifetime shrinks to nothing.
        """
        value = self._at(depth, side)
        if level.is_number:
            return value
        cases = [(_ZERO, levels[0]), *[(_ONE, levels[1])] * (side < 0)]
        return sp.Piecewise(*((self._at(d, side), sp.Eq(level, at)) for d, at in cases), (value, True))

    def _range(self, reach: sp.Expr) -> Interval:
        depth = sp.Dummy("d", positive=True)
        within = {depth: ordered(_ZERO, _ONE)} if reach.free_symbols else None
        bounder = Bounder(within=within)
        sides = [bounder.range(self._at(depth, side), {depth: ordered(_ZERO, reach)}) for side in (-1, 1)]
        return ordered(least(*(each.lower for each in sides)), greatest(*(each.upper for each in sides)))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self._lifetime.free_symbols.union(*(argument.free_symbols for argument in self._arguments))

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        arguments = (argument.subs(mapping, simultaneous=True) for argument in self._arguments)
        return getattr(self._lifetime._replace(mapping), self._name)(*arguments)

    def __repr__(self) -> str:
        return f"{self._lifetime!r}.{self._name}({', '.join(map(checks.shown, self._arguments))})"
