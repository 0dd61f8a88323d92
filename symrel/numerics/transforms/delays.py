"""A transform with factors exp(-d·s), multiplied out into a sum of delayed terms.

Each term's inverse is smooth, while their sum has a kink at every delay. Only the terms up to the time count.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import sympy as sp
from flint import acb

# The coefficient of each delay. Delays are integers, in a common unit.
DelaySeries = dict[int, acb]


def sums_up_to(delays: Iterable[int], horizon: int, most: int) -> list[int] | None:
    """All sums of the positive delays up to the horizon, 0 included; None if there are over `most`."""
    found = {0}
    for delay in delays:
        fresh = found
        while fresh := {x + delay for x in fresh if x + delay <= horizon} - found:
            found = found | fresh
            if len(found) > most:
                return None
    return sorted(found)


def free_parts(formula: sp.Expr, factors: Iterable[sp.Symbol]) -> list[sp.Expr] | None:
    """The largest parts that hold no delay factor; None unless the formula is rational in those."""
    factors, parts, stack, seen = set(factors), [], [formula], set()
    while stack:
        if (node := stack.pop()) in seen or node in factors:
            continue
        seen.add(node)
        if node.free_symbols.isdisjoint(factors):
            parts.append(node)
        elif node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            stack += [node.base] if node.is_Pow else node.args
        else:
            return None
    return parts


def expanded(formula: sp.Expr, known: dict[sp.Expr, DelaySeries], horizon: int) -> DelaySeries:
    """The formula's series, from those of its free parts and factors, to `horizon` past its first term."""
    if formula not in known:
        if formula.is_Pow:
            base = expanded(formula.base, known, horizon)
            parts = [base if formula.exp > 0 else _reciprocal(base, horizon)] * abs(int(formula.exp))
        else:
            parts = [expanded(part, known, horizon) for part in formula.args]
        known[formula] = reduce(_sum if formula.is_Add else lambda a, b: _product(a, b, horizon), parts)
    return known[formula]


def _sum(first: DelaySeries, second: Mapping[int, acb]) -> DelaySeries:
    return first | {
        delay: first[delay] + value if delay in first else value for delay, value in second.items()
    }


def _product(first: DelaySeries, second: DelaySeries, horizon: int) -> DelaySeries:
    found: DelaySeries = {}
    last = min(first) + min(second) + horizon
    for i, a in first.items():
        for j, b in second.items():
            if i + j <= last:
                found[i + j] = found.get(i + j, 0) + a * b
    return found


def _reciprocal(series: DelaySeries, horizon: int) -> DelaySeries:
    start = min(series)
    rest = {delay - start: value for delay, value in series.items() if delay != start}
    found = {0: 1 / series[start]}
    for delay in (sums_up_to(rest, horizon, 10**6) or [])[1:]:
        found[delay] = -found[0] * sum(
            value * found[delay - i] for i, value in rest.items() if delay - i in found
        )
    return {delay - start: value for delay, value in found.items()}
