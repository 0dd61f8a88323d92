"""Formulas as fast functions of NumPy arrays, with the accuracy checked at every point."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symrel.algebra.exact import exact, matching_symbols
from symrel.algebra.limits import substitute
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.float_errors import ROUNDING, TINY, Estimate, extent
from symrel.numerics.evaluation.evaluate import bits_for, check_value, enclose_at, rounded
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.stable_forms import stable
from symrel.protocols import ExprLike, SymbolLike

TOLERANCE = 1e-12
# Below this, a value that floats have lost is returned as 0.
NEGLIGIBLE = 1e-300
# Blocks of this many points stay in the processor's cache.
_BLOCK = 65_536
# For more singular points than this, a limit by algebra is quicker than one for each.
_MANY = 50


def lambdify(
    args: SymbolLike | Iterable[SymbolLike], expr: ExprLike | Sequence[ExprLike], digits: int | None = None
) -> NumericFunction:
    """A function of `args` (symbols or their names) that computes a formula, or a list of them, on arrays.

    Each value agrees with `evaluate` to a relative 1e-12: floats carry a running error bound, and the points
    that lose digits are recomputed in ball arithmetic. A value below 1e-300 may come out as 0. With `digits`,
    the results are `mpf` numbers right to that many digits. The function can be pickled.

    Parameters
    ----------
    args : symbol, name, or a list of them
        The arguments of the function, in order.
    expr : formula, or a list of formulas
    digits : int, optional
        Compute `mpf` numbers of this many digits in place of floats.

    Returns
    -------
    callable
        It broadcasts its arguments, and gives an array, or a list of arrays.

    Raises
    ------
    InputError
        If the formula holds a symbol that is not among the arguments.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> t, lam = sr.symbols("t lambda")
    >>> f = sr.lambdify([t, lam], (1 - sp.exp(-lam * t)) / t)
    >>> f([0, 1e-9, 100], 0.02)
    array([0.02      , 0.02      , 0.00864665])
    """
    keys = list(args) if isinstance(args, Iterable) and not isinstance(args, str) else [args]
    several = isinstance(expr, list | tuple)
    formulas = [exact(each, "the formula") for each in (expr if isinstance(expr, list | tuple) else [expr])]
    known = set().union(*(formula.free_symbols for formula in formulas))
    matches = matching_symbols(keys, known)
    if any(len(found) > 1 for found in matches.values()):
        raise InputError("the formula has different symbols of one name; pass the symbols themselves")
    inputs = [matches[key][0] if matches[key] else sp.Dummy(str(key)) for key in keys]
    if len(set(inputs)) < len(inputs):
        raise InputError(f"the arguments {keys} name one symbol twice; list each once")
    if missing := sorted(symbol.name for symbol in known - set(inputs)):
        raise InputError(f"the formula also depends on {', '.join(missing[:10])}; add them to the arguments")
    if digits is not None:
        bits_for(digits)
    return NumericFunction(inputs, formulas, several, digits)


class NumericFunction:
    """What `lambdify` returns."""

    def __init__(
        self, inputs: Sequence[sp.Symbol], formulas: Sequence[sp.Expr], several: bool, digits: int | None
    ) -> None:
        self._inputs, self._formulas = tuple(inputs), tuple(formulas)
        self._several, self._digits = several, digits

    def __reduce__(self) -> tuple[Any, ...]:
        return NumericFunction, (self._inputs, self._formulas, self._several, self._digits)

    def __repr__(self) -> str:
        return f"<symrel function of {', '.join(symbol.name for symbol in self._inputs)}>"

    @cached_property
    def _program(self) -> Program:
        return Program([stable(formula) for formula in self._formulas], self._inputs)

    def __call__(self, *args: ArrayLike | ExprLike) -> Any:
        if len(args) != len(self._inputs):
            raise InputError(f"{self!r} takes {len(self._inputs)} arguments, not {len(args)}")
        try:
            given = [np.asarray(arg, dtype=None if self._digits is None else object) for arg in args]
            shape = np.broadcast_shapes(*(array.shape for array in given))
        except ValueError as error:
            raise InputError(f"the arguments' shapes do not fit together: {error}") from error
        columns = [a.reshape(()) if a.size == 1 else np.broadcast_to(a, shape).reshape(-1) for a in given]
        size = int(np.prod(shape))
        if self._digits is None:
            results = self._in_floats(columns, size)
        else:
            results = [np.empty(size, dtype=object) for _ in self._formulas]
            for formula, result in zip(self._formulas, results, strict=True):
                result[:] = [self._at(formula, _row(columns, i)) for i in range(size)]
        shaped = [result.reshape(shape)[()] for result in results]
        return shaped if self._several else shaped[0]

    def _in_floats(self, columns: list[np.ndarray], size: int) -> list[np.ndarray]:
        estimates = [_estimate(symbol, column) for symbol, column in zip(self._inputs, columns, strict=True)]
        results = [np.empty(size) for _ in self._formulas]
        scalars: dict[int, Estimate] = {}
        for start in range(0, size, _BLOCK):
            block = slice(start, start + _BLOCK)
            inputs = [Estimate(_part(x.value, block), _part(x.error, block)) for x in estimates]
            for n, output in enumerate(self._program.on_arrays(inputs, scalars)):
                values = results[n][block]
                values[:] = output.value
                if not (np.max(output.error) <= TOLERANCE and np.isfinite(extent(values)).all()):
                    self._repair(n, values, output.error, inputs, [_part(c, block) for c in columns])
        return results

    def _repair(
        self, n: int, values: np.ndarray, error: Any, inputs: list[Estimate], columns: list[np.ndarray]
    ) -> None:
        """Recompute the doubtful points: in floats with a bound for each point, and failing that on balls."""
        doubtful = _doubtful(values, error)
        if len(doubtful) and len(values) > 1:
            single = [Estimate(_part(x.value, doubtful), _part(x.error, doubtful)) for x in inputs]
            single = [Estimate(x.value, x.error + np.zeros(x.value.shape)) for x in single]
            output = self._program.on_arrays(single)[n]
            again = np.broadcast_to(output.value, doubtful.shape).copy()
            still = _doubtful(again, output.error)
            values[doubtful], doubtful = again, doubtful[still]
        if len(doubtful) > _MANY and np.isnan(values).all() and (limit := self._limit(n, columns)):
            values[:] = limit(*columns)
            return
        known: dict[tuple[Any, ...], float] = {}
        for i in doubtful:
            row = _row(columns, i)
            if row not in known:
                known[row] = float(self._at(self._formulas[n], row))
            values[i] = known[row]

    def _limit(self, n: int, columns: list[np.ndarray]) -> NumericFunction | None:
        """Where the scalar arguments alone give 0/0, as equal ends do, one limit serves all the points."""
        formula = self._formulas[n]
        # This raises if the limit depends on the direction.
        self._at(formula, _row(columns, 0))
        for symbol, column in zip(self._inputs, columns, strict=True):
            if column.ndim == 0:
                formula = substitute(formula, symbol, _read(column[()], symbol))
        if formula == self._formulas[n] or formula.has(sp.Limit):
            return None
        return NumericFunction(self._inputs, [formula], False, None)

    def _at(self, formula: sp.Expr, row: Sequence[Any]) -> Any:
        point = [_read(value, symbol) for symbol, value in zip(self._inputs, row, strict=True)]
        digits = self._digits or 15
        try:
            ball = enclose_at(formula, self._inputs, point, bits_for(digits)).ball
            if self._digits is None and balls.is_finite(ball) and balls.magnitude(ball) < -1100:
                return 0.0
            return rounded(ball, digits)
        except EvaluationError as error:
            where = ", ".join(f"{s.name} = {value}" for s, value in zip(self._inputs[:8], row, strict=False))
            raise EvaluationError(f"at {where}: {error}") from error


def _doubtful(values: np.ndarray, error: Any) -> np.ndarray:
    """The places of the values that have lost digits. Those that are surely negligible are set to 0."""
    with np.errstate(all="ignore"):
        lost = ~((error <= TOLERANCE) & np.isfinite(values))
        negligible = lost & (np.abs(values) * (1 + error) < NEGLIGIBLE)
    values[negligible] = 0
    return np.flatnonzero(lost & ~negligible)


def _part(column: Any, block: Any) -> Any:
    return column[block] if np.ndim(column) else column


def _row(columns: Sequence[np.ndarray], index: Any) -> tuple[Any, ...]:
    return tuple(column[index] if column.ndim else column[()] for column in columns)


def _read(value: Any, symbol: sp.Symbol) -> sp.Expr:
    return exact(float(value) if isinstance(value, np.floating) else value, symbol.name)


def _estimate(symbol: sp.Symbol, column: np.ndarray) -> Estimate:
    """An argument as floats. A float stands for the decimal it prints as, up to one rounding away."""
    if column.dtype.kind in "fiu":
        values = column.astype(float, copy=False)[()]
    else:
        numbers = [_read(value, symbol) for value in column.reshape(-1).tolist()]
        for number in numbers:
            check_value(symbol, number)
        values = np.array([float(number) for number in numbers]).reshape(column.shape)[()]
        lost = np.array([number != 0 for number in numbers]).reshape(column.shape) & (np.abs(values) < TINY)
        return Estimate(values, np.where(lost | np.isinf(values), np.inf, 2 * ROUNDING)[()])
    if values.size == 0:
        return Estimate(values)
    least, most = values.min(), values.max()
    for extreme in (least, most):
        check_value(symbol, _read(extreme, symbol))
    if np.isinf(least) or np.isinf(most):
        return Estimate(values, np.where(np.isinf(values), np.inf, ROUNDING)[()])
    whole = all(np.all(part == np.rint(part)) for part in (values.flat[:16], values))
    if symbol.is_integer and not whole:
        check_value(symbol, _read(np.extract(values != np.rint(values), values)[0], symbol))
    return Estimate(values, 0.0 if whole and max(most, -least) < 2**53 else ROUNDING)
