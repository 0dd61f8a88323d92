"""The steps of a generating function's derivation: a polynomial in z for each join, then the measure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symrel.algebra.steps import record
from symrel.systems.multistate.plan import BilinearStep, Plan, Vectors
from symrel.systems.multistate.tree import as_formula


def record_joins(plan: Plan, masses: Vectors, questions: Vectors, answers: Sequence[sp.Expr]) -> None:
    """Note each join of a plan, and then each weighted sum over its levels."""
    all_levels = [[*map(as_formula, levels)] for levels in plan.levels]
    taken = {s.name for vector in (*masses, *all_levels) for value in vector for s in value.free_symbols}
    z, waiting = sp.Symbol("z'" if "z" in taken else "z", positive=True), iter(all_levels)

    def watch(step: BilinearStep, left: Any, right: Any, out: Sequence[Any]) -> None:
        meetings = [
            (k, left[i], right[j]) for i, row in enumerate(step[3]) for j, k in zip(*row, strict=True)
        ]
        levels = next(waiting, [])
        if levels and all(level.is_finite is not False for level in levels):
            products = _sum([(a, b, z ** levels[k]) for k, a, b in meetings])
            collected = _sum([(total, z**level) for total, level in zip(out, levels, strict=True)])
            record("multiply the terms, join their levels, and collect like powers of z", products, collected)
            return
        for entry, total in enumerate(out):
            products = _sum([(a, b) for k, a, b in meetings if k == entry])
            record("the chance of one level, given the states of any shared parts", products, sp.S(total))

    chances = plan.run(masses, sp.S.One, watch)
    for weights, answer in zip(questions, answers, strict=True):
        record("add over the levels that count", _sum([*zip(weights, chances, strict=True)]), answer)


def _sum(terms: Sequence[Sequence[Any]]) -> sp.Expr:
    """A sum of products as it stands, less the terms that are 0 and the factors that are 1."""
    factors = ([factor for factor in term if factor != 1] for term in terms if 0 not in term)
    return sp.Add(*(sp.Mul(*each, evaluate=False) for each in factors), evaluate=False)
