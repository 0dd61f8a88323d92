"""Read lifetimes for `fit` from a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, Unpack

import sympy as sp

from symrel.algebra.checks import nonnegative, shown, whole
from symrel.errors import InputError, LimitError
from symrel.protocols import FilePath
from symrel.readers.cells import bracketed
from symrel.readers.grids import Row
from symrel.readers.numbers import INFINITE, MISSING, Numbers, is_number
from symrel.readers.statuses import FAILED, FAILED_BEFORE, FAILED_BETWEEN, WORKING, find_status, read_status
from symrel.readers.tables import LOWER, UNITS, UPPER, Column, DataTable, Layout, TableOptions, plain
from symrel.uncertainty.fuzzy import Trapezoidal, Triangular
from symrel.uncertainty.interval import Interval

MAX_UNITS = 10_000_000

Observation: TypeAlias = sp.Expr | Interval | Triangular | Trapezoidal

_VERTICES = ("vertex 1", "vertex 2", "vertex 3", "vertex 4")
_VALUES = ("time", "lower", "upper", *_VERTICES)
_HEADERS = {
    "time": r"((failure|fail|survival|event|operating|running|run|life|observed|service) ?)?times?"
    rf"|life|lives|age|duration|ttf|(time|life|{UNITS}) (to|at|until) (failure|fail|event)",
    # Weaker signs of a time, which count only where there is no stronger one.
    "unit of time": rf"t|x|((operating|running) )?(?!(s|min|day|week|month|year)$)({UNITS})|mileage",
    "lower": rf"{LOWER}|l|last inspection|last inspected",
    "upper": rf"{UPPER}|r|u",
    "peak": r"peak|mode|modal|cent(er|re)|mid|middle|m|most likely|likely|core",
    "lettered": r"[a-d]|[axtv] ?[1-4]",
    "status": r"status|state|event|failed|failure|fail|observed|delta|outcome|dead|death"
    r"|(failure|event) (indicator|flag|status|observed)|is failed|f s|f or s|state f or s",
    "censored": r"(is |right )?censored|suspended|suspension",
    "count": r"counts?|n|freq|frequency|quantity|qty|weights?|(number|no|num|n) (of )?(units|items)"
    r"|number in (state|group)|units|number",
    # Columns that are not read, though leaving them out would change the fit.
    "unread": r"((number|no|num|n) (of )?)?(failures|deaths|events|suspensions|survivors|removals|at risk)"
    r"|(number|no|num|n) (of )?(failed|censored|suspended)|(entry|start)( time| age)?|.*truncat.*",
}


def _suffices(roles: Counter[str]) -> bool:
    single = any(roles[role] for role in ("time", "unit of time", *_VERTICES))
    return single or roles["lettered"] > 2 or {"lower", "upper"} <= roles.keys()


def _is_data(row: Row, later: list[Row]) -> bool:
    return any(is_number(cell.strip("<>+ ")) or re.match(r"[\[(]\s*\d", cell) for cell in row.cells)


_LAYOUT = Layout(_HEADERS, _suffices, _is_data)


@dataclass(frozen=True)
class Lifetimes:
    """The observation, the count and the number of each row of a table, and how the table was understood."""

    observations: list[Observation]
    counts: list[int]
    rows: list[int]
    reading: str

    def kinds(self) -> dict[str, int]:
        """How many units there are of each kind of observation."""
        tally: Counter[str] = Counter()
        for seen, count in zip(self.observations, self.counts, strict=True):
            tally[_kind(seen)] += count
        return dict(+tally)


def _kind(seen: Observation) -> str:
    if not isinstance(seen, Interval):
        return "exact" if isinstance(seen, sp.Expr) else "fuzzy"
    if seen.upper is sp.oo:
        return "still working"
    return "failed before a time" if seen.lower is sp.S.NegativeInfinity else "failed in an interval"


def read_lifetimes(
    path: FilePath,
    *,
    time: Column | None = None,
    status: Column | None = None,
    censored: Column | None = None,
    count: Column | None = None,
    lower: Column | None = None,
    upper: Column | None = None,
    vertices: Sequence[Column] | None = None,
    **options: Unpack[TableOptions],
) -> list[Observation]:
    """Read a CSV, TSV or xlsx table as a list for `fit`, with one entry for each unit.

    The table has a time column, `lower` and `upper` columns, or three or four columns of fuzzy `vertices`.
    It may have a `count` column, and a `status` (1 is failed) or `censored` (1 is still working) column.
    Each keyword names a column by its header or its number from 1, and is needed only where the header
    does not tell.
    `encoding`, `separator`, `decimal`, `sheet`, `header` and `ignore` settle what is ambiguous.

    >>> import pathlib, tempfile
    >>> import symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.csv")
    ...     _ = path.write_text("Hours;Status;Count\\n100,5;failed;1\\n500;censored;2")
    ...     sr.read_lifetimes(path)
    [201/2, Interval(500, oo), Interval(500, oo)]
    """
    named = {
        "time": time,
        "status": status,
        "censored": censored,
        "count": count,
        "lower": lower,
        "upper": upper,
    }
    table = read_counted(path, named, vertices, **options)
    if sum(table.counts) > MAX_UNITS:
        raise LimitError(f"{path} counts more than {MAX_UNITS:,} units, the limit for a list; use symrel fit")
    return [seen for seen, times in zip(table.observations, table.counts, strict=True) for _ in range(times)]


def read_counted(
    path: FilePath,
    named: dict[str, Column | None],
    vertices: Sequence[Column] | None,
    **options: Unpack[TableOptions],
) -> Lifetimes:
    """Read a table of lifetimes, keeping the counts apart."""
    if vertices is not None:
        vertices = vertices.split(",") if isinstance(vertices, str) else list(vertices)
        if len(vertices) not in (3, 4):
            raise InputError(f"--vertices must name three or four columns, not {len(vertices)}")
        named = named | dict(zip(_VERTICES, vertices, strict=False))
    table = DataTable(path, _LAYOUT, named, **options)
    roles = _find_values(table)
    _find_count(table)
    find_status(table)
    if unread := table.candidates("unread"):
        index = unread[0]
        raise InputError(
            f"{table.name}: {table.label(index)} bears on the fit, but is not understood. Give failures and "
            f"survivors their own rows, with a status and a count, or pass --ignore {index + 1}"
        )
    numbers = table.numbers([*roles, "count"])
    read = _time if roles == ["time"] else _range if roles == ["lower", "upper"] else _fuzzy
    observations, counts = [], []
    for row in table.rows:
        observations.append(read(table, row, numbers))
        counted = "count" in table.columns
        counts.append(
            table.read(row, "count", lambda cell: whole(numbers(cell), "a count")) if counted else 1
        )
    return Lifetimes(observations, counts, [row.number for row in table.rows], table.reading())


def _find_values(table: DataTable) -> list[str]:
    """Give the columns that hold the lifetimes their roles, and return those roles."""
    if not table.columns.keys() & set(_VALUES):
        _guess_values(table)
    if table.columns.keys() & {"lower", "upper"} and None in (table.find("lower"), table.find("upper")):
        raise InputError(f"{table.name}: an interval needs both --lower and --upper; {table.listing()}")
    roles = [role for role in _VALUES if role in table.columns]
    if roles not in (["time"], ["lower", "upper"], list(_VERTICES[:3]), list(_VERTICES)):
        raise InputError("give only one of --time, --lower with --upper, and --vertices")
    return roles


def _guess_values(table: DataTable) -> None:
    mend = "name the lifetimes with --time, with --lower and --upper, or with --vertices"
    times = table.candidates("time") or table.candidates("unit of time")
    lowers, peaks, uppers = (table.candidates(role) for role in ("lower", "peak", "upper"))
    lettered = sorted(table.candidates("lettered"), key=lambda index: plain(table.title(index)))
    marks = "".join(plain(table.title(index))[-1] for index in lettered)
    if lowers and uppers:
        left, right = min(lowers + uppers), max(lowers + uppers)
        # A column of numbers between the two ends may be a vertex, whatever its header is.
        others = [
            index for index in table.unused() if left < index < right and is_number(table.rows[0].cell(index))
        ]
        if len(lowers) == len(uppers) == 2 and not (times or peaks) and left in lowers:
            table.columns.update(zip(_VERTICES, sorted(lowers + uppers), strict=True))
        elif (
            len(lowers + uppers) > 2 or table.candidates("time") or len(peaks) > 1 or set(others) - set(peaks)
        ):
            raise InputError(f"{table.name} can be read in several ways: {table.listing()}; {mend}")
        else:
            roles = _VERTICES if peaks else ("lower", "upper")
            table.columns.update(zip(roles, lowers + peaks + uppers, strict=False))
    elif len(times) == 1:
        table.columns["time"] = times[0]
    elif not times and marks in ("abc", "abcd", "123", "1234"):
        table.columns.update(zip(_VERTICES, lettered, strict=False))
    elif len(table.unused()) == 1 and not (lowers or uppers):
        table.columns["time"] = table.unused()[0]
    else:
        raise InputError(
            f"{table.name} does not say which column holds the lifetimes: {table.listing()}; {mend}"
        )


def _find_count(table: DataTable) -> None:
    if "count" in table.columns or (index := table.find("count")) is None:
        return
    cells = [row.cell(index) for row in table.rows]
    numbering = len(cells) > 2 and cells == [str(number) for number in range(1, len(cells) + 1)]
    header = plain(table.title(index))
    if header.startswith("weight") or (numbering and header in ("n", "number", "units")):
        raise InputError(
            f"{table.name}: {table.label(index)} may or may not count units; "
            f"say which with --count {index + 1} or --ignore {index + 1}"
        )
    if header == "units" and not any(map(is_number, cells)):
        del table.columns["count"]


def _time(table: DataTable, row: Row, numbers: Numbers) -> Observation:
    seen, status = table.read(row, "time", lambda cell: _observation(cell, numbers)), read_status(table, row)
    if status is None or (status == FAILED and isinstance(seen, sp.Expr)):
        return seen
    with table.at(row, "time"):
        return _with_status(seen, status)


def _observation(cell: str, numbers: Numbers) -> Observation:
    """A time; 500+ or >500 for a unit still working; <500; [400, 500]; or (400, 450, 500)."""
    if entries := bracketed(cell, numbers):
        if len(entries) == 2:
            return _between(_end(entries[0], numbers), _end(entries[1], numbers))
        if len(entries) <= 4:
            return _polygon([numbers(entry) for entry in entries])
    if cell.startswith(">") or cell.endswith("+"):
        return _between(_lifetime(cell.removeprefix(">").removesuffix("+").strip(), numbers), None)
    if cell.startswith("<"):
        return _between(None, _lifetime(cell[1:].strip(), numbers))
    return _lifetime(cell, numbers)


def _lifetime(cell: str, numbers: Numbers) -> sp.Expr:
    value = numbers(cell)
    return value if value.p >= 0 else nonnegative(value, "a lifetime")


def _range(table: DataTable, row: Row, numbers: Numbers) -> Observation:
    lower = table.read(row, "lower", lambda cell: _end(cell, numbers, "-"))
    upper = table.read(row, "upper", lambda cell: _end(cell, numbers, ""))
    status = read_status(table, row)
    with table.at(row, "lower", "upper"):
        return _with_status(_between(lower, upper), status)


def _end(cell: str, numbers: Numbers, sign: str | None = None) -> sp.Expr | None:
    """An end of an interval, or None where it is open on that side."""
    text = cell.casefold().replace("−", "-")
    infinite = text.lstrip("-") in INFINITE and (sign is None or text.startswith("-") == bool(sign))
    return None if infinite or text in MISSING - {"?", "tbd"} else _lifetime(cell, numbers)


def _between(lower: sp.Expr | None, upper: sp.Expr | None) -> Observation:
    if lower is None and upper is None:
        raise InputError("both ends are missing; give at least one, or delete the row")
    if lower == upper:
        return lower
    return Interval(-sp.oo if lower is None else lower, sp.oo if upper is None else upper)


def _fuzzy(table: DataTable, row: Row, numbers: Numbers) -> Observation:
    roles = [role for role in _VERTICES if role in table.columns]
    points, status = [table.read(row, role, numbers) for role in roles], read_status(table, row)
    with table.at(row, *roles):
        return _with_status(_polygon(points), status)


def _polygon(points: list[sp.Expr]) -> Observation:
    return Triangular(*points) if len(points) == 3 else Trapezoidal(*points)


def _with_status(seen: Observation, status: str | None) -> Observation:
    if status is None:
        return seen
    if isinstance(seen, sp.Expr):
        if status != FAILED_BETWEEN:
            return _between(None if status == FAILED_BEFORE else seen, None if status == WORKING else seen)
    elif (status == WORKING) == (isinstance(seen, Interval) and seen.upper == sp.oo):
        return seen
    text = shown(seen) if isinstance(seen, sp.Expr) else repr(seen)
    raise InputError(f"{text} does not go with the row's status ({status}); correct one of them")
