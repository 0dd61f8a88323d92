"""How a text uses its names, and what a document has settled about them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from symrel.errors import SymrelError
from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import TEXT_COMMANDS, UPRIGHT_COMMANDS, Name, parse_name, raised, read_name
from symrel.notation.parsing.brackets import bracket_at, separators
from symrel.notation.parsing.functions import RESERVED
from symrel.notation.parsing.letters import is_atom
from symrel.notation.parsing.typography import RELATIONS
from symrel.notation.pieces import Piece, spelled, text_at
from symrel.notation.source import Source
from symrel.notation.statements.idioms import cleaned, prepared
from symrel.notation.statements.words import with_words

# The letters that are more often functions than factors.
FUNCTION_LETTERS = frozenset(
    [*"fghFGHLMPQRSU", "ell", "Gamma", "Lambda", "Phi", "Psi", "phi", "psi", "varphi"]
)


@dataclass(frozen=True)
class Notation:
    """The keys of the names that a document has settled.

    A name may be both a function and a symbol, as λ is in λ(n) = λ. A sequence is listed without its
    subscript. A name with a superscript, such as p^M, is listed with it.
    """

    functions: frozenset[str] = frozenset()
    symbols: frozenset[str] = frozenset()
    sequences: frozenset[str] = frozenset()

    def __contains__(self, key: object) -> bool:
        return key in self.functions or key in self.symbols or key in self.sequences

    @cached_property
    def names(self) -> frozenset[Name]:
        return frozenset(map(parse_name, self.functions | self.symbols | self.sequences))

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(name.base for name in self.names if len(name.base) > 1) - GREEK_NAMES


@dataclass
class NameUse:
    """How often a name is used in each way. A function's primes count as uses of the function."""

    name: Name
    bare: int = 0
    # As a whole superscript, where it may be a label. This does not count as bare.
    raised: int = 0
    # Before brackets. Of those uses: with several arguments or a semicolon, and with one name or number.
    called: int = 0
    several: int = 0
    simple: int = 0
    # Whether it is all of the left side, with its brackets if it has any.
    head: bool = False
    # On the entry of a name without its subscript: the subscripts that it has, as they are written.
    subscripts: set[str] = field(default_factory=set)


def is_transform(name: Name) -> bool:
    return name.accents == ("mathcal",) and name.base in ("F", "L", "Z")


def name_uses(text: str) -> dict[str, NameUse]:
    r"""The uses of each name in a statement, by its key. A text that cannot be scanned has none.

    >>> uses = name_uses(r"G(y; c) = 1 - c_1 (1 - y)")
    >>> uses["G"].head, uses["G"].several, uses["y"].bare, uses["c"].subscripts
    (True, 1, 2, {'1'})
    """
    try:
        return uses_in(with_words(prepared(Source(cleaned(text), tolerant=True))))
    except (SymrelError, RecursionError):
        return {}


def uses_in(pieces: Sequence[Piece]) -> dict[str, NameUse]:
    uses: dict[str, NameUse] = {}

    def use(name: Name) -> NameUse:
        return uses.setdefault(name.key, NameUse(name))

    for name, exponent, bracket, is_raised, is_head in _occurrences(pieces, top=True):
        if bracket:
            name = replace(name, primes=0)
        own = use(name)
        is_simple = exponent is None or is_atom(exponent.content) or spelled(exponent.content) == "-1"
        is_lettered = name.base in FUNCTION_LETTERS and not re.match(r". ?1 ?[-+]", spelled(bracket or ()))
        if bracket and (is_simple or is_lettered or is_atom(bracket[1:-1])):
            own.called += 1
            own.several += bool(separators(bracket))
            own.simple += is_atom(bracket[1:-1])
        else:
            own.raised += is_raised
            own.bare += not is_raised
        if is_head and exponent is not None and (label := raised(name, exponent)):
            is_label = not re.fullmatch(r"[-\d.]+", spelled(exponent.content))
            if is_label and (
                name.sub or bracket or re.match(r"[(A-Z]|\\(text|math)", spelled(exponent.content))
            ):
                use(label).head = True
                use(label).called += bool(bracket)
        elif is_head and exponent is None:
            own.head = True
        if name.sub:
            written = "".join(atom if isinstance(atom, str) else atom.key for atom in name.sub)
            use(replace(name, sub=())).subscripts.add(written)
    return uses


def _occurrences(
    pieces: Sequence[Piece], top: bool = False, is_script: bool = False
) -> Iterator[tuple[Name, Piece | None, Sequence[Piece] | None, bool, bool]]:
    index = 0
    while index < len(pieces):
        piece, found = pieces[index], read_name(pieces, index)
        if found is None:
            if piece.inner and text_at(pieces, index - 1) not in UPRIGHT_COMMANDS:
                yield from _occurrences(piece.inner)
            index += 1
            continue
        name, exponent, end = found
        bracket = bracket_at(pieces, end) if text_at(pieces, end) != r"\{" or is_transform(name) else None
        stop = end + (0 if not bracket else 1 if pieces[end].text == "{" else len(bracket))
        is_head = top and not index and text_at(pieces, stop) in (*RELATIONS, ":")
        is_constant = name.key == "pi" or (name.key == "e" and (exponent or piece.text != "e"))
        is_differential = name.key == "d" and (piece.text != "d" or (not exponent and read_name(pieces, end)))
        is_prose = (
            piece.text in TEXT_COMMANDS
            and not bracket
            and (" " in name.base or text_at(pieces, index - 1).isdigit())
        )
        is_known = name.base in RESERVED - GREEK_NAMES or (is_constant and not (bracket or is_head))
        if not (is_known or is_differential or is_prose):
            yield name, exponent, bracket, is_script and end - index == len(pieces), is_head
        if exponent:
            yield from _occurrences(exponent.content, is_script=name.key != "e")
        index = end
