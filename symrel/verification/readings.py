"""One verdict on a text that can be read in several ways."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from symrel.algebra.checks import choice
from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.notation.parsing.guesses import Choices, Guess, each_reading
from symrel.notation.source import ParseError
from symrel.verification.verdict import Verdict

_MOST_READINGS = 32
_KINDS = ("product", "function", "standard", "power", "label")

# Reads under the given choices. It returns the guesses made, and a function that judges what was read.
ProblemReader = Callable[[Choices], tuple[Sequence[Guess], Callable[[], Verdict]]]


@dataclass(frozen=True)
class _JudgedReading:
    guesses: Sequence[Guess]
    outcome: Verdict | InputError | None  # None where the text cannot be read this way

    @property
    def label(self) -> str:
        return "; ".join(str(replace(guess, others=())) for guess in self.guesses)


def under_each_reading(read: ProblemReader, read_as: Mapping[str, str] | None) -> Verdict:
    """The verdict that all readings share, or that of a standard meaning which fits; else undecided."""
    if not isinstance(read_as, Mapping | None):
        raise InputError(f"read_as must be a dict such as {{'psi': 'standard'}}, not {read_as!r}")
    start = frozenset(
        (canonical_name(str(name)), choice(kind, f"the reading of {name}", _KINDS))
        for name, kind in (read_as or {}).items()
    )

    def judged(choices: Choices) -> tuple[_JudgedReading, Sequence[Guess]]:
        try:
            guesses, judge = read(choices)
        except ParseError:
            if choices == start:
                raise
            return _JudgedReading((), None), ()
        guesses = [g for g in dict.fromkeys(guesses) if g.others and (g.name, g.kind) not in start]
        try:
            return _JudgedReading(guesses, judge()), guesses
        except InputError as error:
            return _JudgedReading(guesses, error), guesses

    readings = list(islice(each_reading(judged, start), _MOST_READINGS + 1))
    first = readings[0]
    judged_ones = [(each, each.outcome) for each in readings if isinstance(each.outcome, Verdict)]
    holding = [(each, verdict) for each, verdict in judged_ones if verdict.holds]
    if isinstance(first.outcome, InputError) and not holding:
        raise first.outcome
    if not first.guesses:
        return judged_ones[0][1]
    is_complete = len(readings) <= _MOST_READINGS
    if is_complete and len(judged_ones) > 1 and len(holding) == len(judged_ones):
        weakest = max((verdict for _, verdict in holding), key=lambda verdict: verdict.status == "agrees")
        return _noted(weakest, "It holds under each reading of " + _names(first) + ".")
    for reading, verdict in holding:
        if _fits(reading, judged_ones):
            return replace(verdict, reason=f"{verdict.reason}, where {reading.label}")
    if is_complete and all(verdict.status == "refuted" for _, verdict in judged_ones):
        return _noted(judged_ones[0][1], f"It fails under each reading of {_names(first)}.")
    if len(judged_ones) == 1:
        return _noted(judged_ones[0][1], f"{judged_ones[0][0].label}.")
    return _open(judged_ones)


def _fits(reading: _JudgedReading, judged: list[tuple[_JudgedReading, Verdict]]) -> bool:
    """Whether it is the only reading, or a standard meaning whose verdict rests on no other guess."""
    standard = {guess for guess in reading.guesses if guess.kind == "standard"}
    alike = [verdict for other, verdict in judged if standard <= set(other.guesses)]
    return len(judged) == 1 or (bool(standard) and all(verdict.holds for verdict in alike))


def _names(reading: _JudgedReading) -> str:
    return ", ".join(guess.name for guess in reading.guesses)


def _noted(verdict: Verdict, note: str) -> Verdict:
    return replace(verdict, notes=(*verdict.notes, note))


def _open(judged: list[tuple[_JudgedReading, Verdict]]) -> Verdict:
    guesses = judged[0][0].guesses
    guess = guesses[0]
    ways = {
        "product": f"symbols=[{guess.name!r}] for a factor",
        "function": f"functions=[{guess.name!r}] for an unknown function",
        "label": f"symbols=[{guess.name!r}] for a name",
    }
    options = [
        ways.get(kind, f"read_as={{{guess.name!r}: {kind!r}}}") for kind in (guess.kind, *guess.others)
    ]
    reason = (
        f"the verdict depends on how {_names(judged[0][0])} is read; settle it with {', or '.join(options)}"
    )
    parts = tuple(replace(verdict, label=reading.label) for reading, verdict in judged)
    return Verdict("undecided", reason, parts=parts)
