"""Distributions to and from scipy.stats and sympy.stats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.limits import substitute
from symrel.algebra.powers import put
from symrel.distributions.base import Distribution
from symrel.distributions.custom import FromCdf, FromPdf
from symrel.distributions.expectations import expectation
from symrel.distributions.families.binomial import Binomial
from symrel.distributions.families.geometric import Geometric
from symrel.distributions.families.poisson import Poisson
from symrel.distributions.interface import (
    Measure,
    atoms,
    inside,
    is_lifetime,
    mass_at_infinity,
    variable_of,
)
from symrel.errors import InputError
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.numerics.evaluation.lambdify import lambdify
from symrel.numerics.evaluation.roots import Root

# The counts whose moments the families have in closed form.
_COUNTS: dict[str, Callable[[Any], Distribution | None]] = {
    "PoissonDistribution": lambda law: Poisson(law.lamda),
    "GeometricDistribution": lambda law: Geometric(law.p),
    "BinomialDistribution": lambda law: Binomial(law.n, law.p) if (law.succ, law.fail) == (1, 0) else None,
}


def from_sympy(variable: sp.Expr) -> Distribution:
    """The distribution of a single sympy.stats random variable."""
    from sympy.stats.rv import RandomSymbol

    law = getattr(variable.pspace, "distribution", None) if isinstance(variable, RandomSymbol) else None
    if law is None or getattr(law, "set", None) is None or variable.pspace.symbols != {variable.symbol}:
        raise InputError(
            f"{variable!r} is not a single sympy.stats variable; pass one such as Weibull('X', 2, 3)"
        )
    if variable.pspace.is_Continuous:
        return _from_continuous(law)
    law = law.func(*(exact(arg) if isinstance(arg, sp.Expr) else arg for arg in law.args))
    if type(law).__name__ in _COUNTS and (family := _COUNTS[type(law).__name__](law)):
        return family
    k = sp.Dummy("k", integer=True)
    if variable.pspace.is_Discrete:
        return FromProbabilities(law.pdf(k), k, (law.set.inf, law.set.sup))
    if law.is_symbolic:
        return FromProbabilities(law.pmf(k), k, (law.low, law.high))
    if not all(sp.sympify(value, strict=True).is_Integer for value in law.dict):
        raise InputError(
            f"a discrete distribution must take integer values, but {variable} takes {list(law.dict)}"
        )
    pieces = [(p, sp.Eq(k, value)) for value, p in law.dict.items()]
    return FromProbabilities(sp.Piecewise(*pieces, (0, True)), k, (min(law.dict), max(law.dict)))


def _from_continuous(law: Any) -> Distribution:
    # Decimals go in last: SymPy would round a float into its constants, and hang on its fraction.
    decimals = {arg: sp.Dummy(real=True, positive=bool(arg > 0) or None) for arg in law.args if arg.is_Float}
    law = law.func(*(decimals.get(arg, arg) for arg in law.args))
    if not isinstance(law.set, sp.Interval):
        raise InputError(f"the support {law.set} is not one interval; use Distribution.from_pdf")
    values = {stand_in: exact(decimal) for decimal, stand_in in decimals.items()}
    ends = [put(end, values) for end in (law.set.start, law.set.end)]
    x = sp.Dummy("x", **{"positive" if ends[0].is_nonnegative else "real": True})
    # Where it has no stated CDF, SymPy would integrate the density, which may never end.
    stated_only = type(type(law).__name__, (type(law),), {"compute_cdf": lambda _: lambda _: None})
    cdf, density = stated_only(*law.args).cdf(x), put(law.pdf(x), values)
    if cdf is not None and not cdf.has(sp.meijerg, sp.hyper, sp.exp_polar):
        cdf, *ends = _trimmed(put(cdf, values), x, *ends)
        return FromCdf(cdf, x, ends) if not ends[0].is_infinite else FromCdfAndPdf(cdf, x, ends, density)
    return FromPdf(density, x, ends)


def _trimmed(cdf: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A CDF that is 0 up to one place has its support start there, and needs no cases."""
    if isinstance(cdf, sp.Piecewise) and len(cdf.args) == 2 and cdf.args[1].expr == 0:
        formula, condition = cdf.args[0]
        if isinstance(condition, sp.Ge | sp.Gt | sp.Le | sp.Lt) and condition.gts == x:
            return formula, condition.lts, upper
    return cdf, lower, upper


class FromCdfAndPdf(FromCdf):
    """A CDF on the whole line, with its density. The CDF's lower tail often cancels, as in 1 + erf(x)."""

    def __init__(self, cdf: sp.Expr, x: sp.Symbol, ends: Any, density: sp.Expr) -> None:
        super().__init__(cdf, x, ends)
        self._density = density.xreplace({x: self._x})

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        cdf, density, *ends = (put(each, mapping) for each in (self._formula, self._density, *self._ends))
        return FromCdfAndPdf(cdf, self._x, ends, density)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return substitute(self._density, self._x, t)

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        value = super()._expectation(g, *beside)
        return expectation(self, g) if value.has(sp.Integral) else value


class FromProbabilities(Distribution):
    """A distribution on integers, from P(X = k)."""

    discrete = True

    def __init__(self, formula: sp.Expr, k: sp.Symbol, ends: tuple[Any, Any]) -> None:
        self._function, self._ends = sp.Lambda(k, exact(formula)), (exact(ends[0]), exact(ends[1]))
        if self._ends[0] is -sp.oo:
            raise InputError("a discrete distribution must have a least value")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._ends

    def _formulas(self) -> Iterable[sp.Basic]:
        return self._function, *self._ends

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        formula, lower, upper = (
            e.subs(mapping, simultaneous=True) for e in (self._function.expr, *self._ends)
        )
        return FromProbabilities(formula, self._function.variables[0], (lower, upper))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._function(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._sum(self._pdf, self._ends[0], t)

    def _latex(self, printer: Any) -> str:
        k, formula = printer._print(self._function.variables[0]), printer._print(self._function.expr)
        return rf"P\left(X = {k}\right) = {formula}"

    def __repr__(self) -> str:
        return f"<Distribution with probabilities {self._function.expr} on {self._ends}>"


def _refuse_atom(law: Distribution, target: str) -> None:
    if not law.discrete and (found := atoms(law)):
        place = f"an atom at {found[0].place}" if not found[0].runs else "atoms"
        raise InputError(f"{law!r} has {place}, which a continuous distribution of {target} cannot hold")
    if law.cdf(-sp.oo) != 0 or (mass_at_infinity(law) != 0 and not law.free_symbols):
        raise InputError(f"{law!r} may never fail, which a distribution of {target} cannot hold")


def to_sympy(law: Distribution, name: str) -> Any:
    """A sympy.stats variable with the distribution's density."""
    from sympy import stats

    _refuse_atom(law, "sympy.stats")
    if name in {symbol.name for symbol in law.free_symbols}:
        raise InputError(f"{name} is a parameter of the distribution; give the variable another name")
    lower, upper = law.support
    if not law.discrete:
        x = sp.Symbol(name, **{("positive" if is_lifetime(law) else "real"): True})
        return stats.ContinuousRV(x, inside(law, "pdf", x), sp.Interval(lower, upper))
    if lower.is_Integer and upper.is_Integer:
        return stats.FiniteRV(name, {k: law.pdf(k) for k in range(lower, upper + 1)})
    k = sp.Symbol(name, integer=True)
    whole_line = {0: sp.S.Naturals0, 1: sp.S.Naturals}.get(lower) if upper is sp.oo else None
    return stats.DiscreteRV(k, inside(law, "pdf", k), whole_line or sp.Range(lower, upper + 1))


class _ScipyContinuous:
    """What `scipy.stats.make_distribution` reads. It must be hashable, and state both tails."""

    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()

    def __init__(self, law: Distribution) -> None:
        x, p = variable_of(law), sp.Dummy("p", positive=True)
        self.support = {
            "endpoints": tuple(float(evaluate(end)) for end in law.support),
            "inclusive": (True, True),
        }
        self._law = law
        self.pdf, self.cdf, self.ccdf = (lambdify(x, f(x)) for f in (law.pdf, law.cdf, law.reliability))
        quantile = law.quantile(p)
        # SciPy's own vectorised search is quicker than a Root at each point.
        if not quantile.has(Root):
            self.icdf = lambdify(p, quantile)

    def moment(self, order: int, kind: str) -> float | None:
        """A raw moment; SciPy derives the other kinds."""
        return float(evaluate(self._law.moment(order))) if kind == "raw" else None


def to_scipy(law: Distribution) -> Any:
    """A scipy.stats distribution object, whose values come from the distribution's own formulas."""
    from scipy import stats

    if law.free_symbols:
        names = ", ".join(sorted(symbol.name for symbol in law.free_symbols))
        raise InputError(
            f"SciPy needs numbers, but the distribution depends on {names}; put them in with subs"
        )
    _refuse_atom(law, "SciPy")
    if not law.discrete:
        return stats.make_distribution(_ScipyContinuous(law))()
    k = sp.Dummy("k", integer=True)
    pmf, cdf, ccdf = (lambdify(k, f(k)) for f in (law.pdf, law.cdf, law.reliability))
    lower, upper = (float(evaluate(end)) for end in law.support)

    class ScipyDiscrete(stats.rv_discrete):
        def _pmf(self, k: Any) -> Any:
            return pmf(np.floor(k))

        def _cdf(self, k: Any) -> Any:
            return cdf(np.floor(k))

        def _sf(self, k: Any) -> Any:
            return ccdf(np.floor(k))

        def _munp(self, order: Any) -> float:
            return float(evaluate(law.moment(order)))

        # SciPy has no public way to make a discrete distribution object without this method.
        def _shape_info(self) -> list[Any]:
            return []

    return stats.make_distribution(ScipyDiscrete(a=lower, b=upper, name=type(law).__name__.lower()))()
