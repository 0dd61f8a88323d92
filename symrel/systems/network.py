"""Networks that work while a source is connected to a target."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from symrel.errors import InputError
from symrel.protocols import supports
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.diagram import FALSE, TRUE, NodeTable
from symrel.systems.bdd.frontier import connection
from symrel.systems.components import PartLike, as_part
from symrel.systems.system import System, assembled

# The networkx attributes that hold a part, unless the caller names one.
_ATTRIBUTES = ("part", "reliability", "component", "distribution", "lifetime", "probability", "p")

Link = tuple[Hashable, Hashable, Any]


class NetworkxGraph(Protocol):
    def is_directed(self) -> bool: ...


def network(
    edges: Mapping[Any, PartLike | None] | Iterable[Sequence[object]] | NetworkxGraph,
    source: Hashable,
    target: Hashable,
    directed: bool | None = None,
    nodes: Mapping[Any, PartLike | None] | None = None,
    attribute: str | None = None,
) -> System:
    """A system that works while working edges and nodes connect a source to a target.

    The diagram comes from the frontier method of Sekine, Imai and Tani (1995), so the cost depends on the
    network's width and not on its number of paths.

    Parameters
    ----------
    edges : dict, list or networkx graph
        {(u, v): part}, or a list of (u, v, part) and (u, v). An edge with no part never fails.
    source, target : node
        The two nodes to connect.
    directed : bool, optional
        Whether an edge goes only from u to v. By default that holds only in a directed graph.
    nodes : dict, optional
        {node: part}, for the nodes that can fail.
    attribute : str, optional
        The attribute of a graph's edges and nodes that holds their parts: by default "part" or "reliability".

    Returns
    -------
    System

    Raises
    ------
    InputError
        If a node is not in the network, or nothing can fail.

    Examples
    --------
    >>> import symrel as sr
    >>> p = sr.symbols("p")
    >>> bridge = dict.fromkeys([("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")], p)
    >>> sr.network(bridge, "s", "t").reliability()
    2*p**5 - 5*p**4 + 2*p**3 + 2*p**2
    """
    if directed not in (None, True, False):
        raise InputError(f"directed must be True or False, not {directed!r}; give failing nodes as nodes=")
    if not isinstance(nodes, Mapping | None):
        raise InputError(f"nodes must be a dict from nodes to their parts, not {nodes!r}")
    failing: dict[Hashable, Any] = {}
    if supports(edges, NetworkxGraph):
        links, failing = _from_graph(edges, attribute)
        directed = edges.is_directed() if directed is None else directed
        if directed and not edges.is_directed():
            raise InputError("directed is True, but the graph's edges have no direction; use a DiGraph")
    else:
        links = _from_collection(edges)
    index = {node: None for link in links for node in link[:2]} | dict.fromkeys(failing)
    for role, node in (("source", source), ("target", target), *(("node", node) for node in nodes or ())):
        if not isinstance(node, Hashable) or node not in index:
            known = ", ".join(map(repr, list(index)[:12])) + (", …" if len(index) > 12 else "")
            raise InputError(f"the {role} {node!r} is not in the network, whose nodes are: {known or 'none'}")
    if source == target:
        raise InputError(f"the source and the target are both {source!r}; they must be two nodes")
    parts: list[Any] = []
    labels: dict[int, str] = {}

    def place(part: Any, label: str, kind: str) -> int | None:
        if part is None:
            return None
        labels[len(parts)] = label
        parts.append(as_part(part, f"the {kind} {label}"))
        return len(parts) - 1

    failing.update(nodes or {})
    layout = {
        "edges": tuple((u, v, place(part, f"{u}-{v}", "edge")) for u, v, part in links),
        "nodes": {node: place(part, str(node), "node") for node, part in failing.items() if part is not None},
        "source": source,
        "target": target,
        "directed": bool(directed),
    }
    if not parts:
        raise InputError(
            "nothing in the network can fail; give parts to edges, or pass nodes={node: part}. "
            "For a networkx graph, name the attribute that holds them with attribute="
        )
    return assembled("network", parts, _Connection(**layout), layout, labels)  # type: ignore[arg-type]


def _from_collection(edges: Any) -> list[Link]:
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise InputError(f"edges must be a dict {{(u, v): part}}, a list or a networkx graph, not {edges!r}")
    links = []
    for edge in edges:
        sizes = (2,) if isinstance(edges, Mapping) else (2, 3)
        if not (isinstance(edge, tuple | list) and len(edge) in sizes) or not all(
            isinstance(node, Hashable) for node in edge[:2]
        ):
            raise InputError(f"an edge must be a pair of nodes (u, v), not {edge!r}")
        part = edges[edge] if isinstance(edges, Mapping) else edge[2] if len(edge) == 3 else None
        links.append((edge[0], edge[1], part))
    return links


def _from_graph(graph: Any, attribute: str | None) -> tuple[list[Link], dict[Hashable, Any]]:
    edges, nodes = list(graph.edges(data=True)), list(graph.nodes(data=True))
    present = {key for *_, data in edges + nodes for key in data}
    found = [key for key in (_ATTRIBUTES if attribute is None else [attribute]) if key in present]
    if len(found) > 1:
        raise InputError(f"the graph has the attributes {found}; say which holds the parts with attribute=")
    if attribute is not None and not found:
        raise InputError(
            f"no edge or node has the attribute {attribute!r}; there are {sorted(map(str, present))}"
        )
    key = found[0] if found else None
    return [(u, v, data.get(key)) for u, v, data in edges], {node: data.get(key) for node, data in nodes}


@dataclass(frozen=True, eq=False)
class _Connection:
    """Wires a network into a circuit. Edges and nodes refer to their parts by position."""

    edges: tuple[tuple[Hashable, Hashable, int | None], ...]
    nodes: dict[Hashable, int]
    source: Hashable
    target: Hashable
    directed: bool

    @cached_property
    def _solved(self) -> tuple[NodeTable | bool, list[int]]:
        number = {self.source: 0, self.target: 1}
        ends = [
            (number.setdefault(u, len(number)), number.setdefault(v, len(number))) for u, v, _ in self.edges
        ]
        nodes = {number[node]: place for node, place in self.nodes.items() if number.get(node, 0) > 1}
        edges = {index: place for index, (_, _, place) in enumerate(self.edges) if place is not None}
        table, inputs = connection(ends, set(edges), set(nodes), self.directed)
        return table, [(nodes if kind == "node" else edges)[index] for kind, index in inputs]

    def __call__(self, circuit: Circuit, inputs: list[int]) -> int:
        table, places = self._solved
        if isinstance(table, bool):
            connected = TRUE if table else FALSE
        else:
            connected = circuit.apply(table, [inputs[place] for place in places])
        ends = [inputs[self.nodes[node]] for node in (self.source, self.target) if node in self.nodes]
        return circuit.all_of([*ends, connected])
