"""The steps of a generating function's derivation: a polynomial for each part and join, then the measure."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

import sympy as sp

from symrel.algebra.steps import define, record, recording, say, section
from symrel.numerics.nodes import unused_symbol
from symrel.systems.multistate.plan import BilinearStep, PlanLayout, Vectors
from symrel.systems.multistate.tree import as_formula

_SHOWN_PRODUCTS = 150
_RULES = {
    "min": "the lesser of their levels",
    "max": "the greater of their levels",
    "sum": "the sum of their levels",
}


def record_measure(
    layout: PlanLayout, masses: Vectors, questions: Vectors, answers: Sequence[sp.Expr], end: int = 0
) -> None:
    """Note the parts, each join, and each weighted sum. `end` is -1 or 1 for an endpoint of a range."""
    plan = layout.plan
    if not recording():
        return
    if plan.products > _SHOWN_PRODUCTS:
        say(f"the generating function takes {plan.products:,} products of terms, which are too many to show.")
        return
    levels = [[*map(as_formula, each)] for each in (*(part.levels for part in layout.parts), *plan.levels)]
    taken = {x for vector in (*masses, *levels, *questions) for value in vector for x in value.free_symbols}
    z, numbers = sp.Symbol(unused_symbol("z", taken).name, positive=True), count(len(masses))
    letter, result = {0: ("u", "M"), -1: ("v", "L"), 1: ("w", "U")}[end]
    names: dict[int, sp.Expr] = {}
    known: dict[sp.Expr, sp.Expr] = {}

    def polynomial(number: int, chances: Sequence[Any]) -> sp.Expr:
        return _sum([(chance, z**level) for chance, level in zip(chances, levels[number], strict=True)])

    def named(number: int, reason: str, value: sp.Expr, *parts: Any) -> None:
        """Like parts and like joins share one name, and are shown once."""
        if value not in known:
            known[value] = sp.Function(f"{letter}_{len(known) + 1}")(z)
            define(reason, known[value], value, *parts)
        names[number] = known[value]

    def watch(step: BilinearStep, left: Any, right: Any, out: Sequence[Any]) -> None:
        number = next(numbers)
        meetings = [
            (k, left[i], right[j]) for i, row in enumerate(step[3]) for j, k in zip(*row, strict=True)
        ]
        if not (levels[number] and all(level.is_finite is not False for level in levels[number])):
            for entry, total in enumerate(out):
                products = _sum([(a, b) for k, a, b in meetings if k == entry])
                record(
                    "given the states of the shared parts, the probability of one level is",
                    products,
                    sp.S(total),
                )
            return
        products, fresh = _sum([(a, b, z ** levels[number][k]) for k, a, b in meetings]), len(known)
        if step[0] in names and step[1] in names:
            rule = _RULES.get(layout.rules.get(number, ""), "the operator's result on their levels")
            reason = f"join {{}} and {{}}: give each pair of terms {rule}, and collect like powers of {{}}:"
            named(number, reason, products, names[step[0]], names[step[1]], z)
        else:
            named(
                number, "sum over the states of the shared parts, and collect like powers of {}:", products, z
            )
        if len(known) > fresh:
            record("", names[number], polynomial(number, out))

    with section():
        for number, chances in enumerate(masses):
            if all(level.is_finite is not False for level in levels[number]):
                named(
                    number,
                    "" if known else "the generating functions of the parts are",
                    polynomial(number, chances),
                )
        chances = plan.run(masses, sp.S.One, watch)
        for place, (weights, answer) in enumerate(zip(questions, answers, strict=True)):
            measure = unused_symbol(result if len(answers) == 1 else f"{result}_{place + 1}", taken)
            counted = all(weight in (0, 1) for weight in weights)
            reason = (
                "add the coefficients of the levels that count:"
                if counted
                else "weight each coefficient by what its level is worth:"
            )
            define("" if place else reason, measure, _sum([*zip(weights, chances, strict=True)]))
            record("", measure, answer)


def _sum(terms: Sequence[Sequence[Any]]) -> sp.Expr:
    """A sum of products as it stands, less the terms that are 0 and the factors that are 1."""
    factors = ([factor for factor in term if factor != 1] for term in terms if 0 not in term)
    return sp.Add(*(sp.Mul(*each, evaluate=False) for each in factors), evaluate=False)
