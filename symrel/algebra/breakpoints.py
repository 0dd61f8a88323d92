"""Where a formula jumps, kinks, peaks or changes scale, read off the formula itself.

`switches` and `search_borders` give formulas whose zeros are those places. `landmarks` solves them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from typing import Protocol

import sympy as sp

from symrel.algebra.integration.rational import degree_bound
from symrel.protocols import supports

_BELLS = sp.exp | sp.erf | sp.erfc | sp.tanh | sp.cosh | sp.sech | sp.atan
_SMOOTH = _BELLS | sp.uppergamma | sp.lowergamma | sp.Mul
_CHANGE_AT_ZERO = sp.Abs | sp.sign | sp.Heaviside | sp.arg | sp.log
_BINDERS = sp.Integral | sp.Sum | sp.Product | sp.Limit | sp.RootSum | sp.Lambda | sp.Subs
_CHEAP = sp.Atom | sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Min | sp.Max | sp.UnevaluatedExpr


@dataclass
class Landmarks:
    """Formulas for the points of note."""

    # Jumps, kinks and poles, where a range must be split.
    sharp: list[sp.Expr] = field(default_factory=list)
    # Smooth peaks and flanks, each with a second point that tells its width.
    soft: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    # Points that only tell a scale.
    scales: list[sp.Expr] = field(default_factory=list)


class HasLandmarks(Protocol):
    """A node that is a function of its last argument, and knows where that function's landmarks are."""

    args: tuple[sp.Basic, ...]

    def _landmarks(self) -> Landmarks: ...


def landmarks(expr: sp.Expr, x: sp.Symbol) -> Landmarks:
    """The landmarks of an integrand in x."""
    found, known = Landmarks(), expr.free_symbols - {x}
    stack: list[sp.Basic] = [expr]
    seen = set()
    while stack:
        node = stack.pop()
        if node in seen or node.is_Atom:
            continue
        seen.add(node)
        if isinstance(node, sp.Integral):
            # Seen from outside, an inner integral has the landmarks of its integrand at its two ends.
            variable, *ends = node.limits[-1]
            inner = sp.Integral(node.function, *node.limits[:-1]) if node.limits[1:] else node.function
            stack += [inner.xreplace({variable: end}) for end in ends if not end.is_infinite]
            stack += ends
            continue
        if supports(node, HasLandmarks):
            own, time = node._landmarks(), node.args[-1]
            stack.append(time)
            found.sharp += _usable([x0 for point in own.sharp for x0 in zeros(time - point, x)], known)
            found.scales += _usable([x0 for point in own.scales for x0 in zeros(time - point, x)], known)
            for pair in own.soft.items():
                found.soft.update(
                    zip(*(_usable(zeros(time - point, x), known) for point in pair), strict=False)
                )
            continue
        stack += node.args
        for level in _critical_levels(node, x):
            points = _usable(zeros(level, x), known)
            beside = _usable(zeros(level + 1, x), known) if isinstance(node, _SMOOTH) else []
            if isinstance(node, sp.exp) and not (node.args[0] / x).has(x):
                found.scales += points
            elif len(beside) == len(points):
                found.soft.update(zip(points, beside, strict=True))
            else:
                found.sharp += points
    return found


def staircases(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """For each floor or ceiling of a linear form: one point where it jumps, then the width of its steps."""
    found: list[sp.Expr] = []
    for form in sorted({node.args[0] for node in expr.atoms(sp.floor, sp.ceiling)}, key=sp.default_sort_key):
        linear = form.is_polynomial(x) and degree_bound(form, x) == 1
        if linear and form.free_symbols <= expr.free_symbols:
            found += [-form.xreplace({x: 0}) / form.diff(x), 1 / form.diff(x)]
    return found


def _usable(points: list[sp.Expr], known: set[sp.Symbol]) -> list[sp.Expr]:
    defined = (p for p in dict.fromkeys(points) if not p.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I))
    return [point for point in defined if point.free_symbols <= known]


def _critical_levels(node: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """Formulas whose zeros matter to this node."""
    if isinstance(node, _BELLS):
        z = node.args[0]
        if z.is_Mul and sum(factor.has(x) for factor in z.args) > 1:
            # The flanks of a bell whose width varies cannot be solved for, but its centre can.
            return [z]
        return [z + 1] if isinstance(node, sp.exp) else [z - 1, z + 1]
    if isinstance(node, sp.uppergamma | sp.lowergamma):
        return [node.args[1] - node.args[0]]
    if node.is_Pow and not node.base.has(x):
        return [node.exp * sp.log(node.base) + 1] if node.exp.diff(x).has(x) else []
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
        return [node.base]
    if node.is_Mul:
        # x^k exp(-c x) peaks at k / c, and sharply so when k is large.
        powers = [
            f for f in node.args if f.is_Pow and f.base.is_Symbol and not (f.exp.is_Number and f.exp < 8)
        ]
        return [f.args[0] + power.exp for f in node.args if isinstance(f, sp.exp) for power in powers]
    return _switch_levels(node)


def _switch_levels(node: sp.Basic) -> list[sp.Expr]:
    """Formulas at whose zeros this node changes form, or meets the edge of a branch cut."""
    if node.is_Relational:
        return [node.lhs - node.rhs]
    if isinstance(node, sp.Min | sp.Max | sp.KroneckerDelta):
        options = [_options(arg) for arg in node.args]
        return [a - b for first, second in combinations(options, 2) for a in first for b in second]
    if isinstance(node, _CHANGE_AT_ZERO) or (node.is_Pow and not node.exp.is_integer):
        return [node.args[0]]
    return []


def _options(node: sp.Expr) -> list[sp.Expr]:
    """The formulas among which nested minima and maxima choose."""
    return (
        [each for arg in node.args for each in _options(arg)] if isinstance(node, sp.Min | sp.Max) else [node]
    )


@lru_cache(maxsize=4096)
def zeros(level: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The real solutions of level = 0 that can be found by undoing one operation after another."""
    if not level.has(x):
        return []
    if level.is_Add and level.count(x) > 1 and level.is_polynomial(x):
        return _roots(level, x)
    return _undo(level, sp.S.Zero, x)


def _roots(polynomial: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The roots of a polynomial of the first or second degree."""
    if degree_bound(polynomial, x) > 2:
        return []
    c, b, a = (polynomial.diff(x, n).xreplace({x: 0}) / math.factorial(n) for n in range(3))
    if a == 0:
        return [-c / b] if b != 0 else []
    gap = sp.Pow(b**2 - 4 * a * c, sp.S.Half, evaluate=False)
    return [(gap - b) / (2 * a), (-gap - b) / (2 * a)]


def _undo(side: sp.Expr, target: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if side == x:
        return [target]
    if side.is_Add or side.is_Mul:
        rest, part = side.as_independent(x, as_Add=side.is_Add)
        if part != side:
            return _undo(part, target - rest if side.is_Add else target / rest, x)
        if side.is_Add and side.is_polynomial(x):
            return _roots(side - target, x)
        if side.is_Mul and target == 0:
            return [point for factor in side.args for point in zeros(factor, x)]
    elif side.is_Pow and not side.exp.has(x):
        # Left unevaluated, since SymPy would factor a long number to simplify its root.
        root = sp.Pow(target, 1 / side.exp, evaluate=target == 0 or side.exp == -1)
        roots = [root, -root] if side.exp.is_even else [root]
        return [point for each in roots for point in _undo(side.base, each, x)]
    elif isinstance(side, sp.exp):
        return _undo(side.args[0], sp.log(target), x)
    elif isinstance(side, sp.log):
        return _undo(side.args[0], sp.exp(target), x)
    elif isinstance(side, sp.Abs):
        return _undo(side.args[0], target, x) + _undo(side.args[0], -target, x)
    return []


def switches(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The formulas at whose zeros one of `exprs` may change form."""
    found: list[sp.Expr] = []
    for node in free_parts(exprs):
        if isinstance(node, sp.log | sp.Pow):
            # The edge of a branch cut is worth a search only where the argument is cheap to evaluate.
            found += filter(_is_cheap, _switch_levels(node))
        elif isinstance(node, sp.Integral | sp.Sum) and len(node.limits[-1]) == 3:
            # An integral changes form where one of its limits passes a border of its integrand.
            x, *ends = node.limits[-1]
            inner = [
                s for s in switches([node.function]) if s.has(x) and s.free_symbols <= node.free_symbols | {x}
            ]
            found += [switch.subs(x, end) for switch in inner for end in ends if end.free_symbols]
        else:
            found += _switch_levels(node)
    return [
        switch
        for switch in dict.fromkeys(found)
        if switch.free_symbols and not switch.has(sp.oo, -sp.oo, sp.zoo, sp.nan)
    ]


def _is_cheap(expr: sp.Expr) -> bool:
    return all(isinstance(node, _CHEAP) for node in sp.preorder_traversal(expr) if isinstance(node, sp.Expr))


def linear_conditions(
    expr: sp.Expr, variables: Collection[sp.Symbol], most: int
) -> Iterator[tuple[sp.Rel, sp.Symbol, sp.Expr, sp.Expr]]:
    """Each piece's condition that is linear in one variable alone, with that variable, its zero and slope.

    There are none if more than `most` conditions hold a variable.
    """
    tests = {test for piece in expr.atoms(sp.Piecewise) for test in piece.atoms(sp.Rel)}
    tests = {test for test in tests if not test.free_symbols.isdisjoint(variables)}
    for test in sorted(tests, key=sp.default_sort_key) if len(tests) <= most else ():
        (x, *others), (gap,) = test.free_symbols, _switch_levels(test)
        if not others and (slope := gap.diff(x)).is_Rational and slope != 0:
            yield test, x, -gap.subs(x, 0) / slope, slope


def search_borders(exprs: list[sp.Expr]) -> list[sp.Expr]:
    """The borders of the regions that a search should visit."""
    return [*switches(exprs), *_narrow_places(exprs)]


def _narrow_places(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Formulas whose zeros lead a search to what scattered points miss. A proof gains nothing by them."""
    found: list[sp.Expr] = []
    for node in free_parts(exprs):
        if isinstance(node, sp.floor | sp.ceiling) and node.free_symbols:
            # Two staircases that differ anywhere usually do so at their first steps.
            found += [node.args[0] - step for step in (0, 1, 2)]
        elif isinstance(node, sp.exp) and _is_bell(node.args[0]):
            found.append(node.args[0] + 1)
    return found


def _is_bell(exponent: sp.Expr) -> bool:
    """Whether the exponent holds a square such as (t - 5)², so that its peak may be narrow and far out."""
    squares = [power.base for power in exponent.atoms(sp.Pow) if power.exp == 2 and power.base.is_Add]
    return bool(squares) and len(exponent.free_symbols) == 1 and bool(exponent.is_polynomial())


def free_parts(exprs: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each distinct part that is free of bound variables."""
    stack: list[tuple[sp.Basic, frozenset[sp.Symbol]]] = [(expr, frozenset()) for expr in exprs]
    seen = set()
    while stack:
        node, bound = stack.pop()
        if (node, bound) in seen or not isinstance(node, sp.Basic):
            continue
        seen.add((node, bound))
        if not bound or not node.free_symbols & bound:
            yield node
        if isinstance(node, _BINDERS):
            bound = bound | {*getattr(node, "variables", ()), *(node.atoms(sp.Symbol) - node.free_symbols)}
        stack += [(arg, bound) for arg in node.args]
