"""Break one line of LaTeX into lines of a given width, at the outermost place that will do."""

from __future__ import annotations

import re

from symrel.notation.printing.widths import GAP, measure

INDENT = 10  # points: the \quad before each line but the first

_STRUCTURE = re.compile(
    r"(?P<open>\\left(?![a-z])(?:\\[a-zA-Z]+ ?|\\.|.)|\\begin\b|\\\{|[{(\[])"
    r"|(?P<close>\\right(?![a-z])(?:\\[a-zA-Z]+ ?|\\.|.)|\\end\b|\\\}|[})\]])"
    r"|(?P<relation> (?:=|<|>|\\(?:le|ge|leq|geq|ne|approx|sim)) )"
    r"|(?P<comma>[,;](?:\\[ ,;]|\\q?quad| )+)"
    r"|(?P<sign> [-+] )"
    rf"|(?P<gap>{GAP}| \\cdot )"
    r"|\\."
)


def broken(text: str, width: float) -> list[str]:
    """Lines within `width`, or as near as the unbreakable parts allow."""
    lines: list[str] = []
    used = 0.0
    for joined, alone in _parts(text, width - INDENT, "", ""):
        size = measure(joined)
        if lines and used + size <= width:
            lines[-1] += joined
            used += size
        else:
            used = measure(alone) + INDENT * bool(lines)
            lines.append(alone)
    return [line.strip() for line in lines]


def _parts(text: str, room: float, joined: str, alone: str, tail: str = "") -> list[tuple[str, str]]:
    """Unbreakable parts, each as it continues a line and as it starts one. `tail` sticks to the last."""
    if measure(alone + text + tail) > room:
        marks, brackets = _outermost(text)
        for level in ("comma", "relation", "sign", "gap"):
            if cuts := [mark for mark in marks if mark.lastgroup == level and mark.start()]:
                if level == "relation":
                    # A left side stays with the start of its right side, if there is room.
                    side = text[: cuts[0].end()]
                    parts = (
                        _parts(text[len(side) :], room, joined + side, alone + side, tail)
                        if measure(side) < room / 3 and not cuts[1:]
                        else []
                    )
                    if parts and measure(parts[0][1]) <= room:
                        return parts
                return _cut(text, cuts, room, joined, alone, tail)
        if brackets:
            left, right = max(brackets, key=lambda pair: pair[1].start() - pair[0].end())
            before = text[: left.start()] + _fixed(left[0], r"\left", r"\Bigl")
            after = _fixed(right[0], r"\right", r"\Bigr") + text[right.end() :] + tail
            inner = text[left.end() : right.start()]
            if measure(alone + before) > room / 4 or measure(after) > room / 4:
                # What clings to the brackets is wide itself, so it may stand on a line of its own.
                return [(joined + before, alone + before), *_parts(inner, room, "", ""), (after, after)]
            return _parts(inner, room, joined + before, alone + before, after)
    return [(joined + text + tail, alone + text + tail)]


def _cut(
    text: str, cuts: list[re.Match[str]], room: float, joined: str, alone: str, tail: str
) -> list[tuple[str, str]]:
    parts, start = [], 0
    for cut in cuts:
        is_comma = cut.lastgroup == "comma"
        parts += _parts(text[start : cut.start()], room, joined, alone, cut[0][0] if is_comma else "")
        joined = cut[0][1:] if is_comma else cut[0]
        alone = "" if is_comma else r"\times " if cut.lastgroup == "gap" else cut[0]
        start = cut.end()
    return parts + _parts(text[start:], room, joined, alone, tail)


def _outermost(text: str) -> tuple[list[re.Match[str]], list[tuple[re.Match[str], re.Match[str]]]]:
    """The signs outside all brackets and braces, and the outermost pairs of brackets."""
    marks, brackets, opened = [], [], []
    for match in _STRUCTURE.finditer(text):
        if match.lastgroup == "open":
            opened.append(match)
        elif match.lastgroup == "close" and opened:
            left = opened.pop()
            if not opened and left[0] not in ("{", r"\begin") and match[0] not in ("}", r"\end"):
                brackets.append((left, match))
        elif match.lastgroup and not opened:
            marks.append(match)
    return marks, brackets


def _fixed(bracket: str, stretching: str, fixed: str) -> str:
    r"""A \left or \right cannot span lines."""
    return fixed + bracket.removeprefix(stretching)
