"""Sums and products with dots. They are read only where one general term fits the terms that are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symrel.notation.names import Name
from symrel.notation.parsing import sizes, variables
from symrel.notation.parsing.grammar import SyntaxNode, Word, kind, leaves
from symrel.notation.parsing.scope import indices
from symrel.notation.source import ParseError

if TYPE_CHECKING:
    from symrel.notation.parsing.builder import Builder

UNCLEAR = r"the pattern of these dots is not clear; write out the terms, or use \sum or \prod"
_STARTS = range(-1, 8)

ItemRun = Sequence[SyntaxNode]


class _Pattern(NamedTuple):
    """`general` from `start` to `end`, which takes in `before` shown terms before the dots, and `after`."""

    general: Callable[[sp.Expr], sp.Expr]
    start: sp.Expr
    end: sp.Expr
    before: int
    after: int


def is_dots(term: ItemRun) -> bool:
    return kind(term[-1]) == "dots" and all(kind(item) == "SIGN" for item in term[:-1])


def product(builder: Builder, items: Sequence[SyntaxNode]) -> sp.Expr:
    factors: list[list[SyntaxNode]] = []
    for index, item in enumerate(items):
        if kind(item) in ("SLASH", "operator", "integral", "differentiation"):
            raise builder.error(UNCLEAR, item)
        if factors and kind(items[index - 1]) in ("function", "SIGN") and kind(item) != "dots":
            factors[-1].append(item)
        elif kind(item) != "TIMES":
            factors.append([item])
    return continued(builder, factors, is_product=True)


def continued(builder: Builder, terms: Sequence[ItemRun], is_product: bool) -> sp.Expr:
    place, *others = [index for index, term in enumerate(terms) if is_dots(term)]
    dots = terms[place][-1]
    before, after = terms[:place], terms[place + 1 : others[0] if others else None]
    shown = [builder.product(term) for term in before]
    patterns = [*_patterns(builder, before, after, shown)] if before else []
    best = max((pattern.before for pattern in patterns), default=0)
    taken = {name.key for term in terms for name in builder.scope.names_in(term)}
    taken |= {key for term in terms for name in builder.scope.names_in(term) for key in indices(name)}
    letter = next(key for key in (*"ijklm", "i_0") if key not in taken | builder.scope.bound.keys())
    k = sp.Symbol(letter, **{"real" if builder.scope.source.tolerant else "integer": True})
    fitting = [pattern for pattern in patterns if pattern.before == best]
    forms = {tuple(p.general(p.start + step) for step in range(best + 2)) for p in fitting}
    if len(forms) != 1:
        raise builder.error(UNCLEAR, dots)
    general, start, end, _, count = min(fitting, key=lambda pattern: sp.count_ops(pattern.general(k)))
    whole = variables.over(builder, dots, sp.Product if is_product else sp.Sum, general(k), k, start, end)
    rest = terms[place + 1 + count :]
    later = [continued(builder, rest, is_product)] if others else [builder.product(term) for term in rest]
    return builder.compute(dots, sizes.multiply if is_product else sizes.add, [*shown[:-best], whole, *later])


def _patterns(
    builder: Builder, before: Sequence[ItemRun], after: Sequence[ItemRun], shown: Sequence[sp.Expr]
) -> Iterator[_Pattern]:
    def matches(general: Callable[[sp.Expr], sp.Expr], last: sp.Expr) -> int:
        """How many of the shown terms, counted back from the dots, the general term gives."""
        count = 0
        with suppress(ParseError):
            while count < len(shown) and general(last - count) == shown[-1 - count]:
                count += 1
        return count

    # The term after the dots is the general one: x_1 + x_2 + ... + x_n.
    for name, is_index in _letters(after[0]).items() if after else ():
        general = _with_name(builder, after[0], name)
        for last in map(sp.Integer, _STARTS):
            count = matches(general, last)
            if count > 1 or (count and (is_index or (last in (0, 1) and not _is_scaled(general)))):
                yield _Pattern(general, last - count + 1, _value(builder, after[0], name), count, 1)
    # The first terms count down from a letter to a number: n (n - 1) ... 1.
    for name in _letters(before[-1]) if after and not _letters(after[0]) else ():
        general, top = _with_name(builder, before[-1], name), _value(builder, before[-1], name)
        count = matches(lambda k, general=general, top=top: general(top - k), sp.S.Zero)  # type: ignore[misc]
        for first in map(sp.Integer, _STARTS):
            with suppress(ParseError):
                if count > 1 and general(first) == builder.product(after[0]):
                    yield _Pattern(general, first, top + count - 1, count, 1)
    # A number in the last term shown counts on: 1 + x + x^2 + ..., up to another number or without end.
    for digits in _numbers(before[-1]):
        for sign in (1, -1):
            general = _with_number(builder, before[-1], digits, sign)
            last = sp.Integer(digits)
            count = matches(general, last)
            if not after and count > 2:
                yield _Pattern(general, last - count + 1, sp.oo, count, 0)
            for end in map(sp.Integer, _numbers(after[0])) if after and count > 1 else ():
                if end > last and _with_number(builder, before[-1], digits, sign)(end) == builder.product(
                    after[0]
                ):
                    yield _Pattern(general, last - count + 1, end, count, 1)


def _is_scaled(general: Callable[[sp.Expr], sp.Expr]) -> bool:
    """Whether the index has a coefficient, as in 1 + ... + (2n - 1), which may go in steps of 1 or 2."""
    k = sp.Symbol("k_0", real=True)
    return any(
        part.has(k) and abs(part.coeff(k)).is_Integer and abs(part.coeff(k)) > 1
        for part in general(k).atoms(sp.Mul)
    )


def _words(term: ItemRun) -> list[Word]:
    return [word for item in term for word in leaves(item)]


def _letters(term: ItemRun) -> dict[Name, bool]:
    """The names that could count the terms, and whether each is in a subscript."""
    found: dict[Name, bool] = {}
    for word in _words(term):
        if isinstance(name := word.value, Name):
            found |= {Name(key): True for key in indices(name)}
            if word.type == "NAME" and not name.sub and name.key not in ("e", "pi"):
                found.setdefault(name, False)
    return found


def _numbers(term: ItemRun) -> list[str]:
    found = [word.value for word in _words(term) if word.type == "NUMBER"]
    for word in _words(term):
        if isinstance(word.value, Name):
            found += "".join(
                atom if isinstance(atom, str) and atom.isdigit() else " " for atom in word.value.sub
            ).split()
    return sorted({digits for digits in found if digits.isdigit() and len(digits) < 7})


def _value(builder: Builder, term: ItemRun, name: Name) -> sp.Expr:
    return builder.scope.meaning(_words(term)[0].retyped("NAME", name))


def _with_name(builder: Builder, term: ItemRun, name: Name) -> Callable[[sp.Expr], sp.Expr]:
    def general(k: sp.Expr) -> sp.Expr:
        with builder.scope.binding(name, k):
            return builder.product(term)

    return general


def _with_number(builder: Builder, term: ItemRun, digits: str, sign: int) -> Callable[[sp.Expr], sp.Expr]:
    def general(k: sp.Expr) -> sp.Expr:
        outer, builder.renumbered = builder.renumbered, {**builder.renumbered, digits: k}
        try:
            return sp.Integer(sign) ** (k + int(digits) % 2) * builder.product(term)
        finally:
            builder.renumbered = outer

    return general
