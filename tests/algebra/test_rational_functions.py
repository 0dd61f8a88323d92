"""The writer builds SymPy's trees directly, so they must be the ones that SymPy would build."""

import random

import sympy as sp

from symrel.algebra.rational_functions.field import Field


def rebuilt(expr):
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr


def test_written_formulas_are_canonical():
    symbols, chance = (*sp.symbols("a b lambda", positive=True), sp.Dummy("s")), random.Random(1)
    field = Field(symbols, 999)

    def polynomial():
        powers = [chance.choice(symbols) ** chance.randint(0, 2) for _ in range(chance.randint(1, 3))]
        weights = [1, -1, 2, sp.Rational(3, 2)]
        return field.read(sum(chance.choice(weights) * x * chance.choice([1, *symbols]) for x in powers))

    for _ in range(150):
        bottoms = [polynomial() for _ in range(chance.randint(0, 3))]
        values = [polynomial() * polynomial() / bottom for bottom in bottoms if bottom]
        for written in [*map(field.write, values), field.write_sum(values)]:
            assert written == rebuilt(written)
