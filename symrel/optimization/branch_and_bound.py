"""Branch and bound: enclose the least or greatest value of a formula over a box."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import count

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.work import Budget
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls, intervals
from symrel.numerics.arithmetic.balls import INFINITY, Ball
from symrel.numerics.arithmetic.intervals import Span
from symrel.numerics.quadrature.integrator import estimating
from symrel.optimization.box_bounds import BoxBounds, Objective, box_key, exact_end, place
from symrel.optimization.corners import Move, moved

# A box this much narrower than the whole, which still has no finite bound, is taken to hold a pole.
_NARROWEST = fmpq(1, 2**48)
# Once the tolerance is met, this many more boxes for each variable may still find the exact point.
_POLISH = 4
_MAX_EXTRA_BITS = 4096
# A box may cost a millisecond or a second, so their count alone does not end a search in good time.
WORK = 8_000_000

Cell = dict[sp.Symbol, Span]


@dataclass(frozen=True)
class Optimum:
    """The extreme lies between `bound` and `reached`, a value that the formula takes or approaches."""

    bound: Ball
    reached: Ball
    # The way to the point where the extreme is, if that was proved.
    moves: tuple[Move, ...] | None = None
    # Why the two are further apart than the tolerance, if they are.
    shortfall: str = ""
    out_of_work: bool = False


@dataclass(frozen=True, order=True)
class _QueuedBox:
    bound: Ball
    # Among equal bounds the newest box goes first, so that a pole is reached quickly.
    age: int
    cell: Cell = field(compare=False)
    objective: Objective = field(compare=False)
    moves: tuple[Move, ...] = field(compare=False)
    survey: BoxBounds = field(compare=False)


def working_bits(objective: Objective, cell: Cell, tolerance: arb) -> int:
    """A precision at which the formula keeps the bits that the search needs, despite its cancellation."""
    asked = max(1, -balls.magnitude(tolerance))
    wanted = 3 * asked + 40 if objective.program.certified else asked + 24
    bits, most = wanted + 16, wanted + (_MAX_EXTRA_BITS if objective.program.certified else 128)
    point = {**_typical(cell), **objective.constants}
    while all(map(balls.is_exact, point.values())) and 2 * bits <= most:
        with balls.precision(bits):
            value = objective.program.on_balls([point[x] for x in objective.program.inputs])[0]
        if balls.accuracy(value) >= wanted - 16:
            return bits
        bits *= 2
    # Either the value is 0 there, or there is none.
    return wanted + 16


class BranchAndBound:
    """Finds the least value of `sense` times the formula, at flint's working precision."""

    def __init__(
        self, objective: Objective, cell: Cell, sense: int, tolerance: arb, work: float = WORK
    ) -> None:
        self.work = Budget(work)
        self.whole, self.sense, self.tolerance = cell, sense, tolerance
        self.best, self.noise, self.scale = INFINITY, arb(0), arb(0)
        # The least that any point seen, and any point but the witness, may be worth.
        self.floor = self.runner_up = INFINITY
        self.witness: tuple[Move, ...] = ()
        # The points that were as good as any when they were seen, each after the least that it may be worth.
        self.contenders: list[tuple[Ball, Cell]] = []
        self.queue: list[_QueuedBox] = []
        self.seen: set[tuple[object, ...]] = set()
        self.ages, self.boxes = count(0, -1), 0
        given = tuple(Move(x, exact_end(span.lower), 1) for x, span in cell.items() if span.is_point)
        entry = self._on_face(_QueuedBox(-INFINITY, 0, cell, objective, (), BoxBounds()), given)
        for side in (0, 1):
            self._sample(entry, {x: span[side] for x, span in cell.items()})
        self._consider(entry)

    @estimating()
    def run(self, budget: int) -> Optimum:
        """Split the most promising box until the tolerance is met, or the boxes or the work run out."""
        polish, shortfall = _POLISH * len(self.whole), ""
        while self.queue and self.queue[0].bound < self.best:
            entry = self.queue[0]
            x, spent = self._to_split(entry), self._spent(budget)
            if self._is_tight(entry.bound):
                polish -= 1
                if polish < 0 or x is None or spent:
                    break
            elif x is None:
                shortfall = f"the formula has a pole, or cannot be bounded, near {place(_centre(entry.cell))}"
                break
            elif spent or self.best - entry.bound <= 8 * self.noise:
                shortfall = spent or "rounding is too coarse"
                break
            heapq.heappop(self.queue)
            lower, upper, _ = entry.cell[x]
            middle = _middle(entry.cell[x])
            # An endless part goes in first, and so comes out after a bounded one that is as promising.
            for part in sorted(
                [Span(lower, middle, True), Span(middle, upper, True)], key=lambda p: p.is_bounded
            ):
                self._consider(replace(entry, cell={**entry.cell, x: part}))
        rivals = [entry.bound for entry in self.queue if not entry.bound >= self.best]
        bound = reduce(intervals.lesser, rivals, self.floor)
        moves = None if rivals or self.runner_up < self.best or self.best == INFINITY else self.witness
        return Optimum(
            self.sense * bound,
            self.sense * self.best,
            moves,
            shortfall,
            bool(shortfall) and self.work.exhausted,
        )

    def places(self) -> list[Cell]:
        """After `run`, the points and boxes that may hold the extreme."""
        found = [*self.contenders, *((entry.bound, entry.cell) for entry in self.queue)]
        return [cell for least, cell in found if not least > self.best]

    def _spent(self, budget: int) -> str:
        """How the budget ran out, if it has."""
        if self.boxes >= budget:
            return f"the budget of {budget} boxes ran out"
        return f"the budget ran out after {self.boxes} costly boxes" if self.work.exhausted else ""

    def _is_tight(self, bound: Ball) -> bool:
        gap = self.best - bound
        if not balls.is_finite(gap):
            return False
        # An extreme of 0 has no relative error, so it is judged against the formula's other values.
        return bool(
            gap <= self.tolerance * abs(arb(self.best)).min(abs(arb(bound)))
            or gap <= self.tolerance**3 * self.scale
        )

    def _consider(self, entry: _QueuedBox) -> None:
        """Shrink a box as far as its slopes allow, and queue it unless it cannot hold the extreme."""
        while (key := (id(entry.objective), *box_key(entry.cell))) not in self.seen:
            self.seen.add(key)
            if all(span.is_point for span in entry.cell.values()):
                self._reach(entry)
                return
            self.boxes += 1
            survey = entry.objective.survey(entry.cell, entry.survey.route)
            own = survey.value.lower if self.sense > 0 else -survey.value.upper
            entry = replace(
                entry, bound=intervals.greater(entry.bound, own), age=next(self.ages), survey=survey
            )
            if entry.bound >= self.best:
                return
            sides = {x: 1 if self.sense * trend >= 0 else -1 for x, trend in survey.trends.items()}
            ends = {x: entry.cell[x][side < 0] for x, side in sides.items()}
            if any(ends[x] != self.whole[x][sides[x] < 0] for x in survey.steep):
                # The formula goes on falling beyond this box, into a neighbour.
                return
            if sides:
                entry = self._on_face(entry, tuple(Move(x, exact_end(ends[x]), sides[x]) for x in sides))
                continue
            self._sample(entry, _centre(entry.cell))
            if survey.leaning:
                corner = {
                    x: span[self.sense * survey.leaning.get(x, 0) < 0] for x, span in entry.cell.items()
                }
                self._sample(entry, corner | survey.guesses.get(self.sense, {}))
            narrower = {
                x: Span(a, b, a != b) for x, (bend, a, b) in survey.turns.items() if bend == self.sense
            }
            if not narrower or entry.bound >= self.best or self._is_tight(entry.bound) or self.work.exhausted:
                heapq.heappush(self.queue, entry)
                return
            entry = replace(entry, cell=entry.cell | narrower)

    def _on_face(self, entry: _QueuedBox, moves: tuple[Move, ...]) -> _QueuedBox:
        """Fix some variables. Where the formula then has no value at all, its limit takes its place."""
        cell = entry.cell | {x: Span(balls.to_ball(value), balls.to_ball(value)) for x, value, _ in moves}
        entry = replace(entry, cell=cell, moves=entry.moves + moves)
        point = _typical(cell)
        is_infinite = any(move.value.is_infinite for move in moves)
        if moves and (is_infinite or not balls.is_finite(entry.objective.at(point))):
            formula = moved(entry.objective.formula, entry.moves)
            entry = replace(entry, objective=entry.objective.restricted(formula), survey=BoxBounds())
            if formula.is_infinite:
                cell = {x: Span(point[x], point[x]) for x in cell}
                entry = replace(entry, cell=cell)
        return entry

    def _reach(self, entry: _QueuedBox) -> None:
        point = _centre(entry.cell)
        value = entry.objective.at(point)
        if not (balls.is_finite(value) or balls.is_infinite(value)):
            raise EvaluationError(f"the formula has no value at {place(point)}; narrow the intervals")
        self._record(entry, point, value)

    def _sample(self, entry: _QueuedBox, point: Mapping[sp.Symbol, Ball]) -> None:
        if all(balls.is_finite(value) or entry.cell[x].is_point for x, value in point.items()):
            value = entry.objective.at(point)
            if balls.is_finite(value):
                self._record(entry, point, value)

    def _record(self, entry: _QueuedBox, point: Mapping[sp.Symbol, Ball], value: Ball) -> None:
        value = self.sense * value
        if balls.is_finite(value):
            self.scale = self.scale.max(abs(balls.inexact(value)).upper())
        fixed = {move.variable for move in entry.moves}
        moves = entry.moves + tuple(Move(x, exact_end(at), 1) for x, at in point.items() if x not in fixed)
        low, high = intervals.below(value), intervals.above(value)
        if not low > self.best:
            self.contenders.append((low, {x: Span(at, at) for x, at in point.items()}))
        if high < self.best:
            self.best, self.witness, self.runner_up = high, moves, self.floor
            self.noise = arb(0) if low == high else arb(high - low).abs_upper()
        elif {move[:2] for move in moves} != {move[:2] for move in self.witness}:
            self.runner_up = intervals.lesser(self.runner_up, low)
        self.floor = intervals.lesser(self.floor, low)

    def _to_split(self, entry: _QueuedBox) -> sp.Symbol | None:
        """The variable to split next; None for a box that is too narrow to hope for."""
        shares = {x: _share(span, self.whole[x]) for x, span in entry.cell.items() if not span.is_point}
        x = entry.survey.split if entry.survey.split in shares else None
        if x is None or (balls.is_finite(entry.bound) and shares[x] < _NARROWEST * max(shares.values())):
            x = max(shares, key=shares.__getitem__)
        return x if balls.is_finite(entry.bound) or shares[x] > _NARROWEST else None


def _share(span: Span, whole: Span) -> fmpq:
    """How wide a span is: beside its own size, or beside the whole range when it touches 0."""
    if not span.is_bounded:
        start = min((abs(end) for end in span[:2] if balls.is_finite(end)), default=fmpq(0))
        return fmpq(1) if start < 2**2048 else fmpq(0)
    width, size = span.upper - span.lower, min(abs(span.lower), abs(span.upper))
    share = width / (whole.upper - whole.lower if whole.is_bounded else 1 + size)
    return max(share, min(width / size, fmpq(1))) if size > 0 and span.trend else share


def _middle(span: Span) -> fmpq:
    """A short rational near the middle; near the geometric middle, for a span of many orders of magnitude."""
    lower, upper, _ = span
    if lower < 0 < upper and not span.is_bounded:
        return fmpq(0)
    if upper <= 0:
        return -_middle(intervals.negate(span))
    if not balls.is_finite(upper):
        return 2 * max(lower, lower**2) if lower > 0 else fmpq(1)
    if lower > 0 and upper > 4 * lower:
        return lower * 2 ** ((upper / lower).floor().bit_length() // 2)
    eighth = (upper - lower) / 8
    return intervals.simplest_between(lower + 3 * eighth, upper - 3 * eighth)


def _centre(cell: Cell) -> dict[sp.Symbol, Ball]:
    return {
        x: span.lower
        if span.is_point
        else (span.lower + span.upper) / 2
        if span.is_bounded
        else _middle(span)
        for x, span in cell.items()
    }


def _typical(cell: Cell) -> dict[sp.Symbol, Ball]:
    """A point inside that is unlikely to lie where two rates are equal, or on any other such surface."""
    point = _centre(cell)
    for n, (x, span) in enumerate(cell.items()):
        if not span.is_point:
            room = span.upper - point[x] if balls.is_finite(span.upper) else fmpq(1)
            point[x] += room * fmpq(1009, 7919 + 101 * n + 13 * n * n)
    return point
