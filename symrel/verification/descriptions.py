"""What the report on a verdict says, as blocks and as data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.tidying import is_small
from symrel.errors import SymrelError
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import Block, Formula, Inline, Paragraph, Table, assignments, parts_of
from symrel.notation.writing import latex
from symrel.numerics.evaluation.evaluate import enclose
from symrel.uncertainty.interval import Interval
from symrel.uncertainty.vertexwise import Vertexwise
from symrel.verification.numeric.values import shown_value

if TYPE_CHECKING:
    from symrel.verification.verdict import Verdict

_LONGEST_CELL = 26
FORMULA = "formula"
COLUMNS = ("printed", "derived", "verdict")
WORDS = {"refuted": "does not follow", "error": "cannot be checked", "unchecked": "derived only"}


def describe_verdict(verdict: Verdict) -> list[Block]:
    """The status and its reason, how the formulas were read, and the evidence."""
    blocks: list[Block] = [Paragraph("", (f"{verdict.status}: {verdict.reason}",))]
    if not verdict.parts and verdict.values and isinstance(verdict.printed, str):
        blocks += [
            Paragraph(label, (text,))
            for label, text in zip(("Printed", "Derived"), verdict.values, strict=True)
        ]
    return [*blocks, *evidence(verdict)]


def word(verdict: Verdict) -> str:
    return WORDS.get(verdict.status, verdict.status) + (f" ({verdict.rounding})" if verdict.rounding else "")


def is_numeric(verdict: Verdict) -> bool:
    return all(map(is_numeric, verdict.parts)) if verdict.parts else isinstance(verdict.printed, str)


def verdict_cells(verdict: Verdict) -> tuple[Inline, Inline, str]:
    if isinstance(verdict.printed, tuple) and is_numeric(verdict):
        printed, derived = (", ".join(str(verdict_cells(p)[side]) for p in verdict.parts) for side in (0, 1))
        return printed, derived, word(verdict)
    if verdict.parts:
        return FORMULA, FORMULA, word(verdict)
    if is_numeric(verdict):
        return verdict.printed, verdict.values[1] if verdict.values else "none", word(verdict)
    return cell(verdict.printed), cell(verdict.derived), word(verdict)


def cell(value: Any) -> Inline:
    """A constant in decimals, a short formula as it is, and anything longer as a word."""
    if value is None:
        return ""
    if isinstance(value, Mapping):
        return f"{len(value)} entr{'y' if len(value) == 1 else 'ies'}"
    if (parts := components(value)) is not None:
        items = [cell(part) for part in parts]
        return (
            ", ".join(map(str, items)) if all(isinstance(i, str) and i != FORMULA for i in items) else FORMULA
        )
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_CELL else FORMULA
    try:
        expr = exact(value)
        if not expr.free_symbols:
            return shown_value(enclose(expr).ball)
    except SymrelError:
        return FORMULA
    return expr if is_small(expr, 2 * _LONGEST_CELL) and len(plain(expr)) <= _LONGEST_CELL else FORMULA


def evidence(verdict: Verdict) -> Iterator[Block]:
    if isinstance(verdict.printed, sp.Basic):
        yield Formula("Read as", verdict.printed)
        if isinstance(verdict.derived, sp.Basic) and verdict.derived != verdict.printed:
            yield Formula("Derived", verdict.derived)
    if verdict.parts:
        yield from describe_parts(verdict)
    else:
        yield from [Paragraph("For", parts_of(verdict.domain))] * bool(verdict.domain)
        yield from counterexample(verdict)
        yield from (Paragraph("Hint", parts_of(hint)) for hint in verdict.hints if hint.kind != "digits")
    yield from (Paragraph("Note", parts_of(note)) for note in verdict.notes)


def counterexample(verdict: Verdict) -> Iterator[Block]:
    """Where two formulas differ, and their values there."""
    if verdict.status == "refuted" and (verdict.counterexample or verdict.values) and not is_numeric(verdict):
        found = ["at ", *parts_of(assignments(verdict.counterexample))] if verdict.counterexample else []
        if verdict.values:
            found.append(
                " " * bool(found) + "the printed side is {} and the derived {}".format(*verdict.values)
            )
        yield Paragraph("Counterexample", tuple(found))


def describe_parts(verdict: Verdict) -> Iterator[Block]:
    # Numbers share a table, except in a chain of formulas, whose links keep their order.
    in_order = not is_numeric(verdict) and verdict.parts[:1] and verdict.parts[0].label.startswith("link")
    numeric = [part for part in verdict.parts if is_numeric(part) and not in_order]
    if numeric:
        yield Table(("entry", *COLUMNS), tuple((part.label, *verdict_cells(part)) for part in numeric))
    for part in numeric:
        hints = [hint for hint in part.hints if hint.kind != "digits"]
        yield from (Paragraph(f"Hint ({part.label})", parts_of(hint)) for hint in hints)
    for part in (part for part in verdict.parts if in_order or not is_numeric(part)):
        yield Paragraph(part.label, (f"{part.status}; {part.reason}",))
        yield from describe_verdict(part)[1:]


def verdict_data(verdict: Verdict) -> dict[str, Any]:
    names = "status reason label domain values notes points digits rounding certified"
    point = verdict.counterexample
    return {
        **{name: getattr(verdict, name) for name in names.split()},
        "printed": value_data(verdict.printed),
        "derived": value_data(verdict.derived),
        "counterexample": None if point is None else {str(key): plain(value) for key, value in point.items()},
        "hints": [
            {"kind": h.kind, "text": str(h), "corrected": value_data(h.corrected)} for h in verdict.hints
        ],
        "parts": [verdict_data(part) for part in verdict.parts],
    }


def value_data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): value_data(item) for key, item in value.items()}
    if (parts := components(value)) is not None:
        return [value_data(part) for part in parts]
    if isinstance(value, sp.Basic):
        return {"text": plain(value), "latex": latex(value, width=None)}
    return None if value is None else str(value)


def components(value: Any) -> tuple[Any, ...] | None:
    """The ends of an interval, the vertices of a fuzzy number or the items of a tuple; otherwise None."""
    value = getattr(value, "vertices", value)
    return tuple(value) if isinstance(value, tuple | list | Interval | Vertexwise | sp.Tuple) else None
