"""The places where an integrand jumps, kinks, peaks or changes scale, read off its formula."""

from __future__ import annotations

import sympy as sp


def landmarks(expr: sp.Expr, x: sp.Symbol) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Formulas for the points where a range must be split, and for those that only tell a scale."""
    sharp: list[sp.Expr] = []
    scales: list[sp.Expr] = []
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
        stack += node.args
        for level in _critical_levels(node):
            for point in _solutions(level, x):
                slow = isinstance(node, sp.exp) and not (node.args[0] / x).has(x)
                (scales if slow else sharp).append(point)
    known = expr.free_symbols - {x}
    return _usable(sharp, known), _usable(scales, known)


def _usable(points: list[sp.Expr], known: set[sp.Symbol]) -> list[sp.Expr]:
    defined = (p for p in dict.fromkeys(points) if not p.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I))
    return [point for point in defined if point.free_symbols <= known]


def _critical_levels(node: sp.Basic) -> list[sp.Expr]:
    """Formulas whose zeros matter to this node."""
    if node.is_Relational:
        return [node.lhs - node.rhs]
    if isinstance(node, sp.Min | sp.Max):
        return [a - b for i, a in enumerate(node.args) for b in node.args[:i]]
    if isinstance(node, sp.exp):
        return [node.args[0] + 1]
    if isinstance(node, sp.erf | sp.erfc):
        return [node.args[0] - 1, node.args[0] + 1]
    if isinstance(node, sp.uppergamma | sp.lowergamma):
        return [node.args[1] - node.args[0]]
    if isinstance(node, sp.Abs | sp.sign | sp.Heaviside | sp.log):
        return [node.args[0]]
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
        return [node.base]
    if node.is_Mul:
        # x^k exp(-c x) peaks at k / c, and sharply so when k is large.
        powers = [
            f for f in node.args if f.is_Pow and f.base.is_Symbol and not (f.exp.is_Number and f.exp < 8)
        ]
        return [f.args[0] + power.exp for f in node.args if isinstance(f, sp.exp) for power in powers]
    return []


def _solutions(level: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The real solutions of level = 0 that can be found by undoing one operation after another."""
    if not level.has(x):
        return []
    if level.is_Add and level.count(x) > 1 and level.is_polynomial(x):
        slope = level.diff(x)
        return [] if slope.has(x) or slope == 0 else [-level.xreplace({x: 0}) / slope]
    return _undo(level, sp.S.Zero, x)


def _undo(side: sp.Expr, target: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if side == x:
        return [target]
    if side.is_Add or side.is_Mul:
        rest, part = side.as_independent(x, as_Add=side.is_Add)
        if part != side:
            return _undo(part, target - rest if side.is_Add else target / rest, x)
        if side.is_Mul and target == 0:
            return [point for factor in side.args for point in _solutions(factor, x)]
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
