"""Find the header of a table and the columns that a reader needs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypedDict, TypeVar, Unpack

from symrel.algebra.checks import whole
from symrel.errors import InputError, LimitError
from symrel.protocols import FilePath
from symrel.readers.grids import CellGrid, Row, read_grids, tidy
from symrel.readers.numbers import MISSING, Numbers, is_number
from symrel.readers.text import warn_of_guess

# A column as a user names it: by its header, or by its number from 1.
Column = str | int
T = TypeVar("T")

UNITS = r"h|hrs?|hours?|days?|weeks?|months?|years?|yrs?|min|minutes?|s|sec|seconds?|cycles?|km|miles"
_BOUNDED = "time|life|rate|lambda|mttf|reliability|unreliability|probability|p|t|x"
LOWER, UPPER = (
    rf"(({_BOUNDED}) ?)?({side})( ?(bound|limit|end|{_BOUNDED}))?"
    for side in ("lower|low|lo|lb|min|minimum|left", "upper|high|hi|ub|max|maximum|right")
)
# In "rate min", min is no unit.
_UNIT_SUFFIX = re.compile(rf"(?<=\w),? (in |per |1 |(?!min$))({UNITS})$")
_SUMMARY = re.compile(r"(grand |sub ?)?totals?|sum|summe|gesamt|mean|average|median|std ?dev")


class TableOptions(TypedDict, total=False):
    """What settles an ambiguous file. The commands have options of the same names."""

    encoding: str | None
    separator: str | None
    decimal: str | None
    sheet: str | int | None
    header: int | None
    ignore: Iterable[Column]
    skip: Iterable[int]


@dataclass(frozen=True)
class Layout:
    """What a reader looks for."""

    # For each role that a column can play, a pattern for its header as `plain` spells it.
    headers: Mapping[str, str]
    # Whether a row with headers for these roles can head the table.
    suffices: Callable[[Counter[str]], bool]
    # Whether a row is data, given the rows after it. It is asked only when no header is recognised.
    is_data: Callable[[Row, list[Row]], bool]

    def roles(self, header: str) -> set[str]:
        name = plain(header)
        spellings = {name, _UNIT_SUFFIX.sub("", name)}
        return {
            role
            for role, pattern in self.headers.items()
            if any(re.fullmatch(pattern, spelling) for spelling in spellings)
        }


def plain(text: str) -> str:
    """A header or keyword in lower case, without punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:200]).casefold()
    text = re.sub(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])$", "", text)
    return " ".join(re.sub(r"[^\w,;|]|_", " ", text).split())


class DataTable:
    """The data rows of a file, and which column plays which role."""

    def __init__(
        self,
        path: FilePath,
        layout: Layout,
        named: Mapping[str, Column | None],
        **options: Unpack[TableOptions],
    ) -> None:
        if unknown := options.keys() - TableOptions.__annotations__.keys():
            raise InputError(f"there is no option {min(unknown)!r} for reading a table")
        given = {role: column for role, column in named.items() if column is not None}
        grids = read_grids(path, options.get("encoding"), options.get("separator"), options.get("sheet"))
        header = options.get("header")
        if header is None:
            grid, self.header = _choose(grids, layout, given)
        else:
            grid, self.header = _choose_at(grids, whole(header, "--header"))
        self._grid, self._layout, self._decimal = grid, layout, options.get("decimal")
        self.name = grid.name
        self.rows = self._data(grid.read(), trusted=header is not None)
        self._skip(options.get("skip") or ())
        self.width = max(row.width for row in [self.header or self.rows[0], *self.rows])
        ignored = options.get("ignore") or ()
        ignored = [ignored] if isinstance(ignored, Column) else ignored
        self._ignored = {self._index(column, "ignore") for column in ignored}
        self.columns = {role: self._index(column, role) for role, column in given.items()}
        for index, uses in Counter(self.columns.values()).items():
            if uses > 1:
                raise InputError(f"{self.name}: {self.label(index)} is named by two options; name it once")

    def find(self, role: str) -> int | None:
        """The column for a role: the one that an option names, or else the one with a fitting header."""
        if role not in self.columns:
            found = self.candidates(role)
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: {' and '.join(map(self.label, found))} could each be the {role} column; "
                    "leave out the others with --ignore"
                )
            if found:
                self.columns[role] = found[0]
        return self.columns.get(role)

    def candidates(self, role: str) -> list[int]:
        """The unused columns whose headers fit a role."""
        return [index for index in self.unused() if role in self._layout.roles(self.title(index))]

    def unused(self) -> list[int]:
        """The columns that hold something, have no role yet and are not ignored."""
        taken = self._ignored | set(self.columns.values())
        return [
            index
            for index in range(self.width)
            if index not in taken and (self.title(index) or any(row.cell(index) for row in self.rows))
        ]

    def title(self, index: int) -> str:
        return self.header.cell(index) if self.header else ""

    def label(self, index: int) -> str:
        """A column as messages name it."""
        return f"column {index + 1}" + (f" ({_short(self.title(index))})" if self.title(index) else "")

    def listing(self) -> str:
        """The columns, for a message that asks the user to choose among them."""
        if self.header is None:
            doubt = " (if its commas are decimal marks, pass --separator tab)"
            split = self.width == 2 and self._grid.separator == ","
            return f"the file has {self.width} columns and no header{doubt if split else ''}"
        titles = ", ".join(_short(cell) for cell in self.header.cells[:20] if cell)
        return f"the header in row {self.header.number} has {titles}"

    def reading(self) -> str:
        """How the file was understood, for a report."""

        def name(index: int) -> str:
            return _short(self.title(index)) if self.title(index) else f"column {index + 1}"

        used = sorted(self.columns.items(), key=lambda item: item[1])
        parts = [name(i) + ("" if plain(self.title(i)) == role else f" as {role}") for role, i in used]
        unused = ", ".join(map(name, self.unused()))
        return f"{len(self.rows)} rows, using {', '.join(parts)}" + (f" and not {unused}" if unused else "")

    def numbers(self, roles: Iterable[str]) -> Numbers:
        """A reader for the numbers in these roles' columns. Call it once all the roles are known."""
        self._check_rows()
        columns = [self.columns[role] for role in roles if role in self.columns]
        cells = (row.cell(index) for row in self.rows for index in columns)
        return Numbers(cells, self._decimal, self._grid.separator)

    @contextmanager
    def at(self, row: Row, *roles: str) -> Iterator[None]:
        """Add the row and the columns to any complaint raised inside the block."""
        try:
            yield
        except (InputError, LimitError) as error:
            labels = " and ".join(self.label(self.columns[role]) for role in roles)
            raise type(error)(f"{self.name}, row {row.number}, {labels}: {error}") from error

    def read(self, row: Row, role: str, convert: Callable[[str], T]) -> T:
        """One cell, converted."""
        try:
            return convert(row.cell(self.columns[role]))
        except (InputError, LimitError):
            with self.at(row, role):
                raise

    def _skip(self, numbers: Iterable[int]) -> None:
        skipped = {whole(number, "--skip") for number in ([numbers] if isinstance(numbers, int) else numbers)}
        if absent := skipped and skipped - {row.number for row in self.rows}:
            raise InputError(f"{self.name} has no data in row {min(absent)}, which --skip names")
        self.rows = [row for row in self.rows if row.number not in skipped]
        if not self.rows:
            raise InputError(f"{self.name}: --skip leaves no rows")

    def _index(self, column: Column, role: str) -> int:
        wanted = tidy(str(column))
        titles = self.header.cells if self.header and not isinstance(column, int) else []
        for spelling in (str, str.casefold, plain):
            found = [
                index for index, title in enumerate(titles) if title and spelling(title) == spelling(wanted)
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.name} has several columns named {column!r}; give the column's number"
                )
            if found:
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        raise InputError(f"{self.name} has no column {column!r} (asked for as {role}); {self.listing()}")

    def _data(self, rows: list[Row], trusted: bool) -> list[Row]:
        header = self.header
        if header is None:
            return rows
        for row in rows:
            if row.number >= header.number or trusted:
                break
            filled = [cell for cell in row.cells if cell]
            if len(filled) >= sum(map(bool, header.cells)) and self._layout.is_data(row, []):
                raise InputError(
                    f"{self.name}, row {row.number}: this looks like data, but is above the header in row "
                    f"{header.number}; move it down, or pass --header {header.number} to leave it out"
                )
        # Files that were joined repeat their header.
        data = [row for row in rows if row.number > header.number and row.cells != header.cells]
        if not data:
            raise InputError(f"{self.name} has a header in row {header.number}, but no rows below it")
        return data

    def _check_rows(self) -> None:
        first, used = self.header or self.rows[0], set(self.columns.values())
        others = [index for index in range(self.width) if index not in used | self._ignored]
        for row in self.rows:
            if self._grid.separator and len(row.cells) > len(first.cells) and row.width > first.width:
                raise InputError(
                    f"{self.name}, row {row.number}, column {row.width}: the row has more cells than row "
                    f"{first.number}; put a cell that holds {self._grid.separator!r} in quotation marks, "
                    "or name another separator with --separator"
                )
            for index in others:
                if row.cell(index)[:1].isalpha() and _SUMMARY.fullmatch(row.cell(index).lower().rstrip(":")):
                    raise InputError(
                        f"{self.name}, row {row.number}, {self.label(index)}: {row.cell(index)!r} marks "
                        f"a summary of other rows; pass --skip {row.number}, or --ignore {index + 1} "
                        "if it is data"
                    )
        if self._grid.guessed_encoding:
            cells = (row.cell(index) for row in self.rows for index in used)
            if foreign := next((cell for cell in cells if not cell.isascii()), None):
                warn_of_guess(self.name, foreign)


def _short(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _choose(
    grids: list[CellGrid], layout: Layout, given: Mapping[str, Column]
) -> tuple[CellGrid, Row | None]:
    """The sheet or separator that shows a table, and the table's header."""
    found = [(grid, *match) for grid in grids if (match := _known_header(grid.sample, layout, given))]
    if found:
        _refuse_several_sheets([grid for grid, _, _ in found])
        grid, header, _ = max(found, key=lambda item: (_regular(item[0], item[1]), item[2], item[1].width))
        return grid, header
    if grids[0].sheet is None:
        grid = max(grids, key=_split_rows)
    else:
        with_data = [grid for grid in grids if _first_data(grid.sample, layout) is not None]
        _refuse_several_sheets(with_data)
        grid = (with_data or grids)[0]
    return grid, _unknown_header(grid, layout)


def _choose_at(grids: list[CellGrid], number: int) -> tuple[CellGrid, Row | None]:
    _refuse_several_sheets(grids)
    if number == 0:
        return max(grids, key=_split_rows), None
    found = [(grid, row) for grid in grids for row in grid.sample if row.number == number]
    if not found:
        raise InputError(f"{grids[0].name}: row {number} is empty or too far down to be the header")
    return max(found, key=lambda item: (_regular(*item), item[1].width))


def _refuse_several_sheets(grids: list[CellGrid]) -> None:
    if len(grids) > 1 and grids[0].sheet is not None:
        name, titles = grids[0].name.rpartition(", sheet")[0], ", ".join(repr(grid.sheet) for grid in grids)
        raise InputError(
            f"{name} has several sheets that could hold the table: {titles}; choose one with --sheet"
        )


def _known_header(rows: list[Row], layout: Layout, given: Mapping[str, Column]) -> tuple[Row, int] | None:
    """The row with the most headers that the layout or the user knows, and how many it has."""
    names = {plain(tidy(str(column))): role for role, column in given.items() if not str(column).isdecimal()}
    numbered = {role for role, column in given.items() if str(column).isdecimal()}
    best: tuple[Row, int] | None = None
    for row in rows:
        words = [cell for cell in row.cells if cell and not is_number(cell)]
        known = [{names[plain(cell)]} if plain(cell) in names else layout.roles(cell) for cell in words]
        score, roles = sum(map(bool, known)), Counter(role for found in known for role in found)
        if layout.is_data(row, []):
            if numbered:
                break
            if best or score < 2:
                continue
        # A title may be a known word too, but it is narrower than the header.
        if layout.suffices(roles) and (
            best is None or score > best[1] or (score == best[1] and best[0].width == 1 < row.width)
        ):
            best = row, score
    return best


def _unknown_header(grid: CellGrid, layout: Layout) -> Row | None:
    start = _first_data(grid.sample, layout)
    if start == 0:
        return None
    *above, header = grid.sample[: start or 1]
    # A first row of data with a slip in it must not pass for a header.
    numeric = any(
        re.match(r"[^\w(\[]*\d", cell) or cell.casefold() in MISSING - {""} for cell in header.cells
    )
    if numeric or (above and above[-1].number + 1 == header.number and above[-1].width >= header.width):
        raise InputError(
            f"{grid.name}, row {header.number}: {', '.join(map(_short, header.cells[:8]))} is neither "
            f"a known header nor a row of data; correct it, "
            f"or pass --header {header.number} if it is the header"
        )
    return header


def _first_data(rows: list[Row], layout: Layout) -> int | None:
    return next((index for index, row in enumerate(rows) if layout.is_data(row, rows[index + 1 :])), None)


def _regular(grid: CellGrid, header: Row) -> bool:
    """Whether most rows under a header have as many cells as it has."""
    below = [row for row in grid.sample if row.number > header.number]
    return 2 * sum(row.width <= header.width <= len(row.cells) for row in below) > len(below)


def _split_rows(grid: CellGrid) -> int:
    """How well a separator splits a text that has no known header."""
    first, split = grid.sample[0], sum(len(row.cells) > 1 for row in grid.sample)
    # Under one heading, a comma in a number is no separator.
    cut = (",".join(row.cells).strip("<>+") for row in grid.sample if len(row.cells) > 1)
    if grid.separator == "," and len(first.cells) == 1 and all(map(is_number, cut)):
        return -1
    return split if 2 * split >= len(grid.sample) else 0
