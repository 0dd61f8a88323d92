"""Budgets that count work, so that a result does not depend on the machine or its load."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfWork(Exception):
    """An enforced allowance is used up. It is no SymrelError, so that no evaluation catches it."""


class _Meter(threading.local):
    units = 0
    ceiling = math.inf


_meter = _Meter()


def spend(units: int) -> None:
    """Count work done in this thread. A unit is about one operation on balls: roughly a microsecond."""
    _meter.units += units
    if _meter.units > _meter.ceiling:
        raise OutOfWork


def spent() -> int:
    """All the work counted in this thread. Only differences mean anything."""
    return _meter.units


class Budget:
    """An allowance of work from now on. `seconds` adds a time limit, which only a caller may ask for."""

    def __init__(self, units: float, seconds: float | None = None) -> None:
        self._end = spent() + units
        self._deadline = None if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - spent()

    @property
    def out_of_time(self) -> bool:
        """Whether the caller's time limit has passed. A result that this cuts short must say so."""
        return self._deadline is not None and time.monotonic() > self._deadline

    @property
    def exhausted(self) -> bool:
        return self.left < 0 or self.out_of_time

    def part(self, units: float = math.inf) -> Budget:
        """A smaller allowance inside this one."""
        part = Budget(min(units, self.left))
        part._deadline = self._deadline
        return part

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Inside the block, `spend` raises `OutOfWork` as soon as this allowance is used up."""
        before = _meter.ceiling
        _meter.ceiling = min(before, self._end)
        try:
            yield
        finally:
            _meter.ceiling = before
