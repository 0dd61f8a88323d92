"""Put (t/1230)^(6/5) back together. SymPy holds it as 1230^(4/5)·t^(6/5)/1512900, which nobody can read."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.powers import Held, decimal_text

# The highest power of one base that a scale is taken to hold.
_MAX_POWER = 64


def _readable(number: sp.Rational) -> sp.Expr:
    return Held(number) if number.q > 1 and decimal_text(number) else number


def _height(number: sp.Rational) -> int:
    return int(abs(number.p).bit_length() + number.q.bit_length())


def _over(base: sp.Expr, scale: sp.Rational) -> sp.Expr:
    if isinstance(_readable(scale), Held):
        return sp.Mul(base, sp.Pow(Held(scale), -1, evaluate=False), evaluate=False)
    return sp.Mul(1 / scale, base, evaluate=False)


def _with_decimal_scale(factor: sp.Expr) -> sp.Expr:
    """(t/51.858)^k for (500·t/25929)^k."""
    if not (factor.is_Pow and isinstance(factor.exp, Held)):
        return factor
    number, base = factor.base.as_coeff_Mul(rational=True)
    if base.is_number or number.p < 2 or not decimal_text(1 / number) or number.q == 1:
        return factor
    return sp.Pow(_over(base, 1 / number), factor.exp, evaluate=False)


def with_scale(product: sp.Expr) -> sp.Expr:
    """The product with its radicals of numbers moved back inside its one fractional power, if they fit."""
    if product.is_Mul and (readable := tuple(map(_with_decimal_scale, product.args))) != product.args:
        return sp.Mul(*readable, evaluate=False)
    coefficient, rest = product.as_coeff_Mul(rational=True)
    factors = sp.Mul.make_args(rest)
    roots = [factor for factor in factors if factor.is_Pow and factor.exp.is_Rational and factor.exp.q > 1]
    moving = [root for root in roots if root.base.free_symbols]
    if len(moving) != 1 or abs(moving[0].exp) == sp.S.Half:
        return product
    base, power = moving[0].args
    radicals = [f for f in factors if f.is_Pow and f.base.is_Integer and f.base > 1 and f.exp.is_Rational]
    scale, leftover = sp.S.One, coefficient
    for number, exponent in (radical.args for radical in radicals):
        if not (exponent * power.q).is_Integer:
            return product
        # The scale holds number^k for a k that makes exponent + k · power whole.
        first = int(-exponent * power.q) * pow(power.p, -1, power.q) % power.q
        fitting = [k for k in range(-_MAX_POWER, _MAX_POWER) if (k - first) % power.q == 0]
        if not fitting or abs(power) > _MAX_POWER:
            return product
        choices = [(scale * number**k, leftover * number ** (exponent + k * power)) for k in fitting]
        scale, leftover = min(choices, key=lambda choice: sum(map(_height, choice)))
    if not radicals or _height(leftover) > 2 * _height(coefficient):
        return product
    others = [factor for factor in factors if factor not in (*radicals, *moving)]
    whole = sp.Pow(_over(base, scale), _readable(power), evaluate=False)
    return sp.Mul(*[leftover] * (leftover != 1), whole, *others, evaluate=False)
