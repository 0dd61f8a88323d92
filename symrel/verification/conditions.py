"""Conditions on symbols, in the forms that a `Domain` can sample."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp

from symrel.notation.parsing.enumerations import being_whole

_LEAST = {sp.S.Integers: -sp.oo, sp.S.Naturals0: 0, sp.S.Naturals: 1}


def normalised(conditions: Iterable[sp.Basic]) -> list[sp.Basic]:
    """The conditions one by one, with sets and absolute values written as bounds."""
    parts = (part for each in conditions for part in sp.And.make_args(sp.S(each)))
    found = (simple for part in parts for simple in _bounds(part) if simple is not sp.true)
    # Bounds by numbers come first, since their signs show which of the others are the tighter.
    return sorted(dict.fromkeys(found), key=lambda condition: len(condition.free_symbols))


def _bounds(condition: sp.Basic) -> Iterator[sp.Basic]:
    if isinstance(condition, sp.Contains):
        x, values = condition.args
        if values in _LEAST:
            yield from (being_whole(x), x >= _LEAST[values])
        else:
            yield from normalised([values.as_relational(x)] if values is not sp.S.Reals else [])
    elif isinstance(condition, sp.AppliedPredicate) and condition.function == sp.Q.integer:
        yield being_whole(condition.arguments[0])
    elif isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) and isinstance(condition.lts, sp.Abs):
        below = sp.Lt if isinstance(condition, sp.Lt | sp.Gt) else sp.Le
        yield from (below(-condition.gts, condition.lts.args[0]), below(condition.lts.args[0], condition.gts))
    else:
        yield condition


def solved(conditions: Iterable[sp.Basic]) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Basic]]:
    """The values that equations such as p + q = 1 fix, which no trial point would meet; and the rest."""
    fixed: dict[sp.Symbol, sp.Expr] = {}
    rest = []
    for condition in normalised(conditions):
        if (found := _solution(condition.xreplace(fixed))) is None:
            rest.append(condition)
        else:
            fixed = {symbol: value.xreplace(found) for symbol, value in fixed.items()} | found
    return fixed, normalised(condition.xreplace(fixed) for condition in rest)


def _solution(condition: sp.Basic) -> dict[sp.Symbol, sp.Expr] | None:
    if not isinstance(condition, sp.Eq) or condition.has(sp.floor):
        return None
    gap = condition.lhs - condition.rhs
    for x in (*sp.ordered(condition.lhs.free_symbols), *sp.ordered(condition.rhs.free_symbols)):
        if gap.is_polynomial(x) and (slope := gap.diff(x)) != 0 and not slope.has(x):
            return {x: -gap.subs(x, 0) / slope}
    return None
