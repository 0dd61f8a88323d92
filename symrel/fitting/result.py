"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from symrel.algebra import checks
from symrel.algebra.exact import exact, find_symbol
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.fitting.boundaries import Position
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.model_formulas import formulas_of
from symrel.fitting.parameters import Parameter
from symrel.fitting.profile_likelihood import profile_limit
from symrel.fitting.refinement import RefinedEstimate
from symrel.fitting.sample import Sample
from symrel.fitting.symbolic import LikelihoodTerm, terms_by_kind
from symrel.notation.display import Displayed
from symrel.notation.frames import frame
from symrel.numerics.arithmetic.balls import precision, to_mpf
from symrel.numerics.evaluation.evaluate import bits_for, evaluate
from symrel.protocols import NumberLike, SymbolLike
from symrel.uncertainty.interval import Interval, ordered

# Digits kept beyond those shown, so that sums and differences of results keep theirs.
_SPARE = 8


class BySymbol(dict[sp.Symbol, Any]):
    """A dict from symbols that finds an entry by its symbol's name too."""

    def __missing__(self, key: object) -> Any:
        found = [value for symbol, value in self.items() if symbol.name == getattr(key, "name", key)]
        if len(found) != 1:
            raise KeyError(key)
        return found[0]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A fitted model. Its numbers are `mpf` values, right to `digits` significant digits.

    `standard_errors` come from the observed information, or for the method of moments from the sandwich
    formula. A parameter whose estimate lies on an edge has None. `history` holds the start and each iterate.
    `size` is the number of units.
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
        return self.model.subs(self.estimates)

    @cached_property
    def likelihood(self) -> dict[str, LikelihoodTerm]:
        """The formulas of the log-likelihood, score and Hessian, for each kind of row in the data."""
        return terms_by_kind(self.model, self._sample)

    def ranges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's lower end, upper end and count, as floats. A fuzzy row gives its sides' middles."""
        return self._sample.ranges()

    def interval(
        self,
        parameter: SymbolLike,
        level: NumberLike = 0.95,
        method: Literal["profile", "wald"] | None = None,
    ) -> Interval:
        """A confidence interval for one parameter, by large-sample theory.

        "wald" is the estimate ± z standard errors, where z is the normal quantile at (1 + level)/2.
        "profile" holds the values at which the log-likelihood, maximised over the other parameters, is within
        z²/2 of its maximum. It is the default, except after the method of moments, which has only "wald".

        >>> import symrel as sr
        >>> lam = sr.symbols("lambda")
        >>> result = sr.fit(sr.Exponential(rate=lam), [1, 2, 3, 4])
        >>> [round(float(end), 4) for end in result.interval(lam)]
        [0.1242, 0.9292]
        """
        symbols = [each.symbol for each in self._parameters]
        index = symbols.index(find_symbol(parameter, symbols))
        default = "wald" if self.method == "moments" else "profile"
        kind = checks.choice(default if method is None else method, "the method", ("profile", "wald"))
        share = checks.probability(level, "the level")
        if not share.is_number or share in (0, 1):
            raise InputError(f"the level must be a number between 0 and 1, such as 0.95, not {level!r}")
        if index not in self._errors:
            raise self._no_interval(symbols[index])
        z, error, value = sp.sqrt(2) * sp.erfinv(share), self._errors[index], self._position.exact[index]
        if kind == "wald":
            ends = [value + side * z * error for side in (-1, 1)]
        elif self.method == "moments":
            raise InputError(
                'a profile interval needs a likelihood estimate; use method="wald", or fit by "mle"'
            )
        else:
            errors = {i: float(each) for i, each in self._errors.items()}
            likelihood = Likelihood(formulas_of(self.model, self._parameters), self._sample)
            with np.errstate(all="ignore"):
                ends = [
                    profile_limit(likelihood, self._position, index, errors, z, side, self.digits)
                    for side in (-1, 1)
                ]
        return ordered(*(_shown(end, self.digits) for end in ends))

    def to_pandas(self) -> Any:
        """A DataFrame with the columns parameter, estimate and standard_error."""
        return frame(
            {"parameter": symbol.name, "estimate": value, "standard_error": self.standard_errors[symbol]}
            for symbol, value in self.estimates.items()
        )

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
    return Fit(
        model,
        method,
        digits,
        likelihood.size,
        BySymbol(zip(symbols, (_shown(value, digits) for value in position.exact), strict=True)),
        BySymbol({s: _shown(errors[i], digits) if i in errors else None for i, s in enumerate(symbols)}),
        _shown(height, digits),
        _shown(2 * len(symbols) - 2 * height, digits),
        tuple(BySymbol(zip(symbols, each.floats, strict=True)) for each in history),
        _sample=likelihood.sample,
        _parameters=parameters,
        _position=position,
        _errors=errors,
    )


def _shown(value: sp.Expr, digits: int) -> mpmath.mpf:
    """An mpf prints 15 digits, so with fewer established the others are rounded away."""
    number = evaluate(value, digits=digits)
    if digits >= 15 or not mpmath.isfinite(number):
        return number
    return evaluate(mpmath.nstr(number, digits))
