"""Read numbers as people write them, without guessing at a decimal mark."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from symrel.algebra.exact import exact
from symrel.errors import InputError
from symrel.readers.grids import Stored

MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "*", ".", "na", "n/a", "n.a.", "nan", "null", "none", "tbd"]
)
INFINITE = frozenset(["inf", "+inf", "infinity", "oo", "∞"])

# What a spreadsheet shows in place of a value.
ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DIGITS = str.maketrans("−٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹", "-" + "0123456789" * 2)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<group>[{group} '’])\d{{3}}(?:(?P=group)\d{{3}})*|\d+"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)(?P<whole>{whole})?(?:[{mark}](?P<fraction>\d*))?"
        r"(?P<exponent>[eE][-+]?\d+)?(?P<percent> ?%)?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _matches(text: str) -> dict[str, re.Match[str]]:
    """The text as a number, under each decimal mark that makes it one."""
    marks = ".," if ("." in text or "," in text) and not isinstance(text, Stored) else "."
    text = text if text.isascii() else text.translate(_DIGITS)
    found = {mark: match for mark in marks if (match := _PATTERNS[mark].fullmatch(text))}
    # Nobody groups the thousands of 1.234e-5.
    return {mark: match for mark, match in found.items() if not (match["group"] and match["exponent"])}


def is_number(text: str) -> bool:
    """Whether the text is a number under some convention."""
    return bool(_matches(text))


class Numbers:
    """Reads the numbers of one table. Those such as 1,234 follow the mark that the others use."""

    def __init__(self, cells: Iterable[str], decimal: str | None, separator: str | None) -> None:
        if decimal is not None and decimal not in _MARKS:
            raise InputError(f"--decimal must be point or comma, not {decimal!r}")
        self._stated = _MARKS[decimal] if decimal else None
        self._separator = separator
        self._seen: set[str] = set()
        self._ungrouped = False
        for cell in cells:
            if not isinstance(cell, Stored):
                self._learn(cell.strip("<>+ "))

    @property
    def mark(self) -> str | None:
        """The table's decimal mark, when an option states it or the numbers show it."""
        return self._stated or (next(iter(self._seen)) if len(self._seen) == 1 else None)

    @property
    def commas_likely(self) -> bool:
        """Whether a comma between digits is more likely a decimal mark than a separator."""
        return self.mark == "," or (self.mark is None and self._separator == ";")

    def __call__(self, text: str) -> sp.Rational:
        matches = _matches(text)
        if not matches:
            raise InputError(describe(text, "a number"))
        if len(matches) == 2:
            match = matches[self._settle(text)]
        else:
            [(mark, match)] = matches.items()
            if self._stated not in (None, mark) and mark in text and not isinstance(text, Stored):
                raise InputError(f"{text!r} does not have the decimal mark that --decimal states")
        whole = (match["whole"] or "0").replace(match["group"] or " ", "")
        value = exact(
            f"{match['sign']}{whole}.{match['fraction'] or ''}{match['exponent'] or ''}", "the number"
        )
        return value / 100 if match["percent"] else value

    def _learn(self, cell: str) -> None:
        matches = _matches(cell)
        if len(matches) == 1:
            [(mark, match)] = matches.items()
            if "." in cell or "," in cell:
                self._seen.add(mark)
            self._ungrouped |= not match["group"] and len(match["whole"] or "") > 3

    def _settle(self, text: str) -> str:
        """The decimal mark for a number that is a thousand times larger under the other one."""
        written = "." if "." in text else ","
        if self._stated:
            return self._stated
        if self.mark == written or (self.mark and not self._ungrouped):
            return self.mark
        if not self._seen and written == ("," if self._separator == ";" else "."):
            return written
        raise InputError(
            f"{text!r} may mean {text.replace(written, '')} or {text.replace(',', '.')}; "
            "say which with --decimal point or --decimal comma"
        )


def describe(text: str, expected: str) -> str:
    """Why a cell is not what was expected."""
    if not text:
        return f"the cell is empty, but must hold {expected}; fill it in or delete the row"
    if text == "#UNCALCULATED!":
        return (
            "the cell's formula has no stored value, or only a placeholder; "
            "open the workbook in a spreadsheet, recalculate it and save it again"
        )
    return f"{text[:60]!r} is not {expected}; correct the cell or delete the row"
