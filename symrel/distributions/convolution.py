"""Multiples and sums of independent variables of any law."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import vanishes
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution
from symrel.distributions.interface import (
    MeasureName,
    inside,
    is_lifetime,
    summed,
    variable_of,
)
from symrel.errors import InputError


def side_of(coefficient: sp.Expr) -> int | None:
    """A coefficient's sign. A symbol counts as positive unless it was declared real, and so may be either."""
    if any(s.is_real and not (s.is_nonnegative or s.is_nonpositive) for s in coefficient.free_symbols):
        return 1 if coefficient.is_positive else -1 if coefficient.is_negative else None
    return sign(coefficient)


def scaled_support(coefficient: sp.Expr, law: Distribution) -> tuple[sp.Expr, sp.Expr]:
    """The support of coefficient · X."""
    side = side_of(coefficient)
    if side is None:
        return -sp.oo, sp.oo
    first, second = (side * end if end.is_infinite else coefficient * end for end in law.support)
    return (first, second) if side > 0 else (second, first)


def _atom(law: Distribution) -> sp.Expr:
    """The probability of the least value, which a waiting time or a unit dead on arrival has."""
    lower = law.support[0]
    mass = sp.S.Zero if lower.is_infinite else law.cdf(lower)
    return sp.S.Zero if vanishes(mass) else mass


class Scaled(Distribution):
    """coefficient · X, for a continuous X."""

    def __init__(self, coefficient: sp.Expr, law: Distribution) -> None:
        self._coefficient, self._law, self._side = coefficient, law, side_of(coefficient)
        if self._side != 1 and _atom(law) != 0:
            raise InputError(f"{law!r} has an atom, so its coefficient must be positive, not {coefficient}")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return scaled_support(self._coefficient, self._law)

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return self._coefficient, self._law

    def _either(self, t: sp.Expr, same: MeasureName, mirrored: MeasureName) -> sp.Expr:
        law, x = self._law, t / self._coefficient
        if self._side is None:
            return sp.Piecewise(
                (getattr(law, same)(x), self._coefficient > 0), (getattr(law, mirrored)(x), True)
            )
        # The form of x may not show that it lies in the support.
        y = x if x.is_number else variable_of(law, x)
        return put(inside(law, same if self._side > 0 else mirrored, y), {} if x.is_number else {y: x})

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._either(t, "cdf", "reliability")

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._either(t, "reliability", "cdf")

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        size = abs(self._coefficient) if self._side is None else self._side * self._coefficient
        return self._either(t, "pdf", "pdf") / size


class Convolution(Distribution):
    """X + Y for continuous X and Y: each measure of X at t - y, averaged over the law of Y."""

    def __init__(self, first: Distribution, second: Distribution) -> None:
        self._first, self._second = first, second

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        (a, b), (c, d) = self._first.support, self._second.support
        return _sum_of_ends(a, c), _sum_of_ends(b, d)

    def _formulas(self) -> Iterable[Distribution]:
        return self._first, self._second

    def _averaged_over_second(self, name: MeasureName, t: sp.Expr) -> sp.Expr:
        """The mean of a measure of X at t - Y, over the Y that put t - Y inside the support of X."""
        first, second = self._first, self._second
        (a, b), (c, d) = first.support, second.support
        lower = c if b.is_infinite else t - b if c.is_infinite else sp.Max(c, t - b)
        upper = d if a.is_infinite else t - a if d.is_infinite else sp.Min(d, t - a)
        density = inside(second, "pdf", variable_of(second, t))
        shifted = inside(first, name, variable_of(first, t))
        y = bound_variable(
            "y u v w", t, shifted, density, assumption=("positive" if is_lifetime(second) else "real")
        )
        integrand = put(shifted, {variable_of(first, t): t - y}) * put(density, {variable_of(second, t): y})
        value = integrate(integrand, y, lower, upper)
        if recording():
            record("convolve the two laws", sp.Integral(integrand, (y, lower, upper)), value)
        atom = _atom(second)
        if atom != 0:
            within = name != "cdf" or b.is_infinite or t - c < b
            value += atom * sp.Piecewise((getattr(first, name)(t - c), within), (0, True))
        return value

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        atom = _atom(self._first)
        own = 0 if atom == 0 else atom * self._second.pdf(t - self._first.support[0])
        return self._averaged_over_second("pdf", t) + own

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        end = self._first.support[1]
        return self._averaged_over_second("cdf", t) + (0 if end.is_infinite else self._second.cdf(t - end))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        end = self._first.support[0]
        beyond = self._second.reliability(sp.oo if end.is_infinite else t - end)
        return self._averaged_over_second("reliability", t) + beyond


class Lattice(Distribution):
    """X + coefficient · K for a discrete K: a sum over the values of K. Without `rest`, X is 0."""

    def __init__(self, rest: Distribution | None, coefficient: sp.Expr, law: Distribution) -> None:
        self._rest, self._coefficient, self._law = rest, coefficient, law
        self.discrete = rest is None or rest.discrete
        if self.discrete and not (coefficient.is_integer and side_of(coefficient)):
            raise InputError(
                f"discrete laws on their own need whole coefficients of known sign, not {coefficient}"
            )

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        a, b = (sp.S.Zero, sp.S.Zero) if self._rest is None else self._rest.support
        c, d = scaled_support(self._coefficient, self._law)
        return _sum_of_ends(a, c), _sum_of_ends(b, d)

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return [part for part in (self._rest, self._coefficient, self._law) if part is not None]

    def _summed(self, name: str, t: sp.Expr) -> sp.Expr:
        assert self._rest is not None
        law, step, measure = self._law, self._coefficient, getattr(self._rest, name)
        (first, last), start = law.support, self._rest.support[0]
        beyond = sp.S.Zero
        if side_of(step) == 1 and not start.is_infinite:
            # Larger values of K pass t whatever X is.
            last = sp.Min(last, sp.floor((t - start) / step))
            beyond = law.reliability(last) if name == "reliability" else beyond
        return summed(lambda k: inside(law, "pdf", k) * measure(t - step * k), first, last) + beyond

    def _tail(self, name: str, mirrored: str, t: sp.Expr) -> sp.Expr:
        if self._rest is not None:
            return self._summed(name, t)
        if side_of(self._coefficient) == 1:
            return getattr(self._law, name)(t / self._coefficient)
        return getattr(self._law, mirrored)(sp.ceiling(t / self._coefficient) - 1)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._tail("cdf", "reliability", t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._tail("reliability", "cdf", t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self._rest is not None:
            return self._summed("pdf", t)
        k = t / self._coefficient
        return sp.Piecewise((self._law.pdf(sp.floor(k)), sp.Eq(sp.floor(k), k)), (0, True))


def _sum_of_ends(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    # SymPy does not absorb a symbol into an infinity unless it knows the symbol is finite.
    return first if first.is_infinite else second if second.is_infinite else first + second
