"""The names of states and nodes in a table."""

from __future__ import annotations

import re
from difflib import get_close_matches
from functools import partial

from symrel.algebra.checks import choice
from symrel.errors import InputError
from symrel.readers.grids import Row, tidy
from symrel.readers.numbers import ERROR, describe
from symrel.readers.tables import DataTable

_WHOLE = re.compile(r"(0|[1-9]\d*)([.,]0+)?")


class NodeNames:
    """The two ends of each row. Spellings that may be a slip, such as Up and up, are not passed over."""

    def __init__(self, table: DataTable, kind: str, rule: str | None) -> None:
        self._table, self._kind = table, kind
        self._rule = rule and choice(rule, "--names", ("exact", "merge"))
        self._first: dict[str, tuple[str, int]] = {}
        cells = {row.cell(table.columns[role]) for row in table.rows for role in ("from", "to")}
        # A spreadsheet may write state 2 as 2.0.
        self._numbered = all(map(_WHOLE.fullmatch, cells))
        self.pairs = [self._pair(row) for row in table.rows]
        self.all = list(dict.fromkeys(name for pair in self.pairs for name in pair))

    def find(self, wanted: object) -> str:
        """The name in the table that a user means."""
        text = self._spelling(tidy(str(wanted)))
        found = [name for name in self.all if name == text]
        found = found or [name for name in self.all if _loose(name) == _loose(text)]
        if len(found) == 1:
            return found[0]
        near = found or get_close_matches(text, self.all, n=1)
        listed = ", ".join(self.all[:20]) + (", ..." if len(self.all) > 20 else "")
        hint = f"did you mean {near[0]!r}? " if near else ""
        problem = f"{self._table.name} has no {self._kind} {text!r}"
        raise InputError(f"{problem}; {hint}the {self._kind}s are: {listed}")

    def _pair(self, row: Row) -> tuple[str, str]:
        start, end = (self._table.read(row, role, partial(self._name, row.number)) for role in ("from", "to"))
        if start == end:
            with self._table.at(row, "from", "to"):
                raise InputError(f"the row leads from {start!r} to itself; correct it or delete it")
        return start, end

    def _spelling(self, cell: str) -> str:
        match = _WHOLE.fullmatch(cell)
        return match[1] if self._numbered and match else cell

    def _name(self, number: int, cell: str) -> str:
        if not cell or ERROR.fullmatch(cell):
            raise InputError(describe(cell, f"the name of a {self._kind}"))
        name = self._spelling(cell)
        first, row = self._first.setdefault(_loose(name), (name, number))
        if first == name or self._rule == "exact":
            return name
        if self._rule == "merge":
            return first
        raise InputError(
            f"{name!r} is nearly the {first!r} of row {row}; "
            f"pass --names merge if they are one {self._kind}, or --names exact if they are two"
        )


def _loose(name: str) -> str:
    return re.sub(r"(?<=[^\W\d])[ _-](?=\w)|\.$", "", name.casefold())
