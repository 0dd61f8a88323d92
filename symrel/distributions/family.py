"""The base of the named families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.steps import record, recording
from symrel.distributions.base import Distribution, Measure
from symrel.errors import InputError


class Family(Distribution):
    """A law with named parameters, each checked by its entry in `domains`."""

    domains: ClassVar[Mapping[str, Callable[[Any, str], sp.Expr]]]

    def __init__(self, **parameters: Any) -> None:
        family = type(self).__name__
        self._parameters = {
            name: self.domains[name](value, f"the {name} of {'an' if family[0] == 'E' else 'a'} {family}")
            for name, value in parameters.items()
        }

    @property
    def parameters(self) -> Mapping[str, sp.Expr]:
        """The parameters by name, as they were given."""
        return MappingProxyType(self._parameters)

    def moment(self, n: Any) -> sp.Expr:
        value = super().moment(n)
        if recording():
            x = self._variable(n := exact(n))
            if self.discrete:
                definition = self._sum(lambda k: k**n * self._pdf(k), *self.support)
            else:
                definition = sp.Integral(x**n * self._pdf(x), (x, *self.support))
            record("the moment, by its definition", definition, value)
        return value

    def _formulas(self) -> Iterable[sp.Expr]:
        return self._parameters.values()

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        values = {name: value.subs(mapping, simultaneous=True) for name, value in self._parameters.items()}
        return type(self)(**values)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _latex(self, printer: Any) -> str:
        values = (rf"\text{{{name}}} = {printer._print(value)}" for name, value in self._parameters.items())
        return rf"\operatorname{{{type(self).__name__}}}\left({', '.join(values)}\right)"

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={checks.shown(value)}" for name, value in self._parameters.items())
        return f"{type(self).__name__}({values})"


class Rated(Family):
    """A family whose time scale is given either as a rate or as a scale, 1/rate."""

    def __init__(self, rate: Any, scale: Any, **others: Any) -> None:
        if (rate is None) == (scale is None):
            raise InputError(f"{type(self).__name__} needs either a rate or a scale, and not both")
        super().__init__(**others, **({"rate": rate} if scale is None else {"scale": scale}))

    @property
    def rate(self) -> sp.Expr:
        """The rate."""
        return self._parameters["rate"] if "rate" in self._parameters else 1 / self._parameters["scale"]

    @property
    def scale(self) -> sp.Expr:
        """1 / rate."""
        return 1 / self.rate


def parameter(name: str) -> Any:
    """A read-only attribute for a parameter."""
    return property(lambda self: self._parameters[name], doc=f"The {name}.")


def where_positive(margin: sp.Expr, value: sp.Expr) -> sp.Expr:
    """`value`, or oo if the margin by which it converges is known not to be positive."""
    return sp.oo if margin.is_nonpositive else value
