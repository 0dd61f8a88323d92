"""Closed intervals with exact ends, and their arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import add, mul, sub, truediv
from typing import Any

import sympy as sp

from symrel.algebra.checks import real, shown
from symrel.algebra.exact import bind_exact, exact
from symrel.algebra.powers import held, power
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.protocols import ExprLike, HasAlphaValues, Substitution, supports
from symrel.uncertainty.operators import Operators
from symrel.uncertainty.order import at_most, compare, greatest, least
from symrel.uncertainty.premises import Premise, Presuming, in_order, presuming

_ZERO = sp.S.Zero
_NEGATIVE_BASE = "the base of a power reaches below 0, to {1}; give the exponent its value first"


@dataclass(frozen=True, init=False, repr=False)
class Interval(Displayed, Presuming, Operators):
    """The closed interval [lower, upper]. Its endpoints are exact, and may be formulas or infinite.

    `+`, `-`, `*`, `/` and `**` give the range of the operation over independent operands: equations
    (12) to (15) of Renu, Bisht and Singh, extended to any signs. Where a symbol's sign is unknown, an
    end is a `Min` or a `Max`. A quantity used twice counts as two; `bounds` treats it as one.

    Parameters
    ----------
    lower, upper : number or formula

    Raises
    ------
    InputError
        If `lower` is above `upper`, or an endpoint is not real.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Interval(-1, 2) * sr.Interval(0.5, 3)
    Interval(-3, 6)
    """

    lower: sp.Expr
    upper: sp.Expr

    def __init__(self, lower: ExprLike, upper: ExprLike) -> None:
        ends = _checked(lower, upper, "an interval")
        object.__setattr__(self, "lower", ends[0])
        object.__setattr__(self, "upper", ends[1])
        self._presume(in_order(ends))

    @property
    def width(self) -> sp.Expr:
        """upper - lower."""
        return self.upper - self.lower

    @property
    def midpoint(self) -> sp.Expr:
        """(lower + upper)/2."""
        return exact((self.lower + self.upper) / 2, f"the midpoint of {self}")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the ends."""
        return exact(self.lower).free_symbols | exact(self.upper).free_symbols

    def subs(self, values: Substitution) -> Interval:
        """The interval with values put in. Keys are symbols or their names.

        Parameters
        ----------
        values : dict
            The keys are symbols or their names.

        Returns
        -------
        Interval

        Raises
        ------
        InputError
            If the values put the endpoints out of order, or break an assumption that the result rests on.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Interval(1, sr.symbols("b")).subs({"b": 3})
        Interval(1, 3)
        """
        from symrel.optimization.corners import substituted

        mapping = bind_exact(values, self.free_symbols | self._presumed_symbols())
        premises = self._after(mapping)
        lower, upper = (substituted(exact(end), mapping) for end in self)
        return presuming(ordered(*_checked(lower, upper, "an interval")), premises)

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> Interval:
        ends = ordered(function(self.lower), function(self.upper))
        if isinstance(ends.lower, sp.Basic):
            return presuming(ends, self)
        self._check_evaluated(function)
        return ends

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter((self.lower, self.upper))

    def __contains__(self, value: object) -> bool:
        outer, inner = as_interval(self), as_interval(value)
        pairs = [(outer.lower, inner.lower), (inner.upper, outer.upper)]
        if any(compare(*pair) == 1 for pair in pairs):
            return False
        if all(at_most(*pair) for pair in pairs):
            return True
        raise InputError(f"cannot tell whether {value} lies in {self}; give the symbols values")

    def __neg__(self) -> Interval:
        return presuming(ordered(-self.upper, -self.lower), self)

    def __abs__(self) -> Interval:
        lower, upper = as_interval(self)
        return presuming(ordered(greatest(_ZERO, lower, -upper), greatest(-lower, upper)), self)

    @staticmethod
    def _operate(operator: Callable[..., Any], *operands: object) -> Any:
        if any(supports(operand, HasAlphaValues) for operand in operands):
            return NotImplemented
        intervals = [as_interval(operand, "an operand") for operand in operands]
        return presuming(_OPERATIONS[operator](*intervals), *intervals)

    def __pow__(self, exponent: object) -> Interval:
        if isinstance(exponent, Interval):
            return exponent.__rpow__(self)
        return presuming(_power(as_interval(self), real(exponent, "the exponent of an interval")), self)

    def __rpow__(self, base: object) -> Interval:
        return self._operate(pow, base, self)

    def __repr__(self) -> str:
        return f"Interval({text(self.lower)}, {text(self.upper)})"

    def _latex(self, printer: Any) -> str:
        return rf"\left[{printer._print(self.lower)},\ {printer._print(self.upper)}\right]"


def as_interval(value: object, name: str = "an interval") -> Interval:
    """Read an Interval, a pair, or a single value as an interval of no width. `name` is used in errors."""
    if isinstance(value, Interval):
        return presuming(ordered(exact(value.lower), exact(value.upper)), value)
    if isinstance(value, sp.Interval):
        value = (value.start, value.end)
    if isinstance(value, tuple | list | sp.Tuple) or getattr(value, "ndim", 0) == 1:
        ends = list(value)  # type: ignore[call-overload]
        if len(ends) != 2:
            raise InputError(f"{name} must be a pair (lower, upper), but has {len(ends)} entries: {value!r}")
        checked = _checked(ends[0], ends[1], name)
        return presuming(ordered(*checked), in_order(checked))
    if supports(value, HasAlphaValues):
        raise InputError(f"{name} must be an interval, not the fuzzy number {value!r}; take one of its cuts")
    point = real(value, name)
    return ordered(point, point)


def ordered(lower: Any, upper: Any) -> Interval:
    """An interval from ends that are known to be in order, taken as they are."""
    interval = object.__new__(Interval)
    object.__setattr__(interval, "lower", lower)
    object.__setattr__(interval, "upper", upper)
    return interval


def text(value: Any) -> str:
    """An end or a vertex for a repr. It is exact, or an mpf after `evaluate`."""
    return shown(value) if isinstance(value, sp.Expr) else str(value)


def _checked(lower: object, upper: object, name: str) -> tuple[sp.Expr, sp.Expr]:
    low, high = exact(lower, f"the lower end of {name}"), exact(upper, f"the upper end of {name}")
    if low == sp.oo or high == -sp.oo or False in (low.is_extended_real, high.is_extended_real):
        raise InputError(f"{name} from {low} to {high} holds no real number; give real ends")
    if compare(low, high) == 1:
        raise InputError(
            f"{name} has the lower end {shown(low)} above the upper end {shown(high)}; swap them"
        )
    return low, high


def _add(first: Interval, second: Interval) -> Interval:
    return ordered(first.lower + second.lower, first.upper + second.upper)


def _multiply(first: Interval, second: Interval) -> Interval:
    for one, other in ((first, second), (second, first)):
        if at_most(one.upper, _ZERO) and not at_most(_ZERO, one.lower):
            return -_multiply(-one, other)
    for one, other in ((first, second), (second, first)):
        if at_most(_ZERO, one.lower):
            (small, large), (low, high) = one, other
            if at_most(_ZERO, low):
                return ordered(_times(small, low), _times(large, high))
            lower = least(_times(small, low), _times(large, low))
            return ordered(lower, greatest(_times(small, high), _times(large, high)))
    products = [_times(x, y) for x in first for y in second]
    return ordered(least(*products), greatest(*products))


def _times(x: sp.Expr, y: sp.Expr) -> sp.Expr:
    # An infinite end is not a member, so 0 times it is 0.
    return _ZERO if x == 0 or y == 0 else x * y


def _divide(first: Interval, second: Interval) -> Interval:
    lower, upper = second
    if at_most(lower, _ZERO) and at_most(_ZERO, upper):
        raise InputError(f"cannot divide by {second}, which holds 0; use a divisor on one side of 0")
    if compare(lower, _ZERO) == 1 and at_most(_ZERO, first.lower):
        return ordered(first.lower / upper, first.upper / lower)
    quotient = _multiply(first, ordered(1 / upper, 1 / lower))
    if compare(lower, _ZERO) == 1 or compare(upper, _ZERO) == -1:
        return quotient
    complaint = "a divisor holds 0, since {1} is not positive; use a divisor on one side of 0"
    return presuming(quotient, [Premise(_ZERO, lower * upper, complaint, strict=True)])


def _power(base: Interval, exponent: sp.Expr) -> Interval:
    if exponent.is_negative:
        return 1 / _power(base, -exponent)
    if exponent.is_even:
        base = abs(base)
    elif not exponent.is_odd and compare(base.lower, _ZERO) == -1:
        raise InputError(f"{base} holds negative numbers, so its exponent must be an integer, not {exponent}")
    ends = [end ** held(exponent) for end in base]
    result = ordered(*ends) if exponent.is_nonnegative else ordered(least(*ends), greatest(*ends))
    if (exponent.is_odd and exponent.is_positive) or at_most(_ZERO, base.lower):
        return result
    return presuming(result, [Premise(_ZERO, base.lower, _NEGATIVE_BASE)])


def raised(base: Interval, exponent: Interval, within: tuple[Interval, Interval] | None = None) -> Interval:
    """base ** exponent, which is monotone in each. `within` holds the two, and tells their signs."""
    if exponent.lower == exponent.upper:
        return _power(base, exponent.lower)
    bases, exponents = within or (base, exponent)
    if compare(bases.lower, _ZERO) == -1:
        raise InputError(
            f"{bases} holds negative numbers, so it has no real power for each exponent in {exponents}"
        )

    def corners(low: int) -> list[sp.Expr]:
        sides = (
            [low]
            if at_most(_ZERO, exponents.lower)
            else [1 - low]
            if at_most(exponents.upper, _ZERO)
            else [0, 1]
        )
        found = []
        for x in ([*base][side] for side in sides):
            least_x, most_x = bases if within else (x, x)
            places = (
                [low] if at_most(sp.S.One, least_x) else [1 - low] if at_most(most_x, sp.S.One) else [0, 1]
            )
            found += [x if x == 1 else power(x, [*exponent][place]) for place in places]
        return found

    premises = [] if at_most(_ZERO, bases.lower) else [Premise(_ZERO, bases.lower, _NEGATIVE_BASE)]
    return presuming(ordered(least(*corners(0)), greatest(*corners(1))), premises)


_OPERATIONS: dict[Any, Callable[[Interval, Interval], Interval]] = {
    add: _add,
    sub: lambda x, y: _add(x, -y),
    mul: _multiply,
    truediv: _divide,
    pow: raised,
}
