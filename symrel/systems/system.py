"""A system of parts that each work or have failed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.steps import recording
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.systems import assembly, lifetime, printing, signatures
from symrel.systems.assembly import Assembly, is_system
from symrel.systems.circuit import Circuit
from symrel.systems.coherence import is_coherent
from symrel.systems.compact import SystemProbability, compact, probability
from symrel.systems.compiler import compile_circuit
from symrel.systems.components import Component, Varying, as_part
from symrel.systems.cut_sets import MinimalSets
from symrel.systems.diagram import Diagram
from symrel.systems.formulas import record_sum
from symrel.systems.importance import importances
from symrel.systems.states import States, is_imprecise, needs_time

# Gives the literal for "the system works" from those of its parts.
Wiring = Callable[[Circuit, list[int]], int]

# Up to this many parts, clashing names are reported as the system is made, not when it is first used.
_CHECKED_AT_ONCE = 64


class System(Distribution):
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
    _holds_everywhere = True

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
        return importances(self, [self._place(part)], t, measure)[0]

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
            kinds = signatures.types_by_part(types, self._place, list(self.components))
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
                raise _unknown(name, named)
            replacements[id(named[name])] = type(named[name])(name, value)
        return finished(self._with(replacements))

    @cached_property
    def _assembly(self) -> Assembly:
        return Assembly(self)

    @property
    def _leaves(self) -> list[Component]:
        return self._assembly.leaves

    @cached_property
    def _diagram(self) -> Diagram:
        return compile_circuit(self._assembly.circuit, self._assembly.root)

    @cached_property
    def _cut_sets(self) -> MinimalSets:
        return MinimalSets(self._diagram, cuts=True)

    @cached_property
    def _path_sets(self) -> MinimalSets:
        return MinimalSets(self._diagram, cuts=False)

    @cached_property
    def _coherent(self) -> bool:
        return is_coherent(self._diagram)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {leaf.name: place for place, leaf in enumerate(self._leaves)}

    def _named(self, sets: list[tuple[int, ...]]) -> list[frozenset[str]]:
        names = list(self._places)
        return [frozenset(map(names.__getitem__, members)) for members in sets]

    def _place(self, part: Any) -> int:
        """Where a part, as a caller refers to it, is among the leaves."""
        names = [part.name] if isinstance(part, Component) else [part] if isinstance(part, str) else []
        if self.kind == "network" and not names:
            pair = isinstance(part, tuple) and len(part) == 2
            names = [str(part), *([f"{part[0]}-{part[1]}", f"{part[1]}-{part[0]}"] if pair else [])]
            names = names[:2] if self._layout["directed"] else names
        for name in names or ([str(part)] if isinstance(part, int) else []):
            if name in self._places:
                return self._places[name]
            if name in self._assembly.named:
                raise InputError(f"{name!r} is a house event, or holds named parts; ask about a basic part")
        if isinstance(part, Component | str | tuple):
            raise _unknown(names[0] if names else str(part), self._places)
        value = as_part(part, "the part")
        found = [place for place, leaf in enumerate(self._leaves) if leaf.part == value]
        if len(found) != 1:
            raise InputError(
                f"{part!r} is {len(found)} of the system's parts; name the one meant with Component"
            )
        return found[0]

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

    def _formulas(self) -> Iterable[Any]:
        return {id(leaf.part): leaf.part for leaf in self._leaves}.values()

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

    def _probability(self, outcome: bool, t: Any) -> Any:
        states = self._states(t)
        formula = partial(probability, self._diagram, outcome)
        if states.is_precise:
            result = formula(states.works, states.fails)
            if recording():
                record_sum(self._diagram, outcome, states.works, states.fails, result)
            return result
        return states.result(formula, (1 if outcome else -1) * self._coherent)

    def _states(self, t: Any) -> States:
        return States(self._leaves, t, signed_time=self._is_law(t) and not self._is_lifetime())

    def _require_coherent(self, what: str) -> None:
        if not self._coherent:
            raise InputError(
                f"{what} needs a coherent system, but through its 'not' or 'xor' gates a failure can mend "
                "this one; reliability(t) and unreliability(t) still give its state at a time"
            )

    @cached_property
    def _obstacle(self) -> str:
        """Why the system's parts give it no lifetime distribution, if they do not."""
        if not self._timed:
            return "its parts are probabilities; give them distributions, or ask for reliability()"
        for leaf in self._leaves:
            if isinstance(leaf.part, Varying):
                return f"{leaf.name!r} is a probability that varies, not a lifetime; ask for unreliability(t)"
            if is_imprecise(leaf.part):
                return f"{leaf.name!r} is imprecise; make it a symbol, and use bounds or extend on the result"
        return ""

    def _is_law(self, t: Any) -> bool:
        return t is not None and not self._obstacle and self._coherent

    def _require_lifetime(self) -> None:
        if self._obstacle:
            raise InputError(f"this system has no lifetime distribution: {self._obstacle}")
        self._require_coherent("a lifetime distribution")

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:  # type: ignore[override]
        """The least and the greatest life that the parts allow."""
        return lifetime.support(self._diagram, self._leaves)

    @cached_property
    def discrete(self) -> bool:  # type: ignore[override]
        """Whether every part's life is a whole number."""
        return all(getattr(part, "discrete", False) for part in self._formulas())

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        self._require_lifetime()
        return self._probability(True, t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        self._require_lifetime()
        return self._probability(False, t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete:
            return super()._pdf(t)
        if any(getattr(part, "discrete", False) for part in self._formulas()):
            raise InputError("this system mixes discrete lifetimes with other parts, so it has no density")
        x = self._variable(t)
        reliability = self._reliability(x)
        if isinstance(reliability, SystemProbability):
            states = self._states(t)
            densities = {id(part): part.pdf(t) for part in self._formulas() if needs_time(part)}
            moving = {
                i: densities[id(leaf.part)] for i, leaf in enumerate(self._leaves) if needs_time(leaf.part)
            }
            return compact(
                self._diagram, True, states.works, states.fails, [(tuple(moving), (*moving.values(),))]
            )
        factors = sp.Mul.make_args(reliability)
        if all(isinstance(factor, sp.exp) for factor in factors) and not t.is_number:
            hazard = sp.Add(*(-factor.args[0].diff(x) for factor in factors))
            return (hazard * reliability).subs(x, t)
        return super()._pdf(t)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        self._require_lifetime()
        if self.discrete or self.support != (0, sp.oo):
            return super()._moment(n)
        x = self._variable(n)
        return lifetime.moment(self._diagram, self._states(x).works, self._reliability(x), x, n)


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
        return as_part(leaf.part.subs(values, simultaneous=len(values) > 1), f"the part {leaf.name!r}")
    return as_part(leaf.part.subs(values), f"the part {leaf.name!r}")


def _order(max_order: object) -> int | None:
    return None if max_order is None else checks.whole(max_order, "max_order")


def _unknown(name: str, known: Iterable[str]) -> InputError:
    names = list(known)
    near = get_close_matches(name, names, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"its names include: {', '.join(names[:12]) or 'none'}"
    return InputError(f"the system has no part named {name!r}; {hint}")
