"""Two arithmetics behind one interface, so that each likelihood is written once: floats, and balls."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from flint import arb, fmpq

from symrel.algebra.exact import exact
from symrel.fitting.kernel import Kernel, ParameterPoint, as_real
from symrel.fitting.sample import Rows
from symrel.numerics.arithmetic.balls import precision, to_ball
from symrel.numerics.arithmetic.float_errors import ROUNDING, Bounded, Estimate, from_ball
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.quadrature.rules import clenshaw_curtis_arrays


@dataclass(frozen=True)
class Arithmetic:
    """NumPy floats that aim at `digits` digits, with running bounds on their rounding errors."""

    digits: int
    bits: int = 128
    # How much better than the next coarser one a quadrature rule is taken to be. Above 1 only in a search.
    optimism: int = 1

    dtype: ClassVar[type] = float
    rounding: ClassVar[float] = ROUNDING

    @contextmanager
    def working(self) -> Iterator[None]:
        """The block inside which to compute."""
        with precision(self.bits), np.errstate(all="ignore"):
            yield

    def finer(self) -> list[Arithmetic]:
        """Ever more precise arithmetics, for the rows that lose their digits in this one."""
        bits = self.bits * 2 if self.dtype is object else self.bits
        return [Balls(self.digits, bits * factor, self.optimism) for factor in (1, 2, 4, 8)]

    @property
    def tolerance(self) -> Any:
        """The relative error aimed at."""
        return self.number(10) ** -self.digits

    @property
    def depth(self) -> int:
        """How often a panel of a quadrature may be halved."""
        return 48

    def rule(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Clenshaw-Curtis nodes on [0, 1], their weights, and the weights' change from half as many."""
        order = 2 ** min(8, max(3, math.ceil(math.log2(self.digits * 1.2))))
        nodes, weights, change = clenshaw_curtis_arrays(order, self.dtype, self.bits)
        return nodes, weights, change / self.optimism

    def number(self, value: Any) -> Any:
        """A Python or flint number in this arithmetic."""
        return float(value)

    def zeros(self, *shape: int) -> Bounded:
        """Exact zeros."""
        return Bounded(*(np.full(shape, self.number(0), dtype=self.dtype) for _ in range(2)))

    def converted(self, found: Bounded) -> Bounded:
        """A result of a finer arithmetic, in this one."""
        value = found.value.astype(float)
        return Bounded(value, found.error.astype(float) + abs(value) * ROUNDING)

    def columns(self, rows: Rows) -> np.ndarray:
        """The cells of the rows, one line for each column."""
        return rows.cells.T

    def run(
        self, kernel: Kernel, point: ParameterPoint, *variables: np.ndarray, whole: bool = False
    ) -> Bounded:
        """The kernel's outputs at each value of the variables. `whole` says that they are exact integers."""
        inputs = [Estimate(np.ascontiguousarray(each), 0.0 if whole else 2 * ROUNDING) for each in variables]
        outputs = kernel.program.on_arrays(
            [*inputs, *(from_ball(as_real(each)) for each in kernel.constants(point))]
        )
        value, error = np.empty((2, len(outputs), len(variables[0])))
        for line, output in enumerate(outputs):
            unknown = np.iscomplexobj(output.value)
            value[line], error[line] = (np.nan, np.inf) if unknown else (output.value, output.error)
        error *= abs(value)
        return Bounded(value, error)


class Balls(Arithmetic):
    """Arrays of flint balls with `bits` of precision."""

    dtype = object
    rounding = 0

    @classmethod
    def for_digits(cls, digits: int) -> Balls:
        """Balls with room for the usual cancellation."""
        return cls(digits, math.ceil(digits * math.log2(10)) + 48)

    @property
    def depth(self) -> int:
        return self.bits - 32

    def number(self, value: Any) -> Any:
        return arb(value)

    def converted(self, found: Bounded) -> Bounded:
        return found

    def columns(self, rows: Rows) -> np.ndarray:
        given = rows.given[:, : rows.cells.shape[1]].T
        return np.array([[to_real(cell) for cell in column] for column in given], dtype=object)

    def run(
        self, kernel: Kernel, point: ParameterPoint, *variables: np.ndarray, whole: bool = False
    ) -> Bounded:
        constants, compute = kernel.constants(point), kernel.program.on_balls
        if whole:
            variables = tuple(np.array([fmpq(x.unique_fmpz()) for x in each]) for each in variables)
        found = [list(map(as_real, compute([*each, *constants]))) for each in zip(*variables, strict=True)]
        value = np.array(found, dtype=object).reshape(-1, len(kernel.program.outputs)).T
        return Bounded(value, _radius(value))


_radius = np.frompyfunc(lambda ball: ball.rad() if ball.is_finite() else arb.pos_inf(), 1, 1)


def to_real(value: object) -> arb:
    """A number as the caller gave it, as a ball at the working precision."""
    if isinstance(value, float):
        return arb(repr(float(value))) if value % 1 or abs(value) > 2**53 else arb(float(value))
    number = exact(value)
    if number.is_Rational or number.is_infinite:
        return as_real(to_ball(number))
    return as_real(compiled(number, ()).on_balls([])[0])
