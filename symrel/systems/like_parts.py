"""At least k of n parts that are alike, where k or n is a symbol."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.steps import say
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.order_statistics import at_least, raised
from symrel.errors import InputError, LimitError
from symrel.notation.escaping import math_text
from symrel.protocols import Substitution
from symrel.systems.assembly import MAX_PARTS, census, composite
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.components import Maintained, Varying, as_part, repair_model, text
from symrel.systems.repair.availability import AvailabilityMeasures
from symrel.systems.repair.models import AlternatingRenewal, PartMeasures, RepairModel
from symrel.systems.structure_function import StructureFunction, of_one_part
from symrel.systems.system import System, assembled, substituted


def like_parts(kind: str, k: Any, part: Any, n: Any) -> Any:
    """A "series", "parallel" or "k_of_n" system of n independent copies of a part."""
    n = checks.count(n, "n", 1)
    k = checks.count(k, "k", 1) if kind == "k_of_n" else n if kind == "series" else sp.S.One
    if sign(k - n) == 1:
        raise InputError(f"k is {k}, but there are only {n} parts; k must lie between 1 and {n}")
    part = as_part(part, f"the part of {kind}")
    if census(part).bare < census(part).size:
        raise InputError(
            f"n= needs a part that can be copied, but in {part!r} a name stands for one and the same part; "
            "give the distribution or probability itself"
        )
    if k.is_Integer and n.is_Integer:
        if n > MAX_PARTS:
            raise LimitError(
                f"n is {int(n):,}, and the limit is {MAX_PARTS:,}; keep n a symbol in the formula"
            )
        layout = {"k": int(k)} if kind == "k_of_n" else {}
        return assembled(kind, [part] * int(n), partial(Circuit.at_least, k=int(k)), layout)
    if isinstance(model := repair_model(part), AlternatingRenewal):
        return RepairableVote(kind, k, part, n, model)
    if not census(part).plain or isinstance(part, Varying):
        raise InputError(
            "with a symbolic k or n, the part must be a distribution, a precise probability, or a Repairable "
            f"with no tests, not {part!r}; for an imprecise value, use a symbol and then bounds or extend"
        )
    return composite(LikeParts, kind, [part], None, {"k": k, "n": n})


def _text(kind: str, k: sp.Expr, part: Any, n: sp.Expr) -> str:
    return f"{kind}({f'{k}, ' * (kind == 'k_of_n')}{text(part)}, n={n})"


def _typeset(k: sp.Expr, part: Any, n: sp.Expr, printer: Any) -> str:
    return (
        rf"{printer._print(k)}{math_text('-out-of-')}{printer._print(n)}\left({printer._print(part)}\right)"
    )


class LikeParts(System):
    """It has one part, and its `layout` has k and n. Its lifetime is an order statistic of the part's."""

    _sealed = True

    @cached_property
    def _whole(self) -> Any:
        """The system's distribution, or its probability of working."""
        (part,), k, n = self.parts, self.layout["k"], self.layout["n"]
        if (
            isinstance(part, System)
            and part.kind == "series"
            and all(type(x) is Exponential for x in part.parts)
        ):
            part = Exponential(rate=sp.Add(*(each.rate for each in part.parts)))
        if census(part).timed:
            return part.order_statistic(n - k + 1, n)
        p = part if isinstance(part, sp.Expr) else part.reliability()
        return at_least(k, n, p, 1 - p)

    @cached_property
    def _structure(self) -> StructureFunction:
        return of_one_part(self._whole)

    def _simpler(self) -> Distribution | None:
        self._structure.require_lifetime()
        return self._whole

    def _combinatorial(self, what: str) -> StructureFunction:
        raise InputError(f"a system of a symbolic size has no {what}; put in numbers for k and n with subs")

    def _formulas(self) -> Iterable[Any]:
        return *self.parts, *self.layout.values()

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> System:
        k, n = (put(size, mapping) for size in self.layout.values())
        return like_parts(self.kind, k, substituted(self.parts[0], mapping), n)

    def __reduce__(self) -> tuple[Any, ...]:
        return like_parts, (self.kind, self.layout["k"], self.parts[0], self.layout["n"])

    def __repr__(self) -> str:
        return _text(self.kind, self.layout["k"], self.parts[0], self.layout["n"])

    def _latex(self, printer: Any) -> str:
        return _typeset(self.layout["k"], self.parts[0], self.layout["n"], printer)


@dataclass(frozen=True, eq=False)
class _VoteModel(RepairModel):
    each: AlternatingRenewal
    k: sp.Expr
    n: sp.Expr

    @property
    def first_life(self) -> Distribution | None:
        return self.life.order_statistic(1, self.n) if self.k == self.n else None

    def at(self, t: sp.Expr | None) -> PartMeasures:
        k, n, (up, down, frequency) = self.k, self.n, self.each.at(t)
        say("the number of parts that work is binomial, and at least {} of {} must", k, n)
        ways = n if k in (1, n) else k * sp.binomial(n, k)
        critical = ways * raised(up, k - 1) * raised(down, n - k)
        return PartMeasures(at_least(k, n, up, down), at_least(n - k + 1, n, down, up), critical * frequency)


class RepairableVote(Maintained, AvailabilityMeasures):
    """At least k of n repairable parts that are alike. It is one repairable part of a larger system."""

    def __init__(self, kind: str, k: sp.Expr, part: Any, n: sp.Expr, each: AlternatingRenewal) -> None:
        self._arguments, self._model = (kind, k, part, n), _VoteModel(each.life, each, k, n)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(each.free_symbols for each in self._arguments[1:]))

    def subs(self, values: Substitution) -> Any:
        mapping = bind_exact(values, self.free_symbols)
        return like_parts(self._arguments[0], *(substituted(each, mapping) for each in self._arguments[1:]))

    def __reduce__(self) -> tuple[Any, ...]:
        return like_parts, self._arguments

    def __repr__(self) -> str:
        return _text(*self._arguments)

    def _latex(self, printer: Any) -> str:
        return _typeset(*self._arguments[1:], printer)
