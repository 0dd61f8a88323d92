"""Take out of LaTeX what only shapes the page: delimiters, sizes, spacing, tags and line breaks."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import TEXT_COMMANDS, UPRIGHT_COMMANDS
from symrel.notation.parsing.brackets import CLOSERS, GIVEN, OPENERS, outermost, partners
from symrel.notation.pieces import Piece, Space, spelled, split, text_at
from symrel.notation.source import Source

BREAK = "\\\\"
CASES, MATRIX, DOTS = "<cases>", "<matrix>", "<dots>"
RELATIONS = {
    **{sign: sign for sign in "=<>"},
    r"\le": "<=",
    r"\ge": ">=",
    r"\ne": "!=",
    r"\approx": "≈",
    r"\in": "in",
    r"\to": "to",
    r"\mapsto": "mapsto",
    r"\notin": "∉",
    r"\sim": "∼",
    r"\propto": "∝",
    r"\ll": "≪",
    r"\gg": "≫",
    r"\subset": "⊂",
    r"\lesseqgtr": "⋚",
}


def _commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


SYNONYMS = {
    "\\" + synonym: meaning
    for meaning, synonyms in {
        r"\frac": "dfrac tfrac cfrac nicefrac sfrac",
        r"\binom": "dbinom tbinom",
        r"\times": "cdot ast centerdot",
        r"\le": "leq leqslant leqq",
        r"\ge": "geq geqslant geqq",
        r"\ne": "neq",
        r"\approx": "simeq cong doteq approxeq thickapprox",
        r"\to": "rightarrow longrightarrow",
        r"\sim": "thicksim asymp",
        r"\subset": "subseteq",
        r"\lesseqgtr": "gtreqless lessgtr gtrless",
        DOTS: "dots ldots cdots dotsc dotsb dotsm dotso hdots",
        r"\{": "lbrace",
        r"\}": "rbrace",
        "[": "lbrack",
        "]": "rbrack",
        "<": "lt",
        ">": "gt",
        "|": "vert mid",
        "/": "div slash",
        ":": "colon",
        "=": "equiv coloneqq coloneq eqqcolon triangleq",
        "<and>": "land wedge",
        "<or>": "lor vee",
        "<if>": "forall",
        BREAK: "cr newline [ ] ( )",
    }.items()
    for synonym in synonyms.split()
} | {"$": BREAK}
_SPACES = {
    **dict.fromkeys(_commands(", : ; > thinspace medspace thickspace enspace") | {"\\ ", "~"}, Space.THIN),
    **dict.fromkeys(_commands("quad qquad hfill"), Space.QUAD),
    **dict.fromkeys(
        _commands("""! displaystyle textstyle scriptstyle limits nolimits nonumber notag allowbreak
            displaybreak mathstrut strut ensuremath boxed mathop smash substack small footnotesize scriptsize
            tiny large Large normalsize scriptscriptstyle negthinspace negmedspace negthickspace xspace relax
            protect mathord mathbin mathrel mathinner mathopen mathclose mathclap mathllap mathrlap
            unboldmath nobreak qedhere hline centering"""),
        Space.NONE,
    ),
}
_WITH_ARGUMENT = _commands("tag label hspace vspace phantom vphantom hphantom color textcolor mspace cline")
_SIZE = re.compile(r"\\(?:left|right|middle|[bB]igg?[lrm]?)")
_FONT_SWITCHES = {r"\rm": r"\mathrm", r"\it": r"\mathit", r"\bf": r"\mathbf", r"\cal": r"\mathcal"}
_FONT_SWITCHES |= {r"\sf": r"\mathsf", r"\tt": r"\mathtt", r"\boldmath": r"\boldsymbol"}
_MATRICES = re.compile(r"([pbBv]?)(?:small)?matrix")
_DECORATIONS = _commands("underbrace overbrace")
_STACKS = _commands("overset underset stackrel")
_KEYWORDS = {
    **dict.fromkeys(["where", "with"], "<where>"),
    **dict.fromkeys(
        ["if", "for", "when", "for all", "for any", "for each", "for every", "whenever", "provided"], "<if>"
    ),
    **dict.fromkeys(["otherwise", "else", "elsewhere", "o.w"], "<otherwise>"),
    "and": "<and>",
    "in": r"\in",
    "or": "<or>",
}
_LINES = re.compile(r"equation|(display|d)?math|(fl)?align(ed)?(at)?|split|gather(ed)?|multlined?|eqnarray")
_JOINERS = RELATIONS.keys() | {"+", "-", r"\times", "*", "/", ",", ";", "<where>", "<and>", "<or>", "<if>"}
ROW_OPTIONS = re.compile(r"\*|\[ *-?[\d.]* *(?:pt|mm|cm|in|e[mx]|\\[a-z]*(?:skip|jot|amount)) *\]")
_PUNCTUATION = (".", ",", ";")


def strip_typography(pieces: Sequence[Piece], source: Source) -> list[Piece]:
    """One line of mathematics. A cases environment becomes one piece that holds its rows."""
    line = _trimmed(_with_givens(_one_line(_bare(pieces, source, 0), source)))
    while len(line) == 1 and line[0].text == "{":
        line = _trimmed(list(line[0].inner))
    return _trimmed(_without_number(line, source))


def _trimmed(pieces: list[Piece]) -> list[Piece]:
    """Without closing punctuation."""
    return pieces[:-1] if text_at(pieces, len(pieces) - 1) in _PUNCTUATION else pieces


def _with_givens(pieces: Sequence[Piece]) -> list[Piece]:
    """Mark the bar that has no partner inside its brackets, as in f(x | a)."""
    marked = [piece._replace(inner=_with_givens(piece.inner)) if piece.inner else piece for piece in pieces]
    for start, end in partners(marked).items() if any(piece.text == "|" for piece in marked) else ():
        bars = [
            start + 1 + i for i in outermost(marked[start + 1 : end]) if marked[start + 1 + i].text == "|"
        ]
        between = [
            index
            for index in bars[::2]
            if marked[index - 1].text not in _JOINERS | OPENERS
            and marked[index + 1].text not in (_JOINERS - {"-"}) | CLOSERS | {"_", "^"}
        ]
        if len(bars) % 2 and len(between) == 1 and marked[start].text in ("(", "[", r"\{"):
            marked[between[0]] = marked[between[0]].renamed(GIVEN)
    return marked


def _without_number(line: list[Piece], source: Source) -> list[Piece]:
    """Without an equation number such as (28) that is set apart at the end."""
    start = next((i for i in reversed(range(len(line))) if line[i].text == "("), 0)
    if (
        not start
        or not line[start].space
        or not re.fullmatch(r"\(\d+(\.\d+)*[a-z]?\)", spelled(line[start:]))
    ):
        return line
    if line[start].space == Space.QUAD or line[start - 1].text in _PUNCTUATION:
        return line[:start]
    if (
        not source.tolerant
        and line[start - 1].text in CLOSERS | {"{"}
        and spelled(line[start + 1 : -1]).isdigit()
    ):
        raise source.error(
            r"this may be a factor or the equation's number; use \cdot or \tag", line[start].start
        )
    return line


def _bare(pieces: Sequence[Piece], source: Source, depth: int) -> list[Piece]:
    kept: list[Piece] = []
    space, index = Space.NONE, 0
    while index < len(pieces):
        piece, index = pieces[index], index + 1
        source.check_depth(depth, piece.start)
        text, following = piece.text, text_at(pieces, index)
        space = max(space, piece.space, _SPACES.get(text, Space.NONE))
        found: list[Piece] = []
        if text in _WITH_ARGUMENT:
            index += 2 if following == "*" else 1
        elif text == r"\eqno":
            index = next((i for i in range(index, len(pieces)) if pieces[i].text == "$"), len(pieces))
        elif _SIZE.fullmatch(text):
            side = "l" if text == r"\left" or text[-1] == "l" else "r" if text[-1] in "tr" else ""
            if following in ("|", r"\vert") and side:
                found = [pieces[index].renamed(f"\\{side}vert")]
            index += bool(found) or following == "."
        elif text == r"\begin":
            found, index = _environment(pieces, index - 1, kept, source, depth + 1)
        elif text in _FONT_SWITCHES:
            found, index = _switched(piece, _bare(pieces[index:], source, depth + 1)), len(pieces)
        elif text in _DECORATIONS and following:
            found = _bare(pieces[index].content, source, depth + 1)
            index += 3 if text_at(pieces, index + 1) in ("_", "^") else 1
        elif text in _STACKS and index + 1 < len(pieces):
            found, index = _stacked(piece, pieces[index], pieces[index + 1], source, depth + 1), index + 2
        elif text == r"\not" and following in ("=", r"\in"):
            found, index = [piece.renamed(r"\ne" if following == "=" else r"\notin")], index + 1
        elif text == "." and (following, text_at(pieces, index + 1)) == (".", "."):
            found, index = [piece._replace(text=DOTS, end=pieces[index + 1].end)], index + 2
        elif text in UPRIGHT_COMMANDS and following in ("{", "*"):
            index += following == "*"
            if index < len(pieces):
                found, index = _words(piece, pieces[index], source, depth + 1), index + 1
        elif text == "{":
            found = _group(piece, kept, following, source, depth + 1)
        elif text not in _SPACES:
            found = [piece.renamed(SYNONYMS.get(text, text))]
            if text == BREAK and (skip := ROW_OPTIONS.match(source.text, piece.end)):
                index += sum(later.end <= skip.end() for later in pieces[index : index + 20])
        if found:
            kept += [found[0]._replace(space=space), *found[1:]]
            space = Space.NONE
    return kept


def _switched(switch: Piece, rest: list[Piece]) -> list[Piece]:
    r"""A switch such as \rm sets the font of all that follows, but only the first word is a name in it."""
    rest = [piece for piece in rest if piece.text != BREAK] if switch.text == r"\boldmath" else rest
    count = next((index for index, piece in enumerate(rest) if not piece.text.isalnum()), len(rest))
    if count < len(rest):
        count = next((i for i in range(1, count) if rest[i].space), count)
    if not count and not (text_at(rest, 0) == "{" or text_at(rest, 0)[1:] in GREEK_NAMES):
        return rest
    first = rest[0] if rest[0].text == "{" else switch.holding(rest[: count or 1])
    return [switch.renamed(_FONT_SWITCHES[switch.text]), first, *rest[count or 1 :]]


def _stacked(command: Piece, note: Piece, main: Piece, source: Source, depth: int) -> list[Piece]:
    """A relation without the note on it, or an operator with the note as its script."""
    found = _bare(main.content, source, depth)
    if len(found) != 1 or found[0].text not in RELATIONS:
        script = command.renamed("_" if command.text == r"\underset" else "^")
        is_operator = text_at(found, 0) in _commands("sum prod int lim") or text_at(found, 0) == "{"
        return (
            [*found, script, *_bare([note.holding(note.content)], source, depth)]
            if is_operator
            else [command]
        )
    in_distribution = re.sub(r"\\[a-z]+|\W", "", spelled(note.content)) in ("d", "D", "st", "L")
    return [command._replace(text=r"\sim" if in_distribution else found[0].text, end=main.end)]


def _group(group: Piece, before: list[Piece], following: str, source: Source, depth: int) -> list[Piece]:
    inner = _bare(group.inner, source, depth)
    if inner:
        is_argument = text_at(before, len(before) - 1) in ("^", "_")
        if not is_argument and inner[0].text in ("^", "_") and before and len(inner) == 2:
            return inner
        if (
            len(inner) == 1
            and inner[0].text in _JOINERS
            and text_at(before, len(before) - 1) not in ("^", "_")
        ):
            if inner[0].text == ",":
                raise source.error("write numbers with a decimal point and no commas", group.start)
            return inner
        is_stack = text_at(before, len(before) - 1) == "_"
        if is_stack and len(inner) == 1 and inner[0].text == "{":
            inner = list(inner[0].inner)
        if is_stack or any(piece.text == r"\substack" for piece in group.inner):
            inner = [piece.renamed(",") if piece.text == BREAK else piece for piece in inner]
        return [group.holding(inner)]
    if following in ("^", "_"):
        return [group.holding([])]
    takes_it = {text_at(before, len(before) - 1), text_at(before, len(before) - 2)} & {r"\frac", r"\binom"}
    return [group.holding([])] if takes_it or text_at(before, len(before) - 1) in ("^", "_", r"\sqrt") else []


def _words(command: Piece, group: Piece, source: Source, depth: int) -> list[Piece]:
    r"""A keyword such as \text{if $t > 0$}, or else the command as it stands."""
    if any(piece.text == r"\boldmath" for piece in group.content):
        return [group.holding(_bare([piece for piece in group.content if piece.text != "$"], source, depth))]
    words, *formulas = split(group.content, "$")
    written = spelled([word._replace(space=Space.BLANK) for word in words if word.text not in _SPACES])
    letters = written.replace(" ", "").strip(".,:;").lower()
    for phrase, keyword in _KEYWORDS.items():
        if letters == phrase.replace(" ", "") and (
            phrase != "in" or (source.tolerant and group.end - group.start > 4)
        ):
            found = [command.renamed(keyword)]
            for number, part in enumerate(formulas):
                in_text = number % 2 == 1
                found += (
                    _words(command, group.holding(part), source, depth)
                    if in_text
                    else _bare(part, source, depth)
                )
            return found
    if source.tolerant and command.text in TEXT_COMMANDS and re.fullmatch(r"\([^$]{4,}\)", letters):
        return []
    if letters == "" and not formulas:
        return [word for word in words if word.text == ","]
    if source.tolerant and formulas:
        found = _words(command, group.holding(words), source, depth)
        for formula, after in zip(formulas[::2], [*formulas[1::2], []], strict=False):
            found += [*_bare(formula, source, depth), *_words(command, group.holding(after), source, depth)]
        return found
    return [
        command,
        group if command.text in TEXT_COMMANDS else group.holding(_bare(group.content, source, depth)),
    ]


def _environment(
    pieces: Sequence[Piece], start: int, before: list[Piece], source: Source, depth: int
) -> tuple[list[Piece], int]:
    opened = 0
    for end in range(start, len(pieces) - 1):
        opened += {r"\begin": 1, r"\end": -1}.get(pieces[end].text, 0)
        if not opened:
            break
    if (
        opened
        or start + 1 == len(pieces)
        or spelled(pieces[end + 1].content) != spelled(pieces[start + 1].content)
    ):
        raise source.error(r"this \begin has no matching \end", pieces[start].start)
    kind, body = spelled(pieces[start + 1].content).rstrip("*"), pieces[start + 2 : end]
    if [piece.text for piece in body[:3]] in (["[", place, "]"] for place in "tbc"):
        body = body[3:]
    inner = _bare(body[1:] if kind in ("array", "alignat", "alignedat") else body, source, depth)
    whole, last = (
        Piece(CASES, pieces[start].start, pieces[end + 1].end, inner=inner),
        text_at(before, len(before) - 1),
    )
    matrix = _MATRICES.fullmatch(kind)
    if kind in ("cases", "dcases") or (source.tolerant and (last, kind) == ("=", "array")):
        return [whole], end + 2
    if last == r"\{" and (kind in ("array", "matrix") or (source.tolerant and kind == "aligned")):
        before.pop()
        return [whole], end + 2
    if (matrix and matrix[1]) or (last in OPENERS and (matrix or kind == "array")):
        left, right = (r"\lvert", r"\rvert") if kind[0] == "v" else "[]" if kind[0] in "bB" else "()"
        table = whole._replace(text=MATRIX)
        return [whole.renamed(left), table, whole.renamed(right)] if matrix and matrix[1] else [
            table
        ], end + 2
    if kind == "array":
        raise source.error(
            r"an array is read only as cases, after \left\{, or as a matrix", pieces[start].start
        )
    if not _LINES.fullmatch(kind):
        raise source.error(f"the environment {kind} is not read", pieces[start].start)
    return inner, end + 2


def _one_line(pieces: Sequence[Piece], source: Source) -> list[Piece]:
    joined: list[Piece] = []
    depth, defining = 0, False
    for row in split(pieces, BREAK):
        line = [
            piece.holding(_one_line(piece.inner, source)) if piece.text == "{" else piece
            for piece in row
            if piece.text != "&"
        ]
        if joined and line:
            _join(joined, line, row, depth > 0, defining, source)
        joined += line
        depth += sum((piece.text in OPENERS) - (piece.text in CLOSERS) for piece in line)
        defining = defining or any(piece.text == "<where>" for piece in line)
    return joined


def _join(
    joined: list[Piece], line: list[Piece], row: list[Piece], inside: bool, defining: bool, source: Source
) -> None:
    """Mend the seam between what is `joined` so far and the next `line`, or refuse it."""
    last, first = joined[-1].text, line[0].text
    # A sign before the alignment mark, as in "-y &= b", starts an equation of its own.
    is_new = first in ("+", "-") and re.match(r"[^&]+&=", "".join(piece.text for piece in row))
    if (last in _PUNCTUATION and first in ("=", r"\approx")) or (last == first and last in _JOINERS):
        joined.pop()
    elif last in _JOINERS or (first in _JOINERS and not is_new):
        return
    elif re.fullmatch(r"\(\d+(\.\d+)*[a-z]?\)", spelled(line)):
        line[0] = line[0]._replace(space=Space.QUAD)
    elif source.tolerant:
        return
    elif inside or (first in OPENERS and all(piece.text != "=" for piece in line)):
        line[0] = line[0]._replace(space=Space.THIN)
    elif defining:
        joined.append(line[0].renamed(","))
    else:
        raise source.error(
            r"this line may be a factor or a new formula; start it with \times, or give one formula",
            line[0].start,
        )
