"""Read the column that says whether a unit failed or was still working."""

from __future__ import annotations

import re
from functools import lru_cache

from symrel.errors import InputError
from symrel.readers.grids import Row
from symrel.readers.numbers import describe
from symrel.readers.tables import DataTable, plain

FAILED, WORKING, FAILED_BEFORE, FAILED_BETWEEN = "failed", "working", "before", "between"

_WORDS = {
    FAILED: "f|fail|failed|failure|event|exact|observed|uncensored|complete|dead|death|died|broken",
    WORKING: "s|c|r|rc|censored|censor|right|right censored|suspended|suspension|susp|survived|survivor"
    "|alive|running|working|still working|operating|in service|ok",
    FAILED_BEFORE: "l|lc|left|left censored",
    FAILED_BETWEEN: "i|ic|interval|interval censored",
}
_YES, _NO = re.compile(r"1([.,]0*)?(e\+?0+)?|true|yes|y"), re.compile(r"0([.,]0*)?(e\+?0+)?|false|no|n")
# Programs disagree on whether 1 means censored or failed under these headers.
_UNCLEAR = re.compile(r"c|cens|censor|censoring|(censor|censoring) (code|indicator|flag|status|type)")
_TELLING = re.compile(r"failed|failure|.*censored|suspended|suspension")


def find_status(table: DataTable) -> None:
    """Give the status column its role. One that might be it, under a strange header, is not passed over."""
    if not {"status", "censored"} & table.columns.keys():
        table.find("status")
        table.find("censored")
    if {"status", "censored"} <= table.columns.keys():
        first, second = (table.label(table.columns[role]) for role in ("status", "censored"))
        raise InputError(f"{table.name}: both {first} and {second} give a status; choose one with --status")
    if {"status", "censored"} & table.columns.keys():
        return
    for index in table.unused():
        cells = {row.cell(index) for row in table.rows} - {""}
        unclear = _UNCLEAR.fullmatch(plain(table.title(index)))
        words = [cell for cell in cells if _word(cell)] if len(cells) < 20 else []
        if any(_TELLING.fullmatch(plain(cell)) for cell in words) or (unclear and len(words) == len(cells)):
            table.columns["status"] = index
            return
        coded = all(_word(cell) or _flag(cell) is not None for cell in cells)
        if unclear or (coded and len(cells) > 1):
            number = index + 1
            raise InputError(
                f"{table.name}: {table.label(index)} may say which units failed. Pass --status {number} "
                f"if 1 means failed, --censored {number} if 1 means still working, or else --ignore {number}"
            )


def read_status(table: DataTable, row: Row) -> str | None:
    """What became of a row's unit, or None when the table does not say."""
    if "status" in table.columns:
        return table.read(row, "status", lambda cell: _status(cell, FAILED, WORKING))
    if "censored" in table.columns:
        return table.read(row, "censored", lambda cell: _status(cell, WORKING, FAILED))
    return None


@lru_cache(maxsize=256)
def _status(cell: str, yes: str, no: str) -> str:
    flag = _flag(cell)
    status = _word(cell) if flag is None else yes if flag else no
    if status is None:
        raise InputError(describe(cell, f"a status (failed, censored, left, 1 for {yes} or 0 for {no})"))
    return status


def _flag(cell: str) -> bool | None:
    text = cell.casefold().removesuffix(".")
    return True if _YES.fullmatch(text) else False if _NO.fullmatch(text) else None


def _word(cell: str) -> str | None:
    return next((status for status, words in _WORDS.items() if re.fullmatch(words, plain(cell))), None)
