"""The size of a formula, and its factored and collected forms."""

from __future__ import annotations

import random
from functools import lru_cache

import sympy as sp

from symrel.algebra.rational_functions.field import Field, TooLarge

_FACTORED_SIZE = 150
_FACTORED_TERMS = 400
_COLLECTED_SIZE = 400


def is_small(expr: sp.Basic, size: int) -> bool:
    """Whether the formula has at most `size` nodes, found without walking all of a large one."""
    return not any(n >= size for n, _ in enumerate(sp.preorder_traversal(expr)))


@lru_cache(maxsize=16384)
def length(expr: sp.Basic) -> float:
    """The number of operations that are printed. Long integers count a little, to settle ties."""
    if expr.is_Rational:
        return (expr.q != 1) + (expr.p < 0) + ((abs(expr.p) | 1).bit_length() + expr.q.bit_length() - 2) / 64
    if expr.is_Add:
        negative = [term.as_coeff_Mul()[0].is_negative for term in expr.args]
        return sum(map(length, expr.args)) + len(expr.args) - 1 - sum(negative) + all(negative)
    if expr.is_Mul:
        number, factors = expr.as_coeff_mul()
        below = [factor.is_Pow and factor.exp.is_Rational and factor.exp < 0 for factor in factors]
        above = abs(number.p) != 1 or not all(below)
        lengths = (length(1 / f) if under else length(f) for f, under in zip(factors, below, strict=True))
        return sum(lengths) + len(factors) - above + (abs(number.p) != 1) + length(number)
    if expr.is_Pow and expr.exp.is_Rational and (expr.exp.p == 1 or expr.exp == -1):
        return 1 + length(expr.base)
    if isinstance(expr, sp.Piecewise):
        return sum(1 + length(value) + length(condition) for value, condition in expr.args)
    return sum(map(length, expr.args)) + bool(expr.args)


def tidy_fraction(expr: sp.Expr) -> sp.Expr:
    """A short rational function in factors, if that is no longer; anything else as it is."""
    if expr.is_Atom or not is_small(expr, _FACTORED_SIZE) or not is_rational(expr):
        return expr
    return min(factored(expr), expr, key=lambda form: int(length(form)))


def factored(expr: sp.Expr, terms: int = _FACTORED_TERMS) -> sp.Expr:
    """The formula as one fraction in irreducible factors, or as it is if that would be long.

    This runs on flint, since SymPy's own factoring can take minutes on a short formula with long numbers.
    """
    if expr.is_Atom or expr.has(sp.oo, -sp.oo, sp.nan, sp.zoo):
        return expr
    try:
        field = Field([expr], terms)
        return _without_minus(field.write(field.read(expr)))
    except (TooLarge, ZeroDivisionError):
        return expr


def collected(expr: sp.Expr) -> sp.Expr:
    """A closed form as a paper prints it: one term for each function in it, and shared factors in front."""
    groups = by_function(expr) if is_small(expr, _COLLECTED_SIZE) else None
    if not groups or expr.has(sp.oo, -sp.oo):
        return expr
    terms = [term for function, weight in groups.items() if (term := factored(weight) * function) != 0]
    if len(terms) < 2:
        return _merged(sp.Add(*terms))
    numbers = [term.as_coeff_Mul()[0] for term in terms]
    powers = [term.as_coeff_Mul()[1].as_powers_dict() for term in terms]
    shared = sp.gcd_list(numbers)
    for base in powers[0]:
        exponents = [sp.S(each.get(base, 0)) for each in powers]
        if all(exponent.is_Integer for exponent in exponents) and (min(exponents) > 0 or max(exponents) < 0):
            shared *= base ** min(exponents)
    return _merged(shared * sp.Add(*(_merged(term / shared) for term in terms)))


def by_function(expr: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """{product of functions: rational coefficient}, or None if there would be many."""
    if is_rational(expr):
        return {sp.S.One: expr}
    if not (expr.is_Add or expr.is_Mul):
        return {expr: sp.S.One}
    found = {sp.S.One: sp.S.Zero if expr.is_Add else sp.S.One}
    for part in map(by_function, expr.args):
        if part is None or len(found) * len(part) > _COLLECTED_SIZE:
            return None
        if expr.is_Add:
            pairs = [*found.items(), *part.items()]
        else:
            pairs = [(_merged(f * g), c * d) for f, c in found.items() for g, d in part.items()]
        found = {}
        for function, weight in pairs:
            found[function] = found.get(function, sp.S.Zero) + weight
    return found


def is_rational(expr: sp.Expr) -> bool:
    """Whether the formula is made of symbols and numbers by arithmetic alone."""
    if expr.is_Pow:
        return bool(expr.exp.is_Integer) and is_rational(expr.base)
    return all(map(is_rational, expr.args)) if expr.is_Add or expr.is_Mul else bool(expr.is_Atom)


def _merged(product: sp.Expr) -> sp.Expr:
    """The product with the powers of each symbol joined: t for t^a · t^(1 - a)."""
    if not any(factor.is_Pow and not factor.exp.is_Rational for factor in sp.Mul.make_args(product)):
        return product
    exponents: dict[sp.Expr, sp.Expr] = {}
    others = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base.is_Symbol:
            exponents[base] = exponents.get(base, 0) + exponent
        else:
            others.append(factor)
    return sp.Mul(*others, *(base**exponent for base, exponent in exponents.items()))


def _without_minus(product: sp.Expr) -> sp.Expr:
    """1/(b - a) for -1/(a - b): a leading minus goes into a difference, if there is one."""
    if product.is_Mul and product.could_extract_minus_sign():
        for factor in product.args:
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_odd and any(term.could_extract_minus_sign() for term in base.args):
                return sp.Mul(-1, *(other for other in product.args if other != factor)) * (-base) ** power
    return product


def vanishes(expr: sp.Expr) -> bool:
    """Whether a formula is identically 0, tested exactly at a point of large random integers.

    A nonzero rational function passes with a probability of about its degree over 2^62 (Schwartz and Zippel).
    """
    if expr.is_Rational:
        return bool(expr == 0)
    generator = random.Random(0)
    # Whatever is not rational counts as one more unknown, which can only hide a zero, never fake one.
    unknowns = sorted(_unknowns(expr), key=sp.default_sort_key)
    return bool(expr.xreplace({part: sp.Integer(generator.getrandbits(62)) for part in unknowns}) == 0)


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    found, stack, seen = set(), [expr], set()
    while stack:
        node = stack.pop()
        if node.is_Rational or node in seen:
            continue
        seen.add(node)
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            stack.extend(node.args)
        else:
            found.add(node)
    return found
