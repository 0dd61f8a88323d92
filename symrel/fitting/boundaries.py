"""Parameter values that may rest on an edge: an end of their range, or where the support meets the data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp
from flint import fmpq

from symrel.algebra.exact import exact
from symrel.fitting.kernel import ParameterPoint
from symrel.fitting.model_formulas import ModelFormulas
from symrel.fitting.parameters import Parameter
from symrel.fitting.sample import Sample

_ZERO = fmpq(0)


def rational(value: float | sp.Expr) -> fmpq:
    """A float's binary value, or a SymPy number, as an exact rational."""
    if isinstance(value, float):
        return fmpq(*value.as_integer_ratio())
    number = value if value.is_Rational else sp.Rational(value.evalf(1200))
    return fmpq(number.p, number.q)


@dataclass(frozen=True)
class Position:
    """Values of the parameters. One that rests on an edge has a gap: the side it is on, times a length."""

    values: ParameterPoint
    gaps: ParameterPoint

    @classmethod
    def of(cls, values: Iterable[float]) -> Position:
        """A position on no edge."""
        exact_values = tuple(rational(float(value)) for value in values)
        return cls(exact_values, (_ZERO,) * len(exact_values))

    @cached_property
    def floats(self) -> tuple[float, ...]:
        """The values, rounded."""
        return tuple(map(float, self.values))

    @property
    def exact(self) -> list[sp.Rational]:
        return [sp.Rational(int(value.p), int(value.q)) for value in self.values]

    @property
    def free(self) -> list[int]:
        """The indices of the parameters that are on no edge."""
        return [index for index, gap in enumerate(self.gaps) if gap == 0]

    def point(self, digits: int) -> ParameterPoint:
        """Where to evaluate: beside each edge, closer than `digits` digits show, so that limits are taken."""
        return tuple(
            value + gap / 10 ** (digits + 10) for value, gap in zip(self.values, self.gaps, strict=True)
        )

    def with_value(self, index: int, value: fmpq, gap: fmpq = _ZERO) -> Position:
        """The position with one parameter changed."""
        values, gaps = list(self.values), list(self.gaps)
        values[index], gaps[index] = value, gap
        return Position(tuple(values), tuple(gaps))

    def moved(self, parameters: Sequence[Parameter], step: Iterable[float]) -> Position:
        """The position after a step in the free coordinates. A value that would leave its range stays."""
        position = self
        for index, (parameter, length) in enumerate(zip(parameters, step, strict=True)):
            value = parameter.moved(self.floats[index], float(length))
            if length and parameter.ends[0] < value < parameter.ends[1]:
                position = position.with_value(index, rational(value))
        return position


class SupportConstraints:
    """For each parameter that sets an end of the support, the values where that end meets the data."""

    def __init__(self, formulas: ModelFormulas, sample: Sample) -> None:
        self._lines: list[tuple[int, fmpq, fmpq, int]] = []
        for side, end in enumerate(formulas.support):
            if len(end.free_symbols) == 1:
                (symbol,) = end.free_symbols
                slope, offset = end.diff(symbol), end.xreplace({symbol: sp.S.Zero})
                if slope.is_Rational and offset.is_Rational:
                    self._lines.append(
                        (formulas.symbols.index(symbol), rational(slope), rational(offset), side)
                    )
        self._sample = sample
        if self._lines:
            cells = np.concatenate([rows.cells[:, :4].ravel() for rows in sample.groups])
            given = np.concatenate([rows.given[:, :4].ravel().astype(object) for rows in sample.groups])
            self._cells, first = np.unique(cells[np.isfinite(cells)], return_index=True)
            self._given = given[np.isfinite(cells)][first]
            self._span = rational(float(np.ptp(self._cells) or abs(self._cells[0]) or 1.0))

    def narrowed(self, parameter: Parameter, index: int) -> Parameter:
        """The parameter, with the range in which the support still reaches every row."""
        lower, upper = parameter.lower, parameter.upper
        for own, slope, offset, side in self._lines:
            reach = np.concatenate([rows.corners()[:, 0 if side else 3] for rows in self._sample.groups])
            cell = reach.max() if side else reach.min()
            if own == index and np.isfinite(cell):
                given = self._given[np.searchsorted(self._cells, cell)]
                end = exact(str((rational(exact(given)) - offset) / slope))
                lower, upper = (max(lower, end), upper) if (slope > 0) == side else (lower, min(upper, end))
        return replace(parameter, lower=lower, upper=upper)

    def first_met(self, start: Position, end: Position) -> Position | None:
        """The position where the line from `start` to `end` first meets a constraint, resting on it."""
        met = []
        for index, slope, offset, _ in self._lines:
            before, after = (slope * position.values[index] + offset for position in (start, end))
            near = int(np.searchsorted(self._cells, float(before)))
            for given in self._given[max(0, near - 1) : near + 2]:
                cell = rational(exact(given))
                if before < cell <= after or after <= cell < before:
                    gap = self._span / slope * (1 if before > cell else -1)
                    met.append(((cell - before) / (after - before), index, gap))
        if not met:
            return None
        share, index, gap = min(met)
        values = tuple(a + share * (b - a) for a, b in zip(start.values, end.values, strict=True))
        return Position(values, start.gaps).with_value(index, values[index], gap)
