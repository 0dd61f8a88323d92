"""Functions: how far an argument reaches, and what their scripts mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import forms, functions, sizes
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, lone
from symrel.notation.pieces import Space

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

_ORDERED = ("log", "expint", "LambertW", "beta")  # what a subscript may be put on
_LOGARITHMS = ("log", "ln")


def stripped(node: SyntaxNode) -> tuple[SyntaxNode, list[SyntaxNode]]:
    """An item without its exponents and factorial signs, and those, innermost first."""
    around: list[SyntaxNode] = []
    while kind(node) in ("power", "factorial"):
        node, around = node.children[0], [node, *around]
    return node, around


def call(builder: Builder, node: SyntaxNode) -> sp.Expr:
    """A call in plain text, which always has brackets."""
    word, bracket = node.children
    builder.check_pair(bracket)
    if word.value in functions.FORMS:
        return forms.form(builder, word, elements(bracket))
    return _applied(builder, word, word.value, _arguments(builder, word, bracket))


def _arguments(builder: Builder, word: Word, bracket: SyntaxNode) -> list[sp.Expr]:
    builder.scope.calling.append(word.value)
    arguments = [builder.value(part) for part in elements(bracket)]
    builder.scope.calling.pop()
    return arguments


def _applied(builder: Builder, word: Word, name: str | Name, arguments: list[sp.Expr]) -> sp.Expr:
    if isinstance(name, Name):
        return builder.scope.applied(word, arguments)
    return builder.call(word, name, *arguments)


def application(builder: Builder, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int]:
    """The value of the LaTeX function at `index`, and where its argument ends."""
    word, sub, sup = items[index].children
    if index + 1 == len(items) or isinstance(items[index + 1], Word):
        raise builder.error("this function lacks its argument", word)
    operand, around = stripped(items[index + 1])
    braced = kind(operand) == "group" and kind(lone(operand)) == "bracket"
    bracket = lone(operand) if braced else operand
    if kind(bracket) == "bracket" and bracket.children[0].value in ("(", "[", r"\{"):
        builder.check_pair(bracket)
        if around and not braced and word.value in ("exp", *_LOGARITHMS):
            raise builder.error(
                "the power may be on the argument or on the function; add brackets", bracket.children[2]
            )
        if word.value == "RootOf":
            return forms.form(builder, word, elements(bracket)), index + 2
        arguments, end = _arguments(builder, word, bracket), index + 2
    elif word.value in functions.PREFIXES:
        end, around = _reach(builder, items, index), []
        is_braced = kind(items[index + 1]) == "group"
        arguments = [
            builder.value(items[index + 1]) if is_braced else builder.product(items[index + 1 : end])
        ]
    else:
        raise builder.error("this function needs its argument in brackets", word)
    value = _with_scripts(builder, word, sub, sup, arguments)
    for node in around:
        value = builder.finished(value, node)
    return value, end


def _reach(builder: Builder, items: Sequence[SyntaxNode], index: int) -> int:
    r"""Where an argument without brackets ends: \cosh \omega t takes both letters, \ln a \ln b only one."""
    first, end = items[index + 1], index + 2
    if kind(first) == "function":
        return (
            _reach(builder, items, index + 1)
            if end < len(items) and kind(stripped(items[end])[0]) != "bracket"
            else end + 1
        )
    if kind(first) in ("operator", "differentiation"):
        return len(items)
    if kind(first) == "group":
        return end
    is_logarithm = items[index].children[0].value in _LOGARITHMS
    goes_on = _is_plain(first) and not (is_logarithm and kind(first) == "fraction")
    while (
        end < len(items) and goes_on and _is_plain(items[end]) and first_word(items[end]).space < Space.THIN
    ):
        end += 1
    if end == len(items) or kind(items[end]) in ("TIMES", "function", "operator", "integral"):
        return end
    # The median ln 2/λ is the one quotient that nobody takes for an argument.
    of_number = kind(first) == "number" and first.children[0].value != "1" and end == index + 2
    if of_number and kind(items[end]) == "SLASH" and is_logarithm and kind(items[end + 1]) != "number":
        return end
    raise builder.error("it is unclear whether this is in the function's argument; use brackets", items[end])


def _is_plain(item: SyntaxNode) -> bool:
    if isinstance(item, Word):
        return False
    base, word = stripped(item)[0], first_word(item)
    is_letter = kind(base) in ("name", "number") and word.value != Name("e")
    return is_letter or kind(base) in ("root", "fraction")


def _with_scripts(
    builder: Builder, word: Word, sub: SyntaxNode, sup: SyntaxNode, arguments: list[sp.Expr]
) -> sp.Expr:
    name = word.value
    if sub is not None:
        if name not in _ORDERED:
            raise builder.error("a subscript on this function is not read", sub)
        script = builder.value(sub)
        if name == "beta":
            name, arguments = "betainc", [*arguments, sp.S.Zero, script]
        else:
            arguments = [script, *arguments] if name == "expint" else [*arguments, script]
    if sup is None:
        return _applied(builder, word, name, arguments)
    exponent = builder.value(sup)
    if kind(lone(sup)) == "bracket":
        if name == "digamma":
            return _applied(builder, word, "polygamma", [exponent, *arguments])
        if (
            isinstance(name, Name)
            and len(arguments) == 1
            and arguments[0].is_Symbol
            and exponent.is_Integer
            and exponent > 0
        ):
            return sp.Derivative(_applied(builder, word, name, arguments), (arguments[0], exponent))
        raise builder.error("this may be a power or a derivative; write it out", sup)
    if exponent == -1:
        if name not in functions.INVERSES:
            raise builder.error("this may be an inverse or a reciprocal; write it out", sup)
        return _applied(builder, word, functions.INVERSES[name], arguments)
    if name == "exp":
        raise builder.error(r"write e^{...} or \exp(...), not both", sup)
    return builder.compute(word, sizes.power, _applied(builder, word, name, arguments), exponent)
