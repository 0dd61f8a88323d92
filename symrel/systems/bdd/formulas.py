"""Write a diagram's probability as a plain formula, when that is small enough to be of use."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpz_poly

from symrel.errors import LimitError
from symrel.systems.bdd.diagram import Diagram, NodeTable

_ZERO, _ONE = sp.S.Zero, sp.S.One
PartFormulas = Sequence[sp.Expr]


@dataclass(frozen=True)
class FormulaSize:
    """The size of a formula: its factors, and how deeply its sums nest. It adds and multiplies like one."""

    factors: int
    depth: int = 0
    is_zero: bool = False

    def __add__(self, other: FormulaSize) -> FormulaSize:
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        return FormulaSize(self.factors + other.factors, 1 + max(self.depth, other.depth))

    def __mul__(self, other: FormulaSize) -> FormulaSize:
        if self.is_zero or other.is_zero:
            return self if self.is_zero else other
        return FormulaSize(self.factors + other.factors, max(self.depth, other.depth))


@dataclass(frozen=True)
class Limits:
    """How far a formula may go: its extent, and the degree of a polynomial for identical parts."""

    factors: int
    depth: int
    degree: int

    def allow(self, size: FormulaSize) -> bool:
        return size.factors <= self.factors and size.depth <= self.depth


READABLE = Limits(factors=160, depth=14, degree=16)
# SymPy evaluates a number whenever it wonders about its sign, in a time that is exponential in its depth.
READABLE_NUMBER = Limits(factors=160, depth=4, degree=16)
_EXPANDABLE = Limits(factors=50_000, depth=40, degree=1000)


def extent(diagram: Diagram, outcome: bool) -> FormulaSize:
    """The size that the nested formula would have."""
    each = [FormulaSize(1)] * diagram.parts
    return diagram.probability(outcome, each, each, FormulaSize(0, is_zero=True), FormulaSize(0))


def written_out(
    diagram: Diagram, outcome: bool, works: PartFormulas, fails: PartFormulas, limits: Limits
) -> sp.Expr | None:
    """The probability of `outcome` as a plain formula, or None if that would pass the limits."""
    if (product := single_product(diagram, outcome, works, fails, limits)) is not None:
        return product
    opposite = _factors(diagram, not outcome, works, fails)
    # 1 - exp(-λt) and 1 - pq are the usual forms, and a direct sum would hold the same differences.
    differences = not any(_has_both_tails(works[part], fails[part]) for part in diagram.relevant)
    if differences and diagram.modules and opposite and all(map(_is_plain, opposite)):
        product = single_product(diagram, not outcome, works, fails, limits)
        if product is not None:
            return 1 - product
    alike = {(works[part], fails[part]) for part in diagram.relevant}
    if len(alike) == 1 and len(diagram.relevant) <= limits.degree:
        x = [fmpz_poly([0, 1])] * diagram.parts
        polynomial = diagram.probability(outcome, x, [1 - x[0]] * len(x), fmpz_poly(), fmpz_poly([1]))
        return _polynomial(polynomial, *alike.pop())
    if diagram.size > limits.factors or not limits.allow(extent(diagram, outcome)):
        return None

    def total(table: NodeTable, true: Sequence[Any], false: Sequence[Any], ends: Sequence[Any]) -> sp.Expr:
        if len(set(zip(true, false, strict=True))) > 1 or len(true) > limits.degree:
            opposite = _summed(table, true, false, ends[::-1])
            return 1 - opposite if differences and _is_plain(opposite) else _summed(table, true, false, ends)
        x = [fmpz_poly([0, 1])] * len(true)
        return _polynomial(table.total(x, [1 - x[0]] * len(x), list(map(int, ends))), true[0], false[0])

    return diagram.probability(outcome, works, fails, _ZERO, _ONE, total)


def _summed(table: NodeTable, true: PartFormulas, false: PartFormulas, ends: PartFormulas) -> sp.Expr:
    """`table.total` with no product by 0, for which SymPy would evaluate the other factor."""
    values = list(ends)
    for test, high, low in table:
        pairs = (true[test], values[high]), (false[test], values[low])
        values.append(sp.Add(*(a * b for a, b in pairs if a is not _ZERO and b is not _ZERO)))
    return values[-1]


def _is_plain(formula: sp.Expr) -> bool:
    """Whether a formula is a product with no sum among its factors."""
    return not any(factor.as_base_exp()[0].is_Add for factor in sp.Mul.make_args(formula))


def _has_both_tails(works: sp.Expr, fails: sp.Expr) -> bool:
    """Whether each side has its own formula, as for a normal distribution, and is not 1 - the other."""
    return not works.is_Rational and _is_plain(works) and _is_plain(fails)


def written_slopes(diagram: Diagram, works: PartFormulas, fails: PartFormulas) -> list[sp.Expr] | None:
    """The derivative of P(true) by each part's probability of working, if these are readable formulas."""
    if diagram.size > READABLE.factors or len(diagram.relevant) > 2 * READABLE.degree:
        return None
    alike = {(works[part], fails[part]) for part in diagram.relevant}
    if len(alike) == 1 and len(diagram.relevant) <= READABLE.degree:
        x = [fmpz_poly([0, 1])] * diagram.parts
        polynomials = diagram.gradient(x, [1 - x[0]] * len(x), fmpz_poly(), fmpz_poly([1]))
        return [_polynomial(polynomial, *next(iter(alike))) for polynomial in polynomials]
    if not all(READABLE.allow(extent(diagram, outcome)) for outcome in (True, False)):
        return None

    def shorter(first: sp.Expr, second: sp.Expr, not_first: sp.Expr, not_second: sp.Expr) -> sp.Expr:
        if second == 0 or not_first == 0:
            return first if second == 0 else not_second
        return min(first - second, not_second - not_first, key=sp.count_ops)

    return diagram.gradient(works, fails, _ZERO, _ONE, shorter)


def conjunction(diagram: Diagram, outcome: bool) -> list[int] | None:
    """The parts' literals, or a constant's, if `outcome` is the same as all of those being true."""
    literals, waiting = [], [diagram.root ^ (not outcome)]
    while waiting:
        literal = waiting.pop()
        module, negated = literal // 2 - 1 - diagram.parts, literal & 1
        if module < 0:
            literals.append(literal)
            continue
        table, inputs = diagram.modules[module]
        for test, high, low in table:
            if negated not in (high, low):
                return None
            waiting.append(inputs[test] ^ (high == negated))
    return literals


def _factors(
    diagram: Diagram, outcome: bool, works: PartFormulas, fails: PartFormulas
) -> Counter[sp.Expr] | None:
    """The factors with their powers, if the probability of `outcome` is a single product."""
    literals = conjunction(diagram, outcome)
    sides = [*works, _ONE], [*fails, _ZERO]
    # The constants are literals 0 and 1, which land on the last entries.
    return None if literals is None else Counter(sides[each & 1][each // 2 - 1] for each in literals)


def single_product(
    diagram: Diagram, outcome: bool, works: PartFormulas, fails: PartFormulas, limits: Limits
) -> sp.Expr | None:
    factors = _factors(diagram, outcome, works, fails)
    if factors is None:
        return None
    merged = _ONE
    decays = [factor for factor in factors if isinstance(factor, sp.exp)]
    if len(decays) > READABLE.degree:
        merged = sp.exp(_common_factor([factors.pop(decay) * decay.args[0] for decay in decays]))
    bits = sum(power * factor.q.bit_length() for factor, power in factors.items() if factor.is_Rational)
    if len(factors) > limits.factors or bits > 50 * limits.factors:
        return None
    return sp.Mul(merged, *(factor**power for factor, power in factors.items()))


def _common_factor(terms: list[sp.Expr]) -> sp.Expr:
    """The sum, with the factors that all its terms share taken out."""
    split = [sp.Mul.make_args(term) for term in terms]
    common = set(split[0]).intersection(*split[1:])
    return sp.Mul(*common, sp.Add(*(sp.Mul(*(f for f in factors if f not in common)) for factors in split)))


def _polynomial(polynomial: fmpz_poly, true: sp.Expr, false: sp.Expr) -> sp.Expr:
    """A polynomial in `true`, written in the simpler of `true` and `false` = 1 - `true`.

    Powers of the other stay as a factor, so a small result is a product and not a difference.
    """
    complement = fmpz_poly([1, -1])
    if (false.is_Add, sp.count_ops(false)) < (true.is_Add, sp.count_ops(true)):
        polynomial, true, false = polynomial(complement), false, true
    power = 0
    while polynomial(1) == 0 and not polynomial.is_zero():
        polynomial, power = polynomial // complement, power + 1
    return false**power * sp.Add(*(int(c) * true**k for k, c in enumerate(polynomial.coeffs()) if c))


def expansion(
    diagram: Diagram,
    outcome: bool,
    works: PartFormulas,
    fails: PartFormulas,
    directions: Sequence[dict[int, sp.Expr]],
) -> sp.Expr:
    """A probability, or its derivative along some directions, written out; a LimitError if it is huge."""
    moved = {part: sp.Dummy() for direction in directions for part in direction}
    true = [moved.get(part, value) for part, value in enumerate(works)]
    false = [1 - moved[part] if part in moved else value for part, value in enumerate(fails)]
    formula = written_out(diagram, outcome, true, false, _EXPANDABLE)
    if formula is None:
        size = extent(diagram, outcome)
        exponent = int(math.log10(max(size.factors, 1)))
        count = f"{size.factors:,}" if exponent < 12 else f"about 10^{exponent}"
        raise LimitError(
            f"written out, this result has {count} factors nested {size.depth:,} deep (the limits are "
            f"{_EXPANDABLE.factors:,} and {_EXPANDABLE.depth}); leave it compact: "
            "evaluate, lambdify, diff and subs work on it as it is"
        )
    for direction in directions:
        step = sp.Dummy()
        path = {moved[part]: moved[part] + step * rate for part, rate in direction.items()}
        formula = formula.xreplace(path).diff(step).xreplace({step: _ZERO})
    return formula.xreplace({x: works[part] for part, x in moved.items()})
