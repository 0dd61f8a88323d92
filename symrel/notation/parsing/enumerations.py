"""Read a condition that counts, such as n = 0, 1, 2, ... or k = 1, ..., n."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.notation.parsing.grammar import Word
from symrel.notation.source import Source

# The brackets given to such a list. Its last item is the end, which may be infinite.
COUNTING = "…"
_DOTS = (r"\dots", r"\ldots", r"\cdots", "...", "…", "⋯")


def being_whole(x: sp.Expr) -> sp.Basic:
    """The condition that x is a whole number, in the form that such a list is read into."""
    return sp.Eq(sp.floor(x), x)


def with_enumerations(words: Sequence[Word], source: Source) -> list[Word]:
    """The words, with each such condition as `n in` a bracket. Dots anywhere else stay, to be refused."""
    found = list(words)
    index = 0
    while index < len(found):
        start = _list_start(found, index) if _dots_end(found, index, source) else None
        if start is not None:
            found[start - 1 :] = _bracketed(found, start, index, source)
        index += 1
    return found


def _dots_end(words: Sequence[Word], index: int, source: Source) -> int:
    """The index after the dots that follow a comma here, or 0."""
    if not index or words[index].type != "OTHER" or words[index - 1].type != "COMMA":
        return 0
    if not source.text.startswith(_DOTS, words[index].start):
        return 0
    while index < len(words) and words[index].type == "OTHER":
        if not source.text.startswith((*_DOTS, "."), words[index].start):
            return 0
        index += 1
    return index


def _list_start(words: Sequence[Word], dots: int) -> int | None:
    """The index after the `, n =` or `, n ∈` that opens the list, if there is one."""
    sign = next((i for i in range(dots, 2, -1) if words[i].type == "RELATION"), 0)
    opens = [word.type for word in words[sign - 2 : sign]] in (["COMMA", "NAME"], ["WHERE", "NAME"])
    return sign + 1 if sign and opens and words[sign].value in ("=", "in") else None


def _bracketed(words: Sequence[Word], start: int, dots: int, source: Source) -> list[Word]:
    """The words from the list's sign onwards, rewritten."""
    sign, mark, after = words[start - 1], words[dots], _dots_end(words, dots, source)
    braced = words[start].type == "OPEN" and words[start].value in (r"\{", "{")
    first = after + (after < len(words) and words[after].type == "COMMA")
    stop, depth = first, 0
    while stop < len(words) and (depth or words[stop].type not in ("COMMA", "WHERE", "_AND", "CLOSE")):
        depth += (words[stop].type in ("OPEN", "BRACE")) - (words[stop].type in ("CLOSE", "_END"))
        stop += 1
    # What holds a relation is the next condition, and not the end of this one.
    if first == stop or any(word.type == "RELATION" for word in words[first:stop]):
        end, stop = [mark.retyped("CONSTANT", "oo")], after
    else:
        end = list(words[first:stop])
    closed = stop < len(words) and words[stop].type == "CLOSE" and words[stop].value in (r"\}", "}")
    if braced != closed or braced != (sign.value == "in"):
        return list(words[start - 1 :])
    listed = [*words[start + braced : dots], *end]
    brackets = sign.retyped("OPEN", COUNTING), mark.retyped("CLOSE", COUNTING)
    return [sign.retyped("RELATION", "in"), brackets[0], *listed, brackets[1], *words[stop + closed :]]
