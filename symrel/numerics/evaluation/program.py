"""A formula as a straight line of operations, in which each shared part is computed once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import ctx, fmpq

from symrel.algebra.work import spend
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, is_exact, is_finite, is_infinite
from symrel.numerics.arithmetic.float_errors import UNKNOWN, Estimate
from symrel.numerics.evaluation.binders import binding_operation
from symrel.numerics.evaluation.operations import Operation, operation_for


@dataclass(frozen=True)
class Breakdown:
    """Why an output has no value at a point."""

    # Every intermediate value.
    slots: list[Ball]
    # The positions of the inputs that a limit could be taken along.
    inputs: list[int]
    # Whether an exact value such as 0 is the cause, so that more precision cannot help.
    exact: bool
    # What an integral or sum inside reported, if one failed.
    error: EvaluationError | None


class Program:
    """Computes `outputs` from values for `inputs`, on balls or on float arrays."""

    def __init__(self, outputs: Sequence[sp.Basic], inputs: Sequence[sp.Symbol]) -> None:
        self.outputs, self.inputs = tuple(outputs), tuple(inputs)
        self._steps: list[tuple[Operation, list[int]]] = []
        self._slots: dict[sp.Basic, int] = {symbol: i for i, symbol in enumerate(self.inputs)}
        self._results = [self._compile(output) for output in self.outputs]
        self._calls = [(operation.on_balls, operands) for operation, operands in self._steps]
        self.certified = all(operation.certified for operation, _ in self._steps)
        self.may_prove = all(operation.certified or operation.may_prove for operation, _ in self._steps)
        self.depth = max((operation.depth for operation, _ in self._steps), default=0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.outputs, self.inputs)

    def _compile(self, root: sp.Basic) -> int:
        stack: list[tuple[sp.Basic, Operation | None]] = [(root, None)]
        while stack:
            expr, operation = stack.pop()
            if operation is not None:
                self._slots[expr] = len(self.inputs) + len(self._steps)
                self._steps.append((operation, [self._slots[operand] for operand in operation.operands]))
            elif expr not in self._slots:
                if expr.is_Symbol:
                    raise InputError(f"no value was given for the symbol {expr}")
                operation = binding_operation(expr, Program) or operation_for(expr)
                stack.append((expr, operation))
                stack.extend((operand, None) for operand in operation.operands)
        return self._slots[root]

    def _run(self, values: Sequence[Ball], errors: dict[int, EvaluationError]) -> list[Ball]:
        spend((3 + len(self._calls)) * (1 + ctx.prec // 512))
        slots = list(values)
        for on_balls, operands in self._calls:
            try:
                slots.append(on_balls([slots[i] for i in operands]))
            except EvaluationError as error:
                # The failure may lie in a piece that is not chosen, so it is kept until it matters.
                errors[len(slots)] = error
                slots.append(UNDEFINED)
            except ZeroDivisionError:
                slots.append(UNDEFINED)
        return slots

    def on_balls(self, values: Sequence[Ball]) -> list[Ball]:
        """Enclose each output at flint's working precision. A ball that is not finite means no value."""
        slots = self._run(values, {})
        return [slots[i] for i in self._results]

    def attempt(self, values: Sequence[Ball]) -> tuple[Ball, Breakdown | None]:
        """The first output, and what went wrong if it has no value."""
        errors: dict[int, EvaluationError] = {}
        slots = self._run(values, errors)
        value = slots[self._results[0]]
        if is_finite(value) or is_infinite(value):
            return value, None
        first = len(self.inputs)
        undefined, causes, exact = {self._results[0]}, set(), False
        for slot in range(len(slots) - 1, first - 1, -1):
            if slot in undefined:
                operands = self._steps[slot - first][1]
                inherited = [i for i in operands if not (is_finite(slots[i]) or is_infinite(slots[i]))]
                undefined.update(inherited)
                if not inherited:
                    causes.add(slot)
                    exact = exact or _is_singular(self._steps[slot - first][0], [slots[i] for i in operands])
        jumps = {self._slots[operand] for operation, _ in self._steps for operand in operation.discrete}
        movable = self._inputs_behind(causes) - self._inputs_behind(jumps)
        error = next((errors[slot] for slot in sorted(causes) if slot in errors), None)
        return value, Breakdown(slots, sorted(movable), exact, error)

    def _inputs_behind(self, slots: set[int]) -> set[int]:
        first, reached = len(self.inputs), set(slots)
        for slot in range(first + len(self._steps) - 1, first - 1, -1):
            if slot in reached:
                reached.update(self._steps[slot - first][1])
        return {slot for slot in reached if slot < first}

    @cached_property
    def _spent(self) -> list[list[int]]:
        """The slots that each step is the last to use. Freeing them keeps the work in the cache."""
        last = {i: step for step, (_, operands) in enumerate(self._steps) for i in operands}
        spent: list[list[int]] = [[] for _ in self._steps]
        for i in last.keys() - set(self._results):
            spent[last[i]].append(i)
        return spent

    def on_arrays(
        self, values: Sequence[Estimate], scalars: dict[int, Estimate] | None = None
    ) -> list[Estimate]:
        """Each output in floats, with a bound on its error; UNKNOWN where floats have no route.

        `scalars` keeps the steps that no array enters, for further calls that change the arrays alone.
        """
        slots: list[Any] = list(values)
        fixed = {i for i, x in enumerate(values) if not x.value.ndim} if scalars is not None else set()
        with np.errstate(all="ignore"):
            for (operation, operands), spent in zip(self._steps, self._spent, strict=True):
                value = scalars.get(len(slots)) if scalars else None
                if value is None and operation.on_arrays:
                    value = operation.on_arrays([slots[i] for i in operands])
                if scalars is not None and fixed.issuperset(operands):
                    fixed.add(len(slots))
                    scalars[len(slots)] = value or UNKNOWN
                slots.append(value or UNKNOWN)
                for i in spent:
                    slots[i] = None
        return [slots[i] for i in self._results]


def _is_singular(operation: Operation, operands: Sequence[Ball]) -> bool:
    """Whether an operation fails for good. A long rational may only have been rounded onto a pole."""
    if any(is_infinite(value) or value == 0 for value in operands):
        return True
    if operation.depth:
        return all(map(is_exact, operands))
    return all(type(value) is fmpq and value.height_bits() < 32 for value in operands)


@lru_cache(maxsize=256)
def compiled(expr: sp.Expr, inputs: tuple[sp.Symbol, ...]) -> Program:
    """The program for one formula, kept for the next call."""
    return Program([expr], inputs)
