"""Invert a decreasing formula: the link between a membership function and its cuts."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.powers import held
from symrel.uncertainty.order import at_most

_ZERO = sp.S.Zero


def last_at_least(formula: sp.Expr, x: sp.Symbol, level: sp.Expr, reach: sp.Expr) -> sp.Expr:
    """The last x in [0, reach] where the decreasing `formula` is at least `level`, a value it passes."""
    closed = _peeled(formula, x, level, reach)
    if closed is None:
        closed = _quadratic(formula, x, level)
    if closed is not None:
        return closed
    from symrel.numerics.evaluation.roots import Root

    if reach == sp.oo:
        return Root(sp.Lambda(x, level - formula), 0, reach)
    # Searching from the far end finds the last point of a flat stretch.
    return reach - Root(sp.Lambda(x, formula.xreplace({x: reach - x}) - level), 0, reach)


def _peeled(formula: sp.Expr, x: sp.Symbol, level: sp.Expr, reach: sp.Expr) -> sp.Expr | None:
    """Undo one operation after another, when x occurs once."""
    while formula != x:
        inner = [part for part in formula.args if part.has(x)]
        if len(inner) != 1:
            return None
        rest = [part for part in formula.args if not part.has(x)]
        if formula.is_Add:
            level = level - sp.Add(*rest)
        elif formula.is_Mul:
            level = level / sp.Mul(*rest)
        elif isinstance(formula, sp.exp):
            level = sp.log(level)
        elif isinstance(formula, sp.log):
            level = sp.exp(level)
        elif formula.is_Pow and formula.exp.has(x):
            level = sp.log(level) / sp.log(formula.base)
        elif formula.is_Pow and formula.exp == -1:
            level = 1 / level
        elif formula.is_Pow and all(at_most(_ZERO, formula.base.subs(x, end)) for end in (0, reach)):
            level = level ** held(1 / formula.exp)
        else:
            return None
        formula = inner[0]
    return level


def _quadratic(formula: sp.Expr, x: sp.Symbol, level: sp.Expr) -> sp.Expr | None:
    """Solve a ratio of quadratics, such as a side of a product or quotient of triangular numbers."""
    if formula.count_ops() > 60 or not formula.is_rational_function(x):
        return None
    if any(power.has(x) and abs(power.exp) > 2 for power in formula.atoms(sp.Pow)):
        return None
    top, bottom = formula.as_numer_denom()
    equation = sp.Poly(top - level * bottom, x)
    start = bottom.subs(x, 0)
    if equation.degree() == 1:
        return -equation.nth(0) / equation.nth(1)
    if equation.degree() != 2 or not (start.is_positive or start.is_negative):
        return None
    a, b, c = (sp.sign(start) * coefficient for coefficient in equation.all_coeffs())
    # Of the two roots, the one where the quadratic falls.
    return 2 * c / (sp.sqrt(b**2 - 4 * a * c) - b)
