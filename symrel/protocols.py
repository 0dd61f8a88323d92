"""The types that public functions accept, and the hooks through which a lower layer calls a higher one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, SupportsFloat, TypeAlias, TypeGuard, TypeVar

import sympy as sp

if TYPE_CHECKING:
    from symrel.uncertainty.fuzzy import FuzzyNumber
    from symrel.uncertainty.interval import Interval

# A string is a decimal or a fraction, such as "0.02". NumPy's and mpmath's numbers support float.
NumberLike: TypeAlias = int | float | Fraction | Decimal | str | SupportsFloat
ExprLike: TypeAlias = "NumberLike | sp.Expr"
SymbolLike: TypeAlias = "sp.Symbol | str"
IntervalLike: TypeAlias = "Interval | sp.Interval | Sequence[ExprLike]"
FuzzyLike: TypeAlias = "FuzzyNumber | HasVertices | IntervalLike"
# The keys are symbols or their names. Mapping is invariant in its keys, so they are not narrowed.
Substitution: TypeAlias = Mapping[Any, ExprLike]
FilePath: TypeAlias = str | PathLike[str]

_Hooks = TypeVar("_Hooks")


def supports(value: object, protocol: Callable[..., _Hooks]) -> TypeGuard[_Hooks]:
    """Whether the value's class has the protocol's members. It is much quicker than `isinstance`."""
    return _has_members(type(value), protocol)  # type: ignore[arg-type]


@cache
def _has_members(kind: type, protocol: type) -> bool:
    own = vars(protocol).keys() - vars(_Empty).keys()
    return all(hasattr(kind, name) for name in own if not name.startswith("__"))


class _Empty(Protocol):
    pass


class HoldsFormulas(Protocol):
    """An interval, fuzzy number or other container. `evaluate`, `mttf` and `sensitivity` reach inside it."""

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> Any:
        """The same container with the function applied to each formula."""


class Averageable(Protocol):
    """A model that `average` returns as a model, not as a formula."""

    def _averaged(self, spread: Any) -> Any:
        """The model with its parameters spread as given."""

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Any:
        """The model with these symbols replaced."""


class HasAlphaValues(Protocol):
    """A fuzzy number or a fuzzy lifetime."""

    def alpha_value(self, alpha: Any) -> Any: ...


class HasVertices(Protocol):
    """Three vertices that can stand for a triangular fuzzy number."""

    def to_triangular(self) -> Any: ...


class WritesLatexText(Protocol):
    """A verdict, derivation or report, which `latex` writes as text and not as one formula."""

    def _latex_body(self, width: float) -> str:
        """Text-mode LaTeX for a page this many points wide."""


class MakesFuzzySystem(Protocol):
    """A fuzzy lifetime. A system that has one as a part is a fuzzy lifetime too."""

    def _in_system(self, build: Callable[[list[Any]], Any], parts: Sequence[Any]) -> Any:
        """The fuzzy system whose α-values are `build` of the parts' α-values."""


class HasUnknownRates(Protocol):
    """A chain whose rates are intervals."""

    def _with_unknowns(self) -> tuple[Any, Mapping[sp.Symbol, Interval]]:
        """The precise chain with a symbol for each unknown rate, and the symbols' ranges."""


class MonotoneNode(Protocol):
    """A compact node whose monotonicity `bounds` can use."""

    @property
    def _rises_with(self) -> Sequence[sp.Expr] | None:
        """The operands of which the value is a non-decreasing function, if that is known."""


class IntegratesOverTime(Protocol):
    """A compact node that has its own route to an MTTF."""

    def _eval_half_line_integral(self, t: sp.Symbol) -> sp.Expr | None:
        """The integral over t from 0 to infinity, or None."""


class IntegratesProducts(Protocol):
    """A chain's transient, whose products with others of its kind are transients too."""

    def _eval_integral_of_product(
        self, t: sp.Symbol, others: Sequence[Any], rate: sp.Expr, power: int
    ) -> sp.Expr | None:
        """The integral over t > 0 of this node times the others, t^power and exp(-rate·t); or None."""


class TransformsProducts(Protocol):
    """A sum of residues, which can be multiplied into a Laplace transform."""

    def _eval_transform_of_product(self, t: sp.Symbol, other: sp.Expr, s: sp.Symbol) -> sp.Expr | None:
        """The transform of this node times the function whose transform is `other`, or None."""
