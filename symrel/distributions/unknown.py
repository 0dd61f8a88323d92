"""A lifetime known by name alone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.interface import Measure, is_lifetime
from symrel.distributions.named import (
    DistributionName,
    DistributionValue,
    NamedCdf,
    NamedMoment,
    NamedTransform,
)
from symrel.errors import InputError


class UnknownDistribution(Distribution):
    """What `Distribution.unknown` returns: a finite lifetime."""

    def __init__(self, name: str) -> None:
        if not (isinstance(name, str) and name.replace("_", "").isalnum() and name[0].isalpha()):
            raise InputError(f"an unknown distribution needs a name such as 'G' or 'G_1', not {name!r}")
        self._name = DistributionName(name)

    def _sympy_(self) -> sp.Expr:
        return self._name

    def _formulas(self) -> Iterable[sp.Expr]:
        return [self._name]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        value = mapping.get(self._name, self._name)
        if not isinstance(value, DistributionValue):
            return self if value == self._name else UnknownDistribution(value.name)
        if not is_lifetime(value.law):
            raise InputError(f"{self._name} is a lifetime, but {value.law!r} can be negative")
        return value.law

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return NamedCdf(self._name, t, 0)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return NamedCdf(self._name, t, 1)

    def _atoms(self) -> tuple[Atom, ...]:
        # A formula that relies on this holds the density, which refuses a distribution with atoms.
        return ()

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return NamedMoment(self._name, n)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return NamedTransform(self._name, -s, 0)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(sp.Symbol(self._name.name)))

    def __repr__(self) -> str:
        return f"Distribution.unknown({self._name.name!r})"
