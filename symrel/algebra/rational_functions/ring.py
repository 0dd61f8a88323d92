"""Polynomials whose variables stand for formulas: guarded arithmetic, a reader and a writer."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key, reduce
from math import comb
from operator import add, mul
from typing import Any, Generic, TypeAlias, TypeVar

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symrel.algebra.work import spend
from symrel.errors import LimitError

Polynomial: TypeAlias = Any  # fmpq_mpoly
_Fraction = TypeVar("_Fraction")

MAX_POWER = 10_000
_SYMPY_ORDER = cmp_to_key(sp.Basic.compare)


class TooLarge(LimitError):
    """A formula has outgrown the size that was allowed for it."""


class Ring(Generic[_Fraction]):
    """Polynomials in `unknowns`, of at most `limit` terms. A subclass says how fractions of them are held."""

    # A product may multiply this many pairs of terms for each term of the limit.
    pairs_per_term = 200

    def __init__(self, unknowns: Sequence[sp.Expr], limit: int) -> None:
        self.unknowns, self.limit = list(unknowns), limit
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(unknowns))), "lex")
        self.generators: dict[sp.Expr, Polynomial] = dict(zip(unknowns, self.context.gens(), strict=False))
        self.one: Polynomial = self.context.constant(1)
        # Distinct symbols never combine, so SymPy need not look for what does: that is most of its time.
        self._plain = all(unknown.is_Symbol for unknown in unknowns)
        self._read: dict[sp.Expr, _Fraction] = {}
        self._written: dict[str, sp.Expr] = {}

    def ratio(self, value: Any) -> _Fraction:
        """A number or a polynomial as a fraction."""
        raise NotImplementedError

    def _read_factor(self, formula: sp.Expr) -> _Fraction:
        """A formula that is no rational number, sum or product."""
        raise NotImplementedError

    def read(self, formula: sp.Expr) -> _Fraction:
        """The formula as a fraction."""
        if formula not in self._read:
            if formula.is_Rational:
                value = self.ratio(fmpq(formula.p, formula.q))
            elif formula.is_Add or formula.is_Mul:
                value = reduce(add if formula.is_Add else mul, map(self.read, formula.args))
            else:
                value = self._read_factor(formula)
            self._read[formula] = value
        return self._read[formula]

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        """The polynomial as a sum of monomials."""
        key = polynomial.str()
        if key not in self._written:
            terms = [self.monomial(powers, c) for powers, c in polynomial.terms()]
            self._written[key] = as_they_stand(sp.Add, terms) if self._plain else sp.Add(*terms)
        return self._written[key]

    def monomial(self, powers: Sequence[int], coefficient: fmpq | int = 1) -> sp.Expr:
        """The product of these powers of the unknowns."""
        return self.product(
            coefficient, [(x, int(n)) for x, n in zip(self.unknowns, powers, strict=False) if n]
        )

    def product(self, coefficient: fmpq | int, powers: Sequence[tuple[sp.Expr, int]]) -> sp.Expr:
        """A number times powers of distinct unknowns, or of distinct irreducible polynomials in them."""
        number = rational(coefficient)
        if (
            not self._plain
            or not coefficient
            or (len(powers) == 1 and powers[0][1] == 1 and powers[0][0].is_Add)
        ):
            return sp.Mul(number, *(base**n for base, n in powers))
        factors = [base if n == 1 else sp.Pow(base, sp.Integer(n), evaluate=False) for base, n in powers]
        return as_they_stand(sp.Mul, factors if coefficient == 1 else [number, *factors])

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        """The product. A large one is refused before it is formed, since it alone can exhaust memory."""
        if (pairs := len(first) * len(second)) > self.pairs_per_term * self.limit:
            raise TooLarge(f"the formula needs a product of {len(first):,} by {len(second):,} terms")
        if pairs > 1000:
            spend(pairs // 20)
        return first * second

    def raised(self, polynomial: Polynomial, power: int) -> Polynomial:
        """A power that is not negative."""
        if len(polynomial) <= 1 and (power <= MAX_POWER or abs(polynomial.leading_coefficient()) == 1):
            return polynomial**power
        if power > MAX_POWER:
            raise TooLarge(f"the formula needs a polynomial to the power {power:,}")
        if power <= 1 or comb(len(polynomial) + power - 1, power) <= self.limit:
            return polynomial**power
        half = self.raised(polynomial, power // 2)
        return self.times(self.times(half, half), polynomial ** (power % 2))


def as_they_stand(operation: Any, parts: Sequence[sp.Expr]) -> sp.Expr:
    """What Add or Mul gives for parts of which no two combine, and at most one is a number."""
    numbers, others = ([part for part in parts if part.is_Rational == side] for side in (True, False))
    return operation(*numbers, *sorted(others, key=_SYMPY_ORDER), evaluate=False)


def rational(value: fmpq | int) -> sp.Rational:
    """A flint rational as a SymPy one."""
    top, bottom = int(value.numerator), int(value.denominator)
    return sp.Integer(top) if bottom == 1 else sp.Rational.from_coprime_ints(top, bottom)
