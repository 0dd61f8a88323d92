"""The base of the named families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partialmethod
from types import MappingProxyType
from typing import Any, ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import held, put
from symrel.algebra.steps import recording, unrecorded
from symrel.distributions.base import Distribution
from symrel.distributions.expectations import closed_expectation
from symrel.distributions.interface import (
    Measure,
)
from symrel.errors import InputError
from symrel.protocols import (
    ExprLike,
)

_DOMAINS: dict[str, Callable[[Any, str], sp.Expr]] = {
    check.__name__: check
    for check in (checks.positive, checks.nonnegative, checks.real, checks.probability, checks.count)
}
_FORMULAS = "reliability", "cdf", "pdf", "moment", "mgf", "quantile"


class Family(Distribution):
    """The base class of a distribution with named parameters. Subclass it to add a family.

    `domains` maps each parameter to "positive", "nonnegative", "real", "probability" or "count". The
    parameters are passed in that order or by name, and become attributes. Define `reliability_formula(t)`
    or `cdf_formula(t)` for a time inside the support, which is (0, oo) unless you override `support`. The
    rest is derived. To supply a known closed form, define `pdf_formula(t)`, `moment_formula(n)`,
    `mgf_formula(s)` or `quantile_formula(p)`.

    Parameters
    ----------
    *values, **parameters : number or formula
        The family's parameters, in the order of `domains` or by name.

    Raises
    ------
    InputError
        If a parameter is missing, or lies outside its domain.

    Examples
    --------
    >>> import symrel as sr
    >>> class Lomax(sr.Family):
    ...     domains = {"shape": "positive", "scale": "positive"}
    ...     def reliability_formula(self, t):
    ...         return (1 + t / self.scale) ** -self.shape
    >>> Lomax(shape=3, scale=10).mean()
    5
    """

    domains: ClassVar[Mapping[str, Any]]

    def __init_subclass__(cls) -> None:
        stated = vars(cls).get("domains", {})
        for name, domain in stated.items():
            if not callable(domain):
                check = _DOMAINS[checks.choice(domain, f"the domain of {name}", tuple(_DOMAINS))]
                cls.domains = {**cls.domains, name: check}
                if name in dir(Family):
                    raise InputError(f"a distribution already has an attribute {name}; rename the parameter")
                if name not in dir(cls):
                    setattr(cls, name, parameter(name))
        for name in _FORMULAS:
            if formula := vars(cls).get(f"{name}_formula"):
                setattr(cls, f"_{name}", partialmethod(Family._by_formula, formula))

    def __init__(self, *values: ExprLike, **parameters: ExprLike) -> None:
        family, given = type(self).__name__, [*list(self.domains)[: len(values)], *parameters]
        if type(self).__init__ is Family.__init__ and (
            sorted(given) != sorted(self.domains) or len(values) > len(self.domains)
        ):
            raise InputError(f"{family} takes the parameters {', '.join(self.domains)}; give each once")
        self._parameters = {
            name: self.domains[name](value, f"the {name} of {'an' if family[0] in 'AEIO' else 'a'} {family}")
            for name, value in zip(given, [*values, *parameters.values()], strict=True)
        }

    def _by_formula(self, formula: Callable[[Family, sp.Expr], ExprLike], argument: sp.Expr) -> sp.Expr:
        """A user's formula. Long decimals go in afterwards, since SymPy hangs on them as exponents."""
        values = [argument, *self._parameters.values()]
        hidden = {v: sp.Dummy(real=True, positive=v.is_positive) for v in values if held(v) != v}
        twin = copy(self)
        twin._parameters = {name: hidden.get(value, value) for name, value in self._parameters.items()}
        result = exact(formula(twin, hidden.get(argument, argument)), f"the result of {formula.__name__}")
        return put(result, {symbol: value for value, symbol in hidden.items()})

    @property
    def parameters(self) -> Mapping[str, sp.Expr]:
        """The parameters by name, as they were given."""
        return MappingProxyType(self._parameters)

    def _finished(self, work: Callable[[], sp.Expr], g: Measure, series: bool) -> sp.Expr:
        """A family may state E g(X) outright. The general rules then show how it follows from the density."""
        with unrecorded():
            value = super()._finished(work, g, series)

        def shown() -> sp.Expr:
            if not self.discrete:
                closed_expectation(self, g, series)
            return value

        return self._by_definition(g, shown) if recording() else value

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
