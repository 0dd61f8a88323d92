"""The three kinds of model that `symrel derive` reads, each with its measures."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.calculus import mttf
from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.limits import limit_at_infinity
from symrel.algebra.powers import put
from symrel.algebra.tidying import is_small
from symrel.errors import InputError, LimitError
from symrel.processes.markov.chain import MarkovChain
from symrel.readers.models import Edge, Quantity, connect, lifetime, read_edges, read_transitions
from symrel.uncertainty.interval import Interval, as_interval, ordered

TIME = sp.Symbol("t", positive=True)

# A larger fault tree has no formula that anyone would read.
_MOST_NAMED_EVENTS = 12
_MOST_EXPANDED = 400  # nodes
NO_REPAIR = "Nothing is repaired, so it equals the reliability."

SymbolValues = Mapping[sp.Symbol, sp.Expr]
Columns = dict[str, str | int | None]
# By key, a formula, an interval of formulas, or the reason why there is none.
NamedMeasures = dict[str, Quantity | str]


@dataclass(frozen=True)
class Subject:
    """A model whose `measures` can be derived with any values put in for its `symbols`."""

    kind: str
    notes: list[str]
    symbols: set[sp.Symbol]
    measures: Callable[[SymbolValues], NamedMeasures]
    # Draws the model with the functions of symrel.plotting, given its values.
    draw: Callable[[Any, Any, Mapping[sp.Symbol, Any]], Any]
    # What the file gives to symbols that stand for its cells or events.
    defaults: dict[sp.Symbol, Quantity] = field(default_factory=dict)
    # The range of a measure, where the model has a better way to it than `bounds` on the formula.
    extremes: Callable[..., Interval] | None = None
    # Symbols by the names that the file uses, which need not be names that a formula can hold.
    aliases: dict[str, sp.Symbol] = field(default_factory=dict)
    # The probabilities that depend on the time, by what an error calls them.
    varying: dict[str, sp.Expr] = field(default_factory=dict)

    def check(self, values: SymbolValues, times: Sequence[sp.Expr]) -> None:
        """Refuse values and times at which a probability lies outside [0, 1]."""
        for (name, formula), time in product(self.varying.items(), times):
            at = put(formula, values)
            value = limit_at_infinity(at, TIME) if time is sp.oo else put(at, {TIME: time})
            if not value.has(sp.nan, sp.AccumBounds, sp.Limit):
                checks.probability(value, f"{name} at time {checks.shown(time)}")


def chain_subject(
    file: str, up: tuple[str, ...], initial: str | None, named: Columns, names: str | None, **options: Any
) -> Subject:
    table = read_transitions(file, named, names, **options)
    states = table.states
    if not up:
        raise InputError(
            f"name the working states of {file} with --up (its states include {', '.join(states.all[:12])}), "
            "or, if it is a network, its ends with --source and --sink"
        )
    wanted = [part for word in up for part in ([word] if word in states.all else word.split(",")) if part]
    working = list(dict.fromkeys(map(states.find, wanted)))
    start = states.all[0] if initial is None else states.find(initial)
    taken = {symbol.name for rate in table.rates.values() for symbol in rate.free_symbols}
    rates, ranges = dict(table.rates), {}
    for pair, rate in table.rates.items():
        if isinstance(rate, Interval):
            rates[pair] = _fresh("lambda_" + "_".join(pair), taken)
            ranges[rates[pair]] = rate
    chain = MarkovChain(rates, initial=start, states=states.all)

    def measures(values: SymbolValues) -> NamedMeasures:
        model = chain.subs(values) if values else chain
        life = model.time_to_failure(working)
        return {
            "reliability": life.reliability(TIME),
            "availability": model.availability(working, TIME),
            "long_run_availability": model.availability(working),
            "mttf": life.mttf(),
        }

    def extremes(
        key: str, values: SymbolValues, ranges: Mapping[sp.Symbol, Interval], t: Any, tolerance: Any
    ) -> Interval:
        from symrel.processes.interval.chain import IntervalMarkovChain

        known = chain.subs(values)
        unknown = {symbol: ranges[symbol] for symbol in known.free_symbols & ranges.keys()}
        model = IntervalMarkovChain(known.transitions, start, states=known.states, ranges=unknown)
        if key == "reliability":
            return model.time_to_failure(working).reliability(t, tolerance=tolerance)
        if key == "mttf":
            return model.time_to_failure(working).mttf(tolerance=tolerance)
        return model.availability(working, t, tolerance=tolerance)

    notes = [
        f"Read {table.reading}.",
        f"{len(states.all)} states. Start: {start}. Working: {_listed(working)}.",
        *(["Each interval holds one unknown, constant rate."] if ranges else []),
    ]
    symbols = chain.free_symbols.union(*(rate.free_symbols for rate in ranges.values()))

    def draw(plots: Any, ax: Any, _: object) -> None:
        plots.chain(chain, working, ax=ax)

    return Subject("Markov chain", notes, symbols, measures, draw, dict(ranges), extremes)


def network_subject(
    file: str, source: str, sink: str, directed: bool, named: Columns, names: str | None, **options: Any
) -> Subject:
    table = read_edges(file, named, names, **options)
    cells = [x for edge in table.edges for x in (edge.rate, edge.probability, edge.repair) if x is not None]
    imprecise, first = any(isinstance(cell, Interval) for cell in cells), table.edges[0]

    def at_extreme(values: SymbolValues, best: bool) -> NamedMeasures:
        def system(part: Callable[[Edge], Any]) -> Any:
            return connect(table, source, sink, directed, lambda edge: part(_precise(edge, values, best)))

        if first.rate is None:
            works = system(lambda edge: edge.probability)
            reliability = works.reliability()
            timed = reliability.has(TIME)
            return {
                "reliability": reliability,
                "unreliability": works.unreliability(),
                "availability": NO_REPAIR,
                "mttf": mttf(reliability, TIME) if timed else "The edges have probabilities, not lifetimes.",
            }
        life = system(lambda edge: lifetime(edge.rate))
        reliability = life.reliability(TIME)
        found: NamedMeasures = {"reliability": _readable(reliability), "availability": NO_REPAIR}
        if first.repair is not None:
            found["availability"] = system(lambda edge: _available(edge, TIME)).reliability()
            found["long_run_availability"] = system(lambda edge: _available(edge, None)).reliability()
        return found | {"mttf": life.mttf() if reliability.has(TIME) else mttf(reliability, TIME)}

    def measures(values: SymbolValues) -> NamedMeasures:
        # A network is coherent, so its extremes lie where every edge is at its worst or at its best.
        worst = at_extreme(values, best=False)
        if not imprecise:
            return worst
        best = at_extreme(values, best=True)
        ends = {
            key: (best[key], low) if key == "unreliability" else (low, best[key])
            for key, low in worst.items()
        }
        return {key: pair[0] if pair[0] == pair[1] else ordered(*pair) for key, pair in ends.items()}

    def draw(plots: Any, ax: Any, _: object) -> None:
        plots.block_diagram(connect(table, source, sink, directed, lambda edge: 1), ax=ax)

    ends = " to ".join(map(table.nodes.find, (source, sink)))
    notes = [
        f"Read {table.reading}.",
        f"{len(table.edges)} {'directed' if directed else 'undirected'} edges, from {ends}.",
    ]
    if first.repair is not None:
        notes.append(
            "For availability, each edge is repaired on its own. Reliability and MTTF assume no repair."
        )
    symbols = set().union(*(cell.free_symbols for cell in cells)) - {TIME}
    varying = {
        f"the probability of edge {number}" + f" ({side} end)" * (cell.width != 0): getattr(cell, side)
        for number, edge in enumerate(table.edges, 1)
        if edge.probability is not None and TIME in (cell := as_interval(edge.probability)).free_symbols
        for side in ("lower", "upper")
    }
    return Subject("Network", notes, symbols, measures, draw, varying=varying)


def _readable(reliability: sp.Expr) -> sp.Expr:
    """A system's nested formula as a sum of exponentials, if that is shorter."""
    terms = exponential_terms(reliability, TIME) if is_small(reliability, _MOST_EXPANDED) else None
    if terms is None:
        return reliability
    expanded = sp.Add(*(c * TIME**power * sp.exp(-rate * TIME) for (rate, power), c in terms.items()))
    return min(reliability, expanded, key=sp.count_ops)


def _precise(edge: Edge, values: SymbolValues, best: bool) -> Edge:
    def end(cell: Quantity | None, upper: bool) -> Any:
        if cell is None:
            return None
        interval = as_interval(cell).subs(values)
        return interval.upper if upper else interval.lower

    rate, probability = end(edge.rate, not best), end(edge.probability, best)
    return replace(edge, rate=rate, probability=probability, repair=end(edge.repair, best))


def _available(edge: Edge, t: sp.Symbol | None) -> sp.Expr:
    return MarkovChain({("up", "down"): edge.rate, ("down", "up"): edge.repair}).availability(["up"], t)


def tree_subject(files: list[str], top: str | None, encoding: str | None, set_names: set[str]) -> Subject:
    from symrel.readers.fault_trees import read_fault_tree
    from symrel.systems.assembly import census
    from symrel.systems.components import Varying
    from symrel.systems.fault_tree import DynamicFaultTree

    tree = read_fault_tree(files, top=top, encoding=encoding)
    taken = {symbol.name for symbol in tree.free_symbols} | {"t"}
    numbers = {
        name: event.part for name, event in tree.components.items() if isinstance(event.part, sp.Rational)
    }
    few = len(tree.components) <= _MOST_NAMED_EVENTS
    symbols = {name: _fresh(name, taken) for name in numbers if few or name in set_names}
    tree = tree.replace(symbols) if symbols else tree

    def measures(values: SymbolValues) -> NamedMeasures:
        model = tree.subs(values) if values else tree
        if census(model).repairable:
            return _with_repair(model, few)
        works, fails = model.reliability(TIME), model.unreliability(TIME)
        found: NamedMeasures = {"reliability": works, "unreliability": fails, "availability": NO_REPAIR}
        if TIME not in fails.free_symbols:
            return found | {"mttf": "The top event's probability does not depend on time."}
        try:
            return found | {"mttf": model.mttf()}
        except InputError as error:
            # The top event can end again, so its probability at a time is no reliability.
            reason = _not_derived(error)
            return {"reliability": reason, "availability": works, "unavailability": fails, "mttf": reason}
        except LimitError as error:
            return found | {"mttf": _not_derived(error)}

    def draw(plots: Any, ax: Any, values: Mapping[sp.Symbol, Any]) -> None:
        plots.importance(
            tree, values.get(TIME), {key: as_interval(v).midpoint for key, v in values.items()}, ax=ax
        )

    notes = [f"Top event: {tree.top.name}. {len(tree.components)} basic events."]
    if census(tree).repairable:
        notes.append(
            "Each event is repaired on its own. Reliability and MTTF are those of the first failure."
        )
    notes += [f"{symbol} stands for {name!r}." for name, symbol in symbols.items() if symbol.name != name]
    defaults = {symbol: numbers[name] for name, symbol in symbols.items()}
    varying = {
        f"the probability of {name!r}": put(event.part.formula, {event.part.time: TIME})
        for name, event in tree.components.items()
        if isinstance(event.part, Varying)
    }
    kind = "Dynamic fault tree" if isinstance(tree, DynamicFaultTree) else "Fault tree"
    return Subject(kind, notes, tree.free_symbols, measures, draw, defaults, None, symbols, varying)


def _with_repair(tree: Any, few: bool) -> NamedMeasures:
    calls = {
        "availability": partial(tree.availability, TIME),
        "unavailability": partial(tree.unavailability, TIME),
        "long_run_availability": tree.availability,
        "failure_frequency": tree.failure_frequency,
        "mean_up_time": tree.mean_up_time,
        "mean_down_time": tree.mean_down_time,
        "reliability": partial(tree.reliability, TIME),
        "mttf": tree.mttf,
    }
    found: NamedMeasures = {}
    for key, call in calls.items():
        if key in ("reliability", "mttf") and not few:
            found[key] = (
                "Not derived, as it needs a chain over all the events; in Python, ask the tree for it."
            )
            continue
        try:
            found[key] = call()
        except (InputError, LimitError) as error:
            if not found:
                raise
            found[key] = _not_derived(error)
    return found


def _not_derived(error: Exception) -> str:
    return f"Not derived, as {str(error).partition(';')[0]}."


def _fresh(wanted: str, taken: set[str]) -> sp.Symbol:
    """A new symbol with a name that can be typed, as near to `wanted` as that allows."""
    name = re.sub(r"\W", "_", wanted)
    name = name if name[0].isalpha() else f"q_{name}"
    while name in taken:
        name += "_1"
    taken.add(name)
    return sp.Symbol(name, positive=True)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
