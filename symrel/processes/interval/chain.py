"""Continuous-time Markov chains whose rates are known only as intervals."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, get_args

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import find_symbol
from symrel.algebra.powers import put
from symrel.algebra.steps import unrecorded
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.processes.interval.derivation import bound_steps
from symrel.processes.interval.measures import StateProbability, range_of
from symrel.processes.markov import arguments
from symrel.processes.markov.arguments import InitialLike, StatesLike
from symrel.processes.markov.chain import MarkovChain, flow_of
from symrel.processes.markov.measures import Reward
from symrel.protocols import ExprLike, IntervalLike, Substitution, SymbolLike
from symrel.uncertainty.interval import Interval, as_interval

RateModel = Literal["fixed", "varying", "comparison"]
_FINEST = sp.Rational(1, 10**11)
_RELIABILITY = Reward("R", "the reliability", {}, until_failure=True)
_UNRELIABILITY = Reward("F", "the probability of failure", {})
_MTTF = Reward("MTTF", "the mean time to failure", {}, until_failure=True)


class IntervalMarkovChain(arguments.StateModel):
    """A chain as for `MarkovChain`, but a rate may be an Interval or a pair. Each result is an Interval.

    Each interval is an unknown of its own. For an unknown that several rates share, write the rates with a
    symbol and give its interval in `ranges`. The `method` of a measure says what is assumed of the rates:

    - "fixed": they are constants. The result is the true range, exact or within the relative `tolerance`.
    - "varying": each may change at any time, on its own. The result is the envelope of the imprecise chain,
      computed within `tolerance`. It needs numbers.
    - "comparison": equations (5) and (8) of Renu, Bisht and Singh, in closed form. Inflows take one end and
      outflows the other, so the bounds are safe but drift out of [0, 1]; a number that does gets a warning.

    Parameters
    ----------
    transitions : dict
        The rates by (from, to): numbers, formulas, Intervals or pairs.
    initial : state, dict or list, optional
        The state at time 0, or the probabilities of the states. By default it is the first state.
    states : list, optional
        All states, in order.
    ranges : dict, optional
        The interval of each symbol that is an unknown constant.

    Raises
    ------
    InputError
        If a rate can be negative.

    Examples
    --------
    >>> import symrel as sr
    >>> lam = sr.symbols("lambda")
    >>> rates = {(2, 1): 2 * lam, (1, 0): lam, (1, 2): (1, 2)}
    >>> pair = sr.IntervalMarkovChain(rates, ranges={lam: (0.1, 0.2)})
    >>> pair.time_to_failure(up=[2, 1]).mttf()
    Interval(20, 115)
    """

    def __init__(
        self,
        transitions: Mapping[Any, ExprLike | IntervalLike],
        initial: InitialLike = None,
        *,
        states: Iterable[Hashable] | None = None,
        ranges: Mapping[Any, IntervalLike] | None = None,
    ) -> None:
        if not isinstance(transitions, Mapping):
            raise InputError(
                f"the transitions must be a dict like {{(2, 1): (0.1, 0.2)}}, not {transitions!r}"
            )
        known, self._rates = arguments.read_transitions(transitions, states, _read_rate)
        self._shared = _read_ranges(ranges, self._rates)
        self._ranges, precise = dict(self._shared), {}
        for (source, target), rate in self._rates.items():
            if isinstance(rate, Interval):
                unknown = sp.Dummy(f"q_{known.number(source)}_{known.number(target)}", positive=True)
                self._ranges[unknown], rate = rate, unknown
            elif (least := range_of(rate, self._shared).lower).is_negative:
                raise InputError(
                    f"the rate from {source!r} to {target!r}, {rate}, can fall to {checks.shown(least)}; "
                    "narrow the ranges so that it is never negative"
                )
            precise[source, target] = rate
        self._chain = MarkovChain(precise, initial, states=known.names)
        ends = (end for interval in self._ranges.values() for end in interval)
        settled = sp.Tuple(*self.initial.values(), *ends).free_symbols
        if clash := settled & self._shared.keys():
            raise InputError(
                f"{min(clash, key=str)} has a range, so it may occur only in rates, "
                "not in an interval's end or an initial probability"
            )

    @property
    def transitions(self) -> Mapping[tuple[Hashable, Hashable], sp.Expr | Interval]:
        """The rates by (from, to): Intervals, and formulas for those that are precise or shared."""
        return MappingProxyType(self._rates)

    @property
    def ranges(self) -> Mapping[sp.Symbol, Interval]:
        """The intervals of the shared unknowns."""
        return MappingProxyType(self._shared)

    @property
    def initial(self) -> dict[Hashable, sp.Expr]:
        """The initial probabilities that are not 0."""
        return self._chain.initial

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that results can hold: all but those with a range."""
        ends = (interval.free_symbols for interval in self._ranges.values())
        return (self._chain.free_symbols - self._ranges.keys()).union(*ends)

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> IntervalMarkovChain:
        """The chain with values put in for symbols. An unknown that gets a value loses its range.

        Parameters
        ----------
        values : dict or symbol
            The values by symbol or name, or one symbol.
        value : number or formula, optional
            The value of that one symbol.

        Returns
        -------
        IntervalMarkovChain

        Examples
        --------
        >>> import symrel as sr
        >>> sr.IntervalMarkovChain({(1, 0): (1, sr.symbols("b"))}).subs({"b": 2})
        IntervalMarkovChain({(1, 0): Interval(1, 2)}, initial=1)
        """
        mapping = arguments.given_values(values, value, self.free_symbols | set(self._shared))

        def replaced(table: Mapping[Any, Any]) -> dict[Any, Any]:
            return {
                key: x.subs(mapping) if isinstance(x, Interval) else put(x, mapping)
                for key, x in table.items()
            }

        rates = replaced(self._rates)
        left = set().union(*(rate.free_symbols for rate in rates.values())) - mapping.keys()
        ranges = {x: interval for x, interval in replaced(self._shared).items() if x in left}
        return IntervalMarkovChain(rates, replaced(self.initial), states=self.states, ranges=ranges)

    def probability(
        self, state: Hashable, t: ExprLike, method: RateModel = "fixed", *, tolerance: ExprLike = 1e-9
    ) -> Interval:
        """Bounds on the probability of being in a state at time t.

        Parameters
        ----------
        state : hashable
        t : number or formula
        method : {"fixed", "varying", "comparison"}
            What is assumed of the rates; see `IntervalMarkovChain`.
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> t, a, b = sr.symbols("t a b")
        >>> sr.IntervalMarkovChain({("up", "down"): (a, b)}).probability("up", t)
        Interval(exp(-b*t), exp(-a*t))
        """
        self._states.number(state)
        return self._bound(self._in([state]), Reward("P", "the probability", {}), t, method, tolerance)

    def availability(
        self,
        up: StatesLike,
        t: ExprLike | None = None,
        method: RateModel = "fixed",
        *,
        tolerance: ExprLike = 1e-9,
    ) -> Interval:
        """Bounds on the probability of being in one of the `up` states.

        Parameters
        ----------
        up : list of states
        t : number or formula, optional
            The time. Without it, the result is for the long run, and the method must be "fixed".
        method : {"fixed", "varying", "comparison"}
            What is assumed of the rates; see `IntervalMarkovChain`.
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.IntervalMarkovChain({("up", "down"): (1, 2), ("down", "up"): (8, 9)})
        >>> unit.availability(["up"])
        Interval(0.8, 0.9)
        """
        return self._bound(self._in(up), Reward("A", "the availability", {}), t, method, tolerance)

    def steady_state(self, *, tolerance: ExprLike = 1e-9) -> dict[Hashable, Interval]:
        """The range of each state's long-run probability, over fixed rates.

        Parameters
        ----------
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        dict
            An Interval for each state.

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.IntervalMarkovChain({("up", "down"): (1, 2), ("down", "up"): (8, 9)})
        >>> unit.steady_state()
        {'up': Interval(0.8, 0.9), 'down': Interval(0.1, 0.2)}
        """
        return {state: self.probability(state, sp.oo, tolerance=tolerance) for state in self.states}

    def time_to_failure(self, up: StatesLike) -> IntervalFailureTime:
        """The time until the chain first leaves the `up` states.

        Parameters
        ----------
        up : list of states

        Returns
        -------
        IntervalFailureTime
            It has `reliability`, `unreliability` and `mttf`.

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.IntervalMarkovChain({("up", "down"): (1, 2), ("down", "up"): (8, 9)})
        >>> unit.time_to_failure(["up"]).mttf()
        Interval(0.5, 1)
        """
        return IntervalFailureTime(self, self._states.subset(up))

    def comparison_generators(self) -> tuple[sp.ImmutableSparseMatrix, sp.ImmutableSparseMatrix]:
        """The matrices A of the comparison equations p' = pA.

        Returns
        -------
        tuple of two matrices
            The lower, equation (5) of Renu, Bisht and Singh, and the upper, their equation (8).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.IntervalMarkovChain({("up", "down"): (1, 2)}).comparison_generators()[0].tolist()
        [[-2, 1], [0, 0]]
        """
        event = self._in([])
        return event.bounding_flow(1).matrix(), event.bounding_flow(-1).matrix()

    def _with_unknowns(self) -> tuple[MarkovChain, Mapping[sp.Symbol, Interval]]:
        """The chain with a symbol for each unknown, and their ranges."""
        return self._chain, self._ranges

    @cached_property
    def _states(self) -> arguments.States:  # type: ignore[override]
        return arguments.States(self._chain.states)

    def _in(self, states: StatesLike) -> StateProbability:
        return StateProbability(flow_of(self._chain), self._states.indicator(states), self._ranges)

    def _bound(
        self, event: StateProbability, name: Reward, t: ExprLike, method: str, tolerance: ExprLike
    ) -> Interval:
        checks.choice(method, "the method", get_args(RateModel))
        t = arguments.moment_in_time(t, self.free_symbols | set(self._shared))
        accuracy = _tolerance(tolerance)
        if t.free_symbols & self._shared.keys():
            raise InputError(f"the time {t} holds an unknown rate; give a time that is known")
        if t is sp.oo and method != "fixed":
            raise InputError(
                f'method="{method}" needs a finite time; the long run is bounded by method="fixed"'
            )
        bound_steps(event, name, t, method)
        with unrecorded():
            if method == "comparison":
                return event.comparison(t)
            return event.fixed(t, accuracy) if method == "fixed" else event.varying(t, accuracy)

    def __repr__(self) -> str:
        return self._described(flow_of(self._chain).start, f", ranges={self._shared}" * bool(self._shared))

    def _latex(self, printer: Any) -> str:
        ranges = (rf",\ {printer._print(x)} \in {printer._print(each)}" for x, each in self._shared.items())
        return super()._latex(printer) + "".join(ranges)


class IntervalFailureTime(Displayed):
    """The time until a chain with interval rates first leaves its up states. Later repairs do not count."""

    def __init__(self, chain: IntervalMarkovChain, up: list[int]) -> None:
        self._chain, self._up = chain, [chain.states[i] for i in up]
        # All down states become one, which is never left.
        flow, down = flow_of(chain._chain), len(up)
        stopped = flow.within(up).with_sink()
        if failed := sp.Add(*(flow.start[i] for i in flow.start.keys() - set(up))):
            stopped = replace(stopped, start=stopped.start | {down: failed})
        self._working = StateProbability(stopped, dict.fromkeys(range(down), sp.S.One), chain._ranges)
        self._failed = StateProbability(stopped, {down: sp.S.One}, chain._ranges)

    def reliability(
        self, t: ExprLike, method: RateModel = "fixed", *, tolerance: ExprLike = 1e-9
    ) -> Interval:
        """Bounds on the probability of no failure by time t.

        Parameters
        ----------
        t : number or formula
        method : {"fixed", "varying", "comparison"}
            What is assumed of the rates; see `IntervalMarkovChain`.
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> life = sr.IntervalMarkovChain({("up", "down"): (1, 2)}).time_to_failure(["up"])
        >>> life.reliability(t)
        Interval(exp(-2*t), exp(-t))
        """
        return self._chain._bound(
            self._working, _RELIABILITY, checks.nonnegative(t, "the time"), method, tolerance
        )

    def unreliability(
        self, t: ExprLike, method: RateModel = "fixed", *, tolerance: ExprLike = 1e-9
    ) -> Interval:
        """Bounds on the probability of a failure by time t. A small value keeps its digits.

        Parameters
        ----------
        t : number or formula
        method : {"fixed", "varying", "comparison"}
            What is assumed of the rates; see `IntervalMarkovChain`.
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> life = sr.IntervalMarkovChain({("up", "down"): (1, 2)}).time_to_failure(["up"])
        >>> life.unreliability(t)
        Interval(1 - exp(-t), 1 - exp(-2*t))
        """
        return self._chain._bound(
            self._failed, _UNRELIABILITY, checks.nonnegative(t, "the time"), method, tolerance
        )

    def mttf(self, *, tolerance: ExprLike = 1e-9) -> Interval:
        """The range of the mean time to failure over fixed rates.

        Parameters
        ----------
        tolerance : float
            The relative accuracy of an endpoint that is not exact.

        Returns
        -------
        Interval
            An endpoint is oo if failure is not certain.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.IntervalMarkovChain({("up", "down"): (0, 2)}).time_to_failure(["up"]).mttf()
        Interval(0.5, oo)
        """
        bound_steps(self._working, _MTTF, None, "fixed")
        with unrecorded():
            return self._working.fixed_total_time(_tolerance(tolerance))

    def __repr__(self) -> str:
        return f"{self._chain!r}.time_to_failure(up={self._up!r})"

    def _latex(self, printer: Any) -> str:
        return arguments.typeset_exit(self._up)


def _read_rate(value: Any, name: str) -> Any:
    interval = as_interval(value, name)
    name = f"each end of {name}" if interval.width != 0 else name
    lower, upper = (arguments.rate(end, name) for end in interval)
    return lower if lower == upper else interval


def _read_ranges(ranges: Any, rates: Mapping[Any, Any]) -> dict[sp.Symbol, Interval]:
    if ranges is None:
        return {}
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges must be a dict from symbols or their names to intervals, not {ranges!r}")
    known = set().union(*(rate.free_symbols for rate in rates.values()))
    found = {find_symbol(key, known): as_interval(x, f"the range of {key}") for key, x in ranges.items()}
    for x, interval in found.items():
        for end in interval:
            (checks.nonnegative if x.is_nonnegative else checks.real)(end, f"each end of the range of {x}")
    return found


def _tolerance(value: Any) -> float:
    tolerance = checks.positive(value, "the tolerance")
    if not (tolerance.is_Rational and _FINEST <= tolerance < 1):
        raise InputError(
            f"the tolerance must be a number from 1e-11 to below 1, not {checks.shown(tolerance)}"
        )
    return float(tolerance)
