"""Write a diagram's probability as a plain formula, when that is small enough to be of use."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpz_poly

from symrel.algebra.steps import record
from symrel.systems.diagram import TRUE, Diagram, Table

_ZERO, _ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Extent:
    """The size of a formula: its factors, and how deeply its sums nest. It adds and multiplies like one."""

    factors: int
    depth: int = 0
    is_zero: bool = False

    def __add__(self, other: Extent) -> Extent:
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        return Extent(self.factors + other.factors, 1 + max(self.depth, other.depth))

    def __mul__(self, other: Extent) -> Extent:
        if self.is_zero or other.is_zero:
            return self if self.is_zero else other
        return Extent(self.factors + other.factors, max(self.depth, other.depth))


@dataclass(frozen=True)
class Limits:
    """How far a formula may go: its extent, and the degree of a polynomial for identical parts."""

    factors: int
    depth: int
    degree: int

    def allow(self, size: Extent) -> bool:
        return size.factors <= self.factors and size.depth <= self.depth


READABLE = Limits(factors=160, depth=14, degree=16)
EXPANDABLE = Limits(factors=50_000, depth=40, degree=1000)


def extent(diagram: Diagram, outcome: bool) -> Extent:
    """The size that the nested formula would have."""
    each = [Extent(1)] * diagram.parts
    return diagram.probability(outcome, each, each, Extent(0, is_zero=True), Extent(0))


def written_out(
    diagram: Diagram, outcome: bool, works: Sequence[sp.Expr], fails: Sequence[sp.Expr], limits: Limits
) -> sp.Expr | None:
    """The probability of `outcome` as a plain formula, or None if that would pass the limits."""
    if (product := _product(diagram, outcome, works, fails, limits)) is not None:
        return product
    opposite = _factors(diagram, not outcome, works, fails)
    if diagram.modules and opposite and all(isinstance(factor, sp.exp) for factor in opposite):
        return 1 - _product(diagram, not outcome, works, fails, limits)
    alike = {(works[part], fails[part]) for part in diagram.relevant}
    if len(alike) == 1 and len(diagram.relevant) <= limits.degree:
        x = [fmpz_poly([0, 1])] * diagram.parts
        polynomial = diagram.probability(outcome, x, [1 - x[0]] * len(x), fmpz_poly(), fmpz_poly([1]))
        return _polynomial(polynomial, *alike.pop())
    if diagram.size > limits.factors or not limits.allow(extent(diagram, outcome)):
        return None

    def total(table: Table, true: Sequence[Any], false: Sequence[Any], ends: Sequence[Any]) -> sp.Expr:
        if len(set(zip(true, false, strict=True))) > 1 or len(true) > limits.degree:
            return table.total(true, false, ends)
        x = [fmpz_poly([0, 1])] * len(true)
        return _polynomial(table.total(x, [1 - x[0]] * len(x), list(map(int, ends))), true[0], false[0])

    return diagram.probability(outcome, works, fails, _ZERO, _ONE, total)


def written_slopes(
    diagram: Diagram, works: Sequence[sp.Expr], fails: Sequence[sp.Expr]
) -> list[sp.Expr] | None:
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


def record_sum(
    diagram: Diagram, outcome: bool, works: Sequence[sp.Expr], fails: Sequence[sp.Expr], result: sp.Expr
) -> None:
    """Note the step from the sum over the diagram, as it stands, to the result."""
    if diagram.size > READABLE.factors or not READABLE.allow(extent(diagram, outcome)):
        return
    # Stand-ins keep equal parts apart, so that the sum shows the structure.
    true, false = ([sp.Dummy() for _ in works] for _ in range(2))
    formula = diagram.probability(outcome, true, false, _ZERO, _ONE)
    meaning = dict(zip([*true, *false], [*works, *fails], strict=True))

    def filled(node: sp.Expr) -> sp.Expr:
        return node.func(*map(filled, node.args), evaluate=False) if node.args else meaning.get(node, node)

    state = "works" if outcome else "has failed"
    record(f"sum over the disjoint states in which the system {state}", filled(formula), result)


def _factors(
    diagram: Diagram, outcome: bool, works: Sequence[sp.Expr], fails: Sequence[sp.Expr]
) -> Counter[sp.Expr] | None:
    """The factors with their powers, if just one state of the parts gives `outcome`."""
    factors: Counter[sp.Expr] = Counter()
    waiting = [diagram.root ^ (not outcome)]
    while waiting:
        literal = waiting.pop()
        index, negated = literal // 2 - 1, literal & 1
        if index < 0:
            factors[_ONE if literal == TRUE else _ZERO] += 1
        elif index < diagram.parts:
            factors[(fails if negated else works)[index]] += 1
        else:
            table, inputs = diagram.modules[index - diagram.parts]
            for test, high, low in table:
                if negated not in (high, low):
                    return None
                waiting.append(inputs[test] ^ (high == negated))
    return factors


def _product(
    diagram: Diagram, outcome: bool, works: Sequence[sp.Expr], fails: Sequence[sp.Expr], limits: Limits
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


class _TooLongError(Exception):
    """The sum has outgrown its budget."""


def multiplied_out(diagram: Diagram, outcome: bool, works: Sequence[sp.Expr]) -> sp.Expr | None:
    """The probability as a flat sum of products, which integrates term by term; None if it is too long."""
    product = _product(diagram, outcome, works, [1 - value for value in works], READABLE)
    if product is not None and not any(
        factor.as_base_exp()[0].is_Add for factor in sp.Mul.make_args(product)
    ):
        return product
    powers = _as_powers({works[part] for part in diagram.relevant if not works[part].is_Rational})
    bases = sorted({base for base, _ in powers.values()}, key=sp.default_sort_key)
    if len(bases) > 40:
        return None
    ring = fmpq_mpoly_ctx.get(("x", len(bases) or 1))
    variables = dict(zip(bases, ring.gens(), strict=False))
    true = [
        variables[powers[value][0]] ** powers[value][1]
        if value in powers
        else ring.constant(fmpq(value.p, value.q) if value.is_Rational else 0)
        for value in works
    ]
    most, work = 6000 if len(bases) == 1 else 1100, 3 * 10**7

    def total(table: Table, true: Sequence[Any], false: Sequence[Any], ends: Sequence[Any]) -> Any:
        nonlocal work
        values = list(ends)
        for test, high, low in table:
            work -= 50 + len(true[test]) * len(values[high]) + len(false[test]) * len(values[low])
            if work < 0 or len(values[-1]) > most:
                raise _TooLongError
            values.append(true[test] * values[high] + false[test] * values[low])
        return values[-1]

    try:
        found = diagram.probability(
            outcome, true, [1 - x for x in true], ring.constant(0), ring.constant(1), total
        )
    except _TooLongError:
        return None
    if len(found) > most:
        return None
    return sp.Add(
        *(
            sp.Mul(sp.Rational(int(c.p), int(c.q)), *(x ** int(k) for x, k in zip(bases, ks, strict=False)))
            for ks, c in found.terms()
        )
    )


def _as_powers(values: set[sp.Expr]) -> dict[sp.Expr, tuple[sp.Expr, int]]:
    """Each value as a power of a base. exp(-2t) and exp(-3t) share one, so that their products collect."""
    powers = {value: (value, 1) for value in values}
    families: dict[sp.Expr, dict[sp.Expr, sp.Rational]] = {}
    for value in values:
        if isinstance(value, sp.exp):
            rate, rest = value.args[0].as_coeff_Mul(rational=True)
            families.setdefault(sp.sign(rate) * rest, {})[value] = abs(rate)
    for rest, rates in families.items():
        unit = sp.Rational(math.gcd(*(r.p for r in rates.values())), math.lcm(*(r.q for r in rates.values())))
        base = sp.exp(unit * rest)
        powers.update({value: (base, int(rate / unit)) for value, rate in rates.items()})
    return powers
