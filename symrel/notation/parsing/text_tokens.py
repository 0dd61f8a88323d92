"""Turn plain text into the grammar's tokens."""

from __future__ import annotations

import re
from dataclasses import replace

from symrel.notation.alphabet import COMBINING, GREEK, GREEK_NAMES, SUBSCRIPTS, SUPERSCRIPTS
from symrel.notation.names import ACCENTS, Name, parse_name
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.functions import FORMS, FUNCTIONS, RESERVED, lettered
from symrel.notation.parsing.grammar import Word
from symrel.notation.pieces import Space
from symrel.notation.source import Source

_GREEK, _RAISED = "".join(GREEK), "".join(SUPERSCRIPTS)
_LETTER = rf"[^\W\d_{_GREEK}{_RAISED}{''.join(SUBSCRIPTS)}]"
_NAME = re.compile(
    rf"(?:[{_GREEK}][{''.join(COMBINING)}]?[0-9]*|{_LETTER}(?:{_LETTER}|[0-9{''.join(COMBINING)}])*)"
    rf"(?:[{''.join(SUBSCRIPTS)}]+|_(?:[{_GREEK}]|(?:{_LETTER}|[0-9])+|\{{[^{{}}]*\}}))*['′]*"
)
_NUMBER = re.compile(r"(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][-+−]?\d+)?", re.ASCII)
_ACCENT = re.compile(rf"({'|'.join(ACCENTS)})\(")
_SUPERSCRIPT = re.compile(r"\^(\w+|\*)")
_RAISED_RUN = re.compile(f"[{_RAISED}]+")
_SIGNS = {
    spelling: (kind, value)
    for kind, value, spellings in [
        ("_RAISE", "", "** ^"),
        ("RELATION", "<=", "<= ≤ ⩽"),
        ("RELATION", ">=", ">= ≥ ⩾"),
        ("RELATION", "!=", "!= ≠"),
        ("RELATION", "=", "== := ="),
        *[("RELATION", sign, sign) for sign in "<>≈"],
        ("RELATION", "in", "∈"),
        ("SIGN", "+", "+"),
        ("SIGN", "-", "- − –"),
        ("TIMES", "*", "* × · ⋅ ∗"),
        ("SLASH", "/", "/ ÷ ⁄ ∕"),
        *[("OPEN", sign, sign) for sign in "([{"],
        *[("CLOSE", sign, sign) for sign in ")]}"],
        ("COMMA", ",", ", ;"),
        ("BANG", "", "!"),
        ("BAR", "", "|"),
        ("ROOT", "", "√"),
        ("_AND", "", "& ∧"),
        ("_OR", "", "∨"),
        ("CONSTANT", "oo", "∞"),
    ]
    for spelling in spellings.split()
}
_SIGN = re.compile("|".join(map(re.escape, _SIGNS)))
_DOTS = re.compile(r"\.\.\.|[…⋯]")
KEYWORDS = {"and": "_AND", "or": "_OR", "where": "WHERE", "for": "COMMA", "if": "COMMA"}
CONSTANT_WORDS = {"oo": "oo", "inf": "oo", "infinity": "oo", "EulerGamma": "EulerGamma", "True": "true"}


def text_words(source: Source, declared: Declarations) -> list[Word]:
    text, words, index = source.text, list[Word](), 0
    while index < len(text):
        if text[index].isspace():
            index += 1
            continue
        space = Space.BLANK if index and text[index - 1].isspace() else Space.NONE
        found, end = _next(source, index, declared)
        if found[0][0] == "CLOSE" and _in_hyper(words):
            # The lists of a hypergeometric function may be empty, or end with a comma.
            words[-1:] = [words[-1], words[-1].retyped("DOTS")] if words[-1].type == "OPEN" else []
        words += [Word.at(kind, value, index, end, space) for kind, value in found]
        index = end
    return words


def _in_hyper(words: list[Word]) -> bool:
    return (
        bool(words) and words[-1].type in ("OPEN", "COMMA") and any(w.value == "hyper" for w in words[-200:])
    )


def _next(source: Source, index: int, declared: Declarations) -> tuple[list[tuple[str, object]], int]:
    text = source.text
    if match := _NUMBER.match(text, index):
        return [("NUMBER", match[0].replace("−", "-"))], match.end()
    if match := _DOTS.match(text, index):
        return [("DOTS", "")], match.end()
    if match := _SIGN.match(text, index):
        return [_SIGNS[match[0]]], match.end()
    if match := _RAISED_RUN.match(text, index):
        script = " ".join(re.findall(r"\d+|.", _lowered(match[0])))
        exponent = [(word.type, word.value) for word in text_words(Source(script), declared)]
        return [("_SUP", ""), ("BRACE", ""), *exponent, ("_END", "")], match.end()
    found = _name(source, index, declared)
    if found is None:
        advice = "; read LaTeX with parse_latex" if text[index] == "\\" else ""
        return [("OTHER", f"{text[index]!r} has no meaning in a formula{advice}")], index + 1
    name, end = found
    written = text[index:end]
    if match := _SUPERSCRIPT.match(text, end) or _RAISED_RUN.match(text, end):
        longer = parse_name(written + (match[0] if match[0][0] == "^" else "^" + _lowered(match[0])))
        name, end = (longer, match.end()) if declared.has(longer) else (name, end)
    called = text[end : end + 20].lstrip().startswith("(")
    if (called or text.startswith("[", end)) and declared.function(name):
        if name == Name(name.base) and lettered(name.base, False, 1):
            declared.specials[name.key] = False
        return [("CALL", name)], end
    if (
        called or (written in RESERVED and written not in GREEK_NAMES and text.startswith(("[", "{"), end))
    ) and (function := _function(written, name, text[end:], declared)):
        return [("CALL", function)], end
    if declared.has(name) or written[0] == "`":
        return [("NAME", name)], end
    if written in KEYWORDS:
        return [(KEYWORDS[written], written)], end
    if written in CONSTANT_WORDS:
        return [("CONSTANT", CONSTANT_WORDS[written])], end
    if written.lower() in ("nan", "zoo"):
        return [("OTHER", f"{written} is not a value")], end
    if written in RESERVED and written not in GREEK_NAMES:
        return [("OTHER", f"{written} needs its argument in brackets")], end
    if called and len(name.base) > 1 and name.base not in GREEK_NAMES:
        return [("OTHER", f"the function {written} is not known; declare it, or write * for a product")], end
    return [("NAME", name)], end


def _lowered(raised: str) -> str:
    return "".join(map(SUPERSCRIPTS.__getitem__, raised))


def _name(source: Source, index: int, declared: Declarations) -> tuple[Name, int] | None:
    """A word, a name in backquotes, or either inside accents such as overline(...)."""
    text, accents = source.text, list[str]()
    while match := _ACCENT.match(text, index):
        accents, index = [ACCENTS[match[1]], *accents], match.end()
    match = re.compile(r"`((?:[^`]|``)+)`").match(text, index)
    if match is None:
        match = re.compile(r"\w+").match(text, index)
        if match is None or not declared.has_spelling(match[0]) or text.startswith(("'", "′"), match.end()):
            match = _NAME.match(text, index)
    if match is None or not text.startswith(")" * len(accents), match.end()):
        return None
    written = match[1].replace("``", "`") if match[0][0] == "`" else match[0].replace("′", "'")
    if not accents:
        return replace(parse_name(written), spelling=written), match.end()
    name = parse_name(written)
    return replace(name, accents=(*name.accents, *accents)), match.end() + len(accents)


def _function(written: str, name: Name, rest: str, declared: Declarations) -> str | None:
    """The known function that a word before a bracket calls. beta(1 - c) and γ(1 - c) are products."""
    depth = 0
    for character in rest.lstrip():
        depth += (character in "([{") - (character in ")]}")
        if depth == 0 or (depth == 1 and character == ","):
            break
    several = depth == 1
    if written in ("beta", "Lambda"):
        return written if several else None
    if written in RESERVED or written in FORMS:
        return written
    special = lettered(name.base, False, 1 + several) if name == Name(name.base) else None
    if special and name.key in declared.standard:
        return special
    if written in FUNCTIONS and written not in GREEK_NAMES and not declared.has(name):
        return written
    if (written in ("Γ", "Gamma", "Φ", "Phi") and not declared.has(name)) or (
        several and written in ("Γ", "γ", "B")
    ):
        return special
    if special and not declared.candidates(name):
        declared.specials[name.key] = name.base in ("psi", "zeta")
    return None
