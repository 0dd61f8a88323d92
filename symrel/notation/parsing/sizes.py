"""Arithmetic that looks before it leaps: SymPy works out numbers at once, however long that takes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from symrel.algebra.powers import Held, held
from symrel.notation.source import MAX_DIGITS

MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))
MAX_SIGNED_DEGREE = 500
MAX_ARGUMENT = 10**30
_MAX_RADICAND_BITS = 2000
_TOO_LONG = f"this number would have over {MAX_DIGITS:,} digits"


class NumberTooLarge(Exception):
    """Past a limit. Whoever knows the place in the text turns it into a LimitError."""


def bits(number: sp.Expr) -> int:
    return max(abs(number.p), number.q).bit_length() if number.is_Rational else 0


def checked(value: sp.Expr) -> sp.Expr:
    """The value, unless its number or the coefficient of a term is too long."""
    if any(bits(term.as_coeff_Mul()[0]) > MAX_BITS for term in sp.Add.make_args(value)):
        raise NumberTooLarge(_TOO_LONG)
    return value


def number(digits: str) -> sp.Rational:
    """A decimal, with an optional exponent or percent sign, exactly."""
    mantissa, _, scale = digits.rstrip("%").lower().partition("e")
    if len(mantissa) > MAX_DIGITS or len(scale) > 9 or abs(int(scale or 0)) > MAX_DIGITS:
        raise NumberTooLarge(_TOO_LONG)
    whole, _, decimals = mantissa.partition(".")
    shift = int(scale or 0) - len(decimals) - 2 * digits.endswith("%")
    return checked(sp.Integer(int(whole + decimals)) * sp.Integer(10) ** shift)


def add(terms: Sequence[sp.Expr]) -> sp.Expr:
    denominators: dict[sp.Expr, int] = {}
    for term in terms:
        coefficient, rest = term.as_coeff_Mul(rational=True)
        denominators[rest] = math.lcm(denominators.get(rest, 1), coefficient.q)
        if denominators[rest].bit_length() > 2 * MAX_BITS:
            raise NumberTooLarge(_TOO_LONG)
    return checked(sp.Add(*terms))


def multiply(factors: Sequence[sp.Expr]) -> sp.Expr:
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    if sum(map(bits, parts)) > 8 * MAX_BITS:
        raise NumberTooLarge(_TOO_LONG)
    # SymPy merges roots of numbers into one root, of a number that can be vast.
    roots = [part for part in parts if part.is_Pow and part.base.is_Rational and part.exp.is_Rational]
    order = math.lcm(*(root.exp.q for root in roots))
    if len(roots) > 1 and order * sum(bits(root.base) for root in roots) > 2 * _MAX_RADICAND_BITS:
        kept = [part.base ** Held(part.exp) if part in roots and part.base > 0 else part for part in parts]
        return checked(sp.Mul(*kept))
    return checked(sp.Mul(*factors))


def steep_symbols(value: sp.Basic) -> set[sp.Symbol]:
    """The symbols in which a sum is a polynomial of high degree, as p is in 1 - (1 - p)^8760."""
    sums = [
        part for part in value.atoms(sp.Add, sp.Pow) if _degree(part) > MAX_SIGNED_DEGREE and part.has(sp.Add)
    ]
    return {symbol for part in sums if len(part.free_symbols) == 1 for symbol in part.free_symbols}


def _degree(value: sp.Expr) -> int:
    if value.is_Add or value.is_Mul:
        return (max if value.is_Add else sum)(map(_degree, value.args))
    if value.is_Pow and value.exp.is_Integer:
        return abs(int(value.exp)) * _degree(value.base)
    return int(value.is_Symbol)


def check_degree(value: sp.Expr) -> sp.Expr:
    """To find the sign of a polynomial in one positive symbol, SymPy multiplies it out and solves it."""
    for symbol in steep_symbols(value):
        if symbol.is_nonnegative or symbol.is_nonpositive:
            raise NumberTooLarge(
                f"the degree in {symbol.name} is over {MAX_SIGNED_DEGREE}; declare it a real symbol"
            )
    return value


def check_argument(value: sp.Expr) -> None:
    """Refuse a vast constant where a function would make it vaster, as in exp(exp(exp(9)))."""
    for term in sp.Add.make_args(value):
        if term.is_number and not term.has(sp.oo, -sp.oo, sp.Integral, sp.Sum, sp.Product, sp.Limit):
            size = abs(term if term.is_Rational else term.evalf(5))
            if size.is_Number and size > MAX_ARGUMENT:
                raise NumberTooLarge("an exponent or a function's argument is above 10^30")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    check_argument(exponent)
    if base is sp.E:
        return exponential(exponent)
    coefficient, rest = base.as_coeff_Mul(rational=True)
    if exponent.is_Rational and _is_vast(coefficient, exponent):
        size = abs(float(exponent) * (math.log2(abs(coefficient.p)) - math.log2(coefficient.q)))
        if size > MAX_BITS:
            raise NumberTooLarge(_TOO_LONG)
        return base ** Held(exponent)
    if exponent != -1:
        for factor in sp.Mul.make_args(rest if exponent.is_Rational else base):
            _check_power(factor, exponent)
    return checked(sp.Pow(base, held(exponent)))


def _is_vast(base: sp.Rational, exponent: sp.Rational) -> bool:
    if base in (0, 1, -1):
        return False
    if exponent.q > 1 and bits(base) * (exponent.q - 1) > _MAX_RADICAND_BITS:
        return True
    return bool(abs(exponent) * math.log2(max(abs(base.p), base.q)) > MAX_BITS)


def _check_power(factor: sp.Expr, outer: sp.Expr) -> None:
    base, inner = factor.as_base_exp()
    exponent = inner * outer
    check_argument(exponent)
    if base is sp.E:
        for term in sp.Add.make_args(exponent):
            times, rest = term.as_coeff_Mul(rational=True)
            if isinstance(rest, sp.log) and _is_vast(rest.args[0].as_coeff_Mul(rational=True)[0], times):
                raise NumberTooLarge(_TOO_LONG)
    if base.is_Rational and _is_vast(base, exponent.as_coeff_Add(rational=True)[0]):
        raise NumberTooLarge(_TOO_LONG)
    if base.is_Add and base.is_number and base.has(sp.I) and exponent.is_Rational and abs(exponent) > 1000:
        raise NumberTooLarge(_TOO_LONG)


def exponential(exponent: sp.Expr) -> sp.Expr:
    """e to a power. SymPy turns exp(n log 2) into 2^n, so such terms go through `power`."""
    check_argument(check_degree(exponent))
    factors, others = [], []
    for term in sp.Add.make_args(exponent):
        logs = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.log)]
        if len(logs) == 1 and (term / logs[0]).is_Rational:
            factors.append(power(logs[0].args[0], term / logs[0]))
        else:
            others.append(term)
            _check_logarithms(term)
    return multiply([*factors, sp.exp(sp.Add(*others))]) if factors else sp.exp(exponent)


def _check_logarithms(term: sp.Expr) -> None:
    """Inside an exponent's brackets, SymPy rewrites n log 2 as log 2^n."""
    for factor in term.args if term.is_Mul else ():
        for product in factor.atoms(sp.Mul):
            times = product.as_coeff_Mul(rational=True)[0]
            for logarithm in product.atoms(sp.log):
                if times.is_Integer and _is_vast(logarithm.args[0].as_coeff_Mul(rational=True)[0], times):
                    raise NumberTooLarge(_TOO_LONG)
