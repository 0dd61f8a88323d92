"""The measures of a distribution at one time: its CDF, reliability, density, hazard and quantiles."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.limits import is_undefined, limit_at_infinity, substitute
from symrel.algebra.steps import define, record, recording, section, unrecorded
from symrel.algebra.tidying import shortest, tidy
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom, is_integer, merged, run_index
from symrel.distributions.conditions import as_positive, is_null, side_of
from symrel.distributions.derivations import named, stated, worked
from symrel.distributions.interface import Measure, summed
from symrel.distributions.jumps import atoms_of_formula, by_intervals, slope_between_jumps
from symrel.distributions.quantiles import quantile
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.numerics.evaluation.roots import Root
from symrel.protocols import ExprLike

_LISTED_ATOMS = 12


class Measures(Displayed):
    """The part of `Distribution` that concerns one time. A subclass states `_reliability` or `_cdf`."""

    # Whether all values are integers.
    discrete = False
    # Whether `_cdf`, `_reliability` and `_pdf` hold outside the support too.
    _holds_everywhere = False

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The endpoints between which all the probability lies."""
        return sp.S.Zero, sp.oo

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the distribution depends on."""
        return set().union(*(part.free_symbols for part in self._formulas()))

    def cdf(self, t: ExprLike) -> sp.Expr:
        """The distribution function F(t) = P(X ≤ t).

        Parameters
        ----------
        t : number or formula
            The time. A symbol counts as non-negative, unless it was declared real.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=2).cdf(3)
        1 - exp(-6)
        """
        return self._measure(self._cdf, t, below=0, above=1)

    def unreliability(self, t: ExprLike) -> sp.Expr:
        """The probability of failure by time t: the same as `cdf`.

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Uniform(0, 4).unreliability(1)
        1/4
        """
        return self.cdf(t)

    def reliability(self, t: ExprLike) -> sp.Expr:
        """The reliability, or survival function, R(t) = P(X > t).

        Parameters
        ----------
        t : number or formula
            The time. At `oo`, the result is the probability of never failing.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Weibull(shape=2, scale=100).reliability(50)
        exp(-1/4)
        """
        return self._measure(self._reliability, t, below=1, above=0)

    def pdf(self, t: ExprLike) -> sp.Expr:
        """The density, leaving out any atom; for a distribution on the integers, P(X = t).

        Parameters
        ----------
        t : number or formula
            For a discrete distribution, a symbol declared with `integer=True` gives a formula with no cases.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=2).pdf(1), sr.Poisson(2).pdf(1.5)
        (2*exp(-2), 0)
        """
        t = exact(t, "the time")
        if self.discrete and t.is_integer is False:
            return sp.S.Zero
        value = self._measure(self._pdf, t, below=0, above=0, closed=True)
        if value == 0 and t == self.support[0] and not self.discrete and self.free_symbols:
            # SymPy takes 0 · 0^(a - 1) for 0, but a pole may outweigh the zero.
            with unrecorded():
                formula = self._pdf(x := self._variable(t))
            if any(side_of(node.exp) is None and node.base.subs(x, t) == 0 for node in formula.atoms(sp.Pow)):
                return sp.Limit(formula, x, t)
        return sp.Piecewise((value, is_integer(t)), (0, True)) if self.discrete else value

    def probability(self, a: ExprLike, b: ExprLike) -> sp.Expr:
        """P(a < X ≤ b).

        Parameters
        ----------
        a, b : number or formula
            The endpoints, which may be infinite.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If `a` is above `b`.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Uniform(0, 10).probability(2, 5)
        3/10
        """
        a, b = exact(a, "the lower end"), exact(b, "the upper end")
        if a != b and (b - a).is_extended_negative:
            raise InputError(f"the ends {checks.shown(a)} and {checks.shown(b)} are reversed; swap them")
        return self.reliability(a) - self.reliability(b)

    def hazard(self, t: ExprLike) -> sp.Expr:
        """The hazard rate h(t) = f(t) / R(t); for a discrete distribution, P(X = t) / P(X ≥ t).

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If nothing survives until t.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> sr.Weibull(shape=2, scale=10).hazard(t)
        t/50
        """
        t = checks.real(t, "the time")
        surviving = self._surviving(sp.ceiling(t) - 1 if self.discrete else t)
        if isinstance(surviving, sp.Piecewise) and not (self.discrete or self._holds_everywhere):
            # One list of cases, which leaves the hazard undefined where nothing survives.
            inside = shortest(self._pdf(t) / self._reliability(t))
            hazard = sp.Piecewise((0, self._is_early(t)), (inside, sp.Not(self._is_late(t))))
        else:
            hazard = self.pdf(t) / surviving
            hazard = hazard if hazard.is_number else shortest(hazard)
        if recording() and t.is_Symbol and not self.discrete:
            with section():
                reliability = stated("reliability", surviving, t)(t)
                definition = -sp.Derivative(reliability, t) / reliability
                worked("the hazard rate is", named("h", surviving, at=t), definition, lambda: hazard)
        return hazard

    def cumulative_hazard(self, t: ExprLike) -> sp.Expr:
        """H(t) = -log R(t). Under minimal repair, it is the expected number of failures by time t.

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Weibull(shape=2, scale=10).cumulative_hazard(30)
        9
        """
        return _minus_log(self.reliability(t))

    def conditional_reliability(self, duration: ExprLike, age: ExprLike) -> sp.Expr:
        """R(age + duration) / R(age): the probability of lasting `duration` more, having reached `age`.

        Parameters
        ----------
        duration, age : number or formula

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If the duration is negative, or nothing survives until the age.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=2).conditional_reliability(1, age=5)
        exp(-2)
        """
        duration, age = exact(duration, "the duration"), checks.real(age, "the age")
        if duration.is_extended_negative:
            raise InputError(f"the duration must not be negative, but is {checks.shown(duration)}")
        ratio = self.reliability(age + duration) / self._surviving(age)
        exponents = [factor.args[0] for factor in sp.Mul.make_args(ratio) if isinstance(factor, sp.exp)]
        if len(exponents) < 2:
            return ratio
        return ratio / sp.Mul(*map(sp.exp, exponents)) * sp.exp(tidy(sp.Add(*exponents)))

    def quantile(self, p: ExprLike) -> sp.Expr:
        """The least t with F(t) ≥ p. The warranty time for a reliability r is `quantile(1 - r)`.

        Parameters
        ----------
        p : number or formula
            A probability.

        Returns
        -------
        sympy.Expr
            A closed form where the CDF can be inverted step by step, and otherwise a `Root`, which
            evaluates. It is `oo` if the CDF never reaches p.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=1).quantile(0.5)
        log(2)
        """
        p = checks.probability(p, "p")
        with unrecorded():
            value = self.support[int(p)] if p in (0, 1) else self._quantile(p)
        if recording() and not (self._known_atoms or value.has(Root, sp.Piecewise, sp.oo, -sp.oo)):
            with section():
                x = self._variable(p)
                with unrecorded():
                    given = self._cdf(x)
                cdf, found = stated("CDF", given, x), named("Q", given, at=p)
                step = define(
                    "setting it equal to {} and undoing one operation after another gives", found, value, p
                )
                record("this is the quantile, since by {}", cdf(found), p, step)
        return value

    def _formulas(self) -> Iterable[Any]:
        """The formulas and distributions that this one is made of."""
        raise NotImplementedError

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._reliability(t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._cdf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete:
            return self.reliability(t - 1) - self.reliability(t)
        x = self._variable(t)
        return substitute(shortest(-slope_between_jumps(self._reliability(x), x)), x, t)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return quantile(self, p)

    def _atoms(self) -> tuple[Atom, ...]:
        """The atoms of a distribution that is not discrete: by default, the jumps of its formula."""
        x = self._variable()
        return atoms_of_formula(self._reliability(x), x, *self.support)

    @cached_property
    def _known_atoms(self) -> tuple[Atom, ...]:
        with unrecorded():
            if not self.discrete:
                return self._atoms()
            k, (first, last) = run_index(), self.support
            if (last - first).is_Integer and last - first < _LISTED_ATOMS:
                return merged(Atom(first + i, self._pdf(first + i)) for i in range(last - first + 1))
            both_ways = first is -sp.oo and last is sp.oo
            ranges = [(first, sp.S.NegativeOne), (sp.S.Zero, last)] if both_ways else [(first, last)]
            return tuple(Atom(k, self._pdf(k), ((k, *ends),)) for ends in ranges)

    @cached_property
    def _mass_at_infinity(self) -> sp.Expr:
        with unrecorded():
            mass = self.reliability(sp.oo)
        return sp.S.Zero if is_null(mass) else mass

    def _mass_at_minus_infinity(self) -> sp.Expr:
        """It comes of subtracting a lifetime that may never end, for example."""
        return sp.S.Zero

    def _is_early(self, t: sp.Expr) -> sp.Basic:
        """The condition that t lies before the support."""
        lower = self.support[0]
        return sp.false if lower is -sp.oo or (lower == 0 and side_of(t) in (0, 1)) else t < lower

    def _is_late(self, t: sp.Expr) -> sp.Basic:
        """The condition that nothing survives until t."""
        return sp.false if self.support[1] is sp.oo else t >= self.support[1]

    def _variable(self, *beside: sp.Basic) -> sp.Symbol:
        """A variable that ranges over the support."""
        return bound_variable("x y z", *beside, *self.free_symbols, assumption=self._assumption())

    def _assumption(self) -> str:
        return "positive" if self._is_lifetime() else "real"

    def _is_lifetime(self) -> bool:
        lower = self.support[0]
        return bool(lower.is_extended_nonnegative)

    _sum = staticmethod(summed)

    def _surviving(self, t: sp.Expr) -> sp.Expr:
        reliability = self.reliability(t)
        if reliability == 0:
            raise InputError(f"nothing survives until {checks.shown(t)}; take a time inside the support")
        return reliability

    def _measure(
        self, formula: Measure, time: ExprLike, below: int, above: int, closed: bool = False
    ) -> sp.Expr:
        """A measure at any time: `formula` inside the support, and constants outside it."""
        t = exact(time, "the time")
        if t.is_extended_real is False:
            raise InputError(f"the time must be real, not {t}")
        if t is -sp.oo:
            return below + (above - below) * self._mass_at_minus_infinity()
        if t is sp.oo:
            return self._at_infinity(formula, above)
        early, upper = self._is_early(t), self.support[1]
        late = t > upper if closed and upper is not sp.oo else self._is_late(t)
        if sp.true in (early, late):
            return sp.Integer(below if early == sp.true else above)
        value = self._measure_inside(formula, sp.floor(t) if self.discrete and not closed else t)
        if self._holds_everywhere:
            return value
        if t.is_Symbol and not self.discrete:
            value = by_intervals(value, t, *self.support)
        cases = value.args if isinstance(value, sp.Piecewise) else [(value, True)]
        return sp.Piecewise((below, early), (above, late), *cases)

    def _measure_inside(self, formula: Measure, t: sp.Expr) -> sp.Expr:
        value = formula(t)
        if t.is_number and is_undefined(value):
            x = self._variable(t)
            return substitute(formula(x), x, t)
        return value

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        """A measure's limit. It is the usual one unless failure is not certain."""
        if self.discrete or self.support[1] is not sp.oo:
            return sp.Integer(usual)
        x = self._variable()
        return as_positive(formula(x), lambda posed: limit_at_infinity(posed, x))


def _minus_log(reliability: sp.Expr) -> sp.Expr:
    if reliability == 0:
        return sp.oo
    if isinstance(reliability, sp.Piecewise):
        return sp.Piecewise(*((_minus_log(value), condition) for value, condition in reliability.args))
    factors = sp.Mul.make_args(reliability)
    exponent = sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp)))
    return -exponent - sp.log(sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp))))
