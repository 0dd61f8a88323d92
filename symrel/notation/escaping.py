"""Make users' text safe to place in LaTeX and Markdown. For HTML, `html.escape` does it."""

from __future__ import annotations

import re
import unicodedata

from symrel.notation.alphabet import GREEK, SIGNS, SUBSCRIPTS, SUPERSCRIPTS, pairs

_BREAK = r"\allowbreak{}"
_OTHER_LETTERS = "ß ss æ ae Æ AE œ oe Œ OE ø o Ø O ł l Ł L ı i"
_TEXT = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\ldots{}",
    "°": r"\textdegree{}",
    "§": r"\S{}",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    **{letter: f"\\{command}{{}}" for letter, command in pairs(_OTHER_LETTERS).items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
}
_MATH = {
    **SIGNS,
    **{letter: "\\" + name for letter, name in GREEK.items()},
    **{raised: f"{{}}^{{{plain}}}" for raised, plain in SUPERSCRIPTS.items()},
    **{lowered: f"{{}}_{{{plain}}}" for lowered, plain in SUBSCRIPTS.items()},
}
TEXT_ACCENTS = pairs("\u0300 ` \u0301 ' \u0302 ^ \u0303 ~ \u0304 = \u0306 u \u0307 .")
TEXT_ACCENTS |= pairs('\u0308 " \u030a r \u030b H \u030c v \u0327 c')
_SPECIALS_IN_MATH = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    **{sign: f"{{{sign}}}" for sign in "<>|"},
}
_UNESCAPED = {
    _BREAK: "",
    **{f"\\ensuremath{{\\{name}}}": letter for letter, name in reversed(GREEK.items())},
    **{command: sign for sign, command in _TEXT.items() if command.startswith("\\")},
}
_ESCAPED = re.compile("|".join(map(re.escape, _UNESCAPED)))


def escape_latex(text: object) -> str:
    r"""Text for LaTeX's text mode, in ASCII. A character that pdflatex cannot set shows as its code point.

    >>> print(escape_latex("pump_1 & λ ≤ 5%"))
    pump\_1 \& \ensuremath{\lambda} \ensuremath{\le} 5\%
    """
    parts = re.split(r"(\S{20})(?=\S{12})", unicodedata.normalize("NFC", str(text)))
    # A very long word, such as an address, is given places to break.
    escaped = "".join(
        "".join(map(_character, part)) + _BREAK * (index % 2) for index, part in enumerate(parts)
    )
    # After \\ or \item, a leading [ or * would be taken as an option.
    return re.sub(r"^(\s*)([\[*])", r"\1{\2}", escaped)


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"\\ensuremath{{{_MATH[character]}}}"
    if character.isspace():
        return " "
    if " " < character <= "~":
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and all(mark in TEXT_ACCENTS for mark in marks):
        for mark in marks:
            letter = f"\\{TEXT_ACCENTS[mark]}{{{letter}}}"
        return letter
    return f"{{[U+{ord(character):04X}]}}{_BREAK}"


def unescape_latex(text: str) -> str:
    """Undo `escape_latex`, for the signs of ASCII and the Greek letters."""
    return _ESCAPED.sub(lambda match: _UNESCAPED[match[0]], text)


def math_text(text: object) -> str:
    r"""Upright text for math mode, in the commands that both pdflatex and notebooks know.

    >>> print(math_text("pump_1"))
    {\text{pump}\_\text{1}}
    """
    parts, run = [], ""
    for character in str(text):
        sign = _SPECIALS_IN_MATH.get(character) or (character in _MATH and f"{{{_MATH[character]}}}")
        if sign:
            parts += [f"\\text{{{escape_latex(run)}}}", sign] if run else [sign]
        run = "" if sign else run + character
    if not parts:
        return f"\\text{{{escape_latex(run)}}}"
    return "{" + "".join(parts) + (f"\\text{{{escape_latex(run)}}}" if run else "") + "}"


def escape_markdown(text: object) -> str:
    r"""Text on one line that Markdown shows as typed, in a paragraph or a table cell.

    >>> print(escape_markdown("a|b *c* <d>"))
    a\|b \*c\* &lt;d&gt;
    """
    line = "".join(c if c.isprintable() else " " for c in str(text))
    line = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", line).lstrip()
    line = line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=](?:[-= ]|$)))", r"\1\\", line)
