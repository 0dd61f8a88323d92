"""Give each symbol of a formula a name that no other has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

import sympy as sp

from symrel.notation.names import Name, parse_name


def nodes(roots: Iterable[sp.Basic]) -> Counter[sp.Basic]:
    """Each distinct node, children first, with how many other nodes hold it. Shared parts are seen once."""
    uses: Counter[sp.Basic] = Counter()

    def visit(node: sp.Basic) -> None:
        if node not in uses:
            for child in _children(node):
                visit(child)
        uses[node] += 1

    for root in roots:
        visit(root)
    return uses


def _children(node: sp.Basic) -> Sequence[sp.Basic]:
    if isinstance(node, sp.RootSum):
        return [over_roots(node), node.fun]
    return [] if isinstance(node, sp.CRootOf) else [arg for arg in node.args if isinstance(arg, sp.Basic)]


def over_roots(node: sp.RootSum) -> sp.Expr:
    """The polynomial of a sum over roots, in the variable of its summand."""
    return node.poly.as_expr(node.fun.variables[0])


def distinct_names(roots: Sequence[sp.Basic]) -> dict[sp.Symbol, Name]:
    """Free symbols keep their names. A Dummy or bound variable whose name is taken gets another."""
    symbols = [node for node in nodes(roots) if node.is_Symbol and isinstance(node, sp.Symbol)]
    keys = Counter(parse_name(symbol.name).key for symbol in symbols)
    free = set(symbols) if len(keys) == len(symbols) else set().union(*(root.free_symbols for root in roots))
    names: dict[sp.Symbol, Name] = {}
    taken: set[str] = set()
    for symbol in sorted(
        symbols, key=lambda s: (s not in free, s.is_Dummy, s.name != parse_name(s.name).key)
    ):
        name = parse_name(symbol.name)
        if (symbol.is_Dummy and symbol.name.startswith(("Dummy_", "_"))) or name.key in taken:
            if symbol in free and not symbol.is_Dummy:
                name = name if name.key == symbol.name else Name(symbol.name)
            else:
                name = next(n for n in _spare(symbol) if n.key not in taken and n.key not in keys)
        names[symbol] = name
        taken.add(name.key)
    return names


def _spare(symbol: sp.Symbol) -> Iterator[Name]:
    letters = "kjimn" if symbol.is_integer else "uvwxyz"
    return map(parse_name, chain(letters, (f"{letters[0]}_{number}" for number in count(1))))
