"""Split a delimited text or a workbook into numbered rows of cells."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from functools import partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from symrel.errors import InputError, LimitError, SymrelError
from symrel.protocols import FilePath
from symrel.readers.text import MAX_BYTES, decode, file_name, read_bytes

MAX_ROWS = 1_000_000
MAX_UNPACKED = 5 * MAX_BYTES
SAMPLE_ROWS = 200

_SEPARATORS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]")
_SPACES = re.compile(r"[\s\x00-\x1f\x7f]+")
# Full-width forms alone: a general compatibility mapping would turn 10² into 102.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# A stored 0, in a cell that is formatted as a date or a duration.
_DAY_ZERO = (time(0), timedelta(0))
_DECORATION = re.compile(r"```\w*|#( .*)?|[:+| ]*(---|===)[-=:+| ]*")


class Stored(str):
    """A number that a workbook stores as a number, so that its decimal mark is certain."""


class Row(NamedTuple):
    """The cells of one row, with its number as an editor shows it."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last one that holds something."""
        return max(index for index, cell in enumerate(self.cells) if cell) + 1


@dataclass(frozen=True)
class CellGrid:
    """One way to see a file as rows: a sheet of a workbook, or a text split at one separator."""

    name: str
    sample: list[Row]
    read: Callable[[], list[Row]]
    separator: str | None = None
    sheet: str | None = None
    guessed_encoding: bool = False


def read_grids(
    path: FilePath, encoding: str | None, separator: str | None, sheet: str | int | None
) -> list[CellGrid]:
    """The candidates for a file's table. The content decides what kind of file it is, not the name."""
    name, content = file_name(path), read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook; save it as plain xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        grids = _sheets(content, name, sheet)
    elif sheet is not None:
        raise InputError(f"{name} is a text file and has no sheet {sheet!r}; leave out --sheet")
    else:
        grids = _splittings(*decode(content, name, encoding), name, separator)
    grids = [grid for grid in grids if grid.sample]
    if not grids:
        raise InputError(f"{name} holds no rows" if sheet is None else f"{name}: sheet {sheet!r} is empty")
    return grids


def tidy(cell: str) -> str:
    """A cell without the differences that nobody sees."""
    if cell.isascii() and cell.isprintable() and "  " not in cell:
        return cell.strip()
    cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).translate(_NARROW)
    return _SPACES.sub(" ", cell).strip()


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Leave out empty rows, rules, code fences and comments."""
    for row in rows:
        cells = [cell for cell in row.cells if cell]
        if not all(map(_DECORATION.fullmatch, cells)):
            yield row


def _limited(rows: Iterable[Row], name: str) -> list[Row]:
    kept = list(islice(_filled(rows), MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise LimitError(f"{name} has more than {MAX_ROWS:,} rows, the limit for a table")
    return kept


def _splittings(text: str, guessed: bool, name: str, separator: str | None) -> list[CellGrid]:
    if hint := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    if separator is not None:
        separators = [_SEPARATORS.get(str(separator).lower(), str(separator))]
        if len(separators[0]) != 1 or separators[0] in '"\n\r':
            raise InputError(f"--separator must be one character, tab or space, not {separator!r}")
    else:
        separators = ["\t", ";", "|", ","]
        last_line = text.rstrip().rpartition("\n")[2]
        if not set(last_line) & set(separators):
            separators.append(" ")

    def grid(mark: str) -> CellGrid:
        sample = list(islice(_filled(_split(text[: 2**20], mark, name, strict=False)), SAMPLE_ROWS))
        return CellGrid(name, sample, lambda: _limited(_split(text, mark, name), name), mark, None, guessed)

    return [grid(mark) for mark in separators]


def _split(text: str, separator: str, name: str, strict: bool = True) -> Iterator[Row]:
    # Strict reading matters: a quotation mark left open would swallow the rows after it.
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    lines = io.StringIO(text)
    reader = csv.reader(
        (line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True, strict=strict
    )
    number = 1
    try:
        for cells in reader:
            yield Row(number, _rejoined([tidy(cell) for cell in cells], separator))
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}, row {number}: a quotation mark is not closed at the end of its cell, "
                f"or a cell is too long ({error})"
            ) from error


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """Put together an interval such as [1, 2] that was typed without quotation marks."""
    for start, cell in enumerate(cells):
        if cell.startswith(("[", "(")) and _unclosed(cell):
            for stop in range(start + 2, min(start + 4, len(cells)) + 1):
                joined = f"{separator} ".join(cells[start:stop])
                if joined.endswith(("]", ")")) and not _unclosed(joined):
                    return [*cells[:start], joined, *_rejoined(cells[stop:], separator)]
    return cells


def _unclosed(text: str) -> bool:
    return text.count("(") + text.count("[") > text.count(")") + text.count("]")


def _sheets(content: bytes, name: str, wanted: str | int | None) -> list[CellGrid]:
    def rows(title: str, most: int | None = None) -> list[Row]:
        return _from_workbook(name, lambda: _limited(islice(_filled(_cells(workbook, title)), most), name))

    workbook = _from_workbook(name, lambda: _open(content, name))
    titles = [sheet.title for sheet in workbook.books[0].worksheets]
    if wanted is None:
        chosen = [sheet.title for sheet in workbook.books[0].worksheets if sheet.sheet_state == "visible"]
    else:
        key = str(wanted).strip().casefold()
        chosen = [title for title in titles if title.strip().casefold() == key]
        chosen = chosen or [title for number, title in enumerate(titles, 1) if str(number) == key]
        if not chosen:
            raise InputError(f"{name} has no sheet {wanted!r}; its sheets are {', '.join(map(repr, titles))}")
    return [
        CellGrid(
            f"{name}, sheet {title!r}" if len(titles) > 1 else name,
            rows(title, SAMPLE_ROWS),
            partial(rows, title),
            sheet=title,
        )
        for title in chosen
    ]


def _from_workbook(name: str, action: Callable[[], Any]) -> Any:
    """Run a step of openpyxl, which warns about styles and fails in many ways on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return action()
    except SymrelError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error


class _Workbook(NamedTuple):
    # The values, followed by the formulas if there are any.
    books: list[Any]
    # Whether a formula's stored 0 may be a placeholder.
    uncalculated: bool


def _open(content: bytes, name: str) -> _Workbook:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
            raise LimitError(
                f"{name} unpacks to more than {MAX_UNPACKED // 2**20} MB, the limit for a workbook"
            )
        sheets = [entry for entry in archive.namelist() if "worksheets/" in entry]
        has_formulas = any(re.search(rb"[<:]f[ >]", archive.read(entry)) for entry in sheets)
        settings = b"".join(
            archive.read(entry) for entry in archive.namelist() if entry.endswith("workbook.xml")
        )
    kinds = (True, False) if has_formulas else (True,)
    books = [load_workbook(io.BytesIO(content), read_only=True, data_only=kind) for kind in kinds]
    # A program that writes formulas but cannot calculate stores 0 for each, and asks for a calculation on
    # load.
    asks = re.search(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""", settings)
    return _Workbook(books, bool(asks))


def _cells(workbook: _Workbook, title: str) -> Iterator[Row]:
    sheets = [book[title] for book in workbook.books]
    for sheet in sheets:
        # The size that a sheet declares is often wrong, and rows past it would be lost.
        sheet.reset_dimensions()
    formula_rows = sheets[1].iter_rows(values_only=True) if sheets[1:] else ()
    for number, (cells, formulas) in enumerate(zip_longest(sheets[0].iter_rows(), formula_rows), 1):
        pairs = zip_longest(cells, formulas or ())
        yield Row(number, [_text(cell, formula, workbook.uncalculated) for cell, formula in pairs])


def _text(cell: Any, formula: object, uncalculated: bool) -> str:
    value = cell.value
    if uncalculated and value in (0, "0", "", *_DAY_ZERO) and formula is not None and formula != value:
        return "#UNCALCULATED!"
    if value is None:
        # A formula that no spreadsheet has calculated must not pass for an empty cell.
        return "#UNCALCULATED!" if formula is not None and cell.data_type == "n" else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return tidy(str(value))
