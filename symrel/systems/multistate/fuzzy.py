"""Generating functions with fuzzy probabilities, rates or levels. Each α-cut is an interval problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any, TypeAlias

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.steps import say, unrecorded
from symrel.errors import InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.intervals import Span
from symrel.optimization.monotonicity import trends
from symrel.systems.multistate import measures, parts, tree
from symrel.systems.multistate.plan import PlanLayout
from symrel.systems.multistate.tree import Join, Operator, Part, UgfNode, as_formula, as_level, join
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy, cut_at, new_level, with_values
from symrel.uncertainty.interval import Interval, as_interval, ordered
from symrel.uncertainty.order import at_most, greatest, least

_ZERO, _ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class FuzzyPart:
    """A part as it was given. `parameters` are fuzzy values of symbols in its probabilities."""

    levels: tuple[Any, ...]
    masses: tuple[Any, ...]
    name: str | None = None
    parameters: Mapping[sp.Symbol, FuzzyNumber] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class FuzzyJoin:
    members: tuple[AnyUgfNode, ...]
    operator: str | Operator


FuzzyNode: TypeAlias = FuzzyPart | FuzzyJoin
AnyUgfNode: TypeAlias = UgfNode | FuzzyNode


def is_fuzzy(value: object) -> bool:
    """A fuzzy number, or its three or four vertices."""
    return isinstance(value, FuzzyNumber) or (isinstance(value, tuple | list) and len(value) in (3, 4))


def from_table(table: Any, name: str | None) -> Part | FuzzyPart:
    if not (isinstance(table, Mapping) and any(map(is_fuzzy, (*table, *table.values())))):
        return parts.from_table(table, name)
    levels = [as_fuzzy(x, "a level") if is_fuzzy(x) else as_formula(as_level(x)) for x in table]
    masses = list(table.values())
    if any(map(is_fuzzy, masses)):
        masses = [as_fuzzy(mass, "a probability") for mass in masses]
    else:
        masses = parts.checked_masses(table)
    return _checked(FuzzyPart(tuple(levels), tuple(masses), parts.checked_name(name)))


def _checked(part: FuzzyPart) -> FuzzyPart:
    """The probabilities must lie in [0, 1] at level 0, and be able to sum to 1 even at level 1."""
    for alpha in () if part.parameters else (_ZERO, _ONE):
        parts.checked_masses(dict(zip(part.levels, _cuts(part.masses, alpha), strict=True)))
    return part


def _cuts(values: Sequence[Any], alpha: sp.Expr) -> list[Any]:
    return [as_interval(cut_at(x, alpha)) if isinstance(x, FuzzyNumber) else x for x in values]


def _cut_part(part: FuzzyPart, levels: Sequence[Any], alpha: sp.Expr) -> Part:
    ranges, supports = (
        dict(zip(part.parameters, _cuts([*part.parameters.values()], at), strict=True))
        for at in (alpha, _ZERO)
    )
    levels = [as_level(level) for level in levels]
    return tree.make_part(levels, _cuts(part.masses, alpha), name=part.name, ranges=ranges, supports=supports)


def cut(node: AnyUgfNode, alpha: sp.Expr) -> tuple[UgfNode, UgfNode]:
    """The structure with each fuzzy level at the lower endpoint of its cut, and at the upper.

    They are one object if no level is fuzzy.
    """
    if isinstance(node, Part | Join):
        return node, node
    if isinstance(node, FuzzyPart):
        if not has_fuzzy_levels(node):
            return (part := _cut_part(node, node.levels, alpha)), part
        lower, upper = zip(*map(as_interval, _cuts(node.levels, alpha)), strict=True)
        return _cut_part(node, lower, alpha), _cut_part(node, upper, alpha)

    def joined(left: tuple[UgfNode, UgfNode], right: tuple[UgfNode, UgfNode]) -> tuple[UgfNode, UgfNode]:
        lower = join(left[0], right[0], node.operator)
        if left[0] is left[1] and right[0] is right[1]:
            return lower, lower
        return lower, join(left[1], right[1], node.operator)

    return reduce(joined, (cut(member, alpha) for member in node.members))


def joined(members: Sequence[AnyUgfNode], operator: str | Operator) -> AnyUgfNode:
    if all(isinstance(member, Part | Join) for member in members):
        return reduce(lambda left, right: join(left, right, operator), members)  # type: ignore[arg-type]
    if not isinstance(operator, str) and any(map(has_fuzzy_levels, members)):
        _require_rising(operator, members)
    first = members[0]
    is_same = isinstance(first, FuzzyJoin) and isinstance(operator, str) and first.operator == operator
    return FuzzyJoin((*first.members, *members[1:]) if is_same else tuple(members), operator)  # type: ignore[union-attr]


def _require_rising(operator: Operator, members: Sequence[AnyUgfNode]) -> None:
    """Only then are the extremes at the endpoints of the levels' cuts."""
    x, y = sp.Dummy("x", real=True), sp.Dummy("y", real=True)
    levels = [[as_formula(g) for side in cut(member, _ZERO) for g in side.levels] for member in members]
    if all(level.is_Rational for each in levels for level in each):
        ends = [(balls.to_ball(min(each)), balls.to_ball(max(each))) for each in levels]
        with balls.precision(96):
            box = {v: Span(a, b, a != b) for v, (a, b) in zip((x, y), ends, strict=True)}
            if set(trends(sp.S(operator(x, y)), [x, y], box).values()) <= {0, 1}:
                return
    raise InputError(
        "with fuzzy levels, an operator must be shown never to fall as either level rises, and this one "
        "could not be; write the levels as symbols, and pass the measure to extend"
    )


def leaves(node: AnyUgfNode) -> list[FuzzyPart | UgfNode]:
    return (
        [leaf for member in node.members for leaf in leaves(member)]
        if isinstance(node, FuzzyJoin)
        else [node]
    )


def has_fuzzy_levels(node: AnyUgfNode) -> bool:
    return any(isinstance(leaf, FuzzyPart) and any(map(is_fuzzy, leaf.levels)) for leaf in leaves(node))


def free_symbols(node: AnyUgfNode) -> set[sp.Symbol]:
    found: set[sp.Symbol] = set()
    for leaf in leaves(node):
        if isinstance(leaf, FuzzyPart):
            values = (*leaf.levels, *leaf.masses, *leaf.parameters.values())
            found |= set().union(*(value.free_symbols for value in values)) - leaf.parameters.keys()
        else:
            found |= parts.free_symbols(leaf)
    return found


def substituted(node: AnyUgfNode, mapping: dict[sp.Symbol, sp.Expr]) -> AnyUgfNode:
    if isinstance(node, FuzzyJoin):
        return replace(node, members=tuple(substituted(member, mapping) for member in node.members))
    if not isinstance(node, FuzzyPart):
        return parts.substituted(node, mapping)

    def new(value: Any) -> Any:
        if isinstance(value, FuzzyNumber):
            return with_values(value, mapping)
        return value.subs(mapping) if isinstance(value, Interval) else put(value, mapping)

    parameters = {x: new(value) for x, value in node.parameters.items()}
    return _checked(
        FuzzyPart(tuple(map(new, node.levels)), tuple(map(new, node.masses)), node.name, parameters)
    )


@dataclass(frozen=True, eq=False, repr=False)
class UgfMeasure(FuzzyNumber):
    """The mean of outcome(level, demand). `sense` is 1 if that rises with the level, and -1 if it falls."""

    system: AnyUgfNode
    demand: AnyUgfNode | None
    outcome: Operator
    sense: int
    method: str

    def _cut(self, alpha: sp.Expr) -> Interval:
        say("at the level {}, each fuzzy value is an interval, its cut.", alpha)
        systems = cut(self.system, alpha)[:: self.sense]
        demands = (None, None) if self.demand is None else cut(self.demand, alpha)[:: -self.sense]
        problems = dict.fromkeys(zip(systems, demands, strict=True))
        found = [as_interval(self._mean(*problem)) for problem in problems]
        return ordered(found[0].lower, found[-1].upper)

    def _mean(self, system: UgfNode, demand: UgfNode | None) -> Any:
        is_fixed = isinstance(demand, Part) and len(demand.levels) == 1
        wanted = as_formula(demand.levels[0]) if demand and is_fixed else demand
        return measures.bounded(*measures.against(system, wanted, self.outcome), self.method)[0]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return free_symbols(self.system) | (free_symbols(self.demand) if self.demand else set())

    def _replace(self, mapping: dict[sp.Symbol, sp.Expr]) -> FuzzyNumber:
        demand = self.demand and substituted(self.demand, mapping)
        return replace(self, system=substituted(self.system, mapping), demand=demand)


def by_area(system: AnyUgfNode, demand: AnyUgfNode) -> Any:
    """Ding and Lisnianski's reliability: a state counts by the share of level - demand that is not negative.

    The levels are combined by the extension principle. Each distinct fuzzy level goes through the plan as
    its number in a list, and holds its cut as formulas in α.
    """
    alpha, known = new_level(), dict[Interval, int]()

    def numbered(lower: sp.Expr, upper: sp.Expr) -> int:
        return known.setdefault(ordered(lower, upper), len(known))

    def on_numbers(operator: Operator) -> Operator:
        return lambda i, j: numbered(*map(operator, *([*known][k] for k in (i, j))))

    def renumbered(node: AnyUgfNode) -> AnyUgfNode:
        if isinstance(node, FuzzyJoin):
            rule = node.operator
            operator = {"min": least, "max": greatest, "sum": add}[rule] if isinstance(rule, str) else rule
            return FuzzyJoin(tuple(map(renumbered, node.members)), on_numbers(operator))
        if isinstance(node, FuzzyPart):
            return replace(node, levels=tuple(numbered(*as_interval(x)) for x in _cuts(node.levels, alpha)))
        # A part with one level, joined to a crisp structure, renames that structure's levels.
        return join(node, parts.from_table({0: 1}, None), lambda level, _: numbered(level, level))

    shares: dict[tuple[int, int], sp.Expr] = {}

    def share(i: int, j: int) -> sp.Expr:
        if (i, j) not in shares:
            level, wanted = ([*known][k] for k in (i, j))
            with unrecorded():
                shares[i, j] = _share(level.lower - wanted.upper, level.upper - wanted.lower, alpha)
        return shares[i, j]

    whole = FuzzyJoin((renumbered(system), renumbered(demand)), share)
    values = (
        x
        for leaf in leaves(whole)
        if isinstance(leaf, FuzzyPart)
        for x in (*leaf.masses, *leaf.parameters.values())
    )
    if any(map(is_fuzzy, values)):
        return UgfMeasure(whole, None, measures.level_itself, 1, "sharp")
    return measures.bounded(*measures.against(cut(whole, _ONE)[0], None, measures.level_itself), "sharp")[0]


def _share(lower: sp.Expr, upper: sp.Expr, alpha: sp.Symbol) -> sp.Expr:
    """The part of the area under a membership function that lies right of 0."""
    if lower == upper:
        return measures.meets(lower, _ZERO)
    if at_most(_ZERO, lower.subs(alpha, 0)) or at_most(upper.subs(alpha, 0), _ZERO):
        return sp.Integer(at_most(_ZERO, lower.subs(alpha, 0)))
    right = integrate(sp.Max(upper, 0) - sp.Max(lower, 0), alpha, 0, 1)
    return right / integrate(upper - lower, alpha, 0, 1)


def levels_of(node: FuzzyNode) -> list[sp.Expr]:
    if has_fuzzy_levels(node):
        raise InputError("the levels are fuzzy, so they cannot be listed; ask for reliability or a mean")
    layout = PlanLayout(cut(node, _ZERO)[0])
    return [as_formula(layout.root.levels[k]) for k in measures.possible(layout)]


def described(node: FuzzyNode, show: Callable[[Any], str], term: str) -> str:
    """A part term by term, or a system by its size."""
    if isinstance(node, FuzzyJoin) or node.parameters:
        return f"{cut(node, _ONE)[0].count:,} fuzzy part" + "s" * isinstance(node, FuzzyJoin)
    return " + ".join(term.format(show(p), show(g)) for g, p in zip(node.levels, node.masses, strict=True))
