"""The steps that an author would show for an integral in the table: the split, then each antiderivative."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sympy as sp

from symrel.algebra.exponentials import multiplied_out
from symrel.algebra.integration import table
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.substitution import Search
from symrel.algebra.leibniz import KINKS, unevaluated
from symrel.algebra.steps import record
from symrel.algebra.tidying import is_small, shortest

_MAX_SHOWN_TERMS, _MAX_SIZE = 6, 300


def explain(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, value: sp.Expr) -> None:
    """Record how the integral comes to its value."""
    if not expr.has(x) or lower == upper:
        return
    integral, reason = unevaluated(expr, x, lower, upper), "integrating term by term,"
    if is_small(expr, _MAX_SIZE) and not value.has(sp.Integral) and not value.is_infinite:
        with suppress(NoRule):
            reason = _shown(expr, x, lower, upper) or reason
    record(reason, integral, shortest(value))


def _shown(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> str | None:
    """Record the steps before the last, and return the words that lead to it."""
    integral = unevaluated(expr, x, lower, upper)
    if any(node.has(x) for node in expr.atoms(sp.Piecewise, *KINKS)):
        return _in_pieces(expr, x, lower, upper)
    terms = multiplied_out(expr, x) or {}
    parts = [(weight, factor * sp.exp(exponent)) for (exponent, factor), weight in terms.items()]
    if 1 < len(parts) <= _MAX_SHOWN_TERMS:
        values = [table.definite(part, x, lower, upper) for _, part in parts]
        if not any(value.has(sp.oo, -sp.oo) for value in values):
            apart = sp.Add(*(weight * unevaluated(part, x, lower, upper) for weight, part in parts))
            record("splitting the integral,", integral, apart)
            for (_, part), value in zip(parts, values, strict=True):
                explain(part, x, lower, upper, value)
            return "adding the parts,"
    if len(parts) == 1 and lower == 0 and upper is sp.oo and not _is_elementary(*next(iter(terms)), x):
        steps: Any = Search(sp.Tuple(integral)).integral(expr, x, lower, upper).steps
        for step in steps:
            record(*step)
        return "so"
    if len(parts) > _MAX_SHOWN_TERMS:
        return None
    record("an antiderivative is seen from", sp.Derivative(_antiderivative(expr, x, lower, upper), x), expr)
    return "between the limits,"


def _is_elementary(exponent: sp.Expr, factor: sp.Expr, x: sp.Symbol) -> bool:
    return bool(factor.is_rational_function(x)) and not sp.expand_mul(exponent / x).has(x)


def _antiderivative(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The table's integral between two symbols, without the part that belongs to the first."""
    start, stop = sp.Dummy(positive=True), sp.Dummy(positive=True)
    found = -table.definite(expr, x, stop, upper) if upper is sp.oo else table.definite(expr, x, start, stop)
    if found.has(sp.Piecewise, sp.Integral, sp.oo, -sp.oo):
        raise NoRule
    spread = sp.expand_mul(sp.expand_log(found))
    primitive = sp.Add(*(term for term in sp.Add.make_args(spread) if term.has(stop)))
    return shortest(primitive.xreplace({start: lower, stop: x}))


def _in_pieces(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> str | None:
    found = table.first_break(table.in_pieces(expr, x), x) if x.is_real else None
    if found is None:
        return None
    point, left, right = found
    before, after = table.sides_of(point, lower, upper)
    if None in (before, after) and not (before or after):
        return None
    ranges = (
        [(right if before else left, lower, upper)]
        if before or after
        else [(left, lower, point), (right, point, upper)]
    )
    apart = sp.Add(*(unevaluated(part, x, a, b) for part, a, b in ranges if part != 0))
    words = "on this range," if before or after else "splitting the range at {},"
    record(words, unevaluated(expr, x, lower, upper), apart, *[point][: len(ranges) - 1])
    for part, a, b in ranges:
        explain(part, x, a, b, table.definite(part, x, a, b))
    return "so"
