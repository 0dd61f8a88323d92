"""Put a manuscript's statements in the order in which they must be understood, with the words around each."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues
from symrel.manuscripts.sources.passages import (
    Directive,
    Mathematics,
    Passage,
    PrintedTable,
    Prose,
    SectionTitle,
)
from symrel.manuscripts.statements import PrintedEquation, StatementReader, Surroundings
from symrel.notation.statements import split_display

Episode = PrintedEquation | tuple[PrintedTable, Surroundings] | Directive
_RELATION = re.compile(
    r"[=<>≤≥≈∈]|\\(?:[lg]eq?(?:slant)?|in|approx|equiv|simeq|coloneqq|triangleq|doteq|sim)(?![a-zA-Z])"
)
_ORDERS = {"<", "≤", ">", "≥", "≠", "∈"}
_LONGEST_TRAIL = 400  # characters of prose after a display that may still qualify it
_NUMBER_AFTER = re.compile(r"\s*\(([A-Z]?\d[\w.]{0,6})\)")


class Narrative:
    """The events of a manuscript. `count` is its number of displays."""

    def __init__(self, passages: Sequence[Passage], reader: StatementReader) -> None:
        self._passages, self._reader = list(passages), reader
        self._fragments = cache(split_display)
        section = 0
        for i, passage in enumerate(self._passages):
            section += isinstance(passage, SectionTitle)
            if isinstance(passage, Mathematics):
                if not passage.is_display and _RELATION.search(passage.latex) and self._is_alone(i):
                    self._passages[i] = replace(passage, is_display=True)
                for text in (
                    [f.text for f in self._fragments(passage.latex)]
                    if _RELATION.search(passage.latex)
                    else [passage.latex]
                ):
                    reader.survey(text, section, not passage.is_display and not _RELATION.search(text))
        self.count = sum(isinstance(each, Mathematics) and each.is_display for each in self._passages)

    def _is_alone(self, i: int) -> bool:
        """Whether an inline formula is all of its paragraph."""
        before, after = self._passages[i - 1], self._passages[i + 1 : i + 2]
        ends = all(
            not isinstance(each, Prose) or each.text.startswith("\n") or not each.text.strip(" .,")
            for each in after
        )
        return isinstance(before, Prose) and before.text.startswith("\n") and not before.text.strip() and ends

    def __iter__(self) -> Iterator[Episode]:
        around, words, done = Surroundings(), "", set[int]()
        previous: PrintedEquation | None = None
        for i, passage in enumerate(self._passages):
            if isinstance(passage, SectionTitle):
                around = Surroundings(
                    passage.text, section=around.section + 1, display=around.display, case=around.case + 1
                )
                words, previous = "", None
            elif isinstance(passage, Prose):
                words = (words + passage.text)[-1500:]
                around = replace(around, case=around.case + bool(cues.NEW_VALUES.search(passage.text)))
            elif isinstance(passage, Directive):
                yield passage
            self._reader.enter(around.section)
            if isinstance(passage, PrintedTable):
                yield passage, replace(around, sentence=cues.last_sentence(words))
            elif isinstance(passage, Mathematics) and not passage.is_display:
                if i not in done:
                    after = "".join(
                        each.text[:80] for each in self._passages[i + 1 : i + 2] if isinstance(each, Prose)
                    )
                    own = replace(
                        around,
                        paragraph=words,
                        sentence=cues.last_sentence(words),
                        after=after,
                        is_first_after_words=True,
                    )
                    yield from self._with_abbreviations(i, self._read(passage, own), own, done)
                words += "$"
            elif isinstance(passage, Mathematics) and i not in done:
                # After "and", a display is still part of the sentence before.
                goes_on = not re.sub(r"(?i)\b(and|or|respectively|where|with)\b|\W", "", words)
                sentence = around.sentence if goes_on else cues.last_sentence(words)
                around = replace(
                    around,
                    display=around.display + 1,
                    paragraph=words,
                    sentence=sentence,
                    is_first_after_words=not goes_on,
                )
                group = self._group(i, around, done, previous if not words.strip() else None)
                previous = next(
                    (each for each in reversed(group) if each.is_display and not each.is_local), None
                )
                yield from group
                words = ""

    def _read(self, passage: Mathematics, around: Surroundings) -> list[PrintedEquation]:
        if not (passage.is_display or _RELATION.search(passage.latex)):
            return []
        found = list(self._reader.equations(self._fragments(passage.latex), passage.place, around))
        for i, equation in enumerate(found):
            equation.is_display = passage.is_display
            equation.around = replace(around, is_first_after_words=around.is_first_after_words and not i)
            if equation.statement.relations and set(equation.statement.relations) <= _ORDERS:
                stated = self._reader.conditions(equation.text)
                if stated is not None and not any(each.has(AppliedUndef) for each in stated):
                    equation.statement, equation.conditions = (
                        replace(equation.statement, sides=(), relations=()),
                        stated,
                    )
        return found

    def _with_abbreviations(
        self, i: int, own: list[PrintedEquation], around: Surroundings, done: set[int]
    ) -> list[PrintedEquation]:
        """An inline formula's statements, after the abbreviation that follows it with "where" or "with"."""
        match self._passages[i + 1 : i + 3]:
            case [Prose(words), Mathematics(is_display=False) as passage] if own and re.fullmatch(
                r"\W*(where|with)\W*", words
            ):
                later = self._read(passage, replace(around, sentence=""))
                if later and all(_is_used(each, own) for each in later):
                    done.add(i + 2)
                    return [*(replace(each, is_local=True) for each in later), *own]
        return own

    def _group(
        self, i: int, around: Surroundings, done: set[int], previous: PrintedEquation | None
    ) -> list[PrintedEquation]:
        """A display's statements, after their abbreviations and with the conditions that follow."""
        display = self._passages[i]
        assert isinstance(display, Mathematics)
        trail, after = self._trail(i, display)
        around = replace(around, after=after)
        own = self._read(display, around)
        if own and not own[-1].label and (number := _NUMBER_AFTER.match(after)):
            own[-1].label = number[1]
        if (
            own
            and previous is not None
            and len(own[0].sides) > 1
            and not own[0].sides[0].text
            and previous.sides
        ):
            _continue(own[0], previous)
        later: list[PrintedEquation] = []
        for j, passage in trail:
            found = self._read(passage, replace(around, sentence="", is_first_after_words=False))
            if passage.is_display and not all(
                not each.sides or _is_used(each, [*own, *later]) for each in found
            ):
                break
            later += found
            done.add(j)
        shared = [condition for each in (*own, *later) if not each.sides for condition in each.conditions]
        for equation in own:
            settled = {x for condition in equation.conditions for x in condition.free_symbols}
            equation.conditions += tuple(c for c in shared if not c.free_symbols <= settled)
        everything = [*own, *later]
        local = [
            each
            for k, each in enumerate(everything)
            if _is_used(each, everything[:k]) and (each in later or isinstance(each.head, sp.Symbol))
        ]
        for each in local:
            each.is_local = True
        return [*reversed(local), *(each for each in everything if each not in local)]

    def _trail(self, i: int, display: Mathematics) -> tuple[list[tuple[int, Mathematics]], str]:
        """The formulas and the words in the rest of a display's sentence."""
        found, words = list[tuple[int, Mathematics]](), ""
        has_stop = (
            re.search(r"\.\s*(?:\\(?:label|tag|end)\s*\{[^{}]*\}\s*|\\nonumber\s*|\}\s*)*$", display.latex)
            is not None
        )
        for j in range(i + 1, min(i + 40, len(self._passages))):
            passage = self._passages[j]
            if isinstance(passage, Prose):
                opening = _NUMBER_AFTER.sub("", words + passage.text, count=1).lstrip()
                if (
                    not found
                    and (opening[:1].isupper() or has_stop)
                    and opening
                    and not re.match(
                        r"(?i)(here|where|for|with)\b" if not has_stop else r"[Hh]ere|[Ww]here|for\b", opening
                    )
                ):
                    return found, number[0] if (number := _NUMBER_AFTER.match(words + passage.text)) else ""
                end = cues.sentence_end(passage.text)
                words += passage.text[:end]
                if end is not None or len(words) > _LONGEST_TRAIL:
                    break
            elif (
                isinstance(passage, Mathematics)
                and passage.is_display
                and re.fullmatch(r"\W*(and|or)\W*", words)
                and not found
            ):
                # What follows the last of several displays belongs to them all.
                return [(k, each) for k, each in self._trail(j, passage)[0] if not each.is_display], words
            elif isinstance(passage, Mathematics) and not (
                passage.is_display and not re.search(r"(?i)\b(where|with|for|and|here)\W*$", words)
            ):
                found.append((j, passage))
            else:
                break
        return found, words


def _is_used(definition: PrintedEquation, earlier: Sequence[PrintedEquation]) -> bool:
    """Whether it defines a name that the earlier statements use, and that they do not define themselves."""
    head = definition.head
    if (
        head is None
        or definition.statement.relations[0] not in ("=", ":=")
        or any(each.head is not None and each.head.name == head.name for each in earlier)
    ):
        return False
    exprs = [side.expr for each in earlier for side in each.sides if isinstance(side.expr, sp.Expr)]
    return any(
        node.name == head.name for expr in exprs for node in expr.free_symbols | expr.atoms(AppliedUndef)
    )


def _continue(equation: PrintedEquation, previous: PrintedEquation) -> None:
    """Make a display that starts with = go on from the one before."""
    start = previous.sides[-1:] if previous.head is None else (previous.sides[0], previous.sides[-1])
    statement = equation.statement
    relations = ("=",) * (len(start) - 1) + statement.relations
    equation.statement = replace(statement, sides=(*start, *statement.sides[1:]), relations=relations)
    equation.conditions += previous.conditions
    equation.carried = len(start)
