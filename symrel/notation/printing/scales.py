"""Put (t/1230)^(6/5) back together. SymPy holds it as 1230^(4/5)·t^(6/5)/1512900, which nobody can read."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import sympy as sp

# The highest power of one base that a scale is taken to hold.
_MAX_POWER = 64


class _Decimal(sp.AtomicExpr):
    """A rational that is written with a decimal point, to its last digit."""

    is_commutative = True

    def __new__(cls, text: str) -> _Decimal:
        number = super().__new__(cls)
        number.text = text
        return number

    def _hashable_content(self) -> tuple[str]:
        return (self.text,)

    def _latex(self, printer: Any) -> str:
        return self.text

    _sympystr = _latex


def _readable(number: sp.Rational) -> sp.Expr:
    places = max(sp.multiplicity(2, number.q), sp.multiplicity(5, number.q))
    if not 0 < places <= 40 or 10**places % number.q or abs(number) > 10**40:
        return number
    digits = tuple(map(int, str(abs(number.p) * 10**places // number.q)))
    return _Decimal(format(Decimal((int(number.p < 0), digits, -places)), "f"))


def _height(number: sp.Rational) -> int:
    return int(abs(number.p).bit_length() + number.q.bit_length())


def with_scale(product: sp.Expr) -> sp.Expr:
    """The product with its radicals of numbers moved back inside its one fractional power, if they fit."""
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
    inner = sp.Mul(base, sp.Pow(_readable(scale), -1, evaluate=False), evaluate=False)
    if not isinstance(_readable(scale), _Decimal):
        inner = sp.Mul(1 / scale, base, evaluate=False)
    others = [factor for factor in factors if factor not in (*radicals, *moving)]
    whole = sp.Pow(inner, _readable(power), evaluate=False)
    return sp.Mul(*[leftover] * (leftover != 1), whole, *others, evaluate=False)
