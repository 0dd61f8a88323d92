"""One list of cases for a formula that holds several, without those that cannot occur."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import sympy as sp

from symrel.algebra.signs import is_positive
from symrel.algebra.tidying.factoring import factored, length

_MAX_CASES = 8
_Cases = list[tuple[sp.Expr, sp.Basic]]


class _TooManyCases(Exception):
    pass


def merged_cases(expr: sp.Expr, shorten: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The formula as one Piecewise, with each value shortened. A case that has no value is left out."""
    try:
        cases = _cases(expr, ())
    except (_TooManyCases, TypeError, ValueError):
        # SymPy refuses to compare a value that turns out to be undefined in one case.
        return expr
    kept: _Cases = []
    excluded: list[sp.Basic] = []
    for value, condition in cases:
        if value.has(sp.nan, sp.zoo):
            excluded.append(~condition)
        else:
            kept.append((shorten(value), all_of([condition, *excluded])))
    for index in range(len(kept) - 2, -1, -1):
        if kept[index][0] == kept[index + 1][0] and follows(kept[index + 1][1], [kept[index][1]]):
            del kept[index]
    return sp.Piecewise(*kept) if kept else expr


def _cases(expr: sp.Expr, facts: tuple[sp.Basic, ...]) -> _Cases:
    # An infinite case goes in first, or a factor 0 would hide it.
    piece = max(_outer_pieces(expr), key=lambda each: each.has(sp.zoo, sp.nan, sp.oo, -sp.oo), default=None)
    if piece is None:
        return [(expr, sp.true)]
    found: _Cases = []
    for value, condition in [*piece.args, (sp.nan, sp.true)]:
        if follows(~condition, facts):
            continue
        open_parts = [part for part in sp.And.make_args(condition) if not follows(part, facts)]
        inner = _cases(expr.xreplace({piece: value}), (*facts, *open_parts))
        found += [(each, all_of([*open_parts, test])) for each, test in inner]
        if len(found) > _MAX_CASES:
            raise _TooManyCases
        if not open_parts:
            return found
        facts += tuple(sp.And.make_args(sp.to_nnf(~sp.And(*open_parts), simplify=False)))
    return found


def _outer_pieces(expr: sp.Expr) -> list[sp.Piecewise]:
    """Each Piecewise that is under nothing but arithmetic, exponentials and logarithms."""
    if isinstance(expr, sp.Piecewise):
        return [expr]
    opened = expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)
    return [piece for arg in expr.args for piece in _outer_pieces(arg)] if opened else []


def all_of(conditions: Iterable[sp.Basic]) -> sp.Basic:
    """The conjunction, without any part that follows from another."""
    parts = list(sp.ordered({part for each in conditions for part in sp.And.make_args(each)}))
    for part in parts[::-1]:
        if follows(part, [other for other in parts if other != part]):
            parts.remove(part)
    return sp.And(*parts)


def follows(condition: sp.Basic, facts: Sequence[sp.Basic]) -> bool:
    """Whether the condition plainly follows from one of the facts, or from the symbols' assumptions."""
    if condition == sp.true or condition in facts:
        return True
    if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.And | sp.Or):
        condition = sp.to_nnf(condition, simplify=False)
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(
            follows(part, facts) for part in condition.args
        )
    if (wanted := _margin(condition)) is None:
        return False
    given = [each for each in map(_margin, facts) if each is not None]
    return is_positive(wanted[0]) or any(_implies(*each, *wanted) for each in given)


def _implies(given: sp.Expr, strict: bool, wanted: sp.Expr, must_be_strict: bool) -> bool:
    ratios = {sp.S.One}
    coefficients = given.as_coefficients_dict()
    ratios |= {
        c / coefficients[term] for term, c in wanted.as_coefficients_dict().items() if coefficients.get(term)
    }
    for ratio in sorted(ratio for ratio in ratios if ratio > 0):
        slack = wanted - ratio * given
        if is_positive(slack) or (slack == 0 and (strict or not must_be_strict)):
            return True
    return False


@lru_cache(maxsize=1024)
def _margin(condition: sp.Basic) -> tuple[sp.Expr, bool] | None:
    """An inequality as g > 0 or g ≥ 0: g, and whether it is strict."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or condition.has(sp.oo, -sp.oo):
        return None
    return _without_positive_factors(condition.gts - condition.lts), isinstance(condition, sp.Lt | sp.Gt)


def _without_positive_factors(margin: sp.Expr, known: Callable[[sp.Expr], bool] = is_positive) -> sp.Expr:
    return sp.Mul(*(_unit(each) for each in sp.Mul.make_args(factored(margin)) if not known(each)))


def _unit(factor: sp.Expr) -> sp.Expr:
    return sp.sign(factor) if factor.is_Rational else factor


def positive_condition(margin: sp.Expr, known: Callable[[sp.Expr], bool] = is_positive) -> sp.Basic:
    """margin > 0 as a paper writes it: a·b > 2 for a - 2/b > 0. `known` tells the positive factors."""
    terms = sp.Add.make_args(_without_positive_factors(margin, known))
    below = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    above = sp.Add(*terms) + below
    number, rest = above.as_coeff_Mul()
    if below.is_number and not above.is_number:
        above, below = rest, below / number
    return below < above if above.is_number or length(above) > length(below) > 0.5 else above > below
