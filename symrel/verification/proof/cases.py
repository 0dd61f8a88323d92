"""Prove that a formula vanishes on a domain, by normal forms and by cases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symrel.algebra.breakpoints import switches
from symrel.algebra.powers import put
from symrel.verification.domain import Domain
from symrel.verification.numeric.sampling import all_points
from symrel.verification.numeric.values import unexpanded
from symrel.verification.proof.normal_form import normal_form

_MAX_DEPTH = 4


def vanishes_by_cases(expr: sp.Expr, domain: Domain, depth: int = _MAX_DEPTH) -> bool:
    """Whether `expr` is 0 at each point of a finite domain, or on each side of where it changes form."""
    points = all_points(domain)
    try:
        if points is not None:
            values = (
                put(expr, {s: unexpanded(expr, s, value) for s, value in point.items()}) for point in points
            )
            return bool(domain.ranges) and all(_vanishes(value, Domain({}), 0) for value in values)
        cases = next(_splits(expr, domain), None) if depth else None
    except (TypeError, ValueError):  # SymPy's refusal to order a value that is not real
        return False
    return cases is not None and all(_vanishes(case, part, depth - 1) for case, part in cases)


def _vanishes(expr: sp.Expr, domain: Domain, depth: int) -> bool:
    form = normal_form(expr, domain)
    return form is not None and (form.expr == 0 or vanishes_by_cases(expr, domain, depth))


def _splits(expr: sp.Expr, domain: Domain) -> Iterator[list[tuple[sp.Expr, Domain]]]:
    """Ways to cut the domain in three: below, at and above the root of a linear condition."""
    for switch in switches([expr]):
        if not switch.free_symbols <= domain.ranges.keys() or domain.sign(switch):
            continue
        # The last symbol in the domain's order may depend on the others, and not they on it.
        symbol = next((s for s in reversed(domain.symbols) if s in switch.free_symbols), None)
        if (
            symbol is None
            or not (slope := switch.diff(symbol)).is_Rational
            or not switch.is_polynomial(symbol)
        ):
            continue
        if slope == 0:
            continue
        root, span = -switch.subs(symbol, 0) / slope, domain.ranges[symbol]
        if not domain.is_real(root):
            continue
        rest = Domain({s: r.at({symbol: root}) for s, r in domain.ranges.items() if s != symbol})
        on_border = put(expr, {symbol: unexpanded(expr, symbol, root)})
        # Nothing is claimed where a side divides by 0, as a textbook's formula may at its special case.
        cases = [] if on_border in (sp.nan, sp.zoo) else [(on_border, rest)]
        # A case may cover more than its share of the domain, which only asks more of the proof.
        if domain.weak_sign(symbol - root) != 1:
            cases.append((expr, domain.with_range(symbol, replace(span, upper=root, has_upper=False))))
        if domain.weak_sign(symbol - root) != -1:
            cases.append((expr, domain.with_range(symbol, replace(span, lower=root, has_lower=False))))
        yield cases
