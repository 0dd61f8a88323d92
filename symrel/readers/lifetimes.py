"""Read lifetimes for `fit` from a table.

`lifetime_columns` gives the columns their roles, and `lifetime_doubts` asks about those left over.
"""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Unpack

import sympy as sp

from symrel.algebra.checks import choice, shown, whole
from symrel.errors import InputError, LimitError
from symrel.fitting.sample import DelayedEntry
from symrel.protocols import FilePath
from symrel.readers.dates import Dates
from symrel.readers.grids import Row
from symrel.readers.lifetime_columns import assign_roles
from symrel.readers.lifetime_doubts import check_unused, tally_options
from symrel.readers.lifetime_headers import LAYOUT, VERTICES
from symrel.readers.numbers import MISSING, Numbers
from symrel.readers.observations import (
    Observation,
    between,
    polygon,
    read_end,
    read_observation,
    read_time,
    with_status,
)
from symrel.readers.profiles import ColumnProfile
from symrel.readers.statuses import FAILED, FAILED_BEFORE, WORKING, Statuses
from symrel.readers.tables import Column, DataTable, TableOptions
from symrel.uncertainty.interval import Interval

MAX_UNITS = 10_000_000


@dataclass(frozen=True)
class LifetimeSettings:
    """What a table does not say about itself. `read_lifetimes` describes each."""

    failed: Iterable[str | int] | str | int | None = None
    censoring: str | None = None
    total: int | None = None
    until: str | float | datetime.date | None = None
    dates: str | None = None


@dataclass(frozen=True)
class Lifetimes:
    """Observations, each with its count and the number of its row, and how the table was understood."""

    observations: list[Observation | DelayedEntry]
    counts: list[int]
    rows: list[int]
    reading: str

    def kinds(self) -> dict[str, int]:
        """How many units there are of each kind of observation."""
        tally: Counter[str] = Counter()
        for seen, count in zip(self.observations, self.counts, strict=True):
            tally[_kind(seen.observation if isinstance(seen, DelayedEntry) else seen)] += count
        return dict(+tally)


def _kind(seen: object) -> str:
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
    entry: Column | None = None,
    start: Column | None = None,
    end: Column | None = None,
    failures: Column | None = None,
    suspensions: Column | None = None,
    inspected: Column | None = None,
    failed: Iterable[str | int] | str | int | None = None,
    censoring: Literal["right", "left"] | None = None,
    total: int | None = None,
    until: str | float | datetime.date | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    **options: Unpack[TableOptions],
) -> list[Observation | DelayedEntry]:
    """Read a CSV, TSV or xlsx table as a list for `fit`, with one entry for each unit.

    A column is named by its header or by its number from 1. No keyword is needed where the table is clear,
    and otherwise the error names the one to give.

    Parameters
    ----------
    path : str or path
    time, lower, upper, vertices : column, optional
        The lifetimes: one time, the two ends of an interval, or three or four fuzzy vertices. `lower` with
        `time` is the last inspection before a failure.
    start, end : column, optional
        Dates or clock readings, whose difference is the lifetime. Dates give days.
    status, censored : column, optional
        What became of the unit. In `status` 1 means failed, and in `censored` it means still working.
    count, entry : column, optional
        The number of units in the row, and their age when they came under observation.
    failures, suspensions, inspected : column, optional
        Beside a time, numbers of units. Without one, `failures` and `suspensions` are two lists of times.
    failed : value or list of values, optional
        The statuses that mean a failure. All others then mean still working.
    censoring : {"right", "left"}, optional
        With "left", a censored unit failed before its time.
    total : int, optional
        The size of one batch whose `failures` were found at successive inspections.
    until : date or number, optional
        The end of observation, for units that have no `end`.
    dates : {"day-first", "month-first"}, optional
        How to read a date such as 01/02/2024.
    **options
        `encoding`, `separator`, `decimal`, `sheet`, `header`, `ignore` (columns) and `skip` (rows).

    Returns
    -------
    list
        Numbers, Intervals and fuzzy numbers. A unit with an age at entry is a `DelayedEntry`.

    Raises
    ------
    InputError
        If a cell is bad, or the table can be read in more than one way.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.csv")
    ...     _ = path.write_text("Hours;Status;Count\\n100,5;failed;1\\n500;censored;2")
    ...     sr.read_lifetimes(path)
    [201/2, Interval(500, oo), Interval(500, oo)]
    """
    named = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end, "entry": entry}
    named |= {"status": status, "censored": censored, "count": count}
    named |= {"failures": failures, "suspensions": suspensions, "inspected": inspected}
    table = read_counted(
        path, named, vertices, LifetimeSettings(failed, censoring, total, until, dates), **options
    )
    if sum(table.counts) > MAX_UNITS:
        raise LimitError(f"{path} counts more than {MAX_UNITS:,} units, the limit for a list; use symrel fit")
    return [seen for seen, times in zip(table.observations, table.counts, strict=True) for _ in range(times)]


def read_counted(
    path: FilePath,
    named: dict[str, Column | None],
    vertices: Sequence[Column] | None,
    settings: LifetimeSettings,
    **options: Unpack[TableOptions],
) -> Lifetimes:
    """Read a table of lifetimes, keeping the counts apart."""
    if vertices is not None:
        vertices = vertices.split(",") if isinstance(vertices, str) else list(vertices)
        if len(vertices) not in (3, 4):
            raise InputError(f"--vertices must name three or four columns, not {len(vertices)}")
        named = named | dict(zip(VERTICES, vertices, strict=False))
    table = DataTable(path, LAYOUT, named, **options)
    roles = assign_roles(table, settings.total is not None)
    if "status" in table.columns and named.get("status") is None and not settings.failed:
        status = ColumnProfile(table, table.columns["status"])
        if "failures" in status.roles and status.is_counts and status.levels[-1] > 2:
            also = f"If it holds codes, pass --status {status.number} with --failed"
            raise InputError(f"{table.name}: {status.label} {tally_options(status)}. {also}")
    reader = _RowReader(table, roles, settings)
    check_unused(table, roles)
    observations, counts, rows = [], [], []
    for row in table.rows:
        for seen, count in reader.units(row):
            observations.append(reader.entered(row, seen))
            counts.append(count)
            rows.append(row.number)
    return Lifetimes(observations, counts, rows, "; ".join([table.reading(), *reader.notes]))


class _RowReader:
    """Reads the rows of a table whose columns have their roles."""

    def __init__(self, table: DataTable, roles: tuple[str, ...], settings: LifetimeSettings) -> None:
        self._table, self._roles, self._columns = table, roles, table.columns
        left = choice(settings.censoring or "right", "--censoring", ("right", "left")) == "left"
        self._status = Statuses(table, settings.failed, left)
        self._numbers = table.numbers(self._columns.keys() - {"status", "censored"})
        self.notes = [self._status.note] if self._status.note else []
        self._left_over = None if settings.total is None else whole(settings.total, "--total", 1)
        self._last_inspection: sp.Expr = -sp.oo
        self._clock: Dates | Numbers = self._numbers
        ends = [ColumnProfile(table, self._columns[role]) for role in ("start", "end") if role in roles]
        if ends and ends[0].is_dates:
            self._clock = Dates((cell for column in ends for cell in column.distinct), settings.dates)
            self.notes.append("lifetimes in days")
        if settings.until is not None and not ends:
            raise InputError(f"{table.name}: --until goes with --start and --end")
        self._until = None if settings.until is None else self._clock(str(settings.until))

    def units(self, row: Row) -> Iterator[tuple[Observation, int]]:
        """The observations of one row, each with its number of units."""
        if not self._roles:
            for role, status in (("failures", FAILED), ("suspensions", WORKING)):
                if self._is_filled(row, role):
                    yield with_status(self._time(row, role), status), 1
        elif "failures" in self._columns:
            yield from (each for each in self._tallied(row) if each[1])
        else:
            yield self._observation(row), self._count(row, "count") if "count" in self._columns else 1

    def entered(self, row: Row, seen: Observation) -> Observation | DelayedEntry:
        """The observation, with its age at entry if that is above 0."""
        if not self._is_filled(row, "entry") or (age := self._time(row, "entry")) == 0:
            return seen
        least = seen if isinstance(seen, sp.Expr) else None
        if isinstance(seen, Interval):
            least = seen.lower if seen.lower > 0 or seen.upper is sp.oo else seen.upper
        if least is not None and least < age:
            with self._table.at(row, "entry"):
                raise InputError(
                    f"the unit enters at {shown(age)}, after its time {shown(least)}; count both "
                    "from the unit's "
                    f"start, or pass --ignore {self._columns['entry'] + 1} if this is no age at entry"
                )
        return DelayedEntry(seen, age)

    def _is_filled(self, row: Row, role: str) -> bool:
        return role in self._columns and row.cell(self._columns[role]).casefold() not in MISSING - {
            "?",
            "tbd",
        }

    def _time(self, row: Row, role: str) -> sp.Expr:
        return self._table.read(row, role, lambda cell: read_time(cell, self._numbers))

    def _count(self, row: Row, role: str) -> int:
        return self._table.read(row, role, lambda cell: whole(self._numbers(cell), "a count"))

    def _observation(self, row: Row) -> Observation:
        table, numbers, roles = self._table, self._numbers, self._roles
        seen: Observation
        if roles == ("time",):
            seen = table.read(row, "time", lambda cell: read_observation(cell, numbers))
            status = self._status(row)
            if status is None or (status == FAILED and isinstance(seen, sp.Expr)):
                return seen
        elif roles == ("start", "end"):
            return self._spell(row)
        elif roles == ("lower", "upper"):
            lower = table.read(row, "lower", lambda cell: read_end(cell, numbers, "-"))
            upper = table.read(row, "upper", lambda cell: read_end(cell, numbers, ""))
            status = self._status(row)
            with table.at(row, *roles):
                seen = between(lower, upper)
        elif roles == ("time", "lower"):
            seen, status = self._time(row, "time"), self._status(row)
            if status not in (WORKING, FAILED_BEFORE):
                lower = self._time(row, "lower")
                with table.at(row, *roles):
                    seen = between(lower, seen)
        else:
            points, status = [table.read(row, role, numbers) for role in roles], self._status(row)
            with table.at(row, *roles):
                seen = polygon(points)
        with table.at(row, *roles):
            return with_status(seen, status)

    def _spell(self, row: Row) -> Observation:
        """The time from a start to an end. A unit with no end is still working."""
        start, status = self._table.read(row, "start", self._clock), self._status(row)
        ended = self._is_filled(row, "end")
        end = self._table.read(row, "end", self._clock) if ended else self._until
        with self._table.at(row, "start", "end"):
            if not ended and status not in (None, WORKING):
                raise InputError("the unit failed but has no end; fill it in")
            if end is None:
                raise InputError("the unit has no end; give the end of observation with --until DATE")
            if end < start:
                raise InputError("the end lies before the start; correct one of them")
            return with_status(end - start, status if ended else WORKING)

    def _tallied(self, row: Row) -> Iterator[tuple[Observation, int]]:
        """A row that counts its failures, and either its suspensions or the units that were inspected."""
        seen = self._observation(row)
        failures, suspensions = (
            self._count(row, role) if self._is_filled(row, role) else 0
            for role in ("failures", "suspensions")
        )
        inspected = self._count(row, "inspected") if "inspected" in self._columns else None
        with self._table.at(row, *self._roles, "failures"):
            if "suspensions" in self._columns:
                if isinstance(seen, Interval) and seen.upper is not sp.oo and suspensions:
                    raise InputError("units were suspended inside an interval; give them a row with one time")
                yield with_status(seen, FAILED if failures else None), failures
                yield with_status(seen, WORKING if suspensions else None), suspensions
            elif self._left_over is not None:
                yield from self._of_batch(seen, failures, self._left_over, row is self._table.rows[-1])
            elif inspected is None or not isinstance(seen, sp.Expr) or failures > inspected:
                raise InputError("an inspection needs one time, and no more failures than units inspected")
            else:
                yield between(None, seen), failures
                yield between(seen, None), inspected - failures

    def _of_batch(
        self, seen: Observation, failures: int, working: int, last: bool
    ) -> Iterator[tuple[Observation, int]]:
        """The failures since the inspection before. After the last one, the rest of the batch still works."""
        found = Interval(*sorted([self._last_inspection, seen])) if isinstance(seen, sp.Expr) else seen
        if not isinstance(found, Interval) or found.upper <= self._last_inspection:
            raise InputError("the inspections must be in rising order")
        if failures > working:
            raise InputError("by here there are more failures than the units that --total gives")
        self._last_inspection, self._left_over = found.upper, working - failures
        yield found, failures
        if last and working > failures:
            yield between(found.upper, None), working - failures
