"""Check a printed solution against its differential equations and initial values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Protocol

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.leibniz import with_derivatives_taken
from symrel.algebra.limits import substitute
from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.protocols import NumberLike, SymbolLike, supports
from symrel.verification.effort import Effort
from symrel.verification.equations import check_equation
from symrel.verification.readings import ReadAs, under_each_explicit_reading
from symrel.verification.setting import Setting, read_problem
from symrel.verification.sides import Side, Statement, listed, name_of
from symrel.verification.verdict import Verdict, combined


class _HasTransitions(Protocol):
    """A Markov chain. Naming its class here would load all the solvers."""

    @property
    def transitions(self) -> Mapping[Any, sp.Expr]: ...


def verify_solution(
    solution: Mapping[Any, Any],
    equations: str | sp.Basic | Iterable[str | sp.Basic] | _HasTransitions,
    initial: Mapping[Any, Any] | None = None,
    *,
    variable: SymbolLike = "t",
    domain: Mapping[Any, Any] | None = None,
    symbols: DeclaredNames = (),
    seconds: NumberLike | None = None,
    read_as: ReadAs = None,
) -> Verdict:
    r"""Put a solution into its differential equations, and check each equation and initial value.

    Parameters
    ----------
    solution : dict
        Maps each unknown function, or its name, to a formula in `variable`. For a chain, the keys are states.
    equations : SymPy equations, text or MarkovChain
        A chain stands for its forward equations and its initial distribution.
    initial : dict, optional
        Maps a function to its value at 0, or to a list of that and its first derivatives.
    variable : symbol or name
        The variable of the equations.
    domain, symbols, seconds, read_as
        As for `verify`.

    Returns
    -------
    Verdict
        It has the status of the worst condition, and a verdict on each in `parts`.

    Raises
    ------
    InputError
        If an equation has a function that the solution lacks, or none that it has.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.verify_solution({"p": r"e^{-\lambda t}"}, [r"p'(t) = -\lambda p(t)"], {"p": 1}).status
    'proved'
    """
    if not isinstance(solution, Mapping) or not solution:
        raise InputError(f"the solution must be a dict from each function to its formula, not {solution!r}")
    t = sp.Symbol(variable, positive=True) if isinstance(variable, str) else variable
    if supports(equations, _HasTransitions):
        solution, labelled, initial = _forward_equations(equations, solution, initial, t)
    else:
        given = [equations] if isinstance(equations, str) else listed(equations)
        labelled = {f"equation {i}": equation for i, equation in enumerate(given, 1)}
    if not labelled:
        raise InputError("there are no equations to check the solution against")
    functions = [_function(key) for key in solution]
    for key, values in (initial or {}).items():
        start = key.args[0] if isinstance(key, AppliedUndef) and not key.args[0].is_Symbol else 0
        for order, value in enumerate(values if isinstance(values, list | tuple) else [values]):
            call = sp.Subs(_function(key)(t).diff(t, order), t, start) if order else _function(key)(start)
            primes = "'" * order
            labelled[f"{_function(key)}{primes}({start})"] = call, value

    givens = [part for item in labelled.values() for part in (item if isinstance(item, tuple) else [item])]
    read = partial(read_problem, [t, *solution.values(), *givens], domain, symbols, functions, ())
    return under_each_explicit_reading(
        read, partial(_judged, labelled, functions, Effort.within(seconds)), read_as
    )


def _judged(
    labelled: dict[str, Any],
    functions: list[UndefinedFunction],
    effort: Effort,
    statements: list[Statement],
    setting: Setting,
) -> Verdict:
    t, rest = statements[0].sides[0].expr, iter(statements[1:])
    formulas = {canonical_name(function.__name__): next(rest).sides[-1].expr for function in functions}
    verdicts = []
    for label, item in labelled.items():
        sides = [side.expr for side in next(rest).sides]
        sides += [next(rest).sides[-1].expr] if isinstance(item, tuple) else []
        if len(sides) == 1 and not isinstance(item, str):
            sides.append(sp.S.Zero)
        if len(sides) != 2 or not any(side.has(AppliedUndef) for side in sides):
            raise InputError(f"{label} must have two sides and hold one of the solution's functions: {item}")
        left, right = (Side(_put_in(side, formulas, t)) for side in sides)
        verdicts.append((label, check_equation(left, right, setting, effort, False)))
    return combined(verdicts, "conditions")


def _function(key: Any) -> UndefinedFunction:
    if isinstance(key, AppliedUndef | UndefinedFunction):
        return key.func if isinstance(key, AppliedUndef) else key
    if isinstance(key, str) and key.endswith(")"):
        key = key[: key.find("(")]
    return sp.Function(name_of(key))


def _put_in(expr: sp.Expr, formulas: dict[str, sp.Expr], t: sp.Symbol) -> sp.Expr:
    if isinstance(expr, AppliedUndef):
        name = canonical_name(expr.func.__name__)
        if name not in formulas or len(expr.args) != 1:
            raise InputError(f"the solution gives no formula for {expr}; it has {', '.join(formulas)}")
        return formulas[name] if expr.args[0] == t else substitute(formulas[name], t, expr.args[0])
    if not expr.has(AppliedUndef):
        return expr
    if isinstance(expr, sp.Subs):
        (x,), (value,) = expr.variables, expr.point
        return substitute(with_derivatives_taken(_put_in(expr.expr.xreplace({x: t}), formulas, t)), t, value)
    return expr.func(*(_put_in(arg, formulas, t) for arg in expr.args))


def _forward_equations(
    chain: Any, solution: Mapping[Any, Any], initial: Mapping[Any, Any] | None, t: sp.Symbol
) -> tuple[dict[Any, Any], dict[str, Any], dict[Any, Any]]:
    """The solution, Kolmogorov's equations and the initial values, with a function for each state."""
    if set(solution) != set(chain.states) or not set(initial or ()) <= set(chain.states):
        raise InputError(
            f"the solution's keys must be the chain's states: {', '.join(map(repr, chain.states))}"
        )
    p = {state: sp.Function(f"p_{{{state}}}") for state in chain.states}
    if len({canonical_name(function.__name__) for function in p.values()}) < len(p):
        p = {state: sp.Function(f"p_{i}") for i, state in enumerate(chain.states)}
    flow = dict.fromkeys(chain.states, sp.S.Zero)
    for (source, target), rate in chain.transitions.items():
        flow[source] -= rate * p[source](t)
        flow[target] += rate * p[source](t)
    equations = {f"state {s}": sp.Eq(p[s](t).diff(t), flow[s], evaluate=False) for s in chain.states}
    starts = {p[s]: chain.probability(s, 0) if initial is None else initial.get(s, 0) for s in chain.states}
    return {p[state]: formula for state, formula in solution.items()}, equations, starts
