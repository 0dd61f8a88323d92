"""A formula as a ratio of polynomials in its symbols, exponentials, roots and other irreducible parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from math import comb, prod
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symrel.algebra.rational_functions.field import TooLarge

MAX_TERMS = 100_000
_TOO_LARGE = "the formula's polynomials are too large"
_MAX_DEGREE, _MAX_POWER = 64, 1000


class Ratio(NamedTuple):
    """Two polynomials with no common factor."""

    top: Any
    bottom: Any


def times(first: Any, second: Any) -> Any:
    """The product of two polynomials, unless it is too large."""
    if len(first) * len(second) > 10 * MAX_TERMS:
        raise TooLarge(_TOO_LARGE)
    return first * second


class Forms:
    """Writes formulas in common generators, which stand for the `atoms`."""

    def __init__(self, formulas: Sequence[sp.Expr]) -> None:
        self._rates: dict[sp.Expr, set[sp.Rational]] = {}
        self._found: dict[sp.Expr, None] = {}
        self._seen: set[sp.Expr] = set()
        for formula in formulas:
            self._collect(formula)
        self._units: dict[sp.Expr, Any] = {term: _unit(rates) for term, rates in self._rates.items()}
        # Each exponential generator, and its exponent.
        self.exponents = {
            sp.exp(-unit * term, evaluate=False): -unit * term
            for term, rates in self._rates.items()
            for unit in ([self._units[term]] if self._units[term] else rates)
        }
        # Square roots come first, so that division by s² - D removes their higher powers.
        others = sorted(self._found, key=lambda atom: not _is_square_root(atom))
        self.atoms = [*others, *self.exponents]
        self.context = fmpq_mpoly_ctx.get(("g", max(1, len(self.atoms))), "lex")
        self.generators = dict(zip(self.atoms, self.context.gens(), strict=False))
        self._one = self.context.constant(1)
        self._known: dict[sp.Expr, Ratio] = {}
        self.squares: list[tuple[int, Any]] = []
        self.squares = [
            (index, self.ratio(atom.base).top) for index, atom in enumerate(others) if _is_square_root(atom)
        ]
        self._known.clear()

    def _collect(self, node: sp.Expr) -> None:
        if node.is_Rational or node in self._seen:
            return
        self._seen.add(node)
        if isinstance(node, sp.exp):
            for rate, term in _exponent_terms(node):
                self._rates.setdefault(term, set()).add(abs(rate))
                self._collect(term)
        elif node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            for part in node.args:
                self._collect(part)
        elif node.is_Pow and node.exp.is_Rational:
            self._found[_root(node)] = None
            if _is_square_root(_root(node)):
                self._collect(node.base)
        else:
            self._found[node] = None

    def ratio(self, node: sp.Expr) -> Ratio:
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return self.polynomial(self._one * fmpq(node.p, node.q))
        if node.is_Add or node.is_Mul:
            return reduce(self.add if node.is_Add else self.multiply, map(self.ratio, node.args))
        if isinstance(node, sp.exp):
            product = self.polynomial(self._one)
            for rate, term in _exponent_terms(node):
                unit = self._units[term] or abs(rate)
                generator = self.polynomial(self.generators[sp.exp(-unit * term, evaluate=False)])
                product = self.multiply(product, self._power(generator, int(-rate / unit)))
            return product
        if node.is_Pow and node.exp.is_Rational:
            base = (
                self.ratio(node.base)
                if node.exp.is_Integer
                else self.polynomial(self.generators[_root(node)])
            )
            return self._power(base, node.exp.p)
        return self.polynomial(self.generators[node])

    def polynomial(self, top: Any) -> Ratio:
        return Ratio(top, self._one)

    def add(self, first: Ratio, second: Ratio) -> Ratio:
        shared = first.bottom.gcd(second.bottom)
        ours, theirs = first.bottom / shared, second.bottom / shared
        return self._lowest(times(first.top, theirs) + times(second.top, ours), times(first.bottom, theirs))

    def multiply(self, first: Ratio, second: Ratio) -> Ratio:
        return self._lowest(times(first.top, second.top), times(first.bottom, second.bottom))

    def _power(self, base: Ratio, exponent: int) -> Ratio:
        count = abs(exponent)
        if count > _MAX_POWER or (exponent < 0 and base.top.is_zero()):
            raise TooLarge(_TOO_LARGE)
        for part in base:
            dense = prod(int(degree) * count + 1 for degree in part.degrees())
            if min(dense, comb(max(len(part), 1) + count - 1, count)) > MAX_TERMS // 10:
                raise TooLarge(_TOO_LARGE)
        top, bottom = base if exponent > 0 else base[::-1]
        return self._lowest(top**count, bottom**count)

    def _lowest(self, top: Any, bottom: Any) -> Ratio:
        for index, square in self.squares:
            root = self.context.gen(index)
            bottom = bottom % (root**2 - square)
            if bottom.degrees()[index] > 0:
                conjugate = bottom - 2 * root * bottom.derivative(index)
                top, bottom = times(top, conjugate), times(bottom, conjugate) % (root**2 - square)
            top = top % (root**2 - square)
        if len(top) > MAX_TERMS or bottom.is_zero():
            raise TooLarge(_TOO_LARGE)
        shared = top.gcd(bottom)
        return Ratio(top / shared, bottom / shared)

    def coefficients(self, polynomial: Any, x: sp.Symbol) -> list[sp.Expr]:
        """The coefficients of the powers of x, from the constant term up."""
        found = []
        while not polynomial.is_zero():
            polynomial, rest = divmod(polynomial, self.generators[x])
            found.append(self.formula(rest))
        return found

    def formula(self, polynomial: Any) -> sp.Expr:
        """A polynomial in the generators, as a formula again."""
        atoms = [sp.exp(self.exponents[atom]) if atom in self.exponents else atom for atom in self.atoms]
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(c.p), int(c.q)),
                    *(a ** int(n) for a, n in zip(atoms, powers, strict=False)),
                )
                for powers, c in polynomial.terms()
            )
        )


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
