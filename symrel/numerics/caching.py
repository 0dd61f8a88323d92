"""A cache that counts the work it saves, so that a budget runs out at the same point after a hit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from typing import Any, TypeVar

from symrel.algebra.work import spend, spent

_Result = TypeVar("_Result")


def counted_cache(size: int) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Like `lru_cache`, but each hit spends what the first call did."""

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        @lru_cache(maxsize=size)
        def measured(*arguments: Any) -> tuple[_Result, int]:
            before = spent()
            return function(*arguments), spent() - before

        @wraps(function)
        def cached(*arguments: Any) -> _Result:
            before = spent()
            result, cost = measured(*arguments)
            spend(before + cost - spent())
            return result

        vars(cached)["cache_clear"] = measured.cache_clear
        return cached

    return decorate


@contextmanager
def flat_rate(units: int) -> Iterator[None]:
    """Count a block as this much work, whatever the tables that it finds or has to build."""
    before = spent()
    yield
    spend(before + units - spent())
