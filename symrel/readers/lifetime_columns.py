"""Decide which column of a lifetime table plays which role. A choice is made only where there is no rival."""

from __future__ import annotations

from symrel.errors import InputError
from symrel.readers.lifetime_headers import VERTICES, unit_of
from symrel.readers.profiles import ColumnProfile, unused
from symrel.readers.statuses import find_status
from symrel.readers.tables import DataTable, plain

_VALUES = ("time", "lower", "upper", "start", "end", *VERTICES)
_LAYOUTS = (
    ("time",),
    ("lower", "upper"),
    ("time", "lower"),
    ("start", "end"),
    VERTICES[:3],
    VERTICES,
    # Two lists of times, in the columns of failures and suspensions.
    (),
)
_NAME_THEM = (
    "name the lifetimes with --time, with --lower and --upper, with --start and --end, or with --vertices"
)


def assign_roles(table: DataTable, total: bool) -> tuple[str, ...]:
    """Fill in `table.columns`, and return the roles of the columns that hold the lifetimes."""
    columns = unused(table)

    def free() -> list[ColumnProfile]:
        return [column for column in columns if column.index not in table.columns.values()]

    if "entry" not in table.columns:
        _take(table, "entry", [each for each in free() if "entry" in each.roles and each.could_be_times])
    if not table.columns.keys() & set(_VALUES):
        _guess_values(table, free())
    if table.columns.keys() & {"lower", "upper"} and "time" not in table.columns:
        if None in (table.find("lower"), table.find("upper")):
            raise InputError(f"{table.name}: an interval needs both --lower and --upper; {table.listing()}")
    elif "time" in table.columns and "lower" not in table.columns:
        _take(table, "lower", [each for each in free() if "last inspected" in each.roles])
    roles = tuple(role for role in _VALUES if role in table.columns)
    if roles not in _LAYOUTS:
        raise InputError("give only one of --time, --lower with --upper, --start with --end, and --vertices")
    if roles:
        _find_tallies(table, free(), total)
    if not table.columns.keys() & {"failures", "suspensions"}:
        find_status(table, free())
        _find_count(table, free())
    elif extra := table.columns.keys() & {"status", "censored", "count"}:
        raise InputError(f"{table.name}: --{extra.pop()} does not go with columns of failures or suspensions")
    _check_units(table, [*roles, "entry"] if roles else ["failures", "suspensions"])
    return roles


def _take(table: DataTable, role: str, found: list[ColumnProfile]) -> None:
    if len(found) > 1:
        raise InputError(
            f"{table.name}: {' and '.join(column.label for column in found)} could each be the "
            f"{role} column; "
            "leave out the others with --ignore"
        )
    if found:
        table.columns[role] = found[0].index


def _guess_values(table: DataTable, columns: list[ColumnProfile]) -> None:
    lowers, peaks, uppers = (table.candidates(role) for role in ("lower", "peak", "upper"))
    lettered = sorted(table.candidates("lettered"), key=lambda index: plain(table.title(index)))
    marks = "".join(plain(table.title(index))[-1] for index in lettered)
    lowers = lowers or (table.candidates("last inspected") if uppers else [])
    if lowers and uppers:
        peaks = [column.index for column in columns if column.index in peaks and column.is_numeric]
        _guess_ends(table, columns, lowers, peaks, uppers)
    elif marks in ("abc", "abcd", "123", "1234") and not _timelike(columns):
        table.columns.update(zip(VERTICES, lettered, strict=False))
    elif not (_guess_two_lists(table, columns) or _guess_spell(table, columns)):
        table.columns["time"] = _guess_time(table, columns).index


def _guess_ends(
    table: DataTable, columns: list[ColumnProfile], lowers: list[int], peaks: list[int], uppers: list[int]
) -> None:
    left, right = min(lowers + uppers), max(lowers + uppers)
    # A column of numbers between the two ends may be a vertex, whatever its header is.
    between = {column.index for column in columns if left < column.index < right and column.is_numeric}
    times = table.candidates("time")
    if len(lowers) == len(uppers) == 2 and not (times or peaks) and left in lowers:
        table.columns.update(zip(VERTICES, sorted(lowers + uppers), strict=True))
    elif len(lowers + uppers) > 2 or times or len(peaks) > 1 or between - set(peaks):
        raise InputError(f"{table.name} can be read in several ways: {table.listing()}; {_NAME_THEM}")
    else:
        table.columns.update(
            zip(VERTICES if peaks else ("lower", "upper"), lowers + peaks + uppers, strict=False)
        )


def _timelike(columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """The columns whose headers speak of a time, and whose cells do not rule it out."""
    return [
        column
        for column in columns
        if (column.roles & {"time", "unit of time", "weak time"} or column.hints & {"time", "age"})
        and not column.roles & {"last inspected", "entry"}
        and not column.is_dates
        and (column.could_be_times or column.roles & {"time", "unit of time"})
    ]


def _guess_two_lists(table: DataTable, columns: list[ColumnProfile]) -> bool:
    """Failure times in one column and suspension times in another."""
    numeric = [column for column in columns if column.could_be_times]
    survivors = [column for column in numeric if column.roles & {"suspension times", "suspensions"}]
    failures = [
        each
        for each in numeric
        if "failures" in each.roles or each.header.startswith("fail") or " to fail" in each.header
    ]
    others = [column for column in _timelike(columns) if column not in survivors + failures]
    if table.columns.keys() & {"failures", "suspensions"}:
        if others:
            return False
    elif (
        others
        or len(survivors) != 1
        or len(failures) != 1
        or any(
            each.could_be_times and not each.is_numbering
            for each in columns
            if each not in survivors + failures
        )
    ):
        return False
    for role, found in (("failures", failures), ("suspensions", survivors)):
        if role not in table.columns:
            _take(table, role, found)
    return True


def _guess_spell(table: DataTable, columns: list[ColumnProfile]) -> bool:
    """Dates of installation and removal, or R's start and stop, which are an age at entry and a time."""
    named = {column.header.removeprefix("t").strip(): column for column in columns if column.is_numeric}
    if {"start", "stop"} <= named.keys() and any("status" in column.roles for column in columns):
        table.columns.update(entry=named["start"].index, time=named["stop"].index)
        return True
    dates = [column for column in columns if column.is_dates]
    ends = [column for column in dates if "end" in column.hints]
    starts = [column for column in dates if "start" in column.hints and column not in ends]
    if len(dates) != 2 or len(starts) != 1 or len(ends) != 1:
        return False
    if times := [column for column in _timelike(columns) if "not a life" not in column.hints]:
        if not any(column.roles & {"time", "unit of time"} for column in times):
            raise InputError(
                f"{table.name}: the lifetimes may be in {times[0].label}, or lie between two dates; pass "
                f"--time {times[0].number}, or --start {starts[0].number} --end {ends[0].number}"
            )
        return False
    table.columns.update(start=starts[0].index, end=ends[0].index)
    return True


def _guess_time(table: DataTable, columns: list[ColumnProfile]) -> ColumnProfile:
    if len(columns) == 1 and not columns[0].roles & {"lower", "upper"}:
        return columns[0]
    timelike = [column for column in _timelike(columns) if "not a life" not in column.hints]
    timelike = [column for column in timelike if not column.header.startswith("start")] or timelike
    ages = [column for column in timelike if "age" in column.hints and "time" not in column.roles]
    clear = [column for column in timelike if column not in ages and "weak time" not in column.roles]
    known = {
        "status",
        "censored",
        "count",
        "failures",
        "suspensions",
        "inspected",
        "at risk",
        "last inspected",
    }
    numeric = [
        column
        for column in columns
        if column in timelike
        or (
            column.could_be_times
            and not column.is_numbering
            and not column.roles & known
            and "label" not in column.hints
        )
    ]
    has_status = any(each.roles & {"status", "censored"} or "censoring" in each.hints for each in columns)
    if has_status and [column.header for column in clear if column.roles] == ["time"]:
        clear = [column for column in clear if column.roles]
    if len(clear) == 1 and not clear[0].hints & {"start"}:
        # Beside a time and a status, an age is by custom a covariate. Beside "hours" it may be the lifetime.
        is_named = "time" in clear[0].roles or clear[0].header.endswith("time")
        is_plain = clear[0].roles & {"time", "unit of time"} or (is_named and has_status) or numeric == clear
        if is_plain and (not ages or (is_named and has_status)):
            return clear[0]
    elif len(numeric) == 1 and numeric == timelike:
        return numeric[0]
    rivals = clear + ages if clear else numeric
    could = f" ({' or '.join(column.label for column in rivals)} could)" if 0 < len(rivals) < 6 else ""
    raise InputError(
        f"{table.name} does not say which column holds the lifetimes{could}: {table.listing()}; {_NAME_THEM}"
    )


def _find_tallies(table: DataTable, columns: list[ColumnProfile], total: bool) -> None:
    """Columns that count the failed and the suspended units of each row, or the failed and the inspected."""
    if table.columns.keys() & {"status", "censored", "count"}:
        return
    found = {
        role: [column for column in columns if role in column.roles and column.is_counts]
        for role in ("failures", "suspensions", "inspected")
    }
    present = {role for role in found if found[role] or role in table.columns}
    flags = all(column.is_flag for role in present for column in found[role])
    if (
        total
        or table.columns.keys() & found.keys()
        or ("failures" in present and len(present) == 2 and not flags)
    ):
        for role in present - table.columns.keys():
            _take(table, role, found[role])
    elif present == {"failures", "suspensions"} and not found["failures"][0].roles & {"status"}:
        table.columns.update({role: found[role][0].index for role in present})
    given = table.columns.keys() & found.keys()
    if (given or total) and ("failures" not in given or len(given) + total != 2):
        raise InputError(
            f"{table.name}: counts of --failures go with one of --suspensions, --inspected and --total; "
            "if every unit failed at the time in its row, use --count"
        )


def _find_count(table: DataTable, columns: list[ColumnProfile]) -> None:
    if "count" in table.columns:
        return
    free = [column for column in columns if column.index not in table.columns.values()]
    found = [each for each in free if "count" in each.roles and (each.header != "units" or each.is_numeric)]
    if not found and table.columns.keys() & {"status", "censored"}:
        # Beside a status, "number of events" counts the units of its row, whatever became of them.
        found = [
            each for each in free if each.header.endswith(" events") and each.is_counts and each.levels[0] > 0
        ]
    for column in found:
        if column.header.startswith("weight") or (
            column.is_numbering and column.header in ("n", "number", "units")
        ):
            raise InputError(
                f"{table.name}: {column.label} may or may not count units; "
                f"say which with --count {column.number} or --ignore {column.number}"
            )
    _take(table, "count", found)


def _check_units(table: DataTable, roles: list[str]) -> None:
    indices = [table.columns[role] for role in roles if role in table.columns]
    if len({unit_of(table.title(index)) for index in indices} - {None}) > 1:
        labels = " and ".join(table.label(index) for index in indices)
        raise InputError(f"{table.name}: {labels} have different units; convert them to one")
