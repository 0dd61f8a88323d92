"""Confidence intervals that keep to the range in which the model is a distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symrel.distributions.base import Distribution
from symrel.errors import EvaluationError, InputError, SymrelError
from symrel.fitting.boundaries import Position, SupportConstraints, rational
from symrel.fitting.likelihood import Likelihood
from symrel.fitting.model_formulas import ModelFormulas, formulas_of
from symrel.fitting.parameters import Parameter, unsigned
from symrel.fitting.profile_likelihood import ConfidenceLimit, Profile
from symrel.fitting.sample import Sample
from symrel.fitting.validation import invalidity
from symrel.numerics.special.gamma_orders import differentiable


@dataclass(frozen=True)
class ConfidenceLimits:
    """The limits around one fit, at the normal quantile `z`, for formulas in the model's symbols."""

    model: Distribution
    parameters: tuple[Parameter, ...]
    sample: Sample
    best: Position
    errors: dict[int, sp.Rational]
    covariance: Callable[[], sp.Matrix]
    z: sp.Expr
    digits: int

    def wald(self, quantity: sp.Expr, side: int) -> ConfidenceLimit:
        """The estimate ± z standard errors, by the delta method. A parameter's limit stays in its range."""
        formulas, index = formulas_of(self.model, self.parameters), self._index(quantity)
        if index is None:
            point = dict(zip(formulas.symbols, self.best.exact, strict=True))
            formula = differentiable(_in_stand_ins(quantity, formulas), formulas.symbols)
            gradient = sp.Matrix([formula.diff(symbol) for symbol in formulas.symbols])
            error = sp.sqrt((gradient.T * self.covariance() * gradient)[0])
            return ConfidenceLimit(formula + side * self.z * error, self.best, point)
        parameter = SupportConstraints(formulas, self.sample).narrowed(self.parameters[index], index)
        value = self.best.exact[index] + side * self.z * self.errors[index]
        end = parameter.upper if side > 0 else parameter.lower
        if side * (value - end) > 0 and not (parameter.presumed and end == 0 and self._allows(index, value)):
            return ConfidenceLimit(parameter.natural(end))
        return ConfidenceLimit(parameter.natural(value), self.best)

    def profile(self, quantity: sp.Expr, side: int) -> ConfidenceLimit:
        """The profile limit. A symbol only presumed positive may be negative, if the model allows it."""
        if not any(parameter.presumed for parameter in self.parameters):
            return self._valid_profile(self.parameters, quantity, side)
        try:
            limit = self._valid_profile(self.parameters, quantity, side)
        except EvaluationError:
            return self._valid_profile(unsigned(self.parameters), quantity, side)
        try:
            inside = limit.position and limit.position.gaps == self.best.gaps
            return limit if inside else self._valid_profile(unsigned(self.parameters), quantity, side)
        except SymrelError:
            if self._allows_some_negative():
                raise
            return limit

    def _valid_profile(
        self, parameters: tuple[Parameter, ...], quantity: sp.Expr, side: int
    ) -> ConfidenceLimit:
        formulas, index = formulas_of(self.model, parameters), self._index(quantity)
        errors = {i: float(each) for i, each in self.errors.items()}
        profile = Profile(Likelihood(formulas, self.sample), self.best, errors, self.z, side, self.digits)
        if index is None:
            covariance = np.array(self.covariance(), dtype=float)
            limit = profile.of_formula(_in_stand_ins(quantity, formulas), covariance)
        else:
            limit = profile.of_parameter(index)
            limit = limit._replace(value=parameters[index].natural(limit.value))
        if limit.position and (fault := invalidity(formulas, self.sample, limit.position)):
            raise InputError(
                f"the interval reaches values where the model is not valid ({fault}); "
                "give the parameters' ranges, as in domain={'p': (0, 1)}"
            )
        return limit

    def _allows(self, index: int, value: sp.Expr) -> bool:
        formulas = formulas_of(self.model, unsigned(self.parameters))
        return not invalidity(formulas, self.sample, self.best.with_value(index, rational(float(value))))

    def _allows_some_negative(self) -> bool:
        presumed = [index for index in self.errors if self.parameters[index].presumed]
        return any(self._allows(index, -self.errors[index] / 2) for index in presumed)

    def _index(self, quantity: sp.Expr) -> int | None:
        return next((i for i, each in enumerate(self.parameters) if each.symbol == quantity), None)


def _in_stand_ins(quantity: sp.Expr, formulas: ModelFormulas) -> sp.Expr:
    stand_ins = zip(formulas.parameters, formulas.symbols, strict=True)
    return quantity.xreplace({parameter.symbol: parameter.natural(symbol) for parameter, symbol in stand_ins})
