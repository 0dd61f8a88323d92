"""Series, parallel, k-out-of-n and other ways to join parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal

import sympy as sp

from symrel.algebra import checks
from symrel.errors import InputError
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.diagram import FALSE, TRUE
from symrel.systems.bdd.frontier import sweep
from symrel.systems.components import Component, PartLike, as_part
from symrel.systems.system import System, assembled
from symrel.uncertainty.interval import Interval


def series(*parts: PartLike | Iterable[PartLike]) -> System:
    """A system that works while all its parts do: R = ∏ Rᵢ for independent parts.

    A part is a distribution, a probability of working, a Component or a system; one list of parts
    will do as well. A bare distribution or probability given twice is two independent parts.
    Source: Barlow and Proschan (1975), chapter 2.

    >>> import symrel as sr
    >>> a, b = sr.symbols("a b")
    >>> sr.series(sr.Exponential(rate=a), sr.Exponential(rate=b)).mttf()
    1/(a + b)
    """
    return assembled("series", _spread(parts, "series"), Circuit.all_of)


def parallel(*parts: PartLike | Iterable[PartLike]) -> System:
    """A system that works while any of its parts does: 1 - R = ∏ (1 - Rᵢ) for independent parts.

    All parts run from the start; see `standby` for spares that wait. Parts are given as for `series`.
    Source: Barlow and Proschan (1975), chapter 2.

    >>> import symrel as sr
    >>> sr.parallel(sr.Interval(0.5, 0.9), sr.Interval(0.5, 0.9)).reliability()
    Interval(0.75, 0.99)
    """
    return assembled("parallel", _spread(parts, "parallel"), Circuit.any_of)


def k_of_n(k: int, parts: Iterable[PartLike]) -> System:
    """A system that works while at least `k` of its parts do. The parts may differ.

    For n identical independent parts, R = Σ C(n, j) pʲ (1 - p)ⁿ⁻ʲ over j ≥ k.
    Source: Barlow and Proschan (1975), chapter 2.

    >>> import symrel as sr
    >>> p = sr.symbols("p")
    >>> sr.k_of_n(2, [p, p, p]).reliability()
    -2*p**3 + 3*p**2
    """
    members = read_parts(parts, "k_of_n")
    k = _threshold(k, len(members))
    return assembled("k_of_n", members, partial(Circuit.at_least, k=k), {"k": k})


def consecutive_k_of_n(
    k: int, parts: Iterable[PartLike], rule: Literal["fail", "work"] = "fail", circular: bool = False
) -> System:
    """Parts in a line, or a ring, that fail as a system once `k` neighbours have failed.

    That is the consecutive k-out-of-n:F system of Chiang and Niu (1981). With `rule="work"` it is the
    :G system, which works while some `k` neighbours work.

    >>> import symrel as sr
    >>> p = sr.symbols("p")
    >>> sr.consecutive_k_of_n(2, [p, p, p]).reliability()
    -p**3 + p**2 + p
    """
    members = read_parts(parts, "consecutive_k_of_n")
    layout: dict[str, Any] = {
        "k": _threshold(k, len(members)),
        "rule": checks.choice(rule, "rule", ("fail", "work")),
        "circular": bool(circular),
    }
    return assembled("consecutive_k_of_n", members, partial(_runs, **layout), layout)


def from_paths(paths: Iterable[Iterable[PartLike]]) -> System:
    """A system that works while all the parts of some path do. The paths need not be minimal.

    Make a part that lies on several paths a Component: a bare distribution or probability, a symbol
    included, is a new independent part each time. Source: Barlow and Proschan (1975), chapter 1.

    >>> import symrel as sr
    >>> pump, left, right = (sr.Component(name, 0.9) for name in ("pump", "left", "right"))
    >>> sr.from_paths([[pump, left], [pump, right]]).reliability()
    891/1000
    """
    if not _is_collection(paths):
        raise InputError(f"paths must be a list of lists of parts, not {paths!r}")
    members: list[Any] = []
    places: dict[Component, int] = {}
    routes = []
    for number, path in enumerate(paths, 1):
        route = []
        for part in read_parts(path, f"path {number}"):
            route.append(
                places.setdefault(part, len(members)) if isinstance(part, Component) else len(members)
            )
            if route[-1] == len(members):
                members.append(part)
        routes.append(tuple(route))
    if not routes:
        raise InputError("from_paths needs at least one path")
    return assembled("paths", members, partial(_any_path, paths=tuple(routes)), {"paths": tuple(routes)})


def read_parts(parts: Any, where: str) -> list[Any]:
    """The checked parts of a collection that is not empty."""
    if not _is_collection(parts):
        raise InputError(f"{where} needs a list of parts, such as [X, X, X], not {parts!r}")
    members = [as_part(part, f"part {number} of {where}") for number, part in enumerate(parts, 1)]
    if not members:
        raise InputError(f"{where} needs at least one part")
    return members


def _is_collection(value: object) -> bool:
    single = (
        isinstance(value, str | bytes | Mapping | Interval | sp.Interval) or getattr(value, "ndim", 1) == 0
    )
    return isinstance(value, Iterable) and not single


def _spread(parts: tuple[Any, ...], where: str) -> list[Any]:
    return read_parts(parts[0] if len(parts) == 1 and _is_collection(parts[0]) else parts, where)


def _threshold(k: object, n: int) -> int:
    needed = checks.whole(k, "k", 1)
    if needed > n:
        raise InputError(f"k is {needed}, but there are only {n} parts; k must lie between 1 and {n}")
    return needed


def _any_path(circuit: Circuit, inputs: list[int], paths: tuple[tuple[int, ...], ...]) -> int:
    return circuit.any_of([circuit.all_of([inputs[place] for place in path]) for path in paths])


def _runs(circuit: Circuit, inputs: list[int], k: int, rule: str, circular: bool) -> int:
    def step(state: tuple[int | None, int], last: bool = False) -> tuple[Any, Any]:
        """A state is the length of the opening run, once that has ended, and of the present one."""
        opening, run = state
        joined = run + 1 + ((opening or 0) if last else 0)
        return joined >= k or (opening, run + 1), (run if opening is None else opening, 0)

    table = sweep((None if circular else 0, 0), [*[step] * (len(inputs) - 1), partial(step, last=True)])
    if isinstance(table, bool):
        return TRUE if table else FALSE
    flip = int(rule == "fail")
    return circuit.apply(table, [literal ^ flip for literal in inputs]) ^ flip
