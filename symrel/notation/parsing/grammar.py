"""Tokens, and the parser that makes a tree of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedToken

from symrel.notation.pieces import Space
from symrel.notation.source import Source

# A lark Tree, or a Word at a leaf.
SyntaxNode = Any

STRAY_SUBSCRIPT = "this subscript belongs to no single name"
OPERAND_ENDS = frozenset(["NAME", "NUMBER", "CONSTANT", "CLOSE", "BANG", "_END"])
OPERAND_STARTS = frozenset(
    ["NAME", "NUMBER", "CONSTANT", "OPEN", "BRACE", "FUNCTION", "CALL", "FRACTION", "BINOMIAL", "ROOT"]
)
NESTING = frozenset(["OPEN", "BRACE", "CASES", "MATRIX", "DERIVATIVE"])


class Word(Token):
    """A token with its meaning in `value`, and its place in the text."""

    start: int
    end: int
    space: Space

    @classmethod
    def at(cls, kind: str, value: Any, start: int, end: int, space: Space = Space.NONE) -> Word:
        word = cls(kind, kind)
        word.value, word.start, word.end, word.space = value, start, end, space
        return word

    def retyped(self, kind: str, value: Any = None) -> Word:
        return Word.at(kind, self.value if value is None else value, self.start, self.end, self.space)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("formula.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", maybe_placeholders=True)


def parse_words(words: Sequence[Word], source: Source) -> SyntaxNode:
    """The tree of all the words, or an error at the first that does not fit."""
    parser = _parser().parse_interactive("")
    for word in _paired(words, source):
        if word.type == "OTHER":
            raise source.error(word.value, word.start)
        try:
            parser.feed_token(word)
        except UnexpectedToken as error:
            written = source.text[word.start : word.end][:30] or "the end of this part"
            if "DIFFERENTIAL" in error.expected:
                raise source.error(
                    f"a differential such as dx must come before {written}", word.start
                ) from None
            raise source.error(f"{written} is not expected here", word.start) from None
    try:
        return parser.feed_eof()
    except UnexpectedToken as error:
        problem = (
            "an integral lacks its differential"
            if "DIFFERENTIAL" in error.expected
            else "the formula ends too soon"
        )
        raise source.error(
            problem if words else "there is no formula", words[-1].end if words else 0
        ) from None


def _paired(words: Sequence[Word], source: Source) -> list[Word]:
    """Check that brackets pair up, and decide which bars open and which close."""
    paired: list[Word] = []
    opened: list[Word] = []
    for index, word in enumerate(words):
        if word.type == "BAR":
            closes = opened and opened[-1].value == "|" and paired[-1].type in OPERAND_ENDS
            rest = words[index + 1 : index + 200] if closes else ()
            if rest and rest[0].type in OPERAND_STARTS and _bar_ends_term(rest):
                raise source.error(
                    r"these bars can be paired in two ways; use \left| and \right|, or abs()", word.start
                )
            word = word.retyped("CLOSE" if closes else "OPEN", "|")
        if word.type in NESTING:
            opened.append(word)
            source.check_depth(len(opened), word.start)
        elif word.type in ("CLOSE", "_END") and opened and opened[-1].value == "|" != word.value:
            raise source.error(
                "this bar has no partner; a conditional bar is read only in the brackets of a function",
                opened[-1].start,
            )
        elif word.type == "CLOSE" and (not opened or opened.pop().type != "OPEN"):
            raise source.error("this bracket closes nothing", word.start)
        elif word.type == "_END" and (last := opened.pop()).type == "OPEN":
            raise source.error("this bracket is never closed", last.start)
        paired.append(word)
    if opened:
        raise source.error("this bracket is never closed", opened[-1].start)
    return paired


def _bar_ends_term(words: Sequence[Word]) -> bool:
    """Whether the next bar could close a pair: in |a|b|c| it could, in |a|b + |c| it could not."""
    index = next((i for i, word in enumerate(words) if word.type == "BAR"), 0)
    return index > 0 and words[index - 1].type in OPERAND_ENDS


def kind(node: SyntaxNode) -> str:
    """The rule of a tree or the type of a word; "" for None."""
    return "" if node is None else node.type if isinstance(node, Word) else node.data


def leaves(node: SyntaxNode) -> list[Word]:
    """The words under a node, from left to right."""
    found, waiting = [], [node]
    while waiting:
        current = waiting.pop()
        if isinstance(current, Word):
            found.append(current)
        elif current is not None:
            waiting += reversed(current.children)
    return found


def first_word(node: SyntaxNode) -> Word:
    while not isinstance(node, Word):
        node = next(child for child in node.children if child is not None)
    return node


def elements(node: SyntaxNode) -> list[SyntaxNode]:
    """What commas separate inside a group, a bracket or a list of items."""
    items = node if kind(node) == "items" else node.children[1]
    return list(items.children[::2])


def lone(node: SyntaxNode) -> SyntaxNode:
    """The one item that a sum, term or group holds; otherwise the node itself."""
    while True:
        if kind(node) in ("sum", "term", "exponent") and len(node.children) == 1:
            node = node.children[0]
        elif kind(node) == "group" and len(elements(node)) == 1:
            node = elements(node)[0]
        else:
            return node
