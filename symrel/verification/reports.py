"""The report on a verdict, or on one or several audits, in each format."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symrel.algebra.checks import choice
from symrel.errors import InputError
from symrel.notation.document import PAGE_WIDTH, document
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import Block
from symrel.notation.reports.formats import as_latex, as_markdown, as_text
from symrel.notation.writing import latex
from symrel.verification.audits.audit import Audit
from symrel.verification.audits.findings import AuditResult, Finding
from symrel.verification.descriptions import cells, describe_audit, describe_together, describe_verdict
from symrel.verification.verdict import Verdict
from symrel.verification.verify import components

FORMATS = ("text", "markdown", "latex", "json")


def render(subject: Any, format: str = "text", width: int = 100, brief: bool = False) -> str:
    """The report on a verdict, an audit, its result, or a list of these. `width` is that of text."""
    if choice(format, "format", FORMATS) == "json":
        return json.dumps(_data(subject), indent=2) + "\n"
    blocks = blocks_of(subject, brief)
    if format == "latex":
        return document(as_latex(blocks, PAGE_WIDTH))
    return as_markdown(blocks) if format == "markdown" else as_text(blocks, max(width, 40))


def blocks_of(subject: Any, brief: bool = False) -> list[Block]:
    if isinstance(subject, Verdict):
        return describe_verdict(subject)
    if not isinstance(subject, list | tuple):
        return describe_audit(_result(subject), brief)
    items = [item.run() if isinstance(item, Audit) else item for item in subject]
    results = [item for item in items if isinstance(item, AuditResult)]
    blocks = [block for item in items for block in blocks_of(item, brief)]
    return blocks + describe_together(results) if len(results) > 1 else blocks


def records_of(subject: Any) -> list[dict[str, Any]]:
    """A row for each part of a verdict, or each claim of an audit."""
    if isinstance(subject, Verdict):
        names = ("label", "status", "printed", "derived", "reason")
        return [{name: getattr(part, name) for name in names} for part in subject.parts or [subject]]
    return [
        {
            **{name: getattr(finding.claim, name) for name in ("place", "about", "printed")},
            "derived": finding.derived,
            "status": finding.status,
            "summary": cells(finding)[2],
        }
        for finding in _result(subject).findings
    ]


def _result(subject: Any) -> AuditResult:
    if not isinstance(subject, Audit | AuditResult):
        raise InputError(f"{subject!r} has no report; give a verdict or an audit")
    return subject.run() if isinstance(subject, Audit) else subject


def _data(subject: Any) -> Any:
    if isinstance(subject, list | tuple):
        return [_data(item) for item in subject]
    if isinstance(subject, Verdict):
        return _verdict_data(subject)
    result = _result(subject)
    return {
        **{name: str(getattr(result.audit, name)) for name in ("title", "authors", "source")},
        "holds": result.holds,
        "claims": [
            {
                **{name: getattr(finding.claim, name) for name in ("place", "about", "note")},
                "printed": _value_data(finding.claim.printed),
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
        "derived": _value_data(finding.derived),
        "verdict": None if finding.verdict is None else _verdict_data(finding.verdict),
        "error": finding.error or None,
        "warnings": list(finding.warnings),
    }


def _verdict_data(verdict: Verdict) -> dict[str, Any]:
    names = (
        "status",
        "reason",
        "label",
        "domain",
        "values",
        "notes",
        "points",
        "digits",
        "rounding",
        "certified",
    )
    point = verdict.counterexample
    return {
        **{name: getattr(verdict, name) for name in names},
        "printed": _value_data(verdict.printed),
        "derived": _value_data(verdict.derived),
        "counterexample": None if point is None else {str(key): plain(value) for key, value in point.items()},
        "hints": [
            {"kind": h.kind, "text": str(h), "corrected": _value_data(h.corrected)} for h in verdict.hints
        ],
        "parts": [_verdict_data(part) for part in verdict.parts],
    }


def _value_data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _value_data(item) for key, item in value.items()}
    if (parts := components(value)) is not None:
        return [_value_data(part) for part in parts]
    if isinstance(value, sp.Basic):
        return {"text": plain(value), "latex": latex(value, width=None)}
    return None if value is None else str(value)
