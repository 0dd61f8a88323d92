"""Multiples and sums of independent variables of any distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Literal

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.integration.definite import closed_integral, unevaluated
from symrel.algebra.limits import substitute
from symrel.algebra.powers import put
from symrel.algebra.steps import recording, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import (
    Atom,
    atoms_of_sum,
    cdf_before,
    density,
    has_density,
    over_atoms,
    reliability_before,
)
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import less, side_of, when, where_finite
from symrel.distributions.derivations import KINDS, LETTERS, named, stated, worked
from symrel.distributions.equivalent import Compound
from symrel.distributions.family import Family
from symrel.distributions.interface import (
    Measure,
    MeasureName,
    atoms,
    excess,
    inside,
    is_lifetime,
    mass_at_infinity,
    variable_of,
)
from symrel.distributions.jumps import intervals_of
from symrel.errors import InputError
from symrel.numerics.transforms import convolution as nodes

_MAX_PAIRS = 40


def convolved(f: sp.Expr, g: sp.Expr, x: sp.Symbol, t: sp.Expr, tabulated: bool = False) -> sp.Expr:
    """∫₀ᵗ f(u)·g(t - u) du, for formulas in x. A `tabulated` one can be nested at a cost that only adds."""
    if f == 0 or g == 0:
        return sp.S.Zero
    u = bound_variable("u v w y", f, g, t)
    is_nested = f.has(nodes.Convolution, sp.Integral) or g.has(nodes.Convolution, sp.Integral)
    integrand = put(f, {x: u}) * put(g, {x: t - u})
    is_singular = not is_nested and _may_be_pole(f, x) and _may_be_pole(g, x)
    if t == 0 and (is_singular or is_nested):
        return substitute(convolved(f, g, x, u, tabulated), u, t)
    # In a long chain, only exponential terms keep a closed form from link to link.
    is_hopeful = not is_nested and not (
        tabulated and exponential_terms(f, x) is exponential_terms(g, x) is None
    )
    if is_hopeful and (found := _finite_integral(integrand, u, sp.S.Zero, t)) is not None:
        return shortest(found)
    if tabulated or is_nested:
        return nodes.Convolution(sp.Lambda(u, put(f, {x: u})), sp.Lambda(u, put(g, {x: u})), t)
    if is_singular and not t.is_number:
        # Two poles leave something even at t = 0, where the range from 0 to t would be empty.
        return unevaluated(t * put(f, {x: t * u}) * put(g, {x: t * (1 - u)}), u, 0, 1)
    return unevaluated(integrand, u, 0, t)


def _finite_integral(integrand: sp.Expr, y: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    """A closed form, unless it holds infinite terms, which can only cancel."""
    found = closed_integral(integrand, y, lower, upper)
    return None if found is None or found.has(sp.oo, -sp.oo) else found


def _may_be_pole(formula: sp.Expr, x: sp.Symbol) -> bool:
    at_zero = put(formula, {x: sp.S.Zero})
    return bool(at_zero.has(sp.oo, sp.zoo)) or any(node.base == 0 for node in at_zero.atoms(sp.Pow))


class Scaled(Compound):
    """coefficient · X + shift."""

    _shift: sp.Expr = sp.S.Zero

    def __init__(self, coefficient: sp.Expr, law: Distribution, shift: sp.Expr = sp.S.Zero) -> None:
        self._coefficient, self._law, self._shift = coefficient, law, shift
        self._side = side_of(coefficient)
        self.discrete = bool(law.discrete and self._side and coefficient.is_integer and shift.is_integer)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        if self._side is None:
            return -sp.oo, sp.oo
        first, second = (self._side * e if e.is_infinite else self._image(e) for e in self._law.support)
        return (first, second) if self._side > 0 else (second, first)

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return self._coefficient, self._law, self._shift

    def _image(self, x: sp.Expr) -> sp.Expr:
        return self._coefficient * x + self._shift

    def _by_side(self, kept: sp.Expr, mirrored: sp.Expr) -> sp.Expr:
        return sp.Piecewise(
            (kept, self._coefficient > 0 if self._side is None else self._side > 0), (mirrored, True)
        )

    def _either(self, t: sp.Expr, same: MeasureName, mirrored: MeasureName) -> sp.Expr:
        law, x = self._law, (t - self._shift) / self._coefficient
        if law.discrete and not (self.discrete or any(atom.runs for atom in atoms(law))):
            # Cases, unlike a sum up to a floor, can be averaged and differentiated.
            return over_atoms(self, lambda _: sp.S.One, *((-sp.oo, t) if same == "cdf" else (t, sp.oo)))
        if self._side is None or law.discrete or (self._side < 0 and atoms(law)):
            before = {"cdf": cdf_before, "reliability": reliability_before, "pdf": density}[mirrored]
            kept = sp.S.Zero if self._side == -1 else getattr(law, same)(x)
            return kept if self._side == 1 else self._by_side(kept, before(law, x))
        # The form of x may not show that it lies in the support.
        y = x if x.is_number else variable_of(law, x)
        return put(inside(law, same if self._side > 0 else mirrored, y), {} if x.is_number else {y: x})

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._either(t, "cdf", "reliability")

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._either(t, "reliability", "cdf")

    @property
    def _size(self) -> sp.Expr:
        return abs(self._coefficient) if self._side is None else self._side * self._coefficient

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self._law.discrete:
            return self._law.pdf((t - self._shift) / self._coefficient) if self.discrete else sp.S.Zero
        return self._either(t, "pdf", "pdf") / self._size

    def _atoms(self) -> tuple[Atom, ...]:
        return tuple(Atom(self._image(place), mass, runs) for place, mass, runs in atoms(self._law))

    def _never(self) -> sp.Expr:
        return self._by_side(mass_at_infinity(self._law), self._law.cdf(-sp.oo))

    def _mass_at_minus_infinity(self) -> sp.Expr:
        below = self._law.cdf(-sp.oo)
        return below if self._side == 1 else self._by_side(below, mass_at_infinity(self._law))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        # A gap or an atom would put a mirrored quantile at the wrong end of a flat stretch.
        if self._side == 1 or (self._side and isinstance(self._law, Family) and not atoms(self._law)):
            return self._image(self._law.quantile(p if self._side > 0 else 1 - p))
        return super()._quantile(p)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if n == 1 or (self._shift == 0 and self._side == 1):
            return where_finite(
                lambda moment: self._coefficient**n * moment + self._shift, self._law.moment(n)
            )
        return super()._moment(n)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        if self._side != 1:
            return super()._excess(t)
        x = (t - self._shift) / self._coefficient
        return where_finite(lambda value: self._coefficient * value, excess(self._law, x))

    def _entropy(self) -> sp.Expr:
        return self._law.entropy() + (sp.log(self._size) if has_density(self._law) else 0)


class IndependentSum(Compound):
    """X + Y: each measure of X at t - y, averaged over the density and the atoms of Y."""

    def __init__(self, first: Distribution, second: Distribution, tabulated: bool = False) -> None:
        self._first, self._second, self._tabulated = first, second, tabulated
        self.discrete = first.discrete and second.discrete
        for one, other in ((first, second), (second, first)):
            if one.cdf(-sp.oo) != 0 and mass_at_infinity(other) != 0:
                raise InputError("terms of both signs may be infinite, and oo - oo has no value")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        (a, b), (c, d) = self._first.support, self._second.support
        return sum_of_ends(a, c), sum_of_ends(b, d)

    def _formulas(self) -> Iterable[Distribution]:
        return self._first, self._second

    def _smoothed(self, name: MeasureName | Literal["excess"], t: sp.Expr) -> sp.Expr:
        """The mean of a measure of X at t - Y, over the density of Y that puts t - Y in the support of X."""
        first, second = self._first, self._second
        if not has_density(second):
            return sp.S.Zero
        (a, b), (c, d), x, z = first.support, second.support, variable_of(first, t), variable_of(second, t)
        with unrecorded():
            measure = excess(first, x) if name == "excess" else inside(first, name, x)
            weight = inside(second, "pdf", z)
        is_nested = measure.has(sp.Integral, nodes.Convolution) or weight.has(sp.Integral)

        def from_zero() -> sp.Expr:
            w = sp.Dummy("w", positive=True)
            f, g = (
                sp.Piecewise((put(formula, {v: low + w}), high is sp.oo or w < high - low), (0, True))
                for formula, v, low, high in ((weight, z, c, d), (measure, x, a, b))
            )
            return convolved(f, g, w, t - a - c, self._tabulated)

        is_bounded_below = not (a.is_infinite or c.is_infinite)
        pairs = list(product(intervals_of(measure, x, a, b), intervals_of(weight, z, c, d)))
        if is_bounded_below and (is_nested or (b is d is sp.oo and len(pairs) == 1)):
            return from_zero()
        y = bound_variable(
            "y u v w", t, measure, weight, assumption="positive" if is_lifetime(second) else "real"
        )

        def overlap(g: sp.Expr, a: sp.Expr, b: sp.Expr, f: sp.Expr, c: sp.Expr, d: sp.Expr) -> sp.Expr:
            lower = c if b.is_infinite else t - b if c.is_infinite else sp.Max(c, t - b)
            upper = d if a.is_infinite else t - a if d.is_infinite else sp.Min(d, t - a)
            definition = put(g, {x: t - y}) * put(f, {z: y}), y, lower, upper
            # A closed form would split a 0/0 at an endpoint into poles, which the limits can then reach.
            if any(
                not end.is_infinite and put(h, {v: end}).has(sp.nan) for h, v, end in ((g, x, a), (f, z, c))
            ):
                return unevaluated(*definition)
            return unevaluated(*definition) if (found := _finite_integral(*definition)) is None else found

        if 1 < len(pairs) <= _MAX_PAIRS:
            # Piece by piece, each integrand is smooth.
            terms, (start, end) = [], self.support
            for one, other in pairs:
                low, high = (sum_of_ends(one[side], other[side]) for side in (1, 2))
                meet = sp.And(low == start or sp.Not(less(t, low)), high == end or less(t, high))
                terms.append(when(meet, partial(overlap, *one, *other)))
            if not sp.Add(*terms).has(sp.Integral):
                return sp.Add(*terms)
        value = overlap(measure, a, b, weight, c, d)
        is_tabulated = is_bounded_below and (self._tabulated or b is d is sp.oo) and value.has(sp.Integral)
        return from_zero() if is_tabulated else value

    def _given_second(self, name: MeasureName, t: sp.Expr) -> Measure:
        """A measure of X at t - y. Where X starts, it may be 0/0, and no limit is taken across a step."""
        measure, start = getattr(self._first, name), self._first.support[0]

        def given(y: sp.Expr) -> sp.Expr:
            value = measure(t - y)
            if start.is_infinite or not t.is_Symbol:
                return value
            # SymPy takes 0 · E₁(0) for 0, but in numbers it has no value.
            if not (value.has(sp.expint) or put(value, {t: start + y}).has(sp.nan)):
                return value
            return sp.Piecewise((measure(start), sp.Eq(t - y, start)), (value, True))

        return given

    def _margins(self, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The values of Y up to which the sum is surely at most t, and beyond which it is surely above."""
        a, b = self._first.support
        return -b if b.is_infinite else t - b, -a if a.is_infinite else t - a

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        def work() -> sp.Expr:
            low, high = self._margins(t)
            on_atoms = over_atoms(self._second, self._given_second("cdf", t), low, high)
            return self._smoothed("cdf", t) + on_atoms + self._second.cdf(low)

        return self._told("cdf", t, work)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        def work() -> sp.Expr:
            low, high = self._margins(t)
            on_atoms = over_atoms(self._second, self._given_second("reliability", t), low, high)
            beyond = mass_at_infinity(self._second) if high is sp.oo else self._second.reliability(high)
            return self._smoothed("reliability", t) + on_atoms + beyond

        return self._told("reliability", t, work)

    def _told(self, name: MeasureName, t: sp.Expr, work: Callable[[], sp.Expr]) -> sp.Expr:
        """Do the work, and tell it as a convolution if both terms are lifetimes with a density alone."""
        first, second, kind = self._first, self._second, KINDS[name]
        if not recording():
            return work()
        say("the terms are independent, so condition on the value of the second.")
        if atoms(first) or atoms(second) or not first.support == second.support == (0, sp.oo):
            return work()
        with section():
            x = variable_of(self, t)
            with unrecorded():
                measure, weight = inside(first, name, x), inside(second, "pdf", x)
                beyond = second.reliability(t) if name == "reliability" else 0
            g = stated(kind, measure, x, " of the first term", "_1")
            f = stated("density", weight, x, " of the second", "_2")
            definition = sp.Integral(g(t - x) * f(x), (x, 0, t)) + beyond
            return worked(
                f"the {kind} of the sum is", named(LETTERS[kind], measure, weight, at=t), definition, work
            )

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._told("pdf", t, lambda: self._density(t))

    def _density(self, t: sp.Expr) -> sp.Expr:
        first, second = self._first, self._second
        low, high = self._margins(t)
        if self.discrete:
            return over_atoms(second, lambda y: first.pdf(t - y), low - 1, high)
        value = sp.S.Zero
        if has_density(first):
            value += self._smoothed("pdf", t) + over_atoms(second, lambda y: first.pdf(t - y), upto=high)
        if has_density(second):
            start = second.support[0]
            value += over_atoms(
                first, lambda x: second.pdf(t - x), upto=sp.oo if start.is_infinite else t - start
            )
        return value

    def _atoms(self) -> tuple[Atom, ...]:
        return atoms_of_sum(atoms(self._first), atoms(self._second))

    def _never(self) -> sp.Expr:
        return 1 - (1 - mass_at_infinity(self._first)) * (1 - mass_at_infinity(self._second))

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return 1 - self._first.reliability(-sp.oo) * self._second.reliability(-sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return where_finite(sp.Add, self._first.mean(), self._second.mean()) if n == 1 else super()._moment(n)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        """E max(X + Y - t, 0), which is a convolution too, and so needs no integral around one."""
        first, second, (low, high) = self._first, self._second, self._margins(t)
        if self.support[0].is_infinite or (early := self._is_early(t)) == sp.true:
            return super()._excess(t)

        def formula(mean: sp.Expr, _: sp.Expr) -> sp.Expr:
            beyond = (mean - first.support[0]) * second.reliability(high) + excess(second, high)
            late = self._smoothed("excess", t) + over_atoms(second, lambda y: excess(first, t - y), low, high)
            return sp.Piecewise((self.mean() - t, early), (0, self._is_late(t)), (late + beyond, True))

        return where_finite(formula, first.mean(), second.mean())


def sum_of_ends(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    # SymPy does not absorb a symbol into an infinity unless it knows the symbol is finite.
    return first if first.is_infinite else second if second.is_infinite else first + second
