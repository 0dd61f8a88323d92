"""Compare two formulas at a few ordinary points, which is enough to sort the many candidate claims.

A slip fails almost everywhere. An identity whose range the text leaves out fails only in places. So a
difference counts only if it shows at every point tried.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Literal

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symrel.algebra.work import spent
from symrel.numerics.caching import counted_cache
from symrel.verification.claims import WORK, values_at
from symrel.verification.domain import Point, satisfies

_COUNTS = "ijkrlcmnKMN"  # letters that usually count, with the usually smaller ones first
_TRIES = 40
_SLOW = (sp.Integral, sp.Limit, sp.Sum, sp.Product)


@dataclass(frozen=True)
class Evidence:
    """The sides are "equal" or "differ" at all of `points`, do "both", or have "no value"."""

    kind: Literal["equal", "differ", "both", "no value"]
    points: tuple[Point, ...] = ()
    # The two sides at the first point.
    values: tuple[float, float] = (0, 0)


def compare(
    left: sp.Expr,
    right: sp.Expr,
    conditions: Iterable[sp.Basic],
    positive: Sequence[sp.Expr] = (),
    *,
    quick: bool = False,
) -> Evidence:
    """Points count only where each of `positive` is so. With `quick`, one difference is enough."""
    if left == right:
        return Evidence("equal")
    return _compared(left, right, tuple(conditions), tuple(positive), quick)


@counted_cache(256)
def _compared(
    left: sp.Expr,
    right: sp.Expr,
    conditions: tuple[sp.Basic, ...],
    positive: tuple[sp.Expr, ...],
    quick: bool,
) -> Evidence:
    slow = any(side.has(*_SLOW) for side in (left, right))
    wanted = (3, 5) if slow else (5, 8)
    same, different, values, zeros = [], [], [], 0
    for point, (a, b) in tabulate([left, right], conditions, positive, WORK // 4 if quick else WORK):
        if a.is_zero() and b.is_zero():
            zeros += 1
        elif are_close(a, b):
            same.append(point)
        else:
            different.append(point)
            values.append((float(a), float(b)))
        if (different and (same or quick)) or len(same) == wanted[0] or len(different) == wanted[1]:
            break
    needed = 2 if left.free_symbols | right.free_symbols else 1
    if different and (quick or same or len(different) >= needed):
        return Evidence("both" if same else "differ", tuple(different), values[0])
    return Evidence(
        "equal" if len(same) >= needed or (zeros > 4 and not different) else "no value", tuple(same)
    )


def are_close(a: arb, b: arb) -> bool:
    return bool(a.overlaps(b) or abs(a.mid() - b.mid()) <= 1e-9 * (abs(a.mid()) + abs(b.mid())))


def tabulate(
    exprs: Sequence[sp.Expr],
    conditions: Iterable[sp.Basic],
    positive: Sequence[sp.Expr] = (),
    waste: int = WORK // 2,
) -> Iterator[tuple[Point, list[arb]]]:
    """The points at which all the formulas have real values, with those values.

    It gives up once `waste` has been spent on points that have none.
    """
    everything = [*positive, *sorted(exprs, key=lambda expr: expr.has(*_SLOW))]
    data, conditions = data_in(everything), tuple(conditions)
    for point in sample_points(everything, conditions):
        values, before = {}, spent()
        for expr in everything:
            value = values_at([expr], [point], data, conditions=conditions)[0][0]
            if value is None or (expr in positive and not value > 0):
                waste -= spent() - before
                break
            values[expr] = value
        else:
            yield point, [values[expr] for expr in exprs]
        if waste < 0:
            return


def data_in(exprs: Iterable[sp.Basic]) -> set[sp.FunctionClass]:
    """The sequences that have no formula, such as the observations x_i."""
    return {node.func for expr in exprs for node in expr.atoms(AppliedUndef) if is_sequence(node)}


def is_sequence(node: sp.Basic) -> bool:
    return isinstance(node, AppliedUndef) and node.name.endswith("_")


def integers_in(exprs: Iterable[sp.Basic]) -> set[sp.Symbol]:
    """The symbols that must be integers: those stated so, the ends of sums, and subscripts."""
    found: set[sp.Symbol] = set()
    for expr in exprs:
        for node in expr.atoms(sp.Sum, sp.Product, sp.Eq, sp.Contains, sp.Derivative, AppliedUndef):
            if isinstance(node, sp.Sum | sp.Product):
                ends = [end for _, *pair in node.limits for end in pair if not end.has(sp.floor, sp.ceiling)]
            elif isinstance(node, sp.Derivative):
                ends = [order for _, order in node.variable_count]
            elif is_sequence(node):
                ends = node.args[:1]
            else:
                ends = node.args[:1] if states_integer(node) else []
            found.update(*(end.free_symbols for end in ends))
    return found


def states_integer(condition: sp.Basic) -> bool:
    if isinstance(condition, sp.Contains):
        return bool(condition.args[1].is_subset(sp.Integers))
    return isinstance(condition, sp.Eq) and condition.has(sp.floor, sp.ceiling, sp.Mod, sp.frac)


def relevant(conditions: Iterable[sp.Basic], symbols: set[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """The conditions, one by one, that hold these symbols alone."""
    parts = (part for condition in conditions for part in sp.And.make_args(condition))
    return tuple(
        dict.fromkeys(
            c
            for c in parts
            if c.free_symbols and c.free_symbols <= symbols and not c.has(AppliedUndef, *_SLOW)
        )
    )


def sample_points(exprs: Sequence[sp.Expr], conditions: Sequence[sp.Basic]) -> Iterator[Point]:
    """Seeded points that meet the conditions. A symbol with no stated range is positive."""
    symbols = set[sp.Symbol]().union(*(expr.free_symbols for expr in exprs))
    kept = relevant(conditions, symbols)
    integers = frozenset(integers_in([*exprs, *kept]) & symbols)
    found = (_point(frozenset(symbols), integers, kept, i) for i in range(16 if symbols else 1))
    return islice((point for point in found if point is not None), 14)


def numeric_range(symbol: sp.Symbol, conditions: Iterable[sp.Basic]) -> tuple[float | None, float | None]:
    """The numbers between which the conditions hold the symbol."""
    lower, upper = stated_ends(symbol, conditions)
    lows, highs = ([float(end) for end in ends if end.is_number and end.is_finite] for ends in (lower, upper))
    return max(lows, default=None), min(highs, default=None)


def stated_ends(symbol: sp.Symbol, conditions: Iterable[sp.Basic]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The formulas that are stated to lie below the symbol, and above it."""
    lower, upper = [], []
    for relation in (part for condition in conditions for part in sp.And.make_args(condition)):
        if isinstance(relation, Relational) and not isinstance(relation, sp.Eq | sp.Ne):
            lower += [relation.lts] if relation.gts == symbol else []
            upper += [relation.gts] if relation.lts == symbol else []
    return lower, upper


@lru_cache(maxsize=4096)
def _point(
    symbols: frozenset[sp.Symbol],
    integers: frozenset[sp.Symbol],
    conditions: tuple[sp.Basic, ...],
    index: int,
) -> Point | None:
    ranges = {symbol: numeric_range(symbol, conditions) for symbol in symbols}
    # A count that the text does not call an integer is tried as one at most points.
    usual = {s for s in symbols if s.name in _COUNTS and ranges[s][1] is None and index % 4 != 3}
    counts = sorted(integers | usual, key=lambda s: (_COUNTS.find(s.name[0]), s.name))
    for attempt in range(_TRIES):
        point = {}
        for symbol in symbols:
            rng = random.Random(f"{symbol.name} {index} {attempt}")
            if symbol in counts:
                rank = counts.index(symbol) if attempt < 10 else rng.randrange(3)
                point[symbol] = _integer(rng, rank, *ranges[symbol])
            else:
                large = index == 1 if index < 2 and attempt < 3 else rng.random() < 0.5
                point[symbol] = _real(rng, large, attempt > 15, *ranges[symbol])
        try:
            if all(satisfies(point, condition) for condition in conditions):
                return point
        except TypeError:  # SymPy's refusal to order a value that is not real
            continue
    return None


def _integer(rng: random.Random, rank: int, lower: float | None, upper: float | None) -> sp.Rational:
    value = max(2, int(lower or 0) + 1) + 2 * min(rank, 3) + rng.randrange(2 if rank else 3) + bool(rank)
    return sp.Integer(value if upper is None or value < upper else int(upper) - rng.randrange(3))


def _real(
    rng: random.Random, large: bool, wide: bool, lower: float | None, upper: float | None
) -> sp.Rational:
    size = rng.uniform(1.1, 8 if wide else 2.9) if large else rng.uniform(0.03 if wide else 0.15, 0.9)
    if upper is None:
        value = max(lower or 0, 0) + size
    elif lower is None and upper <= 0:
        value = upper - size
    else:
        start = lower if lower is not None and (lower > 0 or upper <= 0) else 0
        value = start + min(upper - start, 4) * rng.uniform(0.12, 0.88)
    # Three digits make a short counterexample, and a last digit of 3 or 7 avoids special values.
    unit = (
        sp.Rational(1, 100)
        if abs(value) > 0.1 and (upper is None or upper - (lower or 0) > 0.5)
        else sp.Rational(1, 10**5)
    )
    return (10 * int(value / float(unit) / 10) + rng.choice((1, 3, 7, 9))) * unit
