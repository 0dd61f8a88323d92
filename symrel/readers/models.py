"""Read a Markov chain from a table of transitions, and a network from a table of edges."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import sympy as sp

from symrel.algebra import checks
from symrel.errors import InputError, SymrelWarning
from symrel.protocols import FilePath
from symrel.readers.cells import Quantities
from symrel.readers.grids import Row
from symrel.readers.names import NodeNames
from symrel.readers.numbers import is_number
from symrel.readers.tables import LOWER, UPPER, Column, DataTable, Layout, TableOptions
from symrel.uncertainty.interval import Interval

if TYPE_CHECKING:
    from symrel.processes.interval.chain import IntervalMarkovChain
    from symrel.processes.markov.chain import MarkovChain
    from symrel.systems.system import System

Quantity: TypeAlias = sp.Expr | Interval

_END = "( ?(state|node|vertex))?"
_RATE = "((transition|failure|hazard) )?(rates?|intensity)|lambda|λ"
_PROBABILITY = "((success|working) )?(probability|prob)|reliability|availability|p|r"
_UNRELIABILITY = "(failure (probability|prob)|probability of failure|unreliability|unavailability|q)"
_ENDS = {
    "from": rf"(from|source|src|origin|start|tail){_END}|(state|node) ?(from|1|a|i)|i|u",
    "to": rf"(to|target|sink|dest|dst|destination|end|head|next){_END}|(state|node) ?(to|2|b|j)|j|v",
}
_BOUNDS = {"lower": LOWER, "upper": UPPER}
_EDGE_VALUES = {"rate": _RATE, "mttf": "mttf", "probability": _PROBABILITY, "unreliability": _UNRELIABILITY}


def _is_data(row: Row, later: list[Row]) -> bool:
    """Whether a row holds a number, or links up with a later one as no header would."""
    ends = {cell for other in later for cell in other.cells[:2] if cell}
    return sum(map(bool, row.cells)) > 2 and (
        any(map(is_number, row.cells)) or bool(ends & set(row.cells[:2]))
    )


def _suffices(roles: Counter[str]) -> bool:
    return {"from", "to"} <= roles.keys()


_CHAIN = Layout(_ENDS | _BOUNDS | {"rate": _RATE}, _suffices, _is_data)
_NETWORK = Layout(
    _ENDS | _BOUNDS | _EDGE_VALUES | {"repair": "repair( rate)?|mu|μ", "component": "component"},
    _suffices,
    _is_data,
)


@dataclass(frozen=True)
class TransitionTable:
    """The rates of a transition table, by pair of states."""

    rates: dict[Any, Quantity]
    states: NodeNames
    reading: str


@dataclass(frozen=True)
class Edge:
    """One row of an edge table. It has a failure rate, or a probability of working."""

    ends: tuple[str, str]
    name: str
    rate: Quantity | None
    probability: Quantity | None
    repair: Quantity | None


@dataclass(frozen=True)
class EdgeTable:
    """The rows of an edge table."""

    edges: list[Edge]
    nodes: NodeNames
    reading: str


def read_chain(
    path: FilePath,
    initial: str | int | None = None,
    *,
    from_: Column | None = None,
    to: Column | None = None,
    rate: Column | None = None,
    lower: Column | None = None,
    upper: Column | None = None,
    names: Literal["exact", "merge"] | None = None,
    symbols: Iterable[sp.Symbol] = (),
    **options: Unpack[TableOptions],
) -> MarkovChain | IntervalMarkovChain:
    """Read a CSV, TSV or xlsx table of transitions: from, to and rate.

    A rate is a number, a formula or an interval such as [0.01, 0.02]. States are texts.

    Parameters
    ----------
    path : str or path
    initial : str, optional
        The state at time 0. By default it is the first in the table.
    from_, to, rate, lower, upper : column, optional
        A header or a number from 1, where the headers do not tell. `lower` and `upper` bound the rate.
    names : {"exact", "merge"}, optional
        Whether spellings such as Up and up are two states or one.
    symbols : list of symbols, optional
        The symbols that names in formulas stand for. Any other name is a positive symbol.
    **options
        What settles an ambiguous file, as for `read_lifetimes`.

    Returns
    -------
    MarkovChain or IntervalMarkovChain
        The second if any rate is an interval.

    Raises
    ------
    InputError
        If a cell is bad, or the table can be read in more than one way.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "unit.csv")
    ...     _ = path.write_text("from,to,rate\\nup,down,lambda\\ndown,up,mu")
    ...     sr.read_chain(path).steady_state()["up"]
    mu/(lambda + mu)
    """
    named = {"from": from_, "to": to, "rate": rate, "lower": lower, "upper": upper}
    table = read_transitions(path, named, names, symbols, **options)
    start = table.states.all[0] if initial is None else table.states.find(initial)
    if any(isinstance(value, Interval) for value in table.rates.values()):
        from symrel.processes.interval.chain import IntervalMarkovChain

        return IntervalMarkovChain(table.rates, initial=start)
    from symrel.processes.markov.chain import MarkovChain

    return MarkovChain(table.rates, initial=start)


def read_network(
    path: FilePath,
    source: str | int,
    sink: str | int,
    *,
    directed: bool = False,
    ends: Literal["lower", "upper", "average"] | None = None,
    from_: Column | None = None,
    to: Column | None = None,
    rate: Column | None = None,
    probability: Column | None = None,
    names: Literal["exact", "merge"] | None = None,
    symbols: Iterable[sp.Symbol] = (),
    **options: Unpack[TableOptions],
) -> System:
    """Read a CSV, TSV or xlsx table of edges as the system that connects `source` to `sink`.

    Beside from and to, an edge has a failure rate or an MTTF, which makes its lifetime exponential, or a
    probability of working or an unreliability. Rows with one name under "component" are one shared part.

    Parameters
    ----------
    path : str or path
    source, sink : str
        Two nodes of the table.
    directed : bool, default False
    ends : {"lower", "upper", "average"}, optional
        What to take where rates are intervals: their lower or upper endpoints, which give the most and the
        least reliable system, or the average over each.
    from_, to, rate, probability : column, optional
        A header or a number from 1, where the headers do not tell.
    names, symbols, **options
        As for `read_chain`.

    Returns
    -------
    System

    Raises
    ------
    InputError
        If a cell is bad, a node is unknown, or the table can be read in more than one way.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "line.csv")
    ...     _ = path.write_text("from,to,reliability\\ns,m,0.9\\nm,t,p")
    ...     sr.read_network(path, "s", "t").reliability()
    9*p/10
    """
    named = {"from": from_, "to": to, "rate": rate, "probability": probability}
    table = read_edges(path, named, names, symbols, **options)

    def part(edge: Edge) -> Any:
        if not isinstance(edge.rate, Interval):
            return edge.probability if edge.rate is None else lifetime(edge.rate)
        name = f"the rate of {edge.name} is an interval, so `ends`"
        if checks.choice(ends, name, ("lower", "upper", "average")) != "average":
            return lifetime(getattr(edge.rate, str(ends)))
        from symrel.uncertainty.averaging import average

        unknown = sp.Dummy("lambda", positive=True)
        return average(lifetime(unknown), {unknown: edge.rate})

    return connect(table, source, sink, directed, part)


def lifetime(rate: sp.Expr) -> Any:
    """The part that fails at a constant rate. At rate 0 it always works."""
    from symrel.distributions.families.exponential import Exponential

    return sp.S.One if rate == 0 else Exponential(rate=rate)


def connect(
    table: EdgeTable, source: object, sink: object, directed: bool, part: Callable[[Edge], Any]
) -> System:
    """The network of a table, with `part` of each edge as its component."""
    from symrel.systems.network import network
    from symrel.systems.structures import Component

    distinct = {edge.name: edge for edge in table.edges}
    components = {name: Component(name, part(edge)) for name, edge in distinct.items()}
    edges = [(*edge.ends, components[edge.name]) for edge in table.edges]
    terminals = table.nodes.find(source), table.nodes.find(sink)
    for node, uses in Counter(node for edge in table.edges for node in edge.ends).items():
        if uses == 1 and node not in terminals:
            message = f"the node {node!r} is a dead end, so its edge counts for nothing; check its spelling"
            warnings.warn(message, SymrelWarning, stacklevel=3)
    return network(edges, *terminals, directed=directed)


def read_transitions(
    path: FilePath,
    named: dict[str, Column | None],
    names: str | None = None,
    symbols: Iterable[sp.Symbol] = (),
    **options: Unpack[TableOptions],
) -> TransitionTable:
    """Read a transition table. Rows with the same two states are competing causes, so their rates add."""
    table = DataTable(path, _CHAIN, named, **options)
    _find_ends(table)
    if table.header is None and table.width == 3 and len(table.unused()) == 1:
        table.columns["rate"] = table.unused()[0]
    roles = _value_roles(table, ["rate"])
    read = _cell_reader(table, symbols)
    states = NodeNames(table, "state", names)
    rates: dict[tuple[str, str], Quantity] = {}
    for row, pair in zip(table.rows, states.pairs, strict=True):
        rate = read(row, roles, _rate)
        if pair in rates:
            _warn(table, row, f"{pair[0]} to {pair[1]} is listed again, and the rates are added")
            rate += rates[pair]
        rates[pair] = rate
    return TransitionTable(rates, states, table.reading())


def read_edges(
    path: FilePath,
    named: dict[str, Column | None],
    names: str | None = None,
    symbols: Iterable[sp.Symbol] = (),
    **options: Unpack[TableOptions],
) -> EdgeTable:
    """Read an edge table. Rows with the same two nodes are edges in parallel."""
    table = DataTable(path, _NETWORK, named, **options)
    _find_ends(table)
    roles = _value_roles(table, list(_EDGE_VALUES))
    kind = roles[0] if len(roles) == 1 else _kind_of_bounds(table)
    timed, shared = kind in ("rate", "mttf"), table.find("component") is not None
    repaired = timed and table.find("repair") is not None
    read = _cell_reader(table, symbols)
    nodes = NodeNames(table, "node", names)
    edges: list[Edge] = []
    known: dict[str, Edge] = {}
    for row, ends in zip(table.rows, nodes.pairs, strict=True):
        value = read(row, roles, {"rate": _rate, "mttf": _mttf}.get(kind, checks.probability))
        value = 1 / value if kind == "mttf" else 1 - value if kind == "unreliability" else value
        repair = read(row, ["repair"], _rate) if repaired else None
        name = row.cell(table.columns["component"]) if shared else ""
        if not name:
            name = "-".join(ends)
            if name in known:
                _warn(table, row, f"{name} is listed again, and counts as a second edge in parallel")
                name = f"{name} (row {row.number})"
        edges.append(Edge(ends, name, value if timed else None, None if timed else value, repair))
        first = known.setdefault(name, edges[-1])
        if (first.rate if timed else first.probability, first.repair) != (value, repair):
            with table.at(row, *roles):
                raise InputError(f"component {name!r} has other values in an earlier row; make them the same")
    return EdgeTable(edges, nodes, table.reading())


def _find_ends(table: DataTable) -> None:
    if table.header is None and not table.columns.keys() & {"from", "to"} and len(table.unused()) >= 2:
        table.columns.update(zip(("from", "to"), table.unused(), strict=False))
    if None in (table.find("from"), table.find("to")):
        raise InputError(
            f"{table.name} does not say where each row leads from and to: {table.listing()}; "
            "name the columns with --from and --to"
        )


def _value_roles(table: DataTable, kinds: list[str]) -> list[str]:
    """The role of the column that holds the values, or the roles of their lower and upper ends."""
    for look in (table.columns.get, table.find):
        found = [kind for kind in kinds if look(kind) is not None]
        if len(found) == 1 and not table.columns.keys() & _BOUNDS.keys():
            return found
        if found:
            break
        if any(look(role) is not None for role in _BOUNDS) and None not in map(table.find, _BOUNDS):
            return list(_BOUNDS)
    options = "--rate" if kinds == ["rate"] else "--rate or --probability"
    raise InputError(
        f"{table.name} does not say which one column holds the values: {table.listing()}; "
        f"name it with {options}"
    )


def _kind_of_bounds(table: DataTable) -> str:
    words = table.title(table.columns["lower"]).casefold().replace("_", " ").split()
    kinds = {role for word in words for role in _NETWORK.roles(word)} & _EDGE_VALUES.keys()
    if len(kinds) != 1 or "failure" in words:
        raise InputError(
            f"{table.name} does not say what its lower and upper columns bound; "
            "head them 'lower rate' and 'upper rate', or 'lower reliability' and 'upper reliability'"
        )
    return kinds.pop()


def _cell_reader(table: DataTable, symbols: Iterable[sp.Symbol]) -> Callable[..., Quantity]:
    """A function that reads a row's value from one column, or from two as an interval, and checks it."""
    roles = [*_EDGE_VALUES, *_BOUNDS, "repair"]
    quantities = Quantities(table.numbers(roles), symbols)

    def read(row: Row, roles: list[str], check: Callable[[Any, str], sp.Expr]) -> Quantity:
        values = [
            table.read(row, role, quantities if len(roles) == 1 else quantities.formula) for role in roles
        ]
        with table.at(row, *roles):
            value = values[0] if len(values) == 1 else Interval(*values)
            for end in value if isinstance(value, Interval) else [value]:
                check(end, "the value")
        return value

    return read


def _rate(value: sp.Expr, name: str) -> sp.Expr:
    if any(symbol.name == "t" for symbol in value.free_symbols):
        raise InputError(f"the rate {value} depends on the time t, but must be constant")
    if value.is_negative:
        raise InputError(f"the rate {checks.shown(value)} is negative; write an interval as [lower, upper]")
    return checks.nonnegative(value, name)


def _mttf(value: sp.Expr, name: str) -> sp.Expr:
    if any(symbol.name == "t" for symbol in value.free_symbols):
        raise InputError(f"the MTTF {value} holds t, which is the time; give that symbol another name")
    return checks.positive(value, name)


def _warn(table: DataTable, row: Row, message: str) -> None:
    warnings.warn(f"{table.name}, row {row.number}: {message}", SymrelWarning, stacklevel=4)
