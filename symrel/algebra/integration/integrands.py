"""An integrand on a standard range, as one product of powers and an exponential.

In this form a substitution shows what it has achieved: powers are multiplied through, sums have lost their
common factors and start with 1, and logarithms of products are split.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from operator import mul

import sympy as sp

from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.powers import power
from symrel.algebra.signs import parameter_sign, sign_between
from symrel.algebra.tidying import factored
from symrel.algebra.tidying.shortening import related_powers

_MAX_TERMS, _MAX_EXPANDED_POWER = 24, 8
_FUNCTIONS = (sp.erf, sp.erfc, sp.uppergamma, sp.lowergamma, sp.expint, sp.besselk)


@dataclass(frozen=True)
class StandardRange:
    """The variable y, and its ends."""

    y: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign throughout the range, if that is plain."""
        return sign_between(expr, self.y, self.lower, self.upper)


Y = sp.Dummy("y", positive=True)
UNIT, HALF_LINE = StandardRange(Y, sp.S.Zero, sp.S.One), StandardRange(Y, sp.S.Zero, sp.oo)
LINE = StandardRange(sp.Dummy("y", real=True), -sp.oo, sp.oo)


@dataclass(frozen=True)
class Integrand:
    """coefficient · Π base^power · exp(exponent). Only the bases and the exponent hold y."""

    span: StandardRange
    coefficient: sp.Expr = sp.S.One
    powers: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    exponent: sp.Expr = sp.S.Zero

    @property
    def shape(self) -> sp.Expr:
        """The formula without its coefficient."""
        return sp.Mul(*(base**n for base, n in self.powers.items()), sp.exp(self.exponent))

    @property
    def expr(self) -> sp.Expr:
        return self.coefficient * self.shape

    @property
    def is_constant(self) -> bool:
        return not self.powers and self.exponent == 0

    @property
    def sign(self) -> int | None:
        """The sign throughout the range, if that is plain."""
        signed = (base for base, n in self.powers.items() if n.is_integer and not n.is_even)
        return parameter_sign(self.coefficient) if all(self.span.sign(b) == 1 for b in signed) else None

    def __mul__(self, other: Integrand) -> Integrand:
        powers = dict(self.powers)
        for base, n in other.powers.items():
            powers[base] = powers.get(base, 0) + n
        powers = {base: n for base, n in powers.items() if n != 0}
        return Integrand(
            self.span, self.coefficient * other.coefficient, powers, self.exponent + other.exponent
        )

    def __pow__(self, n: sp.Expr | int) -> Integrand:
        n = sp.sympify(n, strict=True)
        each = self if n.is_integer else self.in_positive_factors()
        powers = {base: sp.expand_mul(m * n) for base, m in each.powers.items() if n != 0}
        return Integrand(self.span, raised(each.coefficient, n), powers, sp.expand_mul(each.exponent * n))

    def without(self, base: sp.Expr) -> Integrand:
        """The product of the other factors."""
        return replace(self, powers={other: n for other, n in self.powers.items() if other != base})

    def in_positive_factors(self) -> Integrand:
        """For a product that is known to be positive: the same product, with each factor positive."""
        unsure = [b for b, n in self.powers.items() if n.is_integer and self.span.sign(b) != 1]
        if any(abs(self.powers[base]) != 1 for base in unsure):
            raise NoRule
        # A sum that starts at 1 cannot change sign, for then the product would.
        unsure = [base for base in unsure if not _starts_at_one(base, self.span)]
        side = parameter_sign(self.coefficient)
        if len(unsure) > 1 or (unsure and not side) or (not unsure and side == -1):
            raise NoRule
        if side == -1:
            return self.without(unsure[0]) * Integrand(
                self.span, -sp.S.One, {-unsure[0]: self.powers[unsure[0]]}
            )
        return self

    def expandable(self, highest: int = _MAX_EXPANDED_POWER) -> list[sp.Expr]:
        """The sums that stand to a small positive power."""
        return [b for b, n in self.powers.items() if b.is_Add and n.is_Integer and 0 < n <= highest]

    def expanded(self, bases: Iterable[sp.Expr]) -> list[Integrand]:
        """The terms that come from multiplying out these sums."""
        terms = [self]
        for base in bases:
            parts = [read(term, self.span) for term in base.args]
            terms = [term * Integrand(self.span, powers={base: -self.powers[base]}) for term in terms]
            for _ in range(self.powers[base]):
                terms = _collected(term * part for term in terms for part in parts)
        return terms


def raised(base: sp.Expr, n: sp.Expr) -> sp.Expr:
    """A power of a constant, factor by factor where those are positive."""
    if n.is_Integer and abs(n) < 100:
        return base**n
    rest, parts = [], []
    for factor in sp.Mul.make_args(base):
        inner, m = factor.as_base_exp()
        if factor.is_Rational and factor > 0:
            parts += [power(sp.Integer(factor.p), n), power(sp.Integer(factor.q), -n)]
        elif parameter_sign(inner) == 1:
            parts.append(power(inner, sp.expand_mul(m * n)))
        else:
            rest.append(factor)
    return sp.Mul(*parts, power(sp.Mul(*rest), n))


def _starts_at_one(base: sp.Expr, span: StandardRange) -> bool:
    constant, rest = base.as_independent(span.y, as_Add=True)
    pairs = (term.as_coeff_exponent(span.y) for term in sp.Add.make_args(rest))
    return (
        span is not LINE
        and constant == 1
        and all(not c.has(span.y) and parameter_sign(n) == 1 for c, n in pairs)
    )


def _collected(terms: Iterable[Integrand]) -> list[Integrand]:
    groups: dict[sp.Expr, list[Integrand]] = {}
    for term in terms:
        groups.setdefault(term.shape, []).append(term)
        if len(groups) > _MAX_TERMS:
            raise NoRule
    sums = [
        each[0] if len(each) == 1 else replace(each[0], coefficient=_added(each)) for each in groups.values()
    ]
    return [term for term in sums if term.coefficient != 0]


def _added(terms: list[Integrand]) -> sp.Expr:
    return factored(sp.Add(*(_joined(term.coefficient) for term in terms)))


def _joined(coefficient: sp.Expr) -> sp.Expr:
    """The constant with one power for each base, so that equal constants are seen to be."""
    powers = coefficient.as_powers_dict() if coefficient.is_Mul else {}
    if all(sp.S(n).is_Rational for n in powers.values()):
        return coefficient
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in coefficient.args:
        base, n = factor.as_base_exp()
        exponents[base] = exponents.get(base, 0) + n
    return sp.Mul(*(base**n for base, n in exponents.items()))


@lru_cache(maxsize=4096)
def read(expr: sp.Expr, span: StandardRange) -> Integrand:
    """The formula as a product. It raises NoRule for a function that no rule knows."""
    y = span.y
    if not expr.has(y):
        return Integrand(span, expr)
    if expr == y:
        return Integrand(span, powers={y: sp.S.One})
    if expr.is_Mul:
        product = reduce(mul, (read(factor, span) for factor in expr.args))
        return replace(product, coefficient=_joined(product.coefficient))
    if expr.is_Add:
        return _sum([read(term, span) for term in expr.args], span)
    if isinstance(expr, sp.exp):
        return _exponential(expr.args[0], span)
    if expr.is_Pow:
        return (
            _exponential(expr.exp * sp.log(expr.base), span)
            if expr.exp.has(y)
            else read(expr.base, span) ** expr.exp
        )
    if isinstance(expr, sp.log):
        return _logarithm(read(expr.args[0], span).in_positive_factors())
    if isinstance(expr, sp.sinh | sp.cosh | sp.tanh | sp.sech):
        return read(expr.rewrite(sp.exp, deep=False), span)
    if isinstance(expr, _FUNCTIONS) and not any(order.has(y) for order in expr.args[:-1]):
        function = expr.func(*expr.args[:-1], read(expr.args[-1], span).expr, evaluate=False)
        return Integrand(span, powers={function: sp.S.One})
    raise NoRule


def multiplied_out(product: Integrand, highest: int = _MAX_EXPANDED_POWER) -> list[Integrand]:
    """The terms of a product, once no sum is left to a positive power up to `highest`."""
    if not (bases := product.expandable(highest)):
        return [product]
    return _collected(part for term in product.expanded(bases) for part in multiplied_out(term, highest))


def _exponential(exponent: sp.Expr, span: StandardRange) -> Integrand:
    product = Integrand(span)
    for term in _collected(
        part for each in sp.Add.make_args(exponent) for part in multiplied_out(read(each, span), 2)
    ):
        side, shape = term.shape.as_coeff_Mul()
        if term.is_constant:
            product *= Integrand(span, sp.exp(term.coefficient))
        elif isinstance(shape, sp.log):
            product *= Integrand(span, powers={shape.args[0]: sp.expand_mul(side * term.coefficient)})
        else:
            product *= Integrand(span, exponent=sp.expand_mul(term.coefficient) * term.shape)
    return replace(
        product,
        exponent=sp.Add(
            *(each for term in sp.Add.make_args(product.exponent) for each in _spread(term, span))
        ),
    )


def _spread(term: sp.Expr, span: StandardRange) -> list[sp.Expr]:
    """c·f + d·f for (c + d)·f, so that like terms of two exponents meet."""
    constant, shape = term.as_independent(span.y, as_Add=False)
    return [each * shape for each in sp.Add.make_args(constant)]


def _logarithm(product: Integrand) -> Integrand:
    span = product.span
    terms = [Integrand(span, sp.expand_log(sp.log(product.coefficient)))]
    terms += [read(term, span) for term in sp.Add.make_args(product.exponent)]
    for base, n in product.powers.items():
        side = span.sign(sp.log(base)) or 1
        terms.append(Integrand(span, side * n, {side * sp.log(base): sp.S.One}))
    return _sum(terms, span)


def _sum(terms: list[Integrand], span: StandardRange, factor: bool = True) -> Integrand:
    terms = _collected(terms)
    if len(terms) < 2:
        return terms[0] if terms else Integrand(span, sp.S.Zero)
    shared = _shared(terms)
    terms = [term * shared**-1 for term in terms]
    # A binomial such as 1 - (1 - y)^3 is kept whole, since a substitution may yet make it 1 - v.
    highest = 1 if len(terms) == 2 else _MAX_EXPANDED_POWER
    if any(term.expandable(highest) for term in terms):
        return shared * _sum([part for term in terms for part in multiplied_out(term, highest)], span)
    if (
        factor
        and len(terms) > 2
        and not any(isinstance(b, sp.log) or b.is_Mul for t in terms for b in t.powers)
    ):
        related, back = related_powers(sp.Add(*(term.expr for term in terms)))
        pairs = [each.as_base_exp() for each in sp.Mul.make_args(factored(related))]
        sums = [n for base, n in pairs if base.is_Add and base.xreplace(back).has(span.y)]
        if sum(sums) > 1 and min(sums) > 0:
            return shared * reduce(mul, (read(base.xreplace(back), span) ** n for base, n in pairs))
    return shared * _normalised(terms, span)


def _shared(terms: list[Integrand]) -> Integrand:
    """The lowest power of each base, and the largest exponential."""
    span, powers = terms[0].span, {}
    for base in dict.fromkeys(base for term in terms for base in term.powers):
        counts = [term.powers.get(base, sp.S.Zero) for term in terms]
        lowest = next((m for m in counts if all(parameter_sign(n - m) in (0, 1) for n in counts)), 0)
        if lowest != 0:
            powers[base] = lowest
    exponents = list(dict.fromkeys(term.exponent for term in terms))
    largest = (e for e in exponents if all(e == f or span.sign(factored(f - e)) == -1 for f in exponents))
    return Integrand(span, powers=powers, exponent=next(largest, sp.S.Zero))


def _normalised(terms: list[Integrand], span: StandardRange) -> Integrand:
    """A sum with no common factor, scaled to start with 1 and to be positive if its signs are known."""
    lead = min(terms, key=lambda term: (not term.is_constant, sp.default_sort_key(term.shape))).coefficient
    scaled = sp.Add(*(factored(_joined(term.coefficient / lead)) * term.shape for term in terms))
    if not (parameter_sign(lead) or _starts_at_one(scaled, span) or span.sign(scaled)):
        lead, scaled = sp.S.One, sp.Add(*(term.expr for term in terms))
    side = span.sign(scaled) or 1
    return Integrand(span, side * lead, {side * scaled: sp.S.One})


def limit_at(expr: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The limit at oo, or from above at 0, or else the value at the point. It raises NoRule if unsure."""
    if end is sp.oo or end == 0:
        near = expr.xreplace({x: 1 / Y if end is sp.oo else Y})
        with suppress(NoRule):
            return _at_zero(near)
        return _at_zero(read(near, HALF_LINE).expr)
    value = expr.xreplace({x: end})
    if value.has(sp.nan, sp.zoo):
        raise NoRule
    return value


def _may_grow_fast(factor: sp.Expr) -> bool:
    """Whether it may outgrow every power."""
    return bool(factor.has(sp.exp, *_FUNCTIONS) or any(each.exp.has(Y) for each in factor.atoms(sp.Pow)))


def _at_zero(expr: sp.Expr) -> sp.Expr:
    if not expr.has(Y) or expr == Y:
        return sp.S.Zero if expr == Y else expr
    if not (
        expr.is_Add
        or expr.is_Mul
        or expr.is_Pow
        or isinstance(expr, (sp.exp, sp.log, sp.atan, sp.tanh, *_FUNCTIONS))
    ):
        raise NoRule
    if expr.is_Pow and expr.exp.has(Y):
        return _at_zero(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
    values = [_at_zero(arg) for arg in expr.args]
    if expr.is_Pow and (values[0] == 0 or values[0] is sp.oo):
        if not (side := parameter_sign(values[1])) or (
            values[0] == 0 and side == -1 and HALF_LINE.sign(expr.base) != 1
        ):
            raise NoRule
        return sp.S.Zero if (values[0] == 0) == (side == 1) else sp.oo
    if expr.is_Mul and any(value.is_infinite for value in values):
        if 0 not in values and all(
            signs := [1 if v is sp.oo else -1 if v is -sp.oo else parameter_sign(v) for v in values]
        ):
            return sp.oo * sp.Mul(*signs)
        # An exponential of a power beats every power.
        fading = any(
            v == 0 and isinstance(f, sp.exp) and not f.has(sp.log)
            for f, v in zip(expr.args, values, strict=True)
        )
        if fading and not any(
            v.is_infinite and _may_grow_fast(f) for f, v in zip(expr.args, values, strict=True)
        ):
            return sp.S.Zero
        raise NoRule
    value = -sp.oo if isinstance(expr, sp.log) and values[0] == 0 else expr.func(*values)
    if expr.is_Add and value is not sp.nan:
        value = next((v for v in values if v.is_infinite), value)
    if value.has(sp.nan, sp.zoo) or (value.has(sp.oo, -sp.oo) and not value.is_Atom):
        raise NoRule
    return value
