"""Universal generating functions: the performance of a multi-state system from that of its parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact, exact
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.notation.frames import frame
from symrel.protocols import ExprLike, FuzzyLike, Substitution, SymbolLike
from symrel.systems.multistate import fuzzy, measures, tree
from symrel.systems.multistate import parts as ugf_parts
from symrel.systems.multistate.fuzzy import AnyUgfNode, FuzzyNode, FuzzyPart, UgfMeasure
from symrel.systems.multistate.plan import PlanLayout
from symrel.systems.multistate.tree import Operator, Part, UgfNode, as_formula
from symrel.uncertainty.bounding import read_ranges
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy
from symrel.uncertainty.interval import Interval, text

UgfMethod: TypeAlias = Literal["sharp", "endpoints"]
Demand: TypeAlias = "ExprLike | FuzzyNumber | Mapping[Any, ExprLike | FuzzyLike] | UGF"


class UGF(Displayed):
    """u(z) = Σ pᵢ·z^gᵢ: a part or system that performs at level gᵢ with probability pᵢ (Ushakov's method).

    `distribution` maps levels to probabilities. Both may be formulas, and probabilities may be Intervals or
    pairs. Both may be fuzzy numbers too, and each measure is then a fuzzy number, found cut by cut.
    Parts are independent, and a UGF used twice is two parts; one with a `name` is one shared part
    wherever it is used.

    With intervals, a measure is an Interval, by one of two methods. "sharp" is the true range over all
    distributions in the intervals that sum to 1; where only an enclosure can be afforded, it warns.
    "endpoints" multiplies like endpoints, as in (17) and (18) of Renu, Bisht and Singh.

    Parameters
    ----------
    distribution : dict
        The probability of each level.
    name : str, optional

    Raises
    ------
    InputError
        If the probabilities cannot sum to 1.

    Examples
    --------
    >>> import symrel as sr
    >>> u = sr.UGF({0: 0.1, 2: 0.9})
    >>> u.series(u).parallel(u, rule="sum")
    UGF(0.019 + 0.252*z**2 + 0.729*z**4)
    """

    def __init__(self, distribution: Mapping[Any, ExprLike | FuzzyLike], name: str | None = None) -> None:
        self._root: AnyUgfNode = fuzzy.from_table(distribution, name)

    @staticmethod
    def from_chain(
        chain: ugf_parts.StateProcess,
        levels: Mapping[Any, ExprLike] | Sequence[ExprLike],
        t: ExprLike | None = None,
        *,
        method: Literal["fixed", "varying", "comparison"] = "fixed",
        name: str | None = None,
        parameters: Mapping[Any, FuzzyLike | ExprLike] | None = None,
    ) -> UGF:
        """The part whose state follows a chain, at time t or else in the long run.

        `levels` gives each state's level: a dict, or a list in the order of `chain.states`. For an
        `IntervalMarkovChain`, "fixed" keeps its rates as unknowns that all parts made from it share, and the
        other methods give each level an interval.

        Parameters
        ----------
        chain : MarkovChain or IntervalMarkovChain
        levels : dict or list
        t : number or formula, optional
        method : {"fixed", "varying", "comparison"}
        name : str, optional
        parameters : dict, optional
            Fuzzy values for symbols in the rates. A symbol that several parts hold is one quantity.

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.MarkovChain({("up", "down"): 1, ("down", "up"): 9})
        >>> sr.UGF.from_chain(unit, {"up": 50, "down": 0})
        UGF(0.1 + 0.9*z**50)
        """
        part = ugf_parts.from_chain(chain, levels, t, method, name)
        if parameters is None:
            return _wrapped(part)
        if part.imprecise or part.ranges:
            raise InputError("give the intervals either in the chain or as parameters, not in both")
        values = read_ranges(sp.Tuple(*part.masses), parameters, as_fuzzy)
        return _wrapped(FuzzyPart(tuple(map(as_formula, part.levels)), part.masses, part.name, values))

    @staticmethod
    def parallel_series(
        branches: Iterable[Iterable[UGF]], *, rule: Literal["sum", "max"] | None = None
    ) -> UGF:
        """Branches in parallel, each a list of parts in series: the layout of Renu, Bisht and Singh.

        Parameters
        ----------
        branches : list of lists of UGF
        rule : {"sum", "max"}

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.5, 1: 0.5})
        >>> sr.UGF.parallel_series([[u] * 2] * 3, rule="max").reliability(1)
        37/64
        """
        rows = (
            [list(b) if isinstance(b, Iterable) else [b] for b in branches]
            if isinstance(branches, Iterable)
            else []
        )
        if not rows or not all(rows):
            raise InputError("the branches must be a list of lists of UGFs, and none of them may be empty")
        return UGF.parallel(*(UGF.series(*row) for row in rows), rule=rule)

    def series(self, *others: UGF) -> UGF:
        """The system that performs at the least of its parts' levels.

        Parameters
        ----------
        *others : UGF

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> u.series(u)
        UGF(0.19 + 0.81*z**2)
        """
        return _joined([self, *others], "min")

    def parallel(self, *others: UGF, rule: Literal["sum", "max"] | None = None) -> UGF:
        """The system whose level is the "sum" of its parts' levels, or their "max". State which.

        Parameters
        ----------
        *others : UGF
        rule : {"sum", "max"}

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> u.parallel(u, rule="max")
        UGF(0.01 + 0.99*z**2)
        """
        return _joined([self, *others], checks.choice(rule, "the keyword rule", ("sum", "max")))

    def combine(self, other: UGF, operator: Operator) -> UGF:
        """The system whose level is `operator(own level, other's level)`. It is given exact SymPy values.

        Parameters
        ----------
        other : UGF
        operator : callable
            With fuzzy levels, it must never fall as either level rises.

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> speed = sr.UGF({2: 0.5, 6: 0.5})
        >>> speed.combine(speed, lambda a, b: a * b / (a + b)).expected_performance()
        7/4
        """
        if not callable(operator):
            raise InputError(f"the operator must be a function of two levels, not {operator!r}")

        def applied(first: sp.Expr, second: sp.Expr) -> Any:
            try:
                return operator(first, second)
            except TypeError as error:
                raise InputError(
                    f"the operator fails on the levels {first} and {second} ({error}); "
                    "it must take two SymPy values, so use sympy.Min and sympy.Max on symbols"
                ) from error

        return _joined([self, other], applied)

    @property
    def levels(self) -> tuple[sp.Expr, ...]:
        """The levels that the structure can give, rising if they are numbers."""
        if isinstance(self._root, FuzzyNode):
            return tuple(fuzzy.levels_of(self._root))
        return tuple(as_formula(self._root.levels[k]) for k in measures.possible(self._layout))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the levels and the probabilities, but for unknowns that have a range."""
        return fuzzy.free_symbols(self._root)

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> UGF:
        """The UGF with values put in for symbols, given as a dict or as one symbol and its value.

        Parameters
        ----------
        values : dict, symbol or name
        value : number or formula, optional

        Returns
        -------
        UGF

        Examples
        --------
        >>> import symrel as sr
        >>> p = sr.symbols("p")
        >>> sr.UGF({0: 1 - p, 2: p}).subs({p: 0.9})
        UGF(0.1 + 0.9*z**2)
        """
        given: Any = values if value is None else {values: value}
        mapping = bind_exact(given, self.free_symbols)
        return _wrapped(fuzzy.substituted(self._root, mapping))

    def probabilities(self, method: UgfMethod = "sharp") -> dict[sp.Expr, Any]:
        """The probability of each of the `levels`.

        Parameters
        ----------
        method : {"sharp", "endpoints"}
            How intervals are combined; see `UGF`.

        Returns
        -------
        dict

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> u.probabilities()
        {0: 1/10, 2: 9/10}
        """
        if isinstance(self._root, FuzzyNode):
            return {level: self._mean(level, measures.equals, 1, method) for level in self.levels}
        return dict(zip(self.levels, measures.level_probabilities(self._layout, method), strict=True))

    def to_pandas(self, method: UgfMethod = "sharp") -> Any:
        """A DataFrame with a row for each level: its probability, or the two endpoints of that.

        Parameters
        ----------
        method : {"sharp", "endpoints"}
            How intervals are combined; see `UGF`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> list(u.to_pandas().columns)
        ['level', 'probability']
        """
        _crisp(self._root)
        return frame(
            {"level": level}
            | ({"lower": p.lower, "upper": p.upper} if isinstance(p, Interval) else {"probability": p})
            for level, p in self.probabilities(method).items()
        )

    def polynomial(self, z: sp.Symbol | None = None) -> sp.Expr:
        """Σ p·z^level as a SymPy formula, for precise probabilities. By default z is a positive symbol.

        Parameters
        ----------
        z : symbol, optional

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> u.polynomial()
        9*z**2/10 + 1/10
        """
        measures.require_precise(self._layout, "a polynomial", "use probabilities(), or latex to show it")
        base = sp.Symbol("z", positive=True) if z is None else exact(z, "z")
        return sp.Add(*(chance * base**level for level, chance in self.probabilities().items()))

    def reliability(self, demand: Demand, method: UgfMethod | Literal["area"] = "sharp") -> Any:
        """P(level ≥ demand). A random demand is a dict of probabilities or a UGF.

        If the parts are repaired, this is the availability at that demand: past failures do not count.

        Parameters
        ----------
        demand : number, formula, fuzzy number, dict or UGF
        method : {"sharp", "endpoints", "area"}
            See `UGF` for the first two. With "area", a state counts by the share of the area of the fuzzy
            number level - demand that lies right of 0 (Ding and Lisnianski).

        Returns
        -------
        sympy.Expr
            An Interval or a FuzzyNumber, if anything given is one.

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: (0.1, 0.2), 1: (0.8, 0.9)})
        >>> u.parallel(u, rule="max").reliability(demand=1)
        Interval(0.96, 0.99)
        """
        if checks.choice(method, "the method", ("sharp", "endpoints", "area")) == "area":
            return fuzzy.by_area(self._root, _demand_node(demand))
        return self._mean(demand, measures.meets, 1, method)

    def expected_performance(self, method: UgfMethod = "sharp") -> Any:
        """E(level).

        Parameters
        ----------
        method : {"sharp", "endpoints"}
            How intervals are combined; see `UGF`.

        Returns
        -------
        sympy.Expr
            An Interval or a FuzzyNumber, if anything given is one.

        Examples
        --------
        >>> import symrel as sr
        >>> u = sr.UGF({0: 0.1, 2: 0.9})
        >>> u.expected_performance()
        9/5
        """
        return self._mean(None, measures.level_itself, 1, method)

    def expected_deficiency(self, demand: Demand, method: UgfMethod = "sharp") -> Any:
        """E max(demand - level, 0): the demand that is not served.

        Parameters
        ----------
        demand : number, formula, fuzzy number, dict or UGF
        method : {"sharp", "endpoints"}
            How intervals are combined; see `UGF`.

        Returns
        -------
        sympy.Expr
            An Interval or a FuzzyNumber, if anything given is one.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.UGF({0: 0.1, 2: 0.9}).expected_deficiency({1: 0.5, 3: 0.5})
        13/20
        """
        return self._mean(demand, measures.shortfall, -1, method)

    def importance(self, part: UGF | str, demand: Demand) -> dict[sp.Expr, Any]:
        """Birnbaum's measure for each level of a part but its first: what it adds to the reliability.

        That is P(demand met | part at this level) - P(demand met | part at the level before). `part` is a
        name, or a UGF that stands in one place of the system.

        Parameters
        ----------
        part : UGF or str
        demand : number, formula, dict or UGF

        Returns
        -------
        dict
            The measure for each level.

        Raises
        ------
        InputError
            If the part is not in exactly one place, or probabilities are intervals or fuzzy.

        Examples
        --------
        >>> import symrel as sr
        >>> pump = sr.UGF({0: 0.1, 1: 0.2, 2: 0.7}, name="pump")
        >>> pump.parallel(sr.UGF({0: 0.4, 1: 0.6}), rule="sum").importance("pump", demand=2)
        {1: 3/5, 2: 2/5}
        """
        layout, (weights,) = self._against(demand, measures.meets)
        return measures.birnbaum(layout, weights, part._root if isinstance(part, UGF) else part)

    @cached_property
    def _layout(self) -> PlanLayout:
        return PlanLayout(_crisp(self._root))

    def _against(self, demand: Any, outcome: Operator) -> tuple[PlanLayout, list[list[sp.Expr]]]:
        if isinstance(demand, Mapping | UGF) or fuzzy.is_fuzzy(demand):
            return measures.against(self._layout, _crisp(_demand_node(demand)), outcome)
        is_unused = outcome is measures.level_itself
        return measures.against(
            self._layout, None if is_unused else checks.real(demand, "the demand"), outcome
        )

    def _mean(self, demand: Any, outcome: Operator, sense: int, method: str) -> Any:
        wanted = None if outcome is measures.level_itself else _demand_node(demand)
        if isinstance(self._root, FuzzyNode) or isinstance(wanted, FuzzyNode):
            checks.choice(method, "the method", ("sharp", "endpoints"))
            return UgfMeasure(self._root, wanted, outcome, sense, method)
        return measures.bounded(*self._against(demand, outcome), method, outcome is measures.meets)[0]

    def _map_formulas(self, function: Callable[[sp.Expr], Any]) -> UGF:
        if isinstance(self._root, FuzzyNode):
            return self.subs({x: exact(function(x)) for x in self.free_symbols})
        return _wrapped(ugf_parts.mapped(self._root, function))

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._root, FuzzyNode):
            return _wrapped, (self._root,)
        return _unpickled, (tree.flattened(self._root),)

    def __repr__(self) -> str:
        name = (
            f", name={self._root.name!r}"
            if isinstance(self._root, Part | FuzzyPart) and self._root.name
            else ""
        )
        if isinstance(self._root, FuzzyNode):
            return f"UGF({fuzzy.described(self._root, text, '{}*z**{}')}{name})"
        return f"UGF({measures.as_text(self._layout)}{name})"

    def _latex(self, printer: Any) -> str:
        if isinstance(self._root, FuzzyNode):
            shown = fuzzy.described(self._root, printer._print, r"{}\, z^{{{}}}")
            return shown if "z^" in shown else rf"u_{{\text{{{shown}}}}}(z)"
        return measures.as_latex(self._layout, printer)


def _demand_node(demand: Any) -> AnyUgfNode:
    if isinstance(demand, Mapping | UGF):
        return (demand if isinstance(demand, UGF) else UGF(demand))._root
    level = as_fuzzy(demand, "the demand") if fuzzy.is_fuzzy(demand) else checks.real(demand, "the demand")
    return fuzzy.from_table({level: 1}, None)


def _crisp(root: AnyUgfNode) -> UgfNode:
    if isinstance(root, FuzzyNode):
        raise InputError(
            "this needs values that are not fuzzy; write them as symbols, and pass the result to extend"
        )
    return root


def _wrapped(root: AnyUgfNode) -> UGF:
    ugf = object.__new__(UGF)
    ugf._root = root
    return ugf


def _unpickled(entries: Sequence[Any]) -> UGF:
    return _wrapped(tree.unflattened(entries))


def _joined(parts: Sequence[Any], operator: str | Operator) -> UGF:
    for part in parts:
        if not isinstance(part, UGF):
            raise InputError(
                f"a part of a multi-state system must be a UGF, not {part!r}; write UGF({{level: p, …}})"
            )
    return _wrapped(fuzzy.joined([part._root for part in parts], operator))
