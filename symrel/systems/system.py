"""A system of parts that each work or have failed."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from symrel.algebra.powers import put
from symrel.distributions.base import Distribution
from symrel.distributions.interface import replaced
from symrel.errors import InputError
from symrel.protocols import ExprLike
from symrel.systems import assembly, printing
from symrel.systems.assembly import Wiring, census, composite
from symrel.systems.combinatorics import StructuralMeasures
from symrel.systems.components import Component, PartLike, as_part, refilled
from symrel.systems.importance import ImportanceMeasure, importances
from symrel.systems.lifetime import structure_function
from symrel.systems.repair.availability import AvailabilityMeasures
from symrel.systems.structure_function import StructureFunction

# Up to this many parts, clashing names are reported as the system is made, not when it is first used.
_CHECKED_AT_ONCE = 64


class System(StructuralMeasures, AvailabilityMeasures):
    """What `series`, `parallel`, `k_of_n`, `network` and the others return.

    R(t) is the probability that the structure function is true, with parts that fail independently.
    It is summed over a binary decision diagram (Rauzy, 1993), so shared parts are exact. A system of
    lifetimes is a Distribution with all its measures. `kind`, `parts` and `layout` say how it was built.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam = sr.symbols("t lambda")
    >>> X = sr.Exponential(rate=lam)
    >>> sr.parallel(X, X).reliability(t), sr.parallel(X, X).mttf()
    (2*exp(-lambda*t) - exp(-2*lambda*t), 3/(2*lambda))
    """

    def __init__(self) -> None:
        raise InputError("make a System with series, parallel, k_of_n, network or from_paths")

    @property
    def components(self) -> dict[str, Component]:
        """The independent parts by name. Bare parts are "#1", "#2", …, and a network's edges "u-v"."""
        return {leaf.name: leaf for leaf in self._structure.leaves}

    def reliability(self, t: ExprLike | None = None) -> Any:
        """The probability that the system works at t; with repairable parts, that it has not yet failed.

        Parameters
        ----------
        t : number or formula, optional
            The time. Leave it out when the parts are probabilities.

        Returns
        -------
        formula
            With Intervals or fuzzy numbers among the parts, the true range, of that kind.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(0.9, 0.8).reliability()
        49/50
        """
        return super().reliability(t) if self._has_lifetime_at(t) else self._structure.probability(True, t)

    def unreliability(self, t: ExprLike | None = None) -> Any:
        """1 - `reliability`. It is summed directly, so a small value keeps its digits.

        Parameters
        ----------
        t : number or formula, optional
            The time. Leave it out when the parts are probabilities.

        Returns
        -------
        formula
            With Intervals or fuzzy numbers among the parts, the true range, of that kind.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(0.9, 0.8).unreliability()
        1/50
        """
        return super().cdf(t) if self._has_lifetime_at(t) else self._structure.probability(False, t)

    def importance(
        self, part: PartLike | Hashable, t: ExprLike | None = None, measure: ImportanceMeasure = "birnbaum"
    ) -> Any:
        """How much a part matters (Rausand and Høyland, 2004, chapter 5).

        Q is the system's unreliability and q the part's, or their unavailabilities if parts are repairable.
        Q₁ and Q₀ are the values of Q when the part has failed and when it works.

        Parameters
        ----------
        part : Component, name, edge (u, v), or a bare part that is used once
            The part. In a dynamic tree, a dynamic module is one part, with its gate's name.
        t : number or formula, optional
            The time. Leave it out for probabilities, or for the long run of repairable parts.
        measure : str
            - "birnbaum": Q₁ - Q₀
            - "criticality": (Q₁ - Q₀) q / Q
            - "fussell_vesely": P(a minimal cut set that holds the part has failed) / Q
            - "diagnostic": q Q₁ / Q
            - "risk_achievement_worth" or "raw": Q₁ / Q
            - "risk_reduction_worth" or "rrw": Q / Q₀
            - "barlow_proschan": P(the part's failure is the one that fails the system), given a failure
              by t if there is a t. Failures at one instant count as coming in a random order. If no part
              has a lifetime, it is the structural form, in which all are alike.

        Returns
        -------
        formula
            With Intervals or fuzzy numbers among the parts, the true range, of that kind.

        Raises
        ------
        InputError
            If the part is not found, or the measure needs a coherent system and this is not one.

        Examples
        --------
        >>> import symrel as sr
        >>> p, r = sr.symbols("p r")
        >>> sr.parallel(sr.Component("pump", p), r).importance("pump")
        1 - r
        """
        return importances(self._weighable, [self._place(part)], t, measure)[0]

    def importances(
        self, t: ExprLike | None = None, measure: ImportanceMeasure = "birnbaum"
    ) -> dict[str, Any]:
        """`importance` for every part. They share one reverse pass over the diagram.

        Parameters
        ----------
        t : number or formula, optional
            The time, as for `importance`.
        measure : str
            One of the measures of `importance`.

        Returns
        -------
        dict
            From each part's name to its importance.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(0.9, 0.8).importances()
        {'#1': 4/5, '#2': 9/10}
        """
        found = importances(self._weighable, range(len(self._structure.leaves)), t, measure)
        return dict(zip(self._names, found, strict=True))

    def replace(self, parts: Mapping[Any, PartLike]) -> Any:
        """The system with new values for some Components or Events.

        Parameters
        ----------
        parts : dict
            From Components, or their names, to what they are to hold.

        Returns
        -------
        System

        Raises
        ------
        InputError
            If the system has no part of that name.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(sr.Component("pump", 0.9), 0.5).replace({"pump": sr.symbols("p")}).reliability()
        p/2
        """
        changed = self._replacements(parts, self._structure.named)
        return _finished(self._with({id(old): new for old, new in changed}))

    def _has_lifetime_at(self, t: ExprLike | None) -> bool:
        if not census(self).repairable:
            return self._structure.is_lifetime_at(t)
        if t is None:
            raise InputError("with repairable parts, give reliability a time, or ask for availability()")
        return True

    def _replacements(self, parts: object, named: Mapping[str, Component]) -> Iterator[tuple[Any, Any]]:
        if not isinstance(parts, Mapping):
            raise InputError(f"replace takes a dict from names to new values, not {parts!r}")
        for key, value in parts.items():
            name = key.name if isinstance(key, Component) else str(key)
            if name not in named:
                raise assembly.unknown(name, named)
            yield named[name], refilled(named[name], value)

    @property
    def _weighable(self) -> StructureFunction:
        """The structure function, if its parts have an importance."""
        return self._combinatorial("importance of a part")

    def _with(self, replacements: dict[int, Any]) -> System:
        """The system with some objects replaced. It keeps the diagram if the structure is the same."""
        system = assembly.rebuilt(self, replacements)
        if self._is_solved() and system is not self:
            old, new = self._structure, structure_function(system)
            if (old.root, old.circuit.nodes) == (new.root, new.circuit.nodes):
                new.diagram = old.diagram
        return system

    def _is_solved(self) -> bool:
        return "_structure" in vars(self) and "diagram" in vars(self._structure)

    def _with_values(self, values: Sequence[Any]) -> System:
        return self._with(
            {id(leaf.part): value for leaf, value in zip(self._structure.leaves, values, strict=True)}
        )

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> System:
        replacements = {}
        for key, leaf in self._structure.distinct.items():
            if (part := substituted(leaf.part, mapping)) is not leaf.part:
                replacements[key] = as_part(part, f"the part {leaf.name!r}")
        system = self._with(replacements)
        return system if census(system).fuzzy is None else _finished(system)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = {"_diagram": self._structure.diagram} if self._is_solved() else None
        return assembly.unpacked, (assembly.packed(self),), kept

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state:
            self._structure.diagram = state["_diagram"]

    def __repr__(self) -> str:
        return printing.text(self)

    def _latex(self, printer: Any) -> str:
        return printing.latex(self, printer)


def assembled(
    kind: str, parts: Sequence[Any], wiring: Wiring, layout: Any = (), labels: Any = None, cls: type = System
) -> Any:
    """A new system from checked parts."""
    return _finished(composite(cls, kind, parts, wiring, layout, labels))


def _finished(system: System) -> Any:
    """The system, with its names checked. A part with a fuzzy lifetime makes the whole one too."""
    size, _, _, plain, fuzzy, _ = census(system)
    if fuzzy is not None:
        return fuzzy._in_system(
            system._with_values, [leaf.part for leaf in structure_function(system).leaves]
        )
    if size <= max(_CHECKED_AT_ONCE, len(system.parts)) and not plain:
        structure_function(system)
    return system


def substituted(part: Any, mapping: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """What a Component holds, with symbols replaced; the same object if it has none of them."""
    if not (values := {symbol: mapping[symbol] for symbol in part.free_symbols if symbol in mapping}):
        return part
    if isinstance(part, Distribution):
        return replaced(part, values)
    return put(part, values) if isinstance(part, sp.Expr) else part.subs(values)
