"""The distribution of a function of a random variable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact, matching_symbols
from symrel.algebra.powers import put
from symrel.algebra.steps import recording, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import (
    Atom,
    has_density,
    mass_at,
    merged,
    reliability_before,
    restricted,
)
from symrel.distributions.base import Distribution
from symrel.distributions.combination import sum_of
from symrel.distributions.conditions import equal, less, order_of, side_of, when, where_finite
from symrel.distributions.derivations import KINDS, LETTERS, named, stated, worked
from symrel.distributions.equivalent import Compound
from symrel.distributions.expectations import expectation
from symrel.distributions.family import Family
from symrel.distributions.interface import (
    Measure,
    MeasureName,
    atoms,
    inside,
    is_lifetime,
    mass_at_infinity,
    replaced,
    variable_of,
)
from symrel.distributions.monotone_pieces import MonotonePiece, monotone_pieces
from symrel.errors import InputError
from symrel.numerics.evaluation.roots import Root
from symrel.protocols import ExprLike, SymbolLike
from symrel.uncertainty.order import greatest, least


def transformed(law: Distribution, function: ExprLike, x: SymbolLike) -> Distribution:
    """The distribution of function(X), where `x` stands for X."""
    formula = exact(function, "the transformation")
    found = matching_symbols([x], formula.free_symbols)[x]
    if not found:
        raise InputError(f"the transformation {formula} does not depend on {x}")
    if formula == found[0] and formula.is_nonnegative and not is_lifetime(law):
        raise InputError(
            f"{x} is declared positive, so SymPy has reduced the transformation to {x}, but {law!r} can be "
            f"negative; declare it with symbols('{x}', positive=False)"
        )
    # The variable is renamed, so that the caller's symbol stays free for other uses.
    variable = sp.Dummy(found[0].name, real=True)
    formula = formula.subs(dict.fromkeys(found, variable))
    if formula.is_polynomial(variable) and not (slope := formula.diff(variable)).has(variable):
        return sum_of((slope, law), (1, formula.xreplace({variable: sp.S.Zero})))
    return Transformed(law, sp.Lambda(variable, formula))


class Transformed(Compound):
    """g(X). Each piece on which g is monotone adds the probability of an interval of X."""

    def __init__(self, law: Distribution, function: sp.Lambda) -> None:
        self._law, self._function = law, function
        (x,), formula = function.args
        lower, upper = law.support
        self._pieces = monotone_pieces(formula, x, lower, upper) if lower != upper else []
        self.discrete = law.discrete and bool(
            self._g(sp.Dummy(integer=True, nonnegative=is_lifetime(law) or None)).is_integer
        )
        for value, _ in self._points:
            if value.has(sp.nan, sp.zoo) or value.is_extended_real is False:
                raise InputError(f"the transformation {self._shown()} has no value at an atom of {law!r}")

    def _g(self, x: sp.Expr) -> sp.Expr:
        return put(self._function.expr, {self._function.variables[0]: x})

    @cached_property
    def _borders(self) -> list[sp.Expr]:
        ends = [end for piece in self._pieces for end in piece[:2]] or self._law.support
        return [end for end in dict.fromkeys(ends) if not end.is_infinite]

    @cached_property
    def _points(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The values, perhaps infinite, and the masses that lie outside the open pieces that rise or fall."""
        law, pieces = self._law, self._pieces
        points = [(self._g(end), mass) for end in self._borders if (mass := mass_at(law, end)) != 0]
        points += [(piece.start, self._mass(piece)) for piece in pieces if piece.direction == 0]
        if pieces:
            points += [(pieces[0].start, law.cdf(-sp.oo)), (pieces[-1].end, mass_at_infinity(law))]
        return [(value, mass) for value, mass in points if mass != 0]

    def _from(self, end: sp.Expr) -> sp.Expr:
        """P(X ≥ end)."""
        return mass_at_infinity(self._law) if end is sp.oo else reliability_before(self._law, end)

    def _mass(self, piece: MonotonePiece) -> sp.Expr:
        return self._law.reliability(piece.left) - self._from(piece.right)

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        values = [end for piece in self._pieces for end in piece.reach] + [value for value, _ in self._points]
        is_from_zero = 0 in values and all(order_of(value, sp.S.Zero) in (0, 1) for value in values)
        lower, upper = sp.S.Zero if is_from_zero else least(*values), greatest(*values)
        return (sp.ceiling(lower), sp.floor(upper)) if self.discrete else (lower, upper)

    def _formulas(self) -> Iterable[sp.Basic | Distribution]:
        return self._law, self._function

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        (x,), formula = self._function.args
        formula, law = put(formula, mapping), replaced(self._law, mapping)
        return transformed(law, formula, x) if formula.has(x) else sum_of((1, formula))

    def _at(self, name: MeasureName, x: sp.Expr) -> sp.Expr:
        """A measure of X at a point of a piece."""
        law = self._law
        if law.discrete or (self._pieces[0].left, self._pieces[-1].right) != law.support:
            return getattr(law, name)(x)
        y = variable_of(law, x)
        return put(inside(law, name, y), {y: x})

    def _cases(
        self, piece: MonotonePiece, y: sp.Expr, formula: Measure, below: sp.Expr, above: sp.Expr
    ) -> sp.Expr:
        """`formula` of the x at which the piece reaches y, and constants where it does not."""
        (low, high), (lower, upper) = piece.reach, self.support
        # The limits are not reached on the open piece.
        early, late = sp.Not(less(low, y)), sp.Not(less(y, high))
        if sp.true in (early, late):
            return below if early == sp.true else above
        x = piece.inverse(y)
        if not x.has(Root):
            # The formula holds up to the ends of the support, beyond which the caller has its own cases.
            early, late = (sp.false if low == lower else early), (sp.false if high == upper else late)
            if recording() and y.is_Symbol:
                say("the transformed variable equals {} when the original one is {}.", y, x)
        return sp.Piecewise((below, early), (above, late), (formula(x), True))

    def _tail(self, y: sp.Expr, is_upper: bool) -> sp.Expr:
        law, total = self._law, sp.S.Zero
        for piece in (piece for piece in self._pieces if piece.direction):

            def part(x: sp.Expr, piece: MonotonePiece = piece) -> sp.Expr:
                tie = mass_at(law, x) if piece.direction < 0 else 0
                if is_upper == (piece.direction > 0):
                    return self._at("reliability", x) + tie - self._from(piece.right)
                return self._at("cdf", x) - tie - law.cdf(piece.left)

            ends = (self._mass(piece), sp.S.Zero)
            total += self._cases(piece, y, part, *(ends if is_upper else ends[::-1]))
        for value, mass in self._points:
            total += sp.Piecewise((mass, less(y, value) if is_upper else sp.Not(less(y, value))), (0, True))
        value = shortest(total)
        if recording() and len(self._pieces) == 1 and not (self._points or atoms(law) or y.is_number):
            self._record_tail(y, is_upper, value)
        return value

    def _record_tail(self, y: sp.Expr, is_upper: bool, value: sp.Expr) -> None:
        (piece,), x, kind = (
            self._pieces,
            variable_of(self._law, y),
            KINDS["reliability" if is_upper else "cdf"],
        )
        with section():
            with unrecorded():
                given = inside(self._law, "cdf", x)
            below = stated("CDF", given, x, " of the original variable", "_X")(piece.inverse(y))
            words = f"the transformation {'rises' if piece.direction > 0 else 'falls'}, so the new {kind} is"
            definition = 1 - below if is_upper == (piece.direction > 0) else below
            worked(words, named(LETTERS[kind], given, at=y), definition, lambda: value)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._tail(t, is_upper=False)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._tail(t, is_upper=True)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete or not has_density(self._law):
            return super()._pdf(t) if self.discrete else sp.S.Zero
        if t.is_number and t in self.support:
            return super()._pdf(t)
        total = sp.S.Zero
        for piece in (piece for piece in self._pieces if piece.direction):

            def part(x: sp.Expr, piece: MonotonePiece = piece) -> sp.Expr:
                return self._at("pdf", x) / put(piece.direction * piece.formula.diff(piece.x), {piece.x: x})

            total += self._cases(piece, t, part, sp.S.Zero, sp.S.Zero)
        return shortest(total)

    def _atoms(self) -> tuple[Atom, ...]:
        found = [Atom(value, mass) for value, mass in self._points if not value.is_infinite]
        for piece in (piece for piece in self._pieces if piece.direction):
            for atom in atoms(self._law):
                place, mass, runs = restricted(atom, piece.left, piece.right)
                if (mass := when(sp.Not(equal(place, piece.right)), lambda mass=mass: mass)) != 0:  # type: ignore[misc]
                    found.append(Atom(put(piece.formula, {piece.x: place}), mass, runs))
        return merged(found)

    def _never(self) -> sp.Expr:
        return sp.Add(*(mass for value, mass in self._points if value is sp.oo))

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return sp.Add(*(mass for value, mass in self._points if value is -sp.oo))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        if len(self._pieces) == 1 and not self._points:
            direction = self._pieces[0].direction
            # A gap or an atom would put a mirrored quantile at the wrong end of a flat stretch.
            if direction > 0 or (isinstance(self._law, Family) and not atoms(self._law)):
                return shortest(self._g(self._law.quantile(p if direction > 0 else 1 - p)))
        return super()._quantile(p)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        (x,), formula = self._function.args
        scale, rest = formula.as_independent(x, as_Add=False)
        base, exponent = rest.as_base_exp()
        if base == x and not exponent.has(x) and side_of(exponent) == 1 and is_lifetime(self._law):
            return (
                where_finite(lambda moment: scale**n * moment, self._law.moment(n * exponent))
                if side_of(scale) == 1
                else super()._moment(n)
            )
        if base is sp.E and not (exponent / x).has(x) and side_of(scale) == 1:
            return where_finite(lambda mean: scale**n * mean, self._law.mgf(n * exponent / x))
        return super()._moment(n)

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        if mass_at_infinity(self._law) != 0 or self._law.cdf(-sp.oo) != 0:
            return super()._expectation(g, *beside)
        return where_finite(shortest, expectation(self._law, lambda x: g(self._g(x))))

    def _shown(self) -> sp.Expr:
        return self._g(sp.Symbol(self._function.variables[0].name))

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self._g(sp.Symbol('X')))}, \quad X \sim {printer._print(self._law)}"

    def __repr__(self) -> str:
        return f"{self._law!r}.transformed({self._shown()}, {self._function.variables[0].name})"
