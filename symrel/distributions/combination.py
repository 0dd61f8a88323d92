"""Linear combinations of independent variables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import tidy, vanishes
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution
from symrel.distributions.convolution import Convolution, Lattice, Scaled, side_of
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.families.normal import Normal
from symrel.distributions.interface import (
    Measure,
    inside,
    replaced,
)
from symrel.distributions.stages import Pole, Stages
from symrel.errors import InputError
from symrel.protocols import (
    ExprLike,
)

# An Erlang law with more stages is convolved like any other, since its polynomial would be too long.
MAX_STAGES = 500


class Term(NamedTuple):
    """coefficient · law."""

    coefficient: sp.Expr
    law: Distribution


def linear_combination(terms: Iterable[tuple[ExprLike, Distribution] | Distribution]) -> Distribution:
    """The law of c₁X₁ + … + cₙXₙ for independent Xᵢ, from pairs (cᵢ, Xᵢ). A law used twice is two variables.

    Exponential and Erlang terms give a closed form for any rates and any signs: the partial fractions of the
    product of their transforms, inverted term by term. For two exponentials of one rate it is Theorem 2.1 of
    Basharat, Mustafa, Mahmood and Jun. Other laws give a convolution integral, or a sum if they are discrete.
    A symbol in a coefficient counts as positive, unless it is declared `real=True`.

    >>> import symrel as sr
    >>> t = sr.symbols("t")
    >>> X = sr.Exponential(rate=1)
    >>> sr.linear_combination([(2, X), (1, X)]).reliability(t)
    -exp(-t) + 2*exp(-t/2)
    """
    if isinstance(terms, str | Mapping) or not isinstance(terms, Iterable):
        raise InputError(
            f"a linear combination needs a list of pairs (coefficient, distribution), not {terms!r}"
        )
    read = []
    for number, term in enumerate(terms, 1):
        pair: Any = (1, term) if isinstance(term, Distribution) else term
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Distribution)):
            raise InputError(f"term {number} must be a pair (coefficient, distribution), not {term!r}")
        coefficient, law = checks.real(pair[0], f"the coefficient of term {number}"), pair[1]
        inner = law.terms if isinstance(law, LinearCombination) else [Term(sp.S.One, law)]
        read += [Term(coefficient * each.coefficient, each.law) for each in inner]
    kept = [term for term in read if not (term.coefficient.is_zero or vanishes(term.coefficient))]
    if not kept:
        raise InputError("a linear combination needs at least one term whose coefficient is not 0")
    return LinearCombination(kept)


class LinearCombination(Distribution):
    """What `linear_combination` returns. `terms` holds its pairs (coefficient, law)."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms = tuple(terms)
        self._sum_law = _assembled(self._terms)
        self.discrete = self._sum_law.discrete

    @property
    def terms(self) -> tuple[Term, ...]:
        """The pairs (coefficient, law)."""
        return self._terms

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._sum_law.support

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return [part for term in self._terms for part in term]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return linear_combination((put(c, mapping), replaced(law, mapping)) for c, law in self._terms)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return inside(self._sum_law, "pdf", t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return inside(self._sum_law, "cdf", t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return inside(self._sum_law, "reliability", t)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        finite = sp.Mul(*(law.cdf(sp.oo) for c, law in self._terms if side_of(c) == 1))
        return finite if formula == self._cdf else 1 - finite if formula == self._reliability else sp.S.Zero

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not n.is_Integer:
            return super()._moment(n)
        orders = range(int(n) + 1)
        tables = [[(c, law.moment(k)) for k in orders] for c, law in self._terms]
        if diverging := {side_of(c**n) for *_, (c, last) in tables if last.is_infinite}:
            if len(diverging) > 1 or None in diverging:
                raise InputError(f"the moment of order {n} is oo - oo, so it does not exist")
            return diverging.pop() * sp.oo
        moments = [[c**k * moment for k, (c, moment) in enumerate(table)] for table in tables]
        value = tidy(reduce(_moments_of_sum, moments)[-1])
        if recording() and isinstance(self._sum_law, Stages):
            s = bound_variable("s p q", *self.free_symbols, assumption="real")
            slope = sp.Subs(sp.Derivative(self._mgf(s), (s, n)), s, 0)
            record("differentiate the product of the terms' generating functions at 0", slope, value)
        return value

    def variance(self) -> sp.Expr:
        """Σ cᵢ² Var(Xᵢ), which is oo if one of them is."""
        variances = [law.variance() for _, law in self._terms]
        if sp.oo in variances:
            return sp.oo
        return tidy(
            sp.Add(*(term.coefficient**2 * each for term, each in zip(self._terms, variances, strict=True)))
        )

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        factors = [law.mgf(coefficient * s) for coefficient, law in self._terms]
        return sp.oo if sp.oo in factors else sp.Mul(*factors)

    def _latex(self, printer: Any) -> str:
        names = [sp.Symbol(f"X_{number}") for number in range(1, len(self._terms) + 1)]
        total = sp.Add(*(term.coefficient * name for term, name in zip(self._terms, names, strict=True)))
        laws = (
            rf"{printer._print(x)} \sim {printer._print(t.law)}"
            for t, x in zip(self._terms, names, strict=True)
        )
        return printer._print(total) + r", \quad " + r",\ ".join(laws)

    def __repr__(self) -> str:
        return f"linear_combination([{', '.join(f'({checks.shown(c)}, {law!r})' for c, law in self._terms)}])"


def _moments_of_sum(first: list[sp.Expr], second: list[sp.Expr]) -> list[sp.Expr]:
    # Products are multiplied out, so that many terms give a polynomial and not an ever deeper tree.
    return [
        sp.Add(
            *(math.comb(n, k) * a * second[n - k] for k in range(n + 1) for a in sp.Add.make_args(first[k]))
        )
        for n in range(len(first))
    ]


def _assembled(terms: Sequence[Term]) -> Distribution:
    """The law of the sum, with every group of terms that has a closed form taken together."""
    gammas = [term for term in terms if isinstance(term.law, Exponential | Gamma)]
    normals = [term for term in terms if isinstance(term.law, Normal)]
    discrete = [term for term in terms if term.law.discrete]
    parts = _merged_gammas(gammas)
    if normals:
        mean = sp.Add(*(c * law.mean() for c, law in normals))
        parts.append(Normal(mean, sp.Add(*(c**2 * law.variance() for c, law in normals))))
    parts += [Scaled(*term) for term in terms if term not in (*gammas, *normals, *discrete)]
    law = _convolved(parts) if parts else None
    for term in discrete:
        law = Lattice(law, *term)
    assert law is not None
    return law


def _merged_gammas(terms: Sequence[Term]) -> list[Distribution]:
    """Gamma terms of equal scale add their shapes. Those with whole shapes then share one closed form."""
    shapes: dict[sp.Expr, sp.Expr] = {}
    sides: dict[sp.Expr, int | None] = {}
    for coefficient, law in terms:
        scale = coefficient * law.scale  # type: ignore[attr-defined]
        scale = next((known for known in shapes if _are_equal(known, scale)), scale)
        shapes[scale] = shapes.get(scale, sp.S.Zero) + getattr(law, "shape", sp.S.One)
        sides.setdefault(scale, side_of(coefficient))
    whole = {scale: int(shape) for scale, shape in shapes.items() if shape.is_Integer and shape <= MAX_STAGES}
    parts: list[Distribution] = (
        [Stages([Pole(s, order, sides[s]) for s, order in whole.items()])] if whole else []
    )
    return parts + [Scaled(scale, Gamma(shape, 1)) for scale, shape in shapes.items() if scale not in whole]


def _are_equal(first: sp.Expr, second: sp.Expr) -> bool:
    if first.is_Atom and second.is_Atom:
        return bool(first == second)
    return vanishes(first - second) or ((first - second).is_number and bool((first - second).is_zero))


def _convolved(parts: Sequence[Distribution]) -> Distribution:
    # Halving keeps the integrals as shallowly nested as they can be.
    middle = len(parts) // 2
    return Convolution(_convolved(parts[:middle]), _convolved(parts[middle:])) if middle else parts[0]
