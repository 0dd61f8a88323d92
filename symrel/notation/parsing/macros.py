r"""Expand the macros that a text defines with \newcommand, \def or \DeclareMathOperator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from symrel.notation.pieces import Piece, text_at
from symrel.notation.source import MAX_WORK, Source

_DEFINERS = {r"\newcommand", r"\renewcommand", r"\providecommand", r"\def", r"\DeclareMathOperator"}


class _Macro(NamedTuple):
    arity: int
    body: Sequence[Piece]


def expand_macros(pieces: Sequence[Piece], source: Source) -> list[Piece]:
    """The pieces with definitions taken out and each use replaced. Errors in a body point at the use."""
    return _MacroExpander(source).expand(pieces, 0)


class _MacroExpander:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.macros: dict[str, _Macro] = {}
        self.work = 0

    def expand(self, pieces: Sequence[Piece], depth: int) -> list[Piece]:
        done: list[Piece] = []
        waiting = list(reversed(pieces))
        while waiting:
            piece = waiting.pop()
            self._count(piece)
            if piece.text in _DEFINERS:
                self._define(piece, waiting)
            elif piece.text in self.macros:
                macro = self.macros[piece.text]
                arguments = [self._take(piece, waiting) for _ in range(macro.arity)]
                use = piece._replace(end=arguments[-1].end) if arguments else piece
                body = self._filled(macro.body, arguments, use)
                if text_at(done, len(done) - 1) in ("^", "_"):
                    body = [use.holding(body)]
                waiting += reversed(body)
            elif piece.text == "{":
                self.source.check_depth(depth + 1, piece.start)
                done.append(piece.holding(self.expand(piece.inner, depth + 1)))
            else:
                done.append(piece)
        return done

    def _count(self, piece: Piece, work: int = 1) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise self.source.limit("the macros expand without end, or to too much", piece.start)

    def _take(self, command: Piece, waiting: list[Piece]) -> Piece:
        if not waiting:
            raise self.source.error(f"{command.text} lacks an argument", command.start)
        return waiting.pop()

    def _define(self, command: Piece, waiting: list[Piece]) -> None:
        name = self._take(command, waiting)
        if name.text == "*":
            name = self._take(command, waiting)
        parameters = ""
        while (body := self._take(command, waiting)).text != "{" and len(parameters) < 20:
            parameters += body.text
        arities = {"#1#2#3#4#5#6#7#8#9"[: 2 * n]: n for n in range(10)} | {f"[{n}]": n for n in range(10)}
        if len(name.content) != 1 or name.content[0].text[0] != "\\" or parameters not in arities:
            raise self.source.error(
                r"only simple macros are read, such as \newcommand{\name}[1]{...}", command.start
            )
        is_operator = command.text == r"\DeclareMathOperator"
        pieces = [body.renamed(r"\operatorname"), body] if is_operator else body.inner
        self.macros[name.content[0].text] = _Macro(arities[parameters], pieces)

    def _filled(self, body: Sequence[Piece], arguments: list[Piece], use: Piece) -> list[Piece]:
        filled: list[Piece] = []
        for index, piece in enumerate(body):
            self._count(use)
            if text_at(body, index - 1) == "#":
                if piece.text not in tuple("123456789"[: len(arguments)]):
                    raise self.source.error(f"{use.text} has no argument #{piece.text}", piece.start)
                filled += arguments[int(piece.text) - 1].content
                self._count(use, len(arguments[int(piece.text) - 1].content))
            elif piece.text != "#":
                inner = self._filled(piece.inner, arguments, use)
                filled.append(
                    Piece(piece.text, use.start, use.end, piece.space if index else use.space, inner)
                )
        return filled
