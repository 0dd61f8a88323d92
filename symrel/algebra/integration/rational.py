"""Integrals of a rational function, alone or times the exponential of a linear form, by partial fractions."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from symrel.algebra.integration.ranges import IntegrationRange, NoRule
from symrel.algebra.signs import sign
from symrel.algebra.tidying.factoring import factored, is_small, tidy_fraction

MAX_DEGREE = 2_000
_MAX_DENOMINATOR = 40


def rational_times_exp(span: IntegrationRange, factor: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The integral of factor(x) · exp(-rate · x); the rate may be 0."""
    x = span.x
    base, power = factor.as_base_exp()
    if factor == 1 or base == x:
        power = 0 if factor == 1 else int(power)
        if power == -1 and rate == 0 and span.unbounded:
            span.grows(sp.oo, 0, sp.S.One)
        return _pole(span, sp.S.Zero, -power, rate) if power < 0 else _polynomial(span, factor, rate)
    if degree_bound(factor, x) > MAX_DEGREE:
        raise NoRule
    if factor.is_polynomial(x):
        return _polynomial(span, factor, rate)
    if not is_small(factor, 600):
        raise NoRule
    top, bottom = sp.fraction(factored(factor))
    if not (top.is_polynomial(x) and bottom.is_polynomial(x)):
        raise NoRule
    numerator, denominator = sp.Poly(top, x), sp.Poly(bottom, x)
    if denominator.degree() > _MAX_DENOMINATOR:
        raise NoRule
    quotient, remainder = numerator.to_field().div(denominator.to_field())
    parts = [_polynomial(span, quotient.as_expr(), rate)] if not quotient.is_zero else []
    for power in sp.Mul.make_args(bottom):
        piece, repeats = power.as_base_exp()
        if piece.has(x):
            # The polynomial part has no poles, so the whole numerator gives the same principal parts.
            others = sp.Mul(*(other for other in sp.Mul.make_args(bottom) if other != power))
            parts.append(_at_roots(span, top / others, sp.Poly(piece, x), int(repeats), rate))
    if span.unbounded and rate == 0 and remainder.degree() == denominator.degree() - 1:
        span.grows(sp.oo, 0, remainder.LC() / denominator.LC())
    return sp.Add(*parts)


def degree_bound(expr: sp.Expr, x: sp.Symbol) -> int:
    """The most that the degrees of a rational function can be, read off its form."""
    if expr == x or not expr.has(x):
        return int(expr == x)
    if expr.is_Pow:
        return abs(int(expr.exp)) * degree_bound(expr.base, x)
    return (sum if expr.is_Mul else max)(degree_bound(arg, x) for arg in expr.args)


def polynomial_primitive(polynomial: sp.Expr, rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A primitive of polynomial(x) · exp(-rate · x)."""
    if rate == 0:
        return sp.poly(polynomial, x).integrate().as_expr() if polynomial.has(x) else polynomial * x
    base, degree = polynomial.as_base_exp() if polynomial != 1 else (x, 0)
    if base == x:
        powers = (math.perm(int(degree), j) * x ** (degree - j) / rate ** (j + 1) for j in range(degree + 1))
        return -sp.Add(*powers) * sp.exp(-rate * x)
    terms, order = [], 1
    derivative = polynomial if polynomial.is_Pow or polynomial.is_Atom else sp.Poly(polynomial, x).as_expr()
    while derivative != 0:
        terms.append(derivative / rate**order)
        derivative, order = derivative.diff(x), order + 1
    return -sp.Add(*terms) * sp.exp(-rate * x)


def _polynomial(span: IntegrationRange, polynomial: sp.Expr, rate: sp.Expr) -> sp.Expr:
    x = span.x
    degree = degree_bound(polynomial, x)
    if degree > MAX_DEGREE:
        raise NoRule
    if span.unbounded and rate == 0:
        for (power,), coefficient in sp.Poly(polynomial, x).terms():
            span.grows(sp.oo, power + 1, coefficient / (power + 1))
    elif span.unbounded and sign(rate) == -1:
        raise NoRule
    elif span.unbounded and span.lower == 0 and polynomial == x**degree:
        return sp.factorial(degree) / rate ** (degree + 1)
    primitive = polynomial_primitive(polynomial, rate, x)
    return span.between(lambda end: primitive.xreplace({x: end}))


def principal_part(
    regular: sp.Expr, x: sp.Symbol, root: sp.Expr, order: int
) -> Iterator[tuple[int, sp.Expr]]:
    """(n, c) for the terms c / (x - root)^n of regular(x) / (x - root)^order."""
    for j in range(order):
        yield order - j, tidy_fraction(regular.xreplace({x: root}) / sp.factorial(j))
        if j + 1 < order:
            regular = regular.diff(x)
            if not is_small(regular, 20_000):
                raise NoRule


def _at_roots(
    span: IntegrationRange, regular: sp.Expr, piece: sp.Poly, repeats: int, rate: sp.Expr
) -> sp.Expr:
    """The share of the roots of one irreducible factor, in regular(x) / piece(x)^repeats."""
    x = span.x
    if piece.degree() == 1:
        root = -piece.TC() / piece.LC()
        terms = principal_part(regular / piece.LC() ** repeats, x, root, repeats)
        return sp.Add(*(_pole(span, root, n, rate, c) for n, c in terms if c != 0))
    if rate != 0 or not piece.is_sqf or _has_root_inside(span, piece):
        raise NoRule
    if piece.degree() == 2 and repeats == 1 and piece.discriminant().is_negative:
        return _arctangent(span, regular, piece)
    root = sp.Dummy("r")
    deflated = sp.quo(piece.as_expr() - piece.as_expr().xreplace({x: root}), x - root, x)
    terms = principal_part(regular / deflated**repeats, x, root, repeats)
    body = sp.Add(*(c * _plain_pole(span, root, n) for n, c in terms))
    return sp.RootSum(piece, sp.Lambda(root, body), auto=False)


def _has_root_inside(span: IntegrationRange, piece: sp.Poly) -> bool:
    """Whether a root is known to lie in the range. Where the signs do not tell, it counts as outside."""
    last = piece.LC() if span.unbounded else piece.as_expr().xreplace({span.x: span.upper})
    if {sign(piece.as_expr().xreplace({span.x: span.lower})), sign(last)} == {1, -1}:
        return True
    upper = None if span.unbounded else span.upper
    if piece.free_symbols != {span.x} or not (span.lower.is_number and span.upper.is_number):
        return False
    if not (piece.domain.is_QQ or piece.domain.is_ZZ) or not (span.lower + (upper or 0)).is_Rational:
        raise NoRule
    return bool(piece.count_roots(span.lower, upper))


def _arctangent(span: IntegrationRange, regular: sp.Expr, piece: sp.Poly) -> sp.Expr:
    x, quadratic = span.x, piece.as_expr()
    numerator, denominator = regular.as_numer_denom()
    linear = sp.rem(sp.expand(numerator * sp.invert(denominator, quadratic, x)), quadratic, x)
    slope, offset = linear.diff(x), linear.xreplace({x: 0})
    a, b, _ = piece.all_coeffs()
    width = sp.sqrt(-piece.discriminant()) / a

    def primitive(end: sp.Expr) -> sp.Expr:
        angle = sp.atan((2 * end + b / a) / width) if end is not sp.oo else sp.sign(a) * sp.pi / 2
        size = sp.log(quadratic.xreplace({x: end}) / a) if end is not sp.oo else 0
        return (slope * size / 2 + (2 * offset - slope * b / a) * angle / width) / a

    return primitive(span.upper) - primitive(span.lower)


def _plain_pole(span: IntegrationRange, root: sp.Expr, order: int) -> sp.Expr:
    """The integral of (x - root)^-order past no pole, less any log that grows at infinity."""
    if order > 1:
        return span.between(lambda end: (end - root) ** (1 - order) / (1 - order))
    if span.unbounded:
        return -sp.log(span.lower - root)
    return sp.log(tidy_fraction((span.upper - root) / (span.lower - root)))


def _pole(
    span: IntegrationRange, root: sp.Expr, order: int, rate: sp.Expr, weight: sp.Expr = sp.S.One
) -> sp.Expr:
    """The integral of weight · exp(-rate · x) / (x - root)^order."""
    start, stop = span.lower - root, span.upper - root
    inside = sign(start) == -1 and (span.unbounded or sign(stop) in (0, 1))
    if inside or (span.unbounded and sign(rate) == -1):
        raise NoRule
    if start == 0:
        return _from_pole(span, order, rate, weight * sp.exp(-rate * root))
    if rate == 0:
        return weight * _plain_pole(span, root, order)
    # Both ends take one form, so that the imaginary parts cancel if the argument turns out negative.
    real = not span.unbounded and -1 in (sign(rate * start), sign(rate * stop))
    return weight * sp.exp(-rate * root) * span.between(lambda end: -_tail(order, rate, end - root, real))


def _tail(order: int, rate: sp.Expr, u: sp.Expr, real: bool) -> sp.Expr:
    """u^(1 - order) E_order(rate · u), or its real part, which differs where the argument is negative."""
    if not real:
        return u ** (1 - order) * sp.expint(order, rate * u, evaluate=False)
    value = -sp.Ei(-rate * u)
    for n in range(1, order):
        value = (sp.exp(-rate * u) / u**n - rate * value) / n
    return value


def _from_pole(span: IntegrationRange, order: int, rate: sp.Expr, weight: sp.Expr) -> sp.Expr:
    """The finite part of the integral that starts at the pole itself."""
    for j in range(order if rate != 0 else 1):
        excess = order - 1 - j
        span.grows(span.lower, excess, weight * (-rate) ** j / sp.factorial(j) / max(excess, 1))
    length = span.upper - span.lower
    if rate == 0:
        far = 0 if span.unbounded else sp.log(length) if order == 1 else length ** (1 - order) / (1 - order)
        return weight * far
    if not span.unbounded and sign(rate) is None:
        raise NoRule
    logarithm = sp.log(-rate if sign(rate) == -1 else rate)
    residue = (-rate) ** (order - 1) / sp.factorial(order - 1)
    # The finite part also holds residue · (H - γ). Those mostly cancel, so they are summed apart.
    span.defer(sp.S.One, weight * residue * sp.harmonic(order - 1))
    span.defer(sp.EulerGamma, -weight * residue)
    return -weight * (
        residue * logarithm + (0 if span.unbounded else _tail(order, rate, length, sign(rate) == -1))
    )
