"""Where a text can be read in several ways: the reading that was taken, and the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

# Pairs of a guess's name and the kind of reading to take for it.
Choices: TypeAlias = frozenset[tuple[str, str]]
_Read = TypeVar("_Read")

_PHRASES = {
    "function": "a function",
    "product": "a factor",
    "standard": "the standard function of that name",
    "label": "a name of its own",
    "power": "a power",
    "derivative": "a derivative",
    "inside": "inside the argument, denominator or product before it",
    "outside": "outside the argument, denominator or product before it",
    "outer": "a power of the function",
    "inner": "a power of the argument",
    "word": "one name",
    "indices": "several indices",
    "binomial": "a binomial coefficient",
    "matrix": "a column vector",
    "sample": "running from 1 to n",
    "range": "running over an unknown range",
    "variable": "the variable that the limits are put in for",
    "smooth": "a function with a derivative",
    "undefined": "a name, since the command is not defined",
}


@dataclass(frozen=True)
class Guess:
    """`name` is a name's key, or else the text in doubt. It was read as `kind`, and could be `others`."""

    name: str
    kind: str
    others: tuple[str, ...] = ()

    def __str__(self) -> str:
        others = " or ".join(_PHRASES[kind] for kind in self.others)
        return f"{self.name} was read as {_PHRASES[self.kind]}" + f"; it may be {others}" * bool(others)

    def instead(self, kind: str, choices: Choices = frozenset()) -> Choices:
        """The choices, with this guess settled as `kind`."""
        return choices - {(self.name, own) for own in (self.kind, *self.others)} | {(self.name, kind)}


class Guesses:
    """Makes the choices of one reading, and keeps them."""

    def __init__(self, choices: Iterable[tuple[str, str]] = ()) -> None:
        self.choices: Choices = frozenset(choices)
        self.made: list[Guess] = []

    def choose(self, name: str, *kinds: str) -> str:
        """The kind that the caller chose for the name, and otherwise the first."""
        kind = next((kind for kind in kinds if (name, kind) in self.choices), kinds[0])
        guess = Guess(name, kind, tuple(other for other in kinds if other != kind))
        if guess not in self.made:
            self.made.append(guess)
        return kind

    def chosen(self, kind: str) -> list[str]:
        return sorted(name for name, own in self.choices if own == kind)


def each_reading(
    read: Callable[[Choices], tuple[_Read, Sequence[Guess]]], start: Choices = frozenset()
) -> Iterator[_Read]:
    """The results of all combinations of choices, those with the fewest changes first.

    The number doubles with each guess, so take only as many as are needed.
    """
    waiting = [start]
    queued, seen = {start}, set[frozenset[Guess]]()
    for choices in waiting:
        result, guesses = read(choices)
        if frozenset(guesses) in seen:
            continue
        seen.add(frozenset(guesses))
        yield result
        for guess in guesses:
            if (guess.name, guess.kind) not in choices:
                changed = [guess.instead(kind, choices) for kind in guess.others]
                waiting += [other for other in changed if other not in queued]
                queued.update(changed)
