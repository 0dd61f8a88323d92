"""Make SymPy objects from a tree. Text only ever becomes a number's digits or a symbol's name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from mpmath.libmp import NoConvergence
from sympy.polys.polyerrors import BasePolynomialError

from symrel.errors import SymrelError
from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import Name
from symrel.notation.parsing import binders, calls, conditions, ellipses, endpoints, functions, sizes
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, leaves, lone
from symrel.notation.parsing.scope import CONSTANTS, Scope
from symrel.notation.pieces import Space
from symrel.notation.source import MAX_COMPARISONS, MAX_WORK

_PAIRS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}"}
_FENCES = {
    ("|", "|"): "abs",
    (r"\lvert", r"\rvert"): "abs",
    (r"\lfloor", r"\rfloor"): "floor",
    (r"\lceil", r"\rceil"): "ceiling",
}
_REFUSALS = (ValueError, TypeError, IndexError, ArithmeticError, NotImplementedError)
# These take in the items that follow them.
_READERS = {
    "function": calls.application,
    "operator": binders.operator,
    "differentiation": binders.differentiation,
    "integral": binders.integral,
}
_JOINERS = ("TIMES", "SLASH", "SIGN")


class Builder:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.work = self.comparisons = 0
        self.used_definitions: set[str] = set()
        self.renumbered: dict[str, sp.Expr] = {}  # literals that stand for an index, in a pattern with dots
        self._defining: list[str] = []
        self._defined: dict[Any, tuple[sp.Expr, int]] = {}

    def error(self, problem: str, node: SyntaxNode) -> SymrelError:
        return self.scope.source.error(problem, first_word(node).start)

    def compute(self, node: SyntaxNode, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call SymPy, and give whatever goes wrong the node's place."""
        try:
            value = function(*arguments)
        except sizes.NumberTooLarge as error:
            raise self.limit(str(error), node) from None
        except SymrelError:
            raise
        except (*_REFUSALS, BasePolynomialError, NoConvergence) as error:
            raise self.error(f"this has no value: {str(error).strip()[:200]}", node) from None
        if value is sp.nan or value is sp.zoo or isinstance(value, sp.AccumBounds) or sp.zoo in value.args:
            raise self.error("this is undefined, as 1/0 is", node)
        return value

    def settle(self, problem: str, node: SyntaxNode, *kinds: str) -> str:
        """Choose among the readings of something ambiguous. A formula on its own is refused."""
        raise self.error(problem, node)

    def applied(self, word: Word, arguments: Sequence[sp.Expr]) -> sp.Expr:
        """The value of a function that is only a name."""
        return self.scope.applied(word, arguments)

    def arguments(self, word: Word, bracket: SyntaxNode) -> list[sp.Expr]:
        self.scope.calling.append(word.value)
        found = [self.value(part) for part in elements(bracket)]
        self.scope.calling.pop()
        return found

    def ranges(self, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int] | None:
        """A sum or product whose range is not in the form i = a to b, and where it ends."""
        return None

    def limit(self, problem: str, node: SyntaxNode) -> SymrelError:
        return self.scope.source.limit(problem, first_word(node).start)

    def call(self, node: SyntaxNode, name: str, *arguments: sp.Expr) -> sp.Expr:
        """The value of a listed function."""
        self.comparisons += len(arguments) * (len(arguments) - 1)
        self.charge(0, node)
        return self.compute(node, functions.call, name, arguments)

    def charge(self, work: int, node: SyntaxNode) -> None:
        self.work += work
        if self.work > MAX_WORK or self.comparisons > MAX_COMPARISONS:
            raise self.limit("written out in full, the formula is too large", node)

    def value(self, node: SyntaxNode) -> sp.Expr:
        self.charge(1, node)
        rule = getattr(self, "_" + kind(node), None)
        if rule is None:
            word = next((w for w in leaves(node) if w.type in ("RELATION", "SIDE")), node)
            raise self.error("a value is expected here", word)
        return rule(node)

    def only(self, node: SyntaxNode) -> SyntaxNode:
        """The one element of a group or bracket."""
        first, *others = node.children[1].children
        if others:
            raise self.error("one value is expected, not a list; is a function undeclared?", others[0])
        return first

    def product(self, items: Sequence[SyntaxNode]) -> sp.Expr:
        return self.compute(items[0], sizes.multiply, self.factors(items))

    def _sum(self, node: SyntaxNode) -> sp.Expr:
        parts, signs = [], list[Word]()
        for child in node.children:
            if kind(child) == "SIGN":
                signs.append(child)
            else:
                parts.append([*signs, *child.children])
                signs = []
        if any(ellipses.is_dots(part) for part in parts):
            return ellipses.continued(self, parts, is_product=False)
        terms = [self.product(part) for part in parts]
        return terms[0] if len(terms) == 1 else self.compute(node, sizes.add, terms)

    def factors(self, items: Sequence[SyntaxNode]) -> list[sp.Expr]:
        """The factors of a term, kept apart so that 2(a + b)/c stays as it is written."""
        if len(items) > 1 and any(kind(item) == "dots" for item in items):
            return [ellipses.product(self, items)]
        found: list[sp.Expr] = []
        index, slash = 0, None
        crowded = any(kind(item) != "SIGN" or item.value == "-" for item in items[:-1])
        while index < len(items):
            item = items[index]
            if kind(item) in _JOINERS:
                found += [sp.S.NegativeOne] * (item.value == "-")
                slash = item if item.type == "SLASH" else slash
                index += 1
                continue
            if crowded and kind(item) == "group":
                self._check_visible(item, single=False, leading=not index)
            unit, index = self._unit(items, index)
            follows = index < len(items) and kind(items[index]) not in _JOINERS
            goes_on = follows and slash is not None and self._is_below(items[index])
            if follows:
                self._check_neighbours(items[index - 1], items[index])
            found += [self._reciprocal(factor, item) for factor in unit] if slash is not None else unit
            slash = slash if goes_on else None
        return found

    def _unit(self, items: Sequence[SyntaxNode], index: int) -> tuple[list[sp.Expr], int]:
        """The factors that start at one item, and where they end."""
        reader = _READERS.get(kind(items[index]))
        if reader is None:
            return self._parts(items[index]), index + 1
        value, end = reader(self, items, index)
        return [value], end

    def _parts(self, node: SyntaxNode) -> list[sp.Expr]:
        if kind(node) == "fraction":
            top, bottom = node.children[1:]
            return self._parts(top) + [self._reciprocal(factor, bottom) for factor in self._parts(bottom)]
        if kind(node) == "group" and kind(inner := self.only(node)) == "sum":
            *signs, term = inner.children
            if all(kind(sign) == "SIGN" for sign in signs):
                return self.factors([*signs, *term.children])
        return [self.value(node)]

    def _reciprocal(self, value: sp.Expr, node: SyntaxNode) -> sp.Expr:
        return self.compute(node, sizes.power, value, sp.S.NegativeOne)

    def _is_below(self, item: SyntaxNode) -> bool:
        """Whether what follows a denominator is in it too, as λ is in 1/2λ."""
        is_close = first_word(item).space < Space.THIN and kind(calls.stripped(item)[0]) in ("name", "root")
        kinds = ("inside", "outside") if is_close else ("outside", "inside")
        return (
            self.settle("it is unclear whether this is in the denominator; use brackets", item, *kinds)
            == "inside"
        )

    def _check_neighbours(self, left: SyntaxNode, right: SyntaxNode) -> None:
        """Refuse two items side by side that a reader could take for something other than their product."""
        base = calls.stripped(right)[0]
        if kind(left) == "number":
            if kind(base) == "number":
                raise self.error("two numbers stand side by side; put a sign between them", right)
            whole = [lone(part) for part in (left, *right.children[1:])]
            if kind(right) == "fraction" and all(
                kind(n) == "number" and n.children[0].value.isdigit() for n in whole
            ):
                raise self.error(r"this may be a mixed number or a product; write + or \cdot", right)
        if kind(left) == "power" and kind(left.children[1]) == "exponent" and not first_word(right).space:
            signed, of_e = len(left.children[1].children) > 1, first_word(left).value == Name("e")
            if (signed or of_e) and (signed or kind(base) != "bracket"):
                raise self.error("it is unclear whether this is in the exponent; use brackets", right)
        head = left.children[0] if kind(left) == "power" else left
        if (
            kind(head) == "name"
            and not self.scope.source.tolerant
            and kind(base) == "bracket"
            and not self.scope.knows(head.children[0].value)
        ):
            inside = lone(elements(base)[0])
            inverse = head is not left and [word.value for word in leaves(left)[-2:]] == ["-", "1"]
            is_word = len(head.children[0].value.base) > 1 and head.children[0].value.base not in GREEK_NAMES
            if (inverse or is_word or kind(inside) in ("name", "number")) and base.children[0].value in "([":
                name = head.children[0].value.key
                raise self.error(
                    f"{name} may be a function or a factor; declare it in functions or symbols", left
                )

    def _check_visible(self, group: SyntaxNode, single: bool, leading: bool = True) -> None:
        """Braces do not print, so {a + b}c shows one formula and groups another."""
        inner = self.only(group)
        if kind(inner) == "sum" and kind(lone(inner)) == "group":
            self._check_visible(lone(inner), single, leading)
        elif kind(inner) == "sum":
            parts = inner.children[kind(inner.children[0]) == "SIGN" and leading and not single :]
            if len(parts) > 1 or (
                single and len(parts[0].children) > 1 and kind(parts[0].children[0]) != "function"
            ):
                raise self.error("braces do not print, so this can be read in two ways; use brackets", group)

    def _group(self, node: SyntaxNode) -> sp.Expr:
        return self.value(self.only(node))

    def _bracket(self, node: SyntaxNode) -> sp.Expr:
        fence = _FENCES.get((node.children[0].value, node.children[2].value))
        if fence is None:
            self.check_pair(node)
        value = self.value(self.only(node))
        return self.call(node, fence, value) if fence else value

    def check_pair(self, bracket: SyntaxNode) -> None:
        opener, _, closer = bracket.children
        if _PAIRS.get(opener.value) != closer.value:
            raise self.error(f"{closer.value} does not match the {opener.value} before it", closer)

    def _number(self, node: SyntaxNode) -> sp.Expr:
        digits = node.children[0].value
        return (
            self.renumbered[digits] if digits in self.renumbered else self.compute(node, sizes.number, digits)
        )

    def _dots(self, node: SyntaxNode) -> sp.Expr:
        raise self.error(ellipses.UNCLEAR, node)

    def _limits(self, node: SyntaxNode) -> sp.Expr:
        return endpoints.difference(self, node)

    def _lowered(self, node: SyntaxNode) -> sp.Expr:
        return endpoints.lowered(self, node)

    def _hyper(self, node: SyntaxNode) -> sp.Expr:
        return calls.hypergeometric(self, node)

    def _matrix(self, node: SyntaxNode) -> sp.Expr:
        raise self.error("a matrix is not a formula; give its entries one at a time", node)

    def _constant(self, node: SyntaxNode) -> sp.Expr:
        if node.children[0].value == "true":
            raise self.error("a value is expected here", node)
        return CONSTANTS[node.children[0].value]

    def _name(self, node: SyntaxNode) -> sp.Expr:
        word = node.children[0]
        key = word.value.key
        if key in self.scope.bound or key not in self.scope.definitions:
            return self.scope.meaning(word)
        if key in self._defining:
            raise self.error(f"{key} is defined by itself", word)
        self.used_definitions.add(key)
        context = (key, *self.scope.bound.items())
        if context in self._defined:
            self.charge(self._defined[context][1], word)
        else:
            before = self.work
            self._defining.append(key)
            self._defined[context] = self.value(self.scope.definitions[key]), self.work - before
            self._defining.pop()
        return self._defined[context][0]

    def _fraction(self, node: SyntaxNode) -> sp.Expr:
        return self.product([node])

    def _over(self, node: SyntaxNode) -> sp.Expr:
        top, bar, bottom = node.children
        if bar.value == r"\choose":
            return self.call(node, "binomial", self.value(top), self.value(bottom))
        return self.compute(
            node, sizes.multiply, [self.value(top), self._reciprocal(self.value(bottom), bottom)]
        )

    def _binomial(self, node: SyntaxNode) -> sp.Expr:
        return self.call(node, "binomial", *map(self.value, node.children[1:]))

    def _root(self, node: SyntaxNode) -> sp.Expr:
        _, order, radicand = node.children
        value = self.value(radicand)
        exponent = sp.S.Half if order is None else self._reciprocal(self.value(order), order)
        if value.is_negative and exponent.is_Rational and exponent.q % 2:
            return sp.S.NegativeOne**exponent.p * self.compute(node, sizes.power, -value, exponent)
        return self.compute(node, sizes.power, value, exponent)

    def _power(self, node: SyntaxNode) -> sp.Expr:
        base = node.children[0]
        if kind(base) == "group":
            self._check_visible(base, single=True)
        return self.finished(self.value(base), node)

    _factorial = _power

    def finished(self, value: sp.Expr, node: SyntaxNode) -> sp.Expr:
        """`value` with the exponent or the factorial sign of a node."""
        if kind(node) == "power":
            return self.compute(node, sizes.power, value, self.value(node.children[1]))
        if kind(node.children[0]) == "factorial":
            raise self.error("a double factorial is not read", node.children[1])
        return self.call(node, "factorial", value)

    def _exponent(self, node: SyntaxNode) -> sp.Expr:
        return self.product(node.children)

    def _call(self, node: SyntaxNode) -> sp.Expr:
        return calls.call(self, node)

    def _derivative(self, node: SyntaxNode) -> sp.Expr:
        return binders.derivative(self, node, [node.children[3]])

    def _cases(self, node: SyntaxNode) -> sp.Expr:
        rows = [case.children for case in node.children[1:]]
        pieces = [
            (self.value(value), sp.true if when is None else self.condition(when)) for value, when in rows
        ]
        return self.piecewise(pieces, node)

    def piecewise(self, pieces: Sequence[tuple[sp.Expr, Any]], node: SyntaxNode) -> sp.Expr:
        """A case for "otherwise" goes last, wherever it is printed."""
        self.charge(len(pieces) ** 2 * 5, node)
        if kind(node) == "cases":
            written = [case.children[1] is None for case in node.children[1:]]
            pieces = [
                piece for _, piece in sorted(zip(written, pieces, strict=True), key=lambda pair: pair[0])
            ]
        return self.compute(node, sp.Piecewise, *pieces)

    def condition(self, node: SyntaxNode) -> Any:
        return conditions.condition(self, node)

    def conditions(self, nodes: Sequence[SyntaxNode]) -> list[Any]:
        return conditions.listed(self, nodes)

    def comparison(self, left: SyntaxNode, sign: Word, right: SyntaxNode) -> Any:
        return conditions.comparison(self, left, sign, right)
