"""Read a manuscript's formulas in the notation that it uses, each with the words around it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts.quantities import subscript_of
from symrel.manuscripts.sources.passages import Place
from symrel.notation.names import parse_name
from symrel.notation.statements import (
    Fragment,
    NameUse,
    Notation,
    WrittenSide,
    WrittenStatement,
    name_uses,
    read_condition,
    read_statement,
    split_display,
)

_MOST_READINGS = 8
# Letters with a standard meaning, which stands until the text gives them another.
_STANDARD = re.compile(r"B|Gamma|gamma|Phi|phi|varphi|psi|zeta|W_.*|[BIJKY]_.*|psi_\d")
_FUNCTION_LIKE = re.compile(rf"{_STANDARD.pattern}|[fghA-Z](?:_.*)?|\\overline.*")
_PI_AS_SYMBOL = re.compile(
    r"(?<![\d.])(?:1\s*-|0\s*(?:<|\\leq?))\s*\\pi(?![a-z]|\s*[_^/])|^\s*\\pi\s*(?:\\in|=\s*0)"
)
_DIFFERENTIAL = re.compile(r"\{d\}|\\Delta|(?<![a-zA-Z\\])d\s*[a-z\\]")
_MATRICES = re.compile(
    r"\^\W*(?:\\(?:math[a-z]+|text|rm)\W*)?(?:T|top|intercal)\b(?!\s*[-+/])|\b(?:tr|det|diag|vec|otimes)\b"
)
_STATE_LETTERS = ("p", "P", "pi", "q")


@dataclass(frozen=True)
class Surroundings:
    """Where a statement stands in the text. The numbers only tell one stretch from another."""

    title: str = ""
    # The words since the display before, and the sentence that leads into this one.
    paragraph: str = ""
    sentence: str = ""
    after: str = ""
    section: int = 0
    display: int = 0
    # This changes wherever the words may start another case or example.
    case: int = 0
    is_first_after_words: bool = False


@dataclass(eq=False)
class PrintedEquation:
    """One statement, with its place. `is_local` marks an abbreviation, as after "where"."""

    statement: WrittenStatement
    place: Place
    around: Surroundings = field(default_factory=Surroundings)
    label: str = ""
    caption: str = ""
    is_display: bool = False
    is_local: bool = False
    # Its own conditions, and those that follow it in its sentence.
    conditions: tuple[sp.Basic, ...] = ()
    # What a directive says of it: "given" or "skip".
    directive: str = ""
    # How many of its first sides are those of the display before, which it continues.
    carried: int = 0

    @property
    def sides(self) -> tuple[WrittenSide, ...]:
        return self.statement.sides

    @property
    def text(self) -> str:
        return self.statement.text

    @property
    def mention(self) -> str:
        return f"({self.label}) on line {self.place.line}" if self.label else f"line {self.place.line}"

    @cached_property
    def head(self) -> sp.Expr | None:
        """The first side, if it is a name or a function."""
        first = self.sides[0].expr if len(self.sides) > 1 else None
        return first if isinstance(first, sp.Symbol | AppliedUndef) else None

    @property
    def letter(self) -> str:
        return "" if self.head is None else parse_name(self.head.name.removesuffix("_")).base

    @cached_property
    def variables(self) -> frozenset[sp.Basic]:
        """The head's arguments, which stand for themselves whatever else their letters name."""
        return frozenset(x for x in (self.head.args if self.head is not None else ()) if x.is_Symbol)

    def cites(self, other: PrintedEquation) -> bool:
        return bool(other.label) and f"({other.label})" in self.around.sentence

    @cached_property
    def doubts(self) -> list[str]:
        """Why it may mean something that no reading here says. Then it refutes nothing."""
        found = [f"{text} was not read" for text in self.statement.unread]
        found += [
            str(guess)
            for guess in self.statement.guesses
            if guess.kind in ("undefined", "range")
            or (
                guess.kind == "product"
                and "function" in guess.others
                and guess.name not in self.statement.notation.symbols
            )
        ]
        if any(
            isinstance(side.expr, sp.Expr)
            and any(re.fullmatch(r"d[a-z]?|Delta|partial", x.name) for x in side.expr.free_symbols)
            for side in self.sides
        ) and _DIFFERENTIAL.search(self.text):
            found.append("it may hold a differential")
        found += ["it may hold matrices"] * bool(_MATRICES.search(self.text))
        names = [
            x.name
            for side in self.sides
            if isinstance(side.expr, sp.Expr)
            for x in side.expr.free_symbols - self.variables
        ]
        return found + [
            f"{name} may be a vector" for name in sorted(names) if re.search(r"mathbf|boldsymbol|\\vec", name)
        ]

    @cached_property
    def other_readings(self) -> list[tuple[str, dict[sp.Expr, sp.Expr]]]:
        """Each other way to read it, in words and as the sides that change."""
        found = []
        for other in islice(self.statement.readings(), 1, _MOST_READINGS):
            pairs = [
                (a.expr, b.expr) for a, b in zip(self.sides, other.sides, strict=False) if a.expr != b.expr
            ]
            if pairs and all(isinstance(expr, sp.Expr) for pair in pairs for expr in pair):
                changed = [
                    str(guess).partition(";")[0]
                    for guess in other.guesses
                    if guess not in self.statement.guesses
                ]
                found.append((" and ".join(changed), dict(pairs)))
        return found

    @property
    def is_ambiguous(self) -> bool:
        """Whether it has another reading, apart from those that deny a function its standard meaning."""
        return any(
            guess.others and guess.kind != "standard" and guess.name not in self.statement.notation.symbols
            for guess in self.statement.guesses
        ) and bool(self.other_readings)


class StatementReader:
    """Works out which names are functions, symbols and sequences, and reads statements accordingly."""

    def __init__(self) -> None:
        self._uses: dict[str, dict[str, NameUse]] = {}
        self._sections: dict[int, list[dict[str, NameUse]]] = {}
        self._sequences: set[str] = set()
        self._bare: set[str] = set()
        self._called: set[str] = set()
        self._notation, self._section = Notation(), -1
        self._defined: set[str] = set()
        # What directives and definitions have settled.
        self.functions: set[str] = set()
        self.symbols: set[str] = set()

    def survey(self, text: str, section: int, is_mention: bool = False) -> None:
        """Note how a statement uses its names. The whole manuscript is surveyed before any of it is read."""
        uses = self._uses_in(text)
        if is_mention:
            # Prose names a function without its brackets, as in "where Φ is the normal CDF".
            uses = {key: use for key, use in uses.items() if use.called or not _FUNCTION_LIKE.fullmatch(key)}
        if _PI_AS_SYMBOL.search(text):
            uses = {**uses, "pi": NameUse(parse_name("pi"), bare=1)}
        self._sections.setdefault(section, []).append(uses)
        self._bare |= {key for key, use in uses.items() if use.bare}
        self._called |= {key for key, use in uses.items() if use.called}
        indexed = self._indexed(uses)
        heads = {
            replace(use.name, sub=()).key
            for use in uses.values()
            if use.head and use.name.sub and _is_index(use, uses)
        }
        self._sequences |= heads | {key for key in indexed if uses[key].name.base in _STATE_LETTERS}

    def _uses_in(self, text: str) -> dict[str, NameUse]:
        if text not in self._uses:
            self._uses[text] = name_uses(text)
        return self._uses[text]

    @staticmethod
    def _indexed(uses: dict[str, NameUse]) -> set[str]:
        return {
            replace(use.name, sub=()).key for use in uses.values() if use.name.sub and _is_index(use, uses)
        } & uses.keys()

    def enter(self, section: int) -> None:
        """A name that a section uses only bare is a symbol there, whatever it was before."""
        if section == self._section:
            return
        uses = [pair for each in self._sections.get(section, ()) for pair in each.items()]
        bare = {key for key, use in uses if use.bare}
        heads = {
            key
            for key, use in uses
            if use.head and use.called and (use.simple or use.several or key not in bare)
        }
        several = {key for key, use in uses if use.several}
        usual = {
            key
            for key, use in uses
            if use.called and key not in self._bare and (use.simple or key[0] in "fghFGHSR")
        }
        self._defined = (self._defined - (bare - {key for key, use in uses if use.simple})) | heads
        functions = {key for key in self._defined | several | usual if not _STANDARD.fullmatch(key)}
        symbols = {key for key in self._bare - functions if not _FUNCTION_LIKE.fullmatch(key)} | bare
        symbols |= {key for key, use in uses if use.head and not use.called}
        self._notation, self._section = Notation(frozenset(functions), frozenset(symbols)), section

    def read(self, text: str) -> WrittenStatement:
        return read_statement(text, self._notation_for(text))

    def conditions(self, text: str) -> tuple[sp.Basic, ...] | None:
        return read_condition(text, self._notation_for(text))

    def _notation_for(self, text: str) -> Notation:
        uses = self._uses_in(text)
        stems = uses.keys() | {replace(use.name, sub=()).key for use in uses.values()}
        # Labels and words of several letters do not show among the uses.
        functions, symbols = (
            {key for key in keys if key in stems or len(key) > 1}
            for keys in (self._notation.functions, self._notation.symbols)
        )
        return Notation(
            frozenset((functions - self.symbols) | self.functions),
            frozenset((symbols - self.functions) | self.symbols),
            frozenset((self._sequences & stems) | self._indexed(uses)),
        )

    def equations(
        self, fragments: Sequence[Fragment], place: Place, around: Surroundings
    ) -> Iterator[PrintedEquation]:
        for fragment in fragments:
            statement = self.read(fragment.text)
            own = Place(place.file, place.line + fragment.line)
            yield PrintedEquation(
                statement,
                own,
                around,
                fragment.label,
                fragment.caption,
                is_local=fragment.lead == "where",
                conditions=statement.conditions,
            )

    def inline(self, text: str, place: Place, around: Surroundings) -> list[PrintedEquation]:
        return list(self.equations(split_display(text), place, around))


def _is_index(use: NameUse, uses: dict[str, NameUse]) -> bool:
    """Whether a name's subscript runs: it is i, j, k or n, or a letter that the statement also uses bare."""
    written = subscript_of(use.name)
    match = re.fullmatch(r"([a-z])(?:[-+]\d|[:,]n)?", written)
    return match is not None and (
        match[1] in "ijkn" or (match[1] in "lmrx" and match[1] in uses and uses[match[1]].bare > 0)
    )
