"""Make the parts of a generating function from tables and chains, and put values into them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.limits import is_undefined, substitute
from symrel.algebra.powers import put
from symrel.algebra.totals import probability_vector
from symrel.errors import InputError
from symrel.numerics.nodes import Computed
from symrel.protocols import HasUnknownRates, supports
from symrel.systems.multistate.intervals import read_intervals
from symrel.systems.multistate.tree import Level, Part, UgfNode, as_level, make_part, postorder, rebuilt
from symrel.uncertainty.bounding import bounds
from symrel.uncertainty.interval import Interval, as_interval


@runtime_checkable
class StateProcess(Protocol):
    """A Markov chain, precise or not, or a semi-Markov process."""

    @property
    def states(self) -> Iterable[Any]: ...

    def availability(self, *arguments: Any, **options: Any) -> Any: ...


def from_table(distribution: Any, name: Any) -> Part:
    if not isinstance(distribution, Mapping) or not distribution:
        raise InputError(
            f"a UGF needs a dict from levels to probabilities, like {{0: 0.1, 2: 0.9}}, not {distribution!r}"
        )
    return make_part([*map(as_level, distribution)], checked_masses(distribution), name=checked_name(name))


def from_chain(chain: Any, levels: Any, t: Any, method: str, name: Any) -> Part:
    if not isinstance(chain, StateProcess):
        raise InputError(f"from_chain needs a MarkovChain or an IntervalMarkovChain, not {chain!r}")
    groups: dict[Level, list[Any]] = {}
    for state, level in _state_levels(chain.states, levels).items():
        groups.setdefault(as_level(level, f"the level of state {state!r}"), []).append(state)
    options = {}
    ranges: Mapping[sp.Symbol, Interval] = {}
    if supports(chain, HasUnknownRates):
        if method == "fixed":
            chain, ranges = chain._with_unknowns()
        else:
            options = {"method": method}
    masses = [chain.availability(states, t, **options) for states in groups.values()]
    return make_part(list(groups), masses, name=checked_name(name), ranges=dict(ranges))


def as_boxes(part: Part) -> list[Interval]:
    """Each probability as an interval of its own."""
    return [bounds(mass, part.ranges) if part.ranges else as_interval(mass) for mass in part.masses]


def free_symbols(root: UgfNode) -> set[sp.Symbol]:
    found: set[sp.Symbol] = set()
    unknowns: set[sp.Symbol] = set()
    for node in postorder(root, distinct=True):
        values: list[Any] = [level for level in node.levels if not isinstance(level, int)]
        if isinstance(node, Part):
            values += [*node.masses, *node.ranges.values()]
            unknowns.update(node.ranges)
        found.update(*(value.free_symbols for value in values))
    return found - unknowns


def substituted(root: UgfNode, mapping: Mapping[sp.Symbol, sp.Expr]) -> UgfNode:
    """The structure with values put in, and checked again."""

    def formula(value: sp.Expr) -> sp.Expr:
        own = {x: mapping[x] for x in sp.ordered(value.free_symbols) if x in mapping}
        if not is_undefined(result := put(value, own)):
            return result
        # Rates that have met.
        for x, new in own.items():
            value = substitute(value, x, new)
        return value

    def part(old: Part, levels: list[Level]) -> Part:
        ranges = {x: interval.subs(mapping) for x, interval in old.ranges.items()}
        return replace(_with_masses(old, levels, formula), ranges=ranges)

    return rebuilt(root, lambda level: as_level(formula(level)), part)


def mapped(root: UgfNode, function: Callable[[sp.Expr], Any]) -> UgfNode:
    """The structure with each formula replaced by a number. Unknown rates give way to intervals."""

    def part(old: Part, levels: list[Level]) -> Part:
        old = replace(old, masses=tuple(as_boxes(old)), ranges={}) if old.ranges else old
        return _with_masses(old, levels, lambda value: value if value.is_Rational else exact(function(value)))

    return rebuilt(root, lambda level: level if level.is_Rational else as_level(function(level)), part)  # type: ignore[union-attr]


def _with_masses(old: Part, levels: list[Level], change: Callable[[sp.Expr], sp.Expr]) -> Part:
    masses = [mass._map_formulas(change) if old.imprecise else change(mass) for mass in old.masses]
    if old.imprecise:
        # An upper end above 1 is still a bound, and "endpoints" takes it as it is.
        clipped = (Interval(x.lower, 1 if (x.upper - 1).is_positive else x.upper) for x in masses)
        read_intervals(dict(zip(old.levels, clipped, strict=True)))
    elif all(mass.is_Rational for mass in masses) or not any(
        mass.has(sp.exp, sp.RootSum, Computed) for mass in masses
    ):
        masses = checked_masses(dict(zip(old.levels, masses, strict=True)))
    return make_part(levels, masses, name=old.name)


def checked_masses(distribution: Mapping[Any, Any]) -> list[Any]:
    if any(isinstance(value, Interval | tuple | list | sp.Interval) for value in distribution.values()):
        return read_intervals(distribution)
    return probability_vector(distribution, "the probability of level", "the probabilities of a UGF")


def checked_name(name: Any) -> str | None:
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"a part's name must be text, not {name!r}")
    return name


def _state_levels(states: Iterable[Any], levels: Any) -> dict[Any, Any]:
    states = list(states)
    if not isinstance(levels, Mapping):
        listed = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else []
        if len(listed) != len(states):
            raise InputError(
                f"the levels must be a dict by state, or a list of {len(states)}, not {levels!r}"
            )
        return dict(zip(states, listed, strict=True))
    if unknown := levels.keys() - set(states):
        raise InputError(f"a level is given for the state {unknown.pop()!r}, which is not in the chain")
    if missing := [state for state in states if state not in levels]:
        raise InputError(f"the state {missing[0]!r} has no level; give one for each state")
    return dict(levels)
