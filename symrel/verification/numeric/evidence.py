"""The verdict that a set of readings supports, in words."""

from __future__ import annotations

from collections.abc import Collection

from symrel.notation.reports.blocks import Phrase, assignments, parts_of
from symrel.numerics.arithmetic import balls
from symrel.verification.data import with_items
from symrel.verification.numeric.probe import Outcome, Reading
from symrel.verification.numeric.values import is_nonzero, shown_value
from symrel.verification.verdict import Verdict


def agreement(readings: Collection[Reading], certified: bool) -> Verdict:
    """The verdict that the sides agree, with the evidence of these readings."""
    equal = [reading for reading in readings if reading.outcome is Outcome.EQUAL]
    digits = min(reading.bits for reading in equal) * 3 // 10
    reason = f"equal to {digits} digits"
    if equal[0].point:
        reason += f" at {len(equal)} point{'s' * (len(equal) > 1)}"
    if not certified:
        reason += ", by quadrature or another estimate"
    notes = []
    if left := [reading.point for reading in readings if reading.outcome is not Outcome.EQUAL]:
        example = parts_of(assignments(with_items(left[0])))
        words = f"Points left out, as a side has no real value that could be computed: {len(left)}, such as "
        notes.append(Phrase.of([words, *example, "."]))
    return Verdict(
        "agrees", reason, points=len(equal), digits=digits, certified=certified, notes=tuple(notes)
    )


def refutation(reading: Reading, readings: Collection[Reading], certified: bool) -> Verdict:
    """The verdict that the sides differ at one of the readings."""
    values = shown_value(reading.printed), shown_value(reading.derived)
    reason = "the two sides differ"
    if values[0] == values[1]:
        reason += f" by {shown_value(reading.gap, 3)}"
    if not certified:
        reason += ", far beyond the error estimate of the quadrature or limit"
    notes = []
    if reading.complex_sides:
        notes.append("A side is not real at this point.")
    if sum(each.outcome is Outcome.EQUAL for each in readings) > 1 and values[0] != values[1]:
        notes.append("The sides are equal at some other points; a narrower domain may make the claim hold.")
    return Verdict(
        "refuted",
        reason,
        counterexample=dict(reading.point),
        values=values,
        notes=tuple(notes),
        points=len(readings),
        digits=_common_digits(reading),
        certified=certified,
    )


def _common_digits(reading: Reading) -> int:
    if reading.gap is None or not is_nonzero(reading.derived):
        return 0
    return max(0, (balls.magnitude(reading.derived) - balls.magnitude(reading.gap)) * 3 // 10)
