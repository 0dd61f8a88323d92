"""Fuzzy numbers, as nested intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol, TypeAlias

import sympy as sp

from symrel.algebra.checks import probability, real
from symrel.algebra.exact import bind_exact, exact
from symrel.algebra.steps import record, unrecorded
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.numerics.nodes import Computed
from symrel.protocols import ExprLike, FuzzyLike, IntervalLike, Substitution, SymbolLike, supports
from symrel.uncertainty.interval import Interval, as_interval, raised
from symrel.uncertainty.inversion import last_at_least
from symrel.uncertainty.operators import Operators
from symrel.uncertainty.order import compare
from symrel.uncertainty.premises import Presuming, presuming

CutEnd: TypeAlias = "ExprLike | Callable[[sp.Symbol], ExprLike]"

_HALF = sp.S.Half


class _Constructors:
    """The base class builds numbers of its subclasses through these. The module `cuts` fills them in."""

    read: Callable[[object, str], FuzzyNumber]
    from_cuts: Callable[[Any, Any, Any], FuzzyNumber]
    mapped: Callable[[FuzzyNumber, Callable[[sp.Expr], Any]], FuzzyNumber]
    cut_by_cut: Callable[[Callable[..., Interval], Sequence[FuzzyNumber]], FuzzyNumber]


constructors = _Constructors()


class WeighsFuzzyEvents(Protocol):
    """A distribution."""

    def _event_probability(self, event: FuzzyNumber) -> sp.Expr: ...

    def _event_expectation(
        self, event: FuzzyNumber, function: Callable[[sp.Expr], Any] | None
    ) -> sp.Expr: ...


class FuzzyNumber(Displayed, Presuming, Operators):
    """A fuzzy number: a family of nested intervals, its α-cuts, for α from 0 to 1.

    Make one with `Triangular`, `Trapezoidal`, `LR`, `FuzzyNumber.from_cuts` or `extend`. The operators
    follow Zadeh's extension principle, so they act on each cut as on independent intervals. A quantity
    used twice counts as two; `extend` treats it as one.

    Examples
    --------
    >>> import symrel as sr
    >>> product = sr.Triangular(1, 2, 3) * sr.Triangular(2, 3, 5)
    >>> product.cut(0.5)
    Interval(3.75, 10)
    """

    def _cut(self, alpha: sp.Expr) -> Interval:
        """The cut at an exact level in [0, 1], which may be a formula."""
        raise NotImplementedError

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        """The same number with exact values put in for symbols."""
        raise NotImplementedError

    @staticmethod
    def from_cuts(
        lower: CutEnd | Callable[[sp.Symbol], IntervalLike] | Mapping[Any, IntervalLike],
        upper: CutEnd | None = None,
        alpha: SymbolLike | None = None,
    ) -> FuzzyNumber:
        """The fuzzy number whose α-cut is [lower, upper].

        The ends are formulas in the symbol `alpha`, or functions that build such formulas. One argument
        will also do: a function from α to a pair, or a dict from levels (0 and 1 among them) to pairs,
        which is joined by straight lines. Numeric cuts are checked to be nested at 33 levels.

        Parameters
        ----------
        lower, upper : formula or function
            The endpoints of the cut. `lower` alone may be a function that gives a pair, or a dict of cuts.
        alpha : symbol, optional
            The level, if the formulas hold other symbols too.

        Returns
        -------
        FuzzyNumber

        Raises
        ------
        InputError
            If the cuts are not nested.

        Examples
        --------
        >>> import symrel as sr
        >>> alpha = sr.symbols("alpha")
        >>> sr.FuzzyNumber.from_cuts(alpha**2, 2 - alpha, alpha).membership(0.25)
        1/2
        """
        return constructors.from_cuts(lower, upper, alpha)

    def cut(self, alpha: ExprLike) -> Interval:
        """The values whose membership is at least `alpha`, a number or symbol. Level 0 gives the support.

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
        >>> sr.Triangular(1, 2, 4).cut(0.5)
        Interval(1.5, 3)
        """
        return presuming(self._cut(probability(alpha, "the level alpha")), self)

    @property
    def support(self) -> Interval:
        """The 0-cut: the smallest closed interval outside which the membership is 0."""
        return self.cut(0)

    @property
    def core(self) -> Interval:
        """The 1-cut: the values of full membership."""
        return self.cut(1)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the number depends on."""
        level = new_level()
        return self._cut(level).free_symbols - {level}

    def subs(self, values: Substitution) -> FuzzyNumber:
        """The fuzzy number with values put in. Keys are symbols or their names.

        Parameters
        ----------
        values : dict
            The keys are symbols or their names.

        Returns
        -------
        FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(1, 2, sr.symbols("b")).subs({"b": 4})
        Triangular(1, 2, 4)
        """
        mapping = bind_exact(values, self.free_symbols | self._presumed_symbols())
        premises = self._after(mapping)
        return presuming(self._replace(mapping), premises)

    def membership(self, x: ExprLike) -> sp.Expr:
        """The highest level whose cut holds `x`.

        Parameters
        ----------
        x : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(1, 2, 4).membership(3)
        1/2
        """
        point = exact(x, "x")
        if point.is_infinite:
            return sp.S.Zero
        (start, end), (left, right) = as_interval(self.support), as_interval(self.core)
        lingers = self._may_linger()
        # Each case is its value, and the comparison `first` < `second` (or ≤) under which it holds.
        cases: list[tuple[Callable[[], sp.Expr], sp.Expr, sp.Expr, bool]] = [
            (lambda: sp.S.Zero, point, start, lingers or start == left or not (left - start).is_number),
            (lambda: self._side(point, rising=True), point, left, True),
            (lambda: sp.S.One, point, right, False),
            (lambda: self._side(point, rising=False), point, end, not lingers),
        ]
        flat = [start == -sp.oo, start == left, False, right == end]
        pieces: list[tuple[sp.Expr, sp.Basic]] = []
        for (value, first, second, strict), skipped in zip(cases, flat, strict=True):
            order = compare(first, second)
            if skipped or order == 1 or (order == 0 and strict):
                continue
            if order is not None:
                return sp.Piecewise(*pieces, (value(), True))
            pieces.append((value(), first < second if strict else first <= second))
        return sp.Piecewise(*pieces, (0, True))

    def _may_linger(self) -> bool:
        """Whether the cuts may keep to an edge of the support for a while, which gives it a membership."""
        return any(end.has(sp.Min, sp.Max, sp.Piecewise, Computed) for end in self._cut(new_level()))

    def _side(self, x: sp.Expr, rising: bool) -> sp.Expr:
        """The membership of a point between the edge of the support and the core."""
        level = new_level()
        cut = self._cut(level)
        falling, value = (-cut.lower, -x) if rising else (cut.upper, x)
        return last_at_least(falling, level, value, sp.S.One)

    def alpha_value(self, alpha: ExprLike) -> sp.Expr:
        """The lower end of the 2α-cut for α ≤ 1/2, and the upper end of the 2(1 - α)-cut above.

        This is Remark 1 of Mozafari, Khanjari and Akbari.

        Parameters
        ----------
        alpha : number or symbol
            A level from 0 to 1.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(1, 2, 4).alpha_value(0.75)
        3
        """
        level = probability(alpha, "the level alpha")
        order = compare(level, _HALF)
        if order is not None:
            return self._cut(2 * level).lower if order <= 0 else self._cut(2 - 2 * level).upper
        return sp.Piecewise(
            (self._cut(2 * level).lower, level <= _HALF), (self._cut(2 - 2 * level).upper, True)
        )

    def squared_distance(self, other: FuzzyLike | ExprLike) -> sp.Expr:
        """The integral over α in [0, 1] of the squared difference of two numbers' α-values.

        This is the d of Definition 6 in Mozafari, Khanjari and Akbari.

        Parameters
        ----------
        other : FuzzyNumber, vertices, interval or number

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(1, 2, 4).squared_distance(2)
        5/6
        """
        level = new_level()
        ours, theirs = self._cut(level), constructors.read(other, "the other number")._cut(level)
        squares = sp.Add(*((a - b) ** 2 for a, b in zip(ours, theirs, strict=True)))
        return _over_levels(
            "half of the α-values lie on each side, so the squared distance is", squares / 2, level
        )

    def centroid(self) -> sp.Expr:
        """The centre of the area under the membership function: ∫x·μ(x) dx / ∫μ(x) dx.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Trapezoidal(1, 2, 3, 5).centroid()
        14/5
        """
        level = new_level()
        lower, upper = self._cut(level)
        if lower == upper:
            return lower
        area = _over_levels("cut by cut, the area under the membership function is", upper - lower, level)
        moment = _over_levels("and its first moment is", (upper**2 - lower**2) / 2, level)
        return exact(moment / area, f"the centroid of {self!r}")

    def probability(self, distribution: WeighsFuzzyEvents) -> sp.Expr:
        """Zadeh's probability of this fuzzy event: E[μ(X)], where X has the given distribution.

        Parameters
        ----------
        distribution : Distribution

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(0, 1, 2).probability(sr.Exponential(rate=1))
        -2*exp(-1) + exp(-2) + 1
        """
        return _weighing(distribution)._event_probability(self)

    def expectation(
        self, distribution: WeighsFuzzyEvents, function: Callable[[sp.Expr], Any] | None = None
    ) -> sp.Expr:
        """The mean of X, or of `function`(X), given this fuzzy event: E[g(X)·μ(X)] / E[μ(X)].

        Parameters
        ----------
        distribution : Distribution
        function : callable, optional
            Builds g from a SymPy symbol.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If the event has probability 0.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(0, 1, 3).expectation(sr.Uniform(0, 10))
        4/3
        """
        return _weighing(distribution)._event_expectation(self, function)

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> FuzzyNumber:
        self._check_evaluated(function)
        return constructors.mapped(self, function)

    def __neg__(self) -> FuzzyNumber:
        return self._operate(Interval.__neg__, self)

    def __abs__(self) -> FuzzyNumber:
        return self._operate(Interval.__abs__, self)

    @staticmethod
    def _operate(operator: Callable[..., Any], *operands: object) -> FuzzyNumber:
        return constructors.cut_by_cut(operator, [constructors.read(each, "an operand") for each in operands])

    def __pow__(self, exponent: object) -> FuzzyNumber:
        if isinstance(exponent, FuzzyNumber):
            return exponent.__rpow__(self)
        power = real(exponent, "the exponent of a fuzzy number")
        return self._operate(lambda base: base**power, self)

    def __rpow__(self, base: object) -> FuzzyNumber:
        number = constructors.read(base, "the base")
        return self._operate(
            partial(raised, within=(as_interval(number.support), as_interval(self.support))), number, self
        )

    def __repr__(self) -> str:
        return f"<FuzzyNumber with support {self.support!r} and core {self.core!r}>"

    def _latex(self, printer: Any) -> str:
        taken = {symbol.name for symbol in self.free_symbols}
        level = sp.Symbol("alpha'" if "alpha" in taken else "alpha", positive=True)
        return rf"{printer._print(level)} \mapsto {printer._print(self._cut(level))}"


def new_level() -> sp.Symbol:
    """A symbol for α that meets none of the caller's."""
    return sp.Dummy("alpha", positive=True)


def cut_at(number: FuzzyNumber, level: sp.Expr) -> Interval:
    """The cut at an exact level that needs no check."""
    return number._cut(level)


def with_values(number: FuzzyNumber, values: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
    """`subs`, for exact values that are already matched to their symbols."""
    return number._replace(values)


def side_membership(number: FuzzyNumber, x: sp.Expr, rising: bool) -> sp.Expr:
    """The membership of a point between the edge of the support and the core."""
    return number._side(x, rising)


def _weighing(distribution: object) -> WeighsFuzzyEvents:
    if not supports(distribution, WeighsFuzzyEvents):
        raise InputError(
            f"a fuzzy event needs a distribution, such as Exponential(rate=1), not {distribution!r}"
        )
    return distribution


def _over_levels(reason: str, formula: sp.Expr, level: sp.Symbol) -> sp.Expr:
    from symrel.algebra.integration.definite import integrate
    from symrel.uncertainty.extremes import Extreme, OverSearches

    with unrecorded():
        result = integrate(formula, level, sp.S.Zero, sp.S.One)
    record(reason, sp.Integral(formula, (level, 0, 1)), result)
    return OverSearches(result) if formula.has(Extreme) and result.has(sp.Integral) else result
