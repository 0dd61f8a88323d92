"""Scale fuzzy random variables: a lifetime known only up to random relative spreads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import closed_integral, integrate
from symrel.algebra.powers import held, put
from symrel.algebra.signs import sign
from symrel.algebra.steps import record
from symrel.algebra.tidying import is_small, tidy
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom, mass_at, over_atoms
from symrel.distributions.base import Distribution
from symrel.distributions.fuzzy_lifetime import FuzzyLifetime
from symrel.distributions.interface import (
    Measure,
    atoms,
    replaced,
)
from symrel.errors import InputError
from symrel.protocols import (
    IntervalLike,
)
from symrel.uncertainty.fuzzy import FuzzyNumber, polygon
from symrel.uncertainty.interval import Interval, as_interval

_PLAIN_NODES = 100


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ScaleFuzzy(FuzzyLifetime):
    """The triangular number with centre X and spreads U₁·X and U₂·X, for a positive continuous X.

    U₁ is uniform on `left`, inside [0, 1], and U₂ on `right`; both are independent of X. So the α-value is
    X·(1 + (2α - 1)·U), with U₁ below α = 1/2 and U₂ above: Definition 7 of Mozafari, Khanjari and Akbari.
    `cdf`, `reliability`, `hazard`, `probability` and `mean` are fuzzy numbers, and `variance` is crisp.
    As a part of `series`, `parallel` or any other coherent system, it gives a lifetime with the same methods.

    Parameters
    ----------
    center : Distribution
        The crisp lifetime X.
    left, right : pair
        The ranges of U₁ and U₂.

    Raises
    ------
    InputError
        If X is discrete or can be negative, or the left spread can exceed 1.

    Examples
    --------
    >>> import symrel as sr
    >>> life = sr.ScaleFuzzy(sr.Exponential(rate=0.002), left=(0, 1), right=(0, 1))
    >>> life.mean()
    Triangular(250, 500, 750)
    >>> life.reliability(500).cut(0)
    Interval(expint(2, 1), -expint(2, 1) + 2*expint(2, 1/2))
    """

    center: Distribution
    left: Interval
    right: Interval

    def __init__(
        self, center: Distribution, left: IntervalLike = (0, 1), right: IntervalLike = (0, 1)
    ) -> None:
        if not isinstance(center, Distribution) or center.discrete or center.support[0].is_extended_negative:
            raise InputError(f"ScaleFuzzy needs a continuous distribution of positive values, not {center!r}")
        spreads = as_interval(left, "the left spread"), as_interval(right, "the right spread")
        for shorter, longer in zip(*spreads, strict=True):
            checks.nonnegative(longer, "each end of the right spread")
            if checks.nonnegative(shorter, "each end of the left spread").is_number and shorter > 1:
                raise InputError(
                    f"a left spread of {checks.shown(shorter)} makes lifetimes negative; keep it in [0, 1]"
                )
        object.__setattr__(self, "center", center)
        object.__setattr__(self, "left", spreads[0])
        object.__setattr__(self, "right", spreads[1])

    def mean(self) -> FuzzyNumber:
        """E(X) times the triangular number (1 - E(U₁), 1, 1 + E(U₂)): Lemma 3.

        Returns
        -------
        Triangular

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).mean()
        Triangular(0.5, 1, 1.5)
        """
        mean = checks.real(self.center.mean(), f"the mean of {self.center!r}")
        return polygon(mean * (1 - self.left.midpoint), mean, mean * (1 + self.right.midpoint))

    def variance(self) -> sp.Expr:
        """The crisp variance: that of the α-value, integrated over α from 0 to 1 (Definition 6).

        With mᵢ and vᵢ the mean and variance of Uᵢ, it is
        Var(X)·(1 + (m₁² + m₂²)/6 + (m₂ - m₁)/2) + E(X²)·(v₁ + v₂)/6.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.ScaleFuzzy(sr.Exponential(rate=1)).variance()
        41/36
        """
        second, m1, m2 = self.center.moment(2), self.left.midpoint, self.right.midpoint
        if second is sp.oo:
            return second
        stretch = 1 + (m1**2 + m2**2) / 6 + (m2 - m1) / 2
        return self.center.variance() * stretch + second * (self.left.width**2 + self.right.width**2) / 72

    @cached_property
    def _hazard_falls(self) -> bool:
        """It does if log X has a rising hazard rate, as it has when its density is log-concave.

        The uniform factors grow with α in the hazard rate order, and adding such a log X to their logarithms
        keeps that order.
        """
        x = sp.Dummy("x", positive=True)
        density = self.center.pdf(x)
        if (
            atoms(self.center)
            or self.center.support != (0, sp.oo)
            or self.left.lower == 1
            or not is_small(density, _PLAIN_NODES)
        ):
            return False
        if any(node.func not in (sp.exp, sp.log) for node in density.atoms(sp.Function) if node.has(x)):
            return False
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(density))
        decay = sp.Add(*(-x * (exponent * sp.log(base)).diff(x) for base, exponent in powers))
        return any(sign(tidy(rising.diff(x))) in (0, 1) for rising in (decay, x * self.center.hazard(x)))

    def _law(self, depth: sp.Expr, side: int) -> Distribution:
        first, last = (1 + side * depth * end for end in (self.left if side < 0 else self.right))
        return self.center if first == last == 1 else Stretched(self.center, *((first, last)[::side]))

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> ScaleFuzzy:
        return ScaleFuzzy(replaced(self.center, mapping), self.left.subs(mapping), self.right.subs(mapping))

    def __repr__(self) -> str:
        left, right = (", ".join(map(checks.shown, spread)) for spread in (self.left, self.right))
        return f"ScaleFuzzy({self.center!r}, left=({left}), right=({right}))"

    def _latex(self, printer: Any) -> str:
        center, left, right = map(printer._print, (self.center, self.left, self.right))
        return (
            rf"\left(X;\ U_1 X,\ U_2 X\right)_T,\quad X \sim {center},\ U_1 \sim U{left},\ U_2 \sim U{right}"
        )


class Stretched(Distribution):
    """The distribution of V·X, where V is uniform from `least` to `most` and independent of X."""

    def __init__(self, law: Distribution, least: sp.Expr, most: sp.Expr) -> None:
        self._law, self._least, self._most = law, least, most

    def _formulas(self) -> Iterable[Any]:
        return self._law, self._least, self._most

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        ends = (end.subs(mapping, simultaneous=True) for end in (self._least, self._most))
        return Stretched(replaced(self._law, mapping), *ends)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        if self._most == 0:
            return sp.S.Zero
        return self._law.reliability(t) if t in (0, sp.oo) else self._average(self._law.reliability, 0, t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self._most == 0 or t is sp.oo:
            return sp.S.Zero
        if t != 0:
            return self._average(self._law.pdf, 1, t) + self._spread_atoms(t)
        if self._least == self._most:
            return self._law.pdf(t) / self._most
        # With V near 0, a density that starts at 0 may still leave mass there.
        if self._least == 0 and self._law.pdf(t) == 0:
            x = self._variable()
            return integrate(self._law.pdf(x) / x, x, 0, sp.oo) / self._most
        if self._law.pdf(t) is sp.oo:
            return sp.oo
        ratio = sp.oo if self._least == 0 else self._most / self._least
        return self._law.pdf(t) * sp.log(ratio) / (self._most - self._least)

    def _spread_atoms(self, t: sp.Expr) -> sp.Expr:
        """The factor spreads an atom at x evenly from least·x to most·x."""
        least, most = self._least, self._most
        if least == most:
            return sp.S.Zero
        return over_atoms(
            self._law, lambda x: 1 / (x * (most - least)), t / most, t / least if least else sp.oo
        )

    def _atoms(self) -> tuple[Atom, ...]:
        if self._least == self._most != 0:
            return tuple(atom._replace(place=self._most * atom.place) for atom in atoms(self._law))
        mass = sp.S.One if self._most == 0 else mass_at(self._law, sp.S.Zero)
        return (Atom(sp.S.Zero, mass),) if mass != 0 else ()

    def _average(self, measure: Measure, power: int, t: sp.Expr) -> sp.Expr:
        """The mean over V of measure(t/V)/V^power."""
        least, most = self._least, self._most
        beside = (t, *self.free_symbols)
        v, x, y = (bound_variable(names, *beside) for names in ("v w", "x u", "y z"))
        if least == most:
            # X is not asked about t/V itself, since it cannot tell that a symbolic V is positive.
            return (measure(t / most) if most.is_number else put(measure(y), {y: t / most})) / most**power
        definition = sp.Integral(measure(t / v) / v**power, (v, least, most))
        # With x = t/v, the integral from 0 to v is one over the tail beyond t/v.
        tail = closed_integral(measure(x) / x ** (2 - power), x, y, sp.oo)
        if tail is None or tail.has(sp.Integral):
            return definition / (most - least)
        if power == 0 and tail.has(sp.uppergamma, sp.erfc) and not atoms(self._law):
            # By parts, so that the formula does not reach 1 at t = 0 as a product of 0 and infinity.
            rest = closed_integral(self._law.pdf(x) / x, x, y, sp.oo)
            tail = tail if rest is None or rest.has(sp.Integral) else measure(y) / y - rest
        # SymPy knows that Ei is infinite at 0, but would cancel E₁(0) - E₁(0).
        tail = tail.replace(sp.expint, lambda n, z: -sp.Ei(-z) if n == 1 else sp.expint(n, z))
        tail = sp.Add(*(t ** (1 - power) * term for term in sp.Add.make_args(tail)))
        below, above = (sp.S.Zero if end == 0 else put(tail, {y: t / end}) for end in (least, most))
        record("average over the uniform scale factor", definition, above - below)
        return (above - below) / (most - least)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return formula(sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        least, most = self._least, self._most
        if n.is_Integer:
            factor = sp.Add(*(least**k * most ** (n - k) for k in range(n + 1))) / (n + 1)
        elif least == most:
            factor = most ** held(n)
        else:
            factor = (most ** held(n + 1) - least ** held(n + 1)) / ((n + 1) * (most - least))
        return sp.S.Zero if factor == 0 else self._law.moment(n) * factor

    def __repr__(self) -> str:
        least, most = checks.shown(self._least), checks.shown(self._most)
        return f"<{self._law!r} times a factor uniform on [{least}, {most}]>"

    def _latex(self, printer: Any) -> str:
        law, least, most = map(printer._print, (self._law, self._least, self._most))
        return rf"U\left[{least}, {most}\right] \cdot {law}"
