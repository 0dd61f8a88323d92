"""Read one statement of a document: its sides, each on its own, and its conditions."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import sympy as sp

from symrel.errors import SymrelError
from symrel.notation.names import UPRIGHT_COMMANDS, Name, read_name
from symrel.notation.parsing import endpoints
from symrel.notation.parsing.brackets import outermost
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.enumerations import being_whole, with_enumerations
from symrel.notation.parsing.grammar import SyntaxNode, Word, parse_words
from symrel.notation.parsing.guesses import Choices, Guess, Guesses, each_reading
from symrel.notation.parsing.scope import indices
from symrel.notation.parsing.typography import RELATIONS
from symrel.notation.pieces import Piece, spelled
from symrel.notation.source import Source
from symrel.notation.statements.builder import DocumentBuilder, DocumentScope
from symrel.notation.statements.cuts import StatementCutter, condition_clauses
from symrel.notation.statements.idioms import cleaned, prepared
from symrel.notation.statements.meanings import DocumentLexer
from symrel.notation.statements.uses import Notation, uses_in
from symrel.notation.statements.words import with_words, without_unit

MAX_SIDES = 100
_INTEGER_WORDS = re.compile(r"(?:for|is|an?|all|any|(positive|non-?negative)|(integers?)|\s|[.,])+")
# SymPy raises errors of many kinds on formulas that mean nothing.
_FAILURES = (
    RecursionError,
    ArithmeticError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
    NotImplementedError,
)


@dataclass(frozen=True)
class WrittenSide:
    """One side. `line` counts from 0 in the statement. `expr` is None if `error` says why it was not read.

    `expr` leaves out the `unit`, so 95% alone is 95. `decimals` are the literals with a point, as printed.
    """

    text: str
    line: int
    expr: Any = None
    error: str = ""
    unit: str = ""
    decimals: tuple[str, ...] = ()
    guesses: tuple[Guess, ...] = ()
    rebuild: Callable[[Sequence[sp.Expr]], Any] | None = field(default=None, repr=False, compare=False)

    def with_placeholders(self) -> tuple[Any, tuple[sp.Dummy, ...]]:
        """The side with a positive symbol for each of `decimals`, and those symbols."""
        symbols = tuple(sp.Dummy(f"d_{index}", positive=True) for index in range(len(self.decimals)))
        return self.rebuild(symbols) if self.rebuild and symbols else self.expr, symbols


@dataclass(frozen=True)
class WrittenStatement:
    """A chain of sides with the relations between them, and the conditions under which it is stated.

    `unread` holds the conditions and remarks that could not be read, so the statement may be narrower than
    `conditions` says. A first side with no text continues an earlier statement.
    """

    text: str
    sides: tuple[WrittenSide, ...]
    relations: tuple[str, ...] = ()
    conditions: tuple[Any, ...] = ()
    unread: tuple[str, ...] = ()
    guesses: tuple[Guess, ...] = ()
    notation: Notation = field(default=Notation(), repr=False, compare=False)
    choices: Choices = field(default=frozenset(), repr=False)

    def reread(self, guess: Guess, kind: str | None = None) -> WrittenStatement:
        """The statement with one guess settled as `kind`, by default the first of its others."""
        return read_statement(self.text, self.notation, guess.instead(kind or guess.others[0], self.choices))

    def readings(self) -> Iterator[WrittenStatement]:
        """This reading and then all the others, those with the fewest changes first."""

        def read(choices: Choices) -> tuple[WrittenStatement, Sequence[Guess]]:
            found = self if choices == self.choices else read_statement(self.text, self.notation, choices)
            return found, found.guesses

        return each_reading(read, self.choices)


def read_statement(
    text: str, notation: Notation | None = None, choices: Choices = frozenset()
) -> WrittenStatement:
    r"""Read a display's fragment or an inline formula. It never raises: each side holds its own error.

    >>> found = read_statement(r"P(Y > y) = 1 - G(y + c), \quad y > 0")
    >>> [side.expr for side in found.sides], found.conditions
    ([P[Y > y], 1 - G(c + y)], (y > 0,))
    >>> print(found.guesses[0])
    G was read as a function; it may be a factor
    """
    notation = notation or Notation()
    try:
        reader = _SideReader(text, notation, choices)
    except (SymrelError, *_FAILURES) as error:
        return WrittenStatement(text, (WrittenSide(text, 0, error=_message(error)),), notation=notation)
    return replace(reader.statement(), text=text, notation=notation, choices=choices)


def read_condition(text: str, notation: Notation | None = None) -> tuple[Any, ...] | None:
    r"""The conditions that a text states, or None unless all of it is conditions.

    >>> read_condition(r"a, b > 0, \; k = 1, \dots, n")
    (a > 0, b > 0, (k >= 1) & (k <= n) & Eq(floor(k), k))
    """
    try:
        reader = _SideReader(text, notation or Notation(), frozenset())
    except (SymrelError, *_FAILURES):
        return None
    found, unread = reader.conditions(reader.pieces)
    return None if unread or not reader.pieces else tuple(found)


def _message(error: Exception) -> str:
    if not isinstance(error, SymrelError):
        return "this has no value as a formula"
    return re.sub(r"^(line \d+, )?column \d+: ", "", str(error).split("\n")[0])


class _SideReader:
    def __init__(self, text: str, notation: Notation, choices: Choices) -> None:
        self.source = Source(cleaned(text), tolerant=True)
        self.notation, self.guesses = notation, Guesses(choices)
        pieces = prepared(self.source, notation.symbols)
        self.pieces = with_words(pieces, notation.words, notation.symbols, self.guesses)
        self.shared = tuple(self.guesses.made)
        self.uses = uses_in(self.pieces)
        self.bare = {key for key, use in self.uses.items() if use.bare}
        self.sequences = set(notation.sequences)
        self.integrated: list[str] = []
        self.declared = Declarations((), ())

    def statement(self) -> WrittenStatement:
        cutter = StatementCutter(self.source, self.pieces, self.uses)
        main, rest = cutter.main_and_rest()
        parts, relations = cutter.sides(main)
        if len(parts) > MAX_SIDES:
            problem = f"a statement is limited to {MAX_SIDES} sides"
            return WrittenStatement("", (WrittenSide(self.source.text, 0, error=problem),))
        lexed = [self._lexed(part) for part in parts]
        for words, _, _ in lexed:
            self._survey(words if isinstance(words, list) else [])
        starts = [part[0].start if part else 0 for part in parts]
        sides = tuple(
            self._side(part, start, *found) for part, start, found in zip(parts, starts, lexed, strict=True)
        )
        self.declared.guesses = self.guesses
        conditions, unread = self.conditions(rest)
        guesses = dict.fromkeys(
            [*self.shared, *(guess for side in sides for guess in side.guesses), *self.guesses.made]
        )
        return WrittenStatement("", sides, tuple(relations), tuple(conditions), tuple(unread), tuple(guesses))

    def _words(self, pieces: Sequence[Piece]) -> list[Word]:
        lexer = DocumentLexer(self.source, self.declared, self.notation, self.uses)
        lexer.line(pieces)
        return lexer.words

    def _lexed(self, part: Sequence[Piece]) -> tuple[list[Word] | Exception, str, Guesses]:
        guesses = self.declared.guesses = Guesses(self.guesses.choices)
        pieces, unit = without_unit(part, self.notation)
        try:
            return self._words(pieces), unit, guesses
        except (SymrelError, *_FAILURES) as error:
            return error, unit, guesses

    def _survey(self, words: Sequence[Word]) -> None:
        """Note what one side shows about the others: its sequences, and its variables of integration."""
        self.integrated += endpoints.integrated(words)
        names = [word.value for word in words if isinstance(word.value, Name)]
        bound = {
            words[index + 3].value.key
            for index, word in enumerate(words[:-3])
            if word.type == "OPERATOR" and word.value in ("sum", "prod") and words[index + 3].type == "NAME"
        }
        has_dots = any(word.type == "DOTS" for word in words)
        for name in names:
            stem = replace(name, sub=())
            is_listed = has_dots and any(
                n.sub not in ((), name.sub) and replace(n, sub=()) == stem for n in names
            )
            if bound & set(indices(name)) or (name.sub and is_listed):
                self.sequences.add(stem.key)
        self.bare |= bound

    def _builder(self) -> DocumentBuilder:
        scope = DocumentScope(self.source, self.declared, False, None)
        scope.integrated = self.integrated
        return DocumentBuilder(scope, self.notation, self.sequences, self.bare)

    def _side(
        self, part: Sequence[Piece], start: int, words: list[Word] | Exception, unit: str, guesses: Guesses
    ) -> WrittenSide:
        if not part:
            return WrittenSide("", 0, error="this side is not in the text")
        text = self.source.text[start : max(piece.end for piece in part)]
        side = WrittenSide(
            " ".join(text.replace("&", " ").split()) if r"\begin" not in text else text,
            self.source.text.count("\n", 0, start),
            unit=unit,
        )
        try:
            if isinstance(words, Exception):
                raise words
            tree = parse_words(with_enumerations(words), self.source)
            if len(tree.children) > 1:
                raise self.source.error("one formula is expected, not a list", start)
            decimals = [word for word in words if word.type == "NUMBER" and "." in word.value]
            rebuild = partial(self._value, tree.children[0], guesses, [word.start for word in decimals])
            printed = tuple(re.split("[eE%]", word.value)[0] for word in decimals)
            side = replace(side, expr=rebuild(()), decimals=printed, rebuild=rebuild)
        except (SymrelError, *_FAILURES) as error:
            side = replace(side, error=_message(error))
        own = [guess for guess in self.shared if guess.name in text]
        return replace(side, guesses=(*own, *guesses.made))

    def _value(
        self, node: SyntaxNode, guesses: Guesses, starts: Sequence[int], symbols: Sequence[sp.Expr]
    ) -> Any:
        self.declared.guesses = guesses
        builder = self._builder()
        builder.placeholders = dict(zip(starts, symbols, strict=False))
        return builder.side(node)

    def conditions(self, pieces: Sequence[Piece]) -> tuple[list[Any], list[str]]:
        """The conditions that can be read, and the text of those that cannot."""
        found: list[Any] = []
        unread = []
        for clause in condition_clauses(pieces):
            try:
                found += self._clause(clause)
            except (SymrelError, *_FAILURES):
                unread.append(" ".join(self.source.text[clause[0].start : clause[-1].end].split()))
        return [condition for condition in dict.fromkeys(found) if condition is not sp.true], unread

    def _clause(self, pieces: Sequence[Piece]) -> list[Any]:
        found: list[Any] = []
        for index, piece in enumerate(pieces[:-1]):
            is_prose = piece.text in UPRIGHT_COMMANDS and index in (0, len(pieces) - 2)
            if is_prose and (match := _INTEGER_WORDS.fullmatch(spelled(pieces[index + 1].content).lower())):
                pieces = [*pieces[:index], *pieces[index + 2 :]]
                names = [word for word in self._words(pieces) if word.type == "NAME"]
                has_relation = any(part.text in RELATIONS for part in pieces)
                names = (
                    names[:1]
                    if has_relation and (len(names) == 1 or names[0].start <= pieces[2].start + 8)
                    else names
                )
                for x in (sp.Symbol(word.value.key, real=True) for word in names):
                    found += [being_whole(x)] * bool(match[2])
                    found += [x > 0 if match[1] == "positive" else x >= 0] if match[1] else []
                if not has_relation:
                    return found
                break
        if len(outermost(pieces)) == 1 and pieces[0].text == "(":
            pieces = pieces[1:-1]
        if (
            read_name(pieces, 0)
            and self.source.text[: pieces[0].start].rstrip(" ,~\\").endswith("forall")
            and len(pieces) == 1
        ):
            return []
        tree = parse_words(with_enumerations(self._words(pieces), is_condition=True), self.source)
        found += self._builder().conditions(tree.children[::2])
        if sp.false in found:
            raise self.source.error("this condition never holds", pieces[0].start)
        return found
