"""symrel audit."""

from __future__ import annotations

import os
import sys
from contextlib import redirect_stdout

from symrel.cli import console
from symrel.cli.pictures import Picture
from symrel.errors import InputError
from symrel.notation.reports.blocks import Line
from symrel.notation.reports.report import Report
from symrel.papers.catalog import PAPERS, find_audit
from symrel.verification.audits.descriptions import Extent, audit_data, describe_audits
from symrel.verification.audits.files import load_audits
from symrel.verification.audits.findings import AuditResult, examine


def run(
    papers: tuple[str, ...],
    strict: bool,
    brief: bool,
    full: bool,
    format: str,
    output: str | None,
    plot: str | None,
) -> int:
    if brief and full:
        raise InputError("give --brief or --full, not both")
    picture = Picture(plot) if plot else None
    results, holds = [], True
    names = papers or PAPERS
    # What a user's file prints must not end up inside a JSON or LaTeX report.
    with console.progress("Auditing") as say, redirect_stdout(sys.stderr):
        for number, name in enumerate(names, 1):
            say(activity := f"Auditing {name} ({number} of {len(names)})")
            own = name.lower().endswith(".py") or os.sep in name
            if own:
                console.check_targets(name, output, plot)
            for audit in load_audits(name) if own else [find_audit(name)]:
                findings = []
                for claim in audit.claims:
                    say(f"{activity}: {claim.place}")
                    findings.append(examine(claim))
                results.append(AuditResult(audit, tuple(findings)))
                holds &= results[-1].holds or not (own or strict)
    if picture:
        from symrel.plotting.verdicts import tally

        tally(results, picture.axes()[0])
        picture.save()
    data = list(map(audit_data, results)) if format == "json" else None
    on_screen = format == "text" and output in (None, "-") and console.is_terminal()
    extent: Extent = "brief" if brief else "findings" if on_screen and not full else "full"
    report = Report("", [] if data else describe_audits(results, extent), data)
    if extent == "findings":
        report.blocks.append(Line("Add --full to see every claim, with its formulas and notes."))
    console.deliver(report.render(format, console.width()), output)
    return console.HOLDS if holds else console.FAILS
