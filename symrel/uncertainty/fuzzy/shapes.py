"""Triangular, trapezoidal and LR fuzzy numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, Literal, Self, TypeAlias

import sympy as sp

from symrel.algebra.checks import choice, count, nonnegative, real, shown
from symrel.algebra.exact import exact
from symrel.algebra.powers import held, put
from symrel.errors import InputError
from symrel.protocols import ExprLike, IntervalLike
from symrel.uncertainty.fuzzy.number import FuzzyNumber
from symrel.uncertainty.interval import Interval, as_interval, ordered, text
from symrel.uncertainty.inversion import last_at_least
from symrel.uncertainty.order import compare
from symrel.uncertainty.premises import in_order, presuming


@dataclass(frozen=True, init=False, repr=False)
class Polygonal(FuzzyNumber):
    """A fuzzy number with straight sides, given by its vertices from left to right."""

    vertices: tuple[sp.Expr, ...]

    def __init__(self, *vertices: object) -> None:
        name = type(self).__name__
        points = tuple(real(vertex, f"a vertex of {name}") for vertex in vertices)
        if any(compare(first, second) == 1 for first, second in combinations(points, 2)):
            listed = ", ".join(map(shown, points))
            raise InputError(
                f"the vertices of {name}({listed}) are out of order; give them from left to right"
            )
        object.__setattr__(self, "vertices", points)
        self._presume(in_order(points))

    @classmethod
    def _trusted(cls, *vertices: Any) -> Self:
        number = object.__new__(cls)
        object.__setattr__(number, "vertices", vertices)
        return number

    def _corners(self) -> list[sp.Expr]:
        return [exact(self.vertices[index]) for index in (0, 1, -2, -1)]

    def _cut(self, alpha: sp.Expr) -> Interval:
        a, b, c, d = self._corners()
        return ordered(_between(a, b, alpha), _between(d, c, alpha))

    def _may_linger(self) -> bool:
        return False

    def _side(self, x: sp.Expr, rising: bool) -> sp.Expr:
        a, b, c, d = self._corners()
        return (x - a) / (b - a) if rising else (d - x) / (d - c)

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> Self:
        return type(self)(*(put(exact(vertex), mapping) for vertex in self.vertices))

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> Self:
        number = self._trusted(*map(function, self.vertices))
        if isinstance(number.vertices[0], sp.Basic):
            return presuming(number, self)
        self._check_evaluated(function)
        return number

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(text, self.vertices))})"

    def _latex(self, printer: Any) -> str:
        return r"\left(" + r",\ ".join(printer._print(vertex) for vertex in self.vertices) + r"\right)"


def _between(foot: sp.Expr, peak: sp.Expr, alpha: sp.Expr) -> sp.Expr:
    """A point of a side, measured from whichever end has the simpler formula."""
    return (
        peak - (1 - alpha) * (peak - foot)
        if foot.is_Add and not peak.is_Add
        else foot + alpha * (peak - foot)
    )


class Triangular(Polygonal):
    """The fuzzy number whose membership rises in a line from `lower` to 1 at `peak`, and falls to `upper`.

    Its α-cut is [lower + α(peak - lower), upper - α(upper - peak)]. Vertices may coincide.

    Parameters
    ----------
    lower, peak, upper : number or formula

    Raises
    ------
    InputError
        If the vertices are out of order.

    Examples
    --------
    >>> import symrel as sr
    >>> about_two = sr.Triangular(1, 2, 4)
    >>> about_two.cut(0.5), about_two.membership(3), about_two.alpha_value(0.25)
    (Interval(1.5, 3), 1/2, 3/2)
    """

    def __init__(self, lower: ExprLike, peak: ExprLike, upper: ExprLike) -> None:
        super().__init__(lower, peak, upper)

    @classmethod
    def from_counts(cls, successes: ExprLike, trials: ExprLike) -> Triangular:
        """The fuzzy probability whose α-cut is p ± (1 - α)·sqrt(p(1 - p)/N), with p = successes/N.

        This is the formula in Section V of Praba, Sujatha and Srikrishna. It never leaves [0, 1].

        Parameters
        ----------
        successes, trials : int or symbol

        Returns
        -------
        Triangular

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular.from_counts(80, 100)
        Triangular(0.76, 0.8, 0.84)
        """
        hits, total = count(successes, "the number of successes"), count(trials, "the number of trials", 1)
        if compare(hits, total) == 1:
            raise InputError(f"there cannot be {hits} successes in {total} trials; give the successes first")
        p = hits / total
        spread = sp.sqrt(p * (1 - p) / total)
        return cls._trusted(p - spread, p, p + spread)

    def centroid(self) -> sp.Expr:
        """The mean of the three vertices.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Triangular(1, 2, 4).centroid()
        7/3
        """
        return sp.Add(*map(exact, self.vertices)) / 3


class Trapezoidal(Polygonal):
    """The fuzzy number with membership 1 from `left` to `right`, and straight sides to `lower` and `upper`.

    Its α-cut is [lower + α(left - lower), upper - α(upper - right)]. Vertices may coincide.

    Parameters
    ----------
    lower, left, right, upper : number or formula

    Raises
    ------
    InputError
        If the vertices are out of order.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Trapezoidal(1, 2, 3, 5) + 1
    Trapezoidal(2, 3, 4, 6)
    """

    def __init__(self, lower: ExprLike, left: ExprLike, right: ExprLike, upper: ExprLike) -> None:
        super().__init__(lower, left, right, upper)


def polygon(*vertices: Any) -> Polygonal:
    """The triangular or trapezoidal number of vertices that are known to be in order."""
    return (Triangular if len(vertices) == 3 else Trapezoidal)._trusted(*vertices)


ShapeLike: TypeAlias = (
    Literal["linear", "quadratic", "exponential", "gaussian"] | sp.Expr | Callable[[sp.Symbol], sp.Expr]
)
_U = sp.Symbol("u", positive=True)
_SHAPES = {"linear": 1 - _U, "quadratic": 1 - _U**2, "exponential": sp.exp(-_U), "gaussian": sp.exp(-(_U**2))}


@dataclass(frozen=True, init=False, repr=False)
class LR(FuzzyNumber):
    """The fuzzy number with membership L((m - x)/l) left of its centre m, and R((x - m)/r) right of it.

    This is Definition 2 of Mozafari, Khanjari and Akbari. The centre may be an interval. A shape falls
    from 1 at 0, either to 0 at 1 or towards 0 at infinity. It is "linear", "quadratic" (1 - u²),
    "exponential", "gaussian" (exp(-u²)), a formula in one symbol, or a function that builds a formula.
    `right` is `left` unless given.

    Parameters
    ----------
    center : number, formula or interval
    left_spread, right_spread : number or formula
        l and r, which are not negative.
    left, right : str, formula or function
        The shapes L and R.

    Raises
    ------
    InputError
        If a shape does not fall from 1 towards 0.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.LR(10, 2, 4, "quadratic").cut(0.75)
    Interval(9, 12)
    """

    center: Interval
    left_spread: sp.Expr
    right_spread: sp.Expr
    left: sp.Lambda
    right: sp.Lambda

    def __init__(
        self,
        center: IntervalLike | ExprLike,
        left_spread: ExprLike,
        right_spread: ExprLike,
        left: ShapeLike = "linear",
        right: ShapeLike | None = None,
    ) -> None:
        middle = as_interval(center, "the centre")
        for end in middle:
            real(end, "the centre")
        object.__setattr__(self, "center", middle)
        object.__setattr__(self, "left_spread", nonnegative(left_spread, "the left spread"))
        object.__setattr__(self, "right_spread", nonnegative(right_spread, "the right spread"))
        object.__setattr__(self, "left", _shape(left, "the left shape"))
        object.__setattr__(self, "right", self.left if right is None else _shape(right, "the right shape"))
        spreads = (in_order([sp.S.Zero, spread]) for spread in (self.left_spread, self.right_spread))
        self._presume(middle, *spreads)

    def _cut(self, alpha: sp.Expr) -> Interval:
        below = _offset(self.left, self.left_spread, alpha)
        return ordered(
            self.center.lower - below, self.center.upper + _offset(self.right, self.right_spread, alpha)
        )

    def _side(self, x: sp.Expr, rising: bool) -> sp.Expr:
        if rising:
            return self.left((self.center.lower - x) / self.left_spread)
        return self.right((x - self.center.upper) / self.right_spread)

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> LR:
        parts = (self.left_spread, self.right_spread, self.left, self.right)
        return LR(self.center.subs(mapping), *(part.subs(mapping, simultaneous=True) for part in parts))

    def __repr__(self) -> str:
        center = shown(self.center.lower) if self.center.width == 0 else repr(self.center)
        names = {sp.Lambda(_U, formula): repr(name) for name, formula in _SHAPES.items()}
        left, right = (names.get(shape, str(shape)) for shape in (self.left, self.right))
        return f"LR({center}, {shown(self.left_spread)}, {shown(self.right_spread)}, {left}, {right})"

    def _latex(self, printer: Any) -> str:
        parts = (
            self.center.lower if self.center.width == 0 else self.center,
            self.left_spread,
            self.right_spread,
        )
        center, left, right = map(printer._print, parts)
        return rf"\left({center};\ {left},\ {right}\right)_{{LR}}"


def _reach(shape: sp.Lambda) -> sp.Expr:
    return sp.S.One if shape(1).is_zero else sp.oo


def _offset(shape: sp.Lambda, spread: sp.Expr, alpha: sp.Expr) -> sp.Expr:
    """How far one end of a cut lies from the centre."""
    if spread == 0:
        return spread
    if alpha == 0:
        return spread if _reach(shape) == 1 else sp.oo
    u = sp.Dummy("u", positive=True)
    if alpha == 1 and not shape.expr.has(sp.Piecewise, sp.Min, sp.Max):
        return sp.S.Zero
    return spread * last_at_least(shape(u), u, alpha, _reach(shape))


def _shape(value: Any, name: str) -> sp.Lambda:
    if isinstance(value, str):
        return sp.Lambda(_U, _SHAPES[choice(value, name, tuple(_SHAPES))])
    u = sp.Dummy("u", positive=True)
    if isinstance(value, sp.Expr) and not isinstance(value, sp.Lambda):
        if len(value.free_symbols) != 1:
            raise InputError(f"{name} {value} must have one symbol; pass a function to say which one varies")
        value = sp.Lambda(*value.free_symbols, value)
    formula = built(value, u, name)
    if isinstance(formula, sp.Max) and len(formula.args) == 2 and 0 in formula.args:
        formula = sp.Add(*formula.args)
    shape = sp.Lambda(u, formula) if formula.has(_U) else sp.Lambda(_U, formula.xreplace({u: _U}))
    bounded = _reach(shape) == 1
    points = [sp.Rational(k, 16) for k in range(16)] + ([] if bounded else [1, 2, 4, 8, 16, 64])
    heights = [shape(point) for point in points]
    if (
        heights[0] != 1
        or any(height.is_positive is False for height in heights)
        or any(compare(*pair) == -1 for pair in pairwise(heights))
        or (not bounded and shape(sp.oo).is_positive)
    ):
        raise InputError(
            f"{name} {shape.expr} must fall from 1 at 0, either to 0 at 1 or towards 0 at infinity"
        )
    return shape


def called(function: Any, symbol: sp.Symbol, name: str) -> Any:
    """What a caller's function gives for a symbol."""
    if not callable(function):
        raise InputError(f"{name} must be a formula or a function, not {function!r}")
    try:
        return function(symbol)
    except TypeError as error:
        raise InputError(
            f"{name} is called with a SymPy symbol and failed ({error}); build it from SymPy's functions"
        ) from error


def built(function: Any, symbol: sp.Symbol, name: str) -> sp.Expr:
    """The formula that a caller's function builds from a symbol."""
    formula = exact(called(function, symbol, name), name)
    return formula.replace(sp.Pow, lambda base, exponent: base ** held(exponent))
