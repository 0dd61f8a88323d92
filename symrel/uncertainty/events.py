"""Zadeh's probability of a fuzzy event, which the distribution works out."""

from __future__ import annotations

from typing import Any, Protocol

from symrel.errors import InputError
from symrel.protocols import supports


class WeighsFuzzyEvents(Protocol):
    """A distribution."""

    def _event_probability(self, event: Any) -> Any: ...

    def _event_expectation(self, event: Any, function: Any) -> Any: ...


def _checked(law: object) -> WeighsFuzzyEvents:
    if not supports(law, WeighsFuzzyEvents):
        raise InputError(f"a fuzzy event needs a distribution, such as Exponential(rate=1), not {law!r}")
    return law


def event_probability(event: Any, law: object) -> Any:
    return _checked(law)._event_probability(event)


def event_expectation(event: Any, law: object, function: Any) -> Any:
    return _checked(law)._event_expectation(event, function)
