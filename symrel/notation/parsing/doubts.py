"""Find where a formula on its own was read in one of several ways."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from symrel.notation.names import Name
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.grammar import NESTING, Word


def note_doubts(words: Sequence[Word], start: int, declared: Declarations) -> None:
    """Record the guesses in the words from `start` on.

    A name that is not declared and occurs only before brackets may be a function. One name or number in round
    brackets as a superscript may be a label.
    """
    guesses = declared.guesses
    names = {
        index: word.value
        for index, word in enumerate(words)
        if isinstance(word.value, Name) and word.value.key not in ("e", "pi")
    }
    bare = {name for index, name in names.items() if not _is_called(words, index)}
    for index, name in names.items():
        if index < start:
            continue
        key, special = name.key, ("standard",) * (name.key in declared.specials)
        if (key, "label") in guesses.choices:
            guesses.choose(key, "power", "label")
        elif (label := _label(words, index)) and not declared.has(label):
            guesses.choose(label.key, "power", "label")
        is_chosen = {(key, "function"), (key, "product")} & guesses.choices
        if name in bare or any(guess.name == key for guess in guesses.made if guess.kind != "power"):
            continue
        if is_chosen or not declared.has(name):
            guesses.choose(key, "product", "function", *special)
        elif special and declared.function(name):
            guesses.choose(key, "function", "standard")


def _is_called(words: Sequence[Word], index: int) -> bool:
    """Whether a bracket follows the name, or follows its superscript if that is an order or an inverse."""
    end = index + 1
    if [word.type for word in words[end : end + 2]] == ["_SUP", "BRACE"]:
        depth, stop = 1, end + 2
        while depth and stop < len(words):
            depth += (words[stop].type in NESTING) - (words[stop].type in ("CLOSE", "_END"))
            stop += 1
        is_function = words[index].type == "FUNCTION"
        end = stop if is_function or [word.value for word in words[end + 2 : stop - 1]] == ["-", "1"] else end
    end += end < len(words) and words[end].type == "BRACE"
    return end < len(words) and words[end].type == "OPEN" and words[end].value in ("(", "[")


def _label(words: Sequence[Word], index: int) -> Name | None:
    """The name with its superscript, if that is one name or number in round brackets."""
    script = words[index + 1 : index + 7]
    kinds = [word.type for word in script]
    if kinds[:3] != ["_SUP", "BRACE", "OPEN"] or kinds[4:] != ["CLOSE", "_END"] or script[2].value != "(":
        return None
    if kinds[3] not in ("NAME", "NUMBER") or words[index].type != "NAME" or words[index].value.sup:
        return None
    inside = script[3].value
    return replace(
        words[index].value, sup=("(", *([inside] if kinds[3] == "NAME" else inside), ")"), spelling=""
    )
