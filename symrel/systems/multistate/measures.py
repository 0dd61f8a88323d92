"""Answer questions about a generating function by the route that its probabilities call for, and show it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.signs import sign
from symrel.algebra.steps import recording, say
from symrel.errors import InputError, SymrelWarning
from symrel.systems.multistate.formulas import means, slopes
from symrel.systems.multistate.intervals import endpoints, sharp
from symrel.systems.multistate.parts import as_boxes
from symrel.systems.multistate.plan import PlanLayout, Vectors
from symrel.systems.multistate.steps import record_measure
from symrel.systems.multistate.tree import Join, Operator, Part, UgfNode, as_formula, join
from symrel.uncertainty.bounding import Bounder
from symrel.uncertainty.interval import Interval, as_interval, ordered
from symrel.uncertainty.order import at_most, compare, greatest

# A larger function is shown by its size alone.
_SHOWN_PRODUCTS, _SHOWN_LEVELS = 2000, 30


def meets(level: sp.Expr, demand: sp.Expr) -> sp.Expr:
    """1 if the level meets the demand, and otherwise 0."""
    if compare(level, demand) == -1:
        return sp.S.Zero
    return sp.S.One if at_most(demand, level) else sp.Piecewise((1, level >= demand), (0, True))


def shortfall(level: sp.Expr, demand: sp.Expr) -> sp.Expr:
    return greatest(demand - level, sp.S.Zero)


def level_itself(level: sp.Expr, demand: None) -> sp.Expr:
    return level


def equals(level: sp.Expr, other: sp.Expr) -> sp.Expr:
    return sp.Integer(level == other)


def against(
    system: UgfNode | PlanLayout, demand: UgfNode | sp.Expr | None, outcome: Operator
) -> tuple[PlanLayout, list[list[sp.Expr]]]:
    """A structure and the weights of its levels, whose mean is that of outcome(level, demand)."""
    root = system.root if isinstance(system, PlanLayout) else system
    if isinstance(demand, Part | Join):
        return against(join(root, demand, outcome), None, level_itself)
    layout = system if isinstance(system, PlanLayout) else PlanLayout(root)
    return layout, [[outcome(as_formula(level), demand) for level in root.levels]]


def bounded(layout: PlanLayout, questions: Vectors, method: str, probability: bool = False) -> list[Any]:
    """Each weighted sum over the levels: a formula, or an Interval if any part is imprecise."""
    checks.choice(method, "the method", ("sharp", "endpoints"))
    ranges = _ranges(layout)
    imprecise = any(part.imprecise for part in layout.parts)
    if method == "endpoints" and (imprecise or ranges):
        found = _endpoints(layout, questions)
        highest = next(
            (x.upper for x in found if x.upper.is_number and compare(x.upper, sp.S.One) == 1), None
        )
        if probability and highest is not None:
            warnings.warn(
                f"the upper bound {float(highest):.6g} is above 1: products of endpoints forget that "
                "a part's "
                'probabilities sum to 1, and method="sharp" does not',
                SymrelWarning,
                stacklevel=3,
            )
        return found
    found = sharp(layout, questions) if imprecise else means(layout.plan, _masses(layout), questions)
    if not imprecise:
        record_measure(layout, _masses(layout), questions, found)
    return [_over(value, layout) for value in found]


def possible(layout: PlanLayout) -> list[int]:
    """The numbers of the levels that can occur. Shared parts rule out some that their operators allow."""
    if len(layout.parts) == layout.root.count:
        return list(range(len(layout.root.levels)))
    return [k for k, ways in enumerate(layout.plan.run([[1] * size for size in layout.plan.sizes])) if ways]


def level_probabilities(layout: PlanLayout, method: str) -> list[Any]:
    return bounded(layout, _indicators(layout), method, probability=True)


def birnbaum(layout: PlanLayout, weights: Sequence[sp.Expr], part: Any) -> dict[sp.Expr, Any]:
    if any(each.imprecise for each in layout.parts):
        raise InputError(
            "importance needs precise probabilities; write them as symbols, and pass it to bounds"
        )
    name = part if isinstance(part, str) else getattr(part, "name", None)
    places = [
        i for i, each in enumerate(layout.parts) if (each is part if name is None else each.name == name)
    ]
    if len(places) > 1:
        raise InputError(
            f"that UGF stands for {len(places)} parts of the system; give each part a name of its own"
        )
    if not places:
        names = ", ".join([repr(each.name) for each in layout.parts if each.name][:20]) or "none"
        which = "that UGF" if name is None else repr(name)
        raise InputError(f"{which} is not a single part of this system; the named parts are: {names}")
    levels = layout.parts[places[0]].levels
    rises = [[sp.Integer((i == k) - (i == k - 1)) for i in range(len(levels))] for k in range(1, len(levels))]
    found = slopes(layout.plan, _masses(layout), weights, places[0], rises)
    return {as_formula(level): _over(value, layout) for level, value in zip(levels[1:], found, strict=True)}


def require_precise(layout: PlanLayout, what: str, fix: str) -> None:
    if any(part.imprecise or part.ranges for part in layout.parts):
        raise InputError(f"{what} needs precise probabilities; {fix}")


def as_text(layout: PlanLayout) -> str:
    def text(value: Any) -> str:
        if isinstance(value, Interval):
            return f"[{', '.join(map(text, value))}]"
        if value.is_Rational and value.q > 10**15:
            return str(value.n(15))
        return f"({value})" if value.is_Add else checks.shown(value)

    def power(level: sp.Expr) -> str:
        plain = level.is_Symbol or (level.is_Integer and level > 0)
        return {0: "", 1: "*z"}.get(level, f"*z**{level}" if plain else f"*z**({checks.shown(level)})")

    terms = _terms(layout)
    return " + ".join(text(chance) + power(level) for level, chance in terms) if terms else _size(layout)


def as_latex(layout: PlanLayout, printer: Any) -> str:
    def term(level: sp.Expr, chance: Any) -> str:
        text = printer._print(chance)
        text = rf"\left({text}\right)" if getattr(chance, "is_Add", False) else text
        return rf"{text}\, z^{{{printer._print(level)}}}"

    terms = _terms(layout)
    return " + ".join(term(*each) for each in terms) if terms else rf"u_{{\text{{{_size(layout)}}}}}(z)"


def _size(layout: PlanLayout) -> str:
    return f"{len(layout.parts):,} parts, {len(layout.root.levels):,} levels"


def _terms(layout: PlanLayout) -> list[tuple[sp.Expr, Any]]:
    """The levels with their probabilities, or none if too many. Intervals are the products of ends."""
    root = layout.root
    if layout.plan.products > _SHOWN_PRODUCTS or len(root.levels) > _SHOWN_LEVELS:
        return []
    if isinstance(root, Part):
        chances: Sequence[Any] = root.masses
    elif any(part.imprecise for part in layout.parts):
        boxes = [[*map(as_interval, part.masses)] for part in layout.parts]
        chances = endpoints(layout.plan, boxes, _indicators(layout))
    else:
        chances = means(layout.plan, _masses(layout), _indicators(layout))
    return [(as_formula(root.levels[k]), chance) for k, chance in zip(possible(layout), chances, strict=True)]


def _indicators(layout: PlanLayout) -> list[list[sp.Expr]]:
    count = len(layout.root.levels)
    return [[sp.S.Zero] * k + [sp.S.One] + [sp.S.Zero] * (count - k - 1) for k in possible(layout)]


def _masses(layout: PlanLayout) -> Vectors:
    return [part.masses for part in layout.parts]


def _endpoints(layout: PlanLayout, questions: Vectors) -> list[Interval]:
    boxes = {part: as_boxes(part) for part in set(layout.parts)}
    found = endpoints(layout.plan, [boxes[part] for part in layout.parts], questions)
    for side in (0, 1) if recording() and all(sign(w) in (0, 1) for each in questions for w in each) else ():
        say(f"take the {('lower', 'upper')[side]} endpoint of each probability.")
        masses = [[[*box][side] for box in boxes[part]] for part in layout.parts]
        record_measure(layout, masses, questions, [[*each][side] for each in found], 2 * side - 1)
    return found


def _ranges(layout: PlanLayout) -> dict[sp.Symbol, Interval]:
    """The unknown rates of all parts. One that several parts hold is one unknown."""
    ranges: dict[sp.Symbol, Interval] = {}
    for part in layout.parts:
        for x, interval in part.ranges.items():
            if ranges.setdefault(x, interval) != interval:
                raise InputError(
                    f"{x} has two ranges, {ranges[x]} and {interval}; use two symbols, or one range"
                )
    return ranges


def _over(value: Any, layout: PlanLayout) -> Any:
    if not (ranges := _ranges(layout)):
        return value
    bounder = Bounder(within={x: ends for part in layout.parts for x, ends in (part.supports or {}).items()})
    lower, upper = as_interval(value)
    if lower == upper:
        return bounder.range(lower, {x: ends for x, ends in ranges.items() if x in lower.free_symbols})
    return ordered(bounder.end(lower, ranges, 1), bounder.end(upper, ranges, -1))
