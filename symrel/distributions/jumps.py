"""The jumps of a formula that has cases or steps, and its values on either side of them."""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from symrel.algebra.breakpoints import zeros
from symrel.algebra.leibniz import derivative
from symrel.algebra.limits import substitute
from symrel.algebra.powers import put
from symrel.algebra.tidying import is_small, shortest, tidy
from symrel.distributions.atoms import Atom, atoms_among, run_index
from symrel.distributions.conditions import as_positive, in_order, less, order_of, side_of, when
from symrel.errors import InputError

_MAX_SORTED = 3000


def atoms_of_formula(
    reliability: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, continuous: bool = False
) -> tuple[Atom, ...]:
    """The atoms under a reliability that holds inside the support. A continuous one has them at the ends."""
    formula = reliability if continuous else _with_cases(reliability)
    places = [Atom(end, sp.S.One) for end in (lower, upper) if not end.is_infinite]
    places += [] if continuous else jump_places(formula, x, lower, upper)

    def value(place: sp.Expr, side: int) -> sp.Expr:
        near = formula if continuous else beside(formula, x, place, side)
        return as_positive(near, lambda posed: substitute(posed, x, place))

    def mass(place: sp.Expr) -> sp.Expr:
        def jump() -> sp.Expr:
            before = when(less(lower, place), lambda: value(place, -1), sp.S.One)
            return before - when(less(place, upper), lambda: value(place, 1))

        if place in (lower, upper):
            return 1 - value(place, 1) if place == lower else value(place, -1)
        return when(sp.Not(sp.Or(less(place, lower), less(upper, place))), jump)

    return atoms_among(places, mass)


def _with_cases(formula: sp.Expr) -> sp.Expr:
    return formula.replace(
        lambda node: isinstance(node, sp.Heaviside | sp.sign), lambda node: node.rewrite(sp.Piecewise)
    )


def _switches(formula: sp.Expr, x: sp.Symbol) -> dict[sp.Basic, sp.Expr]:
    """Each comparison, floor and ceiling that moves with x, and the formula that it looks at."""
    found = {}
    indices = {k for each in formula.atoms(sp.Sum) for k in each.variables}
    for node in sp.ordered(formula.atoms(sp.Rel, sp.floor, sp.ceiling)):
        # A jump under an integral, at a place that moves with the variable of integration, is smoothed out.
        if node.has(x) and node.free_symbols <= formula.free_symbols:
            found[node] = node.lhs - node.rhs if node.is_Relational else node.args[0]
        elif node.has(x) and node.free_symbols & indices:
            raise _unlocated(node)
    return found


def _unlocated(node: sp.Basic) -> InputError:
    shown = node.xreplace({each: sp.Symbol(each.name) for each in node.atoms(sp.Dummy)})
    return InputError(
        f"the places where {shown} changes cannot be found, so the atoms are not known; "
        "write each condition as a comparison of the time with a value"
    )


def jump_places(formula: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> list[Atom]:
    """Where the formula may jump, as atoms of mass 1."""
    places = []
    for node, level in _switches(formula, x).items():
        if node.is_Relational:
            found = [_evaluated(point) for point in zeros(level, x)]
            if not found:
                raise _unlocated(node)
            places += [Atom(point, sp.S.One) for point in found if point.is_real is not False]
            continue
        if not level.is_polynomial(x) or (slope := level.diff(x)).has(x) or not side_of(slope):
            raise _unlocated(node)
        k, level = run_index(), side_of(slope) * level
        first, last = (end if end.is_infinite else level.xreplace({x: end}) for end in (lower, upper))
        place = (k - level.xreplace({x: 0})) / level.diff(x)
        places.append(Atom(place, sp.S.One, ((k, sp.ceiling(first), sp.floor(last)),)))
    return places


def _evaluated(point: sp.Expr) -> sp.Expr:
    return point.replace(lambda node: node.is_Pow, lambda node: node.base**node.exp)


def beside(formula: sp.Expr, x: sp.Symbol, place: sp.Expr, side: int) -> sp.Expr:
    """The formula with its cases and steps as they are just above (side 1) or below (side -1) a place."""
    settled = {}
    for node, level in _switches(formula, x).items():
        value = sp.S.Zero if node.is_Relational and _is_root(level, x, place) else put(level, {x: place})
        slope = side_of(put(level.diff(x), {x: place}))
        if isinstance(node, sp.Eq | sp.Ne):
            settled[node] = sp.S(isinstance(node, sp.Ne))
        elif node.is_Relational and (slope or order_of(value, sp.S.Zero)):
            below = less(value, sp.S.Zero) if slope == side else sp.Not(less(sp.S.Zero, value))
            settled[node] = below if isinstance(node, sp.Lt | sp.Le) else sp.Not(below)
        elif slope:
            value = tidy(sp.expand_mul(value))
            whole = sp.floor(value) if slope == side else sp.ceiling(value) - 1
            settled[node] = whole + int(isinstance(node, sp.ceiling))
        elif place != x:
            raise _unlocated(node)
    return formula.xreplace(settled)


def _is_root(level: sp.Expr, x: sp.Symbol, place: sp.Expr) -> bool:
    return place in map(_evaluated, zeros(level, x))


def right_continuous(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The formula with its value at each jump taken from the right, as a CDF's is."""
    return beside(_with_cases(formula), x, x, 1)


def by_intervals(formula: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """A short closed form with one case for each interval of x, if its breakpoints can be put in order."""
    if not formula.has(sp.Piecewise, sp.Min, sp.Max) or not is_small(formula, _MAX_SORTED):
        return formula
    if formula.has(sp.Integral, sp.Sum, sp.Lambda, sp.floor, sp.ceiling):
        return formula
    cased = formula.replace(
        lambda node: isinstance(node, sp.Min | sp.Max) and node.has(x),
        lambda node: node.rewrite(sp.Piecewise),
    )
    # A level with a pole could change its sign there too.
    levels = [sp.expand_mul(level * x) if x.is_positive else level for level in _switches(cased, x).values()]
    if not all(level.is_polynomial(x) for level in levels):
        return formula
    try:
        points = [atom.place for atom in jump_places(cased, x, lower, upper)]
        inner = in_order(
            [p for p in points if order_of(p, lower) not in (0, -1) and order_of(p, upper) not in (0, 1)]
        )
        if inner is None or not points:
            return formula
        edges = inner or [upper if lower.is_infinite else lower]
        first = beside(cased, x, edges[0], -1 if inner or lower.is_infinite else 1)
        values = [first, *(beside(cased, x, point, 1) for point in inner)]
    except InputError:
        return formula
    if any(value.has(sp.nan, sp.zoo) for value in values):
        return formula
    values = [sp.expand(value) if value.is_polynomial() else value for value in values]
    return sp.Piecewise(*zip(map(shortest, values), [*(x < point for point in inner), True], strict=True))


def intervals_of(
    formula: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr
) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(value, start, end) for each interval that `by_intervals` finds, or else for the whole range."""
    formula = by_intervals(formula, x, lower, upper)
    conditions = (
        [condition for _, condition in formula.args] if isinstance(formula, sp.Piecewise) else [sp.false]
    )
    if conditions[-1] == sp.true and all(
        isinstance(c, sp.Lt | sp.Gt) and c.lts == x for c in conditions[:-1]
    ):
        ends = [lower, *(condition.gts for condition in conditions[:-1]), upper]
        if all(order_of(a, b) == -1 for a, b in pairwise(ends)):
            return [(value, *span) for (value, _), span in zip(formula.args, pairwise(ends), strict=True)]
    return [(formula, lower, upper)]


def slope_between_jumps(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative, where there is one: a step counts as constant."""
    steps = formula.atoms(sp.floor, sp.ceiling, sp.Heaviside, sp.sign)
    hidden = {step: sp.Dummy(real=True) for step in steps if step.free_symbols <= formula.free_symbols}
    return derivative(formula.xreplace(hidden), x).xreplace({new: old for old, new in hidden.items()})
