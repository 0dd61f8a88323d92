"""Find and read the column that says whether a unit failed or was still working."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from functools import lru_cache

from symrel.errors import InputError, SymrelWarning
from symrel.readers.grids import Row, tidy
from symrel.readers.numbers import ERROR, MISSING, describe
from symrel.readers.profiles import ColumnProfile
from symrel.readers.tables import DataTable, plain

FAILED, WORKING, FAILED_BEFORE, FAILED_BETWEEN = "failed", "working", "before", "between"

_WORDS = {
    FAILED: "f|fail|failed|failure|event|exact|observed|uncensored|complete|dead|death|died|deceased|broken?"
    "|(leak|crack|fractur|ruptur|seiz|jamm?)(e|ed|ing|age)?|wear( ?out)?|worn( out)?|fatigue"
    "|corrosion|corroded"
    "|burst|burn(ed|t) out|short( circuit)?|open circuit",
    WORKING: "s|c|r|rc|censored|censor|right|right ?censored|suspended|suspension|susp|survived"
    "|survivor|surviving"
    "|alive|(still )?(running|working|operating|in service)|ok|unfailed|not failed|no failure"
    "|run ?out|intact",
    FAILED_BEFORE: "l|lc|left|left ?censored",
    FAILED_BETWEEN: "i|ic|interval|interval ?censored",
}
_YES, _NO = re.compile(r"1([.,]0*)?(e\+?0+)?|true|yes|y"), re.compile(r"0([.,]0*)?(e\+?0+)?|false|no|n")
# Words that mark a status under any header.
TELLING = re.compile(
    r"\b(failed|failure|\w*censored|suspended|suspension|survived|running|alive|in service"
    r"|run ?out|working)\b"
)
# Among failure modes, these may not be failures.
_NO_MODE = re.compile(
    r"remov|retire|withdr|lost|unknown|none|\bno\b|\bnot\b|\bpm\b|prevent|planned|schedul|maint"
    r"|overhaul|replac"
    r"|sold|scrap|\bend|stop|terminat|surviv|cens|susp|pass|good|active|service|\brun|work|normal"
    r"|healthy|^[-0]"
)


@lru_cache(maxsize=1024)
def word(cell: str) -> str | None:
    """The status that a cell spells out."""
    return next((status for status, words in _WORDS.items() if re.fullmatch(words, plain(cell))), None)


def flag(cell: str) -> bool | None:
    text = cell.casefold().removesuffix(".")
    return True if _YES.fullmatch(text) else False if _NO.fullmatch(text) else None


def find_status(table: DataTable, columns: list[ColumnProfile]) -> None:
    """Give the status column its role, if a header or its words show it. Several must agree in every row."""
    if {"status", "censored"} <= table.columns.keys():
        raise InputError(f"{table.name}: give only one of --status and --censored")
    if {"status", "censored"} & table.columns.keys():
        return
    found = [(column, role) for column in columns if (role := _role(column))]
    readings = [(column, role, _decoded(column, role)) for column, role in found]
    understood = [each for each in readings if all(cell in each[2] for cell in each[0].distinct)]
    # Beside a status that is understood, a text under a header such as "state" describes something else.
    rivals = [each for each in readings if each in understood or each[0].is_numeric or not understood]
    if len({tuple(meaning.get(cell) for cell in column.cells) for column, _, meaning in rivals}) > 1:
        labels = " and ".join(column.label for column, _, _ in rivals)
        raise InputError(f"{table.name}: {labels} each give a status, and differ; choose one with --status")
    if rivals:
        table.columns[rivals[0][1]] = rivals[0][0].index
    elif modes := [column for column in columns if "mode" in column.hints]:
        table.columns["status"] = modes[0].index
    elif empty := set(table.candidates("status")) - {column.index for column in columns}:
        table.columns["status"] = min(empty)


def _role(column: ColumnProfile) -> str | None:
    if roles := column.roles & {"status", "censored"}:
        return roles.pop()
    if len(column.distinct) > 20 or "mode" in column.hints or "truncation" in column.hints:
        return None
    # Programs disagree on whether 1 means censored or failed under a header such as "cens", so only words
    # count.
    telling = "censoring" in column.hints or any(TELLING.search(plain(cell)) for cell in column.distinct)
    return "status" if telling and all(map(word, column.distinct)) and "" not in column.cells else None


def _decoded(column: ColumnProfile, role: str) -> dict[str, str]:
    """The status of each cell that has a known meaning."""
    yes, no = (FAILED, WORKING) if role == "status" else (WORKING, FAILED)
    meanings = {
        cell: word(cell) if flag(cell) is None else yes if flag(cell) else no for cell in column.distinct
    }
    return {cell: status for cell, status in meanings.items() if status}


class Statuses:
    """Reads each row's status. `failed` lists the cells that mean a failure, and the others mean none."""

    def __init__(self, table: DataTable, failed: Iterable[str | int] | str | int | None, left: bool) -> None:
        self._table, self._left = table, left
        self._role = next((role for role in ("status", "censored") if role in table.columns), None)
        self.note = ""
        listed = [failed] if isinstance(failed, str | int) else list(failed or ())
        if self._role is None:
            if listed or left:
                option = "--failed" if listed else "--censoring left"
                raise InputError(f"{table.name}: {option} needs a status; name its column with --status")
            return
        self._column = column = ColumnProfile(table, table.columns[self._role])
        self._meaning = _decoded(column, self._role)
        if listed:
            self._state([tidy(str(value)) for value in listed])
        elif column.levels == [1, 2] and column.header == "status" and self._has_header("time"):
            self._state(["2"])
            message = (
                f"{column.label} was read as in R: 2 is failed and 1 is still working; or pass --failed 1"
            )
            warnings.warn(f"{table.name}: {message}", SymrelWarning, stacklevel=4)
        elif "mode" in column.hints and not column.is_numeric:
            modes = [
                cell for cell in column.distinct if not word(cell) and not _NO_MODE.search(cell.casefold())
            ]
            self._meaning |= dict.fromkeys(modes, FAILED)
            self.note = "every failure mode is a failure"

    def __call__(self, row: Row) -> str | None:
        """What became of a row's unit, or None when the table does not say."""
        status = self._table.read(row, self._role, self._read) if self._role else None
        return FAILED_BEFORE if self._left and status == WORKING else status

    def _has_header(self, role: str) -> bool:
        return role in self._table.columns and plain(self._table.title(self._table.columns[role])) == role

    def _state(self, failed: list[str]) -> None:
        cells = {cell: _spelling(cell) for cell in self._column.cells}
        if absent := [value for value in failed if _spelling(value) not in cells.values()]:
            raise InputError(
                f"{self._table.name}: {self._column.label} has no {absent[0]!r}; {self._listing()}"
            )
        wanted = set(map(_spelling, failed))
        for cell, spelling in cells.items():
            if spelling in wanted or word(cell) not in (FAILED_BEFORE, FAILED_BETWEEN):
                self._meaning[cell] = FAILED if spelling in wanted else WORKING
        self.note = f"only {' and '.join(failed)} as failed"

    def _read(self, cell: str) -> str:
        if ERROR.fullmatch(cell):
            raise InputError(describe(cell, "a status"))
        if cell in self._meaning:
            return self._meaning[cell]
        problem = f"{cell[:60]!r} is not a status that is known" if cell else "the cell is empty"
        fix = "fill it in, or list" if cell.casefold() in MISSING else "correct it, or list"
        raise InputError(
            f"{problem}; {fix} the values that mean a failure after --failed, and all others will mean "
            f"still working; {self._listing()}"
        )

    def _listing(self) -> str:
        cells = self._column.distinct
        return (
            "the column holds "
            f"{', '.join(repr(cell[:30]) for cell in cells[:12])}{', ...' * (len(cells) > 12)}"
        )


def _spelling(cell: str) -> str:
    return re.sub(r"(?<=\d)[.,]0*$", "", cell.casefold())
