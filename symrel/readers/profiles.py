"""What a column of a lifetime table holds, as far as is needed to tell what it could be."""

from __future__ import annotations

import re
from functools import cached_property
from itertools import pairwise

from symrel.readers.dates import is_date
from symrel.readers.lifetime_headers import LAYOUT, hints
from symrel.readers.numbers import INFINITE, MISSING, is_number
from symrel.readers.tables import DataTable, plain


class ColumnProfile:
    """A column's header, and its cells. The numbers are rough, and serve only for comparisons."""

    def __init__(self, table: DataTable, index: int) -> None:
        self._table, self.index, self.number = table, index, index + 1
        self.label, self.header = table.label(index), plain(table.title(index))
        self.roles, self.hints = LAYOUT.roles(table.title(index)), hints(table.title(index))

    @cached_property
    def cells(self) -> list[str]:
        return [row.cell(self.index) for row in self._table.rows]

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells that hold something."""
        return [cell for cell in dict.fromkeys(self.cells) if cell.casefold() not in MISSING]

    @cached_property
    def values(self) -> list[float | None]:
        """Each row's number, if it has one."""
        known = {cell: _roughly(cell) for cell in self.distinct}
        return [known.get(cell) for cell in self.cells]

    @cached_property
    def levels(self) -> list[float]:
        """The different numbers, in order."""
        return sorted({value for value in self.values if value is not None})

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of what it holds is numbers. A slip in one cell must not hide a column."""
        filled = sum(cell.casefold() not in MISSING for cell in self.cells)
        return 2 * sum(value is not None for value in self.values) > filled

    @property
    def is_dates(self) -> bool:
        return 2 * sum(map(is_date, self.distinct[:50])) > len(self.distinct[:50])

    @property
    def is_flag(self) -> bool:
        return self.is_numeric and set(self.levels) <= {0, 1}

    @property
    def is_counts(self) -> bool:
        return self.is_numeric and all(value >= 0 and value % 1 == 0 for value in self.levels)

    @property
    def is_numbering(self) -> bool:
        """Whether it numbers the rows."""
        steps = (a is not None and b == a + 1 for a, b in pairwise(self.values))
        return len(self.values) > 2 and all(steps)

    @property
    def could_be_times(self) -> bool:
        return self.is_numeric and self.levels[0] >= -1 and not self.is_flag


def _roughly(cell: str) -> float | None:
    text = cell.strip("<>+ ")
    if text.casefold() in INFINITE:
        return float("inf")
    if not is_number(text):
        return None
    try:
        return float(
            re.sub(r"[ '’%]|[.,](?=.*[.,])|,(?=\d{3}$)", "", text).replace(",", ".").replace("−", "-")
        )
    except ValueError:
        return None


def unused(table: DataTable) -> list[ColumnProfile]:
    """The columns that have no role yet, and hold something."""
    return [column for column in (ColumnProfile(table, index) for index in table.unused()) if column.distinct]
