"""A whole report, and the base of the results that have one."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args

from symrel.algebra.checks import choice
from symrel.notation.document import PAGE_WIDTH, document
from symrel.notation.frames import frame
from symrel.notation.reports.blocks import Block, Heading, Paragraph
from symrel.notation.reports.figures import Figure
from symrel.notation.reports.formats import as_latex, as_markdown, as_text
from symrel.notation.reports.page import as_html, as_page

Format: TypeAlias = Literal["text", "markdown", "latex", "html", "json"]
FORMATS: tuple[str, ...] = get_args(Format)


@dataclass
class Report:
    """Blocks for people, and the same content as data for JSON."""

    title: str = ""
    blocks: list[Block] = field(default_factory=list)
    data: Any = field(default_factory=dict)

    def render(self, format: str = "text", width: int = 100) -> str:
        """The report in one of FORMATS. `width` is that of text."""
        if choice(format, "format", FORMATS) == "json":
            return _json(self.data) + "\n"
        if format == "latex":
            return document(as_latex(self.blocks, PAGE_WIDTH), self.title)
        if format == "html":
            return as_page(self.blocks, self.title)
        if format == "markdown":
            return as_markdown([Heading(self.title, 1)] * bool(self.title) + self.blocks)
        return as_text([Paragraph("", (self.title,)), *self.blocks], max(width, 40))


class Reportable:
    """A result that shows itself in a terminal, a notebook and `latex`. A subclass states the content."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def _data(self) -> Any:
        raise NotImplementedError

    def _records(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def report(self, format: Format = "text") -> str:
        """Write the report.

        Parameters
        ----------
        format : {"text", "markdown", "latex", "html", "json"}
            LaTeX is a whole document, and HTML a whole page that needs no network.

        Returns
        -------
        str

        Examples
        --------
        >>> import symrel as sr
        >>> sr.verify("a + a = 2 a").report().splitlines()[0]
        'proved: the two sides are the same formula'
        """
        report = Report(data=self._data()) if format == "json" else Report(blocks=self._blocks())
        return report.render(format)

    def to_pandas(self) -> Any:
        """Tabulate the result. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each claim of an audit, or each part of a verdict.

        Examples
        --------
        >>> import symrel as sr
        >>> list(sr.verify("(1 - q)^2 = 1 - 2q + q^2 = 1 - q^2").to_pandas()["status"])
        ['proved', 'refuted']
        """
        return frame(self._records())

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


def _json(value: Any, indent: str = "") -> str:
    """JSON by hand, since the standard encoder would cut a number to a float's digits."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        entries = [f"{inner}{json.dumps(str(key))}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_json(item, indent) for item in value) + "]"
    return str(value) if isinstance(value, Figure) else json.dumps(value)
