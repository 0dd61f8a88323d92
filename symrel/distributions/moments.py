"""The measures of a distribution that are expectations: moments, transforms, residual life and entropy."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import closed_integral, integrate, unevaluated
from symrel.algebra.steps import name, recording, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import over_atoms
from symrel.distributions.conditions import finite_part, side_of, when, where_finite
from symrel.distributions.derivations import derived_mean, named, stated, stating_once, worked
from symrel.distributions.expectations import closed_expectation, entropy_integral, minus_p_log_p
from symrel.distributions.interface import Measure
from symrel.distributions.measures import Measures
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.nodes import Computed, Quadrature
from symrel.protocols import ExprLike


class Moments(Measures):
    """The part of `Distribution` that integrates over its values."""

    def moment(self, n: ExprLike, *, series: bool = False) -> sp.Expr:
        """The raw moment E(Xⁿ).

        Parameters
        ----------
        n : number or formula
            The order, which is not negative. It may be a symbol or a fraction.
        series : bool
            Where there is no finite closed form, give an infinite series if a rule finds one.

        Returns
        -------
        sympy.Expr
            A closed form, or else an integral that evaluates. It is `oo` where the moment diverges, and a
            `Piecewise` states the condition if that depends on symbols.

        Examples
        --------
        >>> import symrel as sr
        >>> r, lam = sr.symbols("r lambda")
        >>> sr.Exponential(rate=lam).moment(r)
        gamma(r + 1)/lambda**r
        """
        n = checks.nonnegative(n, "the order of a moment")
        if n.is_integer is False and self.support[0].is_extended_negative:
            raise InputError(
                f"a moment of order {n} needs a distribution that is never negative; take an integer order"
            )
        return sp.S.One if n == 0 else self._finished(lambda: self._moment(n), lambda x: x**n, series)

    def mean(self) -> sp.Expr:
        """E(X), which is `oo` if it diverges.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Gamma(shape=3, rate=2).mean()
        3/2
        """
        return self.moment(1)

    def mttf(self) -> sp.Expr:
        """The mean time to failure, ∫₀^∞ R(t) dt for a lifetime: the same as `mean`.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=0.01).mttf()
        100
        """
        return self.mean()

    def variance(self) -> sp.Expr:
        """E(X²) - E(X)², which is `oo` where the second moment is.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Uniform(0, 6).variance()
        3
        """
        return self._variance_formula()

    def mgf(self, s: ExprLike, *, series: bool = False) -> sp.Expr:
        """The moment generating function E(exp(sX)).

        Parameters
        ----------
        s : number or formula
            A real value. A symbol counts as lying where the expectation is finite.
        series : bool
            Where there is no finite closed form, give an infinite series if a rule finds one.

        Returns
        -------
        sympy.Expr
            It is `oo` where the expectation diverges.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=2).mgf(1), sr.Exponential(rate=2).mgf(3)
        (2, oo)
        """
        s = checks.real(s, "s")
        if s == 0:
            return sp.S.One
        work = partial(self._laplace, -s) if side_of(s) == -1 else partial(self._mgf, s)
        return self._finished(work, lambda x: sp.exp(s * x), series)

    def laplace(self, s: ExprLike, *, series: bool = False) -> sp.Expr:
        """The Laplace-Stieltjes transform E(exp(-sX)), which papers write f*(s).

        Parameters
        ----------
        s : number or formula
        series : bool
            Where there is no finite closed form, give an infinite series if a rule finds one.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> s, lam = sr.symbols("s lambda")
        >>> sr.Exponential(rate=lam).laplace(s)
        lambda/(lambda + s)
        """
        return self.mgf(-checks.real(s, "s"), series=series)

    def mean_residual_life(self, t: ExprLike) -> sp.Expr:
        """E(X - t | X > t), the integral of R from t onwards over R(t).

        Parameters
        ----------
        t : number or formula
            The age reached.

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
        >>> sr.Uniform(0, 10).mean_residual_life(4)
        3
        """
        t = checks.real(t, "the time")
        if not recording() or self.discrete or self._is_early(t) != sp.false:
            return self._residual_life(t)
        with section():
            x = self._variable(t)
            with unrecorded():
                given = self._reliability(x)
            reliability = stated("reliability", given, x)
            definition = sp.Integral(reliability(x), (x, t, self.support[1])) / reliability(t)
            return worked(
                "the mean residual life is",
                named("m", given, at=t),
                definition,
                lambda: self._residual_life(t),
            )

    def _residual_life(self, t: sp.Expr) -> sp.Expr:
        with unrecorded():
            surviving = self._surviving(t)
        excess = self._excess(t)
        early, late = self._is_early(t), self._is_late(t)
        if self.discrete or not isinstance(surviving, sp.Piecewise):
            return where_finite(lambda value: _per_survivor(value, surviving), excess)
        # One list of cases, which leaves the result undefined where nothing survives.
        outside = {form: sp.false for c in (early, late) if c.is_Relational for form in (c, c.canonical)}
        surviving, excess = surviving.xreplace(outside), excess.xreplace(outside)

        def cases(mean: sp.Expr, later: sp.Expr) -> sp.Expr:
            return sp.Piecewise((mean - t, early), (_per_survivor(later, surviving), sp.Not(late)))

        return where_finite(cases, sp.S.Zero if early == sp.false else self.mean(), excess)

    def entropy(self) -> sp.Expr:
        """The differential entropy -E(log f(X)), or Shannon's for a discrete distribution, in nats.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            If the distribution has both a density and atoms, or may be infinite.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=1).entropy()
        1
        """
        if self._mass_at_infinity != 0 or self._mass_at_minus_infinity() != 0:
            raise InputError(f"{self!r} may be infinite, so it has no entropy; truncate it first")
        if not recording() or self._known_atoms:
            return _infinite_if_divergent(self._entropy())
        with section():
            with unrecorded():
                density = self._pdf(x := self._variable())
            f = stated("density", density, x)(x)
            definition = -sp.Integral(f * sp.log(f), (x, *self.support))

            def work() -> sp.Expr:
                # A family may state its entropy outright, so the general rules supply the steps.
                entropy_integral(density, x, *self.support)
                with unrecorded():
                    return _infinite_if_divergent(self._entropy())

            return worked("the entropy is", named("H", density), definition, work)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._expectation(lambda x: x**n, n)

    def _variance_formula(self) -> sp.Expr:
        with stating_once():
            first = self.mean() if recording() else None
            second = self.moment(2)
        if second is sp.oo:
            return second
        mean = finite_part(self.mean() if first is None else first)[0]
        value = where_finite(lambda square: shortest(square - mean**2), second)
        if recording():
            with section():
                m1, m2, variance = (named(key, second) for key in ("m_1", "m_2", "V"))
                name(m1, first)
                name(m2, second)
                worked("the variance is", variance, m2 - m1**2, lambda: value)
        return value

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return self._expectation(lambda x: sp.exp(s * x), s)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._mgf(-s)

    def _entropy(self) -> sp.Expr:
        if self.discrete:
            return self._sum(lambda k: minus_p_log_p(self._pdf(k)), *self.support)
        x, listed = self._variable(), self._known_atoms
        density = self._pdf(x)
        if not listed:
            return entropy_integral(density, x, *self.support)
        if density != 0 or any(atom.runs or not atom.place.is_number for atom in listed):
            raise InputError(f"{self!r} has an atom at {listed[0].place}, so it has no differential entropy")
        return sp.Add(*(minus_p_log_p(atom.mass) for atom in listed))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        """E max(X - t, 0)."""
        lower, upper = self.support
        if self.discrete and not any(atom.runs for atom in self._known_atoms):
            return over_atoms(self, lambda k: k - t, above=t)
        if self.discrete:
            used = self._sum(
                lambda k: (t - k) * self._pdf(k), lower, sp.Max(sp.Min(sp.floor(t), upper), lower - 1)
            )
            return self.mean() - t + used
        x, early = self._variable(t), self._is_early(t)
        if early == sp.true:
            return self.mean() - t
        with unrecorded():
            reliability = self._reliability(x)
        late = _infinite_if_divergent(integrate(reliability, x, t, upper))
        if late is sp.oo:
            return late
        return when(early, lambda: self.mean() - t, sp.Piecewise((0, self._is_late(t)), (late, True)))

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        """E g(X): by parts from the reliability, so that atoms count, or from the density if that closes."""
        lower, upper = self.support
        if self.discrete:
            return self._by_definition(g, lambda: self._sum(lambda k: g(k) * self._pdf(k), lower, upper))
        with unrecorded():
            value = self._by_parts(g, *beside)
        if value.has(sp.Integral) and (found := self._from_density(g)) is not None:
            return found
        return self._by_parts(g, *beside) if recording() else value

    def _by_parts(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        x, (lower, upper) = self._variable(*beside), self.support
        slope = sp.powsimp(g(x).diff(x))
        start = lower if lower is not -sp.oo else sp.S.Zero if upper is sp.oo else upper
        value = g(start) if start != 0 or not g(x).is_Pow else sp.S.Zero

        def sides(reliability: Measure, cdf: Measure) -> list[tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]]:
            both = (reliability, start, upper), (lambda x: -cdf(x), lower, start)
            with unrecorded():
                return [(slope * weight(x), x, a, b) for weight, a, b in both if a != b]

        def work() -> sp.Expr:
            definitions = sides(self._reliability, self._cdf)
            integrals = [integrate(*definition) for definition in definitions]
            if len(integrals) == 2 and all(isinstance(integral, sp.Integral) for integral in integrals):
                # In one integral, a negligible side need not be found to its own last digit.
                (after, *_), (before, *_) = definitions
                return value + unevaluated(sp.Piecewise((before, x < start), (after, True)), x, lower, upper)
            if len(integrals) == 1 and start == lower:
                return where_finite(lambda integral: shortest(value + integral), integrals[0])
            return shortest(value + sp.Add(*integrals))

        def definition(reliability: sp.Expr) -> sp.Expr:
            parts = sides(lambda _: reliability, lambda _: 1 - reliability)
            return value + sp.Add(*(unevaluated(*part) for part in parts))

        return derived_mean(g(x), x, "reliability", lambda: self._reliability(x), definition, work)

    def _by_definition(self, g: Measure, work: Callable[[], sp.Expr]) -> sp.Expr:
        """E g(X) by `work`, told from the density, or from the probabilities of the values."""
        if not recording():
            return work()
        probe = g(sp.Dummy("_"))
        x = (
            bound_variable("k j i", probe, *self.free_symbols, assumption="integer")
            if self.discrete
            else self._variable(probe)
        )

        def definition(density: sp.Expr) -> sp.Expr:
            if self.discrete:
                return sp.Sum(g(x) * density, (x, *self.support))
            return sp.Integral(g(x) * density, (x, *self.support)) + over_atoms(self, g)

        kind: Any = "probability of each value" if self.discrete else "density"
        return derived_mean(g(x), x, kind, lambda: self._pdf(x), definition, work)

    def _from_density(self, g: Measure, series: bool = False) -> sp.Expr | None:
        with unrecorded():
            if self.discrete or (not series and self._reliability(self._variable()).has(sp.Integral)):
                return None
            found = closed_expectation(self, g, series)
        if found is None or self._mass_at_infinity != 0 or self._mass_at_minus_infinity() != 0:
            return None
        return self._by_definition(g, lambda: closed_expectation(self, g, series)) if recording() else found

    def _finished(self, work: Callable[[], sp.Expr], g: Measure, series: bool) -> sp.Expr:
        """E g(X), which `work` finds, as it is handed out."""
        with unrecorded():
            value = work() if series else None
        value = value if value is not None and value.has(sp.Integral) else work()
        if series and value.has(sp.Integral):
            found = self._from_density(g, series=True)
            value = value.replace(_is_integral, _as_series) if found is None else found
        return _infinite_if_divergent(value)


def _is_integral(node: sp.Basic) -> bool:
    return isinstance(node, sp.Integral) and len(node.limits) == 1


def _as_series(integral: sp.Integral) -> sp.Expr:
    found = closed_integral(integral.function, *integral.limits[0], series=True)
    return integral if found is None else found


def _per_survivor(excess: sp.Expr, surviving: sp.Expr) -> sp.Expr:
    if surviving.is_number and surviving.has(Computed, sp.Integral):
        # Rewriting would evaluate it, to learn its sign.
        return excess / surviving
    if surviving.is_Function:
        return shortest(sp.Add(*(term / surviving for term in sp.Add.make_args(excess))))
    return shortest(excess / surviving)


def _infinite_if_divergent(value: sp.Expr) -> sp.Expr:
    """oo for a numeric integral that diverges. Nested integrals are too slow to try, and evaluate to inf."""
    if not value.has(sp.Integral):
        return value
    unbounded = [each for each in value.atoms(sp.Integral) if sp.Tuple(*each.limits).has(sp.oo, -sp.oo)]
    value = value.xreplace({each: Quadrature(*each.args) for each in unbounded})
    if value.free_symbols:
        return value
    if any(each.function.has(sp.Integral) for each in value.atoms(sp.Integral)):
        return value
    try:
        ball = enclose(value).ball
    except EvaluationError:
        return value
    return (sp.oo if ball > 0 else -sp.oo) if balls.is_infinite(ball) else value
