"""The text being read, the limits on it, and errors that point into it."""

from __future__ import annotations

from symrel.errors import InputError, LimitError

MAX_LENGTH = 100_000
MAX_WORK = 200_000  # steps, once macros, definitions and sums are written out
MAX_COMPARISONS = 20_000  # of arguments in pairs, which SymPy is slow to make in a minimum or maximum
MAX_DEPTH = 60
MAX_DIGITS = 4000  # Python refuses to print an integer of over 4,300 digits


class ParseError(InputError):
    """A formula that cannot be read, or can be read in two ways. `position` counts characters from 0."""

    position = 0


class UnknownNameError(ParseError):
    """A name that was not declared. `nearest` is the most similar one that was, if there is any."""

    name = ""
    nearest: str | None = None


class Source:
    """Makes errors that show their place in one text.

    A `tolerant` text is part of a document. It is read as its reader would read it, and doubts are reported.
    """

    def __init__(self, text: str, tolerant: bool = False) -> None:
        if not isinstance(text, str):
            raise InputError(f"a formula to read must be text, not {type(text).__name__}")
        if len(text) > MAX_LENGTH:
            raise LimitError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        self.text, self.tolerant = text, tolerant

    def error(self, problem: str, position: int) -> ParseError:
        error = ParseError(self._point(problem, position))
        error.position = position
        return error

    def unknown(self, name: str, nearest: str | None, position: int) -> UnknownNameError:
        advice = f"did you mean {nearest}?" if nearest else "add it to the symbols"
        error = UnknownNameError(self._point(f"unknown symbol {name}; {advice}", position))
        error.position, error.name, error.nearest = position, name, nearest
        return error

    def limit(self, problem: str, position: int) -> LimitError:
        return LimitError(self._point(problem, position))

    def check_depth(self, depth: int, position: int) -> None:
        if depth > MAX_DEPTH:
            raise self.limit(f"the formula is nested more than {MAX_DEPTH} deep", position)

    def _point(self, problem: str, position: int) -> str:
        line_start = self.text.rfind("\n", 0, position) + 1
        place = f"column {position - line_start + 1}"
        if "\n" in self.text.strip():
            line_number = self.text.count("\n", 0, position) + 1
            place = f"line {line_number}, {place}"
        start = max(line_start, position - 45)
        excerpt = self.text[start : position + 25].split("\n")[0]
        excerpt = "".join(c if c.isprintable() else " " for c in excerpt)
        return f"{place}: {problem}\n    {excerpt}\n    {' ' * (position - start)}^"
