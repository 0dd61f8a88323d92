"""A distribution's formulas and their derivatives in the parameters, derived once for all rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

import sympy as sp
from sympy.core.relational import Relational

from symrel.algebra.integration.definite import integrate
from symrel.distributions.atoms import Atom, mass_among
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import is_null
from symrel.distributions.families.binomial import Binomial
from symrel.distributions.family import Family
from symrel.distributions.interface import atoms
from symrel.errors import InputError
from symrel.fitting.kernel import Kernel
from symrel.fitting.parameters import Parameter
from symrel.fitting.sample import LEVEL, CutShape
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.stable_forms import stable
from symrel.numerics.special.gamma_orders import differentiable


def pairs(count: int) -> list[tuple[int, int]]:
    """The entries of a Hessian, in the order in which a jet lists them."""
    return list(combinations_with_replacement(range(count), 2))


def jet(formula: sp.Expr, symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The formula, its gradient and one triangle of its Hessian."""
    gradient = [formula.diff(symbol) for symbol in symbols]
    return [formula, *gradient, *(gradient[i].diff(symbols[j]) for i, j in pairs(len(symbols)))]


def logarithm(formula: sp.Expr) -> sp.Expr:
    """The logarithm of a positive formula, with each factor that is surely positive taken out."""
    terms, rest = [], []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if isinstance(factor, sp.exp):
            terms.append(factor.args[0])
        elif isinstance(base, sp.gamma | sp.factorial) and base.is_positive:
            terms.append(power * _log_factorial(base.args[0] - int(isinstance(base, sp.gamma))))
        elif isinstance(base, sp.binomial):
            n, k = base.args
            terms.append(power * (_log_factorial(n) - _log_factorial(k) - _log_factorial(n - k)))
        elif base.is_positive or not power.is_Integer:
            terms.append(power * (logarithm(base) if base != factor else sp.log(base)))
        else:
            rest.append(factor)
    return sp.Add(*terms, sp.log(sp.Mul(*rest)))


def _log_factorial(n: sp.Expr) -> sp.Expr:
    # For an integer n, SymPy would write log Γ, and Γ overflows.
    return sp.loggamma(n + 1, evaluate=False)


def inside(formula: sp.Expr, z: sp.Symbol, support: Sequence[sp.Expr]) -> sp.Expr:
    """The piece of a formula that holds strictly inside the support."""
    decided = {}
    for condition in formula.atoms(Relational):
        for end, inward in zip(support, (1, -1), strict=True):
            if not end.is_infinite and condition.has(z):
                slope = sp.cancel((condition.lhs - condition.rhs) / (z - end))
                if slope.is_Rational:
                    decided[condition] = condition.func(slope * inward, 0)
    return formula.xreplace(decided)


class ModelFormulas:
    """The kernels of one model. Each is derived when a kind of row first needs it."""

    def __init__(self, model: Distribution, parameters: tuple[Parameter, ...]) -> None:
        self.parameters = parameters
        self.symbols = [parameter.stand_in() for parameter in parameters]
        self.model = model.subs(
            {p.symbol: p.natural(symbol) for p, symbol in zip(parameters, self.symbols, strict=True)}
        )
        self.discrete, self.is_family = model.discrete, isinstance(model, Family)
        self.support = lower, upper = tuple(map(sp.S, self.model.support))
        self.moves = not (lower.is_number and upper.is_number)
        # What is known of the support whatever the parameters are.
        self.fixed = (lower if lower.is_number else -sp.oo, upper if upper.is_number else sp.oo)
        self._masses: dict[sp.Expr, Kernel | None] = {}
        self._tails_at: dict[sp.Expr, Kernel] = {}
        if self.discrete:
            self.z = sp.Dummy("z", integer=True, nonnegative=bool(self.fixed[0] >= 0) or None)
        else:
            self.z = sp.Dummy("z", real=True, positive=bool(self.fixed[0] >= 0) or None)

    def _formula(self, name: str) -> sp.Expr:
        if isinstance(self.model, Binomial) and name != "pdf":
            # The tails as incomplete beta functions (DLMF 8.17.5), whose cost does not grow with n.
            n, p, k = self.model.n, self.model.p, self.z
            orders = (k + 1, n - k, 0, p) if name == "reliability" else (n - k, k + 1, 0, 1 - p)
            return sp.betainc_regularized(*orders)
        formula = inside(getattr(self.model, name)(self.z), self.z, self.support)
        for seam in formula.atoms(Relational, sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.sign):
            if seam.has(self.z) and seam.has(*self.symbols):
                raise InputError(
                    f"the model changes its formula where a parameter says ({self.named(seam)}), "
                    "so its likelihood is not smooth; give that parameter a value"
                )
        return formula

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """The atoms of a model that is not discrete. Their places must be known."""
        found = () if self.discrete else atoms(self.model)
        for place, _, runs in found:
            if sp.Tuple(place, *runs).has(*self.symbols):
                raise InputError(
                    f"the model has an atom at {self.named(place)}, which moves with a parameter, so its "
                    "likelihood is not smooth; give that parameter a value"
                )
        return found

    def mass(self, place: sp.Expr) -> Kernel | None:
        """The jet of log P(X = place), if the model has an atom there."""
        if place not in self._masses:
            mass = mass_among(self.atoms, place)
            self._masses[place] = (
                None
                if is_null(mass)
                else self._kernel(jet(differentiable(logarithm(mass), self.symbols), self.symbols))
            )
        return self._masses[place]

    def tails_at(self, place: sp.Expr) -> Kernel:
        """`tails` at the place of an atom."""
        if place not in self._tails_at:
            cdf, survival = (
                differentiable(f(place), self.symbols) for f in (self.model.cdf, self.model.reliability)
            )
            self._tails_at[place] = self._kernel([cdf, *jet(survival, self.symbols)])
        return self._tails_at[place]

    def fault_at(self, values: Sequence[float]) -> str | None:
        """Why the model refuses these values of the parameters, if it does."""
        if self.is_family:
            return None
        try:
            self.model.subs(dict(zip(self.symbols, values, strict=True)))
        except InputError as error:
            return str(error)
        return None

    def named(self, formula: sp.Basic) -> sp.Basic:
        """A formula in the caller's symbols, for a message."""
        names = {s: sp.Symbol(s.name) for s in (*self.symbols, self.z)}
        return formula.xreplace(names)

    def _kernel(self, outputs: Sequence[sp.Expr], z: sp.Symbol | None = None) -> Kernel:
        return Kernel(outputs, [z or self.z], self.symbols)

    def _clipped(self, formula: sp.Expr, before: sp.Expr, after: sp.Expr) -> sp.Expr:
        """The formula between those ends of the support that move, and a constant beyond them."""
        lower, upper = self.support
        pieces = [] if lower.is_number else [(before, self.z < lower)]
        pieces += [] if upper.is_number else [(after, self.z > upper)]
        return sp.Piecewise(*pieces, (formula, True))

    @cached_property
    def _log_density(self) -> sp.Expr:
        return differentiable(logarithm(self._formula("pdf")), self.symbols)

    @cached_property
    def _survival(self) -> sp.Expr:
        return self._formula("reliability")

    @cached_property
    def density(self) -> Kernel:
        """The jet of log f."""
        value, *slopes = jet(self._log_density, self.symbols)
        return self._kernel([self._clipped(value, -sp.oo, -sp.oo), *slopes])

    @cached_property
    def tails(self) -> Kernel:
        """F, then the jet of R = 1 - F."""
        cdf, survival = (
            differentiable(each, self.symbols) for each in (self._formula("cdf"), self._survival)
        )
        slopes = [self._clipped(slope, 0, 0) for slope in jet(survival, self.symbols)[1:]]
        return self._kernel([self._clipped(cdf, 0, 1), self._clipped(survival, 1, 0), *slopes])

    @cached_property
    def areas(self) -> Kernel | None:
        """The jet of the integral of R from x upwards, if it has a closed form that is the cheaper route."""
        lower, upper = self.support
        x = sp.Dummy("x", real=True)
        tail = integrate(self._survival, self.z, (start := sp.Dummy(**self.z.assumptions0)), upper)
        pieces = [(tail.xreplace({start: x}), True)]
        if not upper.is_infinite:
            pieces.insert(0, (sp.S.Zero, x >= upper))
        if not lower.is_infinite:
            pieces.insert(0, (integrate(self._survival, self.z, lower, upper) + lower - x, x <= lower))
        area = sp.Piecewise(*pieces)
        if area.has(sp.Integral, sp.Limit, sp.oo, sp.nan, sp.zoo):
            return None
        smooth = differentiable(area, self.symbols)
        # Derivatives in an order cost more than a quadrature of R, unless R holds them too.
        if smooth != area and differentiable(self._survival, self.symbols) == self._survival:
            return None
        return self._kernel(jet(smooth, self.symbols), x)

    @cached_property
    def screen(self) -> Program:
        """log f and R, for many trial values of the parameters at once."""
        survival = self._clipped(differentiable(self._survival, self.symbols), 1, 0)
        outputs = [self._clipped(self._log_density, -sp.oo, -sp.oo), survival]
        return Program([stable(output) for output in outputs], [self.z, *self.symbols])


@lru_cache(maxsize=32)
def formulas_of(model: Distribution, parameters: tuple[Parameter, ...]) -> ModelFormulas:
    """The model, kept so that fitting one model to many samples derives it once."""
    return ModelFormulas(model, parameters)


@lru_cache(maxsize=64)
def cut_kernel(shape: CutShape, order: int = 0) -> Kernel:
    """The two ends of a curved row's cut, or their derivatives in the level."""
    ends = [end.diff(LEVEL) if order else end for end in (shape.lower, shape.upper)]
    return Kernel(ends, [LEVEL, *shape.constants], [])
