"""How verdicts and audits show themselves in a terminal, a notebook and `latex`."""

from __future__ import annotations

from typing import Any

from symrel.notation.frames import frame
from symrel.notation.reports.blocks import Block
from symrel.notation.reports.formats import as_html, as_latex, as_markdown, as_text


class Shown:
    """Something that has a report."""

    def report(self, format: str = "text") -> str:
        """The report as "text", "markdown", "latex" (a whole document) or "json"."""
        from symrel.verification.reports import render

        return render(self, format)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each claim of an audit, or each part of a verdict. It needs pandas."""
        from symrel.verification.reports import records_of

        return frame(records_of(self))

    def _blocks(self) -> list[Block]:
        from symrel.verification.reports import blocks_of

        return blocks_of(self)

    def __str__(self) -> str:
        return as_text(self._blocks(), 100).rstrip()

    def _latex_body(self, width: float) -> str:
        return as_latex(self._blocks(), width)

    def _repr_markdown_(self) -> str:
        return as_markdown(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        # Given both at once, a notebook does not run an audit twice.
        blocks = self._blocks()
        return {"text/markdown": as_markdown(blocks), "text/html": as_html(blocks)}
