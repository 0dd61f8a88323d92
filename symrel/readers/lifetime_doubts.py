"""Ask about each unused column that could be a status, a count, a second time or an age at entry.

A column is judged by what it holds, so a header in any language is safe. A header only adds to a doubt, or
removes it by saying that the column describes the unit or its test.
"""

from __future__ import annotations

import re
from collections import Counter
from statistics import median

from symrel.errors import InputError
from symrel.readers.profiles import ColumnProfile, unused
from symrel.readers.statuses import FAILED, TELLING, WORKING, flag, word
from symrel.readers.tables import UNITS, DataTable, plain

# With more unknown columns of numbers than this, a table lists units and their covariates.
_FEW_COLUMNS = 2
# Times that belong together differ by less than this factor.
_SAME_SCALE = 20
_MOST_CODES = 8


def check_unused(table: DataTable, roles: tuple[str, ...]) -> None:
    """Raise one error that lists every doubt, with the options that settle it."""
    judge = _Judge(table, roles)
    doubts = [(column, doubt) for column in judge.columns if (doubt := judge.doubt(column))]
    if doubts:
        listed = " ".join(
            f"{column.label.capitalize()[0]}{column.label[1:]} {doubt}." for column, doubt in doubts
        )
        numbers = " ".join(str(column.number) for column, _ in doubts)
        raise InputError(
            f"{table.name} can be read in several ways. {listed} To do without, pass --ignore {numbers}"
        )


class _Judge:
    def __init__(self, table: DataTable, roles: tuple[str, ...]) -> None:
        self._table, self._roles = table, roles
        self.columns = unused(table)
        self._used = {role: ColumnProfile(table, index) for role, index in table.columns.items()}
        self._time = self._used[
            next((role for role in roles if role != "start"), None)
            or min(self._used.keys() & {"failures", "suspensions"})
        ]
        self._status = self._used.get("status") or self._used.get("censored")
        self._tallied = bool(self._used.keys() & {"failures", "suspensions"})
        marked = any(cell.endswith("+") or cell.startswith(">") for cell in self._time.distinct)
        self._has_status = bool(self._status or self._tallied or marked)
        self._unknown = [each for each in self.columns if each.is_numeric and not self._is_label(each)]

    def doubt(self, column: ColumnProfile) -> str | None:
        """What the column may be, and what to pass if it is."""
        tests = (self._by_header, self._as_status, self._as_second_time, self._as_count)
        return next((doubt for test in tests if (doubt := test(column))), None)

    def _is_label(self, column: ColumnProfile) -> bool:
        return column.is_numbering or (
            "label" in column.hints and not column.hints & {"count", "time", "censoring"}
        )

    def _by_header(self, column: ColumnProfile) -> str | None:
        n = column.number
        if len({plain(cell)[:2] for cell in column.distinct}) > 1 and all(
            re.fullmatch(f"{UNITS}|d", plain(cell)) for cell in column.distinct
        ):
            return "gives the rows different units: convert them to one"
        if "truncation" in column.hints:
            kinds = {plain(cell) for cell in column.distinct}
            if (
                "entry" in self._used
                and not column.is_numeric
                and kinds <= {"left", "exact", "none", "no", "yes"}
            ):
                return None
            return (
                f"speaks of truncation: pass --entry {n} if it holds ages at entry; right "
                "truncation is not read"
            )
        if not column.is_numeric:
            return None
        if "entry" in column.roles and any(column.levels):
            return f"may hold ages at entry: then pass --entry {n}"
        if "at risk" in column.roles:
            return (
                None if self._is_risk_set(column) else "counts units at risk: give the suspensions a column"
            )
        if "suspension times" in column.roles:
            return f"may list suspension times: then pass --failures {self._time.number} --suspensions {n}"
        if column.roles & {"failures", "suspensions", "inspected"} and (self._tallied or not column.is_flag):
            return tally_options(column)
        if column.could_be_times and column.roles & {"lower", "upper", "last inspected"}:
            return self._second_time_options(column)
        return None

    def _is_risk_set(self, column: ColumnProfile) -> bool:
        """Whether it only repeats what the failures and suspensions say."""
        if not {"failures", "suspensions"} <= self._used.keys():
            return False
        units = sum(value or 0 for role in ("failures", "suspensions") for value in self._used[role].values)
        return column.levels[-1] == units

    def _as_status(self, column: ColumnProfile) -> str | None:
        n, cells = column.number, column.distinct
        if self._status:
            # A second status, or a failure mode, must not contradict the first in words.
            pairs = set(zip(self._status.cells, column.cells, strict=True)) if len(cells) <= 50 else ()
            clash = any(
                word(own) == FAILED and word(other) == WORKING and len(other) > 5 for own, other in pairs
            )
            return (
                f"has a unit still working where {self._status.label} has it failed: correct it"
                if clash
                else None
            )
        # Other columns are looked at again once the likeliest status is settled.
        likely = [each for each in self.columns if "censoring" in each.hints]
        if self._has_status or (likely and column not in likely):
            return None
        coded = all(word(cell) or flag(cell) is not None for cell in cells)
        varies = len(set(column.cells)) > 1
        # Intervals show their own censoring, so there only a plain status is asked about.
        guessed = (
            self._roles != ("lower", "upper")
            and not self._is_label(column)
            and varies
            and not column.is_dates
        )
        few = len(cells) <= _MOST_CODES and len(set(column.cells)) < len(column.cells)
        if column.is_numeric:
            few = few and column.levels[-1] <= _MOST_CODES and all(value % 1 == 0 for value in column.levels)
        told = not column.is_numeric and any(
            TELLING.search(plain(cell)) or word(cell) == WORKING for cell in cells[:1000] if len(cell) > 1
        )
        if (
            "censoring" in column.hints
            or told
            or (coded and varies and "label" not in column.hints)
            or (few and guessed)
        ):
            if all(flag(cell) is not None for cell in cells) and "" not in column.cells:
                return (
                    f"may say which units failed: pass --status {n} if 1 means failed, or --censored "
                    f"{n} if 1 means "
                    "still working, and add --censoring left if a censored value lies below the time given"
                )
            also = (
                f", or it may count units: pass --count {n}"
                if column.is_counts and column.levels[0] > 0
                else ""
            )
            return (
                f"may say which units failed: pass --status {n}, and after --failed the values that "
                f"mean a failure{also}"
            )
        return None

    def _as_second_time(self, column: ColumnProfile) -> str | None:
        if (
            not column.could_be_times
            or self._is_label(column)
            or not self._time.is_numeric
            or not self._roles
        ):
            return None
        if (
            column.hints & {"start"}
            and "entry" not in self._used
            and column.levels[-1] <= self._time.levels[-1]
        ):
            return self._second_time_options(column)
        # Another measure of the same life, such as cycles beside hours, was passed over by the user's choice.
        if column.roles & {"time", "unit of time"} or len(column.cells) < 3:
            return None
        pairs = [(x, t) for x, t in zip(column.values, self._time.values, strict=True) if x and x > 0 and t]
        if not pairs or not 1 / _SAME_SCALE < median(x / t for x, t in pairs) < _SAME_SCALE:
            return None
        ordered = all(x <= t for x, t in pairs) or (all(x >= t for x, t in pairs) and column.header != "age")
        listed = not self._has_status and self._roles == ("time",) and len(self._unknown) <= _FEW_COLUMNS
        return (
            self._second_time_options(column) if ordered or (listed and "age" not in column.hints) else None
        )

    def _second_time_options(self, column: ColumnProfile) -> str:
        n, time = column.number, self._time.number
        pairs = [(x, t) for x, t in zip(column.values, self._time.values, strict=True) if x and x > 0 and t]
        if self._roles != ("time",):
            options = [f"--entry {n} for ages at entry"]
        elif all(x <= t for x, t in pairs):
            options = [
                f"--entry {n} for ages at entry",
                f"--lower {n} --time {time} for the last inspections before the failures",
                f"--start {n} --end {time} if a lifetime is their difference",
            ]
        elif all(x >= t for x, t in pairs):
            options = [
                f"--lower {time} --upper {n} for intervals",
                f"--entry {time} --time {n} for ages at entry and exit",
                f"--start {time} --end {n} if a lifetime is their difference",
            ]
        else:
            options = []
        if not self._has_status and self._roles == ("time",):
            options.append(f"--failures {time} --suspensions {n} for two lists of times")
        if self._could_count(column):
            options.append(f"--count {n} for numbers of units")
        if not options:
            return (
                "may hold ages at entry, but the times are not counted from the same start: add the two "
                "in a new column"
            )
        return f"may hold a second time: pass {', or '.join(options)}"

    def _could_count(self, column: ColumnProfile) -> bool:
        return (
            column.is_counts
            and column.levels[-1] > 1
            and None not in column.values
            and "count" not in self._used
        )

    def _as_count(self, column: ColumnProfile) -> str | None:
        if not self._could_count(column) or self._tallied or self._is_label(column):
            return None
        if "count" not in column.hints:
            if column.hints & {"time", "age"} or column.roles or len(column.cells) < 3:
                return None
            rows = Counter(zip(column.values, *(each.cells for each in self._used.values()), strict=True))
            if len(self._unknown) > _FEW_COLUMNS:
                # Among covariates, only what looks like a tally of distinct rows.
                grouped = len({row[1:] for row in rows}) == len(column.cells)
                if not (grouped and column.levels[0] == 1 and len(column.levels) > 2):
                    return None
            elif len(column.levels) <= 2 and any(row[0] > 1 and times > 1 for row, times in rows.items()):
                # A table that repeats its rows does not count them too.
                return None
        return f"may count the units of each row: then pass --count {column.number}"


def tally_options(column: ColumnProfile) -> str:
    """What to pass for a column that counts failures or survivors, but has no partner."""
    n = column.number
    if "failures" not in column.roles:
        role = "inspected" if "inspected" in column.roles else "suspensions"
        return f"may count units: then pass --{role} {n}, and name the counts of failures with --failures"
    return (
        f"may count failures. Pass --count {n} if they happened at the times given and no unit "
        "survived. Otherwise "
        f"pass --failures {n} with --suspensions COLUMN, with --inspected COLUMN if each row is a "
        "separate sample, "
        "or with --total N if one batch of N units was inspected at each time"
    )
