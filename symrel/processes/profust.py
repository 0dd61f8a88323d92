"""Profust reliability: a stochastic model whose success and failure are fuzzy sets of states."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.steps import recording, say
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.processes.markov.arguments import States, StatesLike
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.markov.exploration import explore
from symrel.processes.semi_markov.arguments import entry
from symrel.processes.semi_markov.envelope import long_run_average
from symrel.processes.semi_markov.expectations import Choice, Entry, Expectations
from symrel.processes.semi_markov.kernel import JumpKernel
from symrel.processes.semi_markov.model import SemiMarkov, kernel_of
from symrel.protocols import ExprLike, FuzzyLike
from symrel.uncertainty.extension import extend
from symrel.uncertainty.fuzzy import FuzzyNumber, as_fuzzy
from symrel.uncertainty.order import at_most, compare, greatest
from symrel.uncertainty.vertexwise import Vertexwise

ProfustMethod = Literal["passage", "praba"]
FuzzyStates: TypeAlias = "Mapping[Any, ExprLike | FuzzyLike] | StatesLike"
_MAX_MEMORIES = 2000
# The state at the start of an interval, and the states met since then that may be the worst.
Memory = tuple[int, frozenset[int]]


class Profust(Displayed):
    """A `MarkovChain` or `SemiMarkov` whose states belong to success and to failure by degrees.

    With the grade βᵢ = μ_F/(μ_F + μ_S), a move from i to j is a failure to the degree
    μ_T = max(βⱼ - βᵢ, 0), as in Section IV of Praba, Sujatha and Srikrishna.

    Parameters
    ----------
    model : MarkovChain or SemiMarkov
    success : dict or list of states
        Each state's membership: a number, a formula or a fuzzy number. A state that is left out has 0, and
        a list of states is a crisp set.
    failure : dict or list of states, optional
        The same for failure. By default it is 1 - `success`.
    method : {"passage", "praba"}
        "passage" weights memberships by the model's probabilities, and is classical for crisp sets.
        "praba" is the paper's sums, whose weights are not a distribution.

    Raises
    ------
    InputError
        If a state belongs neither to success nor to failure, or the method does not suit the model.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam = sr.symbols("t lambda")
    >>> wear = sr.MarkovChain({("new", "worn"): lam})
    >>> sr.Profust(wear, success={"new": 1, "worn": 0.25}).reliability(t)
    1/4 + 3*exp(-lambda*t)/4
    """

    def __init__(
        self,
        model: MarkovChain | SemiMarkov,
        success: FuzzyStates,
        failure: FuzzyStates = None,
        *,
        method: ProfustMethod = "passage",
    ) -> None:
        if not isinstance(model, MarkovChain | SemiMarkov):
            raise InputError(f"the model must be a MarkovChain or a SemiMarkov, not {model!r}")
        self._model: Any = model
        self._method = checks.choice(method, "method", get_args(ProfustMethod))
        self._vertexwise = isinstance(model, SemiMarkov) and self._kernel.vertexwise
        if method == "praba" and isinstance(model, MarkovChain):
            raise InputError("method='praba' sums over discrete durations, so it needs a SemiMarkov")
        if (
            method == "passage"
            and isinstance(model, SemiMarkov)
            and (self._vertexwise or not self._kernel.checked)
        ):
            raise InputError("a model with check_rows=False or vertexwise arithmetic needs method='praba'")
        # Each fuzzy value is a symbol in the formulas, and `extend` carries it through them at the end.
        self._fuzzy: dict[sp.Symbol, FuzzyNumber] = {}
        self._success = self._memberships(success, "success")
        opposite = [1 - value for value in self._success]
        self._failure = opposite if failure is None else self._memberships(failure, "failure")
        for state, good, bad in zip(model.states, self._success, self._failure, strict=True):
            if self._result(good + bad) in (0, Vertexwise(0)):
                raise InputError(
                    f"the state {state!r} belongs neither to success nor to failure; give it a membership"
                )
        self._grades = [bad / (bad + good) for good, bad in zip(self._success, self._failure, strict=True)]
        grades = [] if self._vertexwise else self._grades
        self._spans = [as_fuzzy(self._result(grade), "a grade").support for grade in grades]

    def grade(self, state: Hashable) -> Any:
        """β = μ_F/(μ_F + μ_S): how far a state counts as failed.

        Parameters
        ----------
        state : hashable

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.grade("worn")
        3/4
        """
        return self._result(self._grades[self._states.number(state)])

    def transition_membership(self, source: Hashable, target: Hashable) -> Any:
        """μ_T = max(β(target) - β(source), 0): how far a move counts as a failure.

        Parameters
        ----------
        source, target : hashable

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.transition_membership("worn", "new")
        0
        """
        return self._result(self._drop(*map(self._states.number, (source, target))))

    def reliability(self, duration: ExprLike, start: ExprLike = 0) -> Any:
        """The interval reliability R(start, start + duration).

        By "passage" it is 1 - E[max μ_T(Z(start), Z(u))] over the times u of the interval: one minus the
        expected worst deterioration. By "praba" it is 1 - Σᵢⱼ μ_T(i, j)·fᵢⱼ(end)·Sᵢ(start, end).

        Parameters
        ----------
        duration, start : number or formula
            They are integers for a SemiMarkov.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.reliability(t)
        1/4 + 3*exp(-t)/4
        """
        if isinstance(self._model, MarkovChain):
            return self._chain_reliability(duration, start)
        duration = checks.whole(duration, "the duration")
        start = None if exact(start, "the start time") is sp.oo else checks.whole(start, "the start time")
        if self._method == "praba":
            return self._summed_reliability(duration, start)
        solve = Expectations(_TimeWindow(self, start, duration).rule)
        if start is None and self._kernel.has_fuzzy_long_run():

            def coming(i: int, j: int, x: int) -> Entry:
                return self._fuzzy_result(solve(("entered", j, x, (i, frozenset()))))

            return 1 - long_run_average(self._kernel, [sp.S.Zero] * len(self._grades), duration, coming)
        return 1 - self._fuzzy_result(solve(("begin",)))

    def stationary_reliability(self, duration: ExprLike) -> Any:
        """The limit of the interval reliability as its start goes to infinity; its average, if it cycles.

        Parameters
        ----------
        duration : number or formula

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.stationary_reliability(5)
        1
        """
        return self.reliability(duration, start=sp.oo)

    def availability(self, t: ExprLike | None = None) -> Any:
        """Σ μ_S(i)·P(Z(t) = i). By "praba" it is Σ μ_S(i)·Sᵢ(0, t).

        Parameters
        ----------
        t : number or formula, optional
            The time. Without it, the result is for the long run.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.availability()
        1/4
        """
        return self._weighted(self._success, t)

    def unavailability(self, t: ExprLike | None = None) -> Any:
        """Σ μ_F(i)·P(Z(t) = i). By "praba" it is Σ μ_F(i)·Sᵢ(0, t).

        Parameters
        ----------
        t : number or formula, optional
            The time. Without it, the result is for the long run.

        Returns
        -------
        sympy.Expr, FuzzyNumber or Vertexwise

        Examples
        --------
        >>> import symrel as sr
        >>> wear = sr.Profust(sr.MarkovChain({("new", "worn"): 1}), success={"new": 1, "worn": 0.25})
        >>> wear.unavailability()
        3/4
        """
        return self._weighted(self._failure, t)

    @cached_property
    def _states(self) -> States:
        return States(self._model.states)

    @property
    def _kernel(self) -> JumpKernel:
        return kernel_of(self._model)

    def _memberships(self, given: Any, name: str) -> list[Any]:
        states = self._states
        if not isinstance(given, Mapping):
            given = {states.names[i]: 1 for i in states.subset(given, f"the {name} state")}
        values = {
            states.number(state): entry(value, f"the {name} membership of {state!r}")
            for state, value in given.items()
        }
        return [self._named(values.get(i, sp.S.Zero), self._fuzzy) for i in range(len(states.names))]

    def _named(self, value: Any, names: dict[sp.Symbol, FuzzyNumber]) -> Any:
        """The value in a form that arithmetic works on: a triple, or a symbol that `names` explains."""
        if self._vertexwise:
            return Vertexwise(value)
        if isinstance(value, FuzzyNumber):
            symbol = sp.Dummy("mu", nonnegative=True)
            names[symbol] = value
            return symbol
        return value

    def _result(self, formula: Any, names: Mapping[sp.Symbol, FuzzyNumber] | None = None) -> Any:
        names = self._fuzzy if names is None else names
        is_plain = self._vertexwise or not formula.free_symbols & names.keys()
        return formula if is_plain else extend(formula, names)

    def _fuzzy_result(self, value: Entry) -> Any:
        return value if isinstance(value, FuzzyNumber) else self._result(value)

    def _is_no_worse(self, i: int, j: int) -> bool:
        """Whether state i surely has no higher a grade than state j."""
        most, least = self._spans[i].upper, self._spans[j].lower
        return i == j or at_most(most, least) or most == 0 or least == 1

    def _drop(self, i: int, *later: int) -> Any:
        """The greatest μ_T from state i to any of the later states."""
        if self._vertexwise:
            (j,) = later
            order = compare(self._grades[j].vertices[1], self._grades[i].vertices[1])
            if order is None:
                raise InputError(
                    "vertexwise arithmetic compares the grades' peaks; give the memberships values"
                )
            return self._grades[j] - self._grades[i] if order > 0 else Vertexwise(0)
        worse = [j for j in later if not self._is_no_worse(j, i)]
        drops = [self._grades[j] - self._grades[i] for j in worse]
        return greatest(*drops, *([] if any(self._is_no_worse(i, j) for j in worse) else [sp.S.Zero]))

    def _remember(self, memory: Memory, state: int) -> Memory:
        first, worst = memory
        if any(self._is_no_worse(state, other) for other in (first, *worst)):
            return memory
        return first, frozenset({state, *(other for other in worst if not self._is_no_worse(other, state))})

    def _is_final(self, memory: Memory) -> bool:
        return all(self._remember(memory, state) == memory for state in range(len(self._grades)))

    def _chain_reliability(self, duration: ExprLike, start: ExprLike) -> Any:
        """The chain, extended by a memory of the worst state met, earns the deterioration as a reward."""
        chain, number = self._model, self._states.number
        if exact(duration, "the duration") is not sp.oo:
            duration = checks.nonnegative(duration, "the duration")
        outgoing: list[list[tuple[int, sp.Expr]]] = [[] for _ in chain.states]
        for (source, target), rate in chain.transitions.items():
            outgoing[number(source)].append((number(target), rate))

        def moves(node: tuple[int, Memory]) -> Iterator[tuple[Any, sp.Expr]]:
            for target, rate in outgoing[node[0]] if node[0] >= 0 else ():
                memory = self._remember(node[1], target)
                # Once nothing can be worse, where the chain goes no longer matters.
                yield (-1 if self._is_final(memory) else target, memory), rate

        too_many = f"the grades' unknown order needs over {_MAX_MEMORIES:,} states; give them values"
        total = sp.S.Zero
        for first, state in enumerate(chain.states):
            begin = first, (first, frozenset[int]())
            if self._is_final(begin[1]) or (weight := chain.probability(state, start)) == 0:
                continue
            nodes, rates = explore([begin], moves, _MAX_MEMORIES, too_many)
            label = {node: self._label(*node) for node in nodes} if recording() else {x: x for x in nodes}
            say("extend the chain by the worst state met since it was in {}", str(state))
            say(
                "each extended state earns that deterioration as its reward, and R is 1 minus the mean reward"
            )
            links = {(label[source], label[target]): rate for (source, target), rate in rates.items()}
            extended = MarkovChain(links, label[begin], states=label.values())
            drops = {label[node]: self._drop(first, *node[1][1]) for node in nodes if node[1][1]}
            total += weight * self._expected(extended, drops, duration)
        return self._result(1 - total)

    def _label(self, state: int, memory: Memory) -> str:
        """What a derivation calls a state of the extended chain."""
        names = self._model.states
        worst = " or ".join(repr(names[i]) for i in sorted(memory[1]))
        return (repr(names[state]) if state >= 0 else "any state") + f" after {worst}" * bool(worst)

    def _expected(self, chain: MarkovChain, rewards: Mapping[Any, sp.Expr], t: ExprLike) -> sp.Expr:
        """Fuzzy rewards stay outside the probabilities, so that `extend` sees how the sum moves with them."""
        if not self._fuzzy:
            return chain.expected_reward(rewards, t)
        groups = {x: [state for state in rewards if rewards[state] == x] for x in rewards.values()}
        return sp.Add(*(value * chain.availability(states, t) for value, states in groups.items()))

    def _summed_reliability(self, duration: int, start: int | None) -> Any:
        model, names = self._model, dict(self._fuzzy)
        total = self._named(sp.S.Zero, names)
        if start is None:
            # Every duration's probability tends to 0, so the sum vanishes in the limit.
            return 1 - total
        for i, row in enumerate(self._kernel.rows(start)):
            stays = self._named(model.staying(model.states[i], start, start + duration), names)
            for jump in row:
                mass = self._kernel.durations(jump.duration, start + duration).get(
                    start + duration, sp.S.Zero
                )
                total += self._drop(i, jump.target) * self._named(mass, names) * stays
        return self._result(1 - total, names)

    def _weighted(self, memberships: list[Any], t: ExprLike) -> Any:
        model = self._model
        if isinstance(model, MarkovChain):
            return self._result(self._expected(model, dict(zip(model.states, memberships, strict=True)), t))
        if self._method == "praba":
            if t is None:
                raise InputError("method='praba' has no long-run availability; give a time")
            names, t = dict(self._fuzzy), checks.whole(t, "the time")
            terms = (
                mu * self._named(model.staying(state, 0, t), names)
                for mu, state in zip(memberships, model.states, strict=True)
            )
            return self._result(sum(terms), names)
        if t is not None and exact(t, "the time") is not sp.oo:
            walk = _TimeWindow(self, checks.whole(t, "the time"), 0, memberships)
            return self._fuzzy_result(Expectations(walk.rule)(("begin",)))
        if self._kernel.has_fuzzy_long_run():
            return long_run_average(self._kernel, [*map(self._result, memberships)], 0, lambda *_: sp.S.Zero)
        weights = self._kernel.long_run_shares()
        return self._result(sp.Add(*(mu * weight for mu, weight in zip(memberships, weights, strict=True))))

    def __repr__(self) -> str:
        success = dict(zip(self._model.states, map(self._result, self._success), strict=True))
        return f"Profust({self._model!r}, success={success}, method={self._method!r})"

    def _latex(self, printer: Any) -> str:
        grades = r",\ ".join(printer._print(self._result(grade)) for grade in self._grades)
        return rf"{printer._print(self._model)},\quad \beta = \left({grades}\right)"


@dataclass(frozen=True)
class _TimeWindow:
    """A semi-Markov model's paths through an interval. A `start` of None is the long run, taken as time 0.

    The payoff is the worst deterioration, or else the entry of `worth` for the state at the start.
    """

    profust: Profust
    start: int | None
    duration: int
    worth: list[Any] | None = None

    def rule(self, key: Any) -> Any:
        kernel, start = self.profust._kernel, self.start or 0
        end = start + self.duration
        match key:
            case ("begin",) if self.start is None:
                shares = kernel.long_run_shares()
                keys: list[Any] = [("midway", i) for i in range(len(shares))]
                return Choice(shares, keys, ("payoff", (0, frozenset())))
            case ("begin",):
                keys = [("entered", i, 0, None) for i in kernel.start]
                return Choice(list(kernel.start.values()), keys, keys[0])
            case ("midway", i):
                steps, memory = kernel.remaining_sojourn(i, end), (i, frozenset[int]())
                ends = [("entered", j, x, memory) for j, x, _ in steps]
                return Choice([p for _, _, p in steps], ends, ("payoff", memory))
            case ("payoff", (first, worst)):
                value = self.profust._drop(first, *worst) if self.worth is None else self.worth[first]
                return self.profust._result(value) if kernel.is_fuzzy(end) else value
        _, i, now, before, *chosen = key
        # A sojourn that reaches past the start of the interval makes its state the first.
        memory = (i, frozenset()) if before is None else self.profust._remember(before, i)
        if not chosen:
            return kernel.next_state(i, now, lambda n: ("waiting", i, now, before, n), ("payoff", memory))
        jump = kernel.rows(now)[i][chosen[0]]

        def then(x: int) -> Any:
            return "entered", jump.target, now + x, None if now + x <= start else memory

        return kernel.wait(jump, end - now, then, ("payoff", memory))
