"""The order in which a journal prints terms and factors."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from functools import lru_cache, partial
from itertools import permutations
from typing import Any, NamedTuple

import sympy as sp

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import parse_name
from symrel.notation.printing.scales import with_scale

# What reaches to the end of a term, and so goes last in a product.
OPERATORS = (sp.Sum, sp.Product, sp.Limit, sp.RootSum, sp.Derivative)
TALL = (*OPERATORS, sp.Integral, sp.Piecewise)


class PrintedFraction(NamedTuple):
    negative: bool
    above: list[sp.Expr]
    below: list[sp.Expr]


def quotient(expr: sp.Expr, whole: Container[sp.Expr], in_exponent: bool) -> PrintedFraction:
    """A product's sign and sorted factors, its exponentials merged. What is in `whole` is not taken apart."""
    negative, above, below, exponents = False, [], [], []
    waiting = list(reversed(sp.Mul.make_args(with_scale(expr))))
    while waiting:
        factor = waiting.pop()
        if factor in whole and factor != expr:
            above.append(factor)
        elif factor.is_Mul:
            waiting += reversed(factor.args)
        elif factor.is_Number:
            negative ^= bool(factor.is_extended_negative)
            top, bottom = abs(factor).as_numer_denom()
            above += [top] * (top is not sp.S.One)
            below += [bottom] * (bottom is not sp.S.One)
        elif isinstance(factor, sp.exp):
            exponents.append(factor)
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            above.append(factor)
    if len(exponents) > 1:
        total = sp.Add(*(factor.exp for factor in exponents))
        exponents = [sp.exp(total, evaluate=False)] * (total != 0)
    for side in (above, below):
        for index, factor in enumerate(side):
            if factor.is_Add and factor not in whole and is_negative(terms(factor)[0]):
                side[index], negative = sp.Add(*map(negated, factor.args), evaluate=False), not negative
    # The variable of a transform follows its coefficient: (λ + μ) s, but s (s + λ).
    sums = [factor for factor in above if factor.is_Add]
    is_coefficient = sums and not any(x.name == "s" for factor in sums for x in factor.free_symbols)
    rank = partial(_factor_rank, times=(*("txyz" if in_exponent else "t"), *"s" * bool(is_coefficient)))
    return PrintedFraction(negative, sorted(above + exponents, key=rank), sorted(below, key=rank))


def is_negative(term: sp.Expr) -> bool:
    """Whether a term is written with a minus sign."""
    first = sp.Mul.make_args(term)[0]
    return bool(first.is_Number and first.is_extended_negative)


def negated(term: sp.Expr) -> sp.Expr:
    """The term with its sign changed, and nothing multiplied out."""
    first, *rest = sp.Mul.make_args(term)
    if not first.is_Number:
        return sp.Mul(-1, first, *rest, evaluate=False)
    return sp.Mul(*([] if first == -1 and rest else [-first]), *rest, evaluate=False)


def _symbol_rank(symbol: sp.Symbol) -> tuple[Any, ...]:
    name = parse_name(symbol.name)
    return name.base == "t", name.base not in GREEK_NAMES, name.base, len(name.sub), name.key


def _factor_rank(factor: sp.Expr, times: tuple[str, ...]) -> tuple[Any, ...]:
    """Numbers, constants, symbols, brackets, the time, functions, exponentials, and then operators."""
    base = factor.base if factor.is_Pow else factor
    if factor.is_Number:
        return (0,)
    if base.is_Atom and base.is_number and factor.is_number:
        return (1,)
    if isinstance(factor, sp.binomial):
        return (2,)
    if base.is_Symbol:
        return (5 if base.name in times else 3, _symbol_rank(base))
    if isinstance(factor, TALL):
        return (9 if isinstance(factor, OPERATORS) else 8,)
    return (7 if isinstance(factor, sp.exp) else 6 if base.is_Function else 4,)


def terms(expr: sp.Add, unknown: sp.Symbol | None = None) -> list[sp.Expr]:
    """Constants before exponentials, and those from the slowest decay to the fastest. A plus sign leads.

    A polynomial in `unknown` goes by its falling powers.
    """
    ranked = sorted(expr.args, key=lambda term: (_decay(term), _term_rank(term)))
    if unknown is not None:
        return sorted(ranked, key=lambda term: -term.as_coeff_exponent(unknown)[1])
    if polynomial := _in_transform_variable(ranked):
        return polynomial
    steady = [term for term in ranked if _decay(term) == _decay(ranked[0])]
    if len(ranked) == 2 and _decay(ranked[0]) == (0, 0):
        steady = ranked
    if is_negative(ranked[0]):
        leaders = [term for term in steady if not is_negative(term)]
        if leaders and leaders[-1].is_Number:
            place = steady.index(leaders[-1])
            return [*steady[place::-1], *ranked[place + 1 :]]
        if leaders:
            ranked.insert(0, ranked.pop(ranked.index(leaders[0])))
    return ranked


def _in_transform_variable(ranked: list[sp.Expr]) -> list[sp.Expr]:
    """A polynomial in s by its falling powers, if a plus sign then leads. Otherwise nothing."""
    factors = (factor.as_base_exp()[0] for term in ranked for factor in sp.Mul.make_args(term))
    s = next((base for base in factors if base.is_Symbol and base.name == "s"), None)
    if s is None or any(sp.fraction(term)[1].free_symbols for term in ranked):
        return []
    powers = {}
    for term in ranked:
        own = [factor.as_base_exp() for factor in sp.Mul.make_args(term) if factor.has(s)]
        if any(base != s or not (power.is_Integer and power > 0) for base, power in own):
            return []
        powers[term] = sum(power for _, power in own)
    falling = sorted(ranked, key=lambda term: -powers[term])
    return [] if is_negative(falling[0]) else falling


def _term_rank(term: sp.Expr) -> tuple[Any, ...]:
    """Monomials by falling powers of each symbol in turn, then numbers, then what holds functions."""
    powers, others = [], 0
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if base.is_Symbol and exponent.is_Rational and exponent > 0:
            powers.append((_symbol_rank(base), -exponent))
        elif not factor.is_Number:
            others = max(others, 2 if isinstance(factor, TALL) else 1)
    return others, [*sorted(powers), ((2,), 0)]


def _decay(term: sp.Expr) -> tuple[int, float]:
    exponents = [factor.exp for factor in sp.Mul.make_args(term) if isinstance(factor, sp.exp)]
    return (1, -sum(map(_typical, exponents))) if exponents else (0, 0)


@lru_cache(maxsize=4096)
def _typical(expr: sp.Expr) -> float:
    """A rough value with every symbol near 1, so that a rate λ sorts before λ + μ and 2λ."""
    try:
        if expr.is_Symbol:
            return 1 + sum(
                ord(letter) / 128**place for place, letter in enumerate(expr.name[:1] + expr.name[-2:], 2)
            )
        if expr.is_Number:
            return float(expr)
        parts = [_typical(part) for part in expr.args] if expr.is_Add or expr.is_Mul or expr.is_Pow else [1.0]
        value = sum(parts) if expr.is_Add else abs(parts[0]) ** parts[1] if expr.is_Pow else math.prod(parts)
    except ArithmeticError:
        return 1.0
    return value if math.isfinite(value) else 1.0


def between(conditions: Sequence[Any]) -> tuple[Any, Any] | None:
    """Two inequalities that join up as a < x < b, in that order."""
    if len(conditions) != 2 or not all(
        isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) for condition in conditions
    ):
        return None
    return next(
        ((first, second) for first, second in permutations(conditions) if first.gts == second.lts), None
    )


def gathered(exponent: sp.Expr) -> sp.Expr:
    """An exponent with what its terms share taken out: -(λ + μ)t for -λt - μt."""
    if not exponent.is_Add:
        return exponent
    factors = [sp.Mul.make_args(term) for term in exponent.args]
    shared = [f for f in factors[0] if not f.is_Number and all(f in others for others in factors)]
    if not shared:
        return exponent
    rest = sp.Add(*(sp.Mul(*(f for f in term if f not in shared)) for term in factors))
    return sp.Mul(rest, *shared, evaluate=False)
