"""Scripts that belong to no name: the limits on a bracket, and the orders of a transform or series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symrel.notation.names import (
    UPRIGHT_COMMANDS,
    read_name,
    scripts_at,
)
from symrel.notation.parsing.brackets import (
    CLOSERS,
    bracket_at,
)
from symrel.notation.pieces import Piece, spelled, split, text_at

if TYPE_CHECKING:
    from symrel.notation.parsing.latex_tokens import Lexer


def limits(lexer: Lexer, pieces: Sequence[Piece], index: int) -> int | None:
    """The subscript of a bracket: a lower limit if there is an upper one, and otherwise an order."""
    if pieces[index].text not in ("_", "^") or text_at(pieces, index - 1) not in CLOSERS:
        return None
    found, end = scripts_at(pieces, index)
    if "_" not in found:
        return None
    if spelled(found["_"].content) == "+":
        lexer.add("SIDE", found["_"], "+")
        return lexer.scripts_of(found, {"^": "_SUP"}, end)
    lexer.add("_LIMITS" if "^" in found else "_LOWER", pieces[index])
    for sign in sorted(found, reverse=True):
        lexer.group(found[sign])
    return end


def inversion(lexer: Lexer, pieces: Sequence[Piece], index: int) -> int | None:
    r"""An inverse Laplace transform that names its variable: \mathcal{L}^{-1}_{s}[F](t)."""
    if pieces[index].text != r"\mathcal" or spelled(pieces[index + 1 : index + 2]) != "{L}":
        return None
    scripts, end = scripts_at(pieces, index + 2)
    transform = (
        bracket_at(pieces, end) if len(scripts) == 2 and spelled(scripts["^"].content) == "-1" else None
    )
    if not transform or text_at(pieces, end + len(transform)) != "(":
        return None
    lexer.add("FUNCTION", pieces[index], "InverseLaplace")
    return lexer.scripts_of(scripts, {"_": "_SUB"}, end)


def prescripts(lexer: Lexer, pieces: Sequence[Piece], index: int) -> int | None:
    """A hypergeometric function {}_pF_q."""
    is_empty = pieces[index].text == "{" and not pieces[index].inner
    if not (is_empty or pieces[index].text == "_"):
        return None
    before, letter = scripts_at(pieces, index + is_empty)
    found = read_name(pieces, letter)
    if [*before] == ["_"] and found and found[0].base == "F" and bracket_at(pieces, found[2]):
        after = scripts_at(pieces, letter + 1 + (pieces[letter].text in UPRIGHT_COMMANDS))[0]
        if [*after] == ["_"]:
            lexer.add("HYPER", pieces[index])
            lexer.group(before["_"])
            lexer.group(after["_"])
            bracket = bracket_at(pieces, found[2]) or ()
            # A list with no parameter is a blank or a dash.
            lists = [part for part in split(bracket[1:-1], ";") if spelled(part) not in ("", "-")]
            listed = [piece for part in lists for piece in (bracket[0].renamed(";"), *part)]
            lexer.line([bracket[0], *listed[1:], bracket[-1]])
            return found[2] + (1 if pieces[found[2]].text == "{" else len(bracket))
    if is_empty and before:
        problem = r"a script before its symbol is not read; for combinations write \binom"
        raise lexer.source.error(problem, pieces[index].start)
    return None
