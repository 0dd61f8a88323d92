"""What is known of one named function."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import sympy as sp
from flint import acb

from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.float_errors import Estimate
from symrel.numerics.arithmetic.intervals import Span

_T = TypeVar("_T")


class Spelling(NamedTuple):
    """A name in plain text, how many arguments it takes, and the formula that it stands for."""

    name: str
    arity: int
    build: Callable[..., sp.Expr]


@dataclass(frozen=True)
class Glyph:
    """How a journal writes the function: a letter, its scripts, and the other arguments in brackets."""

    letter: str
    # The positions of the arguments that are set as a subscript, and as a superscript in round brackets.
    subscript: int | None = None
    superscript: int | None = None
    # The arguments, by position, that are left out when they have these values.
    defaults: Mapping[int, int] = field(default_factory=dict)


class Monotone(NamedTuple):
    """The function is strictly monotone in its main argument on `domain`, with values in `range`."""

    direction: int
    domain: Span
    range: Span


class TaylorSeries(NamedTuple):
    """`coefficients(z, *parameters)` for a series z, valid on each disc where `is_analytic` holds."""

    coefficients: Callable[..., Any]
    is_analytic: Callable[[acb], bool] = lambda disc: True


@dataclass(frozen=True)
class SpecialFunction:
    """One function's names, values and identities. Each callable takes SymPy's arguments in SymPy's order."""

    function: type[sp.Function]
    ball: Callable[..., Ball]
    # Without this, `lambdify` computes each point on balls.
    array: Callable[..., Estimate] | None = None
    # The numbers of arguments that go with SymPy's name, and any other names.
    arities: tuple[int, ...] = (1,)
    aliases: Sequence[Spelling] = ()
    glyph: Glyph | None = None
    # The position of the main argument. The others are parameters.
    argument: int = -1
    # The shape along the main argument, from the values of the parameters; None where it is not known.
    shape: Callable[..., Monotone | None] | None = None
    series: TaylorSeries | None = None
    # A formula that the function equals as its main argument z grows, up to a factor 1 + O(1/z).
    asymptote: Callable[..., sp.Expr] | None = None
    # An equal formula in more basic functions, or None. It holds where `rewrite_where` is not negative.
    rewrite: Callable[..., sp.Expr | None] | None = None
    rewrite_where: Callable[..., sp.Expr] | None = None

    @property
    def spellings(self) -> list[Spelling]:
        """Every way to call the function in plain text."""
        return [*(Spelling(self.function.__name__, n, self.function) for n in self.arities), *self.aliases]

    def split(self, arguments: Sequence[_T]) -> tuple[_T, list[_T]]:
        """The main argument and the parameters."""
        parameters = list(arguments)
        return parameters.pop(self.argument), parameters
