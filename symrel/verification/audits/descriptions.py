"""What the report on an audit says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.notation.plain import plain
from symrel.notation.reports.blocks import Block, Formula, Heading, Inline, Paragraph, Table
from symrel.verification import descriptions as verdicts
from symrel.verification.descriptions import COLUMNS, FORMULA, WORDS, cell, components, is_numeric, value_data

if TYPE_CHECKING:
    from symrel.verification.audits.findings import AuditResult, Finding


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
    blocks += [Table(("place", *COLUMNS), tuple(rows)), Paragraph("", (f"{counts.capitalize()}.",))]
    for finding, row in zip(result.findings, rows, strict=True):
        if not brief and (detail := list(_detail(finding))):
            blocks += [Heading(str(row[0]), 2), *detail]
    return blocks


def describe_audits(results: Sequence[AuditResult], brief: bool = False) -> list[Block]:
    """Each audit, and then a line for each, so that a long report ends on its outcome."""
    blocks = [block for result in results for block in describe_audit(result, brief)]
    rows = []
    for result in results:
        statuses = Counter(finding.status for finding in result.findings)
        counts = [statuses["proved"] + statuses["agrees"], statuses["refuted"]]
        rows.append((str(result.audit.title), *map(str, [*counts, statuses.total() - sum(counts)])))
    total = Table(("paper", "follows", "does not follow", "no verdict"), rows)
    return [*blocks, Heading("All audits", 1), total] if len(results) > 1 else blocks


def cells(finding: Finding) -> tuple[Inline, Inline, str]:
    """The printed value, the derived value and the verdict, each short enough for a table."""
    claim, verdict = finding.claim, finding.verdict
    if verdict is None:
        printed = "none" if claim.printed is None else cell(claim.printed)
        if finding.derived is None:
            return printed, "none", "cannot be derived"
        return printed, cell(finding.derived), WORDS[finding.status]
    if isinstance(claim.printed, Mapping):
        good = sum(part.holds for part in verdict.parts)
        return cell(claim.printed), f"{good} follow{'s' * (good == 1)}", verdicts.word(verdict)
    return verdicts.verdict_cells(verdict)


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
        if claim.printed is not None and cell(claim.printed) == FORMULA:
            yield Paragraph("Printed", (str(claim.printed),))
        yield from _derived_alone("Derived", finding.derived)
    else:
        if verdict.status == "refuted":
            yield Paragraph("It does not follow from the stated inputs", (verdict.reason,))
        elif verdict.status == "undecided" or not is_numeric(verdict):
            yield Paragraph(verdict.status.capitalize(), (verdict.reason,))
        if not (verdict.holds and is_numeric(verdict)) or isinstance(claim.printed, Mapping):
            yield from verdicts.evidence(verdict)
    yield from (Paragraph("Warning", (warning,)) for warning in finding.warnings)
    if claim.note:
        yield Paragraph("Note", (claim.note,))
    for reading in finding.readings:
        _, derived, word = cells(reading)
        if reading.error:
            yield Paragraph("Another reading", (f"{reading.label}: {word}: {reading.error}",))
            continue
        value = () if derived == FORMULA else (derived, "; ")
        yield Paragraph("Another reading", (f"{reading.label}: ", *value, word))
        if isinstance(claim.printed, Mapping) and reading.verdict is not None:
            yield from verdicts.describe_parts(reading.verdict)
        else:
            yield from _derived_alone("It gives", reading.derived)


def _derived_alone(label: str, value: Any) -> Iterator[Block]:
    """Whatever of a derived value its cell does not show."""
    if isinstance(value, Mapping):
        yield Table(("entry", "derived"), tuple((str(key), cell(item)) for key, item in value.items()))
        for key, item in value.items():
            yield from _derived_alone(str(key), item)
    elif cell(value) == FORMULA and (parts := components(value)) is not None:
        for index, part in enumerate(parts, 1):
            named = f"{label} ({index} of {len(parts)})"
            yield Formula(named, part) if isinstance(part, sp.Basic) else Paragraph(named, (str(part),))
    elif isinstance(value, sp.Basic) and (value.free_symbols or cell(value) == FORMULA):
        yield Formula(label, value)
    elif cell(value) == FORMULA:
        yield Paragraph(label, (str(value),))


def audit_records(result: AuditResult) -> list[dict[str, Any]]:
    return [
        {
            **{name: getattr(finding.claim, name) for name in ("place", "about", "printed")},
            "derived": finding.derived,
            "status": finding.status,
            "summary": cells(finding)[2],
        }
        for finding in result.findings
    ]


def audit_data(result: AuditResult) -> dict[str, Any]:
    return {
        **{name: str(getattr(result.audit, name)) for name in ("title", "authors", "source")},
        "holds": result.holds,
        "claims": [
            {
                **{name: getattr(finding.claim, name) for name in ("place", "about", "note")},
                "printed": value_data(finding.claim.printed),
                **_finding_data(finding),
                "readings": [{"label": each.label, **_finding_data(each)} for each in finding.readings],
            }
            for finding in result.findings
        ],
    }


def _finding_data(finding: Finding) -> dict[str, Any]:
    _, derived, word = cells(finding)
    return {
        "status": finding.status,
        "summary": word,
        "value": derived if isinstance(derived, str) else plain(derived),
        "derived": value_data(finding.derived),
        "verdict": None if finding.verdict is None else verdicts.verdict_data(finding.verdict),
        "error": finding.error or None,
        "warnings": list(finding.warnings),
    }
