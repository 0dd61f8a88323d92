"""Sums, products, integrals, limits and derivatives in LaTeX: their scripts, and how far they reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import sizes, variables
from symrel.notation.parsing.grammar import SyntaxNode, Word, elements, first_word, kind, leaves, lone
from symrel.notation.parsing.scope import indices
from symrel.notation.parsing.variables import Body, variable

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

MAX_WRITTEN_OUT = 1000
MAX_FACTORS = 10_000


def relation(node: SyntaxNode, sign: str) -> tuple[SyntaxNode, SyntaxNode] | None:
    """The two sides of a node that is one relation of the given kind."""
    if kind(node) == "chain" and len(node.children) == 3 and node.children[1].value == sign:
        return node.children[0], node.children[2]
    return None


def operator(builder: Builder, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int]:
    word, sub, sup = items[index].children
    if word.value == "inf":
        return _infimum(builder, word, items[index + 1 : index + 2], sub or sup), index + 2
    if word.value != "lim" and (found := builder.ranges(items, index)):
        return found
    first, *others = elements(sub) if sub is not None else [None]
    start = relation(first, "to" if word.value == "lim" else "=")
    over_roots = word.value == "sum" and not start and len(others) == 1 and relation(others[0], "=")
    if not (start or over_roots) or (sup is None) != bool(word.value == "lim" or over_roots):
        example = r"\lim_{x \to a}" if word.value == "lim" else rf"\{word.value}_{{i=1}}^{{n}}"
        raise builder.error(f"this needs its variable and range, as in {example}", word)
    name = variable(builder, start[0] if start else first)
    reach = reach_of(builder, items, index, name.value.key)
    end = index + 1 + len(reach)

    def body() -> sp.Expr:
        return builder.product(reach)

    if over_roots:
        return variables.root_sum(builder, name, lambda: _difference(builder, *over_roots), body), end
    assert start is not None
    if word.value == "lim":
        if others:
            raise builder.error("a limit takes one variable", others[0])
        return variables.limit(builder, name, body, *_approach(builder, start[1])), end
    is_product, key = word.value == "prod", name.value.key
    if is_product:
        reach = factors_of(builder, reach, key)
        end = index + 1 + len(reach)
    ends = builder.value(start[1]), builder.value(sup)
    value = series(builder, is_product, name, body, ends, reach, others)
    builder.scope.finished_indices.add(key)
    return value, end


def factors_of(builder: Builder, reach: Sequence[SyntaxNode], key: str) -> Sequence[SyntaxNode]:
    """What a product multiplies. It may end before the factors that lack its index."""
    starts = [i for i in range(len(reach)) if not i or kind(reach[i - 1]) not in ("function", "operator")]
    idle = [i for i in starts[1:] if not builder.scope.mentions(reach[i:], key)]
    if not idle or not builder.scope.mentions(reach, key):
        return reach
    problem = "it is unclear whether this is inside the product; use brackets"
    return (
        reach[: idle[0]]
        if builder.settle(problem, reach[starts[-1]], "outside", "inside") == "outside"
        else reach
    )


def _difference(builder: Builder, left: SyntaxNode, right: SyntaxNode) -> sp.Expr:
    return builder.value(left) - builder.value(right)


def reach_of(builder: Builder, items: Sequence[SyntaxNode], index: int, key: str) -> Sequence[SyntaxNode]:
    """An operator reaches to the end of its term, or to a later operator that has no use for its variable."""
    rest = items[index + 1 :]
    if not rest or isinstance(rest[0], Word):
        raise builder.error("this has nothing to act on", items[index])
    for position, item in enumerate(rest):
        if (
            position
            and kind(item) in ("operator", "differentiation")
            and kind(rest[position - 1]) not in ("operator", "differentiation", "function")
        ):
            own = next((word.value.key for word in leaves(item) if isinstance(word.value, Name)), None)
            if own == key or not builder.scope.mentions(rest[position:], key):
                while isinstance(rest[position - 1], Word):
                    position -= 1
                return rest[:position]
    return rest


def series(
    builder: Builder,
    is_product: bool,
    word: Word,
    body: Body,
    ends: tuple[sp.Expr, ...],
    nodes: Sequence[SyntaxNode],
    conditions: Sequence[SyntaxNode] = (),
) -> sp.Expr:
    """A sum or product. With its index in subscripts and numbers for limits, it is written out."""
    scope, name = builder.scope, word.value
    neutral = sp.S.One if is_product else sp.S.Zero

    def term() -> sp.Expr:
        holds = sp.And(*builder.conditions(conditions))
        return (
            neutral
            if holds is sp.false
            else builder.compute(word, sp.Piecewise, (body(), holds), (neutral, True))
        )

    subscripted = [n for n in scope.names_in(nodes) if name.key in indices(n) and not scope.declared.has(n)]
    if (subscripted or conditions) and not scope.source.tolerant and all(end.is_Integer for end in ends):
        if ends[1] - ends[0] >= MAX_WRITTEN_OUT:
            raise builder.limit(f"at most {MAX_WRITTEN_OUT:,} subscripted terms are written out", word)
        terms = []
        for k in range(ends[0], ends[1] + 1):
            with scope.binding(name, sp.Integer(k)):
                builder.charge(20, word)
                terms.append(term() if conditions else body())
        value = builder.compute(word, sizes.multiply if is_product else sizes.add, terms)
    else:
        if is_product and all(end.is_Integer for end in ends) and ends[1] - ends[0] >= MAX_FACTORS:
            raise builder.limit(f"a product is limited to {MAX_FACTORS:,} factors", word)
        k, summand = variables.bind(builder, word, term if conditions else body, ends, whole=True)
        value = variables.over(builder, word, sp.Product if is_product else sp.Sum, summand, k, *ends)
    return value


def _approach(builder: Builder, node: SyntaxNode) -> tuple[sp.Expr, str | None]:
    """The point of a limit, and its side if one is marked."""
    point = lone(node)
    if kind(point) == "side":
        return builder.value(point.children[0]), point.children[1].value
    word = first_word(point)
    if kind(point) == "name" and word.value.sup in (("+",), ("-",)) and not builder.scope.knows(word.value):
        return builder.scope.meaning(word.retyped("NAME", replace(word.value, sup=()))), word.value.sup[0]
    return builder.value(node), None


def _infimum(builder: Builder, word: Word, operand: Sequence[SyntaxNode], script: SyntaxNode) -> sp.Expr:
    parts = elements(operand[0]) if operand and kind(operand[0]) == "bracket" and script is None else []
    if len(parts) == 2 and (member := relation(parts[0], "in")) and (reached := relation(parts[1], ">=")):
        span = lone(member[1])
        if kind(span) == "bracket" and len(elements(span)) == 2:
            ends = tuple(map(builder.value, elements(span)))
            return variables.first_root(
                builder, variable(builder, member[0]), lambda: _difference(builder, *reached), ends
            )
    raise builder.error(r"an infimum is read in the form \inf\{x \in [a, b] : f(x) \ge p\}", word)


def integral(builder: Builder, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int]:
    word, lower, upper, body, differential, name = items[index].children
    if (lower is None) != (upper is None):
        raise builder.error("an integral needs both of its limits, or neither", word)
    x, after = name.children[0], items[index + 1 :]
    following = lone(after[0]) if after else None
    if kind(following) == "bracket" and kind(lone(elements(following)[0])) == "name":
        if not builder.scope.source.tolerant or len(elements(following)) > 1 or lower is None:
            raise builder.error("an integral must be over a variable, not a function", x)
        return _stieltjes(builder, items[index], variable(builder, elements(following)[0])), index + 2
    has_other_d = any(kind(item) == "name" and item.children[0].value == Name("d") for item in after)
    in_doubt = (
        body is None or differential.value == "moved" or (has_other_d and not builder.scope.knows(Name("d")))
    )
    if in_doubt and builder.scope.mentions(after, x.value.key):
        raise builder.error("put one differential after all of the integrand", differential)
    ends = () if lower is None else (builder.value(lower), builder.value(upper))
    return variables.integral(
        builder, x, lambda: sp.S.One if body is None else builder.value(body), ends
    ), index + 1


def _stieltjes(builder: Builder, node: SyntaxNode, x: Word) -> sp.Expr:
    """An integral with dF(x), read as one with F'(x) dx."""
    _, lower, upper, body, _, name = node.children
    function = name.children[0]
    builder.scope.declared.guesses.choose(function.value.key, "smooth")

    def integrand() -> sp.Expr:
        point = builder.scope.meaning(x)
        slope = sp.Derivative(builder.applied(function, [point]), point)
        return slope if body is None else builder.value(body) * slope

    return variables.integral(builder, x, integrand, (builder.value(lower), builder.value(upper)))


def differentiation(builder: Builder, items: Sequence[SyntaxNode], index: int) -> tuple[sp.Expr, int]:
    """d/dt before its operand."""
    node = items[index]
    key = first_word(node.children[2]).value.key
    reach = reach_of(builder, items, index, key)
    operand = next((i for i, item in enumerate(reach) if kind(item) != "function"), 0)
    closed = operand + 1 if operand or kind(reach[0]) == "bracket" else len(reach)
    if builder.scope.mentions(reach[closed:], key):
        problem = "it is unclear whether this is differentiated too; use brackets"
        reach = (
            reach[:closed]
            if builder.settle(problem, reach[closed], "outside", "inside") == "outside"
            else reach
        )
    return derivative(builder, node, reach), index + 1 + len(reach)


def derivative(builder: Builder, node: SyntaxNode, operand: Sequence[SyntaxNode]) -> sp.Expr:
    order, below = node.children[1], node.children[2].children
    orders = [
        (builder.value(x), sp.S.One if n is None else builder.value(n))
        for x, n in zip(below[::2], below[1::2], strict=True)
    ]
    if sum(n for _, n in orders) != (1 if order is None else builder.value(order)):
        raise builder.error("the orders above and below this derivative's bar differ", node)
    builder.scope.variable = orders[0][0]
    return variables.derivative(builder, node, builder.product(operand), orders)
