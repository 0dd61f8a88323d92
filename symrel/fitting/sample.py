"""Read observations into arrays, one group for each kind of row."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import sympy as sp

from symrel.algebra.checks import whole
from symrel.algebra.exact import exact
from symrel.errors import InputError
from symrel.protocols import ExprLike, FuzzyLike
from symrel.uncertainty.fuzzy import FuzzyNumber, Polygonal
from symrel.uncertainty.interval import Interval


@runtime_checkable
class _ArrayLike(Protocol):
    def __array__(self) -> np.ndarray: ...


ObservationLike: TypeAlias = "ExprLike | FuzzyLike | Sequence[ExprLike | None] | DelayedEntry"
Observations: TypeAlias = "Iterable[ObservationLike] | _ArrayLike"
LEVEL = sp.Dummy("alpha", positive=True)
_MOST_UNITS = 2**53
_CORNERS = {1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2], 4: [0, 1, 2, 3]}


@dataclass(frozen=True)
class DelayedEntry:
    """A left-truncated row for `fit`: the unit is in the sample only because it lasted beyond `age`.

    Parameters
    ----------
    observation : number, pair, Interval or fuzzy number
        What became of the unit, in ages counted from its start, not from its entry.
    age : number
        The age at which the unit came under observation.

    Examples
    --------
    >>> import symrel as sr
    >>> rate = sr.symbols("rate")
    >>> print(sr.fit(sr.Exponential(rate), [3, sr.DelayedEntry(12, age=10)]).estimates[rate])
    0.4
    """

    observation: ObservationLike
    age: ExprLike


@dataclass(frozen=True)
class CutShape:
    """The ends of a cut, as formulas in `LEVEL` and in the `constants` that differ from row to row."""

    lower: sp.Expr
    upper: sp.Expr
    constants: tuple[sp.Symbol, ...]


@dataclass(frozen=True, eq=False)
class Rows:
    """Observations of one kind. The cells of a row are, by kind:

    "exact": the value; "atom": the same, for rows that all lie on one atom of the model;
    "interval": the two ends; "trapezoid": the four vertices;
    "curved": the four corners of the support and the core, then the constants of `shape`.
    A curved row has one more given cell: the fuzzy number itself.
    """

    kind: str
    positions: np.ndarray
    counts: np.ndarray
    cells: np.ndarray
    # The cells as they were given, for work beyond float precision.
    given: np.ndarray
    shape: CutShape | None = None

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: Any) -> Rows:
        parts = (self.positions, self.counts, self.cells, self.given)
        return Rows(self.kind, *(part[index] for part in parts), self.shape)  # type: ignore[call-arg]

    def observation(self, index: int) -> Any:
        """One row, in a form that `fit` takes."""
        cells = tuple(self.given[index])
        return cells[-1] if self.kind in ("exact", "curved") else cells

    def listed(self, index: int) -> str:
        """One row, for a message."""
        return ", ".join(f"{cell:.15g}" for cell in self.cells[index, :4])

    def corners(self) -> np.ndarray:
        """Four floats a row: where the membership starts, reaches 1, leaves 1 and ends."""
        return self.cells[:, _CORNERS[min(4, self.cells.shape[1])]]

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each row lies: its ends, or for a fuzzy row the middles of its sides."""
        a, b, c, d = self.corners().T
        return np.where(np.isfinite(a), a / 2 + b / 2, b), np.where(np.isfinite(d), c / 2 + d / 2, c)


@dataclass(frozen=True, eq=False)
class Sample:
    """All the observations. `entries` holds (age, oo) for each row whose unit entered late."""

    groups: tuple[Rows, ...]
    entries: Rows | None = None

    def __len__(self) -> int:
        return sum(map(len, self.groups))

    @property
    def size(self) -> int:
        """The number of units."""
        return sum(int(rows.counts.sum()) for rows in self.groups)

    def ranges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lower ends, upper ends and counts, in the order given."""
        order = np.argsort(np.concatenate([rows.positions for rows in self.groups]))
        parts = zip(*((*rows.ranges(), rows.counts) for rows in self.groups), strict=True)
        lower, upper, counts = (np.concatenate(part)[order] for part in parts)
        return lower, upper, counts

    def entry_ages(self) -> np.ndarray:
        """Each row's age at entry, or -inf, in the order given."""
        positions = np.sort(np.concatenate([rows.positions for rows in self.groups]))
        ages = np.full(len(positions), -np.inf)
        if self.entries is not None:
            ages[np.searchsorted(positions, self.entries.positions)] = self.entries.cells[:, 0]
        return ages

    def thinned(self, most: int) -> Sample:
        """About `most` rows a group, evenly spread and reweighted, with the extreme rows among them."""
        groups = []
        for rows in self.groups:
            lower, upper = rows.ranges()
            # Survivors go last, so that a few failures among them are not passed over.
            for part in (np.flatnonzero(upper < np.inf), np.flatnonzero(upper == np.inf)):
                if len(part) > most:
                    part = part[np.argsort(lower[part] / 2 + np.nan_to_num(upper[part], posinf=0) / 2)]
                    total = np.cumsum(rows.counts[part])
                    picks = np.searchsorted(total, (np.arange(most) + 0.5) * total[-1] / most)
                    chosen, times = np.unique(np.append(picks, [0, len(part) - 1]), return_counts=True)
                    weights = times * total[-1] / most
                    weights[[0, -1]] += rows.counts[part[[0, -1]]] - total[-1] / most
                    groups.append(replace(rows[part[chosen]], counts=weights))
                elif len(part):
                    groups.append(rows[part])
        return Sample(tuple(groups))


def read_sample(data: Any, counts: Any = None, entry: Any = None) -> Sample:
    """Read what `fit` takes as data. Rows with a count of 0 are checked, then left out."""
    if isinstance(data, Mapping):
        if counts is not None:
            raise InputError("the data map observations to their counts already; leave `counts` out")
        data, counts = list(data), list(data.values())
    if isinstance(data, str | bytes | Interval) or not isinstance(data, Iterable) or _is_scalar(data):
        raise InputError(f"the data must be a list or array of observations, not {data!r}")
    if np.ma.is_masked(data):
        raise InputError("the data have masked entries; leave those rows out")
    data = np.asarray(data) if isinstance(data, _ArrayLike) else list(data)
    weights = _read_counts(counts, len(data))
    if not weights.any():
        raise InputError("the data are empty; give at least one observation")
    ages = {} if entry is None else dict(enumerate(_one_for_each(entry, len(data), "entry", "age")))
    if isinstance(data, np.ndarray) and data.dtype.kind in "fiu":
        groups = _from_array(data, weights)
    else:
        groups = _from_rows(data, weights, ages)
    entries = _read_entries(ages, weights)
    if entries is not None:
        groups = [_after_entry(rows, entries) for rows in groups]
    kept = [rows if rows.counts.all() else rows[rows.counts > 0] for rows in groups]
    return Sample(tuple(rows for rows in kept if len(rows)), entries)


def _read_entries(ages: dict[int, Any], counts: np.ndarray) -> Rows | None:
    late = [(position, age) for position, age in sorted(ages.items()) if age is not None and counts[position]]
    floats = np.array([_float(age, position) for position, age in late])
    if (faulty := ~(floats < np.inf)).any():
        position, age = late[int(np.argmax(faulty))]
        raise InputError(f"row {position + 1} enters at {age}; give an age, or None if seen from the start")
    if not (floats > -np.inf).any():
        return None
    positions = np.array([position for position, _ in late])
    given = np.array([(age, math.inf) for _, age in late], dtype=object)
    cells = np.c_[floats, np.full(len(late), np.inf)]
    return Rows("interval", positions, counts[positions], cells, given)[floats > -np.inf]


def _after_entry(rows: Rows, entries: Rows) -> Rows:
    """Check that no row lies before its entry. A failure "by" some age comes after the entry."""
    index = np.minimum(np.searchsorted(entries.positions, rows.positions), len(entries) - 1)
    ages = np.where(entries.positions[index] == rows.positions, entries.cells[index, 0], -np.inf)
    first, last = rows.corners()[:, [0, 3]].T
    cut = (first < ages) & (first <= 0) & (last > ages) & (last < np.inf) & (rows.kind == "interval")
    if (early := (first < ages) & ~cut).any():
        row = int(np.argmax(early))
        raise InputError(
            f"row {rows.positions[row] + 1} ({rows.listed(row)}) lies before its entry at {ages[row]:.15g}; "
            "count both ages from the unit's start"
        )
    if not cut.any():
        return rows
    cells, given = rows.cells.copy(), rows.given.astype(object)
    cells[cut, 0], given[cut, 0] = ages[cut], entries.given[index[cut], 0]
    return replace(rows, cells=cells, given=given)


def _is_scalar(value: Any) -> bool:
    return getattr(value, "ndim", None) == 0


def _one_for_each(values: Any, length: int, name: str, item: str) -> Any:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or _is_scalar(values):
        raise InputError(f"{name} must be a list with one {item} for each row, not {values!r}")
    given = np.asarray(values) if isinstance(values, _ArrayLike) else list(values)
    if len(given) != length:
        raise InputError(f"there are {len(given)} {item}s for {length} rows; give one {item} for each row")
    plain = (
        isinstance(given, np.ndarray)
        and given.ndim == 1
        and (given.dtype == float or given.dtype.kind in "iu")
    )
    return np.asarray(given).tolist() if plain else given


def _read_counts(counts: Any, length: int) -> np.ndarray:
    if counts is None:
        return np.ones(length)
    given = _one_for_each(counts, length, "counts", "count")
    numbers = [
        int(count)
        if type(count) in (int, float) and count >= 0 and count % 1 == 0
        else whole(count, f"the count of row {position + 1}")
        for position, count in enumerate(given)
    ]
    if sum(numbers) > _MOST_UNITS:
        raise InputError(f"the counts add up to {sum(numbers)}; at most 2^53 units can be fitted")
    return np.array(numbers, dtype=float)


def _from_array(data: np.ndarray, counts: np.ndarray) -> list[Rows]:
    if data.ndim > 2 or data[0].size not in _CORNERS:
        raise InputError(f"an array of observations must have 1 to 4 columns, not the shape {data.shape}")
    given = data.reshape(len(data), -1).copy()
    # A float32 0.1 means 1/10 too.
    cells = (given.astype(str) if given.dtype.kind == "f" and given.itemsize < 8 else given).astype(float)
    return _sort_out(np.arange(len(data)), counts, cells, given)


def _from_rows(data: Any, counts: np.ndarray, ages: dict[int, Any]) -> list[Rows]:
    """The groups of rows. The ages of rows that enter late are added to `ages`."""
    found: dict[int | CutShape, tuple[list[int], list[Any]]] = {}
    for position, row in enumerate(data):
        if isinstance(row, DelayedEntry):
            if ages.get(position) is not None or isinstance(row.observation, DelayedEntry):
                raise InputError(f"row {position + 1} has two ages at entry; give one")
            ages[position], row = row.age, row.observation
        key, cells = _cells(row, position)
        if key not in found:
            found[key] = [], []
        found[key][0].append(position)
        found[key][1].extend(cells)
    groups = []
    for key, (listed, flat) in found.items():
        positions = np.array(listed)
        given = np.fromiter(flat, dtype=object, count=len(flat)).reshape(len(listed), -1)
        columns = given.T[:-1] if isinstance(key, CutShape) else given.T
        values = np.array([list(map(_float, column, listed)) for column in columns]).T
        if isinstance(key, CutShape):
            groups.append(Rows("curved", positions, counts[positions], values, given, key))
        else:
            groups += _sort_out(positions, counts[positions], values, given)
    return groups


def _cells(row: Any, position: int) -> tuple[int | CutShape, Any]:
    if isinstance(row, float | int):
        return 1, (row,)
    if isinstance(row, Interval):
        return 2, (row.lower, row.upper)
    if isinstance(row, Polygonal):
        return len(row.vertices), row.vertices
    if isinstance(row, tuple | list | sp.Tuple) or getattr(row, "ndim", 0) == 1:
        if len(row) == 2:
            lower, upper = row
            return 2, (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        if len(row) not in _CORNERS:
            raise InputError(f"row {position + 1} has {len(row)} entries; give a pair, or 3 or 4 vertices")
        return len(row), row
    if isinstance(row, FuzzyNumber):
        return _curved(row, position)
    if isinstance(row, sp.Interval):
        return 2, (row.start, row.end)
    return 1, (row,)


def _float(cell: Any, position: int) -> float:
    if isinstance(cell, float):
        return cell
    plain = isinstance(cell, sp.Rational) or type(cell) is int
    number = cell if plain else exact(cell, f"row {position + 1}")
    try:
        if plain or number.is_Rational:
            value = number.numerator / number.denominator
        elif number.is_number and number.is_extended_real is not False:
            value = float(number)
        else:
            hint = "; for a symbolic sample, call `estimator`" if number.free_symbols else ""
            raise InputError(f"row {position + 1} holds {number}; observations must be real numbers{hint}")
    except OverflowError:
        value = 0.0
    if value == 0 and number != 0:
        raise InputError(f"row {position + 1} is outside the range 1e-308 to 1e308; change the unit")
    return value


def _curved(number: FuzzyNumber, position: int) -> tuple[int | CutShape, list[Any]]:
    if number.free_symbols:
        raise InputError(f"row {position + 1} is {number!r}; give its symbols values")
    (a, d), (b, c) = number.support, number.core
    if a == b and c == d:
        return 4, [a, b, c, d]
    values: list[sp.Expr] = []
    lower, upper = (_without_constants(end, values) for end in number.cut(LEVEL))
    return CutShape(lower, upper, tuple(map(_constant, range(len(values))))), [a, b, c, d, *values, number]


def _constant(index: int) -> sp.Symbol:
    return sp.Symbol(f"k_{index}", real=True)


def _without_constants(formula: sp.Expr, values: list[sp.Expr]) -> sp.Expr:
    """Name the outer constants of a formula, so that rows of the same form share one derivation."""
    if not formula.has(LEVEL):
        values.append(formula)
        return _constant(len(values) - 1)
    if formula.is_Add or formula.is_Mul:
        return formula.func(*(_without_constants(part, values) for part in formula.args))
    return formula


def _sort_out(positions: np.ndarray, counts: np.ndarray, cells: np.ndarray, given: np.ndarray) -> list[Rows]:
    """Check rows of one width, and put each under the simplest kind that describes it."""
    width = cells.shape[1]

    def refuse(faulty: Any, fault: str) -> None:
        if faulty.any():
            row = int(np.argmax(faulty))
            listed = ", ".join(f"{cell:.15g}" for cell in cells[row])
            raise InputError(f"row {positions[row] + 1} ({listed}) {fault}")

    refuse(np.isnan(cells).any(axis=1), "holds NaN; give numbers, with oo as the upper end of a survivor")
    if width == 2:
        refuse((cells[:, 0] == np.inf) | (cells[:, 1] == -np.inf), "holds no real number; give real ends")
    else:
        refuse(np.isinf(cells).any(axis=1), "is infinite; write a unit still working at c as (c, oo)")
    rises = np.sign(np.diff(cells, axis=1))
    if given.dtype != float:
        # Numbers that differ may round to the same float.
        for row, column in np.argwhere((rises == 0) & (given[:, 1:] != given[:, :-1])):
            rises[row, column] = sp.sign(exact(given[row, column + 1]) - exact(given[row, column]))
    refuse((rises < 0).any(axis=1), "is out of order; give the ends or vertices from left to right")
    point = ~rises.any(axis=1)
    kind, columns = ("interval", [0, 1]) if width == 2 else ("trapezoid", _CORNERS[width])
    return [
        Rows(name, positions[chosen], counts[chosen], cells[chosen][:, kept], given[chosen][:, kept])
        for name, chosen, kept in (("exact", point, [0]), (kind, ~point, columns))
        if chosen.any()
    ]
