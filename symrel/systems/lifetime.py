"""A system's state at a time and, when it is coherent and its parts have lifetimes, its own lifetime."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import shortened
from symrel.distributions.base import Distribution, Measure
from symrel.distributions.families.exponential import Exponential
from symrel.errors import InputError
from symrel.numerics.nodes import Quadrature
from symrel.systems.assembly import Assembly
from symrel.systems.bdd.coherence import is_coherent
from symrel.systems.bdd.compiler import compile_circuit
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.formulas import READABLE, conjunction, record_sum, written_slopes
from symrel.systems.bdd.node import SystemProbability, compact, probability
from symrel.systems.bdd.polynomials import is_usable, multiplied_out
from symrel.systems.components import Component, Varying
from symrel.systems.states import PartStates, is_imprecise, needs_time


class Lifetime(Distribution):
    """The side of a System that is a Distribution."""

    _holds_everywhere = True
    _assembly: Assembly
    # Whether some part depends on time.
    _timed: bool
    _last_states: PartStates | None = None

    @property
    def _leaves(self) -> list[Component]:
        return self._assembly.leaves

    @cached_property
    def _diagram(self) -> Diagram:
        return compile_circuit(self._assembly.circuit, self._assembly.root)

    @cached_property
    def _coherent(self) -> bool:
        return is_coherent(self._diagram)

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest life that the parts allow."""
        return _support(self._diagram, self._leaves)

    @cached_property
    def discrete(self) -> bool:  # type: ignore[override]
        """Whether every part's life is a whole number."""
        return all(getattr(part, "discrete", False) for part in self._formulas())

    def _formulas(self) -> Iterable[Any]:
        return {id(leaf.part): leaf.part for leaf in self._leaves}.values()

    def _states(self, t: Any) -> PartStates:
        """The parts' probabilities at t. Most measures ask twice, so the last answer is kept."""
        t, states = None if t is None else exact(t, "the time"), self._last_states
        if states is None or states.t != t or recording():
            signed = self._is_law(t) and not self._is_lifetime()
            states = self._last_states = PartStates(self._leaves, t, signed)
        return states

    def _probability(self, outcome: bool, t: Any) -> Any:
        states = self._states(t)
        formula = partial(probability, self._diagram, outcome)
        if not states.is_precise and self._coherent:
            return states.between_ends(formula, rising=outcome)
        result = formula(states.works, states.fails)
        if recording() and states.is_precise:
            record_sum(self._diagram, outcome, states.works, states.fails, result)
        return states.ranged(result)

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
    def _merged(self) -> Exponential | None:
        """A long series of exponential parts is one exponential, which spares a formula for each part."""
        self._require_lifetime()
        literals = conjunction(self._diagram, True) or []
        laws = [self._leaves[literal // 2 - 1].part for literal in literals if literal > 1]
        if len(laws) > READABLE.degree and all(isinstance(law, Exponential) for law in laws):
            return Exponential(rate=sp.Add(*(law.rate for law in laws)))
        return None

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._merged.reliability(t) if self._merged else self._probability(True, t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._merged.cdf(t) if self._merged else self._probability(False, t)

    def _require_constant_probabilities(self, t: sp.Expr) -> None:
        """A reliability formula that is passed as a probability would silently count as a constant."""
        time = t.free_symbols
        for leaf in self._leaves:
            if isinstance(leaf.part, sp.Expr) and leaf.part.free_symbols & time:
                raise InputError(
                    f"the part {leaf.name!r} is the probability {leaf.part}, which counts as constant but "
                    f"holds the time {t}; make it a lifetime with Distribution.from_cdf"
                )

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        self._require_constant_probabilities(t)
        if self._merged:
            return self._merged.pdf(t)
        if self.discrete:
            return super()._pdf(t)
        if any(getattr(part, "discrete", False) for part in self._formulas()):
            raise InputError("this system mixes discrete lifetimes with other parts, so it has no density")
        x = self._variable(t)
        reliability = self._reliability(x)
        if reliability.has(SystemProbability, sp.Integral):
            return self._weighted_densities(t, x)
        factors = sp.Mul.make_args(reliability)
        if all(isinstance(factor, sp.exp) for factor in factors) and not t.is_number:
            hazard = sp.Add(*(-factor.args[0].diff(x) for factor in factors))
            return (hazard * reliability).subs(x, t)
        return super()._pdf(t)

    def _weighted_densities(self, t: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The density as the sum of each part's, weighted by its Birnbaum importance."""
        densities = {id(part): part.pdf(t) for part in self._formulas() if needs_time(part)}
        # An infinite density may meet a weight of 0.
        if t.is_number and any(map(_may_be_pole, densities.values())):
            return sp.Limit(self._weighted_densities(x, x), x, t)
        states = self._states(t)
        timed = tuple(place for place, leaf in enumerate(self._leaves) if id(leaf.part) in densities)
        rates = tuple(densities[id(self._leaves[place].part)] for place in timed)
        weights = written_slopes(self._diagram, states.works, states.fails)
        if weights is None:
            return compact(self._diagram, True, states.works, states.fails, [(timed, rates)])
        return sp.Add(*(weights[place] * rate for place, rate in zip(timed, rates, strict=True)))

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        self._require_lifetime()
        return sp.S.Zero if formula == self._pdf else formula(sp.oo)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """∫ n xⁿ⁻¹ R(x) dx: term by term, if R multiplies out to a sum of bearable length."""
        if self._merged:
            return self._merged._moment(n)
        if self.discrete or self.support != (0, sp.oo):
            return super()._moment(n)
        x = self._variable(n)
        weight, span = n * x ** (n - 1), (x, 0, sp.oo)
        terms = multiplied_out(self._diagram, True, self._states(x).works)
        value = closed_integral(weight * terms, *span) if is_usable(terms) else None
        if not is_usable(value):
            return Quadrature(weight * self._reliability(x), span)
        # A sum of reciprocals is in its usual form already.
        value = value if value.is_rational_function() else shortened(value)
        if recording():
            definition, expanded = (
                sp.Integral(weight * each, span) for each in (self._reliability(x), terms)
            )
            record("multiply out the system's reliability", definition, expanded)
            record("integrate over the lifetime, term by term", expanded, value)
        return value

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        if not self.discrete:
            return super()._expectation(g, *beside)
        # By parts, since the probabilities of single values are differences that cancel.
        lower, upper = self.support
        return g(lower) + self._sum(lambda k: (g(k + 1) - g(k)) * self._reliability(k), lower, upper - 1)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        x = self._variable(s)
        if self._is_long(x) and self.support == (0, sp.oo):
            return 1 + s * Quadrature(sp.exp(s * x) * self._reliability(x), (x, 0, sp.oo))
        return super()._mgf(s)

    def _excess(self, t: sp.Expr) -> sp.Expr:
        self._require_constant_probabilities(t)
        x = self._variable(t)
        if self._is_early(t) == sp.false and self._is_long(x):
            return Quadrature(self.reliability(x), (x, t, self.support[1]))
        return super()._excess(t)

    def _is_long(self, x: sp.Symbol) -> bool:
        """Whether R, however short as written, has too many terms to integrate one by one."""
        if self._merged or self.discrete:
            return False
        return not is_usable(multiplied_out(self._diagram, True, self._states(x).works))


def _may_be_pole(density: sp.Expr) -> bool:
    """Whether a density at a point may be infinite for some values of its parameters."""
    return density.has(sp.oo, sp.Limit) or any(node.base == 0 for node in density.atoms(sp.Pow))


class _Life:
    """A time, under the arithmetic in which parts in series take the least and paths the greatest."""

    def __init__(self, time: sp.Expr) -> None:
        self.time = time

    def __add__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Max, -sp.oo))

    def __mul__(self, other: _Life) -> _Life:
        return _Life(_extreme(self.time, other.time, sp.Min, sp.oo))


def _extreme(first: sp.Expr, second: sp.Expr, choose: Any, neutral: sp.Expr) -> sp.Expr:
    if first == second or second is neutral:
        return first
    return second if first is neutral else choose(first, second)


def _support(diagram: Diagram, leaves: Sequence[Component]) -> tuple[sp.Expr, sp.Expr]:
    """The least and greatest life. A part that is a probability has failed from the start or never does."""
    distinct = {id(leaf.part): leaf.part for leaf in leaves}
    ends = {
        key: part.support if isinstance(part, Distribution) and needs_time(part) else (sp.S.Zero, sp.oo)
        for key, part in distinct.items()
    }
    found = []
    for side, widest in enumerate((sp.Min, sp.Max)):
        times = [ends[id(leaf.part)][side] for leaf in leaves]
        different = set(times) or {(sp.S.Zero, sp.oo)[side]}
        symbolic = sum(not time.is_number for time in different)
        if len(different) == 1 or not diagram.monotone or not diagram.relevant or symbolic > 3:
            found.append(widest(*different) if symbolic < 10 else _outermost(side, different))
        else:
            forever = _Life(sp.oo)
            lives = list(map(_Life, times))
            found.append(
                diagram.probability(True, lives, [forever] * len(lives), _Life(-sp.oo), forever).time
            )
    return found[0], found[1]


def _outermost(side: int, times: set[sp.Expr]) -> sp.Expr:
    return sp.oo if side else sp.S.Zero if all(time.is_nonnegative for time in times) else -sp.oo
