"""Find the states of a model from a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from symrel.errors import LimitError
from symrel.processes.solvers.flow import add_to


def explore(
    starts: Iterable[Any], moves: Callable[[Any], Iterable[tuple[Any, Any]]], limit: int, too_many: str
) -> tuple[list[Any], dict[Any, Any]]:
    """The states that the starts lead to, breadth first, and the rates by (from, to).

    `moves` gives a state's (target, rate) pairs. Rates to one target add up; loops and zeros are dropped.
    """
    states = list(starts)
    seen, rates = set(states), {}  # type: ignore[var-annotated]
    for state in states:
        for target, rate in moves(state):
            if rate != 0 and target != state:
                add_to(rates, (state, target), rate)
                if target not in seen:
                    seen.add(target)
                    states.append(target)
        if len(states) > limit:
            raise LimitError(too_many)
    return states, rates
