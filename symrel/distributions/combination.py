"""Linear combinations of independent variables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.algebra.steps import define, recording, say, section, unrecorded
from symrel.algebra.tidying import shortest, vanishes
from symrel.distributions.atoms import has_density
from symrel.distributions.base import Distribution, Operand
from symrel.distributions.conditions import finite_part, side_of, where_finite
from symrel.distributions.convolution import IndependentSum, Scaled
from symrel.distributions.derivations import named, weighted_sum, worked
from symrel.distributions.deterministic import Deterministic
from symrel.distributions.equivalent import Equivalent
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.families.normal import Normal
from symrel.distributions.interface import (
    replaced,
)
from symrel.distributions.stages import Pole, Stages
from symrel.errors import InputError
from symrel.protocols import (
    ExprLike,
)

# An Erlang distribution with more stages is convolved like any other, since its polynomial would be too long.
MAX_STAGES = 500


class Term(NamedTuple):
    """coefficient · distribution."""

    coefficient: sp.Expr
    law: Distribution


def linear_combination(terms: Iterable[tuple[ExprLike, Distribution] | Distribution]) -> Distribution:
    """The distribution of c₁X₁ + … + cₙXₙ for independent Xᵢ. A distribution used twice is two variables.

    Exponential and Erlang terms give a closed form for any rates and any signs: the partial fractions of the
    product of their transforms, inverted term by term. For two exponentials of one rate it is Theorem 2.1 of
    Basharat, Mustafa, Mahmood and Jun. Others give a convolution integral, and a sum over any atoms.

    Parameters
    ----------
    terms : list of pairs
        Each is (coefficient, distribution). A symbol in a coefficient counts as positive, unless it is
        declared real. The operators give the same: `2 * X + Y`.

    Returns
    -------
    Distribution

    Raises
    ------
    InputError
        If every coefficient is 0, or terms of both signs may be infinite.

    Examples
    --------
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


def sum_of(*terms: tuple[ExprLike, Operand]) -> Distribution:
    """What the operators give: a linear combination in which an operand may be a number or a formula."""
    laws = [
        (c, each if isinstance(each, Distribution) else Deterministic(checks.real(each, "a term")))
        for c, each in terms
    ]
    kept = [(c, law) for c, law in laws if c != 0 and law.support != (0, 0)]
    if all(isinstance(law, Deterministic) for _, law in kept):
        return Deterministic(sp.Add(*(c * law.mean() for c, law in kept)))
    return kept[0][1] if len(kept) == 1 and kept[0][0] == 1 else linear_combination(kept)


class LinearCombination(Equivalent):
    """What `linear_combination` returns. `terms` holds its pairs (coefficient, distribution)."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms = tuple(terms)
        self.discrete = self.equivalent.discrete

    def _reduced(self) -> Distribution:
        with unrecorded():
            return _assembled(self._terms)

    @property
    def terms(self) -> tuple[Term, ...]:
        """The pairs (coefficient, law)."""
        return self._terms

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return [part for term in self._terms for part in term]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return linear_combination((put(c, mapping), replaced(law, mapping)) for c, law in self._terms)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if not n.is_Integer:
            return self.equivalent.moment(n)
        orders = range(int(n) + 1)
        with unrecorded():
            tables = [[(c, law.moment(k)) for k in orders] for c, law in self._terms]
        if diverging := {side_of(c**n) for *_, (c, last) in tables if last.is_infinite}:
            if len(diverging) > 1 or None in diverging:
                raise InputError(f"the moment of order {n} is oo - oo, so it does not exist")
            return diverging.pop() * sp.oo

        def combined(*highest: sp.Expr) -> sp.Expr:
            # The condition for the highest moment covers the lower ones.
            rows = [
                [c**k * (last if k == n else finite_part(moment)[0]) for k, (c, moment) in enumerate(table)]
                for table, last in zip(tables, highest, strict=True)
            ]
            return shortest(reduce(_moments_of_sum, rows)[-1])

        if any(side_of(c**n) != 1 and finite_part(last)[1] != sp.true for *_, (c, last) in tables):
            # It may diverge either way, so each term keeps its own cases.
            return reduce(_moments_of_sum, [[c**k * m for k, (c, m) in enumerate(row)] for row in tables])[-1]
        value = where_finite(combined, *(table[-1][1] for table in tables))
        if recording():
            self._record_moment(int(n), [[moment for _, moment in table] for table in tables], value)
        return value

    def _record_moment(self, n: int, moments: list[list[sp.Expr]], value: sp.Expr) -> None:
        with section():
            rows = []
            for number, ((c, _), row) in enumerate(zip(self._terms, moments, strict=True), 1):
                names = [named(f"m_{number}_{k}", *self.free_symbols) for k in range(1, n + 1)]
                for k, (name, moment) in enumerate(zip(names, row[1:], strict=True), 1):
                    words = "the moments of the terms, indexed by the term and then the order, are"
                    define(words if (number, k) == (1, 1) else "", name, moment)
                rows.append([c**k * name for k, name in enumerate([sp.S.One, *names])])
            words = "multiplying out the power of the sum, whose terms are independent, its moment is"
            worked(words, named("m", *self.free_symbols), reduce(_moments_of_sum, rows)[-1], lambda: value)

    def _variance_formula(self) -> sp.Expr:
        def combined(*variances: sp.Expr) -> sp.Expr:
            parts = [(c**2, each) for (c, _), each in zip(self._terms, variances, strict=True)]
            words = "they are independent, so the variance of the combination is"
            return weighted_sum(words, "V", parts, "the terms have the variances")

        with unrecorded():
            variances = [law.variance() for _, law in self._terms]
        return where_finite(combined, *variances)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        with unrecorded():
            factors = [law.mgf(coefficient * s) for coefficient, law in self._terms]
        say("the terms are independent, so their transforms multiply.")
        return where_finite(sp.Mul, *factors)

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
    """The distribution of the sum, with every group of terms that has a closed form taken together."""
    gammas = [term for term in terms if isinstance(term.law, Exponential | Gamma)]
    normals = [term for term in terms if isinstance(term.law, Normal)]
    fixed = [term for term in terms if isinstance(term.law, Deterministic)]
    shift = sp.Add(*(c * law.mean() for c, law in fixed))
    parts = _merged_gammas(gammas)
    if normals:
        mean = sp.Add(*(c * law.mean() for c, law in normals))
        parts.append(Normal(mean + shift, sp.Add(*(c**2 * law.variance() for c, law in normals))))
        shift = sp.S.Zero
    others = [term for term in terms if term not in (*gammas, *normals, *fixed)]
    if len(others) == 1 and not parts:
        return Scaled(*others[0], shift)
    parts += [Scaled(*term) for term in others]
    smooth = [part for part in parts if has_density(part)]
    # Terms with a least value form one chain, which is tabulated link by link.
    chain = [part for part in smooth if not part.support[0].is_infinite]
    loose = [part for part in smooth if part not in chain]
    loose += [reduce(partial(IndependentSum, tabulated=len(chain) > 2), chain)] if chain else []
    ordered = ([_convolved(loose)] if loose else []) + [part for part in parts if part not in smooth]
    if not ordered:
        return Deterministic(shift)
    law = reduce(IndependentSum, ordered)
    return law if shift == 0 else Scaled(sp.S.One, law, shift)


def _merged_gammas(terms: Sequence[Term]) -> list[Distribution]:
    """Gamma terms of equal scale add their shapes. Those with integer shapes then share one closed form."""
    shapes: dict[sp.Expr, sp.Expr] = {}
    sides: dict[sp.Expr, int | None] = {}
    for coefficient, law in terms:
        scale = coefficient * law.scale  # type: ignore[attr-defined]
        scale = next((known for known in shapes if _are_equal(known, scale)), scale)
        shapes[scale] = shapes.get(scale, sp.S.Zero) + getattr(law, "shape", sp.S.One)
        sides.setdefault(scale, side_of(coefficient))
    whole = {scale: int(shape) for scale, shape in shapes.items() if shape.is_Integer and shape <= MAX_STAGES}
    poles = [Pole(scale, order, sides[scale]) for scale, order in whole.items()]
    parts: list[Distribution] = [Stages(poles)] if poles else []
    return parts + [Scaled(scale, Gamma(shape, 1)) for scale, shape in shapes.items() if scale not in whole]


def _are_equal(first: sp.Expr, second: sp.Expr) -> bool:
    if first.is_Atom and second.is_Atom:
        return bool(first == second)
    return vanishes(first - second) or ((first - second).is_number and bool((first - second).is_zero))


def _convolved(parts: Sequence[Distribution]) -> Distribution:
    # Halving keeps the integrals as shallowly nested as they can be.
    middle = len(parts) // 2
    return IndependentSum(_convolved(parts[:middle]), _convolved(parts[middle:])) if middle else parts[0]
