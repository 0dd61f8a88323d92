"""symrel check."""

from __future__ import annotations

from symrel.cli import console
from symrel.manuscripts.checker import check_with_progress
from symrel.manuscripts.findings import report_blocks
from symrel.notation.reports.blocks import Line
from symrel.notation.reports.report import Report


def run(file: str, assume: tuple[str, ...], full: bool, format: str, output: str | None) -> int:
    console.check_targets(file, output, None)
    with console.progress(f"Checking {file}") as say:
        result = check_with_progress(file, assume, lambda place: say(f"Checking {file}: {place}"))
    if format == "json":
        text = result.report("json")
    else:
        is_short = format == "text" and output in (None, "-") and console.is_terminal() and not full
        blocks = report_blocks(result, not is_short)
        blocks += [Line("Add --full to see every equation, and why it was or was not checked.")] * is_short
        text = Report("" if format == "text" else f"The equations of {file}", blocks).render(
            format, console.width()
        )
    console.deliver(text, output)
    return console.FAILS if result.refuted else console.HOLDS
