"""Survival signatures, read off the reliability polynomial."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import sympy as sp
from flint import fmpz_mpoly_ctx, fmpz_poly

from symrel.errors import InputError, LimitError
from symrel.systems.bdd.diagram import Diagram

MAX_ENTRIES = 200_000
_MAX_WORK = 10**8


def types_by_part(types: Any, place: Callable[[Any], int], names: Sequence[str]) -> list[int]:
    """The number of each part's type, from lists of the parts of each type."""
    groups = list(
        types.values() if isinstance(types, Mapping) else types if isinstance(types, Iterable) else [types]
    )
    kinds: dict[int, int] = {}
    for kind, group in enumerate(groups):
        members = [] if isinstance(group, str) or not isinstance(group, Iterable) else list(map(place, group))
        if not members:
            raise InputError(f"each type must be a list of parts that is not empty, not {group!r}")
        for member in members:
            if kinds.setdefault(member, kind) != kind:
                raise InputError(f"the part {names[member]!r} is in two types; keep it in one")
    missing = [name for member, name in enumerate(names) if member not in kinds]
    if missing:
        raise InputError(f"every part needs a type, but none is given for {', '.join(missing[:12])}")
    return [kinds[member] for member in range(len(names))]


def survival_signature(diagram: Diagram, types: Sequence[int]) -> dict[tuple[int, ...], sp.Rational]:
    """P(the system works | so many parts of each type work). `types` numbers each part's type from 0."""
    sizes = [types.count(kind) for kind in range(max(types, default=0) + 1)]
    entries = math.prod(size + 1 for size in sizes)
    below, work = [1] * (1 + diagram.parts), 0
    for table, inputs in diagram.modules:
        below.append(sum(below[literal >> 1] for literal in inputs))
        work += len(table) * min(entries, (below[-1] + 1) ** min(len(sizes), 20))
    if entries > MAX_ENTRIES or work > _MAX_WORK:
        raise LimitError(
            f"the signature has {entries:,} entries and takes {work:,} steps; the limits are "
            f"{MAX_ENTRIES:,} entries and {_MAX_WORK:,} steps. Use fewer types or a smaller system"
        )
    ring = fmpz_mpoly_ctx.get(("x", len(sizes)))
    variables = ring.gens()
    works = [variables[kind] for kind in types]
    polynomial = diagram.probability(True, works, [1 - x for x in works], ring.constant(0), ring.constant(1))
    counts = {tuple(map(int, powers)): c for powers, c in polynomial.terms()}
    for axis, size in enumerate(sizes):
        lines: dict[tuple[int, ...], list[int]] = {}
        for powers, c in counts.items():
            others = powers[:axis] + powers[axis + 1 :]
            if others not in lines:
                lines[others] = [0] * (size + 1)
            lines[others][size - powers[axis]] = c
        # Σ aⱼ pʲ = Σ Nₗ pˡ (1 - p)ᵐ⁻ˡ, and a shift by 1 turns the reversed aⱼ into the reversed counts Nₗ.
        counts = {
            (*others[:axis], size - place, *others[axis:]): c
            for others, line in lines.items()
            for place, c in enumerate(fmpz_poly(line)(fmpz_poly([1, 1])).coeffs())
        }
    states = [(fmpz_poly([1, 1]) ** size).coeffs() for size in sizes]
    return {
        working: sp.Rational(
            int(counts.get(working, 0)),
            int(math.prod(row[k] for row, k in zip(states, working, strict=True))),
        )
        for working in product(*(range(size + 1) for size in sizes))
    }
