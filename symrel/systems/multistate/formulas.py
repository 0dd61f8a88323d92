"""Weighted sums over a generating function's levels: exact numbers, readable formulas, or one node."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpq_mpoly_ctx

from symrel.algebra.integration.laplace import transform_at_zero
from symrel.algebra.packed import Packed
from symrel.algebra.rational_functions.field import TooLarge, rational
from symrel.errors import LimitError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.arithmetic.float_errors import ROUNDING, Estimate
from symrel.numerics.jets import Jet
from symrel.numerics.nodes import CompactNode
from symrel.systems.multistate.plan import BilinearStep, Plan, Vectors

# The factors in a formula that is returned as it is, and in one that `doit()` writes out.
READABLE, WRITABLE = 600, 100_000
# Python refuses to print an integer of more than about 14,000 bits.
_PRINTABLE_BITS = 12_000
_FEW = 24


def means(plan: Plan, masses: Vectors, questions: Vectors) -> list[sp.Expr]:
    """For each list of weights, Σ weight·P(level)."""
    if (exact := _exact(plan, masses, _PRINTABLE_BITS)) is not None:
        return [_weighted(*exact, weights) for weights in questions]
    flat = sp.Tuple(*(mass for vector in masses for mass in vector))
    found = [
        _written(plan, masses, weights, READABLE) if flat.free_symbols or len(flat) < READABLE else None
        for weights in questions
    ]
    return [
        LevelMean(plan.packed, sp.Tuple(*weights), flat) if formula is None else formula
        for formula, weights in zip(found, questions, strict=True)
    ]


def slopes(
    plan: Plan, masses: Vectors, weights: Sequence[sp.Expr], part: int, changes: Vectors
) -> list[sp.Expr]:
    """How the weighted sum moves with changes to one part's probabilities, in which it is linear."""
    found = []
    for change in changes:
        (value,) = means(plan, [*masses[:part], change, *masses[part + 1 :]], [weights])
        if isinstance(value, LevelMean):
            # In this form, all parts share one reverse pass.
            flat = [mass for vector in masses for mass in vector]
            before = sum(plan.sizes[:part])
            direction = [0] * before + list(change) + [0] * (len(flat) - before - len(change))
            value = LevelMean(plan.packed, sp.Tuple(*weights), sp.Tuple(*flat), sp.Tuple(*direction))
        found.append(value)
    return found


def _exact(plan: Plan, masses: Vectors, bits: int) -> tuple[list[int], int] | None:
    """Rational probabilities as integers over one denominator, which spares a gcd in every product."""
    if not all(mass.is_Rational for vector in masses for mass in vector):
        return None
    scales = [math.lcm(*(mass.q for mass in vector)) for vector in masses]
    if sum(map(math.log2, scales)) > bits:
        return None
    whole = [
        [mass.p * (scale // mass.q) for mass in vector] for vector, scale in zip(masses, scales, strict=True)
    ]
    return plan.run(whole), math.prod(scales)


def _weighted(counts: Sequence[int], scale: int, weights: Sequence[sp.Expr]) -> sp.Expr:
    totals: dict[sp.Expr, int] = {}
    for weight, count in zip(weights, counts, strict=True):
        if weight is not sp.S.Zero:
            totals[weight] = totals.get(weight, 0) + count
    return sp.Add(*(weight * sp.Rational(count, scale) for weight, count in totals.items()))


def _dot(weights: Sequence[Any], values: Sequence[Any]) -> Any:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


class _Length:
    """Stands for a nested formula, to count its factors before it is built."""

    def __init__(self, factors: int) -> None:
        self.factors = factors

    def __add__(self, other: _Length | int) -> _Length:
        return self if isinstance(other, int) else _Length(self.factors + other.factors)

    __radd__ = __mul__ = __rmul__ = __add__


def _nested_length(plan: Plan, weights: Sequence[sp.Expr], most: float = math.inf) -> float:
    """The factors in the nested formula of a pruned plan; infinite as soon as they pass `most`."""

    def total(lengths: Iterable[Any]) -> int:
        return sum(length.factors for length in lengths if isinstance(length, _Length))

    def watch(step: BilinearStep, left: Any, right: Any, out: Sequence[Any]) -> None:
        if total(out) > most:
            raise TooLarge

    try:
        lengths = plan.run([[_Length(1)] * size for size in plan.sizes], watch=watch)
    except TooLarge:
        return math.inf
    return total(length for length, weight in zip(lengths, weights, strict=True) if weight != 0)


def _written(plan: Plan, masses: Vectors, weights: Sequence[sp.Expr], limit: int) -> sp.Expr | None:
    """The sum multiplied out, or nested if that is much shorter; None if both are long."""
    plan = plan.pruned(weights)
    nested = _nested_length(plan, weights, 10 * limit)
    # Like terms can shorten a long formula only if the parts have few distinct probabilities.
    if nested < math.inf or len({x for vector in masses for x in vector if not x.is_Rational}) <= _FEW:
        with suppress(TooLarge):
            return _multiplied_out(plan, masses, weights, int(min(limit, 3 * nested + 20)))
    return sp.S.Zero + _dot(weights, plan.run(masses)) if nested <= limit else None


def _multiplied_out(plan: Plan, masses: Vectors, weights: Sequence[sp.Expr], limit: int) -> sp.Expr:
    """Each distinct probability is an unknown of its own, so that 1 - p stays whole and nothing cancels."""
    unknowns = list(dict.fromkeys(x for vector in (*masses, weights) for x in vector if not x.is_Rational))
    ring = fmpq_mpoly_ctx.get(("x", len(unknowns)), "lex")
    generators = dict(zip(unknowns, ring.gens(), strict=True))

    def read(vector: Sequence[sp.Expr]) -> list[Any]:
        return [ring.constant(fmpq(x.p, x.q)) if x.is_Rational else generators[x] for x in vector]

    def watch(step: BilinearStep, left: Any, right: Any, out: Sequence[Any]) -> None:
        if sum(len(value) for value in out if not isinstance(value, int)) > 2 * limit:
            raise TooLarge

    terms = list(_dot(read(weights), plan.run([read(vector) for vector in masses], watch=watch)).terms())
    powers = [[(x, int(n)) for x, n in zip(unknowns, exponents, strict=True) if n] for exponents, _ in terms]
    if sum(map(len, powers)) > limit or any(c.height_bits() > max(_PRINTABLE_BITS, limit) for _, c in terms):
        raise TooLarge
    return sp.Add(
        *(sp.Mul(rational(c), *(x**n for x, n in each)) for (_, c), each in zip(terms, powers, strict=True))
    )


def _along(
    plan: Plan, weights: Sequence[Any], masses: Sequence[Any], directions: Sequence[Sequence[Any]]
) -> Any:
    """The weighted sum, differentiated along each of the directions."""
    if directions:
        orders = [1] * len(directions)
        masses = [
            Jet.moving(mass, enumerate(rates), orders)
            for mass, *rates in zip(masses, *directions, strict=True)
        ]
    chances = plan.run(plan.split(masses))
    if directions:
        chances = [chance.derivative() if isinstance(chance, Jet) else 0 for chance in chances]
    return _dot(weights, chances)


_plan = lru_cache(maxsize=16)(Plan.unpacked)


@lru_cache(maxsize=8)
def _chances(packed: Packed, masses: BallKey) -> list[Ball]:
    return _plan(packed).run(_plan(packed).split([*map(balls.inexact, masses.values)]))


@lru_cache(maxsize=8)
def _gradient(packed: Packed, masses: BallKey, weights: BallKey) -> list[Ball]:
    return _plan(packed).gradient(_plan(packed).split([*map(balls.inexact, masses.values)]), weights.values)


class LevelMean(CompactNode):
    """Σ weight·P(level) for a large system, or a derivative of it, at the cost of one pass over the plan.

    args: the packed plan, the weights, all the parts' probabilities, and the directions of any derivatives.
    """

    is_extended_real = True

    def __new__(cls, packed: Packed, weights: sp.Tuple, masses: sp.Tuple, *directions: sp.Tuple) -> sp.Expr:
        if any(all(value == 0 for value in vector) for vector in (weights, *directions)):
            return sp.S.Zero
        plan = _plan(packed)
        if not directions and (exact := _exact(plan, plan.split(masses), _PRINTABLE_BITS)) is not None:
            return _weighted(*exact, weights)
        return super().__new__(cls, packed, weights, masses, *directions)

    def _split(self, values: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any], list[Sequence[Any]]]:
        first, count = len(self.args[1]), len(self.args[2])
        masses, *directions = (values[i : i + count] for i in range(first, len(values), count))
        return values[:first], masses, directions

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        values = [balls.real_part(value) for value in values]
        if not all(map(balls.is_finite, values)):
            return UNDEFINED
        packed, (weights, masses, directions) = self.args[0], self._split(values)
        if not directions:
            return fmpq(0) + _dot(weights, _chances(packed, BallKey(masses)))
        if len(directions) == 1:
            return fmpq(0) + _dot(directions[0], _gradient(packed, BallKey(masses), BallKey(weights)))
        return arb(0) + _along(_plan(packed), weights, [*map(balls.inexact, masses)], directions)

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        """The same sum over the inputs' sizes bounds both their errors and the rounding."""
        plan = _plan(self.args[0])
        numbers = [np.asarray(x.value, dtype=np.longdouble)[()] for x in values]
        sizes = [abs(number) for number in numbers]
        raised = [size * (1 + np.longdouble(x.error)) for size, x in zip(sizes, values, strict=True)]
        value, size, top = (_along(plan, *self._split(each)) for each in (numbers, sizes, raised))
        depth = sum(len(rows) * max(len(row[0]) for row in rows) for *_, rows in plan.steps) + len(values)
        rounding = 2 * (len(self.args) - 2) * depth * np.finfo(np.longdouble).eps
        error = (top - size + rounding * top + 1e-300) / np.abs(value)
        return Estimate(np.float64(value), np.float64(error) + ROUNDING)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        found = {
            value: value.diff(x) if x in value.free_symbols else sp.S.Zero for value in set(self.operands)
        }
        packed, weights, masses, *directions = self.args
        by_weights, by_masses, *by_directions = (
            sp.Tuple(*map(found.get, vector)) for vector in self.args[1:]
        )
        variants = [(by_weights, masses, *directions), (weights, masses, *directions, by_masses)]
        variants += [
            (weights, masses, *directions[:i], each, *directions[i + 1 :])
            for i, each in enumerate(by_directions)
        ]
        return sp.Add(*(LevelMean(packed, *variant) for variant in variants))

    def doit(self, **hints: Any) -> sp.Expr:
        """The same value as a plain formula, or a LimitError that gives its size."""
        plan, (weights, masses, directions) = _plan(self.args[0]), self._split(self.operands)
        steps = [sp.Dummy() for _ in directions]
        moving = [mass + _dot(steps, slopes) for mass, *slopes in zip(masses, *directions, strict=True)]
        if (formula := _written(plan, plan.split(moving), weights, WRITABLE)) is None:
            digits = int(math.log10(_nested_length(plan.pruned(weights), weights)))
            raise LimitError(
                f"written out, this result has about 10^{digits} factors, and the limit is {WRITABLE:,}; "
                "leave it compact: evaluate, lambdify, diff and subs work on it as it is"
            )
        return formula.diff(*steps).xreplace(dict.fromkeys(steps, sp.S.Zero)) if steps else formula

    def _eval_half_line_integral(self, t: sp.Symbol) -> sp.Expr | None:
        plan, (weights, masses, directions) = _plan(self.args[0]), self._split(self.operands)
        formula = None if directions else _written(plan, plan.split(masses), weights, 10 * READABLE)
        return None if formula is None else transform_at_zero(formula, t)

    def _shown(self, show: Any, dots: str) -> tuple[str, str]:
        symbols = sorted(self.free_symbols, key=sp.default_sort_key)
        names = map(show, symbols) if len(symbols) < 6 else [*map(show, symbols[:2]), dots, show(symbols[-1])]
        order = len(self.args) - 3
        return f"{len(self.args[0].content[0])} parts" + f", derivative {order}" * bool(order), ", ".join(
            names
        )

    def _sympystr(self, printer: Any) -> str:
        return "Expectation[{}]({})".format(*self._shown(printer._print, "..."))

    def _tex(self, printer: Any) -> str:
        label, symbols = self._shown(printer._print, r"\ldots")
        return rf"E_{{\text{{{label}}}}}" + (rf"\left({symbols}\right)" if symbols else "")
