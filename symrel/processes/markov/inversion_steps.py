"""The steps from a rational Laplace transform to its function of time, for a derivation."""

from __future__ import annotations

from itertools import count

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.rational_functions.field import Polynomial, Ratio, degree
from symrel.algebra.signs import sign
from symrel.algebra.steps import Step, name, record
from symrel.numerics.transforms.residues import Residues, partial_fraction, poles
from symrel.processes.markov.notation import StateNotation, display
from symrel.processes.solvers.closed_forms import Resolvent

# The coefficients of a polynomial are named if together they have more characters than this.
_LONG = 70


class InversionSteps:
    """Partial fractions, the roots of their denominators, and the inverse of each."""

    def __init__(self, resolvent: Resolvent, notation: StateNotation, t: sp.Symbol) -> None:
        self._resolvent, self._notation, self._t = resolvent, notation, t
        self._field = resolvent.transform.field
        self._s = self._field.unknowns[0]
        self._names: dict[sp.Expr, sp.Expr] = {}
        self._new: list[tuple[sp.Expr, sp.Expr]] = []
        self._roots: list[tuple[sp.Expr, sp.Expr]] = []
        self._root_numbers = count(1)

    def write(self, function: sp.Expr, transform: sp.Expr, system: Step | None) -> None:
        """Solve the `system` for the `transform`, and invert that to the `function`."""
        ratio = self._resolvent.transform
        factors = poles(ratio)
        bottom = sp.S.One
        for factor, order in factors:
            bottom *= self._polynomial(self._monic(factor)) ** order
            ratio *= self._monic(factor) ** order
        whole = self._polynomial(ratio) / bottom
        self._define()
        record("solving {},", transform, whole, system)
        terms = self._resolvent.terms(self._t)
        pieces = [self._piece(*pole, term) for pole, term in zip(factors, terms, strict=True)]
        self._define()
        if len(pieces) > 1 or (pieces and pieces[0][0].is_Add):
            record("in partial fractions,", transform, sp.Add(*(fraction for fraction, _ in pieces)))
        display(
            "the quadratic denominator has the roots"
            if len(self._roots) == 2
            else "the quadratic denominators have the roots",
            self._roots,
        )
        summed = ", with a sum of residues over the roots of a higher factor" * any(
            degree(x) > 2 for x, _ in factors
        )
        record(f"inverting the transform{summed},", function, sp.Add(*(inverse for _, inverse in pieces)))

    def _monic(self, factor: Polynomial) -> Ratio:
        return self._field.ratio(factor) / self._field.coefficients(factor)[0]

    def _coefficients(self, polynomial: Ratio) -> list[sp.Expr]:
        """The highest first, and by name if they are long."""
        field = self._field
        values = [field.write(each / polynomial.bottom) for each in field.coefficients(polynomial.top)]
        if sum(len(str(value)) for value in values if value not in self._names) > _LONG:
            letter = self._notation.letter("a b c d f g h")
            for k, value in enumerate(reversed(values)):
                if len(str(value)) > _LONG // 5 and value not in self._names:
                    self._names[value] = sp.Symbol(f"{letter}_{k}", real=True)
                    self._new.append((self._names[value], value))
        return [self._names.get(value, value) for value in values]

    def _polynomial(self, polynomial: Ratio) -> sp.Expr:
        return sp.Add(*(c * self._s**k for k, c in enumerate(reversed(self._coefficients(polynomial)))))

    def _define(self) -> None:
        for symbol, value in self._new:
            name(symbol, value)
        display("write", self._new)
        self._new = []

    def _piece(self, factor: Polynomial, order: int, term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The partial fraction at one irreducible factor, and its inverse."""
        s, t, monic = self._s, self._t, self._monic(factor)
        if degree(factor) == 1 and (modes := exponential_terms(term, t)) is not None:
            parts = (c * sp.factorial(k) / self._polynomial(monic) ** (k + 1) for (_, k), c in modes.items())
            return sp.Add(*parts), term
        power = factor**order
        top = partial_fraction(self._resolvent.transform * power, power) * monic**order / power
        fraction = self._polynomial(top) / self._polynomial(monic) ** order
        below, above = self._coefficients(monic), self._coefficients(top)
        if degree(factor) > 2:
            return fraction, Residues(sp.Tuple(*below), sp.Tuple(*above), sp.Tuple(1), order, t)
        if degree(factor) == 1 or order > 1:
            return fraction, term
        b, c = (each / monic.bottom for each in self._field.coefficients(monic.top)[1:])
        square = b * b - 4 * c
        radicand = self._field.expanded(square.top) if square.bottom.is_one() else self._field.write(square)
        if sign(radicand) == -1:
            return fraction, term
        if len(str(radicand)) > _LONG:
            radicand = below[1] ** 2 - 4 * below[2]
        one, two = (self._root(below[1], side * sp.sqrt(radicand)) for side in (1, -1))
        slope, constant = [sp.S.Zero, *above][-2:]
        if slope != 0 and top == top.derivative() * (self._field.read(s) + b):
            # The roots sum to -b, so the numerator at one root is a multiple of the other.
            return fraction, slope * (one * sp.exp(two * t) - two * sp.exp(one * t)) / (one - two)
        if slope == 0:
            return fraction, constant * (sp.exp(one * t) - sp.exp(two * t)) / (one - two)
        first, second = ((slope * root + constant) * sp.exp(root * t) for root in (one, two))
        return fraction, (first - second) / (one - two)

    def _root(self, b: sp.Expr, radical: sp.Expr) -> sp.Symbol:
        root = sp.Symbol(f"{self._s.name}_{next(self._root_numbers)}")
        name(root, value := sp.Mul(sp.S.Half, radical - b, evaluate=False))
        self._roots.append((root, value))
        return root
