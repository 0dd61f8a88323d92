"""Tell a side that only names a formula, such as R(t) or P(T > t), from one that is a formula."""

from __future__ import annotations

from collections.abc import Sequence

from symrel.notation.names import Name
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.grammar import NESTING, Word

_STEPS = {**dict.fromkeys(NESTING, 1), "CLOSE": -1, "_END": -1}


def outer(words: Sequence[Word]) -> list[int]:
    """The indices of the words that are inside no bracket."""
    found, depth = [], 0
    for index, word in enumerate(words):
        found += [index] * (depth == 0)
        depth += _STEPS.get(word.type, 0)
    return found


def label_end(words: Sequence[Word], declared: Declarations, strict: bool) -> int:
    """How many of the first words are labels and their equals signs."""
    start = 0
    last_use = {word.value: index for index, word in enumerate(words) if isinstance(word.value, Name)}
    for index in outer(words):
        word = words[index]
        if word.type in ("COMMA", "WHERE"):
            break
        if word.type == "RELATION":
            side = words[start:index]
            later = {w.value for w in side if last_use.get(w.value, 0) > index}
            if word.value not in ("=", "≈") or (side and not _is_label(side, declared, later, strict)):
                break
            start = index + 1
    return start


def _is_label(side: Sequence[Word], declared: Declarations, later: set[Name], strict: bool) -> bool:
    if side[0].type == "DERIVATIVE":
        starts, operand = outer(side), next((i for i, w in enumerate(side) if w.type == "_OF"), None)
        inner = side[starts[1] :] if starts[1:] else side[operand + 2 : -2] if operand else ()
        return bool(inner) and _is_label(inner, declared, later, strict)
    parts = [side[index] for index in outer(side)]
    if [word.type for word in parts[-3:-1]] == ["OPEN", "_LOWER"] and len(parts) <= 4:
        return True
    head = 0
    while head < len(parts) and parts[head].type in ("NAME", "OTHER") and (not head or not parts[head].space):
        head += 1
    names, tail = parts[:head], [word.type for word in parts[head:]]
    is_raised = tail[:2] in (["_SUP", "BRACE"], ["_RAISE", "NAME"], ["_RAISE", "NUMBER"])
    is_applied = tail[2 * is_raised :] == ["OPEN"] and side[-1].type == "CLOSE"
    if not names or (tail[2 * is_raised :] and not is_applied):
        return False
    if any(word.type == "OTHER" for word in names):
        return is_applied and len(names) == 1
    if any(declared.function(word.value) for word in names):
        return False
    known = [declared.has(w.value) or w.value in later or w.value.key in ("e", "pi") for w in names]
    if len(names) > 1:
        is_word = all(len(w.value.base) == 1 for w in names) and (
            len(names) > 2 or is_applied or all(w.value.base.isupper() for w in names)
        )
        if not is_word or all(known):
            return False
    if is_applied:
        inside = {word.type for word in side[outer(side)[-1] + 1 : -1]}
        return not all(known) or inside <= {"NAME", "NUMBER", "CONSTANT", "COMMA"} or "RELATION" in inside
    return not all(known) and (strict or not is_raised)
