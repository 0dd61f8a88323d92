"""Symbols' names. Many spellings give one `Name`, and so one key to match by and one way to print."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from symrel.errors import SymrelError
from symrel.notation.alphabet import GREEK, GREEK_NAMES, SUBSCRIPTS
from symrel.notation.escaping import escape_latex, unescape_latex
from symrel.notation.pieces import Piece, Space, scan, spelled, text_at
from symrel.notation.source import Source

ACCENTS = {
    **{name: name for name in ("overline", "underline", "tilde", "hat", "check", "breve", "dot", "ddot")},
    **{name: name for name in ("vec", "mathcal", "mathbb", "mathbf", "mathfrak", "boldsymbol")},
    "bar": "overline",
    "underbar": "underline",
    "widetilde": "tilde",
    "widehat": "hat",
    "bm": "boldsymbol",
    "mathscr": "mathcal",
    "pmb": "boldsymbol",
    "textbf": "mathbf",
    "overrightarrow": "vec",
    **dict.fromkeys(["mathbbm", "mathds", "Bbb"], "mathbb"),
}
TEXT_COMMANDS = frozenset(
    [r"\mbox", r"\hbox", *(r"\text" + font for font in ("", "rm", "it", "sf", "tt", "sc", "normal", "up"))]
)
UPRIGHT_COMMANDS = TEXT_COMMANDS | {r"\mathrm", r"\mathit", r"\mathsf", r"\mathtt", r"\operatorname"}
_MARKS = {"*": "*", r"\ast": "*", r"\star": "*", "+": "+", "-": "-", r"\dagger": r"\dagger"}
_MARKS |= {r"\top": r"\top", r"\intercal": r"\top"}
_SCRIPT_WORDS = {r"\min": "min", r"\max": "max", r"\infty": "oo", r"\inf": "inf", r"\sup": "sup"}
_PLAIN = re.compile(r"([^\W\d_]+)(\d*)((?:_[^\W_]+)*)('*)(?:\^(\w+|[*+-]))?")

Script = tuple["Name | str", ...]


@dataclass(frozen=True)
class Name:
    """A letter or word with what belongs to it: accents (innermost first), scripts and primes."""

    base: str
    accents: tuple[str, ...] = ()
    sub: Script = ()
    sup: Script = ()
    primes: int = 0
    spelling: str = field(default="", compare=False)  # as typed in plain text, where x1 stays x1

    @cached_property
    def key(self) -> str:
        """The canonical spelling: plain, as lambda_32, where that can say it all, and otherwise LaTeX."""
        if self.accents or self.sup or self.primes:
            return self.written(upright=False)
        if not self.sub:
            return self.base
        sub = "".join(atom if isinstance(atom, str) else atom.key for atom in self.sub).replace(",", "_")
        return f"{self.base}_{sub}" if re.fullmatch(r"\w+", sub) else self.written(upright=False)

    @property
    def latex(self) -> str:
        return self.written(upright=True)

    def written(self, upright: bool) -> str:
        text = _word(self.base, upright=True)
        for accent in self.accents:
            text = f"\\{accent}{{{text}}}"
        if self.sub:
            text += "_" + _script(self.sub, upright)
        return text + "'" * self.primes + ("^" + _script(self.sup, upright) if self.sup else "")


def _word(word: str, upright: bool) -> str:
    if word in GREEK_NAMES:
        return "\\" + word
    if not (word.isascii() and word.isalpha()):
        return f"\\text{{{escape_latex(word)}}}"
    return f"\\mathrm{{{word}}}" if upright and len(word) > 1 else word


def _script(atoms: Script, upright: bool) -> str:
    text = ""
    for atom in atoms:
        if isinstance(atom, str):
            part = atom
        elif atom == Name(atom.base):
            part = r"\infty" if atom.base == "oo" else _word(atom.base, upright)
        else:
            part = atom.written(upright)
        text += " " + part if part[0].isalpha() and re.search(r"\\[a-zA-Z]+$", text) else part
    return text if len(text) == 1 and not upright else f"{{{text}}}"


def canonical_name(name: str) -> str:
    r"""One spelling for all the ways to write a symbol's name.

    >>> canonical_name("λ32"), canonical_name(r"\lambda_{32}")
    ('lambda_32', 'lambda_32')
    >>> print(canonical_name(r"\bar{\mu_{12}}"))
    \overline{\mu}_{12}
    """
    return parse_name(name).key


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """The parts of a symbol's name, plain or in LaTeX. Any other text is one word, printed as text."""
    lowered = re.sub(
        f"[{''.join(SUBSCRIPTS)}]+", lambda m: "_" + "".join(map(SUBSCRIPTS.__getitem__, m[0])), text
    )
    if match := _PLAIN.fullmatch(lowered):
        base, digits, parts, primes, sup = match.groups()
        subs = [part for part in (digits, *parts.split("_")) if part]
        sub = tuple(atom for part in subs for atom in (",", *_atoms(part)))[1:]
        base = "lambda" if base == "lamda" else GREEK.get(base, base)
        return Name(base, sub=sub, sup=_atoms(sup or ""), primes=len(primes))
    try:
        return whole_name(_joined(scan(Source(text)))) or Name(text)
    except SymrelError:
        return Name(text)


def _atoms(part: str) -> Script:
    atoms: list[Name | str] = []
    for run in re.findall(r"[A-Za-z]+|.", part):
        if run in GREEK_NAMES or run == "oo" or len(run) > 2:
            atoms.append(Name(run))
        else:
            atoms += [c if c in "0123456789*+-" else Name(GREEK.get(c, c)) for c in run]
    return tuple(atoms)


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """Within one name, letters side by side are a word."""
    joined: list[Piece] = []
    for piece in pieces:
        if piece.text.isalpha() and not piece.space and text_at(joined, len(joined) - 1).isalpha():
            joined[-1] = joined[-1].renamed(joined[-1].text + piece.text)
        elif piece.text == "{" and text_at(joined, len(joined) - 1) not in ("_", "^"):
            joined.append(piece.holding(_joined(piece.inner)))
        else:
            joined.append(piece)
    return joined


def whole_name(pieces: Sequence[Piece]) -> Name | None:
    """The name that all of the pieces spell, with any superscript as a part of it."""
    found = read_name(pieces, 0)
    if found is None or found[2] != len(pieces):
        return None
    name, exponent, _ = found
    return name if exponent is None else raised(name, exponent)


def raised(name: Name, exponent: Piece) -> Name | None:
    """`name` with a superscript as a part of it."""
    sup = _read_script(exponent.content)
    return replace(name, sup=sup) if sup and not name.sup else None


def read_name(pieces: Sequence[Piece], index: int) -> tuple[Name, Piece | None, int] | None:
    """The name that starts at `index`, its superscript if that may be a power, and where both end."""
    found = _read_head(pieces, index)
    if found is None:
        return None
    name, index = found
    exponent = None
    while index < len(pieces):
        sign = pieces[index].text
        if sign == "'":
            name, index = replace(name, primes=name.primes + 1), index + 1
            continue
        if sign not in ("_", "^") or index + 1 == len(pieces):
            break
        script, after = argument(pieces, index + 1)
        marks = [piece.text for piece in script.content]
        if sign == "_":
            sub = _read_script(script.content)
            if name.sub or not sub:
                break
            name = replace(name, sub=sub)
        elif marks and set(marks) <= {r"\prime", "'"}:
            name = replace(name, primes=name.primes + len(marks))
        elif marks and set(marks) <= _MARKS.keys() and not name.sup:
            name = replace(name, sup=tuple(_MARKS[mark] for mark in marks))
        elif exponent is None:
            exponent = script
        else:
            break
        index = after
    return name, exponent, index


def argument(pieces: Sequence[Piece], index: int) -> tuple[Piece, int]:
    r"""One argument and where it ends. Without braces it is one piece, or a command such as \frac{a}{b}."""
    first = pieces[index]
    decorates = first.text in UPRIGHT_COMMANDS or first.text == r"\sqrt" or _accent(first.text)
    end = index + (3 if first.text == r"\frac" else 2 if decorates else 1)
    return (first if end == index + 1 else first.holding(pieces[index:end])), min(end, len(pieces))


def scripts_at(pieces: Sequence[Piece], index: int) -> tuple[dict[str, Piece], int]:
    """The subscript and superscript that start here, by their signs, and where they end."""
    found: dict[str, Piece] = {}
    while (sign := text_at(pieces, index)) in ("_", "^") and sign not in found and index + 1 < len(pieces):
        found[sign], index = argument(pieces, index + 1)
    return found, index


def _accent(command: str) -> str | None:
    return ACCENTS.get(command[1:]) if command[0] == "\\" else None


def _read_head(pieces: Sequence[Piece], index: int) -> tuple[Name, int] | None:
    text = text_at(pieces, index)
    if text.isalpha() and text.isascii():
        return Name(text), index + 1
    if text[:1] == "\\" and text[1:] in GREEK_NAMES:
        return Name(text[1:]), index + 1
    if text == "{":
        inner = read_name(pieces[index].inner, 0)
        if inner and inner[1] is None and inner[2] == len(pieces[index].inner):
            return inner[0], index + 1
    if index + 1 >= len(pieces):
        return None
    if accent := _accent(text):
        under, end = argument(pieces, index + 1)
        name = whole_name(under.content)
        return (replace(name, accents=(*name.accents, accent)), end) if name else None
    if text in UPRIGHT_COMMANDS and (content := pieces[index + 1].content):
        word = unescape_latex(spelled(content))
        if (
            text in TEXT_COMMANDS
            and any(map(str.isalpha, word))
            and not re.search(r"(?<!\\)[_^$]", spelled(content))
        ):
            return Name(word), index + 2
        if re.fullmatch(r"[A-Za-z]\w*", letters := word.replace(" ", ""), re.ASCII) and "_" not in letters:
            return Name(letters), index + 2
        name = whole_name(_joined([piece._replace(space=Space.NONE) for piece in content]))
        if name and not name.sup:
            return name, index + 2
    return None


def _read_script(pieces: Sequence[Piece]) -> Script | None:
    atoms: list[Name | str] = []
    index = 0
    while index < len(pieces):
        text = pieces[index].text
        if found := read_name(pieces, index):
            name, exponent, index = found
            atom = name if exponent is None else raised(name, exponent)
            if atom is None:
                return None
            atoms.append(atom)
            continue
        if text == "{":
            inner = _read_script(pieces[index].inner)
            if inner is None:
                return None
            atoms += inner
        elif text in _SCRIPT_WORDS:
            atoms.append(Name(_SCRIPT_WORDS[text]))
        elif text in _MARKS or text in tuple("0123456789,()/.:|") or text == r"\to":
            atoms.append(_MARKS.get(text, text))
        elif text not in UPRIGHT_COMMANDS:
            return None
        index += 1
    return tuple(atoms)
