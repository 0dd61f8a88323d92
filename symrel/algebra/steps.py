"""Record the equations that a derivation passes through, while someone is listening."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Step:
    """One true equation, `lhs` = `rhs`, with a few plain words on why it holds."""

    reason: str
    lhs: sp.Expr
    rhs: sp.Expr

    @property
    def equation(self) -> sp.Eq:
        """The step as an unevaluated SymPy equation."""
        return sp.Eq(self.lhs, self.rhs, evaluate=False)


_steps: ContextVar[list[Step] | None] = ContextVar("steps", default=None)


def recording() -> bool:
    """Whether steps are wanted. Skip caches when they are, and skip building steps when they are not."""
    return _steps.get() is not None


def record(reason: str, lhs: sp.Expr, rhs: sp.Expr) -> None:
    """Note a step, unless it says nothing or has been noted already."""
    steps = _steps.get()
    if steps is not None and lhs != rhs and all((step.lhs, step.rhs) != (lhs, rhs) for step in steps):
        steps.append(Step(reason, lhs, rhs))


@contextmanager
def recorded() -> Iterator[list[Step]]:
    """Collect the steps noted inside the block."""
    steps: list[Step] = []
    token = _steps.set(steps)
    try:
        yield steps
    finally:
        _steps.reset(token)
