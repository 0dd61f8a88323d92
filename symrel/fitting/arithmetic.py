"""Two arithmetics behind one interface, so that each likelihood is written once: floats, and balls."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from flint import arb, fmpq

from symrel.algebra.exact import exact
from symrel.fitting.kernel import Kernel, ParameterPoint, as_real
from symrel.fitting.sample import Rows
from symrel.numerics.arithmetic.balls import precision, to_ball
from symrel.numerics.arithmetic.float_errors import ROUNDING, TINY, Estimate
from symrel.numerics.evaluation.program import compiled


class Bounded(NamedTuple):
    """Values and their absolute errors: one line for each quantity, one column for each row or point."""

    value: np.ndarray
    error: np.ndarray

    def times(self, factor: Any) -> Bounded:
        """Each column scaled by a factor that is not negative, and whose own error is negligible."""
        return Bounded(self.value * factor, self.error * factor)

    def at(self, index: Any) -> Bounded:
        """The same part of both arrays."""
        return Bounded(self.value[index], self.error[index])

    def put(self, columns: Any, other: Bounded) -> None:
        """Overwrite some columns."""
        self.value[:, columns], self.error[:, columns] = other

    def minus(self, other: Bounded) -> Bounded:
        """The difference."""
        return Bounded(self.value - other.value, self.error + other.error)

    def product(self, other: Bounded) -> Bounded:
        """The product, with its error to first order."""
        return Bounded(
            self.value * other.value, self.error * abs(other.value) + abs(self.value) * other.error
        )

    def balls(self) -> list[arb]:
        """A one-dimensional result as balls."""
        return [arb(value) + arb(0, 1) * arb(error) for value, error in zip(*self, strict=True)]


def stacked(parts: Sequence[Bounded]) -> Bounded:
    """The lines of all the parts."""
    return Bounded(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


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
        nodes, weights, change = _rule(order, self.dtype, self.bits)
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
        outputs = kernel.program.on_arrays([*inputs, *map(_estimate, kernel.constants(point))])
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


def _estimate(ball: Any) -> Estimate:
    ball = as_real(ball)
    value = float(ball)
    if ball == value:
        return Estimate(value, 0.0)
    if not TINY < abs(value) < math.inf:
        return Estimate(math.nan, math.inf)
    return Estimate(value, float(ball.rad()) / abs(value) + ROUNDING)


@lru_cache(maxsize=32)
def _rule(order: int, dtype: type, bits: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def weights(n: int) -> list[arb]:
        cosines = [arb.cos_pi_fmpq(fmpq(2 * j, n)) for j in range(n)]
        factors = [fmpq(1 if 2 * j == n else 2, 4 * j * j - 1) for j in range(1, n // 2 + 1)]
        sums = [arb(sum(f * cosines[j * k % n] for j, f in enumerate(factors, 1))) for k in range(n + 1)]
        return [(1 - total) / (2 * n if k in (0, n) else n) for k, total in enumerate(sums)]

    with precision(bits + 16):
        nodes = [(1 - arb.cos_pi_fmpq(fmpq(k, order))) / 2 for k in range(order + 1)]
        fine, coarse = weights(order), weights(order // 2)
        change = [weight - (0 if k % 2 else coarse[k // 2]) for k, weight in enumerate(fine)]
    return np.array(nodes, dtype=dtype), np.array(fine, dtype=dtype), np.array(change, dtype=dtype)
