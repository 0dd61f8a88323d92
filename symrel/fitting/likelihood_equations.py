"""Solve likelihood equations in closed form, one parameter at a time, as far as that goes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product

import sympy as sp

from symrel.algebra.tidying import shortest

_MOST_TERMS = 400


def summed_over(term: sp.Expr, limits: tuple[sp.Symbol, sp.Expr, sp.Expr]) -> sp.Expr:
    """The sum of a term over an index, as sums of statistics with their coefficients outside."""
    index, first, last = limits
    groups = _by_factor(term, lambda part: part.has(index))
    return sp.Add(
        *(
            shortest(coefficient) * (last - first + 1 if part == 1 else sp.Sum(part, limits))
            for part, coefficient in groups.items()
        )
    )


def _by_factor(formula: sp.Expr, varies: Callable[[sp.Expr], bool]) -> dict[sp.Expr, sp.Expr]:
    """The formula as a sum of parts that vary, each with its coefficient."""
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in _terms(formula, varies):
        part, coefficient = sp.sift(sp.Mul.make_args(term), varies, binary=True)
        groups[sp.powsimp(sp.Mul(*part), combine="exp")] += sp.Mul(*coefficient)
    return {part: coefficient for part, coefficient in groups.items() if coefficient != 0}


def _terms(formula: sp.Expr, varies: Callable[[sp.Expr], bool]) -> Iterator[sp.Expr]:
    """The terms, after multiplying out those brackets that vary. Powers and denominators stay as they are."""
    for term in sp.Add.make_args(formula):
        factors = [
            list(_terms(factor, varies)) if factor.is_Add and varies(factor) else [factor]
            for factor in sp.Mul.make_args(term)
        ]
        if sp.prod(map(len, factors)) > _MOST_TERMS:
            yield term
        else:
            yield from (sp.Mul(*choice) for choice in product(*factors))


def _separated(formula: sp.Expr) -> sp.Expr:
    """The formula with powers, logarithms and squares multiplied out, so that parameters leave the sums."""

    def apart(part: sp.Expr) -> sp.Expr:
        part = part.replace(
            lambda x: x.is_Pow and x.base.is_Add and x.exp == 2,
            lambda x: sp.expand_multinomial(x, deep=False),
        )
        part = part.replace(sp.exp, lambda x: sp.Mul(*map(sp.exp, sp.Add.make_args(sp.expand_mul(x)))))
        return sp.expand_power_base(sp.expand_log(part))

    sums = {each: summed_over(apart(each.function), each.limits[0]) for each in formula.atoms(sp.Sum)}
    return formula.xreplace(sums) if sums else apart(formula)


def _hidden(formula: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """A symbol for each sum, positive if no term is negative; and the way back."""
    names = {
        each: sp.Dummy(real=True, positive=each.function.is_nonnegative or None)
        for each in formula.atoms(sp.Sum)
    }
    return formula.xreplace(names), {name: each for each, name in names.items()}


def _root(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr | None:
    """The one solution of equation = 0: of two terms, or of a linear or quadratic numerator."""
    if any(each.has(unknown) for each in equation.atoms(sp.Sum, sp.Integral)):
        return None
    equation, back = _hidden(equation)
    groups = list(_by_factor(equation, lambda part: part.has(unknown)).items())
    found = _of_two_terms(groups, unknown) if len(groups) == 2 else None
    if found is None and equation.is_rational_function(unknown):
        found = _of_polynomial(sp.Poly(sp.numer(sp.together(equation)), unknown), unknown)
    return None if found is None else found.xreplace(back)


def _of_two_terms(groups: list[tuple[sp.Expr, sp.Expr]], unknown: sp.Symbol) -> sp.Expr | None:
    (first, left), (second, right) = groups
    ratio = sp.powsimp(first / second, combine="exp")
    base, exponent = (sp.E, ratio.args[0]) if isinstance(ratio, sp.exp) else ratio.as_base_exp()
    if exponent.could_extract_minus_sign():
        exponent, left, right = -exponent, right, left
    level = shortest(-right / left)
    if base == unknown and not exponent.has(unknown) and (exponent == 1 or unknown.is_positive):
        return None if unknown.is_positive and level.is_negative else level ** (1 / exponent)
    if not base.has(unknown) and not (slope := exponent / unknown).has(unknown):
        return sp.log(level) / (slope * sp.log(base))
    return None


def _of_polynomial(polynomial: sp.Poly, unknown: sp.Symbol) -> sp.Expr | None:
    coefficients = polynomial.all_coeffs()
    while len(coefficients) > 2 and coefficients[-1] == 0 and unknown.is_positive:
        coefficients.pop()
    if len(coefficients) == 2:
        return shortest(sp.factor(-coefficients[1] / coefficients[0]))
    # Roots whose product is negative have one that is positive.
    if (
        len(coefficients) == 3
        and unknown.is_positive
        and sp.factor(coefficients[2] / coefficients[0]).is_negative
    ):
        a, b, c = coefficients if sp.factor(coefficients[0]).is_positive else (-each for each in coefficients)
        return (sp.sqrt(sp.expand(b**2 - 4 * a * c)) - b) / (2 * a) if sp.factor(a).is_positive else None
    return None


def put_in(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The formula with estimates put in. Their sums take another index inside a sum."""

    def inner(each: sp.Sum) -> sp.Expr:
        index = each.variables[0]
        other = sp.Symbol(chr(ord(index.name[0]) + 1), **index.assumptions0)
        taken = {symbol.name for symbol in sp.Tuple(each, *values.values()).atoms(sp.Symbol)}
        other = sp.Dummy(index.name, **index.assumptions0) if other.name in taken else other
        renamed = {symbol: value.xreplace({index: other}) for symbol, value in values.items()}
        return sp.Sum(each.function.xreplace(renamed), *each.limits)

    return formula.xreplace({**values, **{each: inner(each) for each in formula.atoms(sp.Sum)}})


def _reduced(equation: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """The equation with one estimate put in, and what then cancels taken out."""
    if not equation.has(unknown):
        return equation
    plain, apart = (put_in(each, {unknown: value}) for each in (equation, _separated(equation)))
    apart, back = _hidden(apart)
    apart = shortest(sp.expand(sp.expand_log(apart))).xreplace(back)
    return min(plain, apart, key=sp.count_ops)


def solve_in_turn(
    equations: Mapping[sp.Symbol, sp.Expr], known: Mapping[sp.Symbol, sp.Expr], held: set[sp.Symbol]
) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Solve each parameter's own equation, except for those in `held`.

    Gives the solutions in the order found, each in the parameters that were still unknown, and the equations
    that remain in the rest.
    """
    solutions = dict(known)
    left = {symbol: put_in(each, known) for symbol, each in equations.items() if symbol not in known}
    while True:
        found = {}
        for symbol in (each for each in left if each not in held):
            value = _root(left[symbol], symbol)
            if value is not None or (value := _root(_separated(left[symbol]), symbol)) is not None:
                found[symbol] = value
        if not found:
            return solutions, left
        symbol = min(found, key=lambda each: len(found[each].free_symbols & left.keys()))
        solutions[symbol] = found[symbol]
        del left[symbol]
        if found[symbol].has(*left):
            left = {other: _reduced(each, symbol, found[symbol]) for other, each in left.items()}
        else:
            # A known value is put in last, which keeps forms such as a sum of squares about the mean.
            rest, left = solve_in_turn(left, {}, held)
            return solutions | rest, {
                other: put_in(each, {symbol: found[symbol]}) for other, each in left.items()
            }
