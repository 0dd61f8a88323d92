"""The measures of a system that depend on its structure alone: minimal sets and signatures."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.systems.bdd import signatures
from symrel.systems.components import PartLike, of_failure
from symrel.systems.lifetime import SystemLifetime
from symrel.systems.structure_function import StructureFunction


class StructuralMeasures(SystemLifetime):
    def minimal_cut_sets(self, max_order: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts whose failure alone fails the system.

        Parameters
        ----------
        max_order : int, optional
            Take only the sets with at most this many parts.

        Returns
        -------
        list of frozenset
            The sets of names, smallest first.

        Raises
        ------
        LimitError
            If there are more than a million.

        Examples
        --------
        >>> import symrel as sr
        >>> a, b, c = (sr.Component(name, 0.9) for name in "abc")
        >>> [sorted(cut) for cut in sr.series(a, sr.parallel(b, c)).minimal_cut_sets()]
        [['a'], ['b', 'c']]
        """
        return self._named(self._combinatorial("minimal cut sets").cut_sets.listed(_order(max_order)))

    def minimal_path_sets(self, max_order: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts whose working alone makes the system work.

        Parameters
        ----------
        max_order : int, optional
            Take only the sets with at most this many parts.

        Returns
        -------
        list of frozenset
            The sets of names, smallest first.

        Raises
        ------
        LimitError
            If there are more than a million.

        Examples
        --------
        >>> import symrel as sr
        >>> a, b, c = (sr.Component(name, 0.9) for name in "abc")
        >>> [sorted(path) for path in sr.series(a, sr.parallel(b, c)).minimal_path_sets()]
        [['a', 'b'], ['a', 'c']]
        """
        return self._named(self._combinatorial("minimal path sets").path_sets.listed(_order(max_order)))

    def count_minimal_cut_sets(self, max_order: int | None = None) -> int:
        """The number of minimal cut sets, found without listing them.

        Parameters
        ----------
        max_order : int, optional
            Take only the sets with at most this many parts.

        Returns
        -------
        int

        Examples
        --------
        >>> import symrel as sr
        >>> sr.k_of_n(20, 0.9, n=40).count_minimal_cut_sets()
        131282408400
        """
        return self._combinatorial("minimal cut sets").cut_sets.count(_order(max_order))

    def count_minimal_path_sets(self, max_order: int | None = None) -> int:
        """The number of minimal path sets, found without listing them.

        Parameters
        ----------
        max_order : int, optional
            Take only the sets with at most this many parts.

        Returns
        -------
        int

        Examples
        --------
        >>> import symrel as sr
        >>> sr.k_of_n(20, 0.9, n=40).count_minimal_path_sets()
        137846528820
        """
        return self._combinatorial("minimal path sets").path_sets.count(_order(max_order))

    def signature(self) -> tuple[sp.Rational, ...]:
        """The system's signature, for parts that are alike (Samaniego, 1985).

        Returns
        -------
        tuple
            Entry i is the probability that the i-th failure of a part fails the system.

        Raises
        ------
        InputError
            If the system is not coherent.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(0.9, sr.parallel(0.9, 0.9)).signature()
        (1/3, 2/3, 0)
        """
        self._combinatorial("signature").require_coherent("a signature")
        n = len(self._structure.leaves)
        works = signatures.survival_signature(self._structure.diagram, [0] * n)
        return tuple(works[k,] - works[k - 1,] for k in range(n, 0, -1))

    def survival_signature(
        self, types: Iterable[Iterable[PartLike]] | None = None
    ) -> dict[tuple[int, ...], Any]:
        """The survival signature, for parts of several types (Coolen and Coolen-Maturi, 2012).

        Parameters
        ----------
        types : list of lists of parts, optional
            The parts of each type. By default, parts with the same probability or the same distribution
            object are one type, and the types are in order of appearance.

        Returns
        -------
        dict
            From (l₁, …, lₖ) to the probability that the system works when just lⱼ parts of type j do.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(0.9, sr.parallel(0.9, 0.8)).survival_signature()[1, 1]
        1/2
        """
        self._combinatorial("signature")
        if types is None:
            numbers: dict[Hashable, int] = {}
            kinds = [
                numbers.setdefault((leaf.part, of_failure(leaf)), len(numbers))
                for leaf in self._structure.leaves
            ]
        else:
            kinds = signatures.types_by_part(types, self._place, self._names)
        return signatures.survival_signature(self._structure.diagram, kinds)

    def _combinatorial(self, what: str) -> StructureFunction:
        """The structure function, if its parts are the system's own, as `what` needs."""
        return self._structure

    def _place(self, part: Any) -> int:
        return self._structure.place(part)

    @property
    def _names(self) -> list[str]:
        return [leaf.name for leaf in self._structure.leaves]

    def _named(self, sets: list[tuple[int, ...]]) -> list[frozenset[str]]:
        names = self._names
        return [frozenset(map(names.__getitem__, members)) for members in sets]


def _order(max_order: object) -> int | None:
    return None if max_order is None else checks.whole(max_order, "max_order")
