"""How much work a verdict may take. Work is counted, so that a verdict does not depend on the machine."""

from __future__ import annotations

import math
from dataclasses import dataclass

from symrel.algebra.checks import positive
from symrel.algebra.work import Budget, spend
from symrel.protocols import NumberLike

_STEP = 100  # the work around one evaluation, which a Program does not count


class CutShort(Exception):
    """A search has used its allowance. The message says so."""


@dataclass(frozen=True)
class Effort:
    """The allowance for one comparison, in units of work, and in seconds if the caller set any."""

    work: float = 15e6
    seconds: float | None = None

    @classmethod
    def within(cls, seconds: NumberLike | None) -> Effort:
        """The usual effort, or else as much as fits into the caller's time."""
        return cls() if seconds is None else cls(math.inf, float(positive(seconds, "seconds")))

    def budget(self, share: float = 1) -> Budget:
        return Budget(share * self.work, self.seconds and share * self.seconds)


def step(budget: Budget) -> None:
    """Count one step of a search, or end the search."""
    spend(_STEP)
    if budget.out_of_time:
        raise CutShort("time ran out before the search was complete; allow more seconds")
    if budget.exhausted:
        raise CutShort("the search reached its limit on work; give seconds to search for longer")
