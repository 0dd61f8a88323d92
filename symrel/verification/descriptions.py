"""What the report on a verdict or an audit says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.errors import SymrelError
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import (
    Block,
    Formula,
    Heading,
    Inline,
    Paragraph,
    Table,
    assignments,
    parts_of,
)
from symrel.numerics.evaluation.evaluate import enclose
from symrel.verification.audits.findings import AuditResult, Finding
from symrel.verification.numeric.values import shown_value
from symrel.verification.verdict import Verdict
from symrel.verification.verify import components

_LONGEST_CELL = 26
_FORMULA = "formula"
_COLUMNS = ("printed", "derived", "verdict")
_WORDS = {"refuted": "does not follow", "error": "cannot be checked", "unchecked": "derived only"}


def describe_verdict(verdict: Verdict) -> list[Block]:
    """The status and its reason, how the formulas were read, and the evidence."""
    blocks: list[Block] = [Paragraph("", (f"{verdict.status}: {verdict.reason}",))]
    if not verdict.parts and verdict.values and isinstance(verdict.printed, str):
        blocks += [
            Paragraph(label, (text,))
            for label, text in zip(("Printed", "Derived"), verdict.values, strict=True)
        ]
    return [*blocks, *_evidence(verdict)]


def describe_audit(result: AuditResult, brief: bool = False) -> list[Block]:
    """A line for each claim, then the detail of those that have any, unless `brief`."""
    audit = result.audit
    blocks: list[Block] = [Heading(str(audit.title), 1)]
    blocks += [Paragraph("", (str(text),)) for text in (audit.authors, audit.source) if text]
    rows = []
    for finding in result.findings:
        claim = finding.claim
        rows.append((f"{claim.place}: {claim.about}" if claim.about else claim.place, *cells(finding)))
    tally = Counter(
        "follows" if f.status in ("proved", "agrees") else row[-1]
        for f, row in zip(result.findings, rows, strict=True)
    )
    counts = "; ".join(f"{word}: {count}" for word, count in tally.items())
    blocks += [Table(("place", *_COLUMNS), tuple(rows)), Paragraph("", (f"{counts.capitalize()}.",))]
    for finding, row in zip(result.findings, rows, strict=True):
        if not brief and (detail := list(_detail(finding))):
            blocks += [Heading(str(row[0]), 2), *detail]
    return blocks


def describe_together(results: Sequence[AuditResult]) -> list[Block]:
    """A line for each audit, so that a long report ends on its outcome."""
    rows = []
    for result in results:
        statuses = Counter(finding.status for finding in result.findings)
        counts = [statuses["proved"] + statuses["agrees"], statuses["refuted"]]
        rows.append((str(result.audit.title), *map(str, [*counts, statuses.total() - sum(counts)])))
    return [
        Heading("All audits", 1),
        Table(("paper", "follows", "does not follow", "no verdict"), tuple(rows)),
    ]


def cells(finding: Finding) -> tuple[Inline, Inline, str]:
    """The printed value, the derived value and the verdict, each short enough for a table."""
    claim, verdict = finding.claim, finding.verdict
    if verdict is None:
        printed = "none" if claim.printed is None else _cell(claim.printed)
        if finding.derived is None:
            return printed, "none", "cannot be derived"
        return printed, _cell(finding.derived), _WORDS[finding.status]
    if isinstance(claim.printed, Mapping):
        good = sum(part.holds for part in verdict.parts)
        return _cell(claim.printed), f"{good} follow{'s' * (good == 1)}", _word(verdict)
    return _verdict_cells(verdict)


def _word(verdict: Verdict) -> str:
    word = _WORDS.get(verdict.status, verdict.status)
    return f"{word} ({verdict.rounding})" if verdict.rounding else word


def _is_numeric(verdict: Verdict) -> bool:
    return all(map(_is_numeric, verdict.parts)) if verdict.parts else isinstance(verdict.printed, str)


def _verdict_cells(verdict: Verdict) -> tuple[Inline, Inline, str]:
    if isinstance(verdict.printed, tuple) and _is_numeric(verdict):
        printed, derived = (", ".join(str(_verdict_cells(p)[side]) for p in verdict.parts) for side in (0, 1))
        return printed, derived, _word(verdict)
    if verdict.parts:
        return _FORMULA, _FORMULA, _word(verdict)
    if _is_numeric(verdict):
        return verdict.printed, verdict.values[1] if verdict.values else "none", _word(verdict)
    return _cell(verdict.printed), _cell(verdict.derived), _word(verdict)


def _cell(value: Any) -> Inline:
    """A constant in decimals, a short formula as it is, and anything longer as a word."""
    if value is None:
        return ""
    if isinstance(value, Mapping):
        return f"{len(value)} entr{'y' if len(value) == 1 else 'ies'}"
    if (parts := components(value)) is not None:
        items = [_cell(part) for part in parts]
        return (
            ", ".join(map(str, items))
            if all(isinstance(i, str) and i != _FORMULA for i in items)
            else _FORMULA
        )
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_CELL else _FORMULA
    try:
        expr = exact(value)
        if not expr.free_symbols:
            return shown_value(enclose(expr).ball)
    except SymrelError:
        return _FORMULA
    return expr if len(plain(expr)) <= _LONGEST_CELL else _FORMULA


def _detail(finding: Finding) -> Iterator[Block]:
    claim, verdict = finding.claim, finding.verdict
    if finding.error:
        lead = (
            "It cannot be derived from the stated inputs"
            if finding.derived is None
            else "It cannot be checked"
        )
        yield Paragraph(lead, (finding.error,))
    if verdict is None:
        if claim.printed is not None and _cell(claim.printed) == _FORMULA:
            yield Paragraph("Printed", (str(claim.printed),))
        yield from _derived_alone("Derived", finding.derived)
    else:
        if verdict.status == "refuted":
            yield Paragraph("It does not follow from the stated inputs", (verdict.reason,))
        elif verdict.status == "undecided" or not _is_numeric(verdict):
            yield Paragraph(verdict.status.capitalize(), (verdict.reason,))
        if not (verdict.holds and _is_numeric(verdict)) or isinstance(claim.printed, Mapping):
            yield from _evidence(verdict)
    yield from (Paragraph("Warning", (warning,)) for warning in finding.warnings)
    if claim.note:
        yield Paragraph("Note", (claim.note,))
    for reading in finding.readings:
        _, derived, word = cells(reading)
        if reading.error:
            yield Paragraph("Another reading", (f"{reading.label}: {word}: {reading.error}",))
            continue
        value = () if derived == _FORMULA else (derived, "; ")
        yield Paragraph("Another reading", (f"{reading.label}: ", *value, word))
        if isinstance(claim.printed, Mapping) and reading.verdict is not None:
            yield from _parts(reading.verdict)
        else:
            yield from _derived_alone("It gives", reading.derived)


def _derived_alone(label: str, value: Any) -> Iterator[Block]:
    """Whatever of a derived value its cell does not show."""
    if isinstance(value, Mapping):
        yield Table(("entry", "derived"), tuple((str(key), _cell(item)) for key, item in value.items()))
        for key, item in value.items():
            yield from _derived_alone(str(key), item)
    elif _cell(value) == _FORMULA and (parts := components(value)) is not None:
        for index, part in enumerate(parts, 1):
            named = f"{label} ({index} of {len(parts)})"
            yield Formula(named, part) if isinstance(part, sp.Basic) else Paragraph(named, (str(part),))
    elif isinstance(value, sp.Basic) and (value.free_symbols or _cell(value) == _FORMULA):
        yield Formula(label, value)
    elif _cell(value) == _FORMULA:
        yield Paragraph(label, (str(value),))


def _evidence(verdict: Verdict) -> Iterator[Block]:
    if isinstance(verdict.printed, sp.Basic):
        yield Formula("Read as", verdict.printed)
        if isinstance(verdict.derived, sp.Basic) and verdict.derived != verdict.printed:
            yield Formula("Derived", verdict.derived)
    if verdict.parts:
        yield from _parts(verdict)
        return
    if verdict.domain:
        yield Paragraph("For", parts_of(verdict.domain))
    if (verdict.counterexample or verdict.values) and not _is_numeric(verdict):
        found = ["at ", *parts_of(assignments(verdict.counterexample))] if verdict.counterexample else []
        if verdict.values:
            found.append(
                " " * bool(found) + "the printed side is {} and the derived {}".format(*verdict.values)
            )
        yield Paragraph("Counterexample", tuple(found))
    yield from (Paragraph("Hint", parts_of(hint)) for hint in verdict.hints if hint.kind != "digits")
    yield from (Paragraph("Note", parts_of(note)) for note in verdict.notes)


def _parts(verdict: Verdict) -> Iterator[Block]:
    numeric = [part for part in verdict.parts if _is_numeric(part)]
    if numeric:
        yield Table(("entry", *_COLUMNS), tuple((part.label, *_verdict_cells(part)) for part in numeric))
    for part in numeric:
        hints = [hint for hint in part.hints if hint.kind != "digits"]
        yield from (Paragraph(f"Hint ({part.label})", parts_of(hint)) for hint in hints)
    for part in (part for part in verdict.parts if not _is_numeric(part)):
        yield Paragraph(part.label, (f"{part.status}; {part.reason}",))
        yield from describe_verdict(part)[1:]
