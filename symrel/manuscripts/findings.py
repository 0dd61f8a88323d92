"""What `check` returns, and its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import sympy as sp

from symrel.algebra.tidying import is_small
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import (
    Block,
    Formula,
    Heading,
    Line,
    Paragraph,
    Table,
    Verbatim,
    assignments,
    parts_of,
)
from symrel.notation.reports.report import Reportable
from symrel.verification.verdict import Hint

EquationStatus: TypeAlias = Literal["refuted", "proved", "agrees", "given", "unchecked"]
_READABLE = 250  # nodes


class Citation(NamedTuple):
    """Where an equation stands."""

    file: str
    line: int
    label: str


@dataclass(frozen=True)
class EquationFinding:
    """The verdict on one equation of a manuscript, and the `reason` for it.

    `text` is the equation's source and `read_as` its reading. It was checked by comparing the two formulas in
    `compared`, with the equations in `uses` and under what is `assumed`. If it is refuted, those two have
    `values` at the `counterexample`, and `hints` say what small change would make it true.
    """

    file: str
    line: int
    label: str
    status: EquationStatus
    reason: str
    hints: tuple[Hint, ...] = ()
    uses: tuple[Citation, ...] = ()
    text: str = ""
    read_as: sp.Basic | None = None
    compared: tuple[sp.Expr, sp.Expr] | None = None
    assumed: tuple[str, ...] = ()
    counterexample: dict[sp.Basic, sp.Expr] | None = None
    values: tuple[str, str] | None = None

    def __str__(self) -> str:
        return (
            f"{self.file}:{self.line}: {self.status}{f' ({self.label})' if self.label else ''}: {self.reason}"
        )


@dataclass(frozen=True, repr=False)
class ManuscriptReport(Reportable):
    """The `findings` on a manuscript, in its own order. `notes` tell what was left out."""

    file: str
    findings: tuple[EquationFinding, ...]
    notes: tuple[str, ...] = ()

    @property
    def refuted(self) -> tuple[EquationFinding, ...]:
        return tuple(finding for finding in self.findings if finding.status == "refuted")

    @property
    def counts(self) -> dict[str, int]:
        """The number of findings of each status."""
        found = Counter(finding.status for finding in self.findings)
        return {status: found[status] for status in get_args(EquationStatus)}

    def __repr__(self) -> str:
        return f"<ManuscriptReport {self.file}: {_summary(self)}>"

    def _blocks(self) -> list[Block]:
        return report_blocks(self, full=True)

    def _records(self) -> list[dict[str, Any]]:
        return [_record(finding) for finding in self.findings]

    def _data(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "counts": self.counts,
            "notes": list(self.notes),
            "findings": self._records(),
        }


def _summary(report: ManuscriptReport) -> str:
    return ", ".join(f"{count} {status}" for status, count in report.counts.items())


def _shown(expr: sp.Basic | None) -> str | None:
    return plain(expr) if expr is not None and is_small(expr, 4 * _READABLE) else None


def _record(finding: EquationFinding) -> dict[str, Any]:
    point = finding.counterexample
    return {
        "file": finding.file,
        "line": finding.line,
        "label": finding.label,
        "status": finding.status,
        "reason": finding.reason,
        "hints": [
            {"kind": hint.kind, "text": str(hint), "corrected": _shown(hint.corrected)}
            for hint in finding.hints
        ],
        "uses": [citation._asdict() for citation in finding.uses],
        "text": finding.text,
        "read_as": _shown(finding.read_as),
        "compared": finding.compared and list(map(_shown, finding.compared)),
        "assumed": list(finding.assumed),
        "counterexample": None if point is None else {plain(x): str(value) for x, value in point.items()},
        "values": finding.values and list(finding.values),
    }


def _places(finding: EquationFinding) -> str:
    places = (
        f"{'line ' if each.file == finding.file else each.file + ':'}{each.line}"
        + f" ({each.label})" * bool(each.label)
        for each in finding.uses
    )
    return ", ".join(dict.fromkeys(places))


def _evidence(finding: EquationFinding) -> Iterator[Block]:
    yield Line(str(finding), "bad")
    yield Verbatim("Printed", " ".join(finding.text.split()))
    if isinstance(finding.read_as, sp.Tuple) and is_small(finding.read_as, _READABLE):
        yield Paragraph("Read as", tuple(part for side in finding.read_as for part in (" = ", side))[1:])
    elif finding.read_as is not None and is_small(finding.read_as, _READABLE):
        yield Formula("Read as", finding.read_as)
    if finding.compared and finding.counterexample:
        labelled = zip(("Compared", "With"), finding.compared, strict=True)
        yield from (Formula(label, expr) for label, expr in labelled if is_small(expr, _READABLE))
    if finding.uses:
        yield Paragraph("Uses", (_places(finding),))
    if finding.assumed:
        yield Paragraph("Assumed", ("; ".join(finding.assumed),))
    if finding.counterexample and finding.values:
        yield Paragraph(
            "Counterexample",
            (
                "at ",
                *parts_of(assignments(finding.counterexample)),
                ": {} against {}".format(*finding.values),
            ),
        )
    yield from (Paragraph("Hint", parts_of(hint)) for hint in finding.hints[:2])


def report_blocks(report: ManuscriptReport, full: bool) -> list[Block]:
    """The refuted equations with their evidence, then the others if the report is `full`, then the counts."""
    blocks = [block for finding in report.refuted for block in _evidence(finding)]
    others = [finding for finding in report.findings if finding.status != "refuted"] if full else []
    if others:
        rows = [
            (
                f"{each.file}:{each.line}" if each.file != report.file else str(each.line),
                each.label,
                each.status,
                "; ".join((each.reason, *each.assumed)),
            )
            for each in others
        ]
        blocks += [Heading("The other equations"), Table(("Line", "Label", "Status", "Why"), rows)]
    blocks += [Heading("Counts"), *(Paragraph("Note", (note,)) for note in report.notes)]
    return [*blocks, Paragraph("", (f"{len(report.findings)} equations: {_summary(report)}.",))]
