"""A diagram's probability multiplied out into a sum of products, for integrating over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeGuard

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symrel.algebra.rational_functions.ring import TooLarge, rational
from symrel.systems.bdd.diagram import Diagram, NodeTable
from symrel.systems.bdd.formulas import READABLE, single_product

# Python refuses to print an integer of more than about 14,000 bits.
PRINTABLE_BITS = 12_000
_FEW = 4


def is_usable(formula: sp.Expr | None) -> TypeGuard[sp.Expr]:
    """Whether there is a formula, and it is closed and has no fraction too long to print."""
    if formula is None or formula.has(sp.Integral):
        return False
    return all(max(abs(x.p), x.q).bit_length() <= PRINTABLE_BITS for x in formula.atoms(sp.Rational))


def multiplied_out(diagram: Diagram, outcome: bool, works: Sequence[sp.Expr]) -> sp.Expr | None:
    """The probability as a flat sum of products, which integrates term by term; None if it is too long."""
    failed = sp.Dummy()
    product = single_product(diagram, outcome, works, [failed] * len(works), READABLE)
    if product is not None and failed not in product.free_symbols:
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

    def total(table: NodeTable, true: Sequence[Any], false: Sequence[Any], ends: Sequence[Any]) -> Any:
        nonlocal work
        values = list(ends)
        for test, high, low in table:
            work -= 50 + len(true[test]) * len(values[high]) + len(false[test]) * len(values[low])
            if work < 0 or len(values[-1]) > most:
                raise TooLarge("the sum has too many terms")
            values.append(true[test] * values[high] + false[test] * values[low])
        return values[-1]

    try:
        found = diagram.probability(
            outcome, true, [1 - x for x in true], ring.constant(0), ring.constant(1), total
        )
    except TooLarge:
        return None
    if len(found) > most:
        return None
    terms = ((c, (x ** int(k) for x, k in zip(bases, ks, strict=False))) for ks, c in found.terms())
    return sp.Add(*(sp.Mul(rational(c), *factors) for c, factors in terms))


def shorter_sum(diagram: Diagram, works: Sequence[sp.Expr], reliability: sp.Expr) -> sp.Expr:
    """A small system's reliability as a sum of exponentials, as textbooks write it, unless that is longer."""
    values = {works[part] for part in diagram.relevant}
    decays = [value for value in values if isinstance(value, sp.exp) and value.free_symbols]
    if (
        not 1 < len(decays) <= _FEW
        or diagram.size > 2 * _FEW
        or any(not x.is_Atom for x in values - {*decays})
    ):
        return reliability
    terms = sp.Add.make_args(multiplied_out(diagram, True, works))
    if len(terms) > _FEW:
        return reliability
    exponents = ((term, [x for x in sp.Mul.make_args(term) if isinstance(x, sp.exp)]) for term in terms)
    merged = sp.Add(
        *(
            term
            / sp.Mul(*factors)
            * sp.exp(sp.factor_terms(sp.expand_mul(sp.Add(*(x.exp for x in factors)))))
            for term, factors in exponents
        )
    )
    return merged if sp.count_ops(merged) <= 1.25 * sp.count_ops(reliability) else reliability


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
