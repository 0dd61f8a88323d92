"""One verdict on a text that can be read in several ways."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

from symrel.algebra.checks import choice
from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.notation.parsing.guesses import Choices, Guess, each_reading
from symrel.verification.setting import Setting
from symrel.verification.sides import Statement
from symrel.verification.verdict import Verdict

_MOST_READINGS = 32

ReadingKind: TypeAlias = Literal["product", "function", "standard", "power", "label"]
ReadAs: TypeAlias = Mapping[str, ReadingKind] | None

# Reads under the given choices. It returns the guesses made, and a function that judges what was read.
ProblemReader = Callable[[Choices], tuple[Sequence[Guess], Callable[[], Verdict]]]


class ForeignNameError(InputError):
    """A printed name that the derived side lacks. A reading that leads to one was not meant."""


@dataclass(frozen=True)
class _JudgedReading:
    guesses: Sequence[Guess]
    verdict: Verdict

    @property
    def label(self) -> str:
        return "; ".join(str(replace(guess, others=())) for guess in self.guesses)

    @property
    def standard(self) -> set[Guess]:
        return {guess for guess in self.guesses if guess.kind == "standard"}


def under_each_reading(read: ProblemReader, read_as: ReadAs) -> Verdict:
    """The verdict that all readings share, or that of a standard meaning which fits; else undecided."""
    if not isinstance(read_as, Mapping | None):
        raise InputError(f"read_as must be a dict such as {{'psi': 'standard'}}, not {read_as!r}")
    start = frozenset(
        (canonical_name(str(name)), choice(kind, f"the reading of {name}", get_args(ReadingKind)))
        for name, kind in (read_as or {}).items()
    )

    errors: list[InputError] = []  # of the first reading

    def judged(choices: Choices) -> tuple[_JudgedReading | None, Sequence[Guess]]:
        guesses: Sequence[Guess] = [Guess(name, kind) for name, kind in sorted(choices - start)]
        try:
            made, judge = read(choices)
            guesses = [g for g in dict.fromkeys(made) if _is_open(g) and (g.name, g.kind) not in start]
            return _JudgedReading(guesses, judge()), guesses
        except InputError as error:
            errors.extend([error] * (choices == start))
            # A reading that we cannot judge may still be the author's.
            unjudged = _JudgedReading(guesses, Verdict("undecided", str(error).splitlines()[0]))
            is_unfit = isinstance(error, ForeignNameError) or choices == start or unjudged.standard
            return None if is_unfit else unjudged, guesses

    readings: list[_JudgedReading] = []
    for count, reading in enumerate(each_reading(judged, start)):
        readings += [reading] if reading else []
        kinds = {kind for each in readings for guess in each.guesses for kind in (guess.kind, *guess.others)}
        differ = count == _MOST_READINGS or len({_outcome(each) for each in readings}) > 1
        if count == _MOST_READINGS or (differ and "standard" not in kinds and not errors):
            break
    if errors and not any(each.verdict.holds for each in readings):
        raise errors[0]
    first = readings[0]
    if not first.guesses:
        return first.verdict
    for each in readings:
        alike = [other.verdict.holds for other in readings if each.standard <= other.standard]
        if len(readings) == 1 or (each.standard and all(alike)):
            return replace(each.verdict, reason=f"{each.verdict.reason}, where {each.label}")
    if differ:
        return _open(readings)
    weakest = max((each.verdict for each in readings), key=lambda verdict: verdict.status == "agrees")
    return replace(weakest, notes=(*weakest.notes, f"That is so under each reading of {_names(first)}."))


def under_each_explicit_reading(
    read: Callable[[Choices], tuple[list[Statement], Setting]],
    judge: Callable[[list[Statement], Setting], Verdict],
    read_as: ReadAs,
) -> Verdict:
    """The same for a formula that must have values, such as a density: it has no unknown function."""

    def problem(choices: Choices) -> tuple[list[Guess], Callable[[], Verdict]]:
        statements, setting = read(choices)
        made = dict.fromkeys(guess for statement in statements for guess in statement.guesses)
        guesses = [replace(g, others=tuple(kind for kind in g.others if kind != "function")) for g in made]

        def judged() -> Verdict:
            verdict = judge(statements, setting)
            return replace(verdict, notes=(*verdict.notes, *(f"{g}." for g in guesses if not _is_open(g))))

        return guesses, judged

    return under_each_reading(problem, read_as)


def _is_open(guess: Guess) -> bool:
    return bool(guess.others) or guess.kind == "standard"


def _outcome(reading: _JudgedReading) -> str:
    return "holds" if reading.verdict.holds else reading.verdict.status


def _names(reading: _JudgedReading) -> str:
    return ", ".join(guess.name for guess in reading.guesses)


def _open(readings: list[_JudgedReading]) -> Verdict:
    guess = readings[0].guesses[0]
    ways = {
        "product": f"symbols=[{guess.name!r}] for a factor",
        "function": f"functions=[{guess.name!r}] for an unknown function",
        "label": f"symbols=[{guess.name!r}] for a name",
    }
    kinds = (guess.kind, *guess.others)
    options = " or ".join(ways.get(kind, f"read_as={{{guess.name!r}: {kind!r}}}") for kind in kinds)
    reason = f"the verdict depends on the reading of {_names(readings[0])}; settle it with {options}"
    return Verdict("undecided", reason, parts=tuple(replace(r.verdict, label=r.label) for r in readings))
