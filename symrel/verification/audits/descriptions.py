"""What the report on an audit says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeGuard

import sympy as sp

from symrel.notation.plain import plain
from symrel.notation.reports.blocks import Block, Formula, Heading, Inline, Line, Paragraph, Table, parts_of
from symrel.verification import descriptions as verdicts
from symrel.verification.descriptions import COLUMNS, FORMULA, WORDS, cell, components, is_numeric, value_data

if TYPE_CHECKING:
    from symrel.verification.audits.findings import AuditResult, Finding
    from symrel.verification.verdict import Verdict


# "findings" is what does not follow, in short; "brief" is a line for each claim.
Extent: TypeAlias = Literal["full", "findings", "brief"]


def describe_audit(result: AuditResult, extent: Extent = "full") -> list[Block]:
    """What does not follow and why, then the counts, a line for each claim, and the detail of the others."""
    audit = result.audit
    blocks: list[Block] = [Heading(str(audit.title), 1)]
    blocks += [Paragraph("", (str(text),)) for text in (audit.authors, audit.source) if text]
    tally = Counter(
        "follows"
        if f.status in ("proved", "agrees")
        else cells(f)[2]
        if f.error
        else WORDS.get(f.status, f.status)
        for f in sorted(result.findings, key=lambda f: (f.holds, f.verdict is None))
    )
    counts = "; ".join(f"{word}: {count}" for word, count in tally.items()).capitalize() + "."
    failing = [finding for finding in result.findings if not finding.holds]
    if extent == "findings":
        # Neighbours that fail for one reason are told together.
        for _, group in groupby(failing, key=lambda finding: finding.error or finding):
            alike = list(group)
            blocks += [Line(f"{'; '.join(map(_title, alike))}: {cells(alike[0])[2]}"), *_in_short(alike[0])]
        return [*blocks, Line(counts)]
    table = Table(("place", *COLUMNS), [(_title(finding), *cells(finding)) for finding in result.findings])
    if extent == "brief":
        return [*blocks, table, Paragraph("", (counts,))]
    blocks += [Heading("Findings", 2)] * bool(failing)
    for finding in failing:
        blocks += [Heading(_title(finding), 3, "bad"), *_detail(finding)]
    blocks += [Heading("All claims", 2), Paragraph("", (counts,)), table]
    others = [(f, detail) for f in result.findings if f.holds and (detail := list(_detail(f)))]
    if alone := [Formula(_title(f), detail[0].expr) for f, detail in others if _is_one_formula(detail)]:
        blocks += [Heading("Formulas", 2), *alone]
    if longer := [(finding, detail) for finding, detail in others if not _is_one_formula(detail)]:
        blocks.append(Heading("Details of the other claims", 2))
        blocks += [block for f, detail in longer for block in (Heading(_title(f), 3), *detail)]
    return blocks


def _title(finding: Finding) -> str:
    return f"{finding.claim.place}: {finding.claim.about}" if finding.claim.about else finding.claim.place


def _is_one_formula(detail: list[Block]) -> TypeGuard[list[Formula]]:
    """Whether there is nothing to say of a claim but its formula, which then needs no heading."""
    return len(detail) == 1 and isinstance(detail[0], Formula)


def _in_short(finding: Finding) -> Iterator[Block]:
    """Why a claim does not hold, in two or three lines."""
    if (verdict := finding.verdict) is None:
        yield finding.error
        return
    leaves = list(_leaves(verdict))
    wrong = [part for part in leaves if not part[1].holds]
    if verdict.parts and all(is_numeric(part) for _, part in wrong):
        label, part = wrong[0]
        values = f"printed {part.printed}, derived {_derived(part)}"
        yield f"{len(wrong)} of {len(leaves)} numbers; the first is {label}: {values}"
    elif is_numeric(verdict) and verdict.status == "refuted":
        yield f"printed {verdict.printed}, derived {_derived(verdict)}"
    else:
        yield from list(verdicts.counterexample(wrong[0][1])) or [verdict.reason]
    if hints := [hint for hint in verdict.hints if hint.kind != "digits" and len(wrong) == 1]:
        yield Paragraph("Hint", parts_of(hints[0]))
    if fitting := [reading.label for reading in finding.readings if reading.status in ("proved", "agrees")]:
        yield Paragraph("It follows under another reading", (fitting[0],))


def _leaves(verdict: Verdict, label: str = "") -> Iterator[tuple[str, Verdict]]:
    for part in verdict.parts:
        yield from _leaves(part, f"{label}, {part.label}" if label else part.label)
    if not verdict.parts:
        yield label, verdict


def _derived(verdict: Verdict) -> str:
    """The derived number, with a few more digits than the printed one."""
    text = verdict.values[1] if verdict.values else "none"
    try:
        return f"{Decimal(text):.{len(str(verdict.printed)) + 1}g}"
    except InvalidOperation:
        return text


def describe_audits(results: Sequence[AuditResult], extent: Extent = "full") -> list[Block]:
    """Each audit, and then a line for each, so that a long report ends on its outcome."""
    blocks = [block for result in results for block in describe_audit(result, extent)]
    rows = []
    for result in results:
        statuses = Counter(finding.status for finding in result.findings)
        counts = [statuses["proved"] + statuses["agrees"], statuses["refuted"]]
        rows.append((str(result.audit.title), *map(str, [*counts, statuses.total() - sum(counts)])))
    total = Table(("paper", "follows", "does not follow", "no verdict"), rows)
    return [*blocks, Heading("All audits", 1), total] if len(results) > 1 else blocks


@lru_cache(maxsize=256)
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
    elif isinstance(verdict.printed, sp.Expr) and verdict.printed == verdict.derived:
        yield from [Formula("Printed and derived", verdict.printed)] * (cell(verdict.printed) == FORMULA)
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
