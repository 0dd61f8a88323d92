"""The changes of variable that an integrand's form suggests. Each takes one standard range onto another."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symrel.algebra.integration.integrands import HALF_LINE, LINE, UNIT, Integrand, StandardRange, Y, raised
from symrel.algebra.signs import parameter_sign
from symrel.algebra.tidying import factored


class Change(NamedTuple):
    """The new variable in terms of the old, the old in terms of the new, and whether they rise together."""

    span: StandardRange
    new: sp.Expr
    old: sp.Expr
    rising: bool


def onto_standard(x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Iterator[Change]:
    """The plain ways to bring a range onto a standard one."""
    if lower is -sp.oo:
        yield (
            Change(LINE, x, LINE.y, True)
            if upper is sp.oo
            else Change(HALF_LINE, upper - x, upper - Y, False)
        )
    elif upper is sp.oo:
        yield Change(HALF_LINE, x - lower, lower + Y, True)
        if parameter_sign(lower) == 1:
            yield Change(UNIT, lower / x, lower / Y, False)
    else:
        yield Change(UNIT, (x - lower) / (upper - lower), lower + (upper - lower) * Y, True)


def changes(product: Integrand) -> Iterator[Change]:
    """Each takes the innermost awkward part as the new variable."""
    span, y = product.span, product.span.y
    inner = [*(base for base in product.powers if base != y), product.exponent]
    nodes = [node for part in inner for node in sp.preorder_traversal(part) if node.has(y)]
    if span is not UNIT:
        rates = [node.args[0] / y for node in nodes if isinstance(node, sp.exp)]
        rate = _common_unit([factored(rate) for rate in rates if not factored(rate).has(y)])
        if rate is not None:
            yield Change(HALF_LINE if span is LINE else UNIT, sp.exp(-rate * y), -sp.log(Y) / rate, False)
    if span is LINE:
        return
    monomials = [each for part in inner for each in _monomials(part)]
    unit = _common_unit([n for _, n in monomials])
    if unit is not None:
        yield from _by_power(span, unit, monomials)
    nested = [node for node in nodes if node not in product.powers]
    awkward = {node.args[0] for node in nested if node.is_Pow or isinstance(node, sp.log)}
    if span is HALF_LINE:
        if any(part.has(sp.log(y)) for part in inner if part != sp.log(y)):
            yield Change(LINE, sp.log(y), sp.exp(LINE.y), True)
        for base in dict.fromkeys(node for node in nodes if node.is_Add):
            scale = (base - 1) / y
            if not scale.has(y) and parameter_sign(scale) == 1 and (product.exponent == 0 or base in awkward):
                yield Change(UNIT, 1 / base, (1 / Y - 1) / scale, False)
        return
    exponents = [node.args[0] for node in nodes if isinstance(node, sp.exp)] + [product.exponent]
    poles = {each.base for e in exponents for each in e.atoms(sp.Pow) if parameter_sign(each.exp) == -1}
    if 1 - y in poles:
        yield Change(HALF_LINE, y / (1 - y), Y / (1 + Y), True)
    elif y in poles and unit == 1:
        yield Change(HALF_LINE, 1 / y - 1, 1 / (1 + Y), False)
    logs = product.powers.get(-sp.log(y), sp.S.Zero)
    if not (logs.is_Integer and logs >= 0) or any(
        part.has(sp.log(y)) for part in inner if part != -sp.log(y)
    ):
        yield Change(HALF_LINE, -sp.log(y), sp.exp(-Y), False)
    if (
        any(part.has(1 - y) for part in inner if part not in (1 - y, -sp.log(1 - y))) and 1 - y in awkward
    ) or (not product.powers.get(-sp.log(1 - y), sp.S.Zero).is_Integer):
        yield Change(UNIT, 1 - y, 1 - Y, False)


def _by_power(
    span: StandardRange, unit: sp.Expr, monomials: list[tuple[sp.Expr, sp.Expr]]
) -> Iterator[Change]:
    if span is HALF_LINE and all(parameter_sign(n) == -1 for _, n in monomials):
        unit = -unit
    if unit == 1:
        return
    scales = {-c if parameter_sign(c) == -1 else c for c, n in monomials if n == unit}
    scale = scales.pop() if span is HALF_LINE and len(scales) == 1 else sp.S.One
    scale = scale if parameter_sign(scale) == 1 else sp.S.One
    old = raised(scale, -1 / unit) * Y ** (1 / unit)
    yield Change(span, scale * Y**unit, old, parameter_sign(unit) == 1)


def _monomials(expr: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """(c, n) for each c·y^n in the formula, but for y in log(y)."""
    if not expr.has(Y) or expr == sp.log(Y):
        return
    c, n = expr.as_coeff_exponent(Y) if not expr.is_Add else (expr, 0)
    if not c.has(Y):
        yield c, n
    else:
        for arg in expr.args:
            yield from _monomials(arg)


def _common_unit(values: list[sp.Expr]) -> sp.Expr | None:
    """The largest positive value of which all are integer multiples, if there is one."""
    if not values or not (side := parameter_sign(values[0])):
        return None
    ratios = [factored(value / values[0]) for value in values]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    return side * values[0] * reduce(sp.gcd, ratios)
