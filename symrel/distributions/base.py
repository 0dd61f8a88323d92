"""What every probability law can do, derived from the little that each one states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact, exact
from symrel.algebra.integration.definite import integrate, unevaluated
from symrel.algebra.limits import is_undefined, limit_at_infinity, substitute
from symrel.algebra.signs import sign
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import shortened, tidy, vanishes
from symrel.algebra.variables import bound_variable
from symrel.distributions.interface import (
    Measure,
    summed,
)
from symrel.errors import EvaluationError, InputError
from symrel.notation.display import Displayed
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.evaluate import enclose
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.nodes import Quadrature
from symrel.protocols import (
    ExprLike,
    IntervalLike,
    Substitution,
    SymbolLike,
)

if TYPE_CHECKING:
    from symrel.uncertainty.averaging import Spread
    from symrel.uncertainty.fuzzy import FuzzyNumber

# What the modules that build on this class do for it. The package's __init__ lists them.
operations: dict[str, Callable[..., Any]] = {}


class Distribution(Displayed):
    """A probability law: a family, an average, a linear combination, a system or a chain's time to failure.

    Every measure is a SymPy formula. A symbolic time counts as non-negative, and a parameter as valid.
    A subclass states `_reliability` or `_cdf`, for a time inside the support, and the rest is derived.

    >>> import symrel as sr, sympy as sp
    >>> t = sr.symbols("t")
    >>> sr.Distribution.from_hazard(2 * t, t).mean()
    sqrt(pi)/2
    """

    discrete = False
    # Whether `_cdf`, `_reliability` and `_pdf` hold outside the support too.
    _holds_everywhere = False

    @staticmethod
    def from_cdf(cdf: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The law with this CDF in `t`, on (0, oo) unless `support` says otherwise."""
        return operations["from_cdf"](cdf, t, support)

    @staticmethod
    def from_pdf(pdf: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The law with this density in `t`, on (0, oo) unless `support` says otherwise."""
        return operations["from_pdf"](pdf, t, support)

    @staticmethod
    def from_hazard(hazard: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The law with this hazard rate in `t`: R(t) = exp(-∫ hazard)."""
        return operations["from_hazard"](hazard, t, support)

    @staticmethod
    def from_sympy(variable: sp.Expr) -> Distribution:
        """The law of a `sympy.stats` random variable."""
        return operations["from_sympy"](variable)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """Ends between which all the probability lies."""
        return sp.S.Zero, sp.oo

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the law depends on."""
        return set().union(*(part.free_symbols for part in self._formulas()))

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> Distribution:
        """The law with values put in for symbols, given as a dict or as one symbol and its value."""
        mapping: Any = values if value is None else {values: value}
        return self._replace(bind_exact(mapping, self.free_symbols))

    def cdf(self, t: ExprLike) -> sp.Expr:
        """F(t) = P(X ≤ t)."""
        return self._measure(self._cdf, t, below=0, above=1)

    def unreliability(self, t: ExprLike) -> sp.Expr:
        """The probability of failure by time t: the CDF."""
        return self.cdf(t)

    def reliability(self, t: ExprLike) -> sp.Expr:
        """R(t) = P(X > t)."""
        return self._measure(self._reliability, t, below=1, above=0)

    def pdf(self, t: ExprLike) -> sp.Expr:
        """The density, leaving out any atom; for a discrete law, P(X = t)."""
        t = exact(t, "the time")
        if self.discrete and t.is_integer is False:
            return sp.S.Zero
        return self._measure(self._pdf, t, below=0, above=0, closed=True)

    def probability(self, a: ExprLike, b: ExprLike) -> sp.Expr:
        """P(a < X ≤ b)."""
        a, b = exact(a, "the lower end"), exact(b, "the upper end")
        if a != b and (b - a).is_extended_negative:
            raise InputError(f"the ends {checks.shown(a)} and {checks.shown(b)} are reversed; swap them")
        return self.reliability(a) - self.reliability(b)

    def hazard(self, t: ExprLike) -> sp.Expr:
        """h(t) = f(t) / R(t); for a discrete law, P(X = t) / P(X ≥ t)."""
        t = checks.real(t, "the time")
        surviving = self._surviving(sp.ceiling(t) - 1 if self.discrete else t)
        hazard = self.pdf(t) / surviving
        if isinstance(surviving, sp.Piecewise) and not (self.discrete or self._holds_everywhere):
            # One list of cases, which leaves the hazard undefined where nothing survives.
            inside = self.support[1] is sp.oo or t < self.support[1]
            hazard = sp.Piecewise((0, self._is_early(t)), (self._pdf(t) / self._reliability(t), inside))
        if recording() and t.is_Symbol and not self.discrete:
            record("the hazard is -R'/R", -sp.Derivative(surviving, t) / surviving, hazard)
        return hazard

    def cumulative_hazard(self, t: ExprLike) -> sp.Expr:
        """H(t) = -log R(t)."""
        return _minus_log(self.reliability(t))

    def conditional_reliability(self, duration: ExprLike, age: ExprLike) -> sp.Expr:
        """R(age + duration) / R(age): the chance to last `duration` more, having lasted until `age`."""
        duration, age = exact(duration, "the duration"), checks.real(age, "the age")
        if duration.is_extended_negative:
            raise InputError(f"the duration must not be negative, but is {checks.shown(duration)}")
        ratio = self.reliability(age + duration) / self._surviving(age)
        exponents = [factor.args[0] for factor in sp.Mul.make_args(ratio) if isinstance(factor, sp.exp)]
        if len(exponents) < 2:
            return ratio
        return ratio / sp.Mul(*map(sp.exp, exponents)) * sp.exp(tidy(sp.Add(*exponents)))

    def mean_residual_life(self, t: ExprLike) -> sp.Expr:
        """E(X - t | X > t) = ∫ₜ^∞ R / R(t)."""
        t = checks.real(t, "the time")
        surviving, excess = self._surviving(t), self._excess(t)
        if excess is sp.oo:
            return excess
        if surviving.is_Function:
            return tidy(sp.Add(*(term / surviving for term in sp.Add.make_args(excess))))
        return tidy(excess / surviving)

    def quantile(self, p: ExprLike) -> sp.Expr:
        """The least t with F(t) ≥ p. The warranty time for a reliability r is `quantile(1 - r)`."""
        p = checks.probability(p, "p")
        return self.support[int(p)] if p in (0, 1) else self._quantile(p)

    def moment(self, n: ExprLike) -> sp.Expr:
        """E(Xⁿ), which is oo if it diverges."""
        n = checks.nonnegative(n, "the order of a moment")
        if n.is_integer is False and self.support[0].is_extended_negative:
            raise InputError(f"a moment of order {n} needs a law that is never negative; take a whole order")
        return sp.S.One if n == 0 else _infinite_if_divergent(self._moment(n))

    def mean(self) -> sp.Expr:
        """E(X), which is oo if it diverges."""
        return self.moment(1)

    def mttf(self) -> sp.Expr:
        """The mean time to failure, ∫₀^∞ R(t) dt for a lifetime: the mean."""
        return self.mean()

    def variance(self) -> sp.Expr:
        """E(X²) - E(X)², which is oo if the second moment is."""
        second = self.moment(2)
        return second if second is sp.oo else tidy(second - self.mean() ** 2)

    def mgf(self, s: ExprLike) -> sp.Expr:
        """E(exp(sX)). It is oo where it diverges; a symbolic s counts as lying where it does not."""
        s = checks.real(s, "s")
        return sp.S.One if s == 0 else _infinite_if_divergent(self._mgf(s))

    def replacement_cost_rate(self, age: ExprLike, planned_cost: ExprLike, failure_cost: ExprLike) -> sp.Expr:
        """The long-run cost per unit time of replacing at `age`, or at failure if that comes first."""
        return operations["cost_rate"](self, age, planned_cost, failure_cost)

    def best_replacement_age(self, planned_cost: ExprLike, failure_cost: ExprLike) -> sp.Expr:
        """The age with the least `replacement_cost_rate`; oo if it is best to wait for the failure."""
        return operations["best_age"](self, planned_cost, failure_cost)

    def to_scipy(self) -> Any:
        """A numeric law as a `scipy.stats` distribution object, with `sample`, `cdf`, `ccdf` and the rest."""
        return operations["to_scipy"](self)

    def to_sympy(self, name: str = "X") -> sp.Expr:
        """The law as a `sympy.stats` random variable."""
        return operations["to_sympy"](self, name)

    def _formulas(self) -> Iterable[Any]:
        """The formulas and laws that this one is made of."""
        raise NotImplementedError

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        """The law rebuilt, and so checked again, with these symbols replaced."""
        raise NotImplementedError

    def _averaged(self, spread: Spread) -> Distribution:
        return operations["averaged"](self, spread)

    def _event_probability(self, event: FuzzyNumber) -> sp.Expr:
        return operations["event_probability"](event, self)

    def _event_expectation(self, event: FuzzyNumber, function: Measure | None) -> sp.Expr:
        return operations["event_expectation"](event, self, function)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._reliability(t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._cdf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete:
            return self.reliability(t - 1) - self.reliability(t)
        x = self._variable(t)
        return substitute(-self._reliability(x).diff(x), x, t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._expectation(lambda x: x**n, n)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return self._expectation(lambda x: sp.exp(s * x), s)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        x = self._variable(p)
        if self.discrete:
            # The CDF first reaches p at a whole number, and the search comes within rounding of it.
            return sp.floor(Root(sp.Lambda(x, self.cdf(x) - p), *self.support) + sp.S.Half)
        factors = sp.Mul.make_args(self._reliability(x))
        if self.support == (0, sp.oo) and all(isinstance(factor, sp.exp) for factor in factors):
            cumulated = -sp.Add(*(factor.args[0] for factor in factors))
            scale, power = sp.factor_terms(cumulated).as_coeff_exponent(x)
            if cumulated.is_polynomial(x) and not scale.has(x) and power != 0:
                return (-sp.log(1 - p) / scale) ** (1 / power)
        return Root(sp.Lambda(x, self._cdf(x) - p), *self.support)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        """E max(X - t, 0)."""
        lower, upper = self.support
        if self.discrete:
            return (
                self.mean()
                - t
                + self._sum(lambda k: (t - k) * self._pdf(k), lower, sp.Min(sp.floor(t), upper))
            )
        x = self._variable(t)
        early = self._is_early(t)
        if early == sp.true:
            return self.mean() - t
        late = _infinite_if_divergent(integrate(self._reliability(x), x, t, upper))
        if late is sp.oo:
            return late
        return sp.Piecewise(
            (0 if early == sp.false else self.mean() - t, early),
            (0, upper is not sp.oo and t >= upper),
            (late, True),
        )

    def _is_early(self, t: sp.Expr) -> sp.Basic:
        """The condition that t lies before the support."""
        lower = self.support[0]
        return sp.false if lower is -sp.oo or (lower == 0 and sign(t) in (0, 1)) else t < lower

    def _atom(self) -> sp.Expr | None:
        """An end of the support that has a probability of its own, for a law that is not discrete."""
        for end, formula in zip(self.support, (self._cdf, self._reliability), strict=True):
            if end.is_finite is not False and _is_positive(self._measure_inside(formula, end)):
                return end
        return None

    def _variable(self, *beside: sp.Basic) -> sp.Symbol:
        """A variable that ranges over the support."""
        return bound_variable("x y z", *beside, *self.free_symbols, assumption=self._assumption())

    def _assumption(self) -> str:
        return "positive" if self._is_lifetime() else "real"

    def _is_lifetime(self) -> bool:
        return bool(self.support[0].is_extended_nonnegative)

    _sum = staticmethod(summed)

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        """E g(X), by parts from the reliability, so that atoms count."""
        lower, upper = self.support
        if self.discrete:
            return self._sum(lambda k: g(k) * self._pdf(k), lower, upper)
        x = self._variable(*beside)
        slope = sp.powsimp(g(x).diff(x))
        start = lower if lower is not -sp.oo else sp.S.Zero if upper is sp.oo else upper
        value = g(start) if start != 0 or not g(x).is_Pow else sp.S.Zero
        sides = (self._reliability, start, upper), (lambda x: -self._cdf(x), lower, start)
        definitions = [(slope * weight(x), x, a, b) for weight, a, b in sides if a != b]
        integrals = [integrate(*definition) for definition in definitions]
        if len(integrals) == 2 and all(isinstance(integral, sp.Integral) for integral in integrals):
            # In one integral, a negligible side need not be found to its own last digit.
            (after, *_), (before, *_) = definitions
            return value + unevaluated(sp.Piecewise((before, x < start), (after, True)), x, lower, upper)
        if recording():
            for definition, integral in zip(definitions, integrals, strict=True):
                record("integrate over the lifetime", unevaluated(*definition), integral)
        return shortened(value + sp.Add(*integrals))

    def _surviving(self, t: sp.Expr) -> sp.Expr:
        reliability = self.reliability(t)
        if reliability == 0:
            raise InputError(f"nothing survives until {checks.shown(t)}; take a time inside the support")
        return reliability

    def _measure(
        self, formula: Measure, t: ExprLike, below: int, above: int, closed: bool = False
    ) -> sp.Expr:
        """A measure at any time: `formula` inside the support, and constants outside it."""
        t = exact(t, "the time")
        if t.is_extended_real is False:
            raise InputError(f"the time must be real, not {t}")
        if t is -sp.oo:
            return sp.Integer(below)
        upper = self.support[1]
        if t is sp.oo:
            return self._at_infinity(formula, above)
        early = self._is_early(t)
        late = sp.false if upper is sp.oo else t > upper if closed else t >= upper
        if sp.true in (early, late):
            return sp.Integer(below if early == sp.true else above)
        value = self._measure_inside(formula, sp.floor(t) if self.discrete and not closed else t)
        if self._holds_everywhere:
            return value
        return sp.Piecewise((below, early), (above, late), (value, True))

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
        return limit_at_infinity(formula(x), x)


def _is_positive(probability: sp.Expr) -> bool:
    """Whether a probability is above 0. A rational formula counts as being so unless it is 0 throughout."""
    if probability.free_symbols:
        return bool(
            probability.is_positive or (probability.is_rational_function() and not vanishes(probability))
        )
    return probability != 0 and bool(enclose(probability).ball > 0)


def _minus_log(reliability: sp.Expr) -> sp.Expr:
    if reliability == 0:
        return sp.oo
    if isinstance(reliability, sp.Piecewise):
        return sp.Piecewise(*((_minus_log(value), condition) for value, condition in reliability.args))
    factors = sp.Mul.make_args(reliability)
    exponent = sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp)))
    return -exponent - sp.log(sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp))))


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
