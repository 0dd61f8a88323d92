"""Functions: how far an argument reaches, and what their scripts mean."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import forms, functions, sizes, variables
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, lone
from symrel.notation.pieces import Space

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

_UNCLEAR = "it is unclear whether this is in the function's argument; use brackets"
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
    if word.value == "hyper" and len(parts := elements(bracket)) == 3:
        return builder.call(
            word, "hyper", *(_listed(builder, part) for part in parts[:2]), builder.value(parts[2])
        )
    arguments = builder.arguments(word, bracket)
    if word.value in ("polygamma", "LambertW") and len(arguments) == 1:
        arguments = functions.arranged(word.value, arguments, None)
    return _applied(builder, word, word.value, arguments)


def _applied(builder: Builder, word: Word, name: str | Name, arguments: list[sp.Expr]) -> sp.Expr:
    if isinstance(name, Name):
        return builder.applied(word, arguments)
    if order := name.count("'"):
        x = sp.Dummy("x", real=True)
        slope = builder.call(word, name.rstrip("'"), *arguments[:-1], x).diff(x, order)
        return builder.compute(word, slope.subs, x, arguments[-1])
    return builder.call(word, name, *arguments)


def hypergeometric(builder: Builder, node: SyntaxNode) -> sp.Expr:
    """{}_pF_q, whose subscripts say how its arguments divide."""
    word, above, below, bracket = node.children
    p, q = builder.value(above), builder.value(below)
    values = [builder.value(part) for part in elements(bracket)]
    if not (p.is_Integer and q.is_Integer and len(values) == p + q + 1):
        raise builder.error("this function takes as many arguments as its subscripts say, and one more", word)
    return builder.call(word, "hyper", sp.Tuple(*values[:p]), sp.Tuple(*values[p:-1]), values[-1])


def _listed(builder: Builder, node: SyntaxNode) -> sp.Tuple:
    parts = elements(lone(node)) if kind(lone(node)) == "bracket" else [node]
    return sp.Tuple(*(builder.value(part) for part in parts if kind(lone(part)) != "dots"))


def application(builder: Builder, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int]:
    """The value of the LaTeX function at `index`, and where its argument ends."""
    word, sub, sup = items[index].children
    if word.value == "InverseLaplace":
        time, around = stripped(items[index + 2])
        value = variables.inverse_transform(
            builder,
            variables.variable(builder, sub),
            lambda: builder.value(items[index + 1]),
            builder.value(time),
        )
        return reduce(builder.finished, around, value), index + 3
    if word.value == "harmonic" and sub is not None:
        return _with_scripts(builder, word, sub, sup, []), index + 1
    if index + 1 == len(items) or isinstance(items[index + 1], Word):
        raise builder.error("this function lacks its argument", word)
    operand, around = stripped(items[index + 1])
    braced = kind(operand) == "group" and kind(lone(operand)) == "bracket"
    bracket = lone(operand) if braced else operand
    if kind(bracket) == "bracket" and bracket.children[0].value in ("(", "[", r"\{"):
        builder.check_pair(bracket)
        if around and not braced and word.value in ("exp", *_LOGARITHMS):
            is_square = kind(around[0]) == "power" and kind(lone(around[0].children[1])) == "number"
            kinds = ("outer", "inner") if is_square or word.value == "exp" else ("inner", "outer")
            problem = "the power may be on the argument or on the function; add brackets"
            if builder.settle(problem, bracket.children[2], *kinds) == "inner":
                return _with_scripts(builder, word, sub, sup, [builder.value(items[index + 1])]), index + 2
        if word.value == "RootOf":
            return forms.form(builder, word, elements(bracket)), index + 2
        arguments, end = builder.arguments(word, bracket), index + 2
        if word.value in ("betainc", "betainc_regularized") and sub is None and len(arguments) == 3:
            # B(x; a, b) or B(a, b; x)
            is_first = bracket.children[1].children[1].value != ","
            sub, arguments = (
                elements(bracket)[0 if is_first else 2],
                arguments[1:] if is_first else arguments[:2],
            )
    elif word.value in functions.PREFIXES:
        end, around = _reach(builder, items, index), []
        is_braced = kind(items[index + 1]) == "group" and end == index + 2
        arguments = [
            builder.value(items[index + 1]) if is_braced else builder.product(items[index + 1 : end])
        ]
    else:
        raise builder.error("this function needs its argument in brackets", word)
    return reduce(builder.finished, around, _with_scripts(builder, word, sub, sup, arguments)), end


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
    if builder.scope.source.tolerant and is_logarithm and end > index + 2:
        return (
            end if builder.settle(_UNCLEAR, items[index + 2], "inside", "outside") == "inside" else index + 2
        )
    if end == len(items) or kind(items[end]) in ("TIMES", "function", "operator", "integral", "dots"):
        return end
    # The median ln 2/λ is the one quotient that nobody takes for an argument.
    of_number = kind(first) == "number" and first.children[0].value != "1" and end == index + 2
    if of_number and kind(items[end]) == "SLASH" and is_logarithm and kind(items[end + 1]) != "number":
        return end
    if builder.settle(_UNCLEAR, items[end], "outside", "inside") == "outside":
        return end
    return end + 1 + isinstance(items[end], Word)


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
    stem = name.rstrip("'") if isinstance(name, str) else ""
    glyph = functions.GLYPHS.get(stem)
    if sub is not None and (glyph is None or glyph.subscript is None):
        raise builder.error("a subscript on this function is not read", sub)
    order = None
    if glyph and glyph.superscript is not None and kind(lone(sup)) == "bracket":
        order, sup = builder.value(sup), None
    if glyph and (
        sub is not None
        or order is not None
        or (glyph.defaults and len(arguments) not in functions.FUNCTIONS[stem])
    ):
        arguments = functions.arranged(stem, arguments, None if sub is None else builder.value(sub), order)
        arguments = arguments[:1] if arguments[1:] == [glyph.defaults.get(1)] else arguments
    if sup is None:
        return _applied(builder, word, name, arguments)
    exponent = builder.value(sup)
    if kind(lone(sup)) == "bracket":
        is_order = (exponent.is_Integer and exponent > 0) or builder.scope.source.tolerant
        if isinstance(name, Name) and len(arguments) == 1 and is_order:
            x = arguments[0] if arguments[0].is_Symbol else sp.Dummy("x", real=True)
            slope = builder.compute(word, sp.Derivative, _applied(builder, word, name, [x]), (x, exponent))
            return slope if x is arguments[0] else sp.Subs(slope, x, arguments[0])
        raise builder.error("this may be a power or a derivative; write it out", sup)
    if exponent == -1:
        if name not in functions.INVERSES:
            raise builder.error("this may be an inverse or a reciprocal; write it out", sup)
        return _applied(builder, word, functions.INVERSES[name], arguments)
    if name == "exp":
        raise builder.error(r"write e^{...} or \exp(...), not both", sup)
    return builder.compute(word, sizes.power, _applied(builder, word, name, arguments), exponent)
