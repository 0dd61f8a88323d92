"""Decide whether two formulas are equal on a domain: try to refute, then to prove, then search widely."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice

import sympy as sp

from symrel.algebra.breakpoints import free_parts, search_borders, switches
from symrel.algebra.work import Budget
from symrel.errors import EvaluationError
from symrel.notation.reports.blocks import assignments
from symrel.numerics.arithmetic import balls
from symrel.numerics.nodes import Computed
from symrel.verification.data import with_items
from symrel.verification.domain import Domain, Point
from symrel.verification.effort import CutShort, Effort, step
from symrel.verification.numeric import sampling
from symrel.verification.numeric.branches import branches
from symrel.verification.numeric.evidence import agreement, refutation
from symrel.verification.numeric.probe import Outcome, Probe, Reading
from symrel.verification.numeric.regions import Regions, unvisited_piece
from symrel.verification.numeric.values import Values, has_value, is_nonzero
from symrel.verification.proof.cases import vanishes_by_cases
from symrel.verification.proof.normal_form import NormalForm, normal_form
from symrel.verification.verdict import Verdict

_FIRST_LOOK = 2
_DEEP_BITS = 1500
_DEEPEST_BITS = 12_000
_PROVED = "the two sides have the same normal form"

Blur = Mapping[sp.Symbol, tuple[sp.Rational, int]]


def compare(
    printed: sp.Expr, derived: sp.Expr, domain: Domain, budget: Budget | None = None, blur: Blur | None = None
) -> Verdict:
    """The verdict on printed = derived. With `blur`, some symbols stand for floats, and nothing is proved."""
    if printed == derived and not blur:
        return Verdict("proved", "the two sides are the same formula")
    try:
        probe = Probe(printed, derived, domain.symbols, blur)
    except EvaluationError as error:
        form = normal_form(sp.Add(printed, -derived, evaluate=False), domain)
        if form is not None and form.expr == 0:
            return Verdict("proved", _PROVED)
        return Verdict("undecided", f"no proof was found, and {error}")
    search = _CounterexampleSearch(probe, [printed, derived], domain, budget or Effort().budget())
    try:
        return search.numeric_verdict() if blur else search.verdict()
    except CutShort as error:
        return Verdict("undecided", str(error))
    except EvaluationError as error:
        return Verdict("undecided", f"no proof was found, and {error}")


def sample_points(exprs: list[sp.Expr], domain: Domain, depth: int = 0) -> Iterator[Point]:
    """Points across the scales, as many and as far apart as formulas of this cost allow."""
    if any(expr.has(sp.Sum, sp.Product) for expr in exprs) or depth > 1:
        return sampling.scattered_points(domain, 2 if depth > 1 else 16, 1.2)
    heavy = depth or any(expr.has(Computed, sp.RootSum) for expr in exprs)
    count, decades = (8, 2.5) if heavy else (36, 9)
    return chain(sampling.scaled_points(domain, exprs), sampling.scattered_points(domain, count, decades))


class _CounterexampleSearch:
    """The readings so far, and the steps that add to them."""

    def __init__(self, probe: Probe, sides: list[sp.Expr], domain: Domain, budget: Budget) -> None:
        self._probe, self._sides, self._domain, self._budget = probe, sides, domain, budget
        self._readings: dict[tuple[sp.Rational, ...], Reading] = {}

    def verdict(self) -> Verdict:
        if found := self._visit(islice(sampling.simple_points(self._domain), _FIRST_LOOK)):
            return self._refuted(found)
        printed, derived = self._sides
        difference = sp.Add(printed, -derived, evaluate=False)
        form = normal_form(difference, self._domain)
        if form is not None and (form.expr == 0 or vanishes_by_cases(difference, self._domain)):
            return self._proved()
        residual = printed - derived if form is None else form.expr
        if residual.has(sp.nan):
            return self.numeric_verdict()
        self._probe.use_residual(residual)
        verdict = self.numeric_verdict(again=True)
        if verdict.status != "agrees":
            return verdict
        equal = [reading.point for reading in self._with(Outcome.EQUAL)]
        for branch, points in branches(difference, equal, self._domain).items():
            own = form if branch == difference else normal_form(branch, self._domain)
            own = own or NormalForm(sp.Add(*sp.Add.make_args(branch)), False)
            if (objection := self._objection(own, points)) is not None:
                return objection
        return verdict

    def numeric_verdict(self, again: bool = False) -> Verdict:
        domain = self._domain
        simple = list(islice(sampling.simple_points(domain), {0: 6, 1: 3}.get(self._probe.depth, 2)))
        if again and self._probe.depth == 0:
            self._readings.clear()
        listed = sampling.all_points(domain)
        starts = [*simple[:1], *sampling.scattered_points(domain, 2, 0)]
        regions = Regions(search_borders(self._sides), domain, self._budget)
        ends = (end for start in starts[:2] for end in sampling.end_points(domain, start))
        needed = listed if listed is not None else chain(simple, ends, regions.points(starts))
        found = self._visit(simple[:_FIRST_LOOK], _DEEP_BITS) or self._visit(needed)
        # With every piece seen, fewer scattered points only weaken what "agrees" reports.
        with suppress(CutShort):
            cost = max(self._probe.depth, not self._probe.certified)
            found = found or self._visit(sample_points(self._sides, domain, cost))
        unreal = self._with(Outcome.DIFFERENT) if self._probe.certified else []
        if unreal and not found:
            found = self._visit(sampling.small_points(domain))
        if found := found or self._weak_counterexample():
            return self._refuted(found)
        if unreal:
            where = assignments(with_items(unreal[0].point))
            reason = (
                f"equal where both sides are real, but not at {where}, where neither is; narrow the domain"
            )
            return Verdict("undecided", reason)
        equal = self._with(Outcome.EQUAL)
        if len(equal) < (1 if listed is not None else 3 if self._probe.depth else 6):
            return self._too_few(len(equal))
        if listed is None:
            piece = unvisited_piece(self._sides, [reading.point for reading in equal], regions, domain)
            if piece is not None:
                return Verdict("undecided", f"the sides could not be compared at any point where {piece}")
            if not regions.complete:
                return Verdict("undecided", "the formulas have too many pieces to visit them all")
        return agreement(self._readings.values(), self._probe.certified)

    def _visit(self, points: Iterable[Point], residual_bits: int = 0) -> Reading | None:
        """Read new points until one has two real values that differ."""
        for point in points:
            key = tuple(point[symbol] for symbol in self._domain.symbols)
            if key in self._readings:
                continue
            step(self._budget)
            reading = self._readings[key] = self._probe.at(point, residual_bits)
            if reading.outcome is Outcome.DIFFERENT and not (
                reading.complex_sides or self._diverges(reading)
            ):
                return reading
        return None

    def _diverges(self, reading: Reading) -> bool:
        return reading.gap is None and not self._probe.certified

    def _with(self, outcome: Outcome) -> list[Reading]:
        return [reading for reading in self._readings.values() if reading.outcome is outcome]

    def _weak_counterexample(self) -> Reading | None:
        """A point where a side is not real.

        Two complex values, or an integral that diverges or turns complex, usually just mark the edge of
        where the formulas are meant to be used. They refute only if the sides agree nowhere.
        """
        meant = not self._with(Outcome.EQUAL)
        for reading in sorted(self._with(Outcome.DIFFERENT), key=lambda reading: reading.complex_sides):
            if meant or (reading.complex_sides == 1 and self._probe.certified):
                return reading
            if reading.gap is not None and any(side.has(sp.I) for side in self._sides):
                return reading
        return None

    def _proved(self) -> Verdict:
        """A proof says nothing if the sides have no value anywhere, as when they divide by a hidden 0."""
        if self._probe.depth == 0 and any(span.lower is -sp.oo for span in self._domain.ranges.values()):
            self._visit(sampling.simple_points(self._domain))  # the later ones have negative values
        points = chain(sampling.simple_points(self._domain), sample_points(self._sides, self._domain, 1))
        while not any(has_value(r.printed) and has_value(r.derived) for r in self._readings.values()):
            if (point := next(points, None)) is None:
                return self._too_few(0)
            self._visit([point])
        if self._with(Outcome.DIFFERENT):
            return Verdict("undecided", "the normal forms are equal, but the computed values are not")
        return Verdict("proved", _PROVED)

    def _too_few(self, count: int) -> Verdict:
        tried = len(self._readings)
        for name in ("printed", "derived"):
            if tried and not any(has_value(getattr(reading, name)) for reading in self._readings.values()):
                return Verdict("undecided", f"the {name} side has no value that could be computed")
        return Verdict("undecided", f"the sides could be compared at only {count} of {tried} points")

    def _objection(self, form: NormalForm, points: list[Point]) -> Verdict | None:
        """Look harder at one smooth piece, whose difference is `form` and seemed to be 0 at `points`."""
        step(self._budget)
        if form.expr == 0 or form.expr.has(sp.nan):
            return None
        # Agreement says nothing of a term that was below the working precision at every point.
        sums = [node.args for node in free_parts([form.expr]) if node.is_Add]
        faint = _depths(sums, points, self._domain, self._probe.bits - 20)
        if self._probe.use_residual(form.expr):
            reachable = [(bits, point) for bits, point in faint if bits < _DEEPEST_BITS]
            for bits, point in [*reachable, *((0, point) for point in (points[0], *points[1:][-1:]))]:
                reading = self._probe.at(point, bits + _DEEP_BITS)
                if reading.outcome is Outcome.DIFFERENT:
                    return self._refuted(reading)
            faint = [pair for pair in faint if pair not in reachable]
        elif not self._domain.ranges:
            return None
        if form.faithful and not self._domain.conditions and not all(map(self._on_a_border, points)):
            return Verdict(
                "undecided", "the normal forms differ, but by too little to show at any point tried"
            )
        if faint:
            return Verdict(
                "undecided", "the values agree, but one term is too small to check at any point tried"
            )
        return None

    def _on_a_border(self, point: Point) -> bool:
        ends = [
            s - end
            for s, span in self._domain.stated.items()
            for end in (span.lower, span.upper)
            if end.is_finite
        ]
        borders = Values([*switches(self._sides), *ends], self._domain.symbols)
        return not all(map(is_nonzero, borders.at(point, self._probe.bits)))

    def _refuted(self, reading: Reading) -> Verdict:
        return refutation(reading, self._readings.values(), self._probe.certified)


def _depths(
    sums: list[tuple[sp.Expr, ...]], points: list[Point], domain: Domain, window: int
) -> list[tuple[int, Point]]:
    """For terms always over `window` bits below the largest in their sum: how far, at the best point."""
    terms = Values([term for group in sums for term in group], domain.symbols)
    best: dict[int, tuple[int, Point]] = {}
    for point in points:
        values = iter(enumerate(terms.at(point, window + 20)))
        for group in sums:
            sizes = {
                i: balls.magnitude(value) for i, value in islice(values, len(group)) if is_nonzero(value)
            }
            for index, size in sizes.items():
                depth = max(sizes.values()) - size
                if index not in best or depth < best[index][0]:
                    best[index] = depth, point
        if all(depth <= window for depth, _ in best.values()):
            break
    return sorted((pair for pair in best.values() if pair[0] > window), key=lambda pair: -pair[0])[:3]
