"""A system of parts that each work or have failed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.systems import assembly, printing
from symrel.systems.assembly import Assembly, is_system
from symrel.systems.bdd import signatures
from symrel.systems.bdd.circuit import Circuit
from symrel.systems.bdd.cut_sets import MinimalSets
from symrel.systems.components import Component, as_part
from symrel.systems.importance import importances
from symrel.systems.lifetime import Lifetime
from symrel.systems.states import is_imprecise, needs_time

# Gives the literal for "the system works" from those of its parts.
Wiring = Callable[[Circuit, list[int]], int]

# Up to this many parts, clashing names are reported as the system is made, not when it is first used.
_CHECKED_AT_ONCE = 64


class System(Lifetime):
    """What `series`, `parallel`, `k_of_n`, `network` and the others return.

    R(t) is the probability that the structure function is true, with parts that fail independently.
    It is summed over a binary decision diagram (Rauzy, 1993), so shared parts are exact. A system of
    lifetimes is a Distribution with all its measures. `kind`, `parts` and `layout` say how it was built.

    >>> import symrel as sr
    >>> t, lam = sr.symbols("t lambda")
    >>> X = sr.Exponential(rate=lam)
    >>> sr.parallel(X, X).reliability(t), sr.parallel(X, X).mttf()
    (2*exp(-lambda*t) - exp(-2*lambda*t), 3/(2*lambda))
    """

    kind: str
    parts: tuple[Any, ...]

    def __init__(self) -> None:
        raise InputError("make a System with series, parallel, k_of_n, network or from_paths")

    def _set(
        self,
        kind: str,
        parts: tuple[Any, ...],
        wiring: Wiring,
        layout: Mapping[str, Any],
        labels: dict[int, str],
    ) -> None:
        self.kind, self.parts, self._wiring, self._layout, self._labels = (
            kind,
            parts,
            wiring,
            dict(layout),
            labels,
        )
        # These facts pass up from the parts, so that building on a system never walks it again.
        self._count = self._bare = 0
        self._timed, self._plain, self._fuzzy = False, True, None
        for part in parts:
            named = isinstance(part, Component)
            value = part.part if named else part
            if is_system(value):
                count, bare, plain, fuzzy = value._count, value._bare, value._plain, value._fuzzy
            else:
                fuzzy = value if hasattr(value, "_in_system") else None
                count, bare, plain = 1, 1, fuzzy is None and not is_imprecise(value)
            self._count += count
            self._bare += 0 if named else bare
            self._timed = self._timed or needs_time(value)
            self._plain = self._plain and plain and not named
            self._fuzzy = fuzzy if self._fuzzy is None else self._fuzzy

    @property
    def layout(self) -> Mapping[str, Any]:
        """What joins the parts: `k`, the `paths`, or `edges` and `nodes`. Parts are given by position."""
        return MappingProxyType(self._layout)

    @property
    def components(self) -> dict[str, Component]:
        """The independent parts by name. Bare parts are "#1", "#2", …, and a network's edges "u-v"."""
        return {leaf.name: leaf for leaf in self._leaves}

    def reliability(self, t: Any = None) -> Any:
        """P(the system works at t). Leave t out when the parts are probabilities.

        With Intervals or fuzzy numbers among the parts, the result is the true range, of that kind.
        """
        return super().reliability(t) if self._is_law(t) else self._probability(True, t)

    def unreliability(self, t: Any = None) -> Any:
        """P(the system has failed at t). It is summed directly, so a small value keeps its digits."""
        return super().cdf(t) if self._is_law(t) else self._probability(False, t)

    def importance(self, part: Any, t: Any = None, measure: str = "birnbaum") -> Any:
        """How much a part matters: a Component, its name, an edge (u, v), or a bare part that is used once.

        With Q the system's unreliability, q the part's, and Q₁ and Q₀ the value of Q when the part has
        failed and when it works (Rausand and Høyland, 2004, chapter 5), the measures are:

        - "birnbaum": Q₁ - Q₀
        - "criticality": (Q₁ - Q₀) q / Q
        - "fussell_vesely": P(a minimal cut set that holds the part has failed) / Q
        - "diagnostic": q Q₁ / Q
        - "risk_achievement_worth" or "raw": Q₁ / Q
        - "risk_reduction_worth" or "rrw": Q / Q₀
        - "barlow_proschan": P(the part's failure is the one that fails the system), given a failure by
          t if there is a t. For parts with no lifetime, its structural form, in which all are alike.

        >>> import symrel as sr
        >>> p, r = sr.symbols("p r")
        >>> sr.parallel(sr.Component("pump", p), r).importance("pump")
        1 - r
        """
        return importances(self, [self._assembly.place(part)], t, measure)[0]

    def importances(self, t: Any = None, measure: str = "birnbaum") -> dict[str, Any]:
        """`importance` for every part, by name. They share one reverse pass over the diagram."""
        return dict(
            zip(self.components, importances(self, range(len(self._leaves)), t, measure), strict=True)
        )

    def minimal_cut_sets(self, max_order: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts whose failure alone fails the system, smallest first, by name.

        >>> import symrel as sr
        >>> a, b, c = (sr.Component(name, 0.9) for name in "abc")
        >>> [sorted(cut) for cut in sr.series(a, sr.parallel(b, c)).minimal_cut_sets()]
        [['a'], ['b', 'c']]
        """
        return self._named(self._cut_sets.listed(_order(max_order)))

    def minimal_path_sets(self, max_order: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts whose working alone makes the system work, smallest first, by name."""
        return self._named(self._path_sets.listed(_order(max_order)))

    def count_minimal_cut_sets(self, max_order: int | None = None) -> int:
        """How many minimal cut sets there are, or have at most `max_order` parts, without listing them."""
        return self._cut_sets.count(_order(max_order))

    def count_minimal_path_sets(self, max_order: int | None = None) -> int:
        """How many minimal path sets there are, or have at most `max_order` parts, without listing them."""
        return self._path_sets.count(_order(max_order))

    def signature(self) -> tuple[sp.Rational, ...]:
        """Entry i is P(the i-th failure of a part fails the system), for parts alike (Samaniego, 1985).

        >>> import symrel as sr
        >>> sr.series(0.9, sr.parallel(0.9, 0.9)).signature()
        (1/3, 2/3, 0)
        """
        self._require_coherent("a signature")
        n = len(self._leaves)
        works = signatures.survival_signature(self._diagram, [0] * n)
        return tuple(works[k,] - works[k - 1,] for k in range(n, 0, -1))

    def survival_signature(self, types: Iterable[Iterable[Any]] | None = None) -> dict[tuple[int, ...], Any]:
        """{(l₁, …, lₖ): P(the system works | just lⱼ parts of type j work)} (Coolen and Coolen-Maturi, 2012).

        `types` lists the parts of each type. By default, parts with the same probability or the same
        distribution object are one type, and types are in order of appearance.

        >>> import symrel as sr
        >>> sr.series(0.9, sr.parallel(0.9, 0.8)).survival_signature()[1, 1]
        1/2
        """
        if types is None:
            numbers: dict[Hashable, int] = {}
            kinds = [numbers.setdefault((leaf.part, leaf._of_failure), len(numbers)) for leaf in self._leaves]
        else:
            kinds = signatures.types_by_part(types, self._assembly.place, list(self.components))
        return signatures.survival_signature(self._diagram, kinds)

    def replace(self, parts: Mapping[Any, Any]) -> Any:
        """The system with new values for some Components or events, which are given as such or by name.

        >>> import symrel as sr
        >>> sr.series(sr.Component("pump", 0.9), 0.5).replace({"pump": sr.symbols("p")}).reliability()
        p/2
        """
        if not isinstance(parts, Mapping):
            raise InputError(f"replace takes a dict from names to new values, not {parts!r}")
        named, replacements = self._assembly.named, {}
        for key, value in parts.items():
            name = key.name if isinstance(key, Component) else str(key)
            if name not in named:
                raise assembly.unknown(name, named)
            replacements[id(named[name])] = type(named[name])(name, value)
        return finished(self._with(replacements))

    @cached_property
    def _assembly(self) -> Assembly:  # type: ignore[override]
        return Assembly(self)

    @cached_property
    def _cut_sets(self) -> MinimalSets:
        return MinimalSets(self._diagram, cuts=True)

    @cached_property
    def _path_sets(self) -> MinimalSets:
        return MinimalSets(self._diagram, cuts=False)

    def _named(self, sets: list[tuple[int, ...]]) -> list[frozenset[str]]:
        names = list(self.components)
        return [frozenset(map(names.__getitem__, members)) for members in sets]

    def _with(self, replacements: dict[int, Any]) -> System:
        """The system with some objects replaced. It keeps the diagram if the structure is the same."""
        system = assembly.rebuilt(self, replacements)
        if "_diagram" in vars(self) and system is not self:
            old, new = self._assembly, system._assembly
            if (old.root, old.circuit.nodes) == (new.root, new.circuit.nodes):
                system._diagram = self._diagram
        return system

    def _with_values(self, values: Sequence[Any]) -> System:
        return self._with({id(leaf.part): value for leaf, value in zip(self._leaves, values, strict=True)})

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> System:
        replacements = {}
        for key, leaf in {id(leaf.part): leaf for leaf in self._leaves}.items():
            if values := {symbol: mapping[symbol] for symbol in leaf.part.free_symbols if symbol in mapping}:
                replacements[key] = _substituted(leaf, values)
        return self._with(replacements)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = {name: value for name, value in vars(self).items() if name == "_diagram"}
        return assembly.unpacked, (assembly.packed(self),), kept

    def __repr__(self) -> str:
        return printing.text(self)

    def _latex(self, printer: Any) -> str:
        return printing.latex(self, printer)


def assembled(
    kind: str,
    parts: Sequence[Any],
    wiring: Wiring,
    layout: Mapping[str, Any] | None = None,
    labels: dict[int, str] | None = None,
) -> Any:
    """A new system from checked parts."""
    system = object.__new__(System)
    system._set(kind, tuple(parts), wiring, layout or {}, labels or {})
    return finished(system)


def finished(system: System) -> Any:
    """The system, with its names checked. A part with a fuzzy lifetime makes the whole one too."""
    if system._fuzzy is not None:
        return system._fuzzy._in_system(system._with_values, [leaf.part for leaf in system._leaves])
    if system._count <= max(_CHECKED_AT_ONCE, len(system.parts)) and not system._plain:
        _ = system._assembly
    return system


def _substituted(leaf: Component, values: dict[sp.Symbol, sp.Expr]) -> Any:
    if isinstance(leaf.part, Distribution):
        return leaf.part._replace(values)
    if isinstance(leaf.part, sp.Expr):
        return as_part(put(leaf.part, values), f"the part {leaf.name!r}")
    return as_part(leaf.part.subs(values), f"the part {leaf.name!r}")


def _order(max_order: object) -> int | None:
    return None if max_order is None else checks.whole(max_order, "max_order")
