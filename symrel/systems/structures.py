"""Series, parallel, k-out-of-n and other ways to join parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.errors import InputError
from symrel.protocols import ExprLike
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.diagram import FALSE, TRUE
from symrel.systems.bdd.frontier import sweep
from symrel.systems.components import Component, PartLike, as_part
from symrel.systems.like_parts import like_parts
from symrel.systems.system import System, assembled
from symrel.uncertainty.interval import Interval


def series(*parts: PartLike | Iterable[PartLike], n: ExprLike | None = None) -> System:
    """A system that works while all its parts do: R = ∏ Rᵢ (Barlow and Proschan, 1975, chapter 2).

    Parameters
    ----------
    *parts : Distribution, probability, Component, Repairable or system
        The parts, or one list of them. A bare part that is given twice is two independent parts.
    n : int or formula, optional
        Take n independent copies of the one part that is given. It may be a symbol.

    Returns
    -------
    System

    Examples
    --------
    >>> import symrel as sr
    >>> a, b, n = sr.symbols("a b n")
    >>> sr.series(sr.Exponential(rate=a), sr.Exponential(rate=b)).mttf()
    1/(a + b)
    >>> sr.series(sr.Exponential(rate=a), n=n).mttf()
    1/(a*n)
    """
    if n is not None:
        return like_parts("series", n, _single(parts, "series"), n)
    return assembled("series", _spread(parts, "series"), Circuit.all_of)


def parallel(*parts: PartLike | Iterable[PartLike], n: ExprLike | None = None) -> System:
    """A system that works while any of its parts does: 1 - R = ∏ (1 - Rᵢ).

    All parts run from the start; see `standby` for spares that wait.

    Parameters
    ----------
    *parts : Distribution, probability, Component, Repairable or system
        The parts, or one list of them. A bare part that is given twice is two independent parts.
    n : int or formula, optional
        Take n independent copies of the one part that is given. It may be a symbol.

    Returns
    -------
    System

    Examples
    --------
    >>> import symrel as sr
    >>> sr.parallel(sr.Interval(0.5, 0.9), sr.Interval(0.5, 0.9)).reliability()
    Interval(0.75, 0.99)
    >>> lam, n = sr.symbols("lambda n")
    >>> sr.parallel(sr.Exponential(rate=lam), n=n).mttf()
    harmonic(n)/lambda
    """
    if n is not None:
        return like_parts("parallel", 1, _single(parts, "parallel"), n)
    return assembled("parallel", _spread(parts, "parallel"), Circuit.any_of)


def k_of_n(k: ExprLike, parts: PartLike | Iterable[PartLike], *, n: ExprLike | None = None) -> System:
    """A system that works while at least k of its parts do.

    For n like parts, R = Σ C(n, j) pʲ (1 - p)ⁿ⁻ʲ over j ≥ k (Barlow and Proschan, 1975, chapter 2).

    Parameters
    ----------
    k : int or formula
        How many parts must work. With `n`, it may be a symbol.
    parts : list of parts, or one part
        The parts, which may differ; with `n`, the one part of which there are n independent copies.
    n : int or formula, optional
        The number of copies. It may be a symbol.

    Returns
    -------
    System

    Raises
    ------
    InputError
        If k is above the number of parts.

    Examples
    --------
    >>> import symrel as sr
    >>> p, lam, k, n = sr.symbols("p lambda k n")
    >>> sr.k_of_n(2, [p, p, p]).reliability()
    -2*p**3 + 3*p**2
    >>> sr.k_of_n(k, sr.Exponential(rate=lam), n=n).mttf()
    (harmonic(n) - harmonic(k - 1))/lambda
    """
    if n is not None:
        return like_parts("k_of_n", k, _single((parts,), "k_of_n"), n)
    members = read_parts(parts, "k_of_n")
    if exact(k, "k").free_symbols:
        raise InputError(f"k is the formula {k}, which needs parts that are alike: write k_of_n(k, X, n=n)")
    k = _threshold(k, len(members))
    return assembled("k_of_n", members, partial(Circuit.at_least, k=k), {"k": k})


def consecutive_k_of_n(
    k: int, parts: Iterable[PartLike], rule: Literal["fail", "work"] = "fail", circular: bool = False
) -> System:
    """Parts in a line or a ring, where k neighbours decide (Chiang and Niu, 1981).

    Parameters
    ----------
    k : int
        The number of neighbours.
    parts : list of parts
        The parts, in their order.
    rule : {"fail", "work"}
        "fail" is the :F system, which fails once k neighbours have failed. "work" is the :G system,
        which works while some k neighbours work.
    circular : bool
        Whether the last part is a neighbour of the first.

    Returns
    -------
    System

    Examples
    --------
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
    """A system that works while all the parts of some path do.

    Parameters
    ----------
    paths : list of lists of parts
        The paths, which need not be minimal. Make a part that lies on several a Component: a bare
        distribution or probability, a symbol included, is a new independent part each time.

    Returns
    -------
    System

    Examples
    --------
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


def _single(parts: tuple[Any, ...], where: str) -> Any:
    if len(parts) != 1 or _is_collection(parts[0]):
        raise InputError(f"with n=, {where} takes the one part that is copied, and not a list of parts")
    return parts[0]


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
