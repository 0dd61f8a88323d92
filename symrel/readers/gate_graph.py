"""Resolve definitions that refer to one another, for the fault-tree readers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from symrel.errors import InputError

T = TypeVar("T")


def resolve(
    root: T,
    inputs: Callable[[T], Sequence[T]],
    make: Callable[[T, list[Any]], Any],
    made: dict[T, Any],
    cycle: Callable[[list[T]], Exception],
) -> Any:
    """`make(item, what was made of its inputs)`, from the leaves up, once an item and without recursion."""
    path: dict[T, Sequence[T]] = {}
    waiting = [(root, False)]
    while waiting:
        item, opened = waiting.pop()
        if opened:
            made[item] = make(item, [made[each] for each in path.pop(item)])
        elif item in path:
            ancestors = list(path)
            raise cycle([*ancestors[ancestors.index(item) :], item])
        elif item not in made:
            below = inputs(item)
            if missing := [(each, False) for each in reversed(below) if each not in made]:
                path[item] = below
                waiting += (item, True), *missing
            else:
                made[item] = make(item, [made[each] for each in below])
    return made[root]


def listed(names: Sequence[str], separator: str = ", ") -> str:
    """Names for a message, with the middle of a long list left out."""
    return separator.join(names if len(names) <= 20 else [*names[:16], "…", *names[-3:]])


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint at the name that was probably meant, if there is one."""
    lowered = {each.lower(): each for each in known}
    near = get_close_matches(name.lower(), lowered, n=1, cutoff=0.75)
    return f" (did you mean {lowered[near[0]]!r}?)" if near else ""


def check_parameters(given: Mapping[str, Any], known: Iterable[str], file: str) -> None:
    """Refuse a value for a parameter that the file does not have."""
    names = list(known)
    for name in given:
        if name not in names:
            raise InputError(
                f"{file} has no parameter {name!r}; its parameters are: {listed(names) or 'none'}"
            )
