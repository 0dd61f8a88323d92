"""What can be a part of a system, and named parts."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.distributions.base import Distribution
from symrel.distributions.fuzzy_lifetime import FuzzyLifetime, FuzzySystem
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.notation.escaping import math_text
from symrel.protocols import ExprLike, FuzzyLike, SymbolLike
from symrel.systems.repair.models import RepairModel
from symrel.uncertainty.fuzzy import FuzzyNumber
from symrel.uncertainty.interval import Interval, as_interval

PartLike: TypeAlias = "Component | Distribution | FuzzyLifetime | Maintained | ExprLike | FuzzyLike"
_Named = TypeVar("_Named", bound="Component")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Component(Displayed):
    """A named part. Used in several places of a system, it is still one part, and that is handled exactly.

    Parameters
    ----------
    name : str
        A name that no other part of the system has. Different Components fail independently.
    part : Distribution, Repairable, system or probability
        A probability is that of working: a number, a formula, an Interval or a fuzzy number.

    Raises
    ------
    InputError
        If a probability is outside [0, 1].

    Examples
    --------
    >>> import symrel as sr
    >>> p = sr.symbols("p")
    >>> pump = sr.Component("pump", p)
    >>> sr.series(pump, pump).reliability(), sr.series(p, p).reliability()
    (p, p**2)
    """

    name: str
    part: Any

    _of_failure: ClassVar[bool] = False

    def __init__(self, name: SymbolLike | int, part: PartLike) -> None:
        if not isinstance(name, str | int | sp.Symbol) or not str(name).strip():
            kind = type(self).__name__
            raise InputError(f"a name must be text, not {name!r}; write {kind}('pump', ...)")
        vars(self)["name"] = str(name)
        vars(self)["part"] = self._read(part)

    def _read(self, part: object) -> Any:
        if isinstance(part, Component):
            raise InputError(f"{self.name!r} wraps the Component {part.name!r}; use that one itself")
        return as_part(part, f"the part {self.name!r}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, {text(self.part)})"

    def _latex(self, printer: Any) -> str:
        return math_text(self.name) if self.name else str(printer._print(self.part))


def unchecked(kind: type[_Named], name: str, part: Any) -> _Named:
    """A Component from a part that is known to be valid. With an empty name, its system numbers it."""
    component = object.__new__(kind)
    vars(component).update(name=name, part=part)
    return component


def refilled(component: _Named, part: Any) -> _Named:
    """The Component with another part, which is checked."""
    fresh = copy(component)
    vars(fresh)["part"] = component._read(part)
    return fresh


def of_failure(component: Component) -> bool:
    """Whether a probability that it holds is that of failing, as an Event's is."""
    return component._of_failure


@dataclass(frozen=True)
class Varying(Displayed):
    """A probability that depends on `time` but is no lifetime's, such as that of being under repair."""

    formula: sp.Expr
    time: sp.Symbol

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.formula.free_symbols - {self.time}

    def at(self, t: sp.Expr) -> sp.Expr:
        return checks.probability(put(self.formula, {self.time: t}), f"an event's probability at time {t}")

    def subs(self, values: dict[sp.Symbol, sp.Expr]) -> Varying:
        return Varying(put(self.formula, values), self.time)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.formula))


class Maintained(Displayed):
    """A part that can come back up: the base of Repairable."""

    _model: RepairModel


def repair_model(part: Any) -> RepairModel | None:
    """How the part is repaired, if it is."""
    return part._model if isinstance(part, Maintained) else None


def as_part(value: object, name: str) -> Any:
    """Check a part, and make its numbers exact. `name` is used in errors."""
    if isinstance(value, sp.Rational) and 0 <= value.p <= value.q:
        return value
    if isinstance(value, FuzzySystem):
        # It takes part as its structure, so that shared Components stay shared.
        return value.structure
    if isinstance(value, Component | Distribution | FuzzyLifetime | Maintained | Varying):
        return value
    if isinstance(value, FuzzyNumber | Interval | sp.Interval | tuple):
        ends = as_interval(value.support if isinstance(value, FuzzyNumber) else value, name)
        for end in ends:
            checks.probability(end, f"each end of {name}")
        return value if isinstance(value, FuzzyNumber) else ends
    if type(value).__name__ == "UGF":
        raise InputError(f"{name} is a UGF; a shared multi-state part is UGF(..., name=...), not a Component")
    if isinstance(value, list | set | dict | type | None) or type(value).__name__ == "Gate":
        raise InputError(
            f"{name} must be a distribution, a probability, a Component or a system, not {value!r}"
        )
    if isinstance(value, sp.Symbol) and not value.is_negative:
        return value
    number = exact(value, name)
    return number if number.is_Rational and 0 <= number.p <= number.q else checks.probability(number, name)


def text(part: Any) -> str:
    """A part as the caller probably typed it."""
    return checks.shown(part) if isinstance(part, sp.Expr) else repr(part)
