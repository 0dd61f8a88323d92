"""Bound variables. A body is never simplified on an assumption that its variable's range breaks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symrel.notation.parsing import sizes
from symrel.notation.parsing.grammar import SyntaxNode, Word, kind, lone
from symrel.notation.parsing.scope import spelling
from symrel.numerics.evaluation.roots import Root
from symrel.numerics.transforms.inversion import InverseLaplace

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

MAX_DEGREE = 100
MAX_TERMS = 5000
MAX_DERIVATIVE = 20
Body = Callable[[], sp.Expr]


class NestedCases(sp.Function):
    """Values and conditions in turn. It stands for a Piecewise inside one operator that is inside another.

    SymPy would move a Piecewise out of the inner one, and so free its variable. This becomes its value once
    the conditions are decided.
    """

    @classmethod
    def eval(cls, *parts: Any) -> sp.Expr | None:
        for value, condition in zip(parts[::2], parts[1::2], strict=True):
            if condition is not sp.false:
                return value if condition is sp.true else None
        return sp.nan

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.func(*(part if index % 2 else part.diff(x) for index, part in enumerate(self.args)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        cases = printer._print(sp.Piecewise(*zip(self.args[::2], self.args[1::2], strict=True)))
        return cases if exp is None else rf"\left({cases}\right)^{{{exp}}}"


def over(builder: Builder, node: SyntaxNode, operator: type[sp.Expr], body: sp.Expr, *limits: Any) -> sp.Expr:
    """A sum, product or integral, with any cases left inside the operators that hold them."""

    def guarded(part: sp.Basic, is_inside: bool) -> sp.Basic:
        if not part.has(sp.Piecewise):
            return part
        is_plain = isinstance(part, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Tuple | Boolean)
        if is_inside and isinstance(part, sp.Piecewise):
            return NestedCases(*(guarded(item, True) for pair in part.args for item in pair))
        return part.func(*(guarded(item, is_inside or not is_plain) for item in part.args))

    # Operators of one kind, one directly inside the other, become one.
    is_moved = not isinstance(body, operator) and any(
        cases.has(limits[0]) for cases in body.atoms(sp.Piecewise)
    )
    return builder.compute(node, operator, guarded(body, False) if is_moved else body, limits)


def variable(builder: Builder, node: SyntaxNode) -> Word:
    if kind(lone(node)) != "name":
        raise builder.error("the name of a variable is expected here", node)
    return lone(node).children[0]


def bind(
    builder: Builder, word: Word, body: Body, ends: tuple[sp.Expr, ...], whole: bool = False
) -> tuple[sp.Symbol, sp.Expr]:
    """The symbol for a variable that runs between `ends` (complex if there are none), and the body."""
    scope, name = builder.scope, word.value
    if scope.source.tolerant:
        with scope.binding(name, real := sp.Symbol(name.key, real=True)):
            return real, body()
    declared = scope.declared_symbol(name, word)
    label = getattr(declared, "name", declared) or spelling(name)
    if ends and not whole and all(end.is_extended_nonnegative for end in ends):
        sound = sp.Symbol(label, positive=True)
    else:
        sound = sp.Symbol(label, **{"integer": True} if whole else {"real": True} if ends else {})
    wanted = declared if isinstance(declared, sp.Symbol) else sound
    if wanted.assumptions0.items() <= sound.assumptions0.items():
        sound = wanted
    with scope.binding(name, sound):
        value = body()
    swapped = value if wanted == sound else builder.compute(word, value.xreplace, {sound: wanted})
    if wanted == sound or swapped.xreplace({wanted: sound}) == value:
        return wanted, swapped
    return sound, value


def integral(builder: Builder, word: Word, body: Body, ends: tuple[sp.Expr, ...]) -> sp.Expr:
    if not ends:
        x = builder.scope.meaning(word)
        return builder.compute(word, sp.Integral, body(), x)
    x, value = bind(builder, word, body, ends)
    return over(builder, word, sp.Integral, value, x, *ends)


def limit(builder: Builder, word: Word, body: Body, point: sp.Expr, side: str | None) -> sp.Expr:
    """With no side given, a limit is from both, except that a positive variable reaches 0 from above."""
    declared = builder.scope.declared_symbol(word.value, word)
    if side is None:
        from_above = point == 0 and (not isinstance(declared, sp.Symbol) or declared.is_nonnegative)
        side = "+" if from_above else "+-"
    stays_positive = point.is_extended_positive or (side == "+" and point.is_nonnegative)
    x, value = bind(builder, word, body, (point,) if stays_positive else (-sp.oo,))
    return builder.compute(word, sp.Limit, value, x, point, side)


def derivative(
    builder: Builder, node: SyntaxNode, value: sp.Expr, orders: list[tuple[sp.Expr, sp.Expr]]
) -> sp.Expr:
    if builder.scope.source.tolerant:
        if any(n.is_number and not (n.is_Integer and 0 < n <= MAX_DERIVATIVE) for _, n in orders):
            raise builder.error(f"the order of a derivative is from 1 to {MAX_DERIVATIVE}", node)
        return builder.compute(node, sp.Derivative, value, *orders)
    if not all(
        x.is_Symbol and (n.is_Symbol or (n.is_Integer and 0 < n <= MAX_DERIVATIVE)) for x, n in orders
    ):
        raise builder.error(f"a derivative is by a symbol, and of an order from 1 to {MAX_DERIVATIVE}", node)
    if value.is_Symbol and value not in dict(orders):
        raise builder.error(f"to differentiate {value.name}, declare it in functions", node)
    return builder.compute(node, sp.Derivative, value, *orders)


def _polynomial(value: sp.Expr, x: sp.Symbol) -> sp.Expr:
    _expanded_size(value)
    if not value.is_polynomial(x) or not value.has(x):
        raise ValueError(f"a polynomial in {x.name} is expected")
    return value


def _expanded_size(value: sp.Expr) -> tuple[int, int]:
    """Bounds on the total degree and the number of terms, found without expanding."""
    degree, terms = (0 if value.is_Number else 1), 1
    if value.is_Add or value.is_Mul:
        degrees, counts = zip(*map(_expanded_size, value.args), strict=True)
        degree, terms = (max(degrees), sum(counts)) if value.is_Add else (sum(degrees), math.prod(counts))
    elif value.is_Pow and value.exp.is_Integer:
        times, (degree, terms) = min(abs(int(value.exp)), MAX_DEGREE + 1), _expanded_size(value.base)
        degree, terms = times * degree, math.comb(times + terms - 1, times)
    if degree > MAX_DEGREE or terms > MAX_TERMS:
        raise sizes.NumberTooLarge(f"a polynomial is limited to degree {MAX_DEGREE} and {MAX_TERMS:,} terms")
    return degree, terms


def root_sum(builder: Builder, word: Word, polynomial: Body, body: Body) -> sp.Expr:
    x, both = bind(builder, word, lambda: sp.Tuple(polynomial(), body()), ())
    return builder.compute(
        word, lambda: sp.RootSum(_polynomial(both[0], x), sp.Lambda(x, both[1]), x, auto=False)
    )


def inverse_transform(builder: Builder, word: Word, body: Body, time: sp.Expr) -> sp.Expr:
    return builder.compute(word, InverseLaplace, sp.Lambda(*bind(builder, word, body, (sp.S.One,))), time)


def indexed_root(builder: Builder, word: Word, polynomial: Body, index: sp.Expr) -> sp.Expr:
    x, value = bind(builder, word, polynomial, ())
    return builder.compute(word, lambda: sp.CRootOf(_polynomial(value, x), x, index))


def first_root(builder: Builder, word: Word, body: Body, ends: tuple[sp.Expr, ...]) -> sp.Expr:
    return Root(sp.Lambda(*bind(builder, word, body, ends)), *ends)
