"""Semi-Markov models in discrete time, whose tables may change with the clock."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Literal

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.steps import recording, unrecorded
from symrel.algebra.tidying import tidy
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.processes.markov import arguments
from symrel.processes.markov.arguments import InitialLike, StatesLike, TableLike
from symrel.processes.semi_markov import derivation
from symrel.processes.semi_markov.arguments import entry, read_states
from symrel.processes.semi_markov.envelope import long_run_average
from symrel.processes.semi_markov.expectations import Choice, Entry, Expectations
from symrel.processes.semi_markov.kernel import JumpKernel
from symrel.protocols import ExprLike, FuzzyLike
from symrel.uncertainty.vertexwise import Vertexwise

_NO, _YES = ("payoff", sp.S.Zero), ("payoff", sp.S.One)
DurationsLike = Mapping[Any, object] | Iterable[object] | Distribution | int


class SemiMarkov(arguments.StateModel):
    """A process that, on entering state i at time s, picks its next state j with probability pᵢⱼ(s), and
    goes there after x = 1, 2, … steps with probability fᵢⱼ(x). After Praba, Sujatha and Srikrishna.

    With every duration 1, the default, it is a Markov chain in discrete time. Entries are numbers, formulas
    or fuzzy numbers. With fuzzy entries, the α-cut of a result is its range when each row may be any
    distribution within its entries' α-cuts, anew at each jump.

    Parameters
    ----------
    transitions : dict, matrix or function
        The probabilities as {(i, j): p} or a matrix; a state with no entries is never left. A function
        gives the table for each start time s.
    durations : table, dict or function
        One table, or a dict of tables by pair or by state, or a function of s that gives either. A table is
        a list of the probabilities of 1, 2, … steps, a dict {steps: probability}, a fixed number of steps,
        or a discrete distribution.
    initial : state, dict or list, optional
        The state at time 0, or the probabilities of the states. By default it is the first state.
    states : list, optional
        All states, in order.
    arithmetic : {"extension", "vertexwise"}
        "vertexwise" gives the paper's `Vertexwise` triples instead of ranges.
    check_rows : bool
        False admits rows that are not distributions.
    staying : dict, optional
        Each state's Sᵢ, in place of the one from the durations. It needs `check_rows=False`.

    Raises
    ------
    InputError
        If a row is not a distribution, or a duration is missing.

    Examples
    --------
    >>> import symrel as sr
    >>> model = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": [0.1, 0.3, 0.6], "down": 1})
    >>> model.transition_probability("up", "down", 0, 3)
    61/100
    """

    def __init__(
        self,
        transitions: TableLike | Callable[[int], TableLike],
        durations: DurationsLike | Callable[[int], DurationsLike] = 1,
        initial: InitialLike = None,
        *,
        states: Iterable[Hashable] | None = None,
        arithmetic: Literal["extension", "vertexwise"] = "extension",
        check_rows: bool = True,
        staying: Mapping[Any, ExprLike | FuzzyLike] | None = None,
    ) -> None:
        self._tables, self._check = (transitions, durations), bool(check_rows)
        checks.choice(arithmetic, "arithmetic", ("extension", "vertexwise"))
        self._vertexwise = arithmetic == "vertexwise"
        self._states = read_states(transitions(0) if callable(transitions) else transitions, states)
        self._start = self._states.distribution(initial)
        if staying is not None and (check_rows or not isinstance(staying, Mapping)):
            raise InputError(
                "staying is a dict by state that overrules the durations, so it needs check_rows=False"
            )
        self._staying = {
            self._states.number(state): entry(value, f"the probability of staying in {state!r}")
            for state, value in (staying or {}).items()
        }
        self._solved: dict[Any, Any] = {}
        self._kernel.rows(0)

    def kernel(self, source: Hashable, target: Hashable, start: ExprLike, duration: ExprLike) -> Any:
        """Qᵢⱼ(s, x) = pᵢⱼ(s)·Fᵢⱼ(x): having entered i at s, the next state is j and comes within x steps.

        Parameters
        ----------
        source, target : hashable
            The states i and j.
        start : int
            The time s at which the state is entered.
        duration : int
            The number of steps x.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> model = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": [0.1, 0.3, 0.6], "down": 1})
        >>> model.kernel("up", "down", 0, 2)
        2/5
        """
        return self._leaving(self._states.number(source), self._states.number(target), start, duration)

    def holding(self, state: Hashable, start: ExprLike, duration: ExprLike) -> Any:
        """Hᵢ(s, x) = Σⱼ Qᵢⱼ(s, x): a sojourn that starts at s is over within x steps.

        Parameters
        ----------
        state : hashable
        start : int
            The time s at which the state is entered.
        duration : int
            The number of steps x.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> model = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": [0.1, 0.3, 0.6], "down": 1})
        >>> model.holding("up", 0, 1)
        1/10
        """
        return self._leaving(self._states.number(state), None, start, duration)

    def staying(self, state: Hashable, start: ExprLike, duration: ExprLike) -> Any:
        """Sᵢ(s, x) = 1 - Hᵢ(s, x): a sojourn that starts at s lasts more than x steps.

        Parameters
        ----------
        state : hashable
        start : int
            The time s at which the state is entered.
        duration : int
            The number of steps x.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> model = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": [0.1, 0.3, 0.6], "down": 1})
        >>> model.staying("up", 0, 1)
        9/10
        """
        i = self._states.number(state)
        return (
            self._number(self._staying[i]) if i in self._staying else 1 - self.holding(state, start, duration)
        )

    def transition_probability(
        self, source: Hashable, target: Hashable, start: ExprLike, end: ExprLike
    ) -> Any:
        """φᵢⱼ(s, t): the process is in j at time t, having entered i at time s.

        φᵢⱼ(s, t) = δᵢⱼ·Sᵢ(s, t - s) + Σₖ Σₓ pᵢₖ(s)·fᵢₖ(x)·φₖⱼ(s + x, t), over x = 1, …, t - s.

        Parameters
        ----------
        source, target : hashable
            The states i and j.
        start, end : int
            The times s and t.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> model = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": [0.1, 0.3, 0.6], "down": 1})
        >>> model.transition_probability("up", "up", 0, 2)
        7/10
        """
        i, j = self._states.number(source), self._states.number(target)
        start, end = checks.whole(start, "the start time"), checks.whole(end, "the end time")
        if end < start:
            raise InputError(f"the end time {end} is before the start time {start}; both are clock times")
        if self._vertexwise or self._staying:
            return self._by_formula(j, start, end)[i]
        # Times count back from the end, so a homogeneous model shares its work among all end times.
        question = j, 0 if self._kernel.homogeneous else end
        if question not in self._solved:
            self._solved[question] = Expectations(partial(self._occupying, *question))
        solve = self._solved[question]
        result = solve(("entered", i, end - start))
        if recording() and end > start and not self._kernel.is_fuzzy(end):
            with unrecorded():
                table = self._recursion(i, j, end, end - start, solve)
            derivation.recursion_steps(self.states, j, end, table)
        return result

    def probability(self, state: Hashable, t: ExprLike) -> Any:
        """The probability of being in a state at time t, from the initial states at time 0.

        Parameters
        ----------
        state : hashable
        t : int
            The time; `oo` gives the long-run share.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> sr.SemiMarkov([[0.9, 0.1], [0.6, 0.4]]).probability(0, 2)
        87/100
        """
        if exact(t, "the time") is sp.oo:
            return self._long_run([[self._states.number(state)]])[0]
        terms = [
            (mass, self.transition_probability(self.states[i], state, 0, t))
            for i, mass in self._start.items()
        ]
        return terms[0][1] if len(terms) == 1 else sum(mass * value for mass, value in terms)

    def steady_state(self) -> dict[Hashable, Entry]:
        """The long-run share of the steps that are spent in each state.

        It is the limit of the state's probability, or its average if the model is periodic. If some states
        are never left, it depends on the start.

        Returns
        -------
        dict
            A formula for each state, or a fuzzy number if the tables are fuzzy.

        Raises
        ------
        InputError
            If the tables change with time, or their rows are not checked to be distributions.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.SemiMarkov([[0.9, 0.1], [0.6, 0.4]]).steady_state()
        {0: 6/7, 1: 1/7}
        """
        return dict(zip(self.states, self._long_run([[i] for i in range(len(self.states))]), strict=True))

    def availability(self, up: StatesLike, t: ExprLike | None = None) -> Entry:
        """The probability of being in one of the `up` states.

        Parameters
        ----------
        up : list of states
        t : int, optional
            The time. Without it, the result is the long-run share of the steps.

        Returns
        -------
        sympy.Expr or FuzzyNumber

        Examples
        --------
        >>> import symrel as sr
        >>> unit = sr.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": sr.Geometric(0.1), "down": 2})
        >>> unit.availability(["up"]), unit.availability(["up"], 2)
        (5/6, 81/100)
        """
        states = self._states.subset(up)
        if t is None or exact(t, "the time") is sp.oo:
            return self._long_run([states])[0]
        t = checks.whole(t, "the time")
        if self._vertexwise or not self._kernel.is_fuzzy(t):
            return sum((self.probability(self.states[j], t) for j in states), self._number(sp.S.Zero))
        # The ranges of the states do not add up to the range of their sum.
        keys = [("entered", i, t) for i in self._start]
        begin, rule = (
            Choice(list(self._start.values()), keys, keys[0]),
            partial(self._occupying, frozenset(states), t),
        )
        return Expectations(lambda key: begin if key == "begin" else rule(key))("begin")

    def _long_run(self, groups: list[list[int]]) -> list[Entry]:
        kernel, size = self._kernel, len(self.states)
        if self._vertexwise or not self._check:
            raise InputError("a model with check_rows=False or vertexwise arithmetic has no long run")
        if kernel.has_fuzzy_long_run():
            worths = ([sp.Integer(i in group) for i in range(size)] for group in groups)
            return [long_run_average(kernel, worth, 0, lambda *_: sp.S.Zero) for worth in worths]
        shares = kernel.long_run_shares()
        derivation.long_run_steps(kernel, shares)
        return [tidy(sp.Add(*(shares[i] for i in group))) for group in groups]

    @cached_property
    def _kernel(self) -> JumpKernel:
        return JumpKernel(self._tables, self._states, self._start, self._check, self._vertexwise)

    def _number(self, value: Entry) -> Any:
        return Vertexwise(value) if self._vertexwise else value

    def _leaving(self, i: int, j: int | None, start: ExprLike, duration: ExprLike) -> Any:
        start, most = checks.whole(start, "the start time"), checks.whole(duration, "the duration")
        row = self._kernel.rows(start)[i]
        if self._vertexwise:
            return sum((p for k, _, p in self._steps(i, start, most) if j in (None, k)), Vertexwise(0))

        def rule(key: Any) -> Any:
            if key == "entered":
                return self._kernel.next_state(
                    i, start, lambda n: n if j in (None, row[n].target) else _NO, _NO
                )
            return key[1] if key in (_NO, _YES) else self._kernel.wait(row[key], most, lambda _: _YES, _NO)

        return Expectations(rule)("entered")

    def _occupying(self, j: int | frozenset[int], end: int, key: Any) -> Any:
        """The rule for being in j at `end`. A key has a state, the steps left, and any jump chosen."""
        if key[0] == "payoff":
            return key[1]
        _, i, left, *chosen = key
        stays = _YES if i == j or (isinstance(j, frozenset) and i in j) else _NO
        if left == 0:
            return stays[1]
        if not chosen:
            return self._kernel.next_state(i, end - left, lambda n: ("waiting", i, left, n), stays)
        jump = self._kernel.rows(end - left)[i][chosen[0]]
        return self._kernel.wait(jump, left, lambda x: ("entered", jump.target, left - x), stays)

    def _recursion(self, i: int, j: int, end: int, left: int, solve: Expectations) -> derivation.Recursion:
        """The last few equations that lead to φᵢⱼ, each by its state and the steps that are left."""
        table: derivation.Recursion = {}
        for k, n in (waiting := [(i, left)]):
            if (k, n) not in table:
                shown = n > 0 and len(table) < derivation.SHOWN_EQUATIONS
                terms = [(p, (to, n - x)) for to, x, p in self._steps(k, end - n, n)] if shown else None
                stays = self.staying(self.states[k], end - n, n) if shown and k == j else sp.S.Zero
                table[k, n] = solve(("entered", k, n)), stays, terms
                waiting += [key for _, key in terms or ()]
        return table

    def _steps(self, i: int, start: int, most: int) -> list[tuple[int, int, Any]]:
        """Each next state and duration up to `most`, with its probability."""
        return [
            (jump.target, x, self._number(jump.probability) * self._number(mass))
            for jump in self._kernel.rows(start)[i]
            for x, mass in self._kernel.durations(jump.duration, most).items()
            if x <= most
        ]

    def _by_formula(self, j: int, start: int, end: int) -> list[Any]:
        """φ by the recursion as it is written, for arithmetic in which the order of operations matters."""
        table = self._solved.setdefault(("formula", j, end), {})
        for s in range(min(table, default=end + 1) - 1, start - 1, -1):
            stays = self.staying(self.states[j], s, end - s) if s < end else self._number(sp.S.One)
            table[s] = [
                sum(
                    (p * table[s + x][k] for k, x, p in self._steps(i, s, end - s)),
                    stays if i == j else self._number(sp.S.Zero),
                )
                for i in range(len(self.states))
            ]
        return table[start]

    @property
    def _rates(self) -> arguments.Transitions:  # type: ignore[override]
        rows = zip(self.states, self._kernel.rows(0), strict=True)
        return {(state, self.states[jump.target]): jump.probability for state, row in rows for jump in row}

    def __repr__(self) -> str:
        return self._described(self._start, "" if self._kernel.homogeneous else ", changing with time")


def kernel_of(model: SemiMarkov) -> JumpKernel:
    return model._kernel
