"""Rational functions in which exp(-2at) is the square of exp(-at), and the square of √D is D."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from math import comb, prod
from typing import Any

import sympy as sp

from symrel.algebra.rational_functions.field import Field, Polynomial, Ratio, TooLarge

MAX_TERMS = 100_000
_MAX_DEGREE, _MAX_POWER = 64, 1000


class ExponentialField(Field):
    """The unknowns are the variable, the square roots, the other irreducible parts, then the exponentials."""

    pairs_per_term = 10

    def __init__(self, formulas: Sequence[sp.Expr], variable: sp.Symbol | None = None) -> None:
        # For each square root of a polynomial: its place among the unknowns, and its square.
        self.squares: list[tuple[int, Polynomial]] = []
        super().__init__(formulas, MAX_TERMS, variable)
        self.squares = [(i, self.read(x.base).top) for i, x in enumerate(self.unknowns) if _is_square_root(x)]

    def _unknowns_of(self, formulas: Sequence[sp.Expr]) -> list[sp.Expr]:
        rates: dict[sp.Expr, set[sp.Rational]] = {}
        found, seen, waiting = {}, set(), list(formulas)[::-1]
        while waiting:
            if (node := waiting.pop()).is_Rational or node in seen:
                continue
            seen.add(node)
            if isinstance(node, sp.exp):
                for rate, term in _exponent_terms(node):
                    rates.setdefault(term, set()).add(abs(rate))
                    waiting.append(term)
            elif node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
                waiting += node.args[::-1]
            else:
                found[unknown := _root(node) if node.is_Pow and node.exp.is_Rational else node] = True
                waiting += [node.base] if _is_square_root(unknown) else []
        self._units: dict[sp.Expr, Any] = {term: _unit(each) for term, each in rates.items()}
        # Each exponential unknown, and its exponent.
        self.exponents = {
            sp.exp(-unit * term, evaluate=False): -unit * term
            for term, each in rates.items()
            for unit in ([self._units[term]] if self._units[term] else sorted(each))
        }
        # Square roots come first, so that division by s² - D removes their higher powers.
        return [*sorted(found, key=lambda unknown: not _is_square_root(unknown)), *self.exponents]

    def _read_factor(self, formula: sp.Expr) -> Ratio:
        if isinstance(formula, sp.exp):
            product = self.ratio(1)
            for rate, term in _exponent_terms(formula):
                unit = self._units[term] or abs(rate)
                unknown = sp.exp(-unit * term, evaluate=False)
                product *= self.ratio(self.generators[unknown]) ** int(-rate / unit)
            return product
        if not (formula.is_Pow and formula.exp.is_Rational):
            return self.ratio(self.generators[formula])
        base = self.read(formula.base) if formula.exp.q == 1 else self.ratio(self.generators[_root(formula)])
        if not base and formula.exp.p < 0:
            raise TooLarge("the formula divides by 0")
        return base**formula.exp.p

    def raised(self, polynomial: Polynomial, power: int) -> Polynomial:
        dense = prod(int(degree) * power + 1 for degree in polynomial.degrees())
        if (
            power > _MAX_POWER
            or min(dense, comb(max(len(polynomial), 1) + power - 1, power)) > MAX_TERMS // 10
        ):
            raise TooLarge(f"the formula needs a polynomial to the power {power:,}")
        return polynomial**power

    def reduced(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        """With no square root in the denominator, and none squared in the numerator."""
        if all(top.degrees()[i] < 2 and bottom.degrees()[i] < 1 for i, _ in self.squares):
            return Ratio(self, top, bottom)
        for index, square in self.squares:
            root = self.context.gen(index)
            bottom = bottom % (root**2 - square)
            if bottom.degrees()[index] > 0:
                conjugate = bottom - 2 * root * bottom.derivative(index)
                top, bottom = self.times(top, conjugate), self.times(bottom, conjugate) % (root**2 - square)
            top = top % (root**2 - square)
        if len(top) > MAX_TERMS or bottom.is_zero():
            raise TooLarge("the formula's square roots cannot be cleared from its denominator")
        shared = top.gcd(bottom) * bottom.leading_coefficient()
        return Ratio(self, top / shared, bottom / shared)


def _exponent_terms(node: sp.exp) -> Iterator[tuple[sp.Rational, sp.Expr]]:
    return (
        term.as_coeff_Mul(rational=True)
        for term in sp.Add.make_args(sp.expand_mul(node.args[0]))
        if term != 0
    )


def _unit(rates: set[sp.Rational]) -> sp.Rational | None:
    """The rate of which all are small multiples, if there is one."""
    unit = reduce(sp.gcd, rates)
    return unit if max(rates) <= _MAX_DEGREE * unit else None


def _root(node: sp.Pow) -> sp.Expr:
    return sp.Pow(node.base, sp.Rational(1, node.exp.q), evaluate=False)


def _is_square_root(atom: sp.Expr) -> bool:
    """Whether the atom is the square root of a polynomial with rational coefficients."""
    return bool(atom.is_Pow and atom.exp == sp.S.Half and _is_polynomial(atom.base))


def _is_polynomial(node: sp.Expr) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0) and _is_polynomial(node.base)
    return (
        node.is_Rational
        or node.is_Symbol
        or ((node.is_Add or node.is_Mul) and all(map(_is_polynomial, node.args)))
    )
