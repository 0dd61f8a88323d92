"""What `fit` returns."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product
from typing import Any, Literal, get_args

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from symrel.algebra import checks
from symrel.algebra.exact import exact, find_symbol
from symrel.distributions.base import Distribution
from symrel.errors import InputError, SymrelWarning
from symrel.fitting.boundaries import Position
from symrel.fitting.intervals import ConfidenceLimits
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.model_formulas import formulas_of
from symrel.fitting.moments import MomentEquations
from symrel.fitting.parameters import Parameter
from symrel.fitting.refinement import RefinedEstimate, refined, score_equations
from symrel.fitting.sample import Sample
from symrel.fitting.symbolic import LikelihoodTerm, terms_by_kind
from symrel.notation.display import Displayed
from symrel.notation.frames import frame
from symrel.numerics.arithmetic.balls import precision, to_mpf
from symrel.numerics.evaluation.evaluate import bits_for, evaluate
from symrel.protocols import NumberLike, Substitution
from symrel.uncertainty.interval import Interval, ordered

# Digits kept beyond those shown, so that sums and differences of results keep theirs.
_SPARE = 8

IntervalMethod = Literal["profile", "wald"]


class BoundaryWarning(SymrelWarning):
    """An endpoint of an interval is the boundary of a range, and not a confidence limit."""


class BySymbol(dict[sp.Symbol, Any]):
    """A dict from symbols that finds an entry by its symbol's name too."""

    def __missing__(self, key: object) -> Any:
        found = [value for symbol, value in self.items() if symbol.name == getattr(key, "name", key)]
        if len(found) != 1:
            raise KeyError(key)
        return found[0]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """What `fit` returns. Its numbers are `mpf` values, right to `digits` significant digits.

    Attributes
    ----------
    model : Distribution
        The model as it was given, with its symbols.
    method : str
        "mle", "moments" or "em".
    digits, size : int
        The digits that hold, and the number of units.
    estimates, standard_errors : dict
        Keyed by symbol or by name. The errors come from the observed information, or for the method of
        moments from the sandwich formula. An estimate on a boundary has None.
    log_likelihood, aic : mpf
        Their values at the estimates.
    history : tuple of dict
        The start and each iterate, in floats.

    Examples
    --------
    >>> import symrel as sr
    >>> result = sr.fit(sr.Exponential(rate=sr.symbols("rate")), [1, 2, 3, 4])
    >>> print(result.estimates["rate"], result.standard_errors["rate"])
    0.4 0.2
    """

    model: Distribution
    method: str
    digits: int
    size: int
    estimates: BySymbol
    standard_errors: BySymbol
    log_likelihood: mpmath.mpf
    aic: mpmath.mpf
    history: tuple[BySymbol, ...]
    _sample: Sample = field(kw_only=True)
    _parameters: tuple[Parameter, ...] = field(kw_only=True)
    _position: Position = field(kw_only=True)
    _errors: dict[int, sp.Rational] = field(kw_only=True)

    @property
    def iterations(self) -> int:
        """The number of steps from the start to the estimates, before their last digits were refined."""
        return len(self.history) - 1

    @cached_property
    def distribution(self) -> Distribution:
        """The model with the estimates put in."""
        values = zip(self._parameters, self._position.exact, strict=True)
        huge = {each.symbol: each.natural(value) for each, value in values if each.logarithmic}
        return self.model.subs(self.estimates | huge)

    @cached_property
    def covariance(self) -> sp.ImmutableMatrix:
        """The covariance matrix of the estimates, in the order of `estimates`.

        It is the inverse of the observed information, or for the method of moments the sandwich formula.
        An entry holds `digits` digits of the product of its two standard errors. An estimate on a boundary
        has NaN in its row and column.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.fit(sr.Normal(*sr.symbols("m v")), [1, 2, 3, 6]).covariance.evalf(4)
        Matrix([
        [0.875,     0],
        [    0, 6.125]])
        """
        values = zip(self._parameters, self._position.exact, strict=True)
        slopes = [each.natural(value) if each.logarithmic else 1 for each, value in values]

        def entry(i: int, j: int) -> sp.Expr:
            if not (i in self._errors and j in self._errors):
                return sp.nan
            value = self._covariance[i, j]
            if abs(value) < self._errors[i] * self._errors[j] / 10**self.digits:
                return sp.S.Zero
            return sp.Float(_shown(value * slopes[i] * slopes[j], self.digits), self.digits)

        return sp.ImmutableMatrix(len(slopes), len(slopes), entry)

    @cached_property
    def _covariance(self) -> sp.Matrix:
        """The covariance of the values that were estimated, with 0 for those on a boundary."""
        matrix, free = sp.zeros(len(self._parameters)), self._position.free
        if self._errors:
            likelihood = Likelihood(formulas_of(self.model, self._parameters), self._sample)
            system = partial(score_equations, likelihood, free)
            with np.errstate(all="ignore"):
                equations = MomentEquations(likelihood).equations if self.method == "moments" else system
                found = refined(equations, self._position, self.digits).equations.covariance
            assert found is not None
            for (row, i), (column, j) in product(enumerate(free), repeat=2):
                matrix[i, j] = exact(to_mpf(found[row, column], bits_for(2 * self.digits + _SPARE)))
        return matrix

    @property
    def entry_ages(self) -> np.ndarray:
        """Each row's age at entry as a float, or -inf for a unit seen from its start."""
        return self._sample.entry_ages()

    @cached_property
    def likelihood(self) -> dict[str, LikelihoodTerm]:
        """The formulas of the log-likelihood, score and Hessian, for each kind of row in the data."""
        return terms_by_kind(self.model, self._sample)

    def ranges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows as arrays, for plotting. A fuzzy row gives the middles of its sides.

        Returns
        -------
        lower, upper, counts : ndarray

        Examples
        --------
        >>> import symrel as sr
        >>> sr.fit(sr.Exponential(rate=sr.symbols("rate")), [1, (2, None)]).ranges()
        (array([1., 2.]), array([ 1., inf]), array([1., 1.]))
        """
        return self._sample.ranges()

    def interval(
        self, parameter: sp.Expr | str, level: NumberLike = 0.95, method: IntervalMethod | None = None
    ) -> Interval:
        """A confidence interval for a parameter or any formula of the parameters, by large-sample theory.

        Parameters
        ----------
        parameter : symbol, name or formula
            Such as `model.quantile(0.1)` for the B10 life, or `model.reliability(100)`.
        level : number, default 0.95
            The confidence level. Below, z is the normal quantile at (1 + level)/2.
        method : {"profile", "wald"}, optional
            "profile" holds the values at which the log-likelihood, maximised over all else, is within z²/2
            of its maximum. It is the default, except after the method of moments. "wald" is the estimate
            ± z standard errors, by the delta method for a formula.

        Returns
        -------
        Interval

        Raises
        ------
        InputError
            If an estimate that is needed lies on a boundary, where the theory does not hold.
        EvaluationError
            If the digits of an endpoint cannot be established.

        Warns
        -----
        SymrelWarning
            If an endpoint is the boundary of the quantity's range, and not a confidence limit.

        Examples
        --------
        >>> import symrel as sr
        >>> lam = sr.symbols("lambda")
        >>> result = sr.fit(sr.Exponential(rate=lam), [1, 2, 3, 4])
        >>> [round(float(end), 4) for end in result.interval(lam)]
        [0.1242, 0.9292]
        >>> [round(float(end), 4) for end in result.interval(result.model.reliability(1))]
        [0.3949, 0.8832]
        """
        quantity = self._quantity(parameter)
        default = "wald" if self.method == "moments" else "profile"
        kind = checks.choice(default if method is None else method, "the method", get_args(IntervalMethod))
        share = checks.probability(level, "the level")
        if not share.is_number or share in (0, 1):
            raise InputError(f"the level must be a number between 0 and 1, such as 0.95, not {level!r}")
        for index, each in enumerate(self._parameters):
            if index not in self._errors and quantity.has(each.symbol):
                raise self._no_interval(each.symbol)
        if kind == "profile" and self.method == "moments":
            raise InputError(
                'a profile interval needs a likelihood estimate; use method="wald", or fit by "mle"'
            )
        limits = ConfidenceLimits(
            self.model,
            self._parameters,
            self._sample,
            self._position,
            self._errors,
            lambda: self._covariance,
            sp.sqrt(2) * sp.erfinv(share),
            self.digits,
        )
        with np.errstate(all="ignore"):
            ends = [(limits.wald if kind == "wald" else limits.profile)(quantity, side) for side in (-1, 1)]
        name = quantity.name if quantity.is_Symbol else "the formula"
        for side, end in zip(("lower", "upper"), ends, strict=True):
            if end.position is None:
                cause = (
                    "the Wald limit lies beyond it"
                    if kind == "wald"
                    else "the likelihood does not fall enough"
                )
                where = f"the {side} end for {name}, {checks.shown(end.value)},"
                warnings.warn(f"{where} is the boundary of its range: {cause}", BoundaryWarning, stacklevel=2)
        return ordered(*(_shown(end.value, self.digits, end.point) for end in ends))

    def to_pandas(self) -> Any:
        """The estimates as a table.

        Returns
        -------
        pandas.DataFrame
            With the columns parameter, estimate and standard_error.

        Examples
        --------
        >>> import symrel as sr
        >>> list(sr.fit(sr.Exponential(rate=sr.symbols("rate")), [1, 4]).to_pandas().parameter)
        ['rate']
        """
        return frame(
            {"parameter": symbol.name, "estimate": value, "standard_error": self.standard_errors[symbol]}
            for symbol, value in self.estimates.items()
        )

    def _quantity(self, wanted: sp.Expr | str) -> sp.Expr:
        """A formula in the model's own symbols."""
        symbols = list(self.estimates)
        if not isinstance(wanted, sp.Expr) or wanted.is_Symbol:
            return find_symbol(wanted, symbols)
        if not wanted.free_symbols:
            raise InputError(f"{wanted} holds no parameter; build it from `model`, not from `distribution`")
        names = {symbol.name for symbol in symbols}
        if others := sorted(each.name for each in wanted.free_symbols if each.name not in names):
            raise InputError(
                f"the formula holds {', '.join(others)}, which the fit does not estimate; put in a value"
            )
        formula = wanted.xreplace({each: find_symbol(each, symbols) for each in wanted.free_symbols})
        at_estimates = {
            p.symbol: p.natural(x) for p, x in zip(self._parameters, self._position.exact, strict=True)
        }
        if not mpmath.isfinite(evaluate(formula, at_estimates, digits=3)):
            raise InputError("the formula is infinite at the estimates, so it has no interval")
        return formula

    def _no_interval(self, symbol: sp.Symbol) -> InputError:
        if self.method == "moments":
            return InputError(f"too few observations differ for {symbol} to have a standard error; add more")
        return InputError(
            f"the estimate of {symbol} lies on an edge of its range or the support, where the large-sample "
            "theory behind these intervals does not hold; use an exact method for that model"
        )

    def __repr__(self) -> str:
        values = ", ".join(
            f"{symbol} = {mpmath.nstr(x, min(8, self.digits))}" for symbol, x in self.estimates.items()
        )
        return f"<Fit of {self.model!r} to {self.size} units by {self.method}: {values}>"

    def _latex(self, printer: Any) -> str:
        def number(value: Any) -> str:
            mantissa, _, exponent = mpmath.nstr(value, min(6, self.digits)).partition("e")
            if not mpmath.isfinite(value):
                return printer._print(exact(mantissa))
            return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa

        lines = []
        for symbol, value in self.estimates.items():
            error = self.standard_errors[symbol]
            spread = "" if error is None else rf" \quad (\text{{s.e. }} {number(error)})"
            lines.append(rf"\widehat{{{printer._print(symbol)}}} &= {number(value)}{spread}")
        lines += [rf"\ell &= {number(self.log_likelihood)}", rf"\mathrm{{AIC}} &= {number(self.aic)}"]
        return r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"


def make_fit(
    model: Distribution,
    method: str,
    likelihood: Likelihood,
    solution: RefinedEstimate,
    history: list[Position],
) -> Fit:
    """The result for a refined solution."""
    parameters, position, digits = likelihood.formulas.parameters, solution.position, solution.digits
    symbols = [parameter.symbol for parameter in parameters]
    bits = bits_for(digits + _SPARE)

    def rational(ball: arb | None) -> sp.Expr:
        return exact(to_mpf(ball, bits))

    with precision(bits):
        errors = {
            i: rational(x.sqrt()) for i, x in zip(position.free, solution.equations.variances, strict=False)
        }
    height = rational(solution.equations.log_likelihood)
    values = [each.natural(value) for each, value in zip(parameters, position.exact, strict=True)]
    natural = {i: error * values[i] if parameters[i].logarithmic else error for i, error in errors.items()}

    def iterate(floats: tuple[float, ...]) -> BySymbol:
        pairs = zip(parameters, floats, strict=True)
        return BySymbol({each.symbol: float(np.exp(x)) if each.logarithmic else x for each, x in pairs})

    return Fit(
        model,
        method,
        digits,
        likelihood.size,
        BySymbol(zip(symbols, (_shown(value, digits) for value in values), strict=True)),
        BySymbol({s: _shown(natural[i], digits) if i in errors else None for i, s in enumerate(symbols)}),
        _shown(height, digits),
        _shown(2 * len(symbols) - 2 * height, digits),
        tuple(iterate(each.floats) for each in history),
        _sample=likelihood.sample,
        _parameters=parameters,
        _position=position,
        _errors=errors,
    )


def _shown(value: sp.Expr, digits: int, point: Substitution | None = None) -> mpmath.mpf:
    """An mpf prints 15 digits, so with fewer established the others are rounded away."""
    number = evaluate(value, point or {}, digits=digits)
    if digits >= 15 or not mpmath.isfinite(number):
        return number
    return evaluate(mpmath.nstr(number, digits))
