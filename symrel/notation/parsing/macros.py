r"""Read a text's macro definitions, and expand their uses. TeX is never run."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from symrel.notation.pieces import Piece, scan
from symrel.notation.source import MAX_LENGTH, MAX_WORK, Source

# What a use becomes if its macro cannot be expanded. No formula that holds it is read.
UNREADABLE = r"\UnreadableMacro"
_MAX_USE = 20_000  # characters that one use may go through
_MOST_RUNAWAYS = 100  # definitions that are never closed

_DEFINER = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|newrobustcmd|[gex]?def|let|DeclareRobustCommand"
    r"|DeclareMathOperator|DeclarePairedDelimiterX?|(?:New|Renew|Provide|Declare)DocumentCommand)(?![a-zA-Z])"
)
_COMMAND = re.compile(r"\\(?:[a-zA-Z]+|.)|%[^\n]*", re.DOTALL)
_DEFINED_NAME = re.compile(r"\s*\*?\s*(?:\{\s*(\\(?:[a-zA-Z@]+|.))\s*\}|(\\(?:[a-zA-Z@]+|.)))")
_BLANKS = re.compile(r"(?:\s|%[^\n]*)*")
_NESTING = re.compile(r"\\.|%[^\n]*|[{}\]]", re.DOTALL)
_SIZE_OPTION = re.compile(r"\*|\[\\[bB]igg?\]")
_TAKES_ONE_PIECE = re.compile(
    r"(?:[\^_]|\\(?:sqrt|bar|hat|tilde|vec|dot|overline|underline)"
    r"|\\[dt]?frac\s*(?:\{[^{}]*\}|\w|\\[a-zA-Z]+)?)\s*$"
)
_FROZEN = "\0"  # after a backslash: the command's own meaning, whatever it is redefined as


class _Macro(NamedTuple):
    """`defaults` has one entry for each argument: its default if it is optional, and otherwise None."""

    body: str
    defaults: tuple[str | None, ...] = ()
    is_delimiter: bool = False


class _MacroError(Exception):
    pass


class _RunawayError(_MacroError):
    """A failure that took as much work as one use may."""


class _Cursor:
    """A place in a text, with the expansions that wait to be read before it."""

    def __init__(self, text: str, position: int = 0) -> None:
        self.text, self.position = text, position
        self.outer: list[tuple[str, int]] = []

    def push(self, text: str) -> None:
        self.outer.append((self.text, self.position))
        self.text, self.position = text, 0

    def pop(self) -> None:
        self.text, self.position = self.outer.pop()

    def peek(self) -> str:
        """The next character after any blanks."""
        while True:
            blanks = _BLANKS.match(self.text, self.position)
            assert blanks is not None
            self.position = blanks.end()
            if self.position < len(self.text) or not self.outer:
                return self.text[self.position : self.position + 1]
            self.pop()

    def argument(self) -> str:
        first = self.peek()
        if first in ("", "}"):
            raise _MacroError("lacks an argument")
        if first == "{":
            return self._until("}")
        command = _COMMAND.match(self.text, self.position)
        token = command[0] if command else first
        self.position += len(token)
        return token

    def option(self) -> str | None:
        return self._until("]") if self.peek() == "[" else None

    def _until(self, closer: str) -> str:
        depth, start = 0, self.position + 1
        for match in _NESTING.finditer(self.text, start, start + _MAX_USE):
            if match[0] == closer and not depth:
                self.position = match.end()
                return without_comments(self.text[start : match.start()])
            depth += (match[0] == "{") - (match[0] == "}")
        raise _RunawayError("has an argument that is never closed")


def without_comments(text: str) -> str:
    return _COMMAND.sub(lambda match: "" if match[0][0] == "%" else match[0], text) if "%" in text else text


class Macros:
    r"""The macros in force.

    >>> macros = Macros()
    >>> macros.define(r"\newcommand{\rate}[1][i]{\lambda_{#1}}").strip()
    ''
    >>> print(macros.expand(r"\rate + \rate[2]"))
    \lambda_{i} + \lambda_{2}
    """

    def __init__(self) -> None:
        self._macros: dict[str, _Macro | None] = {r"\mathchoice": _Macro("#1", (None,) * 4)}
        # Of the latest expansion: where each use starts and ends in the result and in the text.
        self.uses: list[tuple[int, int, int, int]] = []
        self.failures: list[tuple[str, int]] = []
        self._runaways: Counter[str] = Counter()

    def __contains__(self, command: str) -> bool:
        return command in self._macros

    def define(self, text: str) -> str:
        """Learn the text's definitions, and return it with blanks in their place."""
        parts, done = [], 0
        for match in _COMMAND.finditer(text):
            if match.start() >= done and _DEFINER.fullmatch(match[0]):
                end = self._define(match[0][1:], text, match.end())
                parts += [text[done : match.start()], re.sub(r"[^\n]", " ", text[match.start() : end])]
                done = end
        return "".join([*parts, text[done:]])

    def _define(self, definer: str, text: str, start: int) -> int:
        named = _DEFINED_NAME.match(text, start)
        if named is None:
            return start
        name, cursor = named[1] or named[2], _Cursor(text, named.end())
        try:
            macro = self._definition(definer, cursor) if self._runaways[""] < _MOST_RUNAWAYS else None
        except _MacroError as error:
            self._runaways[""] += isinstance(error, _RunawayError)
            macro = None
        self._runaways[name] = 0
        if not (definer.lower().startswith("provide") and name in self._macros):
            self._macros[name] = macro
        return cursor.position

    def _definition(self, definer: str, cursor: _Cursor) -> _Macro | None:
        def body() -> str:
            return cursor.argument().replace("\n", " ")

        if definer == "let":
            cursor.position += cursor.peek() == "="
            other = body()
            return self._macros.get(other, _Macro(other.replace("\\", "\\" + _FROZEN)))
        if definer == "DeclareMathOperator":
            return _Macro(rf"\operatorname{{{body()}}}")
        if definer.endswith("def"):
            parameters = re.compile(r"[^{}]{0,60}(?=\{)").match(cursor.text, cursor.position)
            if parameters is None:
                return None
            cursor.position, written = parameters.end(), "".join(parameters[0].split())
            macro = _Macro(body(), (None,) * (len(written) // 2))
            return macro if "#1#2#3#4#5#6#7#8#9".startswith(written) else None
        if definer.endswith("DocumentCommand"):
            written, text = body().replace(" ", ""), body()
            kinds = list(re.finditer(r"m|O\{([^{}]*)\}", written))
            is_plain = "".join(kind[0] for kind in kinds) == written
            return _Macro(text, tuple(kind[1] for kind in kinds)) if is_plain else None
        count = (cursor.option() or "0").strip()
        if not re.fullmatch(r"[0-9]", count):
            return None
        if definer.startswith("DeclarePairedDelimiter"):
            left, right = body(), body()
            inner = body() if definer.endswith("X") else "#1"
            return _Macro(rf"\left{left} {inner} \right{right}", (None,) * max(1, int(count)), True)
        default = cursor.option()
        return _Macro(body(), (default, *[None] * 8)[: int(count)])

    def expand(self, text: str) -> str:
        """The text with each use replaced. Lines keep their numbers, and a failed use costs only itself."""
        parts: list[str] = []
        done = length = 0
        allowance = MAX_WORK + 20 * len(text)
        self.uses, self.failures = [], []
        for match in _COMMAND.finditer(text):
            if match.start() < done or match[0] not in self._macros:
                continue
            before, cursor = text[done : match.start()], _Cursor(text, match.end())
            try:
                if self._runaways[match[0]] >= 3 or allowance < 0:
                    raise _MacroError("expands without end, or to too much")
                context = "".join(parts[-2:])[-60:] + before[-60:]
                written, work = self._use(match[0], cursor, context, min(_MAX_USE, allowance))
                end = cursor.position
            except _MacroError as error:
                self.failures.append((f"{match[0]} {error}", match.start()))
                is_costly = isinstance(error, _RunawayError)
                self._runaways[match[0]] += is_costly
                written, work, end = UNREADABLE + " ", _MAX_USE // 10 * is_costly, match.end()
            allowance -= work
            written = _with_lines(written, text.count("\n", match.start(), end))
            written = _spaced(before or "".join(parts[-1:]), written, text[end : end + 1])
            length += len(before) + len(written)
            self.uses.append((length - len(written), length, match.start(), end))
            parts += [before, written]
            done = end
        return "".join([*parts, text[done:]])

    def _use(self, command: str, cursor: _Cursor, before: str, allowance: int) -> tuple[str, int]:
        """One use, fully expanded, and the work that this took."""
        written, work = "", 0
        while True:
            body = self._filled(command, cursor)
            work += len(body) + 10
            if work > allowance:
                raise _RunawayError("expands without end, or to too much")
            is_one = len(body.strip()) < 2 or _COMMAND.fullmatch(body.strip().replace(_FROZEN, ""))
            needs_braces = not is_one and _TAKES_ONE_PIECE.search((before + written[-60:])[-60:])
            cursor.push(f"{{{body}}}" if needs_braces else body)
            command = ""
            while cursor.outer and command not in self._macros:
                match = _COMMAND.search(cursor.text, cursor.position)
                command = match[0] if match else ""
                stop = len(cursor.text) if not match else match.start() if command in self else match.end()
                part = cursor.text[cursor.position : stop]
                written += _spaced(written[-30:], part, "")
                if match:
                    cursor.position = match.end()
                else:
                    cursor.pop()
            if command not in self._macros:
                return written.replace(_FROZEN, ""), work

    def _filled(self, command: str, cursor: _Cursor) -> str:
        macro = self._macros[command]
        if macro is None:
            raise _MacroError("has a definition that is not read")
        if (
            macro.is_delimiter
            and cursor.peek()
            and (size := _SIZE_OPTION.match(cursor.text, cursor.position))
        ):
            cursor.position = size.end()
        arguments = []
        for default in macro.defaults:
            place = cursor.text, cursor.position, list(cursor.outer)
            given = cursor.argument() if default is None else cursor.option()
            if given is None:
                cursor.text, cursor.position, cursor.outer = place
            arguments.append(default or "" if given is None else given)
        parts = re.split(r"(?<!\\)#([1-9])", macro.body)
        body = parts[0]
        for number, after in zip(map(int, parts[1::2]), parts[2::2], strict=True):
            if number > len(arguments):
                raise _MacroError(f"has no argument #{number}")
            body += _spaced(body[-30:], arguments[number - 1], after[:1]) + after
            arguments[number - 1] = arguments[number - 1].replace("\n", " ")
            if len(body) > _MAX_USE:
                raise _RunawayError("expands without end, or to too much")
        return body


def _spaced(before: str, text: str, after: str) -> str:
    """The text with a blank wherever a command's name would run into a letter."""

    def runs_on(left: str, right: str) -> bool:
        return right[:1].isalpha() and re.search(r"\\\0?[a-zA-Z]+\Z", left[-30:]) is not None

    return " " * runs_on(before, text or after) + text + " " * runs_on(text, after)


def _with_lines(text: str, count: int) -> str:
    lines = text.split("\n", count)
    return "\n".join([*lines[:-1], lines[-1].replace("\n", " ")]) + "\n" * (count + 1 - len(lines))


def expanded_pieces(source: Source) -> list[Piece]:
    """The pieces of a formula that may define macros. Errors in a macro's body point at its use."""
    if not _DEFINER.search(source.text):
        return scan(source)
    scan(source)
    macros = Macros()
    text = macros.expand(macros.define(source.text))
    for problem, position in macros.failures:
        raise (source.limit if "without end" in problem else source.error)(problem, position)
    if len(text) > MAX_LENGTH:
        raise source.limit("the macros expand to too much", 0)
    starts = [use[0] for use in macros.uses]

    def placed(pieces: Sequence[Piece]) -> list[Piece]:
        return [
            piece._replace(start=span(piece.start)[0], end=span(piece.end - 1)[1], inner=placed(piece.inner))
            for piece in pieces
        ]

    def span(position: int) -> tuple[int, int]:
        index = bisect_right(starts, position) - 1
        _, stop, start, end = macros.uses[index] if index >= 0 else (0, 0, 0, 0)
        return (start, end) if position < stop else (position - stop + end, position - stop + end + 1)

    return placed(scan(Source(text)))
