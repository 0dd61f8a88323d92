"""Powers that SymPy must not work out.

To simplify 120^1.19277354, SymPy raises 2 and 15 to powers of eight digits, and never returns. So an exponent
with a long denominator is held in a node of its own, which keeps its exact value.
"""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import sympy as sp

_LONGEST_DENOMINATOR = 100
_EXACT_BITS = 20_000
# The order of these functions is an exponent in their derivatives.
_ORDER_FIRST = sp.lowergamma, sp.uppergamma, sp.expint


class Held(sp.UnevaluatedExpr):
    """An exact rational that takes no part in SymPy's arithmetic, and prints as a decimal if it is one."""

    is_commutative = True
    is_real = True

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def _eval_evalf(self, prec: int) -> sp.Float:
        return self.args[0]._eval_evalf(prec)

    def _eval_is_extended_positive(self) -> bool:
        return bool(self.args[0].p > 0)

    def _eval_is_extended_negative(self) -> bool:
        return bool(self.args[0].p < 0)

    def _eval_is_integer(self) -> bool:
        return bool(self.args[0].q == 1)

    def _latex(self, printer: Any) -> str:
        return decimal_text(self.args[0]) or str(printer._print(self.args[0]))

    def _sympystr(self, printer: Any) -> str:
        return decimal_text(self.args[0]) or str(self.args[0])

    @property
    def precedence(self) -> int:
        """A positive decimal needs no brackets, unlike a fraction or a negative number."""
        return 1000 if self.args[0].p > 0 and decimal_text(self.args[0]) else 39

    def _pythoncode(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    _mpmathcode = _numpycode = _lambdacode = _ccode = _pythoncode


def decimal_text(number: sp.Rational) -> str | None:
    """The number with a decimal point, to its last digit; None if that takes over 60 places."""
    places = max(sp.multiplicity(2, number.q), sp.multiplicity(5, number.q))
    if places > 60 or 10**places % number.q or abs(number.p).bit_length() > 400:
        return None
    digits = tuple(map(int, str(abs(number.p) * 10**places // number.q)))
    return format(Decimal((int(number.p < 0), digits, -places)), "f")


def held(exponent: sp.Expr) -> sp.Expr:
    """The exponent, with its rational part held if that has a long denominator."""
    number, rest = exponent.as_coeff_Add(rational=True)
    return Held(number) + rest if number.q > _LONGEST_DENOMINATOR else exponent


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent for base ≥ 0. A negative power of 0 is oo, and a huge number is not written out."""
    if base == 0 and exponent.is_negative:
        return sp.oo
    number = base.as_coeff_Mul(rational=True)[0]
    if exponent.is_Rational and (max(abs(number.p), number.q).bit_length() - 1) * abs(exponent) > _EXACT_BITS:
        return base ** Held(exponent)
    return base ** held(exponent)


def put(expr: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """`subs`, all at once, that holds any long exponent in a power that the values enter."""
    if not values:
        return expr
    long = {}
    for node in expr.atoms(sp.Pow, *_ORDER_FIRST):
        if not node.free_symbols.isdisjoint(values):
            exponent = put(node.args[_exponent_place(node)], values)
            if exponent.is_Rational and exponent.q > _LONGEST_DENOMINATOR:
                long[node] = Held(exponent)
    if long:
        expr = _with_exponents(expr, long)
    return expr.subs(values, simultaneous=len(values) > 1)


def _exponent_place(node: sp.Basic) -> int:
    return 1 if node.is_Pow else 0


def _with_exponents(node: sp.Basic, exponents: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    if not node.has(*exponents):
        return node
    args = [_with_exponents(arg, exponents) for arg in node.args]
    if node in exponents:
        args[_exponent_place(node)] = exponents[node]
    return node.func(*args)
