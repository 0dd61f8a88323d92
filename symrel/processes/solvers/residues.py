"""Invert a rational Laplace transform by residues, one irreducible factor of its denominator at a time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.rational_functions.field import Field, Polynomial, Ratio, TooLarge, degree, horner
from symrel.algebra.signs import sign
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.nodes import Computed
from symrel.processes.solvers.companion import residue_sum

# Work on a sum that already exists is never refused for its size.
_ANY_SIZE = 10**7
_PRODUCT_SIZE, _ROUTH_SIZE = 3000, 100
_ROOT = sp.Dummy("x")


def poles(transform: Ratio) -> list[tuple[Polynomial, int]]:
    """The irreducible factors of the denominator that hold the variable, each with its multiplicity."""
    return [(factor, int(order)) for factor, order in transform.bottom.factor()[1] if degree(factor)]


def inverse_transform(transform: sp.Expr, s: sp.Symbol, t: sp.Expr, terms: int = 1500) -> sp.Expr | None:
    """The function of t with this Laplace transform; None unless it is a proper rational function of s.

    It is also None if a polynomial would have more than `terms` terms.
    """
    try:
        field = Field([transform], terms, s)
        if any(unknown.has_free(s) for unknown in field.unknowns[1:]):
            return None
        ratio = field.read(transform)
        if ratio and degree(ratio.top) >= degree(ratio.bottom):
            return None
        result = sp.Add(*inverse_terms(ratio, t))
    except (TooLarge, ZeroDivisionError):
        return None
    return None if result.has(sp.nan, sp.zoo) else result


def inverse_terms(
    transform: Ratio, t: sp.Expr, squares: Sequence[tuple[Ratio, Ratio]] = (), real: bool = False
) -> list[sp.Expr]:
    """For each of `poles(transform)`, the residues of transform·exp(s·t) at its roots.

    `real` says that all roots are known to be real. A pair (a, b) in `squares` offers a² + b, with b ≥ 0, as
    the way to write a discriminant.
    """
    return [
        _residues(transform * factor**order, factor, order, t, squares, real)
        for factor, order in poles(transform)
    ]


def partial_fraction(regular: Ratio, factor: Polynomial) -> Ratio:
    """The polynomial P of lower degree than `factor` for which (regular - P)/factor has no pole there."""
    field = regular.field
    modulus = field.ratio(factor)
    # Euclid's algorithm, for the inverse of the denominator modulo the factor.
    old, new = (modulus, field.ratio(0)), (field.ratio(regular.bottom), field.ratio(1))
    while degree(new[0].top):
        quotient = _quotient(old[0], new[0])
        old, new = new, (old[0] - quotient * new[0], old[1] - quotient * new[1])
    product = new[1] / new[0] * regular.top
    return product - _quotient(product, modulus) * modulus


def residue_total(regular: Ratio, factor: Polynomial) -> Ratio:
    """The sum of the residues of regular/factor at the roots of `factor`."""
    field, part = regular.field, partial_fraction(regular, factor)
    if degree(part.top) < degree(factor) - 1:
        return field.ratio(0)
    return _leading(part) / _leading(field.ratio(factor))


def _leading(polynomial: Ratio) -> Ratio:
    return polynomial.field.coefficients(polynomial.top)[0] / polynomial.bottom


def _quotient(dividend: Ratio, divisor: Ratio) -> Ratio:
    field = dividend.field
    quotient, x, lead = field.ratio(0), field.read(field.unknowns[0]), _leading(divisor)
    while dividend and degree(dividend.top) >= degree(divisor.top):
        term = _leading(dividend) / lead * x ** (degree(dividend.top) - degree(divisor.top))
        quotient, dividend = quotient + term, dividend - term * divisor
    return quotient


def _residues(
    regular: Ratio,
    factor: Polynomial,
    order: int,
    t: sp.Expr,
    squares: Sequence[tuple[Ratio, Ratio]] = (),
    real: bool = False,
) -> sp.Expr:
    """The residues of regular·exp(s·t)/factor^order at the roots of an irreducible factor."""
    field = regular.field
    if t == 0:
        return field.write(residue_total(regular, factor**order))
    if degree(factor) > 2:
        return Residues.of(regular, factor, order, t)
    # Integration by parts lowers the order by one, and raises the power of t.
    by_power, zero = [regular], field.ratio(0)
    for lower in range(order - 1, 0, -1):
        scaled = [term / factor.derivative(0) / lower for term in by_power]
        slopes = [*map(Ratio.derivative, scaled), zero]
        by_power = [a + b for a, b in zip(slopes, [zero, *scaled], strict=True)]
    lead, *rest = field.coefficients(factor)
    by_power, monic = [term / lead for term in by_power], [coefficient / lead for coefficient in rest]
    if len(monic) == 2:
        return _pair(by_power, monic[0], monic[1], t, squares, real)
    polynomial = sp.Add(*(field.write(term.at(-monic[0])) * t**k for k, term in enumerate(by_power)))
    return polynomial * sp.exp(-t * field.write(monic[0]))


def _pair(
    by_power: list[Ratio], b: Ratio, c: Ratio, t: sp.Expr, squares: Sequence[tuple[Ratio, Ratio]], real: bool
) -> sp.Expr:
    """The terms for the roots (-b ± r)/2 of s² + b·s + c, where r² = b² - 4c."""
    field, square = b.field, b * b - 4 * c

    def at_root(polynomial: Polynomial) -> tuple[Ratio, Ratio]:
        """As p + q·r."""
        p = q = field.ratio(0)
        for coefficient in field.coefficients(polynomial):
            p, q = (q * square - p * b) / 2 + coefficient, (p - q * b) / 2
        return p, q

    parts = []
    for term in by_power:
        (p, q), (u, v) = at_root(term.top), at_root(term.bottom)
        norm = u * u - v * v * square
        parts += [(p * u - q * v * square) / norm, (q * u - p * v) / norm]
    common = _common_factor(parts)
    odd, even = (sp.Add(*(field.write(x / common) * t**k for k, x in enumerate(parts[i::2]))) for i in (0, 1))

    def in_one_piece(value: Ratio) -> sp.Expr:
        """SymPy would split the root of a product."""
        return field.expanded(value.top) if value.bottom.is_one() else field.write(value)

    total, radicand = field.write(b), in_one_piece(square)
    known = sign(radicand)
    if known is None:
        for gap, product in squares:
            if gap * gap + product == square:
                radicand, real = field.write(gap) ** 2 + field.write(product), True
    forms = []
    if known != -1:
        r = sp.sqrt(radicand)
        slow, fast = ((even + k * odd / r) * sp.exp(-t * (total - k * r) / 2) for k in (1, -1))
        forms.append(slow + fast)
    if known == -1 or (known is None and not real):
        r = sp.sqrt(in_one_piece(-square))
        forms.append(2 * sp.exp(-t * total / 2) * (even * sp.cos(r * t / 2) + odd * sp.sin(r * t / 2) / r))
    value = forms[0] if len(forms) == 1 else sp.Piecewise((forms[0], radicand > 0), (forms[1], True))
    return field.write(common) * value


def _common_factor(values: Sequence[Ratio]) -> Ratio:
    """The factor that leaves polynomials with nothing in common."""
    present = [value for value in values if value]
    top = reduce(lambda first, second: first.gcd(second), (value.top for value in present))
    bottom = reduce(lambda a, b: a / a.gcd(b) * b, (value.bottom for value in present))
    common = present[0].field.ratio(top) / bottom
    return common * (present[-1] / common).top.factor()[0]


class Residues(sp.RootSum):
    """The residues of N(x)·exp(x·t)/(G(x)·f(x)^order), summed over the roots of f.

    It is a `RootSum` that mends three faults of SymPy's own: its derivative counts the motion of the roots,
    `evalf` gives only right digits, and after `subs` it is factored anew, so roots that meet are no harm.
    The args are the coefficients of f, N and G, then the order and t.
    """

    auto = True
    is_extended_real = True

    def __new__(cls, f: sp.Tuple, top: sp.Tuple, bottom: sp.Tuple, order: int, t: sp.Expr) -> sp.Expr:
        if any(value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for value in (f, top, bottom)):
            return sp.nan
        factor, numerator, denominator = _read([f, top, bottom])
        if not (factor and denominator) or degree(factor.top.gcd(denominator.top)):
            return sp.nan
        if degree(factor.top) < len(f) - 1:
            return sp.nan
        transform = numerator / denominator / factor ** int(order)
        own = [(part, count) for part, count in poles(transform) if factor.top % part == 0]
        return sp.Add(*(_residues(transform * part**count, part, count, t) for part, count in own))

    @classmethod
    def of(cls, regular: Ratio, factor: Polynomial, order: int, t: sp.Expr) -> sp.Expr:
        """The sum for an irreducible factor, with whatever does not vary with the root in front."""
        if not regular:
            return sp.S.Zero
        field, varying = regular.field, []
        for polynomial in (regular.top, regular.bottom):
            powers = (part**count for part, count in polynomial.factor()[1] if degree(part))
            varying.append(reduce(lambda product, power: product * power, powers, polynomial**0))
        lists = (sp.Tuple(*map(field.write, field.coefficients(part))) for part in (factor, *varying))
        node = sp.Expr.__new__(cls, *lists, sp.Integer(order), t)
        return field.write(regular / varying[0] * varying[1]) * node

    @property
    def args(self) -> tuple[Any, ...]:
        return self._args

    def _hashable_content(self) -> tuple[Any, ...]:
        return self._args

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(arg.free_symbols for arg in self._args))

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    @cached_property
    def expr(self) -> sp.Expr:
        return _in_root(self.args[0])

    @cached_property
    def poly(self) -> sp.PurePoly:
        return sp.PurePoly.from_list(list(self.args[0]), _ROOT)

    @cached_property
    def fun(self) -> sp.Lambda:
        _, top, bottom, order, t = self.args
        slope = self.expr.diff(_ROOT)
        body = _in_root(top) / (_in_root(bottom) * slope)
        for lower in range(order - 1, 0, -1):
            body = (body.diff(_ROOT) + t * body) / (lower * slope)
        return sp.Lambda(_ROOT, body * sp.exp(_ROOT * t))

    _eval_evalf = Computed._eval_evalf

    @property
    def operands(self) -> list[sp.Expr]:
        """The formulas whose values `on_balls` needs."""
        return [*self.args[0], *self.args[1], *self.args[2], self.args[4]]

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        """Enclose the sum without finding the roots, which is slow or impossible where they meet."""
        reals = [balls.real_part(value) for value in values]
        if not all(map(balls.is_finite, reals)):
            return balls.UNDEFINED
        first, second = len(self.args[0]), len(self.args[0]) + len(self.args[1])
        return residue_sum(reals[:first], reals[first:second], reals[second:-1], int(self.args[3]), reals[-1])

    def doit(self, **hints: Any) -> sp.Expr:
        """Itself: radicals would be neither real nor readable."""
        return self

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        *lists, order, t = self.args
        slopes = [[coefficient.diff(x) for coefficient in each] for each in lists]
        factor, top, bottom, by_factor, by_top, by_bottom, moving = _read([*lists, *slopes, [t.diff(x), 0]])
        regular, order = top / bottom, int(order)
        same = (by_top - regular * by_bottom) / bottom + regular * moving
        higher = -order * regular * by_factor
        scale = factor.field.ratio(factor.bottom)
        return sp.Add(
            Residues.of(same * scale**order, factor.top, order, t),
            Residues.of(higher * scale ** (order + 1), factor.top, order + 1, t),
        )

    def _eval_transform_of_product(self, t: sp.Symbol, other: sp.Expr, s: sp.Symbol) -> sp.Expr | None:
        """The Laplace transform of this sum times the function whose transform is `other`.

        None unless the sum is a decaying function of t.
        """
        *lists, order, time = self.args
        if time != t or any(each.has_free(t) for each in lists) or not _is_stable(lists[0]):
            return None
        shifted = other.xreplace({s: s - _ROOT})
        field = Field([*(value for each in lists for value in each), shifted], _PRODUCT_SIZE, _ROOT)
        factor, top, bottom = (horner([*map(field.read, each)], field.read(_ROOT)) for each in lists)
        regular = top / bottom * field.read(shifted) * factor.bottom ** int(order)
        return field.write(residue_total(regular, factor.top ** int(order)))


def _in_root(coefficients: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(coefficient * _ROOT**k for k, coefficient in enumerate(reversed(coefficients))))


def _read(lists: Sequence[Sequence[Any]]) -> list[Ratio]:
    """Lists of coefficients as polynomials over one field."""
    formulas = [[exact(coefficient) for coefficient in each] for each in lists]
    field = Field((coefficient for each in formulas for coefficient in each), _ANY_SIZE, _ROOT)
    return [horner([*map(field.read, each)], field.read(_ROOT)) for each in formulas]


def _is_stable(coefficients: Sequence[sp.Expr]) -> bool:
    """Whether every root has a negative real part."""
    try:
        return _passes_routh(coefficients)
    except TooLarge:
        # A chain's leading root is real (Perron), and positive coefficients allow no real root above 0.
        return all(sign(coefficient / coefficients[0]) == 1 for coefficient in coefficients)


def _passes_routh(coefficients: Sequence[sp.Expr]) -> bool:
    field = Field(coefficients, _ROUTH_SIZE)
    values = [field.read(coefficient) / field.read(coefficients[0]) for coefficient in coefficients]
    upper, lower = values[::2], values[1::2]
    while lower:
        if sign(field.write(lower[0])) != 1:
            return False
        share, padded = upper[0] / lower[0], [*lower[1:], 0]
        upper, lower = lower, [above - share * below for above, below in zip(upper[1:], padded, strict=False)]
    return True
