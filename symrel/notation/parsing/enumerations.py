"""Read a condition that counts, such as n = 0, 1, 2, ... or k = 1, ..., n."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.notation.parsing.grammar import Word

# The brackets given to such a list. Its last item is the end, which may be infinite.
COUNTING = "…"


def being_whole(x: sp.Expr) -> sp.Basic:
    """The condition that x is an integer, in the form that such a list is read into."""
    return sp.Eq(sp.floor(x), x)


def with_enumerations(words: Sequence[Word], is_condition: bool = False) -> list[Word]:
    """The words, with each such condition as `n in` a bracket. They may start with one if `is_condition`."""
    found = list(words)
    index = 0
    while index < len(found):
        is_listed = index and found[index].type == "DOTS" and found[index - 1].type in ("COMMA", "NUMBER")
        start = _list_start(found, index, is_condition) if is_listed else None
        if start is not None:
            found[start - 1 :] = _bracketed(found, start, index)
        index += 1
    return found


def _list_start(words: Sequence[Word], dots: int, is_condition: bool) -> int | None:
    """The index after the `, n =` or `, n ∈` that opens the list, if there is one."""
    sign = next((i for i in range(dots, 0, -1) if words[i].type == "RELATION"), 0)
    opens = words[sign - 2].type in ("COMMA", "WHERE", "_IF", "_AND") if sign > 1 else is_condition
    return (
        sign + 1
        if sign and opens and words[sign - 1].type == "NAME" and words[sign].value in ("=", "in")
        else None
    )


def _bracketed(words: Sequence[Word], start: int, dots: int) -> list[Word]:
    """The words from the list's sign onwards, rewritten."""
    sign, mark, after = words[start - 1], words[dots], dots + 1
    braced = words[start].type == "OPEN" and words[start].value in (r"\{", "{")
    first = after + (after < len(words) and words[after].type == "COMMA")
    stop, depth = first, 0
    while stop < len(words) and (
        depth or words[stop].type not in ("COMMA", "WHERE", "_AND", "CLOSE", "_ROW")
    ):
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
    comma = [mark.retyped("COMMA", ",")] * (words[dots - 1].type != "COMMA")
    listed = [*words[start + braced : dots], *comma, *end]
    brackets = sign.retyped("OPEN", COUNTING), mark.retyped("CLOSE", COUNTING)
    return [sign.retyped("RELATION", "in"), brackets[0], *listed, brackets[1], *words[stop + closed :]]
